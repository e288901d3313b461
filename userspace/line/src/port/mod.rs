//! Ports: what carries a line's bytes when the engine runs in this process.

mod acks;
mod answerer;
mod claim;
mod dial;
mod inflow;
mod marks;
mod parity;
mod rfc2217;
mod ring;
mod sim;
mod switched;
mod tally;
mod tcp;
mod tty;
mod verbatim;

use mio::event::Event;
use oldwire_engine::{Config, Flags, Instant, Signals};

pub(crate) use self::claim::{Claim, N_TTY};
pub(crate) use self::parity::SoftParity;
pub(crate) use self::rfc2217::Rfc2217;
pub(crate) use self::ring::Ring;
pub(crate) use self::sim::Sim;
pub(crate) use self::switched::Switched;
pub(crate) use self::tcp::Tcp;
pub(crate) use self::tty::Tty;
pub(crate) use self::verbatim::Verbatim;
use crate::Error;
use crate::watch::Role;

/// How far a port is from carrying bytes.
pub(crate) enum Progress {
    Connected,
    /// It will connect or fail within seconds.
    Connecting,
    /// It waits for the other end to call, for as long as that takes.
    Waiting(String),
}

/// A non-blocking byte stream that can be connected again and again.
pub(crate) trait Port: Send {
    fn ready(&mut self, _role: Role, _event: &Event) {}

    fn connect(&mut self, _now: Instant) -> Result<Progress, Error> {
        Ok(Progress::Connected)
    }

    /// Drops the connection. False if the port is spent, and must be opened anew.
    fn disconnect(&mut self) -> bool {
        false
    }

    /// Reads bytes that share their error flags; 0 of them if none has come, or with
    /// [`Flags::OVERRUN`] if some have been lost.
    fn read(&mut self, now: Instant, buffer: &mut [u8]) -> Result<(usize, Flags), Error>;

    /// What has been read is not yet a whole record, so nothing will be written until more comes.
    fn expect_more(&mut self) {}

    /// Writes as many bytes as there is room for, perhaps none.
    fn write(&mut self, now: Instant, bytes: &[u8]) -> Result<usize, Error>;

    fn set_format(&mut self, _config: &Config) -> Result<(), Error> {
        Ok(())
    }

    /// Whether, with its present format, the port must be told when to [`drive`](Self::drive).
    fn uses_rts(&self) -> bool {
        false
    }

    /// Turns a two-wire line's driver on or off.
    fn drive(&mut self, _on: bool) -> Result<(), Error> {
        Ok(())
    }

    /// At most how many characters it has yet to begin, unless the last stop bit has left.
    fn unsent(&mut self) -> Option<u32> {
        None
    }

    /// Changes and reads the modem signals, if there are any.
    fn signals(&mut self, _raise: Signals, _drop: Signals) -> Option<Signals> {
        None
    }

    /// When the port needs attention even if no event comes.
    fn deadline(&self) -> Option<Instant> {
        None
    }
}

/// The port of a line that has called nothing.
pub(crate) struct OnHook;

impl Port for OnHook {
    fn connect(&mut self, _: Instant) -> Result<Progress, Error> {
        Ok(Progress::Waiting("no number has been dialled".into()))
    }

    fn read(&mut self, _: Instant, _: &mut [u8]) -> Result<(usize, Flags), Error> {
        Err(Error::Closed)
    }

    fn write(&mut self, _: Instant, _: &[u8]) -> Result<usize, Error> {
        Err(Error::Closed)
    }
}
