//! Waits on descriptors, with deadlines.

use std::io;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::poll::{PollFd, PollTimeout, poll};

pub(crate) fn deadline(timeout: Option<Duration>) -> Option<Instant> {
    timeout.and_then(|timeout| Instant::now().checked_add(timeout))
}

/// Waits for any of `files`. False once the deadline has passed; true may be a false alarm.
pub(crate) fn poll_by(files: &mut [PollFd<'_>], deadline: Option<Instant>) -> io::Result<bool> {
    let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let millis = left.map(|left| {
        PollTimeout::try_from(left.as_micros().div_ceil(1000)).unwrap_or(PollTimeout::MAX)
    });
    match poll(files, millis.unwrap_or(PollTimeout::NONE)) {
        Ok(0) => Ok(deadline.is_none_or(|deadline| Instant::now() < deadline)),
        Ok(_) | Err(Errno::EINTR) => Ok(true),
        Err(errno) => Err(errno.into()),
    }
}
