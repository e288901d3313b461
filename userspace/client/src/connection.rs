//! Packets to and from a line's socket.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags};
use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockType, UnixAddr};
use oldwire_packet::{Incoming, MAX_PACKET, Malformed};

use crate::wait::{deadline, poll_by};
use crate::{Cause, Error, Event, LineState, MAX_DATA, Outcome, Request, Stop, Verb, socket_path};

/// Events kept for an application that does not take them. Beyond that the oldest are dropped.
const MAX_EVENTS: usize = 1024;

/// A request whose outcome has not been taken.
enum Slot {
    Open,
    /// It is being withdrawn because of a stop, and is waited for until this time.
    Withdrawn(Instant),
    Ended(Outcome),
}

/// A connection to a line that is not yet bound to an address.
pub struct Connection {
    socket: OwnedFd,
    buffer: Box<[u8]>,
    last_id: u32,
    /// Each open request, and its outcome once that has come.
    outcomes: BTreeMap<u32, Slot>,
    events: VecDeque<Event>,
    events_lost: u32,
    /// The latest `LINE_UP` or `LINE_DOWN`.
    pub(crate) line: Event,
    pub(crate) stop: Option<Stop>,
    /// The calls being made are a job's closing ones, which a stop lets through.
    pub(crate) closing: bool,
    /// The server of a direct line, which must outlive the socket.
    _server: Option<Arc<dyn Send + Sync + RefUnwindSafe>>,
}

impl Connection {
    /// Connects to the daemon's line `line`, which [`socket_path`] finds.
    pub fn open(line: &str) -> Result<Self, Error> {
        let path = socket_path(line);
        let connect = || {
            let socket = socket::socket(
                AddressFamily::Unix,
                SockType::SeqPacket,
                SockFlag::SOCK_CLOEXEC,
                None,
            )?;
            socket::connect(socket.as_raw_fd(), &UnixAddr::new(&path)?).map(|()| socket)
        };
        connect().map(Self::from).map_err(|errno| Error::Connect {
            error: errno.into(),
            path,
        })
    }

    /// Has `stop` end this connection's waits.
    #[must_use]
    pub fn with_stop(self, stop: Stop) -> Self {
        let stop = Some(stop);
        Self { stop, ..self }
    }

    #[cfg(feature = "direct")]
    pub(crate) fn keeping(self, server: Arc<dyn Send + Sync + RefUnwindSafe>) -> Self {
        let _server = Some(server);
        Self { _server, ..self }
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(Stop::is_requested)
    }

    fn check_stop(&self) -> Result<(), Error> {
        match self.is_stopped() && !self.closing {
            true => Err(Error::Stopped),
            false => Ok(()),
        }
    }

    /// Makes a request of the daemon itself, and waits for its outcome, whatever that is.
    pub fn request(&mut self, request: &Request) -> Result<Outcome, Error> {
        let id = self.send(request)?;
        self.wait_outcome(id)
    }

    /// Waits for an event, for `timeout` or for ever.
    pub fn wait_event(&mut self, timeout: Option<Duration>) -> Result<Option<Event>, Error> {
        let deadline = deadline(timeout);
        loop {
            let event = self.take_event();
            if event.is_some() || !self.read_by(deadline)? {
                return Ok(event);
            }
        }
    }

    /// Sends a request, reading meanwhile so that neither side can wait for the other.
    pub(crate) fn send(&mut self, request: &Request) -> Result<u32, Error> {
        let mut give_up = None;
        loop {
            match self.try_send(request) {
                Err(Error::WouldBlock) => {}
                result => return result,
            }
            if self.is_stopped() {
                give_up.get_or_insert_with(|| Instant::now() + Stop::PATIENCE);
                if request.verb != Verb::Cancel {
                    self.check_stop()?;
                }
            }
            let events = PollFlags::POLLIN | PollFlags::POLLOUT;
            if !self.wait(events, give_up, give_up.is_none())? {
                return Err(Error::Stopped);
            }
            self.read_ready()?;
        }
    }

    /// The id for `request`, which stays free until it is [`opened`](Self::opened).
    pub(crate) fn next_id(&self, request: &Request) -> Result<u32, Error> {
        if request.data.len() > MAX_DATA {
            return Err(Error::TooLong);
        }
        // The daemon turns a client away with an outcome of id 0.
        let mut ids = (1..).map(|step| self.last_id.wrapping_add(step));
        Ok(ids
            .find(|id| *id != 0 && !self.outcomes.contains_key(id))
            .unwrap_or(1))
    }

    /// Keeps the outcome of `id` when it comes.
    pub(crate) fn opened(&mut self, id: u32) {
        self.last_id = id;
        self.outcomes.insert(id, Slot::Open);
    }

    pub(crate) fn try_send(&mut self, request: &Request) -> Result<u32, Error> {
        if request.verb != Verb::Cancel {
            self.check_stop()?;
        }
        let id = self.next_id(request)?;
        let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
        match socket::send(self.socket.as_raw_fd(), &request.encode(id), flags) {
            Ok(_) => {}
            Err(Errno::EAGAIN | Errno::EINTR) => return Err(Error::WouldBlock),
            Err(Errno::EPIPE | Errno::ECONNRESET) => {
                return self.read_ready().and(Err(Error::Closed));
            }
            Err(errno) => return Err(Error::Io(errno.into())),
        }
        self.opened(id);
        Ok(id)
    }

    /// Drops the outcome of `id`, now or when it comes.
    pub(crate) fn forget(&mut self, id: u32) {
        self.outcomes.remove(&id);
    }

    pub(crate) fn read_ready(&mut self) -> Result<(), Error> {
        while self.read(MsgFlags::MSG_DONTWAIT)? {}
        Ok(())
    }

    /// Reads and files one packet. False if none was there.
    fn read(&mut self, flags: MsgFlags) -> Result<bool, Error> {
        let len = match socket::recv(self.socket.as_raw_fd(), &mut self.buffer, flags) {
            Ok(0) => return Err(Error::Closed),
            Ok(len) => len,
            Err(Errno::EAGAIN) => return Ok(false),
            // A reset is reported once, ahead of the packets that were sent before it.
            Err(Errno::EINTR | Errno::ECONNRESET) => return Ok(true),
            Err(errno) => return Err(Error::Io(errno.into())),
        };
        self.file(Incoming::parse(&self.buffer[..len]))?;
        Ok(true)
    }

    /// Keeps an outcome or an event until it is taken.
    pub(crate) fn file(&mut self, packet: Result<Incoming, Malformed>) -> Result<(), Error> {
        match packet.map_err(|error| Error::BadAnswer(error.to_string()))? {
            Incoming::Outcome(0, refusal) => return Err(Error::Failed(refusal)),
            Incoming::Outcome(id, outcome) => {
                self.outcomes
                    .entry(id)
                    .and_modify(|slot| *slot = Slot::Ended(outcome));
            }
            Incoming::Event(event) => self.file_event(event),
            _ => {}
        }
        Ok(())
    }

    /// Takes the outcome of the request that binds this connection to an address.
    pub(crate) fn connected(&mut self, outcome: Outcome) -> Result<(), Error> {
        if !outcome.is_delivered() {
            return Err(Error::Failed(outcome));
        }
        if outcome.arg != 0 {
            self.line = Event::new(Event::LINE_DOWN)
                .with_arg(outcome.arg)
                .with_note(outcome.note);
        }
        Ok(())
    }

    pub(crate) fn line_state(&self) -> LineState {
        match &self.line {
            event if event.code == Event::LINE_UP => LineState::Up,
            event if event.arg == Event::WAITING => LineState::Waiting(event.note.clone()),
            event => LineState::Down(event.note.clone()),
        }
    }

    fn file_event(&mut self, event: Event) {
        if matches!(event.code, Event::LINE_UP | Event::LINE_DOWN) {
            self.line = event.clone();
        }
        if self.events.len() == MAX_EVENTS {
            self.events.pop_front();
            self.events_lost = self.events_lost.saturating_add(1);
        }
        self.events.push_back(event);
    }

    pub(crate) fn take_outcome(&mut self, id: u32) -> Option<Outcome> {
        match self.outcomes.remove(&id)? {
            Slot::Ended(outcome) => Some(outcome),
            open => {
                self.outcomes.insert(id, open);
                None
            }
        }
    }

    pub(crate) fn wait_outcome(&mut self, id: u32) -> Result<Outcome, Error> {
        while self.outcomes.contains_key(&id) {
            if let Some(outcome) = self.take_outcome(id) {
                return Ok(outcome);
            }
            self.advance(None)?;
        }
        Err(Error::BadAnswer(
            "the call is not open on this endpoint".into(),
        ))
    }

    pub(crate) fn take_event(&mut self) -> Option<Event> {
        match std::mem::take(&mut self.events_lost) {
            0 => self.events.pop_front(),
            lost => Some(Event::new(Event::EVENTS_LOST).with_arg(lost)),
        }
    }

    /// Waits for a packet and files it. False if the deadline came first. A stop is an error.
    pub(crate) fn read_by(&mut self, deadline: Option<Instant>) -> Result<bool, Error> {
        // A closing wait that a stop finds or overtakes has its own limit.
        let mut give_up = None;
        // With nothing else to watch the read itself can wait, unless the socket is non-blocking.
        let flags = match deadline.is_some() || self.stop.is_some() {
            true => MsgFlags::MSG_DONTWAIT,
            false => MsgFlags::empty(),
        };
        loop {
            if self.is_stopped() {
                self.check_stop()?;
                give_up.get_or_insert_with(|| Instant::now() + Stop::PATIENCE);
            }
            if self.read(flags)? {
                return Ok(true);
            }
            let until = deadline.into_iter().chain(give_up).min();
            if !self.wait(PollFlags::POLLIN, until, give_up.is_none())? {
                return match until == deadline {
                    true => Ok(false),
                    false => Err(Error::Stopped),
                };
            }
        }
    }

    /// As [`read_by`](Self::read_by), but after a stop it first brings the open requests to an end.
    pub(crate) fn advance(&mut self, deadline: Option<Instant>) -> Result<bool, Error> {
        match self.read_by(deadline) {
            Err(Error::Stopped) => {}
            result => return result,
        }
        self.withdraw_all()?;
        let limits = self.outcomes.values().filter_map(|slot| match slot {
            Slot::Withdrawn(limit) => Some(*limit),
            _ => None,
        });
        let limit = limits.min().ok_or(Error::Stopped)?;
        let until = deadline.map_or(limit, |deadline| deadline.min(limit));
        while !self.read(MsgFlags::MSG_DONTWAIT)? {
            if !self.wait(PollFlags::POLLIN, Some(until), false)? {
                return Ok(self.give_up_overdue());
            }
        }
        Ok(true)
    }

    /// Asks the daemon to withdraw each open request.
    fn withdraw_all(&mut self) -> Result<(), Error> {
        let limit = Instant::now() + Stop::PATIENCE;
        let mut ids = Vec::new();
        for (id, slot) in &mut self.outcomes {
            if matches!(slot, Slot::Open) {
                *slot = Slot::Withdrawn(limit);
                ids.push(*id);
            }
        }
        // The newest goes first, lest withdrawing an older one should start it. Ids wrap round.
        ids.sort_by_key(|id| self.last_id.wrapping_sub(*id));
        for id in ids {
            match self.try_send(&Request::new(Verb::Cancel, []).with_arg(id)) {
                Ok(cancel) => self.forget(cancel),
                // The reads that follow find what became of the rest, or give up on them.
                Err(Error::WouldBlock | Error::Closed) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Ends each request that has outlasted its withdrawal. False if there is none.
    fn give_up_overdue(&mut self) -> bool {
        const NOTE: &str =
            "it was already on the line when it was stopped, and may still take effect";
        let now = Instant::now();
        let mut any = false;
        for slot in self.outcomes.values_mut() {
            if matches!(slot, Slot::Withdrawn(limit) if *limit <= now) {
                *slot = Slot::Ended(Outcome::unknown(Cause::CANCELLED, NOTE));
                any = true;
            }
        }
        any
    }

    /// Waits for the socket, and for the stop too if `or_stop`. False once the deadline has passed.
    fn wait(
        &self,
        events: PollFlags,
        deadline: Option<Instant>,
        or_stop: bool,
    ) -> io::Result<bool> {
        let socket = PollFd::new(self.socket.as_fd(), events);
        match &self.stop {
            Some(stop) if or_stop => {
                let stop = PollFd::new(stop.as_fd(), PollFlags::POLLIN);
                poll_by(&mut [socket, stop], deadline)
            }
            _ => poll_by(&mut [socket], deadline),
        }
    }
}

impl From<OwnedFd> for Connection {
    /// Takes over a `SOCK_SEQPACKET` socket that is connected to a line.
    fn from(socket: OwnedFd) -> Self {
        Self {
            socket,
            buffer: vec![0; MAX_PACKET].into(),
            last_id: 0,
            outcomes: BTreeMap::new(),
            events: VecDeque::new(),
            events_lost: 0,
            line: Event::new(Event::LINE_UP),
            stop: None,
            closing: false,
            _server: None,
        }
    }
}

impl AsFd for Connection {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Connection").field(&self.socket).finish()
    }
}
