//! The rules. Each compares what clients were told with what happened, and none knows which faults
//! the trial had: there is no fault that makes a false success right.

mod conduct;
mod received;
mod results;
mod sent;

use std::fmt;

pub use conduct::{conduct, undisturbed};
pub use received::{Offer, received, whole_or_absent};
pub use results::{answered, copied, resumable, stored, watched};
pub use sent::sent;

/// The ways of being wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A client was told of success, but its data is missing, in part, mixed, doubled or another's.
    FalseSuccess,
    /// A client was told "not delivered" of something that had an effect.
    FalseNotDelivered,
    /// Data that was acknowledged is nowhere, and no log says so.
    Loss,
    /// A device or a file holds what nobody sent, or holds it twice.
    Damage,
    /// A signalled command did not die by its signal, or did not say how far it had got.
    BadStop,
    /// Something never ended.
    Hang,
    /// A command or a daemon died of itself.
    Crash,
    /// A client failed though nothing had disturbed it.
    NeedlessFailure,
    /// The trial could not be carried out.
    Mistrial,
}

/// A broken rule.
#[derive(Clone, Debug)]
pub struct Wrong {
    /// Which.
    pub kind: Kind,
    /// The evidence, in words.
    pub detail: String,
}

impl Wrong {
    /// A wrong of this kind.
    pub fn new(kind: Kind, detail: impl Into<String>) -> Self {
        let detail = detail.into();
        Self { kind, detail }
    }
}

impl fmt::Display for Wrong {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind, self.detail)
    }
}

impl std::error::Error for Wrong {}
