//! A request from its arrival to its outcome.

use std::time::Duration;

use oldwire_packet::{Cause, MAX_DATA, Outcome, Request, Verb};
use oldwire_station::{Station, Ticket};

use super::Service;
use super::client::Open;
use super::ledger::Stake;
use super::state::State;

/// How long a send may wait once its client has gone: time enough to put paper in a printer.
const ORPHAN_TIME: Duration = Duration::from_secs(600);

impl Service {
    /// Hands the station a send, a receive or a control request.
    pub(super) fn submit(&mut self, key: usize, id: u32, request: Request) {
        self.serial += 1;
        let client = &mut self.clients[key];
        let ticket = Ticket {
            endpoint: client.endpoint,
            serial: self.serial,
        };
        let deadline = request.timeout.map(|timeout| self.cx.now() + timeout);
        self.timeouts
            .extend(deadline.map(|deadline| (deadline, ticket)));
        let verb = request.verb;
        client.open.push(Open {
            serial: ticket.serial,
            id,
            verb,
            tentative: request.tentative,
            len: request.data.len(),
            deadline,
            withdrawn: false,
            timed_out: false,
        });
        if client.channel.gone && verb != Verb::Send {
            // Even so, the request shows that the client had dealt with its last message.
            self.station.confirm(&mut self.cx, ticket.endpoint);
            self.cx.complete(ticket, Outcome::cancelled());
        } else {
            self.station.request(&mut self.cx, ticket, request);
        }
        self.carry_out_actions();
    }

    /// Asks the station to withdraw each of a client's requests that `chosen` picks.
    pub(super) fn withdraw(&mut self, key: usize, chosen: impl Fn(&Open) -> bool) {
        // The newest goes first, lest withdrawing an older one should start it.
        while let Some(open) = self.clients[key]
            .open
            .iter_mut()
            .rfind(|open| !open.withdrawn && chosen(open))
        {
            open.withdrawn = true;
            let ticket = Ticket {
                serial: open.serial,
                endpoint: self.clients[key].endpoint,
            };
            self.station.cancel(&mut self.cx, ticket);
            self.carry_out_actions();
        }
    }

    /// Gives a deadline to each request of a client that has gone.
    pub(super) fn limit_orphans(&mut self, key: usize) {
        let client = &mut self.clients[key];
        for open in client
            .open
            .iter_mut()
            .filter(|open| open.deadline.is_none())
        {
            let deadline = *open.deadline.insert(self.cx.now() + ORPHAN_TIME);
            self.timeouts.insert((
                deadline,
                Ticket {
                    endpoint: client.endpoint,
                    serial: open.serial,
                },
            ));
        }
    }

    /// Withdraws one request whose time is up. False if there is none.
    pub(super) fn expire_request(&mut self) -> bool {
        let Some(&(_, ticket)) = self
            .timeouts
            .first()
            .filter(|&&(deadline, _)| deadline <= self.cx.now())
        else {
            return false;
        };
        self.timeouts.pop_first();
        if let Some(key) = self.find(ticket.endpoint) {
            let open = self.clients[key]
                .open
                .iter_mut()
                .find(|open| open.serial == ticket.serial);
            open.into_iter().for_each(|open| open.timed_out = true);
            self.withdraw(key, |open| open.serial == ticket.serial);
            self.wake(key);
        }
        true
    }

    pub(super) fn complete(&mut self, ticket: Ticket, outcome: Outcome) {
        let found = self.find(ticket.endpoint).and_then(|key| {
            Some((
                key,
                self.clients[key]
                    .open
                    .iter()
                    .position(|open| open.serial == ticket.serial)?,
            ))
        });
        let Some((key, index)) = found else {
            debug_assert!(false, "{ticket:?} was ended twice, now by {outcome:?}");
            return;
        };
        let open = self.clients[key].open.remove(index);
        if let Some(deadline) = open.deadline {
            self.timeouts.remove(&(deadline, ticket));
        }
        let outcome = self.explain(&open, outcome);
        if let Some(address) = &self.clients[key].address {
            self.tallies.count(address, &outcome);
        }
        let stake = match self.station.take_receipt(ticket) {
            Some(receipt) => Some(Stake::Message(receipt)),
            None if !open.tentative && !outcome.data.is_empty() => {
                Some(Stake::Answer(outcome.data.len()))
            }
            None => None,
        };
        if self.clients[key].bare.is_some() {
            self.complete_bare(key, open.verb, outcome, stake);
        } else {
            self.clients[key]
                .channel
                .write(outcome.encode(open.id), stake);
            self.report_unheard(key, open.verb, &outcome);
        }
        self.wake(key);
    }

    /// Adds to an outcome what the daemon knows and the station does not.
    fn explain(&self, open: &Open, mut outcome: Outcome) -> Outcome {
        if outcome.data.len() > MAX_DATA {
            return Outcome::unknown(
                Cause::SYSTEM,
                format!("the answer is over the limit of {MAX_DATA} bytes"),
            );
        }
        if outcome.cause == Cause::CANCELLED && open.timed_out {
            outcome.cause = Cause::TIMED_OUT;
            if outcome.note == Outcome::cancelled().note {
                outcome.note = "the request's own timeout passed".into();
            }
        }
        if outcome.cause == Cause::LINE_DOWN && self.state != State::Up {
            let joint = if outcome.note.is_empty() { "" } else { ": " };
            outcome.note = format!("{}{joint}{}", outcome.note, self.state.reason());
        }
        outcome
    }

    /// Logs a failed send whose client has gone, and so cannot be told.
    pub(super) fn report_unheard(&mut self, key: usize, verb: Verb, outcome: &Outcome) {
        let client = &self.clients[key];
        if client.channel.gone && verb == Verb::Send && !outcome.is_delivered() {
            self.report_clients_loss(key, &format!("a send whose client has gone: {outcome}"));
        }
    }
}
