//! The HP-75's text files, whose lines are numbered.

use std::fmt::Write;

use oldwire_charset::Charset;

use crate::outcome::Notes;
use crate::{Converted, Error, characters};

/// The file's entry in the HP-75's own directory. Its size counts what follows that.
const ENTRY_LEN: usize = 18;
const HEADER_LEN: usize = 28;
/// The file may be read, written and so on, and its type is T.
const ACCESS_AND_TYPE: [u8; 2] = [0xBE, b'T'];
const LAST_LINE: [u8; 5] = [0x99, 0xA9, 0x02, 0x8A, 0x0E];
const MAX_NUMBER: usize = 9999;
/// The HP-75's characters are nearly the HP-71B's.
const CHARSET: Charset = Charset::Hp71;

fn from_bcd(byte: u8) -> Option<usize> {
    let digits = [byte >> 4, byte & 0xF].map(usize::from);
    (digits.iter().all(|&digit| digit < 10)).then_some(digits[0] * 10 + digits[1])
}

fn to_bcd(number: usize) -> u8 {
    (number / 10 % 10 * 16 + number % 10) as u8
}

/// The lines, each after its number, unless those only count from 0.
pub fn to_text(data: &[u8]) -> Result<String, Error> {
    let mut rest = data.get(HEADER_LEN..).unwrap_or_default();
    let mut lines: Vec<(usize, String)> = Vec::new();
    while !rest.starts_with(&LAST_LINE[..2]) {
        let follows = |&(number, _): &(usize, _)| lines.last().is_none_or(|last| last.0 < number);
        let Some((number, text)) = take_line(&mut rest).filter(follows) else {
            let whole = lines.len();
            let problem = format!("it is damaged after {whole} lines; copy it as lif or raw");
            return Err(Error::new(problem));
        };
        lines.push((number, characters::show(CHARSET, text)));
    }
    let only_counts = lines
        .iter()
        .enumerate()
        .all(|(place, line)| line.0 == place);
    let is_bare = only_counts && numbered(lines.iter().map(|line| &*line.1)).is_none();
    let mut text = String::new();
    for (number, line) in lines {
        let _ = match is_bare {
            true => writeln!(text, "{line}"),
            false => writeln!(text, "{number:04} {line}"),
        };
    }
    Ok(text)
}

fn take_line<'a>(data: &mut &'a [u8]) -> Option<(usize, &'a [u8])> {
    let (&[low, high, len], rest) = data.split_first_chunk()?;
    let (text, rest) = rest.split_at_checked(len.into())?;
    *data = rest;
    Some((from_bcd(high)? * 100 + from_bcd(low)?, text))
}

fn split_number(line: &str) -> Option<(usize, &str)> {
    let line = line.trim_start_matches(' ');
    let (digits, text) = line.split_once(' ').unwrap_or((line, ""));
    let is_number = digits.len() <= 4 && digits.bytes().all(|digit| digit.is_ascii_digit());
    Some((digits.parse().ok().filter(|_| is_number)?, text))
}

/// The lines with their numbers, if each has one and they rise.
fn numbered<'a>(lines: impl Iterator<Item = &'a str>) -> Option<Vec<(usize, &'a str)>> {
    let lines: Vec<_> = lines.map(split_number).collect::<Option<_>>()?;
    lines.is_sorted_by(|a, b| a.0 < b.0).then_some(lines)
}

/// The file that has the lines of `text`. They keep their numbers if each has one, and those rise.
pub fn from_text(text: &str) -> Result<Converted<Vec<u8>>, Error> {
    let mut notes = Notes::default();
    let count = text.lines().count();
    if count > MAX_NUMBER + 1 {
        return Err(Error::new(
            "an HP-75 file has at most 10,000 lines; split it",
        ));
    }
    let lines = numbered(text.lines()).unwrap_or_else(|| {
        if text.lines().filter_map(split_number).count() * 2 > count {
            notes.add("its lines do not all have rising numbers, so the numbers are taken as text");
        }
        text.lines().enumerate().collect()
    });
    let mut data = vec![0; HEADER_LEN];
    data[4..6].copy_from_slice(&ACCESS_AND_TYPE);
    data[10..ENTRY_LEN].fill(b' ');
    for (place, (number, line)) in (1..).zip(lines) {
        let bytes = characters::read_line(CHARSET, line).map_err(|why| Error::at(place, why))?;
        let too_long = |_| Error::at(place, "it is longer than 255 characters; split it");
        let len = u8::try_from(bytes.len()).map_err(too_long)?;
        data.extend([to_bcd(number), to_bcd(number / 100), len]);
        data.extend(bytes);
    }
    data.extend(LAST_LINE);
    let too_large = |_| Error::new("an HP-75 file has at most 65,535 bytes; split it");
    let size = u16::try_from(data.len() - ENTRY_LEN).map_err(too_large)?;
    data[2..4].copy_from_slice(&size.to_le_bytes());
    Ok(notes.with(data))
}
