//! X3.28, which comes as runs of bytes that need not end where its sequences do.

use std::sync::Arc;

use oldwire_capture::{Direction, Packet};
use oldwire_engine::Flags;
use oldwire_text::hex;
use oldwire_x328::{Described, Describer, Dialect, Tables, Traffic};

use super::entry::{Decoder, Entry, Part};

/// Bytes that make no sequence are shown once there are this many.
const MAX_UNREAD: usize = 8192;
const NO_TABLE: &str = "(this dialect is not built in; give the file that defines it with --table)";
const SEVERAL: &str =
    "(several dialects of the tables may be this one; add --protocol x328 --dialect NAME)";

/// The tables that name a bus's values, and perhaps define its dialect.
#[derive(Clone, Default)]
pub struct Names {
    /// `None` until they are needed, as most captures are of other protocols.
    pub tables: Option<Arc<Tables>>,
    /// The dialect that the user or the daemon has named.
    pub dialect: Option<Dialect>,
}

impl Names {
    /// The decoder for a capture's dialect. For those of users' tables, several may share a number.
    pub fn decoder(&self, number: u8) -> Box<dyn Decoder> {
        let tables = self.tables.clone().unwrap_or_default();
        let fits = |dialect: &Dialect| dialect.capture_number() == number;
        let fitting: Vec<_> = tables.dialects().filter(fits).collect();
        let dialect = match (self.dialect.filter(fits), &fitting[..]) {
            (Some(dialect), _) | (None, &[dialect]) => dialect,
            (None, []) => return Box::new(Unknown(Some(NO_TABLE))),
            (None, _) => return Box::new(Unknown(Some(SEVERAL))),
        };
        Box::new(Bus {
            describer: Describer::with_tables(dialect, tables),
            unread: None,
            errors: Flags::NONE,
        })
    }
}

/// Shows bare bytes, after saying once why.
struct Unknown(Option<&'static str>);

impl Decoder for Unknown {
    fn decode(&mut self, packet: &Packet, entries: &mut Vec<Entry>) {
        entries.extend(self.0.take().map(|advice| Entry {
            bytes: Vec::new(),
            ..Entry::new(packet, advice)
        }));
        if !packet.data.is_empty() {
            entries.push(Entry::new(packet, hex(&packet.data)));
        }
    }

    fn flush(&mut self, _: &mut Vec<Entry>) {}
}

struct Bus {
    describer: Describer,
    /// The bytes since the last phrase, with the time and direction of the latest.
    unread: Option<Entry>,
    errors: Flags,
}

impl Bus {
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
