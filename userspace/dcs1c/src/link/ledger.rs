//! Counts the replies that are owed, so that a late one never brings a block a second time.
//!
//! A line keeps the order of what it carries, and each bid, block, ENQ or TTD has at most one
//! reply. A refusal is therefore about the present block only when all that was owed before that
//! block has come. A lost reply is owed until the next acknowledgement, and costs an ENQ.

use crate::wire::Signal;

/// The most replies that are thought to be on their way at once.
const MAX_OWED: u32 = 16;

#[derive(Default)]
pub(super) struct Ledger {
    owed: u32,
    /// How many of those answer something before the block that is out.
    stale: u32,
    /// Nothing has been counted since the last transmission. Further replies may be mere copies.
    open: bool,
    /// Something that NAK may answer has been sent since the last acknowledgement.
    refusable: bool,
    /// A stale reply may be NAK.
    stale_naks: bool,
}

/// What a reply can be taken for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    /// It is about the block that is out.
    Fresh,
    /// It may be about something earlier. One fewer such is to come.
    Stale,
    /// It came too soon or behind another, and is not counted.
    Stray,
}

impl Ledger {
    /// A bid or ENQ is sent.
    pub fn ask(&mut self) {
        self.owed = (self.owed + 1).min(MAX_OWED);
        self.open = true;
    }

    /// A block or TTD is sent.
    pub fn offer(&mut self) {
        self.stale = self.owed;
        self.stale_naks = std::mem::replace(&mut self.refusable, true);
        self.ask();
    }

    pub fn has_stale(&self) -> bool {
        self.stale > 0
    }

    pub fn count(&mut self, reply: Signal, early: bool) -> Standing {
        if early || !std::mem::take(&mut self.open) {
            return Standing::Stray;
        }
        if reply == Signal::Nak && !self.stale_naks {
            self.forget_stale();
        }
        self.write_off();
        match self.stale.checked_sub(1) {
            Some(fewer) => {
                self.stale = fewer;
                Standing::Stale
            }
            None => Standing::Fresh,
        }
    }

    /// One reply will never come, or has.
    pub fn write_off(&mut self) {
        self.owed = self.owed.saturating_sub(1);
    }

    /// The bid is accepted. That reply may be an old one, so all else is still owed.
    pub fn granted(&mut self, early: bool) {
        self.count(Signal::Ack0, early);
        self.refusable = false;
    }

    /// The block is acknowledged, which no stale reply can do unless it was `offered_before`.
    pub fn acknowledged(&mut self, offered_before: bool) {
        if !offered_before {
            self.forget_stale();
        }
        self.write_off();
        self.open = false;
        self.refusable = false;
    }

    fn forget_stale(&mut self) {
        self.owed = self.owed.saturating_sub(std::mem::take(&mut self.stale));
    }
}
