//! The pairs of stations that are tried, and what each protocol cannot detect.

mod dcs1c;
mod mode4;
mod pil;
mod x328;

use std::time::Duration;

use oldwire_station::Request;

use crate::Party;
use crate::faults::Strike;

const FORGED: &str = "damage that spells another control sequence";
const REPEATED: &str = "a second copy of something that has no number";

/// How many sends not yet made a fault that the protocol cannot detect may still harm.
pub(crate) fn aftermath(cause: &str) -> usize {
    match cause {
        x328::SURPLUS => x328::SURPLUS_AFTERMATH,
        _ => 1,
    }
}

/// How a receiving application is given its input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    /// As messages, each of which is whole or is said to have broken off.
    Messages,
    /// As checked pieces, so that a message in doubt may arrive in part.
    Stream,
    /// As bytes that are checked only after they have been given, by the sender.
    Unchecked,
}

/// How to start a station, and the address to which its application connects.
pub(crate) type Start = (fn() -> Box<dyn Party>, &'static str);

/// Two stations, one of which sends messages to the other.
#[derive(Clone, Copy)]
pub struct Scenario {
    /// Its protocol, a hyphen, and the rest of its name.
    pub name: &'static str,
    /// The sender, and the receiver.
    pub ends: [Start; 2],
    pub(crate) send: fn(&[u8]) -> Request,
    pub(crate) receive: fn() -> Request,
    pub(crate) flow: Flow,
    /// How long a station waits for a reply.
    pub(crate) timeout: Duration,
    /// About how many transmissions a message takes.
    pub(crate) transmissions: u32,
    /// The bits of each character or frame that are on the line.
    pub(crate) bits: &'static [u8],
    /// Whether the protocol is meant for lines on which a station hears all that it sends.
    pub(crate) two_wire: bool,
    /// Names the kind of a fault that the protocol cannot be sure to detect. It is told the fault
    /// and its bytes, and nothing of what the stations made of them.
    pub(crate) blind: fn(&Strike<'_>) -> Option<&'static str>,
}

impl Scenario {
    /// The name of its protocol.
    pub fn protocol(&self) -> &'static str {
        self.name.split('-').next().unwrap_or_default()
    }
}

/// Every scenario.
pub const SCENARIOS: &[Scenario] = &[
    pil::LISTEN,
    pil::TALK,
    mode4::WRITE,
    mode4::READ,
    x328::SELECT,
    x328::POLL,
    x328::EUROTHERM,
    x328::WATLOW,
    x328::LECOM,
    x328::EPPENDORF,
    dcs1c::CONTENTION,
    dcs1c::SELECT,
    dcs1c::POLL,
];
