// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! An hrtimer that can be moved at any time, which `kernel::time::hrtimer` does not offer.

use kernel::sync::Arc;
use kernel::types::Opaque;
use kernel::{bindings, container_of, prelude::*};

use super::{glue, ktime};
use crate::engine::Instant;

/// What a [`Timer`] calls.
pub(crate) trait Expiry: Send + Sync {
    /// Runs in a hard interrupt, even under `PREEMPT_RT`. Returns when to run again, if ever.
    fn expired(&self) -> Option<Instant>;
}

/// A timer on `CLOCK_MONOTONIC`, cancelled when dropped.
#[pin_data(PinnedDrop)]
pub(crate) struct Timer {
    #[pin]
    raw: Opaque<bindings::hrtimer>,
    target: Arc<dyn Expiry>,
}

// SAFETY: The hrtimer core locks every operation, and the target is `Send` and `Sync`.
unsafe impl Send for Timer {}
// SAFETY: As above.
unsafe impl Sync for Timer {}

impl Timer {
    pub(crate) fn new(target: Arc<dyn Expiry>) -> Result<Pin<KBox<Self>>> {
        let timer = pin_init!(Self {
            // SAFETY: The slot is valid for writing, and is the `raw` of a `Self`.
            raw <- Opaque::ffi_init(|slot| unsafe { glue::ow_timer_setup(slot) }),
            target,
        });
        KBox::pin_init(timer, GFP_KERNEL)
    }

    /// Sets the timer, in place of any earlier setting.
    pub(crate) fn start(&self, at: Instant) {
        // SAFETY: The timer is set up and pinned, and `drop` cancels it.
        unsafe { glue::ow_timer_start(self.raw.get(), ktime(at)) };
    }

    /// Clears the timer, without waiting for a call that has begun.
    pub(crate) fn stop(&self) {
        // SAFETY: The timer is set up.
        unsafe { bindings::hrtimer_try_to_cancel(self.raw.get()) };
    }
}

#[pinned_drop]
impl PinnedDrop for Timer {
    fn drop(self: Pin<&mut Self>) {
        // SAFETY: The timer is set up. This also removes a start made by a running callback.
        unsafe { bindings::hrtimer_cancel(self.raw.get()) };
    }
}

/// # Safety
///
/// `raw` is the field of a live `Timer`.
#[no_mangle]
unsafe extern "C" fn oldwire_timer_expired(raw: *mut bindings::hrtimer) {
    // SAFETY: The caller's promise; `drop` waits for this call.
    let timer = unsafe { &*container_of!(Opaque::cast_from(raw), Timer, raw) };
    if let Some(at) = timer.target.expired() {
        timer.start(at);
    }
}
