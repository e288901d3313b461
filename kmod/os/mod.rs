// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Safe wrappers of what the `kernel` crate lacks. The module's `unsafe` is here, but for the
//! initialisation of its one global lock.

pub(crate) mod chrdev;
pub(crate) mod compat;
mod glue;
pub(crate) mod gpio;
pub(crate) mod ioctl;
pub(crate) mod irq;
pub(crate) mod ldisc;
pub(crate) mod lock;
pub(crate) mod sysfs;
pub(crate) mod thread;
pub(crate) mod timer;
pub(crate) mod tty;

use kernel::{bindings, prelude::*};

use crate::engine::Instant;

/// The time on `CLOCK_MONOTONIC`.
pub(crate) fn now() -> Instant {
    // SAFETY: It may be called in any context but NMI.
    Instant::from_nanos(unsafe { bindings::ktime_get() } as u64)
}

fn ktime(instant: Instant) -> i64 {
    i64::try_from(instant.as_nanos()).unwrap_or(i64::MAX)
}

/// Fails unless the caller has `CAP_NET_ADMIN`, which slcan and its kin also ask for.
pub(crate) fn require_admin() -> Result {
    // SAFETY: The capability exists.
    let capable = unsafe { bindings::capable(bindings::CAP_NET_ADMIN as c_int) };
    capable.then_some(()).ok_or(EPERM)
}
