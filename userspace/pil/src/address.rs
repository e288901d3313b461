//! Naming devices.

use std::fmt;
use std::str::FromStr;

use crate::{Frame, Message, ParseError};

/// The names of the accessory classes (appendix D).
pub(crate) const CLASSES: [&str; 7] = [
    "controller",
    "drive",
    "printer",
    "display",
    "interface",
    "instrument",
    "plotter",
];
/// The highest primary or secondary address.
pub(crate) const LAST_ADDRESS: u8 = 30;

/// A loop address, written `2`, or with a secondary address `2.5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address {
    pub(crate) primary: u8,
    pub(crate) secondary: Option<u8>,
}

impl Address {
    /// The address, unless a part is above 30.
    pub const fn new(primary: u8, secondary: Option<u8>) -> Option<Self> {
        match (primary, secondary) {
            (..=LAST_ADDRESS, None | Some(..=LAST_ADDRESS)) => Some(Self { primary, secondary }),
            _ => None,
        }
    }

    pub(crate) const fn simple(primary: u8) -> Self {
        Self {
            primary,
            secondary: None,
        }
    }

    pub(crate) const fn extended(primary: u8, secondary: u8) -> Self {
        Self {
            primary,
            secondary: Some(secondary),
        }
    }

    /// The primary address.
    pub fn primary(self) -> u8 {
        self.primary
    }

    /// The secondary address, if there is one.
    pub fn secondary(self) -> Option<u8> {
        self.secondary
    }

    /// The commands that make the device a listener.
    pub(crate) fn listen(self) -> impl Iterator<Item = Frame> {
        self.after(Message::Lad(self.primary))
    }

    /// The commands that make the device the talker.
    pub(crate) fn talk(self) -> impl Iterator<Item = Frame> {
        self.after(Message::Tad(self.primary))
    }

    fn after(self, primary: Message) -> impl Iterator<Item = Frame> {
        [primary]
            .into_iter()
            .chain(self.secondary.map(Message::Sad))
            .map(Message::frame)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self.secondary {
            Some(secondary) => format!("{}.{secondary}", self.primary),
            None => self.primary.to_string(),
        })
    }
}

impl FromStr for Address {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let read = || match text.trim().split_once('.') {
            Some((first, second)) => Self::new(first.parse().ok()?, Some(second.parse().ok()?)),
            None => Self::new(text.trim().parse().ok()?, None),
        };
        read().ok_or_else(|| {
            ParseError(format!(
                "{text:?} is not a loop address; use 0 to 30 in decimal, or two such as 1.5"
            ))
        })
    }
}

/// What a controller's endpoint is connected to. A number counts matching devices from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// `loop`: the loop as a whole.
    Loop,
    /// `2` or `2.5`: the device at an address.
    Address(Address),
    /// `printer` or `printer#2`: a device whose accessory ID has these high four bits.
    Class(u8, u16),
    /// `accessory=2E`: a device whose accessory ID is this byte, or begins with it.
    Accessory(u8, u16),
    /// `accessory=4E:01`: a device whose accessory ID is these bytes, two or more.
    LongAccessory(Vec<u8>, u16),
    /// `id=HP9114B`, or the ID alone: a device with this device ID, in either case.
    Id(String, u16),
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nth = match self {
            Self::Loop => return f.write_str("loop"),
            Self::Address(address) => return write!(f, "{address}"),
            Self::Class(class, nth) => match CLASSES.get(usize::from(*class)) {
                Some(name) => write!(f, "{name}").map(|()| nth),
                None => write!(f, "class={class:X}").map(|()| nth),
            },
            Self::Accessory(id, nth) => write!(f, "accessory={id:02X}").map(|()| nth),
            Self::LongAccessory(id, nth) => {
                let bytes: Vec<_> = id.iter().map(|byte| format!("{byte:02X}")).collect();
                write!(f, "accessory={}", bytes.join(":")).map(|()| nth)
            }
            Self::Id(id, nth) => write!(f, "id={id}").map(|()| nth),
        }?;
        if *nth == 1 {
            Ok(())
        } else {
            write!(f, "#{nth}")
        }
    }
}

impl FromStr for Target {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let text = text.trim();
        if text.is_empty() || text.eq_ignore_ascii_case("loop") {
            return Ok(Self::Loop);
        }
        if text
            .bytes()
            .all(|b| b.is_ascii_digit() || b == b'.' || b == b'-')
        {
            return text.parse().map(Self::Address);
        }
        by_kind(text).ok_or_else(|| {
            ParseError(format!(
                "{text:?} names no device; use an address (2, 1.5), a class ({}), id=NAME or \
                 accessory=HEX, with #2 for the second such device",
                CLASSES.join(", ")
            ))
        })
    }
}

fn by_kind(text: &str) -> Option<Target> {
    let (kind, nth) = match text.rsplit_once('#') {
        Some((kind, nth)) => (kind, nth.parse().ok().filter(|&nth| nth > 0)?),
        None => (text, 1),
    };
    let class = |name: &str| CLASSES.iter().position(|c| c.eq_ignore_ascii_case(name));
    let hex =
        |digits: &str| u8::from_str_radix(digits.to_lowercase().trim_start_matches("0x"), 16).ok();
    let id = |id: &str| {
        let printable = !id.is_empty() && id.bytes().all(|b| (b' '..=b'~').contains(&b));
        printable.then(|| Target::Id(id.into(), nth))
    };
    let Some((key, value)) = kind.split_once('=') else {
        return class(kind)
            .map(|c| Target::Class(c as u8, nth))
            .or_else(|| id(kind));
    };
    match key.to_ascii_lowercase().as_str() {
        "id" => id(value),
        "accessory" if value.contains(':') => {
            let id: Option<Vec<u8>> = value.split(':').map(hex).collect();
            Some(Target::LongAccessory(id?, nth))
        }
        "accessory" => Some(Target::Accessory(hex(value)?, nth)),
        "class" => {
            let class = class(value).map(|c| c as u8).or_else(|| hex(value));
            Some(Target::Class(class.filter(|&c| c < 16)?, nth))
        }
        _ => None,
    }
}
