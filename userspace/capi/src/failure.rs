//! From outcomes and errors to errno.

use std::io;

use nix::errno::Errno;
use oldwire_client::{Cause, Error, Outcome, Status};

/// An errno, and what `oldwire_outcome` is to say of it.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) errno: Errno,
    pub(crate) outcome: Outcome,
}

pub(crate) type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    /// A failure before the daemon was asked.
    pub(crate) fn local(errno: Errno, note: impl ToString) -> Self {
        let outcome = Outcome::not_delivered(Cause::NONE, note.to_string());
        Self { errno, outcome }
    }

    pub(crate) fn in_progress() -> Self {
        let note = "the request has not ended yet; OLDWIRE_FINISH gives its outcome";
        Self {
            errno: Errno::EINPROGRESS,
            outcome: Outcome::unknown(Cause::NONE, note),
        }
    }

    pub(crate) fn daemon_gone() -> Self {
        let note = "the daemon has closed the connection; close this socket, and connect another";
        Self::local(Errno::EPIPE, note)
    }
}

impl From<Outcome> for Failure {
    fn from(outcome: Outcome) -> Self {
        let errno = match (outcome.status, outcome.cause) {
            (Status::Refused, _) => Errno::ECONNREFUSED,
            (Status::Unknown | Status::Delivered, _) => Errno::EIO,
            (_, Cause::INVALID) => Errno::EINVAL,
            (_, Cause::UNSUPPORTED) => Errno::EOPNOTSUPP,
            (_, Cause::FORBIDDEN) => Errno::EACCES,
            (_, Cause::BUSY) => Errno::EBUSY,
            (_, Cause::LINE_DOWN) => Errno::ENETDOWN,
            (_, Cause::SILENCE) => Errno::EHOSTUNREACH,
            (_, Cause::GARBLED) => Errno::EBADMSG,
            (_, Cause::PEER) => Errno::ECONNABORTED,
            (_, Cause::CANCELLED) => Errno::ECANCELED,
            (_, Cause::TIMED_OUT) => Errno::ETIMEDOUT,
            _ => Errno::ECOMM,
        };
        Self { errno, outcome }
    }
}

fn errno_of(error: &io::Error) -> Errno {
    error.raw_os_error().map_or(Errno::ECOMM, Errno::from_raw)
}

impl From<Error> for Failure {
    /// For an error that came before the request was on its way.
    fn from(error: Error) -> Self {
        let errno = match &error {
            Error::Failed(outcome) => return outcome.clone().into(),
            Error::Closed => return Self::daemon_gone(),
            Error::Connect { error, .. } | Error::Io(error) => errno_of(error),
            Error::WouldBlock => Errno::EAGAIN,
            Error::Open(_) => Errno::EINVAL,
            Error::LineDown(_) => Errno::ENETDOWN,
            Error::TooLong => Errno::EMSGSIZE,
            _ => Errno::EPROTO,
        };
        Self::local(errno, error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::local(errno_of(&error), error)
    }
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        Self::local(errno, errno.desc())
    }
}
