//! The record formats of the IBM 2780 and 3780: text to blocks, and blocks to text.

mod carriage;
mod codepage;
mod pack;
mod pages;
mod selection;
mod unpack;

pub use codepage::{CodePage, UnknownPage};
pub use pack::{BadText, Content, Device, Format, Layout, is_sign_on};
pub use unpack::Unpacker;

/// Ends a 3780 record.
const IRS: u8 = 0x1e;
/// Stands, with a count, for blanks in a 3780 record.
const IGS: u8 = 0x1d;
/// Ends a short card in a 2780 record.
const EM: u8 = 0x19;
/// What is added to the count after IGS.
const COUNT_BASE: u8 = 0x40;
/// The most blanks that one count stands for.
const MAX_COUNT: usize = 63;
/// DC1, which selects a 3780's printer. DC2 and DC3 select its punch.
const DC1: u8 = 0x11;
const DC2: u8 = 0x12;
const DC3: u8 = 0x13;
/// After ESC, selects a 2780's punch.
const PUNCH_LETTER: char = '4';
const CARD_COLUMNS: usize = 80;
