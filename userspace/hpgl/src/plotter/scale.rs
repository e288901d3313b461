//! P1 and P2, user units, and the window.

use oldwire_drawing::Point;

use super::{Dialect, Obeyed, Plotter, large, single};
use crate::Problem;
use crate::sheet::swapped;
use crate::window::Window;

const USUAL_CORNERS: [Point; 2] = [Point::new(250.0, 279.0), Point::new(10250.0, 7479.0)];
/// A smaller range of user units turns scaling off, as none does.
const LEAST_RANGE: f64 = 1e-6;

#[derive(Debug)]
pub(super) struct Scale {
    pub p1: Point,
    pub p2: Point,
    /// What P1 and P2 are in user units.
    user: Option<[Point; 2]>,
}

impl Scale {
    pub fn new(turned: bool) -> Self {
        let [p1, p2] = USUAL_CORNERS.map(|corner| if turned { swapped(corner) } else { corner });
        Self { p1, p2, user: None }
    }

    pub fn turn_off(&mut self) {
        self.user = None;
    }

    pub fn is_on(&self) -> bool {
        self.user.is_some()
    }

    /// From P1 to P2. Neither part is ever zero.
    pub fn span(&self) -> Point {
        self.p2 - self.p1
    }

    /// A distance in the present units, in plotter units.
    pub fn distance(&self, way: Point) -> Point {
        let Some([low, high]) = self.user else {
            return way;
        };
        let span = self.span();
        let range = high - low;
        Point::new(way.x * span.x / range.x, way.y * span.y / range.y)
    }

    /// A place in the present units, in plotter units.
    pub fn place(&self, point: Point) -> Point {
        match self.user {
            Some([low, _]) => self.p1 + self.distance(point - low),
            None => point,
        }
    }

    /// A place in plotter units, in the present units.
    pub fn in_user_units(&self, place: Point) -> Point {
        let way = place - self.place(Point::default());
        let unit = self.distance(Point::new(1.0, 1.0));
        Point::new(way.x / unit.x, way.y / unit.y)
    }
}

impl Plotter {
    /// A place in plotter units, brought within the pen's reach.
    fn within_limits(&self, x: f64, y: f64) -> Result<Point, Problem> {
        let place = Point::new(large(x)?.floor(), large(y)?.floor());
        Ok(self.sheet.limits().nearest(place))
    }

    /// `IP`.
    pub(super) fn set_corners(&mut self, numbers: &[f64]) -> Obeyed {
        let [p1, mut p2] = match *numbers {
            [] => {
                let usual = Scale::new(self.sheet.turned);
                [usual.p1, usual.p2]
            }
            [x, y] => {
                let p1 = self.within_limits(x, y)?;
                [p1, p1 + self.scale.span()]
            }
            [x1, y1, x2, y2] => [self.within_limits(x1, y1)?, self.within_limits(x2, y2)?],
            _ => return Err(Problem::Count),
        };
        // Scaling divides by the distance between them.
        p2.x += f64::from(p2.x == p1.x);
        p2.y += f64::from(p2.y == p1.y);
        self.scale.p1 = p1;
        self.scale.p2 = p2;
        self.status.corners_changed = true;
        Ok(())
    }

    /// `SC`.
    pub(super) fn set_scale(&mut self, numbers: &[f64]) -> Obeyed {
        let limits = match *numbers {
            [] => [0.0; 4],
            [x1, x2, y1, y2] => [x1, x2, y1, y2],
            _ => return Err(Problem::Count),
        };
        self.scale.turn_off();
        for limit in limits {
            large(limit)?;
        }
        // The 7470A drops fractions here, and later plotters do not.
        let [x1, x2, y1, y2] = match self.dialect {
            Dialect::Loop => limits.map(f64::floor),
            Dialect::File => limits,
        };
        if (x2 - x1).abs() >= LEAST_RANGE && (y2 - y1).abs() >= LEAST_RANGE {
            self.scale.user = Some([Point::new(x1, y1), Point::new(x2, y2)]);
        }
        Ok(())
    }

    /// `IW`, which is always in plotter units.
    pub(super) fn set_window(&mut self, numbers: &[f64]) -> Obeyed {
        self.window = match *numbers {
            [] => self.sheet.limits(),
            [x1, y1, x2, y2] => {
                Window::new(self.within_limits(x1, y1)?, self.within_limits(x2, y2)?)
            }
            _ => return Err(Problem::Count),
        };
        Ok(())
    }

    /// `RO`.
    pub(super) fn turn(&mut self, numbers: &[f64]) -> Obeyed {
        let turned = match single(numbers, 0.0)? {
            0.0 => false,
            90.0 => true,
            _ => return Err(Problem::Range),
        };
        if turned != self.sheet.turned {
            self.sheet.turned = turned;
            self.window = self.sheet.limits();
        }
        Ok(())
    }
}
