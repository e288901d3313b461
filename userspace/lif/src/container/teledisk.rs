//! TeleDisk, without its advanced compression: a header, perhaps a comment, and then the tracks.

use super::{Disc, Found, take, take_array};

const HAS_COMMENT: u8 = 0x80;
const END_OF_TRACKS: u8 = 0xFF;
const READ_ERROR: u8 = 0x02;
const NO_DATA: u8 = 0x30;

/// Gives `None` if the file ends or goes wrong before its end mark.
pub(super) fn read(mut rest: &[u8], disc: &mut Disc) -> Option<()> {
    let header: [u8; 12] = take_array(&mut rest)?;
    if header[7] & HAS_COMMENT != 0 {
        let [_, _, low, high, ..]: [u8; 10] = take_array(&mut rest)?;
        take(&mut rest, u16::from_le_bytes([low, high]).into())?;
    }
    while *rest.first()? != END_OF_TRACKS {
        let [count, cylinder, head, _check] = take_array(&mut rest)?;
        for _ in 0..count {
            let [named_cylinder, _, number, size_code, flags, check] = take_array(&mut rest)?;
            let size = disc.admit(size_code)?;
            let mut data = None;
            if flags & NO_DATA == 0 {
                let len = u16::from_le_bytes(take_array(&mut rest)?);
                data = expand(take(&mut rest, len.into())?, size);
            }
            // One that names another cylinder is left from an older format.
            if named_cylinder == cylinder {
                disc.sectors.push(Found {
                    cylinder,
                    head: head & 1,
                    number,
                    size,
                    data: data.filter(|data| flags & READ_ERROR == 0 && check_byte(data) == check),
                });
            }
        }
    }
    Some(())
}

/// A sector's bytes, if they come to just `size`.
fn expand(mut block: &[u8], size: usize) -> Option<Vec<u8>> {
    let [method] = take_array(&mut block)?;
    let mut data = Vec::new();
    while data.len() < size {
        let (pattern_len, repeats) = match method {
            0 => (size, 1),
            1 => (2, u16::from_le_bytes(take_array(&mut block)?).into()),
            2 => match take_array(&mut block)?.map(usize::from) {
                [0, plain] => (plain, 1),
                [pairs, repeats] => (2 * pairs, repeats),
            },
            _ => return None,
        };
        if pattern_len * repeats > size - data.len() {
            return None;
        }
        data.extend(take(&mut block, pattern_len)?.repeat(repeats));
    }
    Some(data)
}

/// The low byte of TeleDisk's CRC of a sector.
fn check_byte(data: &[u8]) -> u8 {
    const POLYNOMIAL: u16 = 0xA097;
    let shift = |crc: u16, _| crc << 1 ^ if crc & 0x8000 == 0 { 0 } else { POLYNOMIAL };
    let add = |crc: u16, &byte: &u8| (0..8).fold(crc ^ u16::from(byte) << 8, shift);
    data.iter().fold(0, add) as u8
}
