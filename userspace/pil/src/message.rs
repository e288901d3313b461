//! What frames mean (tables 2-21 and 2-22).

use std::fmt;
use std::str::FromStr;

use crate::error::ParseError;
use crate::frame::{CMD, END, Frame, IDY, RDY, SRQ};

const PPE: u16 = 0x480;
const PPE_SENSE: u8 = 0x08;
const NUMBER: u16 = 0x1F;

macro_rules! messages {
    (
        single { $($single:ident $code:literal $single_doc:literal,)* }
        numbered { $($group:ident $base:literal $last:literal $group_doc:literal,)* }
    ) => {
        /// A remote message, named as the specification names it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Message {
            /// A data byte (DAB) or END byte.
            Data {
                /// The byte.
                byte: u8,
                /// It ends a record.
                end: bool,
                /// A device wants service.
                srq: bool,
            },
            /// Identify.
            Idy {
                /// Parallel poll responses.
                bits: u8,
                /// A device wants service.
                srq: bool,
            },
            /// Parallel poll enable.
            Ppe {
                /// The device sets its bit when it wants service, rather than when it does not.
                sense: bool,
                /// The bit to answer on, from 0 for D1 to 7 for D8.
                bit: u8,
            },
            $(#[doc = $single_doc] $single,)*
            $(#[doc = $group_doc] $group(u8),)*
            /// A command code that has no meaning.
            Cmd(u8),
            /// A ready code that has no meaning.
            Rdy(u8),
        }

        impl Message {
            /// The frame that carries it. A number is cut to the bits that the frame has for it.
            pub const fn frame(self) -> Frame {
                const fn flag(set: bool, bit: u16) -> u16 {
                    if set { bit } else { 0 }
                }
                Frame::new(match self {
                    Self::Data { byte, end, srq } => byte as u16 | flag(end, END) | flag(srq, SRQ),
                    Self::Idy { bits, srq } => IDY | bits as u16 | flag(srq, SRQ),
                    Self::Ppe { sense, bit } => PPE | flag(sense, PPE_SENSE as u16) | bit as u16 & 7,
                    $(Self::$single => $code,)*
                    $(Self::$group(n) => $base | n as u16 & NUMBER,)*
                    Self::Cmd(code) => CMD | code as u16,
                    Self::Rdy(code) => RDY | code as u16,
                })
            }
        }

        impl From<Frame> for Message {
            fn from(frame: Frame) -> Self {
                let byte = frame.byte();
                let srq = frame.has_srq();
                match frame.bits() {
                    ..CMD => Self::Data { byte, end: frame.is_end(), srq },
                    IDY.. => Self::Idy { bits: byte, srq },
                    $($code => Self::$single,)*
                    $($base..=$last => Self::$group(byte & NUMBER as u8),)*
                    bits if bits & !0xF == PPE => Self::Ppe { sense: byte & PPE_SENSE != 0, bit: byte & 7 },
                    CMD..RDY => Self::Cmd(byte),
                    _ => Self::Rdy(byte),
                }
            }
        }

        /// Prints as the coding chart does: numbers in decimal, and bytes in hexadecimal.
        impl fmt::Display for Message {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let mark = |srq: bool| if srq { "(SRQ)" } else { "" };
                match *self {
                    Self::Data { byte, end: false, srq } => write!(f, "DAB{} {byte:02X}", mark(srq)),
                    Self::Data { byte, end: true, srq } => write!(f, "END{} {byte:02X}", mark(srq)),
                    Self::Idy { bits, srq } => write!(f, "IDY{} {bits:02X}", mark(srq)),
                    Self::Ppe { sense, bit } => write!(f, "PPE{}{}", u8::from(sense), bit % 8 + 1),
                    $(Self::$single => f.write_str(&stringify!($single).to_ascii_uppercase()),)*
                    $(Self::$group(n) => write!(f, "{}{n}", stringify!($group).to_ascii_uppercase()),)*
                    Self::Cmd(code) => write!(f, "CMD {code:02X}"),
                    Self::Rdy(code) => write!(f, "RDY {code:02X}"),
                }
            }
        }

        const SINGLE: &[(&str, u16)] = &[$((stringify!($single), $code),)* ("ZES", 0x5C0)];
        /// The last three are the names of an address that a device has incremented.
        const NUMBERED: &[(&str, u16)] =
            &[$((stringify!($group), $base),)* ("NAA", 0x580), ("NES", 0x5C0), ("NMP", 0x5E0)];
    };
}

messages! {
    single {
        Nul 0x400 "Null command.",
        Gtl 0x401 "Go to local.",
        Sdc 0x404 "Selected device clear.",
        Ppd 0x405 "Parallel poll disable.",
        Get 0x408 "Group execute trigger.",
        Eln 0x40F "Enable listener not ready: a listener may then stop the talker with NRD.",
        Nop 0x410 "No operation, which as a universal command ends asynchronous requests.",
        Llo 0x411 "Local lockout.",
        Dcl 0x414 "Device clear.",
        Ppu 0x415 "Parallel poll unconfigure.",
        Ear 0x418 "Enable asynchronous requests.",
        Unl 0x43F "Unlisten.",
        Unt 0x45F "Untalk.",
        Ifc 0x490 "Interface clear.",
        Ren 0x492 "Remote enable.",
        Nre 0x493 "Not remote enable.",
        Aau 0x49A "Auto address unconfigure.",
        Lpd 0x49B "Loop power down.",
        Rfc 0x500 "Ready for command.",
        Eto 0x540 "End of transmission, OK.",
        Ete 0x541 "End of transmission, error.",
        Nrd 0x542 "Not ready for data.",
        Sda 0x560 "Send data.",
        Sst 0x561 "Send status.",
        Sdi 0x562 "Send device ID.",
        Sai 0x563 "Send accessory ID.",
        Tct 0x564 "Take control.",
        Iaa 0x59F "Illegal auto address.",
        Iep 0x5BF "Illegal extended primary.",
        Ies 0x5DF "Illegal extended secondary.",
        Imp 0x5FF "Illegal multiple primary.",
    }
    numbered {
        Lad 0x420 0x43E "Listen address 0 to 30.",
        Tad 0x440 0x45E "Talk address 0 to 30.",
        Sad 0x460 0x47E "Secondary address 0 to 30.",
        Ddl 0x4A0 0x4BF "Device dependent listener command 0 to 31.",
        Ddt 0x4C0 0x4DF "Device dependent talker command 0 to 31.",
        Aad 0x580 0x59E "Auto address 0 to 30.",
        Aep 0x5A0 0x5BE "Auto extended primary 0 to 30.",
        Aes 0x5C0 0x5DE "Auto extended secondary 0 to 30. AES0 is also called ZES.",
        Amp 0x5E0 0x5FE "Auto multiple primary 0 to 30.",
    }
}

/// The mnemonics that take a byte.
const WITH_BYTE: [(&str, u16); 8] = [
    ("DAB(SRQ)", SRQ),
    ("DAB", 0),
    ("END(SRQ)", END | SRQ),
    ("END", END),
    ("IDY(SRQ)", IDY | SRQ),
    ("IDY", IDY),
    ("CMD", CMD),
    ("RDY", RDY),
];

/// Reads a mnemonic in capitals, with no spaces.
fn parse(word: &str) -> Option<Frame> {
    let number = |digits: &str, radix| {
        let plain = digits.len() <= 2 && !digits.starts_with('+');
        u16::from_str_radix(digits, radix).ok().filter(|_| plain)
    };
    let find = |table: &[(&str, u16)], name: &str| {
        let row = table
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name));
        row.map(|&(_, bits)| bits)
    };
    if let Some((digits, base)) = WITH_BYTE
        .iter()
        .find_map(|(name, base)| Some((word.strip_prefix(name)?, base)))
    {
        let bare_idy = digits.is_empty() && *base >= IDY;
        return Some(Frame::new(
            base | if bare_idy { 0 } else { number(digits, 16)? },
        ));
    }
    let bits = match word.split_at_checked(3)? {
        (name, "") => find(SINGLE, name)?,
        ("PPE", digits) => match digits.as_bytes() {
            &[sense @ (b'0' | b'1'), bit @ b'1'..=b'8'] => {
                return Some(
                    Message::Ppe {
                        sense: sense == b'1',
                        bit: bit - b'1',
                    }
                    .frame(),
                );
            }
            _ => return None,
        },
        (name, digits) => find(NUMBERED, name)? | number(digits, 10).filter(|&n| n <= NUMBER)?,
    };
    Some(Frame::new(bits))
}

impl Frame {
    /// What the frame means.
    pub fn message(self) -> Message {
        self.into()
    }
}

impl PartialEq<Message> for Frame {
    fn eq(&self, message: &Message) -> bool {
        *self == message.frame()
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.message().to_string())
    }
}

impl fmt::Debug for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Takes a mnemonic in either case, with or without spaces, or three hexadecimal digits.
impl FromStr for Frame {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let word: String = text
            .split_whitespace()
            .collect::<String>()
            .to_ascii_uppercase();
        let is_hex = word.len() == 3 && word.bytes().all(|b| b.is_ascii_hexdigit());
        let bits = u16::from_str_radix(&word, 16)
            .ok()
            .filter(|&b| is_hex && b < Self::COUNT);
        bits.map(Self::new).or_else(|| parse(&word)).ok_or_else(|| {
            ParseError(format!(
                "{text:?} is not a frame; write it like IFC, LAD2, DAB48, IDY(SRQ)00 or 43F"
            ))
        })
    }
}
