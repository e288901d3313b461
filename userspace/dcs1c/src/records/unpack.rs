//! From blocks of either format to text.

use oldwire_cards::Motion;

use super::carriage::motion_of;
use super::{
    COUNT_BASE, CodePage, Content, DC1, DC2, DC3, Device, EM, IGS, IRS, Layout, PUNCH_LETTER,
};
use crate::wire::{ITB, STX};

/// Tab stops beyond this column are ignored. No printer of these terminals is wider than 144.
const MAX_STOP: usize = 255;

/// Turns the blocks of one message into lines. It tells the two formats by their separators.
#[derive(Clone, Debug)]
pub struct Unpacker {
    page: CodePage,
    card_columns: usize,
    asa: bool,
    /// The motion after the last record; `None` before the first.
    pending: Option<Motion>,
    /// The columns, from 0, of the tab stops that the last format record set.
    stops: Vec<usize>,
}

impl Unpacker {
    /// Uses the layout's page and width, and gives ASA carriage control if that is its content.
    pub fn new(layout: &Layout) -> Self {
        Self {
            page: layout.page.clone(),
            card_columns: layout.width.unwrap_or(super::CARD_COLUMNS).max(1),
            asa: layout.content == Content::Asa,
            pending: None,
            stops: Vec::new(),
        }
    }

    /// Whether a block of transparent text reads as cards: it has graphics only, and three in four
    /// of them are also ASCII's.
    pub fn is_text(&self, block: &[u8]) -> bool {
        let graphic = |&byte: &u8| self.page.decode(byte).filter(|c| !c.is_control());
        let plain = block
            .iter()
            .filter_map(graphic)
            .filter(char::is_ascii)
            .count();
        block.iter().all(|byte| graphic(byte).is_some()) && plain * 4 >= block.len() * 3
    }

    /// Appends the lines of one block, or one intermediate record of transparent text, to `out`.
    pub fn unpack(&mut self, block: &[u8], transparent: bool, out: &mut String) {
        let new_line = self.page.code().new_line();
        let separates = |byte: &u8| [IRS, ITB, new_line].contains(byte);
        let block = match transparent {
            true => block,
            false => Device::selected_by(block, &self.page).1,
        };
        if transparent {
            for card in block.chunks(self.card_columns) {
                let line: String = card.iter().map(|&byte| self.character(byte)).collect();
                self.print(&line, Motion::NEXT_LINE, out);
            }
        } else if block.len().is_multiple_of(self.card_columns) && self.is_text(block) {
            self.unpack(block, true, out);
        } else {
            for record in block.split_inclusive(separates) {
                let end = record.len() - usize::from(record.last().is_some_and(separates));
                self.record(&record[..end], end < record.len(), out);
            }
        }
    }

    fn character(&self, byte: u8) -> char {
        self.page
            .decode(byte)
            .unwrap_or(char::REPLACEMENT_CHARACTER)
    }

    fn record(&mut self, record: &[u8], separated: bool, out: &mut String) {
        let (mut motion, mut text) = self.prefix(record);
        let after_format = self.tab_format(text);
        if let Some(rest) = after_format {
            (motion, text) = self.prefix(rest);
        }
        if text.is_empty() && motion.is_none() && (!separated || after_format.is_some()) {
            return;
        }
        let mut line = Vec::with_capacity(text.len());
        let mut rest = text;
        loop {
            rest = match rest {
                [] | [EM] => break,
                [IGS, count @ COUNT_BASE..0x80, rest @ ..] => {
                    line.extend(std::iter::repeat_n(' ', usize::from(count - COUNT_BASE)));
                    rest
                }
                [byte, rest @ ..] => {
                    self.place(self.character(*byte), &mut line);
                    rest
                }
            };
        }
        let line = String::from_iter(line);
        self.print(&line, motion.unwrap_or(Motion::NEXT_LINE), out);
    }

    /// Adds a character to a line. A tab with no stop ahead of it is kept as it is.
    fn place(&self, character: char, line: &mut Vec<char>) {
        let mut stops = self.stops.iter().filter(|_| character == '\t');
        match stops.find(|&&stop| stop > line.len()) {
            Some(&stop) => line.resize(stop, ' '),
            None => line.push(character),
        }
    }

    /// Takes a tab format off the front of a record, if it has one: ESC, HT, and then a blank for
    /// each column or HT for one that is a stop.
    fn tab_format<'a>(&mut self, record: &'a [u8]) -> Option<&'a [u8]> {
        let code = self.page.code();
        let tab = self.page.code().tab();
        let format = record.strip_prefix(&[code.esc(), tab])?;
        let is_column = |&&byte: &&u8| byte == tab || byte == code.blank();
        let len = format.iter().take_while(is_column).count();
        self.stops = (0..len.min(MAX_STOP))
            .filter(|&column| format[column] == tab)
            .collect();
        Some(&format[len..])
    }

    /// Takes device selection and carriage control off the front of a record.
    fn prefix<'a>(&self, mut record: &'a [u8]) -> (Option<Motion>, &'a [u8]) {
        let code = self.page.code();
        let mut motion = None;
        loop {
            record = match record {
                [STX | DC1 | DC2 | DC3, rest @ ..] => rest,
                [esc, letter, rest @ ..] if *esc == code.esc() => {
                    let letter = self.character(*letter);
                    match motion_of(code, letter) {
                        None if letter != PUNCH_LETTER => return (motion, record),
                        found => motion = found.or(motion),
                    }
                    rest
                }
                _ => return (motion, record),
            };
        }
    }

    fn print(&mut self, line: &str, after: Motion, out: &mut String) {
        let line = line.trim_end_matches(' ');
        if self.asa {
            return self.print_asa(line, after, out);
        }
        out.push_str(line);
        out.push_str(match after {
            Motion::Space(0) => "\r",
            Motion::Space(lines) => &"\n\n\n"[..lines],
            Motion::NEXT_PAGE if line.is_empty() => "\x0c",
            Motion::NEXT_PAGE => "\n\x0c",
            // Where the other channels are is punched in a tape that only the printer has.
            Motion::Skip(_) => "\n",
        });
    }

    fn print_asa(&mut self, line: &str, after: Motion, out: &mut String) {
        let before = match (self.pending.replace(after), after) {
            // An empty first record is only the motion before the first line.
            (None, Motion::Skip(_)) if line.is_empty() => return,
            (None, Motion::Space(lines @ ..3)) if line.is_empty() => {
                self.pending = Some(Motion::Space(lines + 1));
                return;
            }
            (before, _) => before.unwrap_or(Motion::NEXT_LINE),
        };
        out.push(before.asa());
        out.push_str(line);
        out.push('\n');
    }
}
