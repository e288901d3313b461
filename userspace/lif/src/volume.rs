//! A directory and its files.

use std::io;

use crate::entry::{ENTRIES_PER_SECTOR, ENTRY_LEN};
use crate::{
    Entry, Error, File, FileType, Geometry, Header, Name, Problem, RescueMap, SECTOR, SectorState,
};

/// No more of a directory is read than this many sectors, which is 16,384 entries.
pub(crate) const MAX_DIRECTORY_SECTORS: u32 = 2048;

/// A medium.
pub trait Sectors {
    /// Reads `count` sectors. An image that ends sooner gives only the bytes that it has.
    fn read(&mut self, first: u32, count: u32) -> io::Result<Vec<u8>>;

    /// Writes whole sectors.
    fn write(&mut self, first: u32, data: &[u8]) -> io::Result<()>;

    /// The number of sectors, if the medium itself can tell.
    fn capacity(&self) -> Option<u32>;

    /// For an image, which may be shorter than its medium: its length in bytes.
    fn stored(&self) -> Option<u64> {
        None
    }

    /// Whether the last read of this sector failed, and gave filler in its place.
    fn is_lost(&self, _sector: u32) -> bool {
        false
    }
}

/// A LIF volume.
#[derive(Debug)]
pub struct Volume<S> {
    pub(crate) medium: S,
    pub(crate) header: Header,
    /// Every entry before the end of the directory, purged ones too.
    pub(crate) entries: Vec<Entry>,
    /// The image or the medium ends before the directory does.
    pub(crate) directory_cut: bool,
    /// Which sectors the image lacks, if that is known.
    pub(crate) map: Option<RescueMap>,
}

impl<S: Sectors> Volume<S> {
    /// Reads the header and the directory. Damage there is no error; see [`Self::problems`].
    pub fn open(medium: S) -> Result<Self, Error> {
        Self::open_mapped(medium, None)
    }

    pub(crate) fn open_mapped(mut medium: S, map: Option<RescueMap>) -> Result<Self, Error> {
        let header = crate::dump::header(&mut medium, map.as_ref())?;
        let mut volume = Self {
            medium,
            header,
            entries: Vec::new(),
            directory_cut: false,
            map,
        };
        let first = volume.header.directory_start;
        let sectors = volume.header.directory_sectors.min(MAX_DIRECTORY_SECTORS);
        for sector in first..first.saturating_add(sectors) {
            let mut bytes = match volume.medium.capacity() {
                Some(capacity) if sector >= capacity => Vec::new(),
                _ => volume.medium.read(sector, 1)?,
            };
            // Whatever a failed read left there, it must not pass for entries or for the end mark.
            if volume.is_lost(sector) {
                bytes = vec![0; SECTOR];
            }
            for entry in bytes.as_chunks::<ENTRY_LEN>().0.iter().copied().map(Entry) {
                if entry.file_type() == FileType::END_OF_DIRECTORY {
                    return Ok(volume);
                }
                volume.entries.push(entry);
            }
            if bytes.len() < SECTOR {
                volume.directory_cut = true;
                break;
            }
        }
        Ok(volume)
    }

    /// The header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The entries of the files, in the directory's order.
    pub fn files(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.is_file())
    }

    /// The number of sectors. Where neither the header nor the medium says, it is a guess that no
    /// real medium falls short of: the image's own size, or a cassette's if that is more.
    pub fn capacity(&self) -> u32 {
        let recorded = self.header.geometry.map(Geometry::sectors);
        let known = recorded.into_iter().chain(self.medium.capacity()).min();
        known.unwrap_or_else(|| self.stored_sectors().max(Geometry::CASSETTE.sectors()))
    }

    /// Whether [`capacity`](Self::capacity) is a guess.
    pub fn is_capacity_guessed(&self) -> bool {
        self.header.geometry.is_none() && self.medium.capacity().is_none()
    }

    pub(crate) fn stored_sectors(&self) -> u32 {
        let stored = self.medium.stored().unwrap_or(0).div_ceil(SECTOR as u64);
        u32::try_from(stored).unwrap_or(u32::MAX)
    }

    pub(crate) fn is_lost(&self, sector: u32) -> bool {
        self.medium.is_lost(sector) || self.map.as_ref().is_some_and(|map| map.is_lost(sector))
    }

    /// The number of sectors that no file has.
    pub fn free_sectors(&self) -> u32 {
        let room = self.capacity().saturating_sub(self.header.directory_end());
        self.files()
            .fold(room, |free, entry| free.saturating_sub(entry.sectors()))
    }

    /// The number of entries that the directory can hold, counting the one for its end mark.
    pub fn directory_size(&self) -> usize {
        self.header.directory_sectors.min(MAX_DIRECTORY_SECTORS) as usize * ENTRIES_PER_SECTOR
    }

    /// The entry of the file that a listing shows as `name`, in either case if need be.
    pub fn find(&self, name: &str) -> Result<Entry, Error> {
        self.index_of(name).map(|index| self.entries[index])
    }

    /// Reads the file of one of this volume's entries. It fails rather than give filler for data.
    pub fn read(&mut self, entry: &Entry) -> Result<File, Error> {
        if let Some(problem) = self.misplaced(entry) {
            return Err(Error::Damaged(problem));
        }
        let data = self.medium.read(entry.start(), entry.sectors())?;
        if let Some(problem) = self.lost_part(entry, &data) {
            return Err(Error::Damaged(problem));
        }
        if !crate::file::is_whole(entry, &data) {
            return Err(Error::Damaged(Problem::Truncated(entry.name())));
        }
        let file = File::padded(*entry, data);
        // With no map, a file that fails its own checks around an empty sector has lost that sector.
        if self.map.is_none() && file.flaw().is_some() && file.has_filler() {
            return Err(Error::Damaged(Problem::Filler(entry.name())));
        }
        Ok(file)
    }

    /// Adds a file, whose name must be new.
    pub fn put(&mut self, file: &File) -> Result<(), Error> {
        self.refuse_taken(file.entry.name())?;
        self.add(file).map(drop)
    }

    /// Adds a file, and only then purges any other of its name, so that one is whole at all times.
    pub fn replace(&mut self, file: &File) -> Result<(), Error> {
        let new = self.add(file)?;
        for index in 0..self.entries.len() {
            let entry = self.entries[index];
            if index != new && entry.is_file() && entry.name() == file.entry.name() {
                self.set(index, entry.with_type(FileType::PURGED))?;
            }
        }
        Ok(())
    }

    /// Purges a file. It changes nothing but that entry, so it is allowed on a damaged volume.
    pub fn remove(&mut self, name: &str) -> Result<(), Error> {
        let index = self.index_of(name)?;
        self.set(index, self.entries[index].with_type(FileType::PURGED))
    }

    /// Gives a file another name. It too is allowed on a damaged volume.
    pub fn rename(&mut self, name: &str, new: Name) -> Result<(), Error> {
        let index = self.index_of(name)?;
        self.refuse_taken(new)?;
        self.set(index, self.entries[index].with_name(new))
    }

    /// Gives the medium back.
    pub fn into_medium(self) -> S {
        self.medium
    }

    fn index_of(&self, name: &str) -> Result<usize, Error> {
        let position = |same: &dyn Fn(&str) -> bool| {
            let named = |entry: &Entry| entry.is_file() && same(&entry.name().to_string());
            self.entries.iter().position(named)
        };
        position(&|shown| shown == name)
            .or_else(|| position(&|shown| shown.eq_ignore_ascii_case(name)))
            .ok_or_else(|| Error::NotFound(name.into()))
    }

    fn refuse_taken(&self, name: Name) -> Result<(), Error> {
        match self.files().any(|entry| entry.name() == name) {
            true => Err(Error::Exists(name)),
            false => Ok(()),
        }
    }

    /// Writes the data, then the end of the directory, then the entry: the file appears whole.
    fn add(&mut self, file: &File) -> Result<usize, Error> {
        self.refuse_damaged()?;
        let sectors = file.entry.sectors();
        let used = self
            .entries
            .iter()
            .rposition(Entry::is_file)
            .map_or(0, |last| last + 1);
        let (index, start) = match self.gap(used, sectors) {
            Some(index) => (index, self.entries[index].start()),
            None => (used, self.room_at_end(used, sectors)?),
        };
        self.write_sectors(start, &file.data)?;
        if index == used {
            self.write_entry(used + 1, Entry::END)?;
            self.entries.resize(used + 1, Entry::vacant(start, 0));
        } else if !self.has_end_mark() && used < self.entries.len() {
            // Another machine filled the directory, and its last entry has since been purged.
            self.write_entry(self.entries.len() - 1, Entry::END)?;
            self.entries.pop();
        }
        self.set(index, file.entry.with_extent(start, sectors))?;
        Ok(index)
    }

    /// A purged entry whose own sectors will do. Calculators reuse entries in the same way, so a
    /// file must not spread over the sectors of a second purged entry.
    fn gap(&self, used: usize, sectors: u32) -> Option<usize> {
        let mut others = self.entries[..used].iter().enumerate();
        let found = others.find(|&(index, gap)| {
            let clashes = |(i, other): (usize, &Entry)| i != index && other.overlaps(gap);
            !gap.is_file()
                && gap.sectors() >= sectors
                && self.misplaced(gap).is_none()
                && !self.entries.iter().enumerate().any(clashes)
        });
        found.map(|(index, _)| index)
    }

    fn room_at_end(&self, used: usize, needed: u32) -> Result<u32, Error> {
        // An HP-41 ignores the directory's length, and with no end mark reads on for over an hour.
        if used + 1 >= self.directory_size() {
            return Err(Error::DirectoryFull(self.directory_size()));
        }
        // A purged entry with no sectors is how a folder drive keeps new files off those before it.
        let is_fence = |entry: &Entry| entry.sectors() == 0 && entry.start() <= self.capacity();
        let start = (self.entries.iter())
            .filter(|entry| entry.is_file() || is_fence(entry))
            .map(Entry::end)
            .fold(self.header.directory_end(), u32::max);
        if start.saturating_add(needed) > self.capacity() {
            let free = self.free_sectors();
            return Err(Error::NoRoom { needed, free });
        }
        Ok(start)
    }

    pub(crate) fn has_end_mark(&self) -> bool {
        self.entries.len() < self.directory_size()
    }

    /// What has been written is no longer lost.
    pub(crate) fn write_sectors(&mut self, first: u32, data: &[u8]) -> Result<(), Error> {
        self.medium.write(first, data)?;
        if let Some(map) = &mut self.map {
            let end = first.saturating_add((data.len() / SECTOR) as u32);
            map.set(first..end, SectorState::Good);
        }
        Ok(())
    }

    fn set(&mut self, index: usize, entry: Entry) -> Result<(), Error> {
        self.write_entry(index, entry)?;
        self.entries[index] = entry;
        Ok(())
    }

    pub(crate) fn write_entry(&mut self, index: usize, entry: Entry) -> Result<(), Error> {
        let sector = self.header.directory_start + (index / ENTRIES_PER_SECTOR) as u32;
        let mut bytes = self.medium.read(sector, 1)?;
        if bytes.len() < SECTOR && self.directory_cut {
            return Err(Error::Damaged(Problem::DirectoryTruncated));
        }
        if self.is_lost(sector) {
            // Only a sector after the end mark held nothing that is still wanted.
            if index - index % ENTRIES_PER_SECTOR <= self.entries.len() {
                return Err(Error::Damaged(Problem::DirectoryLost(sector.to_string())));
            }
            bytes.clear();
        }
        bytes.resize(SECTOR, 0xFF);
        bytes[index % ENTRIES_PER_SECTOR * ENTRY_LEN..][..ENTRY_LEN].copy_from_slice(&entry.0);
        self.write_sectors(sector, &bytes)
    }
}
