//! Accepts one TCP peer at a time, and turns away whoever calls meanwhile.
//!
//! A caller that was left in the listener's backlog would seem to itself to be connected. It would
//! send, give up and go, and its bytes would be acted on whenever the first peer left.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::time::Duration;

use mio::net::{TcpListener, TcpStream};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use oldwire_engine::Instant;
use socket2::{SockRef, TcpKeepalive};

use super::dial::tune;
use crate::watch::{Role, or_blocked};
use crate::{Error, HostPort, Watch};

/// How long a second caller is kept, unread, in case the first peer is just leaving: a peer that
/// reconnects may be heard to call before it is heard to close.
const GRACE: Duration = Duration::from_millis(200);
/// Callers after which a flood of them gives way to the line's traffic.
const CALLS_A_TURN: usize = 16;
/// Once somebody else wants the line, a silent peer is asked this often whether it is still there.
/// One that has restarted says no at once.
const PROBE: Duration = Duration::from_secs(2);
/// From then on, how long it may leave those questions, or data, unacknowledged.
const VANISHED: Duration = Duration::from_secs(30);
/// At most this many callers are logged one by one in each period. The rest are counted.
const LOGGED: u64 = 3;
const LOG_PERIOD: Duration = Duration::from_secs(60);

/// A caller that has been accepted, and not yet read.
struct Call {
    stream: TcpStream,
    from: SocketAddr,
    /// When it is turned away. `None` if the peer had gone before it called.
    until: Option<Instant>,
}

/// Listens for a peer.
pub(super) struct Answerer {
    pub(super) address: HostPort,
    listener: TcpListener,
    watch: Watch,
    /// The backlog may hold a caller.
    called: bool,
    /// The backlog may hold one that called while the line was taken.
    behind: bool,
    waiting: Option<Call>,
    due: Option<Instant>,
    /// When the log's period ends, and the callers that have been turned away in it.
    period: Option<(Instant, u64)>,
}

impl Answerer {
    pub(super) fn bind(address: &HostPort, watch: Watch) -> Result<Self, Error> {
        let bind = || {
            let listener = std::net::TcpListener::bind(&address.look_up()?[..])?;
            listener.set_nonblocking(true)?;
            watch.add(&listener, Role::Listener)?;
            Ok(TcpListener::from_std(listener))
        };
        let listener = bind().map_err(|error| Error::Listen {
            address: address.to_string(),
            error,
        })?;
        Ok(Self {
            address: address.clone(),
            listener,
            watch,
            called: true,
            behind: false,
            waiting: None,
            due: None,
            period: None,
        })
    }

    /// The listener has had an event.
    pub(super) fn ready(&mut self) {
        self.called = true;
    }

    /// Whether [`answer`](Self::answer) may find a caller.
    pub(super) fn is_called(&self) -> bool {
        self.called || self.waiting.is_some()
    }

    /// Takes the next peer, for a line that has none.
    pub(super) fn answer(&mut self, now: Instant) -> io::Result<Option<TcpStream>> {
        loop {
            let (stream, from, was_second) = match self.waiting.take() {
                Some(call) => (call.stream, call.from, call.until.is_some()),
                None => match self.accept()? {
                    Some((stream, from)) => (stream, from, self.behind),
                    None => return Ok(None),
                },
            };
            // It has given up, so it would never learn what its bytes had done.
            if was_second && has_gone(&stream) {
                self.log(now, from);
                continue;
            }
            tune(&stream)?;
            self.watch.add(&stream, Role::Data)?;
            return Ok(Some(stream));
        }
    }

    /// Turns callers away while `peer` has the line. Call it after each event, and at the deadline.
    pub(super) fn guard(&mut self, now: Instant, peer: &TcpStream) {
        if !self.called && !now.reached(self.due) {
            return;
        }
        self.end_period(now);
        // Whoever calls after the peer has gone is its successor, and waits until it has been read.
        let mut again = None;
        if !has_gone(peer) {
            if let Some(call) = self.waiting.take_if(|call| now.reached(call.until)) {
                self.log(now, call.from);
            }
            again = self.screen(now, peer);
            let grace = self.waiting.as_ref().and_then(|call| call.until);
            again = Instant::earliest(again, grace);
        }
        let unlogged = self.period.filter(|&(_, count)| count > LOGGED);
        self.due = Instant::earliest(again, unlogged.map(|(end, _)| end));
    }

    /// When [`guard`](Self::guard) is next due.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.due
    }

    /// Empties the backlog. If that is not finished, says when to go on.
    fn screen(&mut self, now: Instant, peer: &TcpStream) -> Option<Instant> {
        for _ in 0..CALLS_A_TURN {
            let (stream, from) = match self.accept() {
                Ok(Some(caller)) => caller,
                Ok(None) => return None,
                // Perhaps there are no descriptors left. That is no reason to drop the peer.
                Err(_) => {
                    self.behind = true;
                    return Some(now + GRACE);
                }
            };
            // The peer may have closed and called again since it was last looked at.
            let is_successor = has_gone(peer);
            if !is_successor && self.waiting.is_some() {
                self.log(now, from);
                continue;
            }
            let call = Call {
                stream,
                from,
                until: (!is_successor).then_some(now + GRACE),
            };
            if let Some(earlier) = self.waiting.replace(call) {
                self.log(now, earlier.from);
            }
            if is_successor {
                return None;
            }
            // A peer whose socket takes no options is about to be found gone anyway.
            let _ = question(peer);
        }
        self.behind = true;
        Some(now)
    }

    fn accept(&mut self) -> io::Result<Option<(TcpStream, SocketAddr)>> {
        let caller = loop {
            match or_blocked(self.listener.accept()) {
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                result => break result?,
            }
        };
        if caller.is_none() {
            self.called = false;
            self.behind = false;
        }
        Ok(caller)
    }

    /// Tells of a caller that is being closed unread.
    fn log(&mut self, now: Instant, from: SocketAddr) {
        self.end_period(now);
        let (_, count) = self.period.get_or_insert((now + LOG_PERIOD, 0));
        *count += 1;
        if *count <= LOGGED {
            tracing::warn!(
                "{}: a second caller, {from}, was turned away unread; a line has one peer at a time",
                self.address
            );
        }
    }

    fn end_period(&mut self, now: Instant) {
        if let Some((_, count)) = self.period.take_if(|(end, _)| now >= *end)
            && count > LOGGED
        {
            let more = count - LOGGED;
            tracing::warn!("{}: {more} more caller(s) were turned away", self.address);
        }
    }
}

impl Drop for Answerer {
    fn drop(&mut self) {
        if let Some((end, _)) = self.period {
            self.end_period(end);
        }
    }
}

/// Whether the other end has closed or reset `stream`, even if some of its data is still unread.
pub(super) fn has_gone(stream: &TcpStream) -> bool {
    let closed = PollFlags::from_bits_retain(libc::POLLRDHUP);
    let mut fds = [PollFd::new(stream.as_fd(), closed)];
    poll(&mut fds, PollTimeout::ZERO).is_ok_and(|ready| ready > 0)
}

/// Has TCP find out soon whether `peer` has vanished without closing, as in a power cut.
fn question(peer: &TcpStream) -> io::Result<()> {
    let socket = SockRef::from(peer);
    socket.set_tcp_user_timeout(Some(VANISHED))?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(PROBE).with_interval(PROBE))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use mio::{Poll, Token};

    use super::*;

    /// An answerer on a port of its own, with a peer at both of its ends.
    fn taken() -> io::Result<(Answerer, TcpStream, std::net::TcpStream, Poll)> {
        let poll = Poll::new()?;
        let watch = Watch::new(Arc::new(poll.registry().try_clone()?), Token(0));
        let address = HostPort {
            host: "127.0.0.1".into(),
            port: 0,
        };
        let mut answerer = Answerer::bind(&address, watch).map_err(io::Error::other)?;
        let theirs = call(&mut answerer)?;
        let ours = answerer.answer(Instant::ZERO)?.expect("it has called");
        Ok((answerer, ours, theirs, poll))
    }

    fn call(answerer: &mut Answerer) -> io::Result<std::net::TcpStream> {
        let stream = std::net::TcpStream::connect(answerer.listener.local_addr()?)?;
        let mut fds = [PollFd::new(answerer.listener.as_fd(), PollFlags::POLLIN)];
        poll(&mut fds, PollTimeout::NONE)?;
        answerer.ready();
        Ok(stream)
    }

    fn until_gone(stream: &TcpStream) {
        while !has_gone(stream) {
            std::thread::yield_now();
        }
    }

    #[test]
    fn a_caller_that_overlaps_the_peer_gets_in_only_if_it_is_still_there() -> io::Result<()> {
        for stays in [true, false] {
            let (mut answerer, ours, first, _poll) = taken()?;
            let second = call(&mut answerer)?;
            answerer.guard(Instant::ZERO, &ours);
            assert_eq!(answerer.deadline(), Some(Instant::ZERO + GRACE));
            let _second = stays.then_some(second);
            if !stays {
                until_gone(&answerer.waiting.as_ref().expect("it waits").stream);
            }
            drop(first);
            until_gone(&ours);
            answerer.guard(Instant::ZERO + GRACE, &ours);
            assert_eq!(answerer.answer(Instant::ZERO + GRACE)?.is_some(), stays);
        }
        Ok(())
    }

    #[test]
    fn a_second_caller_has_tcp_ask_after_the_peer() -> io::Result<()> {
        let (mut answerer, ours, _first, _poll) = taken()?;
        let _second = call(&mut answerer)?;
        answerer.guard(Instant::ZERO, &ours);
        let socket = SockRef::from(&ours);
        assert_eq!(socket.tcp_keepalive_time()?, PROBE);
        assert_eq!(socket.tcp_user_timeout()?, Some(VANISHED));
        Ok(())
    }
}
