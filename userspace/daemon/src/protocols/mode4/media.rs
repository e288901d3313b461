//! The files behind a terminal's devices.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;
use oldwire_mode4::{MEDIUM_LEN, Medium};
use oldwire_text::FileError;

/// Paper that goes nowhere.
pub(super) struct Bin;

impl Medium for Bin {
    fn put(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}

struct Paper {
    file: File,
    path: PathBuf,
}

impl Medium for Paper {
    /// A block that fails is taken back whole, since the control station will send it again.
    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        let len = self.file.metadata()?.len();
        let written = self.file.write_all(bytes);
        written.inspect_err(|_| drop(self.file.set_len(len)))
    }

    /// The file may be the only copy, and one message from a host is enough to clear it.
    fn erase(&mut self) -> io::Result<()> {
        if self.file.metadata()?.len() == 0 {
            return Ok(());
        }
        let mut kept = self.path.clone().into_os_string();
        kept.push(".erased");
        fs::copy(&self.path, &kept)?;
        File::open(&kept)?.sync_all()?;
        self.file.set_len(0)
    }
}

/// A file that is added to. Unless `open`, it is only checked.
pub(super) fn paper(path: &Path, open: bool) -> Result<Box<dyn Medium>, FileError> {
    let fail = |problem: String| FileError::new(path, None, problem);
    if open {
        // A pipe that nobody reads must not stop the daemon.
        let file = OpenOptions::new()
            .append(true)
            .create(true)
            .custom_flags(OFlag::O_NONBLOCK.bits())
            .open(path)
            .map_err(|error| fail(format!("cannot write it: {error}")))?;
        let path = path.into();
        return Ok(Box::new(Paper { file, path }));
    }
    match path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
    {
        Some(folder) if !folder.is_dir() => Err(fail("its folder does not exist; make it".into())),
        _ if path.is_dir() => Err(fail("it is a folder; name a file".into())),
        _ => Ok(Box::new(Bin)),
    }
}

fn read(path: &Path, limit: usize) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| FileError::new(path, None, format!("cannot read it: {error}")))?;
    if bytes.len() > limit {
        let problem = format!("it is over the limit of {limit} bytes; is it the right file?");
        return Err(FileError::new(path, None, problem));
    }
    Ok(bytes)
}

/// A reader's tape.
pub(super) fn tape(path: &Path) -> Result<Vec<u8>, FileError> {
    read(path, MEDIUM_LEN).map(oldwire_mode4::tape_from_file)
}

/// What a cassette or a disc holds. One whose file does not exist yet is empty.
pub(super) fn contents(path: &Path) -> Result<Vec<u8>, FileError> {
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
        Ok(metadata) if !metadata.is_file() => {
            let problem = "the device is both written and read; name an ordinary file";
            Err(FileError::new(path, None, problem))
        }
        _ => read(path, MEDIUM_LEN),
    }
}
