//! `dcs run`, and the example files.

use std::fs;
use std::io::{ErrorKind, Read};
use std::net::TcpStream;

use oldwire_client::Endpoint;
use oldwire_client::dcs1c::{self, Adapter, Bisync, Code, Command, Order, Peer, Text};
use tempfile::TempDir;

use crate::common::*;

fn run(script: &str, options: &[&str]) -> (bool, String, String) {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("script"), script).unwrap();
    let mut process = Process::start(
        oldwire(&["dcs", "run", "script"])
            .args(options)
            .current_dir(&dir),
    );
    (process.wait().success(), process.stdout(), process.stderr())
}

#[test]
fn each_status_and_sense_is_printed_in_words() {
    let script = "DCS TEST\nstart look for syn count=20\nSEND NORMAL STX \"HELLO\" ETX\nwait\nADPREP\nSENSE\n";
    let (success, out, error) = run(script, &["--line", "sim"]);
    let expected = "\
1: DCS TEST (0B): status 0C (channel end, device end), sense 00 00 (none)
3: SEND NORMAL (31): status 0C (channel end, device end), sense 00 00 (none)
2: LOOK FOR SYN (06): status 0C (channel end, device end), sense 00 00 (none)
    data 02 C8 C5 D3 D3 D6 03 0B 45, residual 11
    STX \"HELLO\" ETX 0B 45
5: ADPREP (26): status 02 (unit check), sense 80 00 (command reject)
    station select is not fitted; give the adapter a wired address
6: SENSE (04): status 00 (clear), sense 80 00 (command reject)
    data 80 00, residual 8198
";
    assert_eq!((success, out.as_str()), (false, expected));
    assert!(error.contains("line 5"));
}

#[test]
fn expectations_decide_the_exit_status() {
    let options = ["--line", "dial", "--phone", "1=sim", "--json"];
    let (success, out, _) = run(
        "DIAL 2\nexpect sense abandon call\nDIAL 1\nexpect status 0C",
        &options,
    );
    let first: serde_json::Value = serde_json::from_str(out.lines().next().unwrap()).unwrap();
    assert_eq!((success, first["sense"].as_str()), (true, Some("00 20")));
    let (success, _, error) = run("SET DTR\nEXPECT STATUS 0E\nSET DTR", &options);
    assert!(
        !success && error.contains("line 2: expected status 0E"),
        "{error}"
    );
}

#[test]
fn a_call_that_nothing_answers_is_abandoned() {
    let number = format!("1=tcp:127.0.0.1:{}", free_port());
    let (_, out, _) = run(
        "DIAL 1",
        &[
            "--line",
            "dial",
            "--phone",
            &number,
            "--abandon-call",
            "200ms",
        ],
    );
    assert!(
        out.contains("status 0E") && out.contains("abandon call"),
        "{out}"
    );
}

#[test]
fn one_line_of_the_example_config_serves_scripts_files_and_programs() {
    let config = fs::read_to_string(repository("examples/bisync.toml")).unwrap();
    let daemon = Daemon::start(&config);
    succeeds(
        daemon
            .oldwire(&["dcs", "run", "--line", "@rje"])
            .arg(repository("examples/selftest.dcs")),
    );
    succeeds(
        daemon
            .oldwire(&["bsc", "send", "--line", "@rje"])
            .arg(repository("examples/hello.jcl")),
    );
    let receive = || succeeds(&mut daemon.oldwire(&["bsc", "receive", "--line", "@rje"]));
    let deck = std::iter::repeat_with(receive).find(|deck| !deck.starts_with("OLDWIRE"));
    assert_eq!(
        deck,
        fs::read_to_string(repository("examples/hello.jcl")).ok()
    );

    let mut endpoint = Endpoint::<Bisync>::connect(&daemon.socket("rje"), &Peer::OtherEnd).unwrap();
    endpoint
        .call(dcs1c::send(Text::transparent([0x10, 0x03])))
        .unwrap();
    assert_eq!(
        endpoint.call(dcs1c::receive()).unwrap(),
        Text::transparent([0x10, 0x03])
    );
    let error =
        fails(&mut daemon.oldwire(&["bsc", "receive", "--line", "@rje", "--code", "ascii"]));
    assert!(error.contains("daemon's config"));
}

#[test]
fn a_bad_table_is_refused_with_its_key() {
    for (table, words) in [
        ("role = \"tributary\"", "`address`"),
        ("address = \"2D:C1\"", "cannot carry"),
        ("block_size = 0", "`block_size`"),
        ("reply_timeout = \"0\"", "`reply_timeout`"),
        ("phone_book = { home = \"sim\" }", "not a number"),
        ("phone_book = { 1 = \"nowhere\" }", "`phone_book`, 1"),
        ("pollling = false", "did you mean `polling`"),
    ] {
        let dir = TempDir::new().unwrap();
        let config =
            format!("[lines.a]\nprotocol = \"dcs1c\"\nline = \"sim\"\n[lines.a.dcs1c]\n{table}");
        fs::write(dir.path().join("bad.toml"), config).unwrap();
        let error = fails(
            oldwire(&["serve", "bad.toml"])
                .current_dir(&dir)
                .env("OLDWIRE_DIR", dir.path()),
        );
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn after_disconnect_a_caller_is_turned_away_until_the_next_script_waits_for_one() {
    let port = free_port();
    let daemon = Daemon::start(&format!(
        "[lines.a]\nprotocol = \"dcs1c\"\nline = \"listen:{port}\"\n"
    ));
    let mut adapter = Endpoint::<Adapter>::connect(&daemon.socket("a"), &Adapter).unwrap();
    let disconnect = Order::new(Command::Disconnect, Code::Ebcdic);
    adapter.call(dcs1c::command(&disconnect)).unwrap();
    drop(adapter);
    let call = || {
        let mut caller = TcpStream::connect(("127.0.0.1", port)).unwrap();
        caller.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut heard = [0; 6];
        caller.read_exact(&mut heard).map(|()| (heard, caller))
    };
    assert_eq!(call().unwrap_err().kind(), ErrorKind::UnexpectedEof);

    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("script"), "SEND NORMAL ENQ").unwrap();
    let mut script = daemon.oldwire(&["dcs", "run", "--line", "@a", "script"]);
    let mut script = Process::start(script.current_dir(&dir));
    script.wait_for_output("waiting for a connection");
    let (heard, _caller) = call().unwrap();
    assert_eq!(heard, [0x32, 0x32, 0x32, 0x32, 0x2D, 0xFF]);
    assert!(script.wait().success());
}
