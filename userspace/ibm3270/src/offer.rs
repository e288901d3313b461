//! A block that has been sent, until its fate is known.

use tracing::debug;

use crate::{Block, Heard, Transmission};

/// A dongle that stores a block sends it on only when it has it all. At 2,400 bit/s, this many bytes
/// then take a good part of the time that a reply is waited for.
const BYTES_A_SILENCE: usize = 512;

pub(crate) enum Verdict {
    /// Listen on.
    Wait,
    /// Send this, and listen on.
    Say(Transmission),
    /// It was acknowledged.
    Taken,
    /// It has certainly not been taken, however often it was sent.
    Refused,
    /// It may have been taken.
    Unanswered,
}

pub(crate) struct Offer {
    block: Block,
    /// The block's number in its exchange, from 1.
    count: usize,
    retries_left: u32,
    silences_left: usize,
    /// ENQ has been sent since the block was.
    asked: bool,
}

impl Offer {
    pub fn new(block: Block, count: usize, retries: u32) -> Self {
        Self {
            block,
            count,
            retries_left: retries,
            silences_left: 0,
            asked: false,
        }
    }

    pub fn block(&self) -> &Block {
        &self.block
    }

    /// Gives the block, to be sent now.
    pub fn send(&mut self) -> Transmission {
        self.asked = false;
        self.silences_left = self.block.text.len() / BYTES_A_SILENCE;
        Transmission::Text(self.block.clone())
    }

    pub fn hear(&mut self, heard: &Heard) -> Verdict {
        match heard {
            Heard::Sound(reply) if *reply == Transmission::ack(self.count) => Verdict::Taken,
            Heard::Sound(Transmission::Nak) => self.repeat(),
            // Unasked, the previous acknowledgement is only a late copy, and says nothing of this block.
            Heard::Sound(Transmission::Ack0 | Transmission::Ack1) if self.asked => self.repeat(),
            Heard::Silence if self.silences_left > 0 => {
                self.silences_left -= 1;
                Verdict::Wait
            }
            Heard::Silence if self.retries_left == 0 => Verdict::Unanswered,
            Heard::Silence => {
                debug!("a block had no reply, so ENQ asks for it");
                self.retries_left -= 1;
                self.asked = true;
                Verdict::Say(Transmission::Enq)
            }
            _ => Verdict::Wait,
        }
    }

    fn repeat(&mut self) -> Verdict {
        if self.retries_left == 0 {
            return Verdict::Refused;
        }
        debug!("a block did not arrive whole, and is sent again");
        self.retries_left -= 1;
        Verdict::Say(self.send())
    }
}
