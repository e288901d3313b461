//! A card reader.

use std::collections::VecDeque;

use crate::code::{ESC, esc};
use crate::status::{BUFFER_FULL, NOT_BUSY, READY};
use crate::text::Unsendable;
use crate::text::deck::{self, Card};
use crate::{Dialect, ECode};

/// The cards that the hopper holds.
pub(super) const HOPPER_LEN: usize = 200_000;
const READ_ERROR: u8 = 0x10;
const BUFFER: usize = 240;
/// Twelve cards.
const UT_BUFFER: usize = 1000;

#[derive(Debug)]
pub(super) struct Reader {
    /// Each card, and whether it is the last of its deck.
    hopper: VecDeque<(Card, bool)>,
    /// The deck being read has more cards, though they may not be in the hopper yet.
    mid_deck: bool,
    /// A write with E3 waits for those.
    asked: bool,
    binary: bool,
    stopped: bool,
    jammed: bool,
    read: Option<Vec<u8>>,
    dialect: Dialect,
}

impl Reader {
    pub(super) fn new(dialect: Dialect) -> Self {
        Self {
            hopper: VecDeque::new(),
            mid_deck: false,
            asked: false,
            binary: false,
            stopped: false,
            jammed: false,
            read: None,
            dialect,
        }
    }

    pub(super) fn buffer(&self) -> usize {
        if self.dialect.is_4a() {
            UT_BUFFER
        } else {
            BUFFER
        }
    }

    /// Puts cards in the hopper. With `more`, their deck goes on.
    pub(super) fn load(&mut self, source: &[u8], more: bool) -> Result<(), Unsendable> {
        let mut cards = deck::parse(source, self.dialect)?;
        // DtCyber's terminal ends every deck so. Decks that were written with their own keep to one.
        let has_end = matches!(cards.last(), Some((Card::EndOfFile, _)));
        if self.dialect == Dialect::DtCyber && !more && !has_end {
            cards.push((Card::EndOfFile, source.len()));
        }
        if let Some(&(_, offset)) = cards.get(HOPPER_LEN - self.hopper.len()) {
            let problem = format!("the hopper holds {HOPPER_LEN} cards; wait until some are read");
            return Err(Unsendable::at(source, offset, problem));
        }
        self.hopper
            .extend(cards.into_iter().map(|(card, _)| (card, false)));
        match self.hopper.back_mut() {
            _ if more => {}
            Some((_, last)) => *last = true,
            // The reader gives nothing for this, so it only carries the end of the deck.
            None if self.mid_deck => self.hopper.push_back((Card::Offset, true)),
            None => {}
        }
        Ok(())
    }

    /// Takes out a deck whose end will never come, lest the next deck be read as the rest of it.
    /// If its first cards have been read, the reader fails, which tells the control station.
    pub(super) fn abandon_deck(&mut self) {
        while self.hopper.back().is_some_and(|(_, last)| !last) {
            self.hopper.pop_back();
        }
        self.jammed |= self.hopper.is_empty() && self.mid_deck;
    }

    pub(super) fn status(&self) -> u8 {
        let bit = |on: bool, bit: u8| u8::from(on) * bit;
        bit(!self.asked, NOT_BUSY)
            | bit(!self.hopper.is_empty() && !self.stopped, READY)
            | bit(self.jammed, READ_ERROR)
            | bit(
                self.read.as_ref().is_some_and(|text| text.len() > 2),
                BUFFER_FULL,
            )
    }

    pub(super) fn has_read(&self) -> bool {
        self.read.is_some()
    }

    pub(super) fn poll(&mut self) -> Option<Vec<u8>> {
        match self.dialect {
            Dialect::DtCyber => self.read.take(),
            _ => self.read.clone(),
        }
    }

    pub(super) fn reset_read(&mut self) {
        self.read = None;
        self.asked = false;
    }

    pub(super) fn write(&mut self, text: &[u8], e_code: Option<ECode>) {
        let binary = text.starts_with(&[ESC, esc::BINARY]) && self.dialect == Dialect::C;
        self.binary = binary || (self.binary && self.mid_deck);
        self.asked = e_code == Some(ECode::E3);
    }

    /// With `losing`, the rest of the deck goes too.
    pub(super) fn stop(&mut self, losing: bool) {
        self.stopped = true;
        self.jammed = self.jammed || losing;
        if losing {
            while self.hopper.pop_front().is_some_and(|(_, last)| !last) {}
        }
    }

    pub(super) fn start(&mut self) {
        self.stopped = false;
    }

    pub(super) fn advance(&mut self) {
        let waits = self.stopped || self.hopper.is_empty() || (self.asked && self.awaits_end());
        if !self.asked || (waits && self.mid_deck && !self.jammed) {
            return;
        }
        let mut text = Vec::new();
        let e_code = match std::mem::take(&mut self.jammed) || waits {
            true => ECode::E2,
            false => self.feed(&mut text),
        };
        text.extend([ESC, e_code as u8]);
        self.read = Some(text);
        self.asked = false;
        self.mid_deck = e_code == ECode::E3;
    }

    /// A 200 UT ends a failed deck just as it does a whole one. So it begins none whose end is still
    /// to be loaded, unless the deck is too long to wait for.
    fn awaits_end(&self) -> bool {
        let is_unfinished = || !self.hopper.iter().any(|&(_, last)| last);
        self.dialect.is_4a()
            && !self.mid_deck
            && self.hopper.len() < HOPPER_LEN / 2
            && is_unfinished()
    }

    fn feed(&mut self, text: &mut Vec<u8>) -> ECode {
        while let Some((card, last)) = self.hopper.front() {
            let before = text.len();
            let last = *last;
            for token in card.read(self.binary) {
                token.put(Dialect::C, text);
            }
            if text.len() > self.buffer() {
                text.truncate(before);
                break;
            }
            self.hopper.pop_front();
            if last {
                return if self.dialect.is_4a() {
                    ECode::E2
                } else {
                    ECode::E1
                };
            }
        }
        ECode::E3
    }
}
