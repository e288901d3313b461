//! The terminal's responses, byte for byte, and every error of B2.2.

use oldwire_mode4::Dialect;
use oldwire_mode4::op::form;
use oldwire_station::Request;

use crate::bench::*;

fn flip(mut message: Vec<u8>, at: usize, bits: u8) -> Vec<u8> {
    message[at] ^= bits;
    message
}

fn shown(lone: &mut Lone) -> String {
    lines(&screen(&mut lone.terminal))
}

#[test]
fn error_1_another_or_a_damaged_station_address_gets_silence() {
    let mut lone = standard().lone();
    assert_eq!(lone.say(&frame_of(0x7B, 0x61, POLL, "")), []);
    assert_eq!(lone.say(&flip(frame(0x61, POLL, ""), 5, 0x80)), []);
}

#[test]
fn error_2_a_device_that_is_not_there_gets_an_error_message() {
    let mut lone = standard().lone();
    for mti in [POLL, ALERT, WRITE, DIAGNOSTIC, STATUS, CONFIGURATION] {
        lone.expect((0x6E, mti, ""), (0x6E, ERROR, ""));
    }
}

#[test]
fn error_3_an_unknown_type_gets_an_error_message() {
    standard()
        .lone()
        .expect((0x61, 0x1E, ""), (0x61, ERROR, ""));
    Build::new(Dialect::B)
        .lone()
        .expect((0x61, STATUS, ""), (0x61, ERROR, ""));
    Build::new(Dialect::A)
        .lone()
        .expect((0x60, CONFIGURATION, ""), (0x60, ERROR, ""));
}

#[test]
fn error_4_bad_parity_is_stored_as_a_symbol_and_the_repeat_replaces_it() {
    let mut lone = standard().lone();
    let write = frame(0x71, WRITE, "ABC\x1bB");
    assert_eq!(
        lone.say(&flip(write.clone(), 9, 0x01)),
        frame(0x61, ERROR, "")
    );
    assert_eq!(shown(&mut lone), "A\u{2592}C");
    assert_eq!(lone.say(&write), frame(0x71, ACK, ""));
    assert_eq!(shown(&mut lone), "ABC\u{394}");
    assert_eq!(
        lone.say(&flip(frame(0x61, POLL, ""), 7, 0x80)),
        frame(0x71, ERROR, "")
    );
}

#[test]
fn error_5_a_bad_lpc_is_stored_but_never_printed() {
    let mut lone = standard().lone();
    assert_eq!(
        lone.say(&flip(frame(0x71, WRITE, "ABC"), 12, 0x03)),
        frame(0x61, ERROR, "")
    );
    assert_eq!(shown(&mut lone), "ABC");
    assert_eq!(
        lone.say(&flip(frame(0x72, WRITE, "A\x1b "), 12, 0x03)),
        frame(0x62, ERROR, "")
    );
    assert_eq!(lone.paper.text(), "");
}

#[test]
fn errors_4_and_5_in_a_diagnostic_write_are_echoed() {
    let mut lone = standard().lone();
    let message = frame(0x61, DIAGNOSTIC, "ABC");
    assert_eq!(
        lone.say(&flip(message.clone(), 9, 0x01)),
        frame(0x61, READ, "A\x7fC\x1bB")
    );
    assert_eq!(
        lone.say(&flip(message, 12, 0x03)),
        frame(0x61, READ, "ABC\x1bB")
    );
    lone.expect((0x60, POLL, ""), (0x61, READ, "ABC\x1bB"));
}

#[test]
fn error_6_a_carrier_that_drops_before_etx_gets_silence() {
    let mut lone = standard().lone();
    assert_eq!(lone.say(&frame(0x71, WRITE, "ABC")[..10]), []);
    assert_eq!(lone.wait(5 * SECOND), []);
    lone.expect((0x61, POLL, ""), (0x61, REJECT, ""));
}

#[test]
fn error_7_too_much_text_or_too_long_a_message_gets_an_error_message() {
    let mut lone = standard().with(|b| b.line.block_limit = SECOND / 2).lone();
    lone.expect(
        (0x72, WRITE, &format!("{}{E2}", "X".repeat(241))),
        (0x62, ERROR, ""),
    );
    lone.expect(
        (0x72, WRITE, &format!("{}{E2}", "X".repeat(240))),
        (0x72, ACK, ""),
    );
    lone.expect((0x61, WRITE, &"X".repeat(9000)), (0x71, ERROR, ""));
    lone.say(&frame(0x61, WRITE, "ABC")[..10]);
    assert_eq!(lone.wait(SECOND / 2), frame(0x71, ERROR, ""));
}

#[test]
fn with_error_messages_disabled_an_error_gets_silence_and_status_says_so() {
    let mut lone = standard()
        .with(|b| b.terminal.error_messages = false)
        .lone();
    assert_eq!(lone.say(&frame(0x6E, POLL, "")), []);
    lone.expect((0x60, STATUS, ""), (0x60, READ, "VEMEM-E@@@@@@@@@"));
}

#[test]
fn one_sequence_bit_serves_the_station_and_only_acknowledged_writes_set_it() {
    let mut lone = standard().lone();
    lone.expect((0x71, WRITE, "A"), (0x71, ACK, ""));
    lone.expect((0x62, POLL, ""), (0x72, REJECT, ""));
    lone.expect((0x62, ALERT, ""), (0x72, ACK, ""));
    lone.expect((0x61, DIAGNOSTIC, "A"), (0x71, READ, "A\x1bB"));
    lone.expect((0x66, CLEAR_WRITE, ""), (0x66, ACK, ""));
    lone.expect((0x73, CONFIGURATION, ""), (0x63, READ, " "));
}

#[test]
fn a_station_poll_repeats_the_lowest_read_until_a_write_resets_it() {
    let mut lone = standard().lone();
    for (address, keys) in [("7A:66", "B\x1bB"), ("7A:61", "A\x1bB")] {
        operate_now(&mut lone.terminal, address, Request::control(0x100, keys));
    }
    for _ in 0..2 {
        lone.expect((0x60, POLL, ""), (0x61, READ, "A\x1bB"));
    }
    lone.expect((0x71, WRITE, ""), (0x71, ACK, ""));
    // A message that has never been polled for is spared once.
    lone.expect((0x66, WRITE, ""), (0x76, REJECT, ""));
    lone.expect((0x60, POLL, ""), (0x76, READ, "B\x1bB"));
}

#[test]
fn any_other_message_breaks_off_a_load() {
    let mut lone = standard().with(|b| b.terminal.needs_program = true).lone();
    lone.expect((0x61, WRITE, "A"), (0x00, 0x1D, ""));
    lone.expect((0x00, 0x1D, "AB"), (0x00, ACK, ""));
    lone.expect((0x60, POLL, ""), (0x00, 0x1D, ""));
    lone.expect((0x00, 0x1D, "C"), (0x00, ACK, ""));
    lone.expect((0x00, 0x1D, ""), (0x00, ACK, ""));
    assert_eq!(
        operate_now(&mut lone.terminal, "7A", Request::receive()).data,
        [3]
    );
}

#[test]
fn no_bytes_upset_a_terminal() {
    let mut random = Random(7);
    for dialect in [Dialect::C, Dialect::B, Dialect::A, Dialect::ABcd] {
        let small = |b: &mut Build| (b.terminal.columns, b.terminal.rows) = (7, 3);
        let mut lone = Build::new(dialect).with(small).lone();
        for _ in 0..3000 {
            let escape = if dialect == Dialect::ABcd {
                '>'
            } else {
                '\x1b'
            };
            let code = |r: &mut Random| {
                if r.below(3) == 0 {
                    escape
                } else {
                    char::from(4 + r.below(124) as u8)
                }
            };
            let text: String = (0..random.below(30)).map(|_| code(&mut random)).collect();
            let mti = [WRITE, WRITE, WRITE, POLL, DIAGNOSTIC, 0x10, ALERT, 0x0C][random.below(8)];
            let mut message = frame(0x60 + random.below(6) as u8, mti, &text);
            let at = random.below(message.len());
            message[at] ^= [0, 0, 0, random.below(256) as u8][random.below(4)];
            lone.say(&message);
            operate_now(
                &mut lone.terminal,
                "7A:61",
                Request::control(0x100, &text[..text.len().min(2)]),
            );
        }
        lone.wait(5 * SECOND);
        assert!(!words(&lone.say(&frame(0x60, POLL, "")), dialect).contains("not a message"));
    }
}

#[test]
fn a_write_to_the_station_passes_a_displays_message_and_leaves_it() {
    let mut pair = standard().pair();
    pair.types("7A:66", "LOGIN");
    let binary = Request::send([0, 31, 63]).with_code(form::BINARY);
    delivered(pair.call("7A", binary));
    assert_eq!(pair.call("7A:66", Request::receive()).data, b"LOGIN");
}
