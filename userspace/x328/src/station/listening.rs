//! The station of a bus that has another control station. It never sends.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use oldwire_station::engine::{Config, Flags, Record, RecordType};
use oldwire_station::{
    Action, Cause, Context, EndpointId, Instant, Outcome, Reading, Request, Station, Ticket, Verb,
};

use super::{about_line, for_line};
use crate::dialect::Establishment;
use crate::listen::{Conversation, Guesser, Turn};
use crate::wire::{Decoder, Token};
use crate::{Address, Command, Overheard, Settings, Tables, socket};

/// For this many times timer A, an unanswered poll may yet be answered.
const LATEST: u32 = 3;
/// After this many unanswered polls running, no answer is expected.
const MISSES: u8 = 3;
/// The most polls whose answers, or want of them, are remembered.
const MAX_REMEMBERED: usize = 4096;

type Sink = Box<dyn FnMut(&Overheard) + Send>;

/// Tells its clients of each poll and select that it hears.
pub struct ListeningStation {
    settings: Settings,
    line: Config,
    tables: Arc<Tables>,
    decoder: Decoder,
    conversation: Conversation,
    guesser: Guesser,
    debts: Debts,
    /// The station that each client is connected to, if not the whole line.
    endpoints: BTreeMap<EndpointId, Option<Address>>,
    listeners: BTreeSet<EndpointId>,
    sink: Option<Sink>,
    heard_at: Instant,
}

impl ListeningStation {
    /// A listener on a line that runs with the settings `line`.
    pub fn new(settings: Settings, line: Config, tables: Arc<Tables>) -> Self {
        let dialect = settings.dialect;
        Self {
            settings: for_line(settings, &line),
            line,
            guesser: Guesser::new(dialect, Arc::clone(&tables)),
            tables,
            decoder: Decoder::new(dialect.profile()),
            conversation: Conversation::new(dialect),
            debts: Debts::default(),
            endpoints: BTreeMap::new(),
            listeners: BTreeSet::new(),
            sink: None,
            heard_at: Instant::ZERO,
        }
    }

    /// Has it give `sink` every exchange too.
    #[must_use]
    pub fn with_sink(self, sink: impl FnMut(&Overheard) + Send + 'static) -> Self {
        let sink: Option<Sink> = Some(Box::new(sink));
        Self { sink, ..self }
    }

    fn take(&mut self, cx: &mut Context, token: Option<Token>) {
        let mut turns = Vec::new();
        if let Some(token) = token {
            self.conversation.take(&self.decoder, token, &mut turns);
        }
        self.report(cx, turns);
    }

    fn report(&mut self, cx: &mut Context, turns: Vec<Turn>) {
        let profile = self.settings.dialect.profile();
        for mut turn in turns {
            if profile.establishment == Establishment::FastSelect {
                self.debts.follow(cx.now(), &self.settings, &mut turn);
            }
            let Turn::Ended(heard) = turn else { continue };
            if heard.proves_dialect() {
                self.guesser.confirm();
            }
            for &endpoint in &self.listeners {
                if self.endpoints[&endpoint].is_none_or(|address| address == heard.address) {
                    cx.act(Action::Notify(endpoint, heard.event()));
                }
            }
            if let Some(sink) = &mut self.sink {
                sink(&heard);
            }
        }
    }

    fn give_up(&mut self, cx: &mut Context) {
        let mut turns = Vec::new();
        self.conversation.give_up(&mut turns);
        self.report(cx, turns);
    }

    fn give_up_at(&self) -> Option<Instant> {
        let time = self.heard_at + self.settings.timer_a * LATEST;
        self.conversation.is_open().then_some(time)
    }

    fn gap_at(&self) -> Option<Instant> {
        let time = self.heard_at + self.settings.timer_b;
        self.decoder.awaits_gap().then_some(time)
    }
}

/// The polls that may yet be answered, where an answer has no address.
#[derive(Default)]
struct Debts {
    /// The last poll, until it has been answered.
    pending: Option<(Address, Command)>,
    owed: VecDeque<(Address, Command, Instant)>,
    misses: BTreeMap<(Address, Command), u8>,
}

impl Debts {
    /// Takes the value out of an exchange if it may be the late answer to another.
    fn follow(&mut self, now: Instant, settings: &Settings, turn: &mut Turn) {
        self.owed.retain(|&(.., until)| now < until);
        match turn {
            Turn::Polled(address, command) => {
                if let Some(missed) = self.pending.replace((*address, *command)) {
                    self.miss(missed, now + settings.timer_a * LATEST);
                }
            }
            // If nothing was owed, a station that was taken for dead is only slow.
            Turn::Stray if self.owed.pop_front().is_none() => self.misses.clear(),
            Turn::Ended(heard) if !heard.select && heard.value.is_ok() => {
                self.pending = None;
                self.misses.remove(&(heard.address, heard.command));
                let name = heard.command.in_reply();
                let rival = self.owed.iter().find(|(address, command, _)| {
                    command.in_reply() == name
                        && (*address, *command) != (heard.address, heard.command)
                });
                if let Some((address, ..)) = rival {
                    let note = format!("the answer may be a late one of station {address}");
                    heard.value = Err((Cause::GARBLED, note));
                }
            }
            _ => {}
        }
    }

    fn miss(&mut self, poll: (Address, Command), until: Instant) {
        if self.misses.len() >= MAX_REMEMBERED {
            self.misses.clear();
        }
        let misses = self.misses.entry(poll).or_default();
        *misses = misses.saturating_add(1);
        if *misses <= MISSES && self.owed.len() < MAX_REMEMBERED {
            self.owed.push_back((poll.0, poll.1, until));
        }
    }
}

impl Station for ListeningStation {
    fn open(
        &mut self,
        _: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let target = super::open(&self.tables, self.settings.dialect, address)?;
        self.endpoints
            .insert(endpoint, target.map(|target| target.address));
        Ok(Reading::Never)
    }

    fn close(&mut self, _: &mut Context, endpoint: EndpointId) {
        self.endpoints.remove(&endpoint);
        self.listeners.remove(&endpoint);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let about = about_line(&request, self.settings.dialect, &self.line, &self.tables);
        let outcome = about.unwrap_or_else(|| match (request.verb, request.code) {
            (Verb::Control, socket::LISTEN) if self.endpoints.contains_key(&ticket.endpoint) => {
                self.listeners.insert(ticket.endpoint);
                Outcome::delivered()
            }
            _ => Outcome::not_delivered(
                Cause::FORBIDDEN,
                "this line only listens to another control station; use `watch --listen`",
            ),
        });
        cx.complete(ticket, outcome);
    }

    fn cancel(&mut self, _: &mut Context, _: Ticket) {}

    fn line_up(&mut self, _: &mut Context) {}

    fn line_down(&mut self, _: &mut Context) {
        self.decoder.reset();
        self.conversation = Conversation::new(self.settings.dialect);
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        if record.kind != RecordType::Data {
            return;
        }
        let is_faulty = record.flags.has(Flags::ERRORS | Flags::OVERRUN);
        if is_faulty || !record.data.is_empty() {
            self.heard_at = cx.now();
        }
        if is_faulty {
            // What was lost may have been a whole request, so nothing is known of the link.
            self.conversation.damaged();
            self.conversation.close();
            let token = self.decoder.push_fault();
            self.take(cx, token);
        }
        for &byte in record.data {
            if !is_faulty && !self.decoder.is_padding(byte) {
                let token = self.decoder.push(byte);
                self.take(cx, token);
            }
            if let Some(advice) = self.guesser.push(byte) {
                cx.act(Action::Warn(advice));
            }
        }
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        if cx.now().reached(self.gap_at()) {
            let token = self.decoder.gap();
            self.take(cx, token);
        }
        if cx.now().reached(self.give_up_at()) {
            self.give_up(cx);
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest(self.gap_at(), self.give_up_at())
    }

    fn works_while_down(&self) -> bool {
        true
    }
}
