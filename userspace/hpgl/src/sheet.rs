//! The paper. It takes marks in plotter units, whose y grows upwards, and makes steps of them.

use oldwire_drawing::{Frame, Letter, Line, Paper, Point, Rect, Step};

use crate::window::Window;

/// In millimetres.
const UNIT: f64 = 0.025;
/// In plotter units: the blank paper round a plot that the sheet is fitted to.
const FIT_MARGIN: f64 = 200.0;
/// Every place that HP-GL can name.
pub(crate) const ALL_PLACES: Window =
    Window::new(Point::new(-32768.0, -32768.0), Point::new(32767.0, 32767.0));

pub(crate) fn swapped(point: Point) -> Point {
    Point::new(point.y, point.x)
}

/// A sheet that has ink on it.
#[derive(Clone, Copy, Debug)]
struct Used {
    /// It is shown the way that the axes were turned for its first mark.
    turned: bool,
    /// Where its ink is, with y downwards.
    inked: Window,
}

#[derive(Debug)]
pub(crate) struct Sheet {
    paper: Paper,
    fit: bool,
    /// `RO90` has turned the axes.
    pub turned: bool,
    used: Option<Used>,
    pub steps: Vec<Step>,
}

impl Sheet {
    pub fn new(paper: Paper, fit: bool) -> Self {
        Self {
            paper,
            fit,
            turned: false,
            used: None,
            steps: Vec::new(),
        }
    }

    /// The far corner of the 7470A's reach, before any turn.
    fn reach(&self) -> Point {
        match self.paper {
            Paper::Letter => Point::new(10300.0, 7650.0),
            _ => Point::new(10900.0, 7650.0),
        }
    }

    /// Where the pen can go.
    pub fn limits(&self) -> Window {
        match (self.fit, self.turned) {
            (true, _) => ALL_PLACES,
            (false, false) => Window::new(Point::default(), self.reach()),
            (false, true) => Window::new(Point::default(), swapped(self.reach())),
        }
    }

    pub fn line(&mut self, mut line: Line) {
        line.from = self.place(line.from);
        line.to = self.place(line.to);
        self.steps.push(Step::Line(line));
    }

    pub fn letter(&mut self, mut letter: Letter) {
        if letter.text == " " && self.used.is_none() {
            return;
        }
        let at = self.place(letter.at);
        // These two corners count towards the size of a fitted sheet, as the others do.
        self.place(letter.at + letter.advance + letter.up);
        self.place(letter.at - letter.up * 0.4);
        // Vectors are turned by themselves, so that each letter of a label has exactly the same.
        letter.advance = self.direction(letter.advance);
        letter.up = self.direction(letter.up);
        letter.at = at;
        self.steps.push(Step::Letter(letter));
    }

    /// Takes the sheet out. The next mark is on a new one.
    pub fn eject(&mut self) {
        if let Some(Used { inked, .. }) = self.used.take().filter(|_| self.fit) {
            let margin = Point::new(FIT_MARGIN, FIT_MARGIN);
            let corner = inked.low - margin;
            let size = inked.high + margin - corner;
            self.steps.push(Step::Resize(frame(corner, size)));
        }
    }

    fn is_shown_turned(&self) -> bool {
        self.used.map_or(self.turned, |used| used.turned)
    }

    /// A vector as the page has it.
    fn direction(&self, way: Point) -> Point {
        match (self.is_shown_turned(), self.turned) {
            (false, true) => Point::new(-way.y, -way.x),
            (true, false) => Point::new(way.y, way.x),
            _ => Point::new(way.x, -way.y),
        }
    }

    /// A place as the page has it. Ink is about to go there, so a sheet is loaded if there is none.
    fn place(&mut self, point: Point) -> Point {
        let reach = self.reach();
        let turned = self.is_shown_turned();
        let origin = match (turned, self.turned) {
            (false, true) => Point::new(reach.x, reach.y),
            (true, false) => Point::default(),
            (false, false) => Point::new(0.0, reach.y),
            (true, true) => Point::new(0.0, reach.x),
        };
        let place = origin + self.direction(point);
        if self.used.is_none() {
            self.steps.push(Step::Sheet(self.whole_sheet()));
        }
        let before = self
            .used
            .map_or(Window::new(place, place), |used| used.inked);
        let inked = before.including(place);
        self.used = Some(Used { turned, inked });
        place
    }

    /// The paper, with the pen's reach in its middle.
    fn whole_sheet(&self) -> Frame {
        let upright = self.paper.upright(UNIT).area;
        let upright = Point::new(upright.width, upright.height);
        let (size, reach) = match self.turned {
            true => (upright, swapped(self.reach())),
            false => (swapped(upright), self.reach()),
        };
        frame((reach - size) * 0.5, size)
    }
}

fn frame(corner: Point, size: Point) -> Frame {
    Frame {
        area: Rect::new(corner.x, corner.y, size.x, size.y),
        unit: UNIT,
    }
}
