//! A connection to one address.

use std::marker::PhantomData;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::time::Duration;
use std::{fmt, io};

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};

use crate::wait::deadline;
use crate::{Call, Connection, Error, Event, Pending, Protocol, Request, Stop, Verb};

/// Whether a line works, as far as an endpoint has read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineState {
    /// It works.
    Up,
    /// It waits for the other end to call; the text says where.
    Waiting(String),
    /// It is lost or cannot be opened; the text says why. The daemon keeps trying.
    Down(String),
}

/// A connection to one address of protocol `P`.
///
/// When it is dropped, the daemon still carries out the sends that were started, and withdraws
/// everything else.
pub struct Endpoint<P> {
    connection: Connection,
    protocol: PhantomData<fn(P)>,
}

impl<P: Protocol> Endpoint<P> {
    /// Connects to `address` on the daemon's line `line`. This needs no answer from the equipment, and
    /// succeeds while the line is down.
    pub fn connect(line: &str, address: &P::Address) -> Result<Self, Error> {
        Self::over(Connection::open(line)?, address)
    }

    /// Binds `connection` to `address`.
    pub fn over(connection: Connection, address: &P::Address) -> Result<Self, Error> {
        Self::bind(connection, format!("{}:{address}", P::NAME))
    }
}

/// The protocol of an endpoint that learns it only as it runs. Its calls are [`Call::raw`].
#[derive(Debug)]
pub enum Untyped {}

impl Endpoint<Untyped> {
    /// Binds `connection` to `address`, which is in the notation of `protocol`.
    pub fn untyped(connection: Connection, protocol: &str, address: &str) -> Result<Self, Error> {
        Self::bind(connection, format!("{protocol}:{address}"))
    }
}

impl<P> Endpoint<P> {
    fn bind(mut connection: Connection, address: String) -> Result<Self, Error> {
        // Binding does nothing to the equipment. So a stop need not learn its outcome, and a job that
        // has been stopped may still make an endpoint for its closing calls.
        connection.closing = connection.is_stopped();
        let id = connection.send(&Request::new(Verb::Connect, address))?;
        let outcome = loop {
            match connection.take_outcome(id) {
                Some(outcome) => break outcome,
                None => connection.read_by(None)?,
            };
        };
        connection.closing = false;
        connection.connected(outcome)?;
        Ok(Self {
            connection,
            protocol: PhantomData,
        })
    }

    /// Has `stop` end this endpoint's waits.
    pub fn set_stop(&mut self, stop: Stop) {
        self.connection.stop = Some(stop);
    }

    /// The stop that ends this endpoint's waits.
    pub fn stop(&self) -> Option<&Stop> {
        self.connection.stop.as_ref()
    }

    /// Runs `calls`, which go out even after a stop: those that end a transmission, release a device
    /// or keep a disc whole. After a stop, one that takes [`Stop::PATIENCE`] is withdrawn in its turn.
    pub fn closing<T>(&mut self, calls: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.connection.closing, true);
        let result = calls(self);
        self.connection.closing = before;
        result
    }

    /// Makes a call and waits for its result.
    pub fn call<T>(&mut self, call: Call<P, T>) -> Result<T, Error> {
        let pending = self.start(call)?;
        self.finish(pending)
    }

    /// Starts a call, waiting if the socket is full. The daemon works on 32 calls of an endpoint at a
    /// time, and reads no further until one of them ends.
    pub fn start<T>(&mut self, call: Call<P, T>) -> Result<Pending<T>, Error> {
        self.connection
            .send(&call.request)
            .map(|id| call.pending(id))
    }

    /// Waits for the result of a call.
    pub fn finish<T>(&mut self, pending: Pending<T>) -> Result<T, Error> {
        pending.resolve(self.connection.wait_outcome(pending.id)?)
    }

    /// Starts a call, or fails with [`Error::WouldBlock`].
    pub fn try_start<T>(&mut self, call: &Call<P, T>) -> Result<Pending<T>, Error> {
        self.connection
            .try_send(&call.request)
            .map(|id| call.pending(id))
    }

    /// Reads all that the daemon has sent, without waiting. What was read before an error can still
    /// be taken.
    pub fn read_ready(&mut self) -> Result<(), Error> {
        self.connection.read_ready()
    }

    /// Waits until a result or an event has been read, for `timeout` or for ever. False if none came.
    /// Take what has been read before each wait.
    ///
    /// After a stop it withdraws the open calls, and fails with [`Error::Stopped`] only when each has
    /// its result.
    pub fn wait_ready(&mut self, timeout: Option<Duration>) -> Result<bool, Error> {
        self.connection.advance(deadline(timeout))
    }

    /// The result of a call, if it has been read. It is given once.
    pub fn take<T>(&mut self, pending: &Pending<T>) -> Option<Result<T, Error>> {
        self.connection
            .take_outcome(pending.id)
            .map(|outcome| pending.resolve(outcome))
    }

    /// Asks the daemon to withdraw a call. The call still gets its result, which says whether that
    /// was in time. Like [`start`](Self::start), this waits if the socket is full.
    pub fn cancel<T>(&mut self, pending: &Pending<T>) -> Result<(), Error> {
        let id = self
            .connection
            .send(&Request::new(Verb::Cancel, []).with_arg(pending.id))?;
        self.connection.forget(id);
        Ok(())
    }

    /// The oldest event that has been read. The latest 1,024 are kept.
    pub fn take_event(&mut self) -> Option<Event> {
        self.connection.take_event()
    }

    /// Waits for an event, for `timeout` or for ever.
    pub fn wait_event(&mut self, timeout: Option<Duration>) -> Result<Option<Event>, Error> {
        self.connection.wait_event(timeout)
    }

    /// Whether the line works, as far as this endpoint has read.
    pub fn line_state(&self) -> LineState {
        self.connection.line_state()
    }

    /// Waits until the line works, for `timeout` or for ever.
    pub fn wait_up(&mut self, timeout: Option<Duration>) -> Result<(), Error> {
        let deadline = deadline(timeout);
        self.read_ready()?;
        while self.connection.line.code != Event::LINE_UP {
            if !self.connection.read_by(deadline)? {
                return Err(Error::LineDown(self.connection.line.note.clone()));
            }
        }
        Ok(())
    }
}

impl<P> AsFd for Endpoint<P> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.connection.as_fd()
    }
}

impl<P> AsRawFd for Endpoint<P> {
    fn as_raw_fd(&self) -> RawFd {
        self.as_fd().as_raw_fd()
    }
}

impl<P> mio::event::Source for Endpoint<P> {
    fn register(
        &mut self,
        registry: &Registry,
        token: Token,
        interest: Interest,
    ) -> io::Result<()> {
        SourceFd(&self.as_raw_fd()).register(registry, token, interest)
    }

    fn reregister(
        &mut self,
        registry: &Registry,
        token: Token,
        interest: Interest,
    ) -> io::Result<()> {
        SourceFd(&self.as_raw_fd()).reregister(registry, token, interest)
    }

    fn deregister(&mut self, registry: &Registry) -> io::Result<()> {
        SourceFd(&self.as_raw_fd()).deregister(registry)
    }
}

impl<P> fmt::Debug for Endpoint<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Endpoint").field(&self.as_raw_fd()).finish()
    }
}
