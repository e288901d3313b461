//! Making lines of the kernel module: of a tty, of clocked pins, or of nothing.

mod bus;
mod pins;

use std::fs::{self, File, OpenOptions};
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use oldwire_engine::Config;
use oldwire_sys::{OLDWIRE_NAME_SIZE, oldwire_attach};

pub use self::bus::Bus;
pub use self::pins::Pins;
pub(crate) use self::pins::{module_obstacle, pins_refused};
use crate::port::{Claim, N_TTY};
use crate::{Error, Place, ioctl};

const CONTROL: &str = "/dev/oldwire-control";
const DISCIPLINES: &str = "/proc/tty/ldiscs";

/// A string as the uapi holds it.
type Field = [u8; OLDWIRE_NAME_SIZE as usize];

fn field(text: &str) -> Option<Field> {
    let fits = text.len() < size_of::<Field>() && !text.contains('\0');
    fits.then(|| std::array::from_fn(|n| text.as_bytes().get(n).copied().unwrap_or(0)))
}

fn name_field(name: &str) -> Result<Field, Error> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    field(name)
        .filter(|_| name.bytes().all(allowed))
        .ok_or(Error::BadName)
}

/// Removes the option `name`, and reads its value with `parse`.
fn take<T>(
    options: &mut Vec<(String, String)>,
    name: &str,
    expects: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<Option<T>, String> {
    let Some(index) = options.iter().position(|(given, _)| given == name) else {
        return Ok(None);
    };
    let (_, value) = options.remove(index);
    let parsed = parse(&value.to_ascii_lowercase());
    parsed
        .map(Some)
        .ok_or_else(|| format!("`{name}` must be {expects}, not \"{value}\""))
}

/// Reads one of two words: whether it is the second.
fn either(value: &str, words: [&str; 2]) -> Option<bool> {
    words
        .iter()
        .position(|word| *word == value)
        .map(|index| index == 1)
}

/// Explains the module's refusal, given what its likely errors mean for this request.
fn refused(error: io::Error, cures: &[(libc::c_int, &'static str)]) -> Error {
    let common = [
        (libc::EPERM, "run as root, or with CAP_NET_ADMIN"),
        (libc::ENOSPC, "the module has 1,024 lines already; end some"),
    ];
    let cure = cures
        .iter()
        .chain(&common)
        .find(|(code, _)| error.raw_os_error() == Some(*code));
    Error::Attach {
        cure: cure.map_or("see the kernel's log", |(_, cure)| cure),
        error,
    }
}

fn open(path: &Path) -> Result<File, Error> {
    let mut options = OpenOptions::new();
    options
        .read(true)
        .write(true)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    options.open(path).map_err(|error| Error::Open {
        path: path.to_owned(),
        error,
    })
}

fn open_control() -> Result<File, Error> {
    match Path::new(CONTROL) {
        path if path.exists() => open(path),
        _ => Err(Error::NoModule),
    }
}

/// The number that the module was loaded with.
fn discipline() -> Result<libc::c_int, Error> {
    let table = fs::read_to_string(DISCIPLINES).unwrap_or_default();
    let number = table
        .lines()
        .find_map(|line| line.strip_prefix("oldwire ")?.trim().parse().ok());
    number.ok_or(Error::NoModule)
}

enum Holder {
    Tty(Claim),
    Control(File),
}

/// Lines of the module, which last until this is dropped. Its descriptor reports a hang-up if
/// their tty goes away.
pub struct Attachment {
    holder: Holder,
    numbers: Vec<u32>,
}

impl Attachment {
    /// Makes the line or lines of `place`, with `config` as their first settings. udev links
    /// `/dev/oldwire/NAME` to a line unless `name` is empty. It needs `CAP_NET_ADMIN`.
    pub fn new(place: &Place, config: &Config, name: &str) -> Result<Self, Error> {
        let name = name_field(name)?;
        let (control, numbers) = match place {
            Place::Device(path) => return Self::on_tty(path, config, name),
            Place::Pins(pins) => pins
                .create(config, name, 0)
                .map(|(file, number)| (file, vec![number]))?,
            Place::Virtual(bus) => bus.create(config, name)?,
            _ => {
                return Err(Error::Unsuitable(
                    "a line that is not a tty, pins: or virtual:",
                ));
            }
        };
        Ok(Self {
            holder: Holder::Control(control),
            numbers,
        })
    }

    fn on_tty(path: &Path, config: &Config, name: Field) -> Result<Self, Error> {
        if config.soft_parity {
            return Err(Error::Unsuitable("parity=soft, on a line of the module,"));
        }
        const CURES: &[(libc::c_int, &str)] = &[
            (libc::EOPNOTSUPP, "use a serial port, or the slave of a pty"),
            (
                libc::EBUSY,
                "the port is attached already; see /sys/class/oldwire",
            ),
        ];
        let tty = Some(open(path)?)
            .filter(File::is_terminal)
            .ok_or_else(|| Error::NotALine(path.to_owned()))?;
        let discipline = discipline()?;
        let tty = Claim::new(tty, discipline).map_err(|error| Error::Open {
            path: path.to_owned(),
            error,
        })?;
        // Leaving the discipline first ends a line that a killed program has left on a pty.
        ioctl::TIOCSETD.call(&tty, N_TTY)?;
        ioctl::TIOCSETD
            .call(&tty, discipline)
            .map_err(|error| refused(error, CURES))?;
        let mut attachment = Self {
            holder: Holder::Tty(tty),
            numbers: Vec::new(),
        };
        let request = oldwire_attach {
            config: config.raw(),
            name,
            ..Default::default()
        };
        let reply = ioctl::ATTACH.call(attachment.file(), request);
        attachment
            .numbers
            .push(reply.map_err(|error| refused(error, CURES))?.number);
        Ok(attachment)
    }

    fn file(&self) -> &File {
        match &self.holder {
            Holder::Tty(tty) => tty,
            Holder::Control(control) => control,
        }
    }

    /// The device of each line.
    pub fn paths(&self) -> impl Iterator<Item = PathBuf> {
        self.numbers
            .iter()
            .map(|number| format!("/dev/oldwire{number}").into())
    }
}

impl AsFd for Attachment {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file().as_fd()
    }
}

impl Drop for Attachment {
    /// A tty that something else has open would keep the discipline.
    fn drop(&mut self) {
        if let Holder::Tty(tty) = &self.holder {
            // One that has hung up has lost it already.
            let _ = ioctl::TIOCSETD.call(tty, N_TTY);
        }
    }
}
