//! A request between its arrival and its outcome.

use crate::{EndpointId, Instant, Outcome, Place, Request, Role, Ticket, Verb, Way};

/// A job's place in the order of arrival.
pub(super) type Order = (u64, EndpointId);

pub(super) fn order(ticket: Ticket) -> Order {
    (ticket.serial, ticket.endpoint)
}

/// Why the station has been asked to withdraw a job.
#[derive(Debug)]
pub(super) enum Withdrawal {
    /// It is a receive that must make way. It waits again, and its client never knows.
    Recalled,
    /// It is to end with this outcome, if it has had no effect.
    Stopped(Outcome),
}

/// How far the search for a job's place has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lookup {
    NotTried,
    /// The station has the lookup request, under the job's own ticket.
    Running,
    Done,
}

#[derive(Debug)]
pub(super) struct Job {
    pub(super) ticket: Ticket,
    pub(super) role: Role,
    /// A send's data has left it once the station has it.
    pub(super) request: Request,
    /// For a send, the serial number of its message's first part.
    pub(super) message: u64,
    /// Its client has said for certain that it will read the answer.
    pub(super) surely_asks: bool,
    /// The hold that it needs did not exist before it, and so ends if it fails.
    pub(super) took_hold: bool,
    /// It is about to take a hold here, and waits only for what others have begun.
    pub(super) next_at: Option<Place>,
    /// A receive is not recalled for another's hold before this.
    pub(super) safe_until: Option<Instant>,
    pub(super) lookup: Lookup,
    pub(super) withdrawal: Option<Withdrawal>,
}

impl Job {
    pub(super) fn new(ticket: Ticket, role: Role, request: Request) -> Self {
        Self {
            ticket,
            role,
            request,
            message: ticket.serial,
            surely_asks: false,
            took_hold: false,
            next_at: None,
            safe_until: None,
            lookup: Lookup::NotTried,
            withdrawal: None,
        }
    }

    pub(super) fn order(&self) -> Order {
        order(self.ticket)
    }

    pub(super) fn endpoint(&self) -> EndpointId {
        self.ticket.endpoint
    }

    /// Whether it is [`Request::HOLD`], which no station sees.
    pub(super) fn is_plain_hold(&self) -> bool {
        self.request.verb == Verb::Control && self.request.code == Request::HOLD
    }

    /// Whether it is a send after which its client goes on sending.
    pub(super) fn goes_on(&self) -> bool {
        self.role == Role::SendAndKeep || (self.role.is_send() && self.request.more)
    }

    /// Whether it needs its address to itself beyond its own end.
    pub(super) fn takes_hold(&self) -> bool {
        self.goes_on() || matches!(self.role, Role::Question | Role::Reserve)
    }

    /// Which directions it needs a turn for, if any.
    pub(super) fn way(&self) -> Option<Way> {
        match self.role {
            Role::Free | Role::Release | Role::EndSending => None,
            Role::Send | Role::SendAndKeep => Some(Way::Out),
            Role::Receive | Role::ReceiveBytes => Some(Way::In),
            _ => Some(Way::Both),
        }
    }

    /// The request for the station. Only the data moves, so that a long message is not copied.
    pub(super) fn take_request(&mut self) -> Request {
        let data = std::mem::take(&mut self.request.data);
        let mut request = self.request.clone();
        request.data = data;
        request
    }
}
