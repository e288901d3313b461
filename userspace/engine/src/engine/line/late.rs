// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! For a host whose input can be held up on its way from the port.
//!
//! A timer that input would stop must wait for that input, or a prompt answer becomes a timeout.
//! The timers of output must not wait with it: a driver that stays on garbles the answer.

use super::{Engine, State};
use crate::engine::{Instant, Storage};

impl<S: Storage> Engine<S> {
    /// The engine has been given all that the port received up to `until`. Once a host has called
    /// this, the timers that input would stop run only as far as the latest call says.
    pub fn input_complete(&mut self, until: Instant) {
        self.io.input_complete = until;
        self.advance(until);
    }

    /// Whether a timer is due, and waits only for [`input_complete`](Self::input_complete).
    /// Meanwhile [`deadline`](Self::deadline) leaves such timers out.
    pub fn awaits_input(&self) -> bool {
        self.input_deadline()
            .is_some_and(|due| self.io.input_complete < due && due <= self.io.now)
    }

    pub(super) fn input_deadline(&self) -> Option<Instant> {
        match &self.state {
            _ if self.io.port_stale => None,
            State::Pil(pil) => pil.deadline(),
            State::Async(line) => line.input_deadline(),
            State::Sync(line) => line.input_deadline(),
        }
    }
}
