//! The asynchronous IDY, which overtakes a frame that a slow device is holding (section 5.4).
//!
//! The engine sends nothing else during a burst. So a transfer that may be overtaken has bursts that
//! end at the first pause, and the frame that is late is then waited for here.

use std::time::Duration;

use oldwire_station::engine::PilLink;
use oldwire_station::{Context, EndpointId, Event};

use super::Controller;
use super::fault::Fault;
use super::options::Subset;
use super::service::poll_outcome;
use super::wire::{IDENTIFY, SLOW_TRY, Wire};
use crate::{Frame, code};

/// Whether a transfer makes room for asynchronous IDYs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Overtaking {
    #[default]
    Off,
    /// Nobody wants one now, but a parallel poll may be asked for at any time.
    Ready,
    Wanted,
}

impl Wire {
    /// How long a burst of data waits for a frame that may take `timeout` in all.
    pub(super) fn burst_timeout(&self, timeout: Duration) -> Duration {
        match self.link.overtaking() {
            Overtaking::Off => timeout,
            _ => timeout.min(self.pause),
        }
    }

    /// Sends `frame`, if any, and gives the next frame but IDY that comes within `timeout`. Meanwhile
    /// it sends IDYs, of which only one is ever on the loop, so that frames cannot stack up.
    pub(super) async fn outwait(
        &mut self,
        mut frame: Option<Frame>,
        timeout: Duration,
    ) -> Result<Option<Frame>, Fault> {
        let limit = self.link.now() + timeout;
        // With no frame to send, the loop has had its pause already.
        let mut paused = frame.is_none();
        while self.link.now() < limit {
            if paused && !self.identifying && self.link.overtaking() == Overtaking::Wanted {
                self.identifying = true;
                frame = Some(IDENTIFY.frame());
            }
            let wait = self.pause.min(limit - self.link.now());
            let came = self.next_frame(frame.take(), wait).await?;
            paused = came.is_none();
            if let Some(late) = came.filter(|frame| !frame.is_identify()) {
                self.await_identify().await?;
                return Ok(Some(late));
            }
        }
        Ok(None)
    }

    /// Lets an IDY that is still out come back, before anything else is sent. A device that takes
    /// frames in turn sends it after the one that it held.
    async fn await_identify(&mut self) -> Result<(), Fault> {
        if !self.identifying {
            return Ok(());
        }
        let came = self.next_frame(None, SLOW_TRY).await?;
        self.identifying = false;
        match came {
            Some(stray) if !stray.is_identify() => return Err(Fault::Unexpected(stray)),
            Some(_) => {}
            None => tracing::debug!("an asynchronous IDY was lost; the transfer goes on"),
        }
        Ok(())
    }

    async fn next_frame(
        &mut self,
        frame: Option<Frame>,
        timeout: Duration,
    ) -> Result<Option<Frame>, Fault> {
        let mut done = self.link.wait(frame, timeout).await?;
        done.check_alone()?;
        let came = done.frames.pop();
        self.srq |= came.is_some_and(Frame::has_srq);
        if let Some(identify) = came.filter(|frame| frame.is_identify())
            && std::mem::take(&mut self.identifying)
        {
            self.link.report_identify(identify);
        }
        Ok(came)
    }
}

impl Controller {
    /// What the request that is running for `busy` should do about slow frames.
    pub(super) fn overtaking(&self, busy: EndpointId) -> Overtaking {
        // A PIL-Box and its host remember one high byte between them, so an IDY that crosses the
        // late frame can spoil both. That risk is taken only where the user has asked for it.
        let is_safe = self.config.pil_link != PilLink::Box;
        let watched = self.is_watched();
        let by_default = is_safe && (watched || self.options.asynchronous);
        let is_allowed = self.options.overtake.unwrap_or(by_default);
        if !(is_allowed && self.options.has(Subset::Asynchronous)) {
            Overtaking::Off
        } else if watched || !self.queue.parallel_polls(busy).is_empty() {
            Overtaking::Wanted
        } else {
            Overtaking::Ready
        }
    }

    /// Tells those who wait what an asynchronous IDY has found.
    pub(super) fn report_identify(&mut self, cx: &mut Context, busy: EndpointId) {
        let Some(identify) = self.link.take_identify() else {
            return;
        };
        for ticket in self.queue.parallel_polls(busy) {
            self.queue.remove(ticket);
            cx.complete(ticket, poll_outcome(identify));
        }
        let is_news = self.last_identify.replace(identify) != Some(identify);
        if !(is_news && identify.has_srq()) {
            return;
        }
        // Finding which device it is takes a serial poll, which would break the transfer off.
        let event = Event::new(code::SERVICE_PENDING)
            .with_arg(identify.byte().into())
            .with_note("a device wants service, and will be polled when the transfer has ended");
        for (&endpoint, _) in self.clients.iter().filter(|(_, client)| client.watching) {
            cx.notify(endpoint, event.clone());
        }
    }
}
