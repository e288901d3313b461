//! One owner for each exchange.
//!
//! [`Shared`] wraps a station, and is a station itself. A request passes through it like this:
//!
//! 1. `arrival` asks the station what [`Role`](crate::Role) the request has, and queues it as a job.
//! 2. `turns` starts each job that no other client's hold keeps out, and takes the hold that the
//!    job needs. `holds` is the table of those.
//! 3. `endings` sees the station's outcome, ends or begins holds by it, and passes it to the host.
//! 4. `expiry` ends a hold that has kept others waiting too long.
//! 5. `readers` follows each message to its reader. If that dies, `put_back` moves what it had not
//!    read to `unread`, from which the next receive is served.
//!
//! Say that A and B each ask one meter a question. A's send takes a question's hold, and B's waits.
//! A's receive starts at once, since A is the holder. Its outcome ends the hold, and B's send starts.

mod arrival;
mod client;
mod endings;
mod expiry;
mod holds;
mod job;
mod put_back;
mod readers;
mod receipt;
mod turns;
mod unread;

use std::collections::{BTreeMap, VecDeque};

use oldwire_engine::Record;

use self::client::Client;
pub use self::expiry::Limits;
use self::holds::Holds;
use self::job::{Job, Order, order};
use self::receipt::Questions;
pub use self::receipt::Receipt;
use self::unread::Unread;
use crate::{
    Action, Cause, Context, EndpointId, Instant, Outcome, Reading, Request, Station, Ticket,
};

/// A station whose clients take turns.
///
/// A message of several packets, a question with its answer, and a reservation each hold their
/// address. Other clients' requests wait in the order of their tickets' serial numbers, and
/// [`Limits`] keep a holder from making them wait for ever.
pub struct Shared<S> {
    station: S,
    limits: Limits,
    clients: BTreeMap<EndpointId, Client>,
    holds: Holds,
    /// Jobs that the station has not been given.
    waiting: BTreeMap<Order, Job>,
    /// Jobs that the station has.
    running: BTreeMap<Order, Job>,
    unread: Unread,
    questions: Questions,
    /// The station's outcomes and events, which the host has yet to see.
    news: VecDeque<Action<'static>>,
    /// Something has happened that may let a waiting job start.
    changed: bool,
    /// When time alone may let one start.
    wake: Option<Instant>,
    up: bool,
}

impl<S: Station> Shared<S> {
    /// Shares `station`, whose line is not up yet.
    pub fn new(station: S, limits: Limits) -> Self {
        Self {
            station,
            limits,
            clients: BTreeMap::new(),
            holds: Holds::default(),
            waiting: BTreeMap::new(),
            running: BTreeMap::new(),
            unread: Unread::default(),
            questions: Questions::default(),
            news: VecDeque::new(),
            changed: false,
            wake: None,
            up: false,
        }
    }

    /// The station itself.
    pub fn station(&self) -> &S {
        &self.station
    }

    /// Says whether every send of a client is a question or none is, whatever the station thinks.
    /// The host knows that for a socket of bare payloads, since it makes the receives itself.
    pub fn set_questions(&mut self, endpoint: EndpointId, asks: bool) {
        if let Some(client) = self.clients.get_mut(&endpoint) {
            client.always_asks = Some(asks);
        }
    }

    /// Calls the station, and keeps its outcomes and events from the host for now.
    fn call<T>(&mut self, cx: &mut Context, call: impl FnOnce(&mut S, &mut Context) -> T) -> T {
        let earlier = cx.news_len();
        let result = call(&mut self.station, cx);
        if cx.news_len() > earlier {
            self.news.extend(cx.take_news(earlier));
        }
        result
    }

    /// Passes on what the station has said, and starts what can start, until nothing more happens.
    fn settle(&mut self, cx: &mut Context) {
        self.pass_on_news(cx);
        while std::mem::take(&mut self.changed) {
            self.start_jobs(cx);
        }
    }

    fn pass_on_news(&mut self, cx: &mut Context) {
        while let Some(news) = self.news.pop_front() {
            match news {
                Action::Complete(ticket, outcome) => self.station_ended(cx, ticket, outcome),
                event => cx.act(event),
            }
        }
    }

    fn address(&self, endpoint: EndpointId) -> &str {
        self.clients
            .get(&endpoint)
            .map_or("", |client| &client.address)
    }
}

fn line_down() -> Outcome {
    Outcome::not_delivered(Cause::LINE_DOWN, "the line is down")
}

impl<S: Station> Station for Shared<S> {
    fn open(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let opened = self.call(cx, |station, cx| station.open(cx, endpoint, address));
        if opened.is_ok() {
            self.clients.insert(endpoint, Client::new(address));
        }
        self.settle(cx);
        opened
    }

    fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        self.reader_left(cx, endpoint, Vec::new());
        self.sender_left(cx, endpoint, "has gone");
        self.asker_left(cx, endpoint);
        self.holds.remove_all(endpoint);
        self.call(cx, |station, cx| station.close(cx, endpoint));
        self.clients.remove(&endpoint);
        self.changed = true;
        self.settle(cx);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        self.arrive(cx, ticket, request);
        self.settle(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        self.stop_job(cx, order(ticket), Outcome::cancelled());
        self.settle(cx);
    }

    fn line_up(&mut self, cx: &mut Context) {
        self.up = true;
        self.call(cx, Station::line_up);
        self.settle(cx);
    }

    fn line_down(&mut self, cx: &mut Context) {
        self.up = false;
        self.call(cx, Station::line_down);
        self.pass_on_news(cx);
        let keeps_receives = self.station.outlasts_line();
        let lost = |job: &&Job| !(keeps_receives && job.role.is_receive());
        let lost: Vec<Order> = self.waiting.values().filter(lost).map(Job::order).collect();
        for key in lost {
            self.stop_job(cx, key, line_down());
        }
        self.settle(cx);
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        self.call(cx, |station, cx| station.handle_record(cx, record));
        self.settle(cx);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        if cx.now().reached(self.station.poll_timeout()) {
            self.call(cx, Station::handle_timeout);
        }
        self.changed |= cx.now().reached(self.wake);
        self.settle(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest(self.station.poll_timeout(), self.wake)
    }

    fn outlasts_line(&self) -> bool {
        self.station.outlasts_line()
    }

    fn is_closing(&self) -> bool {
        self.station.is_closing()
    }

    fn confirm(&mut self, cx: &mut Context, endpoint: EndpointId) {
        self.confirm_receipt(cx, endpoint);
        self.settle(cx);
    }

    /// It refuses for itself what its station cannot do with no line. A message that was put back
    /// can still be had.
    fn works_while_down(&self) -> bool {
        true
    }
}
