//! The control station.

mod controller;
mod exchange;
mod ledger;
mod twins;

pub use controller::Controller;
pub(crate) use exchange::check_data;
pub use exchange::{Exchange, Reply, Step};
