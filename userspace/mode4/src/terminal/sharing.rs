//! What the requests of a terminal's operators mean for each other.

use oldwire_station::{EndpointId, Place, Request, Role, Sharing, Verb, Way};

use super::Terminal;
use super::unit::Device;
use crate::op::read;

impl Terminal {
    /// The client that was loading a reader will not finish its deck or tape.
    pub(super) fn abandon_deck(&mut self, endpoint: EndpointId) {
        let unit = self.endpoints.get(&endpoint).and_then(|address| {
            let cluster = self.clusters.get_mut(&address.station)?;
            cluster.units.get_mut(&address.device)
        });
        match unit.map(|unit| &mut unit.device) {
            Some(Device::Reader(reader)) => reader.abandon_deck(),
            Some(Device::TapeReader(reader)) => reader.abandon_tape(),
            _ => {}
        }
    }
}

impl Sharing for Terminal {
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place> {
        let address = self.endpoints.get(&endpoint)?;
        let station = Place::station(address.station.into());
        Some(station.device(address.device.into()).way(way))
    }

    fn role(&self, _: EndpointId, request: &Request) -> Role {
        match (request.verb, request.code) {
            // Anyone may look at a screen, or press a device's buttons.
            (Verb::Receive, read::SCREEN) | (Verb::Control, _) => Role::Free,
            _ => Role::usual(request),
        }
    }
}
