//! From a text file to records, and from records to blocks.

use oldwire_cards::{AsaLine, Fault, Motion, Problem};

use super::carriage::letter_of;
use super::{CARD_COLUMNS, COUNT_BASE, CodePage, EM, IGS, IRS, MAX_COUNT};
use crate::wire::ITB;

const PRINT_COLUMNS: usize = 132;
/// The most records in a block of a 2780 with its multiple record feature.
const RECORDS_2780: usize = 7;
/// How the sign-on cards of JES2, RSCS, POWER/VS and OS/360 begin.
const SIGN_ON_CARDS: [&str; 4] = ["/*SIGNON", "SIGNON ", "* .. SIGNON", ".. RJSTART"];

/// Whether `card` signs a terminal on. JES2 throws away whatever follows such a card in its block.
pub fn is_sign_on(card: &str) -> bool {
    let plain = |c: char| if oldwire_cards::is_blank(c) { ' ' } else { c };
    SIGN_ON_CARDS.iter().any(|start| {
        let first = card.chars().take(start.len());
        first.map(plain).eq(start.chars())
    })
}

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
    /// A device to select with the first record. Transparent text cannot, so its sender puts
    /// [`Device::selection`] in a block of its own.
    pub device: Option<Device>,
}

/// A piece of a file that becomes one record.
struct Line<'a> {
    file: &'a str,
    piece: oldwire_cards::Line<'a>,
    motion: Option<Motion>,
}

impl Line<'_> {
    fn fault(&self, column: usize, problem: String) -> BadText {
        bad_text(self.file, self.piece.offset, column, problem)
    }
}

/// A fault at `column` of the piece of `file` that begins at `offset`.
fn bad_text(file: &str, offset: usize, column: usize, problem: String) -> BadText {
    let before = file[..offset].rsplit('\n').next().unwrap_or_default();
    BadText {
        line: oldwire_text::line_of(file, offset),
        column: before.chars().count() + column,
        problem,
    }
}

type Lines<'a> = Box<dyn Iterator<Item = Result<Line<'a>, BadText>> + 'a>;

struct Record {
    bytes: Vec<u8>,
    ends_block: bool,
}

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
        let mut records = (self.lines(text).zip(0_u64..))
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
                let room = self.room().saturating_sub(block.bytes.len() + between);
                let fits = |record: &Result<Record, _>| {
                    !block.ends_block && record.as_ref().is_ok_and(|r| r.bytes.len() <= room)
                };
                let Some(Ok(record)) = records.next_if(fits) else {
                    break;
                };
                block.bytes.extend(&[ITB][..between]);
                block.bytes.extend(record.bytes);
                block.ends_block = record.ends_block;
            }
            Some(Ok(block.bytes))
        })
    }

    fn lines<'a>(&self, file: &'a str) -> Lines<'a> {
        let line = move |piece, motion| {
            Ok(Line {
                file,
                piece,
                motion,
            })
        };
        match self.content {
            Content::Cards => {
                Box::new(oldwire_cards::cards(file.as_bytes()).map(move |card| line(card, None)))
            }
            Content::Listing => {
                let pieces = oldwire_cards::print_lines(file.as_bytes());
                Box::new(pieces.map(move |piece| line(piece, Some(piece.end.motion()))))
            }
            Content::Asa => asa(file),
        }
    }

    /// The line's characters in the code page, with no trailing blanks.
    fn encode(&self, line: &Line<'_>) -> Result<Vec<u8>, BadText> {
        let refusal = |fault: Fault| {
            let cure = match fault.problem {
                Problem::TooLong(_) => "; shorten it, or give another width",
                _ => "",
            };
            line.fault(fault.column, format!("{}{cure}", fault.problem))
        };
        let columns = line.piece.trimmed().columns(self.columns());
        let bytes = columns.zip(1..).map(|(column, number)| {
            let character = column.map_err(refusal)?.character;
            let byte = self.page.encode(character);
            byte.ok_or_else(|| line.fault(number, self.unencodable(character)))
        });
        bytes.collect()
    }

    fn unencodable(&self, character: char) -> String {
        let number = u32::from(character);
        let page = &self.page;
        match character {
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

    fn record(&self, line: &Line<'_>, first: bool) -> Result<Record, BadText> {
        let code = self.page.code();
        let columns = self.columns();
        let mut text = self.encode(line)?;
        let compress = self.compress && self.format == Format::Ibm3780 && !self.transparent;
        if self.transparent || !(self.trim || compress || line.motion.is_some()) {
            text.resize(columns, code.blank());
        }
        let mut record = Vec::with_capacity(text.len() + 4);
        let device = self.device.filter(|_| first && !self.transparent);
        let mut motion = line.motion;
        if let Some(device) = device {
            record.extend(device.selection(self.format, &self.page));
            if record.is_empty() {
                motion = motion.or(Some(Motion::NEXT_LINE));
            }
            if text.is_empty() && motion.is_none() {
                // With nothing in it, the card would pass for a block that only selects.
                text.push(code.blank());
            }
        }
        if let Some(motion) = motion {
            record.push(code.esc());
            record.extend(self.page.encode(letter_of(code, motion)));
        }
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
            true => Ok(Record {
                bytes: record,
                ends_block: self.content == Content::Cards
                    && is_sign_on(&String::from_utf8_lossy(line.piece.text)),
            }),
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

/// Gives each line the motion that the first column of the next asks for.
fn asa(file: &str) -> Lines<'_> {
    let mut lines = oldwire_cards::asa_lines(file.as_bytes()).peekable();
    let first = lines.peek().copied().and_then(Result::ok);
    let opening = first.and_then(|AsaLine { before, line, .. }| {
        // The paper starts on a fresh line, so the first line's motion is one line less.
        let motion = match before {
            Motion::Space(..2) => return None,
            Motion::Space(lines) => Motion::Space(lines - 1),
            skip => skip,
        };
        Some(Ok(Line {
            file,
            piece: line.after(line.text.len()),
            motion: Some(motion),
        }))
    });
    let rest = std::iter::from_fn(move || {
        let line = lines.next()?;
        let motion = Some(match lines.peek() {
            Some(Ok(next)) => next.before,
            _ => Motion::NEXT_LINE,
        });
        Some(match line {
            Ok(AsaLine { line: piece, .. }) => Ok(Line {
                file,
                piece,
                motion,
            }),
            Err(fault) => Err(bad_text(file, fault.offset, 1, fault.problem.to_string())),
        })
    });
    Box::new(opening.into_iter().chain(rest))
}
