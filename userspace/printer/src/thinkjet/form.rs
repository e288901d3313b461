//! The ThinkJet's paper, and how far down it the head is. Lengths are in 1/192 inch.

use oldwire_drawing::{Frame, MM_PER_INCH, Paper, Rect, Step};

pub(super) const INCH: u32 = 192;
/// The height of a dot.
pub(super) const ROW: u32 = 2;
/// The width that the head covers.
pub(super) const WIDTH: u32 = 1280;
/// A page is at least one line long.
const LEAST_LENGTH: u32 = INCH / 6;

#[derive(Debug)]
pub(super) struct Form {
    sheet: Frame,
    page_length: u32,
    text_length: u32,
    pub skips_perforation: bool,
    /// From the top of the text.
    y: u32,
    /// The bottom edge of the page, once that has ink on it. A page that never gets any is left out.
    bottom: Option<f64>,
}

impl Form {
    pub fn new(paper: Paper) -> Self {
        let mut form = Self {
            sheet: paper.upright(MM_PER_INCH / f64::from(INCH)),
            page_length: 0,
            text_length: 0,
            skips_perforation: true,
            y: 0,
            bottom: None,
        };
        form.reset();
        form
    }

    pub fn reset(&mut self) {
        self.set_page_length(0);
        self.skips_perforation = true;
    }

    /// With 0, the paper's own length. The text length goes back to the usual one.
    pub fn set_page_length(&mut self, length: u32) {
        self.page_length = match length {
            0 => self.sheet.area.height.round() as u32,
            _ => length.max(LEAST_LENGTH),
        };
        self.set_text_length(0);
    }

    /// With 0, the whole lines that leave an inch of the page.
    pub fn set_text_length(&mut self, length: u32) {
        let usual = self.page_length.saturating_sub(INCH) / LEAST_LENGTH * LEAST_LENGTH;
        self.text_length = match (length, usual) {
            (0, 0) => self.page_length,
            (0, _) => usual,
            _ => length.clamp(LEAST_LENGTH, self.page_length),
        };
    }

    fn usable_length(&self) -> u32 {
        match self.skips_perforation {
            true => self.text_length,
            false => self.page_length,
        }
    }

    pub fn has_ink(&self) -> bool {
        self.bottom.is_some()
    }

    pub fn advance(&mut self, distance: u32) {
        self.y += distance;
        if self.y >= self.usable_length() {
            self.turn_page();
        }
    }

    pub fn turn_page(&mut self) {
        self.y = 0;
        self.bottom = None;
    }

    /// Gives the top of a mark of this height, on a page that has room for all of it.
    pub fn make_room(&mut self, height: u32, steps: &mut Vec<Step>) -> u32 {
        let area = self.page();
        if f64::from(self.y + height) > self.bottom.unwrap_or(area.bottom()) {
            self.turn_page();
        }
        if self.bottom.is_none() {
            self.bottom = Some(area.bottom());
            steps.push(Step::Page(Frame { area, ..self.sheet }));
        }
        self.y
    }

    /// A page, with the text in its middle.
    fn page(&self) -> Rect {
        let width = self.sheet.area.width;
        let left = (f64::from(WIDTH) - width) / 2.0;
        let top = -f64::from((self.page_length - self.usable_length()) / 2);
        Rect::new(left, top, width, self.page_length.into())
    }
}
