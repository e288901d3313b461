// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A line: an engine and its port, under one mutex.
//!
//! Whoever has news for the engine (a system call, the tty's receive work, a bus) locks it, tells
//! it, and serves the port there and then. What cannot sleep rings the bell of the line's thread.
//! Serving is bounded, so the mutex is never held for long, and its holder inherits the thread's
//! priority.

use core::time::Duration;

use kernel::bindings::{POLLERR, POLLHUP, POLLIN, POLLOUT, POLLRDNORM, POLLWRNORM};
use kernel::prelude::*;
use kernel::sync::Arc;

use crate::alarm::{alarm, Alarm, Bell};
use crate::engine::{self, Config, Counters, Instant, Kind, Options, Record, Signals};
use crate::name::Name;
use crate::os::compat::{new_poll_condvar, CStr, PollCondVarBox};
use crate::os::ioctl::{Argument, Rs485Command};
use crate::os::lock::{new_lock, RtMutex, RtMutexGuard};
use crate::os::{self, sysfs::Attributes, sysfs::Node};
use crate::port::Port;
use crate::ration::{self, Work};

/// Its buffers are each a little over a power of two, which `kmalloc` would double.
pub(crate) type Engine = engine::Engine<VVec<u8>>;

/// The least time that the thread is left asleep, in which others can have the mutex.
const LEAST_SLEEP: Duration = Duration::from_micros(10);
/// The highest rate that a probe for a PIL-Box tries.
const PROBE_RATE: u32 = 230_400;

impl From<engine::Error> for Error {
    fn from(error: engine::Error) -> Self {
        match error {
            engine::Error::Invalid => EINVAL,
            engine::Error::Full => EAGAIN,
        }
    }
}

/// Apart, so that the engine passes through no caller's stack frame.
#[inline(never)]
fn new_engine(config: Config) -> Result<KBox<Engine>> {
    let slot = KBox::new_uninit(GFP_KERNEL)?;
    Ok(KBox::write(
        slot,
        Engine::new(config, |len| VVec::from_elem(0, len, GFP_KERNEL))?,
    ))
}

/// The settings as the line will have them. A ceiling is the line's own, and no setting.
fn adapt(port: &dyn Port, mut config: Config) -> Result<Config> {
    config.options = config.options.with(Options::CEILING, false);
    port.adapt(config)
}

struct State {
    engine: KBox<Engine>,
    /// `None` once the line has gone.
    port: Option<KBox<dyn Port>>,
    node: Option<Node>,
    /// The settings as the user asked for them, or else the maker's.
    requested: Config,
    /// The kind that udev was last told of, and when it may be told of another.
    published: Kind,
    uevent_at: Option<Instant>,
    open: bool,
    /// The alarm will ring by then.
    armed: Option<Instant>,
    /// The count of records, and whether there was room to write, when waiters were last told.
    announced: (u64, bool),
}

impl State {
    fn port(&mut self) -> Result<(&mut dyn Port, &mut Engine)> {
        Ok((self.port.as_deref_mut().ok_or(ENODEV)?, &mut self.engine))
    }

    fn restart(&mut self, config: Config) -> Result {
        let (port, engine) = self.port()?;
        engine.configure(config)?;
        engine.flush_input();
        port.discard_output(engine);
        port.configure(engine)
    }

    /// Tells udev of a new kind, as soon as the ration allows. Returns when to be called again.
    fn publish_kind(&mut self) -> Option<Instant> {
        let changed = self.requested.kind != self.published;
        if changed && self.uevent_at.is_none() {
            self.uevent_at = Some(ration::book_uevent());
        }
        let due = self.uevent_at.take_if(|at| *at <= os::now());
        if due.is_some() && changed {
            self.published = self.requested.kind;
            self.node.iter().for_each(Node::announce_change);
        }
        self.uevent_at
    }
}

#[pin_data]
pub(crate) struct Line {
    #[pin]
    state: RtMutex<State>,
    /// Announces records, room to write, and the end of the line.
    pub(crate) changed: PollCondVarBox,
    pub(crate) bell: Arc<Bell>,
    alarm: Alarm,
    /// The settings that each open starts from.
    made_with: Config,
    /// The highest rate that a user without privileges may set.
    ceiling: Option<u32>,
    name: Name,
    port_name: &'static str,
}

impl Line {
    /// A line that nobody has open. `bell` is the one that `port` rings, if it does.
    pub(crate) fn new(
        port: KBox<dyn Port>,
        bell: Arc<Bell>,
        config: Config,
        name: Name,
    ) -> Result<Arc<Self>> {
        let has_ceiling = config.options.has(Options::CEILING);
        let config = adapt(&*port, config)?;
        if has_ceiling && config.bit_rate == 0 {
            return Err(EINVAL);
        }
        let mut engine = new_engine(config)?;
        if port.has_clock() {
            engine.use_port_clock();
        }
        engine.release();
        let line = try_pin_init!(Self {
            port_name: port.name(),
            state <- new_lock!(State {
                engine,
                port: Some(port),
                node: None,
                requested: config,
                published: config.kind,
                uevent_at: None,
                open: false,
                armed: None,
                announced: (0, true),
            }),
            changed: new_poll_condvar()?,
            alarm: alarm(&bell)?,
            bell,
            made_with: config,
            ceiling: has_ceiling.then_some(config.bit_rate),
            name,
        });
        Arc::pin_init(line, GFP_KERNEL)
    }

    /// Does what is due, moves bytes between engine and port, sets the alarm and wakes waiters.
    fn serve(&self, state: &mut State) {
        let Ok((port, engine)) = state.port() else {
            return;
        };
        let Ok(port_deadline) = port.serve(engine) else {
            return self.end(state);
        };
        let deadline = Instant::earliest(port_deadline, engine.deadline());
        let deadline = Instant::earliest(deadline, state.publish_kind());
        // A deadline that only moves later, as with each frame of a burst, leaves the timer alone.
        match (deadline, state.armed) {
            (Some(due), Some(armed)) if armed <= due => {}
            (Some(due), _) => {
                self.alarm.start(due.max(os::now() + LEAST_SLEEP));
                state.armed = deadline;
            }
            (None, Some(_)) => {
                self.alarm.stop();
                state.armed = None;
            }
            (None, None) => {}
        }
        if !state.open {
            state.engine.flush_input();
        }
        let news = (state.engine.counters().rx_records, state.engine.writable());
        if core::mem::replace(&mut state.announced, news) != news {
            self.changed.notify_all();
        }
    }

    fn end(&self, state: &mut State) {
        state.port = None;
        // The reader can still learn how far a burst got.
        state.engine.flush_output();
        self.alarm.stop();
        self.changed.notify_all();
    }

    /// Runs `action` on a line that has not gone, then serves it.
    fn act<T>(&self, action: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        let mut state = self.state.lock();
        state.port()?;
        let result = action(&mut state);
        self.serve(&mut state);
        result
    }

    /// Lends the engine to what feeds it from outside.
    pub(crate) fn with_engine<T>(&self, borrower: impl FnOnce(&mut Engine) -> T) -> Result<T> {
        self.act(|state| Ok(borrower(&mut state.engine)))
    }

    /// The work of the line's thread.
    pub(crate) fn work(&self) -> Work {
        let mut state = self.state.lock();
        if os::now().reached(state.armed) {
            state.armed = None;
        }
        self.serve(&mut state);
        match &state.port {
            Some(port) if !port.has_clock() && state.engine.is_mid_block() => Work::Fill,
            Some(port) if port.is_driving() => Work::Sending,
            _ => Work::Own,
        }
    }

    /// Lets go of the port. No call reaches it once this returns.
    pub(crate) fn hang_up(&self) {
        self.end(&mut self.state.lock());
    }

    /// The node holds the line, so it must be taken back; and not dropped under the lock.
    pub(crate) fn swap_node(&self, node: Option<Node>) -> Option<Node> {
        core::mem::replace(&mut self.state.lock().node, node)
    }

    /// Starts the line afresh for its one user.
    pub(crate) fn open(&self) -> Result {
        self.act(|state| {
            if core::mem::replace(&mut state.open, true) {
                return Err(EBUSY);
            }
            // A rate that the port refuses must not keep its user from setting another.
            let _ = state.restart(state.requested);
            Ok(())
        })
    }

    /// The user's settings end here.
    pub(crate) fn close(&self) {
        let _ = self.act(|state| {
            state.open = false;
            state.requested = self.made_with;
            let (port, engine) = state.port()?;
            engine.release();
            port.release();
            Ok(())
        });
    }

    pub(crate) fn config(&self) -> Config {
        *self.state.lock().engine.config()
    }

    pub(crate) fn counters(&self) -> Counters {
        *self.state.lock().engine.counters()
    }

    pub(crate) fn configure(&self, config: Config) -> Result {
        self.act(|state| {
            let config = adapt(state.port()?.0, config)?;
            if self.is_above_ceiling(&config) {
                // Whoever could have made the line with this rate may set it.
                os::require_admin().map_err(|_| ERANGE)?;
            }
            if let Err(refusal) = state.restart(config) {
                let _ = state.restart(state.requested);
                return Err(refusal);
            }
            state.requested = config;
            Ok(())
        })
    }

    fn is_above_ceiling(&self, config: &Config) -> bool {
        let probes = config.kind == Kind::Pil && config.bit_rate == 0;
        let rate = if probes { PROBE_RATE } else { config.bit_rate };
        self.ceiling.is_some_and(|ceiling| rate > ceiling)
    }

    pub(crate) fn modem(&self, set: Signals, clear: Signals) -> Result<Signals> {
        self.act(|state| state.port()?.0.modem(set, clear))
    }

    /// The driver copies the argument under the lock, as it does under its own.
    pub(crate) fn rs485(&self, command: Rs485Command, argument: Argument) -> Result {
        self.act(|state| state.port()?.0.rs485(command, argument))
    }

    pub(crate) fn flush(&self, input: bool, output: bool) -> Result {
        self.act(|state| {
            let (port, engine) = state.port()?;
            if output {
                engine.flush_output();
                port.discard_output(engine);
            }
            if input {
                engine.flush_input();
            }
            Ok(())
        })
    }

    /// What `poll` reports.
    pub(crate) fn readiness(&self) -> u32 {
        let state = self.state.lock();
        let input = state.engine.peek().map_or(0, |_| POLLIN | POLLRDNORM);
        match state.port {
            None => input | POLLHUP | POLLERR,
            Some(_) if state.engine.writable() => input | POLLOUT | POLLWRNORM,
            Some(_) => input,
        }
    }

    /// Sleeps until something changes, if the line is still there and the caller may.
    fn wait(&self, state: &mut RtMutexGuard<'_, State>, may_wait: bool) -> Result {
        state.port()?;
        match may_wait {
            false => Err(EAGAIN),
            true if self.changed.wait_interruptible(state) => Err(ERESTARTSYS),
            true => Ok(()),
        }
    }

    /// Records that came before the line went can still be read.
    pub(crate) fn wait_for_record(&self, may_wait: bool) -> Result {
        let mut state = self.state.lock();
        while state.engine.peek().is_none() {
            self.wait(&mut state, may_wait)?;
        }
        Ok(())
    }

    /// Copies the oldest record, if there is one, and returns its length.
    pub(crate) fn peek(&self, buffer: &mut [u8; engine::MAX_RECORD]) -> Option<usize> {
        let state = self.state.lock();
        let record = state.engine.peek_bytes()?;
        buffer.get_mut(..record.len())?.copy_from_slice(record);
        Some(record.len())
    }

    pub(crate) fn pop(&self) {
        let mut state = self.state.lock();
        state.engine.pop();
        // Popping may queue the news of an overrun.
        if state.engine.counters().rx_records != state.announced.0 {
            self.serve(&mut state);
        }
    }

    pub(crate) fn write(&self, record: &Record<'_>, may_wait: bool) -> Result {
        let mut state = self.state.lock();
        loop {
            match state.port()?.1.write(os::now(), record) {
                Err(engine::Error::Full) => self.wait(&mut state, may_wait)?,
                result => {
                    self.serve(&mut state);
                    return Ok(result?);
                }
            }
        }
    }
}

impl Attributes for Line {
    fn show(&self, attribute: &CStr) -> &[u8] {
        let kind = self.state.lock().requested.kind;
        match (attribute.to_bytes(), kind) {
            (b"name", _) => self.name.bytes(),
            (b"port", _) => self.port_name.as_bytes(),
            (_, Kind::Pil) => b"pil",
            (_, Kind::Async) => b"async",
            (_, Kind::Sync) => b"sync",
        }
    }
}
