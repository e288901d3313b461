//! Getting out what a damaged image still holds.
//!
//! The entries that survive come first, then the purged ones, and last the sectors that no entry
//! names, where HP-41 programs and text are known by their contents.

mod unlisted;

use std::collections::BTreeSet;
use std::ops::Range;

use crate::survey::Survey;
use crate::{
    Dump, Entry, Error, File, FileType, Form, Geometry, Header, Image, Name, RescueMap, SECTOR,
    Timestamp, Volume, file, is_filler, text,
};

/// How a [`Find`] was come by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The directory lists it.
    Listed,
    /// No entry names it, and part of the directory is lost. Its name is made up.
    Unlisted,
    /// It was purged, or is left over from before the volume was packed or initialized.
    Purged,
}

/// A file, or a run of sectors, that was got out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Find {
    /// What was found. If its type is [`FileType::PURGED`], the type is not known.
    pub file: File,
    /// Where it lay.
    pub sectors: Range<u32>,
    /// How it was come by.
    pub origin: Origin,
    /// Why it may not be what was stored.
    pub doubt: Option<String>,
}

impl Find {
    /// The names and bytes of the host files that hold it. A damaged text has a second, with the
    /// lines that can still be read.
    pub fn host_files(&self) -> Result<Vec<(String, Vec<u8>)>, Error> {
        let file = &self.file;
        if !file.entry.is_file() {
            let name = format!("{}.bin", file.entry.name().host_stem());
            return Ok(vec![(name, file.data.clone())]);
        }
        let is_damaged_text = file.entry.is_text() && self.doubt.is_some();
        let form = match is_damaged_text {
            true => Form::Lif,
            false => file.natural_form(),
        };
        let mut files = vec![(file.host_name(form), file.export(form)?)];
        if is_damaged_text {
            let lines = text::legible_lines(&file.data);
            files.push((file.host_name(Form::Text), lines.into_bytes()));
        }
        Ok(files)
    }

    /// Whether it is a file that the volume had, with nothing to doubt.
    pub fn is_whole(&self) -> bool {
        self.doubt.is_none() && self.origin != Origin::Purged
    }
}

/// All that could be got out of an image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Salvage {
    /// Those that the directory lists, in its order, and then the others.
    pub finds: Vec<Find>,
    /// What is wrong with the image as a whole.
    pub notes: Vec<String>,
    /// Whether every file that the volume had is among the whole finds, as far as anything shows.
    pub is_complete: bool,
    header: Option<Header>,
    stored_sectors: u32,
}

/// The work in hand.
struct Search<'a> {
    dump: &'a Dump,
    /// Whether each sector of the image is the directory's or a find's.
    claimed: Vec<bool>,
    /// How many more sectors may be copied. A small image could name one huge extent many times.
    budget: u32,
    finds: Vec<Find>,
    notes: Vec<String>,
    is_complete: bool,
}

impl Salvage {
    /// Searches all of `dump`.
    pub fn of(dump: &Dump) -> Self {
        let survey = Survey::of(dump);
        let stored_sectors = dump.image.sectors();
        let mut search = Search {
            dump,
            claimed: vec![false; stored_sectors as usize],
            budget: stored_sectors
                .saturating_mul(2)
                .saturating_add(RescueMap::MAX_SECTORS),
            finds: Vec::new(),
            notes: Vec::new(),
            is_complete: true,
        };
        search.claim(0..survey.directory.end);
        let has_lost_entries = search.note_damage(&survey);
        let (listed, purged): (Vec<_>, Vec<_>) = survey.entries.iter().partition(|e| e.is_file());
        search.take_listed(&listed, survey.directory.end);
        for entry in purged.into_iter().chain(&survey.stale) {
            search.take_purged(entry);
        }
        search.take_unlisted(has_lost_entries);
        search.doubt_all_if_padded();
        let is_sure = |find: &Find| find.is_whole() || find.origin == Origin::Purged;
        Self {
            is_complete: search.is_complete && search.finds.iter().all(is_sure),
            finds: search.finds,
            notes: search.notes,
            header: survey.header,
            stored_sectors,
        }
    }

    /// A new, sound volume of the whole finds, with the old label. It is on `medium`, or else on the
    /// one in the old header, or else on one of the image's size. Of two files with one name, the
    /// second gets another.
    pub fn volume(&self, medium: Option<Geometry>, created: Timestamp) -> Result<Image, Error> {
        const USUAL_ENTRIES: u32 = 128;
        let header = self.header.as_ref();
        let guess = Geometry::exactly(self.stored_sectors.max(Geometry::CASSETTE.sectors()));
        let geometry = medium
            .or(header.and_then(|old| old.geometry))
            .unwrap_or(guess);
        let whole = || self.finds.iter().filter(|find| find.is_whole());
        // A larger directory than the old one might leave no room for the files of a full medium.
        let first_file = whole().map(|find| find.sectors.start).min();
        let room = first_file.map(|start| (start.saturating_sub(2) * 8).min(USUAL_ENTRIES));
        let entries = header.map(|old| old.directory_sectors * 8).or(room);
        let entries = entries
            .unwrap_or(USUAL_ENTRIES)
            .min(geometry.sectors() / 3 * 8);
        let entries = entries.max(whole().count() as u32 + 1);
        let label = header
            .and_then(|old| old.label.as_deref())
            .unwrap_or_default();
        let label = Some(label).filter(|label| crate::name::label(label).is_ok());
        let image = Image::format(geometry, label.unwrap_or_default(), entries, created)?;
        let mut volume = Volume::open(image)?;
        let mut taken = BTreeSet::new();
        for find in whole() {
            let name = free_name(find.file.entry.name(), &taken);
            taken.insert(name);
            volume.put(&find.file.clone().with_name(name))?;
        }
        Ok(volume.into_medium())
    }
}

fn free_name(wanted: Name, taken: &BTreeSet<Name>) -> Name {
    match taken.contains(&wanted) {
        true => wanted.alias(|name| !taken.contains(name)).unwrap_or(wanted),
        false => wanted,
    }
}

impl Search<'_> {
    /// The part of `sectors` that the image has.
    fn stored(&self, sectors: Range<u32>) -> Range<usize> {
        let end = self.claimed.len().min(sectors.end as usize);
        end.min(sectors.start as usize)..end
    }

    fn claim(&mut self, sectors: Range<u32>) {
        let stored = self.stored(sectors);
        self.claimed[stored].fill(true);
    }

    /// Says whether entries may have been lost.
    fn note_damage(&mut self, survey: &Survey) -> bool {
        if survey.header.is_none() {
            self.notes.push("the header is lost or damaged".into());
        }
        if survey.directory.is_empty() {
            self.notes.push("no directory was found".into());
        } else if !survey.lost.is_empty() {
            let lost = RescueMap::list(survey.lost.iter().copied());
            self.notes
                .push(format!("the directory has lost sector {lost}"));
        }
        survey.directory.is_empty() || !survey.lost.is_empty()
    }

    /// The sectors of an entry, with zeros for those that are lost.
    fn copy(&mut self, entry: &Entry) -> Option<File> {
        self.budget = self.budget.checked_sub(entry.sectors())?;
        let mut file = File::padded(*entry, self.dump.image.part(entry.extent()).to_vec());
        for (sector, bytes) in entry.extent().zip(file.data.chunks_mut(SECTOR)) {
            if self.dump.is_lost(sector) {
                bytes.fill(0);
            }
        }
        Some(file)
    }

    /// What the image or the file's own checks show to be wrong with it.
    fn doubt(&self, entry: &Entry, file: &File) -> Option<String> {
        let lost = file::lost_sectors(entry, &file.data, |sector| self.dump.is_lost(sector));
        if !lost.is_empty() {
            Some(format!("it has zeros for sector {}", RescueMap::list(lost)))
        } else if !file::is_whole(entry, self.dump.image.part(entry.extent())) {
            Some("the image ends before it does".into())
        } else if let Some(flaw) = file.flaw() {
            Some(flaw.into())
        } else {
            let is_suspect = self.dump.map.is_none() && file.has_filler();
            is_suspect.then(|| format!("it {}", File::FILLER_DOUBT))
        }
    }

    fn take_listed(&mut self, entries: &[&Entry], directory_end: u32) {
        for &entry in entries {
            let inside =
                entry.start() >= directory_end && entry.start() <= self.dump.image.sectors();
            let Some(file) = inside.then(|| self.copy(entry)).flatten() else {
                let name = entry.name();
                self.notes
                    .push(format!("{name} lies outside the image's space for files"));
                self.is_complete = false;
                continue;
            };
            let other = (entries.iter())
                .find(|&&other| !std::ptr::eq(other, entry) && other.overlaps(entry));
            let overlap = other.map(|other| format!("it shares sectors with {}", other.name()));
            let doubt = self.doubt(entry, &file).or(overlap);
            self.add(file, entry.extent(), Origin::Listed, doubt);
        }
    }

    /// Purging keeps all but the type, though a later file may have taken some of the sectors.
    fn take_purged(&mut self, entry: &Entry) {
        let stored = &self.claimed[self.stored(entry.extent())];
        let free = stored.iter().take_while(|&&claimed| !claimed).count() as u32;
        let left = entry.with_extent(entry.start(), free);
        // A blank name is that of room on offer, which never was one file.
        if free == 0 || entry.name().bytes().is_empty() {
            return;
        }
        let Some(file) = self.copy(&left) else {
            return;
        };
        if file.data.chunks(SECTOR).all(is_filler) {
            return;
        }
        let kind = match entry.is_file() {
            true => entry.file_type(),
            false => unlisted::type_of(&file),
        };
        let file = file.with_type(kind);
        let doubt = match (free < entry.sectors(), kind) {
            (true, _) => Some("another file has taken its later sectors".into()),
            (_, FileType::PURGED) => Some("its type is not known".into()),
            _ => self.doubt(&left.with_type(kind), &file),
        };
        self.add(file, left.extent(), Origin::Purged, doubt);
    }

    fn add(&mut self, file: File, sectors: Range<u32>, origin: Origin, doubt: Option<String>) {
        self.claim(sectors.clone());
        self.finds.push(Find {
            file,
            sectors,
            origin,
            doubt,
        });
    }

    fn doubt_all_if_padded(&mut self) {
        let volume = Volume::open(self.dump.image.clone());
        if let Ok(Some(problem)) = volume.and_then(|mut volume| volume.oversize()) {
            self.notes.push(problem.to_string());
            for find in &mut self.finds {
                find.doubt
                    .get_or_insert("the image does not match its header".into());
            }
        }
    }
}
