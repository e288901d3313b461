//! The one ioctl that the daemon makes itself.

#![allow(unsafe_code)]

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};

use nix::libc;

// SIOCOUTQ has the number of TIOCOUTQ on every architecture.
nix::ioctl_read_bad!(siocoutq, libc::TIOCOUTQ, libc::c_int);

/// The kernel memory that a Unix socket's packets take until its peer has read them.
pub(crate) fn unread_memory(socket: BorrowedFd<'_>) -> io::Result<usize> {
    let mut bytes: libc::c_int = 0;
    // SAFETY: the descriptor is open, and the request writes one int, to `bytes`.
    unsafe { siocoutq(socket.as_raw_fd(), &mut bytes) }?;
    usize::try_from(bytes).map_err(io::Error::other)
}
