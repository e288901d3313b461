//! A line of 168 dot columns, and how it looks as dots and as 24 characters.

use oldwire_drawing::{Face, Frame, Letter, Point, Rect, Step};

use crate::{GRAPHICS, Printout};

/// In dots.
pub(super) const WIDTH: u16 = 168;
pub(super) const CELL: u16 = 7;
pub(super) const LINE_HEIGHT: f64 = 11.0;
const ROWS: u8 = 7;
/// The blank rows above a line's dots.
const LEADING: f64 = 2.0;
/// The blank columns at each side, which make the paper 57 mm wide.
const MARGIN: f64 = 11.0;
/// In millimetres.
const DOT: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    Character(&'static str),
    /// Seven dots, with bit 0 at the top.
    Column(u8),
}

impl Mark {
    fn width(self, double: bool) -> u16 {
        let single = match self {
            Self::Character(_) => CELL,
            Self::Column(_) => 1,
        };
        single << u8::from(double)
    }
}

#[derive(Clone, Copy, Debug)]
struct Placed {
    mark: Mark,
    x: u16,
    width: u16,
}

#[derive(Debug, Default)]
pub(super) struct Line {
    marks: Vec<Placed>,
    /// Where the format code came. What follows is right-justified; at either end, it centres.
    split: Option<u16>,
}

/// So many rows of the roll.
pub(super) fn strip(height: f64) -> Step {
    let area = Rect::new(-MARGIN, 0.0, f64::from(WIDTH) + 2.0 * MARGIN, height);
    Step::Strip(Frame { area, unit: DOT })
}

impl Line {
    pub fn is_empty(&self) -> bool {
        self.marks.is_empty()
    }

    fn width(&self) -> u16 {
        self.marks.last().map_or(0, |last| last.x + last.width)
    }

    pub fn has_room(&self, mark: Mark, double: bool) -> bool {
        self.width() + mark.width(double) <= WIDTH
    }

    pub fn push(&mut self, mark: Mark, double: bool) {
        let x = self.width();
        let width = mark.width(double);
        self.marks.push(Placed { mark, x, width });
    }

    pub fn pad_to(&mut self, x: u16) {
        for _ in self.width()..x.min(WIDTH) {
            self.push(Mark::Column(0), false);
        }
    }

    pub fn split_here(&mut self) {
        self.split = Some(self.width());
    }

    /// Takes off what follows the last space, as the start of another line.
    pub fn take_last_word(&mut self) -> Self {
        let is_space = |placed: &Placed| placed.mark == Mark::Character(" ");
        let space = self.marks.iter().rposition(is_space);
        let mut marks = space.map_or(Vec::new(), |space| self.marks.split_off(space + 1));
        let start = self.width();
        marks.iter_mut().for_each(|placed| placed.x -= start);
        Self { marks, split: None }
    }

    pub fn print(mut self, right: bool, out: &mut Printout) {
        self.justify(right);
        self.draw(&mut out.steps);
        out.text += self.cells().concat().trim_end();
        out.text.push('\n');
    }

    fn justify(&mut self, right: bool) {
        let width = self.width();
        let free = WIDTH - width;
        let (from, gap) = match self.split {
            Some(split) if split == 0 || split == width => (0, free.div_ceil(2)),
            Some(split) => (split, free),
            None if right => (0, free),
            None => return,
        };
        let moved = self.marks.iter_mut().filter(|placed| placed.x >= from);
        moved.for_each(|placed| placed.x += gap);
    }

    fn draw(&self, steps: &mut Vec<Step>) {
        steps.push(strip(LINE_HEIGHT));
        let mut columns = [0; WIDTH as usize];
        for placed in &self.marks {
            match placed.mark {
                Mark::Column(dots) => columns[placed.x.into()..][..placed.width.into()].fill(dots),
                Mark::Character(text) => {
                    let at = Point::new(placed.x.into(), LEADING + f64::from(ROWS));
                    let advance = Point::new(placed.width.into(), 0.0);
                    let up = Point::new(0.0, -f64::from(ROWS));
                    steps.push(Step::Letter(Letter::new(
                        text,
                        Face::Thermal,
                        at,
                        advance,
                        up,
                    )));
                }
            }
        }
        for row in 0..ROWS {
            let dots = columns.iter().map(|column| column >> row & 1 != 0);
            let start = Point::new(0.0, LEADING + f64::from(row));
            let runs = Rect::runs(dots, start, Point::new(1.0, 1.0));
            steps.extend(runs.into_iter().map(Step::Block));
        }
    }

    /// What text can show, each with its nearest column. A block stands for seven dots of graphics.
    fn visible(&self) -> Vec<(usize, Option<&'static str>)> {
        let mut visible = Vec::new();
        let mut block_end = 0;
        for placed in &self.marks {
            let column = usize::from((placed.x + CELL / 2) / CELL);
            match placed.mark {
                Mark::Character(" ") | Mark::Column(0) => {}
                Mark::Character(text) => visible.push((column, Some(text))),
                Mark::Column(_) if placed.x >= block_end => {
                    visible.push((column, None));
                    block_end = placed.x + CELL;
                }
                Mark::Column(_) => {}
            }
        }
        visible
    }

    /// Each mark goes by its own place in dots, so no rounding adds up along the line.
    fn cells(&self) -> Vec<&'static str> {
        let mut cells = Vec::new();
        let mut visible = self.visible().into_iter().peekable();
        while let Some((column, text)) = visible.next() {
            let column = column.max(cells.len());
            // The ragged end of some graphics must not push what follows out of its column.
            let is_ragged_end = text.is_none()
                && column == cells.len()
                && cells.last() == Some(&GRAPHICS)
                && visible.peek().is_some_and(|&(next, _)| next <= column);
            if !is_ragged_end {
                cells.resize(column, " ");
                cells.push(text.unwrap_or(GRAPHICS));
            }
        }
        // There are never too many characters, but with slivers of graphics between them there can be.
        while cells.len() > usize::from(WIDTH / CELL) {
            let blank = cells.iter().rposition(|&cell| cell == " ");
            let spare = blank.or_else(|| cells.iter().rposition(|&cell| cell == GRAPHICS));
            cells.remove(spare.unwrap_or(0));
        }
        cells
    }
}
