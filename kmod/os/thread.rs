// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A real-time kernel thread.

use core::marker::PhantomData;
use core::time::Duration;

use kernel::error::from_err_ptr;
use kernel::sync::aref::ARef;
use kernel::task::Task;
use kernel::{bindings, prelude::*};

use super::compat::{char_ptr, CStr};
use super::{glue, ktime};
use crate::engine::Instant;

/// What only the body of a [`Thread`] may do. It cannot be sent to another thread.
pub(crate) struct Running(PhantomData<*mut ()>);

impl Running {
    /// The CPU time that this thread had used when it last slept, or at a later tick.
    pub(crate) fn cpu_time(&self) -> Duration {
        // SAFETY: It only reads the calling task.
        Duration::from_nanos(unsafe { glue::ow_thread_cpu_time() })
    }

    /// Returns sooner if the thread is being stopped.
    pub(crate) fn sleep_until(&self, at: Instant) {
        // SAFETY: The caller is a kernel thread.
        unsafe { glue::ow_thread_sleep_until(ktime(at)) };
    }
}

/// A thread that is waited for when this is dropped. Its owner must first make it return.
pub(crate) struct Thread {
    task: ARef<Task>,
    _body: KBox<dyn Fn(&Running) + Send + Sync>,
}

impl Thread {
    /// Runs `body` under `SCHED_FIFO`, as a threaded interrupt runs, named `name` and `number`.
    pub(crate) fn spawn<F>(name: &CStr, number: u32, body: F) -> Result<Self>
    where
        F: Fn(&Running) + Send + Sync + 'static,
    {
        /// # Safety
        ///
        /// `body` points to an `F` that outlives the call.
        unsafe extern "C" fn run<F: Fn(&Running)>(body: *mut c_void) -> c_int {
            // SAFETY: The caller's promise.
            unsafe { (*body.cast::<F>())(&Running(PhantomData)) };
            0
        }

        let body = KBox::new(body, GFP_KERNEL)?;
        // SAFETY: The box is freed only after `kthread_stop`. The format suits the arguments.
        let raw = from_err_ptr(unsafe {
            bindings::kthread_create_on_node(
                Some(run::<F>),
                core::ptr::from_ref::<F>(&body).cast_mut().cast(),
                bindings::NUMA_NO_NODE,
                char_ptr(c"%s%u"),
                char_ptr(name),
                number,
            )
        })?;
        // SAFETY: The task has not been woken, so it cannot have exited. `Task` is transparent.
        let task = ARef::from(unsafe { &*raw.cast::<Task>() });
        // SAFETY: `task` keeps it alive.
        unsafe { bindings::sched_set_fifo(raw) };
        task.wake_up();
        Ok(Self { task, _body: body })
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        // SAFETY: It is a kernel thread, to which we hold a reference, and is stopped only here.
        unsafe { bindings::kthread_stop(self.task.as_ptr()) };
    }
}
