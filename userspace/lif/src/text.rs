//! Text files: each line is a two-byte length, its bytes, and a pad byte if the length is odd.

use oldwire_charset::Charset;
use oldwire_hpfiles::characters;

use crate::{Error, SECTOR};

const END_MARK: [u8; 2] = [0xFF, 0xFF];
/// Stands for no line at all, unlike a length of 0.
const NULL_RECORD: [u8; 2] = [0xFF, 0xFE];
const MAX_LINE: usize = 0x7FFF;

/// The lines of a text file.
pub(crate) struct Records<'a> {
    pub lines: Vec<&'a [u8]>,
    /// The end mark was reached.
    pub ended: bool,
    /// The last record runs past the data.
    pub torn: bool,
    /// Some record stands for no line.
    pub has_nulls: bool,
    /// How many bytes come after the last whole record.
    pub unread: usize,
}

pub(crate) fn records(mut data: &[u8]) -> Records<'_> {
    let mut found = Records {
        lines: Vec::new(),
        ended: false,
        torn: false,
        has_nulls: false,
        unread: 0,
    };
    while let Some((&length, rest)) = data.split_first_chunk() {
        if length == NULL_RECORD {
            found.has_nulls = true;
            data = rest;
            continue;
        }
        let len = usize::from(u16::from_be_bytes(length));
        found.ended = length == END_MARK;
        found.torn = !found.ended && len > rest.len();
        if found.ended || found.torn {
            break;
        }
        found.lines.push(&rest[..len]);
        data = rest.get(len.next_multiple_of(2)..).unwrap_or_default();
    }
    found.unread = data.len();
    found
}

/// The bytes up to the end of the end mark, if there is one.
pub(crate) fn length(data: &[u8]) -> Option<usize> {
    let found = records(data);
    found
        .ended
        .then(|| data.len() - found.unread + END_MARK.len())
}

/// The line that `data` begins with and what follows it, if the line is such as people write.
fn legible_line(data: &[u8]) -> Option<(&[u8], &[u8])> {
    let (&length, rest) = data.split_first_chunk()?;
    let len = usize::from(u16::from_be_bytes(length));
    let line = rest.get(..len).filter(|_| len < SECTOR)?;
    let legible = line.iter().all(|&byte| byte >= b' ' || byte == b'\t');
    legible.then(|| {
        (
            line,
            rest.get(len.next_multiple_of(2)..).unwrap_or_default(),
        )
    })
}

/// The length, with its end mark, of the text that `data` begins with. If it does not read as text,
/// the error is how far it did.
pub(crate) fn recognize(data: &[u8]) -> Result<usize, usize> {
    let mut rest = data;
    let mut has_words = false;
    // So many empty lines in a row are filler.
    while !rest.starts_with(&[0; SECTOR])
        && let Some((line, after)) = legible_line(rest)
    {
        has_words |= line.iter().any(u8::is_ascii_alphanumeric);
        rest = after;
    }
    let read = data.len() - rest.len();
    match has_words && rest.starts_with(&END_MARK) {
        true => Ok(read + END_MARK.len()),
        false => Err(read),
    }
}

/// The lines that can still be read in a damaged text, with a mark where some cannot.
pub(crate) fn legible_lines(mut data: &[u8]) -> String {
    const GAP: &str = "[... lost ...]\n";
    let mut text = String::new();
    let mut in_step = true;
    while data.len() >= 2 && !(in_step && data.starts_with(&END_MARK)) {
        // Out of step, any two bytes may look like a length, so the next record must bear it out.
        let is_sure = |(line, rest): &(&[u8], &[u8])| match in_step {
            true => !data.starts_with(&[0; SECTOR]),
            false => {
                !line.is_empty() && (rest.starts_with(&END_MARK) || legible_line(rest).is_some())
            }
        };
        let found = legible_line(data).filter(is_sure);
        if in_step && found.is_none() {
            text.push_str(GAP);
        }
        in_step = found.is_some();
        data = found.map_or(&data[2..], |(_, rest)| rest);
        if let Some((line, _)) = found {
            text.extend(line.iter().map(|&byte| char::from(byte)));
            text.push('\n');
        }
    }
    text
}

/// The last four bytes of the entry. An HP-41 needs the file's size there in its seven-byte
/// registers, where each line takes a byte more, as does the end.
pub(crate) fn hp41_size(data: &[u8]) -> [u8; 4] {
    const MAX_REGISTERS: usize = 577;
    let bytes = records(data)
        .lines
        .iter()
        .map(|line| line.len() + 1)
        .sum::<usize>()
        + 1;
    match bytes.div_ceil(7) {
        registers @ ..=MAX_REGISTERS => ((registers as u32) << 16 | 0x20).to_be_bytes(),
        _ => [0; 4],
    }
}

fn fault(line: usize, what: &str) -> Error {
    Error::Conversion(format!(
        "line {} {what}; copy the file as lif or raw",
        line + 1
    ))
}

fn whole_lines(data: &[u8]) -> Result<Vec<&[u8]>, Error> {
    let Records { lines, torn, .. } = records(data);
    match torn {
        true => Err(fault(lines.len(), "runs past the end of the file")),
        false => Ok(lines),
    }
}

/// Records to lines that each end in LF. A byte is the character with that number.
pub(crate) fn decode(data: &[u8]) -> Result<String, Error> {
    let mut text = String::new();
    for (number, line) in whole_lines(data)?.into_iter().enumerate() {
        if line.iter().any(|b| matches!(b, b'\r' | b'\n' | 0)) {
            return Err(fault(number, "has a CR, LF or NUL inside it"));
        }
        text.extend(line.iter().map(|&byte| char::from(byte)));
        text.push('\n');
    }
    Ok(text)
}

/// Lines that end in LF, CR LF or CR, to records.
pub(crate) fn encode(text: &str) -> Result<Vec<u8>, Error> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let mut data = Vec::with_capacity(text.len());
    for (number, line) in (1..).zip(text.lines()) {
        let lacking = |c: char| {
            Error::Conversion(format!(
                "line {number} has {c:?}, which LIF text cannot hold; use ASCII or Latin-1, \
                 or store it as hp41-text or hp71-text"
            ))
        };
        let line = line
            .chars()
            .map(|c| u8::try_from(c).map_err(|_| lacking(c)));
        push_record(&mut data, number, &line.collect::<Result<Vec<u8>, _>>()?)?;
    }
    data.extend(END_MARK);
    Ok(data)
}

fn push_record(data: &mut Vec<u8>, number: usize, line: &[u8]) -> Result<(), Error> {
    if line.len() > MAX_LINE {
        return Err(Error::Conversion(format!(
            "line {number} is longer than {MAX_LINE} characters; split it"
        )));
    }
    data.extend((line.len() as u16).to_be_bytes());
    data.extend(line);
    data.resize(data.len().next_multiple_of(2), 0);
    Ok(())
}

/// As [`decode`], for records in a calculator's own characters.
pub(crate) fn decode_in(charset: Charset, data: &[u8]) -> Result<String, Error> {
    let line = |line| characters::show(charset, line) + "\n";
    Ok(whole_lines(data)?.into_iter().map(line).collect())
}

/// As [`encode`], in a calculator's own characters.
pub(crate) fn encode_in(charset: Charset, text: &str) -> Result<Vec<u8>, Error> {
    let mut data = Vec::with_capacity(text.len());
    for (number, line) in (1..).zip(characters::read(charset, text)) {
        push_record(&mut data, number, &line?)?;
    }
    data.extend(END_MARK);
    Ok(data)
}
