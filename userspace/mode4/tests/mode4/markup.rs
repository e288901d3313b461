//! A display's controls by name.

use oldwire_mode4::op::form;
use oldwire_mode4::{Options, Page, to_markup};
use oldwire_station::{Cause, Request};

use crate::bench::*;

#[test]
fn each_name_has_the_code_of_figure_b2() {
    let markup = "{start-index}{down}{up}{to-start-index}{lock}{unlock}{insert-line}{insert}\
        {delete-line}{delete}{back-tab}{new-line}{print}{select-print}{disable-controls}{at 1,94}{left}\
        {tab}{line-skip}{clear}{clear-line}{clear-to-end}{blink}{right}{home}{access}{end-protect}\
        {start-protect}{esc z}{{}";
    let codes =
        b"\x1b\"\x0b\x1b$\x1b%\x1b(\x1b)\x1b*\x1b+\x1b,\x1b-\x1b.\n\x1bC\x1bD\x1bE\x1bF!~\x08\
        \t\x1bR\x1bS\x1bT\x1bW\x1bX\x1bY\x0c\x1b]\x1b^\x1b_\x1bz{}";
    assert_eq!(Page::from_markup(markup).unwrap().as_bytes(), codes);
    assert_eq!(to_markup(codes), markup);
    assert_eq!(
        Page::from_markup("{ Protect }A\r\n").unwrap().as_bytes(),
        b"\x1b]\x1b_A\n"
    );
    assert_eq!(
        Page::from_keys("{cntrl}{F6}{send}").unwrap().as_bytes(),
        b"\x1b0\x1b6\x1bB"
    );
    assert_eq!(to_markup(b"\r\x00A\x1b\x07\x1b3"), "A{f3}");
}

#[test]
fn a_mistake_is_refused_with_its_place_and_its_cure() {
    for (markup, offset, cure) in [
        ("AB{lok}", 2, "lock, unlock"),
        ("A{send}", 1, "not a control"),
        ("{home}{", 6, "write {{"),
        ("{at 95,0}", 0, "0 to 94"),
        ("{at 3}", 0, "{at 10,2}"),
        ("{up}\u{e9}", 4, "remove or replace"),
    ] {
        let fault = Page::from_markup(markup).unwrap_err();
        assert_eq!(fault.offset, offset, "{fault}");
        assert!(fault.to_string().contains(cure), "{fault}");
    }
}

fn small_buffer() -> Options {
    let mut options = Options::default();
    options.device.buffer = Some(6);
    options
}

#[test]
fn a_lock_holds_past_the_later_writes_of_its_message() {
    let script = [
        poll(0x61, ""),
        write(0x71, "\x1b(AB"),
        write(0x61, "C\x1b(\x1bB"),
    ];
    let request = Request::send("\x1b(ABC").with_code(form::CODED);
    delivered(play(small_buffer(), "7A:61,display", request, &script));
}

#[test]
fn a_code_that_reaches_only_to_the_end_of_its_write_is_not_cut_from_its_text() {
    for (address, coded) in [
        ("7A:61,display", "\x1bCABC"),
        ("7A:61,display", "\x1bEABC"),
        ("7A:62,cassette", "\x1bC@@@"),
    ] {
        let request = Request::send(coded).with_code(form::CODED);
        assert_eq!(
            play(small_buffer(), address, request, &[]).cause,
            Cause::INVALID
        );
    }
}
