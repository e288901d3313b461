//! From a text file to records, and from records to blocks.

use super::carriage::Motion;
use super::{CARD_COLUMNS, COUNT_BASE, CodePage, DC1, DC2, EM, IGS, IRS, MAX_COUNT, PUNCH_LETTER};
use crate::wire::ITB;

const PRINT_COLUMNS: usize = 132;
const TAB_STOP: usize = 8;
/// The most records in a block of a 2780 with its multiple record feature.
const RECORDS_2780: usize = 7;
/// What DOS editors put at the end of a file.
const END_OF_FILE: char = '\x1a';

/// Whose record format it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Each record has its own check, after ITB.
    Ibm2780,
    /// Records end in IRS, and a block has one check.
    #[default]
    Ibm3780,
}

/// What the lines of a text file are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Card images.
    #[default]
    Cards,
    /// Print lines, with form feeds between pages.
    Listing,
    /// Print lines whose first column is ASA carriage control.
    Asa,
}

/// The part of the terminal that is to take the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// The printer.
    Printer,
    /// The card punch.
    Punch,
}

/// Text that cannot be sent as it is.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}, column {column}: {problem}")]
#[non_exhaustive]
pub struct BadText {
    /// The line, from 1.
    pub line: usize,
    /// The column, from 1, with tabs expanded.
    pub column: usize,
    problem: String,
}

/// How text becomes blocks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// The code page.
    pub page: CodePage,
    /// The record format.
    pub format: Format,
    /// What the lines are.
    pub content: Content,
    /// The blocks are to be transparent text: cards of full width, with nothing between them.
    pub transparent: bool,
    /// Runs of blanks become IGS and a count. For nontransparent 3780 text only.
    pub compress: bool,
    /// Cards go without their trailing blanks. For nontransparent text only.
    pub trim: bool,
    /// The most columns; by default 80 for cards and 132 for print lines.
    pub width: Option<usize>,
    /// The most bytes in a block, STX and its ending included; by default 400 or 512.
    pub block_size: Option<usize>,
    /// The most records in a block; by default 7 for a 2780, and any number for a 3780.
    pub block_records: Option<usize>,
    /// A device to select with the first record. For nontransparent text only.
    pub device: Option<Device>,
}

/// A piece of a file that becomes one record.
struct Line<'a> {
    number: usize,
    /// Columns of the file's line that come before `text`.
    skipped: usize,
    text: &'a str,
    motion: Option<Motion>,
}

impl Line<'_> {
    fn fault(&self, column: usize, problem: String) -> BadText {
        BadText {
            line: self.number,
            column: self.skipped + column,
            problem,
        }
    }
}

type Lines<'a> = Box<dyn Iterator<Item = Result<Line<'a>, BadText>> + 'a>;

impl Layout {
    /// 3780 cards of full width, nontransparent.
    pub fn new(page: CodePage) -> Self {
        Self {
            page,
            format: Format::default(),
            content: Content::default(),
            transparent: false,
            compress: false,
            trim: false,
            width: None,
            block_size: None,
            block_records: None,
            device: None,
        }
    }

    /// The most columns in a record.
    pub fn columns(&self) -> usize {
        self.width.unwrap_or(match self.content {
            Content::Cards => CARD_COLUMNS,
            Content::Listing | Content::Asa => PRINT_COLUMNS,
        })
    }

    /// The bytes of text that a block may have.
    fn room(&self) -> usize {
        let usual = match self.format {
            Format::Ibm2780 => 400,
            Format::Ibm3780 => 512,
        };
        self.block_size.unwrap_or(usual).saturating_sub(2)
    }

    fn max_records(&self) -> usize {
        self.block_records.unwrap_or(match self.format {
            Format::Ibm2780 => RECORDS_2780,
            Format::Ibm3780 => usize::MAX,
        })
    }

    /// The length of an intermediate record in transparent text, where the format has those.
    pub fn record_len(&self) -> Option<usize> {
        (self.transparent && self.format == Format::Ibm2780).then(|| self.columns())
    }

    /// How many bytes of a binary file go in each block.
    pub fn binary_block(&self) -> usize {
        let whole_records =
            |len: usize| (self.room() / len).clamp(1, self.max_records().max(1)) * len;
        let len = self.record_len().filter(|&len| len > 0);
        len.map_or(self.room(), whole_records).max(1)
    }

    /// The text of each block of `text`, whose lines end in LF. An empty file is one empty block.
    pub fn pack<'a>(
        &'a self,
        text: &'a str,
    ) -> impl Iterator<Item = Result<Vec<u8>, BadText>> + 'a {
        let lines = self.lines(text.trim_end_matches(END_OF_FILE));
        let mut records = (lines.zip(0_u64..))
            .map(|(line, count)| self.record(&line?, count == 0))
            .peekable();
        let mut first = true;
        std::iter::from_fn(move || {
            let mut block = match records.next() {
                Some(Ok(record)) => record,
                Some(Err(fault)) => return Some(Err(fault)),
                None => return std::mem::take(&mut first).then(|| Ok(Vec::new())),
            };
            first = false;
            let between = usize::from(self.format == Format::Ibm2780 && !self.transparent);
            for _ in 1..self.max_records() {
                let room = self.room().saturating_sub(block.len() + between);
                let fits =
                    |record: &Result<Vec<u8>, _>| record.as_ref().is_ok_and(|r| r.len() <= room);
                let Some(Ok(record)) = records.next_if(fits) else {
                    break;
                };
                block.extend(&[ITB][..between]);
                block.extend(record);
            }
            Some(Ok(block))
        })
    }

    fn lines<'a>(&self, text: &'a str) -> Lines<'a> {
        let lines = text.lines().zip(1..).map(|(text, number)| Line {
            number,
            skipped: 0,
            text,
            motion: None,
        });
        match self.content {
            Content::Cards => Box::new(lines.map(Ok)),
            Content::Listing => Box::new(lines.flat_map(pages).map(Ok)),
            Content::Asa => asa(lines),
        }
    }

    /// The line's characters in the code page, with tabs expanded and no trailing blanks.
    fn encode(&self, line: &Line<'_>) -> Result<Vec<u8>, BadText> {
        let blank = self.page.code().blank();
        let columns = self.columns();
        let mut bytes = Vec::with_capacity(columns + 1);
        for character in line.text.trim_end_matches([' ', '\t']).chars() {
            match (character, self.page.encode(character)) {
                ('\t', _) => bytes.resize((bytes.len() + 1).next_multiple_of(TAB_STOP), blank),
                (_, Some(byte)) => bytes.push(byte),
                (_, None) => return Err(line.fault(bytes.len() + 1, self.unencodable(character))),
            }
            if bytes.len() > columns {
                let problem = format!(
                    "the line is longer than {columns} columns; shorten it, or give another width"
                );
                return Err(line.fault(columns + 1, problem));
            }
        }
        Ok(bytes)
    }

    fn unencodable(&self, character: char) -> String {
        let number = u32::from(character);
        let page = &self.page;
        match character {
            '\x0c' => "a card cannot hold a form feed; send the file as a listing".into(),
            _ if character.is_control() => {
                format!(
                    "U+{number:04X} is a control character; remove it, or send the file as binary"
                )
            }
            _ => format!(
                "\"{}\" (U+{number:04X}) is not in code page {page}; replace it, or choose another code page",
                oldwire_text::printable(&character.to_string())
            ),
        }
    }

    fn record(&self, line: &Line<'_>, first: bool) -> Result<Vec<u8>, BadText> {
        let code = self.page.code();
        let columns = self.columns();
        let mut text = self.encode(line)?;
        let compress = self.compress && self.format == Format::Ibm3780 && !self.transparent;
        if self.transparent || !(self.trim || compress || line.motion.is_some()) {
            text.resize(columns, code.blank());
        }
        let mut record = Vec::with_capacity(text.len() + 4);
        let escape = |letter| [code.esc()].into_iter().chain(self.page.encode(letter));
        match (
            self.device.filter(|_| first && !self.transparent),
            self.format,
        ) {
            (Some(Device::Printer), Format::Ibm3780) => record.push(DC1),
            (Some(Device::Punch), Format::Ibm3780) => record.push(DC2),
            (Some(Device::Punch), Format::Ibm2780) => record.extend(escape(PUNCH_LETTER)),
            (Some(Device::Printer), Format::Ibm2780) if line.motion.is_none() => {
                record.extend(escape(Motion::NEXT_LINE.letter(code)));
            }
            _ => {}
        }
        record.extend(
            line.motion
                .into_iter()
                .flat_map(|motion| escape(motion.letter(code))),
        );
        match compress {
            true => compress_blanks(&text, code.blank(), &mut record),
            false => record.extend(&text),
        }
        match self.format {
            Format::Ibm3780 if !self.transparent => record.push(IRS),
            Format::Ibm2780 if line.motion.is_none() && text.len() < columns => record.push(EM),
            _ => {}
        }
        match record.len() <= self.room() {
            true => Ok(record),
            false => Err(line.fault(
                1,
                format!(
                    "the record needs a block of {} bytes; give a larger block size",
                    record.len() + 2
                ),
            )),
        }
    }
}

fn compress_blanks(text: &[u8], blank: u8, record: &mut Vec<u8>) {
    let runs = text.chunk_by(|a, b| *a == blank && *b == blank);
    for run in runs.flat_map(|run| run.chunks(MAX_COUNT)) {
        match run {
            [byte] => record.push(*byte),
            _ => record.extend([IGS, COUNT_BASE + run.len() as u8]),
        }
    }
}

/// Splits a line of a listing at its form feeds.
fn pages(line: Line<'_>) -> impl Iterator<Item = Line<'_>> {
    let mut skipped = 0;
    let last = line.text.matches('\x0c').count();
    line.text
        .split('\x0c')
        .enumerate()
        .map(move |(place, text)| {
            let piece = Line {
                skipped,
                text,
                motion: Some(if place < last {
                    Motion::NEXT_PAGE
                } else {
                    Motion::NEXT_LINE
                }),
                ..line
            };
            skipped += text.chars().count() + 1;
            piece
        })
}

/// Gives each line the motion that the first column of the next asks for.
fn asa<'a>(lines: impl Iterator<Item = Line<'a>> + 'a) -> Lines<'a> {
    let mut lines = lines
        .map(|line| {
            let mut characters = line.text.chars();
            let before = Motion::from_asa(characters.next().unwrap_or(' ')).ok_or_else(|| {
                line.fault(
                    1,
                    "ASA carriage control is a blank, 0, -, +, 1 to 9 or A to C".into(),
                )
            })?;
            let text = characters.as_str();
            Ok((
                before,
                Line {
                    skipped: 1,
                    text,
                    ..line
                },
            ))
        })
        .peekable();
    // The paper starts on a fresh line, so the first line's motion is one line less.
    let motion = match lines.peek() {
        Some(Ok((Motion::Space(lines @ 2..), _))) => Some(Motion::Space(lines - 1)),
        Some(Ok((skip @ Motion::Skip(_), _))) => Some(*skip),
        _ => None,
    };
    let opening = motion.map(|_| {
        Ok(Line {
            number: 1,
            skipped: 0,
            text: "",
            motion,
        })
    });
    Box::new(opening.into_iter().chain(std::iter::from_fn(move || {
        let line = lines.next()?;
        let motion = Some(match lines.peek() {
            Some(Ok((before, _))) => *before,
            _ => Motion::NEXT_LINE,
        });
        Some(line.map(|(_, line)| Line { motion, ..line }))
    })))
}
