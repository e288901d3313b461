//! The station that controls a loop for its clients: C1 to C7.

mod answers;
mod assign;
mod fault;
mod job;
mod link;
mod mass;
mod operation;
mod options;
mod overtake;
mod question;
mod queue;
mod seat;
mod service;
mod session;
mod sharing;
mod station;
mod wire;

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_station::engine::{Config, PilMode, Record};
use oldwire_station::{Action, Context, EndpointId, Event, Instant, Outcome, Station, Ticket};

pub use self::assign::Addressing;
use self::fault::Fault;
use self::job::Aftermath;
use self::link::{Link, Task};

pub use self::options::ControllerOptions;
use self::options::Subset;
use self::queue::{Queue, Waiting};
use self::seat::Seat;
use self::session::{LoopState, Session};
use crate::{Address, Frame, Message, Target, code, record};

/// The pause between polls of a broken loop.
const BROKEN_POLL: Duration = Duration::from_secs(1);

struct Client {
    target: Target,
    watching: bool,
    /// Where its name last led.
    found: Option<Address>,
    /// Other clients are refused the device. Under a daemon they wait instead, and never get here.
    reserved: Option<Address>,
}

enum Report {
    Request(Waiting, Outcome, Aftermath),
    Poll(Vec<(EndpointId, Event)>, Result<(), Fault>),
}

/// The state of the C function.
enum State {
    /// CACS, between operations.
    Active(Box<Session>),
    /// CACS, CSBS or CTRS: an operation has the session, for this request or for a poll.
    Running(Task<(Box<Session>, Report)>, Option<Ticket>),
    /// CIDS.
    Idle,
}

/// A loop controller. A client connects to a [`Target`].
pub struct Controller {
    options: ControllerOptions,
    config: Config,
    link: Link,
    /// It is `None` only inside a call.
    state: Option<State>,
    seat: Seat,
    clients: BTreeMap<EndpointId, Client>,
    queue: Queue,
    /// Devices whose asker has gone without its answer, until the session is there to be told.
    abandoned: Vec<Address>,
    /// The running request has been withdrawn.
    withdrawn: bool,
    /// How its last asynchronous IDY came back.
    last_identify: Option<Frame>,
    next_poll: Option<Instant>,
    last_poll: Instant,
    broken: bool,
    up: bool,
}

impl Controller {
    /// A controller for a line with these settings, which must start as [`Self::config`] says.
    pub fn new(mut options: ControllerOptions, config: Config) -> Self {
        options.asynchronous &= options.has(Subset::Asynchronous);
        let link = Link::default();
        let state = match options.has(Subset::System) {
            true => State::Active(Box::new(Session::new(link.clone(), options.clone()))),
            false => State::Idle,
        };
        Self {
            seat: Seat::new(&options, &config),
            options,
            config,
            link,
            state: Some(state),
            clients: BTreeMap::new(),
            queue: Queue::default(),
            abandoned: Vec::new(),
            withdrawn: false,
            last_identify: None,
            next_poll: None,
            last_poll: Instant::ZERO,
            broken: false,
            up: false,
        }
    }

    /// The settings that the line must have now.
    pub fn config(&self) -> Config {
        let mut config = self.config;
        config.pil_mode = if self.is_idle() {
            PilMode::Cofi
        } else {
            PilMode::Con
        };
        config
    }

    fn is_idle(&self) -> bool {
        matches!(self.state, Some(State::Idle))
    }

    fn is_watched(&self) -> bool {
        self.clients.values().any(|client| client.watching)
    }

    fn tell_all(&self, cx: &mut Context, event: &Event) {
        self.clients
            .keys()
            .for_each(|&endpoint| cx.notify(endpoint, event.clone()));
    }

    /// Runs operations until one has to wait.
    fn run(&mut self, cx: &mut Context) {
        loop {
            match self.state.take() {
                Some(State::Running(mut task, ticket)) => {
                    let busy = ticket.map(|ticket| ticket.endpoint);
                    if let Some(busy) = busy {
                        self.link.set_overtaking(self.overtaking(busy));
                    }
                    let ended = task.run(cx);
                    if let Some(busy) = busy {
                        self.report_identify(cx, busy);
                    }
                    match ended {
                        Some((session, report)) => self.finish(cx, session, report),
                        None => return self.state = Some(State::Running(task, ticket)),
                    }
                }
                Some(State::Active(session)) => {
                    self.state = Some(self.start(cx.now(), session));
                    if let Some(State::Active(_)) = self.state {
                        return;
                    }
                }
                Some(State::Idle) => {
                    if !self.seat.station.take_control() {
                        self.seat.want_control(!self.queue.is_empty());
                        self.seat.station.handle_timeout(cx);
                        return self.state = Some(State::Idle);
                    }
                    self.take_charge(cx, LoopState::Received);
                }
                None => return,
            }
        }
    }

    fn start(&mut self, now: Instant, mut session: Box<Session>) -> State {
        let link = self.link.clone();
        let poll_due = session.state == LoopState::Received || now.reached(self.next_poll);
        if !self.up {
            return State::Active(session);
        }
        // A poll that is due goes first, but two never follow each other while a request waits.
        if poll_due {
            let watchers = self.clients.iter().filter(|(_, client)| client.watching);
            let watchers: Vec<_> = watchers
                .map(|(&id, client)| (id, client.target.clone()))
                .collect();
            let poll = async move {
                let mut events = Vec::new();
                let result = match watchers.is_empty() {
                    true => session.restore().await,
                    false => session.look_for_requests(&watchers, &mut events).await,
                };
                (session, Report::Poll(events, result))
            };
            return State::Running(Task::new(link, poll), None);
        }
        let Some(waiting) = self.queue.next(now) else {
            return State::Active(session);
        };
        let ticket = waiting.ticket;
        for device in self.abandoned.drain(..) {
            session.answers.abandon(device, now);
        }
        let others = self
            .clients
            .iter()
            .filter(|&(&id, _)| id != ticket.endpoint);
        session.reserved = others.filter_map(|(_, client)| client.reserved).collect();
        let target = self
            .clients
            .get(&ticket.endpoint)
            .map_or(Target::Loop, |client| client.target.clone());
        self.withdrawn = false;
        self.last_identify = None;
        let job = async move {
            let (outcome, aftermath) = job::run(&mut session, &target, &waiting.operation).await;
            (session, Report::Request(waiting, outcome, aftermath))
        };
        State::Running(Task::new(link, job), Some(ticket))
    }

    fn finish(&mut self, cx: &mut Context, mut session: Box<Session>, report: Report) {
        let successor = match report {
            Report::Request(waiting, outcome, aftermath) => {
                // Powering the loop down is pointless if the next poll wakes it.
                let asleep = session.state == LoopState::PoweredDown;
                let soon = self.next_poll.unwrap_or(cx.now() + self.options.poll);
                self.next_poll = (self.is_watched() && !asleep).then_some(soon);
                self.end_request(cx, waiting, outcome, &aftermath);
                aftermath.successor
            }
            Report::Poll(events, result) => {
                events
                    .into_iter()
                    .for_each(|(endpoint, event)| cx.notify(endpoint, event));
                self.end_poll(cx, &mut session, &result);
                let clear = Message::Ifc.frame();
                (result == Err(Fault::Unexpected(clear)) && !self.options.has(Subset::System))
                    .then_some(clear)
            }
        };
        self.state = Some(State::Active(session));
        if let Some(first) = successor {
            self.step_down(cx, first);
        }
    }

    fn end_request(
        &mut self,
        cx: &mut Context,
        waiting: Waiting,
        outcome: Outcome,
        aftermath: &Aftermath,
    ) {
        if let Some(client) = self.clients.get_mut(&waiting.ticket.endpoint) {
            client.found = aftermath.found.or(client.found);
            client.reserved = aftermath.reserved.or(client.reserved);
        }
        match (aftermath.nothing_yet, self.withdrawn) {
            (true, false) => self.queue.put_back(waiting, cx.now() + self.options.poll),
            (true, true) => cx.complete(waiting.ticket, Outcome::cancelled()),
            (false, _) => cx.complete(waiting.ticket, outcome),
        }
    }

    fn end_poll(&mut self, cx: &mut Context, session: &mut Session, result: &Result<(), Fault>) {
        self.last_poll = cx.now();
        let listening = session.state == LoopState::Asynchronous && !session.wire.srq;
        let pause = match result {
            Ok(()) => (!listening).then_some(self.options.poll),
            Err(_) => Some(BROKEN_POLL),
        };
        self.next_poll = pause
            .filter(|_| self.is_watched())
            .map(|pause| cx.now() + pause);
        let event = match result {
            Ok(()) => Event::new(code::LOOP_RESTORED).with_note("the loop works again"),
            Err(fault) => {
                session.state = LoopState::Unknown;
                session.forget_addresses();
                Event::new(code::LOOP_BROKEN).with_note(fault.to_string())
            }
        };
        if self.up && std::mem::replace(&mut self.broken, result.is_err()) != result.is_err() {
            self.tell_all(cx, &event);
        }
    }

    /// Goes to CIDS, where the new controller's `first` frame is the first to be passed on.
    fn step_down(&mut self, cx: &mut Context, first: Frame) {
        if matches!(&self.state, Some(State::Active(session)) if session.unconfigured) {
            self.seat.station.overhear(cx.now(), Message::Aau);
        }
        self.seat.used = true;
        self.seat.want_control(!self.queue.is_empty());
        self.config.pil_mode = PilMode::Cofi;
        cx.act(Action::Configure(self.config));
        self.seat.station.line_up(cx);
        self.seat
            .station
            .handle_record(cx, Record::data(&record::encode([first])));
        self.state = Some(State::Idle);
        self.tell_all(
            cx,
            &Event::new(code::CONTROL).with_note("another controller has the loop"),
        );
    }

    fn take_charge(&mut self, cx: &mut Context, state: LoopState) {
        self.seat.station.stand_aside(cx.now());
        self.seat.station.handle_timeout(cx);
        let mut session = Box::new(Session::new(self.link.clone(), self.options.clone()));
        session.state = state;
        self.state = Some(State::Active(session));
        cx.act(Action::Configure(self.config()));
        self.tell_all(
            cx,
            &Event::new(code::CONTROL)
                .with_arg(1)
                .with_note("this controller has the loop"),
        );
    }
}
