//! How a station describes its requests, so that [`Shared`](crate::Shared) can give clients turns.

use crate::{EndpointId, Outcome, Request, Verb};

/// A direction of traffic, as a client sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// To the device.
    Out,
    /// From the device.
    In,
    /// Both.
    Both,
}

/// A part of a line that one client can hold: all of it, a station, or a device of a station.
///
/// Two names for one device must give places that overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    station: Option<u64>,
    device: Option<u64>,
    way: Way,
}

impl Place {
    /// Everything on the line.
    pub const LINE: Self = Self {
        station: None,
        device: None,
        way: Way::Both,
    };

    /// A station, with all its devices. The protocol chooses the numbers.
    pub fn station(number: u64) -> Self {
        Self {
            station: Some(number),
            ..Self::LINE
        }
    }

    /// The station whose address is these bytes, of which the last seven count.
    pub fn station_named(address: &[u8]) -> Self {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        Self::station(address.iter().fold(1, append))
    }

    /// One device of this station.
    #[must_use]
    pub fn device(self, number: u64) -> Self {
        Self {
            device: Some(number),
            ..self
        }
    }

    /// One direction of this place, for a device whose input and output do not disturb each other.
    #[must_use]
    pub fn way(self, way: Way) -> Self {
        Self { way, ..self }
    }

    pub(crate) fn overlaps(self, other: Self) -> bool {
        let meet = |a: Option<u64>, b: Option<u64>| a.is_none() || b.is_none() || a == b;
        let ways_meet = self.way == other.way || self.way == Way::Both || other.way == Way::Both;
        meet(self.station, other.station) && meet(self.device, other.device) && ways_meet
    }

    /// Whether this is a whole station, and `other` only one device.
    pub(crate) fn is_wider_than(self, other: Self) -> bool {
        self.device.is_none() && other.device.is_some()
    }
}

/// What a request means for the other clients of its address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// It disturbs nobody's exchange, and never waits for one.
    Free,
    /// It is whole in itself, and waits while another client holds the address.
    Use,
    /// As `Use`, but it may touch any device, so it waits for every holder on the line.
    UseLine,
    /// A message, or with `more` a part of one. The parts hold the address.
    Send,
    /// A send that the device may answer. It holds the address until its client has received.
    Question,
    /// A send after which the client keeps the address for its next message.
    SendAndKeep,
    /// It ends the client's sending, and gives up a message that is unfinished.
    EndSending,
    /// It asks for a message, or for the next part of one. The parts hold the address.
    Receive,
    /// It asks for a number of bytes, wherever in a message they stand.
    ReceiveBytes,
    /// It holds the address until a release.
    Reserve,
    /// It ends a reservation, with no traffic.
    Release,
    /// It ends a reservation by using the device.
    UseAndRelease,
}

impl Role {
    /// The role that the packet format gives a request, unless its protocol knows better.
    pub fn usual(request: &Request) -> Self {
        match request.verb {
            Verb::Send => Self::Send,
            Verb::Receive => Self::Receive,
            _ => Self::Use,
        }
    }

    pub(crate) fn is_send(self) -> bool {
        matches!(self, Self::Send | Self::Question | Self::SendAndKeep)
    }

    pub(crate) fn is_receive(self) -> bool {
        matches!(self, Self::Receive | Self::ReceiveBytes)
    }

    pub(crate) fn is_release(self) -> bool {
        matches!(self, Self::Release | Self::UseAndRelease)
    }
}

/// Why a client holds an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Hold {
    /// It is in the middle of sending a message.
    Sending,
    /// It is in the middle of receiving one.
    Receiving,
    /// It has asked a question, and not yet had the answer.
    Question,
    /// It has reserved the address.
    Reservation,
}

/// What a station's requests mean for other clients.
pub trait Sharing {
    /// What the client uses when it sends, receives, or does both. `None` if that is not known until
    /// [`lookup`](Self::lookup), or another request of the client, has been carried out.
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place>;

    /// What a request of this client means.
    fn role(&self, _endpoint: EndpointId, request: &Request) -> Role {
        Role::usual(request)
    }

    /// Whether a request makes its device forget what it had to say, as a device clear does. What was
    /// put back from there goes too. A [question](Role::Question) always does.
    fn clears(&self, _request: &Request) -> bool {
        false
    }

    /// A harmless request that finds a client's place.
    fn lookup(&self) -> Option<Request> {
        None
    }

    /// Where the outcome of a client's receive came from, if the client listens to several devices.
    fn origin(&self, _endpoint: EndpointId, _outcome: &Outcome) -> Option<Place> {
        None
    }

    /// Whether no more of its message will follow this outcome of a receive with this `code`.
    fn ends_message(&self, _code: u16, outcome: &Outcome) -> bool {
        !(outcome.is_delivered() && outcome.more)
    }

    /// Whether a device goes on with a message whose reader has gone. If not, the station turns
    /// the sender away, and the next message is a new one.
    fn rest_remains(&self) -> bool {
        true
    }

    /// Whether the station leaves the message of a [tentative](Request::tentative) receive
    /// unacknowledged until [`confirm`](crate::Station::confirm), and answers for it if that never
    /// comes.
    fn withholds(&self, _endpoint: EndpointId) -> bool {
        false
    }

    /// The outcome of a receive with `code`, which its client never read, as the receive `request`
    /// would have had it. It may become several outcomes, or none. `None` if it cannot be done.
    fn convert(&self, outcome: &Outcome, code: u16, request: &Request) -> Option<Vec<Outcome>> {
        (code == request.code).then(|| vec![outcome.clone()])
    }
}

/// The sharing of a station whose clients never wait for each other.
#[derive(Clone, Copy, Debug)]
pub struct Unshared;

impl Sharing for Unshared {
    fn place(&self, _: EndpointId, _: Way) -> Option<Place> {
        None
    }

    fn role(&self, _: EndpointId, _: &Request) -> Role {
        Role::Free
    }
}
