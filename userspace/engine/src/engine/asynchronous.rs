// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! An asynchronous line: runs of characters, told apart by silence.

mod driver;
mod transmitter;

use self::driver::Driver;
pub use self::driver::Turn;
use self::transmitter::Transmitter;
use super::io::Io;
use super::queue::Queue;
use super::sender::Sender;
use super::{Flags, Instant, Options, Record, Storage};

#[derive(Default)]
pub(super) struct Async {
    sender: Sender,
    transmitter: Transmitter,
    last_byte: Instant,
    gap_ends: Option<Instant>,
}

impl Async {
    pub(super) fn accepts(record: &Record<'_>) -> bool {
        Sender::accepts(record, Flags::NOTIFY)
    }

    pub(super) fn driver(&self) -> Driver {
        self.transmitter.driver
    }

    pub(super) fn driver_mut(&mut self) -> &mut Driver {
        &mut self.transmitter.driver
    }

    pub(super) fn receive<S: Storage>(
        &mut self,
        io: &mut Io<S>,
        outbox: &Queue<S>,
        bytes: &[u8],
        errors: Flags,
    ) {
        let sent = outbox.front().map(|record| record.data).unwrap_or_default();
        let (collided, rest) = self.transmitter.remove_echo(io, sent, bytes, errors);
        self.take(io, collided, errors | Flags::COLLISION);
        self.take(io, rest, errors);
    }

    fn take(&mut self, io: &mut Io<impl Storage>, bytes: &[u8], errors: Flags) {
        if bytes.is_empty() {
            return;
        }
        self.sender.heard(io);
        self.sender.stop_timer();
        let faulty = errors != Flags::NONE;
        if faulty {
            self.hand_over(io, Flags::NONE);
        }
        self.go_on(io);
        let singly = errors.with(Flags::COLLISION, false) != Flags::NONE;
        for &byte in bytes {
            io.input.push(byte);
            if singly || io.input.is_full() {
                self.hand_over(io, errors);
            }
        }
        if faulty || io.config.options.has(Options::EAGER) || self.gap_ends.is_none() {
            self.hand_over(io, errors);
        }
    }

    /// Begins a run, or prolongs it.
    fn go_on(&mut self, io: &Io<impl Storage>) {
        self.last_byte = io.now;
        self.gap_ends = io.now.timer(io.config.gap);
    }

    /// Marks the place in the input where bytes are missing, with an empty record.
    pub(super) fn mark(&mut self, io: &mut Io<impl Storage>, cause: Flags) {
        self.hand_over(io, Flags::NONE);
        self.go_on(io);
        io.emit(Record::data(&[]).with_flags(cause | Flags::MORE).at(io.now));
    }

    /// Queues what has come so far of a run that has not ended.
    fn hand_over(&self, io: &mut Io<impl Storage>, errors: Flags) {
        if !io.input.bytes().is_empty() {
            io.emit_input(
                Record::data(&[])
                    .with_flags(errors | Flags::MORE)
                    .at(self.last_byte),
            );
        }
    }

    pub(super) fn advance<S: Storage>(&mut self, io: &mut Io<S>, outbox: &mut Queue<S>) {
        if io.heard_until().reached(self.gap_ends) {
            self.gap_ends = None;
            io.emit_input(Record::data(&[]).at(self.last_byte));
        }
        if self.transmitter.advance(io) {
            self.mark(io, Flags::COLLISION);
        }
        self.sender.advance(io, outbox, &mut self.transmitter);
    }

    pub(super) fn output_deadline(&self) -> Option<Instant> {
        Instant::earliest(self.sender.output_deadline(), self.driver().deadline())
    }

    pub(super) fn input_deadline(&self) -> Option<Instant> {
        let answer = Instant::earliest(self.sender.input_deadline(), self.transmitter.echo_due);
        Instant::earliest(self.gap_ends, answer)
    }

    pub(super) fn flush(&mut self, io: &mut Io<impl Storage>) {
        self.sender.flush(io);
        self.transmitter.flush(io);
    }
}
