//! Opens a line's place, and opens it again after a failure.

use std::fs::OpenOptions;
use std::io::IsTerminal;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use mio::event::Event;
use oldwire_engine::{Config, Instant};
use oldwire_station::Equipment;

use crate::module::Module;
use crate::pins::EngineChoice;
use crate::port::{OnHook, Port, Progress, Rfc2217, Ring, Sim, SoftParity, Tcp, Tty};
use crate::remote::Remote;
use crate::watch::Role;
use crate::{Error, Pins, Place, Watch};

/// The wait before the first new attempt. It doubles up to [`LONGEST_WAIT`].
const SHORTEST_WAIT: Duration = Duration::from_millis(50);
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// Makes the equipment of a `sim` line.
pub type Simulator = Box<dyn Fn() -> Box<dyn Equipment> + Send>;

pub(crate) enum Opened {
    Port(Box<dyn Port>),
    Remote(Box<dyn Remote>),
}

pub(crate) struct Keeper {
    place: Place,
    watch: Watch,
    simulator: Option<Simulator>,
    pub(crate) opened: Option<Opened>,
    /// What drives the place's pins, or was last to.
    pub(crate) engine: Option<EngineChoice>,
    retry_at: Option<Instant>,
    wait: Duration,
    connected_at: Option<Instant>,
}

impl Keeper {
    pub(crate) fn new(place: Place, watch: Watch, simulator: Option<Simulator>) -> Self {
        let retry_at = Some(Instant::ZERO);
        Self {
            place,
            watch,
            simulator,
            opened: None,
            engine: None,
            retry_at,
            wait: SHORTEST_WAIT,
            connected_at: None,
        }
    }

    /// Closes the place unless it is `place`, which is the one to open from now on. A device is
    /// closed in any case, and so finishes its output, where [`lose`](Self::lose) would drop that.
    pub(crate) fn move_to(&mut self, place: &Place) {
        if self.place != *place || matches!(place, Place::Device(_)) {
            (self.place, self.opened) = (place.clone(), None);
        }
        self.engine = None;
        self.wait = SHORTEST_WAIT;
    }

    pub(crate) fn is_connected(&self) -> bool {
        self.connected_at.is_some()
    }

    pub(crate) fn ready(&mut self, event: &Event) {
        let Some(role) = self.watch.role(event) else {
            return;
        };
        match &mut self.opened {
            Some(Opened::Port(port)) => port.ready(role, event),
            Some(Opened::Remote(remote)) => remote.ready(event),
            None => {}
        }
        // Someone is calling, or has a frame for the next node, so the wait is over.
        if event.is_readable() && role != Role::Next && self.opened.is_some() {
            self.retry_at = self.retry_at.map(|_| Instant::ZERO);
        }
    }

    /// Takes an attempt to connect further, if one is due. After an error, call [`lose`](Self::lose).
    pub(crate) fn connect(&mut self, now: Instant, config: &Config) -> Result<Progress, Error> {
        if self.retry_at.is_some_and(|retry_at| now < retry_at) {
            return Ok(Progress::Connecting);
        }
        self.retry_at = None;
        let opened = match self.opened.take() {
            Some(opened) => opened,
            None => with_parity(self.open(config)?, config)?,
        };
        let progress = match self.opened.insert(opened) {
            Opened::Port(port) => port.connect(now)?,
            Opened::Remote(_) => Progress::Connected,
        };
        self.connected_at = matches!(progress, Progress::Connected).then_some(now);
        Ok(progress)
    }

    /// Drops the connection, and sets the time of the next attempt.
    pub(crate) fn lose(&mut self, now: Instant) {
        let reusable = match &mut self.opened {
            Some(Opened::Port(port)) => port.disconnect(),
            _ => false,
        };
        if !reusable {
            self.opened = None;
        }
        if self
            .connected_at
            .take()
            .is_some_and(|since| now - since > LONGEST_WAIT)
        {
            self.wait = SHORTEST_WAIT;
        }
        let listening = reusable && matches!(self.place, Place::Listen(_));
        self.retry_at = Some(now + if listening { SHORTEST_WAIT } else { self.wait });
        self.wait = LONGEST_WAIT.min(self.wait * 2);
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        match &self.opened {
            Some(Opened::Port(port)) if self.retry_at.is_none() => port.deadline(),
            _ => self.retry_at,
        }
    }

    fn open(&mut self, config: &Config) -> Result<Opened, Error> {
        let watch = self.watch.clone();
        Ok(Opened::Port(match (&self.place, &self.simulator) {
            (Place::Device(path), _) => return self.open_device(path),
            (Place::Pins(pins), _) => return self.open_pins(&pins.clone(), config),
            (Place::Virtual(_), _) => return Err(Error::Unattached),
            (Place::Tcp(peer), _) => Box::new(Tcp::calling(peer, watch)),
            (Place::Rfc2217(peer), _) => Box::new(Rfc2217::new(peer, watch)),
            (Place::Listen(address), _) => Box::new(Tcp::answering(address, watch)?),
            (Place::Ring(address, next), _) => Box::new(Ring::new(address, next, watch)?),
            (Place::Sim | Place::Replay(_), Some(simulator)) => Box::new(Sim::new(simulator())),
            (Place::Sim | Place::Replay(_), None) => {
                return Err(Error::Unsuitable("a simulated line"));
            }
            (Place::Dial, _) => Box::new(OnHook),
            (Place::Daemon(_), _) => return Err(Error::Unsuitable("a daemon's line")),
        }))
    }

    fn open_pins(&mut self, pins: &Pins, config: &Config) -> Result<Opened, Error> {
        let engine = self.engine.insert(pins.engine());
        if engine.is_module() {
            let file = pins.open(config)?;
            self.watch.add(&file, Role::Data)?;
            let module = Module::new(file)?.ok_or(Error::NoModule)?;
            return Ok(Opened::Remote(Box::new(module)));
        }
        let threaded = pins.open_threaded(config, &self.watch)?;
        if engine.lacks_priority() {
            tracing::warn!("{engine}");
        }
        Ok(Opened::Remote(Box::new(threaded)))
    }

    fn open_device(&self, path: &Path) -> Result<Opened, Error> {
        let failed = |error| Error::Open {
            path: path.to_owned(),
            error,
        };
        let not_a_line = || Error::NotALine(path.to_owned());
        if !path
            .metadata()
            .map_err(failed)?
            .file_type()
            .is_char_device()
        {
            return Err(not_a_line());
        }
        let flags = libc::O_NONBLOCK | libc::O_NOCTTY;
        let file = OpenOptions::new()
            .read(true)
            .write(true)
            .custom_flags(flags)
            .open(path)
            .map_err(failed)?;
        self.watch
            .add(&file, Role::Data)
            .map_err(|_| not_a_line())?;
        if file.is_terminal() {
            return Ok(Opened::Port(Box::new(Tty::new(file).map_err(failed)?)));
        }
        Module::new(file)?
            .map(|module| Opened::Remote(Box::new(module)))
            .ok_or_else(not_a_line)
    }
}

/// Has a port make and check parity in software, if the line asks for that.
fn with_parity(opened: Opened, config: &Config) -> Result<Opened, Error> {
    match opened {
        opened if !config.soft_parity => Ok(opened),
        Opened::Port(port) => Ok(Opened::Port(Box::new(SoftParity::new(port, config.parity)))),
        _ => Err(Error::Unsuitable("parity=soft, on a line of the module,")),
    }
}
