//! The HP 82162A's two command sets.

mod bar_code;
mod line;

use oldwire_charset::Charset;
use oldwire_drawing::ascii;

use self::line::{CELL, Line, Mark, WIDTH};
use crate::Printout;
use crate::escape::{Parser, Sequence, Token};

const MAX_BAR_CODE: u16 = 16;

/// An HP 82162A thermal printer.
#[derive(Debug, Default)]
pub struct Thermal {
    parser: Parser,
    /// The bytes so far of a bar code. Without one, a command's data is graphics.
    bar_code: Option<Vec<u8>>,
    line: Line,
    eight_bit: bool,
    right: bool,
    double: bool,
    column_mode: bool,
    lower_case: bool,
    word_wrap: bool,
    advance_inhibited: bool,
    /// A line has been ended since the printer was cleared.
    has_printed: bool,
}

impl Thermal {
    /// A device clear, which also empties the line.
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    /// Whether the controller has disabled the ADVANCE key.
    pub fn is_advance_inhibited(&self) -> bool {
        self.advance_inhibited
    }

    /// The second status byte.
    pub fn modes(&self) -> u8 {
        let empty = self.line.is_empty();
        let bits = [
            self.lower_case,
            self.column_mode,
            self.double,
            self.right,
            self.eight_bit,
            empty,
            // It is always idle.
            true,
            // An HP-41 reads this to learn whether it must end a line before it prints another.
            self.has_printed && empty,
        ];
        let bits = bits.into_iter().enumerate();
        bits.fold(0, |byte, (bit, set)| byte | u8::from(set) << bit)
    }

    /// Advances the paper by a line, and leaves the buffer as it is.
    pub fn feed(&self, out: &mut Printout) {
        Line::default().print(false, out);
    }

    /// Prints a line that was never ended.
    pub fn finish(&mut self, out: &mut Printout) {
        if !self.line.is_empty() {
            self.end_line(out);
        }
    }

    /// Takes the next byte.
    pub fn take(&mut self, byte: u8, out: &mut Printout) {
        if self.eight_bit && !self.parser.wants_data() {
            return self.eight_bit_code(byte, out);
        }
        match self.parser.take(byte) {
            Some(Token::Command(sequence)) => self.sequence(sequence, out),
            Some(Token::Data { byte, left }) => self.data(byte, left, out),
            Some(Token::Byte(b'\r')) => self.end_line(out),
            Some(Token::Byte(code)) => {
                if let Some(text) = ascii(code) {
                    self.add(Mark::Character(text), out);
                }
            }
            None => {}
        }
    }

    fn eight_bit_code(&mut self, code: u8, out: &mut Printout) {
        match code {
            ..0x80 if self.column_mode => self.add(Mark::Column(code), out),
            b'\n' => {}
            b'\r' => self.end_line(out),
            ..0x80 => {
                let code = match self.lower_case {
                    true => code.to_ascii_lowercase(),
                    false => code,
                };
                self.add(Mark::Character(Charset::Hp41.glyph(code)), out);
            }
            0x80..=0x8F => self.start_bar_code(u16::from(code - 0x7F), out),
            0xA0..=0xB7 => self.skip_characters(u16::from(code - 0xA0), out),
            0xB8..=0xBF => self.skip_columns(u16::from(code - 0xB8), out),
            0xC0 => self.line.split_here(),
            0xD0..=0xDF => {
                self.lower_case = code & 1 != 0;
                self.column_mode = code & 2 != 0;
                self.double = code & 4 != 0;
            }
            0xE0 | 0xE8 => self.right = code == 0xE8,
            0xFC | 0xFD => self.eight_bit = false,
            0xFE | 0xFF => self.advance_inhibited = code == 0xFF,
            _ => {}
        }
    }

    fn sequence(&mut self, sequence: Sequence, out: &mut Printout) {
        let value = sequence.value;
        match (&sequence.group, sequence.letter) {
            ([0, 0], b'|') => self.eight_bit = true,
            ([0, 0], b'E') => self.clear(),
            (b"&k", b'S') => self.double = value == 1,
            (b"&k", b'H') => self.word_wrap = value == 1,
            (b"&l", b'J') if value == 2 => self.line.split_here(),
            (b"&l", b'J') => self.right = value == 1,
            (b"&a", b'C') if sequence.relative => self.skip_characters(value, out),
            (b"&a", b'D') if sequence.relative => self.skip_columns(value, out),
            (b"&a", b'C') => self.line.pad_to(value.saturating_mul(CELL)),
            (b"&a", b'D') => self.line.pad_to(value),
            (b"*b", b'G') => self.parser.claim(value),
            (b"*z", b'B') if value > 0 => self.start_bar_code(value.min(MAX_BAR_CODE), out),
            _ => {}
        }
    }

    fn start_bar_code(&mut self, len: u16, out: &mut Printout) {
        self.finish(out);
        self.bar_code = Some(Vec::new());
        self.parser.claim(len);
    }

    fn data(&mut self, byte: u8, left: u16, out: &mut Printout) {
        let Some(bytes) = &mut self.bar_code else {
            return self.add(Mark::Column(byte & 0x7F), out);
        };
        bytes.push(byte);
        if left == 0 {
            bar_code::print(bytes, out);
            self.bar_code = None;
        }
    }

    fn skip_characters(&mut self, count: u16, out: &mut Printout) {
        for _ in 0..count.min(WIDTH / CELL) {
            self.add(Mark::Character(" "), out);
        }
    }

    fn skip_columns(&mut self, count: u16, out: &mut Printout) {
        for _ in 0..count.min(WIDTH) {
            self.add(Mark::Column(0), out);
        }
    }

    fn add(&mut self, mark: Mark, out: &mut Printout) {
        // What word wrap carries over may leave no room either, but then it has no space to break at.
        while !self.line.has_room(mark, self.double) {
            let carried = match self.word_wrap && mark != Mark::Character(" ") {
                true => self.line.take_last_word(),
                false => Line::default(),
            };
            std::mem::replace(&mut self.line, carried).print(self.right, out);
        }
        self.line.push(mark, self.double);
    }

    fn end_line(&mut self, out: &mut Printout) {
        std::mem::take(&mut self.line).print(self.right, out);
        self.has_printed = true;
    }
}
