//! Turns a line's records into what was on the wire.

use std::collections::VecDeque;
use std::time::Duration;

use oldwire_engine::{Config, Flags, Instant, Kind as Engine, PilMode, Record, RecordType};

use crate::Direction::{Heard, In, Out};
use crate::{Direction, Kind, Packet, Source};

const NRD: u16 = 0x542;
const FIRST_COMMAND: u16 = 0x400;
const END_BIT: u16 = 0x200;
/// HP-IL records that are remembered while they wait their turn.
const MAX_QUEUED: usize = 1024;

/// An HP-IL record that the engine has not finished.
struct Queued {
    header: Record<'static>,
    frames: Vec<u16>,
}

/// Follows the records of one line.
///
/// The engine runs an HP-IL burst by itself and reports only how it ended. Its frames are worked out
/// from that, so those inside it all bear the time when it ended.
pub struct Tap {
    source: Source,
    config: Config,
    passive: bool,
    /// The time since 1970 at the monotonic clock's origin.
    origin: Duration,
    queued: VecDeque<Queued>,
    packets: Vec<Packet>,
}

impl Tap {
    /// A tap for a line with these settings, whose clock began at `origin` after 1970. On a `passive`
    /// line this host says nothing, so input is marked as merely heard.
    pub fn new(source: Source, config: Config, passive: bool, origin: Duration) -> Self {
        Self {
            source,
            config,
            passive,
            origin,
            queued: VecDeque::new(),
            packets: Vec::new(),
        }
    }

    /// The wall clock has been stepped, so the line's clock now began at `origin` after 1970. The
    /// packets that have not been taken move with it.
    pub fn set_origin(&mut self, origin: Duration) {
        for packet in &mut self.packets {
            packet.time = origin + packet.time.saturating_sub(self.origin);
        }
        self.origin = origin;
    }

    /// The time since 1970 at which the line's clock began.
    pub fn origin(&self) -> Duration {
        self.origin
    }

    /// Takes the packets so far.
    pub fn drain(&mut self) -> impl Iterator<Item = Packet> + '_ {
        self.packets.drain(..)
    }

    /// The engine has dropped what it had not sent, and has perhaps been given other settings.
    pub fn flushed(&mut self, config: Option<Config>) {
        self.config = config.unwrap_or(self.config);
        self.queued.clear();
    }

    /// Adds a note.
    pub fn note(&mut self, now: Instant, text: &str) {
        self.add(now, Kind::Note, Heard, text.as_bytes());
    }

    /// A record has been written to the line.
    pub fn written(&mut self, now: Instant, record: &Record<'_>) {
        match (self.config.kind, record.kind) {
            (Engine::Pil, RecordType::Data | RecordType::PilSource | RecordType::PilAccept) => {
                if self.queued.len() < MAX_QUEUED {
                    self.queued.push_back(Queued {
                        header: record.with_data(&[]),
                        frames: record.frames().collect(),
                    });
                }
                if self.queued.len() == 1 {
                    self.start_next(now);
                }
            }
            (_, RecordType::Data) => {
                self.add(now, Kind::Traffic, Out, record.data).flags =
                    record.flags.with(Flags::NOTIFY, false);
            }
            _ => {}
        }
    }

    /// A record has been read from the line.
    pub fn read(&mut self, record: &Record<'_>) {
        let (now, heard) = (record.time, if self.passive { Heard } else { In });
        match (self.config.kind, record.kind) {
            (_, RecordType::Timeout) => _ = self.add(now, Kind::Silence, In, &[]),
            (_, RecordType::PilDone) => self.burst_ended(record),
            (Engine::Pil, RecordType::Data) => record
                .frames()
                .for_each(|frame| self.frame(now, heard, frame)),
            // A frame that the engine has repeated by itself.
            (Engine::Pil, RecordType::Sent) if self.passive => record
                .frames()
                .for_each(|frame| self.frame(now, Heard, frame)),
            (Engine::Pil, RecordType::Sent) => record
                .frames()
                .for_each(|frame| self.frames(now, [(In, frame), (Out, frame)])),
            (_, RecordType::Data) => {
                self.add(now, Kind::Traffic, heard, record.data).flags = record.flags
            }
            _ => {}
        }
        if record.flags.has(Flags::OVERRUN) {
            self.note(now, "input was lost here");
        }
    }

    /// Sends the single frames at the front of the queue, and the first frame of the burst after them.
    fn start_next(&mut self, now: Instant) {
        while let Some(queued) = self.queued.front() {
            let (kind, first) = (queued.header.kind, queued.frames.first().copied());
            self.frames(now, first.map(|frame| (Out, frame)));
            if kind != RecordType::Data {
                return;
            }
            self.queued.pop_front();
        }
    }

    fn burst_ended(&mut self, done: &Record<'_>) {
        let now = done.time;
        let known = self
            .queued
            .front()
            .is_some_and(|burst| burst.header.tag == done.tag);
        let Some(burst) = known.then(|| self.queued.pop_front()).flatten() else {
            // It began before the tap did.
            return done.frames().for_each(|frame| self.frame(now, In, frame));
        };
        let count = done.arg as usize;
        if burst.header.kind == RecordType::PilSource {
            for (index, &frame) in burst.frames.iter().enumerate().take(count) {
                self.frame(now, In, frame);
                self.frames(now, burst.frames.get(index + 1).map(|&next| (Out, next)));
            }
        }
        for (index, frame) in done.frames().enumerate() {
            self.frame(now, In, frame);
            if burst.header.kind == RecordType::PilAccept && index < count {
                self.accepted(now, &burst.header, index + 1, frame);
            }
        }
        if done.flags.has(Flags::TIMEOUT) {
            self.add(now, Kind::Silence, In, &[]);
        }
        self.start_next(now);
    }

    /// What the engine did with the `count`th data frame of a burst.
    fn accepted(&mut self, now: Instant, burst: &Record<'_>, count: usize, frame: u16) {
        let is_end = frame < FIRST_COMMAND && frame & END_BIT != 0;
        if count < burst.arg as usize && !(is_end && burst.flags.has(Flags::STOP_AT_END)) {
            self.frame(now, Out, frame);
        } else if self.config.pil_mode == PilMode::Con {
            self.frames(now, [(Out, NRD), (In, NRD), (Out, frame)]);
        }
    }

    fn frames(&mut self, now: Instant, frames: impl IntoIterator<Item = (Direction, u16)>) {
        frames
            .into_iter()
            .for_each(|(direction, frame)| self.frame(now, direction, frame));
    }

    fn frame(&mut self, now: Instant, direction: Direction, frame: u16) {
        self.add(now, Kind::Traffic, direction, &frame.to_be_bytes());
    }

    fn add(&mut self, now: Instant, kind: Kind, direction: Direction, data: &[u8]) -> &mut Packet {
        let time = self.origin + (now - Instant::ZERO);
        let index = self.packets.len();
        self.packets
            .push(Packet::new(time, self.source, kind, direction, data));
        &mut self.packets[index]
    }
}
