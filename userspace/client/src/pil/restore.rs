//! Writing an image back to a medium.
//!
//! Sector 0 is first given a mark that is no volume header, and gets the image's own only when all
//! the rest has been read back. So a medium that was left half written never passes for a good one,
//! and the mark is all that is needed to go on with it later.

use oldwire_lif::{Dump, Entry, Problem, RescueMap, SECTOR, Volume};

use super::contents::{Contents, Holding};
use super::drive::{Drive, RUN, Report, sectors};
use super::files::UNFINISHED;
use crate::{Error, JobError};

/// What formatting leaves in a sector. In a directory it is the end mark, which an HP-41 expects to
/// find in every entry that is not yet used.
const FORMATTED: u8 = 0xFF;

/// Why an image cannot be restored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unfit {
    /// It has no bytes.
    #[error("it is empty")]
    Empty,
    /// It is no volume, nor a copy of any other medium.
    #[error("it is neither a LIF volume nor a whole number of sectors; is it the right file?")]
    NotAnImage,
    /// It lacks these sectors, and nothing shows that they were unused.
    #[error(
        "it has only filler for sector {0}, which a new medium would pass off as data; \
         make a sound volume of what is whole with `oldwire lif salvage --output`, and restore that"
    )]
    Lost(String),
    /// It lacks part of its directory or of a file.
    #[error(
        "{0}. A new medium would pass off what is missing as data, so restore the sound volume \
         that `oldwire lif salvage --output` makes"
    )]
    Damaged(Problem),
}

#[derive(Debug, thiserror::Error)]
enum Trouble {
    #[error("{0}")]
    Line(#[from] Error),
    #[error(
        "the image has {0} sectors, and the medium only {1}; use a larger one, or make a smaller \
         volume with `oldwire lif salvage`"
    )]
    TooLarge(u32, u32),
    #[error(
        "sector {0} does not read back as it was written; the medium is not sound, so use another"
    )]
    Differs(u32),
    #[error(
        "the header in sector 0 does not read back as it was written, though all the rest does; \
         pyILPER's usual drive changes an HP-41's header, and otherwise the medium is not sound"
    )]
    HeaderDiffers,
    #[error("the restore is unfinished; go on with it by --resume: {0}")]
    Unfinished(#[source] Error),
}

/// An image that is fit to be written to a medium.
#[derive(Clone, Debug)]
pub struct Restore {
    /// Whole sectors.
    bytes: Vec<u8>,
    holding: Holding,
    unused_lost: Vec<u32>,
    header_sectors: Option<u32>,
}

impl Restore {
    /// Takes an image unless it lacks something that is in use. On a medium, nothing could tell its
    /// filler from data.
    pub fn new(dump: Dump) -> Result<Self, Unfit> {
        let mut restore = Self {
            bytes: dump.image.0.clone(),
            holding: Holding::Other,
            unused_lost: dump.lost(),
            header_sectors: None,
        };
        match Volume::from_dump(dump) {
            Ok(volume) => restore.complete(volume)?,
            Err(_) if !restore.unused_lost.is_empty() => {
                return Err(Unfit::Lost(RescueMap::list(restore.unused_lost)));
            }
            Err(_) if restore.bytes.is_empty() => return Err(Unfit::Empty),
            Err(_) if !restore.bytes.len().is_multiple_of(SECTOR) => return Err(Unfit::NotAnImage),
            Err(_) => {}
        }
        Ok(restore)
    }

    /// Checks a volume, and fills in what its image may leave out.
    fn complete(&mut self, mut volume: Volume<oldwire_lif::Image>) -> Result<(), Unfit> {
        let problems = volume.check().map_err(|_| Unfit::NotAnImage)?;
        if let Some(problem) = problems.iter().find(|problem| is_loss(problem)) {
            return Err(Unfit::Damaged(problem.clone()));
        }
        let header = volume.header();
        let directory_end = header.directory_start + header.directory_sectors;
        let files: Vec<Entry> = volume.files().copied().collect();
        // The medium's old data must not show through where the image stops short.
        self.extend_to(directory_end, FORMATTED);
        let files_end = files.iter().map(|file| file.start() + file.sectors()).max();
        self.extend_to(files_end.unwrap_or(0), 0);
        self.extend_to(self.bytes.len().div_ceil(SECTOR) as u32, 0);
        for &sector in &self.unused_lost {
            if let Some(bytes) = self.bytes.chunks_mut(SECTOR).nth(sector as usize) {
                bytes.fill(FORMATTED);
            }
        }
        self.header_sectors = header.geometry.map(|geometry| geometry.sectors());
        self.holding = Holding::Volume {
            label: header.label.clone(),
            files,
            damaged: !problems.is_empty(),
        };
        Ok(())
    }

    fn extend_to(&mut self, sectors: u32, byte: u8) {
        let len = self.bytes.len().max(sectors as usize * SECTOR);
        self.bytes.resize(len, byte);
    }

    /// How many sectors are written. The rest of the medium is left as it is.
    pub fn sectors(&self) -> u32 {
        (self.bytes.len() / SECTOR) as u32
    }

    /// What the medium will hold.
    pub fn holding(&self) -> &Holding {
        &self.holding
    }

    /// The sectors that the image lacks, none of which is in use. They are written as if formatted.
    pub fn unused_lost(&self) -> &[u32] {
        &self.unused_lost
    }

    /// The size of the medium that the volume's header describes.
    pub fn header_sectors(&self) -> Option<u32> {
        self.header_sectors
    }

    /// Fails if the image does not fit the medium in `drive`.
    pub fn check_fit(&self, drive: &mut Drive<'_>) -> Result<(), JobError> {
        let trouble = match drive.has_room_for(self.sectors()) {
            Ok(true) => return Ok(()),
            Ok(false) => Trouble::TooLarge(self.sectors(), drive.size().sectors),
            Err(error) => error.into(),
        };
        Err(JobError::new(trouble, sectors(0, self.sectors())))
    }

    /// Whether the medium in `drive` already has the whole image.
    pub fn is_on(&self, drive: &mut Drive<'_>) -> Result<bool, Error> {
        Ok(drive.first_difference(0, &self.bytes)?.is_none())
    }

    /// Writes the image over `contents`, and reads it back to compare. An unfinished restore is gone
    /// on with from the first sector that differs. Gives the number of sectors that were right already.
    pub fn write(&self, drive: &mut Drive<'_>, contents: &Contents) -> Result<u32, JobError> {
        self.check_fit(drive)?;
        contents.check_still_in(drive)?;
        let resuming = *contents.holding() == Holding::UnfinishedRestore;
        let mut done = 0;
        self.transfer(drive, resuming, &mut done)
            .map_err(|trouble| {
                let trouble = match trouble {
                    Trouble::Line(error) if drive.changed || resuming => Trouble::Unfinished(error),
                    trouble => trouble,
                };
                JobError::new(trouble, sectors(done, self.sectors())).with_effect(drive.changed)
            })
    }

    /// `done` counts the sectors that have been written.
    fn transfer(
        &self,
        drive: &mut Drive<'_>,
        resuming: bool,
        done: &mut u32,
    ) -> Result<u32, Trouble> {
        let total = self.sectors();
        let mut mark = UNFINISHED.to_vec();
        mark.resize(SECTOR, 0);
        let start = if resuming {
            drive.first_difference(1, self.from(1))?.unwrap_or(total)
        } else {
            drive.write_run(0, &mark, false)?;
            1
        };
        *done = start - 1;
        let runs = self.from(start).chunks(RUN as usize * SECTOR);
        for (first, run) in (start..).step_by(RUN as usize).zip(runs) {
            drive.report(Report::Writing(sectors(*done, total)));
            drive.write_run(first, run, false)?;
            *done += (run.len() / SECTOR) as u32;
        }
        // This is a pass of its own, so that it reads the medium and not the drive's buffer.
        compare(drive, start, self.from(start))?;
        // A drive that wraps round at its real end would have written here.
        compare(drive, 0, &mark)?;
        let header = &self.bytes[..SECTOR];
        drive.write_run(0, header, false)?;
        *done += 1;
        match drive.first_difference(0, header)? {
            Some(_) => Err(Trouble::HeaderDiffers),
            None => Ok(start - 1),
        }
    }

    fn from(&self, sector: u32) -> &[u8] {
        &self.bytes[sector as usize * SECTOR..]
    }
}

fn compare(drive: &mut Drive<'_>, first: u32, expected: &[u8]) -> Result<(), Trouble> {
    match drive.first_difference(first, expected)? {
        Some(sector) => Err(Trouble::Differs(sector)),
        None => Ok(()),
    }
}

/// Whether the image may lack something. Other faults are the old medium's own, and are copied.
fn is_loss(problem: &Problem) -> bool {
    !matches!(
        problem,
        Problem::Duplicate(_)
            | Problem::OutOfOrder(_)
            | Problem::Overlap(..)
            | Problem::Contents(..)
    )
}
