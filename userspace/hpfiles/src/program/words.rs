//! One line of a listing, as words.

use crate::characters::usual;

/// What printers and web pages put between a label's step number and its LBL.
const LABEL_MARKS: [&str; 13] = [
    "\\x00", "\0", "♦", "◆", "◊", "•", "·", "▸", "▶", "►", "*", ">", "-",
];
const COMMENT_MARKS: [&str; 7] = [";", "#", "@", "(", "{", "//", "/*"];
/// The calculator's display puts this before text, which then runs to the end of the line.
const TEXT_MARKS: [char; 2] = ['ᵀ', '⊤'];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Bare,
    /// What stood between quotes.
    Quoted,
    /// A quote that is never closed, and all after it.
    Unclosed,
    LabelMark,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// How many spaces come before it.
    pub gap: usize,
}

impl<'a> Word<'a> {
    pub fn bare(&self) -> Option<&'a str> {
        (self.kind == Kind::Bare).then_some(self.text)
    }

    pub fn is(&self, text: &str) -> bool {
        self.kind == Kind::Bare && self.text.eq_ignore_ascii_case(text)
    }

    /// Whether it is the mark of a printer that has no picture for the HP-41's own codes.
    pub fn is_plain_mark(&self) -> bool {
        self.kind == Kind::LabelMark && LABEL_MARKS[..2].contains(&self.text)
    }
}

/// Which of the quotes in a line closes text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Closing {
    /// The first that a space or the line's end follows.
    First,
    /// The last, since a printer does nothing to set apart a quote inside text.
    Last,
}

pub(super) struct Line<'a> {
    pub words: Vec<Word<'a>>,
    pub comment: &'a str,
}

/// DOS ends a file with Ctrl-Z, and web pages leave marks that have no width.
fn is_space(character: char) -> bool {
    character.is_whitespace() || ['\u{1A}', '\u{200B}', '\u{FEFF}'].contains(&character)
}

fn is_quote(character: char) -> bool {
    ['"', '\''].contains(&usual(character))
}

impl<'a> Line<'a> {
    pub fn split(text: &'a str, closing: Closing) -> Self {
        let mut words = Vec::new();
        let mut rest = text;
        loop {
            let gap = rest.chars().take_while(|&c| is_space(c)).count();
            rest = rest.trim_start_matches(is_space);
            let is_comment = COMMENT_MARKS.iter().any(|mark| rest.starts_with(mark));
            let Some(first) = rest.chars().next().filter(|_| !is_comment) else {
                let comment = rest;
                return Self { words, comment };
            };
            let after = &rest[first.len_utf8()..];
            let (kind, text, next) = if is_quote(first) {
                quoted(first, after, closing)
            } else if TEXT_MARKS.contains(&first)
                && !after.trim().is_empty()
                && !follows_operator(&words)
            {
                (Kind::Quoted, after.trim_end(), "")
            } else {
                let ends =
                    |c: char| is_space(c) || is_quote(c) || c == ';' || TEXT_MARKS.contains(&c);
                let len = after.find(ends).unwrap_or(after.len()) + first.len_utf8();
                (Kind::Bare, &rest[..len], &rest[len..])
            };
            push(&mut words, Word { kind, text, gap });
            rest = next;
        }
    }
}

/// A printer also shows one of the registers as `ᵀ`, as in `STO ᵀ`.
fn follows_operator(words: &[Word<'_>]) -> bool {
    let takes_name = |word: &Word<'_>| {
        ["LBL", "GTO", "XEQ", "XROM", "W"]
            .iter()
            .any(|n| word.is(n))
    };
    let is_name = |word: &Word<'_>| word.text.starts_with(|c: char| c.is_ascii_alphabetic());
    words
        .last()
        .is_some_and(|word| is_name(word) && !takes_name(word))
}

fn quoted(opening: char, text: &str, closing: Closing) -> (Kind, &str, &str) {
    let mut found = (Kind::Unclosed, text, "");
    let mut is_escaped = false;
    for (place, character) in text.char_indices() {
        let rest = &text[place + character.len_utf8()..];
        let ends_word = rest.chars().next().is_none_or(|c| is_space(c) || c == ';');
        let ends_word = ends_word || rest.starts_with("//");
        if usual(character) == usual(opening) && ends_word && !is_escaped {
            found = (Kind::Quoted, &text[..place], rest);
            if closing == Closing::First {
                break;
            }
        }
        is_escaped = closing == Closing::First && character == '\\' && !is_escaped;
    }
    found
}

/// Adds a word, or the three of such as `01♦LBL`.
fn push<'a>(words: &mut Vec<Word<'a>>, word: Word<'a>) {
    let Some(text) = word.bare() else {
        return words.push(word);
    };
    let after_digits = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let digits = &text[..text.len() - after_digits.len()];
    let mark = LABEL_MARKS
        .iter()
        .find(|&mark| after_digits.starts_with(mark));
    let (mark, name) = after_digits.split_at(mark.map_or(0, |mark| mark.len()));
    let is_label = name
        .get(..3)
        .is_some_and(|start| start.eq_ignore_ascii_case("LBL"));
    // A mark that could be a function is one only if LBL follows at once.
    let is_lone_mark = name.is_empty() && !["", "*", ">", "-"].contains(&mark);
    if name.len() == text.len() || !(is_label || is_lone_mark) {
        return words.push(word);
    }
    let parts = [
        (Kind::Bare, digits),
        (Kind::LabelMark, mark),
        (Kind::Bare, name),
    ];
    for (kind, text) in parts {
        if kind == Kind::LabelMark || !text.is_empty() {
            words.push(Word { kind, text, gap: 1 });
        }
    }
}
