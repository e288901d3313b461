//! The ThinkJet's paper as text.

use oldwire_drawing::Rect;

use crate::GRAPHICS;

/// The width of a normal character in the head's units, and the rows of dots in a line.
const CELL_WIDTH: f64 = 16.0;
const CELL_ROWS: u8 = 16;
/// The head cannot fit more on a line, but backspaces in mixed widths could make it seem to.
const MAX_COLUMNS: usize = 255;

#[derive(Debug, Default)]
pub(super) struct Transcript {
    cells: Vec<&'static str>,
    column: usize,
    /// The cells that rows of graphics have inked, and how many rows those are.
    graphics: Vec<&'static str>,
    rows: u8,
}

fn cell<'a>(cells: &'a mut Vec<&'static str>, column: usize) -> &'a mut &'static str {
    cells.resize(cells.len().max(column + 1), " ");
    &mut cells[column]
}

fn write_line(cells: &mut Vec<&'static str>, out: &mut String) {
    *out += std::mem::take(cells).concat().trim_end();
    out.push('\n');
}

impl Transcript {
    pub fn has_text(&self) -> bool {
        !self.cells.is_empty()
    }

    /// Of characters that are struck over one another the last stands, unless it only underlines.
    pub fn put(&mut self, text: &'static str, out: &mut String) {
        self.end_graphics(out);
        let cell = cell(&mut self.cells, self.column);
        if *cell == " " || !matches!(text, " " | "_") {
            *cell = text;
        }
        self.column = (self.column + 1).min(MAX_COLUMNS);
    }

    pub fn backspace(&mut self) {
        self.column = self.column.saturating_sub(1);
    }

    pub fn carriage_return(&mut self) {
        self.column = 0;
    }

    pub fn end_line(&mut self, out: &mut String) {
        self.end_graphics(out);
        write_line(&mut self.cells, out);
    }

    pub fn end_page(&mut self, out: &mut String) {
        self.end_graphics(out);
        if self.has_text() {
            self.end_line(out);
        }
        out.push('\x0C');
    }

    pub fn add_row(&mut self, runs: &[Rect], out: &mut String) {
        if self.has_text() {
            self.end_line(out);
        }
        for run in runs {
            let first = (run.left / CELL_WIDTH) as usize;
            let end = ((run.left + run.width) / CELL_WIDTH).ceil() as usize;
            (first..end).for_each(|column| *cell(&mut self.graphics, column) = GRAPHICS);
        }
        self.rows += 1;
        if self.rows == CELL_ROWS {
            self.end_graphics(out);
        }
    }

    pub fn end_graphics(&mut self, out: &mut String) {
        if std::mem::take(&mut self.rows) > 0 {
            write_line(&mut self.graphics, out);
        }
    }
}
