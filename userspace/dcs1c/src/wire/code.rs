//! The two line codes and their control characters (UP-7846, 2.2.6).

use oldwire_station::engine::Flags;

pub(crate) const SOH: u8 = 0x01;
pub(crate) const STX: u8 = 0x02;
pub(crate) const ETX: u8 = 0x03;
pub(crate) const DLE: u8 = 0x10;
/// Ends an intermediate record. IBM's equipment knows it; the DCS-1C does not.
pub(crate) const ITB: u8 = 0x1f;

const PARITY_BIT: u8 = 0x80;

/// The character code of a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Code {
    /// Eight bits a character.
    #[default]
    Ebcdic,
    /// Seven bits and odd parity.
    Ascii,
}

macro_rules! characters {
    ($($name:ident = $ebcdic:literal / $ascii:literal),* $(,)?) => {$(
        pub(crate) const fn $name(self) -> u8 {
            match self {
                Self::Ebcdic => $ebcdic,
                Self::Ascii => $ascii,
            }
        }
    )*};
}

impl Code {
    characters! {
        enq = 0x2d / 0x05,
        eot = 0x37 / 0x04,
        etb = 0x26 / 0x17,
        nak = 0x3d / 0x15,
        syn = 0x32 / 0x16,
        esc = 0x27 / 0x1b,
        new_line = 0x15 / 0x0a,
        tab = 0x05 / 0x09,
        blank = 0x40 / 0x20,
        // What follows DLE in each reply.
        ack0 = 0x70 / 0x30,
        ack1 = 0x61 / 0x31,
        wack = 0x6b / 0x3b,
        rvi = 0x7c / 0x3c,
    }

    /// The code that the engine told from a block's SYNs.
    pub(crate) fn of(flags: Flags) -> Self {
        match flags.has(Flags::EBCDIC) {
            true => Self::Ebcdic,
            false => Self::Ascii,
        }
    }

    pub(crate) fn flags(self) -> Flags {
        match self {
            Self::Ebcdic => Flags::EBCDIC,
            Self::Ascii => Flags::NONE,
        }
    }

    /// Whether `transmission`, in the bare form, ends in ETB or ETX, so that a reply is due.
    pub fn ends_block(self, transmission: &[u8]) -> bool {
        transmission.ends_with(&[ETX]) || transmission.ends_with(&[self.etb()])
    }

    /// Whether `character` ends text.
    pub(crate) fn is_ending(self, character: u8) -> bool {
        [ETX, self.etb(), self.enq()].contains(&character)
    }

    /// The start of `bytes`, as far as the first that could be a control character.
    pub(crate) fn leading_graphics(self, bytes: &[u8]) -> &[u8] {
        let blank = self.blank();
        let end = bytes
            .iter()
            .position(|&byte| byte < blank || self.strip(byte) != byte);
        &bytes[..end.unwrap_or(bytes.len())]
    }

    /// Whether nontransparent text cannot carry `character` from one program to another.
    pub(crate) fn is_reserved(self, character: u8) -> bool {
        self.is_ending(character)
            || [SOH, STX, DLE, self.syn(), self.eot(), self.nak()].contains(&character)
            || self.strip(character) != character
    }

    /// Whether `byte` may be taken for the pad before or after a transmission.
    pub(crate) fn is_pad(self, byte: u8) -> bool {
        byte == 0xff || (self == Self::Ebcdic && [0x55, 0xaa].contains(&byte))
    }

    /// The character without its parity bit.
    pub(crate) fn strip(self, byte: u8) -> u8 {
        match self {
            Self::Ebcdic => byte,
            Self::Ascii => byte & !PARITY_BIT,
        }
    }

    /// The character as it goes on the line outside transparent text.
    pub(crate) fn with_parity(self, character: u8) -> u8 {
        let character = self.strip(character);
        match self == Self::Ascii && character.count_ones().is_multiple_of(2) {
            true => character | PARITY_BIT,
            false => character,
        }
    }
}

impl std::fmt::Display for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Ebcdic => "EBCDIC",
            Self::Ascii => "ASCII",
        })
    }
}
