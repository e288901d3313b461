//! Messages on standard error.
//!
//! A line must keep its time whatever becomes of that stream. So a logged message goes through a
//! bounded queue to a thread, unless the stream is an ordinary file, which has no reader to wait for.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write, stderr};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::{Condvar, LazyLock, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use nix::libc::{S_IFMT, S_IFREG};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::fstat;
use tracing::Level;
use tracing_subscriber::filter::dynamic_filter_fn;
use tracing_subscriber::prelude::*;

use super::stopping::{lock, stop};

/// The most bytes of messages that wait for the stream. Later ones are dropped and counted.
const MAX_QUEUED: usize = 256 << 10;
/// How long a stopped command waits for a reader that takes nothing.
pub(super) const STALL: Duration = Duration::from_secs(2);
const LEVELS: [Level; 4] = [Level::WARN, Level::INFO, Level::DEBUG, Level::TRACE];

/// An index of `LEVELS`.
static LEVEL: AtomicU8 = AtomicU8::new(0);
static QUEUE: Mutex<Queue> = Mutex::new(Queue::new());
static CHANGED: Condvar = Condvar::new();
/// Whether messages go through the queue. Its thread starts with the first of them.
static IS_QUEUED: LazyLock<bool> = LazyLock::new(|| {
    let is_file = fstat(stderr()).is_ok_and(|stat| stat.st_mode & S_IFMT == S_IFREG);
    let builder = thread::Builder::new().name("log".into());
    !is_file && builder.spawn(write_queued).is_ok()
});

struct Queue {
    messages: VecDeque<Vec<u8>>,
    /// The bytes that wait, or are being written.
    len: usize,
    dropped: u64,
}

impl Queue {
    const fn new() -> Self {
        Self {
            messages: VecDeque::new(),
            len: 0,
            dropped: 0,
        }
    }

    fn push(&mut self, message: Vec<u8>) {
        self.len += message.len();
        self.messages.push_back(message);
    }

    /// Puts the count of dropped messages where they would have been.
    fn mark_gap(&mut self) {
        let dropped = std::mem::take(&mut self.dropped);
        if dropped > 0 {
            let note = format!("{dropped} message(s) dropped: standard error was not being read\n");
            self.push(note.into());
        }
    }
}

/// Starts logging. Without `-v` it shows warnings only: a command reports its line's state itself.
pub(super) fn start(verbosity: u8) {
    if verbosity > 0 {
        LEVEL.store(verbosity.min(2) + 1, Ordering::Relaxed);
    }
    let format = tracing_subscriber::fmt::layer()
        .with_writer(|| Logged)
        .with_target(false)
        .with_level(false);
    let filter = dynamic_filter_fn(|event, _| {
        *event.level() <= LEVELS[usize::from(LEVEL.load(Ordering::Relaxed))]
    });
    tracing_subscriber::registry()
        .with(format.without_time().with_filter(filter))
        .init();
}

/// Shows lines coming and going too, for a command that runs until it is stopped.
pub fn show_line_states() {
    LEVEL.fetch_max(1, Ordering::Relaxed);
}

/// Writes a command's own message, after all that has been logged, and waits for the stream.
pub fn say(message: &str) {
    flush();
    write_out(message.as_bytes());
}

/// Waits until all that was logged is written. After a stop, a stalled reader is not waited for.
pub(super) fn flush() {
    let mut queue = lock(&QUEUE);
    let mut moved = Instant::now();
    while queue.len > 0 && moved.elapsed() < STALL {
        let before = queue.len;
        let woken = CHANGED.wait_timeout(queue, STALL / 20);
        queue = woken.unwrap_or_else(PoisonError::into_inner).0;
        if queue.len < before || !stop().is_requested() {
            moved = Instant::now();
        }
    }
    // What is left is behind a write that may never return, and must not be waited for again.
    if queue.len > 0 {
        *queue = Queue::new();
    }
}

/// The subscriber's writer, which is given one whole message at a time.
struct Logged;

impl Write for Logged {
    fn write(&mut self, message: &[u8]) -> io::Result<usize> {
        if !*IS_QUEUED {
            write_out(message);
            return Ok(message.len());
        }
        let mut queue = lock(&QUEUE);
        if queue.len < MAX_QUEUED {
            queue.mark_gap();
            queue.push(message.to_vec());
        } else {
            queue.dropped += 1;
        }
        CHANGED.notify_all();
        Ok(message.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_queued() {
    loop {
        let woken = CHANGED.wait_while(lock(&QUEUE), |queue| queue.messages.is_empty());
        let mut queue = woken.unwrap_or_else(PoisonError::into_inner);
        let message = queue.messages.pop_front().unwrap_or_default();
        drop(queue);
        write_out(&message);
        let mut queue = lock(&QUEUE);
        queue.len = queue.len.saturating_sub(message.len());
        if queue.messages.is_empty() {
            queue.mark_gap();
        }
        CHANGED.notify_all();
    }
}

/// Writes without the stream's lock, which a blocked thread would keep. A stream that is closed, or on
/// a full disc, leaves nowhere to report that.
fn write_out(mut bytes: &[u8]) {
    let stream = stderr();
    while !bytes.is_empty() {
        match nix::unistd::write(&stream, bytes).map_err(|errno| io::Error::from(errno).kind()) {
            Ok(len @ 1..) => bytes = &bytes[len..],
            Err(ErrorKind::Interrupted) => {}
            Err(ErrorKind::WouldBlock) => {
                let mut files = [PollFd::new(stream.as_fd(), PollFlags::POLLOUT)];
                let _ = poll(&mut files, PollTimeout::NONE);
            }
            _ => return,
        }
    }
}
