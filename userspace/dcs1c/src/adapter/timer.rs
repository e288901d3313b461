//! The receive timer. The engine runs it where it can, since only the engine sees input begin.

use std::time::Duration;

use oldwire_station::engine::{Record, RecordType};
use oldwire_station::{Context, Instant};

use super::{Adapter, Output};

#[derive(Default)]
pub(super) struct Timer {
    /// The last tag given to a record.
    serial: u32,
    /// The tag of the record that started the engine's timer.
    tag: Option<u32>,
    /// The deadline, while the engine is out of reach.
    deadline: Option<Instant>,
}

impl Timer {
    /// Gives `record` a tag, and has the engine start the timer when it has dealt with it.
    pub fn ride<'a>(&mut self, record: Record<'a>, length: Duration) -> Record<'a> {
        self.serial = self.serial.wrapping_add(1);
        self.tag = Some(self.serial);
        self.deadline = None;
        record.with_tag(self.serial).with_timeout(length)
    }

    pub fn stop(&mut self) {
        self.tag = None;
        self.deadline = None;
    }

    pub fn is_named_by(&self, tag: u32) -> bool {
        self.tag == Some(tag)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }
}

impl Adapter {
    /// Starts the timer; a length of zero stops it. With `hunt`, the terminal drops character phase.
    pub(super) fn start_timer(&mut self, cx: &mut Context, length: Duration, hunt: bool) {
        if self.line_up && !self.is_looped() {
            let listen = Record::new(RecordType::Listen, &[]).with_arg(hunt.into());
            let listen = listen.with_flags(self.timer_flags());
            cx.transmit(self.timer.ride(listen, length));
        } else {
            self.timer.stop();
            self.timer.deadline = (!length.is_zero()).then(|| cx.now() + length);
        }
    }

    /// Input that is passed over has stopped the engine's timer, which is started again.
    pub(super) fn listen_again(&mut self, cx: &mut Context) {
        match &self.output {
            Some((Output::Poll(poll), _)) => self.start_timer(cx, poll.timer, false),
            _ => self.resume_timer(cx),
        }
    }

    /// Starts the active input command's timer again, or stops the timer if there is none.
    pub(super) fn resume_timer(&mut self, cx: &mut Context) {
        match self.input.is_some() {
            true => self.start_timer(cx, self.input_timer(cx.now()), false),
            false => self.timer.stop(),
        }
    }
}
