//! The answer to a status request, which travels as JSON. Later releases may add fields.

use serde::{Deserialize, Serialize};

/// One line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LineStatus {
    /// Its name in the config.
    pub name: String,
    /// Its protocol.
    pub protocol: String,
    /// What carries it.
    pub line: String,
    /// `up`, `waiting` or `down`.
    pub state: String,
    /// Why it is not up.
    pub reason: String,
    /// For pins, what drives them and why, in a sentence. Otherwise it is empty.
    pub engine: String,
    /// Clients that are connected to an address.
    pub clients: usize,
    /// Clients that watch its traffic.
    pub monitors: usize,
    /// The engine's totals.
    pub counters: Counters,
    /// The addresses that have been used, in order, as far as there is room.
    pub stations: Vec<StationStatus>,
}

/// The totals of a line's engine, as `docs/uapi.md` describes them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Counters {
    pub rx_bytes: u64,
    pub tx_bytes: u64,
    pub rx_errors: u64,
    pub overruns: u64,
    pub timeouts: u64,
    pub collisions: u64,
    pub clock_faults: u64,
    pub carrier_losses: u64,
}

/// One address, with the outcomes of its requests. Withdrawn requests are not counted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct StationStatus {
    /// The address, as clients wrote it.
    pub address: String,
    /// Clients that are connected to it now.
    pub clients: usize,
    /// Requests that were delivered.
    pub delivered: u64,
    /// Requests that the peer refused.
    pub refused: u64,
    /// Requests that were not delivered.
    pub not_delivered: u64,
    /// Requests whose outcome is unknown.
    pub unknown: u64,
    /// Messages and answers that a client's going has lost or broken off. The log has each.
    pub lost: u64,
    /// The note of the latest request, if that failed.
    pub failure: String,
}
