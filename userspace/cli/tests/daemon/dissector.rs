//! The Lua dissector, in tshark.

use std::fs::File;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use oldwire_capture::{Direction, Kind, Packet, Source, Writer};
use oldwire_engine::Flags;
use oldwire_text::parse_hex;
use tempfile::TempDir;

use crate::common::*;
use crate::monitor::{SETPOINT, commands};

/// Each packet's summary. A Lua error would show as a malformed packet or an expert message.
fn summaries(file: &Path) -> Vec<String> {
    let dir = TempDir::new().unwrap();
    std::fs::copy(
        repository("wireshark/oldwire.lua"),
        dir.path().join("oldwire.lua"),
    )
    .unwrap();
    std::fs::copy(file, dir.path().join("capture")).unwrap();
    let mut tshark = Command::new("tshark");
    tshark.args([
        "-n",
        "-X",
        "lua_script:oldwire.lua",
        "-r",
        "capture",
        "-Tfields",
        "-e_ws.col.Info",
        "-e_ws.lua.error",
    ]);
    // Wireshark runs no script for root.
    if nix::unistd::geteuid().is_root() {
        use std::os::unix::{fs::chown, process::CommandExt};
        chown(dir.path(), Some(65534), None).unwrap();
        tshark.uid(65534).gid(65534);
    }
    let shown = succeeds(
        tshark
            .current_dir(&dir)
            .env_clear()
            .env("PATH", "/usr/bin")
            .env("HOME", dir.path()),
    );
    shown
        .lines()
        .map(|row| row.strip_suffix('\t').expect(row).to_owned())
        .collect()
}

#[test]
fn frames_from_traces_and_standards_are_named_and_checked() {
    let (plain, ebcdic) = (Flags::NONE, Flags::EBCDIC);
    let (first, rest) = SETPOINT.split_at(27);
    let cases = [
        ("pil", 0, plain, "0441", "TAD1"),
        ("pil", 0, plain, "0348", "END(SRQ) 48"),
        ("mode4", 0, plain, "01 7a e0 85 83 62", "7A:60 Poll"),
        (
            "mode4",
            0,
            plain,
            "01 7a e0 85 83 00",
            "7A:60 Poll [check error]",
        ),
        (
            "mode4",
            3,
            plain,
            "01 7a 61 91 38 b9 3e d0 3e c2 83 64",
            "7A:61 Write \"HI\\x1B \\x1B2\"",
        ),
        ("mode4", 0, plain, "01", "Not a whole message [check error]"),
        (
            "x328",
            0,
            plain,
            "04 22 20 20 31 20 05",
            "EOT, Select [22 20 20 31 20]",
        ),
        ("x328", 0, plain, first, "(part of a sequence)"),
        (
            "x328",
            0,
            plain,
            rest,
            "Last block [22 20 20 30 20 20] [42 00 00 00]",
        ),
        (
            "x328",
            0,
            plain,
            "10 02 43 10 10 00 00 10 03 0E 01",
            "Last block [43 10 00 00]",
        ),
        (
            "x328",
            0,
            plain,
            "10 02 42 82 00 00 10 03 76 11",
            "Last block [42 82 00 00] [check error]",
        ),
        (
            "x328",
            1,
            plain,
            "02 50 56 32 37 39 2E 38 03 2F",
            "Last block [PV279.8]",
        ),
        ("x328", 5, plain, "02 34 36 04", "Block broken off [46]"),
        ("x328", 129, plain, "02 41 42 03 20", "Last block [AB]"),
        ("x328", 130, plain, "02 41 42 03", "Last block [AB]"),
        ("dcs1c", 0, ebcdic, "10 70", "ACK0"),
        ("dcs1c", 0, ebcdic, "c1 c1 2d", "\"AA\" ENQ"),
        (
            "dcs1c",
            0,
            ebcdic,
            "02 c8 c5 d3 d3 d6 03 0b 45",
            "Text, ETX \"HELLO\"",
        ),
        (
            "dcs1c",
            0,
            ebcdic,
            "02 c8 c5 d3 d3 d6 03 45 0b",
            "Text, ETX \"HELLO\" [check error]",
        ),
        (
            "dcs1c",
            0,
            ebcdic,
            "10 02 c1 10 10 03 c2 10 26 19 ab",
            "Transparent text, ETB \"A..B\"",
        ),
        (
            "dcs1c",
            3,
            plain,
            "02 c8 45 4c 4c 4f 83 c1",
            "Text, ETX \"HELLO\"",
        ),
    ];
    let dir = TempDir::new().unwrap();
    let mut file = Writer::new(File::create(dir.path().join("cases")).unwrap(), "cases").unwrap();
    for (protocol, dialect, flags, bytes, _) in cases {
        let source = Source::new(protocol, dialect);
        let mut packet = Packet::new(
            Duration::ZERO,
            source,
            Kind::Traffic,
            Direction::In,
            &parse_hex(bytes).unwrap(),
        );
        packet.flags = flags;
        file.write(&packet).unwrap();
    }
    assert_eq!(
        summaries(&dir.path().join("cases")),
        cases.map(|case| case.4)
    );
}

#[test]
fn the_programs_own_captures_dissect_without_a_fault() {
    let dir = TempDir::new().unwrap();
    for (command, expected) in
        commands(dir.path())
            .into_iter()
            .zip(["SDI", "HELLO", "Poll [22 20 20 30 20]", "HELLO"])
    {
        succeeds(
            oldwire(&command)
                .args(["--line", "sim", "--capture", command[0]])
                .current_dir(&dir),
        );
        let shown = summaries(&dir.path().join(command[0])).join("\n");
        assert!(
            shown.contains(expected) && !shown.contains("error]"),
            "{shown}"
        );
    }
}
