//! The addresses of control units and devices.

use std::fmt;

/// How many control units a line may have, and how many devices each of those.
const COUNT: u8 = 32;
/// The bit that turns a control unit's polling address into its selection address.
const SELECTION: u8 = 0x20;
/// In place of a device's address, it polls them all.
pub(crate) const ALL_DEVICES: u8 = 0x7F;
pub(crate) const SIX_BITS: u8 = 0x3F;

/// The character that carries the low six bits of `value`. The top two make it an EBCDIC graphic.
pub(crate) fn graphic(value: u8) -> u8 {
    match value & SIX_BITS {
        // The letters and the digits.
        bits @ (0x01..=0x09 | 0x11..=0x19 | 0x22..=0x29 | 0x30..=0x39) => 0xC0 | bits,
        bits => 0x40 | bits,
    }
}

/// The place of a control unit on its line, or of a device on its control unit.
///
/// It is written as the character that polls it, in hexadecimal: 40 for the first, and C1 for the second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address(u8);

/// Text that is not an [`Address`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "give a number from 0 to 31, or its polling character: 40, C1 to C9, 4A to 50, D1 to D9, or 5A to 5F"
)]
#[non_exhaustive]
pub struct BadAddress;

impl Address {
    pub(crate) const LAST: Self = Self(COUNT - 1);

    /// Every address, in order.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..COUNT).map(Self)
    }

    pub(crate) fn from_character(character: u8) -> Option<Self> {
        Self::all().find(|address| address.character() == character)
    }

    pub(crate) fn character(self) -> u8 {
        graphic(self.0)
    }

    pub(crate) fn selection_character(self) -> u8 {
        graphic(self.0 | SELECTION)
    }
}

impl std::str::FromStr for Address {
    type Err = BadAddress;

    /// No polling character reads as a decimal number below 32, so either may be given.
    fn from_str(text: &str) -> Result<Self, BadAddress> {
        let text = text.trim();
        let number = text.parse().ok().filter(|&number| number < COUNT);
        let character = oldwire_text::parse_hex_byte(text).ok();
        let address = number
            .map(Self)
            .or(character.and_then(Self::from_character));
        address.ok_or(BadAddress)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X}", self.character())
    }
}

/// One display of a line. It is written as in `40:C1`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Device {
    /// Its control unit.
    pub unit: Address,
    /// Its place there.
    pub port: Address,
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.unit, self.port)
    }
}
