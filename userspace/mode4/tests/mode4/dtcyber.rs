//! DtCyber's terminal: a recorded session, and its departures from the standard.

use oldwire_mode4::op::control;
use oldwire_mode4::{ControlStation, Dialect, Model, Options};
use oldwire_station::{Request, Rig, Status};
use oldwire_text::parse_hex;

use crate::bench::*;

fn rig(script: impl IntoIterator<Item = (Vec<u8>, Vec<u8>)>) -> Rig<ControlStation, Script> {
    let mut options = Options::new(Dialect::DtCyber, Model::Cdc714);
    options.retries = 1;
    scripted(options, script)
}

#[test]
fn the_recorded_login_deck_and_listing_play_again_byte_for_byte() {
    let lines = include_str!("dtcyber.trace")
        .lines()
        .filter(|line| !line.starts_with('#'));
    let transmissions: Vec<_> = lines.map(|line| parse_hex(&line[2..]).unwrap()).collect();
    let mut rig = rig(transmissions
        .chunks(2)
        .map(|pair| (pair[0].clone(), pair[1].clone())));
    let [station, display, printer, reader] =
        ["7A", "7A:61", "7A:62", "7A:63"].map(|address| rig.near.open(address).unwrap().0);
    let mut call =
        |endpoint, request| String::from_utf8(delivered(rig.call(endpoint, request)).data).unwrap();
    let (probe, flush) = (
        Request::control(control::PROBE, []),
        Request::control(control::FLUSH, []),
    );

    call(station, probe.clone());
    assert_eq!(call(station, Request::receive()), "LOGIN,GUEST,GUEST\n");
    call(station, flush.clone());
    // The true LPC of the first is 01. The terminal showed both.
    call(display, Request::send("READY A4\n"));
    call(display, Request::send("SEND YOUR DECK\n"));

    call(reader, probe.clone());
    let deck = call(reader, Request::receive()) + &call(reader, Request::receive());
    let data: String = (1..12).map(|n| format!("DATA {n}\n")).collect();
    assert_eq!(deck, format!("JOB.\nFTN.\n~eor\n{data}~eof\n"));
    call(reader, flush);
    call(station, probe);
    assert_eq!(call(station, Request::receive()), "READ\n");

    // The terminal's spool file held this, with its carriage control.
    let line = |n: usize| format!("{n:020}{:gap$}A+B=(C*D)/E, LINE {n}.\n", "", gap = n + 10);
    call(
        printer,
        Request::send(format!(
            "\x0cJOB     OUTPUT\n{}",
            (1..=30).map(line).collect::<String>()
        )),
    );
    assert_eq!(rig.far.0.len(), 0);
}

const POLL_60: &str = "16161616 017ae0858362 ff";

const READ_HI: &str = "16161616 017ae01338b93ec28300";

fn script<const N: usize>(lines: [(&str, &str); N]) -> [(Vec<u8>, Vec<u8>); N] {
    lines.map(|(message, reply)| (parse_hex(message).unwrap(), parse_hex(reply).unwrap()))
}

#[test]
fn its_reads_settle_no_write_and_each_is_a_new_message() {
    let mut rig = rig([(frame(0x71, WRITE, "89>B"), Vec::new())]
        .into_iter()
        .chain(script([(POLL_60, READ_HI); 2])));
    let (display, _) = rig.near.open("7A:61").unwrap();
    assert_eq!(
        rig.call(display, Request::send("HI")).status,
        Status::Unknown
    );
    for _ in 0..2 {
        let receive = rig.near.request(display, Request::receive());
        assert_eq!(rig.near.take_outcome(receive).unwrap().data, b"HI");
    }
}

#[test]
fn a_read_that_comes_late_is_kept_since_it_will_not_come_again() {
    let mut rig = rig(script([(POLL_60, ""), (POLL_60, &READ_HI.repeat(2))]));
    let (display, _) = rig.near.open("7A:61").unwrap();
    delivered(rig.call(display, Request::control(control::PROBE, [])));
    for _ in 0..2 {
        let receive = rig.near.request(display, Request::receive());
        assert_eq!(rig.near.take_outcome(receive).unwrap().data, b"HI");
    }
}

#[test]
fn a_tab_or_a_character_that_bcd_lacks_keeps_its_column() {
    // The cards "A^B", "A<tab>B" and "C", as its translator leaves them.
    let cards = ["1\x002", "1\t2", "3"].map(|card| format!("{card:P<80}"));
    let mut read = frame(0x60, READ, &format!("{}>!", cards.concat()));
    read.splice(read.len() - 2.., [0]);
    let mut rig = rig([(frame(0x60, POLL, ""), read)]);
    let (reader, _) = rig.near.open("7A:63").unwrap();
    delivered(rig.call(reader, Request::control(control::PROBE, [])));
    let receive = rig.near.request(reader, Request::receive());
    let deck = rig.near.take_outcome(receive).unwrap().data;
    assert_eq!(deck, "A\u{FFFD}B\nA B\nC\n".as_bytes());
}

/// The replies are the bytes that DtCyber's own terminal gave.
#[test]
fn our_terminal_answers_as_it_does_whatever_follows_the_etx() {
    for after in ["", "00", "62 ff"] {
        let mut lone = Build::new(Dialect::DtCyber).lone();
        let typed = Request::send("LOGIN,GUEST,GUEST\n");
        operate(&mut lone.terminal, "7A:61", typed);
        let login = "017ae013232637b9255b3754b552d35b3754b552d33ed03ec28300";
        for (message, reply) in [
            ("017ae08583", login),
            ("017ae08583", "017ae0988300"),
            ("017af19126a23ed03ec283", "017af1868300"),
            ("017a600503", "017a70988300"),
        ] {
            let message = parse_hex(&format!("16161616 {message} {after}")).unwrap();
            let reply = parse_hex(&format!("16161616 {reply}")).unwrap();
            assert_eq!(lone.say(&message), reply, "{message:02x?}");
        }
    }
}

/// What our terminal answers, without parity. The bytes that are wanted are `rje-station`'s.
fn answer(lone: &mut Lone, device: u8, mti: u8, text: &str) -> Vec<u8> {
    let bytes = lone.say(&frame(device, mti, text));
    bytes.iter().map(|byte| byte & 0x7F).collect()
}

fn has(bytes: &[u8], wanted: &[u8]) -> bool {
    bytes.windows(wanted.len()).any(|part| part == wanted)
}

#[test]
fn our_terminal_ends_a_message_with_a_new_line() {
    let mut lone = Build::new(Dialect::DtCyber).lone();
    operate(&mut lone.terminal, "7A:61", Request::send("READ"));
    let read = answer(&mut lone, 0x60, POLL, "");
    assert!(has(&read, b"\x3E\x50\x3E\x42\x03"), "{read:02X?}");
}

#[test]
fn our_terminal_ends_a_deck_with_one_end_of_file_card() {
    for deck in ["JOB.\n", "JOB.\n~eof\n"] {
        let mut lone = Build::new(Dialect::DtCyber).lone();
        operate(&mut lone.terminal, "7A:63", Request::send(deck));
        answer(&mut lone, 0x71, WRITE, "\x3E\x21");
        let read = answer(&mut lone, 0x70, POLL, "");
        let ends = read.windows(2).filter(|pair| pair == b"\x3E\x56");
        assert_eq!(ends.count(), 1, "{read:02X?}");
    }
}

#[test]
fn our_terminal_acknowledges_a_diagnostic_write() {
    let mut lone = Build::new(Dialect::DtCyber).lone();
    let reply = answer(&mut lone, 0x71, 0x10, "\x31\x3E\x42");
    assert!(has(&reply, b"\x06\x03"), "{reply:02X?}");
}
