//! The HP 82163's escape sequences, turned into those of a modern terminal.
//!
//! No byte from the loop is passed on as it came, so the loop cannot command the user's terminal.

use std::fmt::Write;

use super::charset::Charset;

pub(super) const ESC: u8 = 0x1B;
const BELL: u8 = 0x07;
const BACKSPACE: u8 = 0x08;
const FAR_RIGHT: u8 = 0x03;
const FAR_LEFT: u8 = 0x04;
const INVERSE: u8 = 0x80;

#[derive(Clone, Copy, Debug, Default)]
enum Expecting {
    #[default]
    Text,
    Command,
    Column,
    Row(u8),
}

#[derive(Debug)]
pub(super) struct Display {
    charset: Charset,
    width: u16,
    expecting: Expecting,
    /// The cursor's place, counted from the start of a line that may have wrapped.
    place: u16,
    /// The length of that line.
    length: u16,
    inserting: bool,
}

impl Display {
    pub fn new(charset: Charset, width: u8) -> Self {
        let width = width.max(1).into();
        let expecting = Expecting::Text;
        Self {
            charset,
            width,
            expecting,
            place: 0,
            length: 0,
            inserting: false,
        }
    }

    pub fn reset(&mut self, out: &mut String) {
        self.expecting = Expecting::Text;
        self.place = 0;
        self.length = 0;
        self.inserting = false;
        out.push_str("\x1B[H\x1B[2J\x1B[?25h\x1B[0 q");
    }

    pub fn take(&mut self, byte: u8, out: &mut String) {
        match (std::mem::take(&mut self.expecting), byte) {
            (Expecting::Command, _) => self.command(byte, out),
            (Expecting::Column, _) => self.expecting = Expecting::Row(byte),
            (Expecting::Row(column), row) => {
                self.start_line(u16::from(column) % self.width);
                let _ = write!(out, "\x1B[{};{}H", u16::from(row) + 1, self.place + 1);
            }
            (_, ESC) => self.expecting = Expecting::Command,
            (_, b'\r') => {
                self.place -= self.place % self.width;
                out.push('\r');
            }
            (_, b'\n') => {
                self.start_line(self.place % self.width);
                // Index, unlike LF, is not turned into CR LF on its way to the terminal.
                out.push_str(if self.place == 0 { "\n" } else { "\x1BD" });
            }
            (_, BELL) => out.push(BELL.into()),
            (_, BACKSPACE) => self.move_to(self.place.saturating_sub(1), out),
            _ => self.character(byte, out),
        }
    }

    fn start_line(&mut self, place: u16) {
        self.place = place;
        self.length = place;
    }

    fn character(&mut self, byte: u8, out: &mut String) {
        if self.inserting {
            out.push_str("\x1B[@");
            self.length = self.length.saturating_add(1);
        }
        let glyph = self.charset.table().glyph(byte);
        let _ = match byte & INVERSE {
            0 => write!(out, "{glyph}"),
            _ => write!(out, "\x1B[7m{glyph}\x1B[27m"),
        };
        self.place = self.place.checked_add(1).unwrap_or(0);
        self.length = self.length.max(self.place);
        if self.place.is_multiple_of(self.width) {
            out.push_str("\r\n");
        }
    }

    fn move_to(&mut self, place: u16, out: &mut String) {
        let from = self.place / self.width;
        let to = place / self.width;
        if from != to {
            let _ = write!(
                out,
                "\x1B[{}{}",
                from.abs_diff(to),
                if to < from { 'A' } else { 'B' }
            );
        }
        let _ = write!(out, "\x1B[{}G", place % self.width + 1);
        self.place = place;
    }

    fn command(&mut self, letter: u8, out: &mut String) {
        match letter {
            b'C' => self.move_to(self.place.saturating_add(1), out),
            b'D' => self.move_to(self.place.saturating_sub(1), out),
            FAR_RIGHT => self.move_to(self.length, out),
            FAR_LEFT => self.move_to(0, out),
            b'E' | b'e' | b'z' => self.reset(out),
            b'%' => self.expecting = Expecting::Column,
            b'H' => self.start_line(0),
            b'J' | b'K' => self.length = self.place,
            b'O' | b'P' => self.length = self.length.saturating_sub(1).max(self.place),
            b'N' | b'R' => self.inserting = letter == b'N',
            _ => {}
        }
        out.push_str(match letter {
            b'A' => "\x1B[A",
            b'B' => "\x1B[B",
            b'H' => "\x1B[H",
            b'J' => "\x1B[J",
            b'K' => "\x1B[K",
            b'O' | b'P' => "\x1B[P",
            b'S' => "\x1B[S",
            b'T' => "\x1B[T",
            b'<' => "\x1B[?25l",
            b'>' => "\x1B[?25h",
            b'N' | b'Q' => "\x1B[5 q",
            b'R' => "\x1B[0 q",
            _ => "",
        });
    }
}
