//! The operations of a socket, and how threads wait on one.

use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, RwLock};
use std::time::Duration;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockType, UnixAddr};
use nix::sys::stat::fstat;
use oldwire_client::{Endpoint, Error, Event, LineState, Outcome, Request, socket_path};

use crate::failure::{Failure, Result};
use crate::lines;
use crate::state::{Slot, State};

/// What tells one open socket from every other file.
pub(crate) type Inode = (libc::dev_t, libc::ino_t);

pub(crate) fn inode(stat: libc::stat) -> Inode {
    (stat.st_dev, stat.st_ino)
}

pub(crate) struct Socket {
    protocol: String,
    read_ahead: bool,
    /// The program's socket under a number of our own, which it cannot close by mistake.
    fd: RwLock<OwnedFd>,
    state: OnceLock<Mutex<State>>,
    /// Signalled when the thread that watches the socket has stopped.
    turn: Condvar,
    /// Its line, if `oldwire_open` gave it one. This is dropped last, once the socket has closed.
    _line: Option<Arc<lines::Shared>>,
}

type Guard<'a> = MutexGuard<'a, State>;

fn unconnected(nonblocking: bool) -> nix::Result<OwnedFd> {
    let mut flags = SockFlag::SOCK_CLOEXEC;
    flags.set(SockFlag::SOCK_NONBLOCK, nonblocking);
    socket::socket(AddressFamily::Unix, SockType::SeqPacket, flags, None)
}

fn is_nonblocking(fd: &OwnedFd) -> bool {
    fcntl(fd, FcntlArg::F_GETFL).is_ok_and(|flags| flags & OFlag::O_NONBLOCK.bits() != 0)
}

impl Socket {
    /// A socket, and the program's descriptor for it.
    pub(crate) fn new(protocol: &str, nonblocking: bool, ahead: bool) -> Result<(Self, OwnedFd)> {
        let theirs = unconnected(nonblocking)?;
        let socket = Self {
            protocol: protocol.to_owned(),
            read_ahead: ahead,
            fd: theirs.try_clone()?.into(),
            state: OnceLock::new(),
            turn: Condvar::new(),
            _line: None,
        };
        Ok((socket, theirs))
    }

    /// A socket that is connected to `address` on `line`, and the program's descriptor for it.
    pub(crate) fn on(
        line: Arc<lines::Shared>,
        address: &str,
        nonblocking: bool,
        ahead: bool,
    ) -> Result<(Self, OwnedFd)> {
        let mut endpoint = Endpoint::untyped(line.line.connection()?, &line.protocol, address)?;
        // The program may have other things to do until a caller comes.
        if !matches!(endpoint.line_state(), LineState::Waiting(_)) {
            line.line.wait_up(&mut endpoint)?;
        }
        let theirs = endpoint.as_fd().try_clone_to_owned()?;
        if nonblocking {
            fcntl(&theirs, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        }
        let mut state = State::new(endpoint);
        state.read_ahead = ahead;
        state.settle();
        let socket = Self {
            protocol: line.protocol.clone(),
            read_ahead: ahead,
            fd: theirs.try_clone()?.into(),
            state: Mutex::new(state).into(),
            turn: Condvar::new(),
            _line: Some(line),
        };
        Ok((socket, theirs))
    }

    fn with_fd<T>(&self, use_it: impl FnOnce(&OwnedFd) -> T) -> T {
        use_it(&self.fd.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn is(&self, other: Inode) -> bool {
        self.with_fd(|fd| fstat(fd).map(inode) == Ok(other))
    }

    /// A socket cannot be disconnected. So if the daemon refuses the address, `replace` is to put a
    /// new one under the program's descriptor, with which it can try again.
    pub(crate) fn connect(
        &self,
        line: &str,
        address: &str,
        replace: impl FnOnce(&OwnedFd) -> nix::Result<()>,
    ) -> Result<()> {
        let connected = || Failure::local(Errno::EISCONN, "the socket is connected; open another");
        if self.state.get().is_some() {
            return Err(connected());
        }
        let mut fd = self.fd.write().unwrap_or_else(PoisonError::into_inner);
        let (ours, path) = (fd.try_clone()?, socket_path(line));
        UnixAddr::new(&path)
            .and_then(|place| socket::connect(fd.as_raw_fd(), &place))
            .map_err(|errno| Error::Connect {
                path,
                error: errno.into(),
            })?;
        let mut state = match Endpoint::untyped(ours.into(), &self.protocol, address) {
            Ok(endpoint) => State::new(endpoint),
            Err(error) => {
                let fresh = unconnected(is_nonblocking(&fd))?;
                replace(&fresh)?;
                *fd = fresh;
                return Err(error.into());
            }
        };
        state.read_ahead = self.read_ahead;
        state.settle();
        self.state.set(state.into()).map_err(|_| connected())
    }

    fn lock(&self) -> Result<Guard<'_>> {
        let unconnected = || Failure::local(Errno::ENOTCONN, "call oldwire_connect() first");
        let state = self.state.get().ok_or_else(unconnected)?;
        Ok(state.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn blocks(&self, dont_wait: bool) -> bool {
        !dont_wait && !self.with_fd(is_nonblocking)
    }

    /// Gives what `find` finds. Until it finds something this waits, or fails with `EAGAIN`.
    fn until<T>(
        &self,
        wait: bool,
        mut find: impl FnMut(&mut State) -> Option<Result<T>>,
    ) -> Result<T> {
        let mut state = self.lock()?;
        let result = loop {
            state.read();
            if let Some(result) = find(&mut state) {
                break result;
            } else if state.gone {
                break Err(Failure::daemon_gone());
            } else if !wait {
                break Err(Errno::EAGAIN.into());
            } else if state.watched {
                state = self
                    .turn
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            state.watched = true;
            drop(state);
            let woken = self.with_fd(watch);
            state = self.lock()?;
            state.watched = false;
            self.turn.notify_all();
            if let Err(errno) = woken {
                break Err(errno.into());
            }
        };
        state.settle();
        result
    }

    /// A send, or any other request but the plain receive.
    pub(crate) fn call(&self, request: &Request, dont_wait: bool) -> Result<Outcome> {
        if !self.blocks(dont_wait) {
            let mut state = self.lock()?;
            if !state.started.is_empty() {
                let note =
                    "an earlier request is in progress; take its outcome with OLDWIRE_FINISH";
                return Err(Failure::local(Errno::EALREADY, note));
            }
            state.started = Slot::Open(state.start(request.clone())?);
            return Err(Failure::in_progress());
        }
        let pending = loop {
            let started = self.lock()?.start(request.clone());
            match started {
                Err(failure) if failure.errno == Errno::EAGAIN => {
                    self.with_fd(|fd| wait_for(fd, PollFlags::POLLOUT))?;
                }
                started => break started?,
            }
        };
        let mut interrupted = false;
        loop {
            match self.until(true, |state| state.result(&pending).map(Ok)) {
                Ok(Err(mut failure)) if interrupted && failure.errno == Errno::ECANCELED => {
                    failure.errno = Errno::EINTR;
                    return Err(failure);
                }
                Ok(result) => return result,
                // Programs repeat a call after EINTR, so that may be given only if it had no effect.
                Err(_) if !interrupted => drop(self.lock()?.endpoint.cancel(&pending)),
                Err(_) => {}
            }
            interrupted = true;
        }
    }

    pub(crate) fn finish(&self) -> Result<Outcome> {
        let find = |state: &mut State| match &mut state.started {
            Slot::Empty => Some(Err(Failure::local(Errno::ENOMSG, "nothing is in progress"))),
            slot => slot.take(),
        };
        loop {
            match self.until(self.blocks(false), find) {
                Err(failure) if failure.errno == Errno::EINTR => {}
                Err(failure) if failure.errno == Errno::EAGAIN => break Err(Failure::in_progress()),
                result => break result,
            }
        }
    }

    /// The next message, or its first `size` bytes.
    pub(crate) fn receive(&self, size: usize, dont_wait: bool) -> Result<Outcome> {
        self.until(self.blocks(dont_wait), |state| {
            let Some(result) = state.input.take() else {
                return state.ask().err().map(Err);
            };
            Some(result.map(|mut message| {
                if message.data.len() > size {
                    let rest = message.data.split_off(size);
                    state.input = Slot::Ended(Ok(message.clone().with_data(rest)));
                    message.more = true;
                }
                message
            }))
        })
    }

    pub(crate) fn next_event(&self) -> Result<Event> {
        self.until(self.blocks(false), |state| {
            state.endpoint.take_event().map(Ok)
        })
    }

    /// The line's state as `arg`, with the reason as the note.
    pub(crate) fn line(&self) -> Result<Outcome> {
        let (arg, note) = match self.until(false, |state| {
            (!state.gone).then(|| Ok(state.endpoint.line_state()))
        })? {
            LineState::Up => (0, String::new()),
            LineState::Waiting(reason) => (Event::WAITING, reason),
            LineState::Down(reason) => (Event::FAILED, reason),
            _ => (Event::FAILED, String::new()),
        };
        let mut outcome = Outcome::delivered().with_arg(arg);
        outcome.note = note;
        Ok(outcome)
    }

    pub(crate) fn withdraw(&self) -> Result<()> {
        self.lock().map(|mut state| state.withdraw())
    }

    pub(crate) fn set_timeout(&self, timeout: Option<Duration>) -> Result<()> {
        self.lock().map(|mut state| state.timeout = timeout)
    }
}

/// Waits for a packet. A read does so, not `poll`, since only a read honours `SA_RESTART`.
fn watch(fd: &OwnedFd) -> nix::Result<()> {
    match socket::recv(fd.as_raw_fd(), &mut [0], MsgFlags::MSG_PEEK) {
        Err(Errno::EINTR) => Err(Errno::EINTR),
        Err(Errno::EAGAIN) => wait_for(fd, PollFlags::POLLIN),
        // The read that follows finds any other fault.
        _ => Ok(()),
    }
}

fn wait_for(fd: &OwnedFd, events: PollFlags) -> nix::Result<()> {
    poll(&mut [PollFd::new(fd.as_fd(), events)], PollTimeout::NONE).map(drop)
}
