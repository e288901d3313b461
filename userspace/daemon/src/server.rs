//! The loop.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Registry, Token, Waker};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use oldwire_engine::Instant;
use oldwire_line::{Timer, now};
use slab::Slab;

use crate::handle::Command;
use crate::outputs::Outputs;
use crate::service::{Service, TOKEN_BITS};
use crate::{Config, Error, Handle, LineSetup};

/// The most lines of one daemon. With [`TOKEN_BITS`], a token fits 32 bits.
pub(crate) const MAX_LINES: usize = 2048;
const TIMER: Token = Token(usize::MAX - 1);
const WAKER: Token = Token(usize::MAX - 2);
const SIGNALS: Token = Token(usize::MAX - 3);

/// Why a server has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// A [`Handle`] stopped it.
    Stopped,
    /// SIGINT or SIGTERM came; this is its number.
    Signalled(i32),
    /// SIGHUP came. The lines are still open, and the server can run on.
    Reload,
}

struct Slot {
    service: Service,
    /// Its entry in `Server::due`.
    due: Option<Instant>,
    /// Whether it is in `Server::runnable`.
    runnable: bool,
}

/// Lines and their clients, served by one thread.
pub struct Server {
    poll: Poll,
    registry: Arc<Registry>,
    timer: Timer,
    slots: Slab<Slot>,
    due: BTreeSet<(Instant, usize)>,
    runnable: Vec<usize>,
    handle: Handle,
    commands: Receiver<Command>,
    signals: Option<SignalFd>,
    ending: Option<Ending>,
    hung_up: bool,
    /// After the lines, so that they are dropped later, and take the last readings.
    outputs: Outputs,
}

impl Server {
    /// A server with no lines.
    pub fn new() -> Result<Self, Error> {
        let poll = Poll::new()?;
        let registry = Arc::new(poll.registry().try_clone()?);
        let (sender, commands) = channel();
        Ok(Self {
            timer: Timer::new(&registry, TIMER)?,
            handle: Handle {
                commands: sender,
                waker: Arc::new(Waker::new(&registry, WAKER)?),
            },
            poll,
            registry,
            slots: Slab::new(),
            due: BTreeSet::new(),
            runnable: Vec::new(),
            commands,
            signals: None,
            ending: None,
            hung_up: false,
            outputs: Outputs::default(),
        })
    }

    /// Makes a line's station and sockets. The line itself is opened once the server runs.
    pub fn add(&mut self, setup: &LineSetup) -> Result<(), Error> {
        let first = Token(self.slots.vacant_key() << TOKEN_BITS);
        let mut setup = setup.clone();
        setup.hub = self.outputs.hub.clone();
        let service = Service::new(&setup, Arc::clone(&self.registry), first)?;
        let key = self.slots.insert(Slot {
            service,
            due: None,
            runnable: false,
        });
        self.wake(key);
        Ok(())
    }

    /// Serves the lines' metrics over HTTP at `address`, or nowhere.
    pub fn export_metrics(&mut self, address: Option<SocketAddr>) -> Result<(), Error> {
        self.outputs.set_metrics(address)
    }

    /// Makes the config's `[modbus]`, `[mqtt]` and `[metrics]` the server's outputs, leaving undisturbed
    /// each that is unchanged. Returns an error for each that cannot start.
    pub fn export(&mut self, config: &Config) -> Vec<Error> {
        let results = [
            self.outputs.set_modbus(config.modbus.as_ref()),
            self.outputs.set_mqtt(config.mqtt.as_ref()),
            self.outputs.set_metrics(config.metrics()),
        ];
        results.into_iter().filter_map(Result::err).collect()
    }

    /// Has SIGINT and SIGTERM stop the server in good order. Call it before any thread is started.
    pub fn stop_on_signals(&mut self) -> Result<(), Error> {
        self.catch(&[Signal::SIGINT, Signal::SIGTERM])
    }

    /// As [`stop_on_signals`](Self::stop_on_signals), and has SIGHUP end [`serve`](Self::serve).
    pub fn reload_on_hangup(&mut self) -> Result<(), Error> {
        self.catch(&[Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP])
    }

    fn catch(&mut self, signals: &[Signal]) -> Result<(), Error> {
        let set: SigSet = signals.iter().copied().collect();
        let flags = SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC;
        let signals = set
            .thread_block()
            .and_then(|()| SignalFd::with_flags(&set, flags));
        let signals = signals.map_err(std::io::Error::from)?;
        self.registry.register(
            &mut SourceFd(&signals.as_raw_fd()),
            SIGNALS,
            Interest::READABLE,
        )?;
        self.signals = Some(signals);
        Ok(())
    }

    /// A way to reach the server while it runs.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// Serves until stopped.
    pub fn run(mut self) -> Result<Ending, Error> {
        self.serve()
    }

    /// Serves until stopped, or asked to reload.
    pub fn serve(&mut self) -> Result<Ending, Error> {
        self.run_until(|server| match server.ending {
            Some(ending) => server.slots.is_empty().then_some(ending),
            None => std::mem::take(&mut server.hung_up).then_some(Ending::Reload),
        })
    }

    /// Makes `lines` the server's lines, leaving undisturbed each that is unchanged.
    ///
    /// Returns an error for each that cannot start. Where such a line had earlier settings, it has
    /// been started again with those.
    pub fn replace(&mut self, lines: &[LineSetup]) -> Result<Vec<Error>, Error> {
        let mut retired = Vec::new();
        for key in self.keys() {
            let service = &mut self.slots[key].service;
            if !lines.iter().any(|line| line.is_same(service.setup())) {
                retired.push((key, service.setup().clone()));
                service.stop();
                self.wake(key);
            }
        }
        // Their successors need their ports, sockets and files.
        self.run_until(|server| {
            retired
                .iter()
                .all(|(key, _)| !server.slots.contains(*key))
                .then_some(())
        })?;
        let mut errors = Vec::new();
        for line in lines {
            if self.ending.is_some()
                || self
                    .slots
                    .iter()
                    .any(|(_, slot)| slot.service.name() == line.name)
            {
                continue;
            }
            let earlier = retired
                .iter()
                .map(|(_, setup)| setup)
                .find(|setup| setup.name == line.name);
            for setup in [line].into_iter().chain(earlier) {
                let Err(error) = self.add(setup) else { break };
                errors.push(Error::Line(line.name.clone(), error.into()));
            }
        }
        Ok(errors)
    }

    fn keys(&self) -> Vec<usize> {
        self.slots.iter().map(|(key, _)| key).collect()
    }

    fn run_until<T>(&mut self, mut done: impl FnMut(&mut Self) -> Option<T>) -> Result<T, Error> {
        let mut events = Events::with_capacity(256);
        loop {
            self.run_services();
            if let Some(result) = done(self) {
                return Ok(result);
            }
            let timeout = self.timer.wake_by(self.due.first().map(|&(due, _)| due))?;
            match self.poll.poll(&mut events, timeout) {
                Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error.into()),
                _ => {}
            }
            for event in &events {
                match event.token() {
                    TIMER => {}
                    WAKER => self.take_commands(),
                    SIGNALS => self.take_signals(),
                    Token(token) => {
                        if let Some(slot) = self.slots.get_mut(token >> TOKEN_BITS) {
                            slot.service.ready(event);
                            self.wake(token >> TOKEN_BITS);
                        }
                    }
                }
            }
        }
    }

    fn wake(&mut self, key: usize) {
        if !std::mem::replace(&mut self.slots[key].runnable, true) {
            self.runnable.push(key);
        }
    }

    /// Gives one turn to each line that has had an event or has reached its deadline.
    fn run_services(&mut self) {
        let now = now();
        while let Some(&(_, key)) = self.due.first().filter(|&&(due, _)| due <= now) {
            self.due.pop_first();
            self.slots[key].due = None;
            self.wake(key);
        }
        for key in self.runnable.drain(..) {
            let slot = &mut self.slots[key];
            slot.runnable = false;
            let alive = slot.service.run();
            // An entry that is too early stays, as the timer does: a spare turn costs little.
            let due = Instant::earliest(slot.service.deadline(), slot.due).filter(|_| alive);
            if due != slot.due {
                if let Some(old) = std::mem::replace(&mut slot.due, due) {
                    self.due.remove(&(old, key));
                }
                self.due.extend(due.map(|due| (due, key)));
            }
            if !alive {
                self.slots.remove(key);
            }
        }
    }

    fn take_commands(&mut self) {
        while let Ok(command) = self.commands.try_recv() {
            match command {
                Command::Stop => self.stop(Ending::Stopped),
                Command::Reload => self.hung_up = true,
                Command::Adopt(name, socket) => {
                    if let Some((key, slot)) = self
                        .slots
                        .iter_mut()
                        .find(|(_, slot)| slot.service.name() == name)
                    {
                        slot.service.admit(socket, None);
                        self.wake(key);
                    }
                }
            }
        }
    }

    fn take_signals(&mut self) {
        while let Some(signal) = self
            .signals
            .as_ref()
            .and_then(|signals| signals.read_signal().ok()?)
        {
            match signal.ssi_signo as i32 {
                nix::libc::SIGHUP => self.hung_up = true,
                signal => self.stop(Ending::Signalled(signal)),
            }
        }
    }

    fn stop(&mut self, ending: Ending) {
        self.ending.get_or_insert(ending);
        for key in self.keys() {
            self.slots[key].service.stop();
            self.wake(key);
        }
    }
}
