//! A line that is ready to be started.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use oldwire_capture::{Recording, Replay};
use oldwire_engine::{Config, PilMode};
use oldwire_line::{Place, Simulator, Spec};
use oldwire_station::{Limits, Reading, Station};
use oldwire_text::FileError;

use crate::outputs::Hub;
use crate::passive::Passive;
use crate::{Driver, DriverError, Error, Site};

/// A socket whose packets are bare payloads for one address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Binding {
    pub(crate) address: String,
    pub(crate) reading: Option<Reading>,
}

/// A socket to listen on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SocketSetup {
    pub(crate) path: PathBuf,
    pub(crate) group: Option<String>,
    pub(crate) binding: Option<Binding>,
}

/// Opens the file that a line's traffic is recorded in.
type OpenCapture = Arc<dyn Fn() -> Result<Box<dyn Write + Send>, Error> + Send + Sync>;

/// A line that is ready to be started.
#[derive(Clone)]
pub struct LineSetup {
    pub(crate) name: String,
    pub(crate) spec: Spec,
    pub(crate) config: Config,
    pub(crate) driver: Arc<dyn Driver>,
    pub(crate) base: PathBuf,
    pub(crate) sockets: Vec<SocketSetup>,
    /// Its table in the config file.
    pub(crate) table: Option<toml::Value>,
    /// What its driver's [`includes`](Driver::includes) held.
    pub(crate) included: Vec<Option<Vec<u8>>>,
    /// The server's, once it has been added to one.
    pub(crate) hub: Hub,
    pub(crate) capture: Option<OpenCapture>,
    pub(crate) passive: bool,
    pub(crate) limits: Limits,
    replay: Option<Replay>,
}

impl LineSetup {
    /// A line with no socket, whose relative paths start from the working folder.
    pub fn new(name: &str, spec: Spec, driver: Arc<dyn Driver>) -> Result<Self, Error> {
        let mut config = spec.apply(driver.engine(&spec))?;
        let replay = match spec.place() {
            Place::Replay(path) => {
                Some(read_recording(path, driver.protocol())?.replay(&mut config))
            }
            _ => None,
        };
        Ok(Self {
            name: name.to_owned(),
            spec,
            config,
            driver,
            base: PathBuf::new(),
            sockets: Vec::new(),
            table: None,
            included: Vec::new(),
            hub: Hub::default(),
            capture: None,
            passive: false,
            limits: Limits::default(),
            replay,
        })
    }

    /// Adds the line's own socket.
    #[must_use]
    pub fn with_socket(mut self, path: PathBuf) -> Self {
        self.sockets.push(SocketSetup {
            path,
            group: None,
            binding: None,
        });
        self
    }

    /// Adds a socket of bare payloads for `address`.
    #[must_use]
    pub fn with_bound_socket(mut self, path: PathBuf, address: &str) -> Self {
        let binding = Some(Binding {
            address: address.to_owned(),
            reading: None,
        });
        self.sockets.push(SocketSetup {
            path,
            group: None,
            binding,
        });
        self
    }

    /// Records all the line's traffic in `path`, which must not exist yet.
    #[must_use]
    pub fn with_capture(mut self, path: PathBuf) -> Self {
        self.capture = Some(Arc::new(move || match File::create_new(&path) {
            Ok(file) => Ok(Box::new(file)),
            Err(error) => {
                let problem = format!("cannot create it: {error}; choose another name");
                Err(Error::Capture(FileError::new(&path, None, problem)))
            }
        }));
        self
    }

    /// Records all the line's traffic in what `open` gives when the line starts. The line waits for each
    /// write, and the capture ends at the first error.
    #[must_use]
    pub fn with_capture_to(
        mut self,
        open: impl Fn() -> Result<Box<dyn Write + Send>, DriverError> + Send + Sync + 'static,
    ) -> Self {
        self.capture = Some(Arc::new(move || open().map_err(Error::Protocol)));
        self
    }

    /// Sets how long one client may keep others waiting for an address.
    #[must_use]
    pub fn with_limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Has the line only listen. On an HP-IL loop it repeats each frame unchanged.
    #[must_use]
    pub fn passive(mut self) -> Self {
        self.passive = true;
        self.config.pil_mode = PilMode::Cofi;
        self
    }

    /// Where the line is, and how it runs.
    pub fn site(&self) -> Site<'_> {
        Site {
            name: &self.name,
            spec: &self.spec,
            config: self.config,
            base: &self.base,
            hub: &self.hub,
            is_configured: self.table.is_some(),
        }
    }

    /// Its protocol.
    pub fn driver(&self) -> &dyn Driver {
        &*self.driver
    }

    /// Whether both came from a config that says the same of this line.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        (&self.name, &self.table, &self.sockets) == (&other.name, &other.table, &other.sockets)
            && self.included == other.included
    }

    pub(crate) fn station(&self) -> Result<Box<dyn Station>, Error> {
        if self.passive {
            return Ok(Box::new(Passive(self.config.kind)));
        }
        self.driver.station(self.site()).map_err(Error::Protocol)
    }

    pub(crate) fn simulator(&self) -> Simulator {
        let (driver, config) = (Arc::clone(&self.driver), self.config);
        match self.replay.clone() {
            Some(replay) => Box::new(move || Box::new(replay.clone())),
            None => Box::new(move || driver.simulator(config)),
        }
    }
}

fn read_recording(path: &Path, protocol: &str) -> Result<Recording, Error> {
    let fault = |problem: String| Error::Capture(FileError::new(path, None, problem));
    let file = File::open(path).map_err(oldwire_capture::Error::Io);
    let recording = file
        .and_then(Recording::read)
        .map_err(|error| fault(error.to_string()))?;
    match recording.source.protocol() {
        captured if captured == protocol => Ok(recording),
        captured => Err(fault(format!(
            "it is a capture of {captured}, not of {protocol}"
        ))),
    }
}
