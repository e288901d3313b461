//! A 200 User Terminal for batch work, which answers its host as DtCyber's `rje-station` does.
//!
//! That program is the one client known to work with Export/Import 200. It has no screen, and so no keyboard
//! to lock. It gives each read once, rejects no write, and answers every poll of a listing with E3.
//!
//! It has one reading client and one sending client, and takes any address.
//!
//! | Request | Data | Outcome |
//! |---|---|---|
//! | send, code [`MESSAGE`] | the text of a read | when the host has polled for it |
//! | send, code [`CARDS`], with its number from 0 in `arg` | the text of a read | at once with *more*; else when the host has had the whole deck |
//! | receive | | print lines; or with [`DISPLAY`], a message; or with [`END`], the listing's last bytes |
//!
//! A write is acknowledged only when its text has been taken and the next receive has come.

use std::collections::VecDeque;
use std::time::Duration;

use oldwire_mode4::batch::{self, Paper};
use oldwire_mode4::{Dialect, ECode, GENERAL, Message, Mti};
use oldwire_station::engine::{Record, RecordType};
use oldwire_station::{
    Action, Cause, Context, EndpointId, Event, Instant, Outcome, Reading, Request, Station, Ticket,
    Verb,
};
use tracing::debug;

/// What it speaks.
pub const DIALECT: Dialect = Dialect::DtCyber;
/// The site address that DtCyber's hosts are set up for.
pub const USUAL_SITE: u8 = 0x7A;
/// A send's code: a typed message.
pub const MESSAGE: u16 = 0;
/// A send's code: a block of a deck. The message `READ` goes before the first.
pub const CARDS: u16 = 1;
/// In a receive's `arg`: the data is a message for the operator.
pub const DISPLAY: u32 = 0x80;
/// In a receive's `arg`: the listing is whole.
pub const END: u32 = 0x100;
/// An event for the sender of a deck: the host has polled for `arg` of its blocks.
pub const PROGRESS: u16 = 0x100;

/// How long the host may leave a message unpolled, or a deck or listing at a standstill.
const PATIENCE: Duration = Duration::from_secs(60);
/// The blocks of a deck of 200,000 cards, and a few more.
const MAX_BLOCKS: usize = 17_000;
/// The longest text of a read: twelve cards that are all marks, or a full screen.
const MAX_READ: usize = 1002;
/// The messages that are kept while an acknowledge is owed. A host that waits for its replies sends none.
const MAX_BACKLOG: usize = 16;
const SEQUENCE_BIT: u8 = 0x10;

/// A message from the host.
#[derive(Clone, PartialEq, Eq)]
struct Heard {
    /// With the sequence bit.
    device: u8,
    mti: Mti,
    text: Vec<u8>,
    e_code: Option<ECode>,
}

/// A typed message or a deck, on its way out.
struct Outgoing {
    ticket: Ticket,
    /// What the next polls bring.
    reads: VecDeque<Vec<u8>>,
    /// The blocks that the host has yet to ask for, each by a write with E3.
    blocks: VecDeque<Vec<u8>>,
    is_deck: bool,
    /// The reads that polls have taken. A deck's first is the message `READ`.
    given: u32,
    deadline: Instant,
}

impl Outgoing {
    fn is_all_given(&self) -> bool {
        self.reads.is_empty() && self.blocks.is_empty()
    }

    fn has_given_cards(&self) -> bool {
        self.is_deck && self.given > 1
    }
}

/// The station.
pub struct UserTerminal {
    site: u8,
    /// The first blocks of a deck whose last is still to come.
    loading: VecDeque<Vec<u8>>,
    outgoing: Option<Outgoing>,
    receive: Option<Ticket>,
    /// What the last write holds for the reader.
    inbox: VecDeque<Outcome>,
    /// That write, until it is acknowledged.
    unacknowledged: Option<Heard>,
    backlog: VecDeque<Heard>,
    /// The listing that is being printed, and when it counts as abandoned.
    listing: Option<(Paper, Instant)>,
    /// The sequence bit of the last write, which rejects repeat.
    sequence: u8,
}

impl UserTerminal {
    /// A terminal with the site address `site`.
    pub fn new(site: u8) -> Self {
        Self {
            site,
            loading: VecDeque::new(),
            outgoing: None,
            receive: None,
            inbox: VecDeque::new(),
            unacknowledged: None,
            backlog: VecDeque::new(),
            listing: None,
            sequence: 0,
        }
    }

    fn reply(&self, cx: &mut Context, device: u8, mti: Mti, text: &[u8]) {
        let mut block = Vec::new();
        Message::new(self.site, device, mti, text).encode(DIALECT, 0, &mut block);
        cx.transmit(Record::data(&block));
    }

    fn hear(&mut self, cx: &mut Context, heard: Heard) {
        // Nothing answers a read. That the host goes on is the only sign that it had the last.
        if let Some(deck) = self.outgoing.take_if(|deck| deck.is_all_given()) {
            cx.complete(deck.ticket, Outcome::delivered());
        }
        match heard.mti {
            Mti::Poll => self.poll(cx, heard.device),
            Mti::Write | Mti::ResetWrite | Mti::ClearWrite => self.write(cx, heard),
            Mti::DiagnosticWrite => {
                self.sequence = heard.device & SEQUENCE_BIT;
                self.reply(cx, heard.device, Mti::Acknowledge, &[]);
            }
            other => debug!("passing over the host's {other}"),
        }
    }

    fn poll(&mut self, cx: &mut Context, device: u8) {
        if let Some(outgoing) = &mut self.outgoing
            && let Some(text) = outgoing.reads.pop_front()
        {
            outgoing.given += 1;
            let progress = Event::new(PROGRESS).with_arg(outgoing.given - 1);
            cx.notify(outgoing.ticket.endpoint, progress);
            outgoing.deadline = cx.now() + PATIENCE;
            if let Some(message) = self.outgoing.take_if(|outgoing| !outgoing.is_deck) {
                cx.complete(message.ticket, Outcome::delivered());
            }
            self.reply(cx, device, Mti::Read, &text);
        } else if self.listing.is_some() {
            self.reply(cx, device, Mti::Read, &batch::printer_ready(DIALECT));
        } else {
            self.reply(cx, GENERAL | self.sequence, Mti::Reject, &[]);
        }
    }

    fn write(&mut self, cx: &mut Context, write: Heard) {
        self.sequence = write.device & SEQUENCE_BIT;
        let deadline = cx.now() + PATIENCE;
        let text = |data, arg| Outcome::delivered().with_data(data).with_arg(arg);
        match (write.e_code, self.listing.take()) {
            (Some(ECode::E2), listing) => {
                let mut paper = listing.map_or_else(|| Paper::new(DIALECT), |(paper, _)| paper);
                self.inbox.push_back(text(paper.print(&write.text), 0));
                self.listing = Some((paper, deadline));
                // A host that is printing may ask for cards only when it has finished.
                if let Some(outgoing) = &mut self.outgoing {
                    outgoing.deadline = deadline;
                }
            }
            // Any other write ends the listing.
            (_, Some((paper, _))) => self.inbox.push_back(text(paper.finish(), END)),
            (_, None) => {}
        }
        match (write.e_code, &mut self.outgoing) {
            (Some(ECode::E3), Some(deck)) => deck.reads.extend(deck.blocks.pop_front()),
            (Some(ECode::E2 | ECode::E3), _) => {}
            _ if write.text.is_empty() => {}
            _ => {
                let message = batch::displayed(&write.text, DIALECT);
                self.inbox.push_back(text(message, DISPLAY));
            }
        }
        match self.inbox.is_empty() {
            true => self.reply(cx, write.device, Mti::Acknowledge, &[]),
            false => self.unacknowledged = Some(write),
        }
    }

    /// Gives the reader what waits for it, and goes on with the host once all that is safe.
    fn advance(&mut self, cx: &mut Context) {
        loop {
            if let Some(ticket) = self.receive {
                if let Some(outcome) = self.inbox.pop_front() {
                    self.receive = None;
                    cx.complete(ticket, outcome);
                } else if let Some(write) = self.unacknowledged.take() {
                    self.reply(cx, write.device, Mti::Acknowledge, &[]);
                }
            }
            if self.unacknowledged.is_some() {
                return;
            }
            match self.backlog.pop_front() {
                Some(heard) => self.hear(cx, heard),
                None => return,
            }
        }
    }

    fn send(&mut self, now: Instant, ticket: Ticket, request: Request) -> Option<Outcome> {
        let is_deck = request.code == CARDS;
        if request.arg == 0 {
            self.loading.clear();
        }
        let problem = if self.outgoing.is_some() {
            Some("a message or a deck is already on its way")
        } else if request.data.len() > MAX_READ || self.loading.len() >= MAX_BLOCKS {
            Some("the block or the deck is too long")
        } else {
            let is_next = request.arg as usize == self.loading.len();
            (!is_next).then_some("the start of this deck was lost with the line")
        };
        if let Some(problem) = problem {
            return Some(Outcome::not_delivered(Cause::BUSY, problem));
        }
        self.loading.push_back(request.data);
        if is_deck && request.more {
            return Some(Outcome::delivered());
        }
        let mut blocks = std::mem::take(&mut self.loading);
        let first = match is_deck {
            true => batch::typed_read("READ", DIALECT).ok(),
            false => blocks.pop_front(),
        };
        self.outgoing = Some(Outgoing {
            ticket,
            reads: first.into_iter().collect(),
            blocks,
            is_deck,
            given: 0,
            deadline: now + PATIENCE,
        });
        None
    }

    /// Ends the send that is on its way. True if that leaves the host with part of a deck.
    fn fail_send(&mut self, cx: &mut Context, cause: Cause, why: &str) -> bool {
        let Some(outgoing) = self.outgoing.take() else {
            return false;
        };
        debug!("giving up the send: {why}");
        let outcome = match outgoing.has_given_cards() {
            true => Outcome::unknown(cause, why),
            false => Outcome::not_delivered(cause, why),
        };
        cx.complete(outgoing.ticket, outcome);
        outgoing.has_given_cards() && !outgoing.is_all_given()
    }

    /// A 200 UT cannot take a deck back, and the next would be read as the rest of it. So it hangs up.
    fn abandon_send(&mut self, cx: &mut Context, cause: Cause, why: &str) {
        if self.fail_send(cx, cause, why) {
            cx.act(Action::HangUp);
        }
    }
}

impl Station for UserTerminal {
    fn open(&mut self, _: &mut Context, _: EndpointId, _: &str) -> Result<Reading, Outcome> {
        Ok(Reading::Always)
    }

    fn close(&mut self, _: &mut Context, _: EndpointId) {}

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let outcome = match (request.verb, request.code) {
            (Verb::Send, MESSAGE | CARDS) => self.send(cx.now(), ticket, request),
            (Verb::Receive, 0) if self.receive.is_none() => {
                self.receive = Some(ticket);
                None
            }
            _ => Some(Outcome::not_delivered(
                Cause::UNSUPPORTED,
                "this terminal has no such operation",
            )),
        };
        if let Some(outcome) = outcome {
            cx.complete(ticket, outcome);
        }
        self.advance(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if self.receive.take_if(|open| *open == ticket).is_some() {
            cx.complete(ticket, Outcome::cancelled());
        }
        // A deck that has all gone is about to be confirmed.
        let can_stop = |outgoing: &Outgoing| outgoing.ticket == ticket && !outgoing.is_all_given();
        if self.outgoing.as_ref().is_some_and(can_stop) {
            self.abandon_send(cx, Cause::CANCELLED, "it was withdrawn");
        }
    }

    fn line_up(&mut self, _: &mut Context) {}

    fn line_down(&mut self, cx: &mut Context) {
        let why = "the line was lost";
        self.fail_send(cx, Cause::LINE_DOWN, why);
        let receive = self.receive;
        *self = Self::new(self.site);
        // A reader that is between receives must hear of it too, or it would join two listings.
        self.inbox
            .push_back(Outcome::not_delivered(Cause::LINE_DOWN, why));
        self.receive = receive;
        self.advance(cx);
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        let mut buffer = Vec::new();
        let message = (record.kind == RecordType::Data)
            .then(|| Message::parse(&record, DIALECT, &mut buffer))
            .flatten();
        let Some(message) = message.filter(|m| m.station == self.site && m.damage.is_none()) else {
            return;
        };
        let (text, e_code) = message.split(DIALECT);
        let heard = Heard {
            device: message.device | (u8::from(message.sequence) * SEQUENCE_BIT),
            mti: message.mti,
            text: text.to_vec(),
            e_code,
        };
        // A host that tires of waiting writes again. The acknowledge that is owed answers that too.
        if self.unacknowledged.as_ref() != Some(&heard) && self.backlog.len() < MAX_BACKLOG {
            self.backlog.push_back(heard);
        }
        self.advance(cx);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        let now = cx.now();
        if let Some(outgoing) = self.outgoing.as_ref().filter(|o| o.deadline <= now) {
            let why = match outgoing.given {
                0 => "the host does not poll this terminal; check its site address",
                1 => "the host did not ask for the cards; check the user name and the password",
                _ => "the host fell silent",
            };
            self.abandon_send(cx, Cause::SILENCE, why);
        }
        if self.listing.take_if(|listing| listing.1 <= now).is_some() {
            let why = "the host stopped writing before it had ended the listing";
            self.inbox
                .push_back(Outcome::not_delivered(Cause::SILENCE, why));
        }
        self.advance(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let send = self.outgoing.as_ref().map(|outgoing| outgoing.deadline);
        Instant::earliest(send, self.listing.as_ref().map(|listing| listing.1))
    }
}
