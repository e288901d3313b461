// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The life of a written record on a character line: turnaround, sending, and the receive timer.

use core::time::Duration;

use super::io::{count, Io};
use super::queue::Queue;
use super::{Flags, Instant, Record, RecordType, Storage};

/// The longest that input can put off sending, beyond the turnaround. A station that babbles must
/// not silence this one for ever.
const MAX_DEFERRAL: Duration = Duration::from_secs(1);

/// Turns a record's data into line bytes.
pub(super) trait Encoder {
    /// Stages as much of `record` as fits, going on from the last call. True once all is staged.
    fn stage(&mut self, io: &mut Io<impl Storage>, record: &Record<'_>) -> bool;

    /// Whether the last record left a block open.
    fn is_open(&self) -> bool {
        false
    }

    /// The record has left, as far as can be reckoned. True once nothing more is to be done for it.
    fn conclude(&mut self, _io: &mut Io<impl Storage>) -> bool {
        true
    }
}

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Idle,
    /// A record has been ready since this instant, but the line is not yet quiet.
    Turnaround(Instant),
    Staging,
    /// All is staged, but the port has not taken it.
    Draining,
    /// The port has it all, and is sending.
    Leaving,
}

#[derive(Default)]
pub(super) struct Sender {
    phase: Phase,
    wake: Option<Instant>,
    /// When the turnaround after the last input ends.
    quiet_at: Instant,
    /// The receive timer's deadline and tag.
    timer: Option<(Instant, u32)>,
    /// How far a SYN puts that timer off: its length if it awaits SYNs, or else zero.
    renewal: Duration,
}

fn renewal(record: &Record<'_>) -> Duration {
    if record.flags.has(Flags::AWAIT_SYN) {
        record.timeout
    } else {
        Duration::ZERO
    }
}

impl Sender {
    /// Whether a character line takes `record`, given which flags its data records may have.
    pub(super) fn accepts(record: &Record<'_>, flags: Flags) -> bool {
        match record.kind {
            RecordType::Data => record.flags.with(flags, false) == Flags::NONE && record.arg == 0,
            RecordType::Listen => {
                let awaits_syn = Flags::NONE.with(Flags::AWAIT_SYN, flags.has(Flags::AWAIT_SYN));
                let plain = record.flags.with(awaits_syn, false) == Flags::NONE;
                plain && record.arg <= 1 && record.data.is_empty()
            }
            _ => false,
        }
    }

    /// A character has come.
    pub(super) fn heard(&mut self, io: &Io<impl Storage>) {
        self.quiet_at = io.now + io.config.turnaround;
    }

    /// A SYN has come between blocks (UP-7846, 2.2.3).
    pub(super) fn heard_syn(&mut self, io: &Io<impl Storage>) {
        if let (Some((due, _)), Some(later)) = (&mut self.timer, io.now.timer(self.renewal)) {
            *due = later.max(*due);
        }
    }

    /// An answer has begun.
    pub(super) fn stop_timer(&mut self) {
        self.timer = None;
    }

    /// When the present record will have left.
    pub(super) fn output_deadline(&self) -> Option<Instant> {
        let leaving = matches!(self.phase, Phase::Leaving);
        self.wake.filter(|&due| leaving && due != Instant::NEVER)
    }

    /// When the turnaround or the receive timer ends, unless input comes.
    pub(super) fn input_deadline(&self) -> Option<Instant> {
        let turning = matches!(self.phase, Phase::Turnaround(_));
        let timer = self.timer.map(|(due, _)| due);
        Instant::earliest(self.wake.filter(|_| turning), timer).filter(|&due| due != Instant::NEVER)
    }

    pub(super) fn flush(&mut self, io: &mut Io<impl Storage>) {
        io.stage.clear();
        io.stage.errors = Flags::NONE;
        *self = Self {
            quiet_at: self.quiet_at,
            ..Self::default()
        };
    }

    /// Works through the queue. Returns true if a record asked for the hunt to start again.
    pub(super) fn advance<S: Storage>(
        &mut self,
        io: &mut Io<S>,
        outbox: &mut Queue<S>,
        encoder: &mut impl Encoder,
    ) -> bool {
        let mut hunt = false;
        self.wake = None;
        while let Some(record) = outbox.front() {
            if record.kind == RecordType::Listen {
                self.timer = io.now.timer(record.timeout).map(|at| (at, record.tag));
                self.renewal = renewal(&record);
                hunt |= record.arg == 1;
            } else if !self.send(io, &record, encoder) {
                break;
            }
            outbox.pop();
        }
        if let Some((_, tag)) = self.timer.take_if(|(due, _)| *due <= io.heard_until()) {
            count(&mut io.counters.timeouts, 1);
            io.emit(
                Record::new(RecordType::Timeout, &[])
                    .with_tag(tag)
                    .at(io.now),
            );
        }
        hunt
    }

    /// Takes `record` as far as it can go now. True once it is finished with.
    fn send(
        &mut self,
        io: &mut Io<impl Storage>,
        record: &Record<'_>,
        encoder: &mut impl Encoder,
    ) -> bool {
        loop {
            self.phase = match self.phase {
                Phase::Idle if encoder.is_open() => Phase::Staging,
                Phase::Idle => Phase::Turnaround(io.now),
                Phase::Turnaround(since) => {
                    let latest = since + io.config.turnaround + MAX_DEFERRAL;
                    let wants_quiet = !io.config.turnaround.is_zero();
                    if wants_quiet && self.waits_for(io.heard_until(), self.quiet_at.min(latest)) {
                        return false;
                    }
                    Phase::Staging
                }
                Phase::Staging if encoder.stage(io, record) => Phase::Draining,
                Phase::Draining if io.stage.is_empty() => {
                    if let Some(deadline) = io.stage.idle_at.max(io.now).timer(record.timeout) {
                        self.timer = Some((deadline, record.tag));
                        self.renewal = renewal(record);
                    }
                    Phase::Leaving
                }
                Phase::Staging | Phase::Draining => return false,
                Phase::Leaving => return self.finish(io, record, encoder),
            };
        }
    }

    fn finish(
        &mut self,
        io: &mut Io<impl Storage>,
        record: &Record<'_>,
        encoder: &mut impl Encoder,
    ) -> bool {
        // The rest of an open block must reach the port before it runs dry.
        if !encoder.is_open() && self.waits_for(io.now, io.stage.idle_at) {
            return false;
        }
        if let Some((deadline @ Instant::NEVER, _)) = &mut self.timer {
            *deadline = io.now + record.timeout;
        }
        if !encoder.conclude(io) {
            return false;
        }
        let errors = core::mem::take(&mut io.stage.errors);
        if record.flags.has(Flags::NOTIFY) {
            io.emit(
                Record::new(RecordType::Sent, &[])
                    .with_flags(errors)
                    .with_tag(record.tag)
                    .at(io.now),
            );
        }
        self.phase = Phase::Idle;
        true
    }

    fn waits_for(&mut self, now: Instant, instant: Instant) -> bool {
        self.wake = (now < instant).then_some(instant);
        self.wake.is_some()
    }
}
