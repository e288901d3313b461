//! What a service says of itself.

use std::collections::BTreeMap;

use oldwire_packet::{Cause, MAX_DATA, Outcome, Status};

use super::Service;
use super::state::State;
use crate::status::{Counters, LineStatus, StationStatus};

/// Addresses whose outcomes are counted. Beyond that, new ones are not.
const MAX_STATIONS: usize = 1024;

#[derive(Default)]
pub(super) struct Tallies(BTreeMap<String, StationStatus>);

impl Tallies {
    fn of(&mut self, address: &str) -> Option<&mut StationStatus> {
        if !self.0.contains_key(address) && self.0.len() < MAX_STATIONS {
            self.0.insert(address.to_owned(), StationStatus::default());
        }
        self.0.get_mut(address)
    }

    pub(super) fn count_loss(&mut self, address: &str) {
        if let Some(station) = self.of(address) {
            station.lost += 1;
        }
    }

    pub(super) fn count(&mut self, address: &str, outcome: &Outcome) {
        let withdrawn = matches!(outcome.cause, Cause::CANCELLED | Cause::TIMED_OUT);
        let Some(station) = self.of(address).filter(|_| !withdrawn) else {
            return;
        };
        *match outcome.status {
            Status::Delivered => &mut station.delivered,
            Status::Refused => &mut station.refused,
            Status::NotDelivered => &mut station.not_delivered,
            Status::Unknown => &mut station.unknown,
        } += 1;
        station.failure.clear();
        if !outcome.is_delivered() {
            station.failure.push_str(&outcome.note);
        }
    }
}

impl Service {
    pub(super) fn report(&self) -> Outcome {
        let mut stations = self.tallies.0.clone();
        let addresses = || {
            self.clients
                .iter()
                .filter_map(|(_, client)| client.address.as_ref())
        };
        addresses().for_each(|address| stations.entry(address.clone()).or_default().clients += 1);
        let counters = self.line.counters();
        let mut status = LineStatus {
            name: self.name().to_owned(),
            protocol: self.setup.driver.protocol().to_owned(),
            line: self.setup.spec.to_string(),
            state: match self.state {
                State::Up => "up",
                State::Opening | State::Waiting(_) => "waiting",
                State::Down(_) => "down",
            }
            .to_owned(),
            reason: self.state.reason().to_owned(),
            engine: self
                .line
                .engine()
                .map(ToString::to_string)
                .unwrap_or_default(),
            clients: addresses().count(),
            monitors: self
                .clients
                .iter()
                .filter(|(_, client)| client.monitors)
                .count(),
            counters: Counters {
                rx_bytes: counters.rx_bytes,
                tx_bytes: counters.tx_bytes,
                rx_errors: counters.rx_errors,
                overruns: counters.overruns,
                timeouts: counters.timeouts,
                collisions: counters.collisions,
                clock_faults: counters.clock_faults,
                carrier_losses: counters.carrier_losses,
            },
            stations: stations
                .into_iter()
                .map(|(address, station)| StationStatus { address, ..station })
                .collect(),
        };
        loop {
            match serde_json::to_vec(&status) {
                Ok(json) if json.len() <= MAX_DATA => return Outcome::delivered().with_data(json),
                Ok(_) if !status.stations.is_empty() => {
                    status.stations.truncate(status.stations.len() * 3 / 4)
                }
                _ => {
                    return Outcome::not_delivered(
                        Cause::SYSTEM,
                        "the status does not fit a packet",
                    );
                }
            }
        }
    }
}
