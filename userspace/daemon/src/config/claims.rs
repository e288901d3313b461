//! What a config's lines each need to themselves, and where two need the same.

use std::collections::HashMap;
use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Component, Path, PathBuf};

use oldwire_line::{HostPort, Place};

use crate::protocols::Usage;

/// As many as the kernel follows.
const MAX_LINKS: u32 = 40;

/// What stays the same whichever of its names a thing is given.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Key {
    /// A character device's number.
    Device(u64),
    /// A file's device and inode.
    Inode(u64, u64),
    /// What does not exist yet, by the path that it will have.
    Absent(PathBuf),
    Port(u16),
    /// A serial server's port, as it was written.
    Server(String),
    /// A GPIO chip, and a line of it.
    Pin(String, u16),
}

impl Key {
    fn of(path: &Path) -> Self {
        match path.metadata() {
            Ok(file) if file.file_type().is_char_device() => Self::Device(file.rdev()),
            Ok(file) => Self::Inode(file.dev(), file.ino()),
            Err(_) => Self::Absent(resolve(path, MAX_LINKS)),
        }
    }
}

#[derive(Clone, Debug)]
enum Thing {
    Device(PathBuf),
    Pin(String, u16),
    Listener(HostPort),
    /// The server of `[metrics]` or `[modbus]`.
    Server(SocketAddr),
    Socket(PathBuf),
    File(PathBuf, Usage),
}

impl Thing {
    /// The addresses that it listens on, if it does.
    fn hosts(&self) -> Vec<IpAddr> {
        let addresses = match self {
            // A name that cannot be looked up cannot be listened on, which the line will report.
            Self::Listener(address) => address.look_up().unwrap_or_default(),
            Self::Server(address) => vec![*address],
            _ => Vec::new(),
        };
        let host = |address: &SocketAddr| address.ip().to_canonical();
        addresses.iter().map(host).collect()
    }
}

impl fmt::Display for Thing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Device(path) => write!(f, "uses the port {}", path.display()),
            Self::Pin(chip, offset) => write!(f, "uses pin {offset} of {chip}"),
            Self::Listener(address) => write!(f, "listens on {address}"),
            Self::Server(address) => write!(f, "listens on {address}"),
            Self::Socket(path) => write!(f, "has a socket at {}", path.display()),
            Self::File(path, Usage::Read) => write!(f, "reads {}", path.display()),
            Self::File(path, Usage::Image) => write!(f, "writes to the image {}", path.display()),
            Self::File(path, Usage::Output) => write!(f, "adds its output to {}", path.display()),
            Self::File(path, Usage::Folder) => write!(f, "serves the folder {}", path.display()),
        }
    }
}

struct Claim {
    /// Who makes it, as messages name them.
    owner: String,
    thing: Thing,
}

/// Two claims that cannot both be met.
pub(super) struct Conflict {
    /// The cause and the cure.
    pub(super) problem: String,
    /// No daemon could start. Otherwise one can, with a line that stays down or a file that is shared.
    pub(super) fatal: bool,
}

/// The claims so far.
#[derive(Default)]
pub(super) struct Claims(HashMap<Key, Vec<Claim>>);

impl Claims {
    /// The port of the config's `[table]`.
    pub(super) fn server(&mut self, table: &str, address: SocketAddr) -> Option<Conflict> {
        let claim = Claim {
            owner: format!("[{table}]"),
            thing: Thing::Server(address),
        };
        self.insert(Key::Port(address.port()), claim)
    }

    pub(super) fn place(&mut self, line: &str, place: &Place) -> Option<Conflict> {
        match place {
            Place::Device(path) => self.add(line, Key::of(path), Thing::Device(path.clone())),
            Place::Listen(address) | Place::Ring(address, _) => {
                let key = Key::Port(address.port());
                self.add(line, key, Thing::Listener(address.clone()))
            }
            Place::Rfc2217(server) => {
                let name = server.to_string();
                let key = Key::Server(name.to_ascii_lowercase());
                self.add(line, key, Thing::Device(name.into()))
            }
            Place::Pins(pins) => {
                let chip = pins.chip();
                let conflicts = pins.offsets().filter_map(|offset| {
                    let key = Key::Pin(chip.clone(), offset);
                    self.add(line, key, Thing::Pin(chip.clone(), offset))
                });
                // Every pin is claimed, and the first that is taken stands for the rest.
                conflicts.reduce(|first, _| first)
            }
            _ => None,
        }
    }

    pub(super) fn socket(&mut self, line: &str, path: &Path) -> Option<Conflict> {
        // By its path alone: a running daemon may replace the file between two looks.
        let key = Key::Absent(resolve(path, MAX_LINKS));
        self.add(line, key, Thing::Socket(path.to_owned()))
    }

    pub(super) fn file(&mut self, line: &str, path: &Path, usage: Usage) -> Option<Conflict> {
        // Any number of printers may share /dev/null, a terminal or a FIFO.
        let is_stream = |file: std::fs::Metadata| !file.is_file() && !file.is_dir();
        if usage == Usage::Output && path.metadata().is_ok_and(is_stream) {
            return None;
        }
        self.add(line, Key::of(path), Thing::File(path.to_owned(), usage))
    }

    fn add(&mut self, line: &str, key: Key, thing: Thing) -> Option<Conflict> {
        let owner = format!("line `{line}`");
        self.insert(key, Claim { owner, thing })
    }

    fn insert(&mut self, key: Key, claim: Claim) -> Option<Conflict> {
        let earlier = self.0.entry(key).or_default();
        let conflict = earlier.iter().find_map(|earlier| conflict(earlier, &claim));
        earlier.push(claim);
        conflict
    }
}

/// What is wrong with two claims that have one key, if anything is.
fn conflict(earlier: &Claim, later: &Claim) -> Option<Conflict> {
    use Thing::{Device, File, Listener, Pin, Server, Socket};
    use Usage::{Folder, Image, Output, Read};
    let mut fatal = false;
    let cure = match (&earlier.thing, &later.thing) {
        (Listener(_) | Server(_), _) if !overlap(&earlier.thing, &later.thing) => return None,
        (Listener(_) | Server(_), _) => "give one of them another port",
        (Device(_), Device(_)) => "a port carries one line, so remove one or change its `line`",
        (Pin(..), _) => "give each line pins of its own",
        (Socket(_), Socket(_)) => {
            fatal = true;
            "rename one"
        }
        (File(_, Folder), File(_, Folder)) => {
            fatal = true;
            "give each drive a folder of its own"
        }
        // A drive that only reads sees each of another's writes whole.
        (File(_, Read), File(_, Read | Image)) | (File(_, Image), File(_, Read)) => return None,
        (File(_, Image), File(_, Image)) => {
            "each would write over the other's files, so copy the image or make one `protected`"
        }
        // One line's devices take turns, so their output does not mix.
        (File(_, Output), File(_, Output)) if earlier.owner == later.owner => return None,
        _ => "give each a file of its own",
    };
    let problem = format!(
        "{} {}, and {} {}; {cure}",
        later.owner, later.thing, earlier.owner, earlier.thing
    );
    Some(Conflict { problem, fatal })
}

/// Whether two listeners on one port would want the same callers.
fn overlap(one: &Thing, other: &Thing) -> bool {
    // On Linux, [::] takes IPv4's callers too.
    let covers = |wide: IpAddr, host: IpAddr| {
        wide == host || (wide.is_unspecified() && (wide.is_ipv6() || host.is_ipv4()))
    };
    let others = other.hosts();
    one.hosts().into_iter().any(|host| {
        others
            .iter()
            .any(|&other| covers(host, other) || covers(other, host))
    })
}

/// As `canonicalize`, for a path whose end need not exist. It follows at most `links` links.
fn resolve(path: &Path, mut links: u32) -> PathBuf {
    let mut resolved = std::env::current_dir().unwrap_or_default();
    let mut rest = path.to_owned();
    loop {
        let mut parts = rest.components();
        let Some(part) = parts.next() else {
            return resolved;
        };
        let mut after = parts.as_path().to_owned();
        match part {
            Component::CurDir => {}
            Component::ParentDir => _ = resolved.pop(),
            _ => resolved.push(part),
        }
        if links > 0
            && let Ok(target) = resolved.read_link()
        {
            links -= 1;
            resolved.pop();
            after = target.join(after);
        }
        rest = after;
    }
}
