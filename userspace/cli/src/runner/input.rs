//! A file that a command reads.

use std::fs::File;
use std::io::{self, ErrorKind, Read, stdin};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::Path;

use anyhow::{Context, ensure};
use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::place::{self, is_dash, stopped};
use super::stopping::stop;

/// A file that the user named, or standard input for `-`. It is not buffered.
///
/// After a stop, reading fails. It never gives an end of file then, since the same Ctrl-C may have
/// cut the input short.
pub struct Input {
    file: File,
    name: String,
}

impl Input {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        if is_dash(path) {
            return Self::stdin();
        }
        let name = path.display().to_string();
        let file = place::open(path, OFlag::O_RDONLY);
        let file = file.with_context(|| format!("cannot read {name}"))?;
        Ok(Self { file, name })
    }

    pub fn stdin() -> anyhow::Result<Self> {
        Ok(Self {
            file: place::duplicate(stdin()).context("cannot read standard input")?,
            name: "standard input".into(),
        })
    }

    /// What to call it in a message.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Reads all of it, which must be at most `limit` bytes.
    pub fn read_all(&mut self, limit: u64) -> anyhow::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = self.take(limit.saturating_add(1)).read_to_end(&mut bytes);
        let name = &self.name;
        read.with_context(|| format!("cannot read {name}"))?;
        ensure!(
            bytes.len() as u64 <= limit,
            "{name} is over the limit of {limit} bytes; split it"
        );
        Ok(bytes)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let mut files = [
                PollFd::new(self.file.as_fd(), PollFlags::POLLIN),
                PollFd::new(stop().as_fd(), PollFlags::POLLIN),
            ];
            match poll(&mut files, PollTimeout::NONE) {
                _ if stop().is_requested() => return Err(stopped()),
                Err(Errno::EINTR) => continue,
                result => result?,
            };
            match self.file.read(buffer) {
                Ok(0) if stop().is_requested() => return Err(stopped()),
                Err(error)
                    if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
                result => return result,
            }
        }
    }
}

impl AsFd for Input {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
