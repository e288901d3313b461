//! The clock, and a timer finer than epoll's milliseconds.

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use nix::sys::timerfd::{self, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use nix::time::{ClockId, clock_gettime};
use oldwire_engine::Instant;

/// `CLOCK_MONOTONIC`, which the module's timestamps use too.
pub fn now() -> Instant {
    let time = clock_gettime(ClockId::CLOCK_MONOTONIC).expect("Linux always has a monotonic clock");
    // This is called five times a frame, and a `Duration` between would cost more than the call.
    Instant::from_nanos(time.tv_sec() as u64 * 1_000_000_000 + time.tv_nsec() as u64)
}

/// Wakes a mio loop at a deadline.
pub struct Timer {
    fd: TimerFd,
    armed: Option<Instant>,
}

impl Timer {
    /// A timer that raises an event with `token`.
    pub fn new(registry: &Registry, token: Token) -> io::Result<Self> {
        let flags = TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC;
        let fd = TimerFd::new(timerfd::ClockId::CLOCK_MONOTONIC, flags)?;
        registry.register(
            &mut SourceFd(&fd.as_fd().as_raw_fd()),
            token,
            Interest::READABLE,
        )?;
        Ok(Self { fd, armed: None })
    }

    /// Sees to it that the loop wakes by `deadline`, and returns the timeout to poll with.
    ///
    /// A timer that is set too early is left alone: deadlines mostly recede, and one spare wake-up
    /// costs less than a system call for each of them.
    pub fn wake_by(&mut self, deadline: Option<Instant>) -> io::Result<Option<Duration>> {
        let Some(deadline) = deadline else {
            return Ok(None);
        };
        let now = now();
        if deadline <= now {
            return Ok(Some(Duration::ZERO));
        }
        if !self
            .armed
            .is_some_and(|armed| now < armed && armed <= deadline)
        {
            let expiry = Expiration::OneShot((deadline - Instant::ZERO).into());
            self.fd.set(expiry, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
            self.armed = Some(deadline);
        }
        Ok(None)
    }
}
