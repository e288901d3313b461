// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The interrupt of a GPIO line. `kernel::irq` serves only platform and PCI devices.
//!
//! `gpiochip_remove` frees the interrupts that it finds in use, and tells their users nothing. So
//! each interrupt has a device of its own, linked to the chip's. The driver core unbinds that one
//! first, and the interrupt is freed while its chip is still whole.

use core::ptr::{self, NonNull};

use kernel::error::to_result;
use kernel::sync::Mutex;
use kernel::{bindings, new_mutex, prelude::*};

use super::compat::{char_ptr, CStr};
use super::glue;
use super::gpio::{Gpio, Provider};

/// What an [`Irq`] calls.
pub(crate) trait Handler: Send + Sync {
    /// The line that interrupts; always the same one.
    fn line(&self) -> &Gpio;

    /// Runs in interrupt context, and says whether [`thread`](Self::thread) is to run.
    /// A controller behind a slow bus never calls this, and always calls that.
    fn hard(&self) -> bool;

    /// Runs where it may sleep.
    fn thread(&self);
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    New,
    Requested(u32),
    Unbound,
}

/// What the callbacks are given.
#[pin_data]
struct Shared {
    handler: KBox<dyn Handler>,
    #[pin]
    state: Mutex<State>,
}

impl Shared {
    fn cookie(&self) -> *mut c_void {
        ptr::from_ref(self).cast_mut().cast()
    }
}

/// A requested interrupt, freed when it is dropped or its chip is about to go.
pub(crate) struct Irq {
    consumer: NonNull<bindings::faux_device>,
    shared: Pin<KBox<Shared>>,
    provider: Provider,
}

// SAFETY: Any thread may destroy the device, and nothing else is done with it.
unsafe impl Send for Irq {}

impl Irq {
    /// Calls `handler` at each rising or each falling edge of its line.
    pub(crate) fn request(
        name: &'static CStr,
        rising: bool,
        handler: impl Handler + 'static,
    ) -> Result<Self> {
        let provider = handler.line().provider()?;
        let handler: KBox<dyn Handler> = KBox::new(handler, GFP_KERNEL)?;
        let shared = pin_init!(Shared { handler, state <- new_mutex!(State::New) });
        let shared = KBox::pin_init(shared, GFP_KERNEL)?;
        // SAFETY: `drop` destroys the device before it frees what the cookie points to.
        let consumer = unsafe { glue::ow_consumer_create(shared.cookie()) };
        let irq = Self {
            consumer: NonNull::new(consumer).ok_or(ENOMEM)?,
            shared,
            provider,
        };
        irq.link()?;
        irq.enable(name, rising)?;
        Ok(irq)
    }

    fn link(&self) -> Result {
        let Some(supplier) = self.provider.device() else {
            return Ok(());
        };
        // SAFETY: We hold both devices.
        let linked =
            unsafe { glue::ow_consumer_link(self.consumer.as_ptr(), super::sysfs::raw(supplier)) };
        linked.then_some(()).ok_or(ENODEV)
    }

    /// The lock holds off the unbinding, and so the removal of the chip.
    fn enable(&self, name: &'static CStr, rising: bool) -> Result {
        let mut state = self.shared.state.lock();
        if *state == State::Unbound {
            return Err(ENODEV);
        }
        let number = self.shared.handler.line().irq()?;
        // SAFETY: The name is static, and the unbinding frees the interrupt while the cookie is live.
        to_result(unsafe {
            glue::ow_irq_request(number, rising, char_ptr(name), self.shared.cookie())
        })?;
        *state = State::Requested(number);
        Ok(())
    }
}

impl Drop for Irq {
    fn drop(&mut self) {
        // SAFETY: We made it, and do not use it again. It has been unbound once this returns.
        unsafe { glue::ow_consumer_destroy(self.consumer.as_ptr()) };
    }
}

/// # Safety
///
/// `cookie` points to a live `Shared`.
#[no_mangle]
unsafe extern "C" fn oldwire_irq_hard(cookie: *mut c_void) -> bool {
    // SAFETY: The caller's promise.
    unsafe { &*cookie.cast::<Shared>() }.handler.hard()
}

/// # Safety
///
/// `cookie` points to a live `Shared`.
#[no_mangle]
unsafe extern "C" fn oldwire_irq_thread(cookie: *mut c_void) {
    // SAFETY: The caller's promise.
    unsafe { &*cookie.cast::<Shared>() }.handler.thread();
}

/// # Safety
///
/// `cookie` points to a live `Shared`.
#[no_mangle]
unsafe extern "C" fn oldwire_irq_unbind(cookie: *mut c_void) {
    // SAFETY: The caller's promise.
    let mut state = unsafe { &*cookie.cast::<Shared>() }.state.lock();
    let State::Requested(number) = core::mem::replace(&mut *state, State::Unbound) else {
        return;
    };
    // SAFETY: Any number may be asked about or waited for, and only we have this cookie. Either
    // branch returns once no handler is running.
    unsafe {
        // If the chip has gone without the link's warning, gpiolib has freed it.
        if bindings::irq_has_action(number) {
            bindings::free_irq(number, cookie);
        } else {
            bindings::synchronize_irq(number);
        }
    }
}
