use oldwire_drawing::{Face, Paper, Step};
use oldwire_printer::{Printout, ThinkJet};

use crate::{blocks, dots, letters};

fn printed(bytes: &[u8]) -> Printout {
    let mut printer = ThinkJet::new(Paper::Letter);
    let mut out = Printout::default();
    bytes.iter().for_each(|&byte| printer.take(byte, &mut out));
    printer.finish(&mut out);
    out
}

/// In 1/192 inch, from the first character's place.
fn places(bytes: &[u8]) -> Vec<(f64, f64)> {
    let letters = letters(&printed(bytes));
    letters
        .iter()
        .map(|letter| (letter.at.x, letter.at.y - letters[0].at.y))
        .collect()
}

/// How many characters each page has.
fn pages(bytes: &[u8]) -> Vec<usize> {
    let steps = printed(bytes).steps;
    steps
        .split(|step| matches!(step, Step::Page(_)))
        .skip(1)
        .map(<[_]>::len)
        .collect()
}

#[test]
fn a_row_of_graphics_may_hold_any_bytes_with_bit_7_leftmost() {
    let out = printed(b"\x1B*rA\x1B*b2W\x1B\n\x1B*b0W\x1B*b1W\x80\x1B*rBA");
    assert_eq!(dots(&out, 2.0, 2.0), ["   ## ##    # #", "", "#"]);
    assert_eq!(out.text, "▒▒\nA\n");
}

#[test]
fn a_row_has_640_dots_or_1280_in_the_same_width() {
    let width = |start: &[u8], len: usize| {
        let out = printed(&[start, format!("\x1B*b{len}W").as_bytes(), &vec![0xFF; len]].concat());
        assert!(letters(&out).is_empty());
        blocks(&out)[0].width
    };
    assert_eq!(width(b"", 1), 16.0);
    assert_eq!(width(b"\x1B*r1280S", 1), 8.0);
    assert_eq!(width(b"\x1B*r1280s640S", 300), 1280.0);
    assert_eq!(width(b"\x1B*r1280S", 300), 1280.0);
}

#[test]
fn the_line_end_that_a_calculator_adds_to_each_row_is_passed_over() {
    let out = printed(b"\x1B*b1W\x80\r\n\x1B*b1W\x80\r\n\r\n\x1B*b1W\x80");
    assert_eq!(
        blocks(&out).iter().map(|run| run.top).collect::<Vec<_>>(),
        [0.0, 2.0, 36.0]
    );
}

#[test]
fn the_pitches_give_80_40_142_and_71_columns() {
    for (pitch, columns) in [80, 40, 142, 71].into_iter().enumerate() {
        let text = printed(format!("\x1B&k{pitch}S{}", "A".repeat(columns + 1)).as_bytes()).text;
        assert_eq!(text, "A".repeat(columns) + "\nA\n");
    }
    let unwrapped = printed(format!("\x1B&s1C{}", "A".repeat(90)).as_bytes());
    assert_eq!(unwrapped.text, "A".repeat(80) + "\n");
}

#[test]
fn bold_and_underline_last_until_they_are_ended_or_reset() {
    let out = printed(b"A\x0EB\x0F\x1B&dDC\x1B(s1BD\x1B&d@\x1B(s0BE\x0E\x1B&dD\x1BEF");
    let style =
        |letter: &oldwire_drawing::Letter| (letter.face == Face::InkjetBold, letter.underlined);
    let styles: Vec<_> = letters(&out).iter().map(style).collect();
    let plain = (false, false);
    assert_eq!(
        styles,
        [
            plain,
            (true, false),
            (false, true),
            (true, true),
            plain,
            plain
        ]
    );
}

#[test]
fn the_head_and_the_paper_move_apart_unless_told_otherwise() {
    assert_eq!(
        places(b"A\nB\rC\x08D"),
        [(0.0, 0.0), (16.0, 32.0), (0.0, 32.0), (0.0, 32.0)]
    );
    assert_eq!(
        places(b"\x1B&k1GA\rB\nC"),
        [(0.0, 0.0), (0.0, 32.0), (16.0, 64.0)]
    );
    assert_eq!(
        places(b"\x1B&k2GA\nB\rC"),
        [(0.0, 0.0), (0.0, 32.0), (0.0, 32.0)]
    );
    assert_eq!(
        places(b"A\x1B=B\x1B&l8D\nC"),
        [(0.0, 0.0), (16.0, 16.0), (32.0, 40.0)]
    );
    assert_eq!(printed(b"A B\r___\r\n\xC5\x0CC").text, "A_B\né\n\x0C C\n");
}

#[test]
fn a_page_ends_at_its_text_length_or_at_a_form_feed() {
    let lines = |start: &str| pages((start.to_owned() + &"A\r\n".repeat(70)).as_bytes());
    assert_eq!(lines(""), [60, 10]);
    assert_eq!(lines("\x1B&l0L"), [66, 4]);
    assert_eq!(lines("\x1B&l8D"), [70]);
    assert_eq!(lines("\x1B&l36P"), [30, 30, 10]);
    assert_eq!(lines("\x1B&l36p35F"), [35, 35]);
    assert_eq!(pages(b"\x0CA\x0C \x0C\x0CBC\x0C"), [1, 2]);
}

#[test]
fn control_codes_can_be_shown() {
    assert_eq!(
        printed(b"\x1BYA\x1BE\r\nB\x1BZ\x1B&k0SC").text,
        "A␛E␍␊\nB␛ZC\n"
    );
}
