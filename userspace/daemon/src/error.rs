//! Why the daemon cannot start or go on.

use std::io;
use std::path::PathBuf;

use oldwire_line::SpecError;
use oldwire_text::{FileError, printable};

use crate::DriverError;

/// Why the daemon cannot start or go on. A line that fails is no such error: it is reopened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The config is wrong.
    #[error(transparent)]
    Config(#[from] FileError),
    /// A line's options do not suit its protocol.
    #[error(transparent)]
    Spec(#[from] SpecError),
    /// A protocol cannot start with its settings.
    #[error("{0}")]
    Protocol(DriverError),
    /// One of a config's lines cannot start.
    #[error("line `{0}`: {1}")]
    Line(String, Box<Error>),
    /// A capture cannot be replayed or written.
    #[error(transparent)]
    Capture(FileError),
    /// A socket cannot be made.
    #[error("cannot make the socket {}: {problem}", printable(&path.to_string_lossy()))]
    Socket {
        /// Where it was to be.
        path: PathBuf,
        /// The cause and the cure.
        problem: String,
    },
    /// The metrics cannot be served.
    #[error("cannot serve metrics at {0}: {1}; change `listen` in [metrics]")]
    Metrics(std::net::SocketAddr, io::Error),
    /// Modbus cannot be served.
    #[error("cannot serve Modbus at {0}: {1}; change `listen` in [modbus]")]
    Modbus(std::net::SocketAddr, io::Error),
    /// The MQTT client cannot start. A broker that cannot be reached is no such error.
    #[error("cannot start the MQTT client: {0}")]
    Mqtt(io::Error),
    /// The system refused something that the loop needs.
    #[error("the daemon's loop failed: {0}")]
    Io(io::Error),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
