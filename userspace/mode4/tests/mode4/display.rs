//! Every function of Table B-2 that a keyboard/display has, on a screen of 8 by 3.

use oldwire_mode4::op::control;
use oldwire_station::{Outcome, Request, Status};

use crate::bench::*;

/// Fills the screen, and leaves the cursor on the `k`.
const FULL: &str = "abcdefghijklmnopqrstuvwx\x1bF\"!";
/// Two protected fields, with their marks in columns 0 and 3 of lines 0 and 1.
const FORM: &str = "\x1b]\x1b_AB\x1b^1234\x1b_CD\x1b^5678\x1b)\x1bZ";

fn written(text: &str) -> Lone {
    let mut lone = standard()
        .with(|b| (b.terminal.columns, b.terminal.rows) = (8, 3))
        .lone();
    lone.expect((0x61, WRITE, text), (0x61, ACK, ""));
    lone
}

fn keys(lone: &mut Lone, keys: &str) -> Outcome {
    operate_now(
        &mut lone.terminal,
        "7A:61",
        Request::control(control::KEYS, keys),
    )
}

#[track_caller]
fn check(start: &str, cases: &[(&str, &str, (usize, usize))]) {
    for &(codes, shown, cursor) in cases {
        let screen = screen(&mut written(&format!("{start}{codes}")).terminal);
        assert_eq!(
            (&lines(&screen).replace('\n', "|")[..], screen.cursor()),
            (shown, cursor),
            "{codes:?}"
        );
    }
}

#[test]
fn cursor_movements_leave_the_data_alone_and_wrap() {
    let moves = [
        ("\x08", (1, 1)),
        ("\x1bP", (1, 1)),
        ("\x0c\x08", (7, 2)),
        ("\x1bY", (3, 1)),
        ("\x0c\x08\x1bY", (0, 0)),
        ("\x0b", (2, 2)),
        ("\x1b#\x1b#", (2, 0)),
        ("\x1b$", (2, 0)),
        ("\x1b$\x1b$", (2, 2)),
        ("\x1bR", (0, 2)),
        ("\x1bR\x1bR", (0, 0)),
        ("\x1bZ", (0, 0)),
        ("\x1bF'\"", (7, 2)),
        ("\t", (0, 0)),
        ("\x1b.", (0, 0)),
        ("\x1b%", (0, 0)),
        ("\r\x0e\x1b~", (2, 1)),
    ];
    check(
        FULL,
        &moves.map(|(codes, cursor)| (codes, "abcdefgh|ijklmnop|qrstuvwx", cursor)),
    );
}

#[test]
fn editing_functions() {
    check(
        FULL,
        &[
            ("\x1b+", "abcdefgh|ij klmno|qrstuvwx", (2, 1)),
            ("\x1b-", "abcdefgh|ijlmnop|qrstuvwx", (2, 1)),
            ("\x1b*", "abcdefgh||ijklmnop", (0, 1)),
            ("\x1b,", "abcdefgh|qrstuvwx", (2, 1)),
            ("\x0b\x1b,", "abcdefgh|ijklmnop", (0, 2)),
            ("\x1bT", "abcdefgh|ij|qrstuvwx", (2, 1)),
            ("\x1bW", "abcdefgh|ij", (2, 1)),
            ("\x1bS", "", (0, 0)),
            ("\n", "abcdefgh|ij\u{ac}|qrstuvwx", (0, 2)),
            ("\x0b\x1bA", "abcdefgh|ijklmnop|qr\u{ac}", (0, 0)),
            ("\x1b\"XY\x1b%", "abcdefgh|ij\u{25a0}XYnop|qrstuvwx", (2, 1)),
            ("\x1b^\x0c\x1bQ", "abcdefgh|ij lmnop|qrstuvwx", (3, 1)),
        ],
    );
}

#[test]
fn protected_fields_are_skipped_and_kept() {
    let form = " AB 1234| CD 5678";
    check(
        FORM,
        &[
            ("", form, (4, 0)),
            ("\t", form, (4, 1)),
            ("\t\t", form, (4, 0)),
            ("\t\x1bY\x1b.", form, (4, 1)),
            ("\t\x1b.", form, (4, 0)),
            ("\t\x08", form, (7, 0)),
            ("\x1bR", form, (4, 1)),
            ("\x1bF!!", form, (4, 1)),
            ("\x1bF!\"\x1b$", form, (1, 2)),
            ("\x1b*\x1b,\x1b_", form, (4, 0)),
            ("wxyz!", " AB wxyz| CD !678", (5, 1)),
            ("\x1bS", " AB| CD", (4, 0)),
            ("\x1bY\x1bW", " AB 1| CD", (5, 0)),
            ("\x1b]\x1bF! X\x1b)", " XB 1234| CD 5678", (4, 0)),
        ],
    );
    check(
        "ab\x1b]\x1b_C\x1b^de\x1b)\x1bZ",
        &[
            ("\x1b+", " a C de", (0, 0)),
            ("\x1b-", "b  C de", (0, 0)),
            ("\x1bT", "   C de", (0, 0)),
            ("\n", "\u{ac}  C de", (0, 1)),
        ],
    );
}

#[test]
fn a_clear_write_removes_even_a_form_and_status_shows_protect_mode() {
    let mut lone = written(FORM);
    lone.expect((0x61, STATUS, ""), (0x61, READ, "M"));
    lone.expect((0x71, CLEAR_WRITE, "NEW"), (0x71, ACK, ""));
    lone.expect((0x61, STATUS, ""), (0x71, READ, "E"));
    assert_eq!(lines(&screen(&mut lone.terminal)), "NEW");
}

#[test]
fn blinking_runs_to_the_next_space() {
    let screen = screen(&mut written("a\x1bXbc d").terminal);
    let blinking: String = screen
        .line(0)
        .filter(|cell| cell.blinking)
        .map(|cell| cell.symbol)
        .collect();
    assert_eq!(blinking, " bc");
}

#[test]
fn send_transmits_from_the_nearest_start_index_less_protected_data() {
    let cases = [
        ("ab", "cd\x1bB", "abcd\x1bB"),
        ("a\x1b\"b\x1b\"c", "\nd\x1bB", "\x1b\"c\nd\x1bB"),
        (FORM, "wx\tyz\x1b0", "wx34yz\x1b0\x1bB"),
        ("", "a\x1b6", "a\x1b6\x1bB"),
    ];
    for (text, pressed, read) in cases {
        let mut lone = written(text);
        delivered(keys(&mut lone, pressed));
        lone.expect((0x61, POLL, ""), (0x61, READ, read));
        assert!(lines(&screen(&mut lone.terminal)).contains('\u{394}'));
    }
}

#[test]
fn the_keyboard_is_locked_by_send_or_by_code_and_freed_by_a_write() {
    let mut lone = written("");
    keys(&mut lone, "a\x1bB");
    lone.say(&frame(0x61, POLL, ""));
    for (text, locked) in [
        ("\x1b(", true),
        ("", false),
        ("\x1b(", true),
        (E1, false),
        ("\x1b(", true),
        ("\x1b)", false),
        ("\x1b(\x1bB", true),
    ] {
        lone.expect((0x61, WRITE, text), (0x61, ACK, ""));
        assert_eq!(
            keys(&mut lone, "\x1bZ").status == Status::Refused,
            locked,
            "{text:?}"
        );
    }
    lone.switch("7A:61", control::MASTER_CLEAR);
    delivered(keys(&mut lone, "a"));
    assert!(!keys(&mut lone, "\x1b]").is_delivered());
}

#[test]
fn disable_device_control_stores_codes_and_echoes_their_single_forms() {
    let mut lone = written("");
    lone.expect(
        (0x61, DIAGNOSTIC, "\x1bEa\x1bZ\x1bSb"),
        (0x61, READ, "a\x0c\x1bSb\x1bB"),
    );
    assert_eq!(lines(&screen(&mut lone.terminal)), "a\u{b7}\u{b7}b");
}

#[test]
fn print_control_prints_all_and_select_print_only_what_is_unprotected() {
    let text = "a\x1b_B\x1b^c\nd\x1bB";
    assert_eq!(written(&format!("\x1bC{text}")).paper.text(), "a B c\nd\n");
    assert_eq!(written(&format!("\x1bD{text}")).paper.text(), "a   c\nd\n");
}
