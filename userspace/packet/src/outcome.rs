//! How a request ended.

use std::fmt;

/// What became of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The peer took the message, or the request was carried out.
    Delivered = 0,
    /// The peer answered, and said no.
    Refused = 1,
    /// It certainly had no effect on the peer, so it is safe to repeat.
    NotDelivered = 2,
    /// The protocol cannot tell whether it took effect.
    Unknown = 3,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Delivered => "delivered",
            Self::Refused => "refused",
            Self::NotDelivered => "not delivered",
            Self::Unknown => "outcome unknown",
        })
    }
}

/// Why a request failed. Later releases may add causes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cause(pub u16);

impl Cause {
    /// It did not fail.
    pub const NONE: Self = Self(0);
    /// The request or its address is malformed.
    pub const INVALID: Self = Self(1);
    /// The protocol, the role or the daemon has no such operation.
    pub const UNSUPPORTED: Self = Self(2);
    /// The configuration forbids it.
    pub const FORBIDDEN: Self = Self(3);
    /// Something that it needs is in use, or a limit is reached.
    pub const BUSY: Self = Self(4);
    /// The line is down.
    pub const LINE_DOWN: Self = Self(5);
    /// Nothing answered.
    pub const SILENCE: Self = Self(6);
    /// What came was damaged, or made no sense.
    pub const GARBLED: Self = Self(7);
    /// The peer refused it or broke it off.
    pub const PEER: Self = Self(8);
    /// It was withdrawn.
    pub const CANCELLED: Self = Self(9);
    /// It was withdrawn because its own timeout passed.
    pub const TIMED_OUT: Self = Self(10);
    /// A file or other resource of the daemon failed.
    pub const SYSTEM: Self = Self(11);
    /// Another client took the start of the message, and has gone. The next receives give its rest.
    pub const BROKEN: Self = Self(12);
    /// The client kept its address too long while others waited, and has lost it.
    pub const LOST_TURN: Self = Self(13);
}

/// The one answer to a request.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// What became of the request.
    pub status: Status,
    /// Why it failed.
    pub cause: Cause,
    /// A number whose meaning the protocol gives; in a refusal, the peer's own reason.
    pub arg: u32,
    /// The message goes on in the next receive.
    pub more: bool,
    /// The message received, or the operation's result.
    pub data: Vec<u8>,
    /// The cause and the cure, in words for a person.
    pub note: String,
}

impl Outcome {
    fn new(status: Status, cause: Cause, note: String) -> Self {
        Self {
            status,
            cause,
            arg: 0,
            more: false,
            data: Vec::new(),
            note,
        }
    }

    /// Success.
    pub fn delivered() -> Self {
        Self::new(Status::Delivered, Cause::NONE, String::new())
    }

    /// The peer said no, giving `reason`.
    pub fn refused(reason: u32, note: impl Into<String>) -> Self {
        Self::new(Status::Refused, Cause::PEER, note.into()).with_arg(reason)
    }

    /// A failure that certainly had no effect.
    pub fn not_delivered(cause: Cause, note: impl Into<String>) -> Self {
        Self::new(Status::NotDelivered, cause, note.into())
    }

    /// A failure that may have had an effect.
    pub fn unknown(cause: Cause, note: impl Into<String>) -> Self {
        Self::new(Status::Unknown, cause, note.into())
    }

    /// The request is malformed.
    pub fn invalid(note: impl Into<String>) -> Self {
        Self::not_delivered(Cause::INVALID, note)
    }

    /// The request was withdrawn before it had any effect.
    pub fn cancelled() -> Self {
        Self::not_delivered(Cause::CANCELLED, "the request was withdrawn")
    }

    /// Sets `data`.
    #[must_use]
    pub fn with_data(self, data: impl Into<Vec<u8>>) -> Self {
        let data = data.into();
        Self { data, ..self }
    }

    /// Sets `arg`.
    #[must_use]
    pub fn with_arg(self, arg: u32) -> Self {
        Self { arg, ..self }
    }

    /// Sets `note`.
    #[must_use]
    pub fn with_note(self, note: impl Into<String>) -> Self {
        let note = note.into();
        Self { note, ..self }
    }

    /// Sets `more`.
    #[must_use]
    pub fn with_more(self, more: bool) -> Self {
        Self { more, ..self }
    }

    /// Whether the request succeeded.
    pub fn is_delivered(&self) -> bool {
        self.status == Status::Delivered
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.note.as_str() {
            "" => write!(f, "{}", self.status),
            note => write!(f, "{}: {note}", self.status),
        }
    }
}
