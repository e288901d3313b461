//! Values, and their types.

use std::fmt;
use std::str::FromStr;

use oldwire_text::{hex, printable_bytes};

use crate::Invalid;
use crate::invalid::{fold, refuse, suggest};

/// How the bytes of a value are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
pub enum Kind {
    /// A number: in SPI CCP a big-endian IEEE 754 single, elsewhere decimal text.
    Float,
    /// Sixteen bits: in SPI CCP two bytes, in EI-Bisynch `>` and four digits, elsewhere decimal.
    Status,
    /// Characters.
    Text,
    /// Bytes.
    Hex,
    /// Flags as text, a digit 0 or 1 for each, with flag 0 last.
    Digits,
    /// A whole number as hexadecimal text, perhaps after a prefix such as `H`.
    HexNumber,
}

const KINDS: [(&str, Kind); 6] = [
    ("float", Kind::Float),
    ("status", Kind::Status),
    ("text", Kind::Text),
    ("hex", Kind::Hex),
    ("digits", Kind::Digits),
    ("hex-number", Kind::HexNumber),
];

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(KINDS[*self as usize].0)
    }
}

impl FromStr for Kind {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match KINDS.iter().find(|(name, _)| *name == fold(text)) {
            Some(&(_, kind)) => Ok(kind),
            None => refuse!(
                "{text:?} is not a type; {}",
                suggest(text, KINDS.map(|(name, _)| name))
            ),
        }
    }
}

impl TryFrom<String> for Kind {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        text.parse()
    }
}

/// A value that a station holds. It prints safely on a terminal.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A number. A single is the shortest decimal that stands for it, so 0.1 stays 0.1.
    Number(f64),
    /// A status word.
    Status {
        /// Its bits.
        word: u16,
        /// The names of the bits that are set; `bit-N` for one that a table with names leaves out.
        conditions: Vec<String>,
    },
    /// Characters.
    Text(Vec<u8>),
    /// Bytes with no known meaning.
    Bytes(Vec<u8>),
    /// A value for each zone of a station that has several, by the zone's number.
    Zones(Vec<(u16, Value)>),
}

impl Value {
    /// The number, or the status word as a number.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Number(number) => Some(number),
            Self::Status { word, .. } => Some(word.into()),
            Self::Text(_) | Self::Bytes(_) | Self::Zones(_) => None,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number:?}"),
            Self::Status { word, conditions } if conditions.is_empty() => write!(f, "0x{word:04X}"),
            Self::Status { word, conditions } => {
                write!(f, "0x{word:04X} {}", conditions.join(", "))
            }
            Self::Text(text) => f.write_str(&printable_bytes(text)),
            Self::Bytes(bytes) => f.write_str(&hex(bytes)),
            Self::Zones(zones) => {
                let each = zones.iter().map(|(zone, value)| format!("{zone}: {value}"));
                f.write_str(&each.collect::<Vec<_>>().join("; "))
            }
        }
    }
}
