//! Which control codes each kind of device has (Figures B-2 to B-8).
//!
//! The devices share their escapes: ESC Z is a display's reset, a character printer's top of form, and
//! 26 zeros on a line printer. So a code must be looked up for its device before it is acted on, and
//! before a single character is turned into its escape.

use super::Token;
use crate::code::{BS, CR, FF, HT, LF, VT, esc};
use crate::{Control, Kind};

/// No table has an escape from here on, so those belong to the product that defines them.
const FIRST_UNASSIGNED: u8 = 0x60;

fn single_controls(kind: Kind) -> &'static [u8] {
    match kind {
        Kind::Display => &[BS, HT, LF, VT, FF],
        // Figure B-4 lacks the backspace, but this kind also stands for a character printer of either
        // make, and the 714's description gives both the same functions.
        Kind::Printer => &[BS, LF, VT, FF, CR],
        Kind::NonImpactPrinter => &[BS, LF, VT, CR],
        Kind::KeyboardPrinter => &[LF, VT, FF, CR],
        Kind::LinePrinter | Kind::Punch => &[LF],
        Kind::Reader => &[],
        // A device with no table has those of 4.4.3.3, 1.
        _ => &[BS, HT, LF, VT, FF, CR],
    }
}

fn has_escape(kind: Kind, code: u8) -> bool {
    let is_card_mark = [esc::BINARY, esc::END_OF_FILE, esc::END_OF_RECORD].contains(&code);
    match kind {
        Kind::Display => Control::from_code(code).is_some(),
        Kind::Printer | Kind::NonImpactPrinter | Kind::KeyboardPrinter => {
            let escaped = |&single: &u8| Token::Control(single).escaped();
            let mut escapes = single_controls(kind).iter().map(escaped);
            escapes.any(|escape| escape == Token::Escape(code))
        }
        Kind::LinePrinter => matches!(code, 0x23..=0x41 | 0x43..=0x5F),
        Kind::Punch => is_card_mark || [esc::CARD_FEED, esc::NEW_LINE, esc::OFFSET].contains(&code),
        Kind::Reader => is_card_mark,
        _ => true,
    }
}

impl Token {
    /// Whether a device of this kind does anything with it. All else is time fill (4.4.3.3, 3).
    pub(crate) fn is_defined_for(self, kind: Kind) -> bool {
        match self {
            Self::Graphic(_) => true,
            Self::Control(code) => single_controls(kind).contains(&code),
            Self::Escape(code) => has_escape(kind, code),
            Self::Position(..) => kind == Kind::Display,
        }
    }

    /// Whether it is an escape that the standard leaves to products.
    pub(crate) fn is_unassigned(self) -> bool {
        matches!(self, Self::Escape(FIRST_UNASSIGNED..))
    }
}
