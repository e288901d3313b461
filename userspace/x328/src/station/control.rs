//! The control station that a line's clients share.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use oldwire_station::engine::{Config, Flags, Record};
use oldwire_station::{
    Action, Cause, Context, EndpointId, Instant, Outcome, Place, Reading, Request, Role, Sharing,
    Station, Ticket, Verb, Way,
};

use super::job::{Job, Owner};
use super::lookout::Lookout;
use super::periodic::Periodic;
use super::{Machine, Outbox, about_line, for_line, line_lost, sharing};
use crate::wire::{EOT, Port};
use crate::{Address, Controller, Exchange, Invalid, Reason, Settings, Tables, Target, socket};

/// After this many polled messages with no closing EOT, a station is no longer waited for.
const UNCLOSED: u8 = 2;
/// The longest that a closing EOT waits for a request whose own EOT would do as well.
const MAX_EOT_WAIT: Duration = Duration::from_millis(50);

/// Runs its clients' polls and selects one at a time, in order, between its own periodic polls.
pub struct ControlStation {
    settings: Settings,
    line: Config,
    tables: Arc<Tables>,
    read_only: bool,
    controller: Controller,
    endpoints: HashMap<EndpointId, Option<Target>>,
    queue: VecDeque<Job>,
    /// The job on the line, until it has its outcome.
    current: Option<Job>,
    /// The station on the line, until the link has ended.
    linked: Option<Address>,
    unclosed: BTreeMap<Address, u8>,
    periodic: Option<Periodic>,
    /// A periodic poll that is due goes before the next client's request.
    periodic_first: bool,
    outbox: Outbox,
    /// One for each client that wants to know what comes unasked.
    lookouts: BTreeMap<EndpointId, Lookout>,
    /// When to send the EOT that ends the last link, unless a request has done that.
    eot_due: Option<Instant>,
    /// The line's rate at present, which a probe changes.
    rate: u32,
    up: bool,
}

impl ControlStation {
    /// A control station on a line that runs with the settings `line`.
    pub fn new(settings: Settings, line: Config, tables: Arc<Tables>) -> Self {
        let settings = for_line(settings, &line);
        Self {
            settings,
            line,
            tables,
            read_only: false,
            controller: Controller::new(settings).minding_repeats(),
            endpoints: HashMap::new(),
            queue: VecDeque::new(),
            current: None,
            linked: None,
            unclosed: BTreeMap::new(),
            periodic: None,
            periodic_first: false,
            outbox: Outbox::default(),
            lookouts: BTreeMap::new(),
            eot_due: None,
            rate: line.bit_rate,
            up: false,
        }
    }

    /// Has it refuse every select.
    #[must_use]
    pub fn read_only(self, read_only: bool) -> Self {
        Self { read_only, ..self }
    }

    /// Has it make each of `polls` at its period. `sink` gets the index and outcome of every one,
    /// made or missed, as a client would for [`POLL`](crate::socket::POLL).
    pub fn with_polls(
        self,
        polls: Vec<(Exchange, Duration)>,
        sink: impl FnMut(usize, &Outcome) + Send + 'static,
    ) -> Result<Self, Invalid> {
        for (poll, _) in &polls {
            if poll.select {
                return Err(Invalid("only polls can be periodic".into()));
            }
            poll.validate(&self.settings, &[])?;
        }
        let periodic = (!polls.is_empty()).then(|| Periodic::new(polls, Box::new(sink)));
        Ok(Self { periodic, ..self })
    }

    fn admit(&self, ticket: Ticket, request: &Request) -> Result<Job, Outcome> {
        let target = self
            .endpoints
            .get(&ticket.endpoint)
            .and_then(Option::as_ref);
        let job = Job::from_request(&self.settings, &self.tables, target, ticket, request)?;
        if job.writes() && self.read_only {
            let note = format!(
                "{}: the line is read-only; `read_only` in the config says so",
                job.exchange
            );
            return Err(Outcome::not_delivered(Cause::FORBIDDEN, note));
        }
        Ok(job)
    }

    fn unasked(&mut self, client: EndpointId) -> Outcome {
        let received = self.controller.port().received();
        let new = || Lookout::new(self.settings.dialect, Arc::clone(&self.tables), received);
        self.lookouts.entry(client).or_insert_with(new).report()
    }

    fn enqueue(&mut self, job: Job) {
        if !job.urgent {
            return self.queue.push_back(job);
        }
        if self
            .current
            .as_ref()
            .is_some_and(|current| !current.urgent && !current.resumed)
        {
            self.controller.interrupt();
        }
        self.enqueue_early(job);
    }

    fn enqueue_early(&mut self, job: Job) {
        let place = self.queue.iter().take_while(|queued| queued.urgent).count();
        self.queue.insert(place, job);
    }

    /// Carries out what the controller wants, and keeps it busy.
    fn pump(&mut self, cx: &mut Context) {
        let received = self.controller.port().received();
        for lookout in self.lookouts.values_mut() {
            lookout.count(received, self.linked.is_some());
        }
        loop {
            // A message is in its client's hands before the line acknowledges it.
            if let Some((owner, outcome)) = self.take_outcome() {
                self.end(cx, owner, outcome);
            }
            self.transmit(cx);
            if !self.controller.is_idle() {
                return;
            }
            self.note_close();
            if !self.start_next(cx) {
                return;
            }
        }
    }

    /// Two EOTs running are legal, but some instruments then ignore the request. So where every
    /// request opens with one, the EOT that ends a link waits a little for the next.
    fn transmit(&mut self, cx: &mut Context) {
        if self.controller.take_closing_eot() {
            self.eot_due = Some(cx.now() + MAX_EOT_WAIT.min(self.settings.timer_b / 2));
        }
        let port = self.controller.port();
        if port.has_output() {
            self.eot_due = None;
        } else if self.eot_due.take_if(|due| *due <= cx.now()).is_some() {
            port.send_byte(cx.now(), EOT);
        }
        self.outbox.flush(cx, port);
    }

    /// Sends the closing EOT now, if one is waiting.
    fn end_link(&mut self, cx: &mut Context) {
        if let Some(due) = &mut self.eot_due {
            *due = cx.now();
            self.transmit(cx);
        }
    }

    fn take_outcome(&mut self) -> Option<(Owner, Outcome)> {
        let result = self.controller.poll_outcome()?;
        let job = self.current.take()?;
        for lookout in self.lookouts.values_mut() {
            lookout.ended(result.is_ok());
        }
        if result.is_err_and(|failure| failure.reason == Reason::Interrupted) && !job.resumed {
            tracing::debug!("{}: giving way to an urgent request", job.exchange);
            let mut job = job;
            job.resumed = true;
            self.enqueue_early(job);
            return None;
        }
        let owner = job.owner;
        let outcome = match result {
            Ok(_) if job.change.is_some() && job.withdrawn => Outcome::cancelled(),
            Ok(reply) if job.change.is_some() => match job.into_select(reply.data) {
                Ok(select) => {
                    self.queue.push_front(select);
                    return None;
                }
                Err(outcome) => outcome,
            },
            Err(failure) if matches!(failure.reason, Reason::Error(_)) => {
                job.refusal(failure, self.controller.refused_value())
            }
            _ => job.outcome(result),
        };
        Some((owner, outcome))
    }

    fn end(&mut self, cx: &mut Context, owner: Owner, outcome: Outcome) {
        match (owner, &mut self.periodic) {
            (Owner::Client(ticket), _) => cx.complete(ticket, outcome),
            (Owner::Schedule(index), Some(periodic)) => periodic.report(cx.now(), index, &outcome),
            (Owner::Schedule(_), None) => {}
        }
    }

    fn note_close(&mut self) {
        match self.linked.take() {
            Some(address) if self.controller.was_closed() => drop(self.unclosed.remove(&address)),
            Some(address) => {
                let count = self.unclosed.entry(address).or_default();
                *count = count.saturating_add(1);
                if *count == UNCLOSED {
                    tracing::debug!(
                        "station {address} leaves out its closing EOT, so that is no longer waited for"
                    );
                }
            }
            None => {}
        }
    }

    /// Says whether it began an exchange.
    fn start_next(&mut self, cx: &mut Context) -> bool {
        let front = self.queue.front();
        let may_yield = front.is_none_or(|job| self.periodic_first && !job.urgent && !job.resumed);
        if let Some(periodic) = self.periodic.as_mut().filter(|_| may_yield)
            && let Some(job) = periodic.next(cx.now(), self.up)
        {
            self.queue.push_front(job);
            self.periodic_first = false;
        }
        let rate = self.queue.front().and_then(|job| job.rate);
        if !self.up || !self.set_rate(cx, rate.unwrap_or(self.line.bit_rate)) {
            return false;
        }
        let Some(job) = self.queue.pop_front() else {
            return false;
        };
        self.periodic_first = matches!(job.owner, Owner::Client(_));
        let address = job.exchange.address;
        self.controller
            .set_brief_close(self.unclosed.get(&address) >= Some(&UNCLOSED));
        match self.controller.start(cx.now(), job.exchange, &job.value) {
            Ok(()) => {
                for lookout in self.lookouts.values_mut() {
                    lookout.begun(&job.exchange);
                }
                self.current = Some(job);
                self.linked = Some(address);
            }
            Err(error) => self.end(cx, job.owner, error.into()),
        }
        true
    }

    /// Says whether the line is at `rate`. It is changed only once all output has left.
    fn set_rate(&mut self, cx: &mut Context, rate: u32) -> bool {
        if rate != self.rate {
            self.end_link(cx);
        }
        if rate != self.rate && self.outbox.is_empty() {
            let mut config = self.line;
            config.bit_rate = rate;
            self.rate = rate;
            self.controller.set_character_time(config.character_time());
            cx.act(Action::Configure(config));
        }
        rate == self.rate
    }
}

impl Machine for Controller {
    fn port(&mut self) -> &mut Port {
        self.port()
    }

    fn input(&mut self, now: Instant, bytes: &[u8]) {
        self.take_input(now, bytes);
    }

    fn fault(&mut self, now: Instant, flags: Flags) {
        self.handle_fault(now, flags);
    }

    fn timeout(&mut self, now: Instant) {
        self.handle_timeout(now);
    }
}

impl Station for ControlStation {
    fn open(
        &mut self,
        _: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let target = super::open(&self.tables, self.settings.dialect, address)?;
        self.endpoints.insert(endpoint, target);
        Ok(Reading::Never)
    }

    fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        self.endpoints.remove(&endpoint);
        self.lookouts.remove(&endpoint);
        if self.endpoints.is_empty() {
            self.end_link(cx);
        }
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        if let Some(outcome) = about_line(&request, self.settings.dialect, &self.line, &self.tables)
        {
            return cx.complete(ticket, outcome);
        }
        if (request.verb, request.code) == (Verb::Control, socket::UNASKED) {
            return cx.complete(ticket, self.unasked(ticket.endpoint));
        }
        match self.admit(ticket, &request) {
            Ok(job) => self.enqueue(job),
            Err(outcome) => cx.complete(ticket, outcome),
        }
        self.pump(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        let owned = |job: &Job| job.owner == Owner::Client(ticket);
        if let Some(place) = self.queue.iter().position(owned) {
            self.queue.remove(place);
            cx.complete(ticket, Outcome::cancelled());
        } else if let Some(job) = self.current.as_mut().filter(|job| owned(job)) {
            job.resumed = true;
            job.withdrawn = true;
            self.controller.withdraw();
        }
    }

    fn line_up(&mut self, cx: &mut Context) {
        self.up = true;
        self.periodic.iter_mut().for_each(Periodic::line_up);
        self.pump(cx);
    }

    fn line_down(&mut self, cx: &mut Context) {
        self.up = false;
        self.outbox.abandon();
        self.eot_due = None;
        if let Some(job) = self.current.take() {
            self.end(cx, job.owner, line_lost(self.controller.in_doubt()));
        }
        while let Some(job) = self.queue.pop_front() {
            self.end(cx, job.owner, line_lost(false));
        }
        self.controller.reset(self.settings);
        self.linked = None;
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        for lookout in self.lookouts.values_mut() {
            lookout.hear(&record);
        }
        self.outbox
            .handle_record(cx.now(), &record, &mut self.controller);
        self.pump(cx);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        self.outbox.handle_timeout(cx.now(), &mut self.controller);
        self.pump(cx);
    }

    fn is_closing(&self) -> bool {
        // The next program to open the line would take a late answer for its own.
        let is_owed = self.controller.settles_at().is_some();
        is_owed || self.controller.owes_disconnect() || self.eot_due.is_some()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let idle = self.controller.is_idle() && self.queue.is_empty();
        let due = self.outbox.deadline().or_else(|| match idle {
            true => Instant::earliest(
                self.periodic.as_ref().and_then(Periodic::deadline),
                self.controller.settles_at(),
            ),
            false => self.controller.poll_timeout(),
        });
        Instant::earliest(due, self.eot_due)
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }
}

impl Sharing for ControlStation {
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place> {
        let target = self.endpoints.get(&endpoint)?;
        Some(sharing::place(target.as_ref(), way))
    }

    fn role(&self, _: EndpointId, request: &Request) -> Role {
        sharing::control_role(request)
    }
}
