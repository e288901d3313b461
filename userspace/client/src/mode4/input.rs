//! Reading an operator's message, a deck of cards or a tape, whole or not at all.

use std::io;
use std::time::Duration;

use oldwire_mode4::Kind;

use super::calls::{self, Mode4, Outgoing, Received, Sent};
use super::news::{News, attend};
use crate::{Cause, Endpoint, Error, JobError, Outcome, Progress};

/// How to read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// Every card is read in binary.
    pub binary: bool,
    /// How long to wait for a message, and for each further block of a deck; `None` is for ever.
    pub wait: Option<Duration>,
    /// The data keeps Mode 4C's control codes, and is neither made a deck nor decoded from six bits.
    pub coded: bool,
}

/// Where a job puts what it reads. The terminal keeps each message until this has taken it. If that
/// fails, drop the endpoint, and the message is there for the next reader.
///
/// A closure that takes a [`Received`] is one, and turns down the rest of another's deck.
pub trait Inbox {
    /// Keeps a message, or a block of a deck.
    fn put(&mut self, message: &Received) -> io::Result<()>;

    /// Keeps a block of a deck whose start another reader took. The job fails after the last.
    fn put_rest(&mut self, _block: &Received) -> io::Result<()> {
        Err(io::Error::other("there is no place for the rest of it"))
    }
}

impl<F: FnMut(&Received) -> io::Result<()>> Inbox for F {
    fn put(&mut self, message: &Received) -> io::Result<()> {
        self(message)
    }
}

/// The words for what is read, and for what it is counted in.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Whole {
    name: &'static str,
    unit: &'static str,
}

const DECK: Whole = Whole {
    name: "deck",
    unit: "card",
};
const FILE: Whole = Whole {
    name: "file",
    unit: "byte",
};

/// A deck, a file or a message that is being read.
struct Read<'a, I> {
    endpoint: &'a mut Endpoint<Mode4>,
    reading: Reading,
    inbox: &'a mut I,
    /// The device whose deck has begun.
    reader: Option<u8>,
    /// What comes is the rest of a deck whose start another reader took.
    is_rest: bool,
    whole: Whole,
    count: u64,
    /// The terminal has given something up.
    took_effect: bool,
}

type Reason = Box<dyn std::error::Error + Send + Sync>;

impl<I: Inbox> Read<'_, I> {
    /// False if nothing came in time.
    fn run(&mut self, tell: &mut impl FnMut(News<'_>)) -> Result<bool, Reason> {
        loop {
            let Some(block) = self.next(tell)? else {
                if self.reader.is_none() && !self.is_rest {
                    return Ok(false);
                }
                let name = self.whole.name;
                let note = format!("the {name} stopped; see to the reader, or wait longer");
                return Err(Error::Failed(Outcome::unknown(Cause::TIMED_OUT, note)).into());
            };
            self.took_effect = true;
            // A station's endpoint can get an operator's message between two blocks of cards.
            let is_own = self.reader.is_none_or(|reader| reader == block.device);
            // The last block of a deck may have no cards, where an operator's message may be empty.
            let is_cards = self.reader.is_some() || self.is_rest || block.more;
            match self.is_rest && is_own {
                _ if block.data.is_empty() && is_cards && is_own => {}
                true => self.inbox.put_rest(&block)?,
                false => self.inbox.put(&block)?,
            }
            if !is_own {
                continue;
            }
            self.count += match self.whole {
                FILE => block.data.len(),
                _ => block.text().lines().count(),
            } as u64;
            tell(News::Progress(self.progress()));
            if !block.more {
                return Ok(true);
            }
            self.reader = Some(block.device);
        }
    }

    fn next(&mut self, tell: &mut impl FnMut(News<'_>)) -> Result<Option<Received>, Error> {
        loop {
            let mut call = match self.reading.binary {
                _ if self.reading.coded => calls::receive_coded(),
                true => calls::receive_binary(),
                false => calls::receive(),
            };
            if let Some(wait) = self.reading.wait {
                // A request's timeout of zero would mean none.
                call = call.timeout(wait.max(Duration::from_millis(1)));
            }
            match attend(self.endpoint, call.tentative(), &mut *tell) {
                Err(Error::Failed(outcome)) if outcome.cause == Cause::TIMED_OUT => {
                    return Ok(None);
                }
                // Left in the reader, the rest would be taken for a deck sooner or later.
                Err(Error::Failed(outcome)) if outcome.cause == Cause::BROKEN => {
                    self.is_rest = true;
                }
                result => return result.map(Some),
            }
        }
    }

    fn progress(&self) -> Progress {
        Progress::new(self.count, self.whole.unit)
    }

    /// Has the terminal told that its message came, or a later control station would get it again.
    fn finish(&mut self) -> Result<(), Reason> {
        let flushed = self
            .endpoint
            .closing(|endpoint| endpoint.call(calls::flush()));
        if self.is_rest {
            let name = self.whole.name;
            let note = format!(
                "this is only the rest of a {name}, whose start another reader took; \
                 load the whole {name} again"
            );
            return Err(Error::Failed(Outcome::unknown(Cause::BROKEN, note)).into());
        }
        flushed.map_err(|error| NotTold(error).into())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("all of it came, but the terminal was not told so, and may send it again: {0}")]
struct NotTold(#[source] Error);

/// Reads one operator's message, or one deck to its end, into `inbox`. It gives the number of lines, or
/// `None` if nothing came in time. It fails unless `inbox` was given the whole, from its start.
pub fn read_message(
    endpoint: &mut Endpoint<Mode4>,
    reading: Reading,
    inbox: &mut impl Inbox,
    tell: impl FnMut(News<'_>),
) -> Result<Option<u64>, JobError> {
    read_whole(endpoint, reading, DECK, inbox, tell)
}

fn read_whole(
    endpoint: &mut Endpoint<Mode4>,
    reading: Reading,
    whole: Whole,
    inbox: &mut impl Inbox,
    mut tell: impl FnMut(News<'_>),
) -> Result<Option<u64>, JobError> {
    let mut read = Read {
        endpoint,
        reading,
        inbox,
        reader: None,
        is_rest: false,
        whole,
        count: 0,
        took_effect: false,
    };
    let result = match read.run(&mut tell) {
        Ok(true) => read.finish().map(|()| Some(read.count)),
        Ok(false) => Ok(None),
        Err(reason) => Err(reason),
    };
    result.map_err(|reason| JobError::new(reason, read.progress()).with_effect(read.took_effect))
}

/// Reads a deck from a card reader into `inbox`, and gives the number of its cards. No other client has
/// the reader meanwhile.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::mode4::{self, Address, Mode4, Reading, Received};
///
/// let line = Line::open::<Mode4>("sim")?;
/// let mut reader = line.connect(&Address::new(0x7A, 0x63))?;
/// let mut deck = String::new();
/// let mut keep = |cards: &Received| Ok(deck.push_str(&cards.text()));
/// let count = mode4::read_deck(&mut reader, Reading::default(), &mut keep, |_| {})?;
/// assert_eq!(deck.lines().count() as u64, count);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_deck(
    endpoint: &mut Endpoint<Mode4>,
    reading: Reading,
    inbox: &mut impl Inbox,
    tell: impl FnMut(News<'_>),
) -> Result<u64, JobError> {
    read_from(endpoint, reading, DECK, inbox, tell)
}

/// Reads a paper tape, a cassette, a disc or an unspecified device into `inbox`, up to the block that
/// the device calls its last, and gives the number of bytes. No other client has the device meanwhile.
pub fn read_data(
    endpoint: &mut Endpoint<Mode4>,
    reading: Reading,
    inbox: &mut impl Inbox,
    tell: impl FnMut(News<'_>),
) -> Result<u64, JobError> {
    read_from(endpoint, reading, FILE, inbox, tell)
}

fn read_from(
    endpoint: &mut Endpoint<Mode4>,
    reading: Reading,
    whole: Whole,
    inbox: &mut impl Inbox,
    tell: impl FnMut(News<'_>),
) -> Result<u64, JobError> {
    let nothing = Progress::new(0, whole.unit);
    let failed = |error: Error| JobError::new(error, nothing);
    let kind = endpoint.call(calls::kind()).map_err(failed)?;
    let (is_fit, wanted, none_came) = match whole {
        DECK => (
            kind == Kind::Reader,
            "the card reader",
            "no cards came; load the reader, or wait longer",
        ),
        _ => (
            kind.reads_blocks() && kind != Kind::Reader,
            "a tape reader, a cassette or a disc",
            "no data came; load or rewind the device, or wait longer",
        ),
    };
    if !is_fit {
        let problem = format!("the device is a {kind}; name {wanted}");
        return Err(JobError::new(problem, nothing));
    }
    // A receive would wait through a dead station, where this fails.
    endpoint.call(calls::probe(0)).map_err(failed)?;
    read_whole(endpoint, reading, whole, inbox, tell)?.ok_or_else(|| {
        failed(Error::Failed(Outcome::not_delivered(
            Cause::TIMED_OUT,
            none_came,
        )))
    })
}

/// Alerts a display's operator, waits for SEND, gives what was sent to `inbox`, and only then writes
/// `message`. So the write wipes nothing out. No other client has the display meanwhile, nor afterwards
/// until [`release`](super::release) or the end of the endpoint.
pub fn write_after_alert(
    endpoint: &mut Endpoint<Mode4>,
    message: Outgoing,
    inbox: &mut impl Inbox,
) -> Result<Sent, JobError> {
    let write = || -> Result<Sent, Reason> {
        endpoint.call(calls::check(message.clone()))?;
        endpoint.call(calls::reserve())?;
        inbox.put(&endpoint.call(calls::receive().tentative())?)?;
        let sent = endpoint.call(calls::send(message));
        if sent.as_ref().is_err_and(Error::is_stop) {
            // The write would have told the terminal that its message came.
            let _ = endpoint.closing(|endpoint| endpoint.call(calls::flush()));
        }
        Ok(sent?)
    };
    write().map_err(|reason| JobError::new(reason, Progress::new(0, "message").of(1)))
}
