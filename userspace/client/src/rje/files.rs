//! Moving files so that none is replaced, and a power cut undoes no move.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{AT_FDCWD, RenameFlags, renameat2};
use oldwire_text::printable;

/// The most of a file's own name that is kept when a number is added, which leaves room within 255 bytes.
const MAX_STEM: usize = 50;

/// `error`, with what was being done to which file.
pub(super) fn failed(doing: &str, path: &Path, error: io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot {doing} {}: {error}", shown(path)),
    )
}

pub(super) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match renameat2(AT_FDCWD, from, AT_FDCWD, to, RenameFlags::RENAME_NOREPLACE) {
        // NFS, for one, lacks that flag.
        Err(Errno::EINVAL | Errno::ENOSYS) if to.symlink_metadata().is_ok() => {
            Err(ErrorKind::AlreadyExists.into())
        }
        Err(Errno::EINVAL | Errno::ENOSYS) => fs::rename(from, to),
        result => Ok(result?),
    }
}

/// Moves `from` to `wanted`. If that exists, `NAME.EXT` becomes `NAME.1.EXT` and so on.
pub(super) fn move_to(from: &Path, wanted: &Path) -> io::Result<PathBuf> {
    let stem = wanted.file_stem().unwrap_or_default().to_string_lossy();
    let ending = wanted
        .extension()
        .map(|e| format!(".{:.10}", e.to_string_lossy()));
    let ending = ending.unwrap_or_default();
    let mut to = wanted.to_owned();
    for number in 1_u64.. {
        match rename_new(from, &to) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                to = wanted.with_file_name(format!("{stem:.MAX_STEM$}.{number}{ending}"));
            }
            result => {
                result.map_err(|error| failed("move", from, error))?;
                break;
            }
        }
    }
    for folder in [&to, from].into_iter().filter_map(Path::parent) {
        let synced = File::open(Path::new(".").join(folder)).and_then(|folder| folder.sync_all());
        match synced {
            // Some network file systems cannot be asked.
            Err(error) if error.kind() == ErrorKind::InvalidInput => {}
            result => result.map_err(|error| failed("write", folder, error))?,
        }
    }
    Ok(to)
}

/// The entries of `folder`, in the order of their names.
pub(super) fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let read = fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = read.map_err(|error| failed("read", folder, error))?;
    paths.sort();
    Ok(paths)
}
