//! RKC's multi-zone form: for each zone its number, a space and its value, with commas between.

use crate::Dialect;
use crate::dialect::Naming;

/// The width to which a zone's value is padded (SR Mini HG and MA900).
const FIELD: usize = 6;

pub(super) fn has_zones(dialect: Dialect) -> bool {
    dialect.profile().naming == Naming::Identifier
}

/// Each zone's number and value, if `bytes` are in that form.
pub(crate) fn split(dialect: Dialect, bytes: &[u8]) -> Option<Vec<(u16, &[u8])>> {
    if !has_zones(dialect) {
        return None;
    }
    let mut zones: Vec<(u16, &[u8])> = Vec::new();
    for part in bytes
        .strip_suffix(b",")
        .unwrap_or(bytes)
        .split(|&byte| byte == b',')
    {
        let (digits, value) = part.split_at(part.iter().position(|&byte| byte == b' ')?);
        let zone = number(
            str::from_utf8(digits)
                .ok()
                .filter(|digits| digits.len() >= 2)?,
        )?;
        let value = value.trim_ascii();
        // Two values for one zone are no reading of it.
        if value.is_empty() || zones.iter().any(|&(other, _)| other == zone) {
            return None;
        }
        zones.push((zone, value));
    }
    Some(zones)
}

/// A zone's number, of up to three digits.
pub(super) fn number(digits: &str) -> Option<u16> {
    let is_plain = digits.len() <= 3 && digits.bytes().all(|digit| digit.is_ascii_digit());
    digits.parse().ok().filter(|_| is_plain)
}

/// One zone's part of a message.
pub(crate) fn join(zone: u16, value: &[u8]) -> Vec<u8> {
    let padding = FIELD.saturating_sub(value.len());
    [format!("{zone:02} {:padding$}", "").as_bytes(), value].concat()
}
