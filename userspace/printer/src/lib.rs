//! The languages of HP's loop printers, with no I/O. `docs/printers.md` is the manual.
//!
//! Each printer takes bytes one at a time, and adds to a [`Printout`] in two forms: as text, and as
//! the [steps](oldwire_drawing::Step) that draw its dots.
//!
//! ```
//! use oldwire_printer::{Printout, Thermal};
//!
//! let mut printer = Thermal::default();
//! let mut out = Printout::default();
//! for &byte in b"\x1B|\x7E+\r\n" {
//!     printer.take(byte, &mut out);
//! }
//! assert_eq!(out.text, "Σ+\n");
//! assert_eq!(out.steps.len(), 3, "a strip of paper, and two letters");
//! ```

mod escape;
mod plain;
mod thermal;
mod thinkjet;

use oldwire_drawing::Step;

pub use plain::Plain;
pub use thermal::Thermal;
pub use thinkjet::ThinkJet;

/// Stands in text for a character's width of graphics.
const GRAPHICS: &str = "▒";

/// What has been printed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Printout {
    /// As lines of text, with no control codes but LF, tab and form feed.
    pub text: String,
    /// As marks on paper. A [`Plain`] printer makes none.
    pub steps: Vec<Step>,
}
