//! What a control station hears that none of its exchanges accounts for.

use std::collections::VecDeque;
use std::sync::Arc;

use oldwire_station::Outcome;
use oldwire_station::engine::{Flags, Record, RecordType};

use crate::listen::Guesser;
use crate::wire::{Decoder, Token, encode};
use crate::{Address, Command, Dialect, Exchange, Tables};

/// How many of this station's own requests are remembered, as an adapter may echo them late.
const REMEMBERED: usize = 32;
/// The most stations that one report names.
const MAX_ANSWERS: usize = 256;

/// The outcome of a [`socket::UNASKED`](crate::socket::UNASKED).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unasked {
    /// The characters that came, other than echoes, zeros, and those of exchanges that succeeded.
    pub characters: u32,
    /// The polls, selections and calls that another control station made.
    pub requests: u32,
    /// The SPI CCP stations whose answers were heard, late or in time.
    pub answers: Vec<Address>,
    /// What dialect or format the traffic seems to have, if not the line's.
    pub advice: String,
}

impl Unasked {
    fn outcome(self) -> Outcome {
        let mut data = self.requests.to_le_bytes().to_vec();
        data.extend(self.answers.iter().flat_map(Address::as_bytes));
        let outcome = Outcome::delivered().with_arg(self.characters);
        outcome.with_data(data).with_note(self.advice)
    }

    /// What `outcome` says, on a line of this dialect.
    pub fn from_outcome(dialect: Dialect, outcome: &Outcome) -> Option<Self> {
        let (requests, mut rest) = outcome.data.split_first_chunk()?;
        let mut answers = Vec::new();
        while let Some((address, later)) = Address::split(dialect, rest) {
            answers.push(address);
            rest = later;
        }
        Some(Self {
            characters: outcome.arg,
            requests: u32::from_le_bytes(*requests),
            answers,
            advice: outcome.note.clone(),
        })
    }
}

/// Gathers an [`Unasked`] for one client.
pub(super) struct Lookout {
    dialect: Dialect,
    decoder: Decoder,
    guesser: Guesser,
    own: VecDeque<(Address, Command)>,
    heard: Unasked,
    /// `Port::received` when it was last looked at.
    received: u64,
    /// The zeros that have come since. Some adapters make one each time that they turn round.
    zeros: u64,
    /// The characters of the link that is open. `None` once its exchange has succeeded.
    in_link: Option<u32>,
}

impl Lookout {
    pub(super) fn new(dialect: Dialect, tables: Arc<Tables>, received: u64) -> Self {
        Self {
            dialect,
            decoder: Decoder::new(dialect.profile()),
            guesser: Guesser::new(dialect, tables),
            own: VecDeque::new(),
            heard: Unasked::default(),
            received,
            zeros: 0,
            in_link: Some(0),
        }
    }

    /// Follows the line for itself, since the controller forgets a block whenever it sends.
    pub(super) fn hear(&mut self, record: &Record<'_>) {
        if record.kind != RecordType::Data {
            return;
        }
        if record.flags.has(Flags::ERRORS) {
            return self.decoder.reset();
        }
        for &byte in record.data {
            self.zeros += u64::from(byte == 0);
            match self.decoder.push(byte) {
                Some(Token::Enq) => self.enquiry(),
                Some(Token::Block { .. }) => self.block(),
                _ => {}
            }
            if let Some(advice) = self.guesser.push(byte) {
                self.heard.advice = advice;
            }
        }
        // A record with nothing in it is a gap, after which no block goes on.
        if record.data.is_empty() {
            self.decoder.reset();
        }
    }

    fn enquiry(&mut self) {
        let prefix = self.decoder.prefix().tail();
        let Some((address, command)) = encode::read_request(self.dialect, prefix) else {
            return;
        };
        let is_own = |own: &(Address, Command)| {
            own.0 == address && command.is_none_or(|command| command == own.1)
        };
        if !self.own.iter().any(is_own) {
            self.heard.requests = self.heard.requests.saturating_add(1);
        }
    }

    fn block(&mut self) {
        let heading = self.decoder.heading().unwrap_or_default();
        let answers = &mut self.heard.answers;
        if let Some((address, _)) = Address::split(self.dialect, heading)
            && !answers.contains(&address)
            && answers.len() < MAX_ANSWERS
        {
            answers.push(address);
        }
    }

    /// Counts what the port has `received` since the last call, which an echo is not.
    pub(super) fn count(&mut self, received: u64, is_linked: bool) {
        let before = std::mem::replace(&mut self.received, received);
        let zeros = std::mem::take(&mut self.zeros);
        let new = received.saturating_sub(before).saturating_sub(zeros);
        let total = match is_linked {
            true => self.in_link.as_mut(),
            false => Some(&mut self.heard.characters),
        };
        if let Some(total) = total {
            *total = total.saturating_add(new as u32);
        }
    }

    pub(super) fn begun(&mut self, exchange: &Exchange) {
        self.own.truncate(REMEMBERED - 1);
        self.own.push_front((exchange.address, exchange.command));
        self.in_link = Some(0);
    }

    pub(super) fn ended(&mut self, succeeded: bool) {
        let came = self.in_link.take().unwrap_or(0);
        if !succeeded {
            self.heard.characters = self.heard.characters.saturating_add(came);
        }
    }

    /// All that has been heard since the last report.
    pub(super) fn report(&mut self) -> Outcome {
        std::mem::take(&mut self.heard).outcome()
    }
}
