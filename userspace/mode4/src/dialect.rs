//! The variants of Mode 4, and the terminals that speak them.

use std::time::Duration;

use oldwire_station::engine::{Config, Framing, Kind, Options};

use crate::code::{BCD_ESC, ESC};
use crate::names::named;

/// Which Mode 4 a line speaks (1.2.1 to 1.2.3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Mode 4C, the standard.
    #[default]
    C = 0,
    /// Mode 4B: status is asked with ETB, and every device control is an escape sequence.
    B = 1,
    /// Mode 4A in ASCII, for the 200 UT: E codes choose the device.
    A = 2,
    /// Mode 4A in BCD.
    ABcd = 3,
    /// Mode 4A in BCD as DtCyber's terminal has it: its LPC is 00, it loses the message after an
    /// LPC of 01, it sends each read once, and only its acknowledges and rejects hold the sequence
    /// bit. A terminal of this dialect is for DtCyber's host.
    DtCyber = 4,
}

named!(
    Dialect,
    "a Mode 4 dialect",
    C = "4c",
    B = "4b",
    A = "4a",
    ABcd = "4a-bcd",
    DtCyber = "dtcyber",
);

impl Dialect {
    /// The dialect whose number is `code`, as in a capture.
    pub fn from_code(code: u8) -> Option<Self> {
        let known = [Self::C, Self::B, Self::A, Self::ABcd, Self::DtCyber];
        known.into_iter().find(|&dialect| dialect as u8 == code)
    }

    /// Whether this is Mode 4A, in which a station has one display (61), one line printer (62) and
    /// one card reader (63), all behind one address and one buffer.
    pub fn is_4a(self) -> bool {
        !matches!(self, Self::C | Self::B)
    }

    pub(crate) fn is_bcd(self) -> bool {
        matches!(self, Self::ABcd | Self::DtCyber)
    }

    pub(crate) fn escape(self) -> u8 {
        if self.is_bcd() { BCD_ESC } else { ESC }
    }
}

/// Whose status words a station sends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The 714, and any terminal that follows the standard.
    #[default]
    Cdc714 = 0,
    /// The 711-10, which keeps no sequence bit.
    Cdc711 = 1,
    /// The 216, which has no configuration request.
    Cdc216 = 2,
    /// A 714 with one printer buffer.
    Cdc714Model10 = 3,
    /// A 714 with seven printer buffers.
    Cdc714Model20 = 4,
}

named!(
    Model,
    "a terminal model",
    Cdc714 = "714",
    Cdc714Model10 = "714-10",
    Cdc714Model20 = "714-20",
    Cdc711 = "711-10",
    Cdc216 = "216",
);

impl Model {
    /// The model whose number is `code`; the 714 if there is none.
    pub fn from_code(code: u8) -> Self {
        let known = [
            Self::Cdc711,
            Self::Cdc216,
            Self::Cdc714Model10,
            Self::Cdc714Model20,
        ];
        let found = known.into_iter().find(|&model| model as u8 == code);
        found.unwrap_or_default()
    }

    pub(crate) fn is_714(self) -> bool {
        self == Self::Cdc714 || self.printer_buffers().is_some()
    }

    /// The buffers that it has for character printers, if the model settles that.
    pub(crate) fn printer_buffers(self) -> Option<u8> {
        match self {
            Self::Cdc714Model10 => Some(1),
            Self::Cdc714Model20 => Some(7),
            _ => None,
        }
    }
}

/// Silence inside a message after which its carrier is taken to have dropped.
const GAP: Duration = Duration::from_secs(1);

/// The engine's settings for a Mode 4 line. An asynchronous one sends no SYNs and needs none (4.3.1).
pub fn engine_config(asynchronous: bool) -> Config {
    let mut config = Config::new(Kind::Sync);
    config.framing = Framing::Mode4;
    config.gap = GAP;
    if asynchronous {
        config.syns = 0;
        config.options = Options::NO_HUNT;
    }
    config
}

/// The engine's settings for the terminal end of a line in `dialect`.
///
/// DtCyber's 6671 multiplexer passes its host's characters on and makes no LPC. So its own terminal
/// ends a message at the ETX, needs no SYN and sends no pad.
pub fn terminal_engine_config(dialect: Dialect, asynchronous: bool) -> Config {
    let mut config = engine_config(asynchronous);
    if dialect == Dialect::DtCyber {
        config.options = Options::NO_HUNT | Options::NO_CHECK;
        config.pads = 0;
    }
    config
}
