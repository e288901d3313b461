//! Cards: in messages (Figures B-7 and B-8), and as a text file with one line for each.

use std::fmt::Write as _;

use super::encode::Writer;
use super::{Token, Unsendable, graphics, put_graphic, tokens_for};
use crate::code::{self, LF, esc};
use crate::{Dialect, Kind};

const COLUMNS: usize = 80;
/// Each column of a binary card is two characters, rows 12 to 3 first.
const BINARY_LEN: usize = 2 * COLUMNS;
const OCTAL_DIGITS: usize = 4;
const DIRECTIVES: &str = "a line that begins with ~ is ~eor, ~eof, ~eoi, ~offset, a ~* comment, or ~bin and \
    columns of four octal digits; for a card that begins with ~, write ~~";
const INCLUDE: &str = "only `oldwire rje --submit` follows ~include; put that file's cards here";

/// The characters of the IBM 029 keypunch, by zone punch, then by the punches of `DIGIT_ROWS`.
const HOLLERITH: [(u16, &[u8; 16]); 4] = [
    (0o0000, b" 123456789:#@'=\""),
    (0o4000, b"&ABCDEFGHI[.<(+!"),
    (0o2000, b"-JKLMNOPQR]$*);^"),
    (0o1000, b"0/STUVWXYZ\\,%_>?"),
];
const DIGIT_ROWS: [u16; 16] = [
    0, 0o400, 0o200, 0o100, 0o40, 0o20, 0o10, 0o4, 0o2, 0o1, 0o202, 0o102, 0o42, 0o22, 0o12, 0o6,
];
/// The 7-8-9 punch.
const END_OF_RECORD: u16 = 0o7;
/// The 6-7-8-9 punch.
const END_OF_FILE: u16 = 0o17;

/// One line of a deck.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Card {
    Hollerith(Vec<u8>),
    /// Twelve bits for each column, row 12 highest.
    Binary(Vec<u16>),
    EndOfRecord,
    EndOfFile,
    /// No card: the punch offsets the next one in its stacker.
    Offset,
}

/// The cards of a text file, each with its offset.
pub(crate) fn parse(source: &[u8], dialect: Dialect) -> Result<Vec<(Card, usize)>, Unsendable> {
    let hollerith = |line| graphics(source, line, COLUMNS, dialect, "shorten it");
    let mut cards = Vec::new();
    for line in oldwire_cards::cards(source) {
        let line = line.trimmed();
        let refusal = |problem| Unsendable::at(source, line.offset, problem);
        let card = match line.text {
            [b'~', b'~', ..] => Card::Hollerith(hollerith(line.after(1))?),
            [b'~', b'*', ..] => continue,
            text if text.starts_with(b"~include") => return Err(refusal(INCLUDE)),
            [b'~', word @ ..] => {
                let known = directive(word).filter(|card| card.exists_in(dialect));
                known.ok_or_else(|| refusal(DIRECTIVES))?
            }
            _ => Card::Hollerith(hollerith(line)?),
        };
        cards.push((card, line.offset));
    }
    Ok(cards)
}

fn directive(word: &[u8]) -> Option<Card> {
    let word = word.to_ascii_lowercase();
    match &word[..] {
        b"eor" | b"" => Some(Card::EndOfRecord),
        // Mode 4 has one mark above the record's. It is the 6-7-8-9 card, which DtCyber calls ~eoi.
        b"eof" | b"eoi" => Some(Card::EndOfFile),
        b"offset" => Some(Card::Offset),
        _ => {
            let digits = word.strip_prefix(b"bin")?.iter().filter(|&&c| c != b' ');
            let digits: Vec<_> = digits
                .map(|&c| char::from(c).to_digit(8))
                .collect::<Option<_>>()?;
            let whole = digits.len() % OCTAL_DIGITS == 0 && digits.len() <= OCTAL_DIGITS * COLUMNS;
            let column = |digits: &[u32]| digits.iter().fold(0, |sum, &d| sum << 3 | d as u16);
            whole.then(|| Card::Binary(digits.chunks(OCTAL_DIGITS).map(column).collect()))
        }
    }
}

/// Puts the cards of the source into blocks for a punch.
pub(super) fn encode(writer: &mut Writer<'_>) -> Result<(), Unsendable> {
    let mut unit = Vec::new();
    let mut start = 0;
    for (card, offset) in parse(writer.source, writer.layout.dialect)? {
        // A deck that is taken up again after a failure must not lose the mark before a card.
        if unit.is_empty() {
            start = offset;
        }
        unit.extend(card.tokens());
        if card != Card::Offset {
            unit.push(Token::Escape(esc::CARD_FEED));
            writer.put(&unit, start)?;
            unit.clear();
        }
    }
    if unit.is_empty() {
        return Ok(());
    }
    let problem = "~offset marks the card after it, and there is none; add one or remove it";
    Err(Unsendable::at(writer.source, writer.source.len(), problem))
}

impl Card {
    fn exists_in(&self, dialect: Dialect) -> bool {
        dialect == Dialect::C || !matches!(self, Self::Binary(_))
    }

    fn tokens(&self) -> Vec<Token> {
        match self {
            Self::Hollerith(text) => text.iter().copied().map(Token::Graphic).collect(),
            Self::Binary(columns) => {
                let halves = columns.iter().flat_map(|&c| [(c >> 6) as u8, c as u8]);
                let data = halves.map(code::from_six_bits).map(Token::Graphic);
                [Token::Escape(esc::BINARY)]
                    .into_iter()
                    .chain(data)
                    .collect()
            }
            Self::EndOfRecord => vec![Token::Escape(esc::END_OF_RECORD)],
            Self::EndOfFile => vec![Token::Escape(esc::END_OF_FILE)],
            Self::Offset => vec![Token::Escape(esc::OFFSET)],
        }
    }

    /// The card as a reader sends it: all its columns, with a mark standing in the first.
    pub(crate) fn read(&self, binary: bool) -> Vec<Token> {
        let card = if binary { &self.holes() } else { self };
        let (len, blank) = match card {
            Self::Offset => return Vec::new(),
            Self::Binary(_) => (1 + BINARY_LEN, code::from_six_bits(0)),
            _ => (COLUMNS, b' '),
        };
        let mut tokens = card.tokens();
        tokens.resize(len, Token::Graphic(blank));
        tokens
    }

    /// The card as a binary one. A character that the keypunch lacks has every hole punched.
    fn holes(&self) -> Self {
        let column = |code: &u8| {
            let code = code.to_ascii_uppercase();
            let punches = |(zone, row): &(u16, &[u8; 16])| {
                Some(zone | DIGIT_ROWS[row.iter().position(|&c| c == code)?])
            };
            HOLLERITH.iter().find_map(punches).unwrap_or(0o7777)
        };
        match self {
            Self::Hollerith(text) => Self::Binary(text.iter().map(column).collect()),
            Self::EndOfRecord => Self::Binary(vec![END_OF_RECORD]),
            Self::EndOfFile => Self::Binary(vec![END_OF_FILE]),
            Self::Binary(_) | Self::Offset => self.clone(),
        }
    }
}

/// The cards in a reader's read, as lines of a deck.
pub(crate) fn decode(text: &[u8]) -> Vec<u8> {
    decode_for(Kind::Reader, text)
}

/// The cards in a reader's read or a punch's write, as lines of a deck.
pub(crate) fn decode_for(kind: Kind, text: &[u8]) -> Vec<u8> {
    // A reader has no card feed (Figure B-7), but one that sends it can mean only the end of a card.
    let tokens = tokens_for(Kind::Punch, text);
    let tokens: Vec<_> = tokens
        .filter(|&token| kind == Kind::Punch || token != Token::Escape(esc::OFFSET))
        .collect();
    let mut deck = Vec::new();
    let mut mark = None;
    let mut columns = Vec::new();
    let mut card_len = COLUMNS;
    // A full card leaves by itself, so a card feed straight after it feeds no second one.
    let mut just_left = false;
    for (index, &token) in tokens.iter().enumerate() {
        let mut leaves = false;
        match token {
            Token::Graphic(code) => columns.push(code),
            Token::Escape(esc::CARD_FEED | esc::NEW_LINE) => leaves = !just_left,
            Token::Escape(esc::OFFSET) => deck.extend(b"~offset\n"),
            Token::Escape(code) => {
                if mark.is_some() || !columns.is_empty() {
                    put_card(&mut deck, mark, &mut columns);
                }
                mark = Some(code);
                card_len = match code {
                    esc::BINARY => BINARY_LEN,
                    _ => columns_after_mark(kind, &tokens[index + 1..]),
                };
            }
            _ => continue,
        }
        just_left = columns.len() == card_len;
        if leaves || just_left {
            put_card(&mut deck, mark.take(), &mut columns);
            card_len = COLUMNS;
        }
    }
    if mark.is_some() || !columns.is_empty() {
        put_card(&mut deck, mark, &mut columns);
    }
    deck
}

/// How many of the characters that follow an end of record or of file are on the mark's own card.
/// The standard does not say whether that card's other 79 columns are sent, so both are taken.
fn columns_after_mark(kind: Kind, rest: &[Token]) -> usize {
    let graphic = |token: &Token| match token {
        Token::Graphic(code) => Some(*code),
        _ => None,
    };
    let run: Vec<u8> = rest.iter().map_while(graphic).collect();
    let own = &run[..run.len().min(COLUMNS - 1)];
    let is_level = |text: &[u8]| text.len() <= 2 && text.iter().all(u8::is_ascii_digit);
    match (kind, run.len() % COLUMNS) {
        // Only whole cards follow.
        (_, 0) => 0,
        // A reader sends every column of a card, so these can be nothing else.
        (Kind::Reader, left) if left == COLUMNS - 1 => left,
        (Kind::Reader, _) if is_level(own.trim_ascii_end()) => own.len(),
        _ if own.trim_ascii().is_empty() => own.len(),
        _ => 0,
    }
}

fn put_card(deck: &mut Vec<u8>, mark: Option<u8>, columns: &mut Vec<u8>) {
    let text = columns.trim_ascii_end();
    match mark {
        Some(esc::BINARY) => {
            let value = |pair: &[u8], n| pair.get(n).map_or(0, |&c| code::to_six_bits(c));
            let used = columns.iter().rposition(|&c| code::to_six_bits(c) != 0);
            let mut line = String::from("~bin");
            for pair in columns[..used.map_or(0, |last| last + 1)].chunks(2) {
                let _ = write!(line, " {:02o}{:02o}", value(pair, 0), value(pair, 1));
            }
            deck.extend(line.bytes());
        }
        Some(code) => {
            deck.extend(if code == esc::END_OF_FILE {
                b"~eof"
            } else {
                b"~eor"
            });
            // Such as a record's level. Nothing that was punched is dropped.
            deck.extend(text);
        }
        None => {
            deck.extend(text.first().filter(|&&first| first == b'~'));
            text.iter().for_each(|&code| put_graphic(code, deck));
        }
    }
    deck.push(LF);
    columns.clear();
}
