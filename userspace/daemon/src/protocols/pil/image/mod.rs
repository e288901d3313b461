//! An image file as a drive's medium.

mod catalog;
mod inspect;

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;

use oldwire_lif::{Access, Error, Geometry, Image, Locked, RescueMap, SectorState};
use oldwire_pil::devices::{Acquired, Medium, SECTOR, Sector};
use oldwire_pil::status;
use oldwire_text::printable;

use self::catalog::Catalog;
use self::inspect::inspect;

/// A seek has two bytes, so a drive reaches no more sectors than this.
pub(super) const MAX_SECTORS: u32 = 1 << 16;

/// What shows that a file has been changed or replaced.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    /// Device, inode, length and modification time.
    contents: ([u64; 3], [i64; 2]),
    /// The change time, which cannot be put back, but which a mere `chmod` moves.
    changed: [i64; 2],
}

impl Stamp {
    fn of(file: &Metadata) -> Self {
        let contents = (
            [file.dev(), file.ino(), file.len()],
            [file.mtime(), file.mtime_nsec()],
        );
        Self {
            contents,
            changed: [file.ctime(), file.ctime_nsec()],
        }
    }
}

/// The image while the drive is using it.
struct Held {
    locked: Locked,
    access: Access,
    /// The disc, if the file is a container.
    unpacked: Option<Image>,
    /// Its lost sectors, as its map or its container gives them.
    map: Option<RescueMap>,
    /// It has no bytes at all.
    is_empty: bool,
    is_written: bool,
}

/// The file is open, and locked, only while the drive is in use. Whatever has its path is the medium.
pub(super) struct ImageFile {
    path: PathBuf,
    shelf: Option<PathBuf>,
    /// The medium that the settings insist on.
    fixed: Option<Geometry>,
    geometry: Geometry,
    protected: bool,
    held: Option<Held>,
    /// The file as the drive last knew it.
    stamp: Option<Stamp>,
    /// Its files when the drive last went idle.
    catalog: Option<Catalog>,
    /// It is searched for damage whenever the host has changed it.
    is_watched: bool,
    /// The sectors that are evidently lost, though no map says so.
    evident: Option<RescueMap>,
    /// What was last said of its damage, which is not said again.
    damage: Vec<String>,
    last_warning: String,
}

impl ImageFile {
    pub fn new(
        path: PathBuf,
        fixed: Option<Geometry>,
        protected: bool,
        shelf: Option<PathBuf>,
    ) -> Result<Self, String> {
        Ok(Self {
            geometry: inspect(&path, fixed)?,
            path,
            shelf,
            fixed,
            protected,
            held: None,
            stamp: None,
            catalog: None,
            is_watched: false,
            evident: None,
            damage: Vec::new(),
            last_warning: String::new(),
        })
    }

    /// Warns of damage, now and after each change. A lost sector reads as a checksum error. Other
    /// damage is served as it is, and what a truncated image lacks as zeros.
    pub fn report_damage(&mut self) {
        self.is_watched = true;
        if let Ok(file) = File::open(&self.path) {
            self.search(&file);
        }
    }

    fn search(&mut self, file: &File) {
        let found = inspect::damage(&self.path, file);
        for warning in found
            .warnings
            .iter()
            .filter(|new| !self.damage.contains(new))
        {
            tracing::warn!(
                "{}",
                printable(&format!("{}: {warning}", self.path.display()))
            );
        }
        self.damage = found.warnings;
        self.evident = found.evident;
    }

    fn warn(&mut self, text: String) {
        if text != self.last_warning {
            tracing::warn!("{}", printable(&text));
            self.last_warning = text;
        }
    }

    fn lock(&self) -> io::Result<Option<(Locked, Access)>> {
        let open =
            |access| Ok(Locked::try_open(&self.path, access)?.map(|locked| (locked, access)));
        if self.protected || fs::metadata(&self.path)?.permissions().readonly() {
            return open(Access::Read);
        }
        open(Access::Write).or_else(|error: io::Error| match error.kind() {
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => open(Access::Read),
            _ => Err(error),
        })
    }

    fn try_acquire(&mut self) -> Result<Acquired, Error> {
        let Some((locked, access)) = self.lock()? else {
            return Ok(Acquired::Locked);
        };
        let file = locked.file();
        let metadata = file.metadata()?;
        let stamp = Stamp::of(&metadata);
        let mut unpacked = inspect::unpack(file)?;
        let map = match &mut unpacked {
            Some(dump) => dump.map.take(),
            None => RescueMap::load(&self.path)?,
        };
        if self.stamp != Some(stamp) {
            self.geometry = inspect::geometry(file, unpacked.as_ref(), self.fixed)?;
            if self.is_watched {
                self.search(file);
            }
        }
        let is_same = |old: Stamp| {
            // `chmod` and `ln` move only the change time. So can `cp -p`, which the directory shows.
            old == stamp || (old.contents == stamp.contents && self.catalog == Catalog::of(file))
        };
        let acquired = match self.stamp.is_none_or(is_same) {
            true => Acquired::Same,
            false => Acquired::Changed,
        };
        self.stamp = Some(stamp);
        self.held = Some(Held {
            locked,
            access: unpacked.as_ref().map_or(access, |_| Access::Read),
            unpacked: unpacked.map(|dump| dump.image),
            map,
            is_empty: metadata.len() == 0,
            is_written: false,
        });
        self.last_warning.clear();
        Ok(acquired)
    }

    fn store(&mut self, bytes: &[u8], first: u32) -> Result<(), u8> {
        let held = self.held.as_mut().ok_or(status::NO_MEDIUM)?;
        if held.access != Access::Write {
            return Err(status::PROTECTED);
        }
        let file = held.locked.file();
        let result = file.write_all_at(bytes, u64::from(first) * SECTOR as u64);
        self.stamp = file.metadata().ok().as_ref().map(Stamp::of);
        held.is_written = true;
        held.is_empty = false;
        let sectors = first..first + (bytes.len() / SECTOR) as u32;
        let result = result.and_then(|()| self.mark_good(sectors));
        result.map_err(|error| self.fault("write", &error))
    }

    /// What has been written is no longer lost. It is flushed first, so that the map never claims
    /// more than the image has.
    fn mark_good(&mut self, sectors: Range<u32>) -> io::Result<()> {
        if let Some(evident) = &mut self.evident {
            evident.set(sectors.clone(), SectorState::Good);
        }
        if let Some(held) = &mut self.held
            && let Some(map) = &mut held.map
            && map.lost(sectors.clone()).next().is_some()
        {
            let mut mended = map.clone();
            mended.set(sectors, SectorState::Good);
            held.locked.file().sync_data()?;
            mended.save(&self.path)?;
            *map = mended;
        }
        Ok(())
    }

    fn fault(&mut self, verb: &str, error: &io::Error) -> u8 {
        self.warn(format!("cannot {verb} {}: {error}", self.path.display()));
        status::DEVICE_FAULT
    }
}

impl Medium for ImageFile {
    fn acquire(&mut self) -> Acquired {
        self.try_acquire().unwrap_or_else(|problem| {
            let path = self.path.display();
            self.warn(format!("the drive has no medium: {path}: {problem}"));
            Acquired::Absent
        })
    }

    fn carry_over(&mut self, buffer: &mut Sector, position: u32) -> bool {
        let new = self
            .held
            .as_ref()
            .and_then(|held| Catalog::of(held.locked.file()));
        let Some((old, new)) = self.catalog.as_ref().zip(new) else {
            *buffer = [0; SECTOR];
            return false;
        };
        old.carry_over(&new, buffer, position)
    }

    /// Programs such as `mv` and `cp` take no notice of the lock.
    fn is_current(&self) -> bool {
        let now = fs::metadata(&self.path)
            .ok()
            .map(|file| Stamp::of(&file).contents);
        now == self.stamp.map(|stamp| stamp.contents)
    }

    fn release(&mut self) {
        let Some(held) = self.held.take() else {
            return;
        };
        let file = held.locked.file();
        // If it has been written over meanwhile, its files are not those that the controller knows.
        self.catalog = self.is_current().then(|| Catalog::of(file)).flatten();
        // The damaged file may have been purged, and its sectors must not stay bad for the next.
        if held.is_written && self.evident.is_some() {
            self.search(file);
        }
        if held.is_written
            && let Err(error) = file.sync_data()
        {
            self.fault("flush", &error);
        }
    }

    fn dimensions(&self) -> [u32; 3] {
        self.geometry.dimensions()
    }

    fn read(&mut self, number: u32) -> Result<Sector, u8> {
        let held = self.held.as_ref().ok_or(status::NO_MEDIUM)?;
        let map = held.map.as_ref().or(self.evident.as_ref());
        if map.is_some_and(|map| map.is_lost(number)) {
            return Err(status::CHECKSUM);
        }
        // An HP-41 would read zeros as a directory with no end mark, and go on for over an hour.
        if held.is_empty {
            return Ok([0xFF; SECTOR]);
        }
        if let Some(disc) = &held.unpacked {
            let sectors = disc.0.as_chunks().0;
            return Ok(sectors.get(number as usize).copied().unwrap_or([0; SECTOR]));
        }
        read_sector(held.locked.file(), number)
            .map(|(sector, _)| sector)
            .map_err(|error| self.fault("read", &error))
    }

    fn write(&mut self, number: u32, sector: &Sector) -> Result<(), u8> {
        self.store(sector, number)
    }

    fn format(&mut self) -> Result<(), u8> {
        self.store(&vec![0xFF; self.geometry.sectors() as usize * SECTOR], 0)
    }

    fn insert(&mut self, name: &str) -> Result<(), String> {
        let shelf = self
            .shelf
            .as_ref()
            .ok_or("this drive has no `shelf` of images to choose from; give it one")?;
        if name.contains('/') || name.starts_with('.') {
            return Err(format!(
                "give the bare name of an image in {}",
                shelf.display()
            ));
        }
        let path = shelf.join(name);
        self.geometry = inspect(&path, self.fixed)?;
        self.path = path;
        self.damage.clear();
        self.report_damage();
        Ok(())
    }
}

/// A sector, with zeros for what a short image lacks, and how many bytes the image had.
fn read_sector(file: &File, number: u32) -> io::Result<(Sector, usize)> {
    let mut sector = [0; SECTOR];
    let mut len = 0;
    let start = u64::from(number) * SECTOR as u64;
    while len < SECTOR
        && let more @ 1.. = file.read_at(&mut sector[len..], start + len as u64)?
    {
        len += more;
    }
    Ok((sector, len))
}
