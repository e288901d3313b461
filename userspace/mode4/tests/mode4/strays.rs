//! Replies that come late, second copies, and echoes of diagnostic writes that were never sent.

use oldwire_mode4::Options;
use oldwire_mode4::op::{control, read};
use oldwire_station::{Request, Side};

use crate::bench::*;

const DISPLAY: &str = "7A:61,display";
const HELLO: &str = "HELLO\x1bB";
/// The place of the message type in a transmission.
const TYPE_AT: usize = 7;

fn poll(reply: Vec<u8>) -> (Vec<u8>, Vec<u8>) {
    (frame(0x61, POLL, ""), reply)
}

fn write(reply: Vec<u8>) -> (Vec<u8>, Vec<u8>) {
    (frame(0x71, WRITE, HELLO), reply)
}

fn nothing() -> Vec<u8> {
    frame(0x61, REJECT, "")
}

fn acknowledge() -> Vec<u8> {
    frame(0x71, ACK, "")
}

/// Writes HELLO to a scripted terminal, and gives the messages that the control station then has.
#[track_caller]
fn hello(script: Vec<(Vec<u8>, Vec<u8>)>) -> Vec<String> {
    let mut rig = scripted(Options::default(), script);
    let (display, _) = rig.near.open(DISPLAY).unwrap();
    delivered(rig.call(display, Request::send("HELLO")));
    rig.run_for(5 * SECOND);
    assert_eq!(rig.far.0.len(), 0);
    let rescue = || rig.call(display, Request::receive().with_code(read::RESCUE));
    let outcomes = std::iter::repeat_with(rescue).take_while(|outcome| outcome.is_delivered());
    outcomes
        .map(|outcome| String::from_utf8(outcome.data).unwrap())
        .collect()
}

#[test]
fn rejects_from_before_a_write_do_not_have_it_sent_again() {
    for overdue in 0..3 {
        let mut script = vec![poll(Vec::new()); overdue];
        // After a miss the line is left to fall quiet, and then polled afresh.
        script.extend(vec![poll(nothing()); 1 + overdue.min(1)]);
        script.push(write(Vec::new()));
        // Those that are overdue, and one second copy.
        script.extend(vec![poll(nothing()); overdue + 1]);
        script.push(poll(frame(0x71, REJECT, "")));
        assert!(hello(script).is_empty());
    }
}

#[test]
fn the_late_reject_of_a_write_does_not_make_a_read_seem_new() {
    let mine = || poll(frame(0x61, READ, "MINE\x1bB"));
    let script = [mine(), write(Vec::new()), poll(nothing()), mine()];
    assert_eq!(
        hello([&script[..], &[write(acknowledge())]].concat()),
        ["MINE"]
    );
}

#[test]
fn a_read_that_crosses_the_write_which_resets_it_is_kept() {
    let replies = [frame(0x61, READ, "MINE\x1bB"), acknowledge()].concat();
    assert_eq!(hello(vec![poll(nothing()), write(replies)]), ["MINE"]);
}

#[test]
fn the_echo_of_a_write_that_damage_made_diagnostic_is_no_message() {
    let echo = || frame(0x61, READ, HELLO);
    let script = vec![
        poll(nothing()),
        write(echo()),
        poll(echo()),
        poll(echo()),
        write(acknowledge()),
    ];
    assert!(hello(script).is_empty());
}

#[test]
fn a_read_with_neither_text_nor_e_code_is_no_message() {
    let script = vec![poll(frame(0x61, READ, "")), write(acknowledge())];
    assert!(hello(script).is_empty());
}

#[test]
fn our_terminal_does_not_echo_a_poll_or_a_write_whose_type_was_damaged() {
    let mut lone = standard().lone();
    for (mti, text) in [(POLL, ""), (WRITE, E1), (WRITE, "AB"), (CLEAR_WRITE, HELLO)] {
        let mut message = frame(0x61, mti, text);
        message[TYPE_AT] = 0x80 | DIAGNOSTIC;
        assert_eq!(lone.say(&message), frame(0x61, ERROR, ""));
        lone.expect((0x61, POLL, ""), (0x61, REJECT, ""));
    }
}

#[test]
fn a_damaged_diagnostic_write_leaves_the_operators_message() {
    let mut lone = standard().lone();
    let keys = Request::control(control::KEYS, "A\x1bB");
    operate_now(&mut lone.terminal, "7A:61", keys);
    lone.expect((0x61, POLL, ""), (0x61, READ, "A\x1bB"));
    let mut message = frame(0x61, DIAGNOSTIC, "ABC");
    message[TYPE_AT + 1] ^= 1;
    assert_eq!(lone.say(&message), frame(0x61, ERROR, ""));
    lone.expect((0x61, POLL, ""), (0x61, READ, "A\x1bB"));
}

#[test]
fn a_write_that_comes_again_before_its_acknowledge_has_left_is_rejected_once() {
    let mut lone = standard().with(|b| b.copy_time = SECOND / 1000).lone();
    let write = frame(0x71, WRITE, HELLO);
    assert_eq!(lone.say(&write), acknowledge());
    // Its 13 characters, with four SYNs and a pad.
    lone.wait(SECOND * 18 / 1000);
    assert_eq!(lone.say(&write), frame(0x71, REJECT, ""));
    assert_eq!(lone.say(&write), acknowledge());
    // A control station that keeps no sequence bit means this one.
    lone.wait(SECOND * 19 / 1000);
    assert_eq!(lone.say(&write), acknowledge());
    let shown = lines(&screen(&mut lone.terminal));
    assert_eq!(shown.matches("HELLO").count(), 3);
}

#[test]
fn with_no_bit_rate_no_write_is_taken_for_a_copy() {
    let write = frame(0x71, WRITE, HELLO);
    let replies = standard().lone().say(&write.repeat(2));
    assert_eq!(replies, acknowledge().repeat(2));
}

#[test]
fn a_line_that_doubles_every_write_shows_each_once() {
    let mut build = standard().with(|b| b.line.bit_rate = 9600);
    build.copy_time = build.line.character_time();
    let mut pair = build.pair();
    pair.rig.set_faults(|sent| {
        if sent.from == Side::Near && sent.bytes[TYPE_AT] == 0x80 | WRITE {
            sent.bytes.extend_from_within(..);
        }
    });
    for _ in 0..3 {
        delivered(pair.call(DISPLAY, Request::send("SAME")));
    }
    pair.rig.run_for(SECOND);
    assert_eq!(pair.shown("7A:61"), ["SAME"; 3]);
}

#[test]
fn a_late_status_is_not_taken_for_the_configuration() {
    let status = frame(0x60, READ, "@EM@@@@@@@@@@@@@");
    let configuration = frame(0x60, READ, " 0)@@@@@@@@@@@@@");
    let script = [
        (frame(0x60, STATUS, ""), Vec::new()),
        (frame(0x60, CONFIGURATION, ""), status),
        (frame(0x60, CONFIGURATION, ""), configuration),
    ];
    let mut rig = scripted(oldwire_mode4::Options::default(), script);
    let (station, _) = rig.near.open("7A").unwrap();
    let ask = |code| Request::control(code, []);
    let first = rig
        .near
        .request(station, ask(oldwire_mode4::op::control::STATUS));
    let second = rig
        .near
        .request(station, ask(oldwire_mode4::op::control::CONFIGURATION));
    rig.near
        .with(|station, cx| oldwire_station::Station::cancel(station, cx, first));
    assert_eq!(delivered(rig.wait(second)).data, b" 0)@@@@@@@@@@@@@");
}
