//! Thin wrappers round the signal calls that are `unsafe`.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use nix::libc::{self, c_int};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, raise, sigaction};

/// Whether `signal` is ignored, as HUP is under `nohup`.
pub fn is_ignored(signal: Signal) -> bool {
    let mut old = MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action this only fills `old`, for which zeroes are valid too.
    let old = unsafe {
        libc::sigaction(signal as c_int, std::ptr::null(), old.as_mut_ptr());
        old.assume_init()
    };
    old.sa_sigaction == libc::SIG_IGN
}

/// Has `signal` call `handler`, which must do only what is async-signal-safe.
pub fn handle(signal: Signal, handler: extern "C" fn(c_int), flags: SaFlags) -> nix::Result<()> {
    let action = SigAction::new(SigHandler::Handler(handler), flags, SigSet::empty());
    // SAFETY: this module's only handlers, in `signals`, touch nothing but atomics and `write`.
    unsafe { sigaction(signal, &action) }?;
    SigSet::from(signal).thread_unblock()
}

/// Sends `signal` to the main thread, where a signal to the process might go to any.
pub fn signal_main_thread(signal: Signal) {
    let process = nix::unistd::getpid().as_raw();
    // SAFETY: the call takes only numbers. The main thread's id is the process's.
    unsafe { libc::syscall(libc::SYS_tgkill, process, process, signal as c_int) };
}

/// Ends the process as `signal` would have, so that a shell's loop ends too.
pub fn die_by(signal: Signal) -> ! {
    let action = SigAction::new(SigHandler::SigDfl, SaFlags::empty(), SigSet::empty());
    // SAFETY: the default action runs none of this program's code.
    let _ = unsafe { sigaction(signal, &action) };
    let _ = SigSet::from(signal).thread_unblock();
    let _ = raise(signal);
    // The first process of a container cannot be ended by a signal that it does not handle.
    // SAFETY: this ends the process, and runs nothing.
    unsafe { libc::_exit(128 + signal as c_int) }
}
