//! Marks that follow one another, joined into what a file holds as one element.

use crate::font::Matrix;
use crate::{Letter, Line, Point, Rect, Step};

/// The most marks in a shape. Viewers are slow with longer paths.
const MAX_MARKS: usize = 2048;
/// Places nearer than this are the same.
const NEAR: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// Lines with the pen and the dashes of `first`.
    Path { first: Line, nodes: Vec<Node> },
    /// Letters in the cells from that of `first` on.
    Text {
        first: Letter,
        letters: Vec<&'static str>,
    },
    /// One fill has no seams between its rectangles, as several would.
    Blocks(Vec<Rect>),
}

/// A place that the pen goes to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub at: Point,
    pub drawn: bool,
}

fn is_near(one: Point, other: Point) -> bool {
    (one - other).length() < NEAR
}

fn nodes_of(line: Line) -> [Node; 2] {
    [(line.from, false), (line.to, true)].map(|(at, drawn)| Node { at, drawn })
}

impl Shape {
    /// The shape that starts with `step`, if that leaves any ink.
    pub fn start(step: Step) -> Option<Self> {
        match step {
            Step::Line(first) => Some(Self::Path {
                first,
                nodes: nodes_of(first).into(),
            }),
            Step::Letter(first) if first.text != " " || first.underlined => Some(Self::Text {
                first,
                letters: vec![first.text],
            }),
            Step::Block(block) => Some(Self::Blocks(vec![block])),
            _ => None,
        }
    }

    /// Takes `step` in, if it goes on from this shape.
    pub fn join(&mut self, step: Step) -> bool {
        match (self, step) {
            (Self::Path { first, nodes }, Step::Line(line)) => join_line(first, nodes, line),
            (Self::Text { first, letters }, Step::Letter(letter)) => {
                let next = first.at + first.advance * letters.len() as f64;
                let alike = Letter {
                    text: first.text,
                    at: first.at,
                    ..letter
                } == *first;
                let joins = alike && is_near(next, letter.at) && letters.len() < MAX_MARKS;
                if joins {
                    letters.push(letter.text);
                }
                joins
            }
            (Self::Blocks(blocks), Step::Block(block)) if blocks.len() < MAX_MARKS => {
                blocks.push(block);
                true
            }
            _ => false,
        }
    }
}

fn join_line(first: &Line, nodes: &mut Vec<Node>, line: Line) -> bool {
    let style = |line: &Line| {
        let dash = line.dash.map(|dash| (dash.pattern, dash.period));
        (line.color, line.width, dash)
    };
    if style(first) != style(&line) || nodes.len() >= MAX_MARKS {
        return false;
    }
    let [start, end] = nodes_of(line);
    match nodes.as_mut_slice() {
        // The dot that a pen leaves as it comes down is under the line that follows.
        [.., before, last] if is_near(last.at, start.at) && is_near(before.at, last.at) => {
            *last = end;
        }
        [.., last] if is_near(last.at, start.at) => nodes.push(end),
        // A file's dashes start afresh at each gap, whereas a pen's go on.
        _ if line.dash.is_some() => return false,
        _ => nodes.extend([start, end]),
    }
    true
}

/// The rule under `count` letters from `first` on. It is one of a printer's dots thick, and one below.
pub(crate) fn underline(first: &Letter, count: usize) -> Option<Rect> {
    let dot = first.up.length() / Matrix::of(first.face).cell().y;
    let width = first.advance.x * count as f64;
    first
        .underlined
        .then(|| Rect::new(first.at.x, first.at.y + dot, width, dot))
}

/// The matrix that takes a font's space to the page, given the `cell` that a capital has there.
pub(crate) fn text_matrix(letter: &Letter, cell: Point) -> [f64; 6] {
    let across = letter.advance * (1.0 / cell.x);
    let up = letter.up * (1.0 / cell.y);
    [across.x, across.y, up.x, up.y, letter.at.x, letter.at.y]
}

/// `value` to so many decimal places, which keeps files short. It is never -0.
pub(crate) fn rounded(value: f64, places: i32) -> f32 {
    let scale = 10_f64.powi(places);
    ((value * scale).round() / scale) as f32 + 0.0
}
