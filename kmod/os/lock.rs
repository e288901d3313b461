// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The locks that real-time work needs, which `kernel::sync` lacks.

use kernel::sync::lock::{Backend, Guard, Lock};
use kernel::types::Opaque;
use kernel::{bindings, prelude::*};

use super::{compat, glue};

/// A mutex whose holder inherits the priority of whoever waits for it. With an ordinary one, a
/// real-time thread would wait for as long as any other kept the holder from running.
pub(crate) type RtMutex<T> = Lock<T, RtMutexBackend>;
pub(crate) type RtMutexGuard<'a, T> = Guard<'a, T, RtMutexBackend>;

/// A spinlock that turns interrupts off, and does not sleep even under `PREEMPT_RT`.
pub(crate) type RawSpinLock<T> = Lock<T, RawSpinLockBackend>;

/// Initialises a lock of either kind, with a class of its own for lockdep.
macro_rules! new_lock {
    ($value:expr) => {
        kernel::sync::lock::Lock::new(
            $value,
            kernel::optional_name!(),
            kernel::static_lock_class!(),
        )
    };
}
pub(crate) use new_lock;

pub(crate) struct RtMutexBackend;

// SAFETY: An `rt_mutex` has one holder at a time. `relock` is the default, which locks.
unsafe impl Backend for RtMutexBackend {
    type State = compat::rt_mutex;
    type GuardState = ();

    unsafe fn init(
        lock: *mut Self::State,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
    ) {
        // SAFETY: The caller gives a lock to write, and a name and a key that outlive it.
        unsafe { glue::__rt_mutex_init(lock, name, key) };
    }

    unsafe fn lock(lock: *mut Self::State) {
        // SAFETY: The caller has initialised it.
        unsafe { glue::ow_rt_mutex_lock(lock) };
    }

    unsafe fn try_lock(lock: *mut Self::State) -> Option<()> {
        // SAFETY: The caller has initialised it.
        (unsafe { glue::rt_mutex_trylock(lock) } != 0).then_some(())
    }

    unsafe fn unlock(lock: *mut Self::State, (): &()) {
        // SAFETY: The caller holds it.
        unsafe { glue::rt_mutex_unlock(lock) };
    }

    unsafe fn assert_is_held(_: *mut Self::State) {}
}

pub(crate) struct RawSpinLockBackend;

// SAFETY: A spinlock has one holder at a time. `relock` is the default, which locks.
unsafe impl Backend for RawSpinLockBackend {
    type State = bindings::raw_spinlock_t;
    /// Whether interrupts were on.
    type GuardState = c_ulong;

    unsafe fn init(
        lock: *mut Self::State,
        name: *const c_char,
        key: *mut bindings::lock_class_key,
    ) {
        // SAFETY: The caller gives a lock to write, and a name and a key that outlive it.
        unsafe { glue::ow_raw_lock_init(lock, name, key) };
    }

    unsafe fn lock(lock: *mut Self::State) -> c_ulong {
        // SAFETY: The caller has initialised it.
        unsafe { glue::ow_raw_lock(lock) }
    }

    /// A try may always fail, and nothing here makes one.
    unsafe fn try_lock(_: *mut Self::State) -> Option<c_ulong> {
        None
    }

    unsafe fn unlock(lock: *mut Self::State, flags: &c_ulong) {
        // SAFETY: The caller holds it, and `flags` came from locking it.
        unsafe { glue::ow_raw_unlock(lock, *flags) };
    }

    unsafe fn assert_is_held(_: *mut Self::State) {}
}

/// Wakes a thread once for each call. Unlike a `CondVar`, a hard interrupt may use it under
/// `PREEMPT_RT`.
#[pin_data]
pub(crate) struct Completion {
    #[pin]
    raw: Opaque<bindings::completion>,
}

// SAFETY: A completion has its own lock.
unsafe impl Send for Completion {}
// SAFETY: As above.
unsafe impl Sync for Completion {}

impl Completion {
    pub(crate) fn new() -> impl PinInit<Self> {
        pin_init!(Self {
            // SAFETY: The slot is valid for writing.
            raw <- Opaque::ffi_init(|slot| unsafe { glue::ow_completion_init(slot) }),
        })
    }

    pub(crate) fn complete(&self) {
        // SAFETY: It is initialised and pinned.
        unsafe { bindings::complete(self.raw.get()) };
    }

    /// Also returns if the thread is being stopped. The wait is left out of the load average.
    pub(crate) fn wait(&self) {
        // SAFETY: It is initialised and pinned.
        unsafe { bindings::wait_for_completion_interruptible(self.raw.get()) };
    }
}
