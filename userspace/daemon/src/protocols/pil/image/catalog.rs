//! A volume's files, and what a change to them means for a calculator that is at work.
//!
//! An HP-41 keeps a sector of the directory in the drive's buffer 1, and after SEEKR its place in a
//! data file too. A stale entry there would load the wrong sectors, but clearing the buffer stops a
//! logger with FL TYPE ERR. So only what has changed is taken out.

use std::fs::File;
use std::io;

use oldwire_lif::{Entry, FileType, Header, Sectors, Volume};
use oldwire_pil::devices::{SECTOR, Sector};

use super::read_sector;

const HP41_DATA: FileType = FileType(0xE0D0);
const ENTRY_LEN: usize = 32;
/// An entry begins with its name and type.
const IDENTITY_LEN: usize = 12;

#[derive(PartialEq, Eq)]
pub(super) struct Catalog {
    pub header: Header,
    pub files: Vec<Entry>,
}

struct OpenImage<'a>(&'a File);

impl Sectors for OpenImage<'_> {
    fn read(&mut self, first: u32, count: u32) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for number in first..first.saturating_add(count) {
            let (sector, len) = read_sector(self.0, number)?;
            bytes.extend(&sector[..len]);
        }
        Ok(bytes)
    }

    fn write(&mut self, _: u32, _: &[u8]) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn capacity(&self) -> Option<u32> {
        None
    }
}

impl Catalog {
    /// Gives `None` if the image is no volume.
    pub fn of(file: &File) -> Option<Self> {
        let volume = Volume::open(OpenImage(file)).ok()?;
        Some(Self {
            header: volume.header().clone(),
            files: volume.files().copied().collect(),
        })
    }

    /// A folder's medium can grow, so the size is no part of this.
    fn is_same_volume(&self, other: &Self) -> bool {
        let identity =
            |header: &Header| (header.label.clone(), header.created, header.directory_start);
        identity(&self.header) == identity(&other.header)
    }

    /// Whether it has this file where it was. It may have lost spare sectors.
    fn has(&self, entry: &Entry) -> bool {
        let trimmed = |entry: &Entry| entry.with_extent(entry.start(), 0);
        self.files
            .iter()
            .any(|ours| trimmed(ours) == trimmed(entry))
    }

    /// Corrects `buffer` now that the volume has become `new`, and says whether `position` still holds.
    pub fn carry_over(&self, new: &Self, buffer: &mut Sector, position: u32) -> bool {
        let (kept, gone): (Vec<&Entry>, Vec<&Entry>) = self.files.iter().partition(|e| new.has(e));
        // Having read or written a file's last sector, the drive is just past it.
        let is_at = |entry: &&Entry| (entry.start()..=entry.extent().end).contains(&position);
        let may_be_open = |entry: &&Entry| entry.is_text() || entry.file_type() == HP41_DATA;
        let is_cached = |entry: &&Entry| slots(buffer).any(|slot| is_copy(slot, entry));
        let is_at_open_file = kept.iter().copied().filter(may_be_open).any(|e| is_at(&e));

        let is_directory = self.files.iter().any(|entry| is_cached(&entry))
            || buffer.starts_with(&Entry::END.to_bytes());
        let is_taken = |old: &&Entry| new.files.iter().any(|entry| overlap(entry, old));
        let is_worth_keeping = if is_directory {
            // With no data file in it, it is only a cache, and the calculator will read it again.
            kept.iter()
                .copied()
                .filter(may_be_open)
                .any(|e| is_cached(&e))
        } else {
            // Nothing says which file it is about, so it must not be able to lead into another.
            !gone
                .iter()
                .any(|old| is_at(old) || (may_be_open(old) && is_taken(old)))
        };
        if !self.is_same_volume(new) || !(is_at_open_file || is_worth_keeping) {
            *buffer = [0; SECTOR];
            return false;
        }
        for slot in buffer.as_chunks_mut::<ENTRY_LEN>().0 {
            if gone.iter().any(|old| is_copy(slot, old)) {
                slot[..IDENTITY_LEN].fill(0);
            }
        }
        let is_new_here = |entry: &Entry| entry.extent().contains(&position) && !self.has(entry);
        is_at_open_file || !(gone.iter().any(is_at) || new.files.iter().any(is_new_here))
    }
}

fn slots(buffer: &Sector) -> impl Iterator<Item = &[u8; ENTRY_LEN]> {
    buffer.as_chunks().0.iter()
}

fn is_copy(slot: &[u8; ENTRY_LEN], entry: &Entry) -> bool {
    slot[..IDENTITY_LEN] == entry.to_bytes()[..IDENTITY_LEN]
}

fn overlap(one: &Entry, other: &Entry) -> bool {
    one.start().max(other.start()) < one.extent().end.min(other.extent().end)
}
