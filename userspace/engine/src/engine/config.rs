// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! How a line runs.

use core::time::Duration;

use super::macros::{uapi_enum, uapi_flags};
use super::time::{from_micros, to_micros};
use super::Error;
use crate::uapi::{oldwire_config, OLDWIRE_MAX_RTS_US};

/// The highest bit rate that a line can be given.
pub const MAX_BIT_RATE: u32 = 12_000_000;
/// The longest [`Config::rts_before`] and [`Config::rts_after`], which is the serial core's too.
pub const MAX_RTS_TIME: Duration = Duration::from_micros(OLDWIRE_MAX_RTS_US as u64);

uapi_enum! {
    /// Which engine runs the line.
    Kind {
        /// HP-IL frames.
        Pil = OLDWIRE_KIND_PIL,
        /// Runs of characters, told apart by silence.
        Async = OLDWIRE_KIND_ASYNC,
        /// Blocks, told apart by their control characters.
        Sync = OLDWIRE_KIND_SYNC,
    }
}

uapi_enum! {
    /// The parity bit that the port adds and checks.
    Parity {
        /// No parity bit.
        None = OLDWIRE_PARITY_NONE,
        /// Odd parity.
        Odd = OLDWIRE_PARITY_ODD,
        /// Even parity.
        Even = OLDWIRE_PARITY_EVEN,
    }
}

uapi_enum! {
    /// How HP-IL frames travel.
    PilLink {
        /// In the PIL-Box's bytes. The box deals with RFC.
        Box = OLDWIRE_PIL_LINK_BOX,
        /// As two bytes, big-endian. A controller's engine sends RFC; a device's host sees it.
        Ring = OLDWIRE_PIL_LINK_RING,
        /// Through an ACM-Box: as on a ring but little-endian, once the box has been found.
        Acm = OLDWIRE_PIL_LINK_ACM,
    }
}

uapi_enum! {
    /// The host's part in the loop, named after the PIL-Box command that selects it.
    PilMode {
        /// Controller.
        Con = OLDWIRE_PIL_MODE_CON,
        /// Device; a box returns IDY frames by itself.
        Coff = OLDWIRE_PIL_MODE_COFF,
        /// Device that sees IDY frames. A box older than firmware 1.6 is put in COFF instead.
        Cofi = OLDWIRE_PIL_MODE_COFI,
    }
}

uapi_enum! {
    /// What a synchronous line's stream carries.
    Wire {
        /// Characters with SYN, parity, check bytes and pad.
        Full = OLDWIRE_WIRE_FULL,
        /// Characters with none of those, as Hercules has them.
        Bare = OLDWIRE_WIRE_BARE,
        /// The full form as unaligned line bits, eight to a byte, first bit lowest.
        Bits = OLDWIRE_WIRE_BITS,
    }
}

uapi_enum! {
    /// The rules that say where a synchronous block ends.
    Framing {
        /// SOH to the byte after ETX, or DLE EOT.
        Mode4 = OLDWIRE_FRAMING_MODE4,
        /// Bisync text, transparent text and control sequences.
        Bisync = OLDWIRE_FRAMING_BISYNC,
    }
}

uapi_enum! {
    /// What switches the driver of a two-wire line.
    Direction {
        /// The adapter, or nothing.
        None = OLDWIRE_DIRECTION_NONE,
        /// The engine's host, with RTS.
        Rts = OLDWIRE_DIRECTION_RTS,
        /// The UART, in its own RS-485 mode.
        Uart = OLDWIRE_DIRECTION_UART,
        /// The UART if it can, or else the host.
        Auto = OLDWIRE_DIRECTION_AUTO,
    }
}

uapi_flags! {
    /// On-or-off settings.
    Options {
        /// Asynchronous: hand bytes over as they come, not only at the gap.
        EAGER = OLDWIRE_C_EAGER,
        /// A PIL-Box look-alike: remember a high byte for each direction, always send ours, and
        /// acknowledge none.
        SPLIT_HIGH = OLDWIRE_C_SPLIT_HIGH,
        /// Synchronous: a block may begin without SYN SYN. A bare wire implies it.
        NO_HUNT = OLDWIRE_C_NO_HUNT,
        /// Bisync with no hunt to tell the code: input is EBCDIC.
        EBCDIC = OLDWIRE_C_EBCDIC,
        /// Bisync: nontransparent ASCII text has one check byte, not two.
        LRC = OLDWIRE_C_LRC,
        /// Bisync: check bytes follow ITB and the block goes on; DLE STX may follow a heading.
        ITB = OLDWIRE_C_ITB,
        /// Asynchronous: the driver is on while RTS is off.
        RTS_OFF_TO_SEND = OLDWIRE_C_RTS_OFF_TO_SEND,
        /// Synchronous: no check bytes follow a block that is received. A bare wire implies it.
        NO_CHECK = OLDWIRE_C_NO_CHECK,
        /// When a tty is made a line of the module: its users may set no higher bit rate than this.
        CEILING = OLDWIRE_C_CEILING,
        /// Bisync: character phase outlasts a block, so that another may follow with no SYN SYN.
        /// That one has [`Flags::RUN_ON`](super::Flags::RUN_ON).
        KEEP_PHASE = OLDWIRE_C_KEEP_PHASE,
    }
}

/// The settings of a line. A time of zero turns its timer off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// Which engine runs.
    pub kind: Kind,
    /// On-or-off settings.
    pub options: Options,
    /// Bit/s. Zero makes a PIL-Box line probe; elsewhere sending is then taken to need no time.
    pub bit_rate: u32,
    /// 5 to 8.
    pub data_bits: u8,
    /// The port's parity. A synchronous protocol's parity is part of its eight data bits.
    pub parity: Parity,
    /// 1 or 2, or 0 where characters have no start and stop bits.
    pub stop_bits: u8,
    /// How HP-IL frames travel.
    pub pil_link: PilLink,
    /// The host's part in the loop.
    pub pil_mode: PilMode,
    /// What a synchronous stream carries.
    pub wire: Wire,
    /// Where a synchronous block ends.
    pub framing: Framing,
    /// SYNs sent before a block.
    pub syns: u8,
    /// Pads sent after a block.
    pub pads: u8,
    /// Quiet time between receiving and sending.
    pub turnaround: Duration,
    /// Silence that ends a run of characters, or abandons a block.
    pub gap: Duration,
    /// Interval of SYN fill inside a block being sent. It needs a bit rate.
    pub fill: Duration,
    /// Longest time without SYN inside a block being received.
    pub sync_limit: Duration,
    /// Longest time that a block being received may take.
    pub block_limit: Duration,
    /// Asynchronous: what switches the driver.
    pub direction: Direction,
    /// Asynchronous: time from turning the driver on to the first start bit.
    pub rts_before: Duration,
    /// Asynchronous: time from the last stop bit to turning the driver off.
    pub rts_after: Duration,
    /// Asynchronous: how long after sending its echo may take. Unless this is zero, the echo is
    /// compared and removed.
    pub echo: Duration,
    /// Asynchronous: the host runs its port with no parity, and keeps that in the eighth bit itself.
    /// The engine takes no notice, and the uapi has no such setting.
    pub soft_parity: bool,
}

impl Config {
    /// The usual settings of a kind: 8N1, no rate, a probed PIL-Box as controller, a gap of 100 ms
    /// (asynchronous) or 3 s (synchronous), Mode 4 framing with four SYNs and one pad.
    pub const fn new(kind: Kind) -> Self {
        Self {
            kind,
            options: Options::NONE,
            bit_rate: 0,
            data_bits: 8,
            parity: Parity::None,
            stop_bits: 1,
            pil_link: PilLink::Box,
            pil_mode: PilMode::Con,
            wire: Wire::Full,
            framing: Framing::Mode4,
            syns: 4,
            pads: 1,
            turnaround: Duration::ZERO,
            gap: match kind {
                Kind::Pil => Duration::ZERO,
                Kind::Async => Duration::from_millis(100),
                Kind::Sync => Duration::from_secs(3),
            },
            fill: Duration::ZERO,
            sync_limit: Duration::ZERO,
            block_limit: Duration::ZERO,
            direction: Direction::None,
            rts_before: Duration::ZERO,
            rts_after: Duration::ZERO,
            echo: Duration::ZERO,
            soft_parity: false,
        }
    }

    /// How long one character is on the line; zero with no bit rate.
    pub fn character_time(&self) -> Duration {
        let parity = u32::from(self.parity != Parity::None);
        let start = u32::from(self.stop_bits > 0);
        let bits = start + u32::from(self.data_bits) + parity + u32::from(self.stop_bits);
        // 32-bit division only: a 32-bit kernel has no other.
        let bit = 1_000_000_000_u32.checked_div(self.bit_rate).unwrap_or(0);
        Duration::from_nanos(u64::from(bit) * u64::from(bits))
    }

    /// The settings of a synchronous line on a port that carries bits, with nothing to frame them.
    pub(crate) fn on_bit_port(mut self) -> Self {
        self.stop_bits = 0;
        self.parity = Parity::None;
        if self.wire == Wire::Full {
            self.wire = Wire::Bits;
        }
        self
    }

    /// Refuses settings that no line can have.
    pub fn validate(&self) -> Result<(), Error> {
        let least_bits = if self.kind == Kind::Async { 5 } else { 8 };
        let rts_time = self.rts_before.max(self.rts_after);
        let two_wire = self.direction != Direction::None || !rts_time.max(self.echo).is_zero();
        let valid = (least_bits..=8).contains(&self.data_bits)
            && self.stop_bits <= 2
            && (self.stop_bits > 0 || self.kind == Kind::Sync)
            && self.bit_rate <= MAX_BIT_RATE
            && rts_time <= MAX_RTS_TIME
            && (!two_wire || self.kind == Kind::Async);
        valid.then_some(()).ok_or(Error::Invalid)
    }

    /// Checks and converts the uapi's form.
    pub fn from_raw(raw: &oldwire_config) -> Result<Self, Error> {
        let convert = || {
            Some(Self {
                kind: Kind::from_raw(raw.kind)?,
                options: Options::from_raw(raw.flags)?,
                bit_rate: raw.bit_rate,
                data_bits: raw.data_bits,
                parity: Parity::from_raw(raw.parity.into())?,
                stop_bits: raw.stop_bits,
                pil_link: PilLink::from_raw(raw.pil_link.into())?,
                pil_mode: PilMode::from_raw(raw.pil_mode.into())?,
                wire: Wire::from_raw(raw.wire.into())?,
                framing: Framing::from_raw(raw.framing.into())?,
                syns: raw.syns,
                pads: raw.pads,
                turnaround: from_micros(raw.turnaround_us),
                gap: from_micros(raw.gap_us),
                fill: from_micros(raw.fill_us),
                sync_limit: from_micros(raw.sync_us),
                block_limit: from_micros(raw.block_us),
                direction: Direction::from_raw(raw.direction.into())?,
                rts_before: from_micros(raw.rts_before_us),
                rts_after: from_micros(raw.rts_after_us),
                echo: from_micros(raw.echo_us),
                soft_parity: false,
            })
        };
        let padded = raw.reserved8.iter().all(|&x| x == 0) && raw.reserved.iter().all(|&x| x == 0);
        let config = convert().filter(|_| padded).ok_or(Error::Invalid)?;
        config.validate().map(|()| config)
    }

    /// The uapi's form.
    pub fn raw(&self) -> oldwire_config {
        oldwire_config {
            kind: self.kind as u32,
            flags: self.options.raw(),
            bit_rate: self.bit_rate,
            data_bits: self.data_bits,
            parity: self.parity as u8,
            stop_bits: self.stop_bits,
            pil_link: self.pil_link as u8,
            pil_mode: self.pil_mode as u8,
            wire: self.wire as u8,
            framing: self.framing as u8,
            syns: self.syns,
            pads: self.pads,
            turnaround_us: to_micros(self.turnaround),
            gap_us: to_micros(self.gap),
            fill_us: to_micros(self.fill),
            sync_us: to_micros(self.sync_limit),
            block_us: to_micros(self.block_limit),
            direction: self.direction as u8,
            rts_before_us: to_micros(self.rts_before),
            rts_after_us: to_micros(self.rts_after),
            echo_us: to_micros(self.echo),
            ..Default::default()
        }
    }
}
