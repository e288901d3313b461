//! The other programs on the machine. What they measure needs the guest's counted clock.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{scope, sleep};
use std::time::Duration;

use oldwire_line::now;

use super::calls;
use crate::raw;
use crate::suite::rig::ms;

pub const NOBODY: u32 = 65534;
/// The percentage of the CPU that no user of a line may take from other programs.
pub const LEAST_SHARE: u128 = 80;
/// A share is measured for so long.
pub const SHARE_WINDOW: Duration = Duration::from_millis(150);

/// Does `work` in a thread that has no privileges.
pub fn as_user<T: Send>(group: u32, work: impl FnOnce() -> T + Send) -> T {
    scope(|threads| {
        let user = threads.spawn(|| {
            calls::become_user(NOBODY, group);
            work()
        });
        user.join().unwrap()
    })
}

/// How many rounds of a loop this thread gets through in a second, if it tries for `length`.
/// Unlike its CPU time, that leaves out interrupts.
fn speed(length: Duration) -> u128 {
    let began = now();
    let mut rounds = 0;
    while now() < began + length {
        for step in 0..2000 {
            black_box(step);
        }
        rounds += 1;
    }
    rounds * 1_000_000 / (now() - began).as_micros()
}

/// An ordinary program that wants all of the CPU.
pub struct Bystander {
    idle_speed: u128,
}

impl Bystander {
    /// The machine should be idle. The best of a few tries is taken for that.
    pub fn new() -> Self {
        let idle_speed = (0..5).map(|_| speed(ms(20))).max().unwrap();
        Self { idle_speed }
    }

    /// The percentage of the CPU that it gets.
    pub fn share(&self) -> u128 {
        100 * speed(SHARE_WINDOW) / self.idle_speed
    }
}

/// Does `work` beside a thread that does `step` over and over.
pub fn beside<T>(mut step: impl FnMut() + Send, work: impl FnOnce() -> T) -> T {
    /// Stops the thread even if `work` panics.
    struct Done<'a>(&'a AtomicBool);
    impl Drop for Done<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }

    let done = AtomicBool::new(false);
    scope(|threads| {
        threads.spawn(|| {
            while !done.load(Relaxed) {
                step();
            }
        });
        let _done = Done(&done);
        work()
    })
}

/// One turn of a real-time program of the lowest priority, which keeps every ordinary worker from
/// running for 5 ms.
pub fn real_time_burst() {
    // It leaves the thread at that priority.
    raw::hogging(|| {});
    speed(ms(5));
    sleep(ms(5));
}
