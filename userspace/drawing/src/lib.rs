//! Marks on paper, as SVG or PDF, with no I/O.
//!
//! A plotter or a printer describes what it does as [`Step`]s: a sheet is loaded, a line is drawn,
//! a letter is printed. A [`Document`] takes them one at a time, and can give a whole file between
//! any two. It joins lines into paths and letters into text, so the file is the same however the
//! steps were batched.
//!
//! ```
//! use oldwire_drawing::{Color, Document, Format, Line, Paper, Point, Step};
//!
//! let mut document = Document::new(Format::Svg);
//! document.add(Step::Sheet(Paper::A4.upright(1.0)));
//! let line = Line::new(Point::new(10.0, 10.0), Point::new(50.0, 20.0), Color::BLACK, 0.3);
//! document.add(Step::Line(line));
//! assert!(String::from_utf8_lossy(&document.to_bytes()).contains("M10 10L50 20"));
//! ```

mod document;
mod font;
mod format;
mod geometry;
mod pdf;
mod shape;
mod step;
mod svg;

pub use document::Document;
pub use font::{Face, ascii};
pub use format::{Format, numbered};
pub use geometry::{Frame, MM_PER_INCH, Paper, Point, Rect};
pub use step::{Color, Dash, Letter, Line, Step};
