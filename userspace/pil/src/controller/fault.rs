//! Why an operation failed.

use oldwire_station::{Cause, Outcome};

use crate::{Address, Frame, status};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("the line was lost")]
    LineDown,
    #[error(
        "the loop is broken: nothing that was sent came back. Check that every device is switched \
         on, that each cable runs from an OUT to the next IN all the way round (over TCP, that the \
         last program connects back to this port), and that no calculator is in control"
    )]
    Broken,
    #[error(
        "the loop is whole, but a device kept a frame too long; if it is slow, raise the timeout"
    )]
    Stalled,
    #[error(
        "{0} came round the loop out of turn; check the cables, and that no other controller or \
         talk-only device is on the loop"
    )]
    Unexpected(Frame),
    #[error("the talker found one of its bytes changed (ETE); check the cables")]
    TalkerError,
    #[error("the line lost or damaged bytes; check the adapter and its cable")]
    Damaged,
    #[error("the loop gave different addresses each time; check the cables")]
    Unsteady,
    #[error("the loop has more devices than addresses; take some off, or use extended addressing")]
    TooMany,
    #[error("{0}")]
    NotFound(String),
    /// A frame came back unanswered.
    #[error("device {0} {1}")]
    Cannot(Address, &'static str),
    #[error("the drive reports status {code}: {}", status::drive(*.code))]
    Drive { code: u8 },
    #[error("another client has reserved device {0}; try again when it has finished")]
    Reserved(Address),
    #[error("the request was withdrawn")]
    Withdrawn,
    #[error("{0}")]
    Invalid(String),
}

impl Fault {
    /// Whether the loop is in an unknown state, which clearing it may cure.
    pub fn is_of_loop(&self) -> bool {
        matches!(
            self,
            Self::Broken
                | Self::Stalled
                | Self::Unexpected(_)
                | Self::TalkerError
                | Self::Damaged
                | Self::Unsteady
        )
    }

    /// Whether a data frame came round where none was due.
    pub fn is_stray_byte(&self) -> bool {
        matches!(self, Self::Unexpected(frame) if frame.is_data())
    }

    /// `begun` says that the operation may have had its effect.
    pub fn outcome(&self, begun: bool) -> Outcome {
        let cause = match self {
            Self::Drive { code } => return Outcome::refused((*code).into(), self.to_string()),
            Self::Cannot(..) => return Outcome::refused(0, self.to_string()),
            Self::LineDown => Cause::LINE_DOWN,
            // As in the other protocols, a device that is absent is one that does not answer.
            Self::Broken | Self::Stalled | Self::NotFound(_) => Cause::SILENCE,
            Self::Unexpected(_)
            | Self::TalkerError
            | Self::Damaged
            | Self::Unsteady
            | Self::TooMany => Cause::GARBLED,
            Self::Invalid(_) => Cause::INVALID,
            Self::Reserved(_) => Cause::BUSY,
            Self::Withdrawn => Cause::CANCELLED,
        };
        match begun {
            true => Outcome::unknown(cause, self.to_string()),
            false => Outcome::not_delivered(cause, self.to_string()),
        }
    }
}
