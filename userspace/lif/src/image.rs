//! A medium in memory.

use std::io;
use std::ops::Range;

use crate::entry::ENTRIES_PER_SECTOR;
use crate::header::{self, USUAL_DIRECTORY_START};
use crate::volume::MAX_DIRECTORY_SECTORS;
use crate::{Entry, Error, Geometry, MAX_IMAGE, SECTOR, Sectors, Timestamp, Volume, name};

/// A medium's sectors in order. It may stop before the medium does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Image(pub Vec<u8>);

impl Image {
    /// An empty volume whose directory has at least `entries` entries, the last of which is kept for
    /// the end mark. The label may be empty.
    pub fn format(
        geometry: Geometry,
        label: &str,
        entries: u32,
        created: Timestamp,
    ) -> Result<Self, Error> {
        let label = name::label(label)?;
        let sectors = entries.div_ceil(ENTRIES_PER_SECTOR as u32);
        let most = MAX_DIRECTORY_SECTORS.min(geometry.sectors() / 3);
        if !(1..=most).contains(&sectors) {
            let most = most * ENTRIES_PER_SECTOR as u32;
            let problem = format!("this medium's directory can have 1 to {most} entries");
            return Err(Error::Invalid(problem));
        }
        let directory = USUAL_DIRECTORY_START..USUAL_DIRECTORY_START + sectors;
        let mut bytes = header::encode(label, directory, Some(geometry), created).to_vec();
        bytes.resize(USUAL_DIRECTORY_START as usize * SECTOR, 0);
        bytes.resize(bytes.len() + sectors as usize * SECTOR, 0xFF);
        Ok(Self(bytes))
    }

    /// The number of sectors that it has any part of.
    pub(crate) fn sectors(&self) -> u32 {
        u32::try_from(self.0.len().div_ceil(SECTOR)).unwrap_or(u32::MAX)
    }

    /// As much of these sectors as it has.
    pub(crate) fn part(&self, sectors: Range<u32>) -> &[u8] {
        &self.0[self.offset(sectors.start.into())..self.offset(sectors.end.into())]
    }

    fn offset(&self, sector: u64) -> usize {
        (sector * SECTOR as u64).min(self.0.len() as u64) as usize
    }
}

impl Sectors for Image {
    fn read(&mut self, first: u32, count: u32) -> io::Result<Vec<u8>> {
        let end = u64::from(first) + u64::from(count);
        Ok(self.0[self.offset(first.into())..self.offset(end)].to_vec())
    }

    fn write(&mut self, first: u32, data: &[u8]) -> io::Result<()> {
        let end = u64::from(first) * SECTOR as u64 + data.len() as u64;
        if end > MAX_IMAGE {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let end = end as usize;
        self.0.resize(self.0.len().max(end), 0);
        self.0[end - data.len()..end].copy_from_slice(data);
        Ok(())
    }

    fn capacity(&self) -> Option<u32> {
        None
    }

    fn stored(&self) -> Option<u64> {
        Some(self.0.len() as u64)
    }
}

impl Volume<Image> {
    /// Moves the files together and drops purged entries. Only an image can be packed, since a
    /// medium that failed half-way would lose files.
    pub fn pack(&mut self) -> Result<(), Error> {
        self.refuse_damaged()?;
        let entries: Vec<Entry> = self.files().copied().collect();
        let files = entries
            .iter()
            .map(|entry| self.read(entry))
            .collect::<Result<Vec<_>, _>>()?;
        let old_entries = std::mem::take(&mut self.entries).len();
        let mut next = self.header.directory_end();
        for (index, file) in files.iter().enumerate() {
            let entry = file.entry.with_extent(next, file.entry.sectors());
            self.write_sectors(next, &file.data)?;
            self.write_entry(index, entry)?;
            self.entries.push(entry);
            next = entry.end();
        }
        (files.len()..old_entries).try_for_each(|index| self.write_entry(index, Entry::END))
    }
}
