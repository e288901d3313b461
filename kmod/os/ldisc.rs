// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The line discipline's entry points, which `glue_tty.c` lists.
//!
//! The tty core calls `open` first and `close` last, each with no other call under way. Any of the
//! rest may run at the same time.

use core::slice;

use kernel::error::{from_result, to_result};
use kernel::prelude::*;
use kernel::sync::Arc;

use super::glue::{self, tty_struct};
use super::ioctl::Argument;
use super::tty::Handle;
use crate::attach::Attachment;
use crate::engine::Flags;

/// The most bytes in one call of [`Attachment::receive`].
const RECEIVE_ROOM: c_uint = 4096;
/// The meaning of `TTY_NORMAL` to `TTY_OVERRUN`, whose values `glue_tty.c` asserts.
const ERRORS: [Flags; 5] = [
    Flags::NONE,
    Flags::BREAK,
    Flags::FRAMING,
    Flags::PARITY,
    Flags::OVERRUN,
];

/// The discipline's place in the tty core's table.
pub(crate) struct Registration(());

/// The module's parameter `ldisc`.
pub(crate) fn wanted_number() -> u8 {
    // SAFETY: It only reads a static, which nothing writes once the module is loaded.
    unsafe { glue::ow_ldisc_parameter() }
}

impl Registration {
    /// Takes the number, even from another driver. The module calls this once.
    pub(crate) fn new(number: u8) -> Result<Self> {
        // SAFETY: The operations are static, and name this module as their owner.
        to_result(unsafe { glue::ow_ldisc_register(number.into()) }).map(|()| Self(()))
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        // SAFETY: We registered it. A tty that uses it would have kept the module loaded.
        unsafe { glue::ow_ldisc_unregister() };
    }
}

/// Revokes the handle when it is dropped, whoever else has it by then.
struct Lease(Arc<Handle>);

impl Drop for Lease {
    fn drop(&mut self) {
        self.0.revoke();
    }
}

/// What the tty holds. The attachment is dropped first, since it has the port to put to rest.
struct Discipline {
    attachment: Pin<KBox<Attachment>>,
    lease: Lease,
}

/// # Safety
///
/// The discipline is open on `tty` throughout `'a`.
unsafe fn discipline<'a>(tty: *mut tty_struct) -> &'a Discipline {
    // SAFETY: `oldwire_ldisc_open` put it there.
    unsafe { &*glue::ow_tty_data(tty).cast() }
}

/// # Safety
///
/// Only the tty core calls this, as the discipline's `open`.
#[no_mangle]
unsafe extern "C" fn oldwire_ldisc_open(tty: *mut tty_struct) -> c_int {
    from_result(|| {
        // SAFETY: The lease is revoked at a hang-up, and dropped at `close` or if this fails.
        let lease = Lease(unsafe { Handle::new(tty) }?);
        let attachment = Attachment::new(lease.0.clone())?;
        let discipline = KBox::new(Discipline { attachment, lease }, GFP_KERNEL)?;
        // SAFETY: The tty is live, and ours.
        unsafe { glue::ow_tty_set_data(tty, KBox::into_raw(discipline).cast(), RECEIVE_ROOM) };
        Ok(0)
    })
}

/// # Safety
///
/// Only the tty core calls this, as the discipline's `close`.
#[no_mangle]
unsafe extern "C" fn oldwire_ldisc_close(tty: *mut tty_struct) {
    // SAFETY: `open` put the box there, and no other operation runs now or later.
    unsafe {
        drop(KBox::<Discipline>::from_raw(glue::ow_tty_data(tty).cast()));
        glue::ow_tty_set_data(tty, core::ptr::null_mut(), 0);
    }
}

/// # Safety
///
/// Only the tty core calls this, as the discipline's `hangup`.
#[no_mangle]
unsafe extern "C" fn oldwire_ldisc_hangup(tty: *mut tty_struct) {
    // SAFETY: The core holds the discipline for this call.
    let discipline = unsafe { discipline(tty) };
    discipline.attachment.hang_up();
    discipline.lease.0.revoke();
}

/// # Safety
///
/// Only the tty core calls this, as the discipline's `ioctl`.
#[no_mangle]
unsafe extern "C" fn oldwire_ldisc_ioctl(
    tty: *mut tty_struct,
    command: c_uint,
    argument: c_ulong,
) -> c_int {
    // SAFETY: The core holds the tty and the discipline for this call.
    let attachment = &unsafe { discipline(tty) }.attachment;
    match attachment.ioctl(command, Argument(argument)) {
        // SAFETY: As above. This serves the termios calls, and checks the user's pointer itself.
        None => unsafe { glue::tty_mode_ioctl(tty, command, argument) },
        Some(result) => from_result(|| result.map(|()| 0)),
    }
}

/// # Safety
///
/// Only the tty core calls this, as the discipline's `receive_buf`.
#[no_mangle]
unsafe extern "C" fn oldwire_ldisc_receive(
    tty: *mut tty_struct,
    bytes: *const u8,
    flags: *const u8,
    count: usize,
) {
    // SAFETY: The core holds the discipline for this call.
    let attachment = &unsafe { discipline(tty) }.attachment;
    // SAFETY: It lends `count` bytes as well.
    let mut bytes = unsafe { slice::from_raw_parts(bytes, count) };
    if flags.is_null() {
        return attachment.receive(bytes, Flags::NONE);
    }
    // SAFETY: Where there are flags, there is one for each byte.
    for run in unsafe { slice::from_raw_parts(flags, count) }.chunk_by(u8::eq) {
        let (alike, rest) = bytes.split_at(run.len());
        attachment.receive(
            alike,
            *ERRORS.get(usize::from(run[0])).unwrap_or(&Flags::FRAMING),
        );
        bytes = rest;
    }
}

/// # Safety
///
/// Only the tty core calls this, as the discipline's `write_wakeup`.
#[no_mangle]
unsafe extern "C" fn oldwire_ldisc_wakeup(tty: *mut tty_struct) {
    // SAFETY: The core holds the discipline for this call.
    unsafe { discipline(tty) }.attachment.wake();
}
