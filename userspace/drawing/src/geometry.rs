//! Places and sizes. On a page, x grows to the right and y downwards, in the page's own unit.

use std::ops::{Add, Mul, Sub};

/// Millimetres in an inch.
pub const MM_PER_INCH: f64 = 25.4;

/// A place, or the way from one place to another.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// Across.
    pub x: f64,
    /// Along.
    pub y: f64,
}

impl Point {
    /// The point with these coordinates.
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// Its distance from the origin.
    pub fn length(self) -> f64 {
        self.x.hypot(self.y)
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// An upright rectangle.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rect {
    /// Its least x.
    pub left: f64,
    /// Its least y.
    pub top: f64,
    /// Its size in x.
    pub width: f64,
    /// Its size in y.
    pub height: f64,
}

impl Rect {
    /// The rectangle with this corner and size.
    pub const fn new(left: f64, top: f64, width: f64, height: f64) -> Self {
        Self {
            left,
            top,
            width,
            height,
        }
    }

    /// Its greatest y.
    pub fn bottom(self) -> f64 {
        self.top + self.height
    }

    /// The runs of ink in a row of dots of the size `dot`, whose first has its top left at `start`.
    pub fn runs(row: impl IntoIterator<Item = bool>, start: Point, dot: Point) -> Vec<Self> {
        let mut runs: Vec<Self> = Vec::new();
        let mut in_run = false;
        for (index, inked) in row.into_iter().enumerate() {
            match runs.last_mut() {
                Some(run) if inked && in_run => run.width += dot.x,
                _ if inked => {
                    let left = start.x + index as f64 * dot.x;
                    runs.push(Self::new(left, start.y, dot.x, dot.y));
                }
                _ => {}
            }
            in_run = inked;
        }
        runs
    }
}

/// The edges of a piece of paper, in the coordinates of the marks on it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    /// The edges.
    pub area: Rect,
    /// The length of one unit, in millimetres.
    pub unit: f64,
}

impl Frame {
    /// Its width and height in millimetres.
    pub fn size(self) -> Point {
        Point::new(self.area.width, self.area.height) * self.unit
    }
}

/// A size of sheet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Paper {
    /// 210 by 297 mm.
    #[default]
    A4,
    /// 8.5 by 11 inches.
    Letter,
}

impl Paper {
    /// A sheet with its short edge at the top, measured in units of `unit` millimetres.
    pub fn upright(self, unit: f64) -> Frame {
        let size = match self {
            Self::A4 => Point::new(210.0, 297.0),
            Self::Letter => Point::new(8.5, 11.0) * MM_PER_INCH,
        };
        let area = Rect::new(0.0, 0.0, size.x / unit, size.y / unit);
        Frame { area, unit }
    }
}
