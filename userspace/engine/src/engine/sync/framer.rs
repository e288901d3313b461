// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Follows a block character by character, in either direction.
//!
//! Mode 4 is as CDC-STD 1.10.020, 4.3. Bisync is as the DCS-1C Programmer Reference, Table A-1,
//! with the transparent text after a heading and the ITB that IBM terminals add.

use crate::engine::{Config, Framing, Options};

pub(super) const PAD: u8 = 0xFF;
pub(super) const ASCII_SYN: u8 = 0x16;
pub(super) const EBCDIC_SYN: u8 = 0x32;
pub(super) const WITHOUT_PARITY: u8 = 0x7F;
/// Alternating bits, which some senders put before their SYNs. Neither is an EBCDIC graphic.
const LEADING_PADS: [u8; 2] = [0x55, 0xAA];
const DLE: u8 = 0x10;
/// SOH, station, device and message type, between which Mode 4 allows no fill (4.3.1).
const MODE4_HEADER: u8 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Symbol {
    Soh,
    Stx,
    Etx,
    Etb,
    Itb,
    Enq,
    Eot,
    Nak,
    Dle,
    Syn,
    Pad,
    Other,
}

fn symbol(byte: u8, ebcdic: bool) -> Symbol {
    match (
        ebcdic,
        if ebcdic || byte == PAD {
            byte
        } else {
            byte & WITHOUT_PARITY
        },
    ) {
        (_, 0x01) => Symbol::Soh,
        (_, 0x02) => Symbol::Stx,
        (_, 0x03) => Symbol::Etx,
        (_, DLE) => Symbol::Dle,
        (_, 0x1F) => Symbol::Itb,
        (_, PAD) => Symbol::Pad,
        (false, 0x17) | (true, 0x26) => Symbol::Etb,
        (false, 0x05) | (true, 0x2D) => Symbol::Enq,
        (false, 0x04) | (true, 0x37) => Symbol::Eot,
        (false, 0x15) | (true, 0x3D) => Symbol::Nak,
        (false, ASCII_SYN) | (true, EBCDIC_SYN) => Symbol::Syn,
        _ => Symbol::Other,
    }
}

/// What a character is to its block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It comes before any block, and starts none.
    Stray,
    /// A SYN that is no part of the block.
    Fill,
    /// The SYN of a DLE SYN, neither of which is part of the block.
    EscapedFill,
    /// A character, which in ASCII has a parity bit.
    Character,
    /// Eight bits of transparent text.
    Binary,
    /// A check byte.
    Check,
    /// The ENQ that aborts text.
    Abort,
    /// The line has gone idle before the block's end.
    Idle,
    /// The start of another block before this one's end.
    Restart,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Between,
    Control,
    ControlDle,
    /// Where DLE STX may still begin transparent text: in a heading, or just after ITB.
    Heading,
    HeadingDle,
    Text,
    Transparent,
    TransparentDle,
    Check {
        left: u8,
        last: bool,
    },
}

#[derive(Clone, Copy, Default)]
pub(super) struct Framer {
    state: State,
    pub(super) ebcdic: bool,
    /// No check bytes follow the end of a block.
    unchecked: bool,
    /// Its character phase was found before an earlier block.
    pub(super) runs_on: bool,
    /// Characters so far, as far as it counts.
    length: u8,
    after_pad: bool,
}

impl Framer {
    pub(super) fn new(ebcdic: bool, unchecked: bool) -> Self {
        Self {
            ebcdic,
            unchecked,
            ..Self::default()
        }
    }

    pub(super) fn in_block(&self) -> bool {
        self.state != State::Between
    }

    /// Whether no text has begun, so that a block which ends now has no check.
    pub(super) fn in_control_mode(&self) -> bool {
        matches!(
            self.state,
            State::Between | State::Control | State::ControlDle
        )
    }

    pub(super) fn syn(&self) -> u8 {
        if self.ebcdic {
            EBCDIC_SYN
        } else {
            ASCII_SYN
        }
    }

    /// The fill that may be sent at this point of the block.
    pub(super) fn fill(&self, config: &Config) -> Option<[u8; 2]> {
        match self.state {
            State::Text if config.framing == Framing::Mode4 && self.length < MODE4_HEADER => None,
            State::Between | State::Control | State::Heading | State::Text => Some([self.syn(); 2]),
            State::Transparent => Some([DLE, self.syn()]),
            _ => None,
        }
    }

    /// Steps over the start of `bytes` for as long as it is mere text, and gives that part.
    pub(super) fn skip_text<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        // Every control character lies below the blank, in either code.
        let (blank, bits) = if self.ebcdic {
            (0x40, 0xFF)
        } else {
            (0x20, WITHOUT_PARITY)
        };
        let end = match self.state {
            State::Text => bytes
                .iter()
                .position(|&byte| byte & bits < blank || byte == PAD),
            State::Transparent => bytes.iter().position(|&byte| byte == DLE),
            _ => Some(0),
        };
        let text = &bytes[..end.unwrap_or(bytes.len())];
        self.length = self
            .length
            .saturating_add(text.len().try_into().unwrap_or(u8::MAX));
        self.after_pad &= text.is_empty();
        text
    }

    pub(super) fn step(&mut self, config: &Config, byte: u8) -> Role {
        let symbol = symbol(byte, self.ebcdic);
        let (state, role) = match (self.state, config.framing) {
            (State::Check { left: 2.., last }, _) => (State::Check { left: 1, last }, Role::Check),
            (State::Check { last: true, .. }, _) => (State::Between, Role::Check),
            (State::Check { .. }, _) => (State::Heading, Role::Check),
            (_, Framing::Mode4) => self.mode4(symbol),
            (State::Transparent | State::TransparentDle, _) => {
                self.transparent(config, byte, symbol)
            }
            (State::Heading | State::HeadingDle | State::Text, _) => self.text(config, symbol),
            // Hercules passes on the pads of its guest, and a bare wire has no hunt to skip them.
            // Nor has a line that keeps its phase.
            (State::Between, _)
                if (self.unchecked || self.runs_on)
                    && self.ebcdic
                    && LEADING_PADS.contains(&byte) =>
            {
                (State::Between, Role::Stray)
            }
            _ => self.control(symbol),
        };
        self.length = match role {
            _ if state == State::Between => 0,
            Role::Restart => 1,
            Role::Fill => self.length,
            _ => self.length.saturating_add(1),
        };
        self.after_pad = symbol == Symbol::Pad;
        self.state = state;
        role
    }

    /// Two pads in a row cannot be ASCII text, whose parity is odd.
    fn is_marking(&self, symbol: Symbol) -> bool {
        symbol == Symbol::Pad && self.after_pad && !self.ebcdic
    }

    fn checks(&self, left: u8, last: bool) -> State {
        match (self.unchecked, last) {
            (false, _) => State::Check { left, last },
            (true, true) => State::Between,
            (true, false) => State::Heading,
        }
    }

    fn mode4(&self, symbol: Symbol) -> (State, Role) {
        match (self.state, symbol) {
            (State::ControlDle, _) => (State::Between, Role::Character),
            (state, Symbol::Syn) => (state, Role::Fill),
            (State::Between, Symbol::Soh) => (State::Text, Role::Character),
            (State::Between, Symbol::Dle) => (State::ControlDle, Role::Character),
            (State::Between, _) => (State::Between, Role::Stray),
            (_, Symbol::Soh) => (State::Text, Role::Restart),
            (_, Symbol::Etx) => (self.checks(1, true), Role::Character),
            _ if self.is_marking(symbol) => (State::Between, Role::Idle),
            _ => (State::Text, Role::Character),
        }
    }

    fn control(&self, symbol: Symbol) -> (State, Role) {
        match (self.state, symbol) {
            (state, Symbol::Syn) => (state, Role::Fill),
            (State::ControlDle, Symbol::Stx) => (State::Transparent, Role::Character),
            (State::ControlDle, _) => (State::Between, Role::Character),
            (State::Between, Symbol::Pad) => (State::Between, Role::Stray),
            (_, Symbol::Pad) => (State::Between, Role::Idle),
            (_, Symbol::Soh) => (State::Heading, Role::Character),
            (_, Symbol::Stx) => (State::Text, Role::Character),
            (_, Symbol::Dle) => (State::ControlDle, Role::Character),
            (_, Symbol::Enq | Symbol::Nak | Symbol::Eot) => (State::Between, Role::Character),
            _ => (State::Control, Role::Character),
        }
    }

    fn text(&self, config: &Config, symbol: Symbol) -> (State, Role) {
        let lrc = !self.ebcdic && config.options.has(Options::LRC);
        let checks = |last| self.checks(if lrc { 1 } else { 2 }, last);
        match (self.state, symbol) {
            (State::HeadingDle, Symbol::Stx) => (State::Transparent, Role::Character),
            (state, Symbol::Syn) => (state, Role::Fill),
            (_, Symbol::Etx | Symbol::Etb) => (checks(true), Role::Character),
            (_, Symbol::Itb) if config.options.has(Options::ITB) => {
                (checks(false), Role::Character)
            }
            (_, Symbol::Enq) => (State::Between, Role::Abort),
            _ if self.is_marking(symbol) => (State::Between, Role::Idle),
            (State::Text, _) | (_, Symbol::Stx) => (State::Text, Role::Character),
            (_, Symbol::Dle) if config.options.has(Options::ITB) => {
                (State::HeadingDle, Role::Character)
            }
            _ => (State::Heading, Role::Character),
        }
    }

    fn transparent(&self, config: &Config, byte: u8, symbol: Symbol) -> (State, Role) {
        match (self.state, symbol) {
            (State::Transparent, _) if byte == DLE => (State::TransparentDle, Role::Binary),
            (State::Transparent, _) => (State::Transparent, Role::Binary),
            (_, Symbol::Syn) => (State::Transparent, Role::EscapedFill),
            (_, Symbol::Etx | Symbol::Etb) => (self.checks(2, true), Role::Character),
            (_, Symbol::Itb) if config.options.has(Options::ITB) => {
                (self.checks(2, false), Role::Character)
            }
            (_, Symbol::Enq) => (State::Between, Role::Abort),
            _ => (State::Transparent, Role::Binary),
        }
    }
}
