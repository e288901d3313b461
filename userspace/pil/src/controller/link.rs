//! Lets a sequence of loop operations be written as one function.
//!
//! A [`Task`] is a future that waits only on its [`Link`]. There is no runtime: the station polls it
//! when a record or a timeout has come, and writes to the line whatever it asks for next.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{self, Poll, Waker};
use std::time::Duration;

use oldwire_station::engine::{Flags, Record, RecordType};
use oldwire_station::{Context, Instant};

use super::fault::Fault;
use super::overtake::Overtaking;
use crate::{Frame, record};

/// The end of a burst, or of a wait for a frame.
#[derive(Debug, Default)]
pub(crate) struct Done {
    pub count: usize,
    pub frames: Vec<Frame>,
    pub flags: Flags,
    /// A data frame that came between the last burst and this one, and was destroyed.
    pub stray: Option<Frame>,
}

impl Done {
    /// Fails if the line, and not the loop, ended or spoilt the burst.
    pub fn check(&self) -> Result<(), Fault> {
        let port_errors = [Flags::PARITY, Flags::FRAMING, Flags::BREAK, Flags::OVERRUN];
        if self.is_cut_off() {
            Err(Fault::LineDown)
        } else if port_errors.iter().any(|&flag| self.flags.has(flag)) {
            Err(Fault::Damaged)
        } else {
            Ok(())
        }
    }

    /// As [`check`](Self::check), for a part of a transfer, which must have had the loop to itself.
    pub fn check_alone(&self) -> Result<(), Fault> {
        self.check()?;
        self.stray.map(Fault::Unexpected).map_or(Ok(()), Err)
    }

    fn is_cut_off(&self) -> bool {
        self.flags.has(Flags::CARRIER)
    }
}

#[derive(Default)]
struct Shared {
    now: Instant,
    /// What the task wants next: a record with its frames, or only a wait for that record's timeout.
    order: Option<(Record<'static>, Vec<Frame>)>,
    done: Option<Done>,
    stray: Option<Frame>,
    /// The tag of the last burst. It outlives a task, so that a stale report is never taken.
    tag: u32,
    down: bool,
    withdrawn: bool,
    overtaking: Overtaking,
    /// An asynchronous IDY that has come back, until the station takes it.
    identified: Option<Frame>,
}

/// A task's hold on the line.
#[derive(Clone, Default)]
pub(crate) struct Link(Arc<Mutex<Shared>>);

impl Link {
    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn now(&self) -> Instant {
        self.shared().now
    }

    /// Whether the client has withdrawn the request.
    pub fn is_withdrawn(&self) -> bool {
        self.shared().withdrawn
    }

    pub fn overtaking(&self) -> Overtaking {
        self.shared().overtaking
    }

    pub fn set_overtaking(&self, overtaking: Overtaking) {
        self.shared().overtaking = overtaking;
    }

    /// Tells the station, while the task goes on, how an asynchronous IDY came back.
    pub fn report_identify(&self, identify: Frame) {
        self.shared().identified = Some(identify);
    }

    pub fn take_identify(&self) -> Option<Frame> {
        self.shared().identified.take()
    }

    /// Runs a burst of the engine.
    pub async fn burst(&self, record: Record<'static>, frames: Vec<Frame>) -> Result<Done, Fault> {
        self.shared().order = Some((record, frames));
        poll_fn(|_| {
            let mut shared = self.shared();
            // The news that the line is down follows such a report, and gives the outcome its reason.
            let down = shared.down;
            match shared.done.take_if(|done| down || !done.is_cut_off()) {
                Some(done) => Poll::Ready(Ok(done)),
                None if down => Poll::Ready(Err(Fault::LineDown)),
                None => Poll::Pending,
            }
        })
        .await
    }

    /// Sends `frame`, if any, and takes the next frame that comes within `timeout` off the loop.
    pub async fn listen(
        &self,
        frame: Option<Frame>,
        timeout: Duration,
    ) -> Result<Option<Frame>, Fault> {
        Ok(self.wait(frame, timeout).await?.frames.pop())
    }

    /// As [`listen`](Self::listen), with what the line says of that frame.
    pub async fn wait(&self, frame: Option<Frame>, timeout: Duration) -> Result<Done, Fault> {
        let wait = Record::data(&[]).with_timeout(timeout);
        self.burst(wait, frame.into_iter().collect()).await
    }
}

/// A running sequence that will give a `T`.
pub(crate) struct Task<T> {
    future: Pin<Box<dyn Future<Output = T> + Send>>,
    link: Link,
    /// The end of a [`Link::listen`].
    deadline: Option<Instant>,
}

impl<T> Task<T> {
    pub fn new(link: Link, future: impl Future<Output = T> + Send + 'static) -> Self {
        let tag = link.shared().tag;
        *link.shared() = Shared {
            tag,
            ..Shared::default()
        };
        Self {
            future: Box::pin(future),
            link,
            deadline: None,
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    pub fn withdraw(&self) {
        self.link.shared().withdrawn = true;
    }

    /// Makes every wait fail, so that the next [`run`](Self::run) finishes.
    pub fn lose_line(&self) {
        self.link.shared().down = true;
    }

    /// Takes a record. One that the task does not wait for is destroyed.
    pub fn handle_record(&mut self, record: &Record<'_>) {
        let mut shared = self.link.shared();
        let awaited = match record.kind {
            RecordType::Data => self.deadline.take().is_some(),
            RecordType::PilDone => record.tag == shared.tag && self.deadline.is_none(),
            _ => false,
        };
        if awaited {
            let frames = record::frames(record).collect();
            shared.done = Some(Done {
                count: record.arg as usize,
                frames,
                flags: record.flags,
                stray: shared.stray.take(),
            });
        } else if record.kind == RecordType::Data {
            let byte = record::frames(record).find(|frame| frame.is_data());
            shared.stray = shared.stray.or(byte);
        }
    }

    /// Runs until the task waits or ends.
    pub fn run(&mut self, cx: &mut Context) -> Option<T> {
        self.link.shared().now = cx.now();
        if cx.now().reached(self.deadline) {
            (self.deadline, self.link.shared().done) = (None, Some(Done::default()));
        }
        if let Poll::Ready(result) = self
            .future
            .as_mut()
            .poll(&mut task::Context::from_waker(Waker::noop()))
        {
            return Some(result);
        }
        let mut shared = self.link.shared();
        let (order, frames) = shared.order.take()?;
        let data = record::encode(frames);
        if order.kind == RecordType::Data {
            self.deadline = Some(cx.now() + order.timeout);
            if !data.is_empty() {
                cx.transmit(Record::data(&data));
            }
        } else {
            shared.tag = shared.tag.wrapping_add(1);
            cx.transmit(order.with_data(&data).with_tag(shared.tag));
        }
        None
    }
}
