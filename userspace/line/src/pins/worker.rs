//! The thread that drives a line's pins: their edges first, then the engine, then the owner's calls.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::prctl::set_timerslack;
use nix::sys::signal::SigSet;
use nix::time::{ClockId, ClockNanosleepFlags, clock_gettime, clock_nanosleep};
use oldwire_engine::pins::{Driver, Host, follow_edge, make_edge};
use oldwire_engine::{Config, Engine, Error as Refusal, Instant, Record};

use super::board::{Board, CLOCKS};
use super::budget::{Budget, Verdict};
use super::mailbox::{Answer, Call, Failure, Mailbox};
use super::priority;
use crate::now;

/// A DCE's edge that is nearer than this is waited for with nothing else in view. That is the
/// cheapest way to wait, and a call that comes meanwhile cannot make the edge late.
const NEAR: Duration = Duration::from_micros(300);

pub(super) struct Worker {
    /// Once the line has failed, the pins are let go, and the reason is kept for the owner.
    board: Result<Board, Failure>,
    driver: Driver,
    engine: Engine<Vec<u8>>,
    mailbox: Arc<Mailbox>,
    budget: Budget,
    /// When a DCE's clock next changes.
    edge_at: Option<Instant>,
    /// When the driver must next be served.
    serve_at: Instant,
    /// Whether the engine had room for a record when the owner was last told.
    writable: bool,
}

fn sleep_until(deadline: Instant) {
    let deadline = (deadline - Instant::ZERO).into();
    let absolute = ClockNanosleepFlags::TIMER_ABSTIME;
    while clock_nanosleep(ClockId::CLOCK_MONOTONIC, absolute, &deadline) == Err(Errno::EINTR) {}
}

fn cpu_time() -> Duration {
    clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map_or(Duration::ZERO, Duration::from)
}

impl Worker {
    pub(super) fn new(board: Board, config: Config, mailbox: Arc<Mailbox>) -> Self {
        // Not zeroes, which the kernel would supply only when they are first used, between two edges.
        let Ok(mut engine) = Engine::new(config, |len| Ok::<_, Infallible>(vec![0xFF; len]));
        engine.use_port_clock();
        Self {
            driver: Driver::new(board.wiring()),
            edge_at: board.wiring().is_dce().then_some(Instant::ZERO),
            board: Ok(board),
            engine,
            mailbox,
            budget: Budget::default(),
            serve_at: Instant::ZERO,
            writable: true,
        }
    }

    /// Returns once the mailbox is closed.
    pub(super) fn run(mut self) {
        // Signals are the program's, and a handler must not run at this priority.
        let _ = SigSet::all().thread_block();
        if priority::raise().is_err() {
            // The owner has told the user. An ordinary thread's timers are 50 µs late unless it asks.
            let _ = set_timerslack(1);
        }
        if let Ok(board) = &self.board {
            // Edges from before the thread began are no fault. A failure will show again.
            let _ = board.take_edges(|_, _| {});
        }
        let mailbox = self.mailbox.clone();
        while !mailbox.is_closed() {
            if let Err(failure) = self.step() {
                self.fail(failure);
            }
            self.announce();
            mailbox.answer(|call, buffer| {
                let answer = self.answer(call, buffer);
                self.announce();
                answer
            });
            match self.budget.check(now(), cpu_time) {
                Verdict::Go => {}
                Verdict::Rest(until) => sleep_until(until),
                Verdict::GiveUp(until) => {
                    self.fail(Failure::OverBudget);
                    sleep_until(until);
                }
            }
        }
    }

    /// Waits for something to do, and does what the pins need.
    fn step(&mut self) -> Result<(), Failure> {
        let has_edges = self.wait().map_err(Failure::Pins)?;
        let Ok(board) = &self.board else {
            return Ok(());
        };
        let mut news = false;
        if now().reached(self.edge_at) {
            let (next, has_news) = make_edge(board);
            self.edge_at = Some(next);
            news = has_news;
        }
        if has_edges {
            let mut came = [false; 2];
            let each = |clock, at| {
                board.registers(|registers| registers.note_edge(clock, at));
                came[clock as usize] = true;
            };
            board.take_edges(each).map_err(Failure::Pins)?;
            for clock in CLOCKS.into_iter().filter(|&clock| came[clock as usize]) {
                news |= follow_edge(board, clock);
            }
        }
        if news || now() >= self.serve_at {
            self.serve()?;
        }
        Ok(())
    }

    /// Sleeps until an edge, a deadline or a call. Returns whether a DTE has edges to read.
    fn wait(&self) -> Result<bool, Errno> {
        let now = now();
        if let Some(edge_at) = self.edge_at.filter(|&at| at - now < NEAR) {
            sleep_until(edge_at);
            return Ok(false);
        }
        let board = self.board.as_ref().ok();
        let deadline = Instant::earliest(self.edge_at, board.map(|_| self.serve_at));
        let followed = board.filter(|board| !board.wiring().is_dce());
        let bell = self.mailbox.bell();
        let sources = [bell, followed.map_or(bell, Board::edges)];
        let mut files = sources.map(|source| PollFd::new(source, PollFlags::POLLIN));
        let watched = 1 + usize::from(followed.is_some());
        let timeout = deadline.map(|deadline| (deadline - now).into());
        match ppoll(&mut files[..watched], timeout, None) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(errno) => return Err(errno),
        }
        let [rung, has_edges] = files.map(|file| file.any() == Some(true));
        if rung {
            self.mailbox.hush();
        }
        Ok(has_edges)
    }

    fn serve(&mut self) -> Result<(), Failure> {
        let board = self.board.as_ref().map_err(|failure| *failure)?;
        let served = self.driver.serve(board, &mut self.engine);
        let due = served.map_err(Failure::Pins)?;
        self.serve_at = self.engine.deadline().map_or(due, |at| at.min(due));
        Ok(())
    }

    fn answer(&mut self, call: Call, buffer: &mut Vec<u8>) -> Result<Answer, Failure> {
        let engine = &mut self.engine;
        // What was received before a failure is handed out before the failure is.
        if let (Call::Fetch, Some(record)) = (call, engine.peek_bytes()) {
            buffer.extend_from_slice(record);
            engine.pop();
            return Ok(Answer::Yes);
        }
        let board = self.board.as_ref().map_err(|failure| *failure)?;
        match call {
            Call::Fetch => return Ok(Answer::No),
            Call::IsSending if engine.is_sending() => return Ok(Answer::Yes),
            Call::IsSending => return Ok(Answer::No),
            Call::Counters => return Ok(Answer::Counters(*engine.counters())),
            Call::Signals { raise, drop } => {
                let signals = self.driver.modem(board, raise, drop);
                return signals.map(Answer::Signals).map_err(Failure::Pins);
            }
            Call::Configure(config) => {
                engine.configure(config).map_err(|_| Failure::Invalid)?;
                engine.flush_input();
                self.driver.discard_output(board, engine);
                self.driver.configure(board, engine);
            }
            Call::FlushOutput => {
                engine.flush_output();
                self.driver.discard_output(board, engine);
            }
            Call::Write => {
                let record = Record::parse(buffer).ok_or(Failure::Invalid)?;
                match engine.write(now(), &record) {
                    Ok(()) => {}
                    Err(Refusal::Full) => return Ok(Answer::No),
                    Err(_) => return Err(Failure::Invalid),
                }
            }
        }
        // The pins take up the change in the next step, so that an edge can come in between.
        self.serve_at = Instant::ZERO;
        Ok(Answer::Yes)
    }

    fn announce(&mut self) {
        let writable = self.engine.writable();
        let has_room_again = !std::mem::replace(&mut self.writable, writable) && writable;
        let worth_fetching = self.engine.peek_bytes().is_some() || self.board.is_err();
        self.mailbox.announce(worth_fetching, has_room_again);
    }

    fn fail(&mut self, failure: Failure) {
        if let Ok(board) = &self.board {
            self.driver.rest(board);
            self.board = Err(failure);
            self.edge_at = None;
            self.announce();
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if let Ok(board) = &self.board {
            self.driver.rest(board);
        }
        self.mailbox.close();
    }
}
