//! Block checks.

use crc::{CRC_16_ARC, Crc};

use super::{FIRST_GRAPHIC, STX, words};

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_ARC);

/// What follows a block's ETX or ETB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Check {
    /// Nothing.
    None,
    /// One byte: the XOR of the text and its ending character.
    Xor,
    /// The same, raised by 20 where it would be a control code.
    PrintableXor,
    /// CRC-16/ARC, high byte first. In that order the remainder is not the zero that SPI CCP
    /// V4.00 (2.3.1.4.2) promises, so a receiver compares.
    Crc,
}

impl Check {
    /// How many bytes it has.
    #[inline(always)]
    pub(crate) fn len(self) -> u8 {
        match self {
            Self::None => 0,
            Self::Xor | Self::PrintableXor => 1,
            Self::Crc => 2,
        }
    }

    /// Its value for a block. STX is covered only after a heading (Table 12).
    #[inline(always)]
    pub(crate) fn of(self, heading: Option<&[u8]>, text: &[u8], end: u8) -> u16 {
        let xor = || words::xor(text) ^ end;
        match self {
            Self::None => 0,
            Self::Xor => xor().into(),
            Self::PrintableXor => match xor() {
                sum @ ..FIRST_GRAPHIC => (sum + FIRST_GRAPHIC).into(),
                sum => sum.into(),
            },
            Self::Crc => crc(heading, text, end),
        }
    }
}

#[inline(never)]
fn crc(heading: Option<&[u8]>, text: &[u8], end: u8) -> u16 {
    let mut digest = CRC.digest();
    if let Some(heading) = heading {
        digest.update(heading);
        digest.update(&[STX]);
    }
    digest.update(text);
    digest.update(&[end]);
    digest.finalize()
}
