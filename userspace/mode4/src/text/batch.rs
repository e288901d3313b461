//! The text of a 200 UT that is run by a program: decks and typed lines go out, and listings come in.

use super::listing::Carriage;
use super::{FormatCodes, Token, Unsendable, deck, from_line, graphics, plain};
use crate::code::esc;
use crate::{Dialect, ECode};

/// As many as the 200 UT's buffer holds.
const CARDS_IN_A_READ: usize = 12;
/// The 200 UT's screen, less the marks at each end of a message.
const LONGEST_MESSAGE: usize = 997;

fn read_of(tokens: impl Iterator<Item = Token>, end: ECode, dialect: Dialect) -> Vec<u8> {
    let mut text = Vec::new();
    let tokens = tokens.chain([Token::Escape(end as u8)]);
    tokens.for_each(|token| token.put(dialect, &mut text));
    text
}

/// The text of each read that carries `deck`, in the line's code. The last ends in E2, and the rest in E3.
pub fn card_reads(deck: &str, dialect: Dialect) -> Result<Vec<Vec<u8>>, Unsendable> {
    let mut cards = deck::parse(deck.as_bytes(), dialect)?;
    cards.retain(|(card, _)| *card != deck::Card::Offset);
    let count = cards.len().div_ceil(CARDS_IN_A_READ);
    let reads = cards
        .chunks(CARDS_IN_A_READ)
        .zip(1..)
        .map(|(cards, number)| {
            let end = if number < count { ECode::E3 } else { ECode::E2 };
            let tokens = cards.iter().flat_map(|(card, _)| card.read(false));
            read_of(tokens, end, dialect)
        });
    Ok(reads.collect())
}

/// The text of the read that carries the first line of `message`, with a new line and E1.
pub fn typed_read(message: &str, dialect: Dialect) -> Result<Vec<u8>, Unsendable> {
    let source = message.as_bytes();
    let line = oldwire_cards::cards(source).next();
    let line = line.map(|line| graphics(source, line, LONGEST_MESSAGE, dialect, "shorten it"));
    let tokens = line.transpose()?.into_iter().flatten().map(Token::Graphic);
    let tokens = tokens.chain([Token::Escape(esc::NEW_LINE)]);
    Ok(read_of(tokens, ECode::E1, dialect))
}

/// The text of the read that asks for the next block of a listing.
pub fn printer_ready(dialect: Dialect) -> Vec<u8> {
    read_of(std::iter::empty(), ECode::E3, dialect)
}

/// What a write puts on the display, as UTF-8. `text` is in the line's code, without its E code.
pub fn displayed(text: &[u8], dialect: Dialect) -> Vec<u8> {
    plain(&from_line(text, dialect)).0
}

/// Turns the writes of one listing into a text file.
#[derive(Clone, Debug)]
pub struct Paper {
    carriage: Carriage,
    dialect: Dialect,
}

impl Paper {
    /// A listing that has no line yet.
    pub fn new(dialect: Dialect) -> Self {
        let carriage = Carriage::default();
        Self { carriage, dialect }
    }

    /// What a write adds to the file. `text` is in the line's code, without its E code.
    pub fn print(&mut self, text: &[u8]) -> Vec<u8> {
        let mut paper = Vec::new();
        let text = from_line(text, self.dialect);
        let codes = FormatCodes::of(self.dialect);
        self.carriage.print(&text, codes, &mut paper);
        paper
    }

    /// What ends the file's last line.
    pub fn finish(mut self) -> Vec<u8> {
        let mut paper = Vec::new();
        self.carriage.finish(&mut paper);
        paper
    }
}
