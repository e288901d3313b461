//! How a direct line runs for a workstation.

use oldwire_daemon::protocols::{dcs1c, mode4};
use oldwire_daemon::{Driver, DriverError, Site};
use oldwire_line::Spec;
use oldwire_mode4::terminal_engine_config;
use oldwire_rje::sim::{BisyncHost, NosHost};
use oldwire_rje::ut::{self, UserTerminal};
use oldwire_station::engine::Config;
use oldwire_station::{Equipment, Station};

use super::{Host, Remote};

/// The settings of a direct line to a host, for [`Line::open_with`](crate::Line::open_with). With them,
/// `sim` is a small host of the right kind. NOS can be reached only so, and not by a daemon's line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// For a bisync host: the line's code, and its timeouts.
    pub bisync: dcs1c::Settings,
    /// For NOS: the terminal's site address.
    pub site: u8,
    remote: Remote,
}

impl Settings {
    /// The usual settings for the host of `remote`.
    pub fn new(remote: &Remote) -> Self {
        let mut bisync = dcs1c::Settings::default();
        bisync.features.code = remote.layout.page.code();
        Self {
            bisync,
            site: ut::USUAL_SITE,
            remote: remote.clone(),
        }
    }

    fn is_nos(&self) -> bool {
        self.remote.host == Host::Nos
    }
}

impl Driver for Settings {
    fn protocol(&self) -> &'static str {
        match self.is_nos() {
            true => mode4::Settings::default().protocol(),
            false => self.bisync.protocol(),
        }
    }

    fn engine(&self, spec: &Spec) -> Config {
        match self.is_nos() {
            true => terminal_engine_config(ut::DIALECT, false),
            false => self.bisync.engine(spec),
        }
    }

    fn dialect(&self) -> u8 {
        match self.is_nos() {
            true => ut::DIALECT as u8,
            false => self.bisync.dialect(),
        }
    }

    fn station(&self, site: Site<'_>) -> Result<Box<dyn Station>, DriverError> {
        match self.is_nos() {
            true => Ok(Box::new(UserTerminal::new(self.site))),
            false => self.bisync.station(site),
        }
    }

    fn simulator(&self, config: Config) -> Box<dyn Equipment> {
        let features = self.bisync.features.clone();
        match self.is_nos() {
            true => Box::new(NosHost::new(self.site, config)),
            false => Box::new(BisyncHost::new(&self.remote, features, config)),
        }
    }
}
