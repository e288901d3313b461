//! What has been written to the line, until it has left.

use std::time::Duration;

use oldwire_station::engine::{self, Flags, Record, RecordType};
use oldwire_station::{Context, Instant};

use crate::wire::Port;

/// How long after a record should have left the news of that is taken to be lost.
const LOST_AFTER: Duration = Duration::from_secs(60);
/// A peer that does not wait for answers could make them pile up. Beyond this many, a transmission
/// is dropped, which the procedures take as they would its loss on the line.
const MAX_UNSENT: u32 = 16;
/// An engine lets input put off sending for at least this long.
const SURE_DEFERRAL: Duration = Duration::from_millis(500);
/// The bytes of a record with one of these cannot be trusted.
const SPOILT: [Flags; 4] = [
    Flags::PARITY,
    Flags::FRAMING,
    Flags::BREAK,
    Flags::COLLISION,
];

/// The state machine of either end.
pub(super) trait Machine {
    fn port(&mut self) -> &mut Port;
    fn input(&mut self, now: Instant, bytes: &[u8]);
    fn fault(&mut self, now: Instant, flags: Flags);
    fn timeout(&mut self, now: Instant);
}

/// Stands between a state machine and an engine, which sends records one at a time, each once the
/// line has been quiet for timer E.
#[derive(Debug, Default)]
pub(super) struct Outbox {
    /// The tag of the last record written.
    written: u32,
    /// The tag of the last that has left.
    left: u32,
    /// How many records the newest transmission has.
    newest: u32,
    /// When to stop waiting for it, if it has not left.
    lost_at: Option<Instant>,
    /// When timer E ends, after the last input.
    quiet_at: Instant,
    /// While this is set, the newest transmission has been kept waiting, until then at most.
    deferred: Option<Instant>,
}

impl Outbox {
    /// Writes what `port` has to send.
    pub(super) fn flush(&mut self, cx: &mut Context, port: &mut Port) {
        let character_time = port.settings.character_time;
        let Some(bytes) = port.take_output().filter(|_| self.unsent() < MAX_UNSENT) else {
            return;
        };
        self.newest = 0;
        for data in bytes.chunks(engine::MAX_DATA) {
            self.written = self.written.wrapping_add(1);
            self.newest += 1;
            cx.transmit(
                Record::data(data)
                    .with_flags(Flags::NOTIFY)
                    .with_tag(self.written),
            );
        }
        self.deferred = Some(cx.now() + SURE_DEFERRAL);
        self.lost_at = Some(cx.now() + LOST_AFTER + character_time * bytes.len() as u32);
    }

    fn unsent(&self) -> u32 {
        self.written.wrapping_sub(self.left)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.lost_at.is_none()
    }

    /// While this is set it stands in for every other timer: no answer is late before its
    /// question has left, however long the process or the port was held up.
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.lost_at
    }

    pub(super) fn handle_record(
        &mut self,
        now: Instant,
        record: &Record<'_>,
        machine: &mut impl Machine,
    ) {
        match record.kind {
            RecordType::Sent => {
                machine.port().left_at(record.time);
                self.sent(record.tag);
            }
            RecordType::Data => {
                self.heard(record, machine.port());
                let spoilt = SPOILT.iter().any(|&flag| record.flags.has(flag));
                if spoilt || record.flags.has(Flags::OVERRUN) {
                    machine.fault(now, record.flags);
                }
                machine.input(now, if spoilt { &[] } else { record.data });
            }
            _ => {}
        }
    }

    /// Tells `port` whether this input certainly came before the newest transmission began.
    fn heard(&mut self, record: &Record<'_>, port: &mut Port) {
        if record.data.is_empty() {
            return;
        }
        let queued = self.unsent() > self.newest;
        if !queued {
            let quiet_at = self.quiet_at;
            self.deferred
                .take_if(|until| record.time >= quiet_at.min(*until));
        }
        port.unsent = queued || self.deferred.is_some();
        self.quiet_at = record.time + port.settings.timer_e;
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, machine: &mut impl Machine) {
        if now.reached(self.lost_at) {
            tracing::debug!("giving up waiting for the port to finish sending");
            self.abandon();
        }
        if self.is_empty() {
            machine.timeout(now);
        }
    }

    /// The record with `tag` has left, and so have all before it.
    fn sent(&mut self, tag: u32) {
        self.left = tag;
        if tag == self.written {
            self.lost_at = None;
            self.deferred = None;
        }
    }

    /// Nothing more will leave.
    pub(super) fn abandon(&mut self) {
        self.sent(self.written);
    }
}
