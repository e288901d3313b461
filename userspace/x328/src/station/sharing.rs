//! What the requests of an X3.28 line mean for other clients.

use oldwire_station::{Place, Request, Role, Verb, Way};

use crate::{Target, socket};

/// A client with no station has the whole line.
pub(super) fn place(target: Option<&Target>, way: Way) -> Place {
    let station = target.map(|target| Place::station_named(target.address.as_bytes()));
    station.unwrap_or(Place::LINE).way(way)
}

/// A poll or a select is a whole exchange, so it holds nothing beyond its own end.
pub(super) fn control_role(request: &Request) -> Role {
    match request.verb {
        Verb::Send => Role::Use,
        _ => Role::Free,
    }
}

pub(super) fn tributary_role(request: &Request) -> Role {
    match (request.verb, request.code) {
        (Verb::Receive, socket::TEXT | socket::ACCEPT) => Role::Receive,
        (Verb::Send, _) => Role::Use,
        // The other receives want an answer within timer A, which a later client could not give.
        _ => Role::Free,
    }
}
