//! What a protocol implements to run on a line.
//!
//! A [`Station`] is one end of a conversation, with no I/O and no clock: requests, records and the
//! time go in, and [`Action`]s come out. The daemon runs one on each line. [`Equipment`] is the
//! far end of a line, seen as bytes. A [`Rig`] runs the one against the other on virtual time.
//!
//! A line has many clients, and [`Shared`] stands between them and its station. It gives each
//! exchange one owner, by rules that are the same in every protocol; a station only says, through
//! [`Sharing`], what its requests mean.

mod boxed;
mod context;
mod hosted;
mod rig;
mod shared;
mod sharing;
mod station;

pub use context::{Action, Context};
pub use hosted::{FEED_LEN, Hosted, new_engine};
pub use oldwire_engine as engine;
pub use oldwire_engine::Instant;
pub use oldwire_packet::{Cause, Event, MAX_DATA, Outcome, Request, Status, Verb};
pub use rig::{Rig, Side, Transmission};
pub use shared::{Limits, Receipt, Shared};
pub use sharing::{Hold, Place, Role, Sharing, Unshared, Way};
pub use station::{EndpointId, Equipment, Reading, Station, Ticket};
