//! The 714, as its Mode 4B/C Interface Specification has it.

use oldwire_mode4::op::control;
use oldwire_mode4::{Dialect, Kind, Model, Options};
use oldwire_station::{Cause, Request};

use crate::bench::*;

#[test]
fn any_correct_write_unlocks_the_keyboard_unless_it_has_the_lock_code() {
    for (text, locked) in [("REPLY", false), ("", false), ("REPLY\x1b(", true)] {
        let mut lone = standard().lone();
        lone.press("HI\x1bB");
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
    lone.press("\x1bC");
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
    lone.press("c~");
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

/// The status request of Mode 4B.
const ETB: u8 = 0x17;

#[test]
fn a_station_poll_scans_the_devices_in_ascending_order() {
    let mut lone = standard().lone();
    lone.replay(&[poll(0x60, ""), alert(0x64), alert(0x62)]);
    lone.expect((0x60, POLL, ""), (0x62, READ, E3));
    lone.replay(&[poll(0x64, E3), poll(0x61, ""), write(0x72, E1)]);
    lone.expect((0x70, POLL, ""), (0x74, READ, E3));
}

#[test]
fn the_configuration_and_status_sequences_cover_141_to_157_octal() {
    let build = Build::new(Dialect::B).device(0o141, Kind::Display, "");
    let build = build.device(0o142, Kind::NonImpactPrinter, "");
    let mut lone = build.device(0o157, Kind::Printer, "").lone();
    for address in [0o140, 0o160] {
        lone.expect(
            (address, CONFIGURATION, ""),
            (0o140, READ, "0*@@@@@@@@@@@@)"),
        );
        // Two printer buffers; an idle display; two ready printers, whose words are the same.
        lone.expect((address, ETB, ""), (0o140, READ, "PEM@@@@@@@@@@@@M"));
    }
    let script = [configuration(0x60, "0*@@@@@@@@@@@@)")];
    let request = Request::control(control::DEVICES, []);
    let options = Options::new(Dialect::B, Model::Cdc714);
    let found = delivered(play(options, "7A", request, &script)).data;
    assert_eq!(found, [0, 0x61, 0x30, 0x62, 0x2A, 0x6F, 0x29]);
}

#[test]
fn the_displays_alert_sequence_waits_for_the_operators_send() {
    let sequence = [
        alert(0x61),
        poll(0x61, ""),
        poll(0x61, "GO\x1bB"),
        write(0x71, "TEXT\x1bB"),
    ];
    let mut lone = standard().lone();
    lone.replay(&sequence[..2]);
    assert!(screen(&mut lone.terminal).is_alerted());
    lone.press("GO\x1bB");
    lone.replay(&sequence[2..]);
    assert_eq!(lines(&screen(&mut lone.terminal)), "GOTEXT\u{394}");

    let answered = |line: Line<'static>| ((0x60, POLL, ""), line.1);
    let script = [
        sequence[0],
        answered(sequence[1]),
        answered(sequence[2]),
        write(0x71, E1),
        poll(0x71, ""),
        write(0x61, "TEXT\x1bB"),
    ];
    let requests = [
        Request::control(control::RESERVE, []),
        Request::receive(),
        Request::send("TEXT"),
    ];
    let outcomes = play_all(Options::default(), "7A:61,display", requests, &script);
    assert!(outcomes.iter().all(|outcome| outcome.is_delivered()));
    assert_eq!(outcomes[1].data, b"GO");
}

#[test]
fn a_write_wraps_round_and_shows_the_send_symbol_only_for_e1() {
    for (end, shown) in [("", "EB\nCD"), (E1, "E\u{394}\nCD")] {
        let mut build = standard();
        build.terminal.columns = 2;
        build.terminal.rows = 2;
        let mut lone = build.lone();
        lone.replay(&[write(0x71, &format!("ABCDE{end}"))]);
        assert_eq!(lines(&screen(&mut lone.terminal)), shown);
    }
}

#[test]
fn each_of_the_seven_function_keys_locks_the_keyboard() {
    for key in '0'..='6' {
        let mut lone = standard().lone();
        lone.press(&format!("A\x1b{key}"));
        // Exists, read request, not busy.
        lone.replay(&[status(0x61, "G"), poll(0x61, &format!("A\x1b{key}{E1}"))]);
        assert!(screen(&mut lone.terminal).is_locked());
    }
}

#[test]
fn the_printers_alert_sequence_waits_for_off_line_print_and_then_keeps_it_off() {
    let mut lone = standard().with(|b| b.mechanism.speed = 2).lone();
    lone.press("A\x1bC");
    // Exists, busy, ready, and b6 for off-line print.
    lone.replay(&[alert(0x62), poll(0x62, ""), status(0x62, ")")]);
    lone.wait(SECOND);
    lone.replay(&[poll(0x62, E3), write(0x72, "1\n\x1b ")]);
    lone.press("B\x1bC");
    lone.wait(5 * SECOND);
    // The display exists, is busy, and has b6 for its print that waits.
    lone.replay(&[status(0x71, "!"), poll(0x72, E3), write(0x62, E1)]);
    assert_eq!(lone.paper.text(), "A\n1\n");
    lone.wait(5 * SECOND);
    assert_eq!(lone.paper.text(), "A\n1\nAB\n");
}

#[test]
fn with_no_alert_off_line_print_can_come_between_two_buffers() {
    let mut lone = standard().lone();
    lone.replay(&[write(0x72, "1\n\x1b "), poll(0x72, E3)]);
    lone.press("A\x1bC");
    lone.replay(&[write(0x62, "2\n\x1b "), poll(0x62, E3)]);
    assert_eq!(lone.paper.text(), "1\nA\n2\n");
}

#[test]
fn mode_4b_sends_escapes_and_takes_both_forms() {
    let mut lone = Build::new(Dialect::B).lone();
    lone.replay(&[write(0x71, "A\x1bAB\nC")]);
    lone.press(E1);
    lone.replay(&[poll(0x71, "A\x1bAB\x1bAC\x1bB")]);
    lone.expect((0x60, 0x04, ""), (0x70, ERROR, ""));
}
