//! Cuts a file into cards or print lines.

use oldwire_text::Undecodable;

use crate::{Fault, Problem};

const LF: u8 = b'\n';
const CR: u8 = b'\r';
const FF: u8 = 0x0c;
/// What DOS editors put at the end of a file.
const CTRL_Z: u8 = 0x1a;
/// ASA's characters that space 0 to 3 lines.
const ASA_SPACES: &str = "+ 0-";
/// ASA's characters that skip to channels 1 to 12.
const ASA_CHANNELS: &str = "123456789ABC";

/// What ends a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    /// LF, CR LF, or the end of the file.
    Line,
    /// A form feed.
    Page,
    /// A lone CR: the next line is printed over this one.
    Overprint,
}

impl Break {
    /// How the paper moves after a line that ends so.
    pub fn motion(self) -> Motion {
        match self {
            Self::Line => Motion::NEXT_LINE,
            Self::Page => Motion::NEXT_PAGE,
            Self::Overprint => Motion::Space(0),
        }
    }
}

/// A card, or one pass of a printer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line<'a> {
    /// Its bytes, without what ends it.
    pub text: &'a [u8],
    /// Where those begin in the file.
    pub offset: usize,
    /// What ends it.
    pub end: Break,
}

impl Line<'_> {
    /// The line without its first `len` bytes.
    #[must_use]
    pub fn after(self, len: usize) -> Self {
        let len = len.min(self.text.len());
        Self {
            text: &self.text[len..],
            offset: self.offset + len,
            end: self.end,
        }
    }
}

/// How the paper moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// By 0 to 3 lines.
    Space(usize),
    /// To a channel of the carriage tape, from 0 for the top of the form.
    Skip(usize),
}

impl Motion {
    /// Single space.
    pub const NEXT_LINE: Self = Self::Space(1);
    /// Page eject.
    pub const NEXT_PAGE: Self = Self::Skip(0);

    /// The motion that `character` stands for, given the characters for each count and each channel.
    pub fn find(character: char, spaces: &str, channels: &str) -> Option<Self> {
        (spaces.find(character).map(Self::Space)).or(channels.find(character).map(Self::Skip))
    }

    /// The reverse of [`find`](Self::find).
    pub fn pick(self, spaces: &str, channels: &str) -> char {
        let character = match self {
            Self::Space(lines) => spaces.chars().nth(lines),
            Self::Skip(channel) => channels.chars().nth(channel),
        };
        character.unwrap_or(' ')
    }

    /// Its character in ASA carriage control.
    pub fn asa(self) -> char {
        self.pick(ASA_SPACES, ASA_CHANNELS)
    }
}

/// `file` without the Ctrl-Z at its end, and without any line ends that an editor put after that.
pub fn without_end_mark(file: &[u8]) -> &[u8] {
    let is_tail = |byte: &&u8| [CTRL_Z, CR, LF].contains(byte);
    let tail = file.len() - file.iter().rev().take_while(is_tail).count();
    let mark = file[tail..].iter().position(|&byte| byte == CTRL_Z);
    &file[..mark.map_or(file.len(), |mark| tail + mark)]
}

/// A listing as people save it: as [`oldwire_text::decode`], but where lines end in LF, a lone CR is an
/// overprint, and stays. A last Ctrl-Z goes.
pub fn decode_listing(file: &[u8]) -> Result<String, Undecodable> {
    let mut text = match std::str::from_utf8(file) {
        Ok(text) if text.contains('\n') && !text.contains('\0') => text
            .trim_start_matches('\u{FEFF}')
            .replace("\r\r\n", "\n")
            .replace("\r\n", "\n"),
        _ => oldwire_text::decode(file)?,
    };
    text.truncate(without_end_mark(text.as_bytes()).len());
    Ok(text)
}

/// Cuts `file` at LF, CR LF and the bytes of `also`.
fn cut<'a>(file: &'a [u8], also: &'static [u8]) -> impl Iterator<Item = Line<'a>> {
    let file = without_end_mark(file);
    let mut offset = 0;
    // A form feed begins a page, so a line follows it even at the end of the file.
    let mut line_is_due = false;
    std::iter::from_fn(move || {
        let rest = &file[offset..];
        if rest.is_empty() && !line_is_due {
            return None;
        }
        let ends_line = |&at: &usize| {
            rest[at] == LF || also.contains(&rest[at]) || rest[at..].starts_with(&[CR, LF])
        };
        let len = (0..rest.len()).find(ends_line).unwrap_or(rest.len());
        let (end, end_len) = match rest[len..] {
            [] => (Break::Line, 0),
            [CR, LF, ..] => (Break::Line, 2),
            [CR, ..] => (Break::Overprint, 1),
            [FF, ..] => (Break::Page, 1),
            _ => (Break::Line, 1),
        };
        let text = &rest[..len];
        let line = Line { text, offset, end };
        offset += len + end_len;
        line_is_due = end == Break::Page;
        Some(line)
    })
}

/// The cards of a deck. A blank line, even the last, is a blank card.
pub fn cards(file: &[u8]) -> impl Iterator<Item = Line<'_>> {
    cut(file, &[])
}

/// The lines of a listing whose paper is moved by LF, FF and CR.
pub fn print_lines(file: &[u8]) -> impl Iterator<Item = Line<'_>> {
    cut(file, &[CR, FF])
}

/// A line of a listing that has ASA carriage control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AsaLine<'a> {
    /// Where its control stands in the file.
    pub start: usize,
    /// How the paper moves before it is printed.
    pub before: Motion,
    /// What is printed.
    pub line: Line<'a>,
}

/// The lines of a listing whose first column is ASA carriage control.
pub fn asa_lines(file: &[u8]) -> impl Iterator<Item = Result<AsaLine<'_>, Fault>> {
    cut(file, &[CR]).map(|line| {
        let control = match line.text.utf8_chunks().next() {
            None => ' ',
            Some(chunk) => chunk.valid().chars().next().unwrap_or('\0'),
        };
        let before = match crate::is_blank(control) {
            true => Some(Motion::NEXT_LINE),
            false => Motion::find(control, ASA_SPACES, ASA_CHANNELS),
        };
        Ok(AsaLine {
            start: line.offset,
            before: before.ok_or(Fault::new(line.offset, 1, Problem::CarriageControl))?,
            line: line.after(control.len_utf8()),
        })
    })
}
