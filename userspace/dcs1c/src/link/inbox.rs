//! The link's clients, their open receives, and what waits for one.

use std::collections::{BTreeMap, VecDeque};

use oldwire_station::{Context, EndpointId, Instant, Outcome, Request, Ticket};

use super::Tributary;
use crate::socket::{END, REPORT_END};

#[derive(Clone, Copy)]
struct Receive {
    ticket: Ticket,
    /// The end of a transmission is an outcome for it too.
    wants_end: bool,
    tentative: bool,
}

#[derive(Default)]
pub(super) struct Client {
    /// Whom it talks to, if this is the control station.
    pub tributary: Option<Tributary>,
    /// Its sends are transparent unless they say so themselves.
    pub transparent: bool,
    /// Its next acknowledgement is to be RVI.
    pub interrupt: bool,
    /// Polls in a row that its tributary has not answered properly.
    pub silent_polls: u32,
    /// Polls whose answer may yet come, and when that hope ends.
    pub unanswered: (u32, Instant),
    receives: VecDeque<Receive>,
    /// The length of the text that a tentative receive has had, until the client says it is safe.
    unconfirmed: Option<usize>,
    /// At most the records of one block, and the news of how the transmission ended.
    waiting: VecDeque<Outcome>,
}

impl Client {
    pub fn is_receiving(&self) -> bool {
        !self.receives.is_empty()
    }

    /// Whether it has yet to take something, which therefore cannot be acknowledged.
    pub fn has_backlog(&self) -> bool {
        !self.waiting.is_empty() || self.unconfirmed.is_some()
    }

    /// Forgets what it has not taken, and says how many bytes that was.
    pub fn drop_backlog(&mut self) -> usize {
        let waiting: usize = self.waiting.drain(..).map(|part| part.data.len()).sum();
        waiting + self.unconfirmed.take().unwrap_or(0)
    }

    pub fn confirm(&mut self) {
        self.unconfirmed = None;
    }

    pub fn receive(&mut self, cx: &mut Context, ticket: Ticket, request: &Request) {
        self.confirm();
        self.receives.push_back(Receive {
            ticket,
            wants_end: request.code == REPORT_END,
            tentative: request.tentative,
        });
        self.serve(cx);
    }

    pub fn deliver(&mut self, cx: &mut Context, outcome: Outcome) {
        self.waiting.push_back(outcome);
        self.serve(cx);
    }

    fn serve(&mut self, cx: &mut Context) {
        while let Some(&receive) = self.receives.front()
            && let Some(outcome) = self.waiting.pop_front()
        {
            let is_text = outcome.arg & END == 0;
            if is_text || receive.wants_end {
                let withholds = receive.tentative && is_text && outcome.is_delivered();
                self.unconfirmed = withholds.then_some(outcome.data.len());
                self.receives.pop_front();
                cx.complete(receive.ticket, outcome);
            }
        }
    }

    pub fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if let Some(place) = self.receives.iter().position(|open| open.ticket == ticket) {
            self.receives.remove(place);
            cx.complete(ticket, Outcome::cancelled());
        }
    }

    pub fn fail_receives(&mut self, cx: &mut Context, outcome: &Outcome) {
        for receive in self.receives.drain(..) {
            cx.complete(receive.ticket, outcome.clone());
        }
    }
}

pub(super) type Clients = BTreeMap<EndpointId, Client>;

/// The client, among those that talk to `tributary`, whose receive has waited longest.
pub(super) fn reader(clients: &Clients, tributary: Option<&Tributary>) -> Option<EndpointId> {
    let clients = clients
        .values()
        .filter(|c| c.tributary.as_ref() == tributary);
    let oldest = clients.filter_map(|client| client.receives.front());
    let receive = oldest.min_by_key(|receive| receive.ticket.serial)?;
    Some(receive.ticket.endpoint)
}
