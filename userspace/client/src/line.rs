//! Reaches any line: one of the running daemon, or one that this process runs itself.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use nix::sys::signal::{SigSet, SigmaskHow};
use oldwire_daemon::{Driver, DriverError, Ending, Handle, LineSetup, Server, protocols};
use oldwire_line::{Place, Spec};

use crate::{Connection, Endpoint, Error, LineState, Protocol, Stop};

/// How long a network peer that refuses is given to start.
const NETWORK_GRACE: Duration = Duration::from_secs(2);
/// The same for a ring's next node, which is usually an emulator that is slower to start.
const RING_GRACE: Duration = Duration::from_secs(5);

/// A line, named as the `oldwire` command names it: `@NAME`, a tty, `tcp:HOST:PORT`, `sim` and so on.
///
/// `@NAME` is reached through the running daemon. Any other line is *direct*: the daemon's own server
/// runs it on a thread of this process, so that endpoints behave alike on both. A direct line stays
/// open until [`close`](Self::close), or until it, its clones and its connections are all dropped.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::dcs1c::{self, Bisync, Peer, Text};
///
/// let line = Line::open::<Bisync>("sim")?;
/// let mut partner = line.connect::<Bisync>(&Peer::OtherEnd)?;
/// partner.call(dcs1c::send(Text::normal(vec![0xC8, 0xC9])))?;
/// # Ok::<(), oldwire_client::Error>(())
/// ```
#[derive(Clone)]
pub struct Line {
    way: Way,
    /// How long the line may be down before that is an error.
    grace: Duration,
    stop: Option<Stop>,
}

#[derive(Clone)]
enum Way {
    Daemon(String),
    Direct(Arc<Direct>),
}

fn cannot_open(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
    Error::Open(error.into())
}

impl Line {
    /// Opens `line`. A direct one runs protocol `P` with its usual settings.
    pub fn open<P: Protocol>(line: &str) -> Result<Self, Error> {
        Self::open_named(line, P::NAME, "")
    }

    /// As [`open`](Self::open), for a program that learns the protocol's name only as it runs.
    /// `settings` is TOML, as in the protocol's table in the config, and may be empty.
    pub fn open_named(line: &str, protocol: &str, settings: &str) -> Result<Self, Error> {
        Self::reach(line, || protocols::from_toml(protocol, settings))
    }

    /// Opens `line`. A direct one runs with `settings`, which is a protocol's `Settings` from
    /// [`protocols`]. The daemon's config gives the settings of `@NAME`.
    pub fn open_with(line: &str, settings: impl Driver + 'static) -> Result<Self, Error> {
        Self::reach(line, || Ok(Arc::new(settings)))
    }

    fn reach(
        line: &str,
        settings: impl FnOnce() -> Result<Arc<dyn Driver>, DriverError>,
    ) -> Result<Self, Error> {
        let spec: Spec = line.parse().map_err(cannot_open)?;
        match spec.place() {
            Place::Daemon(name) => Ok(Self::of_daemon(name)),
            _ => {
                let settings = settings().map_err(Error::Open)?;
                Self::direct(&LineSetup::new(line, spec, settings).map_err(cannot_open)?)
            }
        }
    }

    /// The running daemon's line `name`, which [`socket_path`](crate::socket_path) finds.
    pub fn of_daemon(name: &str) -> Self {
        Self {
            way: Way::Daemon(name.to_owned()),
            grace: NETWORK_GRACE,
            stop: None,
        }
    }

    /// Runs a line in this process as `setup` says, which can add a capture or sockets.
    pub fn direct(setup: &LineSetup) -> Result<Self, Error> {
        let mut server = Server::new().map_err(cannot_open)?;
        server.add(setup).map_err(cannot_open)?;
        let handle = server.handle();
        // The thread inherits this mask, so that the program's signals go to its own threads.
        let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_BLOCK);
        let mask = mask.map_err(cannot_open)?;
        let builder = thread::Builder::new().name("oldwire line".into());
        let thread = builder.spawn(|| server.run());
        mask.thread_set_mask().map_err(cannot_open)?;
        let thread = thread.map_err(cannot_open)?;
        let grace = match setup.site().spec.place() {
            Place::Device(_) | Place::Pins(_) | Place::Virtual(_) => Duration::ZERO,
            Place::Ring(..) => RING_GRACE,
            _ => NETWORK_GRACE,
        };
        let direct = Direct {
            name: setup.site().name.to_owned(),
            handle,
            thread: Mutex::new(Some(thread)),
        };
        Ok(Self {
            way: Way::Direct(Arc::new(direct)),
            grace,
            stop: None,
        })
    }

    /// Gives `stop` to each connection and endpoint that is made from now on.
    #[must_use]
    pub fn with_stop(self, stop: Stop) -> Self {
        let stop = Some(stop);
        Self { stop, ..self }
    }

    /// The stop that its endpoints are given.
    pub fn stop(&self) -> Option<&Stop> {
        self.stop.as_ref()
    }

    /// Whether this process runs the line. What its station still holds is then lost when it closes.
    pub fn is_direct(&self) -> bool {
        matches!(self.way, Way::Direct(_))
    }

    /// A connection that has no address yet.
    pub fn connection(&self) -> Result<Connection, Error> {
        let connection = match &self.way {
            Way::Daemon(name) => Connection::open(name)?,
            Way::Direct(direct) => {
                Connection::from(direct.handle.connect(&direct.name)?).keeping(direct.clone())
            }
        };
        Ok(match &self.stop {
            Some(stop) => connection.with_stop(stop.clone()),
            None => connection,
        })
    }

    /// Connects to `address`, whether the line is up or not.
    pub fn endpoint<P: Protocol>(&self, address: &P::Address) -> Result<Endpoint<P>, Error> {
        Endpoint::over(self.connection()?, address)
    }

    /// Connects to `address`, and then does [`wait_up`](Self::wait_up).
    pub fn connect<P: Protocol>(&self, address: &P::Address) -> Result<Endpoint<P>, Error> {
        let mut endpoint = self.endpoint(address)?;
        self.wait_up(&mut endpoint)?;
        Ok(endpoint)
    }

    /// Waits until the line works. One that listens is waited for without limit, and a network peer
    /// is given a few seconds to start. A port that cannot be opened fails at once.
    pub fn wait_up<P>(&self, endpoint: &mut Endpoint<P>) -> Result<(), Error> {
        match endpoint.line_state() {
            LineState::Waiting(_) => endpoint.wait_up(None),
            _ => endpoint.wait_up(Some(self.grace)),
        }
    }

    /// Closes a direct line now, although its endpoints may live on. It has two seconds to finish what
    /// it has begun, and then its port is closed, and any PIL-Box released.
    pub fn close(&self) -> Result<(), Error> {
        match &self.way {
            Way::Daemon(_) => Ok(()),
            Way::Direct(direct) => direct.close(),
        }
    }
}

impl fmt::Debug for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.way {
            Way::Daemon(name) => write!(f, "Line(@{name})"),
            Way::Direct(direct) => write!(f, "Line({})", direct.name),
        }
    }
}

/// The server of a direct line.
struct Direct {
    name: String,
    handle: Handle,
    thread: Mutex<Option<JoinHandle<Result<Ending, oldwire_daemon::Error>>>>,
}

// The handle is a channel and a descriptor, which no panic can leave half changed.
impl std::panic::RefUnwindSafe for Direct {}

impl Direct {
    fn close(&self) -> Result<(), Error> {
        // The lock is held throughout, so that a second caller too returns to a closed line.
        let mut thread = self.thread.lock().unwrap_or_else(PoisonError::into_inner);
        self.handle.stop()?;
        match thread.take().map(JoinHandle::join) {
            None | Some(Ok(Ok(_))) => Ok(()),
            Some(Ok(Err(error))) => Err(cannot_open(error)),
            Some(Err(_)) => Err(cannot_open("the line's thread panicked")),
        }
    }
}

impl Drop for Direct {
    fn drop(&mut self) {
        // A caller who wants this error closes the line itself.
        let _ = self.close();
    }
}
