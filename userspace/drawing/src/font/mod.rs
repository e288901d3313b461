//! Typefaces. The dots come from X11's public-domain fixed fonts, by way of `embedded-graphics`.

mod extra;

use embedded_graphics::geometry::{OriginDimensions, Point as Pixel};
use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::{MonoFont, ascii, iso_8859_1, iso_8859_15};
use embedded_graphics::pixelcolor::BinaryColor;

use crate::{Point, Rect};

/// The width of a character of Courier and its like, for each unit of font size.
pub(crate) const TYPEWRITER_ADVANCE: f64 = 0.6;

const PRINTABLE: &str = " !\"#$%&'()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_`\
                         abcdefghijklmnopqrstuvwxyz{|}~";
/// Two letters for each of Unicode's pictures of control codes, from `␀` on.
const CONTROL_NAMES: &str = "NUSHSXEXETEQAKBLBSHTLFVTFFCRSOSIDLD1D2D3D4NKSYEBCNEMSBECFSGSRSUSSPDT";

/// A printable ASCII code as the text of a [`Letter`](crate::Letter).
pub fn ascii(code: u8) -> Option<&'static str> {
    let index = usize::from(code.checked_sub(b' ')?);
    PRINTABLE.get(index..=index)
}

/// A typeface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Face {
    /// The reader's own font of even width.
    Typewriter,
    /// Five dots by seven, in a cell of seven.
    Thermal,
    /// A cell of eight dots, whose capitals are nine high.
    Inkjet,
    /// The same, heavier.
    InkjetBold,
}

/// A typeface that is made of dots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Matrix {
    Thermal,
    Inkjet,
    InkjetBold,
}

/// A character's rows from the top, with the leftmost dot in bit 7.
type Rows = Vec<u8>;

impl Matrix {
    /// What a typewriter font lacks is taken from the thermal one.
    pub fn of(face: Face) -> Self {
        match face {
            Face::Typewriter | Face::Thermal => Self::Thermal,
            Face::Inkjet => Self::Inkjet,
            Face::InkjetBold => Self::InkjetBold,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Thermal => "t",
            Self::Inkjet => "j",
            Self::InkjetBold => "b",
        }
    }

    /// The advance and the height of a capital, in dots.
    pub fn cell(self) -> Point {
        match self {
            Self::Thermal => Point::new(7.0, 7.0),
            _ => Point::new(8.0, 9.0),
        }
    }

    /// The runs of dots in a character, from the start of its cell on the baseline.
    pub fn dots(self, text: &str) -> Vec<Rect> {
        let (rows, above_baseline) = match self {
            Self::Thermal => (thermal(text), 7.0),
            _ => (inkjet(text, self == Self::InkjetBold), 11.0),
        };
        let rows = rows.unwrap_or_else(|| vec![0x7C; above_baseline as usize]);
        let mut runs = Vec::new();
        for (y, row) in rows.into_iter().enumerate() {
            let top = y as f64 - above_baseline;
            let dots = (0..8).map(|x| row << x & 0x80 != 0);
            runs.extend(Rect::runs(dots, Point::new(0.0, top), Point::new(1.0, 1.0)));
        }
        runs
    }
}

/// A character of `font`, if it has it.
fn rows_of(font: &MonoFont<'_>, character: char) -> Option<Rows> {
    let index = font.glyph_mapping.index(character);
    if character != '?' && index == font.glyph_mapping.index('?') {
        return None;
    }
    let size = font.character_size;
    let across = font.image.size().width / size.width;
    let left = index as u32 % across * size.width;
    let top = index as u32 / across * size.height;
    let is_inked = |x: u32, y: u32| {
        let pixel = Pixel::new((left + x) as i32, (top + y) as i32);
        font.image.pixel(pixel) == Some(BinaryColor::On)
    };
    let row = |y| (0..size.width).fold(0, |row, x| row | u8::from(is_inked(x, y)) << (7 - x));
    Some((0..size.height).map(row).collect())
}

/// The 6 by 10 font has five dots by seven, but for its tails and accents.
fn thermal(text: &str) -> Option<Rows> {
    let rows = extra::rows(text).or_else(|| {
        let rows = rows_of(&iso_8859_1::FONT_6X10, text.parse().ok()?)?;
        Some(rows[1..8].to_vec())
    })?;
    Some(rows.into_iter().map(|row| row >> 1).collect())
}

fn inkjet(text: &str, bold: bool) -> Option<Rows> {
    let character = match text.parse().ok()? {
        'ˋ' => '`',
        'ˆ' => '^',
        '˜' => '~',
        '₤' => '£',
        '—' => '-',
        'ƒ' => 'f',
        control @ '␀'..='␡' => return control_picture(control),
        other => other,
    };
    let fonts = match bold {
        true => [&iso_8859_1::FONT_8X13_BOLD, &iso_8859_15::FONT_8X13_BOLD],
        false => [&iso_8859_1::FONT_8X13, &iso_8859_15::FONT_8X13],
    };
    fonts.into_iter().find_map(|font| rows_of(font, character))
}

/// Two small letters, the second below and to the right of the first.
fn control_picture(control: char) -> Option<Rows> {
    let index = control as usize - '␀' as usize;
    let mut name = CONTROL_NAMES.chars().skip(2 * index);
    let mut rows = vec![0];
    rows.extend(rows_of(&ascii::FONT_4X6, name.next()?)?);
    let second = rows_of(&ascii::FONT_4X6, name.next()?)?;
    rows.extend(second.into_iter().map(|row| row >> 4));
    Some(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_thermal_character_loses_a_tail() {
        for text in (b' '..=b'~').filter_map(ascii) {
            let rows = rows_of(&iso_8859_1::FONT_6X10, text.parse().unwrap()).unwrap();
            let fits = rows[0] | rows[8] | rows[9] == 0;
            assert!(fits || extra::rows(text).is_some(), "{text}");
        }
    }
}
