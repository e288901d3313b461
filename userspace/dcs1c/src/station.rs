//! One line's adapter, shared between programs that give it commands and the bisync link.

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_station::engine::{Config, Flags, Options, Record};
use oldwire_station::{
    Action, Cause, Context, EndpointId, Hold, Instant, Outcome, Reading, Request, Sharing, Station,
    Ticket, Verb,
};
use oldwire_text::printable;

use crate::adapter::{Adapter, Done, Job};
use crate::blocks::Blocks;
use crate::link::Link;
use crate::{Code, Command, Conversation, Features, Order, Tributary, socket};

/// A kind of endpoint. One kind at a time has the line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum User {
    Link,
    Program,
    Blocks,
}

/// A DCS-1C on its line.
pub struct Dcs1c {
    adapter: Adapter,
    link: Link,
    blocks: Blocks,
    endpoints: BTreeMap<EndpointId, User>,
    user: User,
    config: Config,
    /// The gap that cuts text short for a program.
    program_gap: Duration,
    answers_calls: bool,
}

impl Dcs1c {
    /// `config` is what the line runs with: [`Features::engine_config`], and the line's own options.
    pub fn new(features: Features, conversation: Conversation, config: Config) -> Self {
        Self {
            program_gap: program_gap(&features, &conversation, config),
            answers_calls: false,
            link: Link::new(conversation, &features, config),
            adapter: Adapter::new(features, config.options.has(Options::ITB)),
            blocks: Blocks::default(),
            endpoints: BTreeMap::new(),
            user: User::Link,
            config,
        }
    }

    /// Says whether the line comes up because somebody calls, as a listening port does. After a
    /// program's DISCONNECT, such calls are turned away until DTR is raised.
    #[must_use]
    pub fn answering_calls(self, answers_calls: bool) -> Self {
        Self {
            answers_calls,
            ..self
        }
    }

    /// A conversation or a bridge that waits for the line wants it answered.
    fn turns_calls_away(&self) -> bool {
        let awaited = self.user != User::Program && self.has_endpoint(self.user);
        self.answers_calls && self.adapter.is_on_hook() && !awaited
    }

    pub(crate) fn user_of(&self, endpoint: EndpointId) -> Option<User> {
        self.endpoints.get(&endpoint).copied()
    }

    pub(crate) fn tributary_of(&self, endpoint: EndpointId) -> Option<&Tributary> {
        self.link.tributary_of(endpoint)
    }

    fn has_endpoint(&self, user: User) -> bool {
        self.endpoints.values().any(|&open| open == user)
    }

    /// Gives `user` the line, if whoever has it is not using it.
    fn claim(&mut self, cx: &mut Context, user: User) -> Result<(), Outcome> {
        let (free, holder) = match self.user {
            same if same == user => return Ok(()),
            User::Link => (self.link.is_quiet(), "a bisync conversation"),
            User::Program => (self.adapter.is_idle(), "a program's own commands"),
            User::Blocks => (!self.has_endpoint(User::Blocks), "a bridge"),
        };
        if !free {
            let note = format!("the line is in use for {holder}; try again when that has ended");
            return Err(Outcome::not_delivered(Cause::BUSY, note));
        }
        let before = self.engine_config();
        self.user = user;
        self.adapter.ibm = self.adapter.features.itb.unwrap_or(user != User::Program);
        if self.engine_config() != before {
            cx.act(Action::Configure(self.engine_config()));
        }
        self.run(cx);
        Ok(())
    }

    /// The settings for whoever has the line.
    fn engine_config(&self) -> Config {
        let mut config = self.config;
        config.options = config.options.with(Options::ITB, self.adapter.ibm);
        if self.user == User::Program {
            config.gap = self.program_gap;
        }
        config
    }

    /// Passes endings to whoever gave the commands, and the link's commands to the adapter.
    fn run(&mut self, cx: &mut Context) {
        loop {
            while let Some(done) = self.adapter.next_done() {
                match done.ticket {
                    Some(ticket) => cx.complete(ticket, outcome(&done)),
                    None => self.link.ended(cx, done),
                }
            }
            let has_line = self.user == User::Link && self.adapter.is_up();
            match self.link.next_job(cx.now(), has_line) {
                Some(job) => self.adapter.start(cx, job),
                None => return,
            }
        }
    }

    fn command(
        &mut self,
        cx: &mut Context,
        ticket: Ticket,
        request: &Request,
    ) -> Result<(), Outcome> {
        if request.verb == Verb::Control || request.code != 0 {
            return Err(socket::unsupported());
        }
        let order = Order::decode(&request.data).ok_or_else(|| {
            Outcome::invalid(
                "the data must be a command byte, a side (0 to 2), a two-byte count and the buffer",
            )
        })?;
        self.claim(cx, User::Program)?;
        let ticket = Some(ticket);
        self.adapter.start(
            cx,
            Job {
                ticket,
                ..order.into()
            },
        );
        Ok(())
    }

    /// Makes a call for a client of the link, which can thus hold the line from the call to its end.
    fn dial(&mut self, cx: &mut Context, ticket: Ticket, number: Vec<u8>) -> Result<(), Outcome> {
        self.claim(cx, User::Link)?;
        if !self.link.is_quiet() {
            let note = "a transmission is on; dial when it has ended";
            return Err(Outcome::not_delivered(Cause::BUSY, note));
        }
        let order = Order::new(Command::Dial, self.adapter.features.code).with_buffer(number);
        let ticket = Some(ticket);
        self.adapter.start(
            cx,
            Job {
                ticket,
                ..order.into()
            },
        );
        Ok(())
    }

    fn connect(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<User, Outcome> {
        let (kind, tributary) = address.split_once(':').unwrap_or((address, ""));
        match (kind.trim().to_ascii_lowercase().as_str(), tributary) {
            ("adapter", "") => {
                // Its first command asks again, and is told if the line is still in use.
                let _ = self.claim(cx, User::Program);
                Ok(User::Program)
            }
            ("blocks", "") => self.claim(cx, User::Blocks).map(|()| User::Blocks),
            (kind @ ("" | "bisync" | "transparent"), _) => {
                let tributary = (!tributary.is_empty()).then(|| tributary.parse::<Tributary>());
                let tributary = tributary
                    .transpose()
                    .map_err(|error| Outcome::invalid(error.to_string()))?;
                self.link.open(endpoint, tributary, kind == "transparent")?;
                Ok(User::Link)
            }
            _ => Err(Outcome::invalid(format!(
                "\"{:.100}\" is no address of a dcs1c line; use adapter, bisync, transparent or blocks",
                printable(address)
            ))),
        }
    }
}

/// A conversation gives up stalled text early, so as to hear the sender's ENQ. For a program it may
/// stall until the receive timer ends (2.2.3), unless the line's own options say otherwise.
fn program_gap(features: &Features, conversation: &Conversation, config: Config) -> Duration {
    let usual = features.engine_config().gap;
    match config.gap < usual.min(conversation.reply_timeout * 2 / 3) {
        true => config.gap,
        false => config.gap.max(features.receive_timer),
    }
}

/// A command that the adapter has answered is delivered, whatever its status.
fn outcome(done: &Done) -> Outcome {
    let ending = Outcome::delivered().with_data(done.ending.encode());
    ending
        .with_arg(done.ending.status.0.into())
        .with_note(&done.ending.note)
}

impl Station for Dcs1c {
    fn open(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let user = self.connect(cx, endpoint, address)?;
        self.endpoints.insert(endpoint, user);
        self.run(cx);
        Ok(match user {
            User::Program => Reading::Never,
            User::Link | User::Blocks => Reading::Always,
        })
    }

    fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if self.endpoints.remove(&endpoint) == Some(User::Link) {
            self.link.close(cx, endpoint);
        }
        if !self.has_endpoint(self.user) {
            self.adapter.release();
            // With its endpoints gone, the other user has no command active.
            let _ = self.claim(cx, User::Link);
        }
        self.run(cx);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let down = (!self.adapter.is_up()).then(socket::line_down);
        match (
            self.endpoints.get(&ticket.endpoint),
            request.verb,
            request.code,
        ) {
            (_, Verb::Control, socket::LINE_CODE) => {
                let ascii = self.adapter.features.code == Code::Ascii;
                let arg = if ascii { socket::ASCII } else { 0 };
                cx.complete(ticket, Outcome::delivered().with_arg(arg.into()));
            }
            (Some(User::Program), ..) => {
                if let Err(outcome) = self.command(cx, ticket, &request) {
                    cx.complete(ticket, outcome);
                }
            }
            (Some(User::Link), Verb::Control, socket::DIAL) => {
                if let Err(outcome) = self.dial(cx, ticket, request.data) {
                    cx.complete(ticket, outcome);
                }
            }
            (Some(User::Blocks), ..) => match down {
                Some(down) => cx.complete(ticket, down),
                None => self
                    .blocks
                    .request(cx, ticket, &request, &self.adapter.features),
            },
            _ => {
                let obstacle = self.claim(cx, User::Link).err().or(down);
                self.link
                    .request(cx, ticket, request, &self.adapter.features, obstacle);
            }
        }
        self.run(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        match self.endpoints.get(&ticket.endpoint) {
            Some(User::Program) => self.adapter.withdraw(cx, ticket),
            Some(User::Blocks) => self.blocks.cancel(cx, ticket),
            _ => {
                self.adapter.withdraw(cx, ticket);
                self.link.cancel(cx, ticket);
            }
        }
        self.run(cx);
    }

    fn line_up(&mut self, cx: &mut Context) {
        if self.turns_calls_away() {
            let text = "a call was not answered, since DTR is off after DISCONNECT";
            cx.act(Action::Warn(text.into()));
            return cx.act(Action::HangUp);
        }
        self.adapter.line_up(cx);
        self.link.line_up(cx.now());
        self.run(cx);
    }

    fn line_down(&mut self, cx: &mut Context) {
        self.adapter.line_down();
        while let Some(done) = self.adapter.next_done() {
            if let Some(ticket) = done.ticket {
                cx.complete(ticket, outcome(&done));
            }
        }
        self.link.line_down(cx);
        self.blocks.line_down(cx);
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        if self.user == User::Link && self.adapter.skips_echo(cx, &record) {
            return;
        }
        let bridged = self.user == User::Blocks;
        // Input that comes just before the first client does is kept for any kind of client.
        if (bridged || self.endpoints.is_empty()) && !record.flags.has(Flags::RUN_ON) {
            self.blocks
                .handle_record(cx, &record, &self.adapter.features, bridged);
        }
        if !bridged {
            self.adapter.handle_record(cx, &record);
            self.run(cx);
        }
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        self.blocks.handle_timeout(cx);
        self.adapter.handle_timeout(cx);
        self.run(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let users = Instant::earliest(self.link.poll_timeout(), self.blocks.poll_timeout());
        Instant::earliest(self.adapter.poll_timeout(), users)
    }

    fn works_while_down(&self) -> bool {
        true
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }

    fn let_go(&mut self, cx: &mut Context, endpoint: EndpointId, hold: Hold) {
        match hold {
            Hold::Sending => self.link.lose_sender(cx, endpoint),
            Hold::Receiving => self.link.lose_reader(cx, endpoint),
            _ => {}
        }
        self.run(cx);
    }

    fn confirm(&mut self, cx: &mut Context, endpoint: EndpointId) {
        self.link.confirm(cx, endpoint);
        self.run(cx);
    }
}
