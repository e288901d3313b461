//! Loops over a few bytes, done eight at a time.
//!
//! Most messages have about ten bytes. The compiler's own vector loops cost more to enter than that.

use super::FIRST_GRAPHIC;

/// A 1 in each byte of a word.
const ONES: u64 = u64::MAX / 0xFF;

/// How many bytes come before the first control code.
#[inline(always)]
pub(super) fn count_graphics(bytes: &[u8]) -> usize {
    let mut count = 0;
    let mut rest = bytes;
    while let Some((word, later)) = rest.split_first_chunk() {
        let word = u64::from_le_bytes(*word);
        // The top bit of each byte that the subtraction takes below zero. The lowest is the first such.
        let controls = word.wrapping_sub(ONES * u64::from(FIRST_GRAPHIC)) & !word & (ONES << 7);
        if controls != 0 {
            return count + controls.trailing_zeros() as usize / 8;
        }
        count += 8;
        rest = later;
    }
    count
        + rest
            .iter()
            .take_while(|&&byte| byte >= FIRST_GRAPHIC)
            .count()
}

/// The XOR of all of `bytes`.
#[inline(always)]
pub(super) fn xor(bytes: &[u8]) -> u8 {
    let mut sum = match (bytes.first_chunk(), bytes.last_chunk(), bytes.len()) {
        (Some(first), Some(last), len @ ..=16) => {
            // The two words overlap, so the second loses what the first has.
            let shared = 8 * (16 - len) as u32;
            u64::from_le_bytes(*first) ^ u64::from_le_bytes(*last).unbounded_shr(shared)
        }
        _ => return bytes.iter().fold(0, |sum, byte| sum ^ byte),
    };
    sum ^= sum >> 32;
    sum ^= sum >> 16;
    (sum ^ sum >> 8) as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_agrees_with_a_plain_loop_at_every_length() {
        for len in 0..40_u8 {
            let graphics: Vec<u8> = (0..len)
                .map(|at| at.wrapping_mul(37) | FIRST_GRAPHIC)
                .collect();
            assert_eq!(
                xor(&graphics),
                graphics.iter().fold(0, |sum, byte| sum ^ byte)
            );
            for byte in 0..=u8::MAX {
                let bytes = [&graphics[..], &[byte, FIRST_GRAPHIC, 0], &graphics].concat();
                let expected = usize::from(len) + if byte < FIRST_GRAPHIC { 0 } else { 2 };
                assert_eq!(count_graphics(&bytes), expected);
            }
        }
    }
}
