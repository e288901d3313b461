//! How any client must end, whatever its job.

use super::{Kind, Wrong};
use crate::job::{Ending, Job};

/// Nothing hangs or crashes, and a signalled command dies by its signal.
///
/// A command may have finished as the signal came; its success is then judged like any other.
/// Unless `sound_line`, it may likewise have been failing already.
pub fn conduct(job: &Job, sound_line: bool) -> Option<Wrong> {
    let kind = match job.ending {
        Ending::Hung => Kind::Hang,
        Ending::Signal(signal) if job.signal == Some(signal) => return None,
        Ending::Signal(_) | Ending::Crashed => Kind::Crash,
        Ending::Failed | Ending::NotDelivered if job.signal.is_some() && sound_line => {
            Kind::BadStop
        }
        _ => return None,
    };
    Some(Wrong::new(kind, account(job)))
}

/// Where nothing went wrong every client succeeds, however many share the device. Without this, a
/// program that always failed would pass.
pub fn undisturbed(job: &Job) -> Option<Wrong> {
    let succeeded = matches!(job.ending, Ending::Done | Ending::Unconfirmed);
    (!succeeded).then(|| Wrong::new(Kind::NeedlessFailure, account(job)))
}

fn account(job: &Job) -> String {
    let signal = job.signal.map(|signal| format!(" after signal {signal}"));
    let said = job.errors.lines().last().unwrap_or_default();
    format!(
        "{} ended as {:?}{}: {said:?}",
        job.name,
        job.ending,
        signal.unwrap_or_default()
    )
}
