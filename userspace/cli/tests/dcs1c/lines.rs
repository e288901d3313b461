//! What `bsc` does about hosts' habits: sign-on cards, device selection, turns and hang-ups.

use std::fs;
use std::io::Read;
use std::net::TcpListener;

use tempfile::TempDir;

use crate::common::*;
use crate::peer::Peer;

/// Runs `bsc send` on `content`, and expects these blocks.
#[track_caller]
fn expect_blocks(content: &[u8], options: &[&str], blocks: &[&str]) {
    let dir = TempDir::new().unwrap();
    let (listener, line) = Peer::listen();
    fs::write(dir.path().join("deck"), content).unwrap();
    let line = format!("{line},wire=bare");
    let mut send = oldwire(&[
        "bsc",
        "send",
        "deck",
        "--reply-timeout",
        "60s",
        "--line",
        &line,
    ]);
    let mut sender = Process::start(send.args(options).current_dir(&dir));
    let mut peer = Peer::accept(&listener);
    peer.hear("2D");
    peer.say("10 70");
    for (block, reply) in blocks.iter().zip(["10 61", "10 70"].iter().cycle()) {
        peer.hear(block);
        peer.say(reply);
    }
    peer.hear("37");
    assert!(sender.wait().success());
}

const SIGN_ON: &str = "61 5C E2 C9 C7 D5 D6 D5";

#[test]
fn a_sign_on_card_ends_its_block_as_text_and_as_raw_cards() {
    let first = format!("02 {SIGN_ON} 1E 26");
    expect_blocks(
        b"/*SIGNON\nA\nB\n",
        &["--trim"],
        &[&first, "02 C1 1E C2 1E 03"],
    );
    let card = format!("{SIGN_ON}{}", " 40".repeat(72));
    let raw = oldwire_text::parse_hex(&format!("{card} C1")).unwrap();
    let first = format!("10 02 {card} 10 26");
    expect_blocks(&raw, &["--as", "binary"], &[&first, "10 02 C1 10 03"]);
}

#[test]
fn transparent_text_selects_its_device_in_a_block_of_its_own() {
    let options = ["--as", "binary", "--device", "punch"];
    expect_blocks(&[0x12], &options, &["02 12 26", "10 02 12 10 03"]);
}

#[test]
fn a_listing_overprints_and_a_no_break_space_is_a_blank() {
    let listing = "A\u{A0}B\r_\n\x1a".as_bytes();
    let block = "02 27 D4 C1 40 C2 1E 27 61 6D 1E 03";
    expect_blocks(listing, &["--as", "listing"], &[block]);
}

#[test]
fn device_selection_is_never_data() {
    let card = format!("C1{}", " 40".repeat(79));
    let raw = oldwire_text::parse_hex(&card).unwrap();
    let forms: [(&str, &[u8]); 4] = [
        ("auto", b"A\n"),
        ("text", b"A\n"),
        ("asa", b" A\n"),
        ("binary", &raw),
    ];
    for (form, expected) in forms {
        for selection in ["12", "27 F4", "13 1E"] {
            let (listener, line) = Peer::listen();
            let line = format!("{line},wire=bare");
            let mut receive = oldwire(&["bsc", "receive", "--as", form, "--line", &line]);
            let mut receiver = Process::start(receive.args(["--reply-timeout", "60s"]));
            let mut peer = Peer::accept(&listener);
            peer.say("2D");
            peer.hear("10 70");
            peer.say(&format!("02 {selection} 26"));
            peer.hear("10 61");
            peer.say(&format!("10 02 {card} 10 03"));
            peer.hear("10 70");
            peer.say("37");
            assert!(receiver.wait().success());
            assert_eq!(receiver.stdout_bytes(), expected, "{form}, {selection}");
        }
    }
}

/// A bridge between two bare lines, over which a bid and its answer have passed.
fn bridged() -> (Process, [TcpListener; 2], [Peer; 2]) {
    let [(near, near_line), (far, far_line)] = [Peer::listen(), Peer::listen()];
    let lines = [near_line, far_line].map(|line| line + ",wire=bare");
    let bridge = Process::start(&mut oldwire(&[
        "bsc", "bridge", "--line", &lines[0], "--to", &lines[1],
    ]));
    let mut peers = [Peer::accept(&near), Peer::accept(&far)];
    wait_for("both lines", || {
        bridge.stderr().matches("is up").count() == 2
    });
    peers[0].say("2D");
    peers[1].hear("2D");
    peers[1].say("10 70");
    peers[0].hear("10 70");
    (bridge, [near, far], peers)
}

#[test]
fn the_bridge_passes_one_block_a_turn() {
    let (bridge, _listeners, [mut host, mut terminal]) = bridged();
    host.say("02 C1 26  02 C2 03  37");
    terminal.hear("02 C1 26");
    wait_for("the rest to be dropped", || {
        bridge.stderr().matches("before its reply").count() == 2
    });
    terminal.say("10 61");
    host.hear("10 61");
    host.say("02 C3 03");
    terminal.hear("02 C3 03");
}

#[test]
fn a_hang_up_on_either_side_reaches_the_other_after_the_last_words() {
    for leaving in [0, 1] {
        let (_bridge, listeners, mut peers) = bridged();
        peers.swap(0, leaving);
        let [mut leaver, mut other] = peers;
        leaver.say("37  10 37");
        drop(leaver);
        other.hear("37 10 37");
        assert_eq!(other.0.read(&mut [0]).unwrap(), 0);
        // Both are called again, and the hang-up does not come back to end the new call.
        let [mut near, mut far] = listeners.each_ref().map(Peer::accept);
        far.0.set_nonblocking(true).unwrap();
        wait_for("a bid to cross", || {
            near.say("2D");
            matches!(far.0.read(&mut [0]), Ok(1))
        });
    }
}

#[test]
fn a_multileaving_station_is_named() {
    let (listener, line) = Peer::listen();
    let line = format!("{line},wire=bare");
    let mut receiver = Process::start(&mut oldwire(&["bsc", "receive", "--line", &line]));
    let mut peer = Peer::accept(&listener);
    peer.say("32 32 01 2D");
    receiver.wait_for_output("HASP multileaving");
    peer.say("32 32 01 2D");
    assert!(!receiver.wait().success());
}
