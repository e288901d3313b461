//! A serial server's port, whose rate, format and signals are set over Telnet (RFC 2217).

use std::collections::VecDeque;
use std::time::Duration;

use mio::event::Event;
use oldwire_engine::{Config, Flags, Instant, Parity, Signals};
use oldwire_telnet::{
    BINARY, COM_PORT, DO, DONT, IAC, Item, Parser, SB, SE, SUPPRESS_GO_AHEAD, WILL, WONT, escape,
};

use super::{Port, Progress, Tcp};
use crate::watch::Role;
use crate::{Error, HostPort, Watch, now};

/// How long a server may take to agree to RFC 2217.
const AGREEMENT_TIME: Duration = Duration::from_secs(5);
/// Unsent bytes at which a server that keeps asking is taken to have stopped reading.
const MAX_UNSENT: usize = 1 << 16;
const CHUNK_LEN: usize = 1024;
/// Reads after which a flood of commands gives way to the other lines.
const READS_A_TURN: usize = 16;

/// A client's commands. The server's are these plus [`FROM_SERVER`].
const SET_BAUDRATE: u8 = 1;
const SET_DATASIZE: u8 = 2;
const SET_PARITY: u8 = 3;
const SET_STOPSIZE: u8 = 4;
const SET_CONTROL: u8 = 5;
const NOTIFY_LINESTATE: u8 = 6;
const NOTIFY_MODEMSTATE: u8 = 7;
const FLOWCONTROL_SUSPEND: u8 = 8;
const FLOWCONTROL_RESUME: u8 = 9;
const SET_LINESTATE_MASK: u8 = 10;
const SET_MODEMSTATE_MASK: u8 = 11;
const FROM_SERVER: u8 = 100;

/// Of SET-CONTROL. Any byte may be data, so XON and XOFF must mean nothing.
const NO_FLOW_CONTROL: u8 = 1;
/// Each output, with the values of SET-CONTROL that turn it on and off.
const OUTPUTS: [(Signals, u8, u8); 2] = [(Signals::DTR, 8, 9), (Signals::RTS, 11, 12)];
const INPUTS: [(Signals, u8); 4] = [
    (Signals::CTS, 0x10),
    (Signals::DSR, 0x20),
    (Signals::RI, 0x40),
    (Signals::DCD, 0x80),
];
const FAULTS: [(Flags, u8); 4] = [
    (Flags::OVERRUN, 0x02),
    (Flags::PARITY, 0x04),
    (Flags::FRAMING, 0x08),
    (Flags::BREAK, 0x10),
];
/// The settings that a server confirms, by command from [`SET_BAUDRATE`].
const SETTINGS: [&str; 4] = [
    "rate",
    "number of data bits",
    "parity",
    "number of stop bits",
];
const OPTIONS: [u8; 3] = [BINARY, SUPPRESS_GO_AHEAD, COM_PORT];

pub(crate) struct Rfc2217 {
    tcp: Tcp,
    peer: String,
    session: Option<Session>,
    /// Which of [`SETTINGS`] the user has been told that the server does not take.
    warned: [bool; 4],
}

/// One connection.
struct Session {
    parser: Parser,
    /// Until the server has agreed, when to give up.
    agree_by: Option<Instant>,
    unsent: Vec<u8>,
    /// The values of each of [`SETTINGS`] that have yet to be confirmed, oldest first.
    asked: [VecDeque<u32>; 4],
    signals: Signals,
    /// The server does not say which byte was faulty, so the next bytes stand for it.
    faults: Flags,
    suspended: bool,
    /// There is more to do than an event will tell of.
    behind: bool,
}

impl Session {
    fn new(now: Instant) -> Self {
        let offers = OPTIONS.map(|option| [IAC, WILL, option, IAC, DO, option]);
        Self {
            parser: Parser::default(),
            agree_by: Some(now + AGREEMENT_TIME),
            unsent: offers.concat(),
            asked: Default::default(),
            signals: Signals::DTR | Signals::RTS,
            faults: Flags::NONE,
            suspended: false,
            behind: false,
        }
    }

    fn command(&mut self, command: u8, value: &[u8]) {
        self.unsent.extend([IAC, SB, COM_PORT, command]);
        escape(value, &mut self.unsent);
        self.unsent.extend([IAC, SE]);
    }

    fn set(&mut self, command: u8, value: u32) {
        let bytes = value.to_be_bytes();
        let len = if command == SET_BAUDRATE { 4 } else { 1 };
        self.command(command, &bytes[4 - len..]);
        // A server need not confirm at all, so only the latest few are remembered.
        let asked = &mut self.asked[usize::from(command - SET_BAUDRATE)];
        asked.drain(..asked.len().saturating_sub(READS_A_TURN));
        asked.push_back(value);
    }

    /// Everything that we want has been offered already, so only a refusal is ever owed.
    fn negotiate(&mut self, verb: u8, option: u8) -> Result<(), ()> {
        match (verb, option) {
            (DO, COM_PORT) if self.agree_by.take().is_some() => {
                self.command(SET_CONTROL, &[NO_FLOW_CONTROL]);
                self.command(
                    SET_LINESTATE_MASK,
                    &[FAULTS.iter().map(|(_, bit)| bit).sum()],
                );
                self.command(SET_MODEMSTATE_MASK, &[u8::MAX]);
            }
            (DONT, COM_PORT) => return Err(()),
            (DO, _) if !OPTIONS.contains(&option) => self.unsent.extend([IAC, WONT, option]),
            (WILL, _) if !OPTIONS.contains(&option) => self.unsent.extend([IAC, DONT, option]),
            _ => {}
        }
        Ok(())
    }

    /// Takes a server's command. Returns the index of a setting that it has not taken, if it says so.
    fn obey(&mut self, command: u8, value: u32) -> Option<usize> {
        let has = |bit: u8| value & u32::from(bit) != 0;
        match command.checked_sub(FROM_SERVER)? {
            command @ SET_BAUDRATE..=SET_STOPSIZE => {
                let index = usize::from(command - SET_BAUDRATE);
                return (self.asked[index].pop_front()? != value).then_some(index);
            }
            NOTIFY_LINESTATE => {
                for (fault, _) in FAULTS.into_iter().filter(|&(_, bit)| has(bit)) {
                    self.faults |= fault;
                }
            }
            NOTIFY_MODEMSTATE => {
                for (signal, bit) in INPUTS {
                    self.signals = self.signals.with(signal, has(bit));
                }
            }
            FLOWCONTROL_SUSPEND => self.suspended = true,
            FLOWCONTROL_RESUME => self.behind |= std::mem::take(&mut self.suspended),
            _ => {}
        }
        None
    }
}

impl Rfc2217 {
    pub(crate) fn new(peer: &HostPort, watch: Watch) -> Self {
        Self {
            tcp: Tcp::calling(peer, watch).expecting_telnet(),
            peer: peer.to_string(),
            session: None,
            warned: [false; 4],
        }
    }

    fn session(&mut self) -> Result<&mut Session, Error> {
        self.session.as_mut().ok_or(Error::Closed)
    }

    /// Says whether all has gone.
    fn flush(&mut self, now: Instant) -> Result<bool, Error> {
        let session = self.session.as_mut().ok_or(Error::Closed)?;
        if !session.unsent.is_empty() {
            let len = self.tcp.write(now, &session.unsent)?;
            session.unsent.drain(..len);
        }
        match session.unsent.len() {
            MAX_UNSENT.. => Err(Error::Stalled),
            len => Ok(len == 0),
        }
    }

    /// Acts on the commands in `bytes`, and moves the data to their start. Returns its length.
    fn sift(&mut self, bytes: &mut [u8]) -> Result<usize, Error> {
        let session = self.session.as_mut().ok_or(Error::Closed)?;
        let mut len = 0;
        for index in 0..bytes.len() {
            match session.parser.push(bytes[index]) {
                Some(Item::Data(byte)) => {
                    bytes[len] = byte;
                    len += 1;
                }
                Some(Item::Negotiation(verb, option)) => {
                    let refused = |()| Error::NoRfc2217(self.peer.clone());
                    session.negotiate(verb, option).map_err(refused)?;
                }
                Some(Item::Subnegotiation(&[COM_PORT, command, ref value @ ..])) => {
                    let value = value
                        .iter()
                        .fold(0, |all, &byte| all << 8 | u32::from(byte));
                    // A server on a pty takes no format and needs none, so this is only a warning.
                    if let Some(index) = session.obey(command, value)
                        && !std::mem::replace(&mut self.warned[index], true)
                    {
                        tracing::warn!(
                            "{}: the serial server did not take the line's {}; check that its port has it",
                            self.peer,
                            SETTINGS[index]
                        );
                    }
                }
                _ => {}
            }
        }
        Ok(len)
    }
}

impl Port for Rfc2217 {
    fn ready(&mut self, role: Role, event: &Event) {
        self.tcp.ready(role, event);
    }

    fn connect(&mut self, now: Instant) -> Result<Progress, Error> {
        if self.session.is_none() {
            match self.tcp.connect(now)? {
                Progress::Connected => self.session = Some(Session::new(now)),
                progress => return Ok(progress),
            }
        }
        // Data from before the agreement came at another rate, or is a banner.
        let mut dropped = [0; CHUNK_LEN];
        let has_more = self.read(now, &mut dropped)?.0 > 0;
        let peer = self.peer.clone();
        let session = self.session()?;
        session.behind |= has_more;
        match session.agree_by {
            None => Ok(Progress::Connected),
            Some(time) if now >= time => Err(Error::NoRfc2217(peer)),
            Some(_) => Ok(Progress::Connecting),
        }
    }

    fn disconnect(&mut self) -> bool {
        self.session = None;
        self.tcp.disconnect()
    }

    fn read(&mut self, now: Instant, buffer: &mut [u8]) -> Result<(usize, Flags), Error> {
        self.session()?.behind = false;
        for _ in 0..READS_A_TURN {
            let (raw_len, _) = self.tcp.read(now, buffer)?;
            let len = self.sift(&mut buffer[..raw_len])?;
            self.flush(now)?;
            if len > 0 {
                return Ok((
                    len,
                    std::mem::replace(&mut self.session()?.faults, Flags::NONE),
                ));
            }
            if raw_len == 0 {
                return Ok((0, Flags::NONE));
            }
        }
        self.session()?.behind = true;
        Ok((0, Flags::NONE))
    }

    fn expect_more(&mut self) {
        self.tcp.expect_more();
    }

    fn write(&mut self, now: Instant, bytes: &[u8]) -> Result<usize, Error> {
        if !self.flush(now)? || self.session()?.suspended {
            return Ok(0);
        }
        let taken = &bytes[..bytes.len().min(CHUNK_LEN)];
        escape(taken, &mut self.session()?.unsent);
        self.flush(now)?;
        Ok(taken.len())
    }

    fn set_format(&mut self, config: &Config) -> Result<(), Error> {
        let session = self.session()?;
        if config.bit_rate != 0 {
            session.set(SET_BAUDRATE, config.bit_rate);
        }
        let parity = match config.parity {
            Parity::Odd => 2,
            Parity::Even => 3,
            _ => 1,
        };
        session.set(SET_DATASIZE, config.data_bits.into());
        session.set(SET_PARITY, parity);
        session.set(SET_STOPSIZE, config.stop_bits.max(1).into());
        self.flush(now()).map(drop)
    }

    fn signals(&mut self, raise: Signals, drop: Signals) -> Option<Signals> {
        let session = self.session.as_mut()?;
        for (signal, on, off) in OUTPUTS {
            if raise.has(signal) || drop.has(signal) {
                let is_on = !drop.has(signal);
                session.signals = session.signals.with(signal, is_on);
                session.command(SET_CONTROL, &[if is_on { on } else { off }]);
            }
        }
        let signals = session.signals;
        self.flush(now()).ok().map(|_| signals)
    }

    fn deadline(&self) -> Option<Instant> {
        let own = self
            .session
            .as_ref()
            .and_then(|session| match session.behind {
                true => Some(Instant::ZERO),
                false => session.agree_by,
            });
        Instant::earliest(own, self.tcp.deadline())
    }
}
