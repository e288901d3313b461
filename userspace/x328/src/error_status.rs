//! SPI CCP's ERR byte.

use std::fmt;
use std::ops::BitOr;

/// Why a station refused a command or a block (SPI CCP V4.00, 2.3.1.4.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ErrorStatus(u8);

/// Bit 5 keeps the byte clear of the control codes.
const ALWAYS: u8 = 0x20;

const WORDS: [(ErrorStatus, &str); 7] = [
    (ErrorStatus::INVALID_DATA, "invalid data"),
    (ErrorStatus::NOT_READY, "command not ready"),
    (ErrorStatus::RESERVED, "reserved bit 4"),
    (ErrorStatus::NOT_SUPPORTED, "command not supported"),
    (ErrorStatus::NOT_EXECUTED, "command not executed"),
    (ErrorStatus::INVALID_PREAMBLE, "invalid preamble"),
    (ErrorStatus::COMMUNICATION, "communication error"),
];

impl ErrorStatus {
    /// No error.
    pub const NONE: Self = Self::new(0);
    /// The data does not suit the command, and was discarded.
    pub const INVALID_DATA: Self = Self::new(0x80);
    /// The command may work later.
    pub const NOT_READY: Self = Self::new(0x40);
    const RESERVED: Self = Self::new(0x10);
    /// The station has no such command.
    pub const NOT_SUPPORTED: Self = Self::new(0x08);
    /// No action was taken.
    pub const NOT_EXECUTED: Self = Self::new(0x04);
    /// The supervisory sequence was wrong.
    pub const INVALID_PREAMBLE: Self = Self::new(0x02);
    /// A CRC, framing or protocol error.
    pub const COMMUNICATION: Self = Self::new(0x01);

    /// The status with these bits, and bit 5.
    pub const fn new(bits: u8) -> Self {
        Self(bits | ALWAYS)
    }

    /// `byte` as a status, unless it lacks bit 5.
    pub(crate) fn from_wire(byte: u8) -> Option<Self> {
        (byte & ALWAYS != 0).then_some(Self(byte))
    }

    /// The same without bit 4, which a sender must leave clear (Table 11).
    pub(crate) const fn without_reserved(self) -> Self {
        Self::new(self.0 & !Self::RESERVED.0)
    }

    /// The byte on the line.
    pub const fn byte(self) -> u8 {
        self.0
    }

    /// Whether any error of `other` is set.
    pub const fn has(self, other: Self) -> bool {
        self.0 & other.0 & !ALWAYS != 0
    }

    /// Whether noise could be the cause, so that the standard has the request sent again.
    pub(crate) fn may_be_noise(self) -> bool {
        self.has(Self::COMMUNICATION | Self::INVALID_PREAMBLE | Self::NOT_SUPPORTED)
    }
}

impl BitOr for ErrorStatus {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl fmt::Display for ErrorStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = WORDS.iter().filter(|(bit, _)| self.has(*bit));
        let words = set.map(|(_, words)| *words).collect::<Vec<_>>().join(", ");
        let words = if words.is_empty() { "no error" } else { &words };
        write!(f, "{words} (ERR {:02X})", self.0)
    }
}
