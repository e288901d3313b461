//! Bringing a volume and a folder into step.

use std::fs;
use std::io::ErrorKind;
use std::ops::Range;
use std::time::SystemTime;

use oldwire_lif::{Dump, Entry, Error, Geometry, Image, Problem, SECTOR, Timestamp, Volume};

use super::forms::Forms;
use super::host::{self, Host};
use super::index::{Index, Pair, StoredEntry};
use super::room::{self, Room};
use super::{TRASH, VOLUME};
use crate::DriverError;
use crate::protocols::pil::image::MAX_SECTORS;

/// The most files that the host can put on the volume.
pub(super) const MAX_FILES: usize = 256;
/// The other entries are for the end mark and for the room on offer.
const DIRECTORY_ENTRIES: u32 = MAX_FILES as u32 + 16;
/// Where a header has the length of its directory.
const DIRECTORY_SECTORS_FIELD: Range<usize> = 16..20;

/// A file of the volume.
pub(super) struct Item {
    pub entry: Entry,
    pub pair: Pair,
}

pub(super) struct Mirror<'a> {
    pub host: &'a Host,
    pub forms: &'a Forms,
    pub room: Room,
    pub items: Vec<Item>,
    pub notes: &'a mut Vec<String>,
}

/// How things stand once they are in step.
pub(super) struct Step {
    pub index: Index,
    pub directory: Range<u32>,
    pub has_changed_directory: bool,
}

/// What the calculator did comes first, and so wins over a change to the same file on the host.
///
/// The host's files are written first, and the volume and the index last, together. A kill in between
/// leaves the old index, by which the same files are written again, or are found to be there.
pub(super) fn reconcile(
    host: &Host,
    forms: &Forms,
    fixed: Option<Geometry>,
    known: Index,
    notes: &mut Vec<String>,
) -> Result<Step, DriverError> {
    // Listed first: a folder that cannot be read must not look empty.
    let hosts = host.list(notes)?;
    let before = match fs::read(host.path(VOLUME)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        result => result?,
    };
    let mut pairs = known.files.clone();
    let (mut room, entries) = match open(&before) {
        Ok((mut room, entries)) => {
            room.retired = known.retired.clone();
            (room, entries)
        }
        Err(problem) => {
            // With the pairs of the old volume, an empty one would look as if all had been purged.
            pairs.clear();
            let mut room = make_afresh(fixed)?;
            // Removing the volume is how its owner frees the retired sectors.
            if !before.is_empty() {
                host.put_in_trash("volume.dat", &before)?;
                notes.push(format!(
                    "the volume is made afresh, and the old one is in {TRASH}: {problem}"
                ));
                retire_all(&mut room, &known);
            }
            (room, Vec::new())
        }
    };
    room.may_grow = fixed.is_none() && room.capacity >= Geometry::HDRIVE1.sectors();
    let old_capacity = room.capacity;
    let old_directory = room.read(room.directory.clone());
    let mut mirror = Mirror {
        host,
        forms,
        room,
        items: Vec::new(),
        notes,
    };
    mirror.export(&entries, pairs, &hosts)?;
    if known.is_first_version() {
        mirror.upgrade(&old_directory);
    }
    mirror.import(&hosts);
    mirror.make_room_for_end_mark();
    mirror.warn_of_names();
    let files = mirror.entries();
    mirror.room.lay_out(&files);
    if mirror.room.is_hp41_shut_out(&files) {
        mirror.notes.push(format!(
            "an HP-41 may say MEDM FULL, since its sectors are kept for files that an HP-71B may still \
             have open; close those, and remove {VOLUME} to have the volume made afresh"
        ));
    }

    let Mirror { room, items, .. } = mirror;
    let has_changed_directory = room.read(room.directory.clone()) != old_directory;
    let pairs = items.into_iter().map(|item| Pair {
        entry: Some(StoredEntry(item.entry)),
        ..item.pair
    });
    let mut pairs: Vec<Pair> = pairs.collect();
    pairs.sort_by(|one, other| one.host.cmp(&other.host));
    let index = Index::new(pairs, room.retired);
    let after = finish(room.image, room.capacity, old_capacity)?;
    if after != before || index != known {
        index.save(host, (after != before).then_some(&after))?;
    }
    Ok(Step {
        index,
        directory: room.directory,
        has_changed_directory,
    })
}

/// A volume's sectors and its files, unless it is too damaged to say which files it has.
fn open(bytes: &[u8]) -> Result<(Room, Vec<Entry>), Error> {
    let mut volume = Volume::open(Image(bytes.to_vec()))?;
    // A calculator may make a file and not fill it, or add one before it purges the one of that name.
    let is_harmless = |problem: &Problem| {
        use Problem::{Duplicate, OutOfOrder, Oversize, Truncated};
        matches!(
            problem,
            Truncated(_) | Duplicate(_) | OutOfOrder(_) | Oversize { .. }
        )
    };
    if let Some(problem) = volume.problems()?.into_iter().find(|p| !is_harmless(p)) {
        return Err(Error::Damaged(problem));
    }
    let capacity = volume.capacity().min(MAX_SECTORS);
    let entries: Vec<Entry> = volume.files().copied().collect();
    if let Some(outside) = entries.iter().find(|entry| entry.extent().end > capacity) {
        return Err(Error::Damaged(Problem::Outside(outside.name())));
    }
    let start = volume.header().directory_start;
    let directory = start..start.saturating_add(volume.header().directory_sectors);
    if directory.end > capacity {
        return Err(Error::Damaged(Problem::DirectoryOutside));
    }
    let room = Room {
        image: volume.into_medium().0,
        directory,
        capacity,
        may_grow: false,
        retired: Vec::new(),
    };
    Ok((room, entries))
}

fn make_afresh(fixed: Option<Geometry>) -> Result<Room, Error> {
    let geometry = fixed.unwrap_or(Geometry::HDRIVE1);
    let now = Timestamp::local(SystemTime::now());
    let image = Image::format(geometry, "FOLDER", DIRECTORY_ENTRIES, now)?;
    open(&image.0).map(|(room, _)| room)
}

/// A channel that was open on the old volume is still open on the new one.
fn retire_all(room: &mut Room, old: &Index) {
    let retired = old.retired.iter().filter(|run| run.may_be_open);
    let retired = retired.map(|run| (run.extent(), &run.host));
    let files = old
        .files
        .iter()
        .filter_map(|pair| Some((pair.entry?.0, &pair.host)));
    let files = files.filter(|(entry, _)| room::may_be_open(entry));
    for (sectors, host) in retired.chain(files.map(|(entry, host)| (entry.extent(), host))) {
        room.retire(sectors, host, None, true);
    }
    room.claim(&(0..room.directory.end));
}

/// The image is given the sectors of a usual medium now, so that a full disc cannot refuse them later.
fn finish(image: Vec<u8>, capacity: u32, old_capacity: u32) -> Result<Vec<u8>, Error> {
    let mut dump = Dump::default();
    dump.image = Image(image);
    if capacity != old_capacity {
        dump.set_geometry(Geometry::exactly(capacity))?;
    }
    let mut image = dump.image.0;
    let least = capacity.min(Geometry::HDRIVE1.sectors()) as usize * SECTOR;
    image.resize(image.len().max(least), 0);
    Ok(image)
}

impl Mirror<'_> {
    pub(super) fn entries(&self) -> Vec<Entry> {
        self.items.iter().map(|item| item.entry).collect()
    }

    /// Gives what an index of the first version describes the care that new files get.
    fn upgrade(&mut self, old_directory: &[u8]) {
        let entries = old_directory
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(Entry::from_bytes);
        let entries = entries.take_while(|entry| entry.to_bytes()[10..12] != [0xFF; 2]);
        for purged in entries.filter(|entry| !entry.is_file()) {
            let start = purged.start().max(self.room.directory.end);
            let sectors = start..purged.extent().end.min(self.room.capacity);
            self.room.claim(&sectors);
            self.room.retire(sectors, "", None, false);
        }
        let (programs, others): (Vec<_>, Vec<_>) = std::mem::take(&mut self.items)
            .into_iter()
            .partition(|item| item.entry.suits_hp41() && !item.entry.is_text());
        for item in others {
            self.room.claim(&item.entry.extent());
            self.items.push(item);
        }
        for item in programs {
            self.room.claim(&item.entry.extent());
            if self.room.file(&item.entry).hazard().is_some() && !item.pair.is_copy {
                // It comes in again as a new file, and so is cut or left out.
                self.retire(&item);
            } else if item.pair.is_named_by_host {
                self.add_apart(item);
            } else {
                self.items.push(item);
            }
        }
    }

    /// Where files have every slot, the directory takes the next sector, and the file there must move.
    fn make_room_for_end_mark(&mut self) {
        if self.items.len() < self.room.slots() {
            return;
        }
        let sector = self.room.directory.end;
        self.room.directory.end += 1;
        let files = self.entries();
        let mut in_the_way: Vec<&mut Item> = self
            .items
            .iter_mut()
            .filter(|item| item.entry.start() == sector)
            .collect();
        // Only one of them has sectors, and so only that one can fail.
        in_the_way.sort_by_key(|item| std::cmp::Reverse(item.entry.sectors()));
        for item in in_the_way {
            let file = self.room.file(&item.entry);
            let Some(moved) = self.room.place(&file, &item.pair.host, &files) else {
                self.room.directory.end -= 1;
                self.notes
                    .push("the directory has no room for its end mark; remove a file".into());
                return;
            };
            let may_be_open = room::may_be_open(&moved);
            self.room
                .retire(item.entry.extent(), &item.pair.host, None, may_be_open);
            item.entry = moved;
        }
        self.room.claim(&(sector..sector + 1));
        let length = self.room.directory.len() as u32;
        self.room.image[DIRECTORY_SECTORS_FIELD].copy_from_slice(&length.to_be_bytes());
    }

    /// Takes a file off the volume, because the host has.
    pub(super) fn retire(&mut self, Item { entry, pair }: &Item) {
        self.room.retire(
            entry.extent(),
            &pair.host,
            Some(*entry),
            room::may_be_open(entry),
        );
    }

    /// Whether a pair's host file is as it was when they were last in step.
    pub(super) fn is_unchanged(&self, pair: &Pair) -> bool {
        let Some(stamp) = self.host.stamp(&pair.host) else {
            return false;
        };
        (!stamp.is_empty() && stamp == pair.stamp)
            || self
                .host
                .read(&pair.host)
                .is_some_and(|bytes| host::sum(&bytes) == pair.sum)
    }
}
