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
const SLOW_TRY: Duration = Duration::from_secs(1);
const SLOW_TRIES: usize = 2;
/// Silence that shows stray frames to have left the loop.
const QUIET: Duration = Duration::from_millis(100);
/// A loop that gives this many strays in a row has another source.
const MAX_STRAYS: usize = 64;

/// What a talker sent.
#[derive(Debug, Default)]
pub(crate) struct Heard {
    pub bytes: Vec<u8>,
    /// The last byte was an END byte.
    pub end: bool,
    /// The start of transmission came back: there is no such talker, or it cannot send this.
    pub unanswered: bool,
}

/// How a transmission is read.
#[derive(Clone, Copy)]
pub(crate) struct Until {
    pub limit: usize,
    pub end: bool,
}

pub(crate) struct Wire {
    pub link: Link,
    /// How long a data or ready frame may take.
    timeout: Duration,
    /// It may send IDY while another frame is out (C6).
    asynchronous: bool,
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
        for part in frames.chunks(MAX_FRAMES) {
            let source = Record::new(RecordType::PilSource, &[]).with_timeout(timeout);
            let done = self.burst(source, part.to_vec()).await?;
            self.returned += done.count;
            done.check_alone()?;
            if let Some(&other) = done.frames.first() {
                return Err(Fault::Unexpected(other));
            }
            match part.get(done.count) {
                Some(lost) if lost.is_data() => return Err(self.diagnose_silence().await),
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
        let flags = if until.end {
            Flags::STOP_AT_END
        } else {
            Flags::NONE
        };
        let accept = Record::new(RecordType::PilAccept, &[])
            .with_flags(flags)
            .with_timeout(timeout.min(self.timeout));
        let mut left = until.limit;
        while left > 0 {
            let part = left.min(MAX_FRAMES - 1);
            let done = self
                .burst(accept.with_arg(part as u32), vec![start.frame()])
                .await?;
            let (data, rest) = done.frames.split_at(done.count.min(done.frames.len()));
            heard.bytes.extend(data.iter().map(|frame| frame.byte()));
            heard.end = data.last().map_or(heard.end, |frame| frame.is_end());
            done.check_alone()?;
            match rest.first().map(|frame| frame.message()) {
                None => return Err(self.diagnose_silence().await),
                Some(Message::Eto) => {}
                Some(Message::Ete) => return Err(Fault::TalkerError),
                Some(back) if back == start && data.is_empty() => {
                    heard.unanswered = heard.bytes.is_empty()
                }
                Some(other) => return Err(Fault::Unexpected(other.frame())),
            }
            if data.len() < part || (until.end && heard.end) {
                break;
            }
            left -= part;
        }
        Ok(())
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
        if !self.asynchronous {
            return Fault::Broken;
        }
        tracing::debug!("a frame has not come back; sending IDY to see whether the loop is whole");
        let identify = Message::Idy {
            bits: 0,
            srq: false,
        }
        .frame();
        match self.exchange(identify, SLOW_TRY.min(self.timeout)).await {
            Ok(_) => Fault::Stalled,
            Err(fault) => fault,
        }
    }

    /// Repeats `command` until it and its RFC get round, and destroys every other frame.
    pub async fn insist(&mut self, command: Message, quick_tries: usize) -> Result<(), Fault> {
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
