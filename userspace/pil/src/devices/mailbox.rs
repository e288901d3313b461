//! Clients' requests that wait for the loop's controller.

use std::collections::VecDeque;

use oldwire_station::{Cause, Context, EndpointId, Event, Outcome, Ticket};

use crate::Talk;

/// A send. It has no ticket once it has been withdrawn.
struct Letter {
    ticket: Option<Ticket>,
    data: Vec<u8>,
    more: bool,
    end: bool,
}

/// The clients of one device, their receives, and their sends, which the device talks.
#[derive(Default)]
pub(super) struct Mailbox {
    clients: Vec<EndpointId>,
    receives: VecDeque<Ticket>,
    letters: VecDeque<Letter>,
    /// Bytes of the first letter that have gone round.
    taken: usize,
    /// The first letter has been put on the loop, in part at least.
    started: bool,
    /// This transmission has sent its message.
    finished: bool,
    outcomes: Vec<(Ticket, Outcome)>,
    events: Vec<Event>,
}

impl Mailbox {
    pub fn open(&mut self, endpoint: EndpointId) {
        self.clients.push(endpoint);
    }

    pub fn close(&mut self, endpoint: EndpointId) {
        self.clients.retain(|&client| client != endpoint);
    }

    pub fn has_clients(&self) -> bool {
        !self.clients.is_empty()
    }

    pub fn has_letters(&self) -> bool {
        self.letters.iter().any(|letter| letter.ticket.is_some())
    }

    pub fn announce(&mut self, event: Event) {
        self.events.push(event);
    }

    pub fn add_receive(&mut self, ticket: Ticket) {
        self.receives.push_back(ticket);
    }

    /// Gives each open receive the next message, while `next` has one.
    pub fn deliver(&mut self, mut next: impl FnMut() -> Option<Outcome>) {
        while let Some(&ticket) = self.receives.front() {
            let Some(outcome) = next() else { return };
            self.receives.pop_front();
            self.outcomes.push((ticket, outcome));
        }
    }

    /// With `more`, the transmission goes on into the next letter.
    pub fn add_letter(&mut self, ticket: Ticket, data: Vec<u8>, more: bool, end: bool) {
        if data.is_empty() {
            return self.outcomes.push((ticket, Outcome::delivered()));
        }
        self.letters.push_back(Letter {
            ticket: Some(ticket),
            data,
            more,
            end,
        });
    }

    /// SDA has come.
    pub fn begin(&mut self) {
        self.finished = false;
        if self
            .letters
            .front()
            .is_some_and(|letter| letter.ticket.is_none())
        {
            self.pop();
        }
    }

    /// What to send. A talker with nothing ready still answers SDA, with ETO (final standard).
    pub fn talk(&mut self) -> Talk<'_> {
        let Some(letter) = self.letters.front().filter(|_| !self.finished) else {
            return Talk::plain(&[]);
        };
        self.started = true;
        Talk {
            bytes: &letter.data[self.taken..],
            end: letter.end,
        }
    }

    pub fn sent(&mut self) {
        self.taken += 1;
        if self
            .letters
            .front()
            .is_some_and(|letter| self.taken >= letter.data.len())
            && let Some(letter) = self.pop()
        {
            self.finished = !letter.more;
            self.outcomes
                .extend(letter.ticket.map(|ticket| (ticket, Outcome::delivered())));
        }
    }

    fn pop(&mut self) -> Option<Letter> {
        self.taken = 0;
        self.started = false;
        self.letters.pop_front()
    }

    /// Ends one request, or all sends. See [`Device::withdraw`](crate::Device::withdraw).
    pub fn withdraw(&mut self, ticket: Option<Ticket>, cause: Cause) {
        let note = match cause {
            Cause::LINE_DOWN => "the line was lost",
            _ => "the request was withdrawn",
        };
        let meant = |other: &Ticket| ticket.is_none_or(|ticket| ticket == *other);
        if let Some(receive) = ticket.filter(|ticket| self.receives.contains(ticket)) {
            self.receives.retain(|&other| other != receive);
            self.outcomes
                .push((receive, Outcome::not_delivered(cause, note)));
        }
        self.withdraw_letters(meant, cause, note);
    }

    /// Ends every receive, as the line is lost.
    pub fn lose_receives(&mut self) {
        while let Some(&ticket) = self.receives.front() {
            self.withdraw(Some(ticket), Cause::LINE_DOWN);
        }
    }

    /// Gives up the letter on the loop, since going on could repeat a byte or follow a wrong one.
    pub fn break_off(&mut self) {
        if let Some(open) = self.letters.front().and_then(|letter| letter.ticket) {
            let note = "a byte did not come back round the loop unchanged; check the cables";
            self.withdraw_letters(|ticket| *ticket == open, Cause::GARBLED, note);
        }
    }

    /// The controller has cleared the device.
    pub fn clear(&mut self) {
        self.withdraw_letters(|_| true, Cause::PEER, "the controller cleared the device");
    }

    /// A letter that has been started stays until the next SDA, since a burst may be sending it.
    fn withdraw_letters(&mut self, meant: impl Fn(&Ticket) -> bool, cause: Cause, note: &str) {
        let mut started = self.started;
        self.letters.retain_mut(|letter| {
            let started = std::mem::take(&mut started);
            if let Some(ticket) = letter.ticket.take_if(|ticket| meant(ticket)) {
                tracing::debug!(
                    "a device gives up a send after {} bytes: {note}",
                    if started { self.taken } else { 0 }
                );
                let outcome = match started {
                    true => Outcome::unknown(cause, note).with_arg(self.taken as u32),
                    false => Outcome::not_delivered(cause, note),
                };
                self.outcomes.push((ticket, outcome));
            }
            started || letter.ticket.is_some()
        });
    }

    pub fn flush(&mut self, cx: &mut Context) {
        for event in self.events.drain(..) {
            self.clients
                .iter()
                .for_each(|&client| cx.notify(client, event.clone()));
        }
        self.outcomes
            .drain(..)
            .for_each(|(ticket, outcome)| cx.complete(ticket, outcome));
    }
}
