//! What stands in each column of a line.

use crate::Line;

/// A tab goes on to the next multiple of this many columns.
pub const TAB_STOP: usize = 8;

/// Why a line cannot be a card, or be printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// It has more than this many columns, not counting blanks at its end.
    #[error("the line is longer than {0} columns")]
    TooLong(usize),
    /// Its first column is no carriage control.
    #[error(
        "ASA carriage control is a blank, 0, -, +, 1 to 9 or A to C; correct it, or send plain text"
    )]
    CarriageControl,
    /// It has a form feed, and is a card or has carriage control.
    #[error("only a plain listing can hold a form feed; remove it, or send the file as one")]
    FormFeed,
    /// It has a character that cannot be seen.
    #[error("U+{:04X} is an invisible character; remove it", u32::from(*.0))]
    Invisible(char),
    /// It has the first character, which was surely meant to be the second.
    #[error("U+{:04X} only looks like {}; retype it", u32::from(*.0), .1)]
    LookAlike(char, char),
    /// It has this byte, which is not UTF-8.
    #[error("byte {0:02X} is not UTF-8; save the file as UTF-8")]
    NotText(u8),
}

/// A problem, and its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("column {column}: {problem}")]
#[non_exhaustive]
pub struct Fault {
    /// The offset in the file of the first byte at fault.
    pub offset: usize,
    /// Its column in the line, from 1, with tabs expanded.
    pub column: usize,
    /// What is wrong.
    pub problem: Problem,
}

impl Fault {
    pub(crate) fn new(offset: usize, column: usize, problem: Problem) -> Self {
        Self {
            offset,
            column,
            problem,
        }
    }
}

/// One column of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Column {
    /// What stands there. The protocol may have no code for it.
    pub character: char,
    /// The offset in the file of what it came from.
    pub offset: usize,
}

/// Whether `character` shows as one blank. Text that is pasted from a web page is full of no-break
/// spaces, and EBCDIC has a code for those, which a host does not take for a blank.
pub fn is_blank(character: char) -> bool {
    matches!(
        character,
        ' ' | '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{205F}' | '\u{3000}'
    )
}

/// What is wrong with `character` whatever the code. A word processor's quotes and dashes are not
/// mended, since a dash may have been one hyphen or two.
fn problem_with(character: char) -> Option<Problem> {
    let like = |plain| Problem::LookAlike(character, plain);
    Some(match character {
        '\x0c' => Problem::FormFeed,
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => {
            Problem::Invisible(character)
        }
        '\u{2018}'..='\u{201B}' | '\u{2032}' => like('\''),
        '\u{201C}'..='\u{201F}' | '\u{2033}' => like('"'),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => like('-'),
        _ => return None,
    })
}

impl Line<'_> {
    /// The line without the blanks and tabs at its end.
    #[must_use]
    pub fn trimmed(mut self) -> Self {
        if let Ok(text) = std::str::from_utf8(self.text) {
            self.text = text
                .trim_end_matches(|c| c == '\t' || is_blank(c))
                .as_bytes();
        }
        self
    }

    /// Its columns, on a device that has `width`. A tab becomes blanks, and so does anything that looks
    /// like a blank. Blanks beyond the last column are dropped.
    pub fn columns(self, width: usize) -> impl Iterator<Item = Result<Column, Fault>> {
        let Self { text, offset, .. } = self;
        let printing_len = self.trimmed().text.len();
        let mut used = 0;
        characters(text).flat_map(move |(at, character)| {
            let offset = offset + at;
            let fault = |column, problem| Fault::new(offset, column, problem);
            let count = match character {
                Ok('\t') => TAB_STOP - used % TAB_STOP,
                _ => 1,
            };
            let first = used + 1;
            let fitting = count.min(width.saturating_sub(used));
            used += count;
            let shown = character.and_then(|character| match problem_with(character) {
                Some(problem) => Err(problem),
                None if character == '\t' || is_blank(character) => Ok(' '),
                None => Ok(character),
            });
            match shown {
                Err(problem) => std::iter::repeat_n(Err(fault(first, problem)), 1),
                Ok(_) if fitting < count && at < printing_len => {
                    std::iter::repeat_n(Err(fault(width + 1, Problem::TooLong(width))), 1)
                }
                Ok(character) => std::iter::repeat_n(Ok(Column { character, offset }), fitting),
            }
        })
    }
}

/// Each character with its offset, as far as the first byte that is not UTF-8.
fn characters(text: &[u8]) -> impl Iterator<Item = (usize, Result<char, Problem>)> {
    text.utf8_chunks().take(1).flat_map(|chunk| {
        let valid = chunk.valid();
        let bad = chunk.invalid().first();
        let bad = bad.map(|&byte| (valid.len(), Err(Problem::NotText(byte))));
        let good = valid.char_indices().map(|(at, c)| (at, Ok(c)));
        good.chain(bad)
    })
}
