//! The text between a listing's quotes.

use std::fmt::Write;

use oldwire_charset::Charset;

use crate::characters::{self, leading_hex};

/// As the first character of a text, it adds the rest to ALPHA.
pub(super) const APPEND: u8 = 0x7F;
const SIGMA: u8 = 0x7E;
/// What an HP-41 sends to a plain printer for Σ.
const PLAIN_SIGMA: u8 = 0x1C;

/// What people write before the quotes for append.
pub(super) const APPEND_WORDS: [&str; 9] = [">", "⊢", "├", "┣", "⊦", "|-", "->", "~", "APPEND"];
/// What they write just inside the quotes, though a text could also begin so.
const APPEND_STARTS: [&str; 4] = ["|-", "->", "~", "`"];

/// The ASCII mark for append that `text` begins with, and the rest.
pub(super) fn strip_append(text: &str) -> Option<(&'static str, &str)> {
    (APPEND_STARTS.iter()).find_map(|&mark| Some((mark, text.strip_prefix(mark)?)))
}

pub(super) fn read(mut text: &str, is_plain_printout: bool) -> Result<Vec<u8>, String> {
    // A text with bare control codes is binary, and its editor has read the other bytes as Latin-1.
    let is_binary = text.contains(|c: char| c.is_ascii_control() && !"\t\x1C\x1D\x7F".contains(c));
    let mut bytes = Vec::new();
    while let Some(first) = text.chars().next() {
        let escaped = text.strip_prefix('\\').unwrap_or_default();
        let (byte, len) = if let Some(byte) = leading_hex(escaped) {
            (byte, 3)
        } else if escaped.starts_with(['\\', '"', '\'']) {
            (escaped.as_bytes()[0], 2)
        } else if let Some(byte) = u8::try_from(first)
            .ok()
            .filter(|_| is_binary && first != '\\')
        {
            (byte, first.len_utf8())
        } else {
            (characters::take(Charset::Hp41, &mut text)?, 0)
        };
        text = &text[len..];
        let is_sigma = is_plain_printout && byte == PLAIN_SIGMA;
        bytes.push(if is_sigma { SIGMA } else { byte });
    }
    Ok(bytes)
}

/// Text with its quotes. If it `may_append`, it is kept from beginning as an append would.
pub(super) fn write(bytes: &[u8], unicode: bool, may_append: bool) -> String {
    // Other compilers take a leading `>` for append as well.
    let mut marks = [">"].iter().chain(&APPEND_STARTS);
    let is_misleading = may_append && marks.any(|m| bytes.starts_with(m.as_bytes()));
    let mut text = String::from('"');
    for (place, &byte) in bytes.iter().enumerate() {
        let _ = match (byte, characters::glyph(Charset::Hp41, byte)) {
            (b'"' | b'\\', _) => write!(text, "\\x{byte:02x}"),
            _ if is_misleading && place == 0 => write!(text, "\\x{byte:02x}"),
            (_, Some(glyph)) if unicode => write!(text, "{glyph}"),
            (b' '..=b'}', _) if !unicode => write!(text, "{}", char::from(byte)),
            _ => write!(text, "\\x{byte:02x}"),
        };
    }
    text + "\""
}
