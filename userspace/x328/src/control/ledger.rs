//! The answers that a control station is still owed, where a reply does not say whose it is.
//!
//! Each request draws one answer at most. So while more requests have gone than answers have come,
//! the next thing heard may belong to an exchange that is over.

use std::time::Duration;

use oldwire_station::Instant;

/// For this many times timer A, a line that has brought an answer to nothing is expected to do so again.
const DISTRUST: u32 = 60;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ledger {
    /// Requests that have had no answer.
    owed: u16,
    /// When those are taken to be lost.
    until: Instant,
    /// When the wait for the next answer began.
    since: Instant,
    /// An exchange has ended with an answer owed, and no other has begun.
    unsettled: bool,
    distrusted_until: Instant,
}

impl Ledger {
    pub(super) fn owed(&self) -> u16 {
        self.owed
    }

    /// Between exchanges, when the answers that are owed will be given up.
    pub(super) fn deadline(&self) -> Option<Instant> {
        (self.owed > 0).then_some(self.until)
    }

    /// Between exchanges, gives up what is overdue.
    #[inline]
    pub(super) fn expire(&mut self, now: Instant) {
        if now >= self.until {
            self.owed = 0;
        }
    }

    /// An exchange begins. Says whether its answer needs confirming, although nothing is owed by
    /// the count: what was given up may yet come, and noise may have been counted as an answer.
    #[inline]
    pub(super) fn begin(&mut self, now: Instant) -> bool {
        self.since = now;
        std::mem::take(&mut self.unsettled) || now < self.distrusted_until
    }

    #[inline]
    pub(super) fn asked(&mut self) {
        self.owed = self.owed.saturating_add(1);
    }

    /// Counts an answer that was owed.
    #[inline]
    pub(super) fn answered(&mut self, now: Instant, timer_a: Duration) {
        self.owed = self.owed.saturating_sub(1);
        if self.owed > 0 {
            // A station that takes its requests in turn will be as slow with the next as with this.
            self.expect_until(now + (now - self.since) + timer_a);
        }
        self.since = now;
    }

    /// An answer has come that nothing asked for.
    pub(super) fn distrust(&mut self, now: Instant, timer_a: Duration) {
        self.distrusted_until = now + timer_a * DISTRUST;
    }

    /// An exchange ends with answers owed, which may come until `time`.
    pub(super) fn expect_until(&mut self, time: Instant) {
        self.until = self.until.max(time);
        self.unsettled = true;
    }
}
