//! Control mode: answering bids, polls and selections, and starting them.

use oldwire_station::{Cause, Context, EndpointId, Instant, Outcome};
use tracing::debug;

use super::{Bid, Heard, Link, Master, Role, Slave, State, inbox};
use crate::Command;
use crate::adapter::Job;
use crate::wire::Signal;

impl Link {
    /// Whether `address` and ENQ show that the control station has sent an EOT that was missed.
    pub(super) fn means_control_mode(&self, address: &[u8]) -> bool {
        // One stray character before ENQ is more likely a damaged SYN than an address.
        let tributary = matches!(self.settings.role, Role::Tributary(_));
        (tributary && address.len() > 1) || self.settings.is_own(address)
    }

    /// Whether `address` and ENQ are a second copy of those that this tributary has just answered.
    pub(super) fn is_being_answered(&self, address: &[u8]) -> bool {
        let answering = match (&self.settings.role, &self.state) {
            (Role::Tributary(own), State::Master(master)) => {
                address == own.poll && !master.awaits_poll()
            }
            (Role::Tributary(own), State::Slave(_)) => address == own.select,
            _ => false,
        };
        answering && self.channel.early
    }

    pub(super) fn hear_in_control_mode(&mut self, cx: &mut Context, heard: Heard) -> State {
        let point_to_point = self.settings.is_point_to_point();
        match (heard, &self.settings.role) {
            (Heard::Silence, _) => self.channel.expect(cx.now(), None),
            (Heard::Signal(Signal::Eot), _) => {
                self.rivalry.end_pause();
                self.spurn_until = Instant::ZERO;
                self.wary_until = Instant::ZERO;
            }
            // A bidder bids again. A sender in mid-message repeats its block, which is turned away.
            (Heard::Signal(Signal::Enq), _) if point_to_point && cx.now() < self.wary_until => {
                debug!(
                    "this first ENQ may belong to a message from before the line came up; refusing it once (NAK)"
                );
                self.wary_until = Instant::ZERO;
                self.channel.say(Signal::Nak);
                self.make_way(cx.now());
            }
            (Heard::Address(address), Role::Tributary(own)) if address == own.select => {
                return Slave::called(self, cx);
            }
            (Heard::Address(address), Role::Tributary(own)) if address == own.poll => {
                match self.outbox.take_live(cx) {
                    Some(outgoing) => return Master::start(self, cx, outgoing),
                    None => self.channel.say(Signal::Eot),
                }
            }
            (Heard::Signal(Signal::Enq) | Heard::Address(_), _) if point_to_point => {
                if !self.outbox.is_empty() {
                    self.note_rival(cx.now());
                }
                if cx.now() >= self.spurn_until {
                    return Slave::called(self, cx);
                }
                debug!("ENQ may belong to a transmission that this end gave up; answering EOT");
                self.channel.say(Signal::Eot);
                self.make_way(cx.now());
            }
            // The rest of a message whose start this end never saw must not pass for all of it.
            (Heard::Block(_), _) if point_to_point => {
                debug!("a block came with no bid before it; stopping the sender (EOT)");
                self.spurn(cx);
            }
            _ => {}
        }
        State::Control
    }

    /// Tells a sender to stop, and goes on telling it for as long as it may keep asking.
    pub(super) fn spurn(&mut self, cx: &Context) {
        self.channel.say(Signal::Eot);
        self.spurn_until = cx.now() + self.settings.idle_timeout;
        self.wary_until = Instant::ZERO;
    }

    /// Goes back to control mode.
    pub(super) fn rest(&mut self, cx: &Context) -> State {
        self.channel.expect(cx.now(), None);
        State::Control
    }

    /// Bids, selects or polls if there is reason to and it is time; else waits until it is.
    pub(super) fn initiate(&mut self, cx: &mut Context) -> State {
        if matches!(self.settings.role, Role::Tributary(_)) || !self.channel.is_drained() {
            return State::Control;
        }
        let now = cx.now();
        let readers = self.poll_order();
        let bid_at = (!self.outbox.is_empty()).then(|| self.bid_at.max(self.rivalry.pause_end()));
        let poll_at = (!readers.is_empty()).then_some(self.poll_at);
        if now.reached(poll_at) && (self.selected_last || !now.reached(bid_at)) {
            return self.poll(readers);
        }
        if now.reached(bid_at) && self.unsure && self.rivalry.is_on(now) && !self.eot_went_ahead {
            // A rival writes as soon as it has read EOT, and would miss a bid just behind that.
            self.eot_went_ahead = true;
            self.channel.say(Signal::Eot);
            self.make_way(now);
            return State::Control;
        }
        if now.reached(bid_at)
            && let Some(outgoing) = self.outbox.take_live(cx)
        {
            self.selected_last = true;
            return Bid::start(self, cx, outgoing);
        }
        if let Some(next) = Instant::earliest(bid_at, poll_at) {
            self.channel.expect(now, Some(next - now));
        }
        State::Control
    }

    /// One reader for each tributary that has any, beginning after the one polled last.
    fn poll_order(&self) -> Vec<EndpointId> {
        let receiving = self.clients.iter().filter(|(_, c)| c.is_receiving());
        let mut readers: Vec<EndpointId> = receiving
            .filter_map(|(&endpoint, client)| {
                let first = inbox::reader(&self.clients, Some(client.tributary.as_ref()?));
                first.filter(|&first| first == endpoint)
            })
            .collect();
        let turn = readers.partition_point(|&reader| Some(reader) <= self.polled_last);
        readers.rotate_left(turn);
        readers.truncate(u8::MAX.into());
        readers
    }

    fn poll(&mut self, readers: Vec<EndpointId>) -> State {
        let mut list = Vec::new();
        let tributaries = readers.iter().flat_map(|r| &self.clients[r].tributary);
        for (tributary, index) in tributaries.zip(0..=u8::MAX) {
            list.extend(&tributary.poll);
            list.extend([self.code.enq(), index]);
        }
        self.selected_last = false;
        self.channel.say(Signal::Eot);
        self.channel.issue(Job {
            timer: Some(self.settings.reply_timeout),
            ..self.channel.order(Command::Poll).with_buffer(list).into()
        });
        State::Polling(readers)
    }

    pub(super) fn polled(&mut self, cx: &mut Context, answer: Option<(u8, Heard)>) {
        let State::Polling(readers) = std::mem::take(&mut self.state) else {
            return;
        };
        self.release_outcomes(cx);
        self.channel.expect(cx.now(), None);
        let passed = answer
            .as_ref()
            .map_or(readers.len(), |(at, _)| usize::from(*at));
        for reader in readers.iter().take(passed) {
            self.clients
                .entry(*reader)
                .and_modify(|c| c.silent_polls = 0);
        }
        let (Some(&reader), Some((_, heard))) = (readers.get(passed), answer) else {
            if self.channel.early {
                // What passed for the answer was an old one, or this station's own EOT.
                readers
                    .iter()
                    .for_each(|&reader| self.miss_answer(cx, reader));
            }
            self.polled_last = readers.last().copied();
            self.poll_at = cx.now() + self.settings.poll_interval;
            return;
        };
        self.polled_last = Some(reader);
        match heard {
            Heard::Block(_) | Heard::Damaged | Heard::Signal(Signal::Ttd) => {
                let copies = self.clients.get_mut(&reader).map_or(0, |client| {
                    client.silent_polls = 0;
                    let (polls, until) = std::mem::take(&mut client.unanswered);
                    if cx.now() < until { polls } else { 0 }
                });
                self.state = Slave::polled(reader, copies).hear(self, cx, heard);
            }
            _ => self.poll_failed(cx, reader, matches!(heard, Heard::Silence)),
        }
    }

    /// Notes a poll whose answer may be late. Each copy of a block that is passed over in error
    /// costs the tributary two tries, so no more are noted than it can afford.
    fn miss_answer(&mut self, cx: &Context, reader: EndpointId) {
        if let Some(client) = self.clients.get_mut(&reader) {
            let (polls, until) = client.unanswered;
            let polls = if cx.now() < until { polls + 1 } else { 1 };
            let until = cx.now() + self.settings.idle_timeout;
            client.unanswered = (polls.min(self.settings.retries / 2), until);
        }
    }

    fn poll_failed(&mut self, cx: &mut Context, reader: EndpointId, silent: bool) {
        self.miss_answer(cx, reader);
        // What was garbled may be the start of a block that is still being sent.
        self.poll_at = cx.now() + self.settings.settle();
        let Some(client) = self.clients.get_mut(&reader) else {
            return;
        };
        client.silent_polls += 1;
        if let Some(tributary) = &client.tributary {
            let what = if silent {
                "no answer"
            } else {
                "a damaged answer"
            };
            debug!(
                "tributary {tributary} gave {what} to poll {} of {}",
                client.silent_polls,
                self.settings.retries.saturating_add(1)
            );
        }
        if client.silent_polls > self.settings.retries {
            let polls = std::mem::take(&mut client.silent_polls);
            let cause = if silent {
                Cause::SILENCE
            } else {
                Cause::GARBLED
            };
            let note = format!(
                "the tributary gave no proper answer to {polls} polls; check its address and code"
            );
            debug!("giving up the receive: {note}");
            client.fail_receives(cx, &Outcome::not_delivered(cause, note));
        }
    }
}
