//! Holding a frame for a limited time.

use std::time::Duration;

use oldwire_station::Instant;

/// A wait that ran out longer ago than this was for a frame that the controller gave up on.
const FORGET: Duration = Duration::from_millis(250);

#[derive(Debug, Default)]
pub(super) struct Patience {
    until: Option<Instant>,
    wake: Option<Instant>,
}

impl Patience {
    /// Whether to go on holding, for `limit` in all. The device is woken after `step` at most.
    pub fn hold(&mut self, now: Instant, limit: Duration, step: Duration) -> bool {
        let until = self
            .until
            .filter(|&until| now < until + FORGET)
            .unwrap_or(now + limit);
        *self = Self::default();
        if now < until {
            self.until = Some(until);
            self.wake = Some(until.min(now + step));
        }
        now < until
    }

    pub fn is_holding(&self) -> bool {
        self.wake.is_some()
    }

    pub fn attend(&mut self, now: Instant) {
        self.wake = self.wake.filter(|&wake| now < wake);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.wake
    }
}
