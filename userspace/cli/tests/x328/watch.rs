//! `oldwire x328 watch`.

use std::fs;
use std::process::Stdio;

use nix::sys::signal::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Daemon, Process, fails, free_port, succeeds, wait_for};
use crate::daemon::through;
use crate::pty::{Pty, Wire};
use crate::x328;

/// Each row of a CSV log, without its time.
fn rows(log: &str) -> Vec<&str> {
    let mut lines = log.lines();
    assert_eq!(
        lines.next(),
        Some("time,station,command,value,unit,result,detail")
    );
    let row = |line| {
        let (time, rest) = str::split_once(line, ',').unwrap();
        assert!(
            time.ends_with('Z') && time.parse::<jiff::Timestamp>().is_ok(),
            "{time}"
        );
        rest
    };
    lines.map(row).collect()
}

#[test]
fn every_period_of_every_value_has_a_row() {
    let args =
        "watch --line sim --station dryer:20,dryer:21 --command dew-point --period 200ms --count 8";
    let log = succeeds(&mut x328(args));
    let (live, dead): (Vec<&str>, Vec<&str>) = rows(&log)
        .into_iter()
        .partition(|row| row.starts_with("dryer:20"));
    assert_eq!((live.len(), dead.len()), (8, 8));
    assert!(
        live.iter()
            .all(|row| *row == "dryer:20,dew-point,-40.0,,ok," || row.contains(",,,late,"))
    );
    assert!(dead.iter().all(|row| row.starts_with("dryer:21,dew-point,,,silence,") || row.contains(",,,late,")));
}

#[test]
fn a_devices_text_stays_text_and_a_log_is_continued() {
    let dir = TempDir::new().unwrap();
    fs::write(
        dir.path().join("plant.toml"),
        r#"stations."22:20".values."C2:20" = "=A1,\"x\"\u001B""#,
    )
    .unwrap();
    let watch = |more: &str| {
        let mut command = x328(&format!(
            "watch --line sim --plant plant.toml 22:20/C2:20 --as text --count 1 --period 1h {more}"
        ));
        command.current_dir(dir.path());
        command
    };
    let (log, row) = (
        dir.path().join("log.csv"),
        r#"dryer:20,C2:20,"'=A1,""x""\x1B",,ok,"#,
    );
    succeeds(&mut watch("--output log.csv"));
    fs::write(&log, fs::read_to_string(&log).unwrap().trim_end()).unwrap();
    succeeds(&mut watch("--output log.csv"));
    assert_eq!(rows(&fs::read_to_string(&log).unwrap()), [row, row]);
    assert!(fails(&mut watch("--output plant.toml")).contains("nothing was added"));
    assert!(fails(&mut watch("--output /dev/full")).contains("cannot write"));

    let object: Value = serde_json::from_str(&succeeds(&mut watch("--json"))).unwrap();
    assert_eq!(
        (&object["result"], &object["value"]),
        (&"ok".into(), &r#"=A1,"x"\x1B"#.into())
    );
}

/// Waits until the newest row has this result.
fn reaches(watch: &Process, result: &str) {
    wait_for(result, || {
        watch
            .stdout()
            .lines()
            .last()
            .is_some_and(|row| row.contains(&format!(",{result},")))
    });
}

#[test]
fn it_outlasts_its_line_and_stops_in_good_order() {
    let port = free_port();
    let play = || {
        let mut plant = Process::start(&mut x328(&format!("simulate --line listen:{port}")));
        plant.wait_for_output(&port.to_string());
        plant
    };
    let plant = play();
    let mut watch = Process::start(&mut x328(&format!(
        "watch --line tcp:127.0.0.1:{port} dryer:20/setpoint --period 50ms"
    )));
    reaches(&watch, "ok");
    drop(plant);
    reaches(&watch, "line-down");
    let _plant = play();
    reaches(&watch, "ok");
    watch.signal(Signal::SIGTERM);
    assert!(watch.wait().success());
}

#[test]
fn it_outlasts_the_daemon() {
    let config = "[lines.plant]\nprotocol = 'x328'\nline = 'sim'";
    let daemon = Daemon::start(config);
    let watch = Process::start(&mut through(
        &daemon,
        "watch --line @plant dryer:20/setpoint --period 50ms",
    ));
    reaches(&watch, "ok");
    let Daemon { process, dir } = daemon;
    drop(process);
    reaches(&watch, "line-down");
    let _daemon = Daemon::start_in(dir, config);
    reaches(&watch, "ok");
}

#[test]
fn a_terminal_gets_a_table() {
    let mut pty = Pty::new();
    let mut command = x328("watch --line sim dryer:20/process-status --count 1 --period 1h");
    assert!(
        command
            .stdout(Stdio::from(pty.slave.try_clone().unwrap()))
            .status()
            .unwrap()
            .success()
    );
    let mut screen = Vec::new();
    while !screen.ends_with(b"\x1B[J") {
        screen.push(pty.master.byte());
    }
    let screen = String::from_utf8(screen).unwrap();
    assert!(
        screen.contains("TREND") && screen.contains("▄  0x0001 running"),
        "{screen:?}"
    );
}
