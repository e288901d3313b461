//! The sockets of this process, by descriptor.

use std::collections::BTreeMap;
use std::os::fd::RawFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::errno::Errno;

use crate::failure::{Failure, Result};
use crate::socket::{Inode, Socket};

static SOCKETS: Mutex<BTreeMap<RawFd, Arc<Socket>>> = Mutex::new(BTreeMap::new());

fn sockets() -> MutexGuard<'static, BTreeMap<RawFd, Arc<Socket>>> {
    SOCKETS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn insert(fd: RawFd, socket: Socket) {
    sockets().insert(fd, Arc::new(socket));
}

/// The socket that `fd` is. `inode` is that of the open file: if the program has closed one of our
/// descriptors itself, its number may now be some other file's.
pub(crate) fn find(fd: RawFd, inode: Option<Inode>) -> Result<Arc<Socket>> {
    let found = sockets().get(&fd).cloned();
    match (found, inode) {
        (Some(socket), Some(inode)) if socket.is(inode) => return Ok(socket),
        (Some(_), _) => remove(fd),
        (None, _) => {}
    }
    let errno = inode.map_or(Errno::EBADF, |_| Errno::ENOTSOCK);
    let note = format!("{fd} is not an open descriptor from oldwire_socket()");
    Err(Failure::local(errno, note))
}

pub(crate) fn remove(fd: RawFd) {
    let mut sockets = sockets();
    let socket = sockets.remove(&fd);
    if sockets.is_empty() {
        // An emptied map keeps a node, which a leak checker would report.
        *sockets = BTreeMap::new();
    }
    // Closing a direct line takes a while, for which other threads need not wait.
    drop(sockets);
    drop(socket);
    crate::lines::tidy();
}
