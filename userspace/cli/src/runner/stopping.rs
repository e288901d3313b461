//! What a command tells the runner about how it stops.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use oldwire_client::{Error, Line, Stop};

type Action = Box<dyn Fn() + Send>;

static STOP: OnceLock<Stop> = OnceLock::new();
static NORMAL_END: AtomicBool = AtomicBool::new(false);
static ON_STOP: Mutex<Vec<Action>> = Mutex::new(Vec::new());
static ON_HANGUP: Mutex<Option<Action>> = Mutex::new(None);
static RELOADS: AtomicBool = AtomicBool::new(false);
static LINES: Mutex<Vec<Line>> = Mutex::new(Vec::new());

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes the stop while a failure to do so can still be reported.
pub(super) fn prepare() -> std::io::Result<()> {
    let _ = STOP.set(Stop::new()?);
    Ok(())
}

/// The stop that INT, TERM and HUP request.
pub fn stop() -> &'static Stop {
    STOP.get_or_init(|| Stop::new().expect("the runner makes the stop before any command runs"))
}

/// Declares that a signal is this command's normal end. It then exits 0 in silence, unless it fails
/// by something other than the stop.
pub fn runs_until_stopped() {
    NORMAL_END.store(true, Ordering::SeqCst);
}

pub(super) fn is_the_normal_end() -> bool {
    NORMAL_END.load(Ordering::SeqCst)
}

/// Has another thread call `action` when the stop is requested, for a loop that cannot watch it.
pub fn on_stop(action: impl Fn() + Send + 'static) {
    lock(&ON_STOP).push(Box::new(action));
    if stop().is_requested() {
        announce_stop();
    }
}

pub(super) fn announce_stop() {
    let actions = std::mem::take(&mut *lock(&ON_STOP));
    actions.iter().for_each(|action| action());
}

/// Has HUP call `action` on another thread, and stop nothing. This holds under `nohup` too.
pub fn on_hangup(action: impl Fn() + Send + 'static) {
    *lock(&ON_HANGUP) = Some(Box::new(action));
    RELOADS.store(true, Ordering::SeqCst);
}

/// Whether the command has its own use for HUP. This is safe in a signal handler.
pub(super) fn takes_hangup() -> bool {
    RELOADS.load(Ordering::SeqCst)
}

pub(super) fn announce_hangup() {
    lock(&ON_HANGUP).iter().for_each(|action| action());
}

/// Has `line` closed, and so its port put back as it was, even if the command never returns.
pub fn close_at_end(line: &Line) {
    lock(&LINES).push(line.clone());
}

pub(super) fn close_lines() -> Result<(), Error> {
    let lines = lock(&LINES).clone();
    let results: Vec<_> = lines.iter().map(Line::close).collect();
    results.into_iter().collect()
}
