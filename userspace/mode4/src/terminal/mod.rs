//! The terminal end of a line: 714 multistations and 200 User Terminals.

mod cluster;
mod copy;
mod display;
mod key;
mod operator;
mod outbox;
mod output;
mod reader;
mod respond;
mod screen;
mod sharing;
mod tape;
mod typewriter;
mod unit;

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_station::engine::{BlockTimer, Flags, Record, RecordType, Signals};
use oldwire_station::{
    Action, Cause, Context, EndpointId, Event, Hold, Instant, Outcome, Reading, Request, Sharing,
    Station, Ticket, Verb,
};
use tracing::debug;

pub use cluster::{Cluster, ClusterOptions, Misfit};
pub use key::Key;
pub use output::{Mechanism, Medium};
pub use screen::{Cell, Screen};
pub use tape::MEDIUM_LEN;

use self::copy::LastWrite;
use self::respond::Response;
use crate::op::event;
use crate::{Address, Damage, Dialect, GENERAL, Kind, Message, Mti, NETWORK_DISCONNECT, text};

/// How long a disconnected terminal stays off the line before it answers calls again.
const OFF_THE_LINE: Duration = Duration::from_secs(10);

/// The terminals at the far end of a line. Its clients are their operators.
pub struct Terminal {
    clusters: BTreeMap<u8, Cluster>,
    endpoints: BTreeMap<EndpointId, Address>,
    receivers: Vec<(Ticket, Request)>,
    /// When those that are disconnected come back.
    rejoin: Option<Instant>,
    last_write: LastWrite,
    block: Vec<u8>,
    text: Vec<u8>,
}

impl Terminal {
    /// A line with these terminals on it. Of two with one address, the later is kept.
    pub fn new(clusters: impl IntoIterator<Item = Cluster>) -> Self {
        Self {
            clusters: clusters.into_iter().map(|c| (c.station, c)).collect(),
            endpoints: BTreeMap::new(),
            receivers: Vec::new(),
            rejoin: None,
            last_write: LastWrite::default(),
            block: Vec::new(),
            text: Vec::new(),
        }
    }

    /// Tells it how long a character is on its line, so that it knows a write which comes again too
    /// soon for a control station to have sent it.
    #[must_use]
    pub fn with_character_time(mut self, time: Duration) -> Self {
        self.last_write.character_time = time;
        self
    }

    fn take_block(&mut self, cx: &mut Context, record: &Record<'_>) {
        if record.data == NETWORK_DISCONNECT {
            let obeys = |c: &Cluster| c.options.switched && !c.disconnected;
            let stations: Vec<_> = self
                .clusters
                .values()
                .filter(|c| obeys(c))
                .map(|c| c.station)
                .collect();
            return stations
                .into_iter()
                .for_each(|station| self.disconnect(cx, station));
        }
        // A terminal says nothing until it has seen its own address (B2.2, 1).
        let station = Message::parse(record, Dialect::C, &mut self.text).map(|m| m.station);
        let Some(cluster) = station.and_then(|station| self.clusters.get_mut(&station)) else {
            return;
        };
        let station = cluster.station;
        let dialect = cluster.options.dialect;
        let Some(message) = Message::parse(record, dialect, &mut self.text) else {
            return;
        };
        // Characters that stop are a carrier that dropped (6). A message that goes on is an error (7).
        let endless = record.flags.has(Flags::TOO_LONG)
            || (record.flags.has(Flags::TIMEOUT) && record.arg != BlockTimer::Gap as u32);
        if message.damage == Some(Damage::CutShort) && !endless {
            debug!("terminal {station:02X}: a message stopped short, so it gets no reply");
            return;
        }
        cluster.advance(cx);
        let response = match self.last_write.is_copy(record) {
            true => {
                debug!(
                    "terminal {station:02X}: a write came again too soon to be a new one; rejecting the copy"
                );
                Some(Response::new(Mti::Reject, message.device))
            }
            false => cluster.respond(cx, &message),
        };
        let Some(response) = response else {
            return;
        };
        let text = text::to_line(&response.text, dialect);
        let reply = Message::new(station, response.device, response.mti, &text);
        reply
            .with_sequence(cluster.sequence)
            .encode(dialect, 0, &mut self.block);
        let mut reply = Record::data(&self.block);
        self.last_write.forget();
        if cluster.disconnected {
            reply = reply.with_flags(Flags::NOTIFY).with_tag(station.into());
        } else if message.mti.is_write() && response.mti == Mti::Acknowledge {
            self.last_write.remember(record);
        }
        cx.transmit(reply);
    }

    fn disconnect(&mut self, cx: &mut Context, station: u8) {
        if let Some(cluster) = self.clusters.get_mut(&station) {
            cluster.disconnected = true;
        }
        self.rejoin = Some(cx.now() + OFF_THE_LINE);
        debug!("terminal {station:02X} is disconnected, and stays silent for {OFF_THE_LINE:?}");
        if self.clusters.values().all(|cluster| cluster.disconnected) {
            cx.act(Action::Signal(Signals::NONE, Signals::DTR));
        }
        for (&endpoint, _) in self.endpoints.iter().filter(|e| e.1.station == station) {
            let note = "the control station has disconnected the terminal";
            cx.notify(endpoint, Event::new(event::DISCONNECTED).with_note(note));
        }
    }

    fn reconnect(&mut self, cx: &mut Context) {
        if self.clusters.values().any(|cluster| cluster.disconnected) {
            cx.act(Action::Signal(Signals::DTR, Signals::NONE));
        }
        self.clusters
            .values_mut()
            .for_each(|cluster| cluster.disconnected = false);
        self.rejoin = None;
    }

    /// Lets every device catch up, and ends the receives that now have something.
    fn advance(&mut self, cx: &mut Context) {
        self.clusters
            .values_mut()
            .for_each(|cluster| cluster.advance(cx));
        self.receivers.retain(|(ticket, request)| {
            let served = self.endpoints.get(&ticket.endpoint).and_then(|address| {
                self.clusters
                    .get_mut(&address.station)?
                    .serve(address.device, request)
            });
            served
                .map(|outcome| cx.complete(*ticket, outcome))
                .is_none()
        });
    }

    fn withdraw(&mut self, cx: &mut Context, hit: impl Fn(Ticket) -> bool, reason: &Outcome) {
        for (ticket, _) in self.receivers.extract_if(.., |receiver| hit(receiver.0)) {
            cx.complete(ticket, reason.clone());
        }
        for unit in self
            .clusters
            .values_mut()
            .flat_map(|c| c.units.values_mut())
        {
            unit.withdraw(cx, &hit, reason);
        }
        self.advance(cx);
    }
}

impl Station for Terminal {
    fn open(
        &mut self,
        _: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let address: Address = address
            .parse()
            .map_err(|e| Outcome::invalid(format!("{e}")))?;
        let cluster = self.clusters.get(&address.station);
        let kind = cluster.and_then(|cluster| match address.device {
            GENERAL => Some(Kind::Other),
            device => cluster.units.get(&device).map(unit::Unit::kind),
        });
        let Some(kind) = kind else {
            return Err(Outcome::invalid(format!(
                "this end of the line has no {address}"
            )));
        };
        self.endpoints.insert(endpoint, address);
        Ok(match kind == Kind::Display || address.device == GENERAL {
            true => Reading::Always,
            false => Reading::Never,
        })
    }

    fn close(&mut self, _: &mut Context, endpoint: EndpointId) {
        let Some(Address {
            station, device, ..
        }) = self.endpoints.remove(&endpoint)
        else {
            return;
        };
        let attended = self
            .endpoints
            .values()
            .any(|a| (a.station, a.device) == (station, device));
        if let Some(cluster) = self.clusters.get_mut(&station).filter(|_| !attended) {
            cluster.unattended(device);
        }
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let address = self.endpoints.get(&ticket.endpoint);
        let outcome =
            match address.and_then(|a| Some((self.clusters.get_mut(&a.station)?, a.device))) {
                None => Some(Outcome::invalid("connect to an address first")),
                Some(_) if request.verb == Verb::Receive => {
                    self.receivers.push((ticket, request));
                    None
                }
                Some((cluster, device)) => cluster.operate(cx, device, ticket, &request),
            };
        if let Some(outcome) = outcome {
            cx.complete(ticket, outcome);
        }
        self.advance(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        self.withdraw(cx, |other| other == ticket, &Outcome::cancelled());
    }

    fn line_up(&mut self, cx: &mut Context) {
        self.reconnect(cx);
        self.advance(cx);
    }

    fn line_down(&mut self, cx: &mut Context) {
        self.withdraw(
            cx,
            |_| true,
            &Outcome::not_delivered(Cause::LINE_DOWN, "the line is down"),
        );
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        match record.kind {
            RecordType::Data => self.take_block(cx, &record),
            // The acknowledge of a terminal disconnect has left.
            RecordType::Sent => self.disconnect(cx, record.tag as u8),
            _ => {}
        }
        self.advance(cx);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        if cx.now().reached(self.rejoin) {
            self.reconnect(cx);
        }
        self.advance(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let due = self.clusters.values().filter_map(Cluster::deadline);
        due.chain(self.rejoin).min()
    }

    /// An operator can type, and load cards, with no line.
    fn works_while_down(&self) -> bool {
        true
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }

    fn let_go(&mut self, cx: &mut Context, endpoint: EndpointId, hold: Hold) {
        if hold == Hold::Sending {
            self.abandon_deck(endpoint);
            self.advance(cx);
        }
    }
}
