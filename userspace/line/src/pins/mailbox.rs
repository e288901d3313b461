//! Calls from a line's owner to the thread that drives its pins.
//!
//! If the two shared the engine under a lock, an owner that lost its CPU while it held the lock
//! would stop the clock. Instead the owner leaves a call and sleeps until it is answered. The one
//! lock here is thus never held by both, and the worker neither waits nor allocates.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, MutexGuard, PoisonError};

use nix::errno::Errno;
use nix::sys::eventfd::{EfdFlags, EventFd};
use oldwire_engine::{Config, Counters, MAX_RECORD, Signals};

use super::budget::SHARE_PERCENT;
use crate::Error;

#[derive(Clone, Copy)]
pub(super) enum Call {
    Configure(Config),
    /// Moves the oldest record into the buffer, if there is one.
    Fetch,
    /// Queues the record in the buffer, if there is room.
    Write,
    IsSending,
    FlushOutput,
    Signals {
        raise: Signals,
        drop: Signals,
    },
    Counters,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Answer {
    Yes,
    No,
    Signals(Signals),
    Counters(Counters),
}

/// Why a call failed. Unlike an [`Error`], it can be kept and given many times.
#[derive(Clone, Copy)]
pub(super) enum Failure {
    /// The engine refused the record or the settings.
    Invalid,
    Pins(Errno),
    OverBudget,
    Panicked,
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Invalid | Failure::Panicked => Self::BadRecord,
            Failure::Pins(errno) => Self::ChipFailed(errno.into()),
            Failure::OverBudget => Self::ClockTooFast(SHARE_PERCENT),
        }
    }
}

struct Slot {
    call: Call,
    answer: Result<Answer, Failure>,
    /// A record on its way in or out.
    buffer: Vec<u8>,
}

pub(super) struct Mailbox {
    slot: Mutex<Slot>,
    /// A call is waiting. A worker between two quick edges looks here, which needs no system call.
    called: AtomicBool,
    /// One side has gone.
    closed: AtomicBool,
    /// The engine has a record, or the line has failed.
    worth_fetching: AtomicBool,
    /// Wakes the worker.
    bell: EventFd,
    /// Wakes the owner from its call.
    answered: EventFd,
    /// Wakes the owner's loop. It is never read: each write is an edge for mio.
    pub(super) news: EventFd,
}

fn ring(bell: &EventFd) {
    // It fails only after 2^64 rings that nobody has heard.
    let _ = bell.write(1);
}

impl Mailbox {
    pub(super) fn new() -> io::Result<Self> {
        let quick = EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK;
        Ok(Self {
            slot: Mutex::new(Slot {
                call: Call::Counters,
                answer: Ok(Answer::No),
                buffer: Vec::with_capacity(MAX_RECORD),
            }),
            called: false.into(),
            closed: false.into(),
            worth_fetching: false.into(),
            bell: EventFd::from_flags(quick)?,
            answered: EventFd::from_flags(EfdFlags::EFD_CLOEXEC)?,
            news: EventFd::from_flags(quick)?,
        })
    }

    fn slot(&self) -> MutexGuard<'_, Slot> {
        self.slot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes a call and waits for its answer. `give` fills the buffer before, and `take` reads it after.
    pub(super) fn call(
        &self,
        call: Call,
        give: impl FnOnce(&mut Vec<u8>),
        take: impl FnOnce(&Vec<u8>),
    ) -> Result<Answer, Error> {
        let mut slot = self.slot();
        slot.call = call;
        // This stands if the worker ends with no answer.
        slot.answer = Err(Failure::Panicked);
        slot.buffer.clear();
        give(&mut slot.buffer);
        drop(slot);
        self.called.store(true, SeqCst);
        ring(&self.bell);
        while !self.is_closed() && self.answered.read() == Err(Errno::EINTR) {}
        let slot = self.slot();
        take(&slot.buffer);
        Ok(slot.answer?)
    }

    pub(super) fn is_worth_fetching(&self) -> bool {
        self.worth_fetching.load(SeqCst) || self.is_closed()
    }

    /// Either side calls this as it goes.
    pub(super) fn close(&self) {
        self.closed.store(true, SeqCst);
        for bell in [&self.bell, &self.answered, &self.news] {
            ring(bell);
        }
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed.load(SeqCst)
    }

    /// Is readable once there is a call, or the mailbox is closed, until [`hush`](Self::hush).
    pub(super) fn bell(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }

    pub(super) fn hush(&self) {
        // It fails only if it has not rung.
        let _ = self.bell.read();
    }

    /// Has `serve` answer the call that is waiting, if one is.
    pub(super) fn answer(&self, serve: impl FnOnce(Call, &mut Vec<u8>) -> Result<Answer, Failure>) {
        if !self.called.swap(false, SeqCst) {
            return;
        }
        let mut slot = self.slot();
        slot.answer = serve(slot.call, &mut slot.buffer);
        drop(slot);
        ring(&self.answered);
    }

    /// Says whether there is something to fetch, and wakes the owner if that is new or `changed`.
    pub(super) fn announce(&self, worth_fetching: bool, changed: bool) {
        let before = self.worth_fetching.swap(worth_fetching, SeqCst);
        if changed || (worth_fetching && !before) {
            ring(&self.news);
        }
    }
}
