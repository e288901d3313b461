// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Assembles blocks from a synchronous line.

use super::framer::{Framer, Role};
use super::hunt::Window;
use crate::engine::io::{count, Io};
use crate::engine::sender::Sender;
use crate::engine::{BlockTimer, Config, Flags, Framing, Instant, Options, Record, Storage, Wire};

/// The bits of a pad that come first. A modem may drop its carrier before the rest.
const PAD_START: u8 = 0x0F;
/// How many characters' time a pad is awaited, since not every sender has one (UP-7846, 2.2.7).
const PAD_WAIT: u32 = 3;

#[derive(Default)]
pub(super) struct Receiver {
    window: Window,
    /// `None` during the hunt.
    framer: Option<Framer>,
    errors: Flags,
    last_character: Instant,
    gap_ends: Option<Instant>,
    sync_due: Option<Instant>,
    block_ends: Option<Instant>,
    /// A control sequence is whole, and waits until then for its pad.
    pad_due: Option<Instant>,
}

fn is_unchecked(config: &Config) -> bool {
    config.wire == Wire::Bare || config.options.has(Options::NO_CHECK)
}

/// The framer of a line that needs no hunt.
fn without_hunt(config: &Config) -> Option<Framer> {
    let bare = config.wire == Wire::Bare;
    let aligned = config.wire != Wire::Bits;
    let ebcdic = config.framing == Framing::Bisync && config.options.has(Options::EBCDIC);
    (bare || aligned && config.options.has(Options::NO_HUNT))
        .then(|| Framer::new(ebcdic, is_unchecked(config)))
}

/// When the next SYN must have come. A bare wire has none to wait for.
fn sync_due(io: &Io<impl Storage>) -> Option<Instant> {
    let due = io.now.timer(io.config.sync_limit);
    due.filter(|_| io.config.wire != Wire::Bare)
}

/// A bisync control sequence has no check, but the pad shows that nothing more belonged to it.
fn checks_pad(config: &Config) -> bool {
    config.framing == Framing::Bisync && config.wire != Wire::Bare && config.pads > 0
}

/// A line that needs no hunt has no phase to lose.
fn keeps_phase(config: &Config) -> bool {
    config.framing == Framing::Bisync
        && config.options.has(Options::KEEP_PHASE)
        && without_hunt(config).is_none()
}

impl Receiver {
    pub(super) fn receive(
        &mut self,
        io: &mut Io<impl Storage>,
        sender: &mut Sender,
        byte: u8,
        bits: u8,
        errors: Flags,
    ) {
        let width = if io.config.wire == Wire::Bits { 1 } else { 8 };
        for offset in (0..bits).step_by(width.into()) {
            self.window.shift(byte >> offset, width);
            self.framer = self.framer.or_else(|| without_hunt(&io.config));
            match (self.framer, self.window.character()) {
                (Some(_), Some(next)) if self.pad_due.is_some() => {
                    self.pad(io, next);
                    if let Some(framer) = self.framer {
                        self.character(io, sender, framer, next, errors);
                    }
                }
                (Some(framer), Some(character)) => {
                    self.character(io, sender, framer, character, errors)
                }
                (Some(_), None) => {}
                (None, _) => _ = self.synchronize(io, sender),
            }
        }
    }

    /// If SYN SYN has just gone by, begins a transmission, and says so.
    fn synchronize(&mut self, io: &mut Io<impl Storage>, sender: &mut Sender) -> bool {
        let Some(ebcdic) = self.window.synchronize(io.config.framing) else {
            return false;
        };
        if self.in_block() {
            self.finish(io, Flags::FRAMING, 0);
        }
        self.errors = Flags::NONE;
        self.framer = Some(Framer::new(ebcdic, is_unchecked(&io.config)));
        sender.heard_syn(io);
        true
    }

    fn character(
        &mut self,
        io: &mut Io<impl Storage>,
        sender: &mut Sender,
        mut framer: Framer,
        character: u8,
        errors: Flags,
    ) {
        // What follows a block may be noise, which must not swallow the next transmission.
        if framer.runs_on && framer.in_control_mode() && self.synchronize(io, sender) {
            return;
        }
        let (was_in_block, was_control) = (framer.in_block(), framer.in_control_mode());
        let role = framer.step(&io.config, character);
        match role {
            Role::Stray => {
                // After a pad, bits may come in any alignment. Whole characters cannot.
                let in_phase = framer.runs_on && io.config.wire != Wire::Bits;
                self.framer = in_phase.then_some(framer);
                self.errors = Flags::NONE;
                return;
            }
            Role::Fill if !was_in_block => {
                sender.heard_syn(io);
                self.errors = Flags::NONE;
                return;
            }
            Role::Idle => return self.finish(io, Flags::FRAMING, 0),
            Role::Restart => self.finish(io, Flags::FRAMING, 0),
            _ => {}
        }
        if !was_in_block || role == Role::Restart {
            sender.stop_timer();
            self.sync_due = sync_due(io);
            self.block_ends = io.now.timer(io.config.block_limit);
        }
        sender.heard(io);
        self.framer = Some(framer);
        self.errors |= errors;
        self.last_character = io.now;
        self.gap_ends = io.now.timer(io.config.gap);
        match role {
            Role::Fill | Role::EscapedFill => {
                self.sync_due = sync_due(io);
                if role == Role::EscapedFill {
                    io.input.pop();
                }
            }
            _ if io.input.is_full() => return self.finish(io, Flags::TOO_LONG, 0),
            _ => io.input.push(character),
        }
        if framer.in_block() {
            return;
        }
        if was_control && checks_pad(&io.config) {
            self.pad_due = Some(io.now + io.stage.character_time.saturating_mul(PAD_WAIT));
        } else if role == Role::Abort {
            // Check bytes may follow or not, so where the next block begins is unknown.
            self.finish(io, Flags::NONE, 0);
        } else {
            self.conclude(io, Flags::NONE);
        }
    }

    /// Hands over a block that has had its proper end.
    fn conclude(&mut self, io: &mut Io<impl Storage>, errors: Flags) {
        let window = self.window;
        let framer = self.framer.filter(|_| keeps_phase(&io.config));
        self.finish(io, errors, 0);
        if let Some(mut framer) = framer {
            framer.runs_on = true;
            self.framer = Some(framer);
            self.window = window;
        }
    }

    fn pad(&mut self, io: &mut Io<impl Storage>, pad: u8) {
        // What is no pad may be the first SYN of the next block.
        let window = self.window;
        let errors = Flags::NONE.with(Flags::FRAMING, pad & PAD_START != PAD_START);
        self.conclude(io, errors);
        self.window = window;
    }

    pub(super) fn in_block(&self) -> bool {
        self.pad_due.is_some() || self.framer.is_some_and(|framer| framer.in_block())
    }

    pub(super) fn spoil(&mut self, io: &mut Io<impl Storage>, errors: Flags, cut: bool) -> bool {
        if self.pad_due.is_some() {
            self.finish(io, Flags::NONE, 0);
        }
        let in_block = self.in_block();
        match (cut, in_block) {
            (true, true) => self.finish(io, errors, 0),
            (true, false) => self.restart(io),
            // The character being assembled may be a block's first.
            (false, _) if self.framer.is_some() => self.errors |= errors,
            (false, _) => {}
        }
        in_block
    }

    /// Hands the block over, and hunts again.
    fn finish(&mut self, io: &mut Io<impl Storage>, errors: Flags, arg: u32) {
        let flags = (self.errors | errors)
            .with(
                Flags::EBCDIC,
                self.framer.is_some_and(|framer| framer.ebcdic),
            )
            .with(
                Flags::RUN_ON,
                self.framer.is_some_and(|framer| framer.runs_on),
            )
            .with(Flags::UNCHECKED, is_unchecked(&io.config));
        io.emit_input(
            Record::data(&[])
                .with_flags(flags)
                .with_arg(arg)
                .at(self.last_character),
        );
        self.restart(io);
    }

    pub(super) fn restart(&mut self, io: &mut Io<impl Storage>) {
        io.input.clear();
        *self = Self::default();
    }

    pub(super) fn advance(&mut self, io: &mut Io<impl Storage>) {
        if let Some(due) = self.pad_due {
            if io.heard_until() >= due {
                self.conclude(io, Flags::NONE);
            }
            return;
        }
        let timers = [
            (self.gap_ends, BlockTimer::Gap),
            (self.sync_due, BlockTimer::Sync),
            (self.block_ends, BlockTimer::Block),
        ];
        if let Some((_, timer)) = timers
            .into_iter()
            .find(|&(deadline, _)| io.heard_until().reached(deadline))
        {
            count(&mut io.counters.timeouts, 1);
            self.finish(io, Flags::TIMEOUT, timer as u32);
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let limits = Instant::earliest(self.sync_due, self.block_ends);
        self.pad_due.or(Instant::earliest(self.gap_ends, limits))
    }
}
