//! Printing a file or punching a deck, so that it can be taken up again where it stopped.

use std::fmt;
use std::ops::Range;
use std::time::Duration;

use oldwire_text::{Undecodable, line_of};

use super::calls::{self, Mode4, Outgoing};
use super::news::{News, attend};
use crate::{Cause, Endpoint, Error, JobError, MAX_DATA, Progress, Status};

/// About a minute of a slow line, which is how often progress is known.
const PART_LEN: usize = 16 << 10;
/// How long a job that has failed waits to release its device. Longer means that another has it.
const RELEASE_TIME: Duration = Duration::from_secs(1);

/// A text for a printer, or a deck for a punch.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Listing {
    /// The lines, each ending in LF.
    pub text: String,
    /// The first column is FORTRAN carriage control.
    pub carriage_control: bool,
    /// The line to begin at, counted from 1.
    pub from: u64,
}

impl Listing {
    /// All of `text`, with no carriage control.
    pub fn new(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            carriage_control: false,
            from: 1,
        }
    }

    /// A file as people save it: UTF-8 or UTF-16, with any line ends. Where lines end in LF, a lone
    /// CR is an overprint, and stays.
    pub fn decode(file: &[u8]) -> Result<Self, Undecodable> {
        oldwire_cards::decode_listing(file).map(Self::new)
    }

    /// Whether it has no line from `from` on.
    pub fn is_empty(&self) -> bool {
        self.start() == self.text.len()
    }

    fn start(&self) -> usize {
        let skipped = usize::try_from(self.from.saturating_sub(1)).unwrap_or(usize::MAX);
        let lines = self.text.split_inclusive('\n');
        lines.take(skipped).map(str::len).sum()
    }

    /// Where to cut it: between lines, and not after one that marks the next card.
    fn parts(&self) -> Vec<Range<usize>> {
        let text = self.text.as_bytes();
        let mut parts = Vec::new();
        let mut start = self.start();
        while start < text.len() {
            let rest = &text[start..text.len().min(start + MAX_DATA)];
            let may_end = |&end: &usize| rest[end - 1] == b'\n' && !marks_next_card(&rest[..end]);
            let len = (PART_LEN..rest.len()).find(may_end).unwrap_or(rest.len());
            parts.push(start..start + len);
            start += len;
        }
        parts
    }

    fn message(&self, part: &Range<usize>) -> Outgoing {
        let bytes = &self.text.as_bytes()[part.clone()];
        match self.carriage_control {
            true => Outgoing::listing(bytes),
            false => Outgoing::text(bytes),
        }
    }
}

fn marks_next_card(text: &[u8]) -> bool {
    const MARK: &[u8] = b"~offset";
    let end = text.trim_ascii_end().last_chunk::<{ MARK.len() }>();
    end.is_some_and(|end| end.eq_ignore_ascii_case(MARK))
}

/// A listing that is on paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Printed {
    /// Its lines, less those before `from`.
    pub lines: u64,
    /// The blocks that were sent again because the device lost data, and so may appear twice.
    pub repeated: u32,
}

/// The [reason](JobError::reason) for refusing a listing, of which nothing has been printed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
#[non_exhaustive]
pub struct BadLine {
    /// The line, from 1.
    pub line: usize,
    /// The cause and the cure.
    pub problem: String,
}

/// A send that failed, and the lines that it leaves in doubt.
#[derive(Debug, thiserror::Error)]
struct Unfinished {
    #[source]
    error: Error,
    doubtful: Range<usize>,
}

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.error.is_stop() {
            // The outcome counts the bytes of one part, which mean nothing to a user.
            true => Error::Stopped.fmt(f)?,
            false => self.error.fmt(f)?,
        }
        let first = self.doubtful.start;
        match self.doubtful.len() {
            0 => Ok(()),
            1 => write!(f, "; line {first} may have been printed too"),
            len => write!(
                f,
                "; lines {first} to {} may have been printed too",
                first + len - 1
            ),
        }
    }
}

/// Prints or punches `listing`, and ends when its last line is on paper. All of it is checked before
/// any is sent, and no other client has the device from its first line to its last.
///
/// The progress of a failure counts the lines that are done, with those before `from`. To go on, set
/// `from` to one more than that.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::mode4::{self, Address, Listing, Mode4};
///
/// let line = Line::open::<Mode4>("sim")?;
/// let mut printer = line.connect(&Address::new(0x7A, 0x62))?;
/// let printed = mode4::print(&mut printer, &Listing::new("ONE\nTWO\n"), |_| {})?;
/// assert_eq!(printed.lines, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn print(
    endpoint: &mut Endpoint<Mode4>,
    listing: &Listing,
    mut tell: impl FnMut(News<'_>),
) -> Result<Printed, JobError> {
    let total = listing.text.lines().count() as u64;
    let skipped = listing.from.saturating_sub(1).min(total);
    let mut progress = Progress::new(skipped, "line").of(total);
    let parts = listing.parts();
    for part in &parts {
        check(endpoint, listing, part, progress)?;
    }
    let mut repeated = 0;
    for part in &parts {
        tell(News::Progress(progress));
        let message = listing.message(part).more(part.end < listing.text.len());
        match attend(endpoint, calls::send(message), &mut tell) {
            Ok(sent) => repeated = sent.repeated.saturating_add(repeated),
            Err(error) => {
                // A direct line closes with this job, and would leave the device reserved. And until
                // a release, the station takes this endpoint's sends for the rest of a failed message.
                if error.is_stop() || part.end < listing.text.len() {
                    let release = calls::release().timeout(RELEASE_TIME);
                    let _ = endpoint.closing(|endpoint| endpoint.call(release));
                }
                return Err(unfinished(listing, part, error, progress));
            }
        }
        let bytes = &listing.text.as_bytes()[part.clone()];
        progress.done += bytes.iter().filter(|&&byte| byte == b'\n').count() as u64;
    }
    Ok(Printed {
        lines: total - skipped,
        repeated,
    })
}

fn check(
    endpoint: &mut Endpoint<Mode4>,
    listing: &Listing,
    part: &Range<usize>,
    progress: Progress,
) -> Result<(), JobError> {
    let error = match endpoint.call(calls::check(listing.message(part))) {
        Ok(()) => return Ok(()),
        Err(Error::Failed(refusal)) if refusal.cause == Cause::INVALID => {
            // The station counts lines from the start of the part.
            let problem = match refusal.note.split_once(", ") {
                Some((place, problem)) if place.starts_with("line ") => problem,
                _ => &refusal.note,
            };
            let bad_line = BadLine {
                line: line_of(&listing.text, part.start + refusal.arg as usize),
                problem: problem.into(),
            };
            JobError::new(bad_line, progress)
        }
        Err(error) => JobError::new(error, progress),
    };
    Err(error.with_effect(false))
}

/// The failure of a listing whose `part` ended in `error`.
fn unfinished(
    listing: &Listing,
    part: &Range<usize>,
    error: Error,
    mut progress: Progress,
) -> JobError {
    // The fewest and the most bytes of the part that are on paper.
    let (least, most) = match &error {
        Error::Failed(outcome) if outcome.status == Status::Unknown => {
            let most = outcome.data.first_chunk().copied().map(u32::from_le_bytes);
            let most = most.map_or(part.len(), |most| most as usize);
            (outcome.arg as usize, most)
        }
        _ if error.status() == Some(Status::Unknown) => (0, part.len()),
        _ => (0, 0),
    };
    let next = line_of(&listing.text, part.start + least);
    let took_effect = most > 0 || part.start > listing.start();
    let doubtful = match most.checked_sub(1) {
        Some(last) if most > least => next..line_of(&listing.text, part.start + last) + 1,
        _ => next..next,
    };
    progress.done = next as u64 - 1;
    JobError::new(Unfinished { error, doubtful }, progress).with_effect(took_effect)
}
