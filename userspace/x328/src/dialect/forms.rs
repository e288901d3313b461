//! The addresses and commands of a dialect that a table defines, on the line and as people write them.

use std::fmt;

use oldwire_text::parse_hex_byte;
use serde::{Deserialize, Serialize};

use super::lenze;
use super::pattern::Pattern;
use crate::Invalid;
use crate::invalid::refuse;

/// The most bytes that an address has on the line.
const LONGEST_ADDRESS: usize = 4;
/// The most addresses, since a scan lists them.
const MAX_ADDRESSES: usize = 65_536;

/// How the characters of an address stand to what a person writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum AddressStyle {
    /// They are the same.
    #[default]
    Text,
    /// Each is written once, and sent twice.
    Doubled,
    /// Each is written in hexadecimal, as in `21:20`.
    Hex,
}

/// The same for a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum CommandStyle {
    #[default]
    Text,
    /// A code number, as in `C0046`.
    Lenze,
}

/// Puts back the zeros that a person has left off the front of a number.
fn padded(text: &str, pattern: &Pattern) -> Option<Vec<u8>> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let width = if is_number { pattern.len() } else { 0 };
    let bytes = format!("{text:0>width$}").into_bytes();
    pattern.matches(&bytes).then_some(bytes)
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct AddressForm {
    /// An address before any doubling.
    pattern: Pattern,
    /// Those that a scan tries.
    usual: Pattern,
    style: AddressStyle,
    /// How to write one, for a message.
    pub(crate) advice: String,
}

impl AddressForm {
    pub(super) fn new(
        text: &str,
        scan: Option<&str>,
        style: AddressStyle,
    ) -> Result<Self, Invalid> {
        let pattern = Pattern::parse(text).map_err(|error| error.within("`address`"))?;
        let usual = Pattern::parse(scan.unwrap_or(text)).map_err(|error| error.within("`scan`"))?;
        let mut form = Self {
            pattern,
            usual,
            style,
            advice: String::new(),
        };
        if form.len() > LONGEST_ADDRESS || form.pattern.count() > MAX_ADDRESSES {
            refuse!(
                "`address` may have up to {LONGEST_ADDRESS} characters on the line, \
                 and match up to {MAX_ADDRESSES} addresses"
            );
        }
        if !form.pattern.includes(&form.usual) {
            refuse!("`scan` matches what `address` does not; narrow it");
        }
        let example = form.usual().last().map(|bytes| form.spell(bytes));
        let kind = match style {
            AddressStyle::Hex => "hexadecimal bytes",
            _ => "characters",
        };
        form.advice = format!(
            "{kind} of the form {text}, as in {}",
            example.unwrap_or_default()
        );
        Ok(form)
    }

    /// How many times each character is sent.
    fn copies(&self) -> usize {
        if self.style == AddressStyle::Doubled {
            2
        } else {
            1
        }
    }

    /// How many bytes an address has on the line.
    pub(crate) fn len(&self) -> usize {
        self.pattern.len() * self.copies()
    }

    /// Whether an address is a group's character and a unit's, either of which may be 0.
    pub(super) fn has_group_and_unit(&self) -> bool {
        self.pattern.len() == 2 && self.pattern.matches(b"00")
    }

    fn on_line(&self, characters: &[u8]) -> Vec<u8> {
        let copies = |&byte| std::iter::repeat_n(byte, self.copies());
        characters.iter().flat_map(copies).collect()
    }

    /// The bytes on the line of the address that a person wrote as `text`.
    pub(crate) fn parse(&self, text: &str) -> Option<Vec<u8>> {
        let characters = match self.style {
            AddressStyle::Hex => {
                let bytes = text.split(':').map(|byte| parse_hex_byte(byte).ok());
                let bytes = bytes.collect::<Option<Vec<u8>>>();
                bytes.filter(|bytes| self.pattern.matches(bytes))
            }
            _ => padded(text, &self.pattern)
                .or_else(|| padded(&text.to_ascii_uppercase(), &self.pattern)),
        };
        Some(self.on_line(&characters?))
    }

    /// Whether `bytes` on the line are an address.
    pub(crate) fn matches(&self, bytes: &[u8]) -> bool {
        match (self.style, bytes) {
            (AddressStyle::Doubled, &[a, b]) => a == b && self.pattern.matches(&[a]),
            (AddressStyle::Doubled, &[a, b, c, d]) => {
                a == b && c == d && self.pattern.matches(&[a, c])
            }
            _ => self.pattern.matches(bytes),
        }
    }

    pub(crate) fn spell(&self, bytes: &[u8]) -> String {
        if self.style == AddressStyle::Hex {
            let each: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
            return each.join(":");
        }
        let characters = bytes.iter().step_by(self.copies());
        characters.map(|&byte| char::from(byte)).collect()
    }

    /// Every address, as it is on the line.
    pub(crate) fn all(&self) -> Vec<Vec<u8>> {
        self.each_of(&self.pattern)
    }

    /// Those that a scan tries.
    pub(crate) fn usual(&self) -> Vec<Vec<u8>> {
        self.each_of(&self.usual)
    }

    fn each_of(&self, pattern: &Pattern) -> Vec<Vec<u8>> {
        let texts = pattern.texts();
        texts.iter().map(|text| self.on_line(text)).collect()
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct CommandForm {
    patterns: Vec<Pattern>,
    style: CommandStyle,
    /// How to write one, for a message.
    pub(crate) advice: String,
}

impl CommandForm {
    pub(super) fn new(
        texts: &[String],
        style: CommandStyle,
        separator: &[u8],
    ) -> Result<Self, Invalid> {
        let patterns = texts.iter().map(|text| Pattern::parse(text));
        let patterns: Vec<_> = patterns
            .collect::<Result<_, _>>()
            .map_err(|error| error.within("`commands`"))?;
        if patterns.is_empty() {
            refuse!("`commands` needs at least one pattern, as in ['[0-9]{{3}}']");
        }
        for (short, short_text) in patterns.iter().zip(texts) {
            for (long, long_text) in patterns.iter().zip(texts) {
                // The end of one command would be read as the start of another's value.
                let lead = short.followed_by(separator);
                if short.len() < long.len() && lead.overlaps(&long.followed_by(separator)) {
                    refuse!(
                        "`commands`: '{long_text}' can begin like '{short_text}', so nothing would show \
                         where a value starts; narrow one, or give the dialect its `separator`"
                    );
                }
            }
        }
        let advice = match style {
            CommandStyle::Lenze => lenze::FORM.into(),
            CommandStyle::Text => format!("characters of the form {}", texts.join(" or ")),
        };
        Ok(Self {
            patterns,
            style,
            advice,
        })
    }

    /// The bytes on the line of the command that a person wrote as `text`.
    pub(crate) fn parse(&self, text: &str) -> Option<Vec<u8>> {
        if self.style == CommandStyle::Lenze {
            if lenze::is_ambiguous(text) {
                return None;
            }
            if let Some(bytes) = lenze::encode(text) {
                return Some(bytes);
            }
        }
        if self.matches(text.as_bytes()) {
            return Some(text.into());
        }
        // A number that could be padded to two lengths could name two commands.
        let mut fits = self.patterns.iter().filter_map(|each| padded(text, each));
        let first = fits.next()?;
        fits.all(|other| other == first).then_some(first)
    }

    pub(crate) fn matches(&self, bytes: &[u8]) -> bool {
        self.patterns.iter().any(|pattern| pattern.matches(bytes))
    }

    /// The command with which `text` begins, and what follows the separator after it.
    pub(crate) fn split<'a>(
        &self,
        text: &'a [u8],
        separator: &[u8],
    ) -> Option<(&'a [u8], &'a [u8])> {
        self.patterns.iter().find_map(|pattern| {
            let (name, rest) = text.split_at_checked(pattern.len())?;
            let value = rest.strip_prefix(separator)?;
            pattern.matches(name).then_some((name, value))
        })
    }

    /// The shorter command that reaches the same value as `bytes`, if there is one.
    pub(crate) fn shorten(&self, bytes: &[u8]) -> Option<[u8; 2]> {
        lenze::shorten(bytes)
            .filter(|short| self.style == CommandStyle::Lenze && self.matches(short))
    }

    pub(crate) fn spell(&self, bytes: &[u8], f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match lenze::spell(bytes).filter(|_| self.style == CommandStyle::Lenze) {
            Some(code) => f.write_str(&code),
            None => f.write_str(&oldwire_text::printable_bytes(bytes)),
        }
    }
}
