//! One tn3270 connection, which never blocks.

use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use mio::net::TcpStream;
use nix::poll::{PollFd, PollFlags};
use nix::sys::socket::{setsockopt, sockopt};
use oldwire_ibm3270::Tn3270;

/// How long a peer has to connect and to agree on tn3270.
const NEGOTIATION_TIME: Duration = Duration::from_secs(30);
const READ_LEN: usize = 4096;

pub(super) struct Peer {
    pub address: SocketAddr,
    stream: TcpStream,
    telnet: Tn3270,
    is_open: bool,
    ready_by: Instant,
}

/// `None` if the call must be made again later.
fn or_later<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    use ErrorKind::{Interrupted, NotConnected, WouldBlock};
    match result {
        Err(error) if matches!(error.kind(), WouldBlock | Interrupted | NotConnected) => Ok(None),
        result => result.map(Some),
    }
}

impl Peer {
    /// `stream` may still be connecting.
    pub fn new(stream: TcpStream, address: SocketAddr, telnet: Tn3270) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        // A session can be idle for hours, and its peer may vanish meanwhile.
        setsockopt(&stream, sockopt::KeepAlive, &true)?;
        Ok(Self {
            address,
            stream,
            telnet,
            is_open: false,
            ready_by: Instant::now() + NEGOTIATION_TIME,
        })
    }

    /// Whether TCP has connected.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    pub fn is_ready(&self) -> bool {
        self.telnet.is_ready()
    }

    /// Whether the peer has yet to take something that was sent.
    pub fn is_behind(&self) -> bool {
        !self.telnet.output().is_empty()
    }

    pub fn send(&mut self, record: &[u8]) -> io::Result<()> {
        self.telnet.send(record).map_err(io::Error::other)
    }

    /// Writes and reads what it can. It reads only while a record is `wanted`, so TCP holds back a peer
    /// that is faster than the line.
    pub fn exchange(&mut self, wanted: bool) -> io::Result<Option<Vec<u8>>> {
        if self.deadline().is_some_and(|due| Instant::now() >= due) {
            return Err(io::Error::other(match self.is_open {
                true => "it does not speak tn3270; check the port",
                false => "it does not answer",
            }));
        }
        if !self.is_open {
            if let Some(error) = self.stream.take_error()? {
                return Err(error);
            }
            self.is_open = or_later(self.stream.peer_addr())?.is_some();
        }
        if !self.is_open {
            return Ok(None);
        }
        let record = if wanted { self.read()? } else { None };
        if self.is_behind() {
            let written = or_later(self.stream.write(self.telnet.output()))?;
            self.telnet.consume(written.unwrap_or(0));
        }
        Ok(record)
    }

    fn read(&mut self) -> io::Result<Option<Vec<u8>>> {
        if let Some(record) = self.telnet.take_record() {
            return Ok(Some(record));
        }
        let mut buffer = [0; READ_LEN];
        match or_later(self.stream.read(&mut buffer))? {
            Some(0) => return Err(io::Error::other("it has closed the connection")),
            Some(len) => self
                .telnet
                .receive(&buffer[..len])
                .map_err(io::Error::other)?,
            None => {}
        }
        Ok(self.telnet.take_record())
    }

    /// What to wait for. With nothing wanted it is left out, or a reset would end every wait at once.
    pub fn file(&self, wanted: bool) -> Option<PollFd<'_>> {
        let mut events = PollFlags::empty();
        events.set(PollFlags::POLLIN, wanted);
        events.set(PollFlags::POLLOUT, !self.is_open || self.is_behind());
        (!events.is_empty()).then(|| PollFd::new(self.stream.as_fd(), events))
    }

    /// When it is given up, unless it is ready by then.
    pub fn deadline(&self) -> Option<Instant> {
        (!self.is_ready()).then_some(self.ready_by)
    }
}
