//! Input as the terminal stores it (UP-7846, 2.2.4 to 2.2.8 and Table A-1).

use oldwire_station::Instant;
use oldwire_station::engine::{BlockTimer, Flags, Record};

use super::{Done, Sense, Status};
use crate::Code;
use crate::wire::{ETX, ITB, Reader, Rules, STX, Token};

/// Where the parts of some input lie among its stored bytes.
#[derive(Debug, Default)]
pub(crate) struct Shape {
    /// The code that the SYNs told, which a four-bit status cannot show.
    pub code: Code,
    /// The place of SOH or STX, if there is text.
    pub start: Option<usize>,
    /// The place after the last character, where any check bytes begin.
    pub end: usize,
    /// The places where intermediate records of transparent text end.
    pub records: Vec<usize>,
    /// A control sequence had bad parity or no proper pad, which the terminal does not report (2.2.8).
    pub suspect: bool,
    /// Its bytes on the line, less SYNs and pad.
    pub len: usize,
    /// It came when no input command was active.
    pub held: bool,
    /// When it ended.
    pub time: Instant,
}

/// One block or control sequence.
pub(crate) struct Arrival {
    pub code: Code,
    pub data: Vec<u8>,
    pub shape: Shape,
    pub transparent: bool,
    pub sense: Sense,
    /// It had no SYNs of its own, so only a command that took the block before it is in phase.
    pub runs_on: bool,
    /// It runs on from a block, and is neither text nor a whole control sequence.
    pub is_noise: bool,
    /// Transparent text had a DLE that means nothing, which has been deleted.
    lone_dle: bool,
}

impl Arrival {
    pub fn new(rules: Rules, record: &Record<'_>) -> Self {
        Self::first(rules, record).0
    }

    /// What the terminal hears of its own transmission, in which one control sequence may follow another.
    pub fn looped(rules: Rules, record: &Record<'_>) -> Vec<Self> {
        let (first, mut rest) = Self::first(rules, record);
        let is_control = first.shape.start.is_none();
        let mut arrivals = vec![first];
        while is_control && !rest.is_empty() {
            let (next, after) =
                Self::first(rules, &record.with_data(rest).with_flags(Flags::RUN_ON));
            arrivals.push(next);
            rest = after;
        }
        arrivals
    }

    /// The first block in `record`, and the bytes after it.
    fn first<'a>(rules: Rules, record: &Record<'a>) -> (Self, &'a [u8]) {
        let code = rules.code;
        let mut arrival = Self {
            code,
            data: Vec::with_capacity(record.data.len() + 2),
            shape: Shape::default(),
            transparent: false,
            sense: line_faults(record),
            runs_on: record.flags.has(Flags::RUN_ON),
            is_noise: false,
            lone_dle: false,
        };
        let mut reader = Reader::new(rules, !record.flags.has(Flags::UNCHECKED), record.data);
        for token in &mut reader {
            arrival.take(token);
        }
        arrival.shape.code = code;
        arrival.shape.end = arrival.data.len();
        arrival.shape.time = record.time;
        arrival.shape.len = record.data.len();
        arrival.judge(&reader);
        arrival.shape.suspect |= arrival.shape.start.is_none() && record.flags.has(Flags::FRAMING);
        (arrival, reader.rest())
    }

    fn take(&mut self, token: Token) {
        let place = self.data.len();
        if let Token::Text(_) | Token::Enter = token {
            self.shape.start.get_or_insert(place);
        }
        match token {
            Token::Enter if std::mem::replace(&mut self.transparent, true) => {}
            Token::Enter => self.data.push(STX),
            Token::Leave(ITB) => self.shape.records.push(place),
            Token::Control(c) | Token::Text(c) | Token::End(c) | Token::Leave(c) => {
                self.data.push(c);
            }
            Token::Data(byte) => self.data.push(byte),
        }
    }

    fn judge(&mut self, reader: &Reader<'_>) {
        let code = self.code;
        let cut_short = !reader.ended() && self.sense == Sense::NONE;
        if self.shape.start.is_none() {
            let forbidden = self.data.iter().any(|&c| c == ETX || c == code.etb());
            self.sense |= Sense::FORMAT.when(forbidden || cut_short);
            self.shape.suspect = reader.bad_parity;
            self.is_noise = self.runs_on && !reader.ended() && !forbidden;
            return;
        }
        self.sense |= Sense::PARITY.when(reader.bad_parity);
        self.sense |= Sense::BLOCK_CHECK.when(reader.mismatch || cut_short);
        self.lone_dle = reader.bad_check && !reader.mismatch;
        if reader.ended() {
            let aborted = self.data.last() == Some(&code.enq());
            self.sense |= (Sense::BLOCK_CHECK | Sense::ENQ_ENDING).when(aborted);
            self.data.extend(reader.check.bytes());
        }
    }

    /// The last character before any check bytes.
    pub fn last(&self) -> Option<u8> {
        self.data[..self.shape.end].last().copied()
    }

    /// Whether it is a control sequence that ends in EOT.
    pub fn is_eot(&self) -> bool {
        self.shape.start.is_none() && self.last() == Some(self.code.eot())
    }

    /// Whether text follows control characters, which only station select permits.
    pub fn has_address(&self) -> bool {
        self.shape.start.is_some_and(|start| start > 0)
    }

    /// Stores it in a command's buffer.
    pub fn transfer(self, done: &mut Done) {
        done.store(&self.data);
        done.ending.sense |= self.sense;
        // The terminal just deletes such a DLE (Table A-1). A conversation cannot trust the text,
        // which on a bare wire has no check to show that its sender left a DLE undoubled.
        done.ending.sense |= Sense::BLOCK_CHECK.when(self.lone_dle && done.ticket.is_none());
        done.ending.status |= Status::ASCII.when(self.code == Code::Ascii);
        done.ending.transparent |= self.transparent;
        done.shape = self.shape;
    }
}

/// What the engine found wrong.
pub(super) fn line_faults(record: &Record<'_>) -> Sense {
    let has = |flags| record.flags.has(flags);
    let timer = match BlockTimer::from_raw(record.arg) {
        Some(BlockTimer::Block) => Sense::TEXT_TIMEOUT,
        _ => Sense::RECEIVE_TIMEOUT,
    };
    timer.when(has(Flags::TIMEOUT))
        | Sense::INTERVENTION_REQUIRED.when(has(Flags::CARRIER))
        | Sense::OVERRUN.when(has(Flags::OVERRUN) || has(Flags::CLOCK))
        | Sense::LOST_DATA.when(has(Flags::TOO_LONG))
        | Sense::PARITY.when(has(Flags::PARITY))
}
