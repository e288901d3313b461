//! An engine that runs by itself, apart from the line's owner.

use mio::event::Event;
use oldwire_engine::{Config, Counters, Record, Signals};

use crate::Error;

/// The kernel module's engine, or that of a thread that drives pins. The calls are those of the uapi.
pub(crate) trait Remote: Send {
    /// Takes an event on its descriptor.
    fn ready(&mut self, event: &Event);

    /// Starts the engine afresh with these settings.
    fn configure(&mut self, config: &Config) -> Result<(), Error>;

    /// Reads the next record, for [`record`](Self::record). False if there is none.
    fn fetch(&mut self) -> Result<bool, Error>;

    /// The last record that was fetched.
    fn record(&self) -> Option<Record<'_>>;

    /// False if the engine's queue is full.
    fn write(&mut self, record: &Record<'_>) -> Result<bool, Error>;

    /// Whether something written has yet to leave.
    fn is_sending(&self) -> bool;

    /// Drops what has not been sent.
    fn flush_output(&mut self) -> Result<(), Error>;

    /// Changes the modem signals and reads them back, if the line has any.
    fn signals(&self, raise: Signals, drop: Signals) -> Option<Signals>;

    /// The engine's totals.
    fn counters(&self) -> Option<Counters>;
}
