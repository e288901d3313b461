//! The HP 2225B ThinkJet's commands.

mod form;
mod transcript;

use oldwire_charset::roman8;
use oldwire_drawing::{Face, Letter, Paper, Point, Rect, Step};

use self::form::{Form, INCH, ROW, WIDTH};
use self::transcript::Transcript;
use crate::Printout;
use crate::escape::{ESC, Parser, Sequence, Token};

/// The width of a character that is normal, expanded, compressed, or both.
const PITCHES: [u32; 4] = [16, 32, 9, 18];
/// In rows of dots, from the top of a line.
const BASELINE: u32 = 10;
const CAPITAL: u32 = 9;
const LINE_OF_DOTS: u32 = 12;
/// The dots in a row of graphics at the lower resolution.
const COARSE_ROW: u16 = 640;
const CONTROL_PICTURES: &str = "␀␁␂␃␄␅␆␇␈␉␊␋␌␍␎␏␐␑␒␓␔␕␖␗␘␙␚␛␜␝␞␟";

/// What a reset puts back.
#[derive(Debug)]
struct Modes {
    pitch: u32,
    bold: bool,
    underline: bool,
    line_height: u32,
    wrap: bool,
    cr_feeds: bool,
    lf_returns: bool,
    show_controls: bool,
    fine_graphics: bool,
}

impl Default for Modes {
    fn default() -> Self {
        Self {
            pitch: PITCHES[0],
            bold: false,
            underline: false,
            line_height: INCH / 6,
            // Without it, the end of a long line would be lost.
            wrap: true,
            cr_feeds: false,
            lf_returns: false,
            show_controls: false,
            fine_graphics: false,
        }
    }
}

/// An HP 2225B ThinkJet. It prints each character as it comes.
#[derive(Debug)]
pub struct ThinkJet {
    parser: Parser,
    modes: Modes,
    /// It is in its Epson-like mode.
    alternate: bool,
    /// The last byte was ESC, in a mode where that starts no sequence of HP's.
    escaped: bool,
    x: u32,
    form: Form,
    transcript: Transcript,
    /// The bytes so far of a row of graphics.
    row: Vec<u8>,
    /// A row has just ended, and so a calculator may add the end of a line that nobody wants.
    after_row: bool,
}

impl ThinkJet {
    /// A printer at the top of a sheet of `paper`.
    pub fn new(paper: Paper) -> Self {
        Self {
            parser: Parser::default(),
            modes: Modes::default(),
            alternate: false,
            escaped: false,
            x: 0,
            form: Form::new(paper),
            transcript: Transcript::default(),
            row: Vec::new(),
            after_row: false,
        }
    }

    /// A device clear. The paper does not move, unless a line must be ended.
    pub fn clear(&mut self, out: &mut Printout) {
        self.finish(out);
        self.parser = Parser::default();
        self.modes = Modes::default();
        self.form.reset();
        self.escaped = false;
        self.row.clear();
        self.after_row = false;
    }

    /// Chooses between HP's commands and the Epson-like ones, of which only plain text is printed.
    pub fn set_alternate(&mut self, alternate: bool) {
        self.alternate = alternate;
    }

    /// Ends a line that has been begun.
    pub fn finish(&mut self, out: &mut Printout) {
        if self.transcript.has_text() {
            self.feed(out);
        }
        self.transcript.end_graphics(&mut out.text);
        self.carriage_return();
    }

    /// Advances the paper by a line.
    pub fn feed(&mut self, out: &mut Printout) {
        self.transcript.end_line(&mut out.text);
        self.form.advance(self.modes.line_height);
    }

    /// Advances the paper to the top of the next page.
    pub fn form_feed(&mut self, out: &mut Printout) {
        self.transcript.end_page(&mut out.text);
        self.form.turn_page();
    }

    /// Takes the next byte.
    pub fn take(&mut self, byte: u8, out: &mut Printout) {
        if self.alternate || self.modes.show_controls {
            return self.take_unparsed(byte, out);
        }
        match self.parser.take(byte) {
            Some(Token::Byte(code)) => self.code(code, out),
            Some(Token::Command(sequence)) => self.sequence(sequence, out),
            Some(Token::Data { byte, left }) => {
                if self.row.len() < WIDTH as usize / 8 {
                    self.row.push(byte);
                }
                if left == 0 {
                    self.print_row(out);
                }
            }
            None => {}
        }
    }

    fn take_unparsed(&mut self, code: u8, out: &mut Printout) {
        let escaped = std::mem::replace(&mut self.escaped, code == ESC);
        if self.alternate {
            if !escaped && !matches!(code, 0x0E | 0x0F) {
                self.code(code, out);
            }
            return;
        }
        let picture = CONTROL_PICTURES.split_inclusive(|_| true).nth(code.into());
        let text = picture.or(roman8(code)).or((code == 0x7F).then_some("␡"));
        self.print(text.unwrap_or(" "), out);
        if code == b'\n' {
            self.carriage_return();
            self.feed(out);
        }
        self.modes.show_controls = !(escaped && code == b'Z');
    }

    fn code(&mut self, code: u8, out: &mut Printout) {
        let after_row = std::mem::take(&mut self.after_row);
        match code {
            b'\r' | b'\n' if after_row => self.after_row = code == b'\r',
            b'\r' => {
                self.carriage_return();
                if self.modes.cr_feeds {
                    self.feed(out);
                }
            }
            b'\n' | 0x0C => {
                if self.modes.lf_returns {
                    self.carriage_return();
                }
                match code {
                    b'\n' => self.feed(out),
                    _ => self.form_feed(out),
                }
            }
            0x08 => {
                self.x = self.x.saturating_sub(self.modes.pitch);
                self.transcript.backspace();
            }
            0x0E | 0x0F => self.modes.bold = code == 0x0E,
            _ => {
                if let Some(text) = roman8(code) {
                    self.print(text, out);
                }
            }
        }
    }

    fn sequence(&mut self, sequence: Sequence, out: &mut Printout) {
        let value = sequence.value;
        let lines = u32::from(value) * self.modes.line_height;
        let modes = &mut self.modes;
        match (&sequence.group, sequence.letter) {
            ([0, 0], b'E') => self.clear(out),
            ([0, 0], b'Y') => modes.show_controls = true,
            ([0, 0], b'=') => self.form.advance(modes.line_height / 2),
            (b"&k", b'S') if value <= 3 => modes.pitch = PITCHES[usize::from(value)],
            (b"&k", b'G') if value <= 3 => {
                modes.cr_feeds = value & 1 != 0;
                modes.lf_returns = value & 2 != 0;
            }
            (b"(s", b'B') => modes.bold = value > 0,
            (b"&d", letter) => modes.underline = letter != b'@',
            (b"&s", b'C') => modes.wrap = value == 0,
            (b"&l", b'D') if matches!(value, 6 | 8) => modes.line_height = INCH / u32::from(value),
            (b"&l", b'P') if value <= 255 => self.form.set_page_length(lines),
            (b"&l", b'F') if value <= 255 => self.form.set_text_length(lines),
            (b"&l", b'L') => self.form.skips_perforation = value == 1,
            (b"*r", b'S') => modes.fine_graphics = value > COARSE_ROW,
            // Graphics that are announced start below the line's text, and not over it.
            (b"*r", b'A') => self.finish(out),
            (b"*r", b'B') => {
                self.after_row = false;
                self.transcript.end_graphics(&mut out.text);
            }
            (b"*b", b'W') if value == 0 => self.print_row(out),
            (b"*b", b'W') => self.parser.claim(value),
            _ => {}
        }
    }

    fn carriage_return(&mut self) {
        self.x = 0;
        self.transcript.carriage_return();
    }

    fn print(&mut self, text: &'static str, out: &mut Printout) {
        let pitch = self.modes.pitch;
        if self.x + pitch > WIDTH {
            if !self.modes.wrap {
                return;
            }
            self.carriage_return();
            self.feed(out);
        }
        let x = f64::from(self.x);
        self.x += pitch;
        self.transcript.put(text, &mut out.text);
        // A page of nothing but spaces is no more wanted than an empty one.
        if text == " " && !self.modes.underline && !self.form.has_ink() {
            return;
        }
        let top = self.form.make_room(LINE_OF_DOTS * ROW, &mut out.steps);
        let face = if self.modes.bold {
            Face::InkjetBold
        } else {
            Face::Inkjet
        };
        let at = Point::new(x, (top + BASELINE * ROW).into());
        let advance = Point::new(pitch.into(), 0.0);
        let up = Point::new(0.0, -f64::from(CAPITAL * ROW));
        let mut letter = Letter::new(text, face, at, advance, up);
        letter.underlined = self.modes.underline;
        out.steps.push(Step::Letter(letter));
    }

    fn print_row(&mut self, out: &mut Printout) {
        let row = std::mem::take(&mut self.row);
        let dot: u32 = if self.modes.fine_graphics { 1 } else { 2 };
        let dots_of = |byte: u8| (0..8).map(move |bit| byte << bit & 0x80 != 0);
        let dots = row
            .into_iter()
            .flat_map(dots_of)
            .take((WIDTH / dot) as usize);
        let mut runs = Rect::runs(dots, Point::default(), Point::new(dot.into(), ROW.into()));
        self.transcript.add_row(&runs, &mut out.text);
        if !runs.is_empty() {
            let top = self.form.make_room(ROW, &mut out.steps);
            runs.iter_mut().for_each(|run| run.top = top.into());
            out.steps.extend(runs.into_iter().map(Step::Block));
        }
        self.form.advance(ROW);
        self.carriage_return();
        self.after_row = true;
    }
}
