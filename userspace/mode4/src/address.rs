//! Station and device addresses (4.3.3, 4.3.4), and their notation.

use std::fmt;
use std::str::FromStr;

use crate::{Kind, UnknownName};

/// The device address of the station as a whole (4.3.4.1).
pub const GENERAL: u8 = 0x60;
/// The device address of both Initialize messages.
pub(crate) const INITIALIZE: u8 = 0x00;
/// Bit b5 of a device address (4.4.1.2).
pub(crate) const SEQUENCE_BIT: u8 = 0x10;
/// The preferred addresses, which are those that a 714's status and configuration report on.
pub(crate) const REPORTED: std::ops::RangeInclusive<u8> = 0x61..=0x6F;

/// The lower address of every pair that a device may have, in ascending order (4.3.4).
pub(crate) fn device_addresses() -> impl Iterator<Item = u8> {
    (0x20..=0x2F).chain(0x40..=0x4F).chain(REPORTED)
}

/// The addresses that Oldwire gives a 200 UT's devices. On the line they are all the display's.
pub(crate) mod ut {
    use crate::Kind;

    pub(crate) const DISPLAY: u8 = 0x61;
    pub(crate) const PRINTER: u8 = 0x62;
    pub(crate) const READER: u8 = 0x63;
    pub(crate) const DEVICES: [(u8, Kind); 3] = [
        (DISPLAY, Kind::Display),
        (PRINTER, Kind::LinePrinter),
        (READER, Kind::Reader),
    ];
}

/// Why some text is not an address.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadAddress {
    /// The station is out of range, or not hexadecimal.
    #[error("{0:?} is not a station address; use hexadecimal 20 to 7F, such as 7A")]
    Station(String),
    /// The device is out of range, or not hexadecimal.
    #[error("{0:?} is not a device address; use hexadecimal 20 to 7F, such as 61")]
    Device(String),
    /// The kind after the comma is unknown.
    #[error(transparent)]
    Kind(#[from] UnknownName),
}

/// A station, or a device at one: `7A`, `7A:62`, or `7A:62,printer` to say what the device is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Address {
    /// The station's address.
    pub station: u8,
    /// The lower address of the device's pair, or [`GENERAL`].
    pub device: u8,
    /// What the device is, for a station that cannot be asked.
    pub kind: Option<Kind>,
}

impl Address {
    /// A station as a whole.
    pub fn station(station: u8) -> Self {
        Self::new(station, GENERAL)
    }

    /// A device, by either address of its pair.
    pub fn new(station: u8, device: u8) -> Self {
        Self {
            station,
            device: device & !SEQUENCE_BIT,
            kind: None,
        }
    }

    /// Says what the device is.
    #[must_use]
    pub fn with_kind(self, kind: Kind) -> Self {
        let kind = Some(kind);
        Self { kind, ..self }
    }

    /// Reads a station address.
    pub fn parse_station(text: &str) -> Result<u8, BadAddress> {
        character(text).ok_or_else(|| BadAddress::Station(text.into()))
    }

    /// Reads a device address, and gives the lower one of its pair.
    pub fn parse_device(text: &str) -> Result<u8, BadAddress> {
        let device = character(text).ok_or_else(|| BadAddress::Device(text.into()))?;
        Ok(device & !SEQUENCE_BIT)
    }
}

/// The standard keeps 7F and the pair 6F back, but the 200 UT uses the one and the 714 the other.
fn character(text: &str) -> Option<u8> {
    let code = oldwire_text::parse_hex_byte(text).ok()?;
    (0x20..=0x7F).contains(&code).then_some(code)
}

impl FromStr for Address {
    type Err = BadAddress;

    fn from_str(text: &str) -> Result<Self, BadAddress> {
        let (text, kind) = match text.split_once(',') {
            Some((text, kind)) => (text, Some(kind.parse()?)),
            None => (text, None),
        };
        let (station, device) = match text.split_once(':') {
            Some((station, device)) => (station, Self::parse_device(device)?),
            None => (text, GENERAL),
        };
        Ok(Self {
            station: Self::parse_station(station)?,
            device,
            kind,
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}", self.station)?;
        if self.device != GENERAL {
            write!(f, ":{:02X}", self.device)?;
        }
        self.kind.map_or(Ok(()), |kind| write!(f, ",{kind}"))
    }
}
