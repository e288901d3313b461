//! The 714, as its Mode 4B/C Interface Specification has it.

use oldwire_mode4::op::control;
use oldwire_mode4::{Dialect, Model, Options};
use oldwire_station::{Cause, Request};

use crate::bench::*;

fn keys(lone: &mut Lone, keys: &str) {
    let press = Request::control(control::KEYS, keys);
    delivered(operate_now(&mut lone.terminal, "7A:61", press));
}

#[test]
fn any_correct_write_unlocks_the_keyboard_unless_it_has_the_lock_code() {
    for (text, locked) in [("REPLY", false), ("", false), ("REPLY\x1b(", true)] {
        let mut lone = standard().lone();
        keys(&mut lone, "HI\x1bB");
        lone.expect((0x61, POLL, ""), (0x61, READ, "HI\x1bB"));
        lone.expect((0x71, WRITE, text), (0x71, ACK, ""));
        assert_eq!(screen(&mut lone.terminal).is_locked(), locked, "{text:?}");
    }
}

#[test]
fn a_reserved_printer_takes_the_control_stations_display_to_print() {
    let mut lone = standard().lone();
    lone.expect((0x62, ALERT, ""), (0x62, ACK, ""));
    lone.expect((0x62, POLL, ""), (0x62, READ, E3));
    lone.expect((0x71, CLEAR_WRITE, "\x1bCREPORT\x1bB"), (0x71, ACK, ""));
    lone.expect((0x61, WRITE, "NEXT\x1bB"), (0x61, ACK, ""));
    keys(&mut lone, "\x1bC");
    assert_eq!(lone.paper.text(), "REPORT\n");
}

#[test]
fn a_printer_takes_240_characters_of_data() {
    for (len, reply) in [(241, ERROR), (240, ACK)] {
        let write = "X".repeat(len) + E2;
        standard()
            .lone()
            .expect((0x62, WRITE, &write), (0x62, reply, ""));
    }
}

#[test]
fn station_status_gives_the_printer_buffers_and_a_714_10_has_one() {
    // b3 is set for Mode 4C, b4 to b6 are the count, and b7 is the complement of b6.
    for (model, word, second_write) in [
        (Model::Cdc714Model10, 0x4C, REJECT),
        (Model::Cdc714, 0x54, ACK),
        (Model::Cdc714Model20, 0x3C, ACK),
    ] {
        let mut build = standard();
        build.terminal.model = model;
        build.mechanism.speed = 1;
        let mut lone = build.lone();
        assert_eq!(lone.say(&frame(0x60, STATUS, ""))[8] & 0x7F, word);
        lone.expect((0x62, WRITE, "A\x1b "), (0x62, ACK, ""));
        lone.wait(SECOND / 10);
        lone.expect((0x62, WRITE, "B\x1b "), (0x62, second_write, ""));
    }
}

/// Prints two blocks of one character on a 714 whose paper runs out once, at the second.
fn print_through_lost_data(model: Model, station_status: Option<&str>, confirms: bool) {
    let configuration = "0)@@@@@@@@@@@@@";
    let confirm = |device| ((device, STATUS, ""), (device, READ, "O"));
    let mut script = vec![
        ((0x60, POLL, ""), (0x60, REJECT, "")),
        ((0x60, CONFIGURATION, ""), (0x60, READ, configuration)),
    ];
    script.extend(station_status.map(|word| ((0x60, STATUS, ""), (0x60, READ, word))));
    script.extend([
        ((0x62, ALERT, ""), (0x62, ACK, "")),
        ((0x62, POLL, ""), (0x62, READ, E3)),
        ((0x72, WRITE, "A\x1b "), (0x72, ACK, "")),
        ((0x72, POLL, ""), (0x72, READ, E3)),
    ]);
    script.extend(confirms.then(|| confirm(0x72)));
    script.extend([
        ((0x62, WRITE, "B\x1b "), (0x62, ACK, "")),
        ((0x62, POLL, ""), (0x62, READ, E2)),
        ((0x62, ALERT, ""), (0x62, ACK, "")),
        ((0x62, POLL, ""), (0x62, READ, E3)),
        ((0x72, WRITE, "B\x1b "), (0x72, ACK, "")),
        ((0x72, POLL, ""), (0x72, READ, E3)),
    ]);
    script.extend(confirms.then(|| confirm(0x72)));
    script.push(((0x62, WRITE, E1), (0x62, ACK, "")));
    let mut options = Options::new(Dialect::C, model);
    options.device.buffer = Some(3);
    assert_eq!(
        delivered(play(options, "7A:62", Request::send("AB"), &script)).arg,
        1
    );
}

#[test]
fn e3_from_a_single_buffer_means_printed() {
    print_through_lost_data(Model::Cdc714Model10, None, false);
    print_through_lost_data(Model::Cdc714, Some("H"), false);
    print_through_lost_data(Model::Cdc714, Some("@"), true);
}

#[test]
fn e3_from_a_busy_printer_whose_station_gives_no_count_vouches_for_nothing() {
    let script = [
        ((0x60, POLL, ""), (0x60, REJECT, "")),
        ((0x60, CONFIGURATION, ""), (0x60, READ, "0)@@@@@@@@@@@@@")),
        ((0x60, STATUS, ""), (0x60, READ, "@")),
        ((0x62, ALERT, ""), (0x62, ACK, "")),
        ((0x62, POLL, ""), (0x62, READ, E3)),
        ((0x72, WRITE, "A\x1b "), (0x72, ACK, "")),
        ((0x72, POLL, ""), (0x72, READ, E3)),
        ((0x72, STATUS, ""), (0x72, READ, "K")),
        ((0x62, WRITE, E2), (0x62, ACK, "")),
        ((0x62, POLL, ""), (0x62, READ, E3)),
        ((0x72, WRITE, E1), (0x72, ACK, "")),
    ];
    delivered(play(
        Options::default(),
        "7A:62",
        Request::send("A"),
        &script,
    ));
}

#[test]
fn a_terminal_with_64_characters_folds_the_rest_and_says_so() {
    let mut lone = standard().with(|b| b.terminal.capitals_only = true).lone();
    // Exists, not busy, and b5 for 64 characters.
    lone.expect((0x61, STATUS, ""), (0x61, READ, "\x55"));
    lone.expect((0x61, WRITE, "a{\x1bFb b"), (0x61, ACK, ""));
    keys(&mut lone, "c~");
    let expected = format!("A[{}BC", " ".repeat(64));
    assert_eq!(lines(&screen(&mut lone.terminal)), expected);
    lone.expect((0x62, WRITE, "z|\x1b "), (0x62, ACK, ""));
    assert_eq!(lone.paper.text(), "Z\\");
}

#[test]
fn a_terminal_with_64_characters_is_sent_capitals_and_nothing_that_it_would_change() {
    let mut options = Options::default();
    options.capitals_only = true;
    let script = [
        ((0x61, POLL, ""), (0x61, REJECT, "")),
        ((0x71, WRITE, "HI\x1bB"), (0x71, ACK, "")),
    ];
    delivered(play(
        options.clone(),
        "7A:61,display",
        Request::send("hi"),
        &script,
    ));
    let refusal = play(options, "7A:64,line-printer", Request::send("ok\nb{"), &[]);
    assert_eq!((refusal.cause, refusal.arg), (Cause::INVALID, 4));
}
