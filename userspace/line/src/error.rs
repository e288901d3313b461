//! Why a line is down.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use oldwire_text::printable;

/// Why a line is down, with the cure where there is one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // The messages are the documentation.
pub enum Error {
    #[error("cannot open {}: {error}{}", shown(path), device_cure(error))]
    Open { path: PathBuf, error: io::Error },
    #[error("{} is neither a serial port nor an Oldwire line; check the path", shown(.0))]
    NotALine(PathBuf),
    #[error(
        "the module speaks version {0} of the interface, which this program does not; install matching releases"
    )]
    ModuleVersion(u32),
    #[error(
        "the port does not take these settings ({0}); check the rate, the format and the kind of line, \
         and whether whoever made the line set a ceiling on its rate"
    )]
    Settings(io::Error),
    #[error(
        "the UART has no RS-485 mode of its own, or none with these settings; use rs485=rts or rs485=auto"
    )]
    NoRs485Mode,
    #[error(
        "the port has no RTS to switch direction with; remove `rs485=` if the adapter switches by itself"
    )]
    NoRts,
    #[error("cannot connect to {peer}: {error}; check that the peer is running and listens there")]
    Connect { peer: String, error: io::Error },
    #[error(
        "cannot listen on {address}: {error}; choose another port, or stop the program that has it"
    )]
    Listen { address: String, error: io::Error },
    #[error(
        "no PIL-Box answers; check that this port is the box, and that `baud=`, if given, matches its jumper (of the look-alikes, only box=acm can be a controller)"
    )]
    NoBox,
    #[error("the other end closed the line")]
    Closed,
    #[error("this end hung up")]
    HungUp,
    #[error("the line takes no more output; check that the other end is reading")]
    Stalled,
    #[error(
        "the line refused a record as invalid; this is a fault in Oldwire, so please report it"
    )]
    BadRecord,
    #[error("the kernel module is not loaded; run `sudo modprobe oldwire`")]
    NoModule,
    #[error("cannot make the line: {error}; {cure}")]
    Attach {
        error: io::Error,
        cure: &'static str,
    },
    #[error("no GPIO chip has that label; {0}")]
    NoChip(String),
    #[error("the GPIO chip has failed or gone: {0}; see the kernel's log")]
    ChipFailed(io::Error),
    #[error(
        "the pins' clock needs more than {0}% of a CPU; lower the rate, or look for noise on txc and rxc"
    )]
    ClockTooFast(u32),
    #[error(
        "only the module's pins can be attached; for the userspace engine, give pins:... as the line itself"
    )]
    AttachedUserPins,
    #[error("a line's name is up to 31 letters, digits, `-` or `_`; choose another")]
    BadName,
    #[error(
        "virtual lines are made by `oldwire attach`; run that, and use a /dev/oldwireN that it prints"
    )]
    Unattached,
    #[error("{0} cannot be used here")]
    Unsuitable(&'static str),
    #[error("the line failed: {0}; check the cable and the adapter")]
    Io(io::Error),
    #[error("{0} does not speak RFC 2217; set the serial server to that, or use tcp:{0}")]
    NoRfc2217(String),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::ConnectionReset | ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof => {
                Self::Closed
            }
            _ => Self::Io(error),
        }
    }
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn device_cure(error: &io::Error) -> &'static str {
    match error.kind() {
        ErrorKind::NotFound => "; check that the adapter is plugged in, and its name",
        ErrorKind::PermissionDenied => {
            "; join the group that owns it (see `ls -l`), and log in again"
        }
        ErrorKind::ResourceBusy => {
            "; stop the program that has it, or if that is the daemon use --line @NAME"
        }
        _ => "",
    }
}
