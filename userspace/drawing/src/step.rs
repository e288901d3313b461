//! What a plotter or a printer does to its paper.

use crate::{Face, Frame, Point, Rect};

/// Red, green and blue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color(pub [u8; 3]);

impl Color {
    /// No light.
    pub const BLACK: Self = Self([0; 3]);
}

/// How a line is broken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dash {
    /// The per cent of a period that is drawn and left out, by turns. To draw 0 is to draw a dot.
    pub pattern: &'static [u8],
    /// The length of the pattern.
    pub period: f64,
    /// How far into the pattern the line starts.
    pub phase: f64,
}

impl Dash {
    pub(crate) fn lengths(self) -> impl Iterator<Item = f64> {
        let parts = self.pattern.iter();
        parts.map(move |&part| f64::from(part) * self.period / 100.0)
    }
}

/// A straight stroke of a round pen. One of no length is a dot.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// Where it starts.
    pub from: Point,
    /// Where it ends.
    pub to: Point,
    /// The pen's ink.
    pub color: Color,
    /// The pen's width.
    pub width: f64,
    /// `None` for a solid line.
    pub dash: Option<Dash>,
}

impl Line {
    /// A solid line.
    pub fn new(from: Point, to: Point, color: Color, width: f64) -> Self {
        Self {
            from,
            to,
            color,
            width,
            dash: None,
        }
    }
}

/// One character in its cell. Two vectors give its size, direction and slant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Letter {
    /// The character, with any combining mark.
    pub text: &'static str,
    /// Its typeface.
    pub face: Face,
    /// The start of its cell, on the baseline.
    pub at: Point,
    /// From there to the next cell.
    pub advance: Point,
    /// From the foot of a capital to its head.
    pub up: Point,
    /// Its ink.
    pub color: Color,
    /// A black rule runs under its cell, which must be level.
    pub underlined: bool,
}

impl Letter {
    /// A black letter.
    pub fn new(text: &'static str, face: Face, at: Point, advance: Point, up: Point) -> Self {
        Self {
            text,
            face,
            at,
            advance,
            up,
            color: Color::BLACK,
            underlined: false,
        }
    }
}

/// One thing that happens to the paper. Marks go on the last sheet, page or strip.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Step {
    /// A sheet that is a file of its own.
    Sheet(Frame),
    /// Another page of the same file.
    Page(Frame),
    /// More of a roll, whose top is at y = 0.
    Strip(Frame),
    /// The sheet or page has other edges now.
    Resize(Frame),
    /// A stroke.
    Line(Line),
    /// A character.
    Letter(Letter),
    /// A black rectangle, such as a run of dots.
    Block(Rect),
}
