//! A capture played back as the far end of a line.

use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use oldwire_engine::{Config, Flags, Instant, Kind as Engine, PilLink, PilMode, Record, Wire};
use oldwire_station::{Equipment, new_engine};
use oldwire_text::hex;

use crate::{Direction, Error, Kind, Packet, Reader, Source};

/// The most that is loaded, counting [`PACKET_COST`] for each packet.
const MAX_LEN: usize = 64 << 20;
const PACKET_COST: usize = 64;
/// A longer pause in the capture is cut to this.
const MAX_PAUSE: Duration = Duration::from_secs(10);
const RFC: [u8; 2] = [0x05, 0x00];
const COMMAND: u8 = 0x04;

/// The traffic of a capture, to be replayed.
pub struct Recording {
    /// What its line spoke.
    pub source: Source,
    packets: Vec<Packet>,
}

impl Recording {
    /// Reads a whole capture.
    pub fn read(input: impl Read) -> Result<Self, Error> {
        let (mut packets, mut len) = (Vec::<Packet>::new(), 0);
        for packet in Reader::new(input)? {
            let packet = packet?;
            len += packet.data.len() + PACKET_COST;
            match packet.direction {
                _ if packet.kind != Kind::Traffic || packet.data.is_empty() => {}
                Direction::Heard => return Err(Error::Passive),
                _ if len > MAX_LEN => return Err(Error::TooLong(MAX_LEN)),
                _ if packets
                    .first()
                    .is_some_and(|first| first.source != packet.source) =>
                {
                    return Err(Error::Mixed);
                }
                _ => packets.push(packet),
            }
        }
        Ok(Self {
            source: packets.first().ok_or(Error::Empty)?.source,
            packets,
        })
    }

    /// Changes a line's settings to those that the replay speaks, and makes its far end.
    pub fn replay(&self, config: &mut Config) -> Replay {
        let bare = self
            .packets
            .iter()
            .any(|packet| packet.flags.has(Flags::UNCHECKED));
        config.wire = if bare { Wire::Bare } else { Wire::Full };
        config.pil_link = PilLink::Ring;
        config.bit_rate = 0;
        let mut steps = Vec::new();
        let mut framer = Framer::new(*config);
        for (index, packet) in self.packets.iter().enumerate() {
            let before = &self.packets[index.saturating_sub(1)];
            let pause = packet.time.saturating_sub(before.time).min(MAX_PAUSE);
            let ours = packet.direction == Direction::In;
            let bytes = if config.kind == Engine::Sync && !(ours && bare) {
                framer.frame(packet)
            } else {
                packet.data.clone()
            };
            steps.push(Step { ours, pause, bytes });
            // A ring carries the RFC that a PIL-Box, or a controller's engine, keeps to itself.
            let returned = ours == (config.pil_mode == PilMode::Con);
            let rfc_follows = self
                .packets
                .get(index + 1)
                .is_some_and(|next| next.data == RFC);
            if config.kind == Engine::Pil && returned && packet.data[0] == COMMAND && !rfc_follows {
                steps.extend([!ours, ours].map(|ours| Step {
                    ours,
                    pause: Duration::ZERO,
                    bytes: RFC.into(),
                }));
            }
        }
        steps.retain(|step| !step.bytes.is_empty());
        Replay {
            steps: steps.into(),
            next: 0,
            heard: Vec::new(),
            since: None,
        }
    }
}

/// Puts synchronous blocks into their wire form.
struct Framer(oldwire_engine::Engine<Vec<u8>>);

impl Framer {
    fn new(config: Config) -> Self {
        let mut engine = new_engine(config);
        engine.port_changed(Instant::ZERO);
        Self(engine)
    }

    fn frame(&mut self, packet: &Packet) -> Vec<u8> {
        let kept = [Flags::EBCDIC, Flags::MORE]
            .into_iter()
            .filter(|&flag| packet.flags.has(flag));
        let record = kept.fold(Record::data(&packet.data), Record::with_flags);
        // A block that is too long for a record is one that no line could have carried.
        let _ = self.0.write(Instant::ZERO, &record);
        let mut bytes = Vec::new();
        while let len @ 1.. = self.0.output().len() {
            bytes.extend(self.0.output());
            self.0.consume(Instant::ZERO, len);
        }
        bytes
    }
}

struct Step {
    /// The far end sent it, so the replay does.
    ours: bool,
    /// The time since the step before.
    pause: Duration,
    bytes: Vec<u8>,
}

/// Equipment that answers as a capture's far end did, after the same pauses.
///
/// A request that is not the next in the capture is looked for further on, then from the start, since
/// idle polling never comes out the same twice. One that is nowhere is logged and gets no answer.
#[derive(Clone)]
pub struct Replay {
    steps: Arc<[Step]>,
    next: usize,
    heard: Vec<u8>,
    /// When the step before `next` happened.
    since: Option<Instant>,
}

impl Replay {
    /// Matches the start of what has been heard with a step. False if more must be heard first.
    fn take_request(&mut self, now: Instant) -> bool {
        let order = (self.next..self.steps.len()).chain(0..self.next);
        let mut requests = order
            .map(|index| (index, &self.steps[index]))
            .filter(|(_, step)| !step.ours);
        let fits = |step: &Step| {
            self.heard
                .iter()
                .zip(&step.bytes)
                .all(|(heard, sent)| heard == sent)
        };
        match requests.find(|(_, step)| fits(step)) {
            Some((index, step)) if step.bytes.len() <= self.heard.len() => {
                self.heard.drain(..step.bytes.len());
                self.next = index + 1;
                self.since = Some(now);
                true
            }
            Some(_) => false,
            None => {
                tracing::warn!(
                    "replay: the capture has no request like {}",
                    hex(&self.heard[..self.heard.len().min(64)])
                );
                self.heard.clear();
                false
            }
        }
    }
}

impl Equipment for Replay {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.since.get_or_insert(now);
        self.heard.extend(input);
        loop {
            if now.reached(self.deadline()) {
                output.extend(&self.steps[self.next].bytes);
                self.next += 1;
                self.since = Some(now);
            } else if self.heard.is_empty() || !self.take_request(now) {
                return;
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let step = self.steps.get(self.next).filter(|step| step.ours)?;
        Some(self.since.map_or(Instant::ZERO, |since| since + step.pause))
    }
}
