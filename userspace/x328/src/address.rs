//! Which station.

use std::fmt;

use crate::dialect::Addressing;
use crate::invalid::refuse;
use crate::wire::FIRST_GRAPHIC;
use crate::{Dialect, Invalid};

/// Watlow's addresses are the digits of this radix.
const WATLOW_RADIX: u32 = 32;

/// A tributary's address in one dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    /// As on the line; bytes past `len` are zero.
    bytes: [u8; 4],
    dialect: Dialect,
    len: u8,
    /// As one word, it is copied in one move.
    padding: [u8; 2],
}

impl Address {
    /// Reads `22:20` (SPI CCP, Eppendorf), the two digits that are sent (`01`), or Watlow's one character.
    pub fn parse(dialect: Dialect, text: &str) -> Result<Self, Invalid> {
        let text = text.trim();
        let (bytes, form) = match dialect.profile().addressing {
            Addressing::TypeAndUnit => (
                code_pair(text).map(Vec::from),
                "DEVID:ADD, each hexadecimal from 20 to FF, as in 22:20 or dryer:20, or name another dialect",
            ),
            Addressing::Doubled(radix) => (
                two_digits(text, radix).map(|[group, unit]| vec![group, group, unit, unit]),
                "the group and unit digits as the instrument shows them, as in 01",
            ),
            Addressing::Digits => (
                two_digits(text, 10).map(Vec::from),
                "the two digits that the instrument shows, 00 to 99",
            ),
            Addressing::Character => (
                character(text).map(|character| vec![character]),
                "its character: 0 to 9, then A for 10 up to V for 31",
            ),
            Addressing::Form(form) => (form.parse(text), form.advice.as_str()),
        };
        match bytes {
            Some(bytes) => Ok(Self::new(dialect, &bytes)),
            None => {
                refuse!("{text:?} is not a station address in the {dialect} dialect; write {form}")
            }
        }
    }

    #[inline(always)]
    pub(crate) fn new(dialect: Dialect, on_line: &[u8]) -> Self {
        let mut bytes = [0; 4];
        bytes[..on_line.len()].copy_from_slice(on_line);
        Self {
            dialect,
            bytes,
            len: on_line.len() as u8,
            padding: [0; 2],
        }
    }

    /// Every address of `dialect`, in order.
    pub fn all(dialect: Dialect) -> Vec<Self> {
        let new = |bytes: &[u8]| Self::new(dialect, bytes);
        match dialect.profile().addressing {
            Addressing::Form(form) => form.all().iter().map(|bytes| new(bytes)).collect(),
            Addressing::TypeAndUnit => {
                let codes = || FIRST_GRAPHIC..=u8::MAX;
                let of_type = |kind| codes().map(move |unit| new(&[kind, unit]));
                codes().flat_map(of_type).collect()
            }
            _ => (0..=u8::MAX)
                .filter_map(|byte| Self::parse(dialect, &format!("0x{byte:02X}")).ok())
                .collect(),
        }
    }

    /// The address with which `bytes` begin, and what follows it.
    #[inline(always)]
    pub(crate) fn split(dialect: Dialect, bytes: &[u8]) -> Option<(Self, &[u8])> {
        let take = |len| {
            let (address, rest) = bytes.split_at_checked(len)?;
            Some((Self::new(dialect, address), rest))
        };
        match dialect.profile().addressing {
            Addressing::Doubled(_) => take(4),
            Addressing::TypeAndUnit | Addressing::Digits => take(2),
            Addressing::Character => take(1),
            Addressing::Form(form) => {
                take(form.len()).filter(|(address, _)| form.matches(address.as_bytes()))
            }
        }
    }

    /// The dialect that it belongs to.
    #[inline]
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// SPI CCP's DEVID.
    pub fn device_type(&self) -> Option<u8> {
        (self.dialect.profile().addressing == Addressing::TypeAndUnit).then_some(self.bytes[0])
    }

    /// Whether `other` also answers to this address. A Control Techniques or Lenze drive takes
    /// unit 0 of its group as its own, and 00 too.
    pub fn includes(&self, other: Self) -> bool {
        let grouped = self.dialect.profile().groups && other.dialect == self.dialect;
        match *self.as_bytes() {
            [b'0', .., b'0'] if grouped => true,
            [group, .., b'0'] if grouped => group == other.bytes[0],
            _ => *self == other,
        }
    }

    /// Appends its bytes, as [`Command::write`](crate::Command::write) does.
    #[inline(always)]
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let end = out.len() + usize::from(self.len);
        out.extend_from_slice(&self.bytes);
        out.truncate(end);
    }

    /// Its bytes on the line.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c, _] = self.bytes;
        match self.dialect.profile().addressing {
            Addressing::TypeAndUnit => write!(f, "{a:02X}:{b:02X}"),
            Addressing::Doubled(_) => write!(f, "{}", [a, c].escape_ascii()),
            Addressing::Digits | Addressing::Character => {
                write!(f, "{}", self.as_bytes().escape_ascii())
            }
            Addressing::Form(form) => f.write_str(&form.spell(self.as_bytes())),
        }
    }
}

/// `text` without its `0x`, if it has one.
pub(crate) fn strip_0x(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

fn hex_byte(text: &str) -> Option<u8> {
    oldwire_text::parse_hex_byte(text).ok()
}

/// `XX:YY`, where neither is a control code.
pub(crate) fn code_pair(text: &str) -> Option<[u8; 2]> {
    let (first, second) = text.split_once(':')?;
    let pair = [hex_byte(first)?, hex_byte(second)?];
    pair.iter()
        .all(|&code| code >= FIRST_GRAPHIC)
        .then_some(pair)
}

fn digit(value: u8, radix: u32) -> Option<u8> {
    char::from_digit(value.into(), radix).map(|digit| digit.to_ascii_uppercase() as u8)
}

fn two_digits(text: &str, radix: u32) -> Option<[u8; 2]> {
    let byte = hex_byte(text)?;
    Some([digit(byte >> 4, radix)?, digit(byte & 0xF, radix)?])
}

/// A bare `10` could be meant as ten or as sixteen, so it is not taken.
fn character(text: &str) -> Option<u8> {
    let value = match text.as_bytes() {
        &[character] | &[b'0', character @ b'0'..=b'9'] => {
            char::from(character).to_digit(WATLOW_RADIX)? as u8
        }
        _ => strip_0x(text).and(hex_byte(text))?,
    };
    digit(value, WATLOW_RADIX)
}
