//! SVG. Each page is an inner `svg` element, below the one before.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use crate::document::Encoder;
use crate::font::{Matrix, TYPEWRITER_ADVANCE};
use crate::shape::{Node, Shape, rounded, text_matrix, underline};
use crate::{Color, Face, Frame, Letter, Line, Point, Rect};

/// In millimetres.
const PAGE_GAP: f64 = 3.0;
/// Renderers round the metrics of small fonts, so labels are set large and scaled.
const FONT_SIZE: f64 = 100.0;
/// That of Liberation Mono, for each unit of font size.
const CAPITAL_HEIGHT: f64 = 0.66;
const FONTS: &str = "Liberation Mono, Menlo, Courier New, monospace";

#[derive(Default)]
pub(crate) struct Svg {
    closed: String,
    /// In millimetres: the width of the closed pages, and the top of the next.
    size: Point,
    open: Content,
}

#[derive(Default)]
struct Content {
    elements: String,
    /// The dot characters that the file must define.
    glyphs: BTreeSet<(Matrix, &'static str)>,
}

/// A coordinate.
fn short(value: f64) -> f32 {
    rounded(value, 1)
}

fn color(Color([red, green, blue]): Color) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn glyph_id(matrix: Matrix, text: &str) -> String {
    let codes = text.chars().map(|c| format!("-{:x}", u32::from(c)));
    codes.fold(matrix.name().to_owned(), |id, code| id + &code)
}

fn escaped(letters: &[&str]) -> String {
    let mut text = String::new();
    for character in letters.concat().trim_end().chars() {
        match character {
            '&' => text += "&amp;",
            '<' => text += "&lt;",
            '>' => text += "&gt;",
            _ if character.is_control() => text.push(char::REPLACEMENT_CHARACTER),
            _ => text.push(character),
        }
    }
    text
}

/// SVG's text has y downwards, so a capital's height is negative.
fn transform(letter: &Letter, cell: Point) -> String {
    let matrix = text_matrix(letter, Point::new(cell.x, -cell.y));
    let numbers = matrix.map(|number| rounded(number, 4).to_string());
    format!("matrix({})", numbers.join(" "))
}

fn outline(blocks: &[Rect]) -> String {
    let one = |block: &Rect| {
        let [x, y, width, height] = [block.left, block.top, block.width, block.height].map(short);
        format!("M{x} {y}h{width}v{height}h-{width}z")
    };
    blocks.iter().map(one).collect()
}

impl Content {
    fn add(&mut self, shape: &Shape) {
        if let Shape::Text { first, letters } = shape
            && let Some(rule) = underline(first, letters.len())
        {
            self.add(&Shape::Blocks(vec![rule]));
        }
        // Writing to a string cannot fail.
        let _ = match shape {
            Shape::Path { first, nodes } => self.path(first, nodes),
            Shape::Text { first, letters } => match first.face {
                Face::Typewriter => self.label(first, letters),
                dots => self.dot_text(Matrix::of(dots), first, letters),
            },
            Shape::Blocks(blocks) => writeln!(self.elements, r#"<path d="{}"/>"#, outline(blocks)),
        };
    }

    fn path(&mut self, first: &Line, nodes: &[Node]) -> fmt::Result {
        let out = &mut self.elements;
        let ink = color(first.color);
        let width = short(first.width);
        write!(
            out,
            r#"<path fill="none" stroke="{ink}" stroke-width="{width}""#
        )?;
        if let Some(dash) = first.dash {
            let lengths: Vec<_> = dash.lengths().map(|part| short(part).to_string()).collect();
            write!(out, r#" stroke-dasharray="{}""#, lengths.join(" "))?;
            write!(out, r#" stroke-dashoffset="{}""#, short(dash.phase))?;
        }
        write!(out, r#" d=""#)?;
        for node in nodes {
            let verb = if node.drawn { 'L' } else { 'M' };
            write!(out, "{verb}{} {}", short(node.at.x), short(node.at.y))?;
        }
        writeln!(out, r#""/>"#)
    }

    fn label(&mut self, first: &Letter, letters: &[&str]) -> fmt::Result {
        let cell = Point::new(TYPEWRITER_ADVANCE, CAPITAL_HEIGHT) * FONT_SIZE;
        writeln!(
            self.elements,
            r#"<text transform="{}" font-size="{FONT_SIZE}" fill="{}">{}</text>"#,
            transform(first, cell),
            color(first.color),
            escaped(letters)
        )
    }

    /// The dots, under the same text in clear ink so that it can be found and copied.
    fn dot_text(
        &mut self,
        matrix: Matrix,
        first: &Letter,
        letters: &[&'static str],
    ) -> fmt::Result {
        let out = &mut self.elements;
        let cell = matrix.cell();
        write!(out, r#"<g transform="{}">"#, transform(first, cell))?;
        for (index, &text) in letters.iter().enumerate() {
            if text != " " {
                self.glyphs.insert((matrix, text));
                let id = glyph_id(matrix, text);
                let x = short(index as f64 * cell.x);
                write!(out, r##"<use xlink:href="#{id}" x="{x}"/>"##)?;
            }
        }
        let size = rounded(cell.x / TYPEWRITER_ADVANCE, 2);
        let text = escaped(letters);
        writeln!(
            out,
            r#"<text font-size="{size}" fill-opacity="0">{text}</text></g>"#
        )
    }
}

/// The start of a page that is `top` millimetres down.
fn page_start(frame: Frame, top: f64) -> String {
    let area = frame.area;
    let [x, y, width, height] = [area.left, area.top, area.width, area.height].map(short);
    let size = frame.size();
    let [top, across, down] = [top, size.x, size.y].map(|length| rounded(length, 2));
    format!(
        "<svg y=\"{top}\" width=\"{across}\" height=\"{down}\" viewBox=\"{x} {y} {width} {height}\">\n\
         <rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
    )
}

/// The size of the pages so far, with one more.
fn grown(size: Point, frame: Frame) -> Point {
    let page = frame.size();
    Point::new(size.x.max(page.x), size.y + page.y)
}

impl Encoder for Svg {
    fn add(&mut self, shape: &Shape) {
        self.open.add(shape);
    }

    fn close_page(&mut self, frame: Frame) {
        self.closed += &page_start(frame, self.size.y);
        self.closed += &std::mem::take(&mut self.open.elements);
        self.closed += "</svg>\n";
        self.size = grown(self.size, frame) + Point::new(0.0, PAGE_GAP);
    }

    fn held(&self) -> usize {
        self.closed.len() + self.open.elements.len()
    }

    fn file(&self, last: Option<&Shape>, frame: Option<Frame>) -> Vec<u8> {
        let mut tail = Content::default();
        if let Some(shape) = last {
            tail.add(shape);
        }
        let size = frame.map_or(self.size, |frame| grown(self.size, frame));
        let [width, height] = [size.x, size.y].map(|length| rounded(length, 2));
        let mut file = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
             <svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}mm\" height=\"{height}mm\" viewBox=\"0 0 {width} {height}\" \
             xml:space=\"preserve\" font-family=\"{FONTS}\" \
             stroke-linecap=\"round\" stroke-linejoin=\"round\">\n"
        );
        let mut glyphs = self.open.glyphs.union(&tail.glyphs).peekable();
        if glyphs.peek().is_some() {
            file += "<defs>\n";
            for &(matrix, text) in glyphs {
                let id = glyph_id(matrix, text);
                let dots = outline(&matrix.dots(text));
                file += &format!("<path id=\"{id}\" d=\"{dots}\"/>\n");
            }
            file += "</defs>\n";
        }
        file += &self.closed;
        if let Some(frame) = frame {
            file += &page_start(frame, self.size.y);
            file += &self.open.elements;
            file += &tail.elements;
            file += "</svg>\n";
        }
        file += "</svg>\n";
        file.into_bytes()
    }
}
