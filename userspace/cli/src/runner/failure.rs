//! What a command's error means: its words, its JSON and its exit status.

use std::fmt;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::sys::signal::Signal;
use oldwire_client::{Cause, Error, JobError, Outcome, Progress, Status};
use oldwire_text::printable;
use serde_json::json;

use super::log;
use super::stopping::lock;

static TOOK_EFFECT: AtomicBool = AtomicBool::new(false);
static LATE: Mutex<Option<anyhow::Error>> = Mutex::new(None);
static KEPT: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Declares that the command has changed something at the far end. Whatever fails after this, the
/// command as a whole is not reported as "not delivered", which would invite a repeat.
pub fn took_effect() {
    TOOK_EFFECT.store(true, Ordering::SeqCst);
}

/// Has the command fail by `error` when it ends, for a destructor, which cannot return one.
pub fn fail_at_end(error: anyhow::Error) {
    lock(&LATE).get_or_insert(error);
}

/// Both failures as one. It has the first's outcome, but is no longer a mere stop.
pub(super) fn join(first: anyhow::Result<()>, second: anyhow::Result<()>) -> anyhow::Result<()> {
    match (first, second) {
        (Err(first), Err(second)) if Facts::of(&second).reader_left => Err(first),
        (Err(first), Err(second)) => {
            let words = format!("{first:#}; also, {second:#}");
            let mut facts = Facts::of(&first);
            facts.is_stop = false;
            facts.reader_left = false;
            Err(Reworded { words, facts }.into())
        }
        (first, second) => first.and(second),
    }
}

pub(super) fn take_late() -> anyhow::Result<()> {
    lock(&LATE).take().map_or(Ok(()), Err)
}

/// Has the command's report name a file that holds the part that came.
pub(super) fn kept(path: PathBuf) {
    lock(&KEPT).push(path);
}

/// `error` in other words, with the same outcome and progress.
pub fn reword(error: impl Into<anyhow::Error>, words: impl fmt::Display) -> anyhow::Error {
    let reworded = Reworded {
        words: words.to_string(),
        facts: Facts::of(&error.into()),
    };
    reworded.into()
}

/// A failure that the command has judged for itself, with no one outcome behind it.
pub fn judged(status: Status, words: impl fmt::Display) -> anyhow::Error {
    let facts = Facts {
        status: Some(status),
        ..Facts::default()
    };
    let words = words.to_string();
    Reworded { words, facts }.into()
}

/// A fault in the command line that shows only once a file has been read.
pub fn usage(words: impl fmt::Display) -> anyhow::Error {
    let facts = Facts {
        is_usage: true,
        ..Facts::default()
    };
    let words = words.to_string();
    Reworded { words, facts }.into()
}

/// Whether `error` comes from the stop.
pub fn is_stop(error: &anyhow::Error) -> bool {
    Facts::of(error).is_stop
}

#[derive(Debug)]
struct Reworded {
    words: String,
    facts: Facts,
}

impl fmt::Display for Reworded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words)
    }
}

impl std::error::Error for Reworded {}

/// What an error's chain says, apart from its words.
#[derive(Clone, Debug, Default)]
struct Facts {
    status: Option<Status>,
    outcome: Option<Outcome>,
    progress: Option<Progress>,
    took_effect: bool,
    is_stop: bool,
    is_usage: bool,
    /// The reader of a pipe has gone.
    reader_left: bool,
}

impl Facts {
    fn of(error: &anyhow::Error) -> Self {
        Self::find(error.as_ref())
    }

    fn find(error: &(dyn std::error::Error + 'static)) -> Self {
        if let Some(reworded) = error.downcast_ref::<Reworded>() {
            return reworded.facts.clone();
        }
        if let Some(job) = error.downcast_ref::<JobError>() {
            let reason = Self::find(job.reason());
            return Self {
                progress: Some(job.progress()),
                took_effect: job.took_effect() || reason.took_effect,
                ..reason
            };
        }
        if let Some(error) = error.downcast_ref::<Error>() {
            return Self {
                status: error.status(),
                outcome: error.outcome().cloned(),
                is_stop: error.is_stop(),
                ..Self::default()
            };
        }
        if let Some(error) = error.downcast_ref::<io::Error>() {
            // Its `source` skips the error that it wraps.
            let mut facts = error
                .get_ref()
                .map_or_else(Self::default, |inner| Self::find(inner));
            facts.reader_left |= error.kind() == ErrorKind::BrokenPipe;
            facts.is_stop |= error.kind() == ErrorKind::Interrupted;
            return facts;
        }
        error.source().map_or_else(Self::default, Self::find)
    }
}

/// How a command failed.
pub(super) struct Failure {
    words: String,
    facts: Facts,
    signal: Option<Signal>,
    kept: Vec<PathBuf>,
}

impl Failure {
    pub fn new(error: &anyhow::Error, signal: Option<Signal>) -> Self {
        let mut facts = Facts::of(error);
        facts.took_effect |= TOOK_EFFECT.load(Ordering::SeqCst);
        if facts.took_effect && facts.status == Some(Status::NotDelivered) {
            facts.status = Some(Status::Unknown);
        }
        Self {
            words: format!("{error:#}"),
            facts,
            signal,
            kept: lock(&KEPT).clone(),
        }
    }

    /// The command had done its work when the signal came.
    pub fn too_late(signal: Signal) -> Self {
        let error = judged(Status::Delivered, "its work was already done");
        Self::new(&error, Some(signal))
    }

    /// The command did not end when the signal asked it to.
    pub fn abandoned(signal: Signal) -> Self {
        let words = "it did not end in time, so how far it got is unknown";
        Self::new(&judged(Status::Unknown, words), Some(signal))
    }

    /// Whether nothing went wrong but the stop itself.
    pub fn is_only_the_stop(&self) -> bool {
        let outcome = self.facts.outcome.as_ref();
        let is_in_doubt = outcome.is_some_and(|outcome| outcome.status == Status::Unknown);
        self.facts.is_stop && !is_in_doubt && self.kept.is_empty()
    }

    pub fn exit_status(&self, detailed: bool) -> u8 {
        match self.facts.status.filter(|_| detailed) {
            _ if self.facts.is_usage => 2,
            Some(Status::Refused) => 3,
            Some(Status::NotDelivered) => 4,
            Some(Status::Unknown) => 5,
            Some(Status::Delivered) | None => 1,
        }
    }

    fn message(&self) -> String {
        let mut message = match self.signal {
            Some(signal) if self.words == Error::Stopped.to_string() => {
                format!("stopped by {signal}")
            }
            Some(signal) => format!("stopped by {signal}: {}", self.words),
            None => self.words.clone(),
        };
        for path in &self.kept {
            let path = path.display().to_string();
            if !message.contains(&path) {
                message += &format!("; what came is in {path}");
            }
        }
        message
    }

    /// Writes one line to standard error. Standard output is for results, whose readers expect no
    /// other shape.
    pub fn report(&self, as_json: bool) {
        // A reader such as `head` that has had enough needs no complaint, unless something is lost.
        let is_harmless = self.signal.is_none() && !self.facts.took_effect && self.kept.is_empty();
        if self.facts.reader_left && is_harmless {
            return;
        }
        match as_json {
            true => say_json(&self.json()),
            false => log::say(&format!("oldwire: {}\n", printable(&self.message()))),
        }
    }

    fn json(&self) -> serde_json::Value {
        let outcome = self.facts.outcome.as_ref();
        let refusal = outcome.filter(|outcome| outcome.status == Status::Refused);
        let progress = self.facts.progress.map(
            |progress| json!({"done": progress.done, "total": progress.total, "unit": progress.unit}),
        );
        let kept: Vec<_> = self
            .kept
            .iter()
            .map(|path| path.to_string_lossy())
            .collect();
        json!({
            "error": self.message(),
            "status": self.facts.status.map(status_name),
            "cause": outcome.map(|outcome| outcome.cause).filter(|cause| *cause != Cause::NONE).map(|cause| cause.0),
            "reason": refusal.map(|refusal| refusal.arg),
            "progress": progress,
            "kept": kept,
            "signal": self.signal.map(Signal::as_str),
        })
    }
}

/// Reports a command line that cannot be parsed, in the shape of any other failure.
pub fn report_usage_as_json(words: &str) {
    Failure::new(&anyhow::anyhow!("{}", words.trim()), None).report(true);
}

fn say_json(value: &serde_json::Value) {
    log::say(&(safe_json(value) + "\n"));
}

/// `value` in ASCII. JSON itself escapes only some of the characters that can drive a terminal.
pub fn safe_json(value: &serde_json::Value) -> String {
    let mut line = String::new();
    for c in value.to_string().chars() {
        match c {
            ' '..='~' => line.push(c),
            _ => c
                .encode_utf16(&mut [0; 2])
                .iter()
                .for_each(|unit| line += &format!("\\u{unit:04x}")),
        }
    }
    line
}

fn status_name(status: Status) -> &'static str {
    match status {
        Status::Delivered => "delivered",
        Status::Refused => "refused",
        Status::NotDelivered => "not delivered",
        Status::Unknown => "unknown",
    }
}

#[cfg(test)]
mod tests {
    use anyhow::Context;

    use super::*;

    fn detailed(error: impl Into<anyhow::Error>) -> u8 {
        Failure::new(&error.into(), None).exit_status(true)
    }

    fn job(outcome: Outcome, done: u64) -> JobError {
        JobError::new(Error::Failed(outcome), Progress::new(done, "card").of(9))
    }

    #[test]
    fn a_job_that_took_effect_is_never_not_delivered() {
        let silence = || Outcome::not_delivered(Cause::SILENCE, "");
        assert_eq!(detailed(job(silence(), 0)), 4);
        assert_eq!(detailed(job(silence(), 1)), 5);
        assert_eq!(detailed(job(silence(), 0).with_effect(true)), 5);
        assert_eq!(detailed(job(silence(), 1).with_effect(false)), 4);
        assert_eq!(detailed(job(Outcome::refused(7, ""), 1)), 3);
    }

    #[test]
    fn the_facts_survive_context_and_other_words() {
        let error = Err::<(), _>(job(Outcome::refused(7, "no"), 2)).context("deck");
        let error = reword(error.unwrap_err(), "the reader is full");
        let report = Failure::new(&error, None).json();
        assert_eq!(report["error"], "the reader is full");
        assert_eq!(report["status"], "refused");
        assert_eq!(report["reason"], 7);
        assert_eq!(
            report["progress"],
            json!({"done": 2, "total": 9, "unit": "card"})
        );
    }
}
