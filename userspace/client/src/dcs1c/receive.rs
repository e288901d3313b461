//! Receiving one transmission as a file.

use std::time::Duration;

use super::calls::{self, Bisync, Received};
use super::line::begin;
use super::spool::{Spool, Store};
use crate::{Cause, Endpoint, Error, JobError, Outcome, Progress};

/// A transmission that has come whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmission {
    /// Its blocks. Each intermediate record of transparent text counts as one.
    pub blocks: u64,
    /// EOT ended it. Otherwise it was one whole message, and then silence or the loss of the line.
    pub eot: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot keep what was received: {0}")]
struct CannotKeep(#[source] std::io::Error);

/// Receives one transmission, up to its EOT, into `spool`. `timeout` is how long it may take to begin.
///
/// Each block is acknowledged only once it is in the spool's store. After a failure the store has all
/// that was acknowledged, which is not the whole file; drop the endpoint then, to turn the rest away.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::dcs1c::{self, Bisync, Code, CodePage, Decoding, Layout, Peer, Spool};
///
/// let layout = Layout::new(CodePage::usual(Code::Ebcdic));
/// let mut spool = Spool::new(Vec::new(), &layout, Decoding::Auto, &std::env::temp_dir())?;
/// let line = Line::open::<Bisync>("sim")?;
/// dcs1c::receive_document(&mut line.connect(&Peer::OtherEnd)?, &mut spool, None, |_| {})?;
/// assert!(spool.into_store().starts_with(b"OLDWIRE SIMULATED 3780"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn receive_document(
    endpoint: &mut Endpoint<Bisync>,
    spool: &mut Spool<impl Store>,
    timeout: Option<Duration>,
    mut tell: impl FnMut(Progress),
) -> Result<Transmission, JobError> {
    let mut progress = Progress::new(0, "block");
    let mut messages = 0_u64;
    let call = calls::receive_or_end().tentative();
    let mut next = begin(endpoint, &call, timeout);
    while let Ok(Received::Text(text)) = &next {
        spool
            .add(text)
            .map_err(|error| JobError::new(CannotKeep(error), progress))?;
        messages += u64::from(!text.more);
        progress.done += 1;
        tell(progress);
        next = endpoint.call(call.clone());
    }
    // All that has come is stored, so the last of it can be acknowledged even after a stop. If this
    // fails, the sender is told less than the truth, which is safe.
    let _ = endpoint.closing(Endpoint::confirm);
    let whole = |eot| Transmission {
        blocks: progress.done,
        eot,
    };
    let broken = |cause, note: String| Error::Failed(Outcome::not_delivered(cause, note));
    let error = match next {
        Ok(Received::End) if progress.done > 0 => return Ok(whole(true)),
        Ok(Received::NoEot) if messages == 1 => return Ok(whole(false)),
        // Some senders end every card with ETX, so that only EOT marks the end of the deck.
        Ok(Received::NoEot) => broken(
            Cause::SILENCE,
            format!("the sender went away after {messages} messages, with no EOT"),
        ),
        Ok(_) => broken(
            Cause::PEER,
            "the sender began a message, but no block of it came in good order".into(),
        ),
        Err(Error::Failed(outcome)) if outcome.cause == Cause::TIMED_OUT => {
            Error::Failed(outcome.with_note("nothing came in the time allowed"))
        }
        Err(Error::LineDown(why)) => {
            Error::LineDown(format!("the line did not come up in time: {why}"))
        }
        Err(error) => error,
    };
    Err(JobError::new(error, progress))
}
