//! Bisync conversations, on the adapter's commands alone.
//!
//! The station that sends text is the master, and the one that acknowledges it the slave. Between
//! transmissions the line is in control mode.

mod bid;
mod channel;
mod control;
mod inbox;
mod leaving;
mod ledger;
mod master;
mod outbox;
mod pace;
mod rivalry;
mod settings;
mod slave;

use oldwire_station::engine::{Config, Wire};
use oldwire_station::{
    Action, Cause, Context, EndpointId, Event, Instant, Outcome, Request, Ticket, Verb,
};

use self::bid::Bid;
use self::channel::{Channel, Heard, News};
use self::inbox::{Client, Clients};
use self::ledger::Ledger;
use self::master::Master;
use self::outbox::{Outbox, Outgoing};
use self::pace::Pace;
use self::rivalry::Rivalry;
pub use self::settings::{BadTributary, Conversation, Role, Tributary};
use self::slave::{Parting, Slave};
use crate::adapter::{Done, Job};
use crate::socket::{self, TRANSPARENT};
use crate::wire::Signal;
use crate::{Code, Command, Features};

const MULTILEAVING: &str = "the other end opens with SOH ENQ, so it speaks HASP multileaving, which \
    Oldwire does not; define this line there as a 2780 or 3780";

#[derive(Default)]
enum State {
    #[default]
    Control,
    /// POLL is active; an entry's index is its reader's place here.
    Polling(Vec<EndpointId>),
    Bidding(Bid),
    Master(Master),
    Slave(Slave),
}

pub(crate) struct Link {
    settings: Conversation,
    code: Code,
    state: State,
    channel: Channel,
    ledger: Ledger,
    clients: Clients,
    outbox: Outbox,
    /// Outcomes that wait for the closing EOT to leave, so that a client may exit on seeing them.
    parting: Vec<(Ticket, Outcome)>,
    /// The line has come up, and no send or receive has come since.
    starting: bool,
    /// No bid before this.
    bid_at: Instant,
    /// No poll before this.
    poll_at: Instant,
    /// The reader that was polled last; the next list begins after it.
    polled_last: Option<EndpointId>,
    /// A control station with both to do takes selection and polling in turn.
    selected_last: bool,
    /// The other end may think that a transmission is still on, so EOT goes before the next bid.
    unsure: bool,
    /// That EOT has gone ahead by itself.
    eot_went_ahead: bool,
    rivalry: Rivalry,
    /// How often the other end has opened with SOH ENQ, and said nothing else of sense.
    multileaving_openings: u32,
    /// The line is a wire, whose other end knows nothing of this station's stopping and starting.
    lasting: bool,
    /// Until this, ENQ may belong to a transmission that this end has given up, and gets EOT.
    spurn_until: Instant,
    /// Until this, ENQ may belong to a transmission from before the line came up, and gets NAK once.
    wary_until: Instant,
}

impl Link {
    pub fn new(settings: Conversation, features: &Features, mut config: Config) -> Self {
        if !features.phone_book.is_empty() {
            // A line that is called has a rate of its own.
            config.bit_rate = 0;
        }
        let code = features.code;
        Self {
            settings,
            code,
            state: State::Control,
            channel: Channel::new(code, Pace::new(&config)),
            ledger: Ledger::default(),
            clients: Clients::new(),
            outbox: Outbox::default(),
            parting: Vec::new(),
            starting: false,
            bid_at: Instant::ZERO,
            poll_at: Instant::ZERO,
            polled_last: None,
            selected_last: false,
            unsure: false,
            eot_went_ahead: false,
            rivalry: Rivalry::default(),
            multileaving_openings: 0,
            lasting: config.bit_rate != 0 && config.wire != Wire::Bare,
            spurn_until: Instant::ZERO,
            wary_until: Instant::ZERO,
        }
    }

    /// Whether it has no request open and no part in a transmission.
    pub fn is_quiet(&self) -> bool {
        self.is_between_transmissions()
            && self.outbox.is_empty()
            && !self.clients.values().any(Client::is_receiving)
    }

    fn is_between_transmissions(&self) -> bool {
        matches!(self.state, State::Control) && self.channel.is_drained()
    }

    /// Whether it has reason to listen. A tributary answers polls even with no client.
    pub fn is_wanted(&self) -> bool {
        let tributary = matches!(self.settings.role, Role::Tributary(_));
        tributary || !self.clients.is_empty() || !self.is_quiet()
    }

    pub fn open(
        &mut self,
        endpoint: EndpointId,
        tributary: Option<Tributary>,
        transparent: bool,
    ) -> Result<(), Outcome> {
        let fault = match (&self.settings.role, &tributary) {
            (Role::Control, None) => {
                "this is a control station, so name a tributary, as in bisync:C1C1"
            }
            (Role::Control, Some(tributary)) if !tributary.suits(self.code) => {
                "the tributary's address holds a byte that the line's code reserves"
            }
            (Role::Control, _) | (_, None) => {
                let client = self.clients.entry(endpoint).or_default();
                client.tributary = tributary;
                client.transparent = transparent;
                return Ok(());
            }
            _ => "only a control station can address a tributary; set role = \"control\"",
        };
        Err(Outcome::invalid(fault))
    }

    pub fn tributary_of(&self, endpoint: EndpointId) -> Option<&Tributary> {
        self.clients.get(&endpoint)?.tributary.as_ref()
    }

    pub fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        self.outbox.forget(endpoint);
        if let Some(client) = self.clients.remove(&endpoint)
            && let State::Slave(slave) = &mut self.state
        {
            slave.lose_reader(endpoint, client.has_backlog());
        }
        self.review(cx);
    }

    /// `obstacle` is why the link cannot have the line now.
    pub fn request(
        &mut self,
        cx: &mut Context,
        ticket: Ticket,
        mut request: Request,
        features: &Features,
        obstacle: Option<Outcome>,
    ) {
        let Some(client) = self.clients.get_mut(&ticket.endpoint) else {
            return cx.complete(ticket, Outcome::invalid("the endpoint is not open"));
        };
        if request.verb != Verb::Control && std::mem::take(&mut self.starting) {
            self.channel.rest_until(None);
        }
        match (request.verb, request.code) {
            (Verb::Send, _) => {
                request.code |= if client.transparent { TRANSPARENT } else { 0 };
                let mut outgoing = Outgoing::new(ticket, request, self.settings.block_size);
                outgoing.stop = outgoing.fault(features).or(obstacle);
                self.outbox.push(cx, outgoing);
            }
            (Verb::Receive, 0 | socket::REPORT_END) => {
                client.receive(cx, ticket, &request);
                obstacle.inspect(|obstacle| client.fail_receives(cx, obstacle));
            }
            (Verb::Control, socket::END_TRANSMISSION) => {
                let mut end = Outgoing::new(ticket, Request::send([]), 0);
                end.stop = Some(Outcome::delivered());
                self.outbox.push(cx, end);
            }
            (Verb::Control, socket::INTERRUPT) => {
                client.interrupt = true;
                cx.complete(ticket, Outcome::delivered());
            }
            (Verb::Control, socket::DISCONNECT) => self.disconnect(cx, ticket, obstacle),
            _ => cx.complete(ticket, socket::unsupported()),
        }
        self.review(cx);
    }

    fn disconnect(&mut self, cx: &mut Context, ticket: Ticket, obstacle: Option<Outcome>) {
        if let Some(obstacle) = obstacle {
            return cx.complete(ticket, obstacle);
        }
        if !matches!(self.state, State::Control) || !self.outbox.is_empty() {
            let note = "a transmission is on; disconnect when it has ended";
            return cx.complete(ticket, Outcome::not_delivered(Cause::BUSY, note));
        }
        self.channel.say(Signal::Disc);
        self.channel.issue(self.channel.order(Command::Disconnect));
        self.parting.push((ticket, Outcome::delivered()));
    }

    pub fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if let Some(client) = self.clients.get_mut(&ticket.endpoint) {
            client.cancel(cx, ticket);
        }
        self.outbox.cancel(ticket);
        let current = match &mut self.state {
            State::Bidding(bid) => Some(&mut bid.outgoing),
            State::Master(master) => master.outgoing.as_mut(),
            _ => None,
        };
        if let Some(current) = current.filter(|current| current.ticket == ticket) {
            current.stop = Some(Outcome::cancelled());
        }
        self.review(cx);
    }

    /// Does what a client's request, or its going, has made possible.
    fn review(&mut self, cx: &mut Context) {
        let sender = match &self.state {
            State::Bidding(bid) => Some(bid.outgoing.ticket.endpoint),
            State::Master(master) => Some(master.endpoint),
            _ => None,
        };
        self.outbox.sweep(cx, sender);
        self.state = match std::mem::take(&mut self.state) {
            State::Control => self.initiate(cx),
            State::Bidding(bid) => bid.review(self, cx),
            State::Master(master) => master.review(self, cx),
            State::Slave(slave) => slave.review(self, cx),
            polling => polling,
        };
    }

    /// The next command for the adapter.
    pub fn next_job(&mut self, now: Instant, has_line: bool) -> Option<Job> {
        let wanted = has_line && self.is_wanted();
        self.channel.next_job(now, wanted)
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.channel.poll_timeout()
    }

    /// One of the link's commands has ended.
    pub fn ended(&mut self, cx: &mut Context, done: Done) {
        match self.channel.ended(cx.now(), done) {
            None => return,
            // A client that exits on its outcome must not cut an abort off between TTD and EOT.
            Some(News::Drained) if matches!(&self.state, State::Master(m) if m.is_aborting()) => {}
            Some(News::Drained) => self.release_outcomes(cx),
            Some(News::Polled(answer)) => self.polled(cx, answer),
            Some(News::Heard(heard)) => {
                self.hear(cx, heard);
                if self.channel.is_overdue(cx.now()) {
                    self.hear(cx, Heard::Silence);
                }
            }
        }
        self.review(cx);
    }

    fn release_outcomes(&mut self, cx: &mut Context) {
        for (ticket, outcome) in self.parting.drain(..) {
            cx.complete(ticket, outcome);
        }
    }

    fn hear(&mut self, cx: &mut Context, heard: Heard) {
        if matches!(heard, Heard::Signal(_) | Heard::Block(_)) {
            self.multileaving_openings = 0;
        }
        match heard {
            // Within a transmission it can only be damage.
            Heard::Multileaving if matches!(self.state, State::Control | State::Bidding(_)) => {
                self.decline_multileaving(cx);
            }
            Heard::Signal(Signal::Disc) => {
                self.dispatch(cx, Heard::Signal(Signal::Eot));
                self.channel.issue(self.channel.order(Command::Disconnect));
                for &endpoint in self.clients.keys() {
                    let note = "the other end has hung up (DLE EOT)";
                    cx.notify(endpoint, Event::new(socket::HUNG_UP).with_note(note));
                }
            }
            Heard::Address(ref address) if self.is_being_answered(address) => {}
            Heard::Address(ref address) if self.means_control_mode(address) => {
                self.dispatch(cx, Heard::Signal(Signal::Eot));
                self.dispatch(cx, heard);
            }
            _ => self.dispatch(cx, heard),
        }
    }

    /// Noise can look like SOH ENQ once, so only a second one fails the requests that wait.
    fn decline_multileaving(&mut self, cx: &mut Context) {
        self.multileaving_openings = self.multileaving_openings.saturating_add(1);
        if self.multileaving_openings == 1 {
            return cx.act(Action::Warn(MULTILEAVING.into()));
        }
        let outcome = Outcome::not_delivered(Cause::UNSUPPORTED, MULTILEAVING);
        if let State::Bidding(bid) = std::mem::take(&mut self.state) {
            self.outbox.fail(cx, bid.outgoing, outcome.clone());
        }
        for client in self.clients.values_mut() {
            client.fail_receives(cx, &outcome);
        }
        self.state = self.rest(cx);
    }

    fn dispatch(&mut self, cx: &mut Context, heard: Heard) {
        self.state = match std::mem::take(&mut self.state) {
            State::Control | State::Polling(_) => self.hear_in_control_mode(cx, heard),
            State::Bidding(bid) => bid.hear(self, cx, heard),
            State::Master(master) => master.hear(self, cx, heard),
            State::Slave(slave) => slave.hear(self, cx, heard),
        };
    }

    /// A tributary's client is given a moment to make its request before the first poll is answered.
    pub fn line_up(&mut self, now: Instant) {
        // The other end may be in a message still, and a bid looks just like an enquiry.
        self.unsure = self.lasting;
        if self.lasting {
            self.wary_until = now + self.settings.idle_timeout;
        }
        self.starting = matches!(self.settings.role, Role::Tributary(_));
        if self.starting {
            self.channel.rest_until(Some(now + self.settings.rebid()));
        }
    }

    /// The line is lost, and with it the link's commands.
    pub fn line_down(&mut self, cx: &mut Context) {
        let down = socket::line_down();
        match std::mem::take(&mut self.state) {
            State::Bidding(bid) => self.outbox.fail(cx, bid.outgoing, down.clone()),
            State::Master(master) => master.line_down(self, cx),
            State::Slave(slave) => slave.part(self, cx, Parting::LineDown),
            _ => {}
        }
        self.channel.reset();
        self.release_outcomes(cx);
        while let Some(outgoing) = self.outbox.take(None) {
            self.outbox.fail(cx, outgoing, down.clone());
        }
        for client in self.clients.values_mut() {
            client.fail_receives(cx, &down);
        }
        self.ledger = Ledger::default();
        self.spurn_until = Instant::ZERO;
        self.eot_went_ahead = false;
    }
}
