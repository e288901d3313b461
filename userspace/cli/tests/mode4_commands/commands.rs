//! Each command, against our terminal and against spelt-out bytes.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::Command;

use crate::common::{
    Daemon, PATIENCE, Process, fails, free_port, oldwire, repository, succeeds, wait_for,
};
use nix::sys::signal::Signal;
use oldwire_client::Endpoint;
use oldwire_client::mode4::terminal::{self, Operator};
use oldwire_client::mode4::{self, Address, Mode4};
use oldwire_text::parse_hex;
use tempfile::TempDir;

use crate::remote::{Remote, mode4};

#[test]
fn a_session_between_two_programs() {
    let deck = "JOB.\n~eor\nDATA 1\nDATA 2\n~eof\n";
    let listing = "\x0cTOP\nUNDER\r_____\n".to_owned() + &"000000          A LINE\n".repeat(2000);
    let files = [("deck", deck.as_bytes()), ("listing", listing.as_bytes())];
    let devices = [
        "--printer=62=chars",
        "--reader=63=deck",
        "--line-printer=64=lines",
        "--punch=65=cards",
    ];
    let mut remote = Remote::start(&files, &devices);

    succeeds(&mut remote.command("write", &["--device", "61", "HELLO"]));
    remote.process.wait_for_output("HELLO\n");
    remote.types("LOGIN");
    let json = succeeds(&mut remote.command("poll", &["--json", "--wait", "60s"]));
    assert_eq!(
        json,
        "{\"device\":\"61\",\"key\":\"SEND\",\"station\":\"7A\",\"text\":\"LOGIN\"}\n"
    );
    assert_eq!(
        succeeds(&mut remote.command("poll", &["--wait", "200ms"])),
        ""
    );
    remote.types("NOT LOST");
    assert_eq!(
        succeeds(&mut remote.command("write", &["--at", "3,1", "OVER"])),
        "NOT LOST\n"
    );

    assert_eq!(succeeds(&mut remote.command("cards", &[])), deck);
    for (device, input, output) in [
        ("62", "listing", "chars"),
        ("64", "listing", "lines"),
        ("65", "deck", "cards"),
    ] {
        succeeds(&mut remote.command("print", &["--device", device, input]));
        assert!(remote.file(output) == remote.file(input), "{output}");
    }
    assert!(succeeds(&mut remote.command("test", &[])).contains("20 writes, 20 echoed exactly"));
    remote.process.signal(Signal::SIGTERM);
    assert!(remote.process.wait().success());
    assert_eq!(remote.process.stdout(), "HELLO\nOVER\n");
}

#[test]
fn files_are_taken_as_people_save_them_or_refused_whole() {
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let late = "GOOD\n".repeat(9000) + "na\u{ef}ve\n";
    let (deck, text) = (
        utf16("\u{feff}A \r\n~EOR \r\nB"),
        utf16("\u{feff}ONE\r\nTWO\r\n"),
    );
    let files = [
        ("deck", &deck[..]),
        ("text", &text),
        ("late", late.as_bytes()),
    ];
    let remote = Remote::start(&files, &["--printer=62=paper", "--reader=63=deck"]);
    assert_eq!(succeeds(&mut remote.command("cards", &[])), "A\n~eor\nB\n");
    assert!(fails(&mut remote.command("print", &["late"])).contains("late, line 9001: column 3"));
    succeeds(&mut remote.command("print", &["text"]));
    succeeds(&mut remote.command("print", &["text", "--from", "2"]));
    assert_eq!(remote.file("paper"), "ONE\nTWO\nTWO\n");
}

#[test]
fn a_program_is_loaded_and_a_disconnect_ends_a_switched_terminal() {
    let mut remote = Remote::start(
        &[("program", &[1, 2, 63])],
        &["--needs-program", "--switched"],
    );
    assert!(fails(&mut remote.command("write", &["HELLO"])).contains("oldwire mode4 load"));
    succeeds(&mut remote.command("load", &["program"]));
    succeeds(&mut remote.command("write", &["HELLO"]));
    succeeds(&mut remote.command("disconnect", &[]));
    assert!(remote.process.wait().success());
}

/// Runs a command against a terminal that is nothing but these bytes.
fn against(script: &[(&str, &str)], verb: &str, args: &[&str]) -> Process {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("tcp:{}", listener.local_addr().unwrap());
    let mut process = Process::start(&mut mode4(Path::new("."), &line, verb, args));
    let (mut stream, _) = listener.accept().unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    for (message, reply) in script {
        let expected = parse_hex(&format!("16161616 {message} ff")).unwrap();
        let mut got = vec![0; expected.len()];
        stream.read_exact(&mut got).unwrap();
        assert_eq!(got, expected);
        stream
            .write_all(&parse_hex(&format!("16161616 {reply}")).unwrap())
            .unwrap();
    }
    process.wait();
    process
}

#[test]
fn a_write_with_a_damaged_acknowledge_is_not_repeated() {
    let script = [
        ("017ae0858362", "017a709883ef"),
        ("017a619138b93ed03ec28364", "017a618683e1"),
        ("017ae0858362", "017ae098837f"),
    ];
    assert!(
        against(&script, "write", &["--dialect=4a-bcd", "hi\n"])
            .wait()
            .success()
    );
}

#[test]
fn test_counts_an_echo_that_differs() {
    let script = [
        ("017a618583e3", "017a619883fe"),
        ("017a6194c1c283f1", "017a6113c1439bc283ae"),
        ("017a618583e3", "017a619883fe"),
        ("017af1919bc2833e", "017af1868370"),
    ];
    let mut process = against(
        &script,
        "test",
        &["--kind=display", "--count=1", "--length=2"],
    );
    assert!(
        process
            .stdout()
            .contains("error rate 100.00%\n1 echoed with differences (1 characters)")
    );
    assert!(!process.wait().success());
}

#[test]
fn mistakes_name_their_cure() {
    let dir = TempDir::new().unwrap();
    let mistakes: [(&str, &[&str], &str); 8] = [
        ("write", &["A\x1bB"], "line 1, column 2"),
        ("write", &["--device=6E", "A"], "no device at 7A:6E"),
        ("cards", &["--device=62"], "name the card reader"),
        (
            "status",
            &["--dialect=4a"],
            "dialect 4a has no status request",
        ),
        ("test", &["--length=2000"], "fits one buffer"),
        ("print", &["absent"], "cannot read absent"),
        (
            "terminal",
            &["--printer=62=a", "--punch=72=b"],
            "two devices have the address 62",
        ),
        (
            "terminal",
            &["--printer=62=a", "--punch=65=no/b"],
            "its folder does not exist",
        ),
    ];
    for (verb, args, cure) in mistakes {
        let said = fails(&mut mode4(dir.path(), "sim", verb, args));
        assert!(said.contains(cure), "{said}");
    }
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 0);
    let silent = [
        "mode4",
        "write",
        "--line=sim",
        "--station=70",
        "--timeout=10ms",
        "A",
    ];
    assert!(fails(&mut oldwire(&silent)).contains("not delivered: station 70 did not answer"));
}

#[test]
fn the_example_control_station_serves_commands_and_bare_sockets() {
    let daemon = Daemon::start(&fs::read_to_string(repository("examples/mode4.toml")).unwrap());
    let command = |verb, args| mode4(daemon.dir.path(), "@remote", verb, args);
    let scan = [
        "mode4",
        "scan",
        "--line=@remote",
        "--first=7A",
        "--last=7A",
        "--json",
    ];
    let rows: serde_json::Value =
        serde_json::from_str(&succeeds(&mut daemon.oldwire(&scan))).unwrap();
    assert_eq!(
        (&rows[0]["words"][0], &rows[4]["kind"]),
        (&"714 multistation".into(), &"line-printer".into())
    );
    assert!(
        succeeds(&mut command("status", &[])).contains("7A:66  display           47  read request")
    );
    assert_eq!(
        succeeds(&mut command("config", &["--device=63"])),
        "7A:63  reader            20  card reader\n"
    );
    assert!(fails(&mut command("status", &["--dialect=4b"])).contains("put these options there"));
    assert!(fails(&mut command("terminal", &[])).contains("not a display of a terminal"));

    let console = format!("UNIX:{}/console,type=5", daemon.dir.path().display());
    Process::start(Command::new("socat").args(["-u", &console, "-"]))
        .wait_for_output("LOGIN,GUEST");
}

#[test]
fn a_printer_is_released_when_its_client_goes() {
    let port = free_port();
    let example = fs::read_to_string(repository("examples/mode4-terminal.toml")).unwrap();
    let far = Daemon::start(&example.replace("6671", &port.to_string()));
    let near = Daemon::start(&format!(
        "[lines.a]\nprotocol='mode4'\nline='tcp:127.0.0.1:{port}'\nmode4.timeout='20s'"
    ));
    let mut printer =
        Endpoint::<Mode4>::connect(&near.socket("a"), &Address::new(0x7A, 0x62)).unwrap();
    printer.wait_up(Some(PATIENCE)).unwrap();
    printer.call(mode4::reserve()).unwrap();
    printer.call(mode4::write("MINE\n")).unwrap();

    let mut display =
        Endpoint::<Operator>::connect(&far.socket("office"), &Address::new(0x7A, 0x61)).unwrap();
    let keys = [
        terminal::Key::Character('X'),
        terminal::Key::Control(mode4::Control::PrintControl),
    ];
    display.call(terminal::press(&keys)).unwrap();
    let paper = || fs::read_to_string(far.dir.path().join("listing.txt")).unwrap();
    assert_eq!(paper(), "MINE");
    drop(printer);
    wait_for("the operator's own print", || paper() == "MINE\nX\n");
}

#[test]
fn a_config_is_checked_without_touching_its_files() {
    let dir = TempDir::new().unwrap();
    let mistakes = [
        ("dialect = '4d'", "4c, 4b, 4a"),
        (
            "model = 216\nstations.7A.devices.62.pacing = 'status'",
            "set `pacing` to poll",
        ),
        (
            "stations.7A.devices.62.buffers = 3",
            "station 7A: device 62: `buffers` is 1 to 2",
        ),
        (
            "stations.7A = {}\nstations.0x7a = {}",
            "two tables are for 7A",
        ),
        ("stations.7A.timeuot = '1s'", "did you mean `timeout`"),
        ("terminals.7A.devices.62.kind = 'punch'", "needs a `file`"),
        (
            "terminals.7A.devices.62 = { kind = 'punch', file = 'out' }\nterminals.7B.rows = 90",
            "positions at most",
        ),
    ];
    for (keys, cure) in mistakes {
        let path = dir.path().join("oldwire.toml");
        fs::write(
            &path,
            format!("[lines.a]\nprotocol = 'mode4'\nline = 'sim'\n[lines.a.mode4]\n{keys}"),
        )
        .unwrap();
        let said = fails(oldwire(&["check"]).arg(path));
        assert!(said.contains(cure), "{said}");
    }
    assert!(!dir.path().join("out").exists());
}

/// A tmux server of the test's own.
struct Tmux(TempDir);

impl Tmux {
    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new("tmux");
        command
            .args(["-u", "-f", "/dev/null", "-S"])
            .arg(self.0.path().join("tmux"))
            .args(args);
        command
    }

    fn wait_for(&self, text: &str) {
        wait_for(text, || {
            succeeds(&mut self.command(&["capture-pane", "-p"])).contains(text)
        });
    }

    fn keys(&self, keys: &[&str]) {
        succeeds(self.command(&["send-keys"]).args(keys));
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        let _ = self.command(&["kill-server"]).output();
    }
}

#[test]
fn the_full_screen_terminal_fills_in_a_form_and_sends_lines() {
    let (tmux, port) = (Tmux(TempDir::new().unwrap()), free_port());
    let terminal = |line| {
        format!(
            "'{}' mode4 terminal --station 7A --line {line}",
            env!("CARGO_BIN_EXE_oldwire")
        )
    };
    let both = format!(
        "{} && {}",
        terminal("sim".into()),
        terminal(format!("listen:{port}"))
    );
    succeeds(&mut tmux.command(&["new-session", "-d", "-x", "80", "-y", "24", &both]));
    tmux.wait_for("PRESS SEND");
    tmux.keys(&["ADX", "BSpace", "A", "Tab", "42", "Enter"]);
    tmux.wait_for("YOU SENT: ADA     42");
    tmux.keys(&["F10"]);
    tmux.wait_for("delete character");
    tmux.wait_for("stop/start output");
    tmux.keys(&["C-c"]);

    tmux.wait_for("waiting for a connection");
    let command = |verb, args| mode4(Path::new("."), &format!("tcp:127.0.0.1:{port}"), verb, args);
    succeeds(&mut command("write", &["NAME? "]));
    tmux.wait_for("NAME? \u{394}");
    tmux.keys(&["GRACE", "F3"]);
    tmux.wait_for("KEYBOARD LOCKED");
    let json = succeeds(&mut command("poll", &["--json", "--wait=60s"]));
    assert!(
        json.contains(r#""key":"F3","station":"7A","text":"GRACE""#),
        "{json}"
    );

    // This message begins on the last row, and passes the end of the screen twice.
    let rows = "ROW\n".repeat(15) + "LAST";
    succeeds(command("write", &["--clear"]).arg(rows));
    tmux.wait_for("LAST");
    let long = "0123456789".repeat(9);
    tmux.keys(&[&long, "C-n", "END.", "Enter"]);
    let read = succeeds(&mut command("poll", &["--wait=60s"]));
    assert_eq!(read, format!("{long}\nEND.\n"));
}
