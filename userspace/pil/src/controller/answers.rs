//! Keeping a question apart from the answers to earlier ones.
//!
//! HP-IL does not number its messages. A device that was asked something by a client that has since
//! died or given up gives that answer to whoever reads next. So the controller keeps count of what
//! each device may still have to say, and reads that off before it asks a new question.

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_station::Instant;

use crate::Address;

/// Most messages are commands that get no answer, and a meter that runs freely always has a reading,
/// so counting further would only make a question slow.
const MAX_UNREAD: u8 = 4;

/// The least that an abandoned answer is waited for. It is short, since the question may have none.
const ABANDONED_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
struct Unread {
    /// How many messages the device may have waiting.
    messages: u8,
    /// It has been sent something since it was last read, so there is something to answer.
    told: bool,
    /// One is known to be owed, and is waited for until then.
    owed_until: Option<Instant>,
    /// The client that it is owed to has gone, so even a plain send must wait for it.
    abandoned: bool,
}

/// Another program may have controlled the loop before, and left a question open.
const NEW_DEVICE: Unread = Unread {
    messages: 1,
    told: false,
    owed_until: None,
    abandoned: false,
};

/// What each device may have to say that nobody has read.
#[derive(Default)]
pub(super) struct Answers(BTreeMap<Address, Unread>);

impl Answers {
    fn of(&mut self, device: Address) -> &mut Unread {
        self.0.entry(device).or_insert(NEW_DEVICE)
    }

    pub fn may_have_any(&mut self, device: Address) -> bool {
        self.of(device).messages > 0
    }

    /// The device is being sent a message, which it may or may not answer.
    pub fn told(&mut self, device: Address) {
        let unread = self.of(device);
        unread.messages = MAX_UNREAD.min(unread.messages + 1);
        unread.told = true;
        unread.abandoned = false;
    }

    /// A client that wanted the answer to its last message has gone without it.
    pub fn abandon(&mut self, device: Address, now: Instant) {
        self.expect(device, now + ABANDONED_WAIT);
        let unread = self.of(device);
        unread.abandoned = unread.told;
    }

    pub fn is_abandoned(&mut self, device: Address) -> bool {
        self.of(device).abandoned
    }

    /// A client expects an answer to what the device was told, and it may take until `limit`.
    pub fn expect(&mut self, device: Address, limit: Instant) {
        let unread = self.of(device);
        if unread.told {
            unread.owed_until = unread.owed_until.max(Some(limit));
        }
    }

    /// A message has been read to its end.
    pub fn heard(&mut self, device: Address) {
        let unread = self.of(device);
        unread.messages = unread.messages.saturating_sub(1);
        unread.told = false;
        unread.owed_until = None;
    }

    /// The device has nothing to say now. True if an answer is still to be waited for.
    pub fn silent(&mut self, device: Address, now: Instant) -> bool {
        let unread = self.of(device);
        unread.owed_until = unread.owed_until.filter(|&limit| now < limit);
        if unread.owed_until.is_none() {
            unread.messages = 0;
            unread.told = false;
        }
        unread.owed_until.is_some()
    }

    /// A device that has been cleared owes nothing, though it may have kept what it had ready.
    pub fn cleared(&mut self, device: Address) {
        self.of(device).owed_until = None;
    }

    /// Every device has been cleared, or may be another one by now.
    pub fn forget(&mut self) {
        self.0.clear();
    }
}
