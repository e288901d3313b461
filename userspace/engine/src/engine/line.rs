// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The engine of one line, as its host drives it.

mod clocked;
mod late;
mod rts;

use super::asynchronous::Async;
use super::io::{count, Io};
use super::pil::Pil;
use super::queue::{Assembly, Queue};
use super::stage::Stage;
use super::sync::Sync;
use super::{
    Config, Counters, Error, Flags, Instant, Kind, Record, RecordType, Storage, MAX_DATA,
    MAX_RECORD,
};

/// Bytes of records that wait for the reader. A reader further behind loses the newest.
const INBOX_LEN: usize = 4 * MAX_RECORD;
/// Bytes of records that wait to be sent, the one being sent included.
const OUTBOX_LEN: usize = 2 * MAX_RECORD;

// One a line, and the engine cannot allocate a box.
#[allow(clippy::large_enum_variant)]
enum State {
    Pil(Pil),
    Async(Async),
    Sync(Sync),
}

impl State {
    fn new(kind: Kind) -> Self {
        match kind {
            Kind::Pil => Self::Pil(Pil::new()),
            Kind::Async => Self::Async(Async::default()),
            Kind::Sync => Self::Sync(Sync::default()),
        }
    }
}

/// The timing of one line.
///
/// After any call that takes `now`, the host looks at four things: [`port_change`], [`output`],
/// [`peek`] and [`deadline`].
///
/// [`port_change`]: Self::port_change
/// [`output`]: Self::output
/// [`peek`]: Self::peek
/// [`deadline`]: Self::deadline
pub struct Engine<S> {
    io: Io<S>,
    outbox: Queue<S>,
    state: State,
    /// The `Ready` record of the present settings is still owed.
    starting: bool,
    /// The rate of the last settings that were for HP-IL, which a probe tries first.
    box_rate: Option<u32>,
}

impl<S: Storage> Engine<S> {
    /// An engine whose buffers, 57 KiB in all, come from `allocate(length)`. `config` should have
    /// passed [`Config::validate`].
    pub fn new<E>(
        config: Config,
        mut allocate: impl FnMut(usize) -> Result<S, E>,
    ) -> Result<Self, E> {
        let mut engine = Self {
            io: Io {
                now: Instant::ZERO,
                input_complete: Instant::NEVER,
                config,
                port_stale: true,
                uses_rts: false,
                inbox: Queue::new(allocate(INBOX_LEN)?),
                lost: false,
                input: Assembly::new(allocate(MAX_DATA)?),
                stage: Stage::new(config.character_time()),
                counters: Counters::default(),
                odd_bits: 0,
            },
            outbox: Queue::new(allocate(OUTBOX_LEN)?),
            state: State::new(config.kind),
            starting: true,
            box_rate: None,
        };
        engine.restart(config, 0);
        Ok(engine)
    }

    /// Starts afresh with other settings. Unsent output and a half-received record are dropped.
    pub fn configure(&mut self, config: Config) -> Result<(), Error> {
        config.validate()?;
        let rate = self.io.config.bit_rate;
        if self.io.config.kind == Kind::Pil {
            self.box_rate = Some(rate);
        }
        self.restart(config, self.box_rate.unwrap_or(rate));
        Ok(())
    }

    fn restart(&mut self, config: Config, last_rate: u32) {
        self.outbox.clear();
        self.io.input.clear();
        self.io.config = config;
        self.io.uses_rts = false;
        self.io.set_rate(config.bit_rate);
        self.state = State::new(config.kind);
        self.starting = match &mut self.state {
            State::Pil(pil) => !pil.start_probe(&mut self.io, last_rate),
            _ => true,
        };
    }

    /// The settings. Once a PIL-Box has been found, they hold its rate.
    pub fn config(&self) -> &Config {
        &self.io.config
    }

    /// The totals.
    pub fn counters(&self) -> &Counters {
        &self.io.counters
    }

    /// The rate and character format that the port must be given, if they have changed. The engine
    /// stands still, and ignores input, until [`port_changed`](Self::port_changed).
    pub fn port_change(&self) -> Option<Config> {
        self.io.port_stale.then_some(self.io.config)
    }

    /// The port has the settings that [`port_change`](Self::port_change) asked for.
    pub fn port_changed(&mut self, now: Instant) {
        self.io.port_stale = false;
        if core::mem::take(&mut self.starting) {
            let ready = Record::new(RecordType::Ready, &[]).at(now);
            self.io.emit(ready.with_arg(self.io.config.bit_rate));
        }
        self.advance(now);
    }

    /// Takes bytes from the port. `errors` holds the port's error flags, for every one of them.
    pub fn receive(&mut self, now: Instant, bytes: &[u8], errors: Flags) {
        count(&mut self.io.counters.rx_bytes, bytes.len());
        if errors != Flags::NONE {
            count(&mut self.io.counters.rx_errors, bytes.len());
        }
        if self.io.port_stale || bytes.is_empty() {
            return;
        }
        // Timers are not run first: bytes that a late host finds waiting may have come in time.
        self.io.now = self.io.now.max(now);
        match &mut self.state {
            State::Pil(pil) => pil.receive(&mut self.io, &mut self.outbox, bytes, errors),
            State::Async(line) => line.receive(&mut self.io, &self.outbox, bytes, errors),
            State::Sync(line) => line.receive(&mut self.io, bytes, errors),
        }
        self.advance(now);
    }

    /// The port has lost bytes at this point of its input.
    pub fn port_overrun(&mut self, now: Instant) {
        count(&mut self.io.counters.rx_errors, 1);
        if self.io.port_stale {
            return;
        }
        self.io.now = self.io.now.max(now);
        match &mut self.state {
            State::Pil(_) => self.io.lost = true,
            State::Async(line) => line.mark(&mut self.io, Flags::OVERRUN),
            State::Sync(line) => _ = line.spoil(&mut self.io, Flags::OVERRUN, false),
        }
    }

    /// Does what is due by `now`.
    pub fn advance(&mut self, now: Instant) {
        self.io.now = self.io.now.max(now);
        if self.io.port_stale {
            return;
        }
        match &mut self.state {
            State::Pil(pil) => pil.advance(&mut self.io, &mut self.outbox),
            State::Async(line) => line.advance(&mut self.io, &mut self.outbox),
            State::Sync(line) => line.advance(&mut self.io, &mut self.outbox),
        }
    }

    /// When [`advance`](Self::advance) is next needed. An idle line has no deadline.
    pub fn deadline(&self) -> Option<Instant> {
        let sending = match &self.state {
            _ if self.io.port_stale => None,
            State::Pil(_) => None,
            State::Async(line) => line.output_deadline(),
            State::Sync(line) => line.output_deadline(&self.io),
        };
        let listening = self.input_deadline().filter(|_| !self.awaits_input());
        Instant::earliest(sending, listening)
    }

    /// Bytes for the port. More may follow once these are consumed.
    pub fn output(&self) -> &[u8] {
        self.io.stage.bytes()
    }

    /// The port has taken the first `len` bytes of [`output`](Self::output).
    pub fn consume(&mut self, now: Instant, len: usize) {
        let len = self.io.stage.consume(now, len);
        count(&mut self.io.counters.tx_bytes, len);
        self.advance(now);
    }

    /// For a port that knows better than the bit rate: all that it was given has left by `now`.
    pub fn port_idle(&mut self, now: Instant) {
        self.io.stage.idle_at = now;
        self.advance(now);
    }

    /// Whether something written has yet to leave. A burst may wait for ever, so it does not count.
    pub fn is_sending(&self) -> bool {
        let queued = !self.outbox.is_empty() && !matches!(self.state, State::Pil(_));
        queued || !self.io.stage.is_empty()
    }

    /// Whether [`write`](Self::write) has room for a record of any size.
    pub fn writable(&self) -> bool {
        self.outbox.room() >= MAX_RECORD
    }

    /// Queues a record from the protocol.
    pub fn write(&mut self, now: Instant, record: &Record<'_>) -> Result<(), Error> {
        let valid = match self.state {
            State::Pil(_) => Pil::accepts(record),
            State::Async(_) => Async::accepts(record),
            State::Sync(_) => Sync::accepts(record),
        };
        if !valid || record.data.len() > MAX_DATA || record.time != Instant::ZERO {
            return Err(Error::Invalid);
        }
        if !self.outbox.push(record) {
            return Err(Error::Full);
        }
        count(&mut self.io.counters.tx_records, 1);
        self.advance(now);
        Ok(())
    }

    /// The oldest record for the protocol.
    pub fn peek(&self) -> Option<Record<'_>> {
        self.io.inbox.front()
    }

    /// The record of [`peek`](Self::peek), encoded.
    pub fn peek_bytes(&self) -> Option<&[u8]> {
        self.io.inbox.front_bytes()
    }

    /// Drops the record of [`peek`](Self::peek).
    pub fn pop(&mut self) {
        self.io.inbox.pop();
        // A loss is flagged on the next record; where none has come, an empty one bears the flag.
        if self.io.lost && self.io.inbox.is_empty() {
            self.io.emit(Record::data(&[]).at(self.io.now));
        }
    }

    /// Drops the records that wait for the reader.
    pub fn flush_input(&mut self) {
        self.io.inbox.clear();
        self.io.lost = false;
    }

    /// Drops what has not reached the port, and ends any receive timer unreported. A burst is
    /// reported as far as it got, with [`Flags::CARRIER`], so a host calls this when it loses its port.
    pub fn flush_output(&mut self) {
        match &mut self.state {
            // Half a frame would corrupt the next, so staged bytes still go.
            State::Pil(pil) => pil.flush(&mut self.io, &mut self.outbox),
            State::Async(line) => line.flush(&mut self.io),
            State::Sync(line) => line.flush(&mut self.io),
        }
        self.outbox.clear();
    }

    /// The user of the line has gone: flushes both ways, and stages the TDIS that lets a PIL-Box
    /// carry the loop by itself. [`configure`](Self::configure) starts the line again.
    pub fn release(&mut self) {
        self.flush_output();
        self.flush_input();
        self.starting = false;
        if let State::Pil(pil) = &mut self.state {
            pil.release(&mut self.io);
        }
    }
}
