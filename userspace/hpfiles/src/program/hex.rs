//! A program in hexadecimal, as the Extended I/O module's `OUTP` sends it and `INP` takes it.

use super::checksum;

/// Its length, its code, and the sum of both. A program of over 65,535 bytes has no such form.
pub fn write(code: &[u8]) -> Option<String> {
    let mut bytes = u16::try_from(code.len()).ok()?.to_be_bytes().to_vec();
    bytes.extend(code);
    bytes.push(checksum(&bytes));
    Some(bytes.iter().map(|byte| format!("{byte:02X}")).collect())
}

/// The code in a file, if the file has this form, with the right length and sum.
pub fn read(file: &[u8]) -> Option<Vec<u8>> {
    let text = oldwire_text::decode(file).ok()?;
    let bytes = oldwire_text::parse_hex(&text.replace('\n', "")).ok()?;
    let (&sum, summed) = bytes.split_last()?;
    let (&len, code) = summed.split_first_chunk()?;
    let is_whole = usize::from(u16::from_be_bytes(len)) == code.len() && sum == checksum(summed);
    (is_whole && !code.is_empty()).then(|| code.to_vec())
}
