// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Sends a record's bytes as they are, and on a two-wire line sees them come back.
//!
//! A record stays at the front of its queue until the driver is off and the echo is complete, so
//! the echo is compared with the record itself.

use super::driver::Driver;
use crate::engine::io::{count, Io};
use crate::engine::sender::Encoder;
use crate::engine::{Flags, Instant, Record, Storage};

#[derive(Default)]
pub(super) struct Transmitter {
    pub(super) driver: Driver,
    /// How much of the present record has been staged, and how much has come back.
    staged: usize,
    returned: usize,
    /// When the rest of the echo is given up.
    pub(super) echo_due: Option<Instant>,
}

impl Transmitter {
    /// How many bytes the port has taken and not yet returned.
    fn awaited(&self, io: &Io<impl Storage>) -> usize {
        let taken = self.staged.saturating_sub(io.stage.bytes().len());
        match io.config.echo.is_zero() {
            true => 0,
            false => taken.saturating_sub(self.returned),
        }
    }

    /// Takes the echo of `sent` from the start of `input`. Returns what came back of it from the
    /// first difference on, and what follows it.
    pub(super) fn remove_echo<'a>(
        &mut self,
        io: &mut Io<impl Storage>,
        sent: &[u8],
        input: &'a [u8],
        errors: Flags,
    ) -> (&'a [u8], &'a [u8]) {
        let (echo, rest) = input.split_at(self.awaited(io).min(input.len()));
        let expected = sent.get(self.returned..).unwrap_or_default();
        self.returned += echo.len();
        let mask = u8::MAX >> 8_u8.saturating_sub(io.config.data_bits).min(7);
        let sound = errors == Flags::NONE && !io.stage.errors.has(Flags::COLLISION);
        let pairs = echo.iter().zip(expected);
        let alike = pairs.take_while(|&(heard, sent)| sound && (heard ^ sent) & mask == 0);
        let differing = &echo[alike.count()..];
        if !differing.is_empty() {
            collide(io);
        }
        (differing, rest)
    }

    /// Returns true if it has just given up on an echo, of which nothing was amiss till now.
    pub(super) fn advance(&mut self, io: &mut Io<impl Storage>) -> bool {
        self.driver.advance(io.now);
        let expired = self
            .echo_due
            .take_if(|due| *due <= io.heard_until())
            .is_some();
        if !expired || self.awaited(io) == 0 {
            return false;
        }
        self.returned = self.staged;
        collide(io)
    }

    pub(super) fn flush(&mut self, io: &Io<impl Storage>) {
        self.driver.give_up(io.now, &io.config);
        self.forget_record();
    }

    fn forget_record(&mut self) {
        (self.staged, self.returned, self.echo_due) = (0, 0, None);
    }
}

/// Marks the record being sent. Returns false if it was marked already.
fn collide(io: &mut Io<impl Storage>) -> bool {
    let first = !io.stage.errors.has(Flags::COLLISION);
    io.stage.errors |= Flags::COLLISION;
    count(&mut io.counters.collisions, first.into());
    first
}

impl Encoder for Transmitter {
    fn stage(&mut self, io: &mut Io<impl Storage>, record: &Record<'_>) -> bool {
        let rest = record.data.get(self.staged..).unwrap_or_default();
        if rest.is_empty() {
            return true;
        }
        if io.uses_rts && !self.driver.take() {
            return false;
        }
        if !io.uses_rts && self.staged == 0 {
            // A UART that switches by itself waits so long before it sends.
            io.stage.idle_at = io.stage.idle_at.max(io.now + io.config.rts_before);
        }
        let len = rest.len().min(io.stage.room());
        io.stage.push(&rest[..len]);
        self.staged += len;
        len == rest.len()
    }

    fn conclude(&mut self, io: &mut Io<impl Storage>) -> bool {
        self.driver.give_up(io.stage.idle_at, &io.config);
        self.driver.advance(io.now);
        if self.driver != Driver::Off {
            return false;
        }
        if self.awaited(io) > 0 {
            self.echo_due.get_or_insert(io.now + io.config.echo);
            return false;
        }
        self.forget_record();
        true
    }
}
