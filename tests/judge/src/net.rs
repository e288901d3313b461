//! Loopback ports, and waiting on descriptors.

use std::io::{self, Read};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;
use socket2::{Domain, Socket, Type};

/// How often a waiting thread looks whether its trial is over.
pub(crate) const TICK: Duration = Duration::from_millis(100);

/// Waits up to `time` for input, or its end, on any of these, and says which have it.
pub(crate) fn readable<const N: usize>(
    sources: [Option<BorrowedFd>; N],
    time: Duration,
) -> [bool; N] {
    let mut polled: Vec<PollFd> = sources
        .iter()
        .flatten()
        .map(|source| PollFd::new(source, PollFlags::IN))
        .collect();
    let time = Timespec::try_from(time).ok();
    retry_on_intr(|| poll(&mut polled, time.as_ref())).expect("open descriptors can be polled");
    let mut results = polled.iter().map(|source| !source.revents().is_empty());
    sources.map(|source| source.is_some() && results.next() == Some(true))
}

/// A port that stays this trial's own, whether or not anything listens on it at the moment.
pub(crate) struct Port {
    socket: Socket,
    pub number: u16,
}

impl Port {
    /// Binds a free port without listening, so that `oldwire` can bind it too.
    pub fn reserve() -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        socket.set_reuse_address(true)?;
        socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into())?;
        let address = socket.local_addr()?.as_socket();
        let number = address.expect("it is an IP socket").port();
        Ok(Self { socket, number })
    }

    pub fn listen(&self) -> io::Result<TcpListener> {
        self.socket.listen(16)?;
        Ok(self.socket.try_clone()?.into())
    }

    pub fn call(&self) -> Option<TcpStream> {
        let stream = TcpStream::connect((Ipv4Addr::LOCALHOST, self.number)).ok()?;
        stream.set_nodelay(true).ok()?;
        Some(stream)
    }
}

/// The next caller, if one comes within a [`TICK`].
pub(crate) fn answer(listener: &TcpListener) -> Option<TcpStream> {
    let [called] = readable([Some(listener.as_fd())], TICK);
    let (stream, _) = called.then(|| listener.accept())?.ok()?;
    stream.set_nodelay(true).ok()?;
    Some(stream)
}

/// What has come, or nothing once the other end has gone.
pub(crate) fn hear(mut stream: &TcpStream) -> Option<Vec<u8>> {
    let mut buffer = [0; 4096];
    let len = stream.read(&mut buffer).ok().filter(|&len| len > 0)?;
    Some(buffer[..len].to_vec())
}
