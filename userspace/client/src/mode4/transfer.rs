//! Sending a file's bytes as they are, so that it can be taken up again where it stopped.

use std::ops::Range;
use std::time::Duration;

use oldwire_mode4::op::{form, write};

use super::calls::{self, Mode4, Outgoing, Sent};
use super::news::{News, attend};
use crate::{Cause, Endpoint, Error, JobError, MAX_DATA, Progress, Request, Status};

/// How long a job that has failed waits to release its device. Longer means that another has it.
const RELEASE_TIME: Duration = Duration::from_secs(1);

/// Where to cut data into sends: after a line if there is one, since a line printer and a punch need that.
pub(super) fn parts(data: &[u8], from: usize) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    let mut start = from;
    while data.len() - start > MAX_DATA {
        let most = &data[start..start + MAX_DATA];
        let len = most.iter().rposition(|&byte| byte == b'\n');
        let end = start + len.map_or(MAX_DATA, |len| len + 1);
        parts.push(start..end);
        start = end;
    }
    parts.push(start..data.len());
    parts
}

fn part_of(message: &Outgoing, part: &Range<usize>) -> Outgoing {
    let whole = &message.0;
    let request = Request::send(&whole.data[part.clone()]).with_code(whole.code);
    // A reset or a clear belongs to the first byte alone.
    let first_write = if part.start == 0 {
        whole.arg
    } else {
        write::PLAIN
    };
    Outgoing(request.with_arg(first_write)).more(part.end < whole.data.len())
}

/// Sends a message of any length, less its first `skip` bytes. All of it is checked before any is sent,
/// and no other client has the device from its first byte to its last. A coded message must fit one send.
///
/// The progress of a failure counts the bytes that are done, with those skipped. To go on, skip that many.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::mode4::{self, Address, Mode4, Outgoing};
///
/// let line = Line::open::<Mode4>("sim")?;
/// let mut station = line.connect(&Address::station(0x7A))?;
/// mode4::send_data(&mut station, &Outgoing::binary([0, 31, 63]), 0, |_| {})?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn send_data(
    endpoint: &mut Endpoint<Mode4>,
    message: &Outgoing,
    skip: usize,
    mut tell: impl FnMut(News<'_>),
) -> Result<Sent, JobError> {
    let data = &message.0.data;
    let skip = skip.min(data.len());
    let at = |done: usize| Progress::new(done as u64, "byte").of(data.len() as u64);
    let parts = parts(data, skip);
    let refused = |error: JobError| Err(error.with_effect(false));
    // A cut could fall inside a control code.
    if parts.len() > 1 && message.0.code == form::CODED {
        return refused(JobError::new(Error::TooLong, at(skip)));
    }
    for part in &parts {
        match endpoint.call(calls::check(part_of(message, part))) {
            Ok(()) => {}
            Err(Error::Failed(outcome)) if outcome.cause == Cause::INVALID && part.start > 0 => {
                let problem = format!("counting from byte {}, {}", part.start, outcome.note);
                return refused(JobError::new(problem, at(skip)));
            }
            Err(error) => return refused(JobError::new(error, at(skip))),
        }
    }
    let mut repeated = 0;
    for part in &parts {
        tell(News::Progress(at(part.start)));
        let error = match attend(endpoint, calls::send(part_of(message, part)), &mut tell) {
            Ok(sent) => {
                repeated = sent.repeated.saturating_add(repeated);
                continue;
            }
            Err(error) => error,
        };
        // A direct line closes with this job, and would leave the device reserved. And until a release,
        // the station takes this endpoint's sends for the rest of a failed message.
        if error.is_stop() || part.end < data.len() {
            let release = calls::release().timeout(RELEASE_TIME);
            let _ = endpoint.closing(|endpoint| endpoint.call(release));
        }
        let in_doubt = error.status() == Some(Status::Unknown);
        let arrived = error
            .outcome()
            .filter(|_| in_doubt)
            .map_or(0, |o| o.arg as usize);
        let error = JobError::new(error, at(part.start + arrived));
        return Err(error.with_effect(in_doubt || part.start > skip));
    }
    Ok(Sent { repeated })
}
