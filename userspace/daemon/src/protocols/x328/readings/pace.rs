//! How often a value's readings come, and so when it has become stale.

use std::time::Duration;

use nix::time::{ClockId, clock_gettime};

/// A value is stale once this many of its readings have failed to come...
const LIFE_IN_INTERVALS: u32 = 3;
/// ...unless that is less than one poll with its retries may take.
const LEAST_LIFE: Duration = Duration::from_secs(3);
/// The life of an overheard value that has not yet been polled twice.
const FIRST_LIFE: Duration = Duration::from_secs(60);

/// The time since the machine started. It runs on while the machine sleeps, as values go on ageing.
pub(super) fn uptime() -> Duration {
    let time = clock_gettime(ClockId::CLOCK_BOOTTIME);
    time.expect("Linux always has this clock").into()
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pace {
    /// No reading fails when another control station stops asking, so only age shows that.
    pub(super) is_overheard: bool,
    /// The interval, where the user has given it.
    period: Option<Duration>,
    last_poll: Option<Duration>,
    /// The latest intervals, newest first.
    intervals: [Option<Duration>; 3],
}

impl Pace {
    pub(super) fn polled(period: Duration) -> Self {
        Self {
            period: Some(period),
            ..Self::default()
        }
    }

    pub(super) fn overheard(period: Option<Duration>) -> Self {
        Self {
            is_overheard: true,
            period,
            ..Self::default()
        }
    }

    pub(super) fn note_poll(&mut self, now: Duration) {
        if let Some(last) = self.last_poll.replace(now) {
            self.intervals.rotate_right(1);
            self.intervals[0] = Some(now.saturating_sub(last));
        }
    }

    /// The age at which a reading is stale.
    pub(super) fn life(&self) -> Duration {
        // The middle interval is taken, so that a night's pause does not give a value three nights.
        let mut intervals: Vec<_> = self.intervals.into_iter().flatten().collect();
        intervals.sort_unstable();
        let usual = match intervals[..] {
            [] => FIRST_LIFE / LIFE_IN_INTERVALS,
            [only] => only.min(FIRST_LIFE / LIFE_IN_INTERVALS),
            [shorter, _] => shorter,
            [_, middle, ..] => middle,
        };
        LEAST_LIFE.max(self.period.unwrap_or(usual) * LIFE_IN_INTERVALS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_a_pause_nor_a_retry_changes_an_overheard_values_life() {
        for (polls, life) in [
            (&[0][..], 60),
            (&[0, 2], 6),
            (&[0, 40_000], 60),
            (&[0, 2, 40_000], 6),
            (&[0, 2, 4, 40_000], 6),
            (&[0, 10, 20, 20], 30),
            (&[0, 300, 600], 900),
            (&[0, 0, 0, 0], 3),
        ] {
            let mut pace = Pace::overheard(None);
            for &time in polls {
                pace.note_poll(Duration::from_secs(time));
            }
            assert_eq!(pace.life().as_secs(), life, "{polls:?}");
        }
    }
}
