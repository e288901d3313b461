// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Notices the edges of a modem's clock that went unserved.
//!
//! The period is measured, since the modem decides it and the settings may not know.

use core::time::Duration;

use crate::engine::Instant;

/// A silence of more periods than this is a clock that was stopped, not edges that were missed.
const LONGEST_MISS: u32 = 16;
/// After so many long intervals in a row, the clock has changed its rate.
const CHANGE_OF_RATE: u8 = 4;
/// Each interval is one part in so many of the estimate.
const SMOOTHING: u32 = 8;

#[derive(Default)]
pub(super) struct Watch {
    last: Option<Instant>,
    /// In nanoseconds; zero until it is known.
    period: u32,
    long_intervals: u8,
    /// Edges that have interrupted and not been served.
    pending: u16,
    /// Edges that did not even interrupt; `Some(0)` after a pause.
    unseen: Option<u16>,
    interrupts: bool,
    /// When the edge that is being served came.
    serving: Instant,
}

impl Watch {
    /// An edge has been timed in interrupt context.
    pub(super) fn interrupt(&mut self, now: Instant) {
        self.interrupts = true;
        self.edge(now);
    }

    fn edge(&mut self, now: Instant) {
        self.pending = self.pending.saturating_add(1);
        let Some(last) = self.last.replace(now) else {
            return;
        };
        let interval = u32::try_from((now - last).as_nanos()).unwrap_or(u32::MAX);
        let periods = interval
            .saturating_add(self.period / 2)
            .checked_div(self.period);
        match periods {
            None => self.period = interval,
            Some(0 | 1) => {
                self.period = self.period - self.period / SMOOTHING + interval / SMOOTHING;
                self.long_intervals = 0;
            }
            Some(periods) => {
                let missed = if periods > LONGEST_MISS {
                    0
                } else {
                    periods as u16 - 1
                };
                self.unseen = Some(self.unseen.unwrap_or(0).saturating_add(missed));
                self.long_intervals += 1;
                if self.long_intervals == CHANGE_OF_RATE {
                    self.period = 0;
                    self.long_intervals = 0;
                }
            }
        }
    }

    /// The edges to be served now, if any, and how many were missed; `Some(0)` after a pause.
    pub(super) fn take(&mut self, now: Instant) -> Option<(u16, Option<u16>)> {
        // A controller behind a slow bus calls only the thread.
        if !self.interrupts {
            self.edge(now);
        }
        let edges = core::mem::take(&mut self.pending);
        let missed = match (self.unseen.take(), edges.checked_sub(1)?) {
            (unseen, 0) => unseen,
            (unseen, unserved) => Some(unseen.unwrap_or(0).saturating_add(unserved)),
        };
        self.serving = self.last.unwrap_or(now);
        Some((edges.min(LONGEST_MISS as u16), missed))
    }

    /// Whether the edge of the last [`take`](Self::take) is so old that the next may have come.
    pub(super) fn is_overdue(&self, now: Instant) -> bool {
        let limit = Duration::from_nanos((self.period - self.period / 4).into());
        self.period != 0 && now - self.serving > limit
    }
}
