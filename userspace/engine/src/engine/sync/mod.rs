// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A synchronous line: blocks, told apart by their control characters.

mod framer;
mod hunt;
mod receiver;
mod transmitter;

use self::receiver::Receiver;
use self::transmitter::Transmitter;
use super::io::Io;
use super::queue::Queue;
use super::sender::Sender;
use super::{Flags, Framing, Instant, Record, Storage};

#[derive(Default)]
pub(super) struct Sync {
    sender: Sender,
    transmitter: Transmitter,
    receiver: Receiver,
}

impl Sync {
    pub(super) fn accepts(record: &Record<'_>) -> bool {
        let flags = Flags::NOTIFY | Flags::MORE | Flags::EBCDIC | Flags::AWAIT_SYN;
        Sender::accepts(record, flags)
    }

    pub(super) fn receive(&mut self, io: &mut Io<impl Storage>, bytes: &[u8], errors: Flags) {
        for &byte in bytes {
            self.receiver.receive(io, &mut self.sender, byte, 8, errors);
        }
    }

    pub(super) fn receive_bits(&mut self, io: &mut Io<impl Storage>, bits: u8, count: u8) {
        self.receiver
            .receive(io, &mut self.sender, bits, count, Flags::NONE);
    }

    /// Flags the block being received, and says whether there is one. With `cut`, ends it.
    pub(super) fn spoil(&mut self, io: &mut Io<impl Storage>, errors: Flags, cut: bool) -> bool {
        self.receiver.spoil(io, errors, cut)
    }

    pub(super) fn fill(&mut self, io: &mut Io<impl Storage>) {
        self.transmitter.fill(io);
    }

    pub(super) fn is_mid_block(&self) -> bool {
        self.transmitter.is_mid_block()
    }

    pub(super) fn advance<S: Storage>(&mut self, io: &mut Io<S>, outbox: &mut Queue<S>) {
        self.receiver.advance(io);
        if self.sender.advance(io, outbox, &mut self.transmitter) {
            self.receiver.restart(io);
        }
        // A bisync station starts its timer after it has sent, when the answer may have begun.
        if io.config.framing == Framing::Bisync && self.receiver.in_block() {
            self.sender.stop_timer();
        }
        if outbox.is_empty() {
            self.transmitter.keep_alive(io);
        }
    }

    pub(super) fn output_deadline(&self, io: &Io<impl Storage>) -> Option<Instant> {
        Instant::earliest(self.sender.output_deadline(), self.transmitter.deadline(io))
    }

    pub(super) fn input_deadline(&self) -> Option<Instant> {
        Instant::earliest(self.sender.input_deadline(), self.receiver.deadline())
    }

    pub(super) fn flush(&mut self, io: &mut Io<impl Storage>) {
        self.sender.flush(io);
        self.transmitter = Transmitter::default();
    }
}
