// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! What the three kinds of engine share: settings, input queue, output stage and counters.

use super::queue::{Assembly, Queue};
use super::stage::Stage;
use super::{Config, Flags, Instant, Record, Storage};
use crate::uapi::oldwire_counters;

/// Totals since the line was made. They wrap.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// Bytes from the port.
    pub rx_bytes: u64,
    /// Bytes to the port.
    pub tx_bytes: u64,
    /// Records queued for the reader.
    pub rx_records: u64,
    /// Records taken from the writer.
    pub tx_records: u64,
    /// Bytes with a parity or framing error, a break or an overrun.
    pub rx_errors: u64,
    /// Records lost because the reader fell behind, and frames lost because the port did.
    pub overruns: u64,
    /// Timers that ran out.
    pub timeouts: u64,
    /// Clock edges that were served late, or missed.
    pub clock_faults: u64,
    /// Blocks, in either direction, spoilt by a loss of carrier.
    pub carrier_losses: u64,
    /// Records whose echo differed, or did not come.
    pub collisions: u64,
}

impl Counters {
    /// The uapi's form.
    pub fn raw(&self) -> oldwire_counters {
        oldwire_counters {
            rx_bytes: self.rx_bytes,
            tx_bytes: self.tx_bytes,
            rx_records: self.rx_records,
            tx_records: self.tx_records,
            rx_errors: self.rx_errors,
            overruns: self.overruns,
            timeouts: self.timeouts,
            clock_faults: self.clock_faults,
            carrier_losses: self.carrier_losses,
            collisions: self.collisions,
            ..Default::default()
        }
    }

    /// Converts the uapi's form.
    pub fn from_raw(raw: &oldwire_counters) -> Self {
        Self {
            rx_bytes: raw.rx_bytes,
            tx_bytes: raw.tx_bytes,
            rx_records: raw.rx_records,
            tx_records: raw.tx_records,
            rx_errors: raw.rx_errors,
            overruns: raw.overruns,
            timeouts: raw.timeouts,
            clock_faults: raw.clock_faults,
            carrier_losses: raw.carrier_losses,
            collisions: raw.collisions,
        }
    }
}

pub(super) fn count(counter: &mut u64, more: usize) {
    *counter = counter.wrapping_add(more as u64);
}

pub(super) struct Io<S> {
    pub(super) now: Instant,
    /// The host has handed over all that the port received up to then.
    pub(super) input_complete: Instant,
    /// The settings, with the rate being tried or found in place of a request to probe.
    pub(super) config: Config,
    /// The host has yet to give the port the rate and character format of `config`.
    pub(super) port_stale: bool,
    /// The host switches the line's direction when it is asked to.
    pub(super) uses_rts: bool,
    pub(super) inbox: Queue<S>,
    /// A record was dropped, and the reader has not been told.
    pub(super) lost: bool,
    pub(super) input: Assembly<S>,
    pub(super) stage: Stage,
    pub(super) counters: Counters,
    /// Bits received that `rx_bytes` does not count yet.
    pub(super) odd_bits: u8,
}

impl<S: Storage> Io<S> {
    /// The time for a timer that input would stop. Input that is still on its way may have come in time.
    pub(super) fn heard_until(&self) -> Instant {
        self.now.min(self.input_complete)
    }

    /// Queues `header` for the reader, with the assembled input as its data.
    pub(super) fn emit_input(&mut self, header: Record<'_>) {
        let record = header.with_data(self.input.bytes());
        Self::queue(&mut self.inbox, &mut self.lost, &mut self.counters, record);
        self.input.clear();
    }

    /// Queues a record for the reader.
    pub(super) fn emit(&mut self, record: Record<'_>) {
        Self::queue(&mut self.inbox, &mut self.lost, &mut self.counters, record);
    }

    fn queue(inbox: &mut Queue<S>, lost: &mut bool, counters: &mut Counters, record: Record<'_>) {
        let record = record.with_flags(Flags::NONE.with(Flags::OVERRUN, *lost));
        *lost = !inbox.push(&record);
        if *lost {
            count(&mut counters.overruns, 1);
        } else {
            count(&mut counters.rx_records, 1);
        }
    }

    /// Has the host change the port's rate before anything more is sent.
    pub(super) fn set_rate(&mut self, bit_rate: u32) {
        self.config.bit_rate = bit_rate;
        let clocked = self.stage.clocked;
        self.stage = Stage::new(self.config.character_time());
        self.stage.clocked = clocked;
        self.port_stale = true;
    }
}
