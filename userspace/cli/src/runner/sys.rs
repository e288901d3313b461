//! Thin wrappers round the signal calls that are `unsafe`.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use nix::errno::Errno;
use nix::libc::{self, c_int, c_void, siginfo_t};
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

/// What a signal does. It must be async-signal-safe.
pub trait Handler {
    /// `by_kill` says that a process sent the signal, and not the terminal.
    fn caught(signal: c_int, by_kill: bool);
}

/// Has `signal` call `H`, and leave blocking calls to go on.
pub fn handle<H: Handler>(signal: Signal) -> nix::Result<()> {
    extern "C" fn call<H: Handler>(signal: c_int, info: *mut siginfo_t, _: *mut c_void) {
        let errno = Errno::last_raw();
        // SAFETY: the kernel gives a handler of this kind a valid `info`.
        H::caught(signal, unsafe { (*info).si_code } <= libc::SI_USER);
        Errno::set_raw(errno);
    }
    install(
        signal,
        SigHandler::SigAction(call::<H>),
        SaFlags::SA_RESTART,
    )
}

/// Has `signal` do nothing but make a blocking call fail with `EINTR`.
pub fn interrupt_on(signal: Signal) -> nix::Result<()> {
    extern "C" fn nothing(_: c_int) {}
    install(signal, SigHandler::Handler(nothing), SaFlags::empty())
}

fn install(signal: Signal, handler: SigHandler, flags: SaFlags) -> nix::Result<()> {
    // SAFETY: each handler here is empty, the default, or a `Handler`, which is async-signal-safe.
    unsafe { sigaction(signal, &SigAction::new(handler, flags, SigSet::empty())) }?;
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
    let _ = install(signal, SigHandler::SigDfl, SaFlags::empty());
    let _ = raise(signal);
    // The first process of a container cannot be ended by a signal that it does not handle.
    // SAFETY: this ends the process, and runs nothing.
    unsafe { libc::_exit(128 + signal as c_int) }
}
