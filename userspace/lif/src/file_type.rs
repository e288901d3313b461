//! File types, and how each records its length.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// The type code of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileType(pub u16);

/// The meaning of the last four bytes of a directory entry.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Length {
    /// Not a length: the file is all of its sectors.
    Allocation,
    /// Bytes, big-endian. A checksum follows them.
    Program41,
    /// Eight-byte registers, big-endian, and then this many more bytes.
    Registers41(u64),
    /// Nibbles, in three bytes, little-endian.
    Nibbles71,
    /// Records and their size, each little-endian.
    Records71,
    /// Bytes, in three bytes, little-endian. Zero is no length.
    Bytes80,
    /// A Series 80 data file, which records the size of its records but not its length.
    Records80,
}

/// The last byte of the entry of a Series 80 program. An HP-41 has 00 or 20 there.
const SERIES_80_MARK: u8 = 0x01;
/// A Series 80 BASIC program, or an HP-41's memory.
const SHARED_TYPE: u16 = 0xE020;

impl FileType {
    /// Text in records.
    pub const TEXT: Self = Self(0x0001);
    /// An HP-41 program.
    pub const HP41_PROGRAM: Self = Self(0xE080);
    /// An HP-41's data, which an HP-71B calls SDATA.
    pub const HP41_DATA: Self = Self(0xE0D0);
    /// All of an HP-41's main memory.
    pub const HP41_ALL: Self = Self(0xE040);
    pub(crate) const HP41_KEYS: Self = Self(0xE050);
    pub(crate) const HP41_STATUS: Self = Self(0xE060);
    pub(crate) const HP41_ROM: Self = Self(0xE070);
    pub(crate) const HP75_TEXT: Self = Self(0xE052);
    /// What a purged entry has for a type.
    pub const PURGED: Self = Self(0x0000);
    pub(crate) const END_OF_DIRECTORY: Self = Self(0xFFFF);
    /// HP's manuals give both codes.
    const SECURE_TEXT: [Self; 2] = [Self(0xE0D1), Self(0xE0D5)];

    fn facts(self) -> Option<(&'static str, Length)> {
        Some(match self.0 {
            _ if self.is_text() => ("text", Length::Allocation),
            0x00FF => ("HP-71 disabled LEX", Length::Nibbles71),
            0xE020 => ("HP-41 all and X-memory", Length::Registers41(1)),
            0xE030 => ("HP-41 X-memory", Length::Registers41(1)),
            0xE040 => ("HP-41 all", Length::Registers41(1)),
            0xE050 => ("HP-41 keys", Length::Registers41(1)),
            0xE060 => ("HP-41 status", Length::Registers41(1)),
            0xE070 => ("HP-41 ROM", Length::Registers41(1)),
            0xE080 => ("HP-41 program", Length::Program41),
            0xE0D0 => ("HP-41 data", Length::Registers41(0)),
            0xE0F0..=0xE0F1 => ("HP-71 data", Length::Records71),
            0xE204..=0xE207 => ("HP-71 BIN", Length::Nibbles71),
            0xE208..=0xE20B => ("HP-71 LEX", Length::Nibbles71),
            0xE20C..=0xE20D => ("HP-71 keys", Length::Nibbles71),
            0xE214..=0xE217 => ("HP-71 BASIC", Length::Nibbles71),
            0xE218..=0xE21B => ("HP-71 Forth", Length::Allocation),
            0xE21C => ("HP-71 ROM", Length::Nibbles71),
            0xE222 => ("HP-71 graphics", Length::Nibbles71),
            0xE224 => ("HP-71 addresses", Length::Nibbles71),
            0xE22E => ("HP-71 symbols", Length::Nibbles71),
            0xE052 => ("HP-75 text", Length::Allocation),
            0xE053 => ("HP-75 appointments", Length::Allocation),
            0xE058 => ("HP-75 data", Length::Allocation),
            0xE088 | 0xE0FE => ("HP-75 BASIC", Length::Allocation),
            0xE089 => ("HP-75 LEX", Length::Allocation),
            0xE08A => ("HP-75 VisiCalc", Length::Allocation),
            0xE08B => ("HP-75 ROM", Length::Allocation),
            0xE008..=0xE00B => ("Series 80 binary", Length::Bytes80),
            0xE00C | 0xE036 => ("Series 80 file", Length::Bytes80),
            0xE010..=0xE013 => ("Series 80 data", Length::Records80),
            0xE014 => ("Series 80 source", Length::Bytes80),
            0xE021..=0xE023 => ("Series 80 BASIC", Length::Bytes80),
            0xE942 => ("Series 200 system", Length::Allocation),
            0xE946 => ("HP-UX file", Length::Allocation),
            0xE950 => ("Series 200 BASIC", Length::Allocation),
            0xE961 => ("Series 200 BDAT", Length::Allocation),
            0xE971 => ("Series 200 binary", Length::Allocation),
            0xEA0A => ("Series 200 data", Length::Allocation),
            0xEA32 => ("Series 200 code", Length::Allocation),
            0xEA3E => ("Series 200 text", Length::Allocation),
            0xC001 => ("HP 165x file", Length::Allocation),
            0xC402 => ("HP 495x data", Length::Allocation),
            0xC403 => ("HP 495x application", Length::Allocation),
            0xC400..=0xC404 => ("HP 495x file", Length::Allocation),
            _ => return None,
        })
    }

    /// As [`facts`](Self::facts), for an entry that ends in `field`, which tells apart the types
    /// that machines share.
    fn facts_with(self, field: [u8; 4]) -> Option<(&'static str, Length)> {
        match (self.0, field) {
            (0x0001, [_, _, 0..=3, SERIES_80_MARK]) => Some(("Series 80 source", Length::Bytes80)),
            (SHARED_TYPE, [.., SERIES_80_MARK]) => Some(("Series 80 BASIC", Length::Bytes80)),
            (0xE030, [.., SERIES_80_MARK]) => Some(("Series 80 file", Length::Bytes80)),
            // Eramco's ROM dumps have no checksum byte.
            (_, [.., 0]) if self == Self::HP41_ROM => Some(("HP-41 ROM", Length::Registers41(0))),
            _ => self.facts(),
        }
    }

    pub(crate) fn description_with(self, field: [u8; 4]) -> Option<&'static str> {
        self.facts_with(field).map(|(description, _)| description)
    }

    /// What the type is, if it is known. Machines share some types, which only
    /// [`Entry::description`](crate::Entry::description) tells apart.
    pub fn description(self) -> Option<&'static str> {
        self.facts().map(|(description, _)| description)
    }

    /// Whether the file is text in records.
    pub fn is_text(self) -> bool {
        self == Self::TEXT || Self::SECURE_TEXT.contains(&self)
    }

    pub(crate) fn is_file(self) -> bool {
        self != Self::PURGED && self != Self::END_OF_DIRECTORY
    }

    /// The length in bytes that `field` records, if it records one.
    pub(crate) fn length(self, field: [u8; 4]) -> Option<u64> {
        let [a, b, c, d] = field.map(u64::from);
        match self.facts_with(field)?.1 {
            Length::Allocation | Length::Records80 => None,
            Length::Program41 => Some((a << 8 | b) + 1),
            Length::Registers41(extra) => Some((a << 8 | b) * 8 + extra),
            Length::Nibbles71 => Some((c << 16 | b << 8 | a).div_ceil(2)),
            Length::Records71 => Some((b << 8 | a) * (d << 8 | c)),
            Length::Bytes80 => {
                let bytes = c << 16 | b << 8 | a;
                (field[3] == SERIES_80_MARK && bytes > 0).then_some(bytes)
            }
        }
    }

    /// The field that records a length of `bytes`, unless the type has no such length.
    pub(crate) fn field(self, bytes: usize) -> Option<[u8; 4]> {
        let (description, rule) = self.facts().unwrap_or(("", Length::Allocation));
        let rule = match self.0 {
            // An HP-41's files are whole registers and a checksum.
            SHARED_TYPE if bytes % 8 != 1 => Length::Bytes80,
            _ => rule,
        };
        let count = match rule {
            Length::Program41 => bytes.saturating_sub(1),
            Length::Records71 => bytes / crate::SECTOR,
            _ => bytes / 8,
        };
        let [high, low] = (count as u16).to_be_bytes();
        let field = match rule {
            // Spaces are an HP-75's "no password".
            Length::Allocation if description.starts_with("HP-75") => *b"    ",
            Length::Allocation => [0; 4],
            Length::Registers41(_) if self == Self::HP41_ROM && bytes.is_multiple_of(8) => {
                [high, low, 0x00, 0x00]
            }
            Length::Program41 | Length::Registers41(_) => [high, low, 0x00, 0x20],
            Length::Nibbles71 => u32::try_from(bytes * 2).ok()?.to_le_bytes(),
            Length::Records71 => [low, high, 0x00, 0x01],
            Length::Bytes80 => {
                let [a, b, c, _] = u32::try_from(bytes).ok()?.to_le_bytes();
                [a, b, c, SERIES_80_MARK]
            }
            Length::Records80 => [0x00, 0x00, 0x00, 0x01],
        };
        let exact = self.length(field).is_none_or(|n| n == bytes as u64);
        exact.then_some(field)
    }
}

/// Shows the code in hexadecimal.
impl fmt::Display for FileType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}", self.0)
    }
}

impl FromStr for FileType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let digits = text.trim_start_matches("0x").trim_start_matches("0X");
        let code = u16::from_str_radix(digits, 16).ok().map(Self);
        code.filter(|code| code.is_file()).ok_or_else(|| {
            Error::Invalid(format!(
                "{text:?} is not a file type; use 0001 to FFFE, such as E214"
            ))
        })
    }
}
