//! Whether an answer came too soon to be one.
//!
//! On a real line nothing can answer a transmission before both have had the time to cross it. But
//! a pty has a rate that it does not keep. So an early answer is doubted only on a line whose
//! answers have been timely, and each doubt that proves idle uses up some of that trust.

use oldwire_station::Instant;

/// A port's clock may be fast by one part in this many.
const TOLERANCE: u64 = 64;
/// How many timely answers make up for one that was early and yet true.
const PENALTY: u8 = 64;
/// So a fast line on which one answer happened to be slow is doubted three times.
const FULL_TRUST: u8 = 3 * PENALTY;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace {
    /// The least time that a character can take. Zero on a line with no rate.
    character_nanos: u64,
    /// The last transmission cannot have left before this.
    soonest: Instant,
    /// `None` until an answer has been timely.
    trust: Option<u8>,
    /// A doubt has proved idle.
    outrun: bool,
}

impl Pace {
    pub(super) fn set_character_nanos(&mut self, nanos: u64) {
        self.character_nanos = nanos - nanos / TOLERANCE;
    }

    fn after(&self, start: Instant, len: usize) -> Instant {
        let lasts = self.character_nanos.saturating_mul(len as u64);
        Instant::from_nanos(start.as_nanos().saturating_add(lasts))
    }

    /// `len` characters are written, after any that are still leaving.
    #[inline(always)]
    pub(super) fn write(&mut self, now: Instant, len: usize) {
        if self.character_nanos > 0 {
            self.soonest = self.after(now.max(self.soonest), len);
        }
    }

    /// Takes an answer of at least `len` characters that ends `now`, and says whether to doubt it.
    #[inline(always)]
    pub(crate) fn doubts(&mut self, now: Instant, len: usize) -> bool {
        if self.character_nanos == 0 {
            return false;
        }
        if now < self.after(self.soonest, len) {
            return self.trust >= Some(PENALTY);
        }
        let trust = self.trust.map_or(FULL_TRUST, |trust| trust + 1);
        self.trust = Some(trust.min(FULL_TRUST));
        false
    }

    /// The same where a doubt loses nothing, so that a line may have one before it has shown its pace.
    pub(crate) fn suspects(&mut self, now: Instant, len: usize) -> bool {
        self.doubts(now, len) || (self.character_nanos > 0 && self.trust.is_none() && !self.outrun)
    }

    /// An answer that was doubted has proved to be the only one.
    pub(crate) fn outrun(&mut self) {
        self.outrun = true;
        self.trust = self.trust.map(|trust| trust.saturating_sub(PENALTY));
    }
}
