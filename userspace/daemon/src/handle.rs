//! Talks to a running server from another thread.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use mio::Waker;
use socket2::{Domain, Socket, Type};

pub(crate) enum Command {
    Adopt(String, Socket),
    Stop,
    Reload,
}

/// A way to reach a [`Server`](crate::Server) while it runs.
#[derive(Clone)]
pub struct Handle {
    pub(crate) commands: Sender<Command>,
    pub(crate) waker: Arc<Waker>,
}

impl Handle {
    /// A connection to the line `name`, as if made through its socket. It is closed at once if the
    /// server has no such line, or has stopped.
    pub fn connect(&self, name: &str) -> io::Result<OwnedFd> {
        let (ours, theirs) = Socket::pair(Domain::UNIX, Type::SEQPACKET, None)?;
        self.send(Command::Adopt(name.to_owned(), ours))?;
        Ok(theirs.into())
    }

    /// Has the server finish what is on its lines, and return.
    pub fn stop(&self) -> io::Result<()> {
        self.send(Command::Stop)
    }

    /// Has [`serve`](crate::Server::serve) return [`Reload`](crate::Ending::Reload), as SIGHUP can.
    pub fn reload(&self) -> io::Result<()> {
        self.send(Command::Reload)
    }

    fn send(&self, command: Command) -> io::Result<()> {
        match self.commands.send(command) {
            Ok(()) => self.waker.wake(),
            Err(_) => Ok(()),
        }
    }
}
