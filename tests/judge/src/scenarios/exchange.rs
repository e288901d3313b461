//! The two shapes that most scenarios share: clients that send to one device, and clients that
//! receive from one.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::Result;

use crate::job::{Ending, Job};
use crate::plan::{Client, Way};
use crate::rules::Offer;
use crate::socket::{Connection, Stop};
use crate::text::{CLOSING_TAGS, tag};
use crate::trial::Trial;

/// Runs the senders, and then one more, whose success shows that the device has all it will get.
pub(super) fn senders(
    trial: &Trial,
    send: impl Fn(&Client) -> Result<Job> + Sync,
) -> Result<Vec<Job>> {
    let mut jobs = trial.crowd(&send)?;
    jobs.extend(trial.close(&send, Job::is_done)?);
    if trial.was_undisturbed() {
        // With nothing to stop it, what a bound socket took must arrive.
        let unconfirmed = jobs
            .iter_mut()
            .filter(|job| job.ending == Ending::Unconfirmed);
        unconfirmed.for_each(|job| job.ending = Ending::Done);
    }
    Ok(jobs)
}

/// A program that sends `text`: to a bound socket in one packet, and otherwise in these parts.
pub(super) fn send_by_socket(
    trial: &Trial,
    client: &Client,
    address: &str,
    text: &str,
    parts: &[Vec<u8>],
) -> Job {
    let job = trial.program(client, address, |connection, _| {
        if client.way != Way::Bound {
            return connection.send_parts(parts);
        }
        connection.write(&parts.concat())?;
        Err(Stop::new(Ending::Unconfirmed, ""))
    });
    job.with_input(text)
}

/// The text in parts of so many lines.
pub(super) fn parts(text: &str, lines: usize) -> Vec<Vec<u8>> {
    let all: Vec<&str> = text.split_inclusive('\n').collect();
    all.chunks(lines)
        .map(|part| part.concat().into_bytes())
        .collect()
}

/// Runs [`senders`] while `take` collects, a message at a time, what reaches an endpoint at the far end.
pub(super) fn senders_to(
    trial: &Trial,
    mut far: Connection,
    send: impl Fn(&Client) -> Result<Job> + Sync,
    take: impl Fn(&mut Connection) -> (String, Result<(), Stop>) + Sync,
) -> Result<(Vec<Job>, String)> {
    let interrupt = far.interrupter();
    let finished = AtomicBool::new(false);
    let (taken, messages) = mpsc::channel();
    thread::scope(|scope| {
        let finished = &finished;
        let take = &take;
        scope.spawn(move || {
            while !finished.load(Ordering::SeqCst) && !far.is_closed() {
                let (message, outcome) = take(&mut far);
                let _ = taken.send(message);
                if outcome.is_err() {
                    thread::sleep(RETRY_PAUSE);
                }
            }
        });
        let collect = || {
            let jobs = senders(trial, send)?;
            let last = jobs.last().map_or("", |job| job.input.trim_end());
            let mut paper = String::new();
            while !paper.contains(last) {
                // If the last message never comes, the rules will say so.
                let Ok(message) = messages.recv_timeout(trial.patience()) else {
                    break;
                };
                paper += &message;
            }
            Ok((jobs, paper))
        };
        let result = collect();
        finished.store(true, Ordering::SeqCst);
        interrupt();
        result
    })
}

/// How long the far end's operator waits before trying again.
pub(super) const RETRY_PAUSE: std::time::Duration = std::time::Duration::from_millis(20);

/// Whether a reader has a message that was offered only after the plan's clients had ended. Messages
/// keep their order, so then nothing earlier is still waiting anywhere.
pub(super) fn has_closing_message(job: &Job) -> bool {
    job.is_done() && tag(&job.output).is_some_and(|tag| CLOSING_TAGS.contains(&tag))
}

/// Runs the readers, and then more until nothing is left, while `offer` has the far end send one
/// message after another. It is given each one's tag.
pub(super) fn readers_of(
    trial: &Trial,
    mut far: Connection,
    offer: impl Fn(&mut Connection, char) -> Offer + Sync,
    read: impl Fn(&Client) -> Result<Job> + Sync,
) -> Result<(Vec<Offer>, Vec<Job>)> {
    let interrupt = far.interrupter();
    let closing = AtomicBool::new(false);
    thread::scope(|scope| {
        let operator = scope.spawn(|| {
            let mut early_tags = 'A'..*CLOSING_TAGS.start();
            let mut closing_tags = CLOSING_TAGS;
            let mut offers = Vec::new();
            while !far.is_closed() {
                let tag = match closing.load(Ordering::SeqCst) {
                    true => closing_tags.next(),
                    false => early_tags.next(),
                };
                match tag {
                    Some(tag) => offers.push(offer(&mut far, tag)),
                    None if closing.load(Ordering::SeqCst) && closing_tags.is_empty() => break,
                    None => {}
                }
                // A bound socket reads ahead as fast as it can, and there are only so many tags.
                thread::sleep(RETRY_PAUSE * offers.len().saturating_sub(3) as u32);
            }
            offers
        });
        let run = || {
            let mut jobs = trial.crowd(&read)?;
            closing.store(true, Ordering::SeqCst);
            jobs.extend(trial.close(&read, has_closing_message)?);
            anyhow::Ok(jobs)
        };
        let jobs = run();
        closing.store(true, Ordering::SeqCst);
        interrupt();
        Ok((operator.join().expect("the operator does not panic"), jobs?))
    })
}

/// Offers a message part by part. While its first part is certainly not delivered, that is tried again.
pub(super) fn offer_parts(far: &mut Connection, text: String, parts: &[Vec<u8>]) -> Offer {
    let mut acknowledged = 0;
    let mut rest = parts;
    while let [part, later @ ..] = rest {
        match far.send_part(part, !later.is_empty()) {
            Ok(_) => {
                acknowledged += part.len();
                rest = later;
            }
            Err(stop) => {
                if !later.is_empty() {
                    far.abandon_message();
                }
                if acknowledged > 0 || stop.ending != Ending::NotDelivered {
                    break;
                }
                thread::sleep(RETRY_PAUSE);
            }
        }
    }
    Offer { text, acknowledged }
}
