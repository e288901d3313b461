//! The host's files. No bytes that the host put in the folder are ever deleted or written over: they
//! move to the trash. Only a copy that the drive itself wrote, and that is still as it wrote it, goes.

use std::fs;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crc::{CRC_64_XZ, Crc};
use oldwire_lif::{SECTOR, write_whole};

use super::TRASH;
use crate::protocols::pil::image::MAX_SECTORS;

/// Where a new file is written before it gets its name.
const STAGE: &str = ".oldwire/new";
/// No more of a folder is looked at than this many files.
const MAX_HOST_FILES: usize = 4096;
/// Text in UTF-32 shrinks to a quarter.
const MOST_SHRINKAGE: u64 = 4;
/// The coarsest clock of a file system. Until it has moved on, a second change leaves the same stamp.
const TICK: Duration = Duration::from_secs(2);
/// So much of a name leaves room for a number before it in the trash.
const MAX_TRASH_NAME: usize = 240;

/// What shows that bytes are the same.
pub(super) fn sum(bytes: &[u8]) -> String {
    static CRC: Crc<u64> = Crc::<u64>::new(&CRC_64_XZ);
    format!("{:016x}", CRC.checksum(bytes))
}

/// Comes before each change to the file system, where the tests' model can kill the drive.
pub(super) fn step() -> io::Result<()> {
    #[cfg(test)]
    super::model::survive()?;
    Ok(())
}

pub(super) struct Host(PathBuf);

impl Host {
    pub fn new(folder: PathBuf) -> Self {
        Self(folder)
    }

    pub fn folder(&self) -> &Path {
        &self.0
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Whether anything has this name, even a folder or a broken link.
    pub fn has(&self, name: &str) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    /// The names that may be files for the drive, in order.
    pub fn list(&self, notes: &mut Vec<String>) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for found in fs::read_dir(&self.0)?.take(MAX_HOST_FILES) {
            match found?.file_name().into_string() {
                Ok(name) if name.starts_with('.') || name.ends_with('~') => {}
                Ok(name) => names.push(name),
                Err(name) => notes.push(format!(
                    "{} is left out: its name is not UTF-8",
                    name.display()
                )),
            }
        }
        names.sort();
        Ok(names)
    }

    /// What shows that a file may have changed, or `None` if there is no such regular file. It is
    /// empty if the file changed too lately for it to show the next change.
    pub fn stamp(&self, name: &str) -> Option<String> {
        let file = fs::metadata(self.path(name))
            .ok()
            .filter(fs::Metadata::is_file)?;
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default();
        let is_settled = now.as_secs().abs_diff(file.ctime().unsigned_abs()) > TICK.as_secs();
        let stamp = format!("{} {}.{:09}", file.len(), file.ctime(), file.ctime_nsec());
        Some(if is_settled { stamp } else { String::new() })
    }

    /// Reads a regular file, unless a medium of `sectors` could not hold it.
    pub fn read_within(&self, name: &str, sectors: u32) -> io::Result<Vec<u8>> {
        read(&self.path(name), sectors)
    }

    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        self.read_within(name, MAX_SECTORS).ok()
    }

    /// Makes a file, and fails if the host has made one of that name meanwhile.
    pub fn create(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let stage = self.path(STAGE);
        step()?;
        // After a kill it may still be a second name of a host file, whose mode is not for this one.
        let _ = fs::remove_file(&stage);
        write_whole(&stage, bytes)?;
        step()?;
        match fs::hard_link(&stage, self.path(name)) {
            Ok(()) => fs::remove_file(stage),
            Err(error) if self.has(name) => Err(error),
            // FAT has no links.
            Err(_) => fs::rename(stage, self.path(name)),
        }
    }

    /// Gives a file new contents, keeping its mode. `ours` is the sum of the drive's own copy, if that
    /// is what the file should be. Says whether the old contents went to the trash.
    pub fn replace(&self, name: &str, bytes: &[u8], ours: Option<&str>) -> io::Result<bool> {
        let path = self.path(name);
        let Ok(old) = fs::metadata(&path) else {
            return self.create(name, bytes).map(|()| false);
        };
        if path.is_symlink() {
            // The file lies elsewhere, and stays there.
            let old = read(&path, MAX_SECTORS)?;
            let is_kept = ours != Some(&sum(&old));
            if is_kept {
                self.put_in_trash(name, &old)?;
            }
            step()?;
            return write_whole(&path, bytes).map(|()| is_kept);
        }
        // The two change places in one step, and only then is the old one looked at. So whatever the
        // host writes up to that moment is in the trash.
        let aside = self.free_in_trash(name)?;
        step()?;
        let prepare = || {
            fs::File::create_new(&aside)?;
            let _ = chown(&aside, Some(old.uid()), Some(old.gid()));
            // FAT has no modes to keep.
            let _ = fs::set_permissions(&aside, old.permissions());
            write_whole(&aside, bytes)
        };
        prepare().inspect_err(|_| self.drop_from_trash(&aside))?;
        step()?;
        let displaced = self.exchange(&aside, name)?;
        self.keep_unless_ours(&displaced, ours)
    }

    /// Puts `new` in the place of the file `name`, and gives the path that the old one then has.
    fn exchange(&self, new: &Path, name: &str) -> io::Result<PathBuf> {
        let path = self.path(name);
        #[cfg(target_env = "gnu")]
        {
            use nix::fcntl::{AT_FDCWD, RenameFlags, renameat2};
            if renameat2(AT_FDCWD, new, AT_FDCWD, &path, RenameFlags::RENAME_EXCHANGE).is_ok() {
                return Ok(new.to_owned());
            }
        }
        // Some file systems, NFS for one, cannot exchange.
        let displaced = self.free_in_trash(name)?;
        fs::rename(&path, &displaced).inspect_err(|_| self.drop_from_trash(new))?;
        fs::rename(new, &path)?;
        Ok(displaced)
    }

    /// Takes a file out of the folder. See [`replace`](Self::replace) for `ours` and the result.
    pub fn discard(&self, name: &str, ours: Option<&str>) -> io::Result<bool> {
        let aside = self.free_in_trash(name)?;
        step()?;
        fs::rename(self.path(name), &aside)?;
        self.keep_unless_ours(&aside, ours)
    }

    fn keep_unless_ours(&self, in_trash: &Path, ours: Option<&str>) -> io::Result<bool> {
        let is_ours = |ours| read(in_trash, MAX_SECTORS).is_ok_and(|bytes| sum(&bytes) == ours);
        let is_kept = !ours.is_some_and(is_ours);
        if !is_kept {
            step()?;
            self.drop_from_trash(in_trash);
        }
        Ok(is_kept)
    }

    /// A trash that nothing has been thrown in is not left to worry anyone.
    fn drop_from_trash(&self, path: &Path) {
        let _ = fs::remove_file(path);
        let _ = fs::remove_dir(self.path(TRASH));
    }

    pub fn put_in_trash(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let path = self.free_in_trash(name)?;
        step()?;
        write_whole(&path, bytes)
    }

    fn free_in_trash(&self, name: &str) -> io::Result<PathBuf> {
        let trash = self.path(TRASH);
        fs::create_dir_all(&trash)?;
        let mut kept = name
            .char_indices()
            .skip_while(|(at, _)| name.len() - at > MAX_TRASH_NAME);
        let ending = &name[kept.next().map_or(0, |(at, _)| at)..];
        let mut free = trash.join(name);
        for number in 2.. {
            if free.symlink_metadata().is_err() {
                break;
            }
            free = trash.join(format!("{number}-{ending}"));
        }
        Ok(free)
    }
}

fn read(path: &Path, sectors: u32) -> io::Result<Vec<u8>> {
    let limit = u64::from(sectors) * SECTOR as u64 * MOST_SHRINKAGE;
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    if metadata.len() <= limit {
        fs::File::open(path)?
            .take(limit + 1)
            .read_to_end(&mut bytes)?;
    }
    match metadata.len().max(bytes.len() as u64) <= limit {
        true => Ok(bytes),
        false => Err(io::Error::new(
            ErrorKind::FileTooLarge,
            "it is larger than the medium",
        )),
    }
}
