//! A file that a command writes.

use std::ffi::OsString;
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind, IsTerminal, Write, stderr, stdout};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, bail, ensure};
use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::stat::fstat;

use super::place::{self, Place, folder, is_dash};
use super::stopping::stop;
use super::{failure, log};

/// How much of a name is kept in its partial file's, which leaves room within 255 bytes.
const MAX_STEM: usize = 236;
/// How many partial files of one name there may be.
const MAX_PARTIALS: u32 = 10_000;

/// A file that the user named, or standard output for `-`.
///
/// It is not buffered, so what has been written survives KILL. A link is followed. A FIFO, a device
/// and `/dev/stdout` are written as they are, and never replaced. Call [`finish`](Self::finish), or
/// the last errors are not seen.
pub struct Output {
    file: File,
    name: String,
    aside: Option<Aside>,
}

/// A file that is written under another name until it is whole.
struct Aside {
    partial: PathBuf,
    target: PathBuf,
    force: bool,
}

/// How an ordinary file is written.
#[derive(Clone, Copy, PartialEq)]
enum How {
    Aside,
    InPlace,
    /// In place, for an option that has no `--force`.
    New,
    Append,
}

impl Output {
    /// A file that appears only when it is whole, and replaces another only if `force`, keeping its
    /// mode and owner.
    ///
    /// Until then it is `NAME.partial`, or `NAME.1.partial` and so on if that exists. If it is dropped
    /// unfinished, that file stays unless it is empty, and the command's failure names it.
    pub fn create(path: &Path, force: bool) -> anyhow::Result<Self> {
        Self::open(path, How::Aside, force)
    }

    /// A file that is of use at any length, such as a capture, and so has its own name from the start.
    pub fn in_place(path: &Path, force: bool) -> anyhow::Result<Self> {
        Self::open(path, How::InPlace, force)
    }

    /// As [`in_place`](Self::in_place), where no option allows a file to be replaced.
    pub fn new_in_place(path: &Path) -> anyhow::Result<Self> {
        Self::open(path, How::New, false)
    }

    /// A file that is added to, such as a log or a printer's paper.
    pub fn append(path: &Path) -> anyhow::Result<Self> {
        Self::open(path, How::Append, true)
    }

    pub fn stdout() -> anyhow::Result<Self> {
        stdout().flush()?;
        Ok(Self {
            file: place::duplicate(stdout()).context("cannot write standard output")?,
            name: "standard output".into(),
            aside: None,
        })
    }

    /// As [`create`](Self::create), for data that is all at hand and can be had again. A failure
    /// leaves no partial file.
    pub fn write_whole(path: &Path, force: bool, bytes: &[u8]) -> anyhow::Result<()> {
        let mut output = Self::create(path, force)?;
        let written = output.write_all(bytes).map_err(Into::into);
        let result = written.and_then(|()| output.complete());
        output.discard();
        result
    }

    fn open(path: &Path, how: How, force: bool) -> anyhow::Result<Self> {
        if is_dash(path) {
            return Self::stdout();
        }
        let name = path.display().to_string();
        let fault = || format!("cannot write {name}");
        let mut aside = None;
        let mut set_aside = |target: PathBuf, old: Option<&Metadata>| {
            let (file, partial) = create_partial(&target, old)?;
            aside = Some(Aside {
                partial,
                target,
                force,
            });
            Ok(file)
        };
        let write = OFlag::O_WRONLY;
        let file = match Place::of(path).with_context(fault)? {
            Place::Descriptor(path) if path.ends_with("1") => place::duplicate(stdout()),
            Place::Descriptor(path) if path.ends_with("2") => place::duplicate(stderr()),
            Place::Descriptor(path) => place::open(&path, write | OFlag::O_APPEND),
            Place::Existing(path, old) => {
                let kind = old.file_type();
                ensure!(!kind.is_dir(), "{name} is a folder; name a file");
                ensure!(
                    force || !(kind.is_file() || kind.is_block_device()),
                    "{name} exists; choose another name{}",
                    if how == How::New {
                        ""
                    } else {
                        ", or give --force"
                    }
                );
                match how {
                    _ if !kind.is_file() => place::open(&path, write),
                    How::Append => place::open(&path, write | OFlag::O_APPEND),
                    How::InPlace | How::New => place::open(&path, write | OFlag::O_TRUNC),
                    // Renaming asks only the folder, and would replace a file that is protected.
                    How::Aside => {
                        place::open(&path, write).and_then(|_| set_aside(path, Some(&old)))
                    }
                }
            }
            Place::New(path) if path.as_os_str().as_bytes().ends_with(b"/") => {
                bail!("{name} names a folder; name a file")
            }
            Place::New(path) => match how {
                How::Append => place::open(&path, write | OFlag::O_CREAT | OFlag::O_APPEND),
                How::InPlace | How::New => {
                    place::open(&path, write | OFlag::O_CREAT | OFlag::O_EXCL)
                }
                How::Aside => set_aside(path, None),
            },
        };
        let file = file.with_context(fault)?;
        Ok(Self { file, name, aside })
    }

    /// Whether it is a terminal, which must be given only printable text.
    pub fn is_terminal(&self) -> bool {
        self.file.is_terminal()
    }

    /// Whether it is the same file as standard output, by whatever name.
    pub fn is_stdout(&self) -> bool {
        let identity =
            |file: BorrowedFd<'_>| fstat(file).ok().map(|stat| (stat.st_dev, stat.st_ino));
        identity(self.as_fd()) == identity(stdout().as_fd())
    }

    /// The file that holds the data until it is whole.
    pub fn partial(&self) -> Option<&Path> {
        self.aside.as_ref().map(|aside| aside.partial.as_path())
    }

    /// The open file, to seek in or to shorten. A stream allows neither.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Waits until all is on the disc, and gives the file its name.
    pub fn finish(mut self) -> anyhow::Result<()> {
        self.complete()
    }

    /// Removes the partial file, whose data is of no use or is kept elsewhere.
    pub fn discard(mut self) {
        if let Some(aside) = self.aside.take() {
            let _ = fs::remove_file(aside.partial);
        }
    }

    fn complete(&mut self) -> anyhow::Result<()> {
        let fault = || format!("cannot write {}", self.name);
        match self.file.sync_all() {
            // A pipe or a terminal has nothing to wait for.
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::InvalidInput | ErrorKind::Unsupported
                ) => {}
            result => result.with_context(fault)?,
        }
        // Some file systems report an error only at a close, which dropping a file would hide.
        let copy = self.file.try_clone().with_context(fault)?;
        nix::unistd::close(copy)
            .map_err(io::Error::from)
            .with_context(fault)?;
        if let Some(aside) = &self.aside {
            aside.put_in_place().with_context(fault)?;
        }
        self.aside = None;
        Ok(())
    }
}

impl Aside {
    fn put_in_place(&self) -> io::Result<()> {
        if self.force {
            fs::rename(&self.partial, &self.target)?;
        } else {
            // Unlike a rename, a link cannot replace a file that has been made meanwhile.
            match fs::hard_link(&self.partial, &self.target) {
                Ok(()) => fs::remove_file(&self.partial)?,
                Err(_) if self.target.symlink_metadata().is_ok() => {
                    return Err(Errno::EEXIST.into());
                }
                // FAT has no links.
                Err(_) => fs::rename(&self.partial, &self.target)?,
            }
        }
        // The file is in place, so a file system that cannot flush a folder is no failure.
        let _ = File::open(folder(&self.target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

/// Makes a partial file beside `target`, sparing any that an earlier failure left.
fn create_partial(target: &Path, old: Option<&Metadata>) -> io::Result<(File, PathBuf)> {
    let name = target.file_name().ok_or(Errno::ENOENT)?.as_bytes();
    let stem = &name[..name.len().min(MAX_STEM)];
    // What replaces a private file must never be readable by others, even for a moment.
    let mode = if old.is_some() { 0o600 } else { 0o666 };
    let mut options = File::options();
    options.read(true).write(true).create_new(true).mode(mode);
    for number in 0..MAX_PARTIALS {
        let ending = match number {
            0 => ".partial".into(),
            _ => format!(".{number}.partial"),
        };
        let path = target.with_file_name(OsString::from_vec([stem, ending.as_bytes()].concat()));
        let file = match options.open(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => continue,
            file => file?,
        };
        if let Some(old) = old {
            inherit(&file, old);
        }
        return Ok((file, path));
    }
    Err(io::Error::other(
        "too many partial files have its name; remove some",
    ))
}

/// Gives `file` the owner and the mode of the file that it replaces, as far as that is allowed.
fn inherit(file: &File, old: &Metadata) {
    let owned = fchown(file, Some(old.uid()), Some(old.gid()));
    let mask = match owned.or_else(|_| fchown(file, None, Some(old.gid()))) {
        Ok(()) => 0o777,
        // The rights of the old group are not for another.
        Err(_) => 0o707,
    };
    // A file system that has no modes, such as FAT, has none to keep.
    let _ = file.set_permissions(Permissions::from_mode(old.mode() & mask));
}

impl Write for Output {
    /// After a stop this still writes, but gives up on a reader that takes nothing.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut since = None;
        let error = loop {
            match self.file.write(bytes) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    let _ = poll(&mut [PollFd::new(self.as_fd(), PollFlags::POLLOUT)], 100u8);
                }
                Err(error) => break error,
                written => return written,
            }
            if stop().is_requested()
                && since.get_or_insert_with(Instant::now).elapsed() > log::STALL
            {
                break io::Error::other("nothing is reading it");
            }
        };
        let words = format!("cannot write {}: {error}", self.name);
        Err(io::Error::new(error.kind(), words))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl AsFd for Output {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        let Some(aside) = self.aside.take() else {
            return;
        };
        if self.file.metadata().is_ok_and(|file| file.len() == 0) {
            let _ = fs::remove_file(aside.partial);
            return;
        }
        if let Err(error) = self.file.sync_all() {
            tracing::warn!("{} may not be whole on the disc: {error}", self.name);
        }
        failure::kept(aside.partial);
    }
}

#[cfg(test)]
mod tests;
