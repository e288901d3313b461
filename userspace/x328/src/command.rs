//! Which value of a station.

use std::fmt;

use crate::address::code_pair;
use crate::dialect::{Naming, Profile};
use crate::invalid::refuse;
use crate::wire::FIRST_GRAPHIC;
use crate::{Dialect, Invalid};

const LONGEST: usize = 14;
/// The bit of CMD2 that makes a supervisory sequence a selection.
const SELECT_BIT: u8 = 1;

/// RKC's `K1` to `K8`, or `K0` for the memory area that is in control.
fn is_area(bytes: &[u8]) -> bool {
    matches!(bytes, [b'K', b'0'..=b'8'])
}

/// What follows `start` in `text`. For a few bytes this is faster than `strip_prefix`, which calls `memcmp`.
#[inline(always)]
fn after<'a>(start: &[u8], text: &'a [u8]) -> Option<&'a [u8]> {
    let (head, rest) = text.split_at_checked(start.len())?;
    head.iter().zip(start).all(|(a, b)| a == b).then_some(rest)
}

/// What is polled or selected: SPI CCP's CMD1 and CMD2, or a dialect's name for a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Command {
    bytes: [u8; 16],
    dialect: Dialect,
    len: u8,
    /// In whole words, it is copied in a few moves.
    padding: [u8; 6],
}

impl Command {
    /// Reads `20:30` (SPI CCP), `PV` or `1PV` (Eurotherm), `1.21` or `0121` (Control Techniques),
    /// `M1` or `K1S1` (RKC), `A1LO` (Watlow), `C0046` (LECOM) or `010` (Eppendorf).
    pub fn parse(dialect: Dialect, text: &str) -> Result<Self, Invalid> {
        let text = text.trim();
        let naming = dialect.profile().naming;
        let command = match (naming, text.split_once('.')) {
            (Naming::Codes, _) => code_pair(text).and_then(|pair| Self::from_bytes(dialect, &pair)),
            // `1.5` could be 01.05 or 01.50.
            (Naming::Menu, Some((menu, number))) if !menu.is_empty() && number.len() == 2 => {
                Self::from_bytes(dialect, format!("{menu:0>2}{number}").as_bytes())
            }
            (Naming::Form(form), _) => form
                .parse(text)
                .and_then(|bytes| Self::from_bytes(dialect, &bytes)),
            _ => Self::from_bytes(dialect, text.as_bytes()),
        };
        let form = match naming {
            Naming::Codes => "CMD1:CMD2, each hexadecimal from 20 to FF, as in 20:30",
            Naming::Mnemonic => "two characters, perhaps after a channel digit, as in PV or 1PV",
            Naming::Menu => "the menu and a two-digit parameter, as in 1.21 or 0121",
            Naming::Identifier => "two characters, perhaps after a memory area, as in M1 or K1S1",
            Naming::Prompt => "up to 14 letters, digits and spaces, as in A1LO",
            Naming::Form(form) => &form.advice,
        };
        match command {
            Some(command) => Ok(command),
            None => refuse!("{text:?} is not a command in the {dialect} dialect; write {form}"),
        }
    }

    /// The command whose bytes on the line are `bytes`, if the dialect allows them.
    #[inline(always)]
    pub fn from_bytes(dialect: Dialect, bytes: &[u8]) -> Option<Self> {
        let all = |test: fn(&u8) -> bool| bytes.iter().all(test);
        // Each arm makes its own command, so that it copies a length that is known.
        let new = |valid: bool| valid.then(|| Self::new(dialect, bytes));
        match (dialect.profile().naming, bytes.len()) {
            (Naming::Codes, 2) => new(all(|&code| code >= FIRST_GRAPHIC)),
            (Naming::Mnemonic | Naming::Identifier, 2) => new(all(u8::is_ascii_graphic)),
            (Naming::Menu, 4) => new(all(u8::is_ascii_digit)),
            _ => Self::from_rarer_bytes(dialect, bytes),
        }
    }

    #[inline(never)]
    fn from_rarer_bytes(dialect: Dialect, bytes: &[u8]) -> Option<Self> {
        let is_graphic = bytes.iter().all(u8::is_ascii_graphic);
        let valid = match (dialect.profile().naming, bytes.len()) {
            (Naming::Mnemonic, 3) => bytes[0].is_ascii_digit() && is_graphic,
            (Naming::Identifier, 4) => is_area(&bytes[..2]) && is_graphic,
            (Naming::Prompt, 1..=LONGEST) => return Self::prompt(dialect, bytes),
            (Naming::Form(form), _) => form.matches(bytes),
            _ => false,
        };
        valid.then(|| Self::new(dialect, bytes))
    }

    #[inline(always)]
    fn new(dialect: Dialect, on_line: &[u8]) -> Self {
        let mut bytes = [0; 16];
        bytes[..on_line.len()].copy_from_slice(on_line);
        Self {
            dialect,
            bytes,
            len: on_line.len() as u8,
            padding: [0; 6],
        }
    }

    /// Watlow's controllers take either letter case, so `sp1` must be the tables' `SP1`.
    fn prompt(dialect: Dialect, bytes: &[u8]) -> Option<Self> {
        let mut command = Self::new(dialect, bytes);
        command.bytes.make_ascii_uppercase();
        let valid = |&c: &u8| c.is_ascii_alphanumeric() || c == b' ';
        bytes.iter().all(valid).then_some(command)
    }

    /// What the reply to its poll begins with: an RKC station leaves out the memory area.
    #[inline(always)]
    pub(crate) fn in_reply(&self) -> Self {
        match (self.dialect, self.len) {
            (Dialect::Rkc, 4) => Self::new(self.dialect, &self.bytes[2..4]),
            _ => *self,
        }
    }

    /// The command that may reach the same value with no memory area or channel. An instrument
    /// with one loop takes channel 1 as optional, and any memory area may be the one in control.
    /// Lenze's subcode 0 is the code itself.
    pub(crate) fn plain(&self) -> Self {
        match (self.dialect.profile().naming, self.as_bytes()) {
            (Naming::Mnemonic, [b'1', name @ ..]) if name.len() == 2 => {
                Self::new(self.dialect, name)
            }
            (Naming::Form(form), bytes) => form
                .shorten(bytes)
                .map_or(*self, |short| Self::new(self.dialect, &short)),
            _ => self.in_reply(),
        }
    }

    /// The command with which the text of a block begins, and the value that follows it.
    #[inline(always)]
    pub(crate) fn split(dialect: Dialect, text: &[u8]) -> Option<(Self, &[u8])> {
        let profile = dialect.profile();
        let (name, value) = match (profile.naming, text) {
            // No value begins with a letter, so this must be a channel and a mnemonic.
            (Naming::Mnemonic, [b'0'..=b'9', _, b'A'..=b'Z' | b'a'..=b'z', ..]) => text.split_at(3),
            (Naming::Identifier, [_, _, b'A'..=b'Z', _, ..]) if is_area(&text[..2]) => {
                text.split_at(4)
            }
            (Naming::Codes | Naming::Mnemonic | Naming::Identifier, _) => {
                text.split_at_checked(2)?
            }
            (Naming::Menu, _) => text.split_at_checked(4)?,
            (Naming::Form(form), _) => form.split(text, profile.separator)?,
            // One argument may belong to the name, as in `SP 1 500`; more are a list of values.
            (Naming::Prompt, _) => {
                let mut spaces = (0..text.len()).filter(|&at| text[at] == b' ');
                let (first, second) = (spaces.next()?, spaces.next());
                let space = second.filter(|_| spaces.next().is_none()).unwrap_or(first);
                (&text[..space], &text[space + 1..])
            }
        };
        Some((Self::from_bytes(dialect, name)?, value))
    }

    /// The value in `text`, if that is the text of a reply to its poll in subcategory 2.5.
    #[inline(always)]
    pub(crate) fn value_in<'a>(&self, profile: &Profile, text: &'a [u8]) -> Option<&'a [u8]> {
        let name = self.in_reply();
        let rest = after(name.as_bytes(), text)?;
        after(profile.separator, rest)
    }

    /// Appends what goes before its value in a block of subcategory 2.5.
    #[inline(always)]
    pub(crate) fn write_lead(&self, profile: &Profile, out: &mut Vec<u8>) {
        self.write(out);
        if !profile.separator.is_empty() {
            out.extend_from_slice(profile.separator);
        }
    }

    /// The dialect that it belongs to.
    #[inline]
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Its bytes on the line.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }

    /// Appends its bytes. Copying a fixed length and cutting it back is faster than the exact copy.
    #[inline(always)]
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let end = out.len() + usize::from(self.len);
        out.extend_from_slice(&self.bytes);
        out.truncate(end);
    }

    #[inline]
    fn has_direction(&self) -> bool {
        self.dialect == Dialect::SpiCcp
    }

    /// Whether it can be polled: SPI CCP polls with an even CMD2.
    #[inline]
    pub fn can_poll(&self) -> bool {
        !self.has_direction() || self.bytes[1] & SELECT_BIT == 0
    }

    /// Whether it can be selected: SPI CCP selects with an odd CMD2.
    #[inline]
    pub fn can_select(&self) -> bool {
        !self.has_direction() || self.bytes[1] & SELECT_BIT != 0
    }

    /// The command that reads the same value.
    #[must_use]
    pub fn for_poll(mut self) -> Self {
        if self.has_direction() {
            self.bytes[1] &= !SELECT_BIT;
        }
        self
    }

    /// The command that writes the same value.
    #[must_use]
    pub fn for_select(mut self) -> Self {
        if self.has_direction() {
            self.bytes[1] |= SELECT_BIT;
        }
        self
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = self.as_bytes();
        match self.dialect.profile().naming {
            Naming::Codes => write!(f, "{:02X}:{:02X}", bytes[0], bytes[1]),
            Naming::Menu => write!(
                f,
                "{}.{}",
                bytes[..2].escape_ascii(),
                bytes[2..].escape_ascii()
            ),
            Naming::Form(form) => form.spell(bytes, f),
            _ => f.write_str(&String::from_utf8_lossy(bytes)),
        }
    }
}
