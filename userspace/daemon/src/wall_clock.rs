//! Ties the lines' clock, which never jumps, to the time of day, which may.

use std::ops::RangeInclusive;
use std::time::{Duration, SystemTime};

use oldwire_capture::Tap;
use oldwire_engine::Instant;
use oldwire_line::now;

/// A smaller difference is no step. Slewing moves both clocks alike, so it makes none at all.
const LEAST_STEP: Duration = Duration::from_millis(1);

/// The bounds of the time since 1970 at which the lines' clock began. They are far apart if this
/// thread was held up between reading the two clocks.
fn bounds() -> RangeInclusive<Duration> {
    let before = now() - Instant::ZERO;
    let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let after = now() - Instant::ZERO;
    wall.saturating_sub(after)..=wall.saturating_sub(before)
}

/// The time since 1970 at which the lines' clock began.
pub(crate) fn origin() -> Duration {
    let width = |bounds: &RangeInclusive<Duration>| *bounds.end() - *bounds.start();
    let closest = std::cmp::min_by_key(bounds(), bounds(), width);
    *closest.start()
}

/// Has `tap` follow the time of day if that has been stepped, or the computer has slept.
pub(crate) fn follow(tap: &mut Tap) {
    let old = tap.origin();
    let bounds = bounds();
    if old + LEAST_STEP >= *bounds.start() && old <= *bounds.end() + LEAST_STEP {
        return;
    }
    let new = origin();
    tap.set_origin(new);
    let way = if new > old { "forward" } else { "back" };
    let seconds = new.abs_diff(old).as_secs_f64();
    tap.note(now(), &format!("the clock was set {way} by {seconds:.3} s"));
}

#[cfg(test)]
mod tests {
    use oldwire_capture::Source;
    use oldwire_x328::{Dialect, Settings};

    use super::*;

    /// The times and texts of what a tap gives, whose origin was `origin` when it noted something.
    fn packets(origin: Duration) -> Vec<(Duration, String)> {
        let config = Settings::new(Dialect::SpiCcp).line();
        let mut tap = Tap::new(Source::new("x328", 0), config, false, origin);
        tap.note(now(), "traffic");
        follow(&mut tap);
        let text = |data: Vec<u8>| String::from_utf8(data).unwrap();
        tap.drain()
            .map(|packet| (packet.time, text(packet.data)))
            .collect()
    }

    #[test]
    fn times_follow_a_step_either_way_and_a_note_tells_of_it() {
        let step = Duration::from_secs(5000);
        for (stale, way) in [(origin() - step, "forward"), (origin() + step, "back")] {
            let packets = packets(stale);
            let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap();
            assert!(packets[0].0.abs_diff(wall) < step / 10);
            assert!(
                packets[1]
                    .1
                    .starts_with(&format!("the clock was set {way} by "))
            );
        }
    }

    #[test]
    fn a_steady_clock_draws_no_note() {
        assert_eq!(packets(origin()).len(), 1);
    }
}
