//! Shapes as a page's operators.

use pdf_writer::{Content, Str};

use super::fonts::{Font, Fonts};
use crate::shape::{Node, Shape, rounded, text_matrix, underline};
use crate::{Color, Letter, Line, Rect};

/// The operators, with the line end that parts them from the next.
pub(super) fn finish(content: Content) -> Vec<u8> {
    let mut operators = content.finish().into_vec();
    operators.push(b'\n');
    operators
}

pub(super) fn of(shape: &Shape, fonts: &mut Fonts) -> Vec<u8> {
    let mut content = Content::new();
    match shape {
        Shape::Path { first, nodes } => path(&mut content, first, nodes),
        Shape::Text { first, letters } => text(&mut content, first, letters, fonts),
        Shape::Blocks(blocks) => {
            content.set_fill_gray(0.0);
            fill(&mut content, blocks);
        }
    }
    finish(content)
}

pub(super) fn fill(content: &mut Content, blocks: &[Rect]) {
    for block in blocks {
        let sides = [block.left, block.top, block.width, block.height];
        let [x, y, width, height] = sides.map(|side| rounded(side, 1));
        content.rect(x, y, width, height);
    }
    if !blocks.is_empty() {
        content.fill_nonzero();
    }
}

fn parts(color: Color) -> [f32; 3] {
    color.0.map(|part| rounded(f64::from(part) / 255.0, 3))
}

fn path(content: &mut Content, first: &Line, nodes: &[Node]) {
    let [red, green, blue] = parts(first.color);
    let lengths = first.dash.into_iter().flat_map(|dash| dash.lengths());
    let phase = first.dash.map_or(0.0, |dash| dash.phase);
    content
        .set_stroke_rgb(red, green, blue)
        .set_line_width(rounded(first.width, 1))
        .set_dash_pattern(lengths.map(|part| rounded(part, 1)), rounded(phase, 1));
    for node in nodes {
        let x = rounded(node.at.x, 1);
        let y = rounded(node.at.y, 1);
        if node.drawn {
            content.line_to(x, y);
        } else {
            content.move_to(x, y);
        }
    }
    content.stroke();
}

fn text(content: &mut Content, first: &Letter, letters: &[&'static str], fonts: &mut Fonts) {
    let coded = letters.iter().map(|text| fonts.code(first.face, text));
    let coded: Vec<(Font, u8)> = coded.collect();
    let [red, green, blue] = parts(first.color);
    content.set_fill_rgb(red, green, blue).begin_text();
    let mut start = *first;
    for run in coded.chunk_by(|one, next| one.0 == next.0) {
        let font = run[0].0;
        let codes: Vec<u8> = run.iter().map(|&(_, code)| code).collect();
        let matrix = text_matrix(&start, font.cell());
        content
            .set_font(font.name(), 1.0)
            .set_text_matrix(matrix.map(|number| rounded(number, 3)))
            .show(Str(&codes));
        start.at = start.at + start.advance * run.len() as f64;
    }
    content.end_text();
    if let Some(rule) = underline(first, letters.len()) {
        content.set_fill_gray(0.0);
        fill(content, &[rule]);
    }
}
