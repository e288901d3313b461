// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Which pin carries which circuit, and what each does for this end.

use core::ffi::CStr;
use core::ops::{BitAnd, BitOr};
use core::time::Duration;

use crate::engine::time::from_micros;
use crate::engine::{Config, Error, Kind, Wire};
use crate::uapi::*;

/// The slowest clock that a DCE makes.
const MIN_RATE: u32 = 50;

/// A set of circuits, named by what they do for this end.
///
/// A circuit is "on" at the positive voltage, which for data is space, or binary 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Circuits(u16);

impl Circuits {
    /// The empty set.
    pub const NONE: Self = Self(0);
    /// A DTE's TxD, a DCE's RxD.
    pub const DATA_OUT: Self = Self(1 << 0);
    /// A DTE's RxD, a DCE's TxD.
    pub const DATA_IN: Self = Self(1 << 1);
    /// A DTE's TxC, a DCE's RxC. `DATA_OUT` changes as this turns on.
    pub const SEND_CLOCK: Self = Self(1 << 2);
    /// A DTE's RxC, a DCE's TxC. `DATA_IN` is read as this turns off.
    pub const RECEIVE_CLOCK: Self = Self(1 << 3);
    /// A DTE's RTS, a DCE's DCD.
    pub const CARRIER_OUT: Self = Self(1 << 4);
    /// A DTE's DCD, a DCE's RTS.
    pub const CARRIER_IN: Self = Self(1 << 5);
    /// A DCE's CTS.
    pub const CLEAR_OUT: Self = Self(1 << 6);
    /// A DTE's CTS.
    pub const CLEAR_IN: Self = Self(1 << 7);
    /// A DTE's DTR, a DCE's DSR.
    pub const READY_OUT: Self = Self(1 << 8);
    /// A DTE's DSR, a DCE's DTR.
    pub const READY_IN: Self = Self(1 << 9);

    /// Whether any member of `other` is in the set.
    pub const fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The set with the members of `other` put in or taken out.
    #[must_use]
    pub const fn with(self, other: Self, present: bool) -> Self {
        Self(if present {
            self.0 | other.0
        } else {
            self.0 & !other.0
        })
    }

    /// The circuits that are in just one of the two sets.
    pub(super) const fn difference(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl BitOr for Circuits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Circuits {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// By `OLDWIRE_PIN_*`: the name, the use to a DTE, the use to a DCE, and whether the DCE drives it.
const USES: [(&CStr, Circuits, Circuits, bool); OLDWIRE_PIN_COUNT as usize] = [
    (c"txd", Circuits::DATA_OUT, Circuits::DATA_IN, false),
    (c"rxd", Circuits::DATA_IN, Circuits::DATA_OUT, true),
    (c"txc", Circuits::SEND_CLOCK, Circuits::RECEIVE_CLOCK, true),
    (c"rxc", Circuits::RECEIVE_CLOCK, Circuits::SEND_CLOCK, true),
    (c"rts", Circuits::CARRIER_OUT, Circuits::CARRIER_IN, false),
    (c"cts", Circuits::CLEAR_IN, Circuits::CLEAR_OUT, true),
    (c"dtr", Circuits::READY_OUT, Circuits::READY_IN, false),
    (c"dsr", Circuits::READY_IN, Circuits::READY_OUT, true),
    (c"dcd", Circuits::CARRIER_IN, Circuits::CARRIER_OUT, true),
];
/// The pins that every line has.
const REQUIRED: u32 =
    1 << OLDWIRE_PIN_TXD | 1 << OLDWIRE_PIN_RXD | 1 << OLDWIRE_PIN_TXC | 1 << OLDWIRE_PIN_RXC;

/// One pin that is wired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pin {
    /// The circuit's name as users write it, such as `txd`.
    pub name: &'static CStr,
    /// The one circuit that it carries.
    pub circuit: Circuits,
    /// Its line on the chip.
    pub offset: u16,
    /// Whether this end drives it. An output begins off, which for data is mark.
    pub is_output: bool,
    /// A level shifter inverts, so that on is low unless the user says otherwise.
    pub on_is_high: bool,
}

/// Why pins cannot have some settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unfit {
    /// They are not those of a synchronous line with SYNs.
    Kind,
    /// The bit rate is out of range.
    Rate,
}

/// The pins of a line, and its role.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wiring {
    pins: [Option<Pin>; OLDWIRE_PIN_COUNT as usize],
    wired: Circuits,
    dce: bool,
    pub(super) switched: bool,
    pub(super) lead: Duration,
}

impl Wiring {
    /// Checks and converts the pins, the role and the lead of the uapi's request.
    pub fn from_raw(raw: &oldwire_pins) -> Result<Self, Error> {
        let is_wired = |pin: usize| raw.wired >> pin & 1 != 0;
        // gpiolib takes the highest offset to mean that the label is a line's name.
        let offset_fits = |(pin, &offset): (usize, &u16)| match is_wired(pin) {
            true => offset != u16::MAX,
            false => offset == 0,
        };
        let valid = raw.wired >> OLDWIRE_PIN_COUNT == 0
            && raw.wired & REQUIRED == REQUIRED
            && raw.invert & !raw.wired == 0
            && raw.offsets.iter().enumerate().all(offset_fits);
        if !valid {
            return Err(Error::Invalid);
        }
        let dce = raw.flags & OLDWIRE_P_DCE != 0;
        let pins = core::array::from_fn(|pin| {
            let (name, as_dte, as_dce, dce_drives) = USES[pin];
            is_wired(pin).then_some(Pin {
                name,
                circuit: if dce { as_dce } else { as_dte },
                offset: raw.offsets[pin],
                is_output: dce == dce_drives,
                on_is_high: raw.invert >> pin & 1 != 0,
            })
        });
        let circuits = pins.iter().flatten().map(|pin| pin.circuit);
        Ok(Self {
            wired: circuits.fold(Circuits::NONE, BitOr::bitor),
            pins,
            dce,
            switched: raw.flags & OLDWIRE_P_SWITCHED != 0,
            lead: from_micros(raw.lead_us),
        })
    }

    /// The pins that are wired. The data pins come before the clocks.
    pub fn pins(&self) -> impl Iterator<Item = &Pin> {
        self.pins.iter().flatten()
    }

    /// Whether this end makes the clocks.
    pub fn is_dce(&self) -> bool {
        self.dce
    }

    pub(super) fn wired(&self) -> Circuits {
        self.wired
    }

    /// Fills in the settings that pins dictate, or refuses those that they cannot have.
    pub fn adapt(&self, config: Config) -> Result<Config, Unfit> {
        if config.kind != Kind::Sync || config.wire == Wire::Bare {
            return Err(Unfit::Kind);
        }
        let least = if self.dce { MIN_RATE } else { 0 };
        if !(least..=OLDWIRE_PINS_MAX_RATE).contains(&config.bit_rate) {
            return Err(Unfit::Rate);
        }
        Ok(config.on_bit_port())
    }
}
