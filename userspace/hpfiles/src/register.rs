//! The eight-byte records that hold an HP-41's registers and an HP-71B's numbers.
//!
//! Read as a little-endian number, a record has the nibbles n0 to n15. n2 is the sign, or 1 for
//! text. n15 down to n4 are the mantissa, of which an HP-41 has the first ten digits. n3, n1 and n0
//! are the exponent, in tens complement.

use oldwire_charset::Charset;

use crate::{Error, characters};

pub(crate) const RECORD_LEN: usize = 8;
pub(crate) const TEXT_LEN: usize = 6;
pub(crate) const DIGITS: usize = 12;
pub(crate) const MAX_EXPONENT: i32 = 499;

const TEXT_MARK: u8 = 0x10;
const MINUS: u8 = 9;
/// Where a record has each of a register's nibbles, from the left.
const REGISTER_NIBBLES: [usize; 14] = [2, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 3, 1, 0];
const EXPONENT_NIBBLES: [usize; 3] = [3, 1, 0];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Record(pub u64);

/// What a record means.
pub(crate) enum Value {
    Number(String),
    /// An HP-71B's `Inf`, `-Inf` or `NaN`.
    Special(&'static str),
    Text(Vec<u8>),
    /// Synthetic programs keep any bits in a register.
    Other,
}

/// The records of a file.
pub(crate) fn records(data: &[u8]) -> Vec<Record> {
    let (records, _) = data.as_chunks();
    let record = |&bytes| Record(u64::from_le_bytes(bytes));
    records.iter().map(record).collect()
}

/// The records of a key, status or write-all file. The check byte after them is passed over: in the
/// files of a real HP-41 it is not the sum that a program has, and its rule is not known.
pub(crate) fn whole_records(data: &[u8]) -> Result<Vec<Record>, Error> {
    match data.len() % RECORD_LEN {
        0 | 1 => Ok(records(data)),
        _ => Err(Error::new("it is damaged: it ends inside a register")),
    }
}

impl Record {
    fn nibble(self, place: usize) -> u8 {
        (self.0 >> (4 * place) & 0xF) as u8
    }

    fn with(self, places: impl IntoIterator<Item = usize>, nibbles: &[u8]) -> Self {
        let placed = places.into_iter().zip(nibbles);
        Self(placed.fold(self.0, |bits, (place, &nibble)| {
            bits | u64::from(nibble) << (4 * place)
        }))
    }

    /// The seven bytes of an HP-41's register, from the left.
    pub fn register(self) -> [u8; 7] {
        let nibble = |index: usize| self.nibble(REGISTER_NIBBLES[index]);
        std::array::from_fn(|byte| nibble(2 * byte) << 4 | nibble(2 * byte + 1))
    }

    /// Three nibbles of the register, from nibble `first` at the left, as addresses are kept.
    pub fn address(self, first: usize) -> usize {
        let places = &REGISTER_NIBBLES[first..first + 3];
        let nibbles = places.iter().map(|&place| usize::from(self.nibble(place)));
        nibbles.fold(0, |sum, nibble| sum << 4 | nibble)
    }

    /// At most six characters.
    pub fn of_text(text: &[u8]) -> Self {
        let mut register = [TEXT_MARK, 0, 0, 0, 0, 0, 0];
        register[7 - text.len()..].copy_from_slice(text);
        let nibbles = register.map(|byte| [byte >> 4, byte & 0xF]);
        Self::default().with(REGISTER_NIBBLES, nibbles.as_flattened())
    }

    /// The point is after the first of `digits`, of which there are at most twelve.
    pub fn of_number(is_negative: bool, digits: &[u8], exponent: i32) -> Self {
        let complement = exponent.rem_euclid(1000);
        let exponent = [complement / 100, complement / 10 % 10, complement % 10];
        Self::signed(is_negative)
            .with((4..16).rev(), digits)
            .with(EXPONENT_NIBBLES, &exponent.map(|digit| digit as u8))
    }

    pub fn of_special(name: &str) -> Option<Self> {
        let (is_negative, last) = match name {
            "Inf" => (false, 0),
            "-Inf" => (true, 0),
            "NaN" => (false, 1),
            _ => return None,
        };
        Some(Self::signed(is_negative).with(EXPONENT_NIBBLES, &[0xF, 0, last]))
    }

    fn signed(is_negative: bool) -> Self {
        Self::default().with([2], &[if is_negative { MINUS } else { 0 }])
    }

    pub fn value(self) -> Value {
        let register = self.register();
        if register[0] == TEXT_MARK {
            let text = register[1..].iter().copied().skip_while(|&byte| byte == 0);
            return Value::Text(text.collect());
        }
        let sign = match self.nibble(2) {
            0 => "",
            MINUS => "-",
            _ => return Value::Other,
        };
        let digits: Vec<u8> = (4..16).rev().map(|place| self.nibble(place)).collect();
        let exponent = EXPONENT_NIBBLES.map(|place| self.nibble(place));
        match exponent {
            [0xF, 0, 0] if sign.is_empty() => Value::Special("Inf"),
            [0xF, 0, 0] => Value::Special("-Inf"),
            [0xF, 0, 1..=2] => Value::Special("NaN"),
            _ if digits.iter().chain(&exponent).any(|&digit| digit > 9) => Value::Other,
            _ if digits[0] != 0 => {
                let power = (exponent.iter()).fold(0, |sum, &digit| sum * 10 + i32::from(digit));
                let power = power - if power > MAX_EXPONENT { 1000 } else { 0 };
                Value::Number(format!("{sign}{}", decimal(&digits, power)))
            }
            _ if self == Self::signed(!sign.is_empty()) => Value::Number(format!("{sign}0")),
            _ => Value::Other,
        }
    }

    /// For people to read.
    pub fn in_words(self) -> String {
        match self.value() {
            Value::Number(number) => number,
            Value::Text(text) => format!("\"{}\"", characters::show(Charset::Hp41, &text)),
            Value::Special(_) | Value::Other => {
                format!("the bytes {}", oldwire_text::hex(&self.register()))
            }
        }
    }
}

/// Only the digits that count, with an exponent where many zeros would stand for it.
fn decimal(digits: &[u8], power: i32) -> String {
    let digits: String = digits.iter().map(|d| char::from(b'0' + d)).collect();
    let digits = digits.trim_end_matches('0');
    let with_point = |whole: usize| match digits.split_at_checked(whole) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
        _ => format!("{digits:0<whole$}"),
    };
    match power {
        0..12 => with_point(power as usize + 1),
        -5..0 => format!("0.{}{digits}", "0".repeat((-power - 1) as usize)),
        _ => format!("{}E{power}", with_point(1)),
    }
}
