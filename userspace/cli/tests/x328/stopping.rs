//! How the commands end: their statuses, signals and files.

use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;

use nix::sys::signal::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Daemon, Process, fails, succeeds, wait_for};
use crate::pty::{Pty, Wire};
use crate::x328;

fn last_object(text: &str) -> Value {
    serde_json::from_str(text.lines().last().unwrap()).unwrap()
}

#[test]
fn each_outcome_has_its_status_and_its_json() {
    let absent = "--reply-timeout 50ms --retries 0 --station";
    for (args, code, status) in [
        (
            "select --station dryer:20 --command setpoint 999 --timer-a 60s",
            3,
            "refused",
        ),
        (
            &format!("poll {absent} dryer:3F --command flow"),
            4,
            "not delivered",
        ),
        (
            &format!("select {absent} eurotherm:09 --command SL 5"),
            5,
            "unknown",
        ),
        (
            &format!("watch {absent} dryer:3F --command flow --count 1"),
            4,
            "not delivered",
        ),
        ("scan --addresses 3F --types 22", 4, "not delivered"),
    ] {
        let mut command = x328(&format!("{args} --line sim --json --detailed-exit"));
        let mut process = Process::start(&mut command);
        assert_eq!(process.wait().code(), Some(code), "{args}");
        assert_eq!(last_object(&process.stderr())["status"], status);
    }
    let taken = "select --line sim --station dryer:20 --command setpoint 150 --timer-a 60s --json";
    assert_eq!(last_object(&succeeds(&mut x328(taken)))["value"], 150.0);
}

#[test]
fn a_select_that_is_stopped_on_the_line_is_unknown() {
    let mut pty = Pty::new();
    let args = "--station eurotherm:01 --command SL 22.0 --timer-a 60s --json";
    let mut select = Process::start(&mut x328(&format!("select --line {} {args}", pty.path)));
    pty.master
        .expect("04 30 30 31 31 02 53 4C 32 32 2E 30 03 02");
    select.signal(Signal::SIGTERM);
    assert_eq!(select.wait().signal(), Some(Signal::SIGTERM as i32));
    assert_eq!(last_object(&select.stderr())["status"], "unknown");
}

#[test]
fn a_counted_watch_and_a_scan_that_are_stopped_say_how_far_they_got() {
    let args = "watch --line sim dryer:20/flow --period 1h --count 5 --timer-a 60s --json";
    let mut watch = Process::start(&mut x328(args));
    watch.wait_for_output("\"ok\"");
    watch.signal(Signal::SIGHUP);
    assert_eq!(watch.wait().signal(), Some(Signal::SIGHUP as i32));
    let progress = &last_object(&watch.stderr())["progress"];
    assert_eq!([&progress["done"], &progress["total"]], [1, 5]);

    let args = "scan --line sim --types 22 --addresses 20-23 --wait 60s --json";
    let mut scan = Process::start(&mut x328(args));
    scan.wait_for_output("1 found");
    scan.signal(Signal::SIGTERM);
    assert_eq!(scan.wait().signal(), Some(Signal::SIGTERM as i32));
    let found: Value = serde_json::from_str(&scan.stdout()).unwrap();
    assert_eq!(found[0]["station"], "dryer:20");
}

#[test]
fn a_dash_is_standard_input_or_output() {
    let dir = TempDir::new().unwrap();
    let with_input = |args: &str, text: &str| {
        let path = dir.path().join("input");
        fs::write(&path, text).unwrap();
        let mut command = x328(&format!("{args} --line sim --timer-a 60s"));
        command.current_dir(&dir).stdin(File::open(path).unwrap());
        command
    };
    let table = "stations.hopper = 'dryer:20'";
    let poll = "poll --station hopper --command flow --table -";
    assert_eq!(succeeds(&mut with_input(poll, table)), "150.0\n");
    let twice = format!("{poll} --plant -");
    assert!(fails(&mut with_input(&twice, table)).contains("only one file"));
    let watch = "watch rkc:07/M1 --plant - --count 1 --period 1h --output -";
    let plant = "stations.'rkc:07'.values.M1 = 12.5";
    assert!(succeeds(&mut with_input(watch, plant)).contains(",12.5,,ok,"));
    assert!(!dir.path().join("-").exists());
}

#[test]
fn verbose_says_why_a_station_asked_again_and_gave_up() {
    let args = "poll -v --line sim --station dryer:3F --command flow --timer-a 20ms";
    let log = fails(&mut x328(args));
    assert!(
        log.contains("asking again (retry 2 of 2): no answer"),
        "{log}"
    );
    assert!(
        log.contains("poll 20:78 of station 22:3F: giving up"),
        "{log}"
    );
}

#[test]
fn the_daemons_log_goes_on_after_it_is_rotated() {
    let daemon = Daemon::start(
        "[lines.plant]\nprotocol = 'x328'\nline = 'sim'\n\
         [lines.plant.x328]\nlog = 'log.csv'\n\
         polls = [{ stations = ['dryer:20'], commands = ['flow'], period = '50ms' }]",
    );
    let path = daemon.dir.path().join("log.csv");
    let has_a_row = || {
        let log = fs::read_to_string(&path).unwrap_or_default();
        log.starts_with("time,station,") && log.contains("Z,dryer:20,flow,150.0,,ok,\n")
    };
    wait_for("a row", has_a_row);
    fs::rename(&path, path.with_extension("1")).unwrap();
    wait_for("a row in the new file", has_a_row);
    assert!(!daemon.process.stderr().contains("served nowhere"));
}
