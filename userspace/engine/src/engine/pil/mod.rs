// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! HP-IL, through a PIL-Box or over a ring of TCP connections.

mod burst;
mod codec;
mod frame;
mod probe;

use self::burst::{Burst, Step};
use self::codec::Codec;
use self::probe::{Probe, Progress};
use super::io::{count, Io};
use super::queue::Queue;
use super::{Flags, Instant, PilLink, PilMode, Record, RecordType, Storage, MAX_DATA, MAX_RECORD};

const MAP_LEN: usize = frame::COUNT as usize / 8;
/// The most data frames that one burst accepts; the frame that ends it needs room too.
const MAX_ACCEPT: u32 = MAX_DATA as u32 / 2 - 1;

enum Phase {
    Probing(Probe),
    Idle,
    /// The burst of the record at the front of the queue.
    Bursting(Burst),
    Released,
}

pub(super) struct Pil {
    phase: Phase,
    codec: Codec,
    /// The frames to repeat without the host.
    pass: [u8; MAP_LEN],
    /// Ask for service in the frames that are repeated.
    srq: bool,
    /// Report each frame that is passed on; and whether a report has been left out.
    report: Option<bool>,
}

impl Pil {
    pub(super) fn new() -> Self {
        Self {
            phase: Phase::Idle,
            codec: Codec::default(),
            pass: [0; MAP_LEN],
            srq: false,
            report: None,
        }
    }

    /// Starts looking for the box, if the link has one.
    pub(super) fn start_probe(&mut self, io: &mut Io<impl Storage>, last_rate: u32) -> bool {
        let boxed = io.config.pil_link != PilLink::Ring;
        if boxed {
            self.phase = Phase::Probing(Probe::start(io, last_rate));
        }
        boxed
    }

    pub(super) fn accepts(record: &Record<'_>) -> bool {
        let len = record.data.len();
        let frames = len % 2 == 0 && record.frames().all(|frame| frame < frame::COUNT);
        let (shape, flags, args) = match record.kind {
            RecordType::Data => (frames && len == 2, Flags::NONE, 0..=0),
            RecordType::PilSource => (frames && len > 0, Flags::NONE, 0..=0),
            RecordType::PilAccept => (frames && len <= 2, Flags::STOP_AT_END, 1..=MAX_ACCEPT),
            RecordType::PilPass => (len == MAP_LEN, Flags::SRQ | Flags::NOTIFY, 0..=0),
            _ => return false,
        };
        shape && record.flags.with(flags, false) == Flags::NONE && args.contains(&record.arg)
    }

    pub(super) fn receive<S: Storage>(
        &mut self,
        io: &mut Io<S>,
        outbox: &mut Queue<S>,
        bytes: &[u8],
        errors: Flags,
    ) {
        for &byte in bytes {
            match &mut self.phase {
                Phase::Released => return,
                Phase::Probing(_) if errors != Flags::NONE => {}
                Phase::Probing(probe) => {
                    let progress = probe.receive(io, byte);
                    self.probed(io, progress);
                }
                _ => {
                    if let Some(frame) = self.codec.decode(io, byte) {
                        self.frame(io, outbox, frame, errors);
                    }
                }
            }
            self.start_next(io, outbox);
        }
    }

    fn probed(&mut self, io: &mut Io<impl Storage>, progress: Progress) {
        let kind = match progress {
            Progress::Waiting => return,
            Progress::Found(command) => {
                self.codec = Codec::after_command(io.config.pil_link, command);
                RecordType::Ready
            }
            Progress::Failed => {
                count(&mut io.counters.timeouts, 1);
                RecordType::Fault
            }
        };
        self.phase = Phase::Idle;
        io.emit(
            Record::new(kind, &[])
                .with_arg(io.config.bit_rate)
                .at(io.now),
        );
    }

    fn frame<S: Storage>(
        &mut self,
        io: &mut Io<S>,
        outbox: &mut Queue<S>,
        frame: u16,
        errors: Flags,
    ) {
        let passes = self.pass[usize::from(frame / 8) % MAP_LEN] >> (frame % 8) & 1 != 0;
        let (Phase::Bursting(burst), Some(record)) = (&mut self.phase, outbox.front()) else {
            if passes {
                self.repeat(io, frame);
                self.report(io, frame);
            } else {
                io.emit(
                    Record::data(&frame.to_le_bytes())
                        .with_flags(errors)
                        .at(io.now),
                );
            }
            return;
        };
        burst.note(errors.with(Flags::SRQ, frame::has_srq(frame)));
        if burst.is_interrupted_by(frame) {
            // A controller takes a device's own IDY off the loop.
            if io.config.pil_mode == PilMode::Con {
                return;
            }
            if passes {
                return self.repeat(io, frame);
            }
        }
        burst.deadline = io.now.timer(record.timeout);
        match burst.receive(io, &record, frame) {
            Step::Source(frame) => self.codec.send(io, frame),
            Step::Repeat(frame) => self.repeat(io, frame),
            Step::Done => self.end_burst(io, outbox),
        }
    }

    fn repeat(&mut self, io: &mut Io<impl Storage>, frame: u16) {
        self.codec.send(
            io,
            if self.srq {
                frame::with_srq(frame)
            } else {
                frame
            },
        );
    }

    /// Reports never crowd out a record that the host must act on.
    fn report(&mut self, io: &mut Io<impl Storage>, frame: u16) {
        let Some(missed) = &mut self.report else {
            return;
        };
        let flags = Flags::NONE.with(Flags::OVERRUN, *missed);
        *missed = io.inbox.room() < 2 * MAX_RECORD;
        if !*missed {
            io.emit(
                Record::new(RecordType::Sent, &frame.to_le_bytes())
                    .with_flags(flags)
                    .at(io.now),
            );
        }
    }

    fn end_burst<S: Storage>(&mut self, io: &mut Io<S>, outbox: &mut Queue<S>) {
        if let (Phase::Bursting(burst), Some(record)) = (&self.phase, outbox.front()) {
            burst.report(io, record.tag);
        }
        outbox.pop();
        self.phase = Phase::Idle;
    }

    /// Takes up queued records until one of them starts a burst.
    fn start_next<S: Storage>(&mut self, io: &mut Io<S>, outbox: &mut Queue<S>) {
        while matches!(self.phase, Phase::Idle) && io.stage.room() >= 2 {
            let Some(record) = outbox.front() else { return };
            match record.kind {
                RecordType::Data => record.frames().for_each(|frame| self.codec.send(io, frame)),
                RecordType::PilPass => {
                    self.pass = record.data.try_into().unwrap_or([0; MAP_LEN]);
                    self.srq = record.flags.has(Flags::SRQ);
                    self.report = record.flags.has(Flags::NOTIFY).then_some(false);
                }
                _ => {
                    let (mut burst, first) = Burst::start(&record);
                    first
                        .into_iter()
                        .for_each(|frame| self.codec.send(io, frame));
                    burst.deadline = io.now.timer(record.timeout);
                    self.phase = Phase::Bursting(burst);
                    return;
                }
            }
            outbox.pop();
        }
    }

    pub(super) fn advance<S: Storage>(&mut self, io: &mut Io<S>, outbox: &mut Queue<S>) {
        match &mut self.phase {
            Phase::Probing(probe) => {
                let progress = probe.advance(io);
                self.probed(io, progress);
            }
            Phase::Bursting(burst) if io.heard_until().reached(burst.deadline) => {
                count(&mut io.counters.timeouts, 1);
                burst.note(Flags::TIMEOUT);
                self.codec.distrust();
                self.end_burst(io, outbox);
            }
            _ => {}
        }
        self.start_next(io, outbox);
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match &self.phase {
            Phase::Probing(probe) => probe.deadline,
            Phase::Bursting(burst) => burst.deadline,
            Phase::Idle | Phase::Released => None,
        }
    }

    /// A burst is reported as far as it got: the talker has seen its frames come round.
    pub(super) fn flush<S: Storage>(&mut self, io: &mut Io<S>, outbox: &mut Queue<S>) {
        if let Phase::Bursting(burst) = &mut self.phase {
            burst.note(Flags::CARRIER);
            self.end_burst(io, outbox);
        }
    }

    pub(super) fn release(&mut self, io: &mut Io<impl Storage>) {
        if io.config.pil_link != PilLink::Ring && !matches!(self.phase, Phase::Released) {
            io.stage.push(&codec::box_bytes(probe::TDIS));
        }
        self.phase = Phase::Released;
    }
}
