//! Circles, arcs, rectangles and wedges. All are made of straight strokes, as a plotter makes them.

use oldwire_drawing::Point;

use super::pen::PEN_WIDTH;
use super::{Obeyed, Plotter, large};
use crate::Problem;
use crate::sheet::ALL_PLACES;

/// In degrees.
const USUAL_CHORD: f64 = 5.0;
const LEAST_CHORD: f64 = 0.5;
const FULL_TURN: f64 = 360.0;
/// Strokes this near make a solid fill.
const SOLID_SPACING: f64 = PEN_WIDTH * 0.6;

#[derive(Debug, Default)]
pub(super) struct Fill {
    /// 0 for solid, 1 for parallel lines, and 2 for crossed ones.
    hatchings: u8,
    /// In the present units of x. Zero is one per cent of the distance from P1 to P2.
    spacing: f64,
    angle: f64,
}

impl Fill {
    /// `FT`.
    pub fn set(&mut self, numbers: &[f64]) -> Obeyed {
        if numbers.len() > 3 {
            return Err(Problem::Count);
        }
        let number = |index: usize, usual| large(numbers.get(index).copied().unwrap_or(usual));
        *self = Self {
            hatchings: match number(0, 1.0)? as i16 {
                1 | 2 => 0,
                3 => 1,
                4 => 2,
                _ => return Err(Problem::Range),
            },
            spacing: number(1, self.spacing)?,
            angle: number(2, self.angle)?,
        };
        Ok(())
    }
}

fn rotated(way: Point, degrees: f64) -> Point {
    let (sin, cos) = degrees.to_radians().sin_cos();
    Point::new(way.x * cos - way.y * sin, way.x * sin + way.y * cos)
}

/// The chord angle, which may be left out.
fn chord(rest: &[f64]) -> Result<f64, Problem> {
    let angle = super::single(rest, USUAL_CHORD)?.abs() % FULL_TURN;
    Ok(angle.min(FULL_TURN - angle).max(LEAST_CHORD))
}

impl Plotter {
    /// The points of an arc, from where `radius` points. It is round in the present units, which
    /// those of `radius` are.
    fn arc_points(&self, centre: Point, radius: Point, sweep: f64, chord: f64) -> Vec<Point> {
        // More than one turn draws nothing new, but moves the arc's end.
        let sweep = match sweep.abs() > FULL_TURN {
            true => FULL_TURN.copysign(sweep) + sweep % FULL_TURN,
            false => sweep,
        };
        let chords = (sweep.abs() / chord).ceil().max(1.0);
        let point = |index: u32| {
            let way = rotated(radius, sweep * f64::from(index) / chords);
            centre + self.scale.distance(way)
        };
        (0..=chords as u32).map(point).collect()
    }

    fn outline(&mut self, points: &[Point]) {
        for pair in points.windows(2) {
            self.styled_line(pair[0], pair[1]);
        }
    }

    /// `CI`, which draws whether the pen is up or down, and leaves it as it was.
    pub(super) fn circle(&mut self, numbers: &[f64]) -> Obeyed {
        let [radius, rest @ ..] = numbers else {
            return Err(Problem::Count);
        };
        let radius = Point::new(large(*radius)?, 0.0);
        self.outline(&self.arc_points(self.pen.at, radius, FULL_TURN, chord(rest)?));
        Ok(())
    }

    /// `AA` or `AR`.
    pub(super) fn arc(&mut self, numbers: &[f64], relative: bool) -> Obeyed {
        let [x, y, sweep, rest @ ..] = numbers else {
            return Err(Problem::Count);
        };
        let centre = self.named_place(*x, *y, relative)?;
        let radius = self.scale.in_user_units(self.pen.at) - self.scale.in_user_units(centre);
        let points = self.arc_points(centre, radius, large(*sweep)?, chord(rest)?);
        self.effort += points.len() as u64;
        for &point in &points[1..] {
            if !ALL_PLACES.contains(point) {
                self.pen.lost = true;
                return Err(Problem::Overflow);
            }
            self.move_to(point);
        }
        Ok(())
    }

    /// `EA`, `ER`, `RA` or `RR`.
    pub(super) fn rectangle(&mut self, numbers: &[f64], relative: bool, filled: bool) -> Obeyed {
        let &[x, y] = numbers else {
            return Err(Problem::Count);
        };
        let near = self.pen.at;
        let far = self.named_place(x, y, relative)?;
        let beside = Point::new(far.x, near.y);
        let above = Point::new(near.x, far.y);
        self.figure(&[near, beside, far, above, near], filled);
        Ok(())
    }

    /// `EW` or `WG`.
    pub(super) fn wedge(&mut self, numbers: &[f64], filled: bool) -> Obeyed {
        let [radius, start, sweep, rest @ ..] = numbers else {
            return Err(Problem::Count);
        };
        let centre = self.pen.at;
        let radius = rotated(Point::new(large(*radius)?, 0.0), large(*start)?);
        let sweep = large(*sweep)?.clamp(-FULL_TURN, FULL_TURN);
        let mut points = self.arc_points(centre, radius, sweep, chord(rest)?);
        if sweep.abs() < FULL_TURN {
            points.insert(0, centre);
            points.push(centre);
        }
        self.figure(&points, filled);
        Ok(())
    }

    /// Draws the edge or the inside of a polygon whose last point is its first.
    fn figure(&mut self, points: &[Point], filled: bool) {
        if !filled {
            return self.outline(points);
        }
        let fill = &self.settings.fill;
        let angle = fill.angle;
        let spacing = match fill.spacing {
            0.0 => self.scale.span().length() / 100.0,
            given => self.scale.distance(Point::new(given, 0.0)).length(),
        };
        match fill.hatchings {
            0 => self.hatch(points, SOLID_SPACING, 0.0),
            count => {
                for quarter in 0..count {
                    let angle = angle + f64::from(quarter) * 90.0;
                    self.hatch(points, spacing.max(SOLID_SPACING), angle);
                }
            }
        }
    }

    fn hatch(&mut self, points: &[Point], spacing: f64, angle: f64) {
        // The polygon is turned so that the strokes are level.
        let points: Vec<Point> = points.iter().map(|&at| rotated(at, -angle)).collect();
        let heights = points.iter().map(|point| point.y);
        // No more of a huge figure is filled than could be on a sheet.
        let reach = ALL_PLACES.low.length();
        let bottom = heights.clone().fold(f64::MAX, f64::min).max(-reach);
        let top = heights.fold(f64::MIN, f64::max).min(reach);
        for row in (bottom / spacing).ceil() as i32..=(top / spacing).floor() as i32 {
            let y = f64::from(row) * spacing;
            let crossing = |edge: &[Point]| {
                let way = edge[1] - edge[0];
                let crosses = (edge[0].y <= y) != (edge[1].y <= y);
                crosses.then(|| edge[0].x + way.x * (y - edge[0].y) / way.y)
            };
            let mut crossings: Vec<f64> = points.windows(2).filter_map(crossing).collect();
            crossings.sort_by(f64::total_cmp);
            // Testing an edge is far less work than drawing one.
            self.effort += 1 + points.len() as u64 / 16;
            for ends in crossings.chunks_exact(2) {
                let [from, to] = [ends[0], ends[1]].map(|x| rotated(Point::new(x, y), angle));
                self.stroke(from, to, None);
            }
        }
    }
}
