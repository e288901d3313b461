//! Against Hercules' 2703, which no one here wrote. The EBCDIC is spelt out, not converted.

use std::fs;

use oldwire_client::Line;
use oldwire_client::dcs1c::{
    self, Bisync, Code, CodePage, Decoding, Document, Layout, Peer, Spool,
};
use tempfile::TempDir;

use crate::common::*;
use crate::guest::Ccw::Read;
use crate::guest::{Ccw, Guest, write};
use crate::jes2;

const ACK0: &str = "10 70";
const ACK1: &str = "10 61";
const DECK: &str = "//HELLO JOB\nA\nA\nA\nA\nA\nlast 7\n";
const CARDS: [&str; 7] = [
    "61 61 C8 C5 D3 D3 D6 40 D1 D6 C2",
    "C1",
    "C1",
    "C1",
    "C1",
    "C1",
    "93 81 A2 A3 40 F7",
];

/// Cards of 80 columns, each followed by `separator`.
fn cards(cards: &[&str], separator: &str) -> String {
    let padded = |card: &&str| {
        format!(
            "{card}{}{separator}",
            " 40".repeat(80 - card.split(' ').count())
        )
    };
    cards.iter().map(padded).collect::<Vec<_>>().join(" ")
}

/// Runs `bsc send` on a file that holds `content`.
fn send(line: &str, content: impl AsRef<[u8]>, options: &[&str]) {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("deck");
    fs::write(&path, content).unwrap();
    succeeds(
        oldwire(&["bsc", "send", "--line", line])
            .args(options)
            .arg(path),
    );
}

/// Acknowledges a bid and two blocks, and then runs `rest`. Only a test that keeps its connection
/// open can count on a READ of the closing EOT.
fn two_block_receiver(rest: Option<Ccw>) -> Guest {
    let program = [Read, write(ACK0), Read, write(ACK1), Read, write(ACK0)];
    Guest::start(&program.into_iter().chain(rest).collect::<Vec<_>>())
}

#[test]
fn hercules_stores_a_deck() {
    let guest = two_block_receiver(None);
    send(&guest.line, DECK, &[]);
    let blocks = [
        format!("02 {} 26", cards(&CARDS[..6], " 1E")),
        format!("02 {} 03", cards(&CARDS[6..], " 1E")),
    ];
    assert_eq!(guest.stored(), ["2D", &blocks[0], &blocks[1]]);
}

#[test]
fn hercules_stores_a_transparent_deck() {
    let guest = two_block_receiver(None);
    send(&guest.line, DECK, &["--transparent"]);
    let blocks = [
        format!("10 02 {} 10 26", cards(&CARDS[..6], "")),
        format!("10 02 {} 10 03", cards(&CARDS[6..], "")),
    ];
    assert_eq!(guest.stored(), ["2D", &blocks[0], &blocks[1]]);
}

#[test]
fn hercules_gets_a_binary_block_again_after_nak_and_is_asked_after_wack() {
    let guest = Guest::start(&[
        Read,
        write(ACK0),
        Read,
        write("3D"),
        Read,
        write("10 6B"),
        Read,
        write(ACK1),
    ]);
    send(
        &guest.line,
        [0x10, 0x03, 0x32, 0x10, 0x10, 0xFF],
        &["--as", "binary"],
    );
    let block = "10 02 10 03 32 10 10 FF 10 03";
    assert_eq!(guest.stored(), ["2D", block, block, "2D"]);
}

fn receive(program: &[Ccw]) -> (String, Vec<String>) {
    let guest = Guest::start(program);
    (
        succeeds(&mut oldwire(&["bsc", "receive", "--line", &guest.line])),
        guest.stored(),
    )
}

#[test]
fn hercules_sends_a_deck() {
    let first = write(&format!("02 {} 26", cards(&CARDS[..6], " 1E")));
    let last = write("02 93 81 A2 A3 40 F7 1D 4A 03");
    let (deck, replies) = receive(&[
        write("2D"),
        Read,
        first,
        Read,
        write("02 2D"),
        Read,
        last,
        Read,
        write("37"),
    ]);
    assert_eq!(deck, DECK);
    assert_eq!(replies, [ACK0, ACK1, "3D", ACK0]);
}

#[test]
fn hercules_sends_a_transparent_deck() {
    let text = |part| write(&format!("10 02 {}", cards(part, "")));
    let (first, last) = (text(&CARDS[..6]), text(&CARDS[6..]));
    let (deck, replies) = receive(&[
        write("2D"),
        Read,
        first,
        write("10 26"),
        Read,
        last,
        write("10 03"),
        Read,
        write("37"),
    ]);
    assert_eq!(deck, DECK);
    assert_eq!(replies, [ACK0, ACK1, ACK0]);
}

#[test]
fn hercules_polls_and_selects_a_tributary() {
    let (poll, select) = (write("37 C1 C1 2D"), write("37 E1 E1 2D"));
    let guest = Guest::start(&[poll, Read, write(ACK1)]);
    send(&guest.line, "HELLO", &["--tributary", "C1C1", "--trim"]);
    let stored = guest.stored();
    assert_eq!(stored, ["02 C8 C5 D3 D3 D6 1E 03"]);

    let guest = Guest::start(&[select, Read, write("02 C8 C9 03"), Read, write("37")]);
    let text = succeeds(&mut oldwire(&[
        "bsc",
        "receive",
        "--tributary",
        "C1C1",
        "--line",
        &guest.line,
    ]));
    assert_eq!(
        (text.as_str(), guest.stored()),
        ("HI\n", vec![ACK0.to_owned(), ACK1.to_owned()])
    );
}

#[test]
fn a_terminal_on_line_bits_reaches_hercules_through_the_bridge() {
    let (guest, port) = (two_block_receiver(Some(Read)), free_port());
    let near = format!("listen:{port},wire=bits");
    let mut bridge = Process::start(&mut oldwire(&[
        "bsc",
        "bridge",
        "--line",
        &near,
        "--to",
        &guest.line,
    ]));
    bridge.wait_for_output("the line is up");
    send(
        &format!("tcp:127.0.0.1:{port},wire=bits"),
        DECK,
        &["--format", "2780", "--trim", "--block-records", "6"],
    );
    let first = format!("02 {} 19 {}26", CARDS[0], "1F C1 19 ".repeat(5));
    assert_eq!(
        guest.stored(),
        ["2D", &first, &format!("02 {} 19 03", CARDS[6]), "37"]
    );
}

#[test]
fn the_example_script_dials_hercules_from_the_phone_book() {
    let guest = Guest::start(&[Read, write(ACK0), Read, write(ACK1)]);
    let number = format!("555-0100={}", guest.line);
    let mut run = oldwire(&[
        "dcs",
        "run",
        "--line",
        "dial",
        "--receive-timer",
        "60s",
        "--phone",
        &number,
    ]);
    succeeds(run.arg(repository("examples/dial.dcs")));
    assert_eq!(guest.stored(), ["2D", "02 C8 C5 D3 D3 D6 03"]);
}

/// No client receives until the last deck is in, so the host has output waiting at every bid.
#[test]
fn a_hundred_decks_reach_a_host_that_bids_too_and_its_output_comes_back() {
    let guest = jes2::start(&["02 27 61 D6 D3 C4 1E 26", "02 03"]);
    let line = Line::open::<Bisync>(&guest.line).unwrap();
    let mut host = line.connect::<Bisync>(&Peer::OtherEnd).unwrap();
    let layout = Layout::new(CodePage::usual(Code::Ebcdic));
    let decks: Vec<String> = (1..=100)
        .map(|job| format!("//JOB{job} JOB\n{}", "CARD\n".repeat(job % 14)))
        .collect();
    for (index, deck) in decks.iter().enumerate() {
        let sign_on = if index == 0 {
            "/*SIGNON       REMOTE1\n"
        } else {
            ""
        };
        let document = Document::text(layout.clone(), format!("{sign_on}{deck}")).unwrap();
        dcs1c::send_document(&mut host, &document, None, |_| {}).unwrap();
    }
    for expected in ["OLD\n"]
        .into_iter()
        .chain(decks.iter().map(String::as_str))
    {
        let mut spool = Spool::new(Vec::new(), &layout, Decoding::Text, ".".as_ref()).unwrap();
        dcs1c::receive_document(&mut host, &mut spool, Some(PATIENCE), |_| {}).unwrap();
        assert_eq!(String::from_utf8(spool.into_store()).unwrap(), expected);
    }
}
