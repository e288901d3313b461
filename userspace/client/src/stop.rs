//! Asks the work on some connections to end.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::poll::{PollFd, PollFlags};
use nix::sys::eventfd::{EfdFlags, EventFd};

use crate::Error;
use crate::wait::{deadline, poll_by};

/// A request to stop, which any thread or signal handler can make. Clones share it, and it is never
/// taken back.
///
/// Give it to a [`Connection`](crate::Connection::with_stop) or an
/// [`Endpoint`](crate::Endpoint::set_stop). Once it is requested:
///
/// - A wait for a result withdraws every open call, and returns that call's honest outcome. That may
///   still be success. A call that has not ended after [`PATIENCE`](Self::PATIENCE) is unknown.
/// - New calls, and waits for an event or for the line, fail with [`Error::Stopped`].
/// - Calls made within [`Endpoint::closing`](crate::Endpoint::closing) still go out.
///
/// Its descriptor becomes readable when it is requested, and stays so. Do not read it.
#[derive(Clone, Debug)]
pub struct Stop(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    requested: AtomicBool,
    readable: EventFd,
}

impl Stop {
    /// How long a call that is already on the line is waited for after a stop.
    pub const PATIENCE: Duration = Duration::from_secs(3);

    /// A stop that has not been requested.
    pub fn new() -> io::Result<Self> {
        Ok(Self(Arc::new(Shared {
            requested: AtomicBool::new(false),
            readable: EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?,
        })))
    }

    /// Requests the stop. This is safe in a signal handler.
    pub fn request(&self) {
        self.0.requested.store(true, Ordering::SeqCst);
        // This fails only if the counter is full, and then the descriptor is readable already.
        let _ = self.0.readable.write(1);
    }

    /// Whether the stop has been requested.
    pub fn is_requested(&self) -> bool {
        self.0.requested.load(Ordering::SeqCst)
    }

    /// Fails with [`Error::Stopped`] if the stop has been requested.
    pub fn check(&self) -> Result<(), Error> {
        match self.is_requested() {
            true => Err(Error::Stopped),
            false => Ok(()),
        }
    }

    /// Sleeps for `time`, or fails with [`Error::Stopped`] as soon as the stop is requested.
    pub fn sleep(&self, time: Duration) -> Result<(), Error> {
        let deadline = deadline(Some(time));
        let mut files = [PollFd::new(self.as_fd(), PollFlags::POLLIN)];
        while !self.is_requested() && poll_by(&mut files, deadline)? {}
        self.check()
    }
}

impl AsFd for Stop {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.readable.as_fd()
    }
}
