//! Modes 4A and 4B, and asynchronous lines.

use oldwire_mode4::op::control;
use oldwire_mode4::{ControlStation, Dialect, Model, Options, engine_config};
use oldwire_station::engine::Wire;
use oldwire_station::{Cause, Request, Rig, Side};

use crate::bench::*;

fn session(build: &Build) -> Pair {
    let mut pair = build.pair();
    pair.types("7A:61", "LOGIN");
    let typed: &[u8] = match build.terminal.dialect {
        Dialect::DtCyber => b"LOGIN\n",
        _ => b"LOGIN",
    };
    assert_eq!(pair.call("7A:61", Request::receive()).data, typed);
    delivered(pair.call("7A:61", Request::send("READY\n")));
    let deck = format!("JOB.\n~eor\n{}~eof\n", "DATA 1\n".repeat(30));
    pair.types("7A:63", &deck);
    let (reader, mut cards) = (pair.open("7A:63"), Vec::new());
    while !cards.ends_with(b"~eof\n") {
        cards.extend(delivered(pair.rig.call(reader, Request::receive())).data);
    }
    assert_eq!(cards, deck.as_bytes());
    let listing = "A LINE OF 20 LETTERS\n".repeat(100);
    delivered(pair.call("7A:62", Request::send(&listing[..])));
    assert_eq!(pair.paper.text(), listing);
    assert_eq!(pair.shown("7A:61"), ["READY\n"]);
    pair
}

#[test]
fn a_whole_session_runs_in_every_dialect_and_on_every_wire() {
    for dialect in [Dialect::C, Dialect::B, Dialect::A, Dialect::ABcd] {
        for wire in [Wire::Full, Wire::Bare, Wire::Bits] {
            session(&Build::new(dialect).with(|b| b.line.wire = wire));
        }
    }
}

#[test]
fn our_two_ends_of_dtcybers_dialect_repeat_no_read() {
    let mut pair = session(&Build::new(Dialect::DtCyber));
    let station = pair.open("7A");
    let receive = pair.rig.near.request(station, Request::receive());
    pair.rig.run_for(5 * SECOND);
    assert_eq!(pair.rig.near.take_outcome(receive), None);
}

#[test]
fn a_200_uts_keyboard_is_freed_by_e4_but_not_by_a_write_with_no_e_code() {
    for (text, locked) in [("READY\x1b\"", false), ("READY", true)] {
        let mut lone = Build::new(Dialect::A).lone();
        operate(&mut lone.terminal, "7A:61", Request::send("A"));
        lone.say(&frame(0x60, POLL, ""));
        lone.expect((0x71, WRITE, text), (0x71, ACK, ""));
        assert_eq!(screen(&mut lone.terminal).is_locked(), locked);
    }
}

#[test]
fn an_asynchronous_line_has_no_syn() {
    let mut pair = session(&standard().with(|b| b.line = engine_config(true)));
    assert!(
        pair.rig
            .take_sent(Side::Near)
            .starts_with(&frame(0x60, POLL, "")[4..])
    );
}

#[test]
fn mode_4a_has_one_address_and_chooses_its_device_by_e_code() {
    let sent = session(&Build::new(Dialect::ABcd)).sent(Side::Near);
    assert!(
        sent.iter()
            .all(|m| m == "7A:60/0 poll" || (m.starts_with("7A:61/") && m.contains("write")))
    );
    let codes: String = sent
        .iter()
        .filter(|m| m.contains("write"))
        .map(|m| m.chars().last().unwrap())
        .collect();
    assert_eq!(codes, "1133312221");
}

#[test]
fn a_200_uts_operator_can_intervene_in_a_listing() {
    let mut pair = Build::new(Dialect::A)
        .with(|b| b.mechanism.speed = 300)
        .pair();
    let (printer, text) = (pair.open("7A:62"), "A LINE OF THE LISTING\n".repeat(200));
    let send = pair.rig.near.request(printer, Request::send(&text[..]));
    pair.rig.run_for(5 * SECOND);
    pair.types("7A:61", "STATUS");
    assert_eq!(pair.call("7A:61", Request::receive()).data, b"STATUS");
    delivered(pair.rig.wait(send));
    assert_eq!(pair.paper.text(), text);
    assert!(!screen(&mut pair.rig.far).is_locked());
}

#[test]
fn a_200_ut_or_216_gets_syns_after_a_clear_write() {
    let text = format!("{}A{E1}", "\x16".repeat(14));
    let script = [
        ((0x60, POLL, ""), (0x60, REJECT, "")),
        ((0x71, CLEAR_WRITE, &text[..]), (0x71, ACK, "")),
    ];
    delivered(play(
        Options::new(Dialect::A, Model::Cdc714),
        "7A:61",
        Request::send("A").with_arg(2),
        &script,
    ));
    assert_eq!(Options::new(Dialect::B, Model::Cdc216).fill, 14);
}

#[test]
fn mode_4b_asks_for_status_with_etb_and_no_dialect_sends_what_it_lacks() {
    let request = |code| Request::control(code, []);
    let script = [((0x61, 0x17, ""), (0x61, READ, "E"))];
    let outcome = play(
        Options::new(Dialect::B, Model::Cdc216),
        "7A:61",
        request(control::STATUS),
        &script,
    );
    assert_eq!((outcome.arg, &outcome.data[..]), (2, &b"E"[..]));
    let lacking = [
        (Dialect::A, Model::Cdc714, control::STATUS),
        (Dialect::B, Model::Cdc216, control::CONFIGURATION),
        (Dialect::B, Model::Cdc714, control::DISCONNECT),
        (Dialect::B, Model::Cdc714, control::LOAD),
        (Dialect::DtCyber, Model::Cdc714, control::ALERT),
    ];
    for (dialect, model, code) in lacking {
        assert_eq!(
            play(Options::new(dialect, model), "7A", request(code), &[]).cause,
            Cause::UNSUPPORTED
        );
    }
}

#[test]
fn stations_of_one_line_can_speak_different_dialects() {
    let build = Build::new(Dialect::ABcd);
    let station = ControlStation::new(Options::default()).with_station(0x7A, build.control.clone());
    let paper = Paper::default();
    let mut rig = Rig::new(station, build.line, build.terminal(&paper));
    let (printer, _) = rig.near.open("7A:62").unwrap();
    delivered(rig.call(printer, Request::send("BCD\n")));
    assert_eq!(paper.text(), "BCD\n");
    assert!(rig.near.open("7A:64").is_err() && rig.near.open("7B:64").is_ok());
}
