//! A host folder as a drive's medium.
//!
//! The drive works on an ordinary image, hidden in the folder, so an acknowledged sector is as safe
//! as on any other. The image and the folder are brought into step each time the drive starts work,
//! and each time it goes idle after a write. [`mirror`] does that, by the rules in [`room`] for
//! sectors, in [`names`] for names, in [`forms`] for conversions, and
//! in [`host`] for the host's files.

mod export;
mod forms;
mod host;
mod import;
mod index;
mod mirror;
#[cfg(test)]
mod model;
mod names;
mod room;

use std::collections::HashSet;
use std::fs;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};

use oldwire_lif::{Access, Geometry, Locked};
use oldwire_pil::devices::{Acquired, Medium, Sector};
use oldwire_pil::status;
use oldwire_text::printable;

pub(super) use self::forms::Forms;
use self::host::Host;
use self::index::Index;
use super::image::ImageFile;
use crate::DriverError;

const STATE: &str = ".oldwire";
const VOLUME: &str = ".oldwire/volume.dat";
const LOCK: &str = ".oldwire/lock";
const TRASH: &str = ".oldwire/trash";

pub(super) struct Folder {
    keeper: Keeper,
    image: ImageFile,
    /// Keeps a second drive off the folder.
    _lock: Locked,
    is_written: bool,
    has_read_directory: bool,
    /// The directory has changed since the controller last read any of it.
    is_directory_stale: bool,
}

/// What keeps the volume and the folder in step.
struct Keeper {
    host: Host,
    forms: Forms,
    /// The medium that the settings insist on.
    fixed: Option<Geometry>,
    /// The index as it is stored, unless a failure has left that in doubt.
    index: Option<Index>,
    directory: Range<u32>,
    /// What the last look at the folder had to say, which is not said again.
    standing: HashSet<String>,
}

impl Keeper {
    /// Says whether it changed the directory.
    fn reconcile(&mut self) -> Result<bool, DriverError> {
        let mut notes = Vec::new();
        let index = self
            .index
            .take()
            .map_or_else(|| Index::load(&self.host), Ok);
        let result = index.and_then(|index| {
            mirror::reconcile(&self.host, &self.forms, self.fixed, index, &mut notes)
        });
        notes.iter().for_each(|note| self.say(note));
        // After a failure, what it did not get as far as saying still stands.
        let step = result?;
        self.standing = notes.into_iter().collect();
        self.index = Some(step.index);
        self.directory = step.directory;
        Ok(step.has_changed_directory)
    }

    fn say(&mut self, note: &str) {
        if self.standing.insert(note.to_owned()) {
            let folder = self.host.folder().display();
            tracing::warn!("{}", printable(&format!("{folder}: {note}")));
        }
    }

    fn report_failure(&mut self, error: &DriverError) {
        self.say(&format!(
            "the drive and the folder are out of step until this is mended: {error}"
        ));
    }
}

fn is_full(error: &DriverError) -> bool {
    let kind = error.downcast_ref().map(io::Error::kind);
    matches!(
        kind,
        Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded)
    )
}

impl Folder {
    pub fn check(path: &Path) -> Result<(), DriverError> {
        match path.is_dir() {
            true => Ok(()),
            false => Err(format!("there is no folder {}; make it", path.display()).into()),
        }
    }

    pub fn open(path: PathBuf, fixed: Option<Geometry>, forms: Forms) -> Result<Self, DriverError> {
        let failed = |error: &dyn std::fmt::Display| {
            format!("cannot use {}: {error}", path.join(STATE).display())
        };
        let lock = fs::create_dir_all(path.join(STATE))
            .and_then(|()| fs::write(path.join(LOCK), ""))
            .and_then(|()| Locked::try_open(&path.join(LOCK), Access::Write));
        let lock = lock
            .map_err(|error| failed(&error))?
            .ok_or_else(|| failed(&"another drive serves this folder"))?;
        let mut keeper = Keeper {
            host: Host::new(path.clone()),
            forms,
            fixed,
            index: None,
            directory: 0..0,
            standing: HashSet::new(),
        };
        match keeper.reconcile() {
            // The volume can be served as it is, and the daemon's other lines must start.
            Err(error) if is_full(&error) && path.join(VOLUME).exists() => {
                keeper.report_failure(&error);
            }
            result => drop(result.map_err(|error| failed(&error))?),
        }
        Ok(Self {
            keeper,
            image: ImageFile::new(path.join(VOLUME), None, false, None)?,
            _lock: lock,
            is_written: false,
            has_read_directory: false,
            is_directory_stale: false,
        })
    }

    fn reconcile(&mut self) {
        match self.keeper.reconcile() {
            Ok(has_changed) => self.is_directory_stale |= has_changed && self.has_read_directory,
            Err(error) => self.keeper.report_failure(&error),
        }
    }
}

impl Medium for Folder {
    fn acquire(&mut self) -> Acquired {
        self.reconcile();
        self.image.acquire()
    }

    fn carry_over(&mut self, buffer: &mut Sector, position: u32) -> bool {
        self.image.carry_over(buffer, position)
    }

    fn release(&mut self) {
        self.image.release();
        if std::mem::take(&mut self.is_written) {
            self.reconcile();
        }
    }

    fn dimensions(&self) -> [u32; 3] {
        self.image.dimensions()
    }

    fn read(&mut self, number: u32) -> Result<Sector, u8> {
        if self.keeper.directory.contains(&number) {
            self.has_read_directory = true;
            self.is_directory_stale = false;
        }
        self.image.read(number)
    }

    fn write(&mut self, number: u32, sector: &Sector) -> Result<(), u8> {
        // A controller that paused between reading a sector of the directory and writing it back
        // would drop the entries that have come since.
        if self.is_directory_stale && self.keeper.directory.contains(&number) {
            return Err(status::NEW_MEDIUM);
        }
        self.is_written = true;
        self.image.write(number, sector)
    }

    /// One slip on a calculator must not empty a folder.
    fn format(&mut self) -> Result<(), u8> {
        Err(status::PROTECTED)
    }
}
