//! Makes TCP connections without ever blocking the loop.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use mio::net::TcpStream;
use oldwire_engine::Instant;
use socket2::{SockRef, TcpKeepalive};

use crate::watch::Role;
use crate::{Error, HostPort, Watch};

const CONNECT_TIME: Duration = Duration::from_secs(10);
/// How often a name look-up, which runs on a thread, is checked.
const LOOKUP_POLL: Duration = Duration::from_millis(5);
/// Silence after which TCP asks whether the peer is still there, and the time between askings.
const KEEPALIVE: Duration = Duration::from_secs(20);

pub(super) fn tune(stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    SockRef::from(stream).set_tcp_keepalive(
        &TcpKeepalive::new()
            .with_time(KEEPALIVE)
            .with_interval(KEEPALIVE),
    )
}

impl HostPort {
    /// Its port.
    pub fn port(&self) -> u16 {
        self.port
    }

    /// Its addresses. If the host is a name, this may wait for a name server.
    pub fn look_up(&self) -> io::Result<Vec<SocketAddr>> {
        Ok((self.host.as_str(), self.port).to_socket_addrs()?.collect())
    }
}

#[derive(Default)]
enum Attempt {
    #[default]
    None,
    LookingUp(JoinHandle<io::Result<Vec<SocketAddr>>>),
    /// A connection under way, and the addresses to try after it.
    Connecting(TcpStream, Vec<SocketAddr>),
}

/// Connects to each address of a peer in turn.
pub(super) struct Caller {
    peer: HostPort,
    watch: Watch,
    role: Role,
    attempt: Attempt,
    pub(super) deadline: Option<Instant>,
}

impl Caller {
    pub(super) fn new(peer: HostPort, watch: Watch, role: Role) -> Self {
        Self {
            peer,
            watch,
            role,
            attempt: Attempt::None,
            deadline: None,
        }
    }

    /// Starts an attempt or takes it further. `None` while it is under way.
    pub(super) fn call(&mut self, now: Instant) -> Result<Option<TcpStream>, Error> {
        let result = self.step(now);
        if matches!(self.attempt, Attempt::None) {
            self.deadline = None;
        }
        result.map_err(|error| Error::Connect {
            peer: self.peer.to_string(),
            error,
        })
    }

    fn step(&mut self, now: Instant) -> io::Result<Option<TcpStream>> {
        let no_address = || io::Error::other("the name has no address");
        match std::mem::take(&mut self.attempt) {
            Attempt::None if self.peer.host.parse::<IpAddr>().is_ok() => {
                self.try_next(now, self.peer.look_up()?, no_address())?;
            }
            Attempt::None => {
                let peer = self.peer.clone();
                self.attempt =
                    Attempt::LookingUp(thread::Builder::new().spawn(move || peer.look_up())?);
                self.deadline = Some(now + LOOKUP_POLL);
            }
            Attempt::LookingUp(thread) if thread.is_finished() => {
                self.try_next(now, thread.join().map_err(|_| no_address())??, no_address())?;
            }
            attempt @ Attempt::LookingUp(_) => {
                self.attempt = attempt;
                self.deadline = Some(now + LOOKUP_POLL);
            }
            Attempt::Connecting(stream, rest) => match is_connected(&stream) {
                Ok(true) => return tune(&stream).map(|()| Some(stream)),
                Ok(false) if now.reached(self.deadline) => {
                    self.try_next(now, rest, ErrorKind::TimedOut.into())?
                }
                Ok(false) => self.attempt = Attempt::Connecting(stream, rest),
                Err(error) => self.try_next(now, rest, error)?,
            },
        }
        Ok(None)
    }

    fn try_next(
        &mut self,
        now: Instant,
        mut addresses: Vec<SocketAddr>,
        mut failure: io::Error,
    ) -> io::Result<()> {
        while !addresses.is_empty() {
            match TcpStream::connect(addresses.remove(0)) {
                Ok(stream) => {
                    self.watch.add(&stream, self.role)?;
                    self.attempt = Attempt::Connecting(stream, addresses);
                    self.deadline = Some(now + CONNECT_TIME);
                    return Ok(());
                }
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}

fn is_connected(stream: &TcpStream) -> io::Result<bool> {
    if let Some(error) = stream.take_error()? {
        return Err(error);
    }
    match stream.peer_addr() {
        // Calling a closed local port often enough ends in a socket that has called itself.
        Ok(peer) if peer == stream.local_addr()? => Err(ErrorKind::ConnectionRefused.into()),
        Ok(_) => Ok(true),
        Err(error) if error.kind() == ErrorKind::NotConnected => Ok(false),
        Err(error) => Err(error),
    }
}
