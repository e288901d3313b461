//! The data of a device that has no table of control codes, such as a tape or a disc.
//!
//! It is text (4.4.3.1 and 4.4.3.3, 1), or after ESC C six-bit values (4.4.3.4). In a file, and for a
//! client, either is one byte for each character.

use super::{Token, Unsendable, tokens};
use crate::Dialect;
use crate::code::{self, ESC, ESCAPED_CONTROLS, esc};

/// What one block holds.
#[derive(Debug, Default)]
pub(crate) struct Data {
    pub(crate) bytes: Vec<u8>,
    /// It is six-bit values, at least from some point on.
    pub(crate) binary: bool,
    /// Some character among those values is none, since its b7 is not the complement of b6.
    pub(crate) malformed: bool,
}

/// The data in a block's text. Escapes that only the product defines are left out.
pub(crate) fn decode(text: &[u8]) -> Data {
    let mut data = Data::default();
    for token in tokens(text, false).map(Token::escaped) {
        match token {
            Token::Escape(esc::BINARY) => data.binary = true,
            Token::Graphic(code) if data.binary => {
                let value = code::to_six_bits(code);
                data.malformed |= code::from_six_bits(value) != code;
                data.bytes.push(value);
            }
            Token::Graphic(code) => data.bytes.push(code),
            Token::Escape(code) if !data.binary => data.bytes.extend(single_control(code)),
            _ => {}
        }
    }
    data
}

/// The single character that an escape stands for.
pub(crate) fn single_control(code: u8) -> Option<u8> {
    let row = ESCAPED_CONTROLS.iter().find(|row| row.1 == code);
    row.map(|row| row.0)
}

fn is_text(byte: u8) -> bool {
    code::is_graphic(byte) || ESCAPED_CONTROLS.iter().any(|row| row.0 == byte)
}

fn is_six_bits(byte: u8) -> bool {
    byte == code::to_six_bits(byte)
}

/// A file as a tape. Its bytes go as they are, unless a byte-order mark says that it is Unicode text.
pub fn tape_from_file(file: Vec<u8>) -> Vec<u8> {
    // Six-bit values could pass for UTF-16 that has no mark, but no byte of a mark is ASCII.
    let is_marked = file.first().is_some_and(|byte| !byte.is_ascii());
    let text = is_marked.then(|| oldwire_text::decode(&file).ok());
    text.flatten().map_or(file, String::into_bytes)
}

/// Refuses a file that a reader could not send.
pub(crate) fn check(bytes: &[u8], dialect: Dialect) -> Result<(), Unsendable> {
    let has_binary = dialect == Dialect::C;
    let is_carried = |byte| is_text(byte) || (has_binary && is_six_bits(byte));
    let Some(offset) = bytes.iter().position(|&byte| !is_carried(byte)) else {
        return Ok(());
    };
    let carried = match has_binary {
        true => "ASCII text, or six-bit values one to a byte",
        false => "ASCII text in this dialect",
    };
    let byte = bytes[offset];
    let problem = format!("byte {offset} is {byte:02X}; a tape or a disc holds only {carried}");
    Err(Unsendable::at(bytes, offset, problem))
}

/// The text of the next block of `bytes`, which have been checked, and how many of them it holds.
///
/// A file does not say which of the two it is, and some bytes could be either. The block takes the form
/// that carries more of them, and where that is even, the one that `binary` says. That is updated.
pub(crate) fn next_block(bytes: &[u8], buffer: usize, binary: &mut bool) -> (Vec<u8>, usize) {
    let bytes = &bytes[..bytes.len().min(buffer)];
    let run = |fits: fn(u8) -> bool| bytes.iter().take_while(|&&byte| fits(byte)).count();
    let text_len = run(is_text);
    let binary_len = run(is_six_bits);
    *binary = binary_len > text_len || (*binary && binary_len == text_len);
    if !*binary {
        return (bytes[..text_len].to_vec(), text_len);
    }
    let mut text = vec![ESC, esc::BINARY];
    let len = binary_len.min(buffer.saturating_sub(text.len()).max(1));
    text.extend(bytes[..len].iter().copied().map(code::from_six_bits));
    (text, len)
}
