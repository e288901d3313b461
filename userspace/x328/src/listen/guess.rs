//! Finds the dialect of traffic that makes no sense in the one that was chosen.

use std::sync::Arc;

use super::{Conversation, Overheard, Turn};
use crate::wire::Decoder;
use crate::{Dialect, Tables};

const PARITY_BIT: u8 = 0x80;

#[derive(Debug)]
struct Candidate {
    dialect: Dialect,
    decoder: Decoder,
    conversation: Conversation,
}

impl Candidate {
    /// The poll that `byte` brings to a value in this dialect, if it does.
    fn push(&mut self, byte: u8) -> Option<Overheard> {
        // A port at 8N1 gives a text dialect's parity as an eighth bit.
        let mask = match self.dialect.profile().transparent {
            true => u8::MAX,
            false => !PARITY_BIT,
        };
        let token = self.decoder.push(byte & mask)?;
        let mut turns = Vec::new();
        self.conversation.take(&self.decoder, token, &mut turns);
        turns.into_iter().find_map(|turn| match turn {
            Turn::Ended(heard) if heard.proves_dialect() => Some(heard),
            _ => None,
        })
    }
}

/// Follows the traffic in every dialect, until a poll has been answered in one.
#[derive(Debug)]
pub(crate) struct Guesser {
    chosen: Dialect,
    tables: Arc<Tables>,
    candidates: Vec<Candidate>,
    /// A byte has come whose eighth bit is set.
    eight_bits: bool,
}

impl Guesser {
    pub(crate) fn new(chosen: Dialect, tables: Arc<Tables>) -> Self {
        let candidate = |dialect: Dialect| Candidate {
            dialect,
            decoder: Decoder::new(dialect.profile()),
            conversation: Conversation::new(dialect),
        };
        Self {
            chosen,
            candidates: tables.dialects().map(candidate).collect(),
            tables,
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
        let candidates = self.candidates.iter_mut();
        let mut fits: Vec<_> = candidates.filter_map(|each| each.push(byte)).collect();
        // Relatives may frame a poll alike, and then the one that has a name for it is likelier.
        fits.sort_by_key(|heard| {
            (
                heard.address.dialect() != self.chosen,
                !self.tables.names(heard),
            )
        });
        let dialects: Vec<_> = fits.iter().map(|heard| heard.address.dialect()).collect();
        let (&dialect, others) = dialects.split_first()?;
        self.confirm();
        let others: String = others
            .iter()
            .map(|other| format!(" (or {other})"))
            .collect();
        let has_parity = self.eight_bits && !dialect.profile().transparent;
        let parity = "7 data bits and parity: set the line's `format`, and on TCP parity=soft too";
        match (dialect == self.chosen, has_parity) {
            (true, false) => None,
            (true, true) => Some(format!("this traffic seems to have {parity}")),
            (false, false) => Some(format!(
                "this traffic looks like the {dialect} dialect{others}: try that"
            )),
            (false, true) => Some(format!(
                "this traffic looks like the {dialect} dialect{others}, with {parity}"
            )),
        }
    }
}
