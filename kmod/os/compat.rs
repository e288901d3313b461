// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! All that differs between Linux 6.18 and 7.3.
//!
//! Mostly these are stand-ins that serve on every series, so that a kernel which has not been
//! tried runs the same code as those that have. Each says when it can go.

use core::cell::UnsafeCell;

use kernel::bindings;
use kernel::prelude::*;
use kernel::static_lock_class;
use kernel::sync::atomic::{Acquire, Atomic, Relaxed, Release};

/// In 6.18 the prelude's `CStr` is another type than that of a `c"..."`.
pub(crate) use core::ffi::CStr;

/// The kernel's `char` is unsigned everywhere, and that of `core` is not. 6.18 has `as_char_ptr`
/// only for its own type.
#[allow(clippy::disallowed_methods)]
pub(super) fn char_ptr(string: &CStr) -> *const c_char {
    string.as_ptr().cast()
}

/// # Safety
///
/// `string` ends in a NUL, and is not changed or freed during `'a`.
#[allow(clippy::disallowed_methods)]
pub(super) unsafe fn from_char_ptr<'a>(string: *const c_char) -> &'a CStr {
    // SAFETY: The caller's promise.
    unsafe { CStr::from_ptr(string.cast()) }
}

extern "C" {
    static mut __this_module: u8;
}

/// For a constant table of operations. The `kernel` crate's way to it changed in 7.3.
pub(super) const THIS_MODULE: *mut bindings::module = (&raw mut __this_module).cast();

/// Room for a `struct rt_mutex`, as `glue.c` asserts. The bindings of 6.18 do not have one.
#[allow(non_camel_case_types)]
#[repr(C)]
pub(crate) struct rt_mutex([u64; 24]);

/// Errors that `kernel::error::code` has all of only from 7.3.
pub(crate) mod errors {
    use super::{bindings, c_int, Error};

    pub(crate) fn not_supported() -> Error {
        Error::from_errno(-(bindings::EOPNOTSUPP as c_int))
    }

    pub(crate) fn bad_state() -> Error {
        Error::from_errno(-(bindings::EBADFD as c_int))
    }

    pub(crate) fn too_long() -> Error {
        Error::from_errno(-(bindings::EMSGSIZE as c_int))
    }
}

/// A condition variable for `poll`. Before 7.3, dropping one waits for a grace period.
#[cfg(before_7_3)]
pub(crate) type PollCondVarBox = Pin<KBox<kernel::sync::poll::PollCondVar>>;
#[cfg(not(before_7_3))]
pub(crate) use kernel::sync::poll::PollCondVarBox;

pub(crate) fn new_poll_condvar() -> Result<PollCondVarBox> {
    let name = kernel::optional_name!();
    #[cfg(before_7_3)]
    let made = KBox::pin_init(
        kernel::sync::poll::PollCondVar::new(name, static_lock_class!()),
        GFP_KERNEL,
    );
    #[cfg(not(before_7_3))]
    let made = PollCondVarBox::new(name, static_lock_class!()).map_err(Error::from);
    made
}

const EMPTY: u32 = 0;
const FILLING: u32 = 1;
const FULL: u32 = 2;

/// A value that is set at most once, and read without a lock. 6.18 has no `kernel::sync::SetOnce`.
pub(crate) struct SetOnce<T> {
    state: Atomic<u32>,
    value: UnsafeCell<Option<T>>,
}

// SAFETY: One thread may move a `T` in, and then all share it.
unsafe impl<T: Send + Sync> Sync for SetOnce<T> {}

impl<T> SetOnce<T> {
    pub(crate) const fn new() -> Self {
        Self {
            state: Atomic::new(EMPTY),
            value: UnsafeCell::new(None),
        }
    }

    /// Drops `value` if there is one already.
    pub(crate) fn populate(&self, value: T) {
        if self.state.cmpxchg(EMPTY, FILLING, Relaxed).is_ok() {
            // SAFETY: Only one caller gets here, and nobody reads until the state is `FULL`.
            unsafe { *self.value.get() = Some(value) };
            self.state.store(FULL, Release);
        }
    }

    pub(crate) fn as_ref(&self) -> Option<&T> {
        if self.state.load(Acquire) != FULL {
            return None;
        }
        // SAFETY: The value has been written, and is never written again.
        unsafe { &*self.value.get() }.as_ref()
    }
}
