//! Socket-like endpoints for old equipment, through the Oldwire daemon.
//!
//! An [`Endpoint`] is a connection to one address on one of the daemon's lines. Each protocol's
//! module has its address type and its [`Call`]s.
//!
//! - **Blocking:** [`Endpoint::call`]; or [`start`](Endpoint::start) several and
//!   [`finish`](Endpoint::finish) each.
//! - **Non-blocking:** register the endpoint with mio, or give its descriptor to any other loop. Use
//!   [`try_start`](Endpoint::try_start); when the descriptor is readable, call
//!   [`read_ready`](Endpoint::read_ready), then [`take`](Endpoint::take) and
//!   [`take_event`](Endpoint::take_event).
//! - **Async:** the module `uring`, with the feature of that name.
//!
//! A call that is not delivered fails with [`Error::Failed`], whose [`Outcome`] says whether it was
//! refused, certainly had no effect, or may have had one. A job of many calls fails with a
//! [`JobError`], which also says how far it got. A [`Stop`] ends either in good order.
//!
//! `Line` opens a tty, a TCP port or simulated equipment with no daemon, as a command does. It is in
//! the default feature `direct`.

mod call;
mod connection;
pub mod dcs1c;
mod endpoint;
mod error;
pub mod ibm3270;
mod job;
#[cfg(feature = "direct")]
mod line;
mod locate;
pub mod mode4;
#[cfg(feature = "direct")]
mod periods;
pub mod pil;
#[cfg(feature = "direct")]
pub mod rje;
mod stop;
mod turns;
#[cfg(feature = "uring")]
pub mod uring;
mod wait;
pub mod x328;

pub use call::{Call, Pending, Protocol};
pub use connection::Connection;
pub use endpoint::{Endpoint, LineState, Untyped};
pub use error::Error;
pub use job::{JobError, Progress};
#[cfg(feature = "direct")]
pub use line::Line;
pub use locate::socket_path;
#[cfg(feature = "direct")]
pub use oldwire_daemon::{LineSetup, protocols};
pub use oldwire_packet::{Cause, Event, MAX_DATA, Outcome, Request, Status, Verb};
pub use stop::Stop;
