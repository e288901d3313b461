//! Finds what a file name on the command line stands for, and opens it without blocking a stop.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::sys::stat::Mode;
use oldwire_client::Error;

use super::stopping::stop;

/// As many links as the kernel follows.
const MAX_LINKS: usize = 40;

/// Whether `path` stands for standard input or output. A file of that name is `./-`.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` is `-`, `/dev/stdout` or the like.
pub(super) fn is_standard_output(path: &Path) -> bool {
    is_dash(path) || matches!(Place::of(path), Ok(Place::Descriptor(path)) if path.ends_with("1"))
}

/// Where a name leads, once its links are followed.
pub(super) enum Place {
    /// One of this process's descriptors, as `/dev/stdout` and `/dev/fd/63` are.
    Descriptor(PathBuf),
    Existing(PathBuf, Metadata),
    New(PathBuf),
}

impl Place {
    pub fn of(path: &Path) -> io::Result<Self> {
        let descriptors = fs::canonicalize("/proc/self/fd").ok();
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            let found = match path.symlink_metadata() {
                Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Self::New(path)),
                found => found?,
            };
            if !found.is_symlink() {
                return Ok(Self::Existing(path, found));
            }
            if Some(fs::canonicalize(folder(&path))?) == descriptors {
                return Ok(Self::Descriptor(path));
            }
            path = path.with_file_name(fs::read_link(&path)?);
        }
        Err(Errno::ELOOP.into())
    }
}

/// The folder of a file.
pub(super) fn folder(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

pub(super) fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// The error of a read, a write or an open that the stop has ended.
pub(super) fn stopped() -> io::Error {
    // Not `Interrupted`, which callers try again.
    io::Error::other(Error::Stopped)
}

/// Opens a file. Unlike [`File::open`], it gives up waiting for a FIFO's other end at a stop.
pub(super) fn open(path: &Path, flags: OFlag) -> io::Result<File> {
    let flags = flags | OFlag::O_CLOEXEC | OFlag::O_NOCTTY;
    loop {
        match nix::fcntl::open(path, flags, Mode::from_bits_truncate(0o666)) {
            Err(Errno::EINTR) if stop().is_requested() => return Err(stopped()),
            Err(Errno::EINTR) => {}
            result => return Ok(result?.into()),
        }
    }
}
