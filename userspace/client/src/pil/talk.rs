//! Messages of any length, and questions.

use std::io::Write;
use std::time::Duration;

use super::Target;
use super::calls::{self, Pil, Received};
use super::hold::Held;
use crate::{Call, Cause, Endpoint, Error, JobError, MAX_DATA, Outcome, Progress};

/// A part that has begun cannot be withdrawn, so this bounds how long a stop takes.
const PART: usize = 4096;
/// How much longer than for its own answer a question waits for an earlier one to be out of the way.
const EARLIER_ANSWER: Duration = Duration::from_secs(30);

/// How a message is read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Stop the talker after this many bytes. Without it, a message of over 64 KiB is a failure, so
    /// that a device that never ends is stopped.
    pub count: Option<u32>,
    /// How long the device may take to have something to say.
    pub wait: Duration,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            count: None,
            wait: Duration::from_secs(10),
        }
    }
}

/// How a question is asked.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct QueryOptions {
    /// How its answer is read.
    pub read: ReadOptions,
    /// Leave the front panel in charge: send no REN first.
    pub local: bool,
    /// Do not first discard what the device had waiting, which may then be taken for the answer.
    pub keep_unread: bool,
}

#[derive(Debug, thiserror::Error)]
enum Trouble {
    #[error("the device had nothing to say within {0:?}; ask it something first, or raise --wait")]
    Silent(Duration, #[source] Error),
    #[error(
        "the device still owes the answer to an earlier question; wait for that, or clear the device"
    )]
    Owed(#[source] Error),
    #[error("the device was stopped, and has more; choose how many bytes with --count")]
    Endless,
    #[error("the question was sent, but its whole answer was not read: {0}")]
    Unanswered(#[source] Error),
}

type Reason = Box<dyn std::error::Error + Send + Sync>;

pub(super) fn bytes(count: usize) -> Progress {
    Progress::new(count as u64, "byte")
}

pub(super) fn timed_out(error: &Error) -> bool {
    let outcome = error.outcome();
    outcome.is_some_and(|outcome| outcome.cause == Cause::TIMED_OUT)
}

/// Sends `data` as one message, with nothing of another client's in the middle. With `end`, its last
/// byte is an END byte. An error counts the bytes that are known to have gone round.
pub fn write(endpoint: &mut Endpoint<Pil>, data: &[u8], end: bool) -> Result<(), JobError> {
    let failed =
        |error: Error, sent: usize| JobError::new(error, bytes(sent).of(data.len() as u64));
    let mut device =
        Held::reserve_if(data.len() > PART, endpoint).map_err(|error| failed(error, 0))?;
    let mut sent = 0;
    // With nothing to send, the device is still looked for.
    loop {
        let part = &data[sent..data.len().min(sent + PART)];
        let is_last = sent + part.len() == data.len();
        let call = match (is_last, end) {
            (false, _) => calls::send_part(part),
            (true, true) => calls::send(part),
            (true, false) => calls::send_without_end(part),
        };
        if let Err(error) = device.call(call) {
            let confirmed = error.outcome().map_or(0, |outcome| outcome.arg as usize);
            return Err(failed(error, sent + confirmed.min(part.len())));
        }
        sent += part.len();
        if is_last {
            return Ok(());
        }
    }
}

/// Reads one message into `out`. Each part is written before the next is asked for, and so is what
/// came before a failure.
pub fn read(
    endpoint: &mut Endpoint<Pil>,
    options: &ReadOptions,
    out: &mut impl Write,
) -> Result<(), JobError> {
    let is_long = options.count.is_some_and(|count| count as usize > MAX_DATA);
    let mut device =
        Held::reserve_if(is_long, endpoint).map_err(|error| JobError::new(error, bytes(0)))?;
    read_by(
        calls::receive_at_most,
        Into::into,
        &mut device,
        options,
        out,
    )
}

/// Has the endpoint's device send one message straight to `listeners`. `out` gets a copy of it.
pub fn copy(
    endpoint: &mut Endpoint<Pil>,
    listeners: &[Target],
    options: &ReadOptions,
    out: &mut impl Write,
) -> Result<(), JobError> {
    let is_long = options.count.is_some_and(|count| count as usize > MAX_DATA);
    let mut talker =
        Held::reserve_if(is_long, endpoint).map_err(|error| JobError::new(error, bytes(0)))?;
    let part = |limit| calls::copy_waiting(listeners, limit);
    read_by(part, Into::into, &mut talker, options, out)
}

/// Sends `question`, and reads the answer into `out`. No other client comes between the two, and the
/// answer to an earlier question is never taken for this one's.
pub fn query(
    endpoint: &mut Endpoint<Pil>,
    question: &[u8],
    options: &QueryOptions,
    out: &mut impl Write,
) -> Result<(), JobError> {
    let unasked = |error: Error| JobError::new(error, bytes(0));
    let mut device = Held::reserve(endpoint).map_err(unasked)?;
    if !options.local {
        device.call(calls::remote()).map_err(unasked)?;
    }
    let wait = options.read.wait;
    let ask = match options.keep_unread {
        true => calls::send(question),
        false => calls::ask(question, wait).timeout(wait.saturating_add(EARLIER_ANSWER)),
    };
    match device.call(ask) {
        Err(error) if timed_out(&error) => Err(JobError::new(Trouble::Owed(error), bytes(0))),
        result => result.map_err(unasked),
    }?;
    // The question may have been a command too, so from here on it is not safe to repeat.
    let unanswered = |error: Error| Trouble::Unanswered(error).into();
    let answer = read_by(calls::answer, unanswered, &mut device, &options.read, out);
    answer.map_err(|error| error.with_effect(true))
}

fn is_broken(error: &Error) -> bool {
    error
        .outcome()
        .is_some_and(|outcome| outcome.cause == Cause::BROKEN)
}

/// Reads a message by calls of `receive`, whose argument is a limit. `reason` puts
/// a failed one into words.
fn read_by(
    receive: impl Fn(u32) -> Call<Pil, Received>,
    reason: fn(Error) -> Reason,
    device: &mut Endpoint<Pil>,
    options: &ReadOptions,
    out: &mut impl Write,
) -> Result<(), JobError> {
    let mut received = 0;
    let mut is_rest = false;
    loop {
        let left = options
            .count
            .map(|count| count.saturating_sub(received as u32));
        if left == Some(0) {
            return Ok(());
        }
        // With no limit the read is for a whole message, and fails if another took the start.
        let limit = left.unwrap_or(0);
        let result = device.call(receive(limit).timeout(options.wait));
        if result.as_ref().is_err_and(is_broken) {
            is_rest = true;
            continue;
        }
        let data = match &result {
            Ok(message) => &message.data[..],
            Err(error) => error.outcome().map_or(&[][..], |outcome| &outcome.data),
        };
        // The device has given these bytes up, so failing to store them is an effect.
        out.write_all(data)
            .map_err(|error| JobError::new(error, bytes(received)).with_effect(true))?;
        received += data.len();
        let failure: Reason = match result {
            Ok(_) if is_rest => {
                let note = "this is only the rest of a message, whose start another reader took; \
                            to read on from there, give a count";
                Error::Failed(Outcome::unknown(Cause::BROKEN, note)).into()
            }
            Ok(message) if !message.more => return Ok(()),
            Ok(_) if left.is_none() => Trouble::Endless.into(),
            Ok(_) => continue,
            Err(error) if timed_out(&error) && received == 0 => {
                Trouble::Silent(options.wait, error).into()
            }
            // A talker with no END byte cannot show that the last part was its last.
            Err(error) if timed_out(&error) => return Ok(()),
            Err(error) => reason(error),
        };
        return Err(JobError::new(failure, bytes(received)));
    }
}
