//! How a job of many calls says how far it got.

use std::fmt;

use crate::{Error, Outcome, Status};

/// How much of a job is certainly done, such as 12 of 200 lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is counted, in the singular. Its plural adds an `s`.
    pub unit: &'static str,
    /// How many have been acknowledged.
    pub done: u64,
    /// How many there are in all, if that is known.
    pub total: Option<u64>,
}

impl Progress {
    /// So many of `unit`, out of a number that is not known.
    pub fn new(done: u64, unit: &'static str) -> Self {
        Self {
            unit,
            done,
            total: None,
        }
    }

    /// Sets `total`.
    #[must_use]
    pub fn of(self, total: u64) -> Self {
        let total = Some(total);
        Self { total, ..self }
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ", self.done)?;
        if let Some(total) = self.total {
            write!(f, "of {total} ")?;
        }
        f.write_str(self.unit)?;
        match self.total.unwrap_or(self.done) {
            1 => Ok(()),
            _ => f.write_str("s"),
        }
    }
}

type Reason = Box<dyn std::error::Error + Send + Sync>;

/// Why a job ended early, and how far it had got.
///
/// ```
/// use oldwire_client::{Error, JobError, Outcome, Progress, Status};
///
/// let withdrawn = Error::Failed(Outcome::cancelled());
/// let error = JobError::new(withdrawn, Progress::new(12, "line").of(200));
/// assert!(error.to_string().starts_with("after 12 of 200 lines"));
/// // The last call had no effect, but the job had.
/// assert_eq!(error.outcome().unwrap().status, Status::NotDelivered);
/// assert_eq!(error.status(), Some(Status::Unknown));
/// ```
#[derive(Debug)]
pub struct JobError {
    reason: Reason,
    progress: Progress,
    took_effect: bool,
}

impl JobError {
    /// A job that `reason` ended: an [`Error`], a file's error, or words. It counts as having taken
    /// effect if `progress` is more than nothing.
    pub fn new(reason: impl Into<Reason>, progress: Progress) -> Self {
        Self {
            reason: reason.into(),
            progress,
            took_effect: progress.done > 0,
        }
    }

    /// Overrides whether the job changed anything before it failed. One that only reads a disc has
    /// not, however far it got; one that has erased a disc has, before it counts a sector.
    #[must_use]
    pub fn with_effect(self, took_effect: bool) -> Self {
        Self {
            took_effect,
            ..self
        }
    }

    /// How far the job got.
    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// Whether it changed anything before it failed.
    pub fn took_effect(&self) -> bool {
        self.took_effect
    }

    /// What ended it.
    pub fn reason(&self) -> &(dyn std::error::Error + Send + Sync + 'static) {
        &*self.reason
    }

    /// The failure of the call or the connection that ended it, if that is what did.
    pub fn error(&self) -> Option<&Error> {
        let first: &(dyn std::error::Error + 'static) = self.reason();
        std::iter::successors(Some(first), |error| error.source())
            .find_map(|error| error.downcast_ref())
    }

    /// The outcome of the call that ended it.
    pub fn outcome(&self) -> Option<&Outcome> {
        self.error()?.outcome()
    }

    /// What became of the job as a whole, if the line is why it failed. It is not delivered, and so
    /// safe to repeat, only if none of it took effect.
    pub fn status(&self) -> Option<Status> {
        match self.error()?.status()? {
            Status::NotDelivered if self.took_effect => Some(Status::Unknown),
            status => Some(status),
        }
    }

    /// Whether it ended because it was asked to.
    pub fn is_stop(&self) -> bool {
        self.error().is_some_and(Error::is_stop)
    }
}

impl fmt::Display for JobError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "after {}: {:#}", self.progress, self.reason)
    }
}

// The reason is part of the message, so it is not given again as a source.
impl std::error::Error for JobError {}
