//! CDC Mode 4: a control station, or with `terminals` the other end. `docs/mode4.md` gives the keys.

mod control;
mod media;
mod sim;
mod table;
mod terminal;

use std::collections::BTreeMap;
use std::path::PathBuf;

use oldwire_engine::Config;
use oldwire_line::{Place, Spec};
use oldwire_mode4::{Dialect, IdlePoll, Model, engine_config, terminal_engine_config};
use oldwire_station::{Equipment, Station};
use oldwire_text::Time;
use serde::Deserialize;

pub use control::DeviceSettings;
pub use terminal::{TerminalSettings, UnitSettings};

use super::{Protocol, Usage};
use crate::{Driver, DriverError, Site};

/// Gives a table the keys that a line sets for all its stations, and a station for itself.
macro_rules! with_station_keys {
    ($(#[$meta:meta])* pub struct $name:ident { $($own:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            /// Which Mode 4 is spoken.
            #[serde(deserialize_with = "table::word")]
            pub dialect: Option<Dialect>,
            /// Whose status words the terminal sends.
            #[serde(deserialize_with = "table::word")]
            pub model: Option<Model>,
            /// The size of the terminal's character set: 64 or 96.
            pub characters: Option<u8>,
            /// Whether the terminal keeps the sequence bit.
            pub sequence: Option<bool>,
            /// The SYNs after the type of a reset, clear or diagnostic write.
            pub fill: Option<u8>,
            /// How long a reply may take to begin.
            #[serde(alias = "reply_timeout")]
            pub timeout: Option<Time>,
            /// How often a message is repeated to a station that has been answering.
            pub retries: Option<u16>,
            /// How often a message is repeated to a station that has not.
            pub probe_retries: Option<u16>,
            /// The pause after a poll that brought nothing new.
            pub poll_interval: Option<Time>,
            /// The longest pause between polls of a station that does not answer.
            pub max_backoff: Option<Time>,
            /// How long a device may stay busy or not ready.
            pub patience: Option<Time>,
            /// How a station is searched for reads.
            #[serde(deserialize_with = "table::word")]
            pub idle_poll: Option<IdlePoll>,
            $($own)*
        }
    };
}

with_station_keys! {
    /// The `[lines.NAME.mode4]` table.
    pub struct Settings {
        /// Characters have start and stop bits, so no SYNs are sent or needed.
        pub asynchronous: bool,
        /// Stations that differ from the rest, by address.
        #[serde(deserialize_with = "table::stations")]
        pub stations: BTreeMap<u8, StationSettings>,
        /// The terminals that this end of the line is, by address. With none, it is the control station.
        #[serde(deserialize_with = "table::stations")]
        pub terminals: BTreeMap<u8, TerminalSettings>,
        /// How long a terminal lets a message go on before it sends an error message.
        pub message_limit: Option<Time>,
    }
}

with_station_keys! {
    /// A `[lines.NAME.mode4.stations.ADDRESS]` table.
    pub struct StationSettings {
        /// Devices that differ from the usual, by the lower address of their pair.
        #[serde(deserialize_with = "table::devices")]
        pub devices: BTreeMap<u8, DeviceSettings>,
    }
}

impl Settings {
    fn is_terminal(&self) -> bool {
        !self.terminals.is_empty()
    }

    fn build(&self, site: Site<'_>, open_files: bool) -> Result<Box<dyn Station>, DriverError> {
        if self.is_terminal() && !self.stations.is_empty() {
            return Err(
                "a line has `stations` if it is the control station, or `terminals` if it is \
                        the other end; remove one of them"
                    .into(),
            );
        }
        if self.is_terminal() {
            let terminal = terminal::build(self, site.base, open_files)?;
            let character_time = site.config.character_time();
            return Ok(Box::new(terminal.with_character_time(character_time)));
        }
        let station = control::build(self)?;
        if matches!(site.spec.place(), Place::Sim) {
            sim::cluster(self)?;
        }
        Ok(Box::new(station))
    }
}

impl Protocol for Settings {
    const NAME: &'static str = "mode4";

    fn files(&self) -> Vec<(PathBuf, Usage)> {
        let terminals = self.terminals.values();
        let units = terminals.flat_map(|terminal| terminal.devices.values());
        let usage = |unit: &UnitSettings| match unit.kind() {
            // A reader's file is read whole at the start, so it may be what a punch goes on to add to.
            kind if !kind.is_output() => None,
            kind if kind.reads_blocks() => Some(Usage::Image),
            _ => Some(Usage::Output),
        };
        units
            .filter_map(|unit| Some((unit.file.clone()?, usage(unit)?)))
            .collect()
    }
}

impl Driver for Settings {
    fn protocol(&self) -> &'static str {
        Self::NAME
    }

    fn engine(&self, _: &Spec) -> Config {
        let mut config = match self.is_terminal() {
            true => terminal_engine_config(self.dialect.unwrap_or_default(), self.asynchronous),
            false => engine_config(self.asynchronous),
        };
        config.block_limit = self.message_limit.unwrap_or_default().0;
        config
    }

    fn check(&self, site: Site<'_>) -> Result<(), DriverError> {
        self.build(site, false).map(drop)
    }

    fn check_address(&self, site: Site<'_>, address: &str) -> Result<(), DriverError> {
        let mut cx = oldwire_station::Context::default();
        let opened =
            self.build(site, false)?
                .open(&mut cx, oldwire_station::EndpointId(0), address);
        opened.map(drop).map_err(|refusal| refusal.note.into())
    }

    fn dialect(&self) -> u8 {
        self.dialect.unwrap_or_default() as u8
    }

    fn station(&self, site: Site<'_>) -> Result<Box<dyn Station>, DriverError> {
        self.build(site, true)
    }

    fn simulator(&self, config: Config) -> Box<dyn Equipment> {
        match self.is_terminal() {
            true => sim::host(self, config),
            false => sim::terminal(self, config),
        }
    }
}
