//! The printers' languages. `pil/tests/pil/printers.rs` has more, through the loop.

mod plain;
mod thermal;
mod thinkjet;

use oldwire_drawing::{Letter, Rect, Step};
use oldwire_printer::Printout;

fn blocks(out: &Printout) -> Vec<Rect> {
    let block = |step: &Step| match *step {
        Step::Block(block) => Some(block),
        _ => None,
    };
    out.steps.iter().filter_map(block).collect()
}

fn letters(out: &Printout) -> Vec<Letter> {
    let letter = |step: &Step| match *step {
        Step::Letter(letter) if letter.text != " " => Some(letter),
        _ => None,
    };
    out.steps.iter().filter_map(letter).collect()
}

/// The graphics, as rows of `#` from the first that has ink, in dots of the given size.
fn dots(out: &Printout, width: f64, height: f64) -> Vec<String> {
    let blocks = blocks(out);
    let mut rows: Vec<String> = Vec::new();
    for block in &blocks {
        let y = ((block.top - blocks[0].top) / height) as usize;
        rows.resize(rows.len().max(y + 1), String::new());
        let gap = (block.left / width) as usize - rows[y].len();
        rows[y] += &(" ".repeat(gap) + &"#".repeat((block.width / width) as usize));
    }
    rows
}
