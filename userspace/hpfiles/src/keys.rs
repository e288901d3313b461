//! An HP-41's key assignments, as `WRTK` saves them.

use std::fmt::Write;

use crate::Error;
use crate::program::{self, Functions};
use crate::register::{self, Record};

/// Begins a register that holds two assignments: for each, two bytes of function and a key.
const ASSIGNMENT_MARK: u8 = 0xF0;
const SHIFTED: u8 = 0x08;
/// ENTER is twice as wide as other keys, so its row has no second column.
const ENTER_ROW: u8 = 3;

/// The number that `ASN` shows for a key: its row and column, negative if it is shifted.
pub(crate) fn number(code: u8) -> Option<i8> {
    let code = code.checked_sub(1)?;
    let row = code & 7;
    let column = match (row, code >> 4) {
        (ENTER_ROW, 1) | (_, 5..) => return None,
        (ENTER_ROW, column @ 2..) => column - 1,
        (_, column) => column,
    };
    let number = (10 * (row + 1) + column + 1) as i8;
    Some(if code & SHIFTED == 0 { number } else { -number })
}

/// The code of the key that has this [`number`].
pub(crate) fn code(wanted: i8) -> Option<u8> {
    (1..=0x50).find(|&code| number(code) == Some(wanted))
}

pub(crate) fn is_assignment(record: &Record) -> bool {
    record.register()[0] == ASSIGNMENT_MARK
}

/// Each key's code, with what it does.
pub(crate) fn assignments(records: &[Record], functions: &Functions) -> Vec<(u8, String)> {
    let mut found = Vec::new();
    for record in records {
        let [_, halves @ ..] = record.register();
        let (halves, _) = halves.as_chunks();
        for &[first, second, key] in halves.iter().filter(|half| half[2] != 0) {
            found.push((key, program::assigned([first, second], functions)));
        }
    }
    found
}

/// A line for each key, from the top of the keyboard.
pub(crate) fn table(mut assignments: Vec<(u8, String)>) -> String {
    if assignments.is_empty() {
        return "Keys     none\n".into();
    }
    assignments.sort_by_key(|&(key, _)| number(key).map(|number| (number.abs(), number < 0)));
    let mut text = String::new();
    for (key, function) in assignments {
        let key = number(key).map_or_else(|| format!("\\x{key:02X}"), |number| number.to_string());
        let _ = writeln!(text, "Key {key:>3}  {function}");
    }
    text
}

/// What a key file says, in words.
pub fn describe(data: &[u8], functions: &Functions) -> Result<String, Error> {
    let records = register::whole_records(data)?;
    match records.iter().position(|record| !is_assignment(record)) {
        None => Ok(table(assignments(&records, functions))),
        Some(place) => Err(Error::new(format!(
            "it is damaged: its register {place} holds no key assignments"
        ))),
    }
}
