//! Receiving text: acknowledging only what a client has taken.

use oldwire_station::{Cause, Context, EndpointId, Instant, Outcome};
use tracing::debug;

use super::bid::Setback;
use super::channel::Block;
use super::inbox::{self, Client};
use super::rivalry::scatter;
use super::{Heard, Link, Role, State};
use crate::socket::{ABORTED, END, HEADING, NO_EOT, TRANSPARENT};
use crate::wire::Signal;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// A bid or selection waits for a client to receive.
    Called,
    /// It is the sender's turn.
    Listening,
    /// A block's reply waits for the client to take it.
    Owing,
    /// NAK waits for the line to be quiet.
    Refusing,
}

/// How a transmission ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parting {
    Eot,
    Silence,
    LineDown,
}

/// Why a block may have come twice.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Duplicate {
    /// It came before its sender could have heard the reply to the first.
    Hasty,
    /// It may answer another poll.
    Polled,
}

pub(super) struct Slave {
    reader: Option<EndpointId>,
    phase: Phase,
    /// Blocks accepted in this transmission.
    blocks: u64,
    /// The reply that ENQ asks for again.
    reply: Signal,
    /// The last block accepted ended in ETB.
    mid_message: bool,
    /// A damaged block has not come again in good order.
    refused: bool,
    /// RVI acknowledged the last block.
    after_rvi: bool,
    /// The reader has gone with part of a message, so the rest is turned away.
    deserted: bool,
    /// The last block accepted.
    last: Option<Block>,
    /// How often it, or the bid, has been answered.
    answers: u32,
    /// How many further polls the first block may have answered.
    copies: u32,
    /// Why a block that is the same as the last has been passed over, if one has.
    passed: Option<Duplicate>,
}

impl Slave {
    fn new(reader: Option<EndpointId>, phase: Phase) -> Self {
        Self {
            reader,
            phase,
            blocks: 0,
            reply: Signal::Ack0,
            mid_message: false,
            refused: false,
            after_rvi: false,
            deserted: false,
            last: None,
            answers: 0,
            copies: 0,
            passed: None,
        }
    }

    /// The other end has bid, or has selected this one.
    pub fn called(link: &mut Link, cx: &mut Context) -> State {
        link.unsure = false;
        link.eot_went_ahead = false;
        link.wary_until = Instant::ZERO;
        link.channel.expect(cx.now(), Some(link.settings.delay()));
        Self::new(None, Phase::Called).review(link, cx)
    }

    /// A tributary has answered the poll made for `reader`, or one of `copies` polls before it.
    pub fn polled(reader: EndpointId, copies: u32) -> Self {
        Self {
            copies,
            ..Self::new(Some(reader), Phase::Listening)
        }
    }

    pub fn is_read_by(&self, endpoint: EndpointId) -> bool {
        self.reader == Some(endpoint)
    }

    pub fn lose_reader(&mut self, endpoint: EndpointId, had_backlog: bool) {
        if self.reader.take_if(|reader| *reader == endpoint).is_some() {
            self.deserted = self.mid_message || had_backlog;
        }
    }

    fn client<'a>(&self, link: &'a mut Link) -> Option<&'a mut Client> {
        link.clients.get_mut(&self.reader?)
    }

    fn has_backlog(&self, link: &mut Link) -> bool {
        self.client(link).is_some_and(|client| client.has_backlog())
    }

    fn answer(mut self, link: &mut Link, cx: &Context, reply: Signal) -> State {
        self.reply = reply;
        self.phase = Phase::Listening;
        self.answers = self.answers.saturating_add(1);
        link.channel.say(reply);
        link.channel
            .expect(cx.now(), Some(link.settings.idle_timeout));
        State::Slave(self)
    }

    /// Gives a reply that is owed, if the client has made that possible.
    pub fn review(mut self, link: &mut Link, cx: &mut Context) -> State {
        match self.phase {
            Phase::Called => {
                self.reader = inbox::reader(&link.clients, None);
                let would_bid = link.settings.is_point_to_point() && !link.outbox.is_empty();
                match self.reader {
                    Some(_) => self.answer(link, cx, Signal::Ack0),
                    None if would_bid => {
                        link.note_rival(cx.now());
                        not_ready(link, cx)
                    }
                    None => State::Slave(self),
                }
            }
            Phase::Owing if self.deserted => turn_away(link, cx),
            Phase::Owing if !self.has_backlog(link) => {
                let client = self.client(link).filter(|_| !self.after_rvi);
                self.after_rvi = client.is_some_and(|client| std::mem::take(&mut client.interrupt));
                let reply = match self.after_rvi {
                    true => Signal::Rvi,
                    false => Signal::ack(self.blocks),
                };
                self.answer(link, cx, reply)
            }
            _ => State::Slave(self),
        }
    }

    /// Whether `heard` is to be passed over as a second copy of something that has its reply. If
    /// it was no copy, its sender asks with ENQ and nothing is lost.
    fn is_copy(&mut self, heard: &Heard, early: bool) -> bool {
        let polled_again = self.blocks == 1 && self.copies > 0;
        match heard {
            Heard::Block(block) if self.last.as_ref() == Some(block) => {
                let hasty = (early && self.answers == 1).then_some(Duplicate::Hasty);
                let reason = polled_again.then_some(Duplicate::Polled).or(hasty);
                self.passed = reason.or(self.passed);
                reason.is_some()
            }
            Heard::Damaged => polled_again,
            Heard::Signal(Signal::Enq) => {
                // The sender has given up waiting, so the copies of one poll are over.
                self.copies -= u32::from(
                    self.passed
                        .take_if(|why| *why == Duplicate::Polled)
                        .is_some(),
                );
                early && self.phase == Phase::Listening && self.reply != Signal::Wack
            }
            _ => false,
        }
    }

    pub fn hear(mut self, link: &mut Link, cx: &mut Context, heard: Heard) -> State {
        if self.is_copy(&heard, link.channel.early) {
            debug!("passing over what seems a second copy of something already answered");
            return State::Slave(self);
        }
        let is_text = matches!(heard, Heard::Block(_) | Heard::Damaged);
        match (self.phase, heard) {
            (_, Heard::Signal(Signal::Eot)) => {
                self.part(link, cx, Parting::Eot);
                // It may bid again at once. This is half of what a sender leaves, so two Oldwires take turns.
                link.rivalry.make_way(cx.now(), link.settings.settle() / 2);
                link.rest(cx)
            }
            (Phase::Called, Heard::Silence) => not_ready(link, cx),
            (Phase::Owing, Heard::Silence | Heard::Signal(Signal::Enq)) => {
                debug!(
                    "the client has not taken block {} yet; asking the sender to wait (WACK)",
                    self.blocks
                );
                self.answer(link, cx, Signal::Wack)
            }
            (Phase::Refusing, Heard::Silence | Heard::Signal(Signal::Enq)) => {
                self.answer(link, cx, Signal::Nak)
            }
            (Phase::Refusing, _) if is_text => self.refuse(link, cx),
            (Phase::Listening, heard) => self.listen(link, cx, heard),
            _ => State::Slave(self),
        }
    }

    fn listen(self, link: &mut Link, cx: &mut Context, heard: Heard) -> State {
        let reply = self.reply;
        let unopened = self.blocks == 0 && !self.refused;
        match heard {
            Heard::Silence => {
                debug!(
                    "giving up the transmission: the sender has been silent for {:?}",
                    link.settings.idle_timeout
                );
                match self.mid_message || self.deserted {
                    true => self.part(link, cx, Parting::Silence),
                    false => return self.lapse(link, cx),
                }
                turn_away(link, cx)
            }
            Heard::Block(_) | Heard::Damaged | Heard::Signal(Signal::Enq | Signal::Ttd)
                if self.deserted =>
            {
                turn_away(link, cx)
            }
            // A sender that goes on after WACK without asking has taken it for an acknowledgement.
            Heard::Block(_) | Heard::Damaged | Heard::Signal(Signal::Ttd)
                if self.has_backlog(link) =>
            {
                State::Slave(self)
            }
            Heard::Block(block) => self.accept(link, cx, block),
            Heard::Damaged => self.refuse(link, cx),
            Heard::Signal(Signal::Ttd) => {
                debug!("the sender has no block ready (TTD); waiting");
                self.answer(link, cx, Signal::Nak)
            }
            Heard::Signal(Signal::Enq) if reply == Signal::Wack => self.owe(link, cx),
            Heard::Signal(Signal::Enq) => {
                debug!("the sender missed the last reply, and asks for it (ENQ); giving it again");
                self.answer(link, cx, reply)
            }
            Heard::Address(_) if unopened && link.settings.is_point_to_point() => {
                self.answer(link, cx, reply)
            }
            Heard::Signal(Signal::Ack0) if unopened => self.both_gave_way(link, cx),
            // NAK to what may have been ENQ would bring an accepted block a second time.
            _ => State::Slave(self),
        }
    }

    /// The sender has fallen silent between messages.
    fn lapse(self, link: &mut Link, cx: &mut Context) -> State {
        self.part(link, cx, Parting::Silence);
        link.rest(cx)
    }

    fn both_gave_way(self, link: &mut Link, cx: &mut Context) -> State {
        let secondary = link.settings.role == Role::Secondary;
        let Some(outgoing) = secondary.then(|| link.outbox.take_live(cx)).flatten() else {
            return State::Slave(self);
        };
        // The other end now waits for text, and has had ACK0 instead.
        link.unsure = true;
        let pause = scatter(cx.now(), link.settings.rebid());
        link.try_again(cx, outgoing, Setback::Contention, pause)
    }

    /// Damage can cut a block in two, so NAK waits until the rest has gone by.
    fn refuse(mut self, link: &mut Link, cx: &Context) -> State {
        debug!(
            "block {} is damaged; asking for it again (NAK)",
            self.blocks + 1
        );
        self.phase = Phase::Refusing;
        self.refused = true;
        link.channel.expect(cx.now(), Some(link.settings.quiet()));
        State::Slave(self)
    }

    fn accept(mut self, link: &mut Link, cx: &mut Context, block: Block) -> State {
        self.reader = self.reader.or_else(|| inbox::reader(&link.clients, None));
        let Some(client) = self.client(link) else {
            return turn_away(link, cx);
        };
        let mut start = 0;
        let records = block.records.iter().map(|&end| (end, true));
        for (end, more) in records.chain([(block.text.len(), !block.last)]) {
            let transparent = if block.transparent { TRANSPARENT } else { 0 };
            let heading = if block.heading && start == 0 {
                HEADING
            } else {
                0
            };
            let part = Outcome::delivered().with_data(&block.text[start..end]);
            client.deliver(
                cx,
                part.with_more(more)
                    .with_arg((transparent | heading).into()),
            );
            start = end;
        }
        self.blocks += 1;
        self.mid_message = !block.last;
        self.refused = false;
        if self.passed.take() == Some(Duplicate::Hasty) && self.last.as_ref() == Some(&block) {
            link.channel.pace.disbelieve();
        }
        self.last = Some(block);
        self.answers = 0;
        self.owe(link, cx)
    }

    fn owe(mut self, link: &mut Link, cx: &mut Context) -> State {
        self.phase = Phase::Owing;
        link.channel.expect(cx.now(), Some(link.settings.delay()));
        self.review(link, cx)
    }

    /// Tells the reader how the transmission ended.
    pub fn part(self, link: &mut Link, cx: &mut Context, parting: Parting) {
        let cut_off = self.blocks == 0 && parting == Parting::LineDown;
        let refused = self.refused || cut_off;
        let Some(client) = self.client(link).filter(|_| self.blocks > 0 || refused) else {
            return;
        };
        let (cause, what) = match parting {
            Parting::Eot => (Cause::PEER, "the sender broke off"),
            Parting::Silence => (Cause::SILENCE, "the sender fell silent"),
            Parting::LineDown => (Cause::LINE_DOWN, "the line was lost"),
        };
        let outcome = if self.mid_message {
            Outcome::not_delivered(cause, format!("{what} before the end of the message"))
        } else {
            let no_eot = if parting == Parting::Eot { 0 } else { NO_EOT };
            let aborted = if refused { ABORTED } else { 0 };
            Outcome::delivered().with_arg(END | no_eot | aborted)
        };
        client.deliver(cx, outcome);
    }
}

fn not_ready(link: &mut Link, cx: &Context) -> State {
    debug!("the other end wants to send, but no client is receiving; refusing (NAK)");
    link.channel.say(Signal::Nak);
    link.make_way(cx.now());
    link.rest(cx)
}

fn turn_away(link: &mut Link, cx: &Context) -> State {
    debug!("no client can be given the whole of this message; stopping the sender (EOT)");
    link.spurn(cx);
    link.rest(cx)
}
