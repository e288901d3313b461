//! The orders inside a write, and two ways of saying the same in a form that a line can carry.

use crate::address::{SIX_BITS, graphic};
use crate::stream::{ERASE_WRITE, ERASE_WRITE_ALTERNATE, ESC, WRITE};
use crate::transmission::is_reserved;

pub(crate) const SET_BUFFER_ADDRESS: u8 = 0x11;
pub(crate) const START_FIELD: u8 = 0x1D;
const PROGRAM_TAB: u8 = 0x05;
const GRAPHIC_ESCAPE: u8 = 0x08;
const ERASE_TO_ADDRESS: u8 = 0x12;
const INSERT_CURSOR: u8 = 0x13;
const SET_ATTRIBUTE: u8 = 0x28;
const START_FIELD_EXTENDED: u8 = 0x29;
const MODIFY_FIELD: u8 = 0x2C;
const REPEAT_TO_ADDRESS: u8 = 0x3C;

/// The bit of a write control character that acts before the orders. The others act after them.
const RESET_MODIFIED: u8 = 0x01;
/// ESC, the command and its control character.
const HEAD_LEN: usize = 3;
/// No screen but the model 1's has wrapped round before this position.
const SMALLEST_SCREEN: usize = 1920;

fn is_write(text: &[u8]) -> bool {
    matches!(
        text,
        [ESC, WRITE | ERASE_WRITE | ERASE_WRITE_ALTERNATE, _, ..]
    )
}

/// The length of the order or character at the start of `orders`, as far as that is there.
fn order_len(orders: &[u8]) -> usize {
    let len = match *orders {
        [START_FIELD | GRAPHIC_ESCAPE, ..] => 2,
        [SET_BUFFER_ADDRESS | ERASE_TO_ADDRESS | SET_ATTRIBUTE, ..] => 3,
        [REPEAT_TO_ADDRESS, _, _, GRAPHIC_ESCAPE, ..] => 5,
        [REPEAT_TO_ADDRESS, ..] => 4,
        [START_FIELD_EXTENDED | MODIFY_FIELD, pairs, ..] => 2 + 2 * usize::from(pairs),
        _ => 1,
    };
    len.min(orders.len())
}

fn is_binary(high: u8) -> bool {
    high & !SIX_BITS == 0
}

fn position(high: u8, low: u8) -> usize {
    match is_binary(high) {
        true => usize::from(u16::from_be_bytes([high, low])),
        false => usize::from(high & SIX_BITS) << 6 | usize::from(low & SIX_BITS),
    }
}

pub(crate) fn twelve_bits(position: usize) -> [u8; 2] {
    [graphic((position >> 6) as u8), graphic(position as u8)]
}

/// Puts a write's control character, attributes and addresses into the graphics that mean the same.
/// Hosts that were written for tn3270 alone often leave out the top bits, or use 14-bit addresses.
pub(crate) fn recode(text: &mut [u8]) {
    if !is_write(text) {
        return;
    }
    recode_bits(&mut text[HEAD_LEN - 1]);
    let mut at = HEAD_LEN;
    while at < text.len() {
        match &mut text[at..] {
            [START_FIELD, attribute, ..] => recode_bits(attribute),
            [
                SET_BUFFER_ADDRESS | ERASE_TO_ADDRESS | REPEAT_TO_ADDRESS,
                high,
                low,
                ..,
            ] => {
                let position = position(*high, *low);
                if position < 1 << 12 {
                    [*high, *low] = twelve_bits(position);
                }
            }
            _ => {}
        }
        at += order_len(&text[at..]);
    }
}

fn recode_bits(byte: &mut u8) {
    if is_reserved(*byte) {
        *byte = graphic(*byte);
    }
}

/// Where the display writes next after `order`, if that can be known without its screen.
fn position_after(order: &[u8], before: Option<usize>) -> Option<usize> {
    match *order {
        [
            SET_BUFFER_ADDRESS | ERASE_TO_ADDRESS | REPEAT_TO_ADDRESS,
            high,
            low,
            ..,
        ] => Some(position(high, low)),
        [PROGRAM_TAB] => None,
        [INSERT_CURSOR] | [SET_ATTRIBUTE, ..] => before,
        _ => before.map(|position| position + 1),
    }
}

/// Divides a write into several of at most `size` bytes, which together paint the same screen.
///
/// Each further write begins with its position. So a stretch in which that is unknown stays whole, however
/// long it is. So does all that follows Set Attribute, whose effect would end with its write.
pub(crate) fn divide(text: Vec<u8>, size: usize) -> Vec<Vec<u8>> {
    if text.len() <= size || !is_write(&text) {
        return vec![text];
    }
    let control = text[HEAD_LEN - 1];
    let mut writes = Vec::new();
    let mut write = vec![ESC, text[1], graphic(control & RESET_MODIFIED)];
    // The last place in `write` at which it can be cut, and the position there.
    let mut cut = None;
    // A plain write begins at the cursor.
    let mut position = (text[1] != WRITE).then_some(0);
    let mut has_attributes = false;
    let mut rest = &text[HEAD_LEN..];
    while !rest.is_empty() {
        let (order, after) = rest.split_at(order_len(rest));
        let resumes_at = match order[0] {
            // After a character it erases the rest of the field, and after an address it would not.
            PROGRAM_TAB => None,
            SET_BUFFER_ADDRESS => Some(0),
            _ => position.filter(|&position| position < SMALLEST_SCREEN),
        };
        if let Some(position) = resumes_at.filter(|_| !has_attributes && write.len() > HEAD_LEN) {
            cut = Some((write.len(), position));
        }
        write.extend(order);
        if let Some((len, position)) = cut.take_if(|_| write.len() > size) {
            let mut next = vec![ESC, WRITE, graphic(0)];
            if write[len] != SET_BUFFER_ADDRESS {
                next.push(SET_BUFFER_ADDRESS);
                next.extend(twelve_bits(position));
            }
            next.extend(write.drain(len..));
            writes.push(std::mem::replace(&mut write, next));
        }
        has_attributes |= order[0] == SET_ATTRIBUTE;
        position = position_after(order, position);
        rest = after;
    }
    write[HEAD_LEN - 1] = match writes.is_empty() {
        true => control,
        false => graphic(control & !RESET_MODIFIED),
    };
    writes.push(write);
    writes
}
