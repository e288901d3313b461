//! What a run has come to: when there is no more to wait for, and whether all went well.

use std::collections::VecDeque;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::files::shown;
use super::news::Tell;
use super::stacker::begins_with;
use super::{Deck, Host, News};
use crate::{Cause, Error, JobError, Outcome, Progress, Status};

/// Longer than the six seconds in which JES2 offers any output that it has.
const QUIET: Duration = Duration::from_secs(7);
/// How long a run that was given no time stays when each job has had its listing.
const BRIEF: Duration = Duration::from_secs(1);
/// The most jobs, and the most broken files, that are kept in mind. A service runs for ever.
const MAX_REMEMBERED: usize = 10_000;

/// How long [`Workstation::run`](super::Workstation::run) waits for output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Wait {
    /// The longest that it waits with nothing coming. With a time, it is a failure if decks bring no
    /// output. With none, it takes only what the host offers at once.
    pub time: Option<Duration>,
    /// It ends when this many listings have come, and fails with fewer.
    pub listings: Option<u64>,
}

/// What a workstation has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The decks that it was given.
    pub decks: u64,
    /// Those that the host has.
    pub submitted: u64,
    /// The listings that have come whole.
    pub listings: u64,
    /// The punched decks that have come whole.
    pub punched: u64,
}

#[derive(Default)]
pub(super) struct Tally {
    pub summary: Summary,
    /// When something was last sent or received.
    pub active_at: Option<Instant>,
    /// The host has, or may have, a deck or a command.
    pub took_effect: bool,
    /// The jobs that have had no listing, each by its name if that is known.
    awaited: VecDeque<Option<String>>,
    /// Output has come since the first deck went.
    is_answered: bool,
    /// The output that broke off, and has not come again.
    broken: Vec<PathBuf>,
    /// The gravest failure, and how many there were.
    trouble: Option<(Outcome, u64)>,
}

impl Tally {
    pub fn touch(&mut self) {
        self.active_at = Some(Instant::now());
    }

    pub fn submitted(&mut self, deck: &Deck) {
        self.summary.submitted += 1;
        match deck.jobs.is_empty() {
            true => self.awaited.push_back(None),
            false => self.awaited.extend(deck.jobs.iter().cloned().map(Some)),
        }
        self.awaited
            .drain(..self.awaited.len().saturating_sub(MAX_REMEMBERED));
    }

    /// Counts a listing that begins with `head`, and gives the name of its job if that can be told.
    pub fn listed(&mut self, head: &str) -> Option<String> {
        self.summary.listings += 1;
        self.is_answered |= self.summary.submitted > 0;
        let is_named = |job: &Option<String>| job.as_ref().is_some_and(|j| Host::mentions(head, j));
        let place = self.awaited.iter().position(is_named);
        let place = place.or_else(|| self.awaited.iter().position(Option::is_none))?;
        self.awaited.remove(place)?
    }

    pub fn punched(&mut self) {
        self.summary.punched += 1;
        self.is_answered |= self.summary.submitted > 0;
    }

    pub fn broke(&mut self, partial: PathBuf) {
        if self.broken.len() < MAX_REMEMBERED {
            self.broken.push(partial);
        }
    }

    pub fn has_broken_output(&self) -> bool {
        !self.broken.is_empty()
    }

    /// Removes the broken files that the host has sent again as `whole`. One that it went on with from
    /// a checkpoint stays, since that has the only copy of its start.
    pub fn supersede(&mut self, whole: &Path, tell: Tell<'_>) {
        self.broken.retain(|part| {
            let is_repeated = begins_with(whole, part).unwrap_or(false);
            if is_repeated && fs::remove_file(part).is_ok() {
                let words = format!(
                    "{} has all of {}, which is removed",
                    shown(whole),
                    shown(part)
                );
                tell(News::Warning(&words));
            }
            !is_repeated
        });
    }

    pub fn fail(&mut self, outcome: Outcome) {
        let gravity = |outcome: &Outcome| match outcome.status {
            Status::Unknown => 2,
            Status::Refused => 1,
            _ => 0,
        };
        self.trouble = Some(match self.trouble.take() {
            Some((first, count)) if gravity(&first) >= gravity(&outcome) => (first, count + 1),
            earlier => (outcome, earlier.map_or(1, |(_, count)| count + 1)),
        });
    }

    pub fn has_trouble(&self) -> bool {
        self.trouble.is_some()
    }

    /// Whether each job has had a listing.
    fn is_complete(&self) -> bool {
        self.summary.submitted > 0 && self.awaited.is_empty() && self.broken.is_empty()
    }

    /// Whether what was waited for has come, at least in part, and none of it is broken.
    pub fn has_had_output(&self) -> bool {
        let Summary {
            listings,
            punched,
            submitted,
            ..
        } = self.summary;
        let has_come = self.is_answered || (submitted == 0 && listings + punched > 0);
        has_come && self.broken.is_empty()
    }

    /// Whether a wait must not end while there is no session. A host sends broken output again only in a
    /// new one. And if nothing has happened yet, the sign-on may have been refused.
    pub fn needs_session(&self) -> bool {
        let is_untried = !self.took_effect && !self.has_trouble() && !self.has_had_output();
        is_untried || self.has_broken_output()
    }

    /// When to stop waiting, if nothing more comes.
    pub fn wait_end(&self, wait: Wait) -> Option<Instant> {
        let has_enough = wait.listings.map(|wanted| self.summary.listings >= wanted);
        let all_failed = self.trouble.is_some() && self.summary.submitted == 0;
        let quiet = match (wait.time, has_enough) {
            (_, Some(true)) if self.broken.is_empty() => Duration::ZERO,
            // The host may yet send the broken output again.
            (time, Some(true)) => time.unwrap_or(QUIET).min(QUIET),
            (None, None) if self.is_complete() => BRIEF,
            (Some(time), None) if self.is_complete() => time.min(QUIET),
            (Some(time), _) if all_failed => time.min(BRIEF),
            (time, _) => time.unwrap_or(QUIET),
        };
        self.active_at?.checked_add(quiet)
    }

    /// The wait is over. Notes what did not come in it.
    pub fn end_wait(&mut self, wait: Wait, tell: Tell<'_>) {
        let listings = self.summary.listings;
        let lack = match wait.listings {
            Some(wanted) if listings < wanted => Some(format!(
                "only {} came",
                Progress::new(listings, "listing").of(wanted)
            )),
            None if wait.time.is_some() && self.summary.submitted > 0 && !self.is_answered => {
                Some("the host has what was submitted, but no output came".into())
            }
            _ => None,
        };
        if let Some(lack) = lack {
            let note =
                format!("{lack} in the time allowed; run again with no deck to collect more");
            self.fail(Outcome::not_delivered(Cause::TIMED_OUT, note));
        } else if !self.awaited.is_empty() && wait.listings.is_none() {
            let count = Progress::new(self.awaited.len() as u64, "job");
            let names: Vec<_> = self.awaited.iter().flatten().take(5).cloned().collect();
            let names = if names.is_empty() {
                String::new()
            } else {
                format!(" ({})", names.join(", "))
            };
            tell(News::Warning(&format!(
                "no listing was seen for {count}{names}"
            )));
        }
    }

    pub fn progress(&self) -> Progress {
        Progress::new(self.summary.submitted, "deck").of(self.summary.decks)
    }

    /// The summary if all went well, and otherwise the gravest failure.
    pub fn verdict(mut self) -> Result<Summary, JobError> {
        for partial in std::mem::take(&mut self.broken) {
            let note = format!("{} is incomplete", shown(&partial));
            self.fail(Outcome::unknown(Cause::PEER, note));
        }
        let Some((mut outcome, count)) = self.trouble.take() else {
            return Ok(self.summary);
        };
        if count > 1 {
            outcome.note += &format!(" (and {})", Progress::new(count - 1, "other failure"));
        }
        if self.took_effect && outcome.status == Status::NotDelivered {
            outcome.status = Status::Unknown;
        }
        Err(JobError::new(Error::Failed(outcome), self.progress()).with_effect(self.took_effect))
    }
}
