//! What the control station's requests mean for other clients.

use oldwire_station::{EndpointId, Outcome, Place, Request, Role, Sharing, Status, Verb, Way};

use super::ControlStation;
use super::plan;
use crate::op::{control, read};
use crate::{Address, ECode, GENERAL};

impl ControlStation {
    /// The client's address, and whether its station has one buffer for all its devices.
    fn locate(&self, endpoint: EndpointId) -> Option<(Address, bool)> {
        let site = self.sites.get(self.endpoints.get(&endpoint)?)?;
        Some((site.address_of(endpoint)?, site.options.dialect.is_4a()))
    }
}

impl Sharing for ControlStation {
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place> {
        let (address, one_buffer) = self.locate(endpoint)?;
        // A cassette or a disc has one head, so a writer waits for a reader to finish.
        let site = self.sites.get(&address.station)?;
        let shares_head = way == Way::Out && site.is_half_read(address.device);
        let station = Place::station(address.station.into());
        let station = station.way(if shares_head { Way::Both } else { way });
        let is_whole_station = match way {
            Way::In => address.device == GENERAL,
            // On a 200 UT a write to one device overwrites what was sent to another.
            Way::Out | Way::Both => one_buffer,
        };
        Some(match is_whole_station {
            true => station,
            false => station.device(address.device.into()),
        })
    }

    fn role(&self, _: EndpointId, request: &Request) -> Role {
        match (request.verb, request.code) {
            (Verb::Control, control::RESERVE) => Role::Reserve,
            (Verb::Control, control::RELEASE) => Role::UseAndRelease,
            (Verb::Control, _) if !plan::needs(request).turn => Role::Free,
            _ => Role::usual(request),
        }
    }

    fn origin(&self, endpoint: EndpointId, outcome: &Outcome) -> Option<Place> {
        let (address, _) = self.locate(endpoint).filter(|_| outcome.is_delivered())?;
        let [device, ..] = outcome.arg.to_le_bytes();
        let station = Place::station(address.station.into());
        Some(station.device(device.into()).way(Way::In))
    }

    /// A deck stays in its hopper through any failure but that of the reader itself.
    fn ends_message(&self, _: u16, outcome: &Outcome) -> bool {
        match outcome.status {
            Status::Delivered => !outcome.more,
            status => status == Status::Refused && outcome.arg == ECode::E2 as u32,
        }
    }

    fn withholds(&self, _: EndpointId) -> bool {
        true
    }

    fn convert(&self, outcome: &Outcome, code: u16, request: &Request) -> Option<Vec<Outcome>> {
        let is_plain = |code| matches!(code, read::TEXT | read::RESCUE);
        let is_same_form = code == request.code || (is_plain(code) && is_plain(request.code));
        is_same_form.then(|| vec![outcome.clone()])
    }
}
