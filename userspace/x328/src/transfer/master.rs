//! The station that sends a message. Sections are those of SPI CCP V4.00.

use oldwire_station::Instant;

use super::nak_status;
use crate::wire::encode::{self, Lead, Reply};
use crate::wire::{ENQ, Port, Token};
use crate::{ErrorStatus, Reason};

/// How the sending of a message ended. The master has not yet ended the link.
pub(crate) type Sent = Result<(), Reason>;

/// A reply that may be to an earlier transmission. It stands only if no other follows it.
#[derive(Clone, Copy, Debug)]
struct Held {
    reply: Reply,
    /// It came too soon for the line's rate.
    early: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Master {
    /// What is being sent. Its owner fills it before `start`.
    pub(crate) message: Vec<u8>,
    /// Send nothing more once the block on the line has been answered (2.3.1.3.2).
    pub(crate) aborting: bool,
    /// End the last block by block abort (2.3.1.3.1). Its owner sets this before `start`.
    pub(crate) breaks_off: bool,
    /// The slave may yet answer a block of an earlier message.
    pub(crate) owed: bool,
    lead: Lead,
    /// Where the block on the line begins and ends in `message`.
    start: usize,
    end: usize,
    /// It is owed ACK1, not ACK0.
    odd: bool,
    resent: u8,
    reply_requests: u8,
    /// The last valid reply to this message.
    previous: Option<Reply>,
    /// More replies were asked for than have come.
    wary: bool,
    held: Option<Held>,
    /// The block has drawn what may have been its acknowledgement, whatever is said of a later copy.
    maybe_taken: bool,
    /// The last EOT could be a damaged acknowledgement, or this station's own.
    unclear_eot: bool,
    /// The last acknowledgement was a reverse interrupt.
    interrupted: bool,
    in_doubt: bool,
}

impl Master {
    pub(crate) fn new() -> Self {
        Self {
            message: Vec::new(),
            aborting: false,
            breaks_off: false,
            owed: false,
            lead: Lead::None,
            start: 0,
            end: 0,
            odd: true,
            resent: 0,
            reply_requests: 0,
            previous: None,
            wary: false,
            held: None,
            maybe_taken: false,
            unclear_eot: false,
            interrupted: false,
            in_doubt: false,
        }
    }

    /// Whether the last block has been sent and nothing shows what became of it.
    #[inline]
    pub(crate) fn in_doubt(&self) -> bool {
        self.in_doubt
    }

    /// Whether the block on the line is the message's last.
    #[inline]
    pub(crate) fn at_last_block(&self) -> bool {
        self.end == self.message.len()
    }

    /// Whether the block on the line is the message's first.
    #[inline]
    pub(crate) fn at_first_block(&self) -> bool {
        self.start == 0
    }

    /// The link has been ended from the other side, with a block on the line.
    pub(crate) fn overtaken(&mut self) {
        self.owed = self.held.is_none();
    }

    /// Sends the first block.
    #[inline(always)]
    pub(crate) fn start(&mut self, port: &mut Port, now: Instant, lead: Lead) {
        self.lead = lead;
        self.aborting = false;
        self.interrupted = false;
        self.previous = None;
        self.wary = std::mem::take(&mut self.owed);
        self.end = 0;
        self.odd = false;
        self.next_block(port);
        self.transmit(port, now);
    }

    #[inline(always)]
    fn next_block(&mut self, port: &Port) {
        let size = if port.profile.blocking {
            port.settings.block_size
        } else {
            usize::MAX
        };
        self.start = self.end;
        self.end += size.max(1).min(self.message.len() - self.start);
        self.odd = !self.odd;
        self.resent = 0;
        self.maybe_taken = false;
    }

    #[inline(always)]
    fn transmit(&mut self, port: &mut Port, now: Instant) {
        let lead = if self.at_first_block() {
            self.lead
        } else {
            Lead::None
        };
        let (text, last) = (&self.message[self.start..self.end], self.at_last_block());
        let aborted = last && self.breaks_off;
        port.send(
            now,
            #[inline(always)]
            |out, profile| match aborted {
                true => encode::aborted_block(out, profile, lead, text),
                false => encode::block(out, profile, lead, text, last),
            },
        );
        self.reply_requests = 0;
        self.held = None;
        self.in_doubt = last && !aborted;
    }

    /// Takes a token. Anything that is no valid reply leaves timer A running.
    #[inline(always)]
    pub(crate) fn handle(&mut self, port: &mut Port, now: Instant, token: Token) -> Option<Sent> {
        let reply = match token {
            Token::Ack if port.decoder.stood_alone() => Reply::Ack { odd: self.odd },
            Token::AckN { odd } => Reply::Ack { odd },
            Token::ReverseInterrupt => Reply::ReverseInterrupt,
            Token::Nak => Reply::Nak(nak_status(port)?.unwrap_or(ErrorStatus::NONE)),
            Token::Quiet => return self.release(port, now),
            Token::Eot => {
                let clean = port.decoder.prefix().tail().is_empty();
                self.unclear_eot = !clean || port.unsent || port.pace.doubts(now, 1);
                return None;
            }
            _ => return None,
        };
        let early = port.unsent || port.pace.doubts(now, 1);
        let surplus = self.wary && self.previous.is_none_or(|previous| previous == reply);
        if early || surplus {
            return self.doubt(port, now, Held { reply, early });
        }
        self.act(port, now, reply)
    }

    /// A slave answers a late block and the reply request behind it alike, and a line may repeat
    /// a reply. To take the second for the answer to what was sent after the first would leave
    /// this station one reply behind.
    #[cold]
    fn doubt(&mut self, port: &mut Port, now: Instant, held: Held) -> Option<Sent> {
        let acknowledges = held.reply == Reply::Ack { odd: self.odd };
        // However soon after a reply request this comes, it is long after the block.
        if acknowledges && self.reply_requests > 0 && !self.follows_unanswered() {
            return self.act(port, now, held.reply);
        }
        self.maybe_taken |= acknowledges && port.profile.transparent;
        if !port.unsent {
            tracing::debug!("a reply may be late or repeated; waiting to see if another follows");
            self.held = Some(held);
            port.await_quiet();
        }
        None
    }

    /// Whether a reply could be to a block of an earlier message.
    #[inline]
    fn follows_unanswered(&self) -> bool {
        self.wary && self.previous.is_none()
    }

    /// No other reply has followed the one that was held.
    #[cold]
    fn release(&mut self, port: &mut Port, now: Instant) -> Option<Sent> {
        // Stray bytes may be what is left of the true reply.
        let quiet = port.decoder.run().tail().is_empty() && !port.decoder.after_dle();
        let Held { reply, early } = self.held.take().filter(|_| quiet)?;
        if early {
            port.pace.outrun();
        }
        let copied_nak = matches!(reply, Reply::Nak(_)) && self.previous == Some(reply);
        let decisive = self.follows_unanswered() && self.maybe_taken && self.at_last_block();
        // What answers a reply request comes after the slave has seen the block.
        if port.profile.transparent && (decisive || (copied_nak && self.reply_requests == 0)) {
            self.wary &= !decisive;
            return self.request_reply(port, now, Reason::Garbled);
        }
        self.act(port, now, reply)
    }

    /// Acts on a reply (2.3.1.2.2).
    #[inline(always)]
    fn act(&mut self, port: &mut Port, now: Instant, reply: Reply) -> Option<Sent> {
        let asked = self.reply_requests > 0;
        // The earlier block's reply and this one's can be a long time apart.
        self.wary = asked || self.follows_unanswered();
        self.previous = Some(reply);
        match reply {
            _ if self.breaks_off && self.at_last_block() => Some(Err(self.broken_off(reply))),
            Reply::Ack { odd } if odd == self.odd => self.accepted(port, now, false),
            // Sending an intermediate block again would put it in the message twice if this were
            // a late or damaged acknowledgement, so ask first.
            Reply::Ack { .. } if !asked && !self.at_last_block() => {
                self.request_reply(port, now, Reason::Garbled)
            }
            Reply::Ack { .. } => {
                // A slave that missed the block could not have answered it unasked.
                self.maybe_taken |= !asked;
                self.wary = self.reply_requests > 1;
                self.resend(port, now, Reason::Garbled)
            }
            // 2.3.1.3.4.2: repeated in answer to ENQ, it is the reply to the block before.
            Reply::ReverseInterrupt if self.interrupted && asked => {
                self.resend(port, now, Reason::Garbled)
            }
            // Nor may it answer two blocks running.
            Reply::ReverseInterrupt if self.interrupted => {
                self.request_reply(port, now, Reason::Garbled)
            }
            Reply::ReverseInterrupt => self.accepted(port, now, true),
            Reply::Nak(status) if port.profile.transparent => {
                self.resend(port, now, Reason::Error(status))
            }
            Reply::Nak(_) => self.resend(port, now, Reason::Nak),
        }
    }

    /// What the reply to an aborted block means. Only NAK is right, but a slave that missed the block
    /// repeats its last acknowledgement.
    #[cold]
    fn broken_off(&mut self, reply: Reply) -> Reason {
        // One that acknowledges the block may have acted on it too.
        self.in_doubt = reply == Reply::Ack { odd: self.odd } && !self.message.is_empty();
        match self.in_doubt {
            true => Reason::Garbled,
            false => Reason::Withdrawn,
        }
    }

    /// The slave sent EOT in place of a reply (2.3.1.3.3). In answer to a reply request it may
    /// only mean that the slave has tired of repeating. The other dialects' manuals have no such
    /// answer, and ACK differs from it in one bit.
    pub(crate) fn terminated(&mut self, port: &Port) -> Reason {
        let unclear = self.unclear_eot || self.maybe_taken || self.reply_requests > 0;
        self.in_doubt &= unclear || !port.profile.transparent;
        Reason::Terminated
    }

    /// Timer A has run out.
    pub(crate) fn timeout(&mut self, port: &mut Port, now: Instant) -> Option<Sent> {
        self.request_reply(port, now, Reason::Silence)
    }

    #[inline(always)]
    fn accepted(&mut self, port: &mut Port, now: Instant, interrupted: bool) -> Option<Sent> {
        self.in_doubt = false;
        self.interrupted = interrupted;
        if self.at_last_block() {
            return Some(Ok(()));
        }
        self.next_block(port);
        if self.aborting {
            return Some(Err(Reason::Withdrawn));
        }
        // One more block is allowed, which is of use only if it ends the message.
        if interrupted && !self.at_last_block() {
            return Some(Err(Reason::Interrupted));
        }
        self.transmit(port, now);
        None
    }

    #[cold]
    fn resend(&mut self, port: &mut Port, now: Instant, reason: Reason) -> Option<Sent> {
        let last = self.at_last_block();
        self.in_doubt = last && self.maybe_taken;
        // Only at the end of a message can the slave know a block that it has had.
        if self.resent >= port.settings.retries || (self.maybe_taken && !last) {
            return Some(Err(reason));
        }
        if self.aborting {
            return Some(Err(Reason::Withdrawn));
        }
        self.resent += 1;
        tracing::debug!(
            "sending a block again (retry {} of {}): {}",
            self.resent,
            port.settings.retries,
            match reason {
                Reason::Garbled => "the acknowledgement was not this block's",
                _ => "it was refused, or arrived damaged",
            },
        );
        self.transmit(port, now);
        None
    }

    /// Only D1 has reply requests. Elsewhere an unanswered block is not repeated, since the slave
    /// would take it as new.
    #[cold]
    fn request_reply(&mut self, port: &mut Port, now: Instant, reason: Reason) -> Option<Sent> {
        if self.aborting && !self.in_doubt {
            return Some(Err(Reason::Withdrawn));
        }
        if !port.profile.transparent || self.reply_requests >= port.settings.retries {
            return Some(Err(reason));
        }
        self.reply_requests += 1;
        tracing::debug!(
            "asking what became of a block (request {} of {}): {}",
            self.reply_requests,
            port.settings.retries,
            match reason {
                Reason::Silence => "no reply came within timer A",
                _ => "the reply may be to an earlier block",
            },
        );
        self.held = None;
        port.send_byte(now, ENQ);
        None
    }
}
