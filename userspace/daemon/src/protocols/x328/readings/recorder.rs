//! Writes a line's log on a thread of its own, since a memory card or a file server can stall for seconds.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::super::Log;
use super::Reading;
use crate::outputs::spawn;

/// The most readings that wait for the file. Later ones are dropped and counted.
const MAX_WAITING: usize = 100_000;
/// How long a line that stops waits for a file that takes nothing.
const STALL: Duration = Duration::from_secs(2);

pub(super) struct Recorder {
    line: String,
    /// Dropping it ends the thread, once that has written the rest.
    readings: Option<Sender<Reading>>,
    counts: Arc<Counts>,
    /// It is disconnected when the thread ends.
    ended: Receiver<()>,
}

#[derive(Default)]
struct Counts {
    waiting: AtomicUsize,
    /// Those that were dropped, or that the file did not take, and have not yet been reported.
    lost: AtomicUsize,
}

impl Recorder {
    pub(super) fn start(line: &str, log: Log) -> io::Result<Self> {
        let (readings, receiver) = channel();
        let (alive, ended) = channel();
        let counts = Arc::<Counts>::default();
        let name = line.to_owned();
        let shared = Arc::clone(&counts);
        spawn("readings", move || {
            write(&name, log, &receiver, &shared);
            drop(alive);
        })?;
        Ok(Self {
            line: line.into(),
            readings: Some(readings),
            counts,
            ended,
        })
    }

    pub(super) fn add(&self, reading: Reading) {
        if self.counts.waiting.load(Ordering::SeqCst) >= MAX_WAITING {
            return self.counts.lose(&self.line, &"the file has stalled");
        }
        self.counts.waiting.fetch_add(1, Ordering::SeqCst);
        if let Some(readings) = &self.readings {
            // If the thread has gone, the reading stays counted as waiting, and is reported at the end.
            let _ = readings.send(reading);
        }
    }
}

impl Drop for Recorder {
    fn drop(&mut self) {
        self.readings = None;
        let waiting = || self.counts.waiting.load(Ordering::SeqCst);
        let mut before = waiting();
        while self.ended.recv_timeout(STALL) == Err(RecvTimeoutError::Timeout) && waiting() < before
        {
            before = waiting();
        }
        let lost = waiting() + self.counts.lost.load(Ordering::SeqCst);
        if lost > 0 {
            tracing::warn!("{}: the log ends, and lacks {lost} row(s)", self.line);
        }
    }
}

impl Counts {
    fn lose(&self, line: &str, reason: &dyn std::fmt::Display) {
        if self.lost.fetch_add(1, Ordering::SeqCst) == 0 {
            tracing::warn!("{line}: readings are not being logged: {reason}");
        }
    }
}

/// A log that cannot be written is tried again with each row.
fn write(line: &str, mut log: Log, readings: &Receiver<Reading>, counts: &Counts) {
    for reading in readings {
        let written = log.add(reading.time, &reading.point, &reading.sample);
        let has_caught_up = counts.waiting.fetch_sub(1, Ordering::SeqCst) == 1;
        match written {
            Err(error) => counts.lose(line, &error),
            Ok(()) if has_caught_up => match counts.lost.swap(0, Ordering::SeqCst) {
                0 => {}
                lost => tracing::warn!("{line}: the log goes on, and lacks {lost} row(s)"),
            },
            Ok(()) => {}
        }
    }
}
