//! Turns INT, TERM and HUP into the stop, and sees that the command then ends.
//!
//! The handler requests the stop itself. So when Ctrl-C ends a whole pipeline, the command knows of it
//! before it can take the end of its input for the true end. A thread does everything else.

use std::io::{self, PipeReader, PipeWriter, Read, Write, stderr, stdout};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Context;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::libc::c_int;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::Signal;
use nix::unistd::{dup2_stderr, dup2_stdout};

use super::failure::Failure;
use super::stopping::{self, stop};
use super::{log, sys, terminal};

/// A signal so soon after the first is the same request. `timeout`, for one, signals its child and
/// then the whole group.
const ECHO: Duration = Duration::from_millis(100);
/// How often a stopped command's blocking calls are interrupted, in milliseconds.
const TICK: u8 = 20;
/// How long a stopped command is given: for a call on the line, for its closing calls, and to spare.
const GRACE: Duration = Duration::from_secs(15);
/// How long its lines are then given to close.
const LAST_GRACE: Duration = Duration::from_secs(5);
/// Interrupts a blocking call. It is otherwise ignored, so a stray one does no harm.
const NUDGE: Signal = Signal::SIGURG;
const HANGUP: c_int = Signal::SIGHUP as c_int;

static FIRST: AtomicI32 = AtomicI32::new(0);
/// A bit for each signal that was ignored when the process began.
static IGNORED: AtomicU32 = AtomicU32::new(0);
static TO_WATCHER: OnceLock<PipeWriter> = OnceLock::new();

/// The signal that requested the stop.
pub fn caught() -> Option<Signal> {
    Signal::try_from(FIRST.load(Ordering::SeqCst)).ok()
}

/// Whether a signal that was inherited as ignored, as under `nohup`, is to stay so.
fn stays_ignored(signal: c_int, by_kill: bool) -> bool {
    // A script's `&` ignores INT, to spare the job the terminal's Ctrl-C. Such a script may still stop
    // a daemon with `kill -INT`, and would otherwise wait for it for ever.
    let is_meant = by_kill && signal != HANGUP && stopping::is_the_normal_end();
    IGNORED.load(Ordering::SeqCst) & 1 << signal != 0 && !is_meant
}

/// Runs in a signal handler, so it touches only atomics and `write`.
struct Catcher;

impl sys::Handler for Catcher {
    fn caught(signal: c_int, by_kill: bool) {
        if signal != HANGUP || !stopping::takes_hangup() {
            if stays_ignored(signal, by_kill) {
                return;
            }
            let _ = FIRST.compare_exchange(0, signal, Ordering::SeqCst, Ordering::SeqCst);
            stop().request();
        }
        if let Some(mut pipe) = TO_WATCHER.get() {
            let _ = pipe.write(&[signal as u8]);
        }
    }
}

/// Catches the signals on behalf of the main thread, which is to run the command.
pub fn catch(json: bool) -> anyhow::Result<()> {
    let start = || -> io::Result<()> {
        stopping::prepare()?;
        let (signals, writer) = io::pipe()?;
        fcntl(&writer, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let _ = TO_WATCHER.set(writer);
        let watcher = Watcher { signals, json };
        let builder = thread::Builder::new().name("signals".into());
        builder.spawn(|| watcher.run())?;
        for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
            let bit = u32::from(sys::is_ignored(signal)) << signal as c_int;
            IGNORED.fetch_or(bit, Ordering::SeqCst);
            sys::handle::<Catcher>(signal)?;
        }
        Ok(sys::interrupt_on(NUDGE)?)
    };
    start().context("cannot catch signals")
}

struct Watcher {
    signals: PipeReader,
    json: bool,
}

impl Watcher {
    fn run(mut self) {
        let first = loop {
            if let Some(signal) = self.next(PollTimeout::NONE) {
                break signal;
            }
        };
        stopping::announce_stop();
        let began = Instant::now();
        let mut output = Flow::new(began);
        let mut errors = Flow::new(began);
        let mut overdue = false;
        loop {
            if let Some(second) = self.next(TICK.into())
                && began.elapsed() > ECHO
            {
                terminal::restore();
                sys::die_by(second);
            }
            if output.has_stalled(stdout().as_fd()) {
                let _ = broken_pipe().map(dup2_stdout);
            }
            if errors.has_stalled(stderr().as_fd()) {
                let _ = broken_pipe().map(dup2_stderr);
            }
            // Repeated, because the command may be just about to block.
            sys::signal_main_thread(NUDGE);
            if began.elapsed() > GRACE && !std::mem::replace(&mut overdue, true) {
                let json = self.json;
                // This thread must stay free for a second signal.
                let ending = thread::Builder::new().spawn(move || abandon(first, json));
                ending.unwrap_or_else(|_| sys::die_by(first));
            }
            if began.elapsed() > GRACE + LAST_GRACE {
                sys::die_by(first);
            }
        }
    }

    /// The next signal that asks for a stop, if one comes in time.
    fn next(&mut self, timeout: PollTimeout) -> Option<Signal> {
        let mut files = [PollFd::new(self.signals.as_fd(), PollFlags::POLLIN)];
        poll(&mut files, timeout).ok().filter(|&ready| ready > 0)?;
        let mut number = [0];
        self.signals.read_exact(&mut number).ok()?;
        if c_int::from(number[0]) == HANGUP && stopping::takes_hangup() {
            stopping::announce_hangup();
            return None;
        }
        Signal::try_from(c_int::from(number[0])).ok()
    }
}

/// Ends a command that has not ended by itself.
fn abandon(signal: Signal, json: bool) {
    terminal::restore();
    let _ = stopping::close_lines();
    Failure::abandoned(signal).report(json);
    log::flush();
    sys::die_by(signal);
}

/// Whether a standard stream's reader is still reading.
struct Flow {
    had_room: Instant,
}

impl Flow {
    fn new(now: Instant) -> Self {
        Self { had_room: now }
    }

    fn has_stalled(&mut self, stream: BorrowedFd<'_>) -> bool {
        let mut files = [PollFd::new(stream, PollFlags::POLLOUT)];
        if poll(&mut files, PollTimeout::ZERO) != Ok(0) {
            self.had_room = Instant::now();
        }
        self.had_room.elapsed() > log::STALL
    }
}

/// A pipe with no reader. In the place of a stalled stream, it makes a blocked write fail, although
/// the standard library tries an interrupted one again.
fn broken_pipe() -> io::Result<PipeWriter> {
    io::pipe().map(|(_, writer)| writer)
}
