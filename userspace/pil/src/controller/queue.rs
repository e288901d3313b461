//! Requests that wait for their turn on the loop.

use std::collections::VecDeque;

use oldwire_station::{EndpointId, Instant, Ticket};

use super::operation::Operation;

pub(super) struct Waiting {
    pub ticket: Ticket,
    pub operation: Operation,
    /// A receive whose talker had nothing is not tried again before this.
    pub not_before: Option<Instant>,
}

/// First come, first served; but a request that has been put back holds up only its own client, and
/// a receive that waits for data only that client's other receives.
#[derive(Default)]
pub(super) struct Queue(VecDeque<Waiting>);

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn push(&mut self, ticket: Ticket, operation: Operation) {
        self.0.push_back(Waiting {
            ticket,
            operation,
            not_before: None,
        });
    }

    /// It goes to the back, so that receives cannot starve other requests on a slow loop.
    pub fn put_back(&mut self, waiting: Waiting, not_before: Instant) {
        self.0.push_back(Waiting {
            not_before: Some(not_before),
            ..waiting
        });
    }

    pub fn next(&mut self, now: Instant) -> Option<Waiting> {
        let is_receive =
            |waiting: &Waiting| matches!(waiting.operation, Operation::Receive { wait: true, .. });
        let holds_up = |old: &Waiting, new: &Waiting| {
            let is_parked = old.not_before.is_some() && old.ticket.endpoint == new.ticket.endpoint;
            is_parked && (!is_receive(old) || is_receive(new))
        };
        let is_due = |waiting: &Waiting| match waiting.not_before {
            Some(time) => now >= time,
            None => !self.0.iter().any(|old| holds_up(old, waiting)),
        };
        let index = self.0.iter().position(is_due)?;
        self.0.remove(index)
    }

    /// The parallel polls that can be answered out of turn, since their clients wait for nothing
    /// else. The request that is running is `busy`'s.
    pub fn parallel_polls(&self, busy: EndpointId) -> Vec<Ticket> {
        let mut held_up = vec![busy];
        let mut polls = Vec::new();
        for waiting in &self.0 {
            let endpoint = waiting.ticket.endpoint;
            match waiting.operation {
                _ if held_up.contains(&endpoint) => {}
                Operation::ParallelPoll => polls.push(waiting.ticket),
                _ => held_up.push(endpoint),
            }
        }
        polls
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.0.iter().filter_map(|waiting| waiting.not_before).min()
    }

    pub fn remove(&mut self, ticket: Ticket) -> bool {
        let index = self.0.iter().position(|waiting| waiting.ticket == ticket);
        index.and_then(|index| self.0.remove(index)).is_some()
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Ticket> {
        self.0.drain(..).map(|waiting| waiting.ticket)
    }

    pub fn push_front(&mut self, ticket: Ticket, operation: Operation) {
        self.0.push_front(Waiting {
            ticket,
            operation,
            not_before: None,
        });
    }
}
