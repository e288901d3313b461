//! What the daemon knows of one client.

use bytes::Bytes;
use oldwire_engine::Instant;
use oldwire_packet::{Event, Request, Verb};
use oldwire_station::{EndpointId, Reading};

use super::channel::Channel;

/// The most requests of a client that are worked on at once.
const MAX_OPEN: usize = 32;
/// The data in those requests beyond which no more are read.
const MAX_OPEN_BYTES: usize = 128 << 10;
/// Unread bytes beyond which a client's events are dropped and counted.
const MAX_BACKLOG: usize = 16 << 10;
const MAX_MONITOR_BACKLOG: usize = 2 << 20;

/// A request that is owed its outcome.
pub(super) struct Open {
    pub(super) serial: u64,
    /// The client's own number for it.
    pub(super) id: u32,
    pub(super) verb: Verb,
    /// The station keeps its message until that is confirmed, so nothing is at stake in the socket.
    pub(super) tentative: bool,
    pub(super) len: usize,
    pub(super) deadline: Option<Instant>,
    pub(super) withdrawn: bool,
    pub(super) timed_out: bool,
}

/// The state of a socket of bare payloads.
#[derive(Clone, Copy)]
pub(super) struct Bare {
    pub(super) reading: Reading,
    /// A message, or the rest of one, is to be asked for.
    pub(super) owed: bool,
    /// Until this, no message is asked for while the last is unread.
    pub(super) paced_until: Instant,
}

pub(super) struct Client {
    pub(super) channel: Channel,
    pub(super) endpoint: EndpointId,
    /// Its address, once the station has accepted one.
    pub(super) address: Option<String>,
    pub(super) bare: Option<Bare>,
    /// A connect that waits for the line's first attempt to open.
    pub(super) held: Option<(u32, Request)>,
    pub(super) monitors: bool,
    pub(super) open: Vec<Open>,
    /// Nothing more is read from it or started for it.
    pub(super) dismissed: bool,
    /// Whether it is in the service's queue of clients to run.
    pub(super) runnable: bool,
    events_lost: u32,
}

impl Client {
    pub(super) fn new(channel: Channel, endpoint: EndpointId) -> Self {
        Self {
            channel,
            endpoint,
            address: None,
            bare: None,
            held: None,
            monitors: false,
            open: Vec::new(),
            dismissed: false,
            runnable: false,
            events_lost: 0,
        }
    }

    /// Whether another request may be read. This is the back-pressure.
    pub(super) fn has_room(&self) -> bool {
        let bytes: usize = self.open.iter().map(|open| open.len).sum();
        !self.dismissed
            && self.channel.backlog() == 0
            && self.open.len() < MAX_OPEN
            && bytes < MAX_OPEN_BYTES
    }

    pub(super) fn has_open(&self, verb: Verb) -> bool {
        self.open.iter().any(|open| open.verb == verb)
    }

    pub(super) fn is_finished(&self) -> bool {
        let listens = self
            .bare
            .is_some_and(|bare| bare.owed || bare.reading == Reading::Always)
            && !self.channel.gone;
        self.open.is_empty()
            && self.channel.is_drained()
            && (self.dismissed || self.channel.ended && !listens)
    }

    /// Sends an event's packet, which all who are told of it share.
    pub(super) fn notify(&mut self, event: &Bytes) {
        if self.bare.is_some() {
            return;
        }
        let limit = if self.monitors {
            MAX_MONITOR_BACKLOG
        } else {
            MAX_BACKLOG
        };
        if self.events_lost > 0 || self.channel.backlog() >= limit {
            self.events_lost = self.events_lost.saturating_add(1);
        } else {
            self.channel.write(event.clone(), None);
        }
    }

    /// Once a client that lost events has caught up, tells it so. Says whether it did.
    pub(super) fn report_lost_events(&mut self) -> bool {
        let due = self.events_lost > 0 && self.channel.backlog() == 0;
        if due {
            let lost = std::mem::take(&mut self.events_lost);
            let event = Event::new(Event::EVENTS_LOST).with_arg(lost);
            self.notify(&event.encode().into());
        }
        due
    }
}
