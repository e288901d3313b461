//! Moving the pen, and drawing lines.

use oldwire_drawing::{Color, Dash, Line, Point};

use super::{Dialect, Obeyed, Plotter, large, single, small};
use crate::Problem;
use crate::sheet::ALL_PLACES;

/// A 0.3 mm pen, in plotter units.
pub(super) const PEN_WIDTH: f64 = 12.0;
/// Black, red, green, blue, violet, orange, brown and turquoise.
const INKS: [[u8; 3]; 8] = [
    [0x00, 0x00, 0x00],
    [0xD0, 0x10, 0x10],
    [0x00, 0x88, 0x20],
    [0x10, 0x30, 0xD0],
    [0x90, 0x20, 0xB0],
    [0xE8, 0x78, 0x00],
    [0x80, 0x48, 0x18],
    [0x00, 0x98, 0xA8],
];
/// Line types 1 to 6.
const PATTERNS: [&[u8]; 6] = [
    &[0, 100],
    &[50, 50],
    &[70, 30],
    &[80, 10, 0, 10],
    &[70, 10, 10, 10],
    &[50, 10, 10, 10, 10, 10],
];
/// In per cent of the distance from P1 to P2.
const USUAL_PERIOD: f64 = 4.0;
const USUAL_TICK: f64 = 0.5;
/// The pen's width fills the gaps of a shorter pattern, and countless dashes would stall a viewer.
const LEAST_PERIOD: f64 = 2.0 * PEN_WIDTH;

#[derive(Debug)]
pub(super) struct Pen {
    /// Where it was last sent, in plotter units, which may be off the sheet.
    pub at: Point,
    pub down: bool,
    /// Where a label's carriage return goes.
    pub margin: Point,
    /// It was sent to a place that cannot be named, and draws nothing until it is given one that can.
    pub lost: bool,
    /// `None` while it is put away.
    pub ink: Option<Color>,
    /// How far it has drawn since it came down.
    travelled: f64,
}

/// A real plotter starts with no pen. This one has the first, so that a plot with no `SP` is not lost.
impl Default for Pen {
    fn default() -> Self {
        Self {
            at: Point::default(),
            down: false,
            margin: Point::default(),
            lost: false,
            ink: Some(Color(INKS[0])),
            travelled: 0.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum LineType {
    Solid,
    /// Type 0: a dot at each point.
    Points,
    Broken(&'static [u8]),
}

#[derive(Debug)]
pub(super) struct Style {
    line_type: LineType,
    period: f64,
    /// The lengths of a tick on its positive and negative sides, in per cent.
    ticks: [f64; 2],
}

impl Default for Style {
    fn default() -> Self {
        Self {
            line_type: LineType::Solid,
            period: USUAL_PERIOD,
            ticks: [USUAL_TICK; 2],
        }
    }
}

impl Style {
    /// `LT`.
    pub fn set_line_type(&mut self, numbers: &[f64]) -> Obeyed {
        let (kind, period) = match *numbers {
            [] => (-1.0, self.period),
            [kind] => (kind, USUAL_PERIOD),
            // HP-GL/2 adds a mode, which is usually this one.
            [kind, period] | [kind, period, 0.0] => (kind, period),
            _ => return Err(Problem::Count),
        };
        self.line_type = match small(kind)?.floor() as i8 {
            ..0 => LineType::Solid,
            0 => LineType::Points,
            kind @ 1..=6 => LineType::Broken(PATTERNS[kind as usize - 1]),
            _ => self.line_type,
        };
        if small(period)? < 0.0 {
            return Err(Problem::Range);
        }
        self.period = period;
        Ok(())
    }

    /// `TL`.
    pub fn set_ticks(&mut self, numbers: &[f64]) -> Obeyed {
        self.ticks = match *numbers {
            [] => [USUAL_TICK; 2],
            [positive] => [small(positive)?, 0.0],
            [positive, negative] => [small(positive)?, small(negative)?],
            _ => return Err(Problem::Count),
        };
        Ok(())
    }
}

impl Plotter {
    /// `SP`. The 7470A has two pens, the odd one and the even one.
    pub(super) fn select_pen(&mut self, numbers: &[f64]) -> Obeyed {
        let pens = match self.dialect {
            Dialect::Loop => 2,
            Dialect::File => INKS.len(),
        };
        let number = single(numbers, 0.0)?.abs() as usize;
        self.pen.ink = number.checked_sub(1).map(|index| Color(INKS[index % pens]));
        Ok(())
    }

    pub(super) fn lower_pen(&mut self) {
        if !std::mem::replace(&mut self.pen.down, true) {
            self.pen.travelled = 0.0;
            self.stroke(self.pen.at, self.pen.at, None);
        }
    }

    /// The place in plotter units that two parameters name.
    pub(super) fn named_place(&self, x: f64, y: f64, relative: bool) -> Result<Point, Problem> {
        let mut point = Point::new(large(x)?, large(y)?);
        if !self.scale.is_on() {
            point = Point::new(x.floor(), y.floor());
        }
        let place = match relative {
            true => self.pen.at + self.scale.distance(point),
            false => self.scale.place(point),
        };
        let can_be_named = ALL_PLACES.contains(place);
        can_be_named.then_some(place).ok_or(Problem::Overflow)
    }

    /// One point of `PA`, `PR`, `PU` or `PD`.
    pub(super) fn plot(&mut self, x: f64, y: f64) -> Obeyed {
        if self.pen.lost && self.settings.relative {
            return Ok(());
        }
        let place = self.named_place(x, y, self.settings.relative);
        let place = place.inspect_err(|_| self.pen.lost = true)?;
        if std::mem::take(&mut self.pen.lost) {
            self.pen.at = place;
        }
        self.move_to(place);
        self.draw_symbol();
        Ok(())
    }

    /// Moves the pen, which draws if it is down.
    pub(super) fn move_to(&mut self, place: Point) {
        if self.pen.down {
            self.styled_line(self.pen.at, place);
        }
        self.pen.at = place;
        self.pen.margin = place;
    }

    /// Draws in the present line type.
    pub(super) fn styled_line(&mut self, from: Point, to: Point) {
        let style = &self.settings.style;
        let period = self.scale.span().length() * style.period / 100.0;
        match style.line_type {
            LineType::Points => self.stroke(to, to, None),
            LineType::Broken(pattern) if period >= LEAST_PERIOD => {
                let phase = self.pen.travelled;
                let dash = Dash {
                    pattern,
                    period,
                    phase,
                };
                self.pen.travelled = (phase + (to - from).length()) % period;
                self.stroke(from, to, Some(dash));
            }
            _ => self.stroke(from, to, None),
        }
    }

    /// `XT` or `YT`, where `whole` is a tick of 100 per cent.
    pub(super) fn tick(&mut self, whole: Point) {
        let [positive, negative] = self.settings.style.ticks;
        let at = self.pen.at;
        let from = at - whole * (negative / 100.0);
        self.stroke(from, at + whole * (positive / 100.0), None);
    }

    /// The ink for a mark that reaches `places`, if it is to be drawn.
    pub(super) fn ink_for(&mut self, places: &[Point]) -> Option<Color> {
        self.effort += 1;
        if self.pen.lost {
            return None;
        }
        // What a plot's own window cuts off was meant to go.
        let limits = self.sheet.limits();
        self.off_sheet |= self.window == limits && places.iter().any(|&at| !limits.contains(at));
        self.without_pen |= self.pen.ink.is_none();
        self.pen.ink
    }

    /// Draws the part of a line that is in the window.
    pub(super) fn stroke(&mut self, from: Point, to: Point, dash: Option<Dash>) {
        let ink = self.ink_for(&[from, to]);
        let Some((ink, [start, end])) = ink.zip(self.window.clip(from, to)) else {
            return;
        };
        let mut line = Line::new(start, end, ink, PEN_WIDTH);
        line.dash = dash.map(|dash| Dash {
            phase: (dash.phase + (start - from).length()) % dash.period,
            ..dash
        });
        self.sheet.line(line);
    }
}
