//! The data of a trial, made so that any piece of it shows whose it is and where it belongs.
//!
//! A message is the words `A000 A001 A002`, and so on. Its tag, here `A`, is its only letter, so even
//! one byte of a message can be traced.

/// Messages of the closing phase, which nothing disturbs, have these tags. The clients' come before.
pub const CLOSING_TAGS: std::ops::RangeInclusive<char> = 'S'..='Z';

/// A message of `lines` lines, each of `width` words and a line feed.
pub fn message(tag: char, lines: usize, width: usize) -> String {
    assert!(lines * width <= 1000, "a word has three digits");
    let word = |n: usize| {
        let separator = if (n + 1).is_multiple_of(width) {
            '\n'
        } else {
            ' '
        };
        format!("{tag}{n:03}{separator}")
    };
    (0..lines * width).map(word).collect()
}

/// The tag of a message, or of its start.
pub fn tag(text: &str) -> Option<char> {
    text.trim_start().chars().next()
}

/// The text without its spaces and line ends.
pub fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

/// The start of a text, for a report.
pub fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("{start:?} ({} bytes)", text.len())
}

/// The runs of EBCDIC that hold a message's characters: the first code, and its characters.
const EBCDIC: [(u8, &str); 6] = [
    (0x1E, "\n"),
    (0x40, " "),
    (0xC1, "ABCDEFGHI"),
    (0xD1, "JKLMNOPQR"),
    (0xE2, "STUVWXYZ"),
    (0xF0, "0123456789"),
];

/// A message as 3780 records.
pub fn to_ebcdic(text: &str) -> Vec<u8> {
    let code = |character: char| {
        EBCDIC
            .iter()
            .find_map(|(first, run)| Some(first + run.find(character)? as u8))
            .expect("a message has only letters, digits and spaces")
    };
    text.chars().map(code).collect()
}

/// 3780 records as lines without trailing blanks. A code that no message has becomes `?`.
pub fn from_ebcdic(bytes: &[u8]) -> String {
    let character = |code: &u8| {
        EBCDIC
            .iter()
            .find_map(|(first, run)| run.chars().nth(code.checked_sub(*first)?.into()))
            .unwrap_or('?')
    };
    let padded: String = bytes.iter().map(character).collect();
    let lines: Vec<&str> = padded.split('\n').map(str::trim_end).collect();
    lines.join("\n")
}
