//! The commands on simulated equipment.

use serde_json::{Value, json};

use crate::common::{Process, fails, free_port, repository, succeeds};
use crate::pty::{Pty, Wire};
use crate::x328;

#[test]
fn poll_takes_names_in_every_dialect() {
    for (args, shown) in [
        ("dryer:20 --command setpoint", "160.0\n"),
        ("Chiller:20 --command 20:40", "0x0001 running\n"),
        ("eurotherm:01 --command SL", "280.0\n"),
        ("11 --dialect ct --command 1.22", "-30.0\n"),
        ("rkc:02 --command M1 --as text", "0100.0\n"),
        ("watlow:4 --command alarm-low", "500.0\n"),
    ] {
        assert_eq!(
            succeeds(&mut x328(&format!("poll --line sim --station {args}"))),
            shown
        );
    }
    let object = succeeds(&mut x328(
        "poll --line sim --station dryer:20 --command mode --json",
    ));
    let expected = json!({ "station": "dryer:20", "command": "mode", "value": 1, "conditions": ["run"], "unit": null });
    assert_eq!(serde_json::from_str::<Value>(&object).unwrap(), expected);
}

#[test]
fn select_changes_one_condition_and_keeps_the_rest() {
    let mut pty = Pty::new();
    let args = "--station eurotherm:01 --command SW --as status --timer-a 60s -bit-0,+bit-4";
    let mut select = Process::start(&mut x328(&format!("select --line {} {args}", pty.path)));
    // SW>0101, and then SW>0110, with one EOT between.
    pty.master
        .expect("04 30 30 31 31 53 57 05")
        .say("02 53 57 3E 30 31 30 31 03 39")
        .expect("04 30 30 31 31 02 53 57 3E 30 31 31 30 03 39")
        .say("06")
        .expect("04");
    assert!(select.wait().success());
}

#[test]
fn scan_lists_what_is_there_and_fails_on_an_empty_bus() {
    let found = succeeds(&mut x328(
        "scan --line sim --addresses 20-21 --types 20-22 --wait 200ms --json",
    ));
    let found: Vec<Value> = serde_json::from_str(&found).unwrap();
    let names: Vec<_> = found.iter().map(|found| &found["station"]).collect();
    assert_eq!(names, ["chiller:20", "dryer:20", "mould-controller:21"]);
    assert!(
        succeeds(&mut x328(
            "scan --line sim --dialect watlow --addresses 3-4 --wait 200ms"
        ))
        .starts_with("4 ")
    );
    assert!(
        fails(&mut x328("scan --line sim --addresses 3F")).contains("no spi-ccp station answered")
    );
    assert!(fails(&mut x328("scan --line sim --addresses 30-20")).contains("backwards"));
}

#[test]
fn the_example_plant_is_played_on_a_port_and_named_by_the_example_table() {
    let port = free_port();
    let run = |args: &str| {
        let mut command = x328(args);
        command
            .arg("--table")
            .arg(repository("examples/x328-table.toml"));
        command
    };
    let mut plant = Process::start(
        run(&format!("simulate --line listen:{port}")).arg(repository("examples/x328-plant.toml")),
    );
    plant.wait_for_output(&port.to_string());
    let point =
        format!("--line tcp:127.0.0.1:{port} --timer-a 60s --station hopper-1 --command setpoint");
    succeeds(&mut run(&format!("select {point} 172.5")));
    assert!(fails(&mut run(&format!("select {point} 351"))).contains("nothing was sent"));
    assert_eq!(succeeds(&mut run(&format!("poll {point}"))), "172.5\n");
    assert!(succeeds(&mut run("names crystallizer")).contains("agitator"));
    assert!(succeeds(&mut run("names")).contains("5C"));
}

#[test]
fn scan_leaves_out_the_group_addresses_of_a_drive_that_has_answered() {
    let mut pty = Pty::new();
    let args = format!(
        "scan --line {} --dialect ct --addresses 00,10,11 --rate 9600 --wait 60s",
        pty.path
    );
    let mut scan = Process::start(&mut x328(&args));
    for _ in 0..2 {
        // The last link has an EOT of its own only if this poll was slow to follow.
        let after_eots = std::iter::repeat_with(|| pty.master.byte()).find(|&byte| byte != 4);
        assert_eq!(after_eots, Some(0x31));
        pty.master
            .expect("31 31 31 30 31 30 31 05")
            .say("02 30 31 30 31 2B 35 03 3D");
    }
    pty.master.expect("04");
    assert!(scan.wait().success());
    assert!(scan.stdout().starts_with("11 ") && scan.stderr().contains("1 found"));
}

#[test]
fn a_watlow_poll_ends_its_link_before_the_command_exits() {
    let mut pty = Pty::new();
    let args = format!(
        "poll --line {} --station watlow:4 --command C1 --timer-a 60s --timer-b 60s",
        pty.path
    );
    let mut poll = Process::start(&mut x328(&args));
    let device = pty.master.expect("34 05").say("34 06");
    device.expect("02 3F 20 43 31 03").say("06").expect("04");
    device.say("02 37 32 03").expect("06");
    poll.wait_for_output("72.0");
    pty.master.say("04").expect("10 04");
    assert!(poll.wait().success());
}

#[test]
fn scan_does_not_credit_an_answer_that_is_not_repeated() {
    let mut pty = Pty::new();
    let args = format!(
        "scan --line {} --dialect rkc --addresses 03 --rate 9600 --wait 2s",
        pty.path
    );
    let mut scan = Process::start(&mut x328(&args));
    pty.master
        .expect("04 30 33 4D 31 05")
        .say("02 4D 31 30 30 30 35 30 30 03 7A");
    assert!(!scan.wait().success());
    assert!(scan.stdout().is_empty() && scan.stderr().contains("was late"));
}
