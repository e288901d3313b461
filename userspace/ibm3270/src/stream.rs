//! As much of the 3270 data stream as the line needs: commands, and their blocks.

use crate::Block;
use crate::orders::{SET_BUFFER_ADDRESS, START_FIELD, recode, twelve_bits};
use crate::transmission::{DLE, is_reserved};

pub(crate) const ESC: u8 = 0x27;

pub(crate) const WRITE: u8 = 0xF1;
pub(crate) const ERASE_WRITE: u8 = 0xF5;
pub(crate) const ERASE_WRITE_ALTERNATE: u8 = 0x7E;
const ERASE_ALL_UNPROTECTED: u8 = 0x6F;
const WRITE_STRUCTURED_FIELD: u8 = 0xF3;
const READ_BUFFER: u8 = 0xF2;
pub(crate) const READ_MODIFIED: u8 = 0xF6;
const READ_MODIFIED_ALL: u8 = 0x6E;
/// Each command as a channel has it, which tn3270 also allows, and as a line has it.
const COMMANDS: [(u8, u8); 8] = [
    (0x01, WRITE),
    (0x05, ERASE_WRITE),
    (0x0D, ERASE_WRITE_ALTERNATE),
    (0x0F, ERASE_ALL_UNPROTECTED),
    (0x11, WRITE_STRUCTURED_FIELD),
    (0x02, READ_BUFFER),
    (0x06, READ_MODIFIED),
    (0x0E, READ_MODIFIED_ALL),
];
/// A channel's command that a line has no use for.
const NO_OPERATION: u8 = 0x03;

/// A write control character that frees the keyboard.
const RESTORE_KEYBOARD: u8 = 0xC3;
/// The attribute of a protected field.
const PROTECTED: u8 = 0x60;
/// How wide every model is after Erase/Write, but for the model 1.
pub const COLUMNS: usize = 80;
const ROWS: usize = 24;

/// The most bytes of a block on the line, which is the adapter's limit.
const MAX_BLOCK: usize = 8192;
/// DLE STX, DLE ETX and the check.
const FRAMING: usize = 6;
pub(crate) const MAX_TEXT: usize = MAX_BLOCK - FRAMING;

pub(crate) fn is_command(byte: u8) -> bool {
    COMMANDS.iter().any(|&(_, remote)| remote == byte)
}

/// Whether the display answers this command with its buffer.
pub(crate) fn is_read(command: u8) -> bool {
    [READ_BUFFER, READ_MODIFIED, READ_MODIFIED_ALL].contains(&command)
}

/// The text of a host's record on the line: ESC, the command, and its data. `None` if it does nothing.
pub(crate) fn command_text(record: &[u8]) -> Option<Vec<u8>> {
    let (&code, data) = record.split_first()?;
    let remote = COMMANDS.iter().find(|&&(channel, _)| channel == code);
    let command = remote.map_or(code, |&(_, remote)| remote);
    (code != NO_OPERATION).then(|| [&[ESC, command], data].concat())
}

/// How far transparent text may be used, for a command that holds a control character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transparency {
    /// The host's bytes go unchanged.
    Preferred,
    /// Only if there is no other way to say the same.
    LastResort,
    Never,
}

/// A command's one block. A 3270 would take a second for a command of its own.
pub(crate) fn command_block(text: &[u8], transparency: Transparency) -> Result<Block, String> {
    let mut text = text.to_vec();
    if transparency != Transparency::Preferred {
        recode(&mut text);
    }
    let transparent = text.iter().copied().any(is_reserved);
    if transparent && transparency == Transparency::Never {
        return Err("it holds control characters, which need transparent text".into());
    }
    let doubled = text.iter().filter(|&&byte| byte == DLE).count();
    if text.len() + doubled + FRAMING > MAX_BLOCK {
        return Err(format!("it does not fit a block of {MAX_BLOCK} bytes"));
    }
    Ok(Block {
        text,
        heading: false,
        transparent,
        last: true,
    })
}

/// A record that shows `lines` of EBCDIC text on a protected screen, and frees the keyboard.
///
/// A line has room for one character less than [`COLUMNS`]. What does not fit is left out, and a
/// control character becomes a blank.
pub fn notice(lines: &[Vec<u8>]) -> Vec<u8> {
    const BLANK: u8 = 0x40;
    let mut record = vec![ERASE_WRITE, RESTORE_KEYBOARD];
    for (line, row) in lines.iter().zip(0..ROWS) {
        record.push(SET_BUFFER_ADDRESS);
        record.extend(twelve_bits(row * COLUMNS));
        record.extend([START_FIELD, PROTECTED]);
        record.extend(line.iter().take(COLUMNS - 1).map(|&byte| byte.max(BLANK)));
    }
    record
}
