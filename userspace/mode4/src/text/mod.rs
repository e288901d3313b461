//! Message text (4.4.3).
//!
//! Inside the crate all text is Mode 4C's. It takes a dialect's codes as it is put into blocks, and
//! loses them as it is read.

pub mod batch;
mod blocks;
pub(crate) mod deck;
mod encode;
pub(crate) mod listing;
mod markup;
mod page;
pub(crate) mod stream;
mod tables;

pub(crate) use blocks::Blocks;
pub(crate) use encode::{Layout, encode, six_bit_blocks};
pub use listing::FormatCodes;
pub use markup::to_markup;
pub use page::{Control, Page};

use oldwire_cards::{Column, Fault, Line, Problem};

use crate::code::{self, BCD_ESC, ESC, ESCAPED_CONTROLS, HT, LF, PARITY_ERROR, esc};
use crate::{Dialect, Kind};

/// Text that cannot be sent, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, column {column}: {problem}")]
#[non_exhaustive]
pub struct Unsendable {
    /// The offset of the first byte at fault.
    pub offset: usize,
    /// Its line, from 1.
    pub line: usize,
    /// Its column, from 1.
    pub column: usize,
    problem: String,
}

impl Unsendable {
    pub(crate) fn at(source: &[u8], offset: usize, problem: impl Into<String>) -> Self {
        let before = &source[..offset.min(source.len())];
        Self {
            offset,
            line: 1 + before.iter().filter(|&&byte| byte == LF).count(),
            column: 1 + before.iter().rev().take_while(|&&byte| byte != LF).count(),
            problem: problem.into(),
        }
    }

    fn of(source: &[u8], fault: Fault) -> Self {
        Self::at(source, fault.offset, fault.problem.to_string())
    }

    pub(crate) fn character(source: &[u8], offset: usize) -> Self {
        let chunk = source[offset..].utf8_chunks().next();
        let what = match chunk.and_then(|chunk| chunk.valid().chars().next()) {
            Some(character) => format!("{character:?}"),
            None => format!("byte {:02X}", source[offset]),
        };
        let problem = format!("this line and device have no {what}; remove or replace it");
        Self::at(source, offset, problem)
    }
}

/// The graphics of a card or a print line, on a device that has `width` columns. `cure` is for a line
/// that is longer.
fn graphics(
    source: &[u8],
    line: Line<'_>,
    width: usize,
    dialect: Dialect,
    cure: &str,
) -> Result<Vec<u8>, Unsendable> {
    let code = |column: Result<Column, Fault>| match column {
        Ok(column) if column.character == ' ' => Ok(b' '),
        Ok(column) => graphic(source, column.offset, dialect),
        Err(fault) if matches!(fault.problem, Problem::TooLong(_)) => {
            let problem = format!("{}; {cure}", fault.problem);
            Err(Unsendable::at(source, fault.offset, problem))
        }
        Err(fault) => Err(Unsendable::of(source, fault)),
    };
    line.columns(width).map(code).collect()
}

/// A graphic in the set of 64 characters, which has capitals only, if that has it.
pub(crate) fn capital(code: u8) -> Option<u8> {
    Some(code.to_ascii_uppercase()).filter(|&capital| capital < 0x60)
}

/// `text` as a terminal with 64 characters stores it: columns 6 and 7 become columns 4 and 5.
pub(crate) fn fold(text: &[u8], display: bool) -> Vec<u8> {
    let mut folded = Vec::with_capacity(text.len());
    for token in tokens(text, display) {
        match token {
            Token::Graphic(code @ 0x60..PARITY_ERROR) => folded.push(code - 0x20),
            token => token.put(Dialect::C, &mut folded),
        }
    }
    folded
}

/// The graphic at `offset` as the dialect has it. Mode 4A has capitals only.
pub(crate) fn graphic(source: &[u8], offset: usize, dialect: Dialect) -> Result<u8, Unsendable> {
    let given = source[offset];
    match dialect {
        _ if !code::is_graphic(given) => None,
        _ if dialect.is_bcd() => capital(given).filter(|&c| code::to_bcd(c).is_some()),
        Dialect::A => capital(given),
        _ => Some(given),
    }
    .ok_or_else(|| Unsendable::character(source, offset))
}

/// A component of message text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Graphic(u8),
    /// A character of column 0 or 1.
    Control(u8),
    /// The character after ESC.
    Escape(u8),
    /// X-Y position, still in excess-32.
    Position(u8, u8),
}

impl Token {
    /// Reads one token and its length. ESC F is a position only on a display: it is six zeros on a
    /// line printer. A sequence that is cut short comes as a lone ESC.
    pub(crate) fn first(text: &[u8], display: bool) -> Option<(Self, usize)> {
        Some(match *text {
            [] => return None,
            [ESC, esc::POSITION, x, y, ..] if display => (Self::Position(x, y), 4),
            [ESC, esc::POSITION, ..] if display => (Self::Control(ESC), text.len()),
            [ESC, code, ..] => (Self::Escape(code), 2),
            [code @ ..0x20, ..] => (Self::Control(code), 1),
            [code, ..] => (Self::Graphic(code), 1),
        })
    }

    /// The escape sequence, for a control that has both forms.
    pub(crate) fn escaped(self) -> Self {
        let row = ESCAPED_CONTROLS.iter().find(|c| Self::Control(c.0) == self);
        row.map_or(self, |row| Self::Escape(row.1))
    }

    /// The single character, for a display's control that has both forms.
    pub(crate) fn single(self) -> Self {
        let mut controls = ESCAPED_CONTROLS.iter().filter(|c| c.0 != code::CR);
        let row = controls.find(|c| Self::Escape(c.1) == self);
        row.map_or(self, |row| Self::Control(row.0))
    }

    /// Appends the token in the codes of `dialect`.
    pub(crate) fn put(self, dialect: Dialect, line: &mut Vec<u8>) {
        let bcd = dialect.is_bcd();
        let token = match dialect {
            Dialect::C => self,
            _ => self.escaped(),
        };
        match token {
            Self::Graphic(code) if bcd => {
                line.push(code::to_bcd(code.to_ascii_uppercase()).unwrap_or(PARITY_ERROR));
            }
            Self::Graphic(code) | Self::Control(code) => line.push(code),
            Self::Escape(esc::NEW_LINE | esc::END_OF_LINE) if bcd => {
                line.extend([BCD_ESC, esc::BCD_NEW_LINE]);
            }
            Self::Escape(code) => line.extend([dialect.escape(), code]),
            Self::Position(x, y) => line.extend([dialect.escape(), esc::POSITION, x, y]),
        }
    }
}

pub(crate) fn tokens(mut text: &[u8], display: bool) -> impl Iterator<Item = Token> {
    std::iter::from_fn(move || {
        let (token, len) = Token::first(text, display)?;
        text = &text[len..];
        Some(token)
    })
}

/// What a device of this kind acts on in `text`, with each control as its escape.
pub(crate) fn tokens_for(kind: Kind, text: &[u8]) -> impl Iterator<Item = Token> {
    let defined = tokens(text, kind == Kind::Display).filter(move |t| t.is_defined_for(kind));
    defined.map(Token::escaped)
}

/// Mode 4C text in the codes of `dialect`.
pub(crate) fn to_line(text: &[u8], dialect: Dialect) -> Vec<u8> {
    let mut line = Vec::with_capacity(text.len());
    tokens(text, false).for_each(|token| token.put(dialect, &mut line));
    line
}

/// Text from the line as Mode 4C has it.
pub(crate) fn from_line(line: &[u8], dialect: Dialect) -> Vec<u8> {
    if !dialect.is_bcd() {
        return line.to_vec();
    }
    let mut escaped = false;
    let translate = |&byte: &u8| {
        let was_escaped = std::mem::replace(&mut escaped, false);
        match byte {
            esc::BCD_NEW_LINE if was_escaped => esc::NEW_LINE,
            _ if was_escaped => byte,
            // That terminal puts a tab in one column of its card, and NUL for what BCD lacks.
            HT if dialect == Dialect::DtCyber => b' ',
            ..0x20 if dialect == Dialect::DtCyber => PARITY_ERROR,
            ..0x20 => byte,
            _ => {
                escaped = byte == BCD_ESC;
                code::from_bcd(byte).unwrap_or(PARITY_ERROR)
            }
        }
    };
    line.iter().map(translate).collect()
}

/// Appends a graphic as UTF-8, with the replacement character for one that could not be read.
fn put_graphic(code: u8, plain: &mut Vec<u8>) {
    match code {
        PARITY_ERROR => plain.extend("\u{FFFD}".bytes()),
        _ => plain.push(code),
    }
}

/// The graphics and new lines of a display's text, and the code of the function key in it, if any:
/// 1 for CNTRL, 2 to 7 for F1 to F6, and so on for terminals with more.
pub(crate) fn plain(text: &[u8]) -> (Vec<u8>, u8) {
    let mut plain = Vec::with_capacity(text.len());
    let mut key = 0;
    for token in tokens(text, true).map(Token::escaped) {
        match token {
            Token::Graphic(code) => put_graphic(code, &mut plain),
            Token::Escape(esc::NEW_LINE) => plain.push(LF),
            Token::Escape(code @ esc::CNTRL_KEY..=b'9') => key = code - esc::CNTRL_KEY + 1,
            _ => {}
        }
    }
    (plain, key)
}
