//! The table of who holds what.

use crate::{EndpointId, Hold, Instant, Place, Sharing, Way};

/// How far a client that holds an address for sending has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sent {
    /// More parts of this message are to come.
    Part(u64),
    /// This message's last part has started, and the client keeps the address for another.
    Kept(u64),
    /// The last part is with the station. The hold ends with the client's last running send.
    All,
    /// Likewise, but the message has failed, and the station must give it up.
    Failed,
}

/// How far a client that holds an address for receiving has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Received {
    /// It has been told that the message is broken, and has not asked for it since.
    Warning,
    /// It has part of a message.
    Part,
    /// It has all of one, and has yet to confirm that.
    All,
}

impl Received {
    pub(super) fn is_unfinished(self) -> bool {
        self != Self::All
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    Sending(Sent),
    /// A client of a whole station may be in a message from each of its devices.
    Receiving(Place, Received),
    /// Whether the client is known to want an answer.
    Question(bool),
    Reservation,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Holder {
    pub(super) endpoint: EndpointId,
    pub(super) reason: Reason,
    /// Since when it has kept other clients waiting, with no break.
    pub(super) wanted_since: Option<Instant>,
    /// Whether the present round of the queue has found a client waiting for it.
    pub(super) wanted: bool,
}

impl Holder {
    pub(super) fn kind(&self) -> Hold {
        match self.reason {
            Reason::Sending(_) => Hold::Sending,
            Reason::Receiving(..) => Hold::Receiving,
            Reason::Question(_) => Hold::Question,
            Reason::Reservation => Hold::Reservation,
        }
    }

    /// The station is asked each time, since a name may lead to another device later.
    pub(super) fn place(&self, sharing: &dyn Sharing) -> Place {
        let way = match self.reason {
            Reason::Receiving(place, _) => return place,
            Reason::Sending(_) => Way::Out,
            Reason::Question(_) | Reason::Reservation => Way::Both,
        };
        sharing.place(self.endpoint, way).unwrap_or(Place::LINE)
    }

    fn is(&self, endpoint: EndpointId, kind: Hold) -> bool {
        self.endpoint == endpoint && self.kind() == kind
    }

    fn reads(&self, endpoint: EndpointId, place: Place) -> bool {
        self.endpoint == endpoint && matches!(self.reason, Reason::Receiving(at, _) if at == place)
    }
}

#[derive(Debug, Default)]
pub(super) struct Holds {
    pub(super) all: Vec<Holder>,
    /// Counts the holds that have ended, so that the queue can be gone through afresh after each.
    pub(super) ended: u64,
}

impl Holds {
    /// Begins a hold, or records the progress of one. True if it is new.
    pub(super) fn set(&mut self, endpoint: EndpointId, reason: Reason) -> bool {
        let new = Holder {
            endpoint,
            reason,
            wanted_since: None,
            wanted: false,
        };
        let same = |old: &&mut Holder| match reason {
            Reason::Receiving(place, _) => old.reads(endpoint, place),
            _ => old.is(endpoint, new.kind()),
        };
        let Some(old) = self.all.iter_mut().find(same) else {
            self.all.push(new);
            return true;
        };
        old.reason = reason;
        false
    }

    pub(super) fn sent(&self, endpoint: EndpointId) -> Option<Sent> {
        self.all.iter().find_map(|holder| match holder.reason {
            Reason::Sending(sent) if holder.endpoint == endpoint => Some(sent),
            _ => None,
        })
    }

    /// The messages that a client is in the middle of receiving.
    pub(super) fn reading(&self, endpoint: EndpointId) -> impl Iterator<Item = (Place, Received)> {
        self.all
            .iter()
            .filter_map(move |holder| match holder.reason {
                Reason::Receiving(place, state) if holder.endpoint == endpoint => {
                    Some((place, state))
                }
                _ => None,
            })
    }

    pub(super) fn received(&self, endpoint: EndpointId, place: Place) -> Option<Received> {
        let mut reading = self.reading(endpoint);
        reading.find_map(|(at, state)| (at == place).then_some(state))
    }

    /// Whether another client is part of the way through a message from `place`.
    pub(super) fn is_mid_message(&self, place: Place, but: EndpointId) -> bool {
        self.all.iter().any(|holder| match holder.reason {
            Reason::Receiving(at, state) => {
                holder.endpoint != but && at == place && state.is_unfinished()
            }
            _ => false,
        })
    }

    /// Whether a client other than `endpoint` holds any of `place`.
    pub(super) fn is_taken(
        &self,
        sharing: &dyn Sharing,
        endpoint: EndpointId,
        place: Place,
    ) -> bool {
        let mut others = self.all.iter().filter(|holder| holder.endpoint != endpoint);
        others.any(|holder| holder.place(sharing).overlaps(place))
    }

    /// Ends a client's holds of one kind. True if it had any.
    pub(super) fn remove(&mut self, endpoint: EndpointId, kind: Hold) -> bool {
        self.remove_if(|holder| holder.is(endpoint, kind))
    }

    pub(super) fn remove_reading(&mut self, endpoint: EndpointId, place: Place) {
        self.remove_if(|holder| holder.reads(endpoint, place));
    }

    /// A client receives. So it wants an answer, and a broken message that it was warned of.
    pub(super) fn note_receive(&mut self, endpoint: EndpointId) {
        for holder in self.all.iter_mut().filter(|h| h.endpoint == endpoint) {
            holder.reason = match holder.reason {
                Reason::Receiving(place, Received::Warning) => {
                    Reason::Receiving(place, Received::Part)
                }
                Reason::Question(_) => Reason::Question(true),
                other => other,
            };
        }
    }

    pub(super) fn awaits_answer(&self, endpoint: EndpointId) -> bool {
        let mut holders = self.all.iter();
        holders.any(|h| h.endpoint == endpoint && h.reason == Reason::Question(true))
    }

    pub(super) fn remove_all(&mut self, endpoint: EndpointId) {
        self.remove_if(|holder| holder.endpoint == endpoint);
    }

    fn remove_if(&mut self, chosen: impl Fn(&Holder) -> bool) -> bool {
        let before = self.all.len();
        self.all.retain(|holder| !chosen(holder));
        let any = self.all.len() < before;
        self.ended += u64::from(any);
        any
    }
}
