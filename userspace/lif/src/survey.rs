//! Finding a directory, with or without the header that says where it is.

use std::ops::Range;

use crate::entry::ENTRY_LEN;
use crate::header::USUAL_DIRECTORY_START;
use crate::volume::MAX_DIRECTORY_SECTORS;
use crate::{Dump, Entry, FileType, Header, RescueMap, SECTOR, is_filler};

/// With no header, a directory is looked for in this many sectors.
const SEARCHED: u32 = 64;

/// What is left of a volume's header and directory.
pub(crate) struct Survey {
    /// The header, if it was read and fits the image.
    pub header: Option<Header>,
    pub directory: Range<u32>,
    /// The entries before the end mark.
    pub entries: Vec<Entry>,
    /// Those after it, which an older directory left.
    pub stale: Vec<Entry>,
    /// The sectors before the end mark that are lost, or missing from the image.
    pub lost: Vec<u32>,
}

impl Survey {
    pub fn of(dump: &Dump) -> Self {
        let header = Header::parse(dump.image.part(0..1)).ok();
        let header = header.filter(|header| !dump.is_lost(0) && is_borne_out(dump, header));
        let directory = match &header {
            Some(header) => header.directory_start..header.directory_end(),
            None => find(dump),
        };
        let mut survey = Self {
            header,
            directory,
            entries: Vec::new(),
            stale: Vec::new(),
            lost: Vec::new(),
        };
        survey.read(dump);
        survey
    }

    fn read(&mut self, dump: &Dump) {
        let mut ended = false;
        for sector in self.directory.clone() {
            let entries = entries(dump, sector);
            let mut is_lost = entries.len() < SECTOR / ENTRY_LEN;
            let was_ended = ended;
            for entry in entries {
                if entry.file_type() == FileType::END_OF_DIRECTORY {
                    ended = true;
                } else if ended {
                    self.stale
                        .extend(is_plausible(dump, &entry, sector).then_some(entry));
                } else if entry.is_zeros() {
                    is_lost = true;
                } else {
                    self.entries.push(entry);
                }
            }
            if is_lost && !was_ended {
                self.lost.push(sector);
            }
        }
    }
}

/// A header whose directory is absurd, or covers its own files, is damaged.
fn is_borne_out(dump: &Dump, header: &Header) -> bool {
    let first = entries(dump, header.directory_start).first().copied();
    let is_first_sound = first.is_none_or(|entry| {
        !entry.is_file()
            || (is_plausible(dump, &entry, 0) && entry.start() >= header.directory_end())
    });
    header.directory_sectors <= MAX_DIRECTORY_SECTORS
        && header.directory_start < dump.image.sectors().max(SEARCHED)
        && is_first_sound
}

/// A sector's entries. A lost one has none.
fn entries(dump: &Dump, sector: u32) -> Vec<Entry> {
    let bytes = match dump.is_lost(sector) {
        true => &[],
        false => dump.image.part(sector..sector.saturating_add(1)),
    };
    bytes.as_chunks().0.iter().copied().map(Entry).collect()
}

/// Whether an entry in `sector` names sectors after that, on a medium that could exist.
fn is_plausible(dump: &Dump, entry: &Entry, sector: u32) -> bool {
    entry.file_type() != FileType::END_OF_DIRECTORY
        && entry.name().0[0] != 0
        && entry.start() > sector
        && entry.end() <= dump.image.sectors().max(RescueMap::MAX_SECTORS)
}

/// The directory is the run of sectors that could be part of one, up to the first file.
fn find(dump: &Dump) -> Range<u32> {
    let is_missing = |sector: u32| match &dump.map {
        Some(map) => map.is_lost(sector),
        None => dump.image.part(sector..sector + 1) == [0; SECTOR],
    };
    let files = |sector: u32| {
        let entries = entries(dump, sector).into_iter();
        entries.take_while(move |entry| is_plausible(dump, entry, sector))
    };
    let Some(found) = (1..SEARCHED).find(|&sector| files(sector).next().is_some()) else {
        return USUAL_DIRECTORY_START..USUAL_DIRECTORY_START;
    };
    let start = match (USUAL_DIRECTORY_START..found).all(is_missing) {
        true => found.min(USUAL_DIRECTORY_START),
        false => found,
    };
    let mut limit = dump.image.sectors().min(start + MAX_DIRECTORY_SECTORS);
    let mut end = found;
    while end < limit {
        let bytes = dump.image.part(end..end + 1);
        let first_file = files(end).map(|entry| entry.start()).min();
        let begins_with_end = entries(dump, end)
            .first()
            .is_some_and(|entry| entry.file_type() == FileType::END_OF_DIRECTORY);
        if first_file.is_none() && !begins_with_end && !is_filler(bytes) && !dump.is_lost(end) {
            break;
        }
        limit = limit.min(first_file.unwrap_or(limit));
        end += 1;
    }
    start..end
}
