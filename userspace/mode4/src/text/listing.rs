//! Line printer text: format control, end of line and compression (Figure B-6, Table B-2).

use oldwire_cards::{Break, Line, Motion};

use super::encode::Writer;
use super::{Token, Unsendable, graphics, tokens_for};
use crate::code::{self, BCD_ESC, CR, FF, LF, esc};
use crate::{Dialect, Kind};

const SHORTEST_RUN: usize = 3;
const LONGEST_RUN: usize = 31;
/// Mode 4A has no code for more. In BCD, the one for sixteen is the new line.
const LONGEST_4A_ZEROS: usize = 15;

/// How the paper moves before a line is printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Single,
    Double,
    Eject,
    Suppress,
}

const FORMATS: [Format; 4] = [
    Format::Single,
    Format::Double,
    Format::Eject,
    Format::Suppress,
];

/// The characters that mean single space, double space, page eject and suppress space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FormatCodes([u8; 4]);

impl FormatCodes {
    const FORTRAN: Self = Self(*b" 01+");
    const TABLE_B2: Self = Self(*b" JA0");

    /// The codes in `text`, if it is four different characters that every dialect has.
    pub fn new(text: &str) -> Option<Self> {
        let codes: [u8; 4] = text.as_bytes().try_into().ok()?;
        let sound = |n: usize| {
            let code = codes[n];
            code::is_graphic(code) && code::to_bcd(code).is_some() && !codes[..n].contains(&code)
        };
        (0..codes.len()).all(sound).then_some(Self(codes))
    }

    /// Double space, page eject and suppress space are the bytes 4A, 41 and 30 in every code set. Those
    /// are FORTRAN's characters only in BCD.
    pub(crate) fn of(dialect: Dialect) -> Self {
        if dialect.is_bcd() {
            Self::FORTRAN
        } else {
            Self::TABLE_B2
        }
    }

    fn format(self, code: u8) -> Option<Format> {
        Some(FORMATS[self.0.iter().position(|&known| known == code)?])
    }
}

/// Puts each line of the source into blocks. With `fortran`, its first column is carriage control.
pub(super) fn encode(writer: &mut Writer<'_>, fortran: bool) -> Result<(), Unsendable> {
    let source = writer.source;
    if fortran {
        return oldwire_cards::asa_lines(source).try_for_each(|asa| {
            let asa = asa.map_err(|fault| Unsendable::of(source, fault))?;
            put_line(writer, asa.before, asa.line, asa.start)
        });
    }
    let mut before = Motion::NEXT_LINE;
    for line in oldwire_cards::print_lines(source) {
        let on_new_page = before == Motion::NEXT_PAGE;
        // A form feed moves the paper before the line after it, and so needs no line of its own.
        if !line.text.is_empty() || line.end != Break::Page || on_new_page {
            put_line(writer, before, line, line.offset - usize::from(on_new_page))?;
        }
        before = line.end.motion();
    }
    Ok(())
}

/// `offset` is where a listing that is taken up again at this line would begin.
fn put_line(
    writer: &mut Writer<'_>,
    before: Motion,
    line: Line<'_>,
    offset: usize,
) -> Result<(), Unsendable> {
    let layout = writer.layout;
    let cure = "fold it, or set `columns`";
    let line = graphics(writer.source, line, layout.columns, layout.dialect, cure)?;
    let mut line = &line[..];
    let code = |format: Format| Token::Graphic(layout.format_codes.0[format as usize]);
    let mut unit = match before {
        Motion::Space(0) => vec![code(Format::Suppress)],
        Motion::Space(2) => vec![code(Format::Double)],
        // There is no code for triple space, so an empty line goes first.
        Motion::Space(3) => vec![
            code(Format::Single),
            Token::Escape(esc::END_OF_LINE),
            code(Format::Double),
        ],
        Motion::NEXT_PAGE => vec![code(Format::Eject)],
        // Nor is there one for the other channels of a carriage tape.
        Motion::Space(_) | Motion::Skip(_) => vec![code(Format::Single)],
    };
    while let [first, ..] = *line {
        let packed = layout.compress.then(|| run(line, layout.dialect)).flatten();
        let (token, len) = packed.unwrap_or((Token::Graphic(first), 1));
        unit.push(token);
        line = &line[len..];
    }
    unit.push(Token::Escape(esc::END_OF_LINE));
    writer.put(&unit, offset)
}

/// The compression code for the start of `line`, and how many characters it stands for.
fn run(line: &[u8], dialect: Dialect) -> Option<(Token, usize)> {
    let (base, longest) = match line[0] {
        b' ' => (esc::SPACES, LONGEST_RUN),
        b'0' if dialect.is_4a() => (esc::ZEROS, LONGEST_4A_ZEROS),
        b'0' => (esc::ZEROS, LONGEST_RUN),
        _ => return None,
    };
    let same = line.iter().take(longest).take_while(|&&c| c == line[0]);
    let mut len = same.count();
    // A count that is itself the escape would make the next character look like an E code.
    if dialect.is_bcd() && base + len as u8 == BCD_ESC {
        len -= 1;
    }
    (len >= SHORTEST_RUN).then_some((Token::Escape(base + len as u8), len))
}

/// Turns a line printer's writes into a text file.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Carriage {
    /// A line has been printed, and how it ends depends on the format code of the next.
    on_a_line: bool,
}

impl Carriage {
    pub(crate) fn print(&mut self, text: &[u8], codes: FormatCodes, paper: &mut Vec<u8>) {
        let mut line_begins = true;
        for token in tokens_for(Kind::LinePrinter, text) {
            if std::mem::take(&mut line_begins) {
                if let Token::Graphic(code) = token {
                    self.advance(codes.format(code).unwrap_or(Format::Single), paper);
                    continue;
                }
                self.advance(Format::Single, paper);
            }
            let mut repeat = |code, count: u8| paper.resize(paper.len() + usize::from(count), code);
            match token {
                Token::Graphic(code) => repeat(code, 1),
                Token::Escape(esc::END_OF_LINE | esc::NEW_LINE) => line_begins = true,
                Token::Escape(code @ 0x23..=0x3F) => repeat(b' ', code - esc::SPACES),
                Token::Escape(code @ 0x43..=0x5F) => repeat(b'0', code - esc::ZEROS),
                _ => {}
            }
        }
    }

    fn advance(&mut self, format: Format, paper: &mut Vec<u8>) {
        if std::mem::replace(&mut self.on_a_line, true) {
            paper.push(if format == Format::Suppress { CR } else { LF });
        }
        match format {
            Format::Double => paper.push(LF),
            Format::Eject => paper.push(FF),
            Format::Single | Format::Suppress => {}
        }
    }

    /// Ends the last line, when the printer is released.
    pub(crate) fn finish(&mut self, paper: &mut Vec<u8>) {
        if std::mem::take(&mut self.on_a_line) {
            paper.push(LF);
        }
    }
}
