// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The engine, as both hosts compile it.

mod asynchronous;
mod config;
mod io;
mod line;
mod macros;
mod pil;
pub mod pins;
mod queue;
mod record;
mod sender;
mod stage;
mod sync;
mod time;

pub use asynchronous::Turn;
pub use config::*;
pub use io::Counters;
pub use line::Engine;
pub use queue::Storage;
pub use record::*;
pub use time::Instant;

/// Why the engine refused a record or a configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// It is malformed, or does not suit this kind of line.
    Invalid,
    /// The queue of records to send is full.
    Full,
}

macros::uapi_flags! {
    /// Modem signals.
    Signals {
        /// Data terminal ready, an output.
        DTR = OLDWIRE_MODEM_DTR,
        /// Request to send, an output.
        RTS = OLDWIRE_MODEM_RTS,
        /// Clear to send.
        CTS = OLDWIRE_MODEM_CTS,
        /// Data set ready.
        DSR = OLDWIRE_MODEM_DSR,
        /// Data carrier detect.
        DCD = OLDWIRE_MODEM_DCD,
        /// Ring indicator.
        RI = OLDWIRE_MODEM_RI,
    }
}
