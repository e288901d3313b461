//! The file of `--capture`, which a line's own thread writes.

use std::io::{self, IsTerminal, Write, stderr, stdout};
use std::path::Path;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;

use anyhow::{anyhow, ensure};
use nix::unistd::dup2_stdout;

use super::failure::fail_at_end;
use super::log::STALL;
use super::output::Output;
use super::place::is_standard_output;
use super::stopping::{lock, stop};

/// The most writes that wait for a pipe's reader. Each is a few packets, and at most some 64 KiB.
const MAX_QUEUED: usize = 4096;

/// The real standard output, once the capture has taken it.
static TAKEN: Mutex<Option<Output>> = Mutex::new(None);

/// If the capture is to go to standard output, sends the command's own results to standard error.
/// This must come before the command opens anything.
pub fn make_way(path: &Path) -> anyhow::Result<()> {
    if is_standard_output(path) {
        ensure!(
            !stdout().is_terminal(),
            "a capture is not text; pipe it to `oldwire decode`, or name a file"
        );
        *lock(&TAKEN) = Some(Output::stdout()?);
        dup2_stdout(stderr())?;
    }
    Ok(())
}

/// Opens a capture. If it cannot all be written, the command carries on and fails at its end.
pub fn open(path: &Path) -> anyhow::Result<Box<dyn Write + Send>> {
    let taken = lock(&TAKEN).take();
    let output = taken.map_or_else(|| Output::new_in_place(path), Ok)?;
    let is_file = output.file().metadata()?.is_file();
    let checked = Checked(Some(output));
    Ok(match is_file {
        true => Box::new(checked),
        false => Box::new(Queued::start(checked)?),
    })
}

fn incomplete(reason: impl std::fmt::Display) {
    fail_at_end(anyhow!("the capture is incomplete: {reason}"));
}

/// An output whose errors become the command's.
struct Checked(Option<Output>);

impl Write for Checked {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let output = self.0.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        output.write(bytes).inspect_err(|error| incomplete(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Checked {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.0.take().map(Output::finish) {
            incomplete(format_args!("{error:#}"));
        }
    }
}

/// A stream that is written by a thread, so that a slow reader cannot upset the line's timing.
struct Queued {
    queue: Option<SyncSender<Vec<u8>>>,
    /// Has a message whenever the thread has written something, and closes when it has ended.
    moved: Receiver<()>,
}

impl Queued {
    fn start(mut output: Checked) -> io::Result<Self> {
        let (queue, queued) = mpsc::sync_channel::<Vec<u8>>(MAX_QUEUED);
        let (report, moved) = mpsc::sync_channel(1);
        thread::Builder::new()
            .name("capture".into())
            .spawn(move || {
                for bytes in queued {
                    if output.write_all(&bytes).is_err() {
                        break;
                    }
                    let _ = report.try_send(());
                }
                // Its last errors must be known before the thread is seen to have ended.
                drop(output);
            })?;
        let queue = Some(queue);
        Ok(Self { queue, moved })
    }
}

impl Write for Queued {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const REASON: &str = "its reader has gone, or has fallen too far behind";
        if self
            .queue
            .as_ref()
            .is_some_and(|queue| queue.try_send(bytes.to_vec()).is_ok())
        {
            return Ok(bytes.len());
        }
        // Nothing may follow a gap.
        self.queue = None;
        incomplete(REASON);
        Err(io::Error::other(REASON))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Queued {
    fn drop(&mut self) {
        self.queue = None;
        loop {
            match self.moved.recv_timeout(STALL) {
                Err(RecvTimeoutError::Disconnected) => return,
                Err(_) if stop().is_requested() => return incomplete("nothing is reading it"),
                _ => {}
            }
        }
    }
}
