//! PDF. A page is several streams, so that each part of it is compressed only once.

mod content;
mod fonts;

use miniz_oxide::deflate::compress_to_vec_zlib;
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Chunk, Content, Filter, Finish, Name, Rect, Ref, TextStr};

use self::fonts::Fonts;
use crate::document::Encoder;
use crate::shape::{Shape, rounded};
use crate::{Frame, MM_PER_INCH};

const POINTS_PER_MM: f64 = 72.0 / MM_PER_INCH;
/// So many bytes of operators are compressed into a stream.
const STREAM_LEN: usize = 32 << 10;
const COMPRESSION: u8 = 3;

const CATALOG: Ref = Ref::new(1);
const PAGE_TREE: Ref = Ref::new(2);
const RESOURCES: Ref = Ref::new(3);
const INFO: Ref = Ref::new(4);
const FIRST_FREE: Ref = Ref::new(5);

#[derive(Clone)]
pub(crate) struct Pdf {
    objects: Chunk,
    next: Ref,
    pages: Vec<Ref>,
    /// The open page's streams, and its operators that are in none yet.
    streams: Vec<Ref>,
    operators: Vec<u8>,
    fonts: Fonts,
}

impl Pdf {
    pub fn new() -> Self {
        Self {
            objects: Chunk::new(),
            next: FIRST_FREE,
            pages: Vec::new(),
            streams: Vec::new(),
            operators: Vec::new(),
            fonts: Fonts::default(),
        }
    }

    fn compress(&mut self) {
        let packed = compress_to_vec_zlib(&std::mem::take(&mut self.operators), COMPRESSION);
        let id = self.next.bump();
        self.objects.stream(id, &packed).filter(Filter::FlateDecode);
        self.streams.push(id);
    }

    fn plain_stream(&mut self, operators: &[u8]) -> Ref {
        let id = self.next.bump();
        self.objects.stream(id, operators);
        id
    }

    /// Makes a page of the streams. Its edges come last, since a roll's are not known sooner.
    fn add_page(&mut self, frame: Frame) {
        let scale = frame.unit * POINTS_PER_MM;
        let left = -frame.area.left * scale;
        let top = frame.area.bottom() * scale;
        let mut start = Content::new();
        start
            .transform([scale, 0.0, 0.0, -scale, left, top].map(|number| number as f32))
            .set_line_cap(LineCapStyle::RoundCap)
            .set_line_join(LineJoinStyle::RoundJoin);
        let start = self.plain_stream(&content::finish(start));
        let id = self.next.bump();
        let size = frame.size() * POINTS_PER_MM;
        self.objects
            .page(id)
            .parent(PAGE_TREE)
            .media_box(Rect::new(0.0, 0.0, rounded(size.x, 2), rounded(size.y, 2)))
            .contents_array([start].into_iter().chain(self.streams.drain(..)))
            .pair(Name(b"Resources"), RESOURCES);
        self.pages.push(id);
    }

    fn into_file(mut self) -> Vec<u8> {
        let fonts = self.fonts.write(&mut self.objects, &mut self.next);
        let mut file = pdf_writer::Pdf::with_capacity(self.objects.len() + 4096);
        file.catalog(CATALOG).pages(PAGE_TREE);
        file.document_info(INFO).producer(TextStr("Oldwire"));
        let count = self.pages.len() as i32;
        file.pages(PAGE_TREE).kids(self.pages).count(count);
        let mut resources = file.indirect(RESOURCES).dict();
        resources.insert(Name(b"Font")).dict().pairs(fonts);
        resources.finish();
        file.extend(&self.objects);
        file.finish()
    }
}

impl Encoder for Pdf {
    fn add(&mut self, shape: &Shape) {
        self.operators.extend(content::of(shape, &mut self.fonts));
        if self.operators.len() >= STREAM_LEN {
            self.compress();
        }
    }

    fn close_page(&mut self, frame: Frame) {
        self.compress();
        self.add_page(frame);
    }

    fn held(&self) -> usize {
        self.objects.len() + self.operators.len()
    }

    fn file(&self, last: Option<&Shape>, frame: Option<Frame>) -> Vec<u8> {
        let mut copy = self.clone();
        if let Some(frame) = frame {
            // The end of the open page is written again and again, so it is not compressed.
            let mut operators = std::mem::take(&mut copy.operators);
            if let Some(shape) = last {
                operators.extend(content::of(shape, &mut copy.fonts));
            }
            let end = copy.plain_stream(&operators);
            copy.streams.push(end);
            copy.add_page(frame);
        }
        copy.into_file()
    }
}
