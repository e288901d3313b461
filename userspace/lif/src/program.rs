//! HP-41 programs.
//!
//! READP checks nothing. It never returns from a file with no END, and anything after the END
//! leaves the calculator with no free registers until its memory is cleared.

pub(crate) use oldwire_hpfiles::program::checksum;
use oldwire_hpfiles::program::{self, END};

use crate::is_filler;

/// What the tools that pad a file fill it with.
const PADDING: [u8; 4] = [0x00, 0xFF, 0x1A, 0xE5];

/// What stepping over whole instructions finds, up to the first END.
pub(crate) struct Steps<'a> {
    /// The offset after that END.
    pub end: Option<usize>,
    /// The first global label that reads as one.
    pub label: Option<&'a [u8]>,
}

pub(crate) fn step(code: &[u8]) -> Steps<'_> {
    let end = program::end(code);
    let mut label = None;
    let mut at = 0;
    while label.is_none() && at < end.unwrap_or(code.len()) {
        label = global_label(&code[at..]);
        at += program::instruction_len(&code[at..]);
    }
    Steps { end, label }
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
            } if label.is_some() || end == END.len() => {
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
