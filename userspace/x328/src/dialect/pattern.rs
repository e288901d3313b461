//! The form of an address or a command: a fixed number of places, each with its own alphabet.
//!
//! It is written as a regular expression that has only characters, `[classes]` and `{counts}`.

use std::iter::Peekable;
use std::str::Chars;

use crate::Invalid;
use crate::invalid::refuse;
use crate::wire::FIRST_GRAPHIC;

/// The most places. A poll must fit the bytes that a decoder keeps.
pub(super) const LONGEST: usize = 12;
const LAST_ASCII: u8 = 0x7F;

/// For each place, a bit for each ASCII character that may stand there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pattern(Vec<u128>);

impl Pattern {
    pub(super) fn parse(text: &str) -> Result<Self, Invalid> {
        places(&mut text.chars().peekable())
            .map(Self)
            .map_err(|error| error.within(format_args!("the pattern '{text}'")))
    }

    /// The pattern of this one and then exactly `text`.
    pub(super) fn followed_by(&self, text: &[u8]) -> Self {
        let literal = text.iter().map(|&byte| 1 << byte);
        Self(self.0.iter().copied().chain(literal).collect())
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn matches(&self, bytes: &[u8]) -> bool {
        let allows = |(&place, &byte): (&u128, &u8)| byte <= LAST_ASCII && place >> byte & 1 == 1;
        bytes.len() == self.len() && self.0.iter().zip(bytes).all(allows)
    }

    /// Whether some text could begin with both.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).all(|(a, b)| a & b != 0)
    }

    /// Whether it matches all that `other` does.
    pub(super) fn includes(&self, other: &Self) -> bool {
        self.len() == other.len() && self.0.iter().zip(&other.0).all(|(a, b)| a & b == *b)
    }

    /// How many texts it matches, or `usize::MAX` if that is more.
    pub(super) fn count(&self) -> usize {
        let sizes = self.0.iter().map(|place| place.count_ones() as usize);
        sizes.fold(1, usize::saturating_mul)
    }

    /// Every text that it matches, in order.
    pub(super) fn texts(&self) -> Vec<Vec<u8>> {
        self.0.iter().fold(vec![Vec::new()], |starts, &place| {
            let alphabet = (0..=LAST_ASCII).filter(move |byte| place >> byte & 1 == 1);
            let longer = |start: Vec<u8>| {
                let add = move |byte| [&start[..], &[byte]].concat();
                alphabet.clone().map(add)
            };
            starts.into_iter().flat_map(longer).collect()
        })
    }
}

type Source<'a> = Peekable<Chars<'a>>;

fn places(source: &mut Source<'_>) -> Result<Vec<u128>, Invalid> {
    let mut places = Vec::new();
    while let Some(first) = source.next() {
        let place = match first {
            '[' => class(source)?,
            '.' | '*' | '+' | '?' | '|' | '(' | ')' | '^' | '$' | ']' | '{' | '}' => refuse!(
                "a pattern has only characters, [classes] and {{counts}}; \
                 for the character {first} itself, write \\{first}"
            ),
            _ => 1 << character(first, source)?,
        };
        places.extend(std::iter::repeat_n(place, count(source)?));
        if places.len() > LONGEST {
            refuse!("it is longer than the limit of {LONGEST} characters");
        }
    }
    if places.is_empty() {
        refuse!("it is empty; write one such as '[0-9]{{2}}'");
    }
    Ok(places)
}

/// What follows a `[`.
fn class(source: &mut Source<'_>) -> Result<u128, Invalid> {
    if source
        .next_if(|&first| first == '^' || first == ']')
        .is_some()
    {
        refuse!("a class lists the characters that are allowed, as in [0-9A-F]");
    }
    let mut place = 0;
    loop {
        let low = match source.next() {
            Some(']') => return Ok(place),
            Some(first) => character(first, source)?,
            None => refuse!("a [ has no ]"),
        };
        let high = match source.next_if_eq(&'-').and_then(|_| source.next()) {
            // At the end of a class, a hyphen is itself.
            Some(']') => return Ok(place | 1 << low | 1 << b'-'),
            Some(first) => character(first, source)?,
            None => low,
        };
        if high < low {
            refuse!("a range runs backwards; put its lower character first");
        }
        place = (low..=high).fold(place, |place, byte| place | 1 << byte);
    }
}

fn character(first: char, source: &mut Source<'_>) -> Result<u8, Invalid> {
    let code = match first {
        '\\' => match source.next() {
            Some('x') => {
                let mut digit = || source.next()?.to_digit(16);
                match (digit(), digit()) {
                    (Some(high), Some(low)) => high << 4 | low,
                    _ => refuse!("\\x needs two hexadecimal digits, as in \\x21"),
                }
            }
            Some(itself) if itself.is_ascii_punctuation() => itself.into(),
            _ => refuse!("\\ goes before x or a sign; for any digit, write [0-9]"),
        },
        _ => first.into(),
    };
    match u8::try_from(code) {
        Ok(byte @ FIRST_GRAPHIC..=LAST_ASCII) => Ok(byte),
        _ => refuse!("its characters must be ASCII from \\x20 to \\x7F"),
    }
}

/// How often the last place is repeated.
fn count(source: &mut Source<'_>) -> Result<usize, Invalid> {
    if source.next_if_eq(&'{').is_none() {
        return Ok(1);
    }
    let digits: String = std::iter::from_fn(|| source.next_if(char::is_ascii_digit)).collect();
    match (digits.parse(), source.next()) {
        (Ok(count @ 1..=LONGEST), Some('}')) => Ok(count),
        _ => refuse!(
            "a count is one number from 1 to {LONGEST}, as in {{3}}; give each length its own pattern"
        ),
    }
}
