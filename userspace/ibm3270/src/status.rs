//! The two bytes of a status message.

use std::fmt;

use crate::address::{SIX_BITS, graphic};

/// What a control unit reports of a device: six bits of status, and then six of sense.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatusSense(u16);

impl StatusSense {
    pub(crate) const DEVICE_BUSY: Self = Self(0x0800);
    pub(crate) const DEVICE_END: Self = Self(0x0200);
    pub(crate) const COMMAND_REJECT: Self = Self(0x0020);
    pub(crate) const INTERVENTION_REQUIRED: Self = Self(0x0010);
    pub(crate) const EQUIPMENT_CHECK: Self = Self(0x0008);
    pub(crate) const OPERATION_CHECK: Self = Self(0x0001);
    const NAMED: [(Self, &str); 10] = [
        (Self::DEVICE_BUSY, "device busy"),
        (Self(0x0400), "unit specify"),
        (Self::DEVICE_END, "device end"),
        (Self(0x0100), "transmission check"),
        (Self::COMMAND_REJECT, "command reject"),
        (Self::INTERVENTION_REQUIRED, "intervention required"),
        (Self::EQUIPMENT_CHECK, "equipment check"),
        (Self(0x0004), "data check"),
        (Self(0x0002), "control check"),
        (Self::OPERATION_CHECK, "operation check"),
    ];

    pub(crate) fn from_characters(characters: [u8; 2]) -> Self {
        Self(u16::from_be_bytes(characters.map(|byte| byte & SIX_BITS)))
    }

    pub(crate) fn characters(self) -> [u8; 2] {
        self.0.to_be_bytes().map(graphic)
    }

    pub(crate) fn has(self, condition: Self) -> bool {
        self.0 & condition.0 != 0
    }
}

impl fmt::Display for StatusSense {
    /// The two characters, and their conditions in words.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = Self::NAMED.iter().filter(|(bit, _)| self.has(*bit));
        let words: Vec<&str> = set.map(|(_, words)| *words).collect();
        let [status, sense] = self.characters();
        write!(f, "{status:02X} {sense:02X}")?;
        match words.is_empty() {
            true => Ok(()),
            false => write!(f, " ({})", words.join(", ")),
        }
    }
}
