//! A control code means what its device's table says (4.4.3.3, and Figures B-2 to B-8).

use oldwire_mode4::op::{control, form};
use oldwire_mode4::{Dialect, Options};
use oldwire_station::Request;

use crate::bench::*;

/// What our terminal's device makes of one write.
fn paper(device: u8, text: &str) -> String {
    let mut lone = standard().lone();
    lone.expect((device, WRITE, &format!("{text}{E2}")), (device, ACK, ""));
    lone.expect((device, WRITE, E1), (device, ACK, ""));
    lone.paper.text()
}

#[test]
fn what_a_device_lacks_is_time_fill_wherever_it_comes() {
    for (device, text, fills, printed) in [
        (
            0x62,
            "A\nB\n",
            &["\x09", "\x1bQ", "\x1bT", "\x1b@", "\x00"][..],
            "A\nB\n",
        ),
        (
            0x64,
            " A\nJB\n",
            &[
                "\x08", "\x09", "\x0b", "\x0c", "\r", "\x1b\"", "\x1bz", "\x00",
            ],
            "A\n\nB\n",
        ),
        (
            0x65,
            "A\nB\n",
            &["\x08", "\x0c", "\r", "\x1bT", "\x1b%", "\x00"],
            "A\nB\n",
        ),
    ] {
        for fill in fills {
            for place in 0..=text.len() {
                let filled = [&text[..place], fill, &text[place..]].concat();
                assert_eq!(paper(device, &filled), printed, "{filled:?}");
            }
        }
    }
}

/// The text of the writes that our control station makes of a coded send.
fn on_the_line(dialect: Dialect, address: &str, code: u16, data: &str) -> String {
    let mut pair = Build::new(dialect).pair();
    delivered(pair.call(address, Request::send(data).with_code(code)));
    let log = pair.rig.log.take().unwrap();
    let write = log.iter().find(|sent| sent.bytes[7] & 0x7F == WRITE);
    let bytes = &write.unwrap().bytes;
    let text = bytes[8..bytes.len() - 5].iter();
    text.map(|byte| char::from(byte & 0x7F)).collect()
}

#[test]
fn no_device_is_sent_anothers_escape() {
    for (address, data, sent) in [
        // As escapes, these would delete a line, and print 26 zeros and 12 spaces.
        ("7A:61", "A\rB\x0c", "AB\x1bZ"),
        ("7A:64", " A\x0cB\r\n", " AB\x1bA"),
        ("7A:62", "A\x09\x1bTB\r", "AB\x1b,"),
        ("7A:65", "A\x08\x1bZB\x1b@", "AB\x1b@"),
        ("7A:61", "A\x1bz", "A\x1bz"),
    ] {
        assert_eq!(on_the_line(Dialect::B, address, form::CODED, data), sent);
    }
    let keyboard_printer = "7A:62,keyboard-printer";
    let sent = on_the_line(Dialect::B, keyboard_printer, form::TEXT, "AB\x08_");
    assert_eq!(sent, "AB\x1b, _");
}

#[test]
fn disable_device_control_in_an_ordinary_write_leaves_the_read_to_the_operator() {
    for fill in ["", "\x00", "\r"] {
        let mut lone = standard().lone();
        let write = format!("{fill}\x1bEA\x1bTB\x08C\x1bZ\r\x1b,{E1}");
        lone.expect((0x61, CLEAR_WRITE, &write), (0x61, ACK, ""));
        lone.expect((0x61, POLL, ""), (0x61, REJECT, ""));
        let send = Request::control(control::KEYS, "\x1bB");
        delivered(operate_now(&mut lone.terminal, "7A:61", send));
        let read = format!("A\x1bTB\x08C\x0c\x1b,{E1}");
        lone.expect((0x61, POLL, ""), (0x61, READ, &read));
    }
}

#[test]
fn a_punch_takes_a_mark_with_or_without_its_blanks_and_card_feed() {
    for next in [
        "NEXT\x1b@".into(),
        format!("{:80}", "NEXT"),
        format!("{:79}\x1b@", "NEXT"),
    ] {
        for after in [
            "",
            "\x1b@",
            "   \x1b@",
            &" ".repeat(79),
            &format!("{:79}\x1b@", ""),
        ] {
            let text = format!("\x1bW{after}{next}\x1bV");
            assert_eq!(paper(0x65, &text), "~eor\nNEXT\n~eof\n", "{text:?}");
        }
    }
}

#[test]
fn a_reader_may_send_a_mark_with_or_without_its_blanks_and_card_feed() {
    for (after, mark) in [
        (String::new(), "~eor"),
        (" ".repeat(79), "~eor"),
        ("\x1b@".into(), "~eor"),
        (format!("{:79}", "17"), "~eor17"),
    ] {
        let read = format!("{:80}\x1bW{after}{:80}{:80}\x1bV{E1}", "A", "", "B");
        let script = [
            ((0x63, POLL, ""), (0x63, REJECT, "")),
            ((0x73, WRITE, E3), (0x73, ACK, "")),
            ((0x73, POLL, ""), (0x73, READ, &read[..])),
            ((0x63, WRITE, E1), (0x63, ACK, "")),
        ];
        let cards = play(
            Options::default(),
            "7A:63,reader",
            Request::receive(),
            &script,
        );
        assert_eq!(cards.data, format!("A\n{mark}\n\nB\n~eof\n").as_bytes());
    }
}
