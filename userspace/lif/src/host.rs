//! Image files, and the lock that drives and editors share.

use std::fs::{self, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg, OFlag};

use crate::{Dump, Error, Image, RescueMap, Volume, write_whole};

/// The size in bytes of the largest image.
pub const MAX_IMAGE: u64 = 256 << 20;

const PATIENCE: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(50);

/// What a holder of the lock will do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Only read, as others may meanwhile.
    Read,
    /// Read and write, alone.
    Write,
}

/// An open image file with its `flock`, which ends when this is dropped.
#[derive(Debug)]
pub struct Locked(Flock<fs::File>);

impl Locked {
    /// Opens and locks `path` without waiting. It gives `None` if another program has the lock.
    pub fn try_open(path: &Path, access: Access) -> io::Result<Option<Self>> {
        let mut options = OpenOptions::new();
        // Opening a FIFO by mistake must not hang.
        options
            .read(true)
            .write(access == Access::Write)
            .custom_flags(OFlag::O_NONBLOCK.bits());
        Self::try_lock(options.open(path)?, path, access)
    }

    /// As [`try_open`](Self::try_open), for a file that was opened as `path`.
    pub(crate) fn try_lock(
        file: fs::File,
        path: &Path,
        access: Access,
    ) -> io::Result<Option<Self>> {
        let opened = file.metadata()?;
        if !opened.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let kind = match access {
            Access::Read => FlockArg::LockSharedNonblock,
            Access::Write => FlockArg::LockExclusiveNonblock,
        };
        let lock = match Flock::lock(file, kind) {
            Ok(lock) => lock,
            Err((_, Errno::EWOULDBLOCK)) => return Ok(None),
            Err((_, errno)) => return Err(errno.into()),
        };
        // An editor renames a new file into place, which leaves a lock on the old one worthless.
        let current = fs::metadata(path)?;
        let same = (opened.dev(), opened.ino()) == (current.dev(), current.ino());
        Ok(same.then_some(Self(lock)))
    }

    /// Opens and locks `path`, waiting up to 30 s. It calls `waiting` once if it has to wait.
    pub fn open(path: &Path, access: Access, waiting: impl FnOnce()) -> Result<Self, Error> {
        let deadline = Instant::now() + PATIENCE;
        let mut waiting = Some(waiting);
        while Instant::now() < deadline {
            if let Some(locked) = Self::try_open(path, access)? {
                return Ok(locked);
            }
            waiting.take().into_iter().for_each(|tell| tell());
            std::thread::sleep(RETRY);
        }
        Err(Error::InUse)
    }

    /// The file.
    pub fn file(&self) -> &fs::File {
        &self.0
    }

    fn bytes(&self) -> io::Result<Vec<u8>> {
        if self.0.metadata()?.len() > MAX_IMAGE {
            let problem = format!("it is larger than {} MiB", MAX_IMAGE >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, problem));
        }
        let mut bytes = Vec::new();
        self.file().take(MAX_IMAGE).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// What the file holds, with the map that lies beside `path`.
    fn dump(&self, path: &Path) -> Result<Dump, Error> {
        let mut dump = Dump::from_bytes(self.bytes()?)?;
        // A container says itself what was lost, and a map beside it would count its own bytes.
        if dump.container.is_none() {
            dump.map = RescueMap::load(path)?;
        }
        Ok(dump)
    }
}

impl Dump {
    /// Reads an image file and its map at a moment when no drive is using it. See [`Locked::open`]
    /// for `waiting`.
    pub fn read(path: &Path, waiting: impl FnOnce()) -> Result<Self, Error> {
        Locked::open(path, Access::Read, waiting)?.dump(path)
    }
}

/// The volume in what [`Dump::read`] gives.
pub fn read_image(path: &Path, waiting: impl FnOnce()) -> Result<Volume<Image>, Error> {
    Volume::from_dump(Dump::read(path, waiting)?)
}

/// Changes an image file with drives locked out. If anything fails, the file stays as it was.
pub fn edit_image<T, E: From<Error>>(
    path: &Path,
    waiting: impl FnOnce(),
    edit: impl FnOnce(&mut Volume<Image>) -> Result<T, E>,
) -> Result<T, E> {
    edit_dump(path, waiting, |dump| dump.edit(edit))
}

/// As [`edit_image`], for an image that need not be a volume.
pub fn edit_dump<T, E: From<Error>>(
    path: &Path,
    waiting: impl FnOnce(),
    edit: impl FnOnce(&mut Dump) -> Result<T, E>,
) -> Result<T, E> {
    if fs::metadata(path)
        .map_err(Error::Io)?
        .permissions()
        .readonly()
    {
        let problem = "the image is write-protected; allow writing with `chmod u+w`";
        return Err(Error::Invalid(problem.into()).into());
    }
    let locked = Locked::open(path, Access::Write, waiting)?;
    let mut dump = locked.dump(path)?;
    dump.refuse_container()?;
    let old_map = dump.map.clone();
    let result = edit(&mut dump)?;
    write_whole(path, &dump.image.0).map_err(Error::Io)?;
    // The map goes second. A kill in between leaves good sectors marked as lost, which harms nothing.
    if let Some(map) = dump.map.filter(|map| Some(map) != old_map.as_ref()) {
        map.save(path).map_err(Error::Io)?;
    }
    Ok(result)
}
