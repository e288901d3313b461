//! What text becomes on the line, and what is refused.

use oldwire_mode4::op::{control, form};
use oldwire_mode4::{Control, Dialect, Page};
use oldwire_station::{Cause, Request, Side};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

use crate::bench::*;

/// The text of the first write that a send makes, and what came out on paper.
fn sent(dialect: Dialect, address: &str, code: u16, data: &str) -> (String, String) {
    let mut pair = Build::new(dialect).pair();
    delivered(pair.call(address, Request::send(data).with_code(code)));
    let log = pair.rig.log.take().unwrap();
    let write = log
        .iter()
        .find(|sent| [WRITE, CLEAR_WRITE].contains(&(sent.bytes[7] & 0x7F)))
        .unwrap();
    let text = write.bytes[8..write.bytes.len() - 3]
        .iter()
        .filter(|&&byte| byte != 0x16)
        .map(|byte| char::from(byte & 0x7F));
    (text.collect(), pair.paper.text())
}

#[test]
fn a_line_printer_gets_format_codes_and_compression() {
    let text = format!(
        "A  B   C00{}D{}\n\x0cE\r_\n",
        "0".repeat(31),
        " ".repeat(33)
    );
    let (line, paper) = sent(Dialect::C, "7A:64", form::TEXT, &text);
    assert_eq!(line, " A  B\x1b#C\x1b_00D\x1b?  \x1b@AE\x1b@0_\x1b@\x1b ");
    assert_eq!(paper, text);
}

#[test]
fn a_listing_has_its_own_carriage_control() {
    let (line, paper) = sent(
        Dialect::C,
        "7A:64",
        form::LISTING,
        "1TOP\n0TWO\n+___\n\n   X\r\n",
    );
    assert_eq!(line, "ATOP\x1b@JTWO\x1b@0___\x1b@ \x1b@   X\x1b@\x1b ");
    assert_eq!(paper, "\x0cTOP\n\nTWO\r___\n\n  X\n");
}

#[test]
fn format_codes_are_the_same_bytes_in_every_dialect() {
    for (dialect, printer) in [
        (Dialect::C, "7A:64"),
        (Dialect::B, "7A:64"),
        (Dialect::A, "7A:62"),
        (Dialect::ABcd, "7A:62"),
        (Dialect::DtCyber, "7A:62"),
    ] {
        let (line, paper) = sent(dialect, printer, form::LISTING, "1X\n0Y\n+Z\n");
        // Each line is its code, a letter and the two characters that end it.
        let codes: Vec<u8> = line.bytes().step_by(4).take(3).collect();
        assert_eq!(codes, [0x41, 0x4A, 0x30], "{dialect}");
        assert_eq!(paper, "\x0cX\n\nY\rZ\n", "{dialect}");
    }
}

#[test]
fn mode_4a_prints_by_clear_writes_and_compresses_at_most_15_zeros() {
    let (line, _) = sent(Dialect::A, "7A:62", form::TEXT, &"0".repeat(20));
    assert_eq!(line, " \x1b\x4f\x1b\x45\x1b@\x1b ");
    for dialect in [Dialect::A, Dialect::ABcd] {
        let mut pair = Build::new(dialect).pair();
        delivered(pair.call("7A:62", Request::send("A LINE OF TEXT\n".repeat(200))));
        let log = pair.rig.log.take().unwrap();
        let blocks = log.iter().filter(|sent| sent.bytes.len() > 100);
        let types: Vec<u8> = blocks.map(|sent| sent.bytes[7] & 0x7F).collect();
        assert_eq!(types, [0x12; 4], "{dialect}");
    }
}

#[test]
fn bcd_print_is_what_a_200_ut_printed() {
    let (line, paper) = sent(Dialect::ABcd, "7A:62", form::TEXT, "a     B0000");
    assert_eq!(
        line.as_bytes(),
        [
            0x50, 0x31, 0x3E, 0x25, 0x32, 0x3E, 0x44, 0x3E, 0x50, 0x3E, 0x20
        ]
    );
    assert_eq!(paper, "A     B0000\n");
}

#[test]
fn mode_4b_escapes_every_device_control() {
    let text = "A\x08B\r\n\x0c";
    assert_eq!(
        sent(Dialect::C, "7A:62", form::TEXT, text),
        (format!("{text}{E2}"), text.into())
    );
    assert_eq!(
        sent(Dialect::B, "7A:62", form::TEXT, text),
        ("A\x1bPB\x1b,\x1bA\x1bZ\x1b ".into(), text.into())
    );
}

#[test]
fn a_punch_gets_the_codes_of_figure_b8() {
    let deck = "AB\n~offset\n~bin 7700\n~eor\n\n~eof\n";
    let (line, paper) = sent(Dialect::C, "7A:65", form::TEXT, deck);
    assert_eq!(
        line,
        "AB\x1b@\x1bD\x1bC?@\x1b@\x1bW\x1b@\x1b@\x1bV\x1b@\x1b "
    );
    assert_eq!(paper, deck);
    let full = format!("{0}\n\n{0}\n", "8".repeat(80));
    assert_eq!(sent(Dialect::C, "7A:65", form::TEXT, &full).1, full);
}

#[test]
fn tabs_become_spaces() {
    for device in ["7A:62", "7A:64", "7A:65"] {
        assert_eq!(
            sent(Dialect::C, device, form::TEXT, "AB\tC\n").1,
            "AB      C\n"
        );
    }
}

#[test]
fn what_cannot_be_carried_is_refused_with_its_position_and_nothing_is_written() {
    let long = format!("OK\n{}", "X".repeat(137));
    let refused = [
        (
            Dialect::C,
            "7A:61",
            form::TEXT,
            "AB\nC\x1bB",
            4,
            r"line 2, column 2: this line and device have no '\u{1b}'",
        ),
        (Dialect::C, "7A:62", form::TEXT, "caf\u{e9}", 3, "'\u{e9}'"),
        (Dialect::C, "7A:62", form::TEXT, "\x03", 0, "column 1"),
        (Dialect::C, "7A:61", form::TEXT, "A\x0c", 1, "column 2"),
        (
            Dialect::C,
            "7A:61",
            form::CODED,
            "AB\x1bB",
            2,
            "not a device control",
        ),
        (
            Dialect::C,
            "7A:61",
            form::CODED,
            "A\x1bF!",
            1,
            "not a device control",
        ),
        (
            Dialect::C,
            "7A:61",
            form::CODED,
            "A\x16",
            1,
            "not a device control",
        ),
        (Dialect::C, "7A:64", form::TEXT, &long, 139, "136 columns"),
        (Dialect::C, "7A:65", form::TEXT, &long, 83, "80 columns"),
        (Dialect::C, "7A:65", form::TEXT, "A\n~end", 2, "~eor"),
        (
            Dialect::C,
            "7A:64",
            form::LISTING,
            " A\nX",
            3,
            "carriage control",
        ),
        (Dialect::C, "7A", form::BINARY, "\x01\x40", 1, "six bits"),
        (Dialect::ABcd, "7A:61", form::TEXT, "2^3", 1, "'^'"),
        (Dialect::A, "7A:61", form::TEXT, "a{", 1, "'{'"),
    ];
    for (dialect, address, code, data, offset, words) in refused {
        let mut pair = Build::new(dialect).pair();
        let check = Request::control(control::CHECK, data).with_arg(code.into());
        for request in [Request::send(data).with_code(code), check] {
            let outcome = pair.call(address, request);
            assert_eq!(
                (outcome.cause, outcome.arg),
                (Cause::INVALID, offset),
                "{outcome}"
            );
            assert!(outcome.note.contains(words), "{outcome}");
        }
        assert!(
            !pair
                .sent(Side::Near)
                .iter()
                .any(|message| message.contains("write"))
        );
    }
}

#[test]
fn a_position_is_never_cut_between_blocks() {
    let page = Page::new()
        .text("AB")
        .unwrap()
        .at(3, 1)
        .unwrap()
        .text("C")
        .unwrap();
    let page = page.control(Control::NewLine).control(Control::DeleteLine);
    assert_eq!(page.as_bytes(), b"AB\x1bF#!C\n\x1b,");
    let mut pair = standard()
        .with(|b| b.control.device.buffer = Some(6))
        .pair();
    delivered(pair.call(
        "7A:61",
        Request::send(page.as_bytes()).with_code(form::CODED),
    ));
    assert_eq!(pair.screen(), "AB\n   C\u{ac}\n\u{394}");
    assert!(Page::new().text("\x1b").is_err() && Page::new().at(95, 0).is_err());
}

#[test]
fn any_listing_comes_out_as_it_went_in_in_every_dialect() {
    let config = ProptestConfig {
        cases: 60,
        failure_persistence: None,
        ..ProptestConfig::default()
    };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let listing = "(\x0c?( {1,40}|0{1,40}|[-+A-Z1-9.,!>]{1,5}){0,3}\n){1,12}";
    let run = runner.run(&listing, |text| {
        let printers = [
            (Dialect::C, "7A:64"),
            (Dialect::B, "7A:64"),
            (Dialect::A, "7A:62"),
            (Dialect::ABcd, "7A:62"),
        ];
        for (dialect, address) in printers {
            prop_assert_eq!(&sent(dialect, address, form::TEXT, &text).1, &text);
        }
        Ok(())
    });
    run.unwrap();
}

#[test]
fn decks_and_listings_follow_the_rules_that_bisync_does() {
    let listing = " A\u{A0}B\n-C\n2D\n\x1a";
    let paper = sent(Dialect::C, "7A:64", form::LISTING, listing).1;
    assert_eq!(paper, "A B\n\n\nC\nD\n");
    for device in ["7A:62", "7A:64", "7A:65"] {
        let paper = sent(Dialect::C, device, form::TEXT, "A\u{A0}B\n\x1a").1;
        assert_eq!(paper, "A B\n", "{device}");
    }
    for (deck, words) in [("A\x0c\n", "form feed"), ("~include x\n", "~include")] {
        let outcome = standard().pair().call("7A:65", Request::send(deck));
        assert!(outcome.note.contains(words), "{outcome}");
    }
}

#[test]
fn dtcybers_marks_and_comments_are_understood() {
    let deck = "JOB.\n~* a comment\n~\nDATA\n~eoi\n";
    let punched = sent(Dialect::C, "7A:65", form::TEXT, deck).1;
    assert_eq!(punched, "JOB.\n~eor\nDATA\n~eof\n");
}
