//! Finds the dialect of traffic that makes no sense in the one that was chosen.

use super::{Conversation, Turn};
use crate::Dialect;
use crate::wire::Decoder;

const PARITY_BIT: u8 = 0x80;

/// Follows the traffic in every dialect, until a poll has been answered in one.
#[derive(Debug)]
pub(crate) struct Guesser {
    chosen: Dialect,
    candidates: Vec<(Dialect, Decoder, Conversation)>,
    /// A byte has come whose eighth bit is set.
    eight_bits: bool,
}

impl Guesser {
    pub(crate) fn new(chosen: Dialect) -> Self {
        let candidate = |&dialect: &Dialect| {
            (
                dialect,
                Decoder::new(dialect.profile()),
                Conversation::new(dialect),
            )
        };
        Self {
            chosen,
            candidates: Dialect::ALL.iter().map(candidate).collect(),
            eight_bits: false,
        }
    }

    /// The chosen dialect has proved right.
    pub(crate) fn confirm(&mut self) {
        self.candidates.clear();
    }

    /// Takes the next byte, after whoever follows the chosen dialect. Once at most, it gives advice.
    pub(crate) fn push(&mut self, byte: u8) -> Option<String> {
        self.eight_bits |= byte & PARITY_BIT != 0;
        let mut candidates = self.candidates.iter_mut();
        let dialect = candidates.find_map(|(dialect, decoder, conversation)| {
            // A port at 8N1 gives a text dialect's parity as an eighth bit.
            let mask = if dialect.profile().transparent {
                u8::MAX
            } else {
                !PARITY_BIT
            };
            let token = decoder.push(byte & mask)?;
            let mut turns = Vec::new();
            conversation.take(decoder, token, &mut turns);
            let has_value =
                |turn: &Turn| matches!(turn, Turn::Ended(heard) if heard.proves_dialect());
            turns.iter().any(has_value).then_some(*dialect)
        })?;
        self.confirm();
        let has_parity = self.eight_bits && !dialect.profile().transparent;
        let parity = "7 data bits and parity: set the line's `format`, and on TCP parity=soft too";
        match (dialect == self.chosen, has_parity) {
            (true, false) => None,
            (true, true) => Some(format!("this traffic seems to have {parity}")),
            (false, false) => Some(format!(
                "this traffic looks like the {dialect} dialect: try that"
            )),
            (false, true) => Some(format!(
                "this traffic looks like the {dialect} dialect, with {parity}"
            )),
        }
    }
}
