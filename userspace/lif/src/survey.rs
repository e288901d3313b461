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
                if is_end_mark(&entry) {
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

/// A header is damaged if its directory is absurd, is not where it says, or covers a file. One bad entry
/// does not show that.
fn is_borne_out(dump: &Dump, header: &Header) -> bool {
    let start = header.directory_start;
    let is_covered = |entry: &Entry| {
        entry.start() < header.directory_end() && !may_be_directory(dump, entry.start())
    };
    header.directory_sectors <= MAX_DIRECTORY_SECTORS
        && start < dump.image.sectors().max(SEARCHED)
        && (may_be_directory(dump, start) || find(dump).is_empty())
        && !listed(dump, start).iter().any(is_covered)
}

/// The plausible entries of a sector before any end mark, unless most of them are not.
fn listed(dump: &Dump, sector: u32) -> Vec<Entry> {
    let mut found = entries(dump, sector);
    let end = found.iter().position(is_end_mark).unwrap_or(found.len());
    found.truncate(end);
    found.retain(|entry| is_plausible(dump, entry, sector));
    if found.len() * 2 < end {
        found.clear();
    }
    found
}

fn may_be_directory(dump: &Dump, sector: u32) -> bool {
    dump.is_lost(sector)
        || is_filler(dump.image.part(sector..sector.saturating_add(1)))
        || entries(dump, sector).first().is_some_and(is_end_mark)
        || !listed(dump, sector).is_empty()
}

fn is_end_mark(entry: &Entry) -> bool {
    entry.file_type() == FileType::END_OF_DIRECTORY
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
    !is_end_mark(entry)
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
    let Some(found) = (1..SEARCHED).find(|&sector| !listed(dump, sector).is_empty()) else {
        return USUAL_DIRECTORY_START..USUAL_DIRECTORY_START;
    };
    let start = match (USUAL_DIRECTORY_START..found).all(is_missing) {
        true => found.min(USUAL_DIRECTORY_START),
        false => found,
    };
    let mut limit = dump.image.sectors().min(start + MAX_DIRECTORY_SECTORS);
    let mut end = found;
    while end < limit && may_be_directory(dump, end) {
        let starts = listed(dump, end).into_iter().map(|entry| entry.start());
        limit = starts.fold(limit, u32::min);
        end += 1;
    }
    start..end
}
