//! HP-IL over TCP: frames come in on an accepted connection and go out on one that we make.
//!
//! The line is up while the outgoing connection stands. Other nodes connect only when they have a
//! frame to send, so the incoming one may come and go freely.

use std::io::Write;

use mio::event::Event;
use mio::net::TcpStream;
use oldwire_engine::{Flags, Instant};

use super::answerer::{Answerer, has_gone};
use super::dial::Caller;
use super::inflow::Inflow;
use super::{Port, Progress};
use crate::watch::{Role, or_blocked};
use crate::{Error, HostPort, Watch, now};

pub(crate) struct Ring {
    answerer: Answerer,
    previous: Option<Inflow>,
    /// The first byte of a split frame. It dies with its connection.
    half: Option<u8>,
    caller: Caller,
    next: Option<TcpStream>,
    next_closed: bool,
}

impl Ring {
    pub(crate) fn new(address: &HostPort, next: &HostPort, watch: Watch) -> Result<Self, Error> {
        Ok(Self {
            answerer: Answerer::bind(address, watch.clone())?,
            previous: None,
            half: None,
            caller: Caller::new(next.clone(), watch, Role::Next),
            next: None,
            next_closed: false,
        })
    }

    /// Takes a caller as the node before if there is none, and otherwise turns it away.
    fn answer(&mut self, now: Instant) -> Result<(), Error> {
        match &self.previous {
            Some(previous) => self.answerer.guard(now, &previous.stream),
            None if self.answerer.is_called() => {
                let stream = self.answerer.answer(now)?;
                self.previous = stream.map(Inflow::of_ring);
                self.half = None;
            }
            None => {}
        }
        Ok(())
    }
}

impl Port for Ring {
    fn ready(&mut self, role: Role, event: &Event) {
        match role {
            Role::Data => self
                .previous
                .iter_mut()
                .for_each(|stream| stream.ready(event)),
            Role::Listener => self.answerer.ready(),
            Role::Next => self.next_closed = event.is_read_closed() || event.is_error(),
        }
    }

    fn connect(&mut self, now: Instant) -> Result<Progress, Error> {
        self.answer(now)?;
        // Nothing is read while the loop is broken, so nothing else would find that a node has gone.
        while self.answerer.is_called()
            && self
                .previous
                .take_if(|node| has_gone(&node.stream))
                .is_some()
        {
            self.answer(now)?;
        }
        self.next = self.caller.call(now)?;
        Ok(if self.next.is_some() {
            Progress::Connected
        } else {
            Progress::Connecting
        })
    }

    fn disconnect(&mut self) -> bool {
        self.next = None;
        self.next_closed = false;
        // A frame that cannot be passed on is lost, as on a broken loop, and not kept for later.
        let mut stale = [0; 256];
        let len = self
            .previous
            .as_mut()
            .and_then(|stream| stream.read(now(), &mut stale).ok())
            .unwrap_or(0);
        if let Some(&last) = stale[..len].last() {
            self.half = (len % 2 != usize::from(self.half.is_some())).then_some(last);
        }
        true
    }

    fn read(&mut self, now: Instant, buffer: &mut [u8]) -> Result<(usize, Flags), Error> {
        self.answer(now)?;
        let mut len = 0;
        if let Some(stream) = &mut self.previous {
            len = usize::from(self.half.is_some());
            buffer[0] = self.half.take().unwrap_or(0);
            match stream.read(now, &mut buffer[len..]) {
                Ok(more) => len += more,
                Err(_) => {
                    self.previous = None;
                    len = 0;
                    // A successor's own events have it read.
                    self.answer(now)?;
                }
            }
            if len % 2 == 1 {
                len -= 1;
                self.half = Some(buffer[len]);
            }
        }
        if len == 0 && self.next_closed {
            return Err(Error::Closed);
        }
        Ok((len, Flags::NONE))
    }

    fn write(&mut self, _: Instant, bytes: &[u8]) -> Result<usize, Error> {
        let mut stream = self.next.as_ref().ok_or(Error::Closed)?;
        Ok(or_blocked(stream.write(bytes))?.unwrap_or(0))
    }

    fn deadline(&self) -> Option<Instant> {
        match (&self.previous, &self.next) {
            (Some(previous), Some(_)) => Instant::earliest(previous.due, self.answerer.deadline()),
            (Some(_), None) => Instant::earliest(self.caller.deadline, self.answerer.deadline()),
            (None, _) => self.caller.deadline,
        }
    }
}
