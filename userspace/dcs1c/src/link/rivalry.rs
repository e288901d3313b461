//! Keeping out of the way of another end that bids too.
//!
//! A host with output waiting, such as JES2, writes ENQ or EOT as soon as each of its reads ends. It hears
//! nothing while it writes, and Hercules throws away what came meanwhile. So a bid that follows straight
//! on NAK or EOT is lost. Once the other end has been seen to bid, a pause is left for it to have its say.

use std::time::Duration;

use oldwire_station::Instant;

#[derive(Default)]
pub(super) struct Rivalry {
    /// Until this, the other end counts as one that bids.
    until: Instant,
    /// No bid before this, since the other end may be about to write.
    pause_end: Instant,
}

impl Rivalry {
    /// The other end has wanted the line when this one did. That is remembered for `memory`.
    pub fn note(&mut self, now: Instant, memory: Duration) {
        self.until = now + memory;
    }

    pub fn is_on(&self, now: Instant) -> bool {
        now < self.until
    }

    /// Puts off the next bid for `pause`, if the other end bids too.
    pub fn make_way(&mut self, now: Instant, pause: Duration) {
        if self.is_on(now) {
            self.pause_end = now + pause;
        }
    }

    /// The other end has had its say, and is reading.
    pub fn end_pause(&mut self) {
        self.pause_end = Instant::ZERO;
    }

    pub fn pause_end(&self) -> Instant {
        self.pause_end
    }
}

/// A time below `limit` that keeps step with no timer. It comes from the clock, so that two stations
/// differ, and a test on virtual time still repeats.
pub(super) fn scatter(now: Instant, limit: Duration) -> Duration {
    /// 2^64 divided by the golden ratio, which spreads even round numbers.
    const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;
    let share = (now.as_nanos().wrapping_add(1).wrapping_mul(SPREAD) >> 56) as u32;
    limit * share / 256
}
