//! The place `pins:CHIP,txd=N,...`.

use std::fs::File;
use std::io;

use oldwire_engine::Config;
use oldwire_engine::pins::{Unfit, Wiring};
use oldwire_sys::*;
use oldwire_text::parse_duration;

use super::{Field, either, field, open_control, refused, take};
use crate::pins::{EngineChoice, Threaded, Wanted};
use crate::{Error, Watch, ioctl};

/// The circuits, in the order of `OLDWIRE_PIN_*`, and then the other options.
const OPTIONS: [&str; 14] = [
    "txd", "rxd", "txc", "rxc", "rts", "cts", "dtr", "dsr", "dcd", "role", "carrier", "lead",
    "invert", "engine",
];
const CIRCUITS: &[&str] = OPTIONS.split_at(OLDWIRE_PIN_COUNT as usize).0;
const DCE_MIN_RATE: u32 = 50;

/// A synchronous line on the pins of a GPIO chip.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Pins {
    chip: Field,
    offsets: [u16; 16],
    wired: u32,
    invert: u32,
    flags: u32,
    lead_us: u32,
    wanted: Wanted,
}

impl Pins {
    pub(crate) const OPTIONS: &[&str] = &OPTIONS;

    /// Takes its own options out of `options`.
    pub(crate) fn parse(chip: &str, options: &mut Vec<(String, String)>) -> Result<Self, String> {
        let chip = field(chip.trim()).filter(|chip| chip[0] != 0);
        let chip = chip.ok_or(
            "write pins:LABEL, with the chip's label as `gpiodetect` shows it in brackets",
        )?;
        let mut pins = Self {
            chip,
            ..Self::default()
        };
        pins.wire(options)?;

        let dce = take(options, "role", "dte or dce", |value| {
            either(value, ["dte", "dce"])
        })?;
        let switched = take(options, "carrier", "constant or switched", |value| {
            either(value, ["constant", "switched"])
        })?;
        let flag = |set, flag| if set == Some(true) { flag } else { 0 };
        pins.flags = flag(dce, OLDWIRE_P_DCE) | flag(switched, OLDWIRE_P_SWITCHED);

        let micros = |value: &str| u32::try_from(parse_duration(value).ok()?.as_micros()).ok();
        pins.lead_us = take(
            options,
            "lead",
            "a time of up to an hour, such as 8ms",
            micros,
        )?
        .unwrap_or(0);
        let mask = |value: &str| {
            let bits = value
                .split('+')
                .map(|name| CIRCUITS.iter().position(|circuit| *circuit == name.trim()));
            let mask = bits
                .into_iter()
                .try_fold(0, |mask, bit| Some(mask | 1 << bit?))?;
            (mask & !pins.wired == 0).then_some(mask)
        };
        pins.invert = take(
            options,
            "invert",
            "circuits that are wired, such as txc+rxc",
            mask,
        )?
        .unwrap_or(0);
        pins.wanted =
            take(options, "engine", "auto, module or user", Wanted::parse)?.unwrap_or_default();
        Ok(pins)
    }

    fn wire(&mut self, options: &mut Vec<(String, String)>) -> Result<(), String> {
        for (pin, &name) in CIRCUITS.iter().enumerate() {
            let number = |value: &str| value.parse().ok().filter(|&offset| offset < u16::MAX);
            let Some(offset) = take(options, name, "the number of a line on the chip", number)?
            else {
                if pin < OLDWIRE_PIN_RTS as usize {
                    return Err(format!(
                        "pins need txd, rxd, txc and rxc; add ,{name}=NUMBER"
                    ));
                }
                continue;
            };
            if let Some(other) = (0..pin)
                .find(|&other| self.wired >> other & 1 != 0 && self.offsets[other] == offset)
            {
                return Err(format!(
                    "`{}` and `{name}` are both on line {offset}; move one",
                    CIRCUITS[other]
                ));
            }
            (self.offsets[pin], self.wired) = (offset, self.wired | 1 << pin);
        }
        Ok(())
    }

    /// The chip, as the user named it.
    pub fn chip(&self) -> String {
        let name = self.chip.split(|&byte| byte == 0).next();
        String::from_utf8_lossy(name.unwrap_or_default()).into()
    }

    /// The lines of the chip that are wired.
    pub fn offsets(&self) -> impl Iterator<Item = u16> + '_ {
        let wired = (0..CIRCUITS.len()).filter(|pin| self.wired >> pin & 1 != 0);
        wired.map(|pin| self.offsets[pin])
    }

    /// The uapi's form, with no settings or name.
    fn raw(&self) -> oldwire_pins {
        oldwire_pins {
            chip: self.chip,
            offsets: self.offsets,
            wired: self.wired,
            invert: self.invert,
            flags: self.flags,
            lead_us: self.lead_us,
            ..Default::default()
        }
    }

    /// Only the default `Pins`, which has none wired, can fail here.
    fn wiring(&self) -> Result<Wiring, Error> {
        Wiring::from_raw(&self.raw()).map_err(|_| Error::Unsuitable("a line with no pins"))
    }

    /// Refuses settings that pins cannot have.
    pub(crate) fn check(&self, config: &Config) -> Result<(), String> {
        let wiring = self.wiring().map_err(|error| error.to_string())?;
        match wiring.adapt(*config) {
            Ok(_) => Ok(()),
            Err(Unfit::Rate) => Err(format!(
                "give pins a `baud` of {DCE_MIN_RATE} to {OLDWIRE_PINS_MAX_RATE}"
            )),
            Err(_) => {
                Err("pins carry only a synchronous protocol, with its SYNs and check bytes".into())
            }
        }
    }

    /// Which engine would drive them if this process opened them now. No pin is touched.
    pub fn engine(&self) -> EngineChoice {
        EngineChoice::new(self.wanted)
    }

    /// Starts a thread that drives them.
    pub(crate) fn open_threaded(&self, config: &Config, watch: &Watch) -> Result<Threaded, Error> {
        Threaded::open(self.chip().as_bytes(), self.wiring()?, config, watch)
    }

    /// Has the module make the line, and returns it open. It lasts as long as the file.
    pub(crate) fn open(&self, config: &Config) -> Result<File, Error> {
        Ok(self.create(config, Field::default(), OLDWIRE_P_OPEN)?.0)
    }

    pub(super) fn create(
        &self,
        config: &Config,
        name: Field,
        flags: u32,
    ) -> Result<(File, u32), Error> {
        if self.wanted == Wanted::User {
            return Err(Error::AttachedUserPins);
        }
        let request = oldwire_pins {
            config: config.raw(),
            name,
            flags: self.flags | flags,
            ..self.raw()
        };
        let control = open_control()?;
        let reply = ioctl::NEW_PINS
            .call(&control, request)
            .map_err(pins_refused)?;
        Ok((control, reply.number))
    }
}

/// Explains the kernel's refusal of some pins, to either engine.
pub(crate) fn pins_refused(error: io::Error) -> Error {
    const CURES: &[(libc::c_int, &str)] = &[
        (
            libc::ENODEV,
            "no GPIO chip has that label; `gpiodetect` shows the labels in brackets",
        ),
        (
            libc::EINVAL,
            "the chip lacks one of those lines; see `gpioinfo`",
        ),
        (
            libc::EBUSY,
            "something else has one of those lines; see `gpioinfo`",
        ),
        (
            libc::ENXIO,
            "a DTE's txc and rxc must be lines that can interrupt",
        ),
    ];
    refused(error, CURES)
}

/// What keeps this process from having the module make a line, if anything does.
pub(crate) fn module_obstacle() -> Option<&'static str> {
    const NOT_ALLOWED: &str = "the module makes lines only for root, or with CAP_NET_ADMIN";
    let control = match open_control() {
        Ok(control) => control,
        Err(Error::Open { error, .. }) if error.kind() == io::ErrorKind::PermissionDenied => {
            return Some(NOT_ALLOWED);
        }
        Err(_) => return Some("the module is not loaded"),
    };
    let version = ioctl::VERSION.call(&control, Default::default());
    if version.is_ok_and(|version| version.major != OLDWIRE_ABI_MAJOR) {
        return Some("the module is of another release");
    }
    // The module asks who is calling before it finds that the request is empty.
    let refusal = ioctl::NEW_PINS.call(&control, Default::default()).err()?;
    (refusal.raw_os_error() == Some(libc::EPERM)).then_some(NOT_ALLOWED)
}
