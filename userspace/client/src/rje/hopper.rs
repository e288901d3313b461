//! The watched folder. Where a deck's file lies says what has become of it.
//!
//! A deck is moved to `sending/` before any of it is read, and out of there only when its fate is known. So
//! after a kill, a deck there may or may not have reached the host, and no other is in question.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg};

use super::files::{entries, failed, move_to, shown};

const SENDING: &str = "sending";
pub(super) const SENT: &str = "sent";
pub(super) const FAILED: &str = "failed";
pub(super) const DOUBTFUL: &str = "doubtful";
/// The ending of the note beside a deck in `failed/` or `doubtful/`.
const WHY: &str = ".why";
/// How often the folder is looked at.
pub(super) const SCAN_INTERVAL: Duration = Duration::from_millis(250);
/// How long a file must stay as it is before it is taken.
const SETTLING: Duration = Duration::from_secs(1);
/// How editors and copying programs end the names of their unfinished files.
const UNFINISHED: [&str; 6] = ["~", ".tmp", ".part", ".partial", ".swp", ".crdownload"];
const OWNER_WRITES: u32 = 0o200;

/// Which file it is, its length, and when it was last written.
type Version = (u64, u64, (i64, i64));

fn version(file: &Metadata) -> Version {
    (file.ino(), file.len(), (file.mtime(), file.mtime_nsec()))
}

/// A deck in `sending/`.
pub(super) struct Claim {
    pub path: PathBuf,
    version: Option<Version>,
}

impl Claim {
    /// Whether something has written to the file since it was taken.
    pub fn has_changed(&self) -> bool {
        let now = self.path.symlink_metadata().ok();
        now.is_some_and(|now| Some(version(&now)) != self.version)
    }
}

pub(super) struct Hopper {
    folder: PathBuf,
    /// Each file that waits, and since when it has been as it is.
    seen: BTreeMap<PathBuf, (Version, Instant)>,
    /// A second service would take this one's deck in `sending/` for a dead one's.
    _lock: Flock<File>,
}

impl Hopper {
    pub fn open(folder: &Path) -> io::Result<Self> {
        for part in [SENDING, SENT, FAILED, DOUBTFUL].map(|name| folder.join(name)) {
            fs::create_dir_all(&part).map_err(|error| failed("make", &part, error))?;
        }
        let file = File::open(folder).map_err(|error| failed("read", folder, error))?;
        let lock = Flock::lock(file, FlockArg::LockExclusiveNonblock);
        let lock = lock.map_err(|(_, errno)| match errno {
            Errno::EWOULDBLOCK => io::Error::other(format!(
                "another workstation watches {}; stop it, or give this one a folder of its own",
                shown(folder)
            )),
            errno => failed("lock", folder, errno.into()),
        })?;
        Ok(Self {
            folder: folder.to_owned(),
            seen: BTreeMap::new(),
            _lock: lock,
        })
    }

    /// Sets aside what an earlier run was sending when it died, and gives every deck that is in doubt.
    pub fn recover(&self) -> io::Result<Vec<PathBuf>> {
        for path in entries(&self.folder.join(SENDING))? {
            let claim = Claim {
                path,
                version: None,
            };
            let why = "the workstation died while it was sending this deck";
            self.file(&claim, DOUBTFUL, Some(why))?;
        }
        let mut doubtful = entries(&self.folder.join(DOUBTFUL))?;
        doubtful.retain(|path| !path.to_string_lossy().ends_with(WHY));
        Ok(doubtful)
    }

    /// Takes the oldest deck that is ready, if one is.
    pub fn claim(&mut self) -> io::Result<Option<Claim>> {
        self.scan()?;
        let settled = self
            .seen
            .iter()
            .filter(|(_, seen)| seen.1.elapsed() >= SETTLING);
        let mut settled: Vec<_> = settled
            .map(|(path, seen)| (seen.0.2, path, seen.0))
            .collect();
        settled.sort();
        let Some((_, path, version)) = settled.into_iter().find(|file| !is_being_written(file.1))
        else {
            return Ok(None);
        };
        let name = path.file_name().unwrap_or_default();
        match move_to(path, &self.folder.join(SENDING).join(name)) {
            // Its owner has taken it back.
            Err(error) if error.kind() == ErrorKind::NotFound && !path.exists() => Ok(None),
            moved => Ok(Some(Claim {
                path: moved?,
                version: Some(version),
            })),
        }
    }

    fn scan(&mut self) -> io::Result<()> {
        let now = Instant::now();
        let mut seen = BTreeMap::new();
        for path in entries(&self.folder)? {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_unfinished = name.starts_with(['.', '#'])
                || UNFINISHED.iter().any(|ending| name.ends_with(ending));
            let Ok(file) = path.symlink_metadata() else {
                continue;
            };
            if !is_unfinished && !file.is_dir() {
                let before = self.seen.get(&path).filter(|old| old.0 == version(&file));
                let since = before.map_or(now, |old| old.1);
                seen.insert(path, (version(&file), since));
            }
        }
        self.seen = seen;
        Ok(())
    }

    /// Moves a deck to the folder `fate`, with a note of `why` beside it.
    pub fn file(&self, claim: &Claim, fate: &str, why: Option<&str>) -> io::Result<PathBuf> {
        let name = claim.path.file_name().unwrap_or_default();
        let path = move_to(&claim.path, &self.folder.join(fate).join(name))?;
        if let Some(why) = why {
            let mut note = path.clone().into_os_string();
            note.push(WHY);
            // The same words are in the log, so a note that cannot be made is no reason to stop.
            let _ = File::create_new(note).and_then(|mut note| {
                io::Write::write_all(&mut note, format!("{why}\n").as_bytes())
            });
        }
        Ok(path)
    }

    /// Puts back a deck of which the host has nothing.
    pub fn put_back(&self, claim: &Claim) -> io::Result<PathBuf> {
        self.file(claim, "", None)
    }
}

/// Whether a process that this one may look at has the file open for writing.
fn is_being_written(path: &Path) -> bool {
    let Ok(path) = path.canonicalize() else {
        return false;
    };
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let tables = processes.filter_map(|process| fs::read_dir(process.path().join("fd")).ok());
    tables.flatten().flatten().any(|descriptor| {
        // The mode of such a link says how its file was opened.
        let writes = |link: Metadata| link.mode() & OWNER_WRITES != 0;
        fs::read_link(descriptor.path()).is_ok_and(|target| target == path)
            && descriptor.metadata().is_ok_and(writes)
    })
}
