//! HP-41 programs.
//!
//! READP checks nothing. It never returns from a file with no END, and anything after the END
//! leaves the calculator with no free registers until its memory is cleared.

use crate::is_filler;

/// What the tools that pad a file fill it with.
const PADDING: [u8; 4] = [0x00, 0xFF, 0x1A, 0xE5];
const END_LEN: usize = 3;

/// The byte that follows a program on a medium.
pub(crate) fn checksum(program: &[u8]) -> u8 {
    program.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

/// What stepping over whole instructions finds, up to the first END.
pub(crate) struct Steps<'a> {
    /// The offset after that END.
    pub end: Option<usize>,
    /// The first global label that reads as one.
    pub label: Option<&'a [u8]>,
}

pub(crate) fn step(code: &[u8]) -> Steps<'_> {
    let text_len = |byte: u8| usize::from(byte & 0x0F);
    let mut label = None;
    let mut at = 0;
    loop {
        let rest = code.get(at..).unwrap_or_default();
        label = label.or_else(|| global_label(rest));
        at += match *rest {
            [] => return Steps { end: None, label },
            // END has the form of a global label, but no name.
            [0xC0..=0xCD, _, 0..=0x7F, ..] => {
                let end = Some(at + END_LEN);
                return Steps { end, label };
            }
            [0xC0..=0xCD, _, name, ..] => 3 + text_len(name),
            // GTO or XEQ with a name.
            [0x1D..=0x1F, name @ 0xF0..=0xFF, ..] => 2 + text_len(name),
            [0x1D..=0x1F | 0x90..=0xCF, ..] => 2,
            [0xD0..=0xEF, ..] => 3,
            [text @ 0xF0..=0xFF, ..] => 1 + text_len(text),
            _ => 1,
        };
    }
}

/// The name of the label that `code` begins with. A key code comes before its 1 to 7 characters.
fn global_label(code: &[u8]) -> Option<&[u8]> {
    let [0xC0..=0xCD, _, length @ 0xF2..=0xF8, _key, rest @ ..] = code else {
        return None;
    };
    let name = rest.get(..usize::from(length - 0xF1))?;
    name.iter().all(u8::is_ascii).then_some(name)
}

/// Why an HP-41 must not read `code`.
pub(crate) fn hazard(code: &[u8]) -> Option<&'static str> {
    match step(code).end {
        None => Some("it has no END, so reading it would hang an HP-41"),
        Some(end) if end < code.len() => {
            Some("it goes on after its END, so reading it would wreck an HP-41's memory")
        }
        Some(_) => None,
    }
}

/// The programs in a host file.
pub(crate) struct Split<'a> {
    /// Each stops at its first END. There is at least one.
    pub programs: Vec<&'a [u8]>,
    /// How many bytes after the last are neither its checksum nor padding.
    pub dropped: usize,
}

/// Why bytes are not taken for programs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// They begin as one does, but it is not finished.
    NoEnd,
    /// A program ends at this offset, but what follows may be part of it, or of another.
    Trailer(usize),
    /// Nothing suggests a program.
    Other,
}

/// Almost any bytes step to something like an END, so it takes more than that to make a program:
/// nothing but padding after it, or a global label and then a checksum or another such program.
pub(crate) fn split(bytes: &[u8]) -> Result<Split<'_>, Refusal> {
    let first = step(bytes);
    let Some(end) = first.end else {
        return Err(global_label(bytes).map_or(Refusal::Other, |_| Refusal::NoEnd));
    };
    let (mut last, mut rest) = bytes.split_at(end);
    let mut programs = vec![last];
    loop {
        let after_sum = rest.strip_prefix(&[checksum(last)]);
        if is_padding(rest) || after_sum.is_some_and(is_padding) {
            let dropped = 0;
            return Ok(Split { programs, dropped });
        }
        if first.label.is_none() {
            return Err(Refusal::Other);
        }
        // A checksum may look like the start of an instruction, so a label right after it decides.
        let labelled = after_sum.filter(|next| global_label(without_nulls(next)).is_some());
        let next = without_nulls(labelled.unwrap_or(rest));
        match step(next) {
            Steps {
                end: Some(end),
                label,
            } if label.is_some() || end == END_LEN => {
                (last, rest) = next.split_at(end);
                // A dump of the calculator's memory finishes with an empty program.
                programs.extend(label.map(|_| last));
            }
            _ if global_label(next).is_some() => return Err(Refusal::NoEnd),
            _ => {
                let trailer = Refusal::Trailer(bytes.len() - rest.len());
                let dropped = after_sum.ok_or(trailer)?.len();
                return Ok(Split { programs, dropped });
            }
        }
    }
}

fn is_padding(bytes: &[u8]) -> bool {
    let fill = without_nulls(bytes);
    is_filler(fill) && fill.first().is_none_or(|byte| PADDING.contains(byte))
}

fn without_nulls(bytes: &[u8]) -> &[u8] {
    let nulls = bytes.iter().take_while(|&&byte| byte == 0).count();
    &bytes[nulls..]
}
