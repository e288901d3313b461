//! Pages of an HP-41's ROM: 4,096 words of ten bits.

use oldwire_charset::Charset;

use crate::{Error, characters};

const WORDS: usize = 4096;
const WORD_MASK: u16 = 0x3FF;
const PLAIN_LEN: usize = 2 * WORDS;
const PACKED_LEN: usize = WORDS / 4 * 5;

/// A `.mod` file has a header, and then for each page a header, its words, and a trailer.
const MODULE_HEADER_LEN: usize = 729;
const MODULE_PAGE_COUNT: usize = 696;
const PAGE_HEADER_LEN: usize = 36;
const PAGE_TRAILER_LEN: usize = 32;

/// How a file holds a page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Each word in two bytes, high first, as in a `.rom` file and in the 41CL's updates.
    Plain,
    /// HEPAX's: four words in five bytes, the first word and the high bit first.
    Hepax,
    /// Eramco's: the top bits of four words, and then their low bytes from the last to the first.
    Eramco,
}

/// One page. The 41CL keeps marks of its own above the ten bits, which only [`Layout::Plain`] holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Page(Vec<u16>);

/// Whether `bytes` begin as a `.mod` file does.
pub fn is_module(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MOD1\0") || bytes.starts_with(b"MOD2\0")
}

/// The pages in a `.rom` or `.mod` file. There is at least one.
pub fn pages(bytes: &[u8]) -> Result<Vec<Page>, Error> {
    if !is_module(bytes) {
        return Ok(vec![Page::read(bytes, Layout::Plain)?]);
    }
    if bytes.starts_with(b"MOD2") {
        return Err(Error::new(
            "this is a MOD2 file, whose words have more than ten bits; use its MOD1 version",
        ));
    }
    let page_len = PAGE_HEADER_LEN + PACKED_LEN + PAGE_TRAILER_LEN;
    let count = usize::from(bytes.get(MODULE_PAGE_COUNT).copied().unwrap_or_default());
    let expected = MODULE_HEADER_LEN + count * page_len;
    if bytes.len() != expected {
        return Err(Error::new(format!(
            "this module has {} bytes, where its header calls for {expected}; copy it again",
            bytes.len()
        )));
    }
    if count == 0 {
        return Err(Error::new("this module has no ROM pages"));
    }
    let page = |page: &[u8]| {
        Page::unpack(&page[PAGE_HEADER_LEN..][..PACKED_LEN], |[a, b, c, d, e]| {
            let bits = u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]);
            [0, 10, 20, 30].map(|shift| (bits >> shift) as u16)
        })
    };
    Ok(bytes[MODULE_HEADER_LEN..]
        .chunks(page_len)
        .map(page)
        .collect())
}

impl Page {
    /// The page that is all of `bytes`.
    pub fn read(bytes: &[u8], layout: Layout) -> Result<Self, Error> {
        let expected = match layout {
            Layout::Plain => PLAIN_LEN,
            Layout::Hepax | Layout::Eramco => PACKED_LEN,
        };
        if bytes.len() != expected {
            return Err(Error::new(format!(
                "this is not a ROM page: it has {} bytes, not {expected}",
                bytes.len()
            )));
        }
        Ok(match layout {
            Layout::Plain => {
                let (pairs, _) = bytes.as_chunks();
                Self(pairs.iter().copied().map(u16::from_be_bytes).collect())
            }
            Layout::Hepax => Self::unpack(bytes, |[a, b, c, d, e]| {
                let bits = u64::from_be_bytes([0, 0, 0, a, b, c, d, e]);
                [30, 20, 10, 0].map(|shift| (bits >> shift) as u16)
            }),
            Layout::Eramco => Self::unpack(bytes, |five| {
                std::array::from_fn(|word| {
                    u16::from_be_bytes([five[0] >> (2 * word), five[4 - word]])
                })
            }),
        })
    }

    fn unpack(bytes: &[u8], four_words: fn([u8; 5]) -> [u16; 4]) -> Self {
        let (groups, _) = bytes.as_chunks();
        let words = groups.iter().copied().flat_map(four_words);
        Self(words.map(|word| word & WORD_MASK).collect())
    }

    /// The page as a file holds it.
    pub fn to_bytes(&self, layout: Layout) -> Vec<u8> {
        let words = self.ten_bit_words();
        let (groups, _) = words.as_chunks::<4>();
        let hepax = |words: &[u16; 4]| {
            let bits = (words.iter()).fold(0, |bits, &word| bits << 10 | u64::from(word));
            let [_, _, _, five @ ..] = bits.to_be_bytes();
            five
        };
        let eramco = |words: &[u16; 4]| {
            let tops = (words.iter().rev()).fold(0, |tops, word| tops << 2 | word >> 8);
            [tops, words[3], words[2], words[1], words[0]].map(|low| low as u8)
        };
        match layout {
            Layout::Plain => self.0.iter().flat_map(|word| word.to_be_bytes()).collect(),
            Layout::Hepax => groups.iter().flat_map(hepax).collect(),
            Layout::Eramco => groups.iter().flat_map(eramco).collect(),
        }
    }

    fn ten_bit_words(&self) -> Vec<u16> {
        self.0.iter().map(|word| word & WORD_MASK).collect()
    }

    /// Whether any word has more than ten bits.
    pub fn has_wide_words(&self) -> bool {
        self.0.iter().any(|&word| word > WORD_MASK)
    }

    /// Makes the last word the checksum of the others, and says whether that changed it.
    pub fn correct_checksum(&mut self) -> bool {
        // A carry out of the ten bits is added back in.
        let add = |sum: u16, word: &u16| ((sum + word) & WORD_MASK) + ((sum + word) >> 10);
        let sum = self.ten_bit_words()[..WORDS - 1].iter().fold(0, add);
        let last = self.0[WORDS - 1] & !WORD_MASK | sum.wrapping_neg() & WORD_MASK;
        std::mem::replace(&mut self.0[WORDS - 1], last) != last
    }

    /// The module's XROM number, if the page begins with a table of functions.
    pub(crate) fn module(&self) -> Option<u16> {
        ((1..32).contains(&self.0[0]) && (1..=64).contains(&self.0[1])).then_some(self.0[0])
    }

    /// The number and name of each function that lies in this page, and whether it is a program.
    pub(crate) fn functions(&self) -> impl Iterator<Item = (u16, String, bool)> {
        const IS_PROGRAM: u16 = 0x200;
        let count = self.module().map_or(0, |_| self.0[1]);
        (0..count).filter_map(|number| {
            let entry = &self.0[2 + 2 * usize::from(number)..];
            let address = usize::from((entry[0] & 0xFF) << 8 | entry[1] & 0xFF);
            let (before, from) = self.0.split_at_checked(address)?;
            let is_program = entry[0] & IS_PROGRAM != 0;
            let name = match is_program {
                true => label(from)?,
                false => name_before(before)?,
            };
            Some((number, characters::show(Charset::Hp41, &name), is_program))
        })
    }
}

/// The name in the global label that `words` begin with.
fn label(words: &[u16]) -> Option<Vec<u8>> {
    let code: Vec<u8> = words.iter().take(18).map(|&word| word as u8).collect();
    let [0xC0..=0xCD, _, length @ 0xF2..=0xFF, _key, ref rest @ ..] = code[..] else {
        return None;
    };
    rest.get(..usize::from(length - 0xF1)).map(<[u8]>::to_vec)
}

/// Machine code has its name before it, backwards, in the display's own codes.
fn name_before(words: &[u16]) -> Option<Vec<u8>> {
    const MAX_NAME: usize = 11;
    const LAST: u16 = 0x80;
    const SPECIALS: &[u8; 16] = b"\x7Fabcde\x00\x60\x06\x04\x05\x01\x0C\x1D\x7E\x0D";
    let mut name = Vec::new();
    for &word in words.iter().rev().take(MAX_NAME) {
        name.push(match (word & 0x7F) as u8 {
            letter @ ..0x20 => letter + 0x40,
            ascii @ ..0x40 => ascii,
            special => *SPECIALS.get(usize::from(special - 0x40))?,
        });
        if word & LAST != 0 {
            return Some(name);
        }
    }
    None
}
