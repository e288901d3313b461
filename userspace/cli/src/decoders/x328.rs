//! X3.28, which comes as runs of bytes that need not end where its sequences do.

use oldwire_capture::{Direction, Packet};
use oldwire_engine::Flags;
use oldwire_x328::{Described, Describer, Dialect, Traffic};

use super::entry::{Decoder, Entry, Part};

/// Bytes that make no sequence are shown once there are this many.
const MAX_UNREAD: usize = 8192;

pub struct Bus {
    describer: Describer,
    /// The bytes since the last phrase, with the time and direction of the latest.
    unread: Option<Entry>,
    errors: Flags,
}

impl Bus {
    pub fn new(dialect: u8) -> Option<Self> {
        let describer = Describer::new(*Dialect::ALL.get(usize::from(dialect))?);
        Some(Self {
            describer,
            unread: None,
            errors: Flags::NONE,
        })
    }

    fn say(&mut self, described: Described, entries: &mut Vec<Entry>) {
        let Some(entry) = self.unread.take() else {
            return;
        };
        let part = match described.traffic {
            _ if described.remark.is_some() => Part::News,
            Traffic::Eot => Part::Nothing,
            Traffic::Poll => Part::Poll,
            _ => Part::News,
        };
        entries.push(
            Entry {
                text: match described.remark {
                    Some(remark) => format!("{}; {remark}", described.words),
                    None => described.words,
                },
                part,
                faulty: described.traffic == Traffic::Fault,
                ..entry
            }
            .with_errors(std::mem::take(&mut self.errors)),
        );
    }
}

impl Decoder for Bus {
    fn decode(&mut self, packet: &Packet, entries: &mut Vec<Entry>) {
        let turned = self
            .unread
            .as_ref()
            .is_some_and(|unread| unread.direction != packet.direction);
        // The gap after input may be reported when this host has long since spoken again.
        if turned && !packet.data.is_empty() {
            self.flush(entries);
        }
        for &byte in &packet.data {
            self.errors |= packet.flags;
            let unread = self.unread.get_or_insert_with(|| Entry {
                bytes: Vec::new(),
                ..Entry::new(packet, "")
            });
            unread.bytes.push(byte);
            unread.time = packet.time;
            let full = unread.bytes.len() >= MAX_UNREAD;
            match self.describer.push(byte) {
                Some(described) => self.say(described, entries),
                None if full => self.flush(entries),
                None => {}
            }
        }
        if packet.direction == Direction::Out || !packet.flags.has(Flags::MORE) {
            self.flush(entries);
        }
    }

    fn flush(&mut self, entries: &mut Vec<Entry>) {
        if let Some(described) = self.describer.silence() {
            self.say(described, entries);
        }
        self.unread = None;
    }
}
