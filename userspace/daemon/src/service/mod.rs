//! One line with its station, its sockets and its clients.

mod bare;
mod call;
mod channel;
mod client;
mod clients;
mod framed;
mod ledger;
mod losses;
mod monitor;
mod report;
mod requests;
mod state;

use std::collections::{BTreeSet, VecDeque};
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use oldwire_engine::Instant;
use oldwire_line::{Line, News, Watch, now};
use oldwire_station::{Action, Context, Shared, Station, Ticket};
use oldwire_text::printable;
use slab::Slab;

use self::call::Calls;
use self::client::Client;
use self::monitor::Monitor;
use self::report::Tallies;
use self::state::State;
use crate::listener::Listener;
use crate::{Error, LineSetup};

/// A service has the tokens that differ only in this many low bits: its line's, its listeners', and
/// from `FIRST_CLIENT` its clients'.
pub(crate) const TOKEN_BITS: u32 = 20;
const FIRST_LISTENER: usize = oldwire_line::TOKENS;
const FIRST_CLIENT: usize = 1 << (TOKEN_BITS - 1);

/// Steps after which a busy line gives way to the others.
const STEPS_A_TURN: usize = 128;
/// How long a line that is stopping may take to finish what it has begun.
const STOP_TIME: Duration = Duration::from_secs(2);
const STOP_POLL: Duration = Duration::from_millis(5);

pub(crate) struct Service {
    setup: LineSetup,
    registry: Arc<Registry>,
    first_token: usize,
    line: Line,
    calls: Calls,
    state: State,
    station: Shared<Box<dyn Station>>,
    cx: Context,
    monitor: Monitor,
    tallies: Tallies,
    listeners: Vec<Listener>,
    clients: Slab<Client>,
    runnable: VecDeque<usize>,
    /// When each request that has a timeout is withdrawn.
    timeouts: BTreeSet<(Instant, Ticket)>,
    /// The last number given to an endpoint or a ticket.
    serial: u64,
    /// The last turn ended with work left.
    busy: bool,
    stop_by: Option<Instant>,
}

impl Service {
    pub(crate) fn new(
        setup: &LineSetup,
        registry: Arc<Registry>,
        first: Token,
    ) -> Result<Self, Error> {
        let station = Shared::new(setup.station()?, setup.limits);
        let watch = Watch::new(Arc::clone(&registry), first);
        let mut service = Self {
            setup: setup.clone(),
            registry,
            first_token: first.0,
            line: Line::new(
                setup.spec.place().clone(),
                setup.config,
                watch,
                Some(setup.simulator()),
            ),
            calls: Calls::new(setup.config),
            state: State::Opening,
            station,
            cx: Context::default(),
            monitor: Monitor::new(setup)?,
            tallies: Tallies::default(),
            listeners: Vec::new(),
            clients: Slab::new(),
            runnable: VecDeque::new(),
            timeouts: BTreeSet::new(),
            serial: 0,
            busy: false,
            stop_by: None,
        };
        service.cx.set_now(now());
        for socket in &setup.sockets {
            service.check_binding(socket)?;
            let listener = Listener::open(socket)?;
            let token = Token(first.0 + FIRST_LISTENER + service.listeners.len());
            service.registry.register(
                &mut SourceFd(&listener.socket.as_raw_fd()),
                token,
                Interest::READABLE,
            )?;
            service.listeners.push(listener);
        }
        Ok(service)
    }

    pub(crate) fn setup(&self) -> &LineSetup {
        &self.setup
    }

    pub(crate) fn name(&self) -> &str {
        &self.setup.name
    }

    /// Takes an event that bears one of this service's tokens.
    pub(crate) fn ready(&mut self, event: &mio::event::Event) {
        match event.token().0 - self.first_token {
            ..FIRST_LISTENER => self.line.ready(event),
            token @ ..FIRST_CLIENT => {
                if let Some(listener) = self.listeners.get_mut(token - FIRST_LISTENER) {
                    listener.called = true;
                }
            }
            token => {
                if let Some(client) = self.clients.get_mut(token - FIRST_CLIENT) {
                    client.channel.ready(event);
                    self.wake(token - FIRST_CLIENT);
                }
            }
        }
    }

    /// When the service must run even if no event comes.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        let deadlines = [
            self.busy.then_some(Instant::ZERO),
            self.line.deadline(),
            self.station.poll_timeout(),
            self.timeouts.first().map(|&(deadline, _)| deadline),
            self.stop_by.map(|_| self.cx.now() + STOP_POLL),
        ];
        deadlines.into_iter().flatten().min()
    }

    /// Takes a turn. False once the service has stopped.
    pub(crate) fn run(&mut self) -> bool {
        self.busy = (0..STEPS_A_TURN).all(|_| self.step());
        self.publish_traffic();
        let Some(stop_by) = self.stop_by else {
            return true;
        };
        let working = self
            .clients
            .iter()
            .any(|(_, client)| !client.open.is_empty());
        let closing = self.station.is_closing() || self.line.is_sending();
        if (working || closing) && self.cx.now() < stop_by {
            return true;
        }
        if self.state == State::Up {
            // What a burst has taken from the loop still reaches its printer or its client.
            self.line.flush_output();
            self.hear_line();
        }
        // A line with no socket is a program's own, whose user knows of no daemon.
        let reason = match self.setup.sockets.is_empty() {
            true => "it is being closed",
            false => "the daemon is stopping",
        };
        self.set_state(State::Down(reason.into()));
        self.give_up_unread();
        self.publish_traffic();
        false
    }

    /// Takes no more clients or requests, and withdraws those that can be withdrawn.
    pub(crate) fn stop(&mut self) {
        self.cx.set_now(now());
        self.stop_by.get_or_insert(self.cx.now() + STOP_TIME);
        self.listeners.clear();
        for key in self.client_keys() {
            self.dismiss(key);
        }
    }

    /// Does a little of each kind of work. False if there was none.
    fn step(&mut self) -> bool {
        self.cx.set_now(now());
        let heard = self.hear_line();
        // Input comes before timers: if this process was held up, the answer was not late.
        let expired = !heard && self.run_timers();
        let answered = self.accept_clients();
        let served = self.serve_client();
        self.carry_out_actions() | heard | expired | answered | served
    }

    fn hear_line(&mut self) -> bool {
        let state = match self.line.poll() {
            Some(News::Record(record)) => {
                if self.monitor.read(&record) {
                    self.station.handle_record(&mut self.cx, record);
                }
                self.carry_out_actions();
                return true;
            }
            Some(News::Up) => State::Up,
            Some(News::Waiting(reason)) => State::Waiting(reason),
            Some(News::Down(error)) => State::Down(error.to_string()),
            _ => return false,
        };
        self.follow_call(state == State::Up);
        self.set_state(state);
        true
    }

    fn run_timers(&mut self) -> bool {
        let due = self.cx.now().reached(self.station.poll_timeout());
        if due {
            self.station.handle_timeout(&mut self.cx);
            self.carry_out_actions();
        }
        due | self.expire_request()
    }

    /// Says whether the station had asked for anything.
    fn carry_out_actions(&mut self) -> bool {
        let mut any = false;
        while let Some(action) = self.cx.next_action() {
            any = true;
            match action {
                Action::Transmit(record) => self.line.send(&self.monitor.written(record)),
                Action::Complete(ticket, outcome) => self.complete(ticket, outcome),
                Action::Notify(endpoint, event) => {
                    if let Some(key) = self.find(endpoint) {
                        self.clients[key].notify(&event.encode().into());
                        self.wake(key);
                    }
                }
                Action::FlushOutput => {
                    self.monitor.flushed(None);
                    self.line.flush_output();
                }
                Action::Configure(config) => self.configure(config),
                Action::Call(line) => self.call(&line),
                Action::Lost { address, note } => self.report_loss(&address, &note),
                Action::HangUp => self.hang_up(),
                Action::Signal(raise, drop) => _ = self.line.signals(raise, drop),
                Action::Warn(text) => tracing::warn!("{}: {}", self.setup.name, printable(&text)),
                _ => {}
            }
        }
        any
    }
}
