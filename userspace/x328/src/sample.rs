//! One period's reading of one value, made or missed.

use oldwire_station::{Cause, Outcome, Status};

use crate::{Miss, Parameter, Value, socket};

/// What became of a reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// It has a value.
    Ok,
    /// The station said no, or sent something that is not of the value's type.
    Refused,
    /// The station did not answer, or was left out because it has not been answering.
    Silence,
    /// Its answer was damaged.
    Garbled,
    /// The line was busy for the whole period.
    Late,
    /// The line, or the daemon that owns it, was gone.
    LineDown,
}

impl Quality {
    /// Every quality, in the order of their discriminants.
    pub const ALL: &'static [Self] = &[
        Self::Ok,
        Self::Refused,
        Self::Silence,
        Self::Garbled,
        Self::Late,
        Self::LineDown,
    ];

    /// Its word in logs and metrics.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Refused => "refused",
            Self::Silence => "silence",
            Self::Garbled => "garbled",
            Self::Late => "late",
            Self::LineDown => "line-down",
        }
    }

    /// The quality of a poll with this outcome, before its value is looked at.
    pub fn of(outcome: &Outcome) -> Self {
        match outcome.cause {
            _ if outcome.status == Status::Delivered => Self::Ok,
            Cause::SILENCE => Self::Silence,
            Cause::GARBLED => Self::Garbled,
            Cause::BUSY | Cause::TIMED_OUT | Cause::CANCELLED => Self::Late,
            Cause::LINE_DOWN => Self::LineDown,
            _ => Self::Refused,
        }
    }

    /// Whether the station gave no sound answer.
    pub fn is_dead(self) -> bool {
        matches!(self, Self::Silence | Self::Garbled)
    }
}

/// A reading.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// What became of it.
    pub quality: Quality,
    /// Its value, if it has one.
    pub value: Option<Value>,
    /// Why it has none.
    pub note: String,
    /// It is what another control station was heard to write, and not to read.
    pub selected: bool,
}

impl Sample {
    /// A reading that has this value.
    pub fn of(value: Value) -> Self {
        Self {
            value: Some(value),
            ..Self::missing(Quality::Ok, "")
        }
    }

    /// A reading that has no value, for the reason in `note`.
    pub fn missing(quality: Quality, note: impl ToString) -> Self {
        Self {
            quality,
            value: None,
            note: note.to_string(),
            selected: false,
        }
    }

    /// The reading of `parameter` whose [`socket::POLL`] had this outcome.
    pub fn new(parameter: &Parameter, outcome: &Outcome) -> Self {
        let message = parameter
            .poll
            .and_then(|poll| socket::parse_message(poll.dialect(), &outcome.data));
        let (quality, value, note) = match Quality::of(outcome) {
            Quality::Ok => match parameter.decode(message.map_or(&[], |(_, value)| value)) {
                Ok(value) => (Quality::Ok, Some(value), String::new()),
                Err(error) => (Quality::Refused, None, error.to_string()),
            },
            quality => (quality, None, outcome.note.clone()),
        };
        Self {
            quality,
            value,
            note,
            selected: false,
        }
    }
}

impl From<Miss> for Outcome {
    fn from(miss: Miss) -> Self {
        let cause = match miss {
            Miss::Dead | Miss::Unanswered => Cause::SILENCE,
            Miss::Late => Cause::BUSY,
        };
        Self::not_delivered(cause, miss.to_string())
    }
}
