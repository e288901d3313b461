//! The same questions, asked of every station.
//!
//! Each [`flows::Flow`] joins two stations that are made from a config, as the daemon makes them, on
//! virtual time. Between them the flows have each end of each protocol as a sender and as a receiver.

mod failing;
mod flows;
mod leaving;
mod pair;
mod random;
mod sharing;
