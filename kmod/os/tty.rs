// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A tty, as its line discipline uses it.

use core::ptr::NonNull;

use kernel::device::Device;
use kernel::error::to_result;
use kernel::prelude::*;
use kernel::sync::Arc;

use super::glue::{self, tty_struct};
use super::ioctl::{Argument, Rs485Command};
use super::lock::{new_lock, RtMutex, RtMutexGuard};

// As `glue_tty.c` asserts.
const TYPE_SERIAL: c_uint = 2;
const TYPE_PTY: c_uint = 3;
const SUBTYPE_PTY_SLAVE: c_uint = 2;
pub(crate) const TIOCM_DTR: u32 = 0x02;
pub(crate) const TIOCM_RTS: u32 = 0x04;
pub(crate) const TIOCM_CTS: u32 = 0x20;
pub(crate) const TIOCM_CD: u32 = 0x40;
pub(crate) const TIOCM_RI: u32 = 0x80;
pub(crate) const TIOCM_DSR: u32 = 0x100;

/// What a termios says of the line. It is `struct ow_format` in `glue_tty.c`.
#[derive(Clone, Copy, Default, PartialEq)]
#[repr(C)]
pub(crate) struct Format {
    pub(crate) bit_rate: u32,
    pub(crate) data_bits: u8,
    pub(crate) two_stop_bits: bool,
    pub(crate) parity: bool,
    pub(crate) odd: bool,
    /// The parity bit is constant.
    pub(crate) stick: bool,
    /// The last close drops DTR and RTS.
    pub(crate) hang_up_on_close: bool,
}

struct Pointer(NonNull<tty_struct>);

// SAFETY: Every operation used here may be called from any thread.
unsafe impl Send for Pointer {}

/// The way to a tty. Its driver expects no call once the discipline has been told of a hang-up or
/// has been closed, so the discipline revokes this then.
#[pin_data]
pub(crate) struct Handle {
    #[pin]
    tty: RtMutex<Option<Pointer>>,
}

impl Handle {
    /// # Safety
    ///
    /// The discipline is open on `raw`, and calls [`revoke`](Self::revoke) before it returns from
    /// its `hangup` or its `close`.
    pub(super) unsafe fn new(raw: *mut tty_struct) -> Result<Arc<Self>> {
        let pointer = NonNull::new(raw).map(Pointer);
        Arc::pin_init(pin_init!(Self { tty <- new_lock!(pointer) }), GFP_KERNEL)
    }

    /// Waits for whoever is using the tty.
    pub(super) fn revoke(&self) {
        *self.tty.lock() = None;
    }

    /// Fails with `ENODEV` once the handle has been revoked.
    pub(crate) fn lock(&self) -> Result<Tty<'_>> {
        let guard = self.tty.lock();
        let raw = guard.as_ref().ok_or(ENODEV)?.0.as_ptr();
        Ok(Tty { raw, _guard: guard })
    }
}

/// A tty that stays live, with its discipline open, for as long as this is held.
pub(crate) struct Tty<'a> {
    raw: *mut tty_struct,
    _guard: RtMutexGuard<'a, Option<Pointer>>,
}

impl Tty<'_> {
    /// Its device in sysfs. A pty has none.
    pub(crate) fn device(&self) -> Option<&Device> {
        // SAFETY: The tty is live, and holds a reference to its device until it is freed.
        unsafe {
            let device = glue::ow_tty_device(self.raw);
            (!device.is_null()).then(|| Device::from_raw(device))
        }
    }

    pub(crate) fn is_serial(&self) -> bool {
        // SAFETY: The tty is live.
        unsafe { glue::ow_tty_type(self.raw) == TYPE_SERIAL }
    }

    pub(crate) fn is_pty_slave(&self) -> bool {
        // SAFETY: The tty is live.
        unsafe {
            glue::ow_tty_type(self.raw) == TYPE_PTY
                && glue::ow_tty_subtype(self.raw) == SUBTYPE_PTY_SLAVE
        }
    }

    /// Whether the driver has shut the port down, as it does just before the last close.
    pub(crate) fn is_shut_down(&self) -> bool {
        // SAFETY: The tty is live.
        unsafe { glue::ow_tty_io_error(self.raw) }
    }

    /// Gives the driver as much as it has room for, and returns how much that was.
    pub(crate) fn write(&self, bytes: &[u8]) -> Result<usize> {
        // SAFETY: The tty is live, its driver has the operation, and the length is the slice's.
        let written = unsafe {
            if !glue::ow_tty_can_write(self.raw) {
                return Err(super::compat::errors::not_supported());
            }
            glue::ow_tty_write(self.raw, bytes.as_ptr(), bytes.len())
        };
        usize::try_from(written).map_err(|_| Error::from_errno(written as c_int))
    }

    /// Whether the driver may have received something that the discipline has not been given yet.
    pub(crate) fn has_input_pending(&self) -> bool {
        // SAFETY: The tty is live, and has its port for as long as it has a discipline.
        unsafe { glue::ow_tty_input_pending(self.raw) }
    }

    /// Whether the discipline is to be told when the driver has room again.
    pub(crate) fn want_wakeup(&self, wanted: bool) {
        // SAFETY: The tty is live.
        unsafe { glue::ow_tty_want_wakeup(self.raw, wanted) };
    }

    /// Undoes the flow control that the last discipline may have left in force, in both directions.
    pub(crate) fn let_flow(&self) {
        // SAFETY: The tty is live.
        unsafe {
            glue::start_tty(self.raw);
            glue::tty_unthrottle(self.raw);
        }
    }

    /// At most how many bytes the driver has yet to give the hardware.
    pub(crate) fn queued(&self) -> u32 {
        // SAFETY: The tty is live.
        unsafe { glue::tty_chars_in_buffer(self.raw) }
    }

    /// Waits, for about `ms` at most, until the hardware has sent its last stop bit. The driver
    /// looks at once, and then at each tick. Returns false if a signal may have cut that short.
    pub(crate) fn wait_until_sent(&self, ms: u32) -> bool {
        // SAFETY: The tty is live.
        !unsafe { glue::ow_tty_wait_until_sent(self.raw, ms) }
    }

    /// Has the driver serve the caller's ioctl. There is no way to its RS-485 mode from within.
    pub(crate) fn rs485(&self, command: Rs485Command, argument: Argument) -> Result {
        // SAFETY: The tty is live, and the driver checks the user's pointer itself.
        to_result(unsafe { glue::ow_tty_driver_ioctl(self.raw, command.0, argument.0) })
            .map_err(|error| if error == ENOIOCTLCMD { ENOTTY } else { error })
    }

    /// Drops what the driver has not sent, if it can. No driver under usb-serial can.
    pub(crate) fn discard_output(&self) {
        // SAFETY: The tty is live.
        unsafe { glue::tty_driver_flush_buffer(self.raw) };
    }

    /// The `TIOCM_*` signals that are on.
    pub(crate) fn modem(&self) -> Result<u32> {
        // SAFETY: The tty is live.
        let signals = unsafe { glue::tty_get_tiocm(self.raw) };
        to_result(signals).map(|()| signals as u32)
    }

    pub(crate) fn set_modem(&self, set: u32, clear: u32) -> Result {
        // SAFETY: The tty is live, and its driver has the operation.
        unsafe {
            if !glue::ow_tty_can_set_modem(self.raw) {
                return Err(ENOTTY);
            }
            to_result(glue::ow_tty_set_modem(self.raw, set, clear))
        }
    }

    pub(crate) fn format(&self) -> Format {
        let mut format = Format::default();
        // SAFETY: The tty is live, and `format` is ours to write.
        unsafe { glue::ow_tty_format(self.raw, &mut format) };
        format
    }

    /// Makes the tty raw, and leaves its rate alone if that of `format` is zero.
    pub(crate) fn set_format(&self, format: &Format) -> Result {
        // SAFETY: The tty is live.
        to_result(unsafe { glue::ow_tty_set_format(self.raw, format) })
    }
}
