//! Receives the messages that follow one poll, or one read command.

use tracing::debug;

use crate::message::Message;
use crate::{Block, Heard, MAX_RECORD, Transmission};

/// A sender asks with ENQ after the same time that makes a silence, so one silence proves nothing.
const SILENCES: u32 = 2;
/// How often one block may be damaged or asked about. A 3274 itself gives up after as many.
const MAX_REPEATS: u32 = 15;
/// Status and input from each of 32 devices. A cluster that has more must wait for its next poll.
const MAX_MESSAGES: usize = 64;
/// Enough for the longest record in blocks that are nearly empty.
const MAX_BLOCKS: usize = 4096;

pub(super) enum Progress {
    /// Listen on.
    Wait,
    /// Send the reply, and listen on.
    Reply,
    /// The same, and a message is whole. It is `None` if it makes no sense.
    Whole(Option<Message>),
    /// The cluster has sent EOT.
    Ended,
    /// The cluster has fallen silent, or goes on too long.
    GivenUp,
    /// The message is too long to take.
    TooLong,
}

#[derive(Default)]
pub(super) struct Intake {
    blocks: usize,
    messages: usize,
    /// The message that is coming, if any: whether it began with SOH, and its text.
    partial: Option<(bool, Vec<u8>)>,
    /// What was last sent, for ENQ to be given again.
    pub reply: Option<Transmission>,
    /// The last message, until the cluster shows that it has had the acknowledgement.
    pub unconfirmed: Option<Message>,
    silences: u32,
    repeats: u32,
}

impl Intake {
    pub fn is_mid_message(&self) -> bool {
        self.partial.is_some()
    }

    pub fn hear(&mut self, heard: Heard) -> Progress {
        match heard {
            Heard::Sound(Transmission::Text(block)) => self.take(block),
            Heard::Sound(Transmission::Eot) => Progress::Ended,
            Heard::Sound(Transmission::Enq) => self.repeat(),
            Heard::Damaged => {
                debug!("a block from the cluster is damaged, so NAK asks for it again");
                self.reply = Some(Transmission::Nak);
                self.repeat()
            }
            Heard::Silence if self.silences + 1 == SILENCES => Progress::GivenUp,
            Heard::Silence => {
                self.silences += 1;
                Progress::Wait
            }
            _ => Progress::Wait,
        }
    }

    fn repeat(&mut self) -> Progress {
        self.silences = 0;
        self.repeats += 1;
        match self.repeats > MAX_REPEATS {
            true => Progress::GivenUp,
            false => Progress::Reply,
        }
    }

    fn take(&mut self, block: Block) -> Progress {
        self.unconfirmed = None;
        if self.messages == MAX_MESSAGES || self.blocks == MAX_BLOCKS {
            return Progress::GivenUp;
        }
        self.silences = 0;
        self.repeats = 0;
        self.blocks += 1;
        self.reply = Some(Transmission::ack(self.blocks));
        let (heading, mut text) = self.partial.take().unwrap_or((block.heading, Vec::new()));
        text.extend(block.text);
        // The address is no part of the record.
        if text.len() > MAX_RECORD + 2 {
            return Progress::TooLong;
        }
        if !block.last {
            self.partial = Some((heading, text));
            return Progress::Reply;
        }
        self.messages += 1;
        self.unconfirmed = Message::parse(heading, &text);
        Progress::Whole(self.unconfirmed.clone())
    }
}
