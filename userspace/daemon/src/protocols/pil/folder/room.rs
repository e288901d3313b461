//! Where files go on the volume, and what its directory offers calculators.
//!
//! An HP-71B with an open channel writes to the sectors that it remembers, for as long as it likes,
//! and nothing shows that a channel is open. So no file is ever moved, and the sectors of one that has
//! gone are retired rather than given to another.
//!
//! An HP-41 puts a new file in the first purged entry that holds it, taking all of that entry, or
//! else after the last entry, and then only below sector 512. So the host's files leave most of those
//! sectors alone, and where the last entry is too high, purged entries offer them in pieces.

use std::ops::Range;

use oldwire_lif::{Entry, File, Geometry, SECTOR};

use super::host;
use super::index::{Retired, StoredEntry};

/// An HP-41 allocates only below this sector.
const HP41_LIMIT: u32 = 512;
/// Below that, the host's programs go only up to here.
const PROGRAM_ZONE: u32 = 256;
/// Its other files go only up to here, since an HP-41 never gets their sectors back.
const DATA_ZONE: u32 = 128;
/// With less room than this after the last entry, an HP-41 is offered pieces.
const LEAST_TAIL: u32 = 128;
/// Enough for several saves before the drive is next idle. A program has at most 9 sectors, and all of
/// the calculator's memory 11.
const PIECES: [u32; 8] = [3, 3, 3, 3, 9, 9, 11, 11];
/// Of the other gaps, so many of the largest are offered on each side of the limit. An HP-41 takes a
/// quarter of a second to read each entry.
const OFFERED_GAPS: usize = 3;
/// A host file may take the sectors of its own versions that are older than so many. Otherwise one
/// that is saved all day would use up any medium.
const KEPT_VERSIONS: usize = 8;

/// Whether a calculator only ever reads or writes such a file all at once, straight after finding it.
fn is_moved_whole(entry: &Entry) -> bool {
    let kind = entry.file_type().0;
    matches!(kind, 0x00FF | 0xE020..=0xE08B | 0xE204..=0xE20B | 0xE214..=0xE217 | 0xE21C)
}

/// An HP-41 writes no date, and ends its entries with 20.
fn is_made_by_hp41(entry: &Entry) -> bool {
    entry.suits_hp41() && entry.created().is_none() && entry.to_bytes()[31] == 0x20
}

/// Whether an HP-71B may have a channel to the file. An HP-41's own data files are left out of this:
/// its place in one is in the drive's buffer, and a logger's would soon use up the low sectors.
pub(super) fn may_be_open(entry: &Entry) -> bool {
    !is_moved_whole(entry) && !is_made_by_hp41(entry)
}

/// The sectors that a new file needs, where it has taken all of a larger purged entry.
pub(super) fn needed_sectors(file: &File) -> u32 {
    let entry = file.entry();
    let needed = if is_moved_whole(entry) && (entry.suits_hp41() || entry.file_type().0 >= 0xE204) {
        file.used_sectors()
    } else if is_made_by_hp41(entry) {
        // A data file may become text, which the size in registers does not bound exactly.
        let [.., high, low, _, _] = entry.to_bytes();
        let registers = u32::from(u16::from_be_bytes([high, low]));
        file.used_sectors()
            .max((registers * 8).div_ceil(SECTOR as u32))
            + 1
    } else {
        entry.sectors()
    };
    needed.min(entry.sectors())
}

/// The volume's sectors.
pub(super) struct Room {
    pub image: Vec<u8>,
    pub directory: Range<u32>,
    pub capacity: u32,
    /// The medium may become a larger one.
    pub may_grow: bool,
    pub retired: Vec<Retired>,
}

impl Room {
    pub fn slots(&self) -> usize {
        self.directory.len() * SECTOR / Entry::END.to_bytes().len()
    }

    /// What the image lacks is zeros, as the drive reads it.
    pub fn read(&self, sectors: Range<u32>) -> Vec<u8> {
        let [start, end] =
            [sectors.start, sectors.end].map(|n| self.image.len().min(n as usize * SECTOR));
        let mut bytes = self.image[start..end].to_vec();
        bytes.resize(sectors.len() * SECTOR, 0);
        bytes
    }

    pub fn write(&mut self, first: u32, bytes: &[u8]) {
        let start = first as usize * SECTOR;
        self.image
            .resize(self.image.len().max(start + bytes.len()), 0);
        self.image[start..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn file(&self, entry: &Entry) -> File {
        File::padded(*entry, self.read(entry.extent()))
    }

    /// `entry` is that of a file that the host has taken away, and that a late write would bring back.
    pub fn retire(
        &mut self,
        sectors: Range<u32>,
        host: &str,
        entry: Option<Entry>,
        may_be_open: bool,
    ) {
        if !sectors.is_empty() {
            self.retired.push(Retired {
                start: sectors.start,
                end: sectors.end,
                host: host.to_owned(),
                entry: entry.map(StoredEntry),
                sum: host::sum(&self.read(sectors)),
                may_be_open,
            });
        }
    }

    /// Takes sectors that a file now has out of retirement.
    pub fn claim(&mut self, taken: &Range<u32>) {
        let is_hit = |run: &Retired| run.start.max(taken.start) < run.end.min(taken.end);
        while let Some(index) = self.retired.iter().position(is_hit) {
            let run = self.retired.remove(index);
            let later = self.retired.split_off(index);
            for rest in [run.start..taken.start, taken.end..run.end] {
                self.retire(rest, &run.host, None, run.may_be_open);
            }
            self.retired.extend(later);
        }
    }

    pub fn retired_sectors(&self) -> u32 {
        self.retired.iter().map(|run| run.end - run.start).sum()
    }

    /// The runs of sectors that neither `files` nor the retired ones that are `avoided` have.
    fn gaps(&self, files: &[Entry], avoided: impl Fn(usize, &Retired) -> bool) -> Vec<Range<u32>> {
        let retired = self
            .retired
            .iter()
            .enumerate()
            .filter(|(index, run)| avoided(*index, run));
        let mut taken: Vec<Range<u32>> = retired.map(|(_, run)| run.extent()).collect();
        taken.extend(files.iter().map(Entry::extent));
        taken.push(self.capacity..self.capacity);
        taken.sort_by_key(|run| run.start);
        let mut gaps = Vec::new();
        let mut next = self.directory.end;
        for run in taken {
            gaps.extend(Some(next..run.start.min(self.capacity)).filter(|gap| !gap.is_empty()));
            next = next.max(run.end);
        }
        gaps
    }

    /// Writes the host file `host` where it harms nothing that a calculator is doing, and gives its
    /// entry.
    pub fn place(&mut self, file: &File, host: &str, files: &[Entry]) -> Option<Entry> {
        let sectors = file.entry().sectors();
        let start = self.find(file.entry(), host, files)?;
        self.claim(&(start..start + sectors));
        self.write(start, file.data());
        Some(file.entry().with_extent(start, sectors))
    }

    fn find(&mut self, entry: &Entry, host: &str, files: &[Entry]) -> Option<u32> {
        let own = self
            .retired
            .iter()
            .enumerate()
            .filter(|(_, run)| run.host == host);
        let oldest_kept = own
            .rev()
            .nth(KEPT_VERSIONS - 1)
            .map_or(0, |(index, _)| index);
        let usual = |index: usize, run: &Retired| run.host != host || index >= oldest_kept;
        let first_fit = |gaps: &[Range<u32>], zone: Range<u32>| {
            let parts = gaps
                .iter()
                .map(|gap| gap.start.max(zone.start)..gap.end.min(zone.end));
            let mut fitting = parts.filter(|part| part.start + entry.sectors() <= part.end);
            fitting.next().map(|part| part.start)
        };
        let low_end = if may_be_open(entry) {
            DATA_ZONE
        } else {
            PROGRAM_ZONE
        };
        let used: u32 = files.iter().map(Entry::sectors).sum();
        // The medium grows only to make up for the sectors that are retired or kept for an HP-41.
        let is_owed = self.directory.end + used + entry.sectors() <= Geometry::HDRIVE1.sectors();
        let gaps = loop {
            let gaps = self.gaps(files, usual);
            let found = first_fit(&gaps, 0..low_end).or(first_fit(&gaps, HP41_LIMIT..u32::MAX));
            if found.is_some() {
                return found;
            }
            if !(is_owed && self.grow()) {
                break gaps;
            }
        };
        let last_resort = |_, run: &Retired| run.host != host && run.may_be_open;
        first_fit(&gaps, 0..u32::MAX)
            .or_else(|| first_fit(&self.gaps(files, last_resort), 0..u32::MAX))
    }

    fn grow(&mut self) -> bool {
        let larger = Geometry::holding(self.capacity + 1).filter(|_| self.may_grow);
        self.capacity = larger.map_or(self.capacity, Geometry::sectors);
        larger.is_some()
    }

    /// Writes the directory: `files` and the room on offer, in the order of their sectors, since a
    /// calculator puts a new file after the last entry.
    pub fn lay_out(&mut self, files: &[Entry]) {
        let usual = Geometry::HDRIVE1.sectors();
        // Calculators' files need room after the retired sectors, as the host's do.
        while self.capacity + usual / 4 < usual + self.retired_sectors() && self.grow() {}

        let files_end = files
            .iter()
            .map(|entry| entry.extent().end)
            .fold(self.directory.end, u32::max);
        let open = self.retired.iter().filter(|run| run.may_be_open);
        let tail = open
            .map(|run| run.end)
            .fold(files_end, u32::max)
            .min(self.capacity);
        let fence = (tail > files_end).then(|| Entry::vacant(tail, 0));
        let mut entries: Vec<Entry> = files.iter().copied().chain(fence).collect();
        // An HP-41 keeps the last slot for the end mark, and needs one more to add a file.
        let spare_slots = self.slots().saturating_sub(entries.len() + 2);
        let offers = self.offers(files, tail).into_iter().take(spare_slots);
        entries.extend(offers.map(|gap| Entry::vacant(gap.start, gap.end - gap.start)));
        entries.truncate(files.len().max(self.slots() - 1));
        entries.sort_by_key(|entry| (entry.start(), entry.sectors()));

        let mut bytes: Vec<u8> = entries.iter().flat_map(Entry::to_bytes).collect();
        bytes.resize(self.directory.len() * SECTOR, 0xFF);
        self.write(self.directory.start, &bytes);
    }

    /// Whether retired sectors are what leaves an HP-41 no room for its largest program.
    pub fn is_hp41_shut_out(&self, files: &[Entry]) -> bool {
        let has_room = |gaps: Vec<Range<u32>>| {
            let largest = PIECES[PIECES.len() - 1];
            gaps.iter()
                .any(|gap| gap.start + largest <= gap.end.min(HP41_LIMIT))
        };
        has_room(self.gaps(files, |_, _| false))
            && !has_room(self.gaps(files, |_, run| run.may_be_open))
    }

    /// The runs to offer as purged entries, the most useful first. `tail` is where a new last entry
    /// would begin.
    fn offers(&self, files: &[Entry], tail: u32) -> Vec<Range<u32>> {
        let mut gaps = Vec::new();
        for gap in self.gaps(files, |_, run| run.may_be_open) {
            let middle = HP41_LIMIT.clamp(gap.start, gap.end);
            gaps.extend([gap.start..middle, middle..gap.end]);
        }
        gaps.retain(|gap| !gap.is_empty() && gap.start < tail);
        let mut offers = Vec::new();
        if tail + LEAST_TAIL > HP41_LIMIT {
            for size in PIECES {
                if let Some(gap) = gaps.iter_mut().find(|gap| gap.len() >= size as usize) {
                    offers.push(gap.start..gap.start + size);
                    gap.start += size;
                }
            }
        }
        gaps.retain(|gap| !gap.is_empty());
        gaps.sort_by_key(|gap| std::cmp::Reverse(gap.len()));
        let (low, high): (Vec<_>, Vec<_>) =
            gaps.into_iter().partition(|gap| gap.start < HP41_LIMIT);
        offers.extend(low.into_iter().take(OFFERED_GAPS));
        offers.extend(high.into_iter().take(OFFERED_GAPS));
        offers
    }
}
