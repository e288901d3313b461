//! HP-IL. `docs/pil.md` and `docs/pil-devices.md` give the settings.

mod device;
mod folder;
mod image;
mod kind;
mod paper;
mod printing;
mod sim;
mod tray;
mod value;

use std::collections::HashSet;
use std::path::PathBuf;

use oldwire_engine::{Config, Kind, PilMode};
use oldwire_line::Spec;
use oldwire_pil::{
    Address, Addressing, Controller, ControllerOptions, Function, Peripherals, Target,
};
use oldwire_station::{Equipment, Station};
use oldwire_text::Time;
use serde::Deserialize;

pub use self::device::DeviceSettings;
pub use self::kind::{DeviceKind, PrinterModel};
pub use self::value::Value;
use super::{Protocol, Usage};
use crate::{Driver, DriverError, Site};

/// A loop has no more addresses than this.
const MAX_DEVICES: usize = 961;
/// Subsets of the C function.
const SYSTEM_CONTROLLER: u8 = 2;
const TAKES_CONTROL: u8 = 4;
const ASYNCHRONOUS: u8 = 6;

/// The `[lines.NAME.pil]` table. With devices the line serves them; with none it is the controller.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The devices, in loop order.
    pub devices: Vec<DeviceSettings>,
    /// How long a device may keep a frame.
    #[serde(alias = "reply_timeout")]
    pub timeout: Option<Time>,
    /// How often an operation is tried again.
    pub retries: Option<u8>,
    /// The interval of polls.
    pub poll: Option<Time>,
    /// Which kind of address devices are given.
    pub addressing: Option<Value<Addressing>>,
    /// Addresses that devices have by switch.
    pub fixed_addresses: Vec<Value<Address>>,
    /// Devices send their own service requests.
    pub asynchronous: Option<bool>,
    /// An IDY may be sent past a frame that a slow device holds.
    pub overtake: Option<bool>,
    /// The controller's subsets, such as `C1,3,4`.
    pub capabilities: Option<String>,
}

impl Settings {
    fn options(&self) -> Result<ControllerOptions, DriverError> {
        let mut options = ControllerOptions::default();
        options.timeout = self.timeout.map_or(options.timeout, |time| time.0);
        options.poll = self.poll.map_or(options.poll, |time| time.0);
        options.retries = self.retries.unwrap_or(options.retries);
        options.addressing = self.addressing.map_or(options.addressing, |value| value.0);
        options.fixed = self.fixed_addresses.iter().map(|value| value.0).collect();
        options.asynchronous = self.asynchronous.unwrap_or(options.asynchronous);
        options.overtake = self.overtake;
        if let Some(text) = &self.capabilities {
            // While it is idle the controller is a talker, which C4 needs.
            options.capabilities = format!("T2 {text}")
                .parse()
                .map_err(|error| format!("`capabilities`: {error}"))?;
        }
        let has = |subset| options.capabilities.has(Function::C, subset);
        if !has(SYSTEM_CONTROLLER) && !has(TAKES_CONTROL) {
            return Err(
                "`capabilities` needs C2 or C4, or the controller is never in charge".into(),
            );
        }
        if options.asynchronous && !has(ASYNCHRONOUS) {
            return Err("`asynchronous` needs C6 in `capabilities`".into());
        }
        if options.overtake == Some(true) && !has(ASYNCHRONOUS) {
            return Err("`overtake` needs C6 in `capabilities`".into());
        }
        for (key, time) in [("timeout", options.timeout), ("poll", options.poll)] {
            if !(1..=3_600_000).contains(&time.as_millis()) {
                return Err(format!("`{key}` must be from 1ms to 1h").into());
            }
        }
        Ok(options)
    }

    fn controller_key(&self) -> Option<&'static str> {
        let keys = [
            ("timeout", self.timeout.is_some()),
            ("retries", self.retries.is_some()),
            ("poll", self.poll.is_some()),
            ("addressing", self.addressing.is_some()),
            ("fixed_addresses", !self.fixed_addresses.is_empty()),
            ("asynchronous", self.asynchronous.is_some()),
            ("overtake", self.overtake.is_some()),
            ("capabilities", self.capabilities.is_some()),
        ];
        keys.into_iter()
            .find_map(|(key, given)| given.then_some(key))
    }

    /// Each device with its name, which is usually its kind and its number among those.
    fn named_devices(&self) -> impl Iterator<Item = (String, &DeviceSettings)> {
        self.devices.iter().enumerate().map(|(index, device)| {
            let stem = device.kind.0.stem();
            let number = self.devices[..=index]
                .iter()
                .filter(|other| other.kind.0.stem() == stem)
                .count();
            (
                device.name.clone().unwrap_or(format!("{stem}{number}")),
                device,
            )
        })
    }
}

impl Protocol for Settings {
    const NAME: &'static str = "pil";

    fn files(&self) -> Vec<(PathBuf, Usage)> {
        let file = |device: &DeviceSettings| {
            let path = device.path.clone()?;
            let usage = match device.kind.0 {
                DeviceKind::Drive if device.protected == Some(true) => Usage::Read,
                DeviceKind::Drive => Usage::Image,
                DeviceKind::Folder => Usage::Folder,
                DeviceKind::Printer if path.as_os_str() != paper::STDOUT => Usage::Output,
                DeviceKind::Plotter => Usage::Output,
                _ => return None,
            };
            Some((path, usage))
        };
        self.devices.iter().filter_map(file).collect()
    }
}

impl Driver for Settings {
    fn protocol(&self) -> &'static str {
        Self::NAME
    }

    fn engine(&self, _: &Spec) -> Config {
        let mut config = Config::new(Kind::Pil);
        let waits =
            |options: ControllerOptions| !options.capabilities.has(Function::C, SYSTEM_CONTROLLER);
        if !self.devices.is_empty() || self.options().is_ok_and(waits) {
            config.pil_mode = PilMode::Cofi;
        }
        config
    }

    fn check(&self, site: Site<'_>) -> Result<(), DriverError> {
        self.options()?;
        if let Some(key) = self.controller_key().filter(|_| !self.devices.is_empty()) {
            return Err(format!(
                "`{key}` is for a controller, and a line with devices is not one; remove it"
            )
            .into());
        }
        if self.devices.len() > MAX_DEVICES {
            return Err(format!("a loop has at most {MAX_DEVICES} devices").into());
        }
        let mut names = HashSet::new();
        for (name, device) in self.named_devices() {
            if !names.insert(name.to_lowercase()) {
                return Err(
                    format!("two devices are named `{name}`; give one another `name`").into(),
                );
            }
            device
                .check(site.base)
                .map_err(|error| format!("{name}: {error}"))?;
        }
        Ok(())
    }

    fn check_address(&self, _: Site<'_>, address: &str) -> Result<(), DriverError> {
        let names: Vec<String> = self.named_devices().map(|(name, _)| name).collect();
        if names.is_empty() {
            address.parse::<Target>()?;
        } else if !names
            .iter()
            .any(|name| name.eq_ignore_ascii_case(address.trim()))
        {
            return Err(format!(
                "no device is named `{address}`; use one of {}",
                names.join(", ")
            )
            .into());
        }
        Ok(())
    }

    fn station(&self, site: Site<'_>) -> Result<Box<dyn Station>, DriverError> {
        self.check(site)?;
        if self.devices.is_empty() {
            return Ok(Box::new(Controller::new(self.options()?, site.config)));
        }
        let open = |(name, device): (String, &DeviceSettings)| match device.open(site.base) {
            Ok(node) => Ok((name, node)),
            Err(error) => Err(format!("{name}: {error}")),
        };
        let nodes: Vec<_> = self.named_devices().map(open).collect::<Result<_, _>>()?;
        Ok(Box::new(Peripherals::new(nodes).on_line(&site.config)))
    }

    fn simulator(&self, config: Config) -> Box<dyn Equipment> {
        sim::equipment(config)
    }
}
