//! What the daemon needs to run a protocol on a line.

use std::path::{Path, PathBuf};

use oldwire_engine::Config;
use oldwire_line::Spec;
use oldwire_station::{Equipment, Station};

use crate::outputs::Hub;

/// Why a protocol cannot start: the cause and the cure, in words.
pub type DriverError = Box<dyn std::error::Error + Send + Sync>;

/// Where a station is to run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Site<'a> {
    /// The line's name.
    pub name: &'a str,
    /// The line, as the user wrote it.
    pub spec: &'a Spec,
    /// The engine's settings, with the line's options applied.
    pub config: Config,
    /// The folder that relative paths start from.
    pub base: &'a Path,
    /// Where a station's readings go.
    pub(crate) hub: &'a Hub,
    /// The line is a config's, and not a command's own.
    pub(crate) is_configured: bool,
}

/// A protocol with its settings.
pub trait Driver: Send + Sync {
    /// The protocol's name, with which a client's address must begin.
    fn protocol(&self) -> &'static str;

    /// The engine's usual settings, before the line's own options.
    fn engine(&self, spec: &Spec) -> Config;

    /// Finds what is wrong with the settings and the files that they name, changing and locking nothing.
    fn check(&self, _site: Site<'_>) -> Result<(), DriverError> {
        Ok(())
    }

    /// Finds what is wrong with the address of a bound socket, without making the station.
    fn check_address(&self, _site: Site<'_>, _address: &str) -> Result<(), DriverError> {
        Ok(())
    }

    /// The files that hold further settings. A reload restarts the line if one has changed.
    fn includes(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    /// The number that captures give the dialect in use. `docs/monitor.md` lists them.
    fn dialect(&self) -> u8 {
        0
    }

    /// Makes the station, and opens its files.
    fn station(&self, site: Site<'_>) -> Result<Box<dyn Station>, DriverError>;

    /// Makes the equipment that `sim` puts at the far end of a line with these engine settings.
    fn simulator(&self, config: Config) -> Box<dyn Equipment>;
}
