//! What remote job entry hosts expect of a workstation, with no I/O and no clock.
//!
//! A [`Host`] is a kind of spooling system, and a [`Remote`] is a workstation as one of those knows it. It
//! makes the cards that sign on, carry a command and sign off. JES2, RSCS and POWER/VS are reached by the
//! bisync link of `oldwire_dcs1c`. NOS is reached by [`ut::UserTerminal`], a station of this crate. [`sim`]
//! has a small host for each.
//!
//! The workstation that uses all this is `oldwire_client::rje`, and `docs/rje.md` is its manual.

mod host;
mod remote;
pub mod sim;
pub mod ut;

pub use host::{Host, UnknownHost};
pub use remote::{BadRemote, Password, Remote};
