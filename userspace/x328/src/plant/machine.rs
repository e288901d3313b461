//! What a simulated station does beyond holding values, as its maker's manual describes it.
//!
//! It goes by the names in the tables, so a device of a user's own behaves alike.

use super::floor::{Cell, Unit};
use crate::{Dialect, Value};

/// The conditions that `acknowledge-alarms` clears.
const ALARMS: [&str; 3] = ["alarm", "process-alarm", "machine-alarm"];

/// Why a station refuses a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Complaint {
    Unknown,
    NotWritable,
    BadForm,
    OutOfRange,
}

impl Complaint {
    /// What the makers call it, among the words of `last-error`.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Unknown => &["bad-mnemonic", "bad-parameter"],
            Self::NotWritable => &["not-writable"],
            Self::BadForm => &["bad-message", "bad-character"],
            Self::OutOfRange => &["out-of-range"],
        }
    }
}

impl Cell {
    fn word(&self) -> Option<u16> {
        match self.parameter.decode(&self.bytes) {
            Ok(Value::Status { word, .. }) => Some(word),
            _ => None,
        }
    }

    fn set_word(&mut self, word: u16) {
        if let Ok(bytes) = self.parameter.encode(&format!("0x{word:X}")) {
            self.bytes = bytes;
        }
    }

    /// Whether the condition `name` holds, if this value has it.
    fn holds(&self, name: &str) -> Option<bool> {
        let bit = self.parameter.bit_of(name).ok()?;
        Some(self.word()? & bit != 0)
    }

    fn set_condition(&mut self, name: &str, holds: bool) {
        if let (Ok(bit), Some(word)) = (self.parameter.bit_of(name), self.word()) {
            self.set_word(if holds { word | bit } else { word & !bit });
        }
    }

    /// What the station would hold after a select of `value`, which is one zone's if it has zones.
    pub(super) fn accept(&self, dialect: Dialect, mut value: &[u8]) -> Result<Vec<u8>, Complaint> {
        let parameter = &self.parameter;
        if dialect == Dialect::Rkc && self.number().is_some() {
            let width = dialect.profile().numerals.map(|numerals| numerals.width);
            if value.contains(&b'+') || Some(value.len()) > parameter.width.or(width) {
                return Err(Complaint::BadForm);
            }
            // Spare decimals are cut off, not rounded.
            if let Some(point) = value.iter().position(|&byte| byte == b'.') {
                let kept = point + self.decimals + usize::from(self.decimals > 0);
                value = &value[..kept.min(value.len())];
            }
        }
        let bytes = parameter.in_zone(value.into());
        match (parameter.decode(&bytes), parameter.check(&bytes)) {
            (Err(_) | Ok(Value::Zones(_)), _) => Err(Complaint::BadForm),
            (_, Err(_)) => Err(Complaint::OutOfRange),
            _ => Ok(bytes),
        }
    }
}

impl Unit {
    /// A machine that has been stopped heats and cools nothing.
    pub(super) fn is_running(&self) -> bool {
        !self
            .cells
            .iter()
            .any(|cell| cell.holds("run") == Some(false))
    }

    /// Acts on the value that has just been selected.
    pub(super) fn obey(&mut self, index: usize) {
        let cell = &mut self.cells[index];
        let run = cell.holds("run");
        let acknowledged = cell.holds("acknowledge-alarms") == Some(true);
        if let Some(word) = cell
            .word()
            .filter(|word| word & cell.parameter.momentary != 0)
        {
            cell.set_word(word & !cell.parameter.momentary);
        }
        for cell in &mut self.cells {
            if let Some(run) = run {
                cell.set_condition("running", run);
            }
            for alarm in ALARMS.iter().filter(|_| acknowledged) {
                cell.set_condition(alarm, false);
            }
        }
    }

    /// Keeps the fate of the last request in `last-error`, if the station has that.
    pub(super) fn note(&mut self, complaint: Option<Complaint>) {
        let names = complaint.map_or(&["none"][..], Complaint::names);
        let is_register = |cell: &&mut Cell| cell.parameter.name == "last-error";
        let Some(cell) = self.cells.iter_mut().find(is_register) else {
            return;
        };
        // A device that adds codes of its own to its family's has them after those.
        let mut words = cell.parameter.words.iter().rev();
        if let Some((&word, _)) = words.find(|(_, name)| names.contains(&name.as_str())) {
            cell.set_word(word);
        }
    }
}
