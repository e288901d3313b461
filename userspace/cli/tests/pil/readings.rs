//! `oldwire pil query` at a period.

use std::fs;

use nix::sys::signal::Signal;

use crate::bench::{Bench, assert_has};
use crate::common::wait_for;

const VOLTS: &str = "Z,instrument,F1,1.23456,V,ok,";

#[test]
fn each_period_has_a_row_and_a_log_is_added_to() {
    let bench = Bench::new();
    bench.ok("pil query --line sim F1 --unit V --output log.csv");
    bench.ok("pil query --line sim F1 --unit V --output log.csv --period 500ms --count 3");
    let log = String::from_utf8(bench.read("log.csv")).unwrap();
    let rows: Vec<_> = log.lines().collect();
    assert_eq!(rows[0], "time,station,command,value,unit,result,detail");
    assert_eq!(rows.len(), 5, "{log}");
    // On a busy machine a whole period may go by, and its row then says so.
    assert!(rows[1].ends_with(VOLTS), "{log}");
    assert!(
        rows[2..]
            .iter()
            .all(|row| row.ends_with(VOLTS) || row.contains(",late,")),
        "{log}"
    );

    let row: serde_json::Value =
        serde_json::from_str(&bench.ok("pil query --line sim F3 --json")).unwrap();
    assert_eq!(row["value"], 4701.2);
}

#[test]
fn a_device_that_says_nothing_gets_its_row_and_fails_the_command() {
    let bench = Bench::new();
    let _devices = bench.start_far("pil devices --line FAR --plotter plot.svg");
    bench.fails(
        "pil query --line NEAR -d plotter PU; --wait 200ms --output log.csv",
        "no reading succeeded",
    );
    assert_has(
        &String::from_utf8_lossy(&bench.read("log.csv")),
        ",,,silence,",
    );
    assert_has(
        &bench.ok("pil query --line NEAR -d plotter OF; --format csv"),
        ",\"40,40\",,ok,",
    );
}

#[test]
fn a_log_outlasts_the_daemon_and_ends_at_a_signal() {
    let bench = Bench::new();
    bench.write(
        "oldwire.toml",
        "[lines.loop]\nprotocol = 'pil'\nline = 'sim'\n",
    );
    let mut daemon = bench.start("serve oldwire.toml");
    wait_for("the socket", || bench.path("loop.sock").exists());
    let mut logger =
        bench.start("pil query --line @loop F1 --unit V --every 100ms --output log.csv");
    bench.wait_for_text("log.csv", VOLTS);
    daemon.signal(Signal::SIGTERM);
    daemon.wait();
    bench.wait_for_text("log.csv", ",line-down,");
    fs::remove_file(bench.path("log.csv")).unwrap();
    let _daemon = bench.start("serve oldwire.toml");
    bench.wait_for_text("log.csv", VOLTS);
    logger.signal(Signal::SIGINT);
    assert!(logger.wait().success());
}
