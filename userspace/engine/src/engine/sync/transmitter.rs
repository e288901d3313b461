// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Sends blocks on a synchronous line: leading SYNs, fill and pad, or none of them on a bare wire.

use core::time::Duration;

use super::framer::{Framer, Role, PAD, WITHOUT_PARITY};
use crate::engine::io::Io;
use crate::engine::sender::Encoder;
use crate::engine::{Flags, Framing, Instant, Record, Storage, Wire};

/// A pair of fill characters and the character after them.
const LARGEST_STEP: usize = 3;
/// How many characters before the port would run dry an open block gets more fill.
const FILL_LEAD: u32 = 2;
/// Fill that is reckoned from the bit rate comes in whole pairs, as many as take less than this...
const FILL_SPAN: Duration = Duration::from_millis(4);
/// ...and never more often than this. So no rate, and no slow port, can keep a host busy with it.
const FILL_INTERVAL: Duration = Duration::from_millis(2);

#[derive(Default)]
pub(super) struct Transmitter {
    /// `None` between transmissions.
    framer: Option<Framer>,
    syns_left: u8,
    pads_left: u8,
    /// Bytes of the present record that are staged.
    staged: usize,
    since_fill: Duration,
    /// The earliest time for more fill while the writer is late.
    next_fill: Instant,
    aborted: bool,
    /// A record with `MORE` has been staged, and its successor has not begun.
    open: bool,
}

impl Encoder for Transmitter {
    fn stage(&mut self, io: &mut Io<impl Storage>, record: &Record<'_>) -> bool {
        let mut framer = self.framer.unwrap_or_else(|| self.begin(io, record));
        self.open = false;
        while self.syns_left > 0 && io.stage.push(&[framer.syn()]) {
            self.syns_left -= 1;
        }
        while let Some([byte, rest @ ..]) = record.data.get(self.staged..) {
            if io.stage.room() < LARGEST_STEP {
                break;
            }
            if io.config.wire == Wire::Bare {
                self.stage_bare(io, &mut framer, *byte);
            } else {
                self.stage_full(io, &mut framer, *byte);
            }
            self.staged += 1 + Self::stage_text(io, &mut framer, rest);
        }
        self.framer = Some(framer);
        if self.syns_left > 0 || self.staged < record.data.len() {
            return false;
        }
        if record.flags.has(Flags::MORE) {
            self.staged = 0;
            self.open = true;
            return true;
        }
        while self.pads_left > 0 {
            if !io.stage.push(&[PAD]) {
                return false;
            }
            self.pads_left -= 1;
        }
        *self = Self::default();
        true
    }

    fn is_open(&self) -> bool {
        self.open
    }
}

impl Transmitter {
    fn begin(&mut self, io: &Io<impl Storage>, record: &Record<'_>) -> Framer {
        if io.config.wire != Wire::Bare {
            self.syns_left = io.config.syns;
            self.pads_left = io.config.pads;
        }
        Framer::new(
            io.config.framing == Framing::Bisync && record.flags.has(Flags::EBCDIC),
            false,
        )
    }

    /// Stages a run of text in one piece, where none of it needs changing or timed fill. Gives its length.
    fn stage_text(io: &mut Io<impl Storage>, framer: &mut Framer, bytes: &[u8]) -> usize {
        let verbatim = match io.config.wire {
            Wire::Bare => framer.ebcdic,
            _ => io.stage.character_time.is_zero(),
        };
        let most = if verbatim { io.stage.room() } else { 0 };
        let text = framer.skip_text(&bytes[..most.min(bytes.len())]);
        io.stage.push(text);
        text.len()
    }

    fn stage_full(&mut self, io: &mut Io<impl Storage>, framer: &mut Framer, byte: u8) {
        let due =
            !io.config.fill.is_zero() && self.since_fill >= io.config.fill && framer.in_block();
        if let Some(fill) = framer.fill(&io.config).filter(|_| due) {
            io.stage.push(&fill);
            self.since_fill = Duration::ZERO;
        }
        framer.step(&io.config, byte);
        io.stage.push(&[byte]);
        self.since_fill = self.since_fill.saturating_add(io.stage.character_time);
    }

    fn stage_bare(&mut self, io: &mut Io<impl Storage>, framer: &mut Framer, byte: u8) {
        // Whatever follows an aborting ENQ is its check bytes.
        if self.aborted {
            return;
        }
        let role = framer.step(&io.config, byte);
        self.aborted = role == Role::Abort;
        let byte = match role {
            Role::Stray | Role::Fill | Role::Check | Role::Idle => return,
            Role::Binary => byte,
            _ if framer.ebcdic => byte,
            _ => byte & WITHOUT_PARITY,
        };
        io.stage.push(&[byte]);
    }

    pub(super) fn is_mid_block(&self) -> bool {
        self.framer.is_some()
    }

    /// The fill that an open block needs while its writer is late. An unclocked line needs none.
    fn wanted_fill(&self, io: &Io<impl Storage>) -> Option<[u8; 2]> {
        let clocked = io.stage.clocked || !io.stage.character_time.is_zero();
        let wanted = self.open && clocked && io.config.wire != Wire::Bare && io.stage.is_empty();
        self.framer.filter(|_| wanted)?.fill(&io.config)
    }

    pub(super) fn fill(&mut self, io: &mut Io<impl Storage>) {
        if let Some(fill) = self.wanted_fill(io) {
            io.stage.push(&fill);
            self.since_fill = Duration::ZERO;
        }
    }

    pub(super) fn keep_alive(&mut self, io: &mut Io<impl Storage>) {
        let due = io.now.reached(self.deadline(io));
        let Some(pair) = self.wanted_fill(io).filter(|_| due) else {
            return;
        };
        let pair_time = io.stage.character_time.saturating_mul(2);
        let mut span = pair_time;
        while io.stage.push(&pair) && span + pair_time < FILL_SPAN {
            span += pair_time;
        }
        self.since_fill = Duration::ZERO;
        self.next_fill = io.now + FILL_INTERVAL;
    }

    /// A port with a clock of its own asks for its fill, and needs no deadline.
    pub(super) fn deadline(&self, io: &Io<impl Storage>) -> Option<Instant> {
        let lead = io.stage.character_time.saturating_mul(FILL_LEAD);
        let due = (io.stage.idle_at - Instant::ZERO).saturating_sub(lead);
        let fill = self.wanted_fill(io).filter(|_| !io.stage.clocked);
        fill.map(|_| self.next_fill.max(Instant::ZERO + due))
    }
}
