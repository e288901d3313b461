//! The reading side of a TCP connection, which times its own acknowledgements.
//!
//! Left to itself, TCP acknowledges either inside `read`, which holds up the answer, or up to 40 ms
//! later. That stops a peer that writes byte by byte under Nagle's algorithm, as Hercules does. So
//! input is acknowledged once it has been dealt with, unless an answer does that.

use std::io::{self, Write};
use std::time::Duration;

use mio::event::Event;
use mio::net::TcpStream;
use nix::sys::socket::setsockopt;
use nix::{setsockopt_impl, sockopt_impl};
use oldwire_engine::Instant;

use super::acks::RingAcks;
use crate::watch::{Readiness, or_blocked};

sockopt_impl!(
    /// `TCP_QUICKACK`, as the number that Linux takes it for, where libraries offer only a flag.
    QuickAck,
    SetOnly,
    libc::IPPROTO_TCP,
    libc::TCP_QUICKACK,
    usize
);
const HOLD: usize = 0;
/// See `__tcp_sock_set_quickack` in Linux's `net/ipv4/tcp.c`.
const ACK_AND_HOLD: usize = 2;
const HOLD_EVERY: u8 = 16;

pub(super) struct Inflow {
    pub(super) stream: TcpStream,
    readiness: Readiness,
    /// How long an acknowledgement waits for an answer to carry it.
    patience: Duration,
    /// A ring has no answers, and goes by this instead.
    ring: Option<RingAcks>,
    /// When one is due. It is sent by a [`read`](Self::read) that finds nothing.
    pub(super) due: Option<Instant>,
    acknowledgements: u8,
}

impl Inflow {
    pub(super) fn new(stream: TcpStream, patience: Duration) -> Self {
        Self {
            stream,
            readiness: Readiness::NEW,
            patience,
            ring: None,
            due: None,
            acknowledgements: 0,
        }
    }

    pub(super) fn of_ring(stream: TcpStream) -> Self {
        Self {
            ring: Some(RingAcks::NEW),
            ..Self::new(stream, Duration::ZERO)
        }
    }

    pub(super) fn ready(&mut self, event: &Event) {
        self.readiness.note(event);
    }

    /// 0 if nothing is there, and an error at the stream's end.
    pub(super) fn read(&mut self, now: Instant, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.readiness.read(&self.stream, buffer)?;
        if len > 0 {
            self.due = match &mut self.ring {
                Some(ring) => Some(now + ring.heard()),
                None => self.due.or(Some(now + self.patience)),
            };
        } else if self.due.take_if(|due| *due <= now).is_some() {
            self.ring.iter_mut().for_each(RingAcks::fell_due);
            self.acknowledge()?;
        }
        Ok(len)
    }

    /// Sends the acknowledgement that is due, and has TCP hold back the next.
    fn acknowledge(&mut self) -> io::Result<()> {
        setsockopt(&self.stream, QuickAck, &ACK_AND_HOLD)?;
        // If TCP had sent it already, that holds nothing back. A ring can have one of these for every
        // frame, so there it is put right only now and then.
        if self.ring.is_none() || self.acknowledgements.is_multiple_of(HOLD_EVERY) {
            setsockopt(&self.stream, QuickAck, &HOLD)?;
        }
        self.acknowledgements = self.acknowledgements.wrapping_add(1);
        Ok(())
    }

    /// Writes as many bytes as there is room for, perhaps none.
    pub(super) fn answer(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = or_blocked(self.stream.write(bytes))?.unwrap_or(0);
        self.due.take_if(|_| len > 0);
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    #[test]
    fn input_is_acknowledged_by_an_answer_or_when_patience_ends() -> io::Result<()> {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        let mut peer = std::net::TcpStream::connect(listener.local_addr()?)?;
        let (start, patience) = (Instant::ZERO, Duration::from_millis(5));
        // The stream blocks, so a read waits for what the peer has written.
        let mut inflow = Inflow::new(TcpStream::from_std(listener.accept()?.0), patience);
        peer.write_all(b"ab")?;
        assert_eq!(inflow.read(start, &mut [0; 1])?, 1);
        assert_eq!(inflow.due, Some(start + patience));
        inflow.answer(b"c")?;
        assert_eq!(inflow.due, None);

        assert_eq!(inflow.read(start, &mut [0; 8])?, 1);
        assert_eq!(inflow.read(start + patience / 2, &mut [0; 8])?, 0);
        assert_eq!(inflow.due, Some(start + patience));
        assert_eq!(inflow.read(start + patience, &mut [0; 8])?, 0);
        assert_eq!(inflow.due, None);
        Ok(())
    }
}
