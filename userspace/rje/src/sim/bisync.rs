//! A JES2, an RSCS or a POWER/VS, as far as a workstation sees one.

use std::collections::VecDeque;

use oldwire_dcs1c::records::{Content, Device, Layout, Unpacker, is_sign_on};
use oldwire_dcs1c::socket::{DISCONNECT, END, ONE_BLOCK, REPORT_END, TRANSPARENT};
use oldwire_dcs1c::{Conversation, Dcs1c, Features};
use oldwire_station::engine::Config;
use oldwire_station::{EndpointId, Equipment, Hosted, Instant, Outcome, Request, Ticket};

use super::{MAX_DECK, listing};
use crate::{Host, Remote};

/// The most blocks that wait to be printed. Output beyond that is dropped.
const MAX_WAITING: usize = 20_000;

/// A host that lists each deck, punches one that has `SYSOUT=B` or `PUNCH` in it, and answers each command.
pub struct BisyncHost {
    remote: Remote,
    line: Hosted<Dcs1c>,
    endpoint: Option<EndpointId>,
    receiving: Option<Ticket>,
    sending: Option<Ticket>,
    /// The cards of the transmission that is coming.
    deck: String,
    decks: u32,
    is_signed_on: bool,
    waiting: VecDeque<Request>,
}

impl BisyncHost {
    /// The host of `remote`, on a line with these settings.
    pub fn new(remote: &Remote, features: Features, config: Config) -> Self {
        let mut line = Hosted::new(
            Dcs1c::new(features, Conversation::default(), config),
            config,
        );
        Self {
            remote: remote.clone(),
            endpoint: line.open("bisync").ok().map(|(endpoint, _)| endpoint),
            line,
            receiving: None,
            sending: None,
            deck: String::new(),
            decks: 0,
            is_signed_on: false,
            waiting: VecDeque::new(),
        }
    }

    fn plain_layout(&self) -> Layout {
        Layout::new(self.remote.layout.page.clone())
    }

    fn queue(&mut self, device: Device, text: &str) {
        let mut layout = self.plain_layout();
        layout.format = self.remote.layout.format;
        layout.device = Some(device);
        if device == Device::Printer {
            layout.content = Content::Listing;
        }
        let blocks: Vec<_> = layout.pack(text).map_while(Result::ok).collect();
        let count = blocks.len();
        if self.waiting.len() + count <= MAX_WAITING {
            let parts = blocks.into_iter().zip(1..).map(|(block, number)| {
                let part = Request::send(block).with_code(ONE_BLOCK);
                part.with_more(number < count)
            });
            self.waiting.extend(parts);
        }
    }

    fn read(&mut self, outcome: &Outcome) {
        if !outcome.is_delivered() {
            self.deck.clear();
        } else if outcome.arg & END != 0 {
            let deck = std::mem::take(&mut self.deck);
            self.take(&deck);
        } else if self.deck.len() < MAX_DECK {
            let transparent = outcome.arg & u32::from(TRANSPARENT) != 0;
            Unpacker::new(&self.plain_layout()).unpack(&outcome.data, transparent, &mut self.deck);
        }
    }

    fn take(&mut self, deck: &str) {
        let host = self.remote.host;
        let is_one_card = deck.lines().count() == 1;
        let message_code = match host {
            Host::Jes2 if deck.starts_with("/*$") => Some("$HASP000"),
            Host::Power if deck.starts_with("* ..") => Some("1R00I"),
            Host::Rscs if !deck.starts_with("ID ") => Some("DMTSIM000I"),
            _ => None,
        };
        if is_sign_on(deck) {
            self.is_signed_on = true;
        } else if !self.is_signed_on || self.remote.sign_off() == Some(deck.trim_end()) {
            self.is_signed_on = false;
            self.waiting = [Request::control(DISCONNECT, [])].into();
        } else if let Some(code) = message_code.filter(|_| is_one_card) {
            let answer = format!("{code} THE SIMULATED HOST READ {deck}");
            self.queue(Device::Printer, &answer);
        } else {
            self.decks += 1;
            // JES2 punches before it prints.
            if deck.contains("SYSOUT=B") || deck.contains("PUNCH") {
                self.queue(Device::Punch, deck);
            }
            self.queue(Device::Printer, &listing(host, self.decks, deck));
        }
    }

    fn attend(&mut self, endpoint: EndpointId) {
        loop {
            if self.receiving.is_none() {
                let receive = Request::receive().with_code(REPORT_END);
                self.receiving = Some(self.line.request(endpoint, receive));
            }
            if self.sending.is_none() {
                let part = self.waiting.pop_front();
                self.sending = part.map(|part| self.line.request(endpoint, part));
            }
            let Some((ticket, outcome)) = self.line.outcomes.pop_front() else {
                return;
            };
            match self.receiving.take_if(|open| *open == ticket) {
                Some(_) => self.read(&outcome),
                None => self.sending = None,
            }
        }
    }
}

impl Equipment for BisyncHost {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.line.run(now, input, output);
        if let Some(endpoint) = self.endpoint {
            self.attend(endpoint);
        }
        self.line.run(now, &[], output);
        self.line.events.clear();
    }

    fn deadline(&self) -> Option<Instant> {
        let has_news = !self.line.outcomes.is_empty();
        Instant::earliest(has_news.then_some(Instant::ZERO), self.line.deadline())
    }
}
