// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Finds a PIL-Box's rate and sets its mode.

use core::time::Duration;

use super::codec::box_bytes;
use crate::engine::io::Io;
use crate::engine::{Instant, PilLink, PilMode, Storage};

/// Detaches the host, so that the box repeats the loop's frames by itself.
pub(super) const TDIS: u16 = 0x494;
const COFI: u16 = 0x495;
const CON: u16 = 0x496;
const COFF: u16 = 0x497;
/// The ACM-Box's only mode, in which it passes every frame as it is.
const PASSTHRU: u16 = 0x49C;

/// The rates that the box's jumper offers.
const RATES: [u32; 3] = [230_400, 115_200, 9600];
const REPLY_TIME: Duration = Duration::from_secs(1);

pub(super) enum Progress {
    Waiting,
    /// The box has taken this mode command.
    Found(u16),
    Failed,
}

pub(super) struct Probe {
    /// Rates still to try, in order; 0 for none.
    untried: [u32; 2],
    command: u16,
    /// `None` until the command has been staged.
    pub(super) deadline: Option<Instant>,
}

impl Probe {
    /// Where no rate is configured, the one that the port had is tried first.
    pub(super) fn start(io: &mut Io<impl Storage>, last_rate: u32) -> Self {
        let mut untried = [0; 2];
        if io.config.bit_rate == 0 {
            let mut rates = RATES;
            rates.swap(
                0,
                RATES
                    .iter()
                    .position(|&rate| rate == last_rate)
                    .unwrap_or(0),
            );
            io.set_rate(rates[0]);
            untried = [rates[1], rates[2]];
        }
        Self {
            untried,
            command: TDIS,
            deadline: None,
        }
    }

    /// The reply to a command is its low byte, in either form.
    pub(super) fn receive(&mut self, io: &Io<impl Storage>, byte: u8) -> Progress {
        let low = box_bytes(self.command)[1];
        if self.deadline.is_none() || (byte != low && byte != low ^ 0xC0) {
            return Progress::Waiting;
        }
        if self.command != TDIS {
            return Progress::Found(self.command);
        }
        self.deadline = None;
        self.command = match io.config.pil_mode {
            _ if io.config.pil_link == PilLink::Acm => PASSTHRU,
            PilMode::Con => CON,
            PilMode::Coff => COFF,
            PilMode::Cofi => COFI,
        };
        Progress::Waiting
    }

    pub(super) fn advance(&mut self, io: &mut Io<impl Storage>) -> Progress {
        if io.heard_until().reached(self.deadline) {
            self.deadline = None;
            match (self.command, self.untried) {
                (COFI, _) => self.command = COFF,
                (_, [0, _]) => return Progress::Failed,
                (_, [rate, last]) => {
                    (self.command, self.untried) = (TDIS, [last, 0]);
                    io.set_rate(rate);
                    return Progress::Waiting;
                }
            }
        }
        if self.deadline.is_none() {
            io.stage.push(&box_bytes(self.command));
            self.deadline = Some(io.now + REPLY_TIME);
        }
        Progress::Waiting
    }
}
