//! One two-way TCP connection, made or accepted.

use std::time::Duration;

use mio::event::Event;
use oldwire_engine::{Flags, Instant};

use super::answerer::Answerer;
use super::dial::Caller;
use super::inflow::Inflow;
use super::{Port, Progress};
use crate::watch::Role;
use crate::{Error, HostPort, Watch};

/// How long TCP's acknowledgement of a whole block waits for an answer to carry it.
const ANSWER_TIME: Duration = Duration::from_millis(5);

enum Origin {
    Caller(Caller),
    Answerer(Answerer),
}

pub(crate) struct Tcp {
    origin: Origin,
    stream: Option<Inflow>,
    /// The peer's name, until its first bytes have shown whether it speaks Telnet.
    unheard: Option<String>,
}

impl Tcp {
    pub(crate) fn calling(peer: &HostPort, watch: Watch) -> Self {
        Self {
            unheard: Some(peer.to_string()),
            ..Self::new(Origin::Caller(Caller::new(peer.clone(), watch, Role::Data)))
        }
    }

    pub(super) fn expecting_telnet(self) -> Self {
        Self {
            unheard: None,
            ..self
        }
    }

    pub(crate) fn answering(address: &HostPort, watch: Watch) -> Result<Self, Error> {
        Ok(Self::new(Origin::Answerer(Answerer::bind(address, watch)?)))
    }

    fn new(origin: Origin) -> Self {
        Self {
            origin,
            stream: None,
            unheard: None,
        }
    }
}

impl Port for Tcp {
    fn ready(&mut self, role: Role, event: &Event) {
        match (role, &mut self.stream, &mut self.origin) {
            (Role::Data, Some(stream), _) => stream.ready(event),
            (Role::Listener, _, Origin::Answerer(answerer)) => answerer.ready(),
            _ => {}
        }
    }

    fn connect(&mut self, now: Instant) -> Result<Progress, Error> {
        let stream = match &mut self.origin {
            Origin::Caller(caller) => caller.call(now)?,
            Origin::Answerer(answerer) => answerer.answer(now)?,
        };
        self.stream = stream.map(|stream| Inflow::new(stream, ANSWER_TIME));
        Ok(match (&self.stream, &self.origin) {
            (Some(_), _) => Progress::Connected,
            (None, Origin::Caller(_)) => Progress::Connecting,
            (None, Origin::Answerer(Answerer { address, .. })) => {
                Progress::Waiting(format!("waiting for a connection on {address}"))
            }
        })
    }

    fn disconnect(&mut self) -> bool {
        self.stream = None;
        true
    }

    fn read(&mut self, now: Instant, buffer: &mut [u8]) -> Result<(usize, Flags), Error> {
        let stream = self.stream.as_mut().ok_or(Error::Closed)?;
        if let Origin::Answerer(answerer) = &mut self.origin {
            answerer.guard(now, &stream.stream);
        }
        let len = stream.read(now, buffer)?;
        // Much traffic has no FF and gets through, so the line is left to work as far as it can.
        if let Some(peer) = self.unheard.take_if(|_| len > 0)
            && oldwire_telnet::is_greeting(&buffer[..len])
        {
            tracing::warn!(
                "{peer} speaks Telnet, which spoils each byte FF; use rfc2217:{peer}, or set the \
                 serial server to raw TCP"
            );
        }
        Ok((len, Flags::NONE))
    }

    fn expect_more(&mut self) {
        if let Some(Inflow { due: Some(due), .. }) = &mut self.stream {
            *due = Instant::ZERO;
        }
    }

    fn write(&mut self, _: Instant, bytes: &[u8]) -> Result<usize, Error> {
        Ok(self.stream.as_mut().ok_or(Error::Closed)?.answer(bytes)?)
    }

    fn deadline(&self) -> Option<Instant> {
        match (&self.stream, &self.origin) {
            (Some(stream), Origin::Caller(_)) => stream.due,
            (Some(stream), Origin::Answerer(answerer)) => {
                Instant::earliest(stream.due, answerer.deadline())
            }
            (None, Origin::Caller(caller)) => caller.deadline,
            (None, Origin::Answerer(_)) => None,
        }
    }
}
