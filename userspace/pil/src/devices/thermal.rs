//! The HP 82162A's two command sets, printed as 24 columns of text.

use super::charset::Charset;
use super::escape::{Parser, Sequence, Token};

const COLUMNS: usize = 24;
const DOTS_PER_COLUMN: u16 = 7;
/// Stands for a character's width of graphics.
const GRAPHICS: &str = "▒";
const MAX_BAR_CODE: u16 = 16;

/// The printer's mode switch, which tells an HP-41 how much to print by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PrintMode {
    /// MAN: only what is asked for.
    #[default]
    Manual,
    /// NORM: also what is keyed in.
    Normal,
    /// TRACE: also each result and program step.
    Trace,
}

/// Bytes that a command has claimed.
#[derive(Debug, Default)]
enum Claim {
    #[default]
    None,
    Graphics(u16),
    BarCode(u16),
}

#[derive(Debug, Default)]
pub(super) struct Thermal {
    switch: PrintMode,
    parser: Parser,
    claim: Claim,
    /// One string a column.
    line: Vec<&'static str>,
    /// Where the format code came. What follows is right-justified; at either end, it centres.
    split: Option<usize>,
    /// Dot columns that do not yet make up a whole column, and whether any is inked.
    dots: (u16, bool),
    eight_bit: bool,
    right: bool,
    double: bool,
    column_mode: bool,
    lower_case: bool,
    word_wrap: bool,
    advance_inhibited: bool,
    at_line_end: bool,
}

impl Thermal {
    pub fn new(switch: PrintMode) -> Self {
        Self {
            switch,
            ..Self::default()
        }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.switch);
    }

    pub fn status(&self, failed: bool) -> [u8; 2] {
        let byte = |flags: &[bool]| {
            flags
                .iter()
                .rev()
                .fold(0, |bits, &flag| bits << 1 | u8::from(flag))
        };
        let trace = self.switch == PrintMode::Trace;
        let normal = self.switch == PrintMode::Normal;
        let empty = self.line.is_empty() && self.dots.0 == 0;
        [
            byte(&[self.advance_inhibited, false, false, failed, trace, normal]),
            byte(&[
                self.lower_case,
                self.column_mode,
                self.double,
                self.right,
                self.eight_bit,
                empty,
                true,
                self.at_line_end,
            ]),
        ]
    }

    pub fn take(&mut self, byte: u8, out: &mut Vec<u8>) {
        match std::mem::take(&mut self.claim) {
            Claim::Graphics(left @ 1..) => {
                self.claim = Claim::Graphics(left - 1);
                self.add_dots(1, byte & 0x7F != 0, out);
            }
            Claim::BarCode(left @ 1..) => {
                self.claim = Claim::BarCode(left - 1);
                out.extend(format!(" {byte:02X}{}", if left == 1 { "]\n" } else { "" }).bytes());
            }
            _ if self.eight_bit => self.eight_bit_code(byte, out),
            _ => match self.parser.take(byte) {
                Some(Token::Command(sequence)) => self.sequence(sequence, out),
                Some(Token::Byte(b'\r')) => self.end_line(out),
                // The HP-71B's set is ASCII in this range.
                Some(Token::Byte(code @ b' '..=b'~')) => {
                    self.add_character(Charset::Hp71.glyph(code), out)
                }
                _ => {}
            },
        }
    }

    fn eight_bit_code(&mut self, code: u8, out: &mut Vec<u8>) {
        match code {
            ..0x80 if self.column_mode => self.add_dots(1, code != 0, out),
            b'\n' => {}
            b'\r' => self.end_line(out),
            ..0x80 => {
                let code = if self.lower_case {
                    code.to_ascii_lowercase()
                } else {
                    code
                };
                self.add_character(Charset::Hp41.glyph(code), out);
            }
            0x80..=0x8F => self.start_bar_code(u16::from(code - 0x7F), out),
            0xA0..=0xB7 => self.add_dots(u16::from(code - 0xA0) * DOTS_PER_COLUMN, false, out),
            0xB8..=0xBF => self.add_dots(u16::from(code - 0xB8), false, out),
            0xC0 => self.split = Some(self.line.len()),
            0xD0..=0xDF => {
                [self.lower_case, self.column_mode, self.double] =
                    [1, 2, 4].map(|bit| code & bit != 0)
            }
            0xE0 | 0xE8 => self.right = code == 0xE8,
            0xFC | 0xFD => self.eight_bit = false,
            0xFE | 0xFF => self.advance_inhibited = code == 0xFF,
            _ => {}
        }
    }

    fn sequence(&mut self, sequence: Sequence, out: &mut Vec<u8>) {
        let Sequence {
            group,
            relative,
            value,
            letter,
        } = sequence;
        let position = self.line.len() as u16 * DOTS_PER_COLUMN + self.dots.0;
        let double = self.double;
        let skip = |dots: u16| {
            if relative {
                dots
            } else {
                dots.saturating_sub(position) >> u8::from(double)
            }
        };
        match (&group, letter) {
            ([0, 0], b'|') => self.eight_bit = true,
            ([0, 0], b'E') => self.clear(),
            (b"&k", b'S') => self.double = value == 1,
            (b"&k", b'H') => self.word_wrap = value == 1,
            (b"&l", b'J') if value == 2 => self.split = Some(self.line.len()),
            (b"&l", b'J') => self.right = value == 1,
            (b"&a", b'C') => self.add_dots(skip(value.saturating_mul(DOTS_PER_COLUMN)), false, out),
            (b"&a", b'D') => self.add_dots(skip(value), false, out),
            (b"*b", b'G') => self.claim = Claim::Graphics(value),
            (b"*z", b'B') if value > 0 => self.start_bar_code(value.min(MAX_BAR_CODE), out),
            _ => {}
        }
    }

    fn start_bar_code(&mut self, bytes: u16, out: &mut Vec<u8>) {
        if !self.line.is_empty() {
            self.end_line(out);
        }
        out.extend(b"[bar code");
        self.claim = Claim::BarCode(bytes);
    }

    /// In double width each dot column is printed twice.
    fn add_dots(&mut self, count: u16, inked: bool, out: &mut Vec<u8>) {
        let count = count.saturating_mul(1 + u16::from(self.double));
        let count = count.min(COLUMNS as u16 * DOTS_PER_COLUMN);
        self.dots = (self.dots.0 + count, self.dots.1 || inked);
        while self.dots.0 >= DOTS_PER_COLUMN {
            self.add_column(if self.dots.1 { GRAPHICS } else { " " }, out);
            self.dots = (self.dots.0 - DOTS_PER_COLUMN, false);
        }
    }

    fn settle_dots(&mut self, out: &mut Vec<u8>) {
        if std::mem::take(&mut self.dots).1 {
            self.add_column(GRAPHICS, out);
        }
    }

    fn add_character(&mut self, glyph: &'static str, out: &mut Vec<u8>) {
        self.settle_dots(out);
        self.add_column(glyph, out);
        if self.double && self.line.len() < COLUMNS {
            self.line.push(" ");
        }
    }

    fn add_column(&mut self, glyph: &'static str, out: &mut Vec<u8>) {
        if self.line.len() == COLUMNS {
            let space = self
                .line
                .iter()
                .rposition(|&g| g == " ")
                .filter(|_| self.word_wrap && glyph != " ");
            let carried = self
                .line
                .split_off(space.map_or(COLUMNS, |space| space + 1));
            self.print_line(out);
            self.line = carried;
        }
        self.line.push(glyph);
        self.at_line_end = false;
    }

    fn end_line(&mut self, out: &mut Vec<u8>) {
        self.settle_dots(out);
        self.print_line(out);
        self.at_line_end = true;
    }

    fn print_line(&mut self, out: &mut Vec<u8>) {
        let len = self.line.len();
        let free = COLUMNS - self.line.len();
        let (split, gap) = match self.split.take() {
            Some(split) if split == 0 || split == len => (0, free.div_ceil(2)),
            Some(split) => (split.min(len), free),
            None if self.right => (0, free),
            None => (0, 0),
        };
        let ((left, right), gap) = (self.line.split_at(split), " ".repeat(gap));
        out.extend(
            [left.concat(), gap, right.concat()]
                .concat()
                .trim_end()
                .bytes(),
        );
        out.push(b'\n');
        self.line.clear();
    }
}
