//! Exit statuses, and failures as JSON.

use std::net::TcpListener;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::*;
use crate::watch::*;

fn status(command: &mut Command) -> Option<i32> {
    Process::start(command).wait().code()
}

#[test]
fn the_outcomes_have_their_own_statuses_only_when_asked() {
    let mute = TcpListener::bind("127.0.0.1:0").unwrap();
    let mute = mute.local_addr().unwrap();
    let empty = TempDir::new().unwrap();
    let select = |rest: &str| format!("x328 select --line {rest}");
    for (words, detailed) in [
        (select("sim --station dryer:20 --command setpoint 99999"), 3),
        (
            select("sim --station dryer:33 --command setpoint 100 --timer-a 100ms"),
            4,
        ),
        (
            select("@absent --station dryer:20 --command setpoint 100"),
            4,
        ),
        (
            select("/dev/null/tty --station dryer:20 --command setpoint 100"),
            4,
        ),
        (
            select(&format!(
                "tcp:{mute} --station eurotherm:01 --command SL 100 --timer-a 100ms"
            )),
            5,
        ),
        ("decode /dev/null/capture".into(), 1),
    ] {
        let with = |setting: &str| {
            let mut command = command(&words);
            command
                .env("OLDWIRE_DIR", empty.path())
                .env("OLDWIRE_DETAILED_EXIT", setting);
            command
        };
        assert_eq!(status(&mut with("")), Some(1), "{words}");
        assert_eq!(status(&mut with("0")), Some(1), "{words}");
        assert_eq!(status(&mut with("1")), Some(detailed), "{words}");
        assert_eq!(
            status(with("0").arg("--detailed-exit")),
            Some(detailed),
            "{words}"
        );
    }
    assert_eq!(status(&mut command("--detailed-exit x328 select")), Some(2));
}

fn failure(process: &Process) -> Value {
    serde_json::from_str(process.stderr().lines().last().unwrap()).unwrap()
}

#[test]
fn a_failure_is_json_on_standard_error() {
    let words = "x328 poll --line sim --station dryer:33 --command setpoint --timer-a 100ms --json";
    let mut process = Process::start(&mut command(words));
    assert_eq!(process.wait().code(), Some(1));
    assert_eq!(process.stdout(), "");
    let report = failure(&process);
    assert_eq!(report["status"], "not delivered");
    assert_eq!(report["cause"], 6);
    assert_eq!(report["signal"], Value::Null);
    assert_eq!(report["kept"], json!([]));

    let mut process = Process::start(&mut command("status --json --colour"));
    assert_eq!(process.wait().code(), Some(2));
    assert!(
        failure(&process)["error"]
            .as_str()
            .unwrap()
            .contains("--colour")
    );

    let mut process = Process::start(&mut command("decode --json /dev/null/\u{9B}31m"));
    assert_eq!(process.wait().code(), Some(1));
    assert!(process.stderr().is_ascii());
    assert_eq!(failure(&process)["status"], Value::Null);
}

#[test]
fn a_stop_is_json_too() {
    let words = format!("pil scan --json --line listen:{}", free_port());
    let mut process = Process::start(&mut command(&words));
    process.wait_for_output("waiting");
    process.signal(Signal::SIGTERM);
    assert_died_by(process.wait(), Signal::SIGTERM);
    assert_eq!(failure(&process)["signal"], "SIGTERM");
    assert_eq!(failure(&process)["status"], "not delivered");
}
