//! One end, whose far end is the test itself.

use std::time::Duration;

use oldwire_ibm3270::*;
use oldwire_text::{hex, parse_hex};

pub const EOT: &str = "37";
pub const ENQ: &str = "2D";
pub const NAK: &str = "3D";
pub const ACK0: &str = "10 70";
pub const ACK1: &str = "10 61";
pub const WACK: &str = "10 6B";
pub const RVI: &str = "10 7C";
pub const SILENCE: &str = "silence";
pub const DAMAGED: &str = "damaged";
pub const GENERAL_POLL: &str = "37, 40 40 7F 7F 2D";
/// The specific poll and the selection of the first display, each after EOT.
pub const POLL: &str = "37, 40 40 40 40 2D";
pub const SELECT: &str = "37, 60 60 40 40 2D";

/// The specific poll of the last display. EOT to it ends the search for displays.
pub const TRIAL: &str = "37, 40 40 5F 5F 2D";

pub fn bytes(text: &str) -> Vec<u8> {
    parse_hex(text).unwrap()
}

pub fn address(text: &str) -> Address {
    text.parse().unwrap()
}

pub fn device(port: &str) -> Device {
    Device {
        unit: address("40"),
        port: address(port),
    }
}

/// A status message from a display of the first cluster.
pub fn status(port: &str, status_and_sense: &str) -> String {
    format!("01 6C D9 02 40 {port} {status_and_sense} 03")
}

/// What an adapter makes of a buffer.
pub fn heard(mut buffer: Vec<u8>, transparent: bool) -> Heard {
    if matches!(buffer[0], 0x01 | 0x02) {
        buffer.extend([0, 0]);
    }
    Heard::parse(&buffer, transparent)
}

pub struct Bench<P> {
    pub party: P,
    pub now: Duration,
}

impl<P: Party> Bench<P> {
    pub fn new(party: P) -> Self {
        let now = Duration::ZERO;
        Self { party, now }
    }

    /// What it sends before it listens or rests. Transparent text is marked with T.
    pub fn sent(&mut self) -> String {
        let mut sent = Vec::new();
        while let Step::Send(transmission) = self.party.step(self.now) {
            let mark = if transmission.is_transparent() {
                "T "
            } else {
                ""
            };
            sent.push(format!("{mark}{}", hex(&transmission.buffer())));
        }
        sent.join(", ")
    }

    pub fn wait(&mut self, millis: u64) -> String {
        self.now += Duration::from_millis(millis);
        self.sent()
    }

    /// After each thing that the far end sends, this end must send the next.
    #[track_caller]
    pub fn talk(&mut self, exchanges: &[(&str, &str)]) {
        for (said, answer) in exchanges {
            for part in said.split(", ") {
                assert_eq!(self.party.step(self.now), Step::Listen, "before {said}");
                let heard = match (part, part.strip_prefix("T ")) {
                    (SILENCE, _) => Heard::Silence,
                    (DAMAGED, _) => Heard::Damaged,
                    (_, Some(text)) => heard(bytes(text), true),
                    (_, None) => heard(bytes(part), false),
                };
                self.party.hear(self.now, heard);
            }
            assert_eq!(self.sent(), *answer, "after {said}");
        }
    }
}

impl Bench<Control> {
    /// A control station that has found the first display on, and rests.
    pub fn serving(change: impl FnOnce(&mut Plan)) -> Self {
        let mut plan = Plan::default();
        change(&mut plan);
        let searches = plan.ports.is_empty();
        let mut bench = Self::new(Control::new(plan));
        assert_eq!(bench.sent(), GENERAL_POLL);
        bench.talk(&[(EOT, POLL), (EOT, "")]);
        if searches {
            bench.poll();
            bench.talk(&[(EOT, TRIAL), (EOT, "")]);
        }
        let found = [Event::Answering(address("40")), Event::On(device("40"))];
        assert_eq!(bench.events(), found);
        bench
    }

    pub fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.party.next_event()).collect()
    }

    /// Lets the next general poll go out.
    #[track_caller]
    pub fn poll(&mut self) {
        let sent = self.wait(100);
        assert!(!sent.is_empty() && GENERAL_POLL.ends_with(&sent), "{sent}");
    }

    /// Gives the first display a record, and lets its selection go out.
    #[track_caller]
    pub fn select(&mut self, record: &str) {
        self.party.write(device("40"), &bytes(record));
        let sent = self.sent();
        assert!(!sent.is_empty() && SELECT.ends_with(&sent), "{sent}");
    }
}
