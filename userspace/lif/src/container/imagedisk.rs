//! ImageDisk: a comment, and then each track with its sectors' numbers and contents.

use super::{Disc, Found, take, take_array};

const END_OF_COMMENT: u8 = 0x1A;
const HAS_CYLINDER_MAP: u8 = 0x80;
const HAS_HEAD_MAP: u8 = 0x40;

/// Gives `None` if the file ends or goes wrong inside a track.
pub(super) fn read(bytes: &[u8], disc: &mut Disc) -> Option<()> {
    let comment = bytes.iter().position(|&byte| byte == END_OF_COMMENT)?;
    let mut rest = &bytes[comment + 1..];
    while !rest.is_empty() {
        read_track(&mut rest, disc)?;
    }
    Some(())
}

fn read_track(rest: &mut &[u8], disc: &mut Disc) -> Option<()> {
    let [0..=5, cylinder, head, count, size_code] = take_array(rest)? else {
        return None;
    };
    let count = usize::from(count);
    let numbers = take(rest, count)?;
    let cylinders = take(rest, count * usize::from(head & HAS_CYLINDER_MAP != 0))?;
    take(rest, count * usize::from(head & HAS_HEAD_MAP != 0))?;
    for (index, &number) in numbers.iter().enumerate() {
        let size = disc.admit(size_code)?;
        let [kind] = take_array(rest)?;
        let data = match kind {
            0 => None,
            1 | 3 | 5 | 7 => Some(take(rest, size)?.to_vec()),
            2 | 4 | 6 | 8 => Some(take(rest, 1)?.repeat(size)),
            _ => return None,
        };
        // One that names another cylinder is left from an older format.
        if cylinders.get(index).is_none_or(|&named| named == cylinder) {
            disc.sectors.push(Found {
                cylinder,
                head: head & 1,
                number,
                size,
                // Kinds 5 to 8 were read with a data error.
                data: data.filter(|_| kind <= 4),
            });
        }
    }
    Some(())
}
