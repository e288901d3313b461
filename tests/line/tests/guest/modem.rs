//! The far end of clocked pins, a bit at a time: a modem that makes the clock, or a terminal that
//! follows it. It shares no code with the engine.

use std::thread::sleep;
use std::time::{Duration, Instant};

use crate::chip::{Chip, Pin};

/// Longer than any bit, and than the rest that a userspace engine takes when it is over its budget.
const STOPPED: Duration = Duration::from_millis(100);
/// In a half period as short as this, a terminal that slept between its looks would miss edges.
const TOO_SHORT_TO_SLEEP: Duration = Duration::from_micros(30);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Modem,
    Terminal,
}

/// Characters as line bits, lowest first, written as `0` and `1`.
pub fn bits(characters: &[u8]) -> String {
    characters
        .iter()
        .map(|character| format!("{:08b}", character.reverse_bits()))
        .collect()
}

pub struct FarEnd {
    pub chip: Chip,
    role: Role,
    half_period: Duration,
    next_edge: Instant,
    /// Bits since it began.
    pub ticks: usize,
    /// What it has read, as `0` and `1`.
    pub heard: String,
    /// A terminal has given up waiting for its clock, so what it has heard since means nothing.
    pub clock_stopped: bool,
}

impl FarEnd {
    /// Idle at mark, ready, and with its carrier on.
    pub fn new(role: Role, bit_rate: u32, inverters: u16) -> Self {
        let chip = Chip::new(inverters);
        let (off, on): (&[Pin], &[Pin]) = match role {
            Role::Modem => (
                &[Pin::Rxd, Pin::Txc, Pin::Rxc],
                &[Pin::Dsr, Pin::Dcd, Pin::Cts],
            ),
            Role::Terminal => (&[Pin::Txd], &[Pin::Dtr, Pin::Rts]),
        };
        off.iter().for_each(|&pin| chip.turn(pin, false));
        on.iter().for_each(|&pin| chip.turn(pin, true));
        let half_period = Duration::from_secs(1) / (2 * bit_rate);
        Self {
            chip,
            role,
            half_period,
            next_edge: Instant::now(),
            ticks: 0,
            heard: String::new(),
            clock_stopped: false,
        }
    }

    /// One bit each way. By V.24, data changes as the clock turns on and is read as it turns off.
    pub fn tick(&mut self, mark: bool) {
        let space = match self.role {
            Role::Modem => {
                self.await_edge();
                self.chip.turn(Pin::Rxd, !mark);
                self.clocks(true);
                self.await_edge();
                let space = self.chip.is_on(Pin::Txd);
                self.clocks(false);
                space
            }
            Role::Terminal => {
                self.await_clock(Pin::Txc, true);
                self.chip.turn(Pin::Txd, !mark);
                self.await_clock(Pin::Rxc, false);
                self.chip.is_on(Pin::Rxd)
            }
        };
        self.heard.push(if space { '0' } else { '1' });
        self.ticks += 1;
    }

    fn clocks(&self, on: bool) {
        self.chip.turn(Pin::Txc, on);
        self.chip.turn(Pin::Rxc, on);
    }

    /// A modem that was held up does not hurry to make up the time.
    fn await_edge(&mut self) {
        sleep(self.next_edge.saturating_duration_since(Instant::now()));
        self.next_edge =
            (self.next_edge + self.half_period).max(Instant::now() + self.half_period * 3 / 4);
    }

    /// The chip gives no interrupt for an output, so a terminal looks often.
    fn await_clock(&mut self, clock: Pin, on: bool) {
        let since = Instant::now();
        while !self.clock_stopped && self.chip.is_on(clock) != on {
            self.clock_stopped = since.elapsed() > STOPPED;
            if self.half_period > TOO_SHORT_TO_SLEEP {
                sleep(self.half_period / 3);
            }
        }
    }

    pub fn send(&mut self, characters: &[u8]) {
        bits(characters)
            .chars()
            .for_each(|bit| self.tick(bit == '1'));
    }

    pub fn idle(&mut self, bits: usize) {
        (0..bits).for_each(|_| self.tick(true));
    }

    /// The characters heard since the last call, from the first `syn` until the line was idle.
    /// Fails unless the line was at mark before them.
    #[track_caller]
    pub fn characters(&mut self, syn: u8) -> Vec<u8> {
        assert!(!self.clock_stopped, "the clock has stopped");
        let heard = std::mem::take(&mut self.heard);
        let start = heard.find(&bits(&[syn])).unwrap_or(heard.len());
        assert!(!heard[..start].contains('0'), "not idle at mark: {heard}");
        let character = |bits: &[u8]| {
            bits.iter()
                .rev()
                .fold(0xFF, |all: u8, bit| all << 1 | (bit - b'0'))
        };
        let mut characters: Vec<u8> = heard.as_bytes()[start..].chunks(8).map(character).collect();
        while characters.pop_if(|last| *last == 0xFF).is_some() {}
        characters
    }
}
