//! Labels, symbols and the user's own characters.

use oldwire_drawing::{Face, Letter, Point};

use super::{Dialect, MAX_NUMBERS, Obeyed, Plotter, single, small, small_pair};
use crate::Problem;
use crate::charset::{self, Glyph, LAST_SET};
use crate::sheet::ALL_PLACES;
use crate::syntax::ETX;

const UNITS_PER_CM: f64 = 400.0;
/// In centimetres.
const USUAL_SIZE: Point = Point::new(0.19, 0.27);
/// In per cent of P2 less P1.
const USUAL_RELATIVE_SIZE: Point = Point::new(0.75, 1.5);
const ACROSS: Point = Point::new(1.0, 0.0);
/// A direction needs a run or a rise of this much.
const LEAST_DIRECTION: f64 = 0.0004;
/// A cell's size, in characters' widths and heights.
const CELL: Point = Point::new(1.5, 2.0);
/// The grid of `UC` has so many steps in a character's width and height.
const GRID: Point = Point::new(4.0, 8.0);
/// In `UC`, this or more lowers the pen, and its negative or less raises it.
const PEN_CONTROL: f64 = 99.0;

/// A pair of numbers that may be in per cent of P2 less P1, and so follows those when they move.
#[derive(Clone, Copy, Debug)]
enum Measure {
    Absolute(Point),
    Relative(Point),
}

impl Measure {
    fn given(self, span: Point) -> Point {
        match self {
            Self::Absolute(pair) => pair,
            Self::Relative(pair) => Point::new(pair.x * span.x, pair.y * span.y) * 0.01,
        }
    }
}

#[derive(Debug)]
pub(super) struct Lettering {
    size: Measure,
    direction: Measure,
    slant: f64,
    /// The standard set and the alternate one.
    sets: [u8; 2],
    alternate: bool,
    symbol: Option<u8>,
    /// A 7470A draws a terminator that can be drawn. HP-GL/2 can tell it not to.
    hide_terminator: bool,
}

impl Default for Lettering {
    fn default() -> Self {
        Self {
            size: Measure::Relative(USUAL_RELATIVE_SIZE),
            direction: Measure::Absolute(ACROSS),
            slant: 0.0,
            sets: [0; 2],
            alternate: false,
            symbol: None,
            hide_terminator: false,
        }
    }
}

impl Lettering {
    fn glyph(&self, code: u8) -> Option<Glyph> {
        charset::glyph(self.sets[usize::from(self.alternate)], code)
    }
}

/// A character's measures as vectors, in plotter units.
struct Cell {
    /// Across a capital.
    width: Point,
    /// Up a capital, with its slant.
    up: Point,
    /// To the next cell.
    advance: Point,
    /// To the line above.
    line: Point,
}

impl Plotter {
    fn cell(&self) -> Cell {
        let lettering = &self.settings.lettering;
        let size = lettering.size.given(self.scale.span());
        let direction = lettering.direction.given(self.scale.span());
        let along = direction * (1.0 / direction.length());
        let height = Point::new(-along.y, along.x) * size.y;
        Cell {
            width: along * size.x,
            up: height + along * (size.y * lettering.slant),
            advance: along * (size.x * CELL.x),
            line: height * CELL.y,
        }
    }

    /// The instructions that say how labels look, and where they go.
    pub(super) fn set_lettering(&mut self, numbers: &[f64]) -> Obeyed {
        let lettering = &mut self.settings.lettering;
        match &self.instruction {
            b"SI" => {
                lettering.size = Measure::Absolute(small_pair(numbers, USUAL_SIZE)? * UNITS_PER_CM)
            }
            b"SR" => lettering.size = Measure::Relative(small_pair(numbers, USUAL_RELATIVE_SIZE)?),
            b"SL" => lettering.slant = small(numbers.first().copied().unwrap_or(0.0))?,
            b"DI" | b"DR" => {
                let way = small_pair(numbers, ACROSS)?;
                if way.x.abs().max(way.y.abs()) < LEAST_DIRECTION {
                    return Err(Problem::Range);
                }
                lettering.direction = match self.instruction[1] {
                    b'I' => Measure::Absolute(way),
                    _ => Measure::Relative(way),
                };
                self.pen.margin = self.pen.at;
            }
            b"CS" | b"CA" => {
                let set = single(numbers, 0.0)?.floor();
                if !(0.0..=f64::from(LAST_SET)).contains(&set) {
                    return Err(Problem::Charset);
                }
                lettering.sets[usize::from(self.instruction[1] == b'A')] = set as u8;
            }
            b"SS" | b"SA" => lettering.alternate = self.instruction[1] == b'A',
            b"SM" => {
                let is_symbol = |code: &u8| code.is_ascii_graphic() && *code != b';';
                lettering.symbol = Some(self.character).filter(is_symbol);
            }
            b"DT" => {
                self.parser.terminator = match self.character {
                    0x00 | 0x1B => return Err(Problem::Range),
                    // A 7470A takes the semicolon itself. Later plotters take it for no parameter.
                    b';' if self.dialect == Dialect::File => ETX,
                    code => code,
                };
                lettering.hide_terminator = numbers == [1.0];
            }
            _ => {
                let cells = small_pair(numbers, Point::new(0.0, -1.0))?;
                if numbers.is_empty() {
                    self.pen.at = self.pen.margin;
                }
                self.space(cells.x, cells.y)?;
            }
        }
        Ok(())
    }

    /// Moves the pen by cells and lines, without drawing.
    fn space(&mut self, cells: f64, lines: f64) -> Obeyed {
        if self.pen.lost {
            return Ok(());
        }
        let cell = self.cell();
        let place = self.pen.at + cell.advance * cells + cell.line * lines;
        if !ALL_PLACES.contains(place) {
            self.pen.lost = true;
            return Err(Problem::Overflow);
        }
        self.pen.at = place;
        self.pen.margin = self.pen.margin + cell.line * lines;
        Ok(())
    }

    /// One byte of a label.
    pub(super) fn label(&mut self, code: u8) -> Obeyed {
        let lettering = &mut self.settings.lettering;
        match code {
            _ if code == self.parser.terminator && lettering.hide_terminator => {}
            0x08 => self.space(-1.0, 0.0)?,
            0x09 => self.space(-0.5, 0.0)?,
            0x0A => self.space(0.0, -1.0)?,
            0x0B => self.space(0.0, 1.0)?,
            0x0D => self.pen.at = self.pen.margin,
            0x0E | 0x0F => lettering.alternate = code == 0x0E,
            ..0x20 | 0x7F => {}
            _ => match lettering.glyph(code) {
                Some(Glyph::Spacing(text)) => {
                    self.draw_letter(text, self.pen.at);
                    self.space(1.0, 0.0)?;
                }
                Some(Glyph::Accent { text, raised }) => {
                    let cell = self.cell();
                    let rise = cell.up * if raised { 0.3 } else { 0.0 };
                    self.draw_letter(text, self.pen.at - cell.advance + rise);
                }
                None => {
                    self.draw_letter("?", self.pen.at);
                    self.space(1.0, 0.0)?;
                    return Err(Problem::Charset);
                }
            },
        }
        Ok(())
    }

    /// In symbol mode, draws the symbol centred on the pen.
    pub(super) fn draw_symbol(&mut self) {
        let lettering = &self.settings.lettering;
        let symbol = lettering.symbol.and_then(|code| lettering.glyph(code));
        if let Some(Glyph::Spacing(text) | Glyph::Accent { text, .. }) = symbol {
            let cell = self.cell();
            self.draw_letter(text, self.pen.at - (cell.width + cell.up) * 0.5);
        }
    }

    /// Draws a character whose lower left is at `corner`. The window takes it whole or not at all.
    fn draw_letter(&mut self, text: &'static str, corner: Point) {
        let cell = self.cell();
        let middle = corner + (cell.width + cell.up) * 0.5;
        // Readers refuse text that has no size.
        let has_size = cell.width.length() >= 1.0 && cell.line.length() >= CELL.y;
        let places: &[Point] = if text == " " { &[] } else { &[middle] };
        if let Some(ink) = self.ink_for(places)
            && has_size
            && self.window.contains(middle)
        {
            // A plotter's character is at the left of its cell, and a font's is in the middle.
            let at = corner - (cell.advance - cell.width) * 0.5;
            let mut letter = Letter::new(text, Face::Typewriter, at, cell.advance, cell.up);
            letter.color = ink;
            self.sheet.letter(letter);
        }
    }

    /// `UC`.
    pub(super) fn own_character(&mut self, mut numbers: &[f64]) -> Obeyed {
        if numbers.is_empty() {
            self.pen.at = self.pen.margin;
            return Ok(());
        }
        if numbers.len() > MAX_NUMBERS {
            return Err(Problem::Count);
        }
        let cell = self.cell();
        let mut at = self.pen.at;
        let mut down = false;
        loop {
            numbers = match numbers {
                [] => return self.space(1.0, 0.0),
                [control, rest @ ..] if control.abs() >= PEN_CONTROL => {
                    down = *control > 0.0;
                    rest
                }
                [x, y, rest @ ..] => {
                    let next = at + cell.width * (x / GRID.x) + cell.up * (small(*y)? / GRID.y);
                    if down {
                        self.stroke(at, next, None);
                    }
                    at = next;
                    rest
                }
                [_] => return Err(Problem::Count),
            };
        }
    }
}
