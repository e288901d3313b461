//! The Oldwire daemon: one mio loop that owns the lines and serves a socket for each.
//!
//! [`Config`] reads the file that `oldwire serve` is given. A command that works directly on a line
//! makes a [`LineSetup`] itself, and runs the same [`Server`] on a thread.

mod config;
mod driver;
mod error;
mod handle;
mod listener;
mod outputs;
mod outq;
mod passive;
pub mod protocols;
mod server;
mod service;
mod setup;
pub mod status;
mod wall_clock;

pub use config::Config;
pub use driver::{Driver, DriverError, Site};
pub use error::Error;
pub use handle::Handle;
pub use outputs::modbus::Register;
pub use server::{Ending, Server};
pub use setup::LineSetup;
