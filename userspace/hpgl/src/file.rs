//! A whole file of HP-GL, as sheets.

use std::collections::BTreeMap;
use std::fmt;

use oldwire_drawing::{Document, Format, Step};

use crate::plotter::Dialect;
use crate::{Fault, Options, Plotter};

const MAX_SHEETS: usize = 1000;
/// Strokes and letters, whether or not they are seen. A pen plotter would take days over them.
const MAX_EFFORT: u64 = 3_000_000;
/// For all the sheets together.
const MAX_LEN: usize = Document::MAX_LEN;

/// What a file draws.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plot {
    /// A file for each sheet. There is at least one.
    pub sheets: Vec<Vec<u8>>,
    /// The reasons why the picture may not be what was meant.
    pub warnings: Vec<Warning>,
}

/// Something in a file that could not be drawn as it says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warning {
    /// An instruction had an error.
    Fault {
        /// Which, and what.
        fault: Fault,
        /// The offset of the byte at which it was first found.
        first: usize,
        /// How often.
        count: usize,
    },
    /// Some of the drawing is beyond the edge of the sheet.
    OffSheet,
    /// Something was drawn after the pen was put away.
    NoPen,
    /// The file ends in a label.
    OpenLabel,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fault {
                fault,
                first,
                count: 1,
            } => write!(f, "{fault}, at byte {first}"),
            Self::Fault {
                fault,
                first,
                count,
            } => {
                write!(f, "{fault}, {count} times from byte {first} on")
            }
            Self::OffSheet => f.write_str("some of the drawing is off the sheet"),
            Self::NoPen => f.write_str("something was drawn with no pen, after SP0"),
            Self::OpenLabel => {
                f.write_str("the last label has no terminator, so the file may have been cut short")
            }
        }
    }
}

/// Why a file gives no sheets.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No ink reached the sheet. The warnings may say why.
    #[error("it draws nothing; check that it is HP-GL")]
    Blank(Vec<Warning>),
    /// It has too many sheets.
    #[error("it has more than {MAX_SHEETS} sheets; split it")]
    TooManySheets,
    /// It draws more than any real plot does.
    #[error(
        "it has more than {MAX_EFFORT} strokes, or its sheets come to more than {} MiB; split it",
        MAX_LEN >> 20
    )]
    TooLarge,
}

struct Sheets {
    done: Vec<Vec<u8>>,
    done_len: usize,
    open: Document,
}

impl Sheets {
    fn take_from(&mut self, plotter: &mut Plotter) -> Result<(), Error> {
        if plotter.effort > MAX_EFFORT {
            return Err(Error::TooLarge);
        }
        for step in plotter.steps() {
            if matches!(step, Step::Sheet(_)) {
                self.close()?;
            }
            self.open.add(step);
            if self.done_len + self.open.len() >= MAX_LEN {
                return Err(Error::TooLarge);
            }
        }
        Ok(())
    }

    fn close(&mut self) -> Result<(), Error> {
        if self.open.is_empty() {
            return Ok(());
        }
        if self.done.len() == MAX_SHEETS {
            return Err(Error::TooManySheets);
        }
        let file = self.open.to_bytes();
        self.done_len += file.len();
        self.done.push(file);
        self.open = self.open.successor();
        Ok(())
    }
}

/// Draws `hpgl`. As on a plotter, an instruction that has an error is passed over.
pub fn render(hpgl: &[u8], options: Options, format: Format) -> Result<Plot, Error> {
    let mut plotter = Plotter::speaking(Dialect::File, options);
    let mut sheets = Sheets {
        done: Vec::new(),
        done_len: 0,
        open: Document::new(format),
    };
    // Each kind of fault, with its first place and its count.
    let mut faults: BTreeMap<Fault, (usize, usize)> = BTreeMap::new();
    let mut note = |fault: Option<Fault>, offset: usize| {
        if let Some(fault) = fault {
            faults.entry(fault).or_insert((offset, 0)).1 += 1;
        }
    };
    for (offset, &byte) in hpgl.iter().enumerate() {
        note(plotter.take(byte), offset);
        sheets.take_from(&mut plotter)?;
    }
    let open_label = plotter.in_label();
    note(plotter.finish(), hpgl.len());
    plotter.new_sheet();
    sheets.take_from(&mut plotter)?;
    sheets.close()?;

    let others = [
        (plotter.off_sheet, Warning::OffSheet),
        (plotter.without_pen, Warning::NoPen),
        (open_label, Warning::OpenLabel),
    ];
    let others = others
        .into_iter()
        .filter_map(|(found, warning)| found.then_some(warning));
    let mut faults: Vec<_> = faults.into_iter().collect();
    faults.sort_by_key(|&(_, (first, _))| first);
    let faults = faults
        .into_iter()
        .map(|(fault, (first, count))| Warning::Fault {
            fault,
            first,
            count,
        });
    let warnings = others.chain(faults).collect();
    if sheets.done.is_empty() {
        return Err(Error::Blank(warnings));
    }
    let sheets = sheets.done;
    Ok(Plot { sheets, warnings })
}
