//! A command's value, between its bytes and the words of a person.

use std::collections::BTreeMap;

use oldwire_text::{hex, parse_hex, printable_bytes};

use super::number::{is_plain_decimal, parse_number, parse_single};
use super::{Kind, Value, zones};
use crate::address::strip_0x;
use crate::dialect::Numerals;
use crate::invalid::refuse;
use crate::{Command, Dialect, Invalid};

/// How many digits a hexadecimal number has at least, where a table does not say.
const USUAL_HEX_DIGITS: usize = 4;

/// What a table says of a command.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name, or the command itself if it has none.
    pub name: String,
    /// The command that reads it.
    pub poll: Option<Command>,
    /// The command that writes it.
    pub select: Option<Command>,
    /// Its type. With none, SPI CCP shows bytes, and the other dialects go by the text.
    pub kind: Option<Kind>,
    /// Its unit, as a label.
    pub unit: Option<String>,
    /// The least number that may be selected.
    pub min: Option<f64>,
    /// The greatest.
    pub max: Option<f64>,
    /// The most bytes or characters that its field holds.
    pub width: Option<usize>,
    /// The conditions of a status word, by bit.
    pub bits: BTreeMap<u8, String>,
    /// The conditions that whole words stand for.
    pub words: BTreeMap<u16, String>,
    /// The bits that ask for something to be done once, and are no state to be kept.
    pub momentary: u16,
    /// The one zone that is meant, of a station that has several.
    pub zone: Option<u16>,
    /// What goes before the digits of a hexadecimal number.
    pub(super) prefix: Option<String>,
    pub(super) dialect: Dialect,
}

impl Parameter {
    pub(super) fn new(name: String, dialect: Dialect) -> Self {
        Self {
            name,
            poll: None,
            select: None,
            kind: dialect.profile().usual_kind,
            unit: None,
            min: None,
            max: None,
            width: None,
            bits: BTreeMap::new(),
            words: BTreeMap::new(),
            momentary: 0,
            zone: None,
            prefix: None,
            dialect,
        }
    }

    /// The command that reads it, or why there is none.
    pub fn poll_command(&self) -> Result<Command, Invalid> {
        match self.poll {
            Some(command) => Ok(command),
            None => refuse!("{} can be set, but not read", self.name),
        }
    }

    /// The command that writes it, or why there is none.
    pub fn select_command(&self) -> Result<Command, Invalid> {
        match self.select {
            Some(command) => Ok(command),
            None => refuse!("{} can be read, but not set", self.name),
        }
    }

    /// The same value of one zone.
    pub(super) fn of_zone(&self, zone: u16) -> Self {
        Self {
            name: format!("{}.{zone}", self.name),
            zone: Some(zone),
            ..self.clone()
        }
    }

    /// `value` as a message has it, which is after the number of its zone if it has one.
    pub(crate) fn in_zone(&self, value: Vec<u8>) -> Vec<u8> {
        match self.zone {
            Some(zone) => zones::join(zone, &value),
            None => value,
        }
    }

    /// The bytes of the value that a person wrote as `text`.
    pub fn encode(&self, text: &str) -> Result<Vec<u8>, Invalid> {
        let bytes = match (self.kind, self.dialect.profile().numerals) {
            (Some(Kind::Text), _) if !text.is_ascii() => refuse!("{text:?} is not ASCII"),
            (Some(Kind::Text), _) => text.into(),
            (Some(Kind::Hex), _) => parse_hex(text).map_err(|error| Invalid(error.to_string()))?,
            (Some(Kind::Status | Kind::Digits), _) => self.encode_flags(text.trim())?,
            (Some(Kind::HexNumber), _) => self.encode_hex_number(text.trim())?,
            (Some(Kind::Float), None) => parse_single(text.trim())?.to_be_bytes().into(),
            (Some(Kind::Float) | None, Some(numerals)) => {
                self.encode_decimal(text.trim(), numerals)?
            }
            (None, None) => refuse!(
                "no table gives the type of {}; say whether it is float, status, text or hex",
                self.name
            ),
        };
        self.check(&bytes)?;
        Ok(self.in_zone(bytes))
    }

    /// The digits go as they were written, since some instruments count the decimals.
    pub(super) fn encode_decimal(
        &self,
        text: &str,
        numerals: Numerals,
    ) -> Result<Vec<u8>, Invalid> {
        parse_number(text)?;
        if !is_plain_decimal(text) {
            refuse!("the station takes no exponent, so write {text} out in full");
        }
        let text = text.strip_prefix('+').unwrap_or(text);
        let width = self.width.unwrap_or(numerals.width);
        let signed = numerals.plus && !text.starts_with('-') && text.len() < width;
        let sign = if signed { "+" } else { "" };
        if text.len() > width {
            refuse!(
                "{text} does not fit the {width} characters of {}; round it, \
                 or give the command a greater `width` in a table",
                self.name
            );
        }
        Ok([sign, text].concat().into())
    }

    fn prefix(&self) -> &str {
        let usual = self.dialect.profile().hex_prefix;
        self.prefix.as_deref().or(usual).unwrap_or_default()
    }

    fn encode_hex_number(&self, text: &str) -> Result<Vec<u8>, Invalid> {
        let number = match strip_0x(text) {
            Some(digits) => u32::from_str_radix(digits, 16),
            None => text.parse(),
        };
        let Ok(number) = number else {
            refuse!(
                "{text:?} is not a whole number of up to 32 bits; write one such as 2304 or 0x0900"
            );
        };
        Ok(self.hex_text(number))
    }

    pub(super) fn hex_text(&self, number: u32) -> Vec<u8> {
        let prefix = self.prefix();
        let room = self.width.map(|width| width.saturating_sub(prefix.len()));
        let digits = room.unwrap_or(USUAL_HEX_DIGITS);
        format!("{prefix}{number:0digits$X}").into()
    }

    /// Refuses bytes that break the table's limits, however they were made.
    pub fn check(&self, bytes: &[u8]) -> Result<(), Invalid> {
        match self.zones(bytes) {
            Some(zones) => zones
                .iter()
                .try_for_each(|(_, value)| self.check_one(value)),
            None => self.check_one(bytes),
        }
    }

    /// The zones of a value that has them. Text and bytes are left whole unless a zone is named.
    fn zones<'a>(&self, bytes: &'a [u8]) -> Option<Vec<(u16, &'a [u8])>> {
        let is_raw = matches!(self.kind, Some(Kind::Text | Kind::Hex));
        zones::split(self.dialect, bytes).filter(|_| self.zone.is_some() || !is_raw)
    }

    fn check_one(&self, bytes: &[u8]) -> Result<(), Invalid> {
        let name = &self.name;
        if let Some(width) = self.width.filter(|&width| bytes.len() > width) {
            refuse!(
                "a value of {} bytes does not fit the {width} of {name}",
                bytes.len()
            );
        }
        let limited = self.min.or(self.max).is_some();
        if !limited && self.kind != Some(Kind::Float) {
            return Ok(());
        }
        // Limits are compared as the station would hold them.
        let held = |limit: f64| match self.dialect.profile().numerals {
            None => shortest(limit as f32),
            Some(_) => limit,
        };
        match (self.number(bytes), self.min.map(held), self.max.map(held)) {
            (None, ..) if limited => refuse!("{name} has limits, so its value must be a number"),
            (Some(number), ..) if !number.is_finite() => refuse!("{name} must be a finite number"),
            (Some(number), Some(min), _) if number < min => {
                refuse!("{number} is below {min}, the least that the table allows for {name}")
            }
            (Some(number), _, Some(max)) if number > max => {
                refuse!("{number} is above {max}, the most that the table allows for {name}")
            }
            _ => Ok(()),
        }
    }

    /// The value that a station sent as `bytes`.
    pub fn decode(&self, bytes: &[u8]) -> Result<Value, Invalid> {
        let zones = self.zones(bytes);
        if let Some(wanted) = self.zone {
            return match zones.iter().flatten().find(|&&(zone, _)| zone == wanted) {
                Some((_, value)) => self.decode_one(value),
                None => refuse!(
                    "the station sent \"{}\", which has no zone {wanted}",
                    printable_bytes(bytes)
                ),
            };
        }
        let Some(zones) = zones else {
            return self.decode_one(bytes);
        };
        let decode = |&(zone, value): &(u16, &[u8])| match self.decode_one(value) {
            Ok(value) => Ok((zone, value)),
            Err(error) => Err(error.within(format_args!("zone {zone}"))),
        };
        let values: Vec<_> = zones.iter().map(decode).collect::<Result<_, _>>()?;
        // With no type, a text that only happens to begin with two digits stays a text.
        let is_text = |(_, value): &(u16, Value)| matches!(value, Value::Text(_));
        match values.iter().any(is_text) {
            true => self.decode_one(bytes),
            false => Ok(Value::Zones(values)),
        }
    }

    fn decode_one(&self, bytes: &[u8]) -> Result<Value, Invalid> {
        let binary = self.dialect.profile().numerals.is_none();
        let number = || self.number(bytes).map(Value::Number);
        let value = match self.kind {
            Some(Kind::Float | Kind::HexNumber) => number(),
            Some(Kind::Status | Kind::Digits) => self.decode_flags(bytes),
            Some(Kind::Text) => Some(Value::Text(bytes.into())),
            Some(Kind::Hex) => Some(Value::Bytes(bytes.into())),
            None if binary => Some(Value::Bytes(bytes.into())),
            None if bytes.is_empty() => None,
            None => number()
                .or_else(|| self.decode_flags(bytes))
                .or(Some(Value::Text(bytes.into()))),
        };
        if let Some(Value::Number(number)) = value
            && !number.is_finite()
        {
            refuse!("the station sent {number}, which is no reading; its sensor may have failed");
        }
        // Lenze's drives, and others that are read in these dialects, answer a damaged request so.
        if !binary
            && bytes.trim_ascii() == b"?"
            && !matches!(self.kind, Some(Kind::Text | Kind::Hex))
        {
            refuse!("the station answered \"?\", as it did not understand the request");
        }
        let kind = self.kind.unwrap_or(Kind::Hex);
        match value {
            Some(value) => Ok(value),
            None if bytes.is_empty() => {
                refuse!("the station sent no data, so it probably lacks this command")
            }
            None => {
                let shown = if binary {
                    hex(bytes)
                } else {
                    printable_bytes(bytes)
                };
                refuse!(
                    "the station sent \"{shown}\", which is not a {kind}; read it as hex or text"
                )
            }
        }
    }

    /// Whether `bytes` are a number of a kind that has no decimals.
    pub(crate) fn is_whole(&self, bytes: &[u8]) -> bool {
        self.dialect.profile().numerals.is_some() && !bytes.contains(&b'.')
    }

    fn number(&self, bytes: &[u8]) -> Option<f64> {
        if self.kind == Some(Kind::HexNumber) {
            let text = str::from_utf8(bytes).ok()?.trim();
            let marked = text.strip_prefix(['>', 'H']);
            let digits = marked.or(text.strip_prefix(self.prefix())).unwrap_or(text);
            let number = u32::from_str_radix(digits, 16).ok();
            return number.filter(|_| !digits.starts_with('+')).map(f64::from);
        }
        if self.dialect.profile().numerals.is_none() {
            return Some(shortest(f32::from_be_bytes(bytes.try_into().ok()?)));
        }
        let text = str::from_utf8(bytes).ok()?.trim();
        is_plain_decimal(text).then(|| text.parse().ok())?
    }
}

/// The shortest decimal that stands for `single`.
fn shortest(single: f32) -> f64 {
    single.to_string().parse().unwrap_or(single.into())
}
