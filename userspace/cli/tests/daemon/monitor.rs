use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;

use nix::sys::signal::Signal;
use oldwire_text::parse_hex;
use tempfile::TempDir;

use crate::common::*;
use crate::{PLANT, POLL};

/// A dryer's answer to a poll of its setpoint, 32.0, as ristola's SPI notes record it.
pub const SETPOINT: &str = "10 01 22 20 20 30 20 20 10 02 42 00 00 00 10 03 E5 9C";

fn decode(args: &[&str], text: &str) -> String {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("pasted"), text).unwrap();
    succeeds(
        oldwire(&["decode", "--protocol"])
            .args(args)
            .arg(dir.path().join("pasted")),
    )
}

/// One ordinary command of each protocol.
pub fn commands(dir: &Path) -> [Vec<&'static str>; 4] {
    fs::write(dir.join("deck"), "HELLO\n").unwrap();
    [
        vec!["pil", "scan"],
        vec![
            "mode4",
            "write",
            "--station",
            "7A",
            "--device",
            "61",
            "HELLO",
        ],
        POLL.to_vec(),
        vec!["bsc", "send", "deck"],
    ]
}

#[test]
fn pasted_frames_are_grouped_into_operations() {
    // What a controller and pyILPER's drive and printer said to each other.
    let trace = "> 441\n< 441\n> 500\n< 500\n> 563\n< 010\n> 010\n< 540\n\
                 > 560\n< 041\n> 041\n< 041\n> 542\n< 542\n> 041\n< 540\n\
                 > 422\n< 422\n> 048\n< 148\n> 21B\n< 21B";
    let expected = "> accessory ID of 1: 10  [TAD1 SAI ETO]\n\
                    > 2 bytes from 1: \"AA\"  [SDA NRD ETO]\n\
                    > 2 bytes to 2: 48 1B  [LAD2 END SRQ]\n";
    assert_eq!(decode(&["pil"], trace), expected);
    assert_eq!(
        decode(&["pil", "--all"], "0x490, lad2 0500"),
        "  IFC\n  LAD2\n  RFC\n"
    );
}

#[test]
fn idle_polls_are_folded_until_something_happens() {
    // A 200 UT's frames, in BCD.
    let (poll, reject) = ("> 16 16 01 7a e0 85 83 62\n", "< 16 16 01 7a e0 98 83 00\n");
    let read = "< 01 7a e0 13 29 b5 31 34 3e d0 3e c2 83 00\n";
    let trace = format!("{poll}{reject}").repeat(5) + poll + read;
    let shown = decode(&["mode4", "--dialect", "dtcyber"], &trace);
    let rows: Vec<_> = shown.lines().collect();
    assert_eq!(
        rows[..4],
        [
            "> 7A:60/0 poll",
            "< 7A:60/0 reject",
            "  (4 idle exchanges folded)",
            "> 7A:60/0 poll"
        ]
    );
    assert!(rows[4].starts_with("< 7A:60/0 read \"READ"), "{shown}");
    assert_eq!(
        decode(&["mode4", "--dialect", "dtcyber", "--all"], &trace)
            .lines()
            .count(),
        12
    );
}

#[test]
fn a_bad_check_is_marked_in_each_protocol_that_has_one() {
    for (protocol, good) in [
        ("x328", SETPOINT),
        ("mode4", "01 7a e0 85 83 62"),
        ("dcs1c", "32 32 02 c8 c5 d3 d3 d6 03 0b 45"),
    ] {
        assert!(!decode(&[protocol], good).contains("ERROR"), "{protocol}");
        let shown = decode(
            &[protocol, "--json"],
            &format!("{}EE", &good[..good.len() - 2]),
        );
        assert_eq!(
            serde_json::from_str::<serde_json::Value>(&shown).unwrap()["error"],
            true,
            "{shown}"
        );
    }
}

#[test]
fn a_daemons_line_is_shown_and_recorded() {
    let daemon = Daemon::start(PLANT);
    let file = daemon.dir.path().join("bus.pcapng");
    let mut monitor = Process::start(
        daemon
            .oldwire(&["monitor", "--line", "@plant", "--write"])
            .arg(&file),
    );
    monitor.wait_for_output("monitoring");
    succeeds(daemon.oldwire(&POLL).args(["--line", "@plant"]));
    monitor.wait_for_output("ACK1");
    wait_for("the file", || {
        succeeds(oldwire(&["decode"]).arg(&file)) == monitor.stdout()
    });
    assert!(monitor.stdout().contains("> poll 22:20 20:30"));
    assert!(
        fails(
            daemon
                .oldwire(&["monitor", "--line", "@plant", "--write"])
                .arg(&file)
        )
        .contains("exists; choose another name, or give --force")
    );

    let bytes = fs::read(&file).unwrap();
    let file = file.with_extension("cut");
    fs::write(&file, &bytes[..bytes.len() - 5]).unwrap();
    assert!(fails(oldwire(&["decode"]).arg(&file)).contains("cut short after packet"));
}

#[test]
fn a_tap_hears_both_ends_of_a_bus_and_says_nothing() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("tcp:{}", listener.local_addr().unwrap());
    let mut tap = Process::start(&mut oldwire(&[
        "monitor",
        "--protocol",
        "x328",
        "--line",
        &line,
    ]));
    let (mut bus, _) = listener.accept().unwrap();
    tap.wait_for_output("monitoring");
    bus.write_all(&parse_hex(&format!("04 22 20 20 30 20 05 {SETPOINT} 10 31")).unwrap())
        .unwrap();
    tap.wait_for_output("ACK1");
    assert!(tap.stdout().contains("poll 22:20 20:30") && tap.stdout().contains("[42 00 00 00]"));
    tap.signal(Signal::SIGINT);
    assert!(tap.wait().success());
    assert_eq!(bus.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_tap_on_a_loop_passes_every_frame_on() {
    let (port, next) = (free_port(), TcpListener::bind("127.0.0.1:0").unwrap());
    let line = format!("ring:{port},next={}", next.local_addr().unwrap());
    let mut tap = Process::start(&mut oldwire(&[
        "monitor",
        "--protocol",
        "pil",
        "--line",
        &line,
    ]));
    let (mut after, _) = next.accept().unwrap();
    tap.wait_for_output("monitoring");
    let frames = parse_hex("0422 0500 0048 0049 043F").unwrap();
    TcpStream::connect(("127.0.0.1", port))
        .unwrap()
        .write_all(&frames)
        .unwrap();
    let mut passed = vec![0; frames.len()];
    after.read_exact(&mut passed).unwrap();
    assert_eq!(passed, frames);
    tap.wait_for_output("2 bytes to 2: \"HI\"");
}

#[test]
fn a_capture_stands_in_for_the_equipment_in_each_protocol() {
    let dir = TempDir::new().unwrap();
    for command in commands(dir.path()) {
        let run = |more: &[&str]| succeeds(oldwire(&command).args(more).current_dir(&dir));
        let live = run(&["--line", "sim", "--capture", command[0]]);
        assert_eq!(run(&["--line", &format!("replay:{}", command[0])]), live);
    }
    let error = fails(
        oldwire(&POLL)
            .args(["--line", "replay:pil"])
            .current_dir(&dir),
    );
    assert!(error.contains("a capture of pil, not of x328"), "{error}");
}

/// The file holds a poll that is answered first with a bad CRC, then with [`SETPOINT`].
#[test]
fn a_capture_of_format_1_still_replays() {
    let line = format!(
        "replay:{}",
        repository("tests/captures/x328-retry-v1.pcapng").display()
    );
    assert_eq!(
        succeeds(oldwire(&POLL).args(["--line", &line]))
            .trim()
            .parse(),
        Ok(32.0)
    );
}
