//! Carriage control on the line: ESC and a letter, which move the paper after the record is printed.

use oldwire_cards::Motion;

use crate::Code;

/// The letters that skip to channels 1 to 12.
const CHANNEL_LETTERS: &str = "ABCDEFGHIJKL";

/// The letters that space 0 to 3 lines.
fn space_letters(code: Code) -> &'static str {
    match code {
        Code::Ebcdic => "M/ST",
        Code::Ascii => "MQRS",
    }
}

pub(super) fn motion_of(code: Code, letter: char) -> Option<Motion> {
    Motion::find(letter, space_letters(code), CHANNEL_LETTERS)
}

pub(super) fn letter_of(code: Code, motion: Motion) -> char {
    motion.pick(space_letters(code), CHANNEL_LETTERS)
}
