// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Work that an hrtimer or an interrupt sets off, but that must be able to sleep.

use kernel::prelude::*;
use kernel::sync::atomic::{Atomic, Full, Relaxed};
use kernel::sync::Arc;

use crate::engine::Instant;
use crate::os::compat::CStr;
use crate::os::lock::Completion;
use crate::os::thread::Thread;
use crate::os::timer::{Expiry, Timer};
use crate::ration::{Meter, Work};

/// Wakes one [`Worker`].
#[pin_data]
pub(crate) struct Bell {
    /// These three are 0 or 1.
    rung: Atomic<u32>,
    resting: Atomic<u32>,
    closed: Atomic<u32>,
    #[pin]
    wake: Completion,
}

impl Bell {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let bell = pin_init!(Self {
            rung: Atomic::new(0),
            resting: Atomic::new(0),
            closed: Atomic::new(0),
            wake <- Completion::new(),
        });
        Arc::pin_init(bell, GFP_KERNEL)
    }

    /// Has the work begin once more. It may be called in any context.
    pub(crate) fn ring(&self) {
        if self.rung.xchg(1, Full) == 0 {
            self.wake.complete();
        }
    }

    /// Whether the worker is over its ration, and will not hear the bell for a while.
    pub(crate) fn is_resting(&self) -> bool {
        self.resting.load(Relaxed) != 0
    }

    fn close(&self) {
        self.closed.store(1, Relaxed);
        self.ring();
    }

    /// Returns false once the bell is closed.
    fn wait(&self) -> bool {
        self.wake.wait();
        // The exchange orders what follows it after all that the ringers did before they rang.
        self.rung.xchg(0, Full);
        self.closed.load(Relaxed) == 0
    }
}

impl Expiry for Bell {
    fn expired(&self) -> Option<Instant> {
        self.ring();
        None
    }
}

/// A timer that rings a bell.
pub(crate) type Alarm = Pin<KBox<Timer>>;

pub(crate) fn alarm(bell: &Arc<Bell>) -> Result<Alarm> {
    Timer::new(bell.clone())
}

/// A real-time thread that works each time its bell rings. Dropping it waits for the work.
pub(crate) struct Worker {
    bell: Arc<Bell>,
    _thread: Thread,
}

impl Worker {
    /// `work` must be bounded. To do more, it sets an alarm.
    pub(crate) fn spawn(
        name: &CStr,
        number: u32,
        bell: &Arc<Bell>,
        work: impl Fn() -> Work + Send + Sync + 'static,
    ) -> Result<Self> {
        let heard = bell.clone();
        let thread = Thread::spawn(name, number, move |running| {
            let mut meter = Meter::new();
            while heard.wait() {
                if let Some(paid_at) = meter.charge(running, work()) {
                    heard.resting.store(1, Relaxed);
                    meter.rest(running, paid_at);
                    heard.resting.store(0, Relaxed);
                }
            }
        })?;
        Ok(Self {
            bell: bell.clone(),
            _thread: thread,
        })
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.bell.close();
    }
}
