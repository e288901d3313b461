//! A modern terminal's keys, turned into a calculator's.

use super::charset::Charset;
use super::display::ESC;

/// Whose key codes the terminal sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Keyboard {
    /// The HP-71B's, as its KEYBOARD IS statement reads them.
    Hp71,
    /// The HP-75's.
    Hp75,
    /// The bytes as they are typed.
    Raw,
}

/// What a terminal sends for a key, the HP-71B's letter after ESC, and the HP-75's code.
type Key = (&'static [&'static str], Option<u8>, Option<u8>);

const KEYS: [Key; 18] = [
    (&["\r\n", "\r", "\n"], Some(b'R'), Some(13)),
    (&["\x7F", "\x08"], Some(b'Q'), Some(8)),
    (&["\x1B[A", "\x1BOA"], Some(b'A'), Some(132)),
    (&["\x1B[B", "\x1BOB"], Some(b'D'), Some(133)),
    (&["\x1B[C", "\x1BOC"], Some(b'C'), Some(135)),
    (&["\x1B[D", "\x1BOD"], Some(b'B'), Some(134)),
    (&["\x1B[H", "\x1BOH", "\x1B[1~"], Some(b'E'), Some(166)),
    (&["\x1B[F", "\x1BOF", "\x1B[4~"], Some(b'F'), Some(167)),
    (&["\x1B[2~"], Some(b'H'), Some(136)),
    (&["\x1B[3~"], Some(b'G'), Some(138)),
    (&["\x1B[5~"], Some(b'J'), Some(164)),
    (&["\x1B[6~"], Some(b'K'), Some(165)),
    // F1 to F6: ATTN, RUN, the command stack or FET, SST, clear the line, and lower case.
    (&["\x1BOP", "\x1B[11~"], Some(b'L'), Some(128)),
    (&["\x1BOQ", "\x1B[12~"], Some(b'M'), Some(141)),
    (&["\x1BOR", "\x1B[13~"], Some(b'N'), Some(137)),
    (&["\x1BOS", "\x1B[14~"], Some(b'P'), Some(173)),
    (&["\x1B[15~"], Some(b'I'), Some(139)),
    (&["\x1B[17~"], Some(b'O'), None),
];

impl Keyboard {
    /// The calculator's bytes for some keystrokes. Keys that it lacks give none.
    pub(super) fn translate(self, charset: Charset, typed: &[u8]) -> Vec<u8> {
        if self == Self::Raw {
            return typed.to_vec();
        }
        let mut codes = Vec::new();
        let typed = String::from_utf8_lossy(typed);
        let mut rest = &*typed;
        while let Some(first) = rest.chars().next() {
            let known = KEYS.iter().find_map(|key| {
                Some((key, key.0.iter().find_map(|form| rest.strip_prefix(form))?))
            });
            rest = if let Some((&(_, hp71, hp75), after)) = known {
                match self {
                    Self::Hp71 => codes.extend(hp71.into_iter().flat_map(|letter| [ESC, letter])),
                    _ => codes.extend(hp75),
                }
                after
            } else if let Some(sequence) = rest.strip_prefix("\x1B[") {
                sequence
                    .split_once(|c| ('@'..='~').contains(&c))
                    .map_or("", |(_, after)| after)
            } else {
                codes.extend(if first.is_ascii() {
                    Some(first as u8)
                } else {
                    charset.table().code(first)
                });
                &rest[first.len_utf8()..]
            };
        }
        codes
    }
}
