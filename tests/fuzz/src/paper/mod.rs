//! The plotter's and the printers' languages, and the files that they are drawn in.

pub(crate) mod hpgl;
pub(crate) mod printers;

use oldwire_drawing::{Document, Format, Point, Step};

/// More steps than this only spend time.
const MAX_STEPS: usize = 3000;
/// No place or size on any paper is larger, in its own units.
const MAX_COORDINATE: f64 = 1e9;

/// Checks that every number in `steps` is one that a reader can take, and draws them in both formats.
fn draw(steps: &[Step]) {
    for step in steps {
        let points = match *step {
            Step::Line(line) => vec![line.from, line.to],
            Step::Letter(letter) => vec![letter.at, letter.advance, letter.up],
            Step::Block(block) => vec![Point::new(block.left, block.bottom())],
            _ => Vec::new(),
        };
        let is_sound = |point: &Point| point.length() < MAX_COORDINATE;
        assert!(points.iter().all(is_sound), "{step:?}");
    }
    for format in [Format::Svg, Format::Pdf] {
        let mut document = Document::new(format);
        for &step in steps.iter().take(MAX_STEPS) {
            if document.ends_before(&step) {
                document = document.successor();
            }
            document.add(step);
        }
        assert_eq!(document.is_empty(), steps.is_empty());
        let file = document.to_bytes();
        if format == Format::Svg {
            assert_is_text(&String::from_utf8(file).expect("SVG is UTF-8"), "\n");
        }
    }
}

fn assert_is_text(text: &str, allowed: &str) {
    assert!(text.chars().all(|c| !c.is_control() || allowed.contains(c)));
}
