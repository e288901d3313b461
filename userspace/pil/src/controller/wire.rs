//! The controller's handshakes, and the recoveries of section 5.4.

use std::time::Duration;

use oldwire_station::engine::{Flags, Record, RecordType};

use super::fault::Fault;
use super::link::{Done, Link};
use super::options::{ControllerOptions, Subset};
use crate::record::MAX_FRAMES;
use crate::{Frame, Message};

/// The first tries of a command that must get round are this quick. Each may wake one device.
const QUICK_TRY: Duration = Duration::from_millis(250);
pub(super) const SLOW_TRY: Duration = Duration::from_secs(1);
const SLOW_TRIES: usize = 2;
/// Silence that shows stray frames to have left the loop.
const QUIET: Duration = Duration::from_millis(100);
/// A loop that gives this many strays in a row has another source.
const MAX_STRAYS: usize = 64;
/// A frame that takes less than this is never called slow, however often the loop is polled.
const LEAST_PAUSE: Duration = Duration::from_millis(100);
pub(super) const IDENTIFY: Message = Message::Idy {
    bits: 0,
    srq: false,
};

/// What a talker sent.
#[derive(Debug, Default)]
pub(crate) struct Heard {
    pub bytes: Vec<u8>,
    /// The last byte was an END byte.
    pub end: bool,
    /// The start of transmission came back: there is no such talker, or it cannot send this.
    pub unanswered: bool,
}

impl Heard {
    fn push(&mut self, frame: Frame) {
        self.bytes.push(frame.byte());
        self.end = frame.is_end();
    }
}

/// How a transmission is read.
#[derive(Clone, Copy)]
pub(crate) struct Until {
    pub limit: usize,
    pub end: bool,
}

impl Until {
    /// Whether the talker is stopped at `frame`, which makes `count` bytes.
    fn is_met(self, count: usize, frame: Frame) -> bool {
        count >= self.limit || (self.end && frame.is_end())
    }
}

pub(crate) struct Wire {
    pub link: Link,
    /// How long a data or ready frame may take.
    timeout: Duration,
    /// It may send IDY while another frame is out (C6).
    asynchronous: bool,
    /// How long a frame is out before an IDY may overtake it, and the time between those.
    pub(super) pause: Duration,
    /// Such an IDY is on the loop.
    pub(super) identifying: bool,
    /// A service request has gone by.
    pub srq: bool,
    /// Frames of the last [`source`](Self::source) that came back unchanged.
    pub returned: usize,
}

impl Wire {
    pub fn new(link: Link, options: &ControllerOptions) -> Self {
        Self {
            link,
            timeout: options.timeout,
            asynchronous: options.has(Subset::Asynchronous),
            pause: options.poll.max(LEAST_PAUSE),
            identifying: false,
            srq: false,
            returned: 0,
        }
    }

    /// How long a command may take. Devices pass one on at once, and seldom hold its RFC for long.
    pub fn command_timeout(&self) -> Duration {
        (self.timeout * 3 / 10).max(self.timeout.min(SLOW_TRY))
    }

    /// The caller takes what went round before it [checks](Done::check) the result.
    async fn burst(&mut self, record: Record<'static>, frames: Vec<Frame>) -> Result<Done, Fault> {
        let done = self.link.burst(record, frames).await?;
        self.srq |= done.flags.has(Flags::SRQ);
        Ok(done)
    }

    /// Sends one frame, and gives what came back in its place.
    pub async fn exchange(&mut self, frame: Frame, timeout: Duration) -> Result<Frame, Fault> {
        let source = Record::new(RecordType::PilSource, &[]).with_timeout(timeout);
        let done = self.burst(source, vec![frame]).await?;
        done.check()?;
        match done.frames.first() {
            _ if done.flags.has(Flags::TIMEOUT) => Err(Fault::Broken),
            Some(&other) => Ok(other),
            None => Ok(frame.or_srq(done.flags.has(Flags::SRQ))),
        }
    }

    /// Sends a frame that devices answer by changing it: IDY, or an auto address.
    pub async fn ask(&mut self, message: Message) -> Result<Frame, Fault> {
        self.exchange(message.frame(), self.command_timeout()).await
    }

    /// Sends commands and data, each of which must come back as it left.
    pub async fn source(&mut self, frames: impl IntoIterator<Item = Frame>) -> Result<(), Fault> {
        let frames: Vec<Frame> = frames.into_iter().collect();
        let has_data = frames.iter().any(|frame| frame.is_data());
        let timeout = if has_data {
            self.timeout
        } else {
            self.command_timeout()
        };
        self.returned = 0;
        while self.returned < frames.len() {
            let rest = &frames[self.returned..];
            let mut part = &rest[..rest.len().min(MAX_FRAMES)];
            let mut wait = self.burst_timeout(timeout);
            if wait < timeout {
                // No IDY may follow an RFC, so commands keep their whole time, in bursts of their own.
                let is_data = part[0].is_data();
                let alike = part.iter().take_while(|frame| frame.is_data() == is_data);
                part = &part[..alike.count()];
                wait = if is_data { wait } else { timeout };
            }
            let source = Record::new(RecordType::PilSource, &[]).with_timeout(wait);
            let done = self.burst(source, part.to_vec()).await?;
            self.returned += done.count;
            done.check_alone()?;
            if let Some(&other) = done.frames.first() {
                return Err(Fault::Unexpected(other));
            }
            match part.get(done.count) {
                Some(&late) if late.is_data() => match self.outwait(None, timeout - wait).await? {
                    Some(back) if back.same_as(late) => self.returned += 1,
                    Some(other) => return Err(Fault::Unexpected(other)),
                    None => return Err(self.diagnose_silence().await),
                },
                Some(_) => return Err(Fault::Broken),
                None => {}
            }
        }
        Ok(())
    }

    pub async fn commands<const N: usize>(&mut self, messages: [Message; N]) -> Result<(), Fault> {
        self.source(messages.map(Message::frame)).await
    }

    /// Has the talker transmit, and listens. What came before a fault stays in `heard`.
    pub async fn hear(
        &mut self,
        start: Message,
        until: Until,
        heard: &mut Heard,
    ) -> Result<(), Fault> {
        self.hear_within(self.timeout, start, until, heard).await
    }

    /// As [`hear`](Self::hear), giving no frame longer than `timeout`.
    pub async fn hear_within(
        &mut self,
        timeout: Duration,
        start: Message,
        until: Until,
        heard: &mut Heard,
    ) -> Result<(), Fault> {
        let timeout = timeout.min(self.timeout);
        let mut left = until.limit;
        while left > 0 {
            let limit = left.min(MAX_FRAMES - 1);
            let before = heard.bytes.len();
            let part = Until { limit, ..until };
            let ending = self.accept(timeout, start.frame(), part, heard).await?;
            let count = heard.bytes.len() - before;
            match ending.map(Frame::message) {
                None => return Err(self.diagnose_silence().await),
                Some(Message::Eto) => {}
                Some(Message::Ete) => return Err(Fault::TalkerError),
                Some(back) if back == start && count == 0 => {
                    heard.unanswered = heard.bytes.is_empty()
                }
                Some(other) => return Err(Fault::Unexpected(other.frame())),
            }
            if count < limit || (until.end && heard.end) {
                break;
            }
            left -= limit;
        }
        Ok(())
    }

    /// Sends `first`, and takes one transmission. It gives the frame that ended that, if one came.
    async fn accept(
        &mut self,
        timeout: Duration,
        mut first: Frame,
        until: Until,
        heard: &mut Heard,
    ) -> Result<Option<Frame>, Fault> {
        let flags = Flags::NONE.with(Flags::STOP_AT_END, until.end);
        let accept = Record::new(RecordType::PilAccept, &[]).with_flags(flags);
        let mut count = 0;
        let (held, mut next) = loop {
            let wait = self.burst_timeout(timeout);
            let room = (until.limit - count) as u32;
            let order = accept.with_arg(room).with_timeout(wait);
            let done = self.burst(order, vec![first]).await?;
            let (data, rest) = done.frames.split_at(done.count.min(done.frames.len()));
            data.iter().for_each(|&frame| heard.push(frame));
            count += data.len();
            done.check_alone()?;
            if let Some(&ending) = rest.first() {
                return Ok(Some(ending));
            }
            let late = self.outwait(None, timeout - wait).await?;
            match (data.last(), late) {
                // The engine has sent NRD, and may or may not have let the last byte go.
                (Some(&last), _) if until.is_met(count, last) => break (last, late),
                (_, Some(byte)) if byte.is_data() => first = byte,
                _ => return Ok(late),
            }
            heard.push(first);
            count += 1;
            if until.is_met(count, first) {
                let stop = Some(Message::Nrd.frame());
                break (first, self.outwait(stop, timeout).await?);
            }
        };
        if next == Some(Message::Nrd.frame()) {
            next = self.outwait(Some(held), timeout).await?;
        }
        Ok(next)
    }

    /// A short answer from the talker, or `None` if it does not give that kind.
    pub async fn answer(&mut self, start: Message, limit: usize) -> Result<Option<Vec<u8>>, Fault> {
        let mut heard = Heard::default();
        self.hear(start, Until { limit, end: false }, &mut heard)
            .await?;
        Ok((!heard.unanswered).then_some(heard.bytes))
    }

    /// Sends an asynchronous IDY, which overtakes a held frame. It never follows an RFC, which the
    /// first chips would lose.
    async fn diagnose_silence(&mut self) -> Fault {
        // One that is still out has told as much as another could.
        if self.identifying {
            let done = self.link.listen(None, SLOW_TRY.min(self.timeout)).await;
            self.identifying = false;
            return done.map_or_else(
                |fault| fault,
                |came| came.map_or(Fault::Broken, |_| Fault::Stalled),
            );
        }
        if !self.asynchronous {
            return Fault::Broken;
        }
        tracing::debug!("a frame has not come back; sending IDY to see whether the loop is whole");
        match self
            .exchange(IDENTIFY.frame(), SLOW_TRY.min(self.timeout))
            .await
        {
            Ok(_) => Fault::Stalled,
            Err(fault) => fault,
        }
    }

    /// Repeats `command` until it and its RFC get round, and destroys every other frame.
    pub async fn insist(&mut self, command: Message, quick_tries: usize) -> Result<(), Fault> {
        self.identifying = false;
        let mut fault = Fault::Broken;
        for attempt in 0..quick_tries + SLOW_TRIES {
            let timeout = if attempt < quick_tries {
                QUICK_TRY
            } else {
                SLOW_TRY.max(self.timeout / 10)
            };
            fault = match self.exchange(command.frame(), timeout).await {
                Ok(back) if back == command && attempt == 0 => return Ok(()),
                // It may be an earlier try that came back, with the later ones still on their way.
                Ok(back) if back == command => return self.drain(timeout.min(QUICK_TRY)).await,
                Ok(stray) => self.drain(QUIET).await.map(|()| Fault::Unexpected(stray))?,
                Err(Fault::LineDown) => return Err(Fault::LineDown),
                Err(fault) => fault,
            };
            tracing::debug!("try {} of {} failed: {fault}", attempt + 1, command.frame());
            if self.link.is_withdrawn() {
                break;
            }
        }
        Err(fault)
    }

    async fn drain(&mut self, quiet: Duration) -> Result<(), Fault> {
        let mut strays = 0;
        while let Some(stray) = self.link.listen(None, quiet).await? {
            tracing::debug!("took a stray {stray} off the loop");
            strays += 1;
            if strays == MAX_STRAYS {
                return Err(Fault::Unexpected(stray));
            }
        }
        Ok(())
    }
}
