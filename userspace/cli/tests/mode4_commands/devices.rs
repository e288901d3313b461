//! Tapes, discs and the other devices, by command, with files behind them.

use std::fs;

use tempfile::TempDir;

use crate::common::{fails, succeeds};
use crate::remote::{Remote, mode4};

#[test]
fn tapes_and_discs_are_written_and_read_back_exactly() {
    let text = "A\tLINE OF TEXT\r\n".repeat(50) + "NO END";
    let values: Vec<u8> = (0..70_000_u32).map(|n| (n * 7 % 64) as u8).collect();
    let values = String::from_utf8(values).unwrap();
    let files = [
        ("text", text.as_bytes()),
        ("values", values.as_bytes()),
        ("disc", b"OLD"),
    ];
    let devices = [
        "--tape-reader=21=text",
        "--tape-punch=22=punched",
        "--cassette=41=cassette",
        "--device=6F:3B=disc",
    ];
    let remote = Remote::start(&files, &devices);
    let run = |verb, args: &[&str]| succeeds(&mut remote.command(verb, args));

    assert_eq!(run("read", &["--device=21"]), text);
    run("send", &["--device=22", "text"]);
    assert_eq!(remote.file("punched"), text);

    run("send", &["--device=41", "--as=binary", "values"]);
    assert!(remote.file("cassette") == values);
    run("read", &["--device=41", "--output=back"]);
    assert!(remote.file("back") == values);
    let at_its_end = fails(&mut remote.command("read", &["--device=41", "--wait=100ms"]));
    assert!(at_its_end.contains("rewind"), "{at_its_end}");

    run("write", &["--device=6F", "ER"]);
    assert_eq!(run("poll", &["--device=6F", "--wait=60s"]), "OLDER\n");
    run("send", &["--device=6F", "--clear", "text"]);
    assert_eq!(remote.file("disc.erased"), "OLDER");
    for _ in 0..2 {
        assert_eq!(run("read", &["--device=6F", "--rewind"]), text);
    }

    let listed = "7A     station           20  714 multistation
7A:21  tape-reader       35  paper tape reader
7A:22  tape-punch        36  paper tape punch
7A:41  cassette          37  tape cassette
7A:61  display           30  keyboard/display
7A:6F  disc              3B  cartridge disk
";
    assert_eq!(run("config", &[]), listed);
    let status = run("status", &[]);
    assert_eq!(status.lines().count(), 6);
    assert!(
        status.contains("7A:21  tape-reader       45  not busy, not ready"),
        "{status}"
    );
}

#[test]
fn poll_shows_six_bit_values_in_octal_or_as_json() {
    let devices = ["--tape-reader=62=values", "--device=63:3D=values"];
    let remote = Remote::start(&[("values", &[0, 31, 32, 63])], &devices);
    let poll = |args: &[&str]| succeeds(remote.command("poll", args).arg("--wait=60s"));
    assert_eq!(poll(&["--device=62"]), "~bin 00 37 40 77\n");
    assert!(poll(&["--device=63", "--json"]).contains(r#""values":[0,31,32,63]"#));
}

#[test]
fn a_keyboard_printer_takes_standard_input_and_prints_to_its_file() {
    let mut remote = Remote::start(
        &[],
        &[
            "--keyboard-printer=61=paper",
            "--non-impact-printer=62=roll",
        ],
    );
    remote.types("HELLO");
    assert_eq!(
        succeeds(&mut remote.command("poll", &["--wait=60s"])),
        "HELLO\n"
    );
    for (device, file) in [("--device=61", "paper"), ("--device=62", "roll")] {
        succeeds(&mut remote.command("write", &[device, "READY\n"]));
        assert_eq!(remote.file(file), "READY\n");
    }
}

#[test]
fn mistakes_with_these_devices_name_their_cure() {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("bytes"), b"A\xff").unwrap();
    let mistakes: [(&str, &[&str], &str); 9] = [
        ("terminal", &["--tape-reader=62=bytes"], "byte 1 is FF"),
        ("terminal", &["--cassette=62=bytes"], "six-bit values"),
        ("terminal", &["--disc=62=-"], "both written and read"),
        ("terminal", &["--device=62:37"], "needs a `file`"),
        (
            "terminal",
            &["--device=62:40=new"],
            "not the configuration code",
        ),
        ("terminal", &["--program=bytes"], "give --force"),
        ("send", &["--as=binary", "bytes"], "six bits to a byte"),
        ("read", &["--rewind"], "for a cassette or a disc"),
        (
            "write",
            &["--device=64", "--lock", "A"],
            "are for a display",
        ),
    ];
    for (verb, args, cure) in mistakes {
        let said = fails(&mut mode4(dir.path(), "sim", verb, args));
        assert!(said.contains(cure), "{said}");
    }
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
}
