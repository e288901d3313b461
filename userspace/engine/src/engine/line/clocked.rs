// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! What a port that has a clock and a carrier of its own tells the engine.

use super::{Engine, State};
use crate::engine::io::count;
use crate::engine::{Flags, Instant, Storage, Wire};

impl<S: Storage> Engine<S> {
    /// From now on nothing is reckoned from the bit rate: output is on its way until
    /// [`port_idle`](Self::port_idle), and fill is sent at [`port_low`](Self::port_low).
    pub fn use_port_clock(&mut self) {
        self.io.stage.clocked = true;
    }

    /// Stages no more than `limit` bytes ahead, until the settings next change.
    pub(crate) fn limit_output(&mut self, limit: usize) {
        self.io.stage.limit_to(limit);
    }

    /// The port is about to run dry. Stages fill, if a block is open and may have it here.
    pub fn port_low(&mut self) {
        if let State::Sync(line) = &mut self.state {
            line.fill(&mut self.io);
        }
    }

    /// Whether more of the present transmission is to come after [`output`](Self::output).
    pub fn is_mid_block(&self) -> bool {
        matches!(&self.state, State::Sync(line) if line.is_mid_block())
    }

    /// Takes the lowest `width` bits of `bits`, lowest first. Only for [`Wire::Bits`].
    pub fn receive_bits(&mut self, now: Instant, bits: u8, width: u8) {
        let (State::Sync(line), Wire::Bits) = (&mut self.state, self.io.config.wire) else {
            return;
        };
        self.io.now = self.io.now.max(now);
        let bits_in = self.io.odd_bits + width.min(8);
        count(&mut self.io.counters.rx_bytes, usize::from(bits_in / 8));
        self.io.odd_bits = bits_in % 8;
        line.receive_bits(&mut self.io, bits, width.min(8));
    }

    /// `edges` of the receive clock were late or missed; with none, the clock has paused, which
    /// is a fault only inside a block. Flags the block being received.
    pub fn receive_clock_fault(&mut self, edges: u32) {
        let in_block = self.spoil_input(Flags::CLOCK, false);
        count(
            &mut self.io.counters.clock_faults,
            edges.max(in_block.into()) as usize,
        );
    }

    /// The port had no room for some bits. Flags the block being received.
    pub fn receive_overrun(&mut self) {
        self.spoil_input(Flags::OVERRUN, false);
        count(&mut self.io.counters.overruns, 1);
    }

    /// The far end's carrier has gone. Ends the block being received, flagged, and hunts again.
    pub fn receive_carrier_lost(&mut self) {
        let in_block = self.spoil_input(Flags::CARRIER, true);
        count(&mut self.io.counters.carrier_losses, in_block.into());
    }

    /// `edges` of the transmit clock were late or missed. Flags the record being sent.
    pub fn send_clock_fault(&mut self, edges: u32) {
        self.io.stage.errors |= Flags::CLOCK;
        count(&mut self.io.counters.clock_faults, edges as usize);
    }

    /// The modem is not clear to send. Flags the record being sent.
    pub fn send_carrier_lost(&mut self) {
        let known = self.io.stage.errors.has(Flags::CARRIER);
        self.io.stage.errors |= Flags::CARRIER;
        count(&mut self.io.counters.carrier_losses, (!known).into());
    }

    fn spoil_input(&mut self, errors: Flags, cut: bool) -> bool {
        match &mut self.state {
            State::Sync(line) => line.spoil(&mut self.io, errors, cut),
            _ => false,
        }
    }
}
