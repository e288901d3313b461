//! Device selection, which stands at the start of a block and is no part of its data.

use super::{CodePage, DC1, DC2, DC3, Device, Format, IRS, PUNCH_LETTER};
use crate::wire::ITB;

impl Device {
    /// The characters that select it. A 2780 has none for its printer, which any carriage control selects.
    pub fn selection(self, format: Format, page: &CodePage) -> Vec<u8> {
        match (self, format) {
            (Self::Printer, Format::Ibm3780) => vec![DC1],
            (Self::Punch, Format::Ibm3780) => vec![DC2],
            (Self::Printer, Format::Ibm2780) => Vec::new(),
            (Self::Punch, Format::Ibm2780) => {
                let escape = [page.code().esc()].into_iter();
                escape.chain(page.encode(PUNCH_LETTER)).collect()
            }
        }
    }

    /// The device that a block of nontransparent text selects, if it does, and the block's data.
    pub fn selected_by<'a>(block: &'a [u8], page: &CodePage) -> (Option<Self>, &'a [u8]) {
        let code = page.code();
        let (device, data) = match block {
            [DC1, data @ ..] => (Self::Printer, data),
            [DC2 | DC3, data @ ..] => (Self::Punch, data),
            [esc, letter, data @ ..]
                if *esc == code.esc() && page.decode(*letter) == Some(PUNCH_LETTER) =>
            {
                (Self::Punch, data)
            }
            _ => return (None, block),
        };
        match data {
            // A block that only selects may still end its record.
            [end] if [IRS, ITB, code.new_line()].contains(end) => (Some(device), &[]),
            _ => (Some(device), data),
        }
    }
}
