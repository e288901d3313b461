//! Why an exchange failed, and what is likely to be wrong.

use std::fmt;

use oldwire_station::engine::Flags;
use oldwire_station::{Cause, Outcome};

use crate::{ErrorStatus, MAX_MESSAGE};

/// What ended an exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Nothing answered.
    Silence,
    /// What came was damaged, or made no sense.
    Garbled,
    /// The peer refused, with this ERR byte.
    Error(ErrorStatus),
    /// The peer answered NAK, in a dialect that gives no reason.
    Nak,
    /// The tributary answered a poll or a selection with EOT.
    Declined,
    /// The receiver sent EOT in place of an acknowledgement: a termination interrupt.
    Terminated,
    /// The sender gave up part of the way through its message: a sending-station abort.
    Aborted,
    /// The message was stopped by a reverse interrupt.
    Interrupted,
    /// The message was longer than [`MAX_MESSAGE`].
    TooLong,
    /// This end was told to stop.
    Withdrawn,
}

/// What was heard during an exchange, from which the likely fault follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Evidence {
    /// The line returns what is sent.
    pub(crate) echo: bool,
    /// The station said something valid.
    pub(crate) answered: bool,
    /// More than a stray byte came in place of an answer.
    pub(crate) noise: bool,
    pub(crate) bad_block: bool,
    pub(crate) cut_block: bool,
    /// A sound reply came that belongs to another request.
    pub(crate) wrong_reply: bool,
    /// The station answered that the request reached it damaged.
    pub(crate) misheard: bool,
    pub(crate) parity: bool,
    pub(crate) framing: bool,
    pub(crate) line_break: bool,
    /// The line reported that what was sent did not come back as it was.
    pub(crate) collision: bool,
}

impl Evidence {
    pub(crate) fn add_fault(&mut self, flags: Flags) {
        self.parity |= flags.has(Flags::PARITY);
        self.framing |= flags.has(Flags::FRAMING);
        self.line_break |= flags.has(Flags::BREAK);
        self.collision |= flags.has(Flags::COLLISION);
    }

    /// What still bears on an exchange that has kept quiet. What came meanwhile was not for it.
    pub(crate) fn before_pause(self) -> Self {
        Self {
            wrong_reply: self.wrong_reply,
            ..Self::default()
        }
    }

    /// Whether anything unsound came.
    pub(crate) fn garbage(&self) -> bool {
        self.collision || self.noise || self.bad_block || self.cut_block || self.wrong_reply
    }

    fn about_silence(&self) -> &'static str {
        if self.answered {
            "it answered and then fell silent; check for a loose wire, or lengthen timer A"
        } else if self.echo {
            "no answer, though the adapter hears itself; check the station's address and power, \
             the rate and parity, and the wiring"
        } else {
            "no answer; check the station's address and power, the rate and parity, \
             and the wiring (A and B may be swapped)"
        }
    }

    fn about_garbage(&self) -> &'static str {
        if self.collision {
            "what was sent did not come back unchanged; another station sent at the same time or \
             the wiring is shorted, unless the adapter has no echo for `echo=` to remove"
        } else if self.misheard {
            "the station says that the request reached it damaged; check the parity, \
             and the wiring and its termination"
        } else if self.wrong_reply {
            "it belongs to another station or command; a station may be slower than timer A, \
             or a second control station may be on the bus"
        } else if self.line_break {
            "the line was held in break; check the wiring, as A and B are probably swapped"
        } else if self.framing {
            "characters had framing errors; the rate is probably wrong, or else the parity"
        } else if self.parity {
            "characters had parity errors; the parity is probably wrong, or else the rate"
        } else if self.bad_block {
            "blocks failed their check (CRC or BCC); look for noise, missing termination in the \
             wiring, or two stations at one address"
        } else if self.cut_block {
            "a block stopped short; check the wiring, or lengthen timer B if a serial server \
             or adapter passes bytes on late"
        } else {
            "what came made no sense; the rate, parity or dialect is probably wrong, \
             or A and B are swapped in the wiring"
        }
    }
}

/// An exchange that did not succeed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// What ended it.
    pub reason: Reason,
    /// The whole message was sent, and the peer may have taken it.
    pub in_doubt: bool,
    pub(crate) evidence: Evidence,
}

impl Failure {
    pub(crate) fn new(reason: Reason, in_doubt: bool) -> Self {
        Self {
            reason,
            in_doubt,
            evidence: Evidence::default(),
        }
    }

    /// Whether the peer refused for a reason that sending again would not change.
    pub(crate) fn is_final_refusal(&self) -> bool {
        matches!(self.reason, Reason::Error(status) if !status.has(ErrorStatus::COMMUNICATION))
    }

    /// The outcome of a request that failed so, whose note begins with `subject`.
    pub(crate) fn outcome(&self, subject: impl fmt::Display) -> Outcome {
        let note = format!("{subject}: {self}");
        let cause = match self.reason {
            Reason::Silence => Cause::SILENCE,
            Reason::Garbled | Reason::TooLong => Cause::GARBLED,
            Reason::Withdrawn => Cause::CANCELLED,
            _ => Cause::PEER,
        };
        match self.reason {
            _ if self.in_doubt => Outcome::unknown(cause, note),
            Reason::Error(status) => Outcome::refused(status.byte().into(), note),
            Reason::Nak => Outcome::refused(crate::wire::NAK.into(), note),
            Reason::Declined | Reason::Terminated => {
                Outcome::refused(crate::wire::EOT.into(), note)
            }
            _ => Outcome::not_delivered(cause, note),
        }
    }
}

impl std::error::Error for Failure {}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.in_doubt {
            f.write_str("it was sent but not confirmed, so it may or may not have taken effect: ")?;
        }
        match self.reason {
            Reason::Silence => f.write_str(self.evidence.about_silence()),
            Reason::Garbled => write!(f, "garbled answer: {}", self.evidence.about_garbage()),
            Reason::Error(status) => write!(f, "{status}{}", advice(status)),
            Reason::Nak => f.write_str(
                "NAK; the parameter may be unknown, read-only or locked, or the value out of range",
            ),
            Reason::Declined => {
                f.write_str("it answered EOT: it does not know the command, or has nothing to send")
            }
            Reason::Terminated => f.write_str(
                "it answered EOT (termination interrupt): it does not take this message now",
            ),
            Reason::Aborted => f.write_str("it aborted its message, which was discarded"),
            Reason::Interrupted => f.write_str("the message was stopped by a reverse interrupt"),
            Reason::TooLong => write!(f, "its message is longer than {MAX_MESSAGE} bytes"),
            Reason::Withdrawn => f.write_str("the request was withdrawn"),
        }
    }
}

fn advice(status: ErrorStatus) -> &'static str {
    if status.has(ErrorStatus::INVALID_DATA) {
        "; check the value's range and type"
    } else if status.has(ErrorStatus::NOT_READY) {
        "; try again later"
    } else if status.has(ErrorStatus::NOT_SUPPORTED) {
        "; check the command against the station's manual"
    } else if status.has(ErrorStatus::COMMUNICATION | ErrorStatus::INVALID_PREAMBLE) {
        "; the station hears this end badly, so check the wiring and termination"
    } else {
        ""
    }
}
