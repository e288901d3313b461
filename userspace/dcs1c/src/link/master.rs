//! Sending text: blocks, their replies, and recovery.

use oldwire_station::{Cause, Context, EndpointId, Instant, Outcome};
use tracing::debug;

use super::bid::Setback;
use super::ledger::Standing;
use super::{Heard, Link, Outgoing, Role, State};
use crate::socket::{INTERRUPTED, KEEP_LINE, REPEATED};
use crate::wire::Signal;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// A block has been sent.
    Sent,
    /// ENQ has asked what became of it.
    Asked,
    /// WACK has come, and ENQ follows after a pause.
    Pausing,
    /// The client has not given the next block.
    Starved,
    /// TTD has been sent.
    Delaying,
    /// TTD has been sent to abort the message, and EOT follows its reply.
    Aborting,
    /// EOT has met a tributary's first block, and a new poll is due.
    Overlooked,
}

pub(super) struct Master {
    pub endpoint: EndpointId,
    pub outgoing: Option<Outgoing>,
    /// The client has given up its message. What it sends next belongs to another transmission.
    pub deserted: bool,
    phase: Phase,
    /// Blocks acknowledged in this transmission.
    blocks: u64,
    /// The last block acknowledged ended in ETB.
    mid_message: bool,
    /// Repeats and enquiries spent on this block.
    tries: u32,
    /// A reply that may be stale has come, so the ENQ that follows it is not a try.
    answered: bool,
    /// This block's acknowledgement came too soon to be one, and is yet to be confirmed.
    outrun: bool,
    /// WACK has acknowledged this block.
    waited: bool,
    /// RVI acknowledged the block before.
    after_rvi: bool,
    /// RVI has come in this transmission.
    interrupted: bool,
    /// When the last block was acknowledged.
    progress: Instant,
}

impl Master {
    pub fn start(link: &mut Link, cx: &mut Context, outgoing: Outgoing) -> State {
        let master = Self {
            endpoint: outgoing.ticket.endpoint,
            outgoing: Some(outgoing),
            deserted: false,
            phase: Phase::Sent,
            blocks: 0,
            mid_message: false,
            tries: 0,
            answered: false,
            outrun: false,
            waited: false,
            after_rvi: false,
            interrupted: false,
            progress: cx.now(),
        };
        master.send_block(link, cx)
    }

    pub fn awaits_poll(&self) -> bool {
        self.phase == Phase::Overlooked
    }

    /// Whether the EOT of an abort is still to be sent.
    pub fn is_aborting(&self) -> bool {
        self.phase == Phase::Aborting
    }

    /// The block that is out, counted from 1 in this transmission.
    fn number(&self) -> u64 {
        self.blocks + 1
    }

    fn enter(mut self, link: &mut Link, cx: &Context, phase: Phase) -> State {
        self.phase = phase;
        self.answered = false;
        let wait = match phase {
            Phase::Pausing => link.settings.settle(),
            Phase::Starved => link.settings.delay(),
            Phase::Overlooked => link.settings.brief(),
            _ => link.settings.reply_timeout,
        };
        match phase {
            Phase::Sent => link.ledger.offer(),
            Phase::Asked => {
                link.channel.say(Signal::Enq);
                link.ledger.ask();
            }
            Phase::Delaying | Phase::Aborting => {
                link.channel.say(Signal::Ttd);
                link.ledger.offer();
            }
            _ => {}
        }
        link.channel.expect(cx.now(), Some(wait));
        State::Master(self)
    }

    /// Sends the block that is due, for the first time or again.
    fn send_block(mut self, link: &mut Link, cx: &mut Context) -> State {
        let Some(outgoing) = &mut self.outgoing else {
            return self.enter(link, cx, Phase::Starved);
        };
        let Some(stop) = outgoing.stop.take() else {
            link.channel.issue(outgoing.block(link.code));
            return self.enter(link, cx, Phase::Sent);
        };
        let outcome = match outgoing.offset {
            0 => stop,
            _ => Outcome::unknown(stop.cause, "it was withdrawn when part had been sent"),
        };
        self.give_up(link, cx, outcome);
        self.abort(link, cx)
    }

    pub fn review(mut self, link: &mut Link, cx: &mut Context) -> State {
        let overlooked = self
            .outgoing
            .as_mut()
            .filter(|_| self.phase == Phase::Overlooked);
        if let Some(stop) = overlooked.and_then(|outgoing| outgoing.stop.take()) {
            return self.leave(link, cx, stop);
        }
        if self.phase != Phase::Starved {
            return State::Master(self);
        }
        if self.deserted {
            return self.abort(link, cx);
        }
        self.outgoing = link.outbox.take(Some(self.endpoint));
        if self.outgoing.is_some() {
            self.send_block(link, cx)
        } else if link.clients.contains_key(&self.endpoint) {
            State::Master(self)
        } else {
            self.abort(link, cx)
        }
    }

    pub fn hear(self, link: &mut Link, cx: &mut Context, heard: Heard) -> State {
        let signal = match heard {
            Heard::Silence => return self.silence(link, cx),
            _ if self.phase == Phase::Overlooked => return self.overlooked(link, cx, heard),
            Heard::Signal(signal) => Some(signal),
            _ => None,
        };
        match (self.phase, signal) {
            // A station's own ENQ or TTD, heard again on a two-wire line, is no reply.
            (Phase::Delaying | Phase::Aborting, Some(Signal::Enq | Signal::Ttd)) => {
                State::Master(self)
            }
            (Phase::Aborting, Some(_)) => self.end(link, cx),
            (_, Some(Signal::Eot)) => self.broken_off(link, cx),
            (Phase::Delaying, Some(reply)) => {
                link.ledger.count(reply, link.channel.early);
                Self { tries: 0, ..self }.enter(link, cx, Phase::Starved)
            }
            (Phase::Sent | Phase::Asked | Phase::Pausing, _) => self.reply(link, cx, signal),
            _ => State::Master(self),
        }
    }

    /// Acts on what came in reply to a block, or to ENQ after it.
    fn reply(self, link: &mut Link, cx: &mut Context, signal: Option<Signal>) -> State {
        let asked = self.phase == Phase::Asked;
        // RVI never acknowledges two blocks running, so a second one repeats the first.
        let repeated_rvi = self.after_rvi && !self.waited && (asked || link.ledger.has_stale());
        match signal {
            Some(Signal::Rvi) if !repeated_rvi => self.affirmed(link, cx, true),
            Some(ack) if ack == Signal::ack(self.blocks + 1) => self.affirmed(link, cx, false),
            Some(Signal::Wack) => {
                link.ledger.count(Signal::Wack, link.channel.early);
                self.wait(link, cx)
            }
            _ if self.phase == Phase::Pausing => State::Master(self),
            Some(reply @ (Signal::Ack0 | Signal::Ack1 | Signal::Rvi | Signal::Nak)) => {
                self.denied(link, cx, reply)
            }
            // It may be this station's own.
            Some(Signal::Enq) => State::Master(self),
            _ => {
                debug!("the reply to block {} made no sense", self.number());
                self.ask_soon(link, cx)
            }
        }
    }

    /// Leaves a moment for the true reply, and then sends ENQ. The later tries get their whole
    /// time, or this block's acknowledgement could outlive it and be taken for the next one's.
    fn ask_soon(self, link: &mut Link, cx: &Context) -> State {
        if self.tries <= link.settings.retries / 2 {
            link.channel.hasten(cx.now(), link.settings.settle());
        }
        State::Master(self)
    }

    /// The acknowledgement that is due has come.
    fn affirmed(mut self, link: &mut Link, cx: &mut Context, rvi: bool) -> State {
        // A receiver that has counted the block before twice gives this one's reply unasked.
        if link.channel.early && self.phase == Phase::Sent && self.blocks > 0 {
            debug!(
                "block {} was acknowledged sooner than the bit rate allows; asking again to be sure",
                self.number()
            );
            self.outrun = true;
            return self.ask_soon(link, cx);
        }
        if self.outrun {
            link.channel.pace.disbelieve();
        }
        self.acknowledged(link, cx, rvi)
    }

    /// NAK or the previous acknowledgement has come. If that may be a late one, repeating the
    /// block on the strength of it could deliver the block twice.
    fn denied(mut self, link: &mut Link, cx: &mut Context, reply: Signal) -> State {
        let nak = reply == Signal::Nak;
        let asked = self.phase == Phase::Asked;
        if self.outrun && !nak {
            let note = "the other end has counted more blocks than were sent";
            return self.fail(link, cx, Outcome::unknown(Cause::GARBLED, note));
        }
        match link.ledger.count(reply, link.channel.early) {
            Standing::Fresh if !self.waited && (nak || asked) => {
                if !nak {
                    // Only ENQ is answered so, and the block itself therefore was not.
                    link.ledger.write_off();
                }
                return self.repeat(link, cx);
            }
            Standing::Stale => {
                debug!(
                    "a refusal may be a late one from before block {}; waiting to be sure",
                    self.number()
                );
                self.answered = true;
            }
            _ => {}
        }
        match nak || asked || !(self.answered || link.ledger.has_stale()) {
            true => self.ask_soon(link, cx),
            false => State::Master(self),
        }
    }

    fn acknowledged(mut self, link: &mut Link, cx: &mut Context, rvi: bool) -> State {
        let repeated = self.blocks == 0 && self.outgoing.as_ref().is_some_and(|sent| sent.repeated);
        link.ledger.acknowledged(repeated);
        self.blocks += 1;
        self.tries = 0;
        self.waited = false;
        self.outrun = false;
        self.after_rvi = rvi;
        self.interrupted |= rvi;
        self.progress = cx.now();
        self.mid_message = true;
        if let Some(sent) = self.outgoing.take_if(Outgoing::advance) {
            self.mid_message = sent.more();
            let arg = if self.interrupted { INTERRUPTED } else { 0 };
            let repeated = if sent.repeated { REPEATED } else { 0 };
            let outcome = Outcome::delivered().with_arg(arg | repeated);
            if !sent.more() && (self.interrupted || !sent.has(KEEP_LINE)) {
                link.parting.push((sent.ticket, outcome));
                return self.end(link, cx);
            }
            cx.complete(sent.ticket, outcome);
        }
        self.send_block(link, cx)
    }

    /// WACK has come. The other end is alive, so this costs patience and renews the retries.
    fn wait(mut self, link: &mut Link, cx: &mut Context) -> State {
        self.waited = true;
        self.tries = 0;
        let stop = self.outgoing.as_ref().and_then(|sent| sent.stop.as_ref());
        let outcome = match stop {
            Some(stop) => {
                Outcome::unknown(stop.cause, "it was withdrawn while the other end was busy")
            }
            None if self.is_out_of_patience(link, cx) => {
                Outcome::unknown(Cause::BUSY, "the other end stayed busy (WACK) for too long")
            }
            None => {
                debug!(
                    "the other end has block {}, but is busy (WACK); waiting",
                    self.number()
                );
                return self.enter(link, cx, Phase::Pausing);
            }
        };
        self.fail(link, cx, outcome)
    }

    fn is_out_of_patience(&self, link: &Link, cx: &Context) -> bool {
        cx.now() - self.progress >= link.settings.patience
    }

    /// The block certainly was not accepted.
    fn repeat(mut self, link: &mut Link, cx: &mut Context) -> State {
        self.tries += 1;
        if self.tries <= link.settings.retries {
            debug!(
                "the other end did not accept block {}; sending it again, retry {} of {}",
                self.number(),
                self.tries,
                link.settings.retries
            );
            return self.send_block(link, cx);
        }
        let note = format!(
            "the other end did not accept a block in {} tries; check the line, the block size and the record format",
            self.tries
        );
        self.fail(link, cx, Outcome::refused(0, note))
    }

    fn silence(mut self, link: &mut Link, cx: &mut Context) -> State {
        match self.phase {
            Phase::Aborting => return self.end(link, cx),
            Phase::Pausing => return self.enter(link, cx, Phase::Asked),
            Phase::Starved if self.is_out_of_patience(link, cx) => {
                debug!("giving up the transmission: its client has sent nothing more for too long");
                self.give_up(link, cx, Outcome::cancelled());
                return self.abort(link, cx);
            }
            Phase::Starved => {
                // The other end would take a longer silence for a dead line.
                debug!("the client has not given the next block yet; keeping the line with TTD");
                return self.enter(link, cx, Phase::Delaying);
            }
            Phase::Overlooked => {
                let note = "the control station sent EOT, but may have taken the first block later";
                return self.leave(link, cx, Outcome::unknown(Cause::PEER, note));
            }
            Phase::Sent | Phase::Asked | Phase::Delaying => {}
        }
        self.tries += u32::from(!self.answered);
        if self.tries > link.settings.retries {
            let note =
                "the other end stopped answering, so the last block may or may not have reached it";
            self.fail(link, cx, Outcome::unknown(Cause::SILENCE, note))
        } else if self.phase == Phase::Delaying {
            debug!(
                "nothing answered TTD; sending it again, retry {} of {}",
                self.tries, link.settings.retries
            );
            self.enter(link, cx, Phase::Delaying)
        } else {
            // Blocks have no numbers, so one that is sent again unasked could be taken twice.
            debug!(
                "block {} has no sure reply; asking with ENQ, retry {} of {}",
                self.number(),
                self.tries,
                link.settings.retries
            );
            self.enter(link, cx, Phase::Asked)
        }
    }

    /// The other end has sent EOT.
    fn broken_off(mut self, link: &mut Link, cx: &mut Context) -> State {
        // A control station that missed the answer to its poll starts afresh in this way. One that
        // had accepted the block would have waited longer for ENQ.
        let polled = matches!(link.settings.role, Role::Tributary(_));
        let soon = cx.now() - self.progress < link.settings.brief();
        let missed = polled && soon && self.blocks == 0 && !self.waited;
        if let Some(outgoing) = self.outgoing.as_mut().filter(|_| missed) {
            debug!("the control station missed the first block; waiting for its next poll");
            outgoing.repeated = true;
            return self.enter(link, cx, Phase::Overlooked);
        }
        let note = "the other end broke the transmission off (EOT)";
        let doubtful = self.waited || self.outrun || link.channel.early || link.ledger.has_stale();
        let outcome = match self.phase == Phase::Sent && !doubtful {
            true => Outcome::refused(0, note),
            false => Outcome::unknown(Cause::PEER, note),
        };
        // If that was noise or an echo, the receiver is still in the message.
        link.unsure = link.lasting || link.channel.early;
        self.leave(link, cx, outcome)
    }

    /// The block is offered again, unless the line falls silent first: a control station that took
    /// it after all is waiting for more.
    fn overlooked(mut self, link: &mut Link, cx: &mut Context, heard: Heard) -> State {
        match &heard {
            Heard::Address(address) if link.settings.is_own(address) => {
                if let Some(outgoing) = self.outgoing.take() {
                    link.try_again(cx, outgoing, Setback::NotReady, Default::default());
                }
                link.hear_in_control_mode(cx, heard)
            }
            _ => self.enter(link, cx, Phase::Overlooked),
        }
    }

    /// Fails the send, and goes back to control mode without a word.
    fn leave(mut self, link: &mut Link, cx: &mut Context, outcome: Outcome) -> State {
        self.give_up(link, cx, outcome);
        link.release_outcomes(cx);
        link.rest(cx)
    }

    pub fn line_down(mut self, link: &mut Link, cx: &mut Context) {
        let note = "the line was lost before the block was acknowledged";
        self.give_up(link, cx, Outcome::unknown(Cause::LINE_DOWN, note));
    }

    /// Fails the send in progress, if there is one, and the rest of its message.
    fn give_up(&mut self, link: &mut Link, cx: &mut Context, outcome: Outcome) {
        let mut unfinished = self.mid_message && self.phase != Phase::Aborting;
        if let Some(outgoing) = self.outgoing.take() {
            debug!("giving up at block {}: {}", self.number(), outcome.note);
            unfinished = outgoing.more();
            let outcome = outgoing.verdict(outcome).with_arg(outgoing.offset as u32);
            link.parting.push((outgoing.ticket, outcome));
        }
        if unfinished {
            link.outbox.break_message(cx, self.endpoint, 0);
        }
    }

    fn fail(mut self, link: &mut Link, cx: &mut Context, outcome: Outcome) -> State {
        self.give_up(link, cx, outcome);
        link.unsure = true;
        self.end(link, cx)
    }

    /// Ends the transmission early. TTD before EOT tells the other end to discard a message.
    fn abort(self, link: &mut Link, cx: &mut Context) -> State {
        if !self.mid_message {
            return self.end(link, cx);
        }
        debug!("the message is unfinished; telling the other end to discard it (TTD, then EOT)");
        link.unsure = true;
        self.enter(link, cx, Phase::Aborting)
    }

    fn end(self, link: &mut Link, cx: &mut Context) -> State {
        link.channel.say(Signal::Eot);
        link.make_way(cx.now());
        if self.interrupted && link.settings.is_point_to_point() {
            link.bid_at = cx.now() + link.settings.reply_timeout;
        }
        link.rest(cx)
    }
}
