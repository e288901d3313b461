//! What the requests of a `dcs1c` line mean for other clients.

use oldwire_station::{EndpointId, Outcome, Place, Request, Role, Sharing, Verb, Way};

use crate::Dcs1c;
use crate::socket::{END, END_TRANSMISSION, INTERRUPT, KEEP_LINE, LINE_CODE, NO_EOT, REPORT_END};
use crate::station::User;

fn is_end(outcome: &Outcome) -> bool {
    outcome.arg & END != 0
}

impl Sharing for Dcs1c {
    /// The link itself settles contention between the two ends, so the two ways are held apart.
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place> {
        let place = match self.tributary_of(endpoint) {
            Some(tributary) => Place::station_named(&tributary.poll),
            None => Place::LINE,
        };
        Some(place.way(way))
    }

    fn role(&self, endpoint: EndpointId, request: &Request) -> Role {
        match (self.user_of(endpoint), request.verb, request.code) {
            (_, Verb::Control, LINE_CODE) => Role::Free,
            // Commands and single blocks are no messages, and mean nothing to a later client.
            (Some(User::Program | User::Blocks) | None, ..) => Role::Use,
            (_, Verb::Control, END_TRANSMISSION) => Role::EndSending,
            (_, Verb::Control, INTERRUPT) => Role::Free,
            (_, Verb::Send, code) if code & KEEP_LINE != 0 => Role::SendAndKeep,
            _ => Role::usual(request),
        }
    }

    /// For a client that asks to hear of its end, the message is the whole transmission.
    fn ends_message(&self, code: u16, outcome: &Outcome) -> bool {
        match code {
            _ if !outcome.is_delivered() => true,
            REPORT_END => is_end(outcome),
            _ => !outcome.more,
        }
    }

    fn rest_remains(&self) -> bool {
        false
    }

    fn withholds(&self, endpoint: EndpointId) -> bool {
        self.user_of(endpoint) == Some(User::Link)
    }

    fn convert(&self, outcome: &Outcome, code: u16, request: &Request) -> Option<Vec<Outcome>> {
        Some(match (code, request.code) {
            (REPORT_END, 0) if is_end(outcome) => Vec::new(),
            // The first reader did not ask how the transmission ended, so nobody knows.
            (0, REPORT_END) if !outcome.more => {
                let end = Outcome::delivered().with_arg(END | NO_EOT);
                vec![outcome.clone(), end]
            }
            _ => vec![outcome.clone()],
        })
    }
}
