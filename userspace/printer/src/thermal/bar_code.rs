//! Bar codes for the HP-41's wand. The bars lie across the paper, so a row runs along it.

use oldwire_drawing::{Rect, Step};

use super::line::{LINE_HEIGHT, WIDTH, strip};
use crate::Printout;

/// In rows of dots: a 0 bar, and the gap after any bar. A 1 bar is twice as wide.
const NARROW: f64 = 3.0;
/// In dot columns.
const BAR_LENGTH: f64 = 42.0;
/// The bars at each end, from which a wand learns its speed and direction.
const START: [bool; 2] = [false, false];
const STOP: [bool; 2] = [true, false];

pub(super) fn print(bytes: &[u8], out: &mut Printout) {
    let hex: String = bytes.iter().map(|byte| format!(" {byte:02X}")).collect();
    out.text += &format!("[bar code{hex}]\n");

    let bits_of = |&byte: &u8| (0..8).map(move |bit| byte << bit & 0x80 != 0);
    let bits = START.into_iter().chain(bytes.iter().flat_map(bits_of));
    let left = (f64::from(WIDTH) - BAR_LENGTH) / 2.0;
    let mut bars = Vec::new();
    let mut top = LINE_HEIGHT;
    for bit in bits.chain(STOP) {
        let thickness = if bit { 2.0 * NARROW } else { NARROW };
        bars.push(Step::Block(Rect::new(left, top, BAR_LENGTH, thickness)));
        top += thickness + NARROW;
    }
    out.steps.push(strip(top + LINE_HEIGHT));
    out.steps.extend(bars);
}
