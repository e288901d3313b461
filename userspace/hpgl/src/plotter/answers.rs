//! What the plotter tells its controller: its status, its errors, and points that were digitised.

use oldwire_drawing::Point;

use super::{Obeyed, Plotter};
use crate::Problem;

/// Every error but position overflow.
const USUAL_MASK: u8 = 223;
/// Beyond this many bytes, the answers that nobody has read give way to the new one.
const MAX_ANSWERS: usize = 4096;

#[derive(Debug)]
pub(super) struct Status {
    pub corners_changed: bool,
    /// `DP` is waiting for a point.
    pub digitizing: bool,
    point_ready: bool,
    /// The last point that was digitised, and whether the pen was down.
    point: (Point, bool),
    initialized: bool,
    error: Option<Problem>,
    mask: u8,
    answers: Vec<u8>,
}

impl Default for Status {
    fn default() -> Self {
        Self {
            corners_changed: false,
            digitizing: false,
            point_ready: false,
            point: (Point::default(), false),
            initialized: true,
            error: None,
            mask: USUAL_MASK,
            answers: Vec::new(),
        }
    }
}

impl Status {
    pub fn fail(&mut self, problem: Problem) {
        if self.mask >> (problem as u8 - 1) & 1 != 0 {
            self.error = Some(problem);
        }
    }

    pub fn reset_mask(&mut self) {
        self.mask = USUAL_MASK;
    }

    /// `IM`. Its second and third masks are for HP-IB.
    pub fn set_mask(&mut self, numbers: &[f64]) -> Obeyed {
        self.reset_mask();
        match numbers.first() {
            Some(&mask) if (0.0..256.0).contains(&mask) => self.mask = mask as u8,
            Some(_) => return Err(Problem::Range),
            None => {}
        }
        Ok(())
    }
}

fn whole(point: Point) -> String {
    format!("{},{}", point.x.round() as i32, point.y.round() as i32)
}

fn decimal(point: Point) -> String {
    // Adding zero turns -0 into 0.
    let [x, y] = [point.x, point.y].map(|number| (number * 1e4).round() / 1e4 + 0.0);
    format!("{x},{y}")
}

impl Plotter {
    /// The status byte, as `OS` and a serial poll give it. It is always ready for data.
    pub fn status(&self) -> u8 {
        let status = &self.status;
        let bits = [
            self.pen.down,
            status.corners_changed,
            status.point_ready,
            status.initialized,
            true,
            status.error.is_some(),
        ];
        let bits = bits.into_iter().enumerate();
        bits.fold(0, |byte, (bit, set)| byte | u8::from(set) << bit)
    }

    /// The answers that have not been read. Each ends in CR LF.
    pub fn answers(&self) -> &[u8] {
        &self.status.answers
    }

    /// Forgets the first byte of the answers, which has been read.
    pub fn answer_read(&mut self) {
        if !self.status.answers.is_empty() {
            self.status.answers.remove(0);
        }
    }

    /// Whether `DP` is waiting for someone to choose a point.
    pub fn is_digitizing(&self) -> bool {
        self.status.digitizing
    }

    /// Moves the pen to `place`, if that is given, and presses ENTER. `OD` then gives the point.
    pub fn digitize(&mut self, place: Option<Point>) {
        if let Some(place) = place {
            self.pen.at = self.sheet.limits().nearest(place);
            self.pen.margin = self.pen.at;
        }
        self.status.point = (self.sheet.limits().nearest(self.pen.at), self.pen.down);
        self.status.point_ready = true;
        self.status.digitizing = false;
    }

    /// The output instruction whose second letter is `what`.
    pub(super) fn answer(&mut self, what: u8) -> Obeyed {
        let at = self.pen.at;
        let down = u8::from(self.pen.down);
        let answer = match what {
            b'A' => {
                // The pen itself stops at the window's edge, and lifts.
                let down = u8::from(self.pen.down && self.window.contains(at));
                format!("{},{down}", whole(self.window.nearest(at)))
            }
            b'C' if self.scale.is_on() => {
                format!("{},{down}", decimal(self.scale.in_user_units(at)))
            }
            b'C' => format!("{},{down}", whole(at)),
            b'D' => {
                self.status.point_ready = false;
                let (point, down) = self.status.point;
                format!("{},{}", whole(point), u8::from(down))
            }
            b'E' => self
                .status
                .error
                .take()
                .map_or(0, |problem| problem as u8)
                .to_string(),
            b'F' => "40,40".into(),
            b'I' => "7470".into(),
            b'O' => "0,1,0,0,1,0,0,0".into(),
            b'P' => {
                self.status.corners_changed = false;
                format!("{},{}", whole(self.scale.p1), whole(self.scale.p2))
            }
            b'S' => {
                let status = self.status();
                self.status.initialized = false;
                status.to_string()
            }
            b'W' => format!("{},{}", whole(self.window.low), whole(self.window.high)),
            _ => return Err(Problem::Unknown),
        };
        let answers = &mut self.status.answers;
        if answers.len() > MAX_ANSWERS {
            answers.clear();
        }
        answers.extend(answer.bytes().chain(*b"\r\n"));
        Ok(())
    }
}
