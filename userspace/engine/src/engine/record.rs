// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Records: what passes between an engine and a protocol.

use core::mem::{offset_of, size_of};
use core::time::Duration;

use super::macros::{uapi_enum, uapi_flags};
use super::time::{from_micros, to_micros, Instant};
use crate::uapi::{self, oldwire_record};

/// The most data bytes in a record.
pub const MAX_DATA: usize = uapi::OLDWIRE_MAX_DATA as usize;
/// The size of an encoded record with no data.
pub const HEADER_LEN: usize = size_of::<oldwire_record>();
/// The size of the largest encoded record.
pub const MAX_RECORD: usize = HEADER_LEN + MAX_DATA;

uapi_enum! {
    /// What a record is. HP-IL frames in its data are 16-bit little-endian numbers.
    RecordType {
        /// Either way: a run of characters, a block, or one HP-IL frame outside any burst.
        ///
        /// A synchronous block is its characters with their parity, transparency DLEs and check
        /// bytes; the engine adds and removes SYNs and pads. When written with a `timeout`, the
        /// receive timer starts as the last bit leaves and stops when input begins. A written
        /// HP-IL frame is sent, and nothing is awaited.
        Data = OLDWIRE_REC_DATA,
        /// Written, not for HP-IL: starts the receive timer without sending. With `arg` 1, a
        /// synchronous line also drops the block it is receiving and hunts again.
        Listen = OLDWIRE_REC_LISTEN,
        /// Written: sends each frame in turn, and waits up to `timeout` for each to come back.
        ///
        /// Ends in [`PilDone`](Self::PilDone) whose `arg` counts the frames that came back
        /// unchanged, SRQ aside. The first other frame stops it and is the data, with
        /// [`Flags::CHANGED`]. A controller's commands have had their RFC. A device copies a
        /// returning frame's service request into the next.
        PilSource = OLDWIRE_REC_PIL_SOURCE,
        /// Written: sends the one frame of its data, if any, then collects and repeats up to `arg`
        /// data frames, waiting up to `timeout` for each.
        ///
        /// Ends in [`PilDone`](Self::PilDone) whose data is the frames collected and whose `arg`
        /// counts the data frames among them. Any other frame ends the burst, comes last, and has
        /// not been repeated. At the limit a controller stops the talker with NRD; a device ends
        /// the burst there and then, still holding the last frame for its host to pass on.
        PilAccept = OLDWIRE_REC_PIL_ACCEPT,
        /// Written: a map of 2,048 bits (frame `n` is bit `n % 8` of byte `n / 8`) of the frames
        /// that the engine repeats by itself outside bursts. With [`Flags::SRQ`] it sets the
        /// service request bit of the data and IDY frames that it repeats. With [`Flags::NOTIFY`]
        /// each is the data of a [`Sent`](Self::Sent), while the reader's queue is half empty.
        PilPass = OLDWIRE_REC_PIL_PASS,
        /// Read: a configuration has taken effect. `arg` is the bit rate.
        Ready = OLDWIRE_REC_READY,
        /// Read: no PIL-Box answered, at any rate tried.
        Fault = OLDWIRE_REC_FAULT,
        /// Read: the last bit of a record written with [`Flags::NOTIFY`] has left.
        Sent = OLDWIRE_REC_SENT,
        /// Read: the receive timer ran out before any input began.
        Timeout = OLDWIRE_REC_TIMEOUT,
        /// Read: a burst has ended, with [`Flags::TIMEOUT`] if the loop fell silent.
        PilDone = OLDWIRE_REC_PIL_DONE,
    }
}

uapi_flags! {
    /// Options and conditions of a record.
    Flags {
        /// Read, asynchronous: the gap that ends this run has not come yet; the run's last record,
        /// which may be empty, lacks the flag. Written, synchronous: the block goes on in the next
        /// record, and fill is sent until that comes.
        MORE = OLDWIRE_F_MORE,
        /// The block is EBCDIC, not ASCII.
        EBCDIC = OLDWIRE_F_EBCDIC,
        /// Read: a service request was seen in the burst. Written: see [`RecordType::PilPass`].
        SRQ = OLDWIRE_F_SRQ,
        /// Answer with [`RecordType::Sent`].
        NOTIFY = OLDWIRE_F_NOTIFY,
        /// An END byte stops [`RecordType::PilAccept`] as its limit does.
        STOP_AT_END = OLDWIRE_F_STOP_AT_END,
        /// Written, synchronous: each SYN between blocks starts this record's receive timer again.
        AWAIT_SYN = OLDWIRE_F_AWAIT_SYN,
        /// The block has no check bytes, and need not have parity.
        UNCHECKED = OLDWIRE_F_UNCHECKED,
        /// A frame came back changed.
        CHANGED = OLDWIRE_F_CHANGED,
        /// The block had no SYN SYN of its own, but came in the character phase of the last.
        RUN_ON = OLDWIRE_F_RUN_ON,
        /// The port saw a parity error. On an asynchronous line a faulty byte is a record alone.
        PARITY = OLDWIRE_F_PARITY,
        /// The port saw no stop bit.
        FRAMING = OLDWIRE_F_FRAMING,
        /// The port saw a break.
        BREAK = OLDWIRE_F_BREAK,
        /// Input before this record, or inside it, was lost.
        OVERRUN = OLDWIRE_F_OVERRUN,
        /// A timer cut the burst or block short. For a block, `arg` is the [`BlockTimer`].
        TIMEOUT = OLDWIRE_F_TIMEOUT,
        /// The block was cut short at [`MAX_DATA`].
        TOO_LONG = OLDWIRE_F_TOO_LONG,
        /// A clock edge was late or missed, in this block or in the one that `Sent` reports.
        CLOCK = OLDWIRE_F_CLOCK,
        /// Loss of carrier cut the block short. On `Sent`: clear to send was lost, or never came.
        /// On `PilDone`: a flush or the loss of the port cut the burst short.
        CARRIER = OLDWIRE_F_CARRIER,
        /// These bytes came back in place of the echo; with none, the echo did not come. On `Sent`:
        /// one of those befell the record.
        COLLISION = OLDWIRE_F_COLLISION,
        /// Every error, including those that later modules add.
        ERRORS = OLDWIRE_F_ERRORS,
    }
}

uapi_enum! {
    /// The timer that cut a synchronous block short.
    BlockTimer {
        /// Characters stopped coming.
        Gap = OLDWIRE_TIMER_GAP,
        /// No SYN came.
        Sync = OLDWIRE_TIMER_SYNC,
        /// The block as a whole took too long.
        Block = OLDWIRE_TIMER_BLOCK,
    }
}

/// One unit of input, output or news about a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record<'a> {
    /// What it is.
    pub kind: RecordType,
    /// Options and conditions.
    pub flags: Flags,
    /// A number whose meaning depends on `kind`.
    pub arg: u32,
    /// The writer's own number, repeated in the `Sent`, `Timeout` or `PilDone` that it causes.
    pub tag: u32,
    /// Written: how long to wait for an answer. Zero is for ever.
    pub timeout: Duration,
    /// Read: when the last byte came, or the event happened.
    pub time: Instant,
    /// Up to [`MAX_DATA`] bytes.
    pub data: &'a [u8],
}

impl<'a> Record<'a> {
    /// A record with every other field zero.
    pub const fn new(kind: RecordType, data: &'a [u8]) -> Self {
        Self {
            kind,
            flags: Flags::NONE,
            arg: 0,
            tag: 0,
            timeout: Duration::ZERO,
            time: Instant::ZERO,
            data,
        }
    }

    /// A [`RecordType::Data`] record.
    pub const fn data(data: &'a [u8]) -> Self {
        Self::new(RecordType::Data, data)
    }

    /// Adds flags.
    #[must_use]
    pub fn with_flags(self, flags: Flags) -> Self {
        let flags = self.flags | flags;
        Self { flags, ..self }
    }

    /// Sets `arg`.
    #[must_use]
    pub const fn with_arg(self, arg: u32) -> Self {
        Self { arg, ..self }
    }

    /// Sets `tag`.
    #[must_use]
    pub const fn with_tag(self, tag: u32) -> Self {
        Self { tag, ..self }
    }

    /// Sets `timeout`.
    #[must_use]
    pub const fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets `time`.
    #[must_use]
    pub const fn at(self, time: Instant) -> Self {
        Self { time, ..self }
    }

    /// The same record with other data.
    pub const fn with_data<'b>(&self, data: &'b [u8]) -> Record<'b> {
        Record {
            kind: self.kind,
            flags: self.flags,
            arg: self.arg,
            tag: self.tag,
            timeout: self.timeout,
            time: self.time,
            data,
        }
    }

    /// The data as HP-IL frames.
    pub fn frames(&self) -> impl Iterator<Item = u16> + 'a {
        let pairs = self.data.chunks_exact(2);
        pairs.map(|pair| u16::from_le_bytes([pair[0], pair[1]]))
    }

    /// The `struct oldwire_record` that goes before the data.
    pub fn header(&self) -> [u8; HEADER_LEN] {
        let mut header = [0; HEADER_LEN];
        macro_rules! put {
            ($field:ident, $value:expr) => {{
                let bytes = $value.to_ne_bytes();
                header[offset_of!(oldwire_record, $field)..][..bytes.len()].copy_from_slice(&bytes);
            }};
        }
        put!(time_ns, self.time.as_nanos());
        put!(type_, self.kind as u16);
        put!(len, u16::try_from(self.data.len()).unwrap_or(u16::MAX));
        put!(flags, self.flags.raw());
        put!(arg, self.arg);
        put!(timeout_us, to_micros(self.timeout));
        put!(tag, self.tag);
        header
    }

    /// Reads the record at the start of `bytes`, which may go on past it.
    pub fn parse_prefix(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk::<HEADER_LEN>()?;
        macro_rules! get {
            ($field:ident, $type:ty) => {
                <$type>::from_ne_bytes(*header[offset_of!(oldwire_record, $field)..].first_chunk()?)
            };
        }
        let len = usize::from(get!(len, u16));
        if len > MAX_DATA || get!(reserved, u32) != 0 {
            return None;
        }
        Some(Self {
            kind: RecordType::from_raw(get!(type_, u16).into())?,
            flags: Flags::from_raw(get!(flags, u32))?,
            arg: get!(arg, u32),
            tag: get!(tag, u32),
            timeout: from_micros(get!(timeout_us, u32)),
            time: Instant::from_nanos(get!(time_ns, u64)),
            data: rest.get(..len)?,
        })
    }

    /// Reads `bytes` as exactly one record.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        Self::parse_prefix(bytes).filter(|record| record.encoded_len() == bytes.len())
    }

    /// The size of header and data together.
    pub const fn encoded_len(&self) -> usize {
        HEADER_LEN + self.data.len()
    }
}
