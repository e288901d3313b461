//! Sectors that no entry names.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use super::{Origin, Search};
use crate::{Entry, File, FileType, Name, RescueMap, SECTOR, Timestamp, is_filler, program, text};

/// An HP-41 has 319 registers of seven bytes.
const MAX_PROGRAM_SECTORS: u32 = 9;

/// The type of a purged file, where its contents prove it.
pub(super) fn type_of(file: &File) -> FileType {
    let as_program = file.clone().with_type(FileType::HP41_PROGRAM);
    if as_program.flaw().is_none() {
        FileType::HP41_PROGRAM
    } else if text::recognize(&file.data).is_ok() {
        FileType::TEXT
    } else {
        FileType::PURGED
    }
}

/// A name that says where something lay.
fn place_name(sector: u32) -> Name {
    Name::new(&format!("AT{sector}")).unwrap_or(Entry::vacant(0, 0).name())
}

impl Search<'_> {
    pub(super) fn take_unlisted(&mut self, has_lost_entries: bool) {
        let origin = match has_lost_entries {
            true => Origin::Unlisted,
            false => Origin::Purged,
        };
        // Packing leaves old copies behind the files that it has moved.
        let whole = self.finds.iter().filter(|find| find.is_whole());
        let known: HashSet<Vec<u8>> = whole.map(|find| contents(&find.file).to_vec()).collect();
        let mut names: BTreeSet<Name> = self.finds.iter().map(|f| f.file.entry.name()).collect();
        let first_new = self.finds.len();
        for gap in self.gaps() {
            self.search_gap(gap, origin);
        }
        let mut new = self.finds.split_off(first_new);
        new.retain(|find| !known.contains(contents(&find.file)));
        for find in &mut new {
            if !names.insert(find.file.entry.name()) {
                find.file.entry = find.file.entry.with_name(place_name(find.sectors.start));
            }
        }
        self.finds.extend(new);
        if has_lost_entries {
            self.note_lost_room();
        }
    }

    /// The runs of sectors that nothing has claimed.
    fn gaps(&self) -> Vec<Range<u32>> {
        let mut gaps = Vec::new();
        let mut start = 0;
        for run in self.claimed.chunk_by(PartialEq::eq) {
            let end = start + run.len() as u32;
            gaps.extend((!run[0]).then_some(start..end));
            start = end;
        }
        gaps
    }

    /// With entries lost, a lost sector outside the finds may have been a whole file.
    fn note_lost_room(&mut self) {
        let is_claimed = |sector: u32| self.claimed.get(sector as usize) == Some(&true);
        let mut lost = self.dump.lost();
        lost.retain(|&sector| !is_claimed(sector));
        if !lost.is_empty() {
            let lost = RescueMap::list(lost);
            self.notes
                .push(format!("lost sector {lost} may have held other files"));
            self.is_complete = false;
        }
    }

    fn is_empty(&self, sector: u32) -> bool {
        self.dump.is_lost(sector) || is_filler(self.dump.image.part(sector..sector + 1))
    }

    fn search_gap(&mut self, gap: Range<u32>, origin: Origin) {
        // Where the last file ended, and so where the next would begin.
        let mut boundary = gap.start;
        // Text was looked for up to here, and has no end mark.
        let mut no_text_before = gap.start;
        let mut sector = gap.start;
        while sector < gap.end {
            let mut found = None;
            if !self.is_empty(sector) {
                found = self.program_at(sector..gap.end.min(sector + MAX_PROGRAM_SECTORS));
                if found.is_none() && sector >= no_text_before {
                    match self.text_at(sector..gap.end) {
                        Ok(file) => found = Some(file),
                        Err(read) => no_text_before = sector + read,
                    }
                }
            }
            let Some(file) = found else {
                sector += 1;
                continue;
            };
            self.take_unknown(boundary..sector, origin);
            let entry = file.entry.with_extent(sector, file.entry.sectors());
            // A checksum vouches for a program's start. Text can begin at any of its lines.
            let may_be_tail = entry.is_text() && sector != boundary && !self.follows_spare(sector);
            let tail = may_be_tail.then(|| "it may be only the end of a file".into());
            let doubt = self.doubt(&entry, &file).or(tail);
            self.add(file, entry.extent(), origin, doubt);
            sector = entry.end();
            boundary = sector;
        }
        self.take_unknown(boundary..gap.end, origin);
    }

    /// Whether the sector before this one is as formatting left it, and so holds no part of a text.
    fn follows_spare(&self, sector: u32) -> bool {
        !self.dump.is_lost(sector - 1) && self.dump.image.part(sector - 1..sector) == [0xFF; SECTOR]
    }

    fn program_at(&self, sectors: Range<u32>) -> Option<File> {
        let bytes = self.dump.image.part(sectors.clone());
        let steps = program::step(bytes);
        let (code, rest) = bytes.split_at(steps.end?);
        let label = String::from_utf8_lossy(steps.label?);
        let name = Name::from_stem(&label).unwrap_or(place_name(sectors.start));
        let file = File::from_raw(name, FileType::HP41_PROGRAM, code, Timestamp::NONE).ok();
        file.filter(|_| rest.first() == Some(&program::checksum(code)))
    }

    /// The error is the number of whole sectors that read as lines.
    fn text_at(&self, sectors: Range<u32>) -> Result<File, u32> {
        let bytes = self.dump.image.part(sectors.clone());
        let len = text::recognize(bytes).map_err(|read| (read / SECTOR) as u32)?;
        let records = &bytes[..len];
        let name = place_name(sectors.start);
        let entry = Entry::new(
            name,
            FileType::TEXT,
            Timestamp::NONE,
            text::hp41_size(records),
        );
        Ok(File::padded(entry, records.to_vec()))
    }

    /// Keeps what is not recognized, from its first sector that holds anything to its last.
    fn take_unknown(&mut self, sectors: Range<u32>, origin: Origin) {
        let mut used = sectors.filter(|&sector| !self.is_empty(sector));
        let Some(first) = used.next() else {
            return;
        };
        let end = used.next_back().unwrap_or(first) + 1;
        let entry = Entry::vacant(first, end - first).with_name(place_name(first));
        match self.copy(&entry) {
            Some(file) => {
                let doubt = "no entry says what these sectors hold; they may be several files";
                self.add(file, first..end, origin, Some(doubt.into()));
            }
            None => self.is_complete = false,
        }
    }
}

/// A file's bytes, without whatever its last sector has after them.
fn contents(file: &File) -> &[u8] {
    let length = file.entry.is_text().then(|| text::length(&file.data));
    length
        .flatten()
        .map_or(file.raw(), |length| &file.data[..length])
}
