//! The pages of one file.

use crate::pdf::Pdf;
use crate::shape::Shape;
use crate::svg::Svg;
use crate::{Format, Frame, Point, Step};

/// After this many bytes, the next page or strip starts another file.
const USUAL_LEN: usize = 2 << 20;
/// In millimetres. Renderers fail at 32,767 pixels, which is 8.6 m of SVG.
const MAX_SVG_LENGTH: f64 = 5000.0;
/// In millimetres: a roll is cut into PDF pages that can be printed on A4 or Letter.
const PDF_ROLL_LENGTH: f64 = 260.0;
/// In millimetres: the blank paper at each end of a piece of a roll.
const ROLL_MARGIN: f64 = 4.0;

/// One format's way of writing pages. What has been added is held in its written form.
pub(crate) trait Encoder: Send + Sync {
    /// Adds to the open page.
    fn add(&mut self, shape: &Shape);
    /// Closes the open page, which has these edges.
    fn close_page(&mut self, frame: Frame);
    /// The bytes that are held.
    fn held(&self) -> usize;
    /// The file, as it would be with `last` added and the open page closed.
    fn file(&self, last: Option<&Shape>, frame: Option<Frame>) -> Vec<u8>;
}

/// The page that is being drawn on.
#[derive(Clone, Copy)]
struct Page {
    frame: Frame,
    /// On a roll, where the last strip starts.
    strip: Option<f64>,
}

impl Page {
    fn edges(self) -> Frame {
        let mut frame = self.frame;
        if self.strip.is_some() {
            let margin = ROLL_MARGIN / frame.unit;
            frame.area.top -= margin;
            frame.area.height += 2.0 * margin;
        }
        frame
    }
}

/// A file that is being drawn.
pub struct Document {
    format: Format,
    encoder: Box<dyn Encoder>,
    page: Option<Page>,
    /// The shape that the next mark may join.
    last: Option<Shape>,
    /// The step that loaded the present paper, perhaps in the file before.
    loaded: Option<Step>,
    /// The height of the closed pages, in millimetres.
    length: f64,
}

impl Document {
    /// A file [`ends_before`](Self::ends_before) any step once it holds this many bytes.
    pub const MAX_LEN: usize = 32 << 20;

    /// A file with no pages yet.
    pub fn new(format: Format) -> Self {
        let encoder: Box<dyn Encoder> = match format {
            Format::Svg => Box::new(Svg::default()),
            Format::Pdf => Box::new(Pdf::new()),
        };
        Self {
            format,
            encoder,
            page: None,
            last: None,
            loaded: None,
            length: 0.0,
        }
    }

    /// An empty file, in which marks that were meant for this one's last page get a page like it.
    pub fn successor(&self) -> Self {
        Self {
            loaded: self.loaded,
            ..Self::new(self.format)
        }
    }

    /// Whether it has no page, and so is not yet a file that readers would open.
    pub fn is_empty(&self) -> bool {
        self.page.is_none()
    }

    /// Roughly the size of the file in bytes, which is also the memory that it takes.
    pub fn len(&self) -> usize {
        self.encoder.held()
    }

    /// Whether `step` belongs in the [`successor`](Self::successor).
    pub fn ends_before(&self, step: &Step) -> bool {
        let Some(page) = self.page else {
            return false;
        };
        match step {
            Step::Sheet(_) => true,
            Step::Page(frame) | Step::Strip(frame) => {
                let length = self.length + page.frame.size().y + frame.size().y;
                self.len() >= USUAL_LEN || (self.format == Format::Svg && length > MAX_SVG_LENGTH)
            }
            _ => self.len() >= Self::MAX_LEN,
        }
    }

    /// Takes the next step. A mark is dropped if no paper has ever been loaded.
    pub fn add(&mut self, step: Step) {
        match step {
            Step::Sheet(frame) | Step::Page(frame) => {
                self.loaded = Some(step);
                self.turn_to(Page { frame, strip: None });
            }
            Step::Strip(frame) => {
                self.loaded = Some(step);
                self.unroll(frame);
            }
            Step::Resize(frame) => {
                self.loaded = Some(Step::Page(frame));
                if let Some(page) = &mut self.page {
                    page.frame = frame;
                }
            }
            _ => self.mark(step),
        }
    }

    /// The whole file, as it is so far.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.encoder
            .file(self.last.as_ref(), self.page.map(Page::edges))
    }

    fn turn_to(&mut self, next: Page) {
        self.end_shape();
        if let Some(page) = self.page.replace(next) {
            self.encoder.close_page(page.edges());
            self.length += page.edges().size().y;
        }
    }

    fn unroll(&mut self, frame: Frame) {
        let has_room = |page: &Page| {
            let length = page.frame.size().y + frame.size().y;
            page.strip.is_some() && (self.format == Format::Svg || length <= PDF_ROLL_LENGTH)
        };
        match self.page.filter(has_room) {
            Some(mut page) => {
                page.strip = Some(page.frame.area.height);
                page.frame.area.height += frame.area.height;
                self.page = Some(page);
            }
            None => self.turn_to(Page {
                frame,
                strip: Some(0.0),
            }),
        }
    }

    fn mark(&mut self, mut step: Step) {
        if let (None, Some(load)) = (self.page, self.loaded) {
            self.add(load);
        }
        let Some(page) = self.page else {
            return;
        };
        let down = Point::new(0.0, page.strip.unwrap_or(0.0));
        match &mut step {
            Step::Line(line) => {
                line.from = line.from + down;
                line.to = line.to + down;
            }
            Step::Letter(letter) => letter.at = letter.at + down,
            Step::Block(block) => block.top += down.y,
            _ => {}
        }
        if !self.last.as_mut().is_some_and(|last| last.join(step)) {
            self.end_shape();
            self.last = Shape::start(step);
        }
    }

    fn end_shape(&mut self) {
        if let Some(shape) = self.last.take() {
            self.encoder.add(&shape);
        }
    }
}
