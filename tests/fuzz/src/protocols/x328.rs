//! X3.28: the control station against a plant in each dialect, and the tributary.

use oldwire_station::Verb::{Control, Receive, Send};
use oldwire_x328::{Describer, Dialect, socket};

use super::{Setup, converse, scripts};
use crate::conversation::Call;

const SETUPS: &[Setup] = &[
    Setup::new("", "", &["dryer:20", ""]),
    Setup::new("", "block_size = 2", &["22:20"]),
    Setup::new("", "dialect = 'eurotherm'", &["01"]),
    Setup::new("", "dialect = 'control-techniques'", &["11"]),
    Setup::new("", "dialect = 'rkc'", &["02"]),
    Setup::new("", "dialect = 'watlow'", &["4"]),
    Setup::new("", "role = 'tributary'\nblock_size = 2", &["22:20"]),
    Setup::new("", "role = 'tributary'\ndialect = 'eurotherm'", &["01"]),
    Setup::new("", "role = 'tributary'\ndialect = 'rkc'", &["01"]),
    Setup::new("", "role = 'tributary'\ndialect = 'watlow'", &["4"]),
    Setup::new("", "dialect = 'lecom'", &["01"]),
    Setup::new("", "dialect = 'eppendorf'", &["24:20"]),
    Setup::new("", "role = 'tributary'\ndialect = 'lecom'", &["01"]),
];
const CALLS: &[&[Call]] = &[
    &[
        (Control, socket::DESCRIBE, 0, b""),
        (Send, socket::TEXT, 0, b"setpoint=150"),
        (Send, socket::TEXT, 0, b"temperature"),
    ],
    &[
        (Send, socket::SELECT, 0, b"\x02\x20\x30\x42\x10\0\0"),
        (Send, socket::POLL, 0, b"\x02\x20\x30"),
        (Send, socket::POLL, 0, b"\x02PV"),
        (Control, socket::PROBE, 0, b"\x20\x0022:20"),
    ],
    &[
        (Send, socket::PUBLISH, 0, b"\x02PV12.5"),
        (Send, socket::OFFER, 0, b"\x02\x20\x30ABCDE"),
        (Receive, socket::INSPECT, 0, b""),
        (Receive, socket::ACCEPT, 0, b""),
    ],
];
/// Polls in SPI CCP and Eurotherm, a reply, and a Watlow call.
const NOISE: &[u8] =
    b"\x04\x22\x20\x20\x30\x20\x05\x10\x31\x040011PV\x05\x02PV279.8\x03\x2F4\x05\x02? SP1\x03";

pub(super) fn talk(bytes: &[u8]) -> usize {
    converse(SETUPS, bytes, |setup| setup.ends("x328"))
}

pub(crate) fn run(bytes: &[u8]) {
    talk(bytes);
    let mut describer = Describer::new(Dialect::ALL[bytes.len() % Dialect::ALL.len()]);
    for &byte in bytes {
        describer.push(byte);
    }
    describer.silence();
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    scripts(SETUPS, CALLS, NOISE)
}
