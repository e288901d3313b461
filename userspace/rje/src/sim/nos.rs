//! An Export/Import 200, made of Oldwire's own control station.

use std::collections::VecDeque;

use oldwire_mode4::{Address, ControlStation, Model, Options};
use oldwire_station::engine::Config;
use oldwire_station::{EndpointId, Equipment, Hosted, Instant, Outcome, Request, Ticket};

use super::{MAX_DECK, listing};
use crate::Host;
use crate::ut::DIALECT;

/// How much of a listing goes in one send.
const LINES_IN_A_PART: usize = 500;

/// A 200 UT's devices, by their addresses.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    Display = 0x61,
    Printer = 0x62,
    Reader = 0x63,
}

const UNITS: [Unit; 3] = [Unit::Display, Unit::Printer, Unit::Reader];

/// A host that takes a deck after each `READ` and lists it, and answers any other message.
pub struct NosHost {
    line: Hosted<ControlStation>,
    endpoints: Vec<(Unit, EndpointId)>,
    /// The request that is open: its device, and whether it is a receive.
    open: Option<(Ticket, Unit, bool)>,
    /// What it is to do before it listens to the keyboard again.
    plan: VecDeque<(Unit, Request)>,
    deck: String,
    decks: u32,
}

impl NosHost {
    /// The host of the terminal at `site`, on a line with these settings.
    pub fn new(site: u8, config: Config) -> Self {
        let station = ControlStation::new(Options::new(DIALECT, Model::Cdc714));
        let mut line = Hosted::new(station, config);
        let open = |unit: Unit| {
            let (endpoint, _) = line
                .open(&Address::new(site, unit as u8).to_string())
                .ok()?;
            Some((unit, endpoint))
        };
        Self {
            endpoints: UNITS.into_iter().filter_map(open).collect(),
            line,
            open: None,
            plan: VecDeque::new(),
            deck: String::new(),
            decks: 0,
        }
    }

    fn show(&mut self, text: &str) {
        self.plan.push_back((Unit::Display, Request::send(text)));
    }

    fn read(&mut self, unit: Unit, outcome: &Outcome) {
        let text = String::from_utf8_lossy(&outcome.data);
        match (unit, text.trim_end()) {
            (Unit::Display, "READ" | "R") => {
                self.deck.clear();
                self.plan.push_back((Unit::Reader, Request::receive()));
            }
            (Unit::Display, login) if login.starts_with("LOGIN") => {
                self.show("OLDWIRE SIMULATED NOS READY\n");
            }
            (Unit::Display, command) => self.show(&format!("THE SIMULATED HOST READ {command}\n")),
            _ => {
                if self.deck.len() < MAX_DECK {
                    // The printer has no tilde.
                    self.deck += &text.replace('~', "*");
                }
                match outcome.more {
                    true => self.plan.push_back((Unit::Reader, Request::receive())),
                    false => self.print(),
                }
            }
        }
    }

    fn print(&mut self) {
        self.decks += 1;
        let listing = listing(Host::Nos, self.decks, &self.deck);
        let lines: Vec<&str> = listing.split_inclusive('\n').collect();
        let count = lines.len().div_ceil(LINES_IN_A_PART);
        for (part, number) in lines.chunks(LINES_IN_A_PART).zip(1..) {
            let send = Request::send(part.concat()).with_more(number < count);
            self.plan.push_back((Unit::Printer, send));
        }
    }

    fn attend(&mut self) {
        if let Some((ticket, unit, is_receive)) = self.open {
            let Some(outcome) = self.line.take_outcome(ticket) else {
                return;
            };
            if is_receive && outcome.is_delivered() {
                self.read(unit, &outcome);
            }
        }
        let next = self.plan.pop_front();
        let (unit, request) = next.unwrap_or((Unit::Display, Request::receive()));
        let is_receive = request.verb == oldwire_station::Verb::Receive;
        let endpoint = self.endpoints.iter().find(|(own, _)| *own == unit);
        let ticket = endpoint.map(|&(_, endpoint)| self.line.request(endpoint, request));
        self.open = ticket.map(|ticket| (ticket, unit, is_receive));
    }
}

impl Equipment for NosHost {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.line.run(now, input, output);
        self.attend();
        self.line.events.clear();
    }

    fn deadline(&self) -> Option<Instant> {
        let has_news = self.open.is_none() || !self.line.outcomes.is_empty();
        Instant::earliest(has_news.then_some(Instant::ZERO), self.line.deadline())
    }
}
