//! What can go wrong for a client.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use crate::{Cause, MAX_DATA, Outcome, Status};

/// Why a call or a connection failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The line's socket cannot be reached.
    #[error("cannot connect to {}: {error}{}", path.display(), cure(error))]
    Connect {
        /// The socket.
        path: PathBuf,
        /// The system's reason.
        error: io::Error,
    },
    /// The request ended, but was not delivered.
    #[error("{0}")]
    Failed(Outcome),
    /// The line did not come up in the time allowed; the text says why.
    #[error("{0}")]
    LineDown(String),
    /// The socket has no room for the request. Try again when it is writable.
    #[error("the socket is full; try again when it is writable")]
    WouldBlock,
    /// The request has more than [`MAX_DATA`] bytes.
    #[error("a message holds at most {MAX_DATA} bytes; split it")]
    TooLong,
    /// The daemon has gone. The outcome of each request that was still open is unknown.
    #[error("the daemon has closed the connection, so the outcome of any open request is unknown")]
    Closed,
    /// An answer does not have the form that the call expects.
    #[error("{0}")]
    BadAnswer(String),
    /// The kernel gives this process no io_uring.
    #[error(
        "io_uring cannot be used here: {0}; a seccomp filter (as in most containers), the sysctl \
         kernel.io_uring_disabled, a low memlock limit or a kernel before 5.10 can be the cause. \
         Lift that, or use `oldwire_client::Endpoint`, which needs no io_uring"
    )]
    NoUring(io::Error),
    /// The socket failed.
    #[error("the daemon's socket failed: {0}")]
    Io(io::Error),
    /// A [`Stop`](crate::Stop) was requested, so the call was not made, or the wait was given up.
    #[error("it was stopped")]
    Stopped,
    /// A direct line cannot be run: its name, its settings or one of its files is at fault.
    #[error("{0}")]
    Open(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// The outcome, if the request had one.
    pub fn outcome(&self) -> Option<&Outcome> {
        match self {
            Self::Failed(outcome) => Some(outcome),
            _ => None,
        }
    }

    /// What became of the call. `None` if the fault is this program's or this machine's.
    pub fn status(&self) -> Option<Status> {
        match self {
            Self::Failed(outcome) => Some(outcome.status),
            Self::Connect { .. }
            | Self::LineDown(_)
            | Self::WouldBlock
            | Self::TooLong
            | Self::Stopped => Some(Status::NotDelivered),
            Self::Closed | Self::Io(_) | Self::BadAnswer(_) => Some(Status::Unknown),
            Self::NoUring(_) | Self::Open(_) => None,
        }
    }

    /// Whether the call was stopped or withdrawn, and did not fail by itself.
    pub fn is_stop(&self) -> bool {
        match self {
            Self::Failed(outcome) => outcome.cause == Cause::CANCELLED,
            error => matches!(error, Self::Stopped),
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

fn cure(error: &io::Error) -> &'static str {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
            "; check that `oldwire serve` runs and has this line, and set OLDWIRE_DIR if its sockets are elsewhere"
        }
        ErrorKind::PermissionDenied => "; join the group that owns the socket, and log in again",
        _ => "",
    }
}
