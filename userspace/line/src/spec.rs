//! The text that names a line.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use oldwire_engine::{Config, Direction, Kind, Parity, PilLink};
use oldwire_text::printable;
use serde::Deserialize;

use crate::{Bus, Pins, options};

const LOOPBACK: &str = "127.0.0.1";
const FORMS: &str = "use a path such as /dev/ttyUSB0, tcp:HOST:PORT, rfc2217:HOST:PORT, listen:PORT, ring:PORT,next=HOST:PORT, pins:CHIP,..., sim, replay:FILE or @NAME";

/// A line's text that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("bad line \"{}\": {}", printable(text), printable(problem))]
pub struct SpecError {
    text: String,
    problem: String,
}

/// A TCP address whose host may be a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HostPort {
    pub(crate) host: String,
    pub(crate) port: u16,
}

impl HostPort {
    /// Reads `HOST:PORT`, or `PORT` alone for loopback.
    fn parse(text: &str) -> Result<Self, String> {
        let (host, port) = text.rsplit_once(':').unwrap_or((LOOPBACK, text));
        let host = host.trim().trim_start_matches('[').trim_end_matches(']');
        match port.trim().parse() {
            _ if host.is_empty() || host.contains(char::is_control) => {
                Err("the host is missing; write HOST:PORT".into())
            }
            Ok(port @ 1..) => Ok(Self {
                host: host.to_owned(),
                port,
            }),
            _ => Err(format!(
                "\"{port}\" is not a port; write HOST:PORT, with a port of 1 to 65535"
            )),
        }
    }
}

impl fmt::Display for HostPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.host {
            host if host.contains(':') => write!(f, "[{host}]:{}", self.port),
            host => write!(f, "{host}:{}", self.port),
        }
    }
}

/// What carries a line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of the module, a tty or a pty.
    Device(PathBuf),
    /// A TCP connection that we make.
    Tcp(HostPort),
    /// A TCP connection that we accept.
    Listen(HostPort),
    /// HP-IL over TCP: where we listen for the node before, and the next node.
    Ring(HostPort, HostPort),
    /// A synchronous line on GPIO pins, driven by the module or by a thread.
    Pins(Pins),
    /// Virtual lines of the module, for an [`Attachment`](crate::Attachment) to make.
    Virtual(Bus),
    /// The protocol's simulated equipment.
    Sim,
    /// The far end of a capture, played back.
    Replay(PathBuf),
    /// Nothing, until the station calls a line from its phone book.
    Dial,
    /// A line of the running daemon: its name, or its socket's path.
    Daemon(String),
    /// The port of a serial server, whose rate and format we set by RFC 2217.
    Rfc2217(HostPort),
}

/// A line as users write it: a place, then options after commas.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Spec {
    text: String,
    place: Place,
    options: Vec<(String, String)>,
}

impl Spec {
    /// What carries the line.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Whether the user gave the option `name`.
    pub fn has_option(&self, name: &str) -> bool {
        self.options.iter().any(|(given, _)| given == name)
    }

    /// The same line, with a relative path taken from `base`.
    #[must_use]
    pub fn relative_to(mut self, base: &Path) -> Self {
        if let Place::Device(path) | Place::Replay(path) = &mut self.place {
            *path = base.join(&*path);
        }
        self
    }

    /// A protocol's usual settings, changed as the place and the options demand.
    ///
    /// Only a device keeps the protocol's usual rate: TCP and `sim` take no time unless `baud` says so.
    pub fn apply(&self, mut config: Config) -> Result<Config, SpecError> {
        let fail = |problem| SpecError {
            text: self.text.clone(),
            problem,
        };
        match (&self.place, config.kind) {
            (Place::Device(_) | Place::Pins(_) | Place::Rfc2217(_), _) => {}
            (Place::Ring(..), Kind::Pil) => (config.pil_link, config.bit_rate) = (PilLink::Ring, 0),
            (Place::Ring(..), _) => {
                return Err(fail(
                    "a ring carries only HP-IL; use tcp: or listen:".into(),
                ));
            }
            _ => config.bit_rate = 0,
        }
        for (name, value) in &self.options {
            options::apply(&mut config, name, value).map_err(fail)?;
        }
        self.check_two_wire(&config)
            .map_err(|problem| fail(problem.into()))?;
        self.check_parity(&config)
            .map_err(|problem| fail(problem.into()))?;
        let format =
            "this kind of line needs 8 data bits, and only a synchronous one can have 0 stop bits";
        config.validate().map_err(|_| fail(format.into()))?;
        match &self.place {
            Place::Pins(pins) => pins.check(&config).map_err(fail)?,
            Place::Virtual(_) => Bus::check(&config).map_err(fail)?,
            _ => {}
        }
        Ok(config)
    }

    fn check_parity(&self, config: &Config) -> Result<(), &'static str> {
        match self.place {
            _ if !config.soft_parity => Ok(()),
            Place::Sim | Place::Replay(_) => Err("this line has no port; remove `parity`"),
            _ if config.data_bits != 7 || config.parity == Parity::None => {
                Err("parity=soft puts the parity in the eighth bit; add format=7E1 or format=7O1")
            }
            _ => Ok(()),
        }
    }

    fn check_two_wire(&self, config: &Config) -> Result<(), &'static str> {
        let switches = config.direction != Direction::None;
        if switches && !matches!(self.place, Place::Device(_)) {
            return Err("only a serial port has a direction to switch; remove `rs485`");
        }
        if !switches
            && self
                .options
                .iter()
                .any(|(name, _)| name.starts_with("rts-"))
        {
            return Err("the `rts-` options do nothing by themselves; add rs485=auto");
        }
        if !config.echo.is_zero() && matches!(self.place, Place::Sim | Place::Replay(_)) {
            return Err("this line has no echo; remove `echo`");
        }
        Ok(())
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut parts = text.split(',').map(str::trim);
        let first = parts.next().unwrap_or_default();
        let mut options: Vec<(String, String)> = Vec::new();
        for part in parts.filter(|part| !part.is_empty()) {
            let (name, value) = part
                .split_once('=')
                .ok_or(format!("write the option \"{part}\" as NAME=VALUE"))?;
            let name = name.trim().to_ascii_lowercase();
            if options.iter().any(|(given, _)| *given == name) {
                return Err(format!("`{name}` is given twice; keep one"));
            }
            options.push((name, value.trim().to_owned()));
        }
        let place = parse_place(first, &mut options)?;
        if matches!(place, Place::Daemon(_)) && !options.is_empty() {
            return Err(
                "a daemon's line takes its options from the daemon's config; remove them here"
                    .into(),
            );
        }
        let own = match place {
            Place::Pins(_) => Pins::OPTIONS,
            Place::Virtual(_) => Bus::OPTIONS,
            _ => &[],
        };
        options
            .iter()
            .try_for_each(|(name, value)| options::check(name, value, own))?;
        Ok(Self {
            text: text.trim().to_owned(),
            place,
            options,
        })
    }
}

fn parse_place(text: &str, options: &mut Vec<(String, String)>) -> Result<Place, String> {
    if let Some(name) = text.strip_prefix('@').filter(|name| !name.is_empty()) {
        return Ok(Place::Daemon(name.to_owned()));
    }
    let (scheme, rest) = text.split_once(':').unwrap_or((text, ""));
    match scheme.to_ascii_lowercase().as_str() {
        "sim" if rest.is_empty() => Ok(Place::Sim),
        "replay" if !rest.is_empty() => Ok(Place::Replay(rest.into())),
        "dial" if rest.is_empty() => Ok(Place::Dial),
        "tcp" => HostPort::parse(rest).map(Place::Tcp),
        "rfc2217" => HostPort::parse(rest).map(Place::Rfc2217),
        "listen" => HostPort::parse(rest).map(Place::Listen),
        "pins" => Pins::parse(rest, options).map(Place::Pins),
        "virtual" => Bus::parse(rest, options).map(Place::Virtual),
        "ring" => {
            let next = options.iter().position(|(name, _)| name == "next");
            let (_, next) =
                options.remove(next.ok_or("a ring needs the next node; add ,next=HOST:PORT")?);
            Ok(Place::Ring(HostPort::parse(rest)?, HostPort::parse(&next)?))
        }
        _ if scheme.contains('/') => Ok(Place::Device(text.into())),
        _ => Err(FORMS.into()),
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        Self::parse(text).map_err(|problem| SpecError {
            text: text.to_owned(),
            problem,
        })
    }
}

impl TryFrom<String> for Spec {
    type Error = SpecError;

    fn try_from(text: String) -> Result<Self, SpecError> {
        text.parse()
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.text))
    }
}
