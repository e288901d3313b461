//! `bsc send`, `bsc receive` and `bsc bridge`, against each other and against spelt-out bytes.

use std::fs;
use std::io::Read;

use tempfile::TempDir;

use crate::common::*;
use crate::peer::Peer;

/// Sends `content` from one process to another, and gives what that wrote.
#[track_caller]
fn transfer(content: &[u8], wire: &str, sending: &[&str], receiving: &[&str]) -> Vec<u8> {
    let (dir, port) = (TempDir::new().unwrap(), free_port());
    fs::write(dir.path().join("file"), content).unwrap();
    let (near, far) = (
        format!("tcp:127.0.0.1:{port},wire={wire}"),
        format!("listen:{port},wire={wire}"),
    );
    let mut receiver = Process::start(oldwire(&["bsc", "receive", "--line", &far]).args(receiving));
    receiver.wait_for_output("waiting");
    succeeds(
        oldwire(&["bsc", "send", "file", "--line", &near])
            .args(sending)
            .current_dir(&dir),
    );
    assert!(receiver.wait().success());
    receiver.stdout_bytes()
}

#[test]
fn a_deck_crosses_in_every_format_code_and_role() {
    let deck = "//JOB      [1]\n\n   lower case\n".repeat(9);
    let ascii = ["--code", "ascii", "--lrc"];
    for (wire, sending, receiving) in [
        ("full", &["--compress", "--device", "punch"][..], &[][..]),
        ("bits", &["--format", "2780"], &[]),
        ("full", &["--format", "2780", "--transparent"], &[]),
        ("bare", &["--code-page", "500"], &["--code-page", "cp500"]),
        ("full", &ascii, &ascii),
        ("bare", &ascii, &ascii),
        ("full", &["--station", "C1C1"], &["--tributary", "C1C1"]),
        (
            "full",
            &["--tributary", "C2:82", "--as", "listing"],
            &["--station", "C2:82"],
        ),
    ] {
        assert_eq!(
            transfer(deck.as_bytes(), wire, sending, receiving),
            deck.as_bytes(),
            "{sending:?}"
        );
    }
}

#[test]
fn any_bytes_cross_unchanged() {
    let bytes: Vec<u8> = (0..20_001_u32).map(|n| ((n * n) >> 3) as u8).collect();
    for format in ["2780", "3780"] {
        assert_eq!(
            transfer(&bytes, "full", &["--as", "binary", "--format", format], &[]),
            bytes
        );
    }
    assert_eq!(
        transfer(
            &[0xC1; 80],
            "bare",
            &["--as", "binary"],
            &["--as", "binary"]
        ),
        [0xC1; 80]
    );
    assert_eq!(transfer(b"", "full", &["--as", "binary"], &[]), b"");
}

#[test]
fn text_is_taken_as_people_save_it() {
    let utf16: Vec<u8> = "\u{FEFF}Ä\tB\r\nC"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for content in ["\u{FEFF}Ä\tB  \r\nC".as_bytes(), &utf16] {
        assert_eq!(
            transfer(content, "full", &[], &[]),
            "Ä       B\nC\n".as_bytes()
        );
    }
}

#[test]
fn a_bad_card_is_refused_before_the_line_is_opened() {
    let (dir, (listener, line)) = (TempDir::new().unwrap(), Peer::listen());
    let long = format!("A\n{}\n", "X".repeat(81));
    for (content, words) in [
        (long.as_str(), "line 2, column 81"),
        ("A\nB\n5 €", "line 3, column 3"),
    ] {
        fs::write(dir.path().join("deck"), content).unwrap();
        let error = fails(oldwire(&["bsc", "send", "deck", "--line", &line]).current_dir(&dir));
        assert!(error.contains(words), "{error}");
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn a_send_outlasts_a_dropped_call_and_reports_a_lost_block_honestly() {
    let (dir, (listener, line)) = (TempDir::new().unwrap(), Peer::listen());
    fs::write(dir.path().join("deck"), "HELLO").unwrap();
    let options = ["--trim", "--reply-timeout", "60s", "--line", &line];
    let mut sender = Process::start(
        oldwire(&["bsc", "send", "deck"])
            .args(options)
            .current_dir(&dir),
    );
    drop(Peer::accept(&listener));
    let mut peer = Peer::accept(&listener);
    peer.hear("32 32 32 32 2D FF");
    peer.say("32 32 10 70 FF");
    peer.hear("32 32 32 32 02 C8 C5 D3 D3 D6 1E 03");
    drop(peer);
    assert!(!sender.wait().success());
    assert!(sender.stderr().contains("block 1 of 1: outcome unknown"));
}

#[test]
fn a_broken_transfer_never_looks_like_a_finished_file() {
    for (output, ending) in [
        (&["--output", "deck"][..], "37"),
        (&["--output", "deck"], ""),
        (&[], ""),
    ] {
        let (dir, (listener, line)) = (TempDir::new().unwrap(), Peer::listen());
        let mut command = oldwire(&["bsc", "receive", "--line", &format!("{line},wire=bare")]);
        let mut receiver = Process::start(
            command
                .args(output)
                .current_dir(&dir)
                .env("TMPDIR", dir.path()),
        );
        let mut peer = Peer::accept(&listener);
        peer.say("2D");
        peer.hear("10 70");
        peer.say("02 C8 C9 1E 26");
        peer.hear("10 61");
        peer.say(ending);
        drop(peer);
        assert!(!receiver.wait().success());
        assert!(receiver.stderr().contains("incomplete"));
        assert_eq!(receiver.stdout(), "");
        let files: Vec<_> = fs::read_dir(&dir)
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        assert_eq!(
            (files.len(), files[0].extension().unwrap()),
            (1, "partial".as_ref())
        );
        assert_eq!(fs::read_to_string(&files[0]).unwrap(), "HI\n");
    }
}

#[test]
fn an_existing_file_is_replaced_only_on_request() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("deck");
    fs::write(&path, "precious").unwrap();
    let mut receive = oldwire(&[
        "bsc",
        "receive",
        "--line",
        "sim",
        "--output",
        path.to_str().unwrap(),
    ]);
    assert!(fails(&mut receive).contains("--force"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "precious");
    succeeds(receive.arg("--force"));
    assert!(
        fs::read_to_string(&path)
            .unwrap()
            .starts_with("OLDWIRE SIMULATED 3780")
    );
}

#[test]
fn the_bridge_adds_and_strips_syns_checks_and_pad() {
    let ((full, near), (bare, far)) = (Peer::listen(), Peer::listen());
    let far = format!("{far},wire=bare");
    let mut bridge = Process::start(&mut oldwire(&[
        "bsc", "bridge", "--trace", "--line", &near, "--to", &far,
    ]));
    let (mut full, mut bare) = (Peer::accept(&full), Peer::accept(&bare));
    wait_for("both lines", || {
        bridge.stderr().matches("is up").count() == 2
    });
    // Only a block that has crossed shows that the bridge is there to report the damaged one.
    full.say("32 32 2D FF");
    bare.hear("2D");
    full.say("55 32 32 02 C1 03 00 00 FF  32 32 02 C8 C5 32 32 D3 D3 D6 03 0B 45 FF");
    bare.hear("02 C8 C5 D3 D3 D6 03");
    bare.say("10 02 C1 10 10 03 C2 10 26");
    full.hear("32 32 32 32 10 02 C1 10 10 03 C2 10 26 19 AB FF");
    bridge.wait_for_output("dropped a damaged block");
    bridge.wait_for_output("> STX \"HELLO\" ETX");
    bridge.signal(nix::sys::signal::Signal::SIGTERM);
    assert!(bridge.wait().success());
}

#[test]
fn the_daemon_dials_from_its_phone_book_and_hangs_up() {
    let (listener, line) = Peer::listen();
    let daemon = Daemon::start(&format!(
        "[lines.rje]\nprotocol = \"dcs1c\"\nline = \"dial\"\n\
         dcs1c = {{ reply_timeout = \"60s\", phone_book = {{ \"555-0100\" = \"{line},wire=bare\" }} }}"
    ));
    fs::write(daemon.dir.path().join("deck"), "HI").unwrap();
    let send = |number| {
        let mut command = daemon.oldwire(&[
            "bsc", "send", "deck", "--trim", "--line", "@rje", "--dial", number,
        ]);
        command.current_dir(&daemon.dir);
        command
    };
    assert!(fails(&mut send("555-0199")).contains("not in the phone book"));
    for _ in 0..2 {
        let mut sender = Process::start(&mut send("5550100"));
        let mut peer = Peer::accept(&listener);
        peer.hear("2D");
        peer.say("10 70");
        peer.hear("02 C8 C9 1E 03");
        peer.say("10 61");
        peer.hear("37 10 37");
        assert_eq!(peer.0.read(&mut [0]).unwrap(), 0);
        assert!(sender.wait().success());
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}
