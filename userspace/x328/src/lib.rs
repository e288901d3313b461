//! ANSI X3.28 at both ends of a link, in the dialects of plant and laboratory equipment.
//!
//! [`Controller`] and [`Node`] are the two state machines: bytes and an instant go in, and bytes
//! and a deadline come out. Every [`Dialect`] is a row of settings for those two. Above them are
//! [`Tables`] of names, the [stations](ControlStation) that the daemon runs, and a simulated
//! [`Plant`].
//!
//! ```
//! use oldwire_station::Instant;
//! use oldwire_x328::{Address, Command, Controller, Dialect, Exchange, Settings};
//!
//! let dialect = Dialect::Eurotherm;
//! let poll = Exchange::poll(Address::parse(dialect, "01")?, Command::parse(dialect, "PV")?);
//! let mut controller = Controller::new(Settings::new(dialect));
//! controller.start(Instant::ZERO, poll, &[])?;
//! assert_eq!(controller.poll_transmit(), Some(&b"\x040011PV\x05"[..]));
//!
//! controller.handle_input(Instant::ZERO, b"\x02PV279.8\x03\x2F");
//! assert_eq!(controller.poll_outcome().expect("it has ended")?.data, b"279.8");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// An exchange is a few hundred instructions, much of which would be calls. So the functions on its
// path are marked `inline(always)`, and `benches/memory.rs` shows whether that still pays.

mod address;
mod command;
mod control;
mod dialect;
mod error_status;
mod failure;
mod invalid;
mod listen;
mod plant;
mod sample;
mod schedule;
mod settings;
pub mod socket;
mod station;
mod sweep;
mod table;
mod transfer;
mod tributary;
mod wire;

pub use address::Address;
pub use command::Command;
pub use control::{Controller, Exchange, Reply, Step};
pub use dialect::Dialect;
pub use error_status::ErrorStatus;
pub use failure::{Failure, Reason};
pub use invalid::Invalid;
pub use listen::Overheard;
pub use oldwire_station::Instant;
pub use plant::Plant;
pub use sample::{Quality, Sample};
pub use schedule::{Miss, Schedule, Turn};
pub use settings::{MAX_BLOCK, MAX_MESSAGE, Settings};
pub use station::{ControlStation, ListeningStation, TributaryStation, Unasked};
pub use sweep::{Haste, Sweep};
pub use table::{Change, Kind, Parameter, Point, Tables, Target, Value};
pub use tributary::{Answer, Device, Node, Query};
pub use wire::{Described, Describer, Traffic};
