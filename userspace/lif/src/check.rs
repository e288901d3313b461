//! Finding damage.

use std::collections::BTreeSet;

use crate::entry::ENTRIES_PER_SECTOR;
use crate::{
    Entry, Error, Geometry, MAX_IMAGE, Name, RescueMap, SECTOR, Sectors, Volume, file, is_filler,
};

/// Something that is wrong with a volume.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The image ends inside the directory.
    #[error("the image is truncated inside its directory; copy it again")]
    DirectoryTruncated,
    /// The header puts the directory off the medium.
    #[error("the header is damaged: the directory runs past the end of the medium")]
    DirectoryOutside,
    /// The image ends before this file does.
    #[error("the image is truncated before the end of {0}; copy it again, or remove that file")]
    Truncated(Name),
    /// The entry puts its file in the directory or off the medium.
    #[error("the directory is damaged: {0} lies outside the space for files; remove it")]
    Outside(Name),
    /// Two files claim the same sectors.
    #[error("the directory is damaged: {0} and {1} overlap; copy both out, and remove one")]
    Overlap(Name, Name),
    /// Two files have this name.
    #[error("two files are named {0}; rename one")]
    Duplicate(Name),
    /// The file lies before the one whose entry comes first.
    #[error("{0} is out of order, so a calculator may write over it; pack the volume")]
    OutOfOrder(Name),
    /// The file's contents contradict themselves.
    #[error("{0} is damaged: {1}")]
    Contents(Name, &'static str),
    /// These sectors of the directory, listed as `2, 4-5`, could not be read or hold only zeros.
    #[error(
        "the directory has lost sector {0}, so files may be missing; \
         `oldwire lif salvage` finds them in an image"
    )]
    DirectoryLost(String),
    /// These sectors of the file could not be read.
    #[error("{0} has lost sector {1}; `oldwire lif salvage` gets the rest out of an image")]
    Lost(Name, String),
    /// No map says so, but the file has evidently lost a sector.
    #[error(
        "{0} has filler where data should be, so a sector of it was lost; \
         `oldwire lif salvage` gets the rest out of an image"
    )]
    Filler(Name),
    /// The image is too large for its header, in a way that spare tracks do not explain.
    #[error(
        "the image has {image} sectors, but its header gives {header}, so it may have been padded \
         in copying and its files may be wrong; copy it again, or if the header is at fault, \
         correct it with `oldwire lif label --medium`"
    )]
    Oversize {
        /// The sectors in the image.
        image: u32,
        /// The sectors that the header gives.
        header: u32,
    },
}

impl Problem {
    /// Whether adding or moving files could destroy data, or hide its loss.
    fn forbids_writing(&self) -> bool {
        !matches!(
            self,
            Self::Duplicate(_) | Self::OutOfOrder(_) | Self::Contents(..)
        )
    }
}

impl<S: Sectors> Volume<S> {
    /// What the directory alone shows to be wrong.
    pub fn problems(&mut self) -> Result<Vec<Problem>, Error> {
        let mut problems = Vec::new();
        if self.header.directory_end() > self.capacity() {
            problems.push(Problem::DirectoryOutside);
        } else if self.directory_cut {
            problems.push(Problem::DirectoryTruncated);
        }
        problems.extend(self.oversize()?);
        problems.extend(self.lost_directory());
        let mut placed: Vec<Entry> = Vec::new();
        let mut names = BTreeSet::new();
        for entry in self.files().copied().collect::<Vec<_>>() {
            if !names.insert(entry.name()) {
                problems.push(Problem::Duplicate(entry.name()));
            }
            if let Some(problem) = self.misplaced(&entry) {
                problems.push(problem);
                continue;
            }
            problems.extend(self.missing_part(&entry)?);
            if placed
                .last()
                .is_some_and(|last| entry.start() < last.start())
            {
                problems.push(Problem::OutOfOrder(entry.name()));
            }
            placed.push(entry);
        }
        problems.extend(overlaps(placed));
        Ok(problems)
    }

    /// [`problems`](Self::problems), and what reading every file shows.
    pub fn check(&mut self) -> Result<Vec<Problem>, Error> {
        let mut problems = self.problems()?;
        // Files that overlap are not read: a small image could name one huge extent many times.
        if problems.iter().any(|p| matches!(p, Problem::Overlap(..))) {
            return Ok(problems);
        }
        for entry in self.files().copied().collect::<Vec<_>>() {
            match self.read(&entry) {
                Ok(file) => {
                    problems.extend(file.flaw().map(|f| Problem::Contents(entry.name(), f)))
                }
                Err(Error::Damaged(problem)) if problems.contains(&problem) => {}
                Err(Error::Damaged(problem)) => problems.push(problem),
                Err(error) => return Err(error),
            }
        }
        Ok(problems)
    }

    pub(crate) fn refuse_damaged(&mut self) -> Result<(), Error> {
        let worst = self.problems()?.into_iter().find(Problem::forbids_writing);
        worst.map_or(Ok(()), |problem| Err(Error::Damaged(problem)))
    }

    pub(crate) fn misplaced(&self, entry: &Entry) -> Option<Problem> {
        let inside = entry.start() >= self.header.directory_end()
            && u64::from(entry.end()) * SECTOR as u64 <= MAX_IMAGE;
        // With no geometry the capacity is a guess, and a file beyond it shows a truncated image.
        let fits = self.is_capacity_guessed() || entry.end() <= self.capacity();
        (!(inside && fits)).then(|| Problem::Outside(entry.name()))
    }

    /// What the map or the image's length shows a file to lack. A real drive is not read for this.
    fn missing_part(&mut self, entry: &Entry) -> Result<Option<Problem>, Error> {
        let end = u64::from(entry.end()) * SECTOR as u64;
        let is_cut = self.medium.stored().is_some_and(|stored| stored < end);
        let lost = |map: &RescueMap| map.lost(entry.extent()).next().is_some();
        if !is_cut && !self.map.as_ref().is_some_and(lost) {
            return Ok(None);
        }
        let data = self.medium.read(entry.start(), entry.sectors())?;
        let truncated =
            || (!file::is_whole(entry, &data)).then(|| Problem::Truncated(entry.name()));
        Ok(self.lost_part(entry, &data).or_else(truncated))
    }

    /// The lost sectors among those that hold a file's `data`. Its spare ones do not matter.
    pub(crate) fn lost_part(&self, entry: &Entry, data: &[u8]) -> Option<Problem> {
        let lost = file::lost_sectors(entry, data, |sector| self.is_lost(sector));
        (!lost.is_empty()).then(|| Problem::Lost(entry.name(), RescueMap::list(lost)))
    }

    fn lost_directory(&self) -> Option<Problem> {
        let sectors = self.entries.chunks(ENTRIES_PER_SECTOR).enumerate();
        let lost: Vec<u32> = sectors
            .filter(|(_, entries)| entries.iter().any(Entry::is_zeros))
            .map(|(index, _)| self.header.directory_start.saturating_add(index as u32))
            .collect();
        (!lost.is_empty()).then(|| Problem::DirectoryLost(RescueMap::list(lost)))
    }

    /// A copy may run on into a disc's spare tracks, or into the empty rest of a larger drive.
    /// Twice the size is neither: `dd` makes that by padding every block.
    pub(crate) fn oversize(&mut self) -> Result<Option<Problem>, Error> {
        let image = self.stored_sectors();
        let Some(header) = self.header.geometry.map(Geometry::sectors) else {
            return Ok(None);
        };
        if image <= header + header / 16 {
            return Ok(None);
        }
        let is_doubled = image.abs_diff(2 * header) <= header / 16;
        let excess = self.medium.read(header, image - header)?;
        let is_harmless = !is_doubled && is_filler(&excess);
        Ok((!is_harmless).then_some(Problem::Oversize { image, header }))
    }
}

fn overlaps(mut entries: Vec<Entry>) -> Vec<Problem> {
    entries.sort_by_key(Entry::start);
    let mut problems = Vec::new();
    let mut furthest: Option<Entry> = None;
    for entry in entries {
        if let Some(earlier) = furthest.filter(|earlier| earlier.overlaps(&entry)) {
            problems.push(Problem::Overlap(earlier.name(), entry.name()));
        }
        if furthest.is_none_or(|earlier| earlier.end() < entry.end()) {
            furthest = Some(entry);
        }
    }
    problems
}
