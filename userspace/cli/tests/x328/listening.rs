//! A bus that already has a control station, played byte for byte with a real dryer's frames.

use std::fs;

use crate::common::{Daemon, Process, fails, free_port, wait_for};
use crate::daemon::through;
use crate::metrics::scrape;
use crate::pty::{Pty, Wire};
use crate::x328;

/// A poll of the setpoint, its answer of 32.0, and the end of the link.
const EXCHANGE: &str =
    "04 22 20 20 30 20 05 10 01 22 20 20 30 20 20 10 02 42 00 00 00 10 03 E5 9C 10 31 04";
const ROW: &str = "Z,dryer:20,setpoint,32.0,,ok,\n";

/// Polls as a moulding machine would, until `heard`.
pub fn poll_until(pty: &mut Pty, mut heard: impl FnMut() -> bool) {
    wait_for("the exchange to be heard", || {
        pty.master.say(EXCHANGE);
        heard()
    });
}

#[test]
fn watch_logs_what_another_control_station_polls() {
    let mut pty = Pty::new();
    let args = format!("watch --listen --line {} --station dryer:20", pty.path);
    let watch = Process::start(&mut x328(&args));
    poll_until(&mut pty, || watch.stdout().contains(ROW));
}

#[test]
fn a_failure_of_a_value_that_is_not_wanted_is_not_mentioned() {
    let mut pty = Pty::new();
    let args = format!("watch --listen --line {} dryer:20/setpoint", pty.path);
    let watch = Process::start(&mut x328(&args));
    wait_for("the exchange to be heard twice", || {
        // A poll of `flow`, which nobody answers.
        pty.master.say("04 22 20 20 78 20 05").say(EXCHANGE);
        watch.stdout().matches(ROW).count() >= 2
    });
    assert!(!(watch.stdout() + &watch.stderr()).contains("flow"));
}

#[test]
fn the_daemon_logs_serves_and_passes_on_what_it_hears_and_sends_nothing() {
    let mut pty = Pty::new();
    let port = free_port();
    let daemon = Daemon::start(&format!(
        "metrics.listen = {port}\n[lines.own]\nprotocol = 'x328'\nline = 'sim'\n\
         [lines.plant]\nprotocol = 'x328'\nline = '{}'\nx328 = {{ role = 'listen', log = 'log.csv' }}",
        pty.path
    ));
    let mut watch = Process::start(&mut through(
        &daemon,
        "watch --listen --line @plant --count 2",
    ));
    poll_until(&mut pty, || watch.stdout().matches(ROW).count() == 2);
    assert!(watch.wait().success());
    let log = daemon.dir.path().join("log.csv");
    wait_for("the row", || {
        fs::read_to_string(&log).unwrap().contains(ROW)
    });
    let value = r#"oldwire_x328_value{line="plant",station="dryer:20",command="setpoint"} 32"#;
    wait_for(value, || scrape(port).contains(value));

    let poll = "poll --line @plant --station dryer:20 --command flow";
    assert!(fails(&mut through(&daemon, poll)).contains("only listens"));
    assert!(fails(&mut through(&daemon, "watch --listen --line @own")).contains("role"));
}
