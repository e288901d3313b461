//! A PDF's fonts: Courier, which every reader has, and the printers' dots as Type 3 fonts.

use std::collections::BTreeMap;

use pdf_writer::types::{SystemInfo, UnicodeCmap};
use pdf_writer::{Chunk, Content, Finish, Name, Rect, Ref, Str};

use super::content;
use crate::font::{Matrix, TYPEWRITER_ADVANCE};
use crate::{Face, Point};

/// For each unit of font size. Courier's own is 0.56, and that of its usual stand-ins 0.66.
const COURIER_CAPITAL: f64 = 0.61;
/// The size of a dot, for each unit of font size.
const DOT: f64 = 0.1;
/// Every glyph lies within this many dots of its origin.
const REACH: f32 = 13.0;
/// A dot font keeps ASCII's codes, and gives these to other characters as they come.
const SPARE_CODES: [std::ops::RangeInclusive<u8>; 2] = [0x7F..=0xFF, 0x01..=0x1F];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Font {
    Courier,
    Dots(Matrix),
}

impl Font {
    pub fn name(self) -> Name<'static> {
        match self {
            Self::Courier => Name(b"Courier"),
            Self::Dots(matrix) => Name(matrix.name().as_bytes()),
        }
    }

    /// The advance and the height of a capital, at size 1.
    pub fn cell(self) -> Point {
        match self {
            Self::Courier => Point::new(TYPEWRITER_ADVANCE, COURIER_CAPITAL),
            Self::Dots(matrix) => matrix.cell() * DOT,
        }
    }
}

/// The characters that a file has used, with their codes.
#[derive(Clone, Default)]
pub(super) struct Fonts {
    courier: bool,
    dots: BTreeMap<Matrix, BTreeMap<&'static str, u8>>,
}

/// The code in WinAnsiEncoding, which is Latin-1 with a few more.
fn courier_code(text: &str) -> Option<u8> {
    match text.parse().ok()? {
        character @ (' '..='~' | '¡'..='ÿ') => Some(character as u8),
        'ˆ' => Some(0x88),
        '˜' => Some(0x98),
        _ => None,
    }
}

impl Fonts {
    pub fn code(&mut self, face: Face, text: &'static str) -> (Font, u8) {
        if let (Face::Typewriter, Some(code)) = (face, courier_code(text)) {
            self.courier = true;
            return (Font::Courier, code);
        }
        let matrix = Matrix::of(face);
        let codes = self.dots.entry(matrix).or_default();
        let code = match (codes.get(text), text.as_bytes()) {
            (Some(&code), _) | (None, &[code @ b' '..=b'~']) => Some(code),
            _ => {
                let mut spare = SPARE_CODES.into_iter().flatten();
                spare.find(|spare| !codes.values().any(|code| code == spare))
            }
        };
        // No printer has more characters than there are codes.
        let (text, code) = code.map_or(("?", b'?'), |code| (text, code));
        codes.insert(text, code);
        (Font::Dots(matrix), code)
    }

    /// Writes each font that has been used, and gives its name and object.
    pub fn write(&self, objects: &mut Chunk, next: &mut Ref) -> Vec<(Name<'static>, Ref)> {
        let mut written = Vec::new();
        if self.courier {
            let id = next.bump();
            objects
                .type1_font(id)
                .base_font(Font::Courier.name())
                .encoding_predefined(Name(b"WinAnsiEncoding"));
            written.push((Font::Courier.name(), id));
        }
        for (&matrix, codes) in &self.dots {
            let id = write_dots(matrix, codes, objects, next);
            written.push((Font::Dots(matrix).name(), id));
        }
        written
    }
}

/// A glyph's procedure. A font has y upwards.
fn glyph(matrix: Matrix, text: &str) -> Vec<u8> {
    let mut dots = matrix.dots(text);
    dots.iter_mut().for_each(|run| run.top = -run.bottom());
    let width = matrix.cell().x as f32;
    let mut procedure = Content::new();
    procedure.start_shape_glyph(width, 0.0, -REACH, REACH, REACH);
    content::fill(&mut procedure, &dots);
    content::finish(procedure)
}

fn write_dots(
    matrix: Matrix,
    codes: &BTreeMap<&'static str, u8>,
    objects: &mut Chunk,
    next: &mut Ref,
) -> Ref {
    let info = SystemInfo {
        registry: Str(b"Adobe"),
        ordering: Str(b"UCS"),
        supplement: 0,
    };
    let mut unicode = UnicodeCmap::<u8>::new(Name(b"Custom"), info);
    let mut glyphs = Vec::new();
    for (text, &code) in codes {
        let id = next.bump();
        objects.stream(id, &glyph(matrix, text));
        unicode.pair_with_multiple(code, text.chars());
        glyphs.push((code, format!("g{code}"), id));
    }
    let unicode_id = next.bump();
    objects.cmap(unicode_id, &unicode.finish());

    let id = next.bump();
    let mut font = objects.type3_font(id);
    font.bbox(Rect::new(0.0, -REACH, REACH, REACH))
        .matrix([DOT as f32, 0.0, 0.0, DOT as f32, 0.0, 0.0])
        .first_char(0)
        .last_char(u8::MAX)
        .widths([matrix.cell().x as f32; 256])
        .to_unicode(unicode_id);
    let procedures = glyphs
        .iter()
        .map(|(_, name, id)| (Name(name.as_bytes()), *id));
    font.char_procs().pairs(procedures);
    let mut encoding = font.encoding_custom();
    let mut differences = encoding.differences();
    for (code, name, _) in &glyphs {
        differences.consecutive(*code, [Name(name.as_bytes())]);
    }
    differences.finish();
    id
}
