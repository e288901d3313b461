//! `scan` beside another control station, and with nothing known of the bus.

use std::fs;

use nix::poll::PollTimeout;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Process, fails, succeeds, wait_for};
use crate::pty::{Pty, Wire, is_readable};
use crate::x328;

const OTHERS_POLL: &str = "04 22 20 20 30 20 05";
const PROBE: &str = "04 22 21 20 22 20 05";

fn scan(pty: &Pty, args: &str) -> Process {
    Process::start(&mut x328(&format!("scan --line {} {args}", pty.path)))
}

#[test]
fn nothing_is_sent_on_a_bus_that_has_a_control_station() {
    let mut pty = Pty::new();
    let mut refused = scan(&pty, "--listen 1h --detailed-exit");
    wait_for("the scan to give up", || {
        pty.master
            .say("04 30 30 31 31 50 56 05 02 50 56 32 37 39 2E 38 03 2F");
        refused.stderr().contains("--force")
    });
    assert_eq!(refused.wait().code(), Some(4));
    assert!(refused.stderr().contains("another control station"));
    assert!(!is_readable(&pty.master, PollTimeout::ZERO));
}

#[test]
fn a_control_station_that_begins_later_ends_the_scan_unless_it_is_forced() {
    let args = "--types dryer --addresses 21-FF --rate 9600 --wait 50ms";
    let mut pty = Pty::new();
    let mut stopped = scan(&pty, &format!("{args} --listen 0s"));
    pty.master.expect(PROBE).say(OTHERS_POLL).say(OTHERS_POLL);
    assert!(!stopped.wait().success());
    assert!(stopped.stderr().contains("another control station"));

    let mut pty = Pty::new();
    let _forced = scan(&pty, &format!("{args} --force"));
    pty.master.expect(PROBE).say(OTHERS_POLL).say(OTHERS_POLL);
    while pty.master.byte() != 0x2F {}
}

#[test]
fn a_conair_chiller_is_known_by_the_poll_that_it_takes() {
    let dir = TempDir::new().unwrap();
    let plant = dir.path().join("plant.toml");
    fs::write(&plant, "stations.'conair-chiller:20'.values.setpoint = 50").unwrap();
    let mut scan = x328("scan --line sim --types chiller --addresses 20 --wait 60s --plant");
    let found = succeeds(scan.arg(plant));
    assert!(
        found.contains("conair-chiller:20") && found.contains("version 0400"),
        "{found}"
    );
}

/// Gives the first fitting answer to each poll until the scan ends, and returns the one station found.
fn play(args: &str, answers: &[(&[u8], &str)]) -> Value {
    let mut pty = Pty::new();
    let mut scan = scan(&pty, &format!("--all --json --force --addresses 01 {args}"));
    let mut heard = Vec::new();
    wait_for("the scan to find a station", || {
        while is_readable(&pty.master, PollTimeout::ZERO) {
            heard.push(pty.master.byte());
            if let Some((_, answer)) = answers.iter().find(|(poll, _)| heard.ends_with(poll)) {
                pty.master.say(answer);
            }
        }
        scan.stderr().contains("found; use")
    });
    assert!(scan.wait().success());
    let [found] = serde_json::from_str::<[Value; 1]>(&scan.stdout()).unwrap();
    found
}

#[test]
fn all_passes_over_a_relatives_refusal_for_the_dialect_that_gives_a_value() {
    let drive: &[(&[u8], &str)] = &[
        (b"\x040146\x05", "02 34 36 33 35 2E 34 03 1D"),
        (b"\x0401M1\x05", "02 4D 31 04"),
        (b"\x05", "15"),
    ];
    let found = play("--wait 60s --retries 0 --rate 9600", drive);
    assert_eq!(
        [&found["dialect"], &found["answer"]],
        ["lecom", "setpoint 35.4"]
    );
}

#[test]
fn all_finds_the_parity() {
    // 0011PV and PV279.8, with odd parity in the eighth bit.
    const OVEN: &[(&[u8], &str)] = &[(
        b"\x04\xB0\xB0\x31\x31\xD0\xD6\x85",
        "02 D0 D6 32 37 B9 AE 38 83 2F",
    )];
    let found = play("--dialect eurotherm --wait 2s --rate 9600", OVEN);
    assert!(
        found["line"]
            .as_str()
            .unwrap()
            .ends_with(",format=7O1,parity=soft")
    );
    assert!(fails(&mut x328("scan --all --line listen:1")).contains("needs a port"));
}
