//! Real-time priority for the thread that drives pins.

use nix::errno::Errno;
use nix::sys::resource::{Resource, getrlimit};

/// Just below the kernel's interrupt threads, which bring a DTE its edges.
const PRIORITY: libc::c_int = 49;

/// How to grant it.
pub(super) const CURE: &str = "run `echo \"$USER - rtprio 49\" | sudo tee /etc/security/limits.d/oldwire.conf` and log in again, or give a service LimitRTPRIO=49 and no RestrictRealtime=";

#[allow(unsafe_code)] // Neither std nor nix sets a thread's policy.
fn run_first_in_first_out(priority: libc::c_int) -> nix::Result<()> {
    // SAFETY: it is all integers. Some C libraries give it more fields than the one.
    let mut parameter: libc::sched_param = unsafe { std::mem::zeroed() };
    parameter.sched_priority = priority;
    // SAFETY: the calling thread exists, and the parameter outlives the call.
    let code =
        unsafe { libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameter) };
    match code {
        0 => Ok(()),
        code => Err(Errno::from_raw(code)),
    }
}

/// Gives the calling thread real-time priority, or as much of it as the user's limit allows.
pub(super) fn raise() -> nix::Result<()> {
    run_first_in_first_out(PRIORITY).or_else(|refusal| {
        let (limit, _) = getrlimit(Resource::RLIMIT_RTPRIO)?;
        match limit.try_into() {
            Ok(lower @ 1..PRIORITY) => run_first_in_first_out(lower),
            _ => Err(refusal),
        }
    })
}

/// Whether [`raise`] works. Limits, capabilities, control groups and seccomp all have a say, so the
/// only sure way to know is to try it on a thread.
pub(super) fn is_allowed() -> bool {
    let trial = std::thread::Builder::new().spawn(raise);
    trial.is_ok_and(|trial| matches!(trial.join(), Ok(Ok(()))))
}
