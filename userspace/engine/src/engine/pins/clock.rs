// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! What happens at a clock's edges: a DTE follows two clocks, and a DCE makes them.
//!
//! As in ITU-T V.24 (circuits 114 and 115), data changes as a clock turns on and is read as it
//! turns off.

use core::time::Duration;

use super::shifter::{batch, Input, Receiver, Transmitter};
use super::watch::Watch;
use super::{is_on, sense, Circuits, Host};
use crate::engine::{Config, Instant};

/// A DCE's edges may take two thirds of the CPU's time. When they owe this much more, the clock
/// stops for as long. The edge after that counts as late.
const PAUSE: Duration = Duration::from_millis(1);
/// No edge owes more than this, so that being held up once is no reason to pause.
const MOST_OWED: Duration = Duration::from_micros(100);
/// No CPU takes longer than this to set a timer and leave its interrupt.
const MOST_UNSEEN: Duration = Duration::from_micros(10);

/// One of the two clocks that a DTE follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Followed {
    /// The send clock, whose edge is its turning on.
    Send,
    /// The receive clock, whose edge is its turning off.
    Receive,
}

impl Followed {
    /// The circuit that carries it.
    pub const fn circuit(self) -> Circuits {
        match self {
            Self::Send => Circuits::SEND_CLOCK,
            Self::Receive => Circuits::RECEIVE_CLOCK,
        }
    }
}

/// What the clock's edges and the [`Driver`](super::Driver) share.
pub struct Registers {
    pub(super) receiver: Receiver,
    pub(super) transmitter: Transmitter,
    /// A DTE's view of each clock, by [`Followed`].
    watches: [Watch; 2],
    /// How many characters make news.
    batch: u32,
    /// Half the period of a DCE's clock.
    half_period: Duration,
    /// When a DCE's clock next changes, once it has started.
    next_edge: Option<Instant>,
    /// The time that a DCE's edges have taken beyond their share.
    owed: Duration,
    /// Whether a DCE's clock is on.
    clock_on: bool,
}

impl Registers {
    /// The registers of an idle line, for settings that [`Wiring::adapt`](super::Wiring::adapt) gave.
    pub fn new(config: &Config) -> Self {
        let mut registers = Self {
            receiver: Receiver::new(),
            transmitter: Transmitter::new(),
            watches: Default::default(),
            batch: 1,
            half_period: Duration::ZERO,
            next_edge: None,
            owed: Duration::ZERO,
            clock_on: false,
        };
        registers.set_rate(config.bit_rate);
        registers
    }

    /// Notes that `clock` made its edge at `at`, for [`follow_edge`] to serve. A host that cannot
    /// time edges never calls this, and each call of `follow_edge` then counts as one.
    pub fn note_edge(&mut self, clock: Followed, at: Instant) {
        self.watch(clock).interrupt(at);
    }

    pub(super) fn set_rate(&mut self, bit_rate: u32) {
        // 32-bit division only: a 32-bit kernel has no other.
        let nanos = 500_000_000_u32.checked_div(bit_rate).unwrap_or(0);
        self.half_period = Duration::from_nanos(nanos.into());
        self.batch = batch(bit_rate);
    }

    fn watch(&mut self, clock: Followed) -> &mut Watch {
        &mut self.watches[clock as usize]
    }

    /// Notes that an edge took `cost` of the `period` until the next. Returns whether the clock
    /// must pause.
    fn needs_pause(&mut self, cost: Duration, period: Duration) -> bool {
        let share = Duration::from_nanos((period.subsec_nanos() / 3 * 2).into());
        let owed = (self.owed + cost.min(period)).saturating_sub(share);
        self.owed = owed.min(self.owed + MOST_OWED);
        let pauses = self.owed >= PAUSE;
        if pauses {
            self.owed = Duration::ZERO;
        }
        pauses
    }

    /// Marks whatever is crossing the line, either way.
    fn fault(&mut self) {
        self.receiver.report(Input::ClockFault(1));
        self.transmitter.clock_fault(1);
    }

    /// The bit that is due `edges` edges after the last, and whether there is news.
    fn shift_out(&mut self, edges: u16) -> (Circuits, bool) {
        let mut mark = true;
        let mut news = false;
        for _ in 0..edges {
            let (bit, boundary) = self.transmitter.shift(self.batch);
            mark = bit;
            news |= boundary;
        }
        (Circuits::NONE.with(Circuits::DATA_OUT, !mark), news)
    }

    /// Takes in a sample once for each of `edges`, which keeps the characters in step. Returns
    /// whether there is news.
    fn shift_in(&mut self, sample: Circuits, edges: u16) -> bool {
        let mark = !sample.has(Circuits::DATA_IN);
        let carrier = sample.has(Circuits::CARRIER_IN);
        let mut news = false;
        for _ in 0..edges {
            news |= self.receiver.shift(mark, carrier, self.batch);
        }
        news
    }
}

fn sample<H: Host>(host: &H) -> Result<Circuits, H::Error> {
    sense(host, Circuits::DATA_IN | Circuits::CARRIER_IN)
}

/// A chip behind a bus can fail just once, which costs an edge. That is news, so that the driver
/// finds out whether the pins have gone.
fn news_of<H: Host>(host: &H, served: Result<bool, H::Error>) -> bool {
    served.unwrap_or_else(|_| {
        host.registers(Registers::fault);
        true
    })
}

/// Makes the next edge of a DCE's clocks. Returns when the one after it is due, and whether the
/// driver has something to do.
pub fn make_edge<H: Host>(host: &H) -> (Instant, bool) {
    let began = host.now();
    let (due, half, on) = host.registers(|registers| {
        let due = registers.next_edge.unwrap_or(began);
        if began - due > registers.half_period {
            registers.fault();
        }
        registers.clock_on = !registers.clock_on;
        (due, registers.half_period, registers.clock_on)
    });
    let served = if on { turn_on(host) } else { turn_off(host) };
    let news = news_of(host, served);
    let ended = host.now();
    // Lost time is not made up with a half period too short for the terminal, or for this CPU.
    let least = Duration::from_nanos(u64::from(half.subsec_nanos() / 2));
    let next = (due + half).max(ended + least);
    // Setting the timer again and leaving the interrupt cannot be timed from here. They take about
    // twice as long as the pins do, unless those are behind a bus.
    let unseen = (ended - began).saturating_mul(2).min(MOST_UNSEEN);
    let cost = (ended - due) + unseen;
    let pauses = host.registers(|registers| {
        // A thread can also lose its CPU after it has looked at the time.
        if ended - began > half + half {
            registers.fault();
        }
        registers.next_edge = Some(next);
        !H::HAS_BUDGET && registers.needs_pause(cost, next - due)
    });
    (if pauses { next + PAUSE } else { next }, news)
}

fn turn_on<H: Host>(host: &H) -> Result<bool, H::Error> {
    let clocks = Circuits::SEND_CLOCK | Circuits::RECEIVE_CLOCK;
    let (data, news) = host.registers(|registers| registers.shift_out(1));
    host.drive(Circuits::DATA_OUT | clocks, data | clocks)?;
    Ok(news)
}

fn turn_off<H: Host>(host: &H) -> Result<bool, H::Error> {
    let clocks = Circuits::SEND_CLOCK | Circuits::RECEIVE_CLOCK;
    let sample = sample(host)?;
    host.drive(clocks, Circuits::NONE)?;
    Ok(host.registers(|registers| registers.shift_in(sample, 1)))
}

/// Serves the edges that a DTE's `clock` has made. Returns whether the driver has something to do.
pub fn follow_edge(host: &impl Host, clock: Followed) -> bool {
    let now = host.now();
    let Some((edges, missed)) = host.registers(|registers| registers.watch(clock).take(now)) else {
        return false;
    };
    let served = match clock {
        Followed::Send => send_bit(host, edges, missed),
        Followed::Receive => receive_bit(host, edges, missed),
    };
    news_of(host, served)
}

fn send_bit<H: Host>(host: &H, edges: u16, missed: Option<u16>) -> Result<bool, H::Error> {
    let (was_idle, (data, news)) =
        host.registers(|registers| (registers.transmitter.is_idle(), registers.shift_out(edges)));
    host.drive(Circuits::DATA_OUT, data)?;
    if was_idle {
        return Ok(news);
    }
    if let Some(faults) = faults(host, Followed::Send, missed)? {
        host.registers(|registers| registers.transmitter.spoil(faults));
    }
    Ok(news)
}

fn receive_bit<H: Host>(host: &H, edges: u16, missed: Option<u16>) -> Result<bool, H::Error> {
    let sample = sample(host)?;
    let faults = faults(host, Followed::Receive, missed)?;
    Ok(host.registers(|registers| {
        if let Some(faults) = faults {
            registers.receiver.report(Input::ClockFault(faults));
        }
        registers.shift_in(sample, edges) || faults.is_some()
    }))
}

/// Adds the bit that has just been dealt with to those `missed`, if it was late.
///
/// It was in time if the clock has not yet made its opposite edge. The level alone cannot tell
/// that, since a whole period later it is the same again.
fn faults<H: Host>(
    host: &H,
    clock: Followed,
    missed: Option<u16>,
) -> Result<Option<u16>, H::Error> {
    let turned_back = is_on(host, clock.circuit())? != (clock == Followed::Send);
    let now = host.now();
    let overdue = host.registers(|registers| registers.watch(clock).is_overdue(now));
    Ok(match turned_back || overdue {
        true => Some(missed.unwrap_or(0).saturating_add(1)),
        false => missed,
    })
}
