//! A client's socket: whole packets in and out, without blocking.

use std::collections::VecDeque;
use std::io::{self, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd};

use bytes::Bytes;
use mio::event::Event;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use nix::errno::Errno;
use nix::sys::socket::{self, MsgFlags};
use socket2::Socket;

use super::ledger::{Ledger, Stake, Unread, is_empty_socket};
use crate::outq::unread_memory;

/// How much may be kept back behind a message that the client has not read.
const MAX_KEPT_BACK: usize = 4 << 10;

struct Packet {
    bytes: Bytes,
    stake: Option<Stake>,
}

pub(super) struct Channel {
    socket: Socket,
    token: Token,
    readable: bool,
    /// The loop is woken whenever the client reads.
    watching_reads: bool,
    unsent: VecDeque<Packet>,
    unsent_len: usize,
    /// What is unsent waits by choice, and not for room.
    kept_back: bool,
    ledger: Ledger,
    /// The client has closed with a packet unread.
    was_reset: bool,
    /// The connection is about to be closed, so nothing waits for the client to read.
    closing: bool,
    /// Its next message waits for the reading of the last, which must therefore be seen.
    pub(super) paced: bool,
    /// The client will send nothing more.
    pub(super) ended: bool,
    /// The client will read nothing more. What it sent may still be waiting.
    pub(super) gone: bool,
}

impl Channel {
    pub(super) fn new(socket: Socket, registry: &Registry, token: Token) -> io::Result<Self> {
        // An empty packet and the end of the stream both read as 0 bytes. With this option every real
        // packet has credentials, which `read` leaves no room for, and so comes with MSG_CTRUNC.
        socket.set_passcred(true)?;
        registry.register(
            &mut SourceFd(&socket.as_raw_fd()),
            token,
            Interest::READABLE,
        )?;
        Ok(Self {
            socket,
            token,
            readable: true,
            watching_reads: false,
            unsent: VecDeque::new(),
            unsent_len: 0,
            kept_back: false,
            ledger: Ledger::default(),
            was_reset: false,
            closing: false,
            paced: false,
            ended: false,
            gone: false,
        })
    }

    pub(super) fn ready(&mut self, event: &Event) {
        self.readable |= event.is_readable() || event.is_read_closed();
        self.gone |= event.is_write_closed();
    }

    /// Reads one packet, and returns its length as cut to the buffer's.
    pub(super) fn read(&mut self, buffer: &mut [u8]) -> Option<usize> {
        while self.readable && !self.ended {
            let mut buffers = [IoSliceMut::new(buffer)];
            match socket::recvmsg::<()>(
                self.socket.as_raw_fd(),
                &mut buffers,
                None,
                MsgFlags::MSG_DONTWAIT,
            ) {
                Ok(packet) if packet.bytes > 0 || packet.flags.contains(MsgFlags::MSG_CTRUNC) => {
                    return Some(packet.bytes);
                }
                Err(Errno::EAGAIN) => self.readable = false,
                Err(Errno::EINTR) => {}
                // A reset is reported once, ahead of the packets that were sent before it.
                Err(Errno::ECONNRESET) => self.note_reset(),
                Ok(_) | Err(_) => self.ended = true,
            }
        }
        None
    }

    fn note_reset(&mut self) {
        self.was_reset = true;
        self.gone = true;
    }

    /// How many bytes wait because the client's socket is full.
    pub(super) fn backlog(&self) -> usize {
        if self.kept_back || self.gone {
            0
        } else {
            self.unsent_len
        }
    }

    /// Whether the connection can be closed with no packet unsent, and no message's fate unknown.
    pub(super) fn is_drained(&self) -> bool {
        self.gone || (self.unsent.is_empty() && (self.closing || !self.ledger.has_message()))
    }

    pub(super) fn prepare_to_close(&mut self) {
        self.closing = true;
    }

    /// Sends a packet, now or when there is room.
    pub(super) fn write(&mut self, bytes: impl Into<Bytes>, stake: Option<Stake>) {
        if self.gone && stake.is_none() {
            return;
        }
        let bytes = bytes.into();
        self.unsent_len += bytes.len();
        self.unsent.push_back(Packet { bytes, stake });
        if self.unsent.len() == 1 || self.kept_back {
            self.send();
        }
    }

    /// Sends what can be sent, and asks to hear when the client reads if that matters.
    pub(super) fn flush(&mut self, registry: &Registry) {
        if self.watching_reads || self.awaits_reading() {
            self.look();
        }
        self.send();
        // Watching all the time would wake the loop for every packet that the client reads.
        let must_watch =
            !self.unsent.is_empty() || self.ledger.has_covered_message() || self.awaits_reading();
        if self.gone || must_watch == self.watching_reads {
            return;
        }
        self.watching_reads = must_watch;
        let interest = match must_watch {
            true => Interest::READABLE | Interest::WRITABLE,
            false => Interest::READABLE,
        };
        let mut source = SourceFd(&self.socket.as_raw_fd());
        self.gone |= registry
            .reregister(&mut source, self.token, interest)
            .is_err();
    }

    /// Whether a message is in the socket, as of the last flush.
    pub(super) fn has_unread_message(&self) -> bool {
        self.ledger.has_message()
    }

    fn awaits_reading(&self) -> bool {
        (self.ended || self.paced) && self.ledger.has_message()
    }

    /// If the kernel cannot say, nothing counts as read.
    fn in_socket(&self) -> usize {
        unread_memory(self.socket.as_fd()).unwrap_or(usize::MAX)
    }

    /// Brings the ledger up to date.
    fn look(&mut self) {
        if self.ledger.is_empty() || self.was_reset {
            return;
        }
        // A client that closes empties its socket too, but the reset is set before that.
        let in_socket = self.in_socket();
        match self.socket.take_error() {
            Ok(None) => self.ledger.saw(in_socket),
            _ => self.note_reset(),
        }
    }

    /// Whether what is unsent should wait until the client has read the message before it. While
    /// that is the last packet, a reset says for certain that it was not read. Data is never kept
    /// back, since the daemon may be killed after acknowledging it.
    fn should_keep_back(&self, in_socket: usize) -> bool {
        self.ledger.ends_in_message()
            && !is_empty_socket(in_socket)
            && !self.closing
            && self.unsent_len <= MAX_KEPT_BACK
            && self.unsent.iter().all(|packet| packet.stake.is_none())
    }

    fn send(&mut self) {
        self.kept_back = false;
        while let Some(packet) = self.unsent.front().filter(|_| !self.gone) {
            let before = if self.ledger.is_empty() {
                0
            } else {
                self.in_socket()
            };
            self.kept_back = self.should_keep_back(before);
            if self.kept_back {
                return;
            }
            let flags = MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL;
            match socket::send(self.socket.as_raw_fd(), &packet.bytes, flags) {
                Ok(_) => self.note_sent(before),
                Err(Errno::EAGAIN) => return,
                Err(Errno::EINTR) => {}
                Err(Errno::ECONNRESET) => self.note_reset(),
                Err(_) => self.gone = true,
            }
        }
    }

    /// The first unsent packet has gone. So the client was alive when the count was `before`.
    fn note_sent(&mut self, before: usize) {
        let Some(packet) = self.unsent.pop_front() else {
            return;
        };
        self.unsent_len -= packet.bytes.len();
        self.ledger.saw(before);
        let growth = match self.ledger.is_empty() {
            true => 0,
            false => self.in_socket().saturating_sub(before),
        };
        self.ledger.sent(packet.bytes.len(), growth, packet.stake);
    }

    /// What was at stake in the packets that a client which has gone did not read, oldest first.
    pub(super) fn take_unread(&mut self) -> Vec<Unread> {
        self.look();
        let mut unread: Vec<Unread> = self.ledger.close(self.was_reset).collect();
        let unsent = self.unsent.drain(..).filter_map(|packet| packet.stake);
        unread.extend(unsent.map(|stake| Unread {
            stake,
            is_certain: true,
        }));
        self.unsent_len = 0;
        unread
    }

    /// Takes all that is in the socket as read.
    pub(super) fn forget_sent(&mut self) {
        self.ledger.saw(0);
    }

    /// Whether the client has gone, as far as can be found out now.
    pub(super) fn has_gone(&mut self) -> bool {
        self.look();
        self.gone
    }
}
