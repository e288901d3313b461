//! Keeps a real-time thread from taking the whole of a CPU.

use std::time::Duration;

use oldwire_engine::Instant;

/// The most of each [`WINDOW`] that the thread may run for.
pub(super) const SHARE_PERCENT: u32 = 60;
const WINDOW: Duration = Duration::from_millis(100);
const ALLOWANCE: Duration = Duration::from_millis(SHARE_PERCENT as u64);
/// The thread's own clock costs a system call, so it is read no more often than this.
const LEAST_INTERVAL: Duration = Duration::from_millis(1);
/// After so many rests in a row, the clock is too fast for this CPU and will never be clean.
const HOPELESS: u32 = 5;

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Go,
    /// Sleep until then. The edges that are missed meanwhile flag their blocks.
    Rest(Instant),
    /// End the line, and then sleep as for a rest.
    GiveUp(Instant),
}

#[derive(Default)]
pub(super) struct Budget {
    window_ends: Instant,
    /// The thread's CPU time as the window began.
    used_before: Duration,
    /// The allowance cannot have run out before this.
    check_at: Instant,
    rested: bool,
    rests_in_a_row: u32,
}

impl Budget {
    /// `cpu_time` gives all the time that the thread has run for.
    pub(super) fn check(&mut self, now: Instant, cpu_time: impl FnOnce() -> Duration) -> Verdict {
        if now < self.check_at {
            return Verdict::Go;
        }
        let used = cpu_time();
        if now >= self.window_ends {
            if !std::mem::take(&mut self.rested) {
                self.rests_in_a_row = 0;
            }
            self.window_ends = now + WINDOW;
            self.used_before = used;
        }
        let left = ALLOWANCE.saturating_sub(used.saturating_sub(self.used_before));
        if !left.is_zero() {
            self.check_at = self.window_ends.min(now + left.max(LEAST_INTERVAL));
            return Verdict::Go;
        }
        self.rested = true;
        self.rests_in_a_row = self.rests_in_a_row.saturating_add(1);
        match self.rests_in_a_row {
            HOPELESS.. => Verdict::GiveUp(self.window_ends),
            _ => Verdict::Rest(self.window_ends),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs a thread that wants `percent(now)` of the CPU for ten seconds, or until it gives up.
    /// Returns how long it lasted, its CPU time and its rests.
    fn run(percent: impl Fn(Duration) -> u32) -> (Duration, Duration, u32) {
        let step = Duration::from_micros(100);
        let mut budget = Budget::default();
        let mut age = Duration::ZERO;
        let mut used = Duration::ZERO;
        let mut rests = 0;
        while age < Duration::from_secs(10) {
            match budget.check(Instant::ZERO + age, || used) {
                Verdict::Go => {
                    used += step * percent(age) / 100;
                    age += step;
                }
                Verdict::Rest(until) => {
                    age = until - Instant::ZERO;
                    rests += 1;
                }
                Verdict::GiveUp(_) => break,
            }
        }
        (age, used, rests)
    }

    #[test]
    fn a_thread_within_its_share_never_rests() {
        let (age, _, rests) = run(|_| SHARE_PERCENT - 1);
        assert_eq!((age.as_secs(), rests), (10, 0));
    }

    #[test]
    fn a_thread_that_spins_gets_its_share_and_then_gives_up() {
        let (age, used, _) = run(|_| 100);
        assert_eq!((age.as_millis(), used.as_millis()), (460, 300));
    }

    #[test]
    fn bursts_cost_rests_and_do_not_end_the_line() {
        let (age, _, rests) = run(|age| if age.as_millis() % 1000 < 200 { 100 } else { 5 });
        assert_eq!((age.as_secs(), rests), (10, 20));
    }
}
