//! Everything in which dialects differ, and the rows of those that need code of their own.

use std::time::Duration;

use oldwire_station::engine::Parity;

use super::forms::{AddressForm, CommandForm};
use crate::Kind;
use crate::wire::Check;

/// How the control station and a tributary come to be master and slave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Establishment {
    /// 2.2: a call is answered, commands travel as messages, and EOT hands the line over.
    Call,
    /// 2.4: a selection is answered before the message is sent.
    Select,
    /// 2.5: the message follows the address at once.
    FastSelect,
}

/// How an address is written on the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Addressing {
    /// DEVID and ADD.
    TypeAndUnit,
    /// Two digits of this radix, each sent twice.
    Doubled(u32),
    /// Two decimal digits.
    Digits,
    /// One character, 0 to 9 or A to V.
    Character,
    /// As a table says.
    Form(&'static AddressForm),
}

/// How a command is written on the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Naming {
    /// CMD1 and CMD2, whose lowest bit is the direction.
    Codes,
    /// Two characters, perhaps after a channel digit.
    Mnemonic,
    /// Two digits of menu and two of parameter.
    Menu,
    /// Two characters.
    Identifier,
    /// A word, perhaps with arguments, after `?` or `=`.
    Prompt,
    /// As a table says.
    Form(&'static CommandForm),
}

/// How a tributary of subcategory 2.5 refuses a poll. A control station takes any of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Refusal {
    Eot,
    Nak,
    /// STX, the command and EOT.
    NameEot,
}

/// How a decimal number is written as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Numerals {
    /// The most characters, where a table does not say.
    pub(crate) width: usize,
    /// A positive number carries `+`, if there is room.
    pub(crate) plus: bool,
}

/// Everything in which dialects differ.
#[derive(Debug)]
pub(crate) struct Profile {
    pub(crate) name: &'static str,
    pub(crate) establishment: Establishment,
    pub(crate) addressing: Addressing,
    /// An address whose unit is 0 is its whole group's, and 00 is every station's.
    pub(crate) groups: bool,
    pub(crate) naming: Naming,
    /// What stands between a command and its value, in subcategory 2.5.
    pub(crate) separator: &'static [u8],
    pub(crate) refusal: Refusal,
    /// What stands in place of the value if the poll arrived damaged.
    pub(crate) damage_report: Option<&'static [u8]>,
    /// After a polled value, ACK asks for the next parameter and NAK for the same again.
    pub(crate) steps: bool,
    /// D1: DLE framing, a heading, alternating acknowledgements and reply requests.
    pub(crate) transparent: bool,
    pub(crate) check: Check,
    /// A message may be sent as several blocks.
    pub(crate) blocking: bool,
    pub(crate) block_size: usize,
    /// `None` where numbers are binary.
    pub(crate) numerals: Option<Numerals>,
    /// What goes before hexadecimal text, in a dialect that sends its status words so.
    pub(crate) hex_prefix: Option<&'static str>,
    /// The type of a value for which no table gives one.
    pub(crate) usual_kind: Option<Kind>,
    /// A tributary whose reply draws no answer gives the line back with EOT.
    pub(crate) gives_up: bool,
    pub(crate) data_bits: u8,
    pub(crate) parity: Parity,
    /// The usual rate first.
    pub(crate) rates: &'static [u32],
    pub(crate) timer_a: Duration,
    pub(crate) timer_d: Duration,
}

impl Profile {
    /// Whether a damaged answer is asked for again by a new poll, and not by NAK.
    pub(crate) fn repolls(&self) -> bool {
        self.establishment == Establishment::FastSelect && !self.steps
    }
}

pub(super) const SPI_CCP: Profile = Profile {
    name: "spi-ccp",
    establishment: Establishment::Select,
    addressing: Addressing::TypeAndUnit,
    groups: false,
    naming: Naming::Codes,
    separator: b"",
    refusal: Refusal::Eot,
    damage_report: None,
    steps: false,
    transparent: true,
    check: Check::Crc,
    blocking: true,
    block_size: 256,
    numerals: None,
    hex_prefix: None,
    usual_kind: None,
    gives_up: true,
    data_bits: 8,
    parity: Parity::None,
    rates: &[9600, 19200, 4800, 2400, 1200],
    timer_a: Duration::from_millis(1000),
    timer_d: Duration::from_millis(1200),
};

pub(super) const EUROTHERM: Profile = Profile {
    name: "eurotherm",
    establishment: Establishment::FastSelect,
    addressing: Addressing::Doubled(16),
    naming: Naming::Mnemonic,
    steps: true,
    transparent: false,
    check: Check::Xor,
    blocking: false,
    numerals: Some(Numerals {
        width: 8,
        plus: false,
    }),
    hex_prefix: Some(">"),
    gives_up: false,
    data_bits: 7,
    parity: Parity::Even,
    ..SPI_CCP
};

pub(super) const CONTROL_TECHNIQUES: Profile = Profile {
    name: "control-techniques",
    addressing: Addressing::Doubled(10),
    groups: true,
    naming: Naming::Menu,
    check: Check::PrintableXor,
    numerals: Some(Numerals {
        width: 12,
        plus: true,
    }),
    hex_prefix: None,
    ..EUROTHERM
};

pub(super) const RKC: Profile = Profile {
    name: "rkc",
    addressing: Addressing::Digits,
    naming: Naming::Identifier,
    blocking: true,
    block_size: 125,
    numerals: Some(Numerals {
        width: 7,
        plus: false,
    }),
    hex_prefix: None,
    gives_up: true,
    data_bits: 8,
    parity: Parity::None,
    timer_d: Duration::from_secs(3),
    ..EUROTHERM
};

pub(super) const WATLOW: Profile = Profile {
    name: "watlow",
    establishment: Establishment::Call,
    addressing: Addressing::Character,
    naming: Naming::Prompt,
    steps: false,
    check: Check::None,
    numerals: Some(Numerals {
        width: 7,
        plus: false,
    }),
    hex_prefix: None,
    parity: Parity::Odd,
    rates: &[1200, 9600, 4800, 2400, 19200],
    timer_a: Duration::from_secs(3),
    timer_d: Duration::from_millis(3600),
    ..EUROTHERM
};

/// What every dialect that a table defines has, unless the table says otherwise.
pub(super) const RELATIVE: Profile = Profile {
    name: "undefined",
    hex_prefix: None,
    ..EUROTHERM
};
