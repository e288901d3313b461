//! Status bytes, and what they mean in words.

use std::ops::RangeInclusive;

use crate::identity::{DRIVE_CLASS, parse_entries};
use crate::{Address, Identity};

/// The bit of the first byte that says the device wants service.
pub const SERVICE: u8 = 0x40;
/// The bit of the first byte that makes its low six bits a system message (appendix D).
pub(crate) const SYSTEM: u8 = 0x80;
pub(crate) const NEEDS_ATTENTION: u8 = SYSTEM | 0x02;
pub(crate) const WANTS_CONTROL: u8 = SYSTEM | 0x20;
/// A terminal's first byte: a key is waiting.
pub(crate) const DATA_WAITING: u8 = 0x10;

/// A drive's status: the tape or the medium has ended.
pub const END_OF_MEDIUM: u8 = 17;
/// A drive's status: it has no medium.
pub const NO_MEDIUM: u8 = 20;
/// A drive's status: it has failed.
pub const DEVICE_FAULT: u8 = 21;
/// A drive's status: the medium has been changed.
pub const NEW_MEDIUM: u8 = 23;
/// A drive's status: the sector could not be read correctly.
pub const CHECKSUM: u8 = 26;
/// A drive's status: the medium has no such sector.
pub const OUT_OF_RANGE: u8 = 28;
/// A drive's status: the medium is write-protected.
pub const PROTECTED: u8 = 29;
/// A drive's statuses for a sector that is worn, or was never formatted.
pub(crate) const UNREADABLE: RangeInclusive<u8> = 24..=CHECKSUM;
pub(crate) const FIRST_ERROR: u8 = 16;
pub(crate) const BUSY: u8 = 32;

/// The HP 82162A's flags, from bit 0 of each byte.
const THERMAL_FLAGS: [&[&str]; 2] = [
    &[
        "paper advance inhibited",
        "PRINT key down",
        "ADVANCE key down",
        "error",
        "TRACE",
        "NORM",
    ],
    &[
        "lower case",
        "column mode",
        "double width",
        "right-justified",
        "8-bit mode",
        "buffer empty",
        "idle",
        "at end of line",
    ],
];

/// What `status` means for a device of that kind.
pub fn words(device: &Identity, status: &[u8]) -> String {
    let Some(&first) = status.first() else {
        return "reports no status".into();
    };
    let code = first & !SERVICE;
    let meaning = match device.accessory {
        Some(0x20) => thermal(status),
        _ if code & SYSTEM != 0 => system(code & !SYSTEM, &status[1..]),
        Some(accessory) if accessory >> 4 == DRIVE_CLASS => drive(code).into(),
        Some(0x3E) if code == DATA_WAITING => "a key is waiting".into(),
        _ if code == 0 && status[1..].iter().all(|&b| b == 0) => "all is well".into(),
        _ => "its own code; see its manual".into(),
    };
    match first & SERVICE {
        0 => meaning,
        _ => format!("wants service; {meaning}"),
    }
}

/// Reads the result of [`SERIAL_POLL`](crate::code::SERIAL_POLL), or the data of a
/// [`SERVICE_REQUEST`](crate::code::SERVICE_REQUEST) event.
pub fn parse_list(data: &[u8]) -> Option<Vec<(Address, Vec<u8>)>> {
    parse_entries(data)
}

/// What the first byte of a drive's status means, apart from its request for service.
pub fn drive(status: u8) -> &'static str {
    let code = status & !SERVICE;
    match code {
        SYSTEM => "all is well",
        _ if code < FIRST_ERROR => "idle",
        END_OF_MEDIUM => "end of tape",
        18 => "the tape has stalled",
        19 => "end of tape, and stalled",
        NO_MEDIUM => "no medium",
        DEVICE_FAULT | 22 => "device fault",
        NEW_MEDIUM => "new medium",
        24 => "no data found at this place on the medium",
        25 => "wrong record number",
        CHECKSUM => "checksum error",
        OUT_OF_RANGE => "sector out of range",
        PROTECTED => "write-protected",
        BUSY..SERVICE => "busy",
        _ => "an error of its own; see its manual",
    }
}

/// The final standard's table (appendix C), and the earlier code for text.
fn system(message: u8, rest: &[u8]) -> String {
    match message {
        0x00 => "all is well".into(),
        0x01 => "low battery".into(),
        0x02 => "needs manual intervention".into(),
        0x03 => "has lost data".into(),
        0x04 => "device error".into(),
        0x05 => "has no room for the data".into(),
        0x06 => "self test failed".into(),
        0x07 => "was sent an invalid command".into(),
        0x08 => "is about to power down".into(),
        0x09 => "an external input has been activated".into(),
        0x0A => "a need of its own; see its manual".into(),
        0x20 => "asks for control of the loop".into(),
        0x21 => "ready to receive data".into(),
        0x22 => "ready to send data".into(),
        0x23 => "not ready to receive or send data".into(),
        0x1F | 0x3F => format!("says \"{}\"", rest.trim_ascii().escape_ascii()),
        _ => format!("system message {message}; see its manual"),
    }
}

fn thermal(status: &[u8]) -> String {
    let set = status.iter().zip(THERMAL_FLAGS).flat_map(|(&byte, names)| {
        let numbered = names.iter().enumerate();
        numbered
            .filter(move |(bit, _)| byte >> bit & 1 != 0)
            .map(|(_, name)| *name)
    });
    let names: Vec<_> = set.collect();
    if names.is_empty() {
        "printing".into()
    } else {
        names.join(", ")
    }
}
