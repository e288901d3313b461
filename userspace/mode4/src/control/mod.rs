//! The control station: one message on the line at a time, and each station its turn.

mod devices;
mod job;
mod options;
mod plan;
mod sharing;
mod site;
mod task;

use std::collections::{BTreeMap, VecDeque};
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::time::Duration;

use oldwire_station::engine::{Flags, Record, RecordType};
use oldwire_station::{
    Cause, Context, EndpointId, Hold, Instant, Outcome, Reading, Request, Sharing, Station, Ticket,
    Verb,
};

pub use options::{DeviceOptions, IdlePoll, Options, Pacing};
use site::{Exchange, Site};
use task::Failure;

use crate::op::control;
use crate::{Address, Message, Mti, NETWORK_DISCONNECT};

/// Blocks that are no reply to a message, after which it counts as garbled.
const MAX_STRAYS: u32 = 8;
/// The timeout is divided by this for the quiet that must follow a doubtful reply.
const QUIET_FRACTION: u32 = 4;
/// Ends an exchange of which the engine never reports; longer than any takes at 110 bit/s.
const BACKSTOP: Duration = Duration::from_secs(900);

#[derive(Clone, Copy, Debug)]
enum Line {
    Down,
    Free,
    Exchange {
        station: u8,
        exchange: Exchange,
        strays: u32,
        /// What it comes to if nothing more is heard.
        otherwise: Result<Message<'static>, Failure>,
    },
    /// A station has answered after a miss. That may have been the late reply, with another to come,
    /// which must not be taken for the reply to the next message.
    Draining {
        quiet: Duration,
        strays: u32,
    },
    HangingUp(Ticket),
}

/// The control station of a Mode 4 line. `docs/mode4-sockets.md` gives its operations.
pub struct ControlStation {
    options: Options,
    sites: BTreeMap<u8, Site>,
    endpoints: BTreeMap<EndpointId, u8>,
    hang_ups: VecDeque<Ticket>,
    line: Line,
    /// Tells the engine's news of this message from that of earlier ones.
    tag: u32,
    backstop: Instant,
    /// The station that had the last turn.
    last: u8,
    block: Vec<u8>,
    text: Vec<u8>,
}

impl ControlStation {
    /// A control station that treats every station by `options`.
    pub fn new(options: Options) -> Self {
        Self {
            options,
            sites: BTreeMap::new(),
            endpoints: BTreeMap::new(),
            hang_ups: VecDeque::new(),
            line: Line::Down,
            tag: 0,
            backstop: Instant::ZERO,
            last: 0,
            block: Vec::new(),
            text: Vec::new(),
        }
    }

    /// Gives one station options of its own, such as another dialect.
    #[must_use]
    pub fn with_station(mut self, station: u8, options: Options) -> Self {
        self.sites.insert(station, Site::new(station, options));
        self
    }

    fn site(&mut self, endpoint: EndpointId) -> Option<&mut Site> {
        self.sites.get_mut(self.endpoints.get(&endpoint)?)
    }

    /// Sends the next message, if the line is free and there is one.
    fn pump(&mut self, cx: &mut Context) {
        if !matches!(self.line, Line::Free) {
            return;
        }
        self.tag = self.tag.wrapping_add(1);
        self.backstop = cx.now() + BACKSTOP;
        if let Some(ticket) = self.hang_ups.pop_front() {
            self.line = Line::HangingUp(ticket);
            let record = Record::data(&NETWORK_DISCONNECT).with_flags(Flags::NOTIFY);
            return cx.transmit(record.with_tag(self.tag));
        }
        // A station that does not answer is tried early only with time that no other wants.
        let _ = self.offer(cx, false) || self.offer(cx, true);
    }

    /// Offers the line to each station in turn, among those that are resting or those that are not.
    fn offer(&mut self, cx: &mut Context, resting: bool) -> bool {
        let goes_on = self.sites.get(&self.last).is_some_and(Site::is_mid_turn);
        let first = self.last.saturating_add(u8::from(!goes_on));
        for turn in [(Included(first), Unbounded), (Unbounded, Excluded(first))] {
            for (&station, site) in self.sites.range_mut(turn) {
                if site.is_resting(cx.now()) != resting {
                    continue;
                }
                if resting && !site.is_urgent() {
                    site.rest(cx);
                } else if let Some(exchange) = site.next(cx, &mut self.block) {
                    let record = Record::data(&self.block).with_tag(self.tag);
                    cx.transmit(record.with_timeout(site.options.timeout));
                    self.last = station;
                    self.line = Line::Exchange {
                        station,
                        exchange,
                        strays: 0,
                        otherwise: Err(Failure::Silence),
                    };
                    return true;
                }
            }
        }
        false
    }

    fn conclude(&mut self, cx: &mut Context, reply: Result<Message<'_>, Failure>) {
        match std::mem::replace(&mut self.line, Line::Free) {
            Line::Exchange {
                station, exchange, ..
            } => {
                if let Some(site) = self.sites.get_mut(&station) {
                    site.conclude(cx, exchange, reply.as_ref().map_err(|&failure| failure));
                }
            }
            Line::HangingUp(ticket) => {
                cx.complete(
                    ticket,
                    Outcome::unknown(Cause::SILENCE, "the line never sent it"),
                );
            }
            Line::Down => self.line = Line::Down,
            Line::Free | Line::Draining { .. } => {}
        }
    }

    fn listen(&self, cx: &mut Context, timeout: Duration) {
        let listen = Record::new(RecordType::Listen, &[]).with_tag(self.tag);
        cx.transmit(listen.with_timeout(timeout));
    }

    /// A block that comes when no reply is due.
    fn overhear(&mut self, cx: &mut Context, record: &Record<'_>) {
        let station =
            Message::parse(record, self.options.dialect, &mut self.text).map(|m| m.station);
        if let Some(site) = station.and_then(|station| self.sites.get_mut(&station))
            && let Some(message) = Message::parse(record, site.options.dialect, &mut self.text)
        {
            site.overhear(cx, &message);
        }
        match self.line {
            Line::Draining {
                strays: MAX_STRAYS, ..
            } => self.line = Line::Free,
            Line::Draining { quiet, strays } => {
                self.line = Line::Draining {
                    quiet,
                    strays: strays + 1,
                };
                self.listen(cx, quiet);
            }
            _ => {}
        }
    }

    fn take_reply(&mut self, cx: &mut Context, record: &Record<'_>) {
        let Line::Exchange {
            station,
            exchange,
            ref mut strays,
            ref mut otherwise,
        } = self.line
        else {
            return;
        };
        let Some(site) = self.sites.get_mut(&station) else {
            return;
        };
        let heard = Message::parse(record, site.options.dialect, &mut self.text);
        let mut timeout = site.options.timeout / QUIET_FRACTION;
        match heard.filter(|message| message.damage.is_none()) {
            Some(other) if !site.expects(exchange, &other) => {
                site.take_stray(cx, exchange, &other);
                if other.station == station && other.mti.is_response() && otherwise.is_err() {
                    *otherwise = Err(Failure::Garbled);
                }
                timeout = site.options.timeout;
            }
            // These could be late replies to earlier polls, with the acknowledge close behind.
            Some(
                no @ Message {
                    mti: Mti::Reject | Mti::Error,
                    ..
                },
            ) if exchange.is_write() => {
                *otherwise = Ok(Message::new(station, no.device, no.mti, &[]));
            }
            Some(reply) => {
                let after_miss = site.has_missed();
                site.conclude(cx, exchange, Ok(&reply));
                if !after_miss {
                    self.line = Line::Free;
                    return;
                }
                self.line = Line::Draining {
                    quiet: timeout,
                    strays: 0,
                };
                return self.listen(cx, timeout);
            }
            // Damage can cut one block in two, or spoil only the echo of our own.
            None => *otherwise = Err(Failure::Garbled),
        }
        *strays += 1;
        if *strays > MAX_STRAYS {
            return self.conclude(cx, Err(Failure::Garbled));
        }
        self.listen(cx, timeout);
    }
}

impl Station for ControlStation {
    fn open(
        &mut self,
        _: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let address: Address = address
            .parse()
            .map_err(|e| Outcome::invalid(format!("{e}")))?;
        let site = self.sites.entry(address.station);
        let site = site.or_insert_with(|| Site::new(address.station, self.options.clone()));
        let reading = site.open(endpoint, address)?;
        self.endpoints.insert(endpoint, address.station);
        Ok(reading)
    }

    fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if let Some(site) = self.site(endpoint) {
            site.close(endpoint);
        }
        self.endpoints.remove(&endpoint);
        self.pump(cx);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        if (request.verb, request.code) == (Verb::Control, control::HANG_UP) {
            self.hang_ups.push_back(ticket);
        } else if let Some(site) = self.site(ticket.endpoint) {
            site.request(cx, ticket, request);
        } else {
            cx.complete(ticket, Outcome::invalid("connect to an address first"));
        }
        self.pump(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if let Some(index) = self.hang_ups.iter().position(|&t| t == ticket) {
            self.hang_ups.remove(index);
            cx.complete(ticket, Outcome::cancelled());
        } else if let Some(site) = self.site(ticket.endpoint) {
            site.cancel(cx, ticket);
        }
        self.pump(cx);
    }

    fn line_up(&mut self, cx: &mut Context) {
        self.line = Line::Free;
        self.pump(cx);
    }

    fn line_down(&mut self, cx: &mut Context) {
        let note = "the line is down";
        if let Line::HangingUp(ticket) = std::mem::replace(&mut self.line, Line::Down) {
            cx.complete(ticket, Outcome::unknown(Cause::LINE_DOWN, note));
        }
        for ticket in self.hang_ups.drain(..) {
            cx.complete(ticket, Outcome::not_delivered(Cause::LINE_DOWN, note));
        }
        self.sites.values_mut().for_each(|site| site.line_down(cx));
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        match (record.kind, self.line) {
            (RecordType::Data, Line::Exchange { .. }) => self.take_reply(cx, &record),
            (RecordType::Data, _) => self.overhear(cx, &record),
            _ if record.tag != self.tag => {}
            (RecordType::Timeout, Line::Exchange { otherwise, .. }) => self.conclude(cx, otherwise),
            (RecordType::Timeout, Line::Draining { .. }) => self.line = Line::Free,
            (RecordType::Sent, Line::HangingUp(ticket)) => {
                self.line = Line::Free;
                cx.complete(ticket, Outcome::delivered());
            }
            _ => {}
        }
        self.pump(cx);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        if cx.now() >= self.backstop {
            self.conclude(cx, Err(Failure::Silence));
        }
        self.pump(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        match self.line {
            Line::Down => None,
            Line::Free => self.sites.values().filter_map(Site::wake).min(),
            _ => Some(self.backstop),
        }
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }

    fn let_go(&mut self, cx: &mut Context, endpoint: EndpointId, hold: Hold) {
        if let Some(site) = self.site(endpoint) {
            site.let_go(endpoint, hold);
        }
        self.pump(cx);
    }

    /// The line is left for the request that comes with the confirmation, which may be for the
    /// next cards. If none comes, the station is woken at once.
    fn confirm(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if let Some(site) = self.site(endpoint) {
            site.confirm(endpoint, cx.now());
        }
    }
}
