//! One line of a listing.

use std::time::Duration;

use oldwire_capture::{Direction, Packet};
use oldwire_engine::Flags;

/// An entry's part in idle polling.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    /// None: it is always shown.
    News,
    /// It asks for traffic.
    Poll,
    /// It asks for status, so any answer is idle if it is the same as the last.
    StatusPoll,
    /// It says that there is nothing to say.
    Nothing,
    /// A question about this subject, with its answer.
    Routine(String),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub time: Duration,
    pub direction: Direction,
    pub text: String,
    pub bytes: Vec<u8>,
    /// It was damaged, or failed its check.
    pub faulty: bool,
    pub part: Part,
}

/// What the port and the engine can find wrong.
const FAULTS: [(Flags, &str); 8] = [
    (Flags::PARITY, "port parity error"),
    (Flags::FRAMING, "framing error"),
    (Flags::BREAK, "break"),
    (Flags::TIMEOUT, "timed out"),
    (Flags::TOO_LONG, "too long"),
    (Flags::CLOCK, "clock error"),
    (Flags::CARRIER, "carrier lost"),
    (Flags::COLLISION, "collision"),
];

impl Entry {
    pub fn new(packet: &Packet, text: impl Into<String>) -> Self {
        Self {
            time: packet.time,
            direction: packet.direction,
            text: text.into(),
            bytes: packet.data.clone(),
            faulty: false,
            part: Part::News,
        }
    }

    /// Adds the errors among a record's flags.
    pub fn with_errors(mut self, flags: Flags) -> Self {
        for (_, name) in FAULTS.iter().filter(|(fault, _)| flags.has(*fault)) {
            self.text += &format!(" ({name})");
        }
        self.faulty |= flags.has(Flags::ERRORS);
        self
    }
}

/// Puts one protocol's traffic into words.
pub trait Decoder {
    fn decode(&mut self, packet: &Packet, entries: &mut Vec<Entry>);

    /// The traffic has paused or ended, so whatever is half gathered should be shown.
    fn flush(&mut self, _entries: &mut Vec<Entry>) {}
}
