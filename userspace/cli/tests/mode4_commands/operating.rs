//! A display's controls and keys, programs and binary data, by command at both ends.

use std::time::Duration;

use nix::sys::signal::Signal;
use oldwire_client::mode4::{self, Address, Mode4};
use oldwire_client::{Cause, Endpoint};

use crate::common::{Daemon, Process, fails, succeeds, wait_for};
use crate::remote::{Remote, mode4};

#[test]
fn a_form_is_written_filled_in_and_sent_with_a_function_key() {
    let mut remote = Remote::start(&[], &["--script", "--markup"]);
    let form = "{protect}NAME{end-protect}    {protect}JOB{end-protect}{unlock}{home}";
    succeeds(&mut remote.command("write", &["--clear", "--markup", form]));
    remote
        .process
        .wait_for_output("{access}{start-protect}NAME{end-protect}");
    remote.says("~expect JOB\r");
    remote.types("~keys ADA{tab}42{f3}  ");
    let poll = |remote: &Remote| succeeds(&mut remote.command("poll", &["--markup", "--wait=60s"]));
    assert_eq!(poll(&remote), "ADA 42{f3}\n");

    succeeds(&mut remote.command("write", &["--clear", "--protect", "--at=1,1", "KEPT"]));
    remote.says("~keys {clear}");
    remote.says("~screen");
    remote.process.wait_for_output("\n  KEPT\n");
    remote.says("~master-clear");
    remote.types("~CNTRL ~TEXT");
    assert_eq!(poll(&remote), "{start-index}~TEXT{cntrl}\n");
    remote.says("~quit");
    assert!(remote.process.wait().success());
}

#[test]
fn a_locked_keyboard_sends_nothing_until_it_is_released() {
    let mut remote = Remote::start(&[], &["--key=F6"]);
    succeeds(&mut remote.command("write", &["--lock", "WAIT"]));
    remote.says("~EARLY");
    assert_eq!(succeeds(&mut remote.command("poll", &["--wait=300ms"])), "");
    succeeds(&mut remote.command("release", &[]));
    let json = succeeds(&mut remote.command("poll", &["--json", "--wait=60s"]));
    assert!(
        json.contains(r#""key":"F6","station":"7A","text":"~EARLY""#),
        "{json}"
    );
}

#[test]
fn print_control_ends_when_the_page_is_on_paper() {
    let remote = Remote::start(&[], &["--printer=62=paper", "--speed=40"]);
    succeeds(&mut remote.command("write", &["--print", "ALL\nOF IT"]));
    assert_eq!(remote.file("paper"), "ALL\nOF IT\n");
    let form = "{start-protect}NO{end-protect}YES";
    succeeds(&mut remote.command("write", &["--select-print", "--markup", form]));
    assert_eq!(remote.file("paper"), "ALL\nOF IT\n    YES\n");
    let said = fails(&mut remote.command("write", &["--print", "--printer=63", "A"]));
    assert!(said.contains("no device at 7A:63"), "{said}");
}

#[test]
fn programs_and_binary_data_are_kept_in_files() {
    let args = [
        "--needs-program",
        "--program=loaded",
        "--binary-data=data",
        "--switched",
    ];
    let mut remote = Remote::start(&[("one", &[1, 2, 63]), ("two", &[5; 20_000])], &args);
    succeeds(&mut remote.command("load", &["two"]));
    succeeds(&mut remote.command("load", &["one"]));
    succeeds(&mut remote.command("send", &["--as=binary", "two"]));
    succeeds(&mut remote.command("send", &["--as=binary", "--skip=1", "one"]));
    succeeds(&mut remote.command("disconnect", &[]));
    assert!(remote.process.wait().success());
    assert_eq!(remote.file("loaded"), "\x01\x02?");
    assert!(remote.file("data") == "\x05".repeat(20_000) + "\x02?");
}

#[test]
fn a_script_loads_and_stops_devices_and_a_mistake_ends_it() {
    let files: [(_, &[u8]); 2] = [("empty", b""), ("deck", b"\xef\xbb\xbfA\r\nB\r\n")];
    let args = ["--script", "--reader=63=empty", "--printer=62=paper"];
    let mut remote = Remote::start(&files, &args);
    remote.says("~load 63 deck");
    assert_eq!(succeeds(&mut remote.command("cards", &[])), "A\nB\n");
    remote.says("~stop 62");
    let status = |remote: &Remote| succeeds(&mut remote.command("status", &["--device=62"]));
    wait_for("the printer to stop", || {
        status(&remote).contains("not ready")
    });
    remote.says("~start 62");
    succeeds(&mut remote.command("write", &["--device=62", "A"]));
    remote.says("~lode 63 deck");
    assert!(!remote.process.wait().success());
    let said = remote.process.stderr();
    assert!(
        said.contains("input line 4") && said.contains("~load"),
        "{said}"
    );
}

#[test]
fn test_and_reserve_keep_other_clients_off_until_they_end() {
    let daemon = Daemon::start("[lines.a]\nprotocol='mode4'\nline='sim'");
    let commands: [(&str, &[&str]); 2] = [
        ("test", &["--count=100000000"]),
        ("reserve", &["--device=61"]),
    ];
    for (verb, args) in commands {
        let mut holder = Process::start(&mut mode4(daemon.dir.path(), "@a", verb, args));
        let mut other =
            Endpoint::<Mode4>::connect(&daemon.socket("a"), &Address::new(0x7A, 0x61)).unwrap();
        wait_for("another client's write to wait in vain", || {
            let written = other.call(mode4::write("A").timeout(Duration::from_secs(1)));
            written.is_err_and(|error| error.outcome().unwrap().cause == Cause::TIMED_OUT)
        });
        holder.signal(Signal::SIGTERM);
        holder.wait();
        other.call(mode4::write("A")).unwrap();
    }
}
