//! The station that receives a message. Sections are those of SPI CCP V4.00.

use oldwire_station::Instant;

use crate::wire::encode::{self, Reply};
use crate::wire::{Port, Token};
use crate::{ErrorStatus, MAX_MESSAGE, Reason};

/// How many aborted or empty blocks one message may have, so that it cannot last for ever.
const MAX_DELAYS: u8 = 16;
/// DLE STX, DLE ETB and the CRC.
const FRAMING: usize = 6;

/// What a token means to the slave's owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Received {
    /// A new block has been added to the message, and is owed `accept` or `reject`.
    Block { last: bool },
    /// The link must be ended.
    Failed(Reason),
}

#[derive(Clone, Debug)]
pub(crate) struct Slave {
    message: Vec<u8>,
    /// Where the newest block begins in `message`.
    newest: usize,
    /// A block has been accepted.
    begun: bool,
    /// The last block has been accepted.
    complete: bool,
    /// The last acknowledgement was ACK1.
    odd: bool,
    last_reply: Reply,
    repeats: u8,
    rejects: u8,
    delays: u8,
}

impl Slave {
    pub(crate) fn new() -> Self {
        Self {
            message: Vec::new(),
            newest: 0,
            begun: false,
            complete: false,
            odd: false,
            last_reply: Reply::Ack { odd: false },
            repeats: 0,
            rejects: 0,
            delays: 0,
        }
    }

    /// Prepares for a new link, discarding any unfinished message.
    #[inline(always)]
    pub(crate) fn start(&mut self) {
        self.message.clear();
        self.newest = 0;
        self.begun = false;
        self.complete = false;
        self.odd = false;
        self.last_reply = Reply::Ack { odd: false };
        self.repeats = 0;
        self.rejects = 0;
        self.delays = 0;
    }

    /// The blocks so far.
    #[inline]
    pub(crate) fn message(&self) -> &[u8] {
        &self.message
    }

    #[inline]
    pub(crate) fn begun(&self) -> bool {
        self.begun
    }

    /// Whether a message's last block has been accepted, and no other has begun.
    pub(crate) fn is_complete(&self) -> bool {
        self.complete
    }

    /// Acts on a token, answering whatever needs no decision.
    #[inline(always)]
    pub(crate) fn handle(
        &mut self,
        port: &mut Port,
        now: Instant,
        token: Token,
    ) -> Option<Received> {
        let retries = port.settings.retries;
        match token {
            Token::Block { last } if port.profile.transparent && self.is_copy(port, now, last) => {
                None
            }
            // The reply that is waiting to go will answer it.
            Token::Enq if port.unsent => None,
            Token::Block { last } if self.is_repeat(port, last) => {
                self.last_reply = Reply::Ack { odd: self.odd };
                self.repeat(port, now)
            }
            Token::Block { last } => Some(self.add(port, last)),
            Token::Enq if port.profile.transparent && port.decoder.stood_alone() => {
                self.repeat(port, now)
            }
            Token::BadBlock if self.rejects > retries => Some(Received::Failed(Reason::Garbled)),
            Token::AbortedBlock if self.delays >= MAX_DELAYS => {
                Some(Received::Failed(Reason::Aborted))
            }
            Token::BadBlock | Token::AbortedBlock => {
                // An aborted block may be a temporary text delay (2.3.1.3.1.1), which is no error.
                let count = if token == Token::BadBlock {
                    &mut self.rejects
                } else {
                    &mut self.delays
                };
                *count = count.saturating_add(1);
                tracing::debug!(
                    "asking for a block again: {}",
                    match token {
                        Token::BadBlock => "it failed its check, or had a damaged character",
                        _ => "its sender broke it off, perhaps to win time",
                    },
                );
                self.reply(port, now, Reply::Nak(ErrorStatus::COMMUNICATION));
                None
            }
            _ => None,
        }
    }

    /// Whether an intermediate block is the last one over again, begun before its acknowledgement
    /// had left. It draws no reply, so if it was new after all, the master will send it again.
    fn is_copy(&self, port: &mut Port, now: Instant, last: bool) -> bool {
        let len = FRAMING + port.decoder.text().len();
        let early = port.unsent || port.pace.suspects(now, len);
        let acknowledged =
            self.begun && !self.complete && !matches!(self.last_reply, Reply::Nak(_));
        if !(early && acknowledged && !last && port.decoder.text() == &self.message[self.newest..])
        {
            return false;
        }
        if self.repeats > 0 {
            port.pace.outrun();
        }
        self.repeats == 0
    }

    /// Outside D1, whether a message is the last one over again, begun before its acknowledgement
    /// had left. `lead` characters came before its STX.
    #[inline(always)]
    pub(crate) fn may_be_copy(&self, port: &mut Port, now: Instant, lead: usize) -> bool {
        let len = lead + port.decoder.text().len() + 2 + usize::from(port.profile.check.len());
        let early = port.unsent || port.pace.doubts(now, len);
        early && self.complete && port.decoder.text() == self.message
    }

    /// Blocks carry no number, so a repeat can be known only where a new block could not be the
    /// same: at the end of a message, or by the heading that only a first block has.
    #[inline(always)]
    pub(crate) fn is_repeat(&self, port: &Port, last: bool) -> bool {
        let telling = self.complete || port.decoder.heading().is_some();
        port.profile.transparent
            && self.begun
            && telling
            && last == self.complete
            && port.decoder.text() == &self.message[self.newest..]
    }

    #[inline(always)]
    fn add(&mut self, port: &Port, last: bool) -> Received {
        if self.complete {
            self.message.clear();
            self.begun = false;
            self.complete = false;
            self.delays = 0;
        }
        let text = port.decoder.text();
        if self.begun && port.decoder.heading().is_some() {
            return Received::Failed(Reason::Garbled);
        }
        if self.message.len() + text.len() > MAX_MESSAGE {
            return Received::Failed(Reason::TooLong);
        }
        if text.is_empty() && !last {
            if self.delays >= MAX_DELAYS {
                return Received::Failed(Reason::Aborted);
            }
            self.delays += 1;
        }
        self.newest = self.message.len();
        self.message.extend_from_slice(text);
        Received::Block { last }
    }

    /// Acknowledges the newest block, by a reverse interrupt if `interrupt` (2.3.1.3.4).
    #[inline(always)]
    pub(crate) fn accept(&mut self, port: &mut Port, now: Instant, last: bool, interrupt: bool) {
        self.odd = !self.odd;
        self.begun = true;
        self.complete = last;
        self.rejects = 0;
        let ack = Reply::Ack { odd: self.odd };
        self.reply(
            port,
            now,
            if interrupt {
                Reply::ReverseInterrupt
            } else {
                ack
            },
        );
    }

    /// Refuses the newest block, which the master may send again.
    pub(crate) fn reject(&mut self, port: &mut Port, now: Instant, status: ErrorStatus) {
        self.message.truncate(self.newest);
        self.reply(port, now, Reply::Nak(status));
    }

    #[inline(always)]
    fn reply(&mut self, port: &mut Port, now: Instant, reply: Reply) {
        self.last_reply = reply;
        self.repeats = 0;
        port.send(
            now,
            #[inline(always)]
            |out, profile| encode::reply(out, profile, reply),
        );
    }

    /// 2.3.1.2.2: the last reply is repeated only as often as a master may ask.
    fn repeat(&mut self, port: &mut Port, now: Instant) -> Option<Received> {
        if self.repeats >= port.settings.retries {
            return Some(Received::Failed(Reason::Garbled));
        }
        self.repeats += 1;
        tracing::debug!("repeating a reply, which the sender seems to have missed");
        port.send(now, |out, profile| {
            encode::reply(out, profile, self.last_reply)
        });
        None
    }
}
