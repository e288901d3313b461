//! Words of flags, between their bytes and the names of their conditions.

use std::fmt;

use super::number::parse_word;
use super::{Kind, Parameter, Value};
use crate::Invalid;
use crate::dialect::Naming;
use crate::invalid::{fold, refuse, suggest};

/// How many digits a word of them has, where a table does not say.
const USUAL_DIGITS: usize = 7;

/// A change to some bits of a word, which keeps the others as the station has them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The bits to set.
    pub set: u16,
    /// The bits to clear.
    pub clear: u16,
}

/// As a person could write it with no table: `+bit-1,-bit-0`.
impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut comma = "";
        for (sign, bits) in [('+', self.set), ('-', self.clear)] {
            for bit in (0..16).filter(|bit| bits >> bit & 1 == 1) {
                write!(f, "{comma}{sign}bit-{bit}")?;
                comma = ",";
            }
        }
        Ok(())
    }
}

impl Parameter {
    pub(crate) fn has_flags(&self) -> bool {
        matches!(self.kind, Some(Kind::Status | Kind::Digits))
    }

    /// The change that `text` asks for, if it is not a whole value: conditions that each have a
    /// sign, as in `+run,-manual`, or only momentary ones.
    pub fn change(&self, text: &str) -> Result<Option<Change>, Invalid> {
        let text = text.trim();
        let unsigned = text.strip_prefix(['+', '-']);
        if !self.has_flags() || !unsigned.unwrap_or(text).starts_with(char::is_alphabetic) {
            return Ok(None);
        }
        let mut change = Change::default();
        if unsigned.is_none() {
            change.set = self.word_of(text).unwrap_or(0);
            if change.set == 0 || change.set & !self.momentary != 0 {
                return Ok(None);
            }
        } else {
            for item in text.split(',').map(str::trim) {
                match item.split_at_checked(1) {
                    Some(("+", name)) => change.set |= self.bit_of(name)?,
                    Some(("-", name)) => change.clear |= self.bit_of(name)?,
                    _ => refuse!("give {item:?} a + or a - too, as the first condition has one"),
                }
            }
        }
        if change.set & change.clear != 0 {
            refuse!("{text:?} both sets and clears one condition");
        }
        if self.poll.is_none() {
            refuse!(
                "{} cannot be read, so its other conditions cannot be kept; give the whole word, as in 0x0001",
                self.name
            );
        }
        // A station may show a momentary bit for a while, and sending it back would act again.
        change.clear |= self.momentary & !change.set;
        Ok(Some(change))
    }

    /// The value to select for `change`, given the bytes that the station has just sent.
    pub(crate) fn changed(&self, present: &[u8], change: Change) -> Result<Vec<u8>, Invalid> {
        let Value::Status { word, .. } = self.decode(present)? else {
            refuse!(
                "{} has a word for each zone; name one, as in {0}.1",
                self.name
            );
        };
        self.encode(&format!("0x{:X}", word & !change.clear | change.set))
    }

    /// The one bit that `name` stands for.
    pub(crate) fn bit_of(&self, name: &str) -> Result<u16, Invalid> {
        let name = fold(name);
        let named = self.bits.iter().find(|(_, known)| **known == name);
        let numbered = name.strip_prefix("bit-").and_then(|bit| bit.parse().ok());
        match named.map(|(&bit, _)| bit).or(numbered) {
            Some(bit @ 0..16) => Ok(1 << bit),
            _ => {
                let known = self.bits.values().map(String::as_str).chain(["bit-0"]);
                refuse!(
                    "{} has no condition {name:?}; {}",
                    self.name,
                    suggest(&name, known)
                )
            }
        }
    }

    pub(super) fn encode_flags(&self, text: &str) -> Result<Vec<u8>, Invalid> {
        let has_names = !(self.bits.is_empty() && self.words.is_empty());
        let word = match text.starts_with(char::is_alphabetic) && has_names {
            true => self.word_of(text)?,
            false => parse_word(text)?,
        };
        let profile = self.dialect.profile();
        match profile.numerals {
            _ if self.kind == Some(Kind::Digits) => {
                let width = self.width.unwrap_or(USUAL_DIGITS);
                Ok(format!("{word:0width$b}").into())
            }
            None => Ok(word.to_be_bytes().into()),
            Some(_) if profile.naming == Naming::Mnemonic => Ok(format!(">{word:04X}").into()),
            Some(_) if profile.hex_prefix.is_some() => Ok(self.hex_text(word.into())),
            Some(numerals) => self.encode_decimal(&word.to_string(), numerals),
        }
    }

    /// The word that has exactly the conditions in a list.
    fn word_of(&self, list: &str) -> Result<u16, Invalid> {
        let bits = self
            .bits
            .iter()
            .map(|(&bit, name)| (1 << bit, name.as_str()));
        let words = self.words.iter().map(|(&word, name)| (word, name.as_str()));
        let known = bits.chain(words).chain([(0, "none")]);
        list.split([',', '+']).map(fold).try_fold(0, |word, name| {
            match known.clone().find(|&(_, known)| known == name) {
                Some((bits, _)) => Ok(word | bits),
                None => {
                    let hint = suggest(&name, known.clone().map(|(_, name)| name));
                    refuse!("{} has no condition {name:?}; {hint}", self.name)
                }
            }
        })
    }

    pub(super) fn decode_flags(&self, bytes: &[u8]) -> Option<Value> {
        let profile = self.dialect.profile();
        let prefix = profile.hex_prefix.map(str::as_bytes);
        let marked = prefix.and_then(|prefix| bytes.strip_prefix(prefix));
        let word = match (profile.numerals, marked.or(bytes.strip_prefix(b">"))) {
            _ if self.kind == Some(Kind::Digits) => {
                let digits = str::from_utf8(bytes).ok()?.trim();
                u16::from_str_radix(digits, 2)
                    .ok()
                    .filter(|_| !digits.starts_with('+'))?
            }
            (None, _) => u16::from_be_bytes(bytes.try_into().ok()?),
            (_, Some(digits)) => u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?,
            _ => str::from_utf8(bytes).ok()?.trim().parse().ok()?,
        };
        let set = (0..16).filter(|bit| word >> bit & 1 == 1 && !self.bits.is_empty());
        let name = |bit| {
            self.bits
                .get(&bit)
                .cloned()
                .unwrap_or_else(|| format!("bit-{bit}"))
        };
        let conditions = match self.words.get(&word) {
            Some(condition) => vec![condition.clone()],
            None => set.map(name).collect(),
        };
        Some(Value::Status { word, conditions })
    }
}
