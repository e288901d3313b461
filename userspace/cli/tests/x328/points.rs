//! Lists of points, and `poll` of several values.

use std::fs::{self, File};

use tempfile::TempDir;

use crate::common::{Daemon, Process, fails, free_port, repository, succeeds, wait_for};
use crate::listening::poll_until;
use crate::metrics::scrape;
use crate::pty::Pty;
use crate::x328;

/// `x328` with these arguments, on the simulated plant, among the examples.
fn in_examples(args: &str) -> std::process::Command {
    let mut command = x328(&format!("{args} --line sim --timer-a 60s"));
    command.current_dir(repository("examples"));
    command
}

#[test]
fn poll_reads_a_list_or_some_of_it() {
    let all = succeeds(&mut in_examples("poll x328-points.csv"));
    assert_eq!(all.lines().count(), 5);
    assert!(all.contains("dryer:20\tAI-102.PV\t-40.0\t°F\n"), "{all}");
    let mut one = in_examples("poll --points - tic-101.sp");
    one.stdin(File::open(repository("examples/x328-points.csv")).unwrap());
    assert_eq!(succeeds(&mut one), "160.0\n");
    assert!(fails(&mut in_examples("poll x328-points.csv TIC-101.SV")).contains("did you mean"));
}

#[test]
fn poll_gives_every_value_a_row_and_fails_if_any_is_missing() {
    let args =
        "poll --station mould-controller:21,dryer:20 --command flow,setpoint --detailed-exit";
    let mut poll = Process::start(&mut in_examples(args));
    assert_eq!(poll.wait().code(), Some(3));
    let output = poll.stdout();
    let rows: Vec<_> = output.lines().collect();
    assert!(rows[0].starts_with("mould-controller:21\tflow\t\trefused: "));
    assert_eq!(
        rows[2..],
        ["dryer:20\tflow\t150.0", "dryer:20\tsetpoint\t160.0"]
    );
    assert!(poll.stderr().contains("1 of 4 value(s)"));

    let args = "poll --line sim --station dryer:21 --timer-a 20ms --format csv --detailed-exit";
    let mut poll = Process::start(&mut x328(args));
    assert_eq!(poll.wait().code(), Some(4));
    assert_eq!(poll.stdout().matches("no answer").count(), 2);
    assert!(
        poll.stdout()
            .contains(",dryer:21,dew-point,,,silence,\"not polled")
    );
}

#[test]
fn poll_adds_to_a_log_and_a_list_implies_its_dialect() {
    let dir = TempDir::new().unwrap();
    let list = "Tag;Station;Command\r\nTIC-7.SP;eurotherm:1;SL\r\n";
    fs::write(dir.path().join("oven.CSV"), list).unwrap();
    for _ in 0..2 {
        succeeds(x328("poll --line sim --timer-a 60s oven.CSV --output log.csv").current_dir(&dir));
    }
    let log = fs::read_to_string(dir.path().join("log.csv")).unwrap();
    assert_eq!(
        log.matches("Z,01,TIC-7.SP,280.0,,ok,\n").count(),
        2,
        "{log}"
    );
}

#[test]
fn watch_gives_each_point_its_own_period() {
    let dir = TempDir::new().unwrap();
    let list = "name;station;command;period\nFAST;dryer:20;flow;0,02 s\nSLOW;dryer:20;setpoint;\n";
    fs::write(dir.path().join("points.csv"), list).unwrap();
    let mut command = x328("watch --line sim --timer-a 60s --points points.csv --period 1h");
    let watch = Process::start(command.current_dir(&dir));
    wait_for("the rows", || {
        let rows = watch.stdout();
        rows.matches(",FAST,150.0,").count() >= 5 && rows.contains(",SLOW,160.0,")
    });
    assert_eq!(watch.stdout().matches(",SLOW,").count(), 1);
}

#[test]
fn a_listener_gives_what_it_hears_the_lists_names() {
    let mut pty = Pty::new();
    let args = format!("watch --listen --line {} x328-points.csv", pty.path);
    let watch = Process::start(x328(&args).current_dir(repository("examples")));
    poll_until(&mut pty, || {
        watch
            .stdout()
            .contains("Z,dryer:20,TIC-101.SP,32.0,°F,ok,\n")
    });
}

#[test]
fn the_daemon_polls_a_list_under_its_names() {
    let port = free_port();
    let _daemon = Daemon::start(&format!(
        "metrics.listen = {port}\n[lines.plant]\nprotocol = 'x328'\nline = 'sim'\nx328.points = {:?}",
        repository("examples/x328-points.csv")
    ));
    let sample =
        r#"oldwire_x328_value{line="plant",station="dryer:20",command="AI-102.PV",unit="°F"} -40"#;
    wait_for(sample, || scrape(port).contains(sample));
}
