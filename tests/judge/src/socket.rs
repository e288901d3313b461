//! A program on one of the daemon's sockets, written from docs/sockets.md.

use std::io::{ErrorKind, Read};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use socket2::{Domain, SockAddr, Socket, Type};

use crate::hazards::Hazards;
use crate::job::Ending;
use crate::net::readable;
use crate::plan::Strike;

const HEADER_LEN: usize = 24;
const OUTCOME: u8 = 0x80;
const DELIVERED: u8 = 0;
const NOT_DELIVERED: u8 = 2;

/// Why a program could not go on.
#[derive(Debug)]
pub(crate) struct Stop {
    pub ending: Ending,
    pub note: String,
}

impl Stop {
    pub fn new(ending: Ending, note: impl ToString) -> Self {
        let note = note.to_string();
        Self { ending, note }
    }

    /// The same failure in a job that has already had some effect.
    pub fn after_effect(mut self) -> Self {
        if self.ending == Ending::NotDelivered {
            self.ending = Ending::Failed;
        }
        self
    }
}

impl std::fmt::Display for Stop {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}: {}", self.ending, self.note)
    }
}

impl std::error::Error for Stop {}

#[derive(Clone, Copy)]
pub(crate) enum Verb {
    Connect = 1,
    Send = 2,
    Receive = 3,
    Control = 4,
}

/// A delivered outcome.
pub(crate) struct Delivery {
    pub data: Vec<u8>,
    pub more: bool,
}

pub(crate) struct Connection {
    socket: Arc<Socket>,
    closed: bool,
    /// The strike that makes this program leave, with the packets that it has yet to read first.
    departure: Option<(Strike, Arc<Hazards>)>,
}

impl Connection {
    pub fn open(path: &Path, patience: Duration) -> Result<Self, Stop> {
        let open = || {
            let socket = Socket::new(Domain::UNIX, Type::SEQPACKET, None)?;
            socket.set_read_timeout(Some(patience))?;
            socket.connect(&SockAddr::unix(path)?)?;
            std::io::Result::Ok(socket)
        };
        let socket = open().map_err(|error| Stop::new(Ending::NotDelivered, error))?;
        Ok(Self {
            socket: Arc::new(socket),
            closed: false,
            departure: None,
        })
    }

    /// Has the program leave, with a request open or a packet unread, when the strike says.
    pub fn leave_at(&mut self, strike: Strike, hazards: Arc<Hazards>) {
        self.departure = Some((strike, hazards));
    }

    /// Gives a way for another thread to end this one's waiting.
    pub fn interrupter(&self) -> impl Fn() + use<> {
        let socket = self.socket.clone();
        move || drop(socket.shutdown(Shutdown::Both))
    }

    pub fn write(&mut self, packet: &[u8]) -> Result<(), Stop> {
        match self.socket.send(packet) {
            Ok(_) => Ok(()),
            Err(error) => Err(self.lose(error)),
        }
    }

    fn lose(&mut self, reason: impl ToString) -> Stop {
        self.closed = true;
        Stop::new(Ending::Failed, reason)
    }

    /// Whether the daemon has gone, or the connection was interrupted.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// The next packet of a bound socket.
    pub fn read(&mut self) -> Result<Vec<u8>, Stop> {
        self.leave_if_due()?;
        self.next_packet()
    }

    fn leave_if_due(&mut self) -> Result<(), Stop> {
        let Some((strike, hazards)) = &mut self.departure else {
            return Ok(());
        };
        if strike.packets > 0 {
            strike.packets -= 1;
            return Ok(());
        }
        readable([Some(self.socket.as_fd())], strike.pause * 4);
        hazards.note_departure();
        Err(Stop::new(Ending::Left, "it left"))
    }

    fn next_packet(&mut self) -> Result<Vec<u8>, Stop> {
        let mut packet = vec![0; 8192];
        loop {
            return match (&*self.socket).read(&mut packet) {
                Ok(0) => Err(self.lose("the daemon closed the connection")),
                Ok(len) => Ok(packet[..len].to_vec()),
                Err(error) => match error.kind() {
                    // A reset is reported ahead of the packets that came before it.
                    ErrorKind::Interrupted | ErrorKind::ConnectionReset => continue,
                    ErrorKind::WouldBlock => Err(Stop::new(Ending::Hung, "no packet came")),
                    _ => Err(self.lose(error)),
                },
            };
        }
    }

    /// Makes one request, and waits for its outcome.
    pub fn call(
        &mut self,
        verb: Verb,
        code: u16,
        data: &[u8],
        more: bool,
    ) -> Result<Delivery, Stop> {
        let mut request = vec![0; HEADER_LEN];
        request[..5].copy_from_slice(&[1, verb as u8, more.into(), 0, 1]);
        request[8..10].copy_from_slice(&code.to_le_bytes());
        request.extend(data);
        self.write(&request)?;
        self.leave_if_due()?;
        let mut packet = self.next_packet()?;
        while packet[1] != OUTCOME {
            packet = self.next_packet()?;
        }
        let note_len = usize::from(u16::from_le_bytes([packet[10], packet[11]]));
        let (data, note) = packet[HEADER_LEN..].split_at(packet.len() - HEADER_LEN - note_len);
        let note = String::from_utf8_lossy(note);
        match packet[3] {
            DELIVERED => Ok(Delivery {
                data: data.to_vec(),
                more: packet[2] & 1 != 0,
            }),
            NOT_DELIVERED => Err(Stop::new(Ending::NotDelivered, note)),
            _ => Err(Stop::new(Ending::Failed, note)),
        }
    }

    pub fn send(&mut self, data: &[u8]) -> Result<Delivery, Stop> {
        self.call(Verb::Send, 0, data, false)
    }

    pub fn send_part(&mut self, data: &[u8], more: bool) -> Result<Delivery, Stop> {
        self.call(Verb::Send, 0, data, more)
    }

    /// Tells a bisync station that the rest of a failed message will not follow.
    pub fn abandon_message(&mut self) {
        // Whatever its outcome, the next send begins a new message.
        let _ = self.call(Verb::Control, 2, &[], false);
    }

    /// Sends one message in several packets.
    pub fn send_parts(&mut self, parts: &[Vec<u8>]) -> Result<(), Stop> {
        for (index, part) in parts.iter().enumerate() {
            match self.send_part(part, index + 1 < parts.len()) {
                Err(stop) if index > 0 => return Err(stop.after_effect()),
                outcome => outcome?,
            };
        }
        Ok(())
    }

    pub fn receive(&mut self) -> Result<Delivery, Stop> {
        self.call(Verb::Receive, 0, &[], false)
    }

    /// Receives up to the end of a message. What came is in `message`, even after a failure.
    pub fn receive_parts(&mut self, message: &mut Vec<u8>) -> Result<(), Stop> {
        loop {
            let part = match self.receive() {
                Err(stop) if !message.is_empty() => return Err(stop.after_effect()),
                outcome => outcome?,
            };
            message.extend(part.data);
            if !part.more {
                return Ok(());
            }
        }
    }
}
