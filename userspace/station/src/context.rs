//! How a station acts on the world.

use std::collections::VecDeque;

use oldwire_engine::{Config, Record, Signals};

use crate::{EndpointId, Event, Instant, Outcome, Ticket};

/// Something that a station wants done.
#[derive(Debug)]
#[non_exhaustive]
pub enum Action<'a> {
    /// Write a record to the line.
    Transmit(Record<'a>),
    /// End a request.
    Complete(Ticket, Outcome),
    /// Tell a client some news.
    Notify(EndpointId, Event),
    /// Drop what has been written but not sent, and end any burst or receive timer.
    FlushOutput,
    /// Give the engine other settings. Records written after this wait until they have taken effect.
    Configure(Config),
    /// Raise the first modem signals and drop the second, where the line has them.
    Signal(Signals, Signals),
    /// Tell the operator of trouble that no request is there to report.
    Warn(String),
    /// Open this line, from the station's phone book, in place of the configured one, whose options
    /// it inherits. It is tried until it comes up, and given up when it is lost.
    Call(String),
    /// End a call or a connection, and go back to the configured line. A tty is left open.
    HangUp,
    /// Log and count data that was taken from a peer or a client, and will never arrive whole.
    Lost {
        /// Where it came from or was going, as its client wrote it.
        address: String,
        /// What was lost, and why.
        note: String,
    },
}

/// The time, and the queue of a station's [`Action`]s.
#[derive(Debug, Default)]
pub struct Context {
    now: Instant,
    /// What clients are to be told.
    news: VecDeque<Action<'static>>,
    /// A queued `Transmit` has no data, only the length of its share of `data`.
    actions: VecDeque<(Action<'static>, usize)>,
    data: Vec<u8>,
    taken: usize,
}

impl Context {
    /// The time.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Writes a record to the line. Records are sent in order, and dropped if the line is down.
    pub fn transmit(&mut self, record: Record<'_>) {
        self.data.extend_from_slice(record.data);
        let header = Action::Transmit(record.with_data(&[]));
        self.actions.push_back((header, record.data.len()));
    }

    /// Ends a request.
    pub fn complete(&mut self, ticket: Ticket, outcome: Outcome) {
        self.act(Action::Complete(ticket, outcome));
    }

    /// Tells a client some news.
    pub fn notify(&mut self, endpoint: EndpointId, event: Event) {
        self.act(Action::Notify(endpoint, event));
    }

    /// Queues any action.
    pub fn act(&mut self, action: Action<'static>) {
        match action {
            Action::Transmit(record) => self.transmit(record),
            Action::Complete(..) | Action::Notify(..) => self.news.push_back(action),
            action => self.actions.push_back((action, 0)),
        }
    }

    /// How many outcomes and events wait for the host.
    pub(crate) fn news_len(&self) -> usize {
        self.news.len()
    }

    /// Takes back all but the first `kept` of those.
    pub(crate) fn take_news(&mut self, kept: usize) -> impl Iterator<Item = Action<'static>> {
        self.news.drain(kept..)
    }

    /// For the host: sets the time.
    pub fn set_now(&mut self, now: Instant) {
        self.now = now;
    }

    /// For the host: takes the oldest outcome or event, or else the oldest other action.
    ///
    /// So a message is with its client before the line acknowledges it, and a host that dies between
    /// the two leaves the sender in doubt and not deceived.
    pub fn next_action(&mut self) -> Option<Action<'_>> {
        if let Some(news) = self.news.pop_front() {
            return Some(news);
        }
        let Some((action, len)) = self.actions.pop_front() else {
            self.data.clear();
            self.taken = 0;
            return None;
        };
        let data = &self.data[self.taken..][..len];
        self.taken += len;
        Some(match action {
            Action::Transmit(record) => Action::Transmit(record.with_data(data)),
            action => action,
        })
    }
}

#[cfg(test)]
mod tests {
    use oldwire_engine::RecordType;

    use super::*;

    #[test]
    fn a_message_is_handed_over_before_it_is_acknowledged() {
        let (mut cx, endpoint) = (Context::default(), EndpointId(1));
        cx.act(Action::FlushOutput);
        cx.transmit(Record::new(RecordType::Data, b"\x06"));
        cx.complete(
            Ticket {
                endpoint,
                serial: 2,
            },
            Outcome::delivered(),
        );
        assert!(matches!(cx.next_action(), Some(Action::Complete(..))));
        assert!(matches!(cx.next_action(), Some(Action::FlushOutput)));
        assert!(matches!(cx.next_action(), Some(Action::Transmit(ack)) if ack.data == b"\x06"));
        assert!(cx.next_action().is_none());
    }
}
