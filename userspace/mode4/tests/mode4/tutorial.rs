//! The numbered exchanges of the standard's tutorial, 1 to 42.
//!
//! Each is played twice: our control station against a script, and a script against our terminal.

use oldwire_mode4::op::control;
use oldwire_mode4::{Options, Pacing};
use oldwire_station::{Outcome, Request};

use crate::bench::*;

/// Status words of a printer: b1 exists, b2 read request, b3 not busy, b4 ready, b5 error, b7 not b6.
const IDLE: &str = "M";
const IDLE_WITH_READ: &str = "O";
const READY: &str = "I";
const READY_WITH_READ: &str = "K";
const FULL: &str = "A";
const LOST: &str = "U";
const LOST_WITH_READ: &str = "W";

const A: &str = "AAAA\x1b ";
const B: &str = "BBBB\x1b ";
const C: &str = "CCCC\x1b ";
const D: &str = "DDDD\x1b ";

/// Prints `text` in blocks of four characters, on a terminal whose stored bit is 1.
#[track_caller]
fn print(pacing: Pacing, text: &str, parts: &[&[Line<'_>]]) -> Outcome {
    let mut options = Options::default();
    (options.device.pacing, options.device.buffer) = (pacing, Some(6));
    let available = match pacing {
        Pacing::Status => ((0x72, STATUS, ""), (0x72, READ, IDLE)),
        _ => ((0x72, POLL, ""), (0x72, READ, E3)),
    };
    let reserve = [((0x62, ALERT, ""), (0x72, ACK, "")), available];
    let script = [&reserve, &parts.concat()[..]].concat();
    delivered(play(options, "7A:62,printer", Request::send(text), &script))
}

/// A printer that takes a second over each block.
fn terminal() -> Lone {
    standard().with(|build| build.mechanism.speed = 4).lone()
}

const LINES_1_TO_6: &[Line<'_>] = &[write(0x62, A), poll(0x62, E3), write(0x72, B)];

#[test]
fn lines_1_to_8_load_both_buffers() {
    let busy_then_free = [poll(0x72, ""), poll(0x72, E3)];
    let end = [write(0x62, E2), poll(0x62, E3), write(0x72, E1)];
    print(
        Pacing::Poll,
        "AAAABBBB",
        &[LINES_1_TO_6, &busy_then_free, &end],
    );

    let mut lone = terminal();
    lone.replay(LINES_1_TO_6);
    lone.replay(&busy_then_free[..1]);
    lone.wait(SECOND);
    lone.replay(&busy_then_free[1..]);
    assert_eq!(lone.paper.text(), "AAAA");
}

#[test]
fn line_4_with_e2_has_the_first_buffer_sent_again() {
    let lost = [write(0x62, A), poll(0x62, E2)];
    let again = [alert(0x62), poll(0x62, E3), write(0x72, A), poll(0x72, E3)];
    let end = [write(0x62, E2), poll(0x62, E3), write(0x72, E1)];
    assert_eq!(print(Pacing::Poll, "AAAA", &[&lost, &again, &end]).arg, 1);

    let mut lone = terminal();
    lone.switch("7A:62", control::JAM);
    lone.replay(&lost);
    lone.switch("7A:62", control::START);
    lone.replay(&again);
    lone.wait(SECOND);
    assert_eq!(lone.paper.text(), "AAAA");
}

#[test]
fn line_8_with_e2_loses_both_buffers() {
    let again = [poll(0x72, E2), alert(0x72), poll(0x72, E3)];
    let end = [
        poll(0x72, E3),
        write(0x62, E2),
        poll(0x62, E3),
        write(0x72, E1),
    ];
    let outcome = print(
        Pacing::Poll,
        "AAAABBBB",
        &[LINES_1_TO_6, &again, LINES_1_TO_6, &end],
    );
    assert_eq!(outcome.arg, 2);
    assert!(outcome.note.contains("may appear twice"));

    let mut lone = terminal();
    lone.replay(LINES_1_TO_6);
    lone.switch("7A:62", control::JAM);
    lone.switch("7A:62", control::START);
    lone.replay(&again);
    lone.wait(5 * SECOND);
    assert_eq!(lone.paper.text(), "");
}

#[test]
fn line_8_is_rejected_for_as_long_as_a_stopped_printer_keeps_its_buffers() {
    let mut lone = terminal();
    lone.replay(LINES_1_TO_6);
    lone.switch("7A:62", control::STOP);
    lone.wait(60 * SECOND);
    lone.replay(&[poll(0x72, ""), poll(0x72, "")]);
    lone.switch("7A:62", control::START);
    lone.wait(2 * SECOND);
    lone.replay(&[poll(0x72, E3)]);
    assert_eq!(lone.paper.text(), "AAAABBBB");
}

#[test]
fn an_e3_once_sent_stays_and_the_e2_follows_the_next_write_which_is_discarded() {
    let mut lone = terminal();
    lone.replay(&LINES_1_TO_6[..2]);
    lone.switch("7A:62", control::JAM);
    lone.switch("7A:62", control::START);
    lone.replay(&[poll(0x62, E3), write(0x72, B), poll(0x72, E2)]);
    lone.wait(5 * SECOND);
    assert_eq!(lone.paper.text(), "");
}

#[test]
fn lines_9_to_20_each_e3_vouches_for_the_write_before_the_last() {
    let steady = [
        [write(0x62, C), poll(0x62, E3)],
        [write(0x72, D), poll(0x72, E3)],
        [write(0x62, A), poll(0x62, E3)],
    ];
    let end = [write(0x72, E2), poll(0x72, E3), write(0x62, E1)];
    let script = [LINES_1_TO_6, &[poll(0x72, E3)], &steady.concat(), &end];
    print(Pacing::Poll, "AAAABBBBCCCCDDDDAAAA", &script);

    let mut lone = terminal();
    lone.replay(LINES_1_TO_6);
    lone.wait(SECOND);
    for (lines, printed) in steady
        .iter()
        .zip(["AAAABBBB", "AAAABBBBCCCC", "AAAABBBBCCCCDDDD"])
    {
        lone.replay(&[lines[0], poll(lines[0].0.0, "")]);
        lone.wait(SECOND);
        lone.replay(&lines[1..]);
        assert_eq!(lone.paper.text(), printed);
    }
}

#[test]
fn lines_21_to_28_pace_by_status_with_no_dummy_write() {
    for line_24 in [IDLE, READY] {
        let start = [write(0x62, A), status(0x62, line_24), write(0x72, B)];
        let end = [
            status(0x72, FULL),
            status(0x72, READY),
            status(0x72, IDLE),
            write(0x62, E1),
        ];
        print(Pacing::Status, "AAAABBBB", &[&start, &end]);
    }

    let mut lone = terminal();
    lone.replay(&[write(0x62, A), status(0x62, READY_WITH_READ)]);
    lone.replay(&[write(0x72, B), status(0x72, FULL)]);
    lone.wait(SECOND);
    lone.replay(&[status(0x72, READY_WITH_READ)]);
    lone.wait(SECOND);
    lone.replay(&[status(0x72, IDLE_WITH_READ)]);
}

#[test]
fn lines_24_and_28_with_lost_data_go_back_to_line_21() {
    let at_24 = [
        write(0x62, A),
        status(0x62, LOST),
        alert(0x62),
        status(0x62, IDLE),
    ];
    let at_28 = [
        write(0x72, A),
        status(0x72, READY),
        write(0x62, B),
        status(0x62, LOST),
    ];
    let again = [
        alert(0x62),
        status(0x62, IDLE),
        write(0x72, A),
        status(0x72, READY),
    ];
    let end = [write(0x62, B), status(0x62, IDLE), write(0x72, E1)];
    assert_eq!(
        print(Pacing::Status, "AAAABBBB", &[&at_24, &at_28, &again, &end]).arg,
        3
    );
}

#[test]
fn lines_29_to_36_a_write_does_not_clear_lost_data_and_an_alert_does() {
    let start = [
        write(0x62, A),
        status(0x62, READY),
        write(0x72, B),
        status(0x72, LOST),
    ];
    let again = [
        alert(0x72),
        status(0x72, IDLE),
        write(0x62, A),
        status(0x62, READY),
    ];
    let end = [write(0x72, B), status(0x72, IDLE), write(0x62, E1)];
    print(Pacing::Status, "AAAABBBB", &[&start, &again, &end]);

    let mut lone = terminal();
    lone.replay(&[write(0x62, A), status(0x62, READY_WITH_READ)]);
    lone.switch("7A:62", control::JAM);
    lone.switch("7A:62", control::START);
    lone.replay(&[write(0x72, B), status(0x72, LOST_WITH_READ)]);
    lone.replay(&[alert(0x72), status(0x72, IDLE_WITH_READ)]);
}

#[test]
fn lines_37_to_42_ask_for_status_when_a_poll_is_rejected() {
    let both = [poll(0x72, ""), status(0x72, FULL)];
    let end = [
        poll(0x72, E3),
        write(0x62, E2),
        poll(0x62, ""),
        status(0x62, IDLE),
        write(0x72, E1),
    ];
    print(Pacing::Both, "AAAABBBB", &[LINES_1_TO_6, &both, &end]);

    let mut lone = terminal();
    lone.replay(LINES_1_TO_6);
    lone.replay(&both);
}

#[test]
fn a_dummy_write_brings_the_status_of_the_last_buffer_and_e1_brings_no_read() {
    let mut lone = terminal();
    lone.replay(&[
        write(0x62, A),
        poll(0x62, E3),
        write(0x72, E2),
        poll(0x72, ""),
    ]);
    lone.wait(SECOND);
    lone.replay(&[poll(0x72, E3), write(0x62, E1), poll(0x62, "")]);
    assert_eq!(lone.paper.text(), "AAAA");
}

#[test]
fn a_single_buffer_needs_no_dummy_write() {
    let mut options = Options::default();
    (options.device.double_buffered, options.device.reserve) = (Some(false), false);
    let script = [
        poll(0x62, ""),
        write(0x72, A),
        poll(0x72, ""),
        poll(0x72, E3),
        write(0x62, E1),
    ];
    delivered(play(
        options,
        "7A:62,printer",
        Request::send("AAAA"),
        &script,
    ));

    let slow = |b: &mut Build| (b.mechanism.speed, b.mechanism.double_buffered) = (4, false);
    let mut lone = standard().with(slow).lone();
    lone.replay(&script[..3]);
    lone.expect((0x62, WRITE, B), (0x72, REJECT, ""));
    lone.wait(SECOND);
    lone.replay(&script[3..]);
}
