//! What the controller's requests mean for other clients.

use oldwire_station::{EndpointId, Outcome, Place, Request, Role, Sharing, Verb, Way};

use super::Controller;
use crate::{Target, code};

/// The classes of device that answer no message: drives, printers and displays.
const MUTE_CLASSES: [u8; 3] = [1, 2, 3];
/// The place of the controller's own data. No device has this address.
const OWN_PLACE: u64 = 31;

impl Controller {
    fn is_mute(&self, endpoint: EndpointId) -> bool {
        let class = match self.clients.get(&endpoint).map(|client| &client.target) {
            Some(&Target::Class(class, _)) => class,
            Some(&Target::Accessory(id, _)) => id >> 4,
            Some(Target::LongAccessory(id, _)) => id.first().map_or(0, |first| first >> 4),
            _ => return false,
        };
        MUTE_CLASSES.contains(&class)
    }
}

impl Sharing for Controller {
    /// A device is held both ways, since a new command makes an instrument drop its answer.
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place> {
        let client = self.clients.get(&endpoint)?;
        let address = match client.target {
            Target::Loop if way == Way::Both => return Some(Place::LINE),
            Target::Loop => return Some(Place::station(OWN_PLACE).way(way)),
            Target::Address(address) => address,
            _ => client.found?,
        };
        let place = Place::station(address.primary().into());
        Some(
            address
                .secondary()
                .map_or(place, |unit| place.device(unit.into())),
        )
    }

    fn role(&self, endpoint: EndpointId, request: &Request) -> Role {
        let client = self.clients.get(&endpoint);
        let whole_loop = client.is_none_or(|client| client.target == Target::Loop);
        match (request.verb, request.code) {
            (Verb::Control, code::FRAMES | code::POWER_DOWN) => Role::UseLine,
            (Verb::Control, code::CLEAR) if whole_loop => Role::UseLine,
            // Their data names further devices.
            (Verb::Control, code::TRIGGER | code::COPY | code::COPY_WAITING)
                if !request.data.is_empty() =>
            {
                Role::UseLine
            }
            // Interface clear is the cure for a stuck loop, so it must never wait.
            (Verb::Control, code::INTERFACE_CLEAR | code::WATCH | code::IDENTIFY) => Role::Free,
            (
                Verb::Control,
                code::SCAN | code::SERIAL_POLL | code::PARALLEL_POLL | code::LOCKOUT,
            ) => Role::Free,
            (Verb::Send | Verb::Receive, _) if whole_loop => Role::usual(request),
            _ if whole_loop => Role::Free,
            (Verb::Control, code::RESERVE) if request.arg == 0 => Role::Release,
            (Verb::Control, code::RESERVE) => Role::Reserve,
            (Verb::Send, _) if !self.is_mute(endpoint) => Role::Question,
            (Verb::Receive, _) if request.arg != 0 => Role::ReceiveBytes,
            _ => Role::usual(request),
        }
    }

    fn clears(&self, request: &Request) -> bool {
        request.verb == Verb::Control && matches!(request.code, code::CLEAR | code::ASK)
    }

    fn lookup(&self) -> Option<Request> {
        Some(Request::control(code::IDENTIFY, []))
    }

    fn convert(&self, outcome: &Outcome, _: u16, request: &Request) -> Option<Vec<Outcome>> {
        let limit = request.arg as usize;
        if outcome.data.is_empty() {
            return Some(Vec::new());
        }
        if limit == 0 || outcome.data.len() <= limit {
            return Some(vec![outcome.clone()]);
        }
        let (first, rest) = outcome.data.split_at(limit);
        let first = Outcome::delivered().with_data(first).with_more(true);
        Some(vec![first, outcome.clone().with_data(rest)])
    }
}
