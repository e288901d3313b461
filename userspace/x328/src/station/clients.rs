//! What the clients of a tributary have left for the control station, and have asked of it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use oldwire_station::{EndpointId, Outcome, Ticket};

use crate::{
    Address, Answer, Command, Device, ErrorStatus, Failure, Query, Step, Tables, Target, Value,
    socket,
};

/// The answer to a poll.
#[derive(Debug)]
pub(super) struct Polled {
    pub(super) bytes: Vec<u8>,
    pub(super) status: ErrorStatus,
}

/// A value that answers one poll.
#[derive(Debug)]
pub(super) struct Offer {
    pub(super) ticket: Ticket,
    pub(super) address: Address,
    pub(super) command: Command,
    pub(super) value: Polled,
    pub(super) withdrawn: bool,
}

/// An open receive.
#[derive(Debug)]
pub(super) struct Receive {
    pub(super) ticket: Ticket,
    pub(super) address: Address,
    pub(super) code: u16,
}

/// A client has been shown what the control station is waiting on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Referral {
    pub(super) endpoint: EndpointId,
    /// By this a slow client's verdict is kept from a later request.
    pub(super) number: u32,
    pub(super) verdict: Option<Answer>,
}

/// The codes of the receives that take a selected message.
const FOR_MESSAGES: [u16; 3] = [socket::TEXT, socket::ACCEPT, socket::INSPECT];

pub(super) struct Clients {
    pub(super) tables: Arc<Tables>,
    /// How long a client is waited for.
    patience: Duration,
    pub(super) endpoints: HashMap<EndpointId, Option<Target>>,
    pub(super) published: BTreeMap<(Address, Command), (EndpointId, Polled)>,
    pub(super) offers: VecDeque<Offer>,
    /// The offer on the line.
    pub(super) sending: Option<Offer>,
    pub(super) receives: VecDeque<Receive>,
    pub(super) referral: Option<Referral>,
    referrals: u32,
    pub(super) ended: Vec<(Ticket, Outcome)>,
}

impl Clients {
    pub(super) fn new(tables: Arc<Tables>, patience: Duration) -> Self {
        Self {
            tables,
            patience,
            endpoints: HashMap::new(),
            published: BTreeMap::new(),
            offers: VecDeque::new(),
            sending: None,
            receives: VecDeque::new(),
            referral: None,
            referrals: 0,
            ended: Vec::new(),
        }
    }

    fn find_receive(&self, query: &Query, codes: &[u16]) -> Option<usize> {
        self.receives
            .iter()
            .position(|receive| receive.address == query.address && codes.contains(&receive.code))
    }

    fn take_receive(&mut self, query: &Query, codes: &[u16]) -> Option<Receive> {
        self.receives.remove(self.find_receive(query, codes)?)
    }

    fn refer(&mut self, receive: &Receive, query: &Query, value: &[u8]) {
        self.referrals = self.referrals.wrapping_add(1);
        self.referral = Some(Referral {
            endpoint: receive.ticket.endpoint,
            number: self.referrals,
            verdict: None,
        });
        let shown = Outcome::delivered()
            .with_arg(self.referrals)
            .with_data(socket::message(query.command, value));
        self.ended.push((receive.ticket, shown));
    }

    fn verdict(&self) -> Option<Answer> {
        self.referral?.verdict
    }

    /// Waits for a client while the control station will, and then gives `answer`.
    fn wait(&self, query: &Query, answer: Answer) -> Answer {
        if query.waited < self.patience {
            Answer::Later(self.patience)
        } else {
            answer
        }
    }

    /// `setpoint=150.0`, or the bytes if they are not what the table expects.
    fn in_words(&self, endpoint: EndpointId, query: &Query, value: &[u8]) -> String {
        let target = self.endpoints.get(&endpoint).cloned().flatten();
        let target = target.unwrap_or_else(|| self.tables.at(query.address));
        let parameter = self.tables.point_at(&target, query.command).parameter;
        match parameter.decode(value) {
            Ok(value) => format!("{}={value}\n", parameter.name),
            Err(_) => format!("{} as hex={}\n", parameter.name, Value::Bytes(value.into())),
        }
    }
}

impl Device for Clients {
    fn has(&self, address: Address) -> bool {
        self.endpoints
            .values()
            .flatten()
            .any(|target| target.address == address)
    }

    fn poll(&mut self, query: &Query, value: &mut Vec<u8>) -> Answer {
        match self.verdict() {
            Some(Answer::Yes) | None => {}
            Some(refusal) => return refusal,
        }
        let key = (query.address, query.command);
        let offered = self
            .offers
            .iter()
            .position(|offer| (offer.address, offer.command) == key);
        self.sending = offered.and_then(|place| self.offers.remove(place));
        let published = self.published.get(&key).map(|(_, value)| value);
        if let Some(answer) = self
            .sending
            .as_ref()
            .map(|offer| &offer.value)
            .or(published)
        {
            value.extend_from_slice(&answer.bytes);
            return match answer.status {
                ErrorStatus::NONE => Answer::Yes,
                status => Answer::Flagged(status),
            };
        }
        // A client that agrees to a poll and gives no value has nothing to send.
        if self.verdict().is_some() {
            return Answer::Eot;
        }
        if self.referral.is_none() {
            let Some(receive) = self.take_receive(query, &[socket::AWAIT_POLL]) else {
                return Answer::Eot;
            };
            self.refer(&receive, query, &[]);
        }
        self.wait(query, Answer::Stall)
    }

    fn ready(&mut self, query: &Query) -> Answer {
        if self.referral.is_none()
            && let Some(receive) = self.take_receive(query, &[socket::AWAIT_SELECTION])
        {
            self.refer(&receive, query, &[]);
        }
        let answer = match self.referral {
            Some(referral) => referral.verdict,
            None => self.find_receive(query, &FOR_MESSAGES).map(|_| Answer::Yes),
        };
        answer.unwrap_or_else(|| self.wait(query, Answer::No(ErrorStatus::NOT_READY)))
    }

    /// A message is acknowledged only once it is in a client's hands.
    fn select(&mut self, query: &Query, value: &[u8]) -> Answer {
        match self.referral.map(|referral| referral.verdict) {
            Some(Some(verdict)) => return verdict,
            Some(None) => {}
            None => match self.take_receive(query, &FOR_MESSAGES) {
                Some(receive) if receive.code == socket::INSPECT => {
                    self.refer(&receive, query, value)
                }
                Some(Receive { ticket, code, .. }) => {
                    let data = match code {
                        socket::TEXT => self.in_words(ticket.endpoint, query, value).into(),
                        _ => socket::message(query.command, value),
                    };
                    self.ended
                        .push((ticket, Outcome::delivered().with_data(data)));
                    return Answer::Yes;
                }
                None => {}
            },
        }
        self.wait(query, Answer::No(ErrorStatus::NOT_READY))
    }

    fn dismissed(&mut self) {
        self.referral = None;
    }

    /// A value that certainly did not arrive is kept for the control station's next poll, unless
    /// that station refused it.
    fn polled(&mut self, fate: Result<(), Failure>) {
        let Some(offer) = self.sending.take() else {
            return;
        };
        let outcome = match fate {
            Ok(()) => Outcome::delivered(),
            Err(failure) if failure.in_doubt || failure.is_final_refusal() => {
                failure.outcome(format_args!("answer to poll {}", offer.command))
            }
            Err(_) if offer.withdrawn => Outcome::cancelled(),
            Err(_) => return self.offers.push_front(offer),
        };
        self.ended.push((offer.ticket, outcome));
    }

    fn neighbour(&self, address: Address, command: Command, step: Step) -> Option<Command> {
        let here = (address, command);
        let found = match step {
            Step::Next => self.published.range(here..).find(|(key, _)| **key != here),
            Step::Previous => self.published.range(..here).next_back(),
        };
        found
            .filter(|((station, _), _)| *station == address)
            .map(|((_, command), _)| *command)
    }
}
