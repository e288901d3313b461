//! Parity in software: seven data bits and a parity bit are what a port at 8N1 takes for eight.

use std::collections::VecDeque;

use mio::event::Event;
use oldwire_engine::{Config, Flags, Instant, Parity, Signals};

use super::{Port, Progress};
use crate::Error;
use crate::watch::Role;

const PARITY_BIT: u8 = 0x80;
const CHUNK_LEN: usize = 256;

pub(crate) struct SoftParity {
    port: Box<dyn Port>,
    is_odd: bool,
    /// What has been read and not yet handed on, and the port's own flags for it.
    pending: VecDeque<u8>,
    flags: Flags,
}

impl SoftParity {
    pub(crate) fn new(port: Box<dyn Port>, parity: Parity) -> Self {
        Self {
            port,
            is_odd: parity == Parity::Odd,
            pending: VecDeque::new(),
            flags: Flags::NONE,
        }
    }

    fn is_sound(&self, byte: u8) -> bool {
        (byte.count_ones() % 2 == 1) == self.is_odd
    }

    fn with_parity(&self, byte: u8) -> u8 {
        let data = byte & !PARITY_BIT;
        if self.is_sound(data) {
            data
        } else {
            data | PARITY_BIT
        }
    }
}

impl Port for SoftParity {
    fn ready(&mut self, role: Role, event: &Event) {
        self.port.ready(role, event);
    }

    fn connect(&mut self, now: Instant) -> Result<Progress, Error> {
        self.port.connect(now)
    }

    fn disconnect(&mut self) -> bool {
        self.pending.clear();
        self.port.disconnect()
    }

    fn read(&mut self, now: Instant, buffer: &mut [u8]) -> Result<(usize, Flags), Error> {
        if self.pending.is_empty() {
            let (len, flags) = self.port.read(now, buffer)?;
            self.pending.extend(&buffer[..len]);
            self.flags = flags;
        }
        let Some(is_sound) = self.pending.front().map(|&byte| self.is_sound(byte)) else {
            return Ok((0, self.flags));
        };
        let alike = self.pending.iter().take(buffer.len());
        let len = alike
            .take_while(|&&byte| self.is_sound(byte) == is_sound)
            .count();
        for (slot, byte) in buffer.iter_mut().zip(self.pending.drain(..len)) {
            *slot = byte & !PARITY_BIT;
        }
        let fault = Flags::NONE.with(Flags::PARITY, !is_sound);
        Ok((len, self.flags | fault))
    }

    fn expect_more(&mut self) {
        self.port.expect_more();
    }

    fn write(&mut self, now: Instant, bytes: &[u8]) -> Result<usize, Error> {
        let mut marked = [0; CHUNK_LEN];
        for (slot, &byte) in marked.iter_mut().zip(bytes) {
            *slot = self.with_parity(byte);
        }
        let len = bytes.len().min(CHUNK_LEN);
        self.port.write(now, &marked[..len])
    }

    fn set_format(&mut self, config: &Config) -> Result<(), Error> {
        let mut plain = *config;
        plain.data_bits = 8;
        plain.parity = Parity::None;
        self.port.set_format(&plain)
    }

    fn uses_rts(&self) -> bool {
        self.port.uses_rts()
    }

    fn drive(&mut self, on: bool) -> Result<(), Error> {
        self.port.drive(on)
    }

    fn unsent(&mut self) -> Option<u32> {
        self.port.unsent()
    }

    fn signals(&mut self, raise: Signals, drop: Signals) -> Option<Signals> {
        self.port.signals(raise, drop)
    }

    fn deadline(&self) -> Option<Instant> {
        self.port.deadline()
    }
}
