//! A rectangle that the pen stays within.

use oldwire_drawing::Point;

/// With `low` beyond `high` it holds nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub low: Point,
    pub high: Point,
}

impl Window {
    pub const fn new(low: Point, high: Point) -> Self {
        Self { low, high }
    }

    /// The least window that holds both this one and `point`.
    pub fn including(self, point: Point) -> Self {
        Self {
            low: Point::new(self.low.x.min(point.x), self.low.y.min(point.y)),
            high: Point::new(self.high.x.max(point.x), self.high.y.max(point.y)),
        }
    }

    pub fn contains(self, point: Point) -> bool {
        (self.low.x..=self.high.x).contains(&point.x)
            && (self.low.y..=self.high.y).contains(&point.y)
    }

    /// The place within it that is nearest to `point`.
    pub fn nearest(self, point: Point) -> Point {
        Point::new(
            point.x.min(self.high.x).max(self.low.x),
            point.y.min(self.high.y).max(self.low.y),
        )
    }

    /// The part of a line that lies within it, by Liang and Barsky's method.
    pub fn clip(self, from: Point, to: Point) -> Option<[Point; 2]> {
        let way = to - from;
        let mut enters = 0.0_f64;
        let mut leaves = 1.0_f64;
        let edges = [
            (-way.x, from.x - self.low.x),
            (way.x, self.high.x - from.x),
            (-way.y, from.y - self.low.y),
            (way.y, self.high.y - from.y),
        ];
        for (outwards, room) in edges {
            if outwards > 0.0 {
                leaves = leaves.min(room / outwards);
            } else if outwards < 0.0 {
                enters = enters.max(room / outwards);
            } else if room < 0.0 {
                return None;
            }
        }
        (enters <= leaves).then(|| [from + way * enters, from + way * leaves])
    }
}
