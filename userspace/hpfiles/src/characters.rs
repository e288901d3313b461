//! Text in a calculator's own character set.

use oldwire_charset::Charset;

use crate::Error;
use crate::outcome::quote;

/// Over an `x`, it makes the calculators' character for a mean.
const MACRON: char = '\u{304}';
const X_BAR: u8 = 0x02;

/// The character that the sets have, for one that looks the same.
pub(crate) fn usual(character: char) -> char {
    match character {
        'μ' => 'µ',
        '∑' | 'Ʃ' => 'Σ',
        '├' | '┣' | '⊦' => '⊢',
        '∠' | '∢' | '⊀' => '∡',
        '\u{2126}' => 'Ω',
        '∆' => 'Δ',
        '◆' => '♦',
        '−' | '–' | '‑' => '-',
        '‘' | '’' => '\'',
        '“' | '”' | '„' | '«' | '»' => '"',
        '\u{A0}' | '\u{202F}' => ' ',
        _ => character,
    }
}

/// ASCII stands for its own code, whatever the calculator shows for that. Of two codes that look
/// alike, the lower is the one that an HP-41's keyboard makes.
fn code(charset: Charset, character: char) -> Option<u8> {
    let character = usual(character);
    if character.is_ascii() {
        return Some(character as u8);
    }
    let mut buffer = [0; 4];
    let wanted = &*character.encode_utf8(&mut buffer);
    (0..0x80).find(|&code| charset.glyph(code) == wanted)
}

/// The byte of the two hexadecimal digits that `text` begins with.
pub(crate) fn leading_hex(text: &str) -> Option<u8> {
    let digits = text.get(..2)?;
    let is_hex = digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    u8::from_str_radix(digits, 16).ok().filter(|_| is_hex)
}

/// Takes one character or `\xNN` off `text`, which is not empty.
pub(crate) fn take(charset: Charset, text: &mut &str) -> Result<u8, String> {
    if let Some(byte) = text.strip_prefix("\\x").and_then(leading_hex) {
        *text = &text[4..];
        return Ok(byte);
    }
    let mut characters = text.chars();
    let first = characters.next().unwrap_or_default();
    *text = characters.as_str();
    if let Some(rest) = text.strip_prefix(MACRON).filter(|_| first == 'x') {
        *text = rest;
        return Ok(X_BAR);
    }
    code(charset, first).ok_or_else(|| {
        let shown = quote(&first.to_string());
        format!("the calculator has no character {shown}; use another, or \\xNN for any code")
    })
}

/// The character for `byte`, if it leads back to that byte alone.
pub(crate) fn glyph(charset: Charset, byte: u8) -> Option<&'static str> {
    let glyph = charset.glyph(byte);
    let mut rest = glyph;
    (take(charset, &mut rest) == Ok(byte)).then_some(glyph)
}

/// One line in Unicode. A code with no character of its own becomes `\xNN`, so nothing is lost.
pub fn show(charset: Charset, bytes: &[u8]) -> String {
    let mut text = String::new();
    for (place, &byte) in bytes.iter().enumerate() {
        let looks_like_escape = bytes[place..].starts_with(b"\\x");
        match glyph(charset, byte).filter(|_| !looks_like_escape) {
            Some(glyph) => text.push_str(glyph),
            None => text += &format!("\\x{byte:02X}"),
        }
    }
    text
}

pub(crate) fn read_line(charset: Charset, mut text: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    while !text.is_empty() {
        bytes.push(take(charset, &mut text)?);
    }
    Ok(bytes)
}

/// The codes of each line of `text`, which undoes [`show`].
pub fn read(charset: Charset, text: &str) -> impl Iterator<Item = Result<Vec<u8>, Error>> {
    let line = move |(number, line)| read_line(charset, line).map_err(|why| Error::at(number, why));
    (1..).zip(text.lines()).map(line)
}
