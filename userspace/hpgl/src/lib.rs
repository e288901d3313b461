//! HP-GL, the language of HP's pen plotters, with no I/O. `docs/plotter.md` is the manual.
//!
//! A [`Plotter`] is an HP 7470A. It takes bytes one at a time, and gives the
//! [steps](oldwire_drawing::Step) that draw them, its answers and its status. [`render`] makes
//! sheets of a whole file, and knows some instructions of later plotters too.
//!
//! ```
//! use oldwire_hpgl::{Options, Plotter};
//!
//! let mut plotter = Plotter::new(Options::default());
//! for &byte in b"SP1;PA1000,1000;PD2000,1500;OA;" {
//!     plotter.take(byte);
//! }
//! assert_eq!(plotter.answers(), b"2000,1500,1\r\n");
//! assert_eq!(plotter.steps().count(), 3, "a sheet, a dot and a line");
//! ```

mod charset;
mod fault;
mod file;
mod plotter;
mod sheet;
mod syntax;
mod window;

use oldwire_drawing::Paper;

pub use fault::{Fault, Problem};
pub use file::{Error, Plot, Warning, render};
pub use plotter::Plotter;

/// How a plotter is set up.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The size of its sheets.
    pub paper: Paper,
    /// `IN` leaves the sheet in, so that plots can be drawn over one another.
    pub overlay: bool,
    /// For [`render`]: each sheet is as large as what is drawn on it.
    pub fit: bool,
}
