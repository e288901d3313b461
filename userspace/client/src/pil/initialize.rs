//! Formatting a medium, and giving it an empty volume.

use std::time::SystemTime;

use oldwire_lif::{Geometry, Image, SECTOR, Timestamp};

use super::calls;
use super::contents::Contents;
use super::drive::{Drive, RUN, Report};
use crate::{Error, JobError, Progress};

const SEND_GEOMETRY: u8 = 6;
const GEOMETRY_LEN: u32 = 12;

#[derive(Debug, thiserror::Error)]
enum Trouble {
    #[error("{0}")]
    Line(#[from] Error),
    #[error("{0}")]
    Volume(#[from] oldwire_lif::Error),
    #[error("the drive does not say what its medium is; name it with --medium")]
    Unknown,
    #[error("that medium has {0} sectors, and the one in the drive has fewer; name another")]
    TooLarge(u32),
    #[error(
        "sector {0} does not read back as it was written; the medium is not sound, so use another"
    )]
    Differs(u32),
    #[error("the medium may be erased, and has no volume yet; format it again: {0}")]
    Unfinished(#[source] Box<Trouble>),
}

/// The empty volume that a medium is given.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Initialize {
    /// Up to six letters and digits, or nothing.
    pub label: String,
    /// The least number of entries in its directory.
    pub entries: u32,
    /// Its shape, if not the one that the drive says.
    pub medium: Option<Geometry>,
}

impl Default for Initialize {
    fn default() -> Self {
        Self {
            label: String::new(),
            entries: 128,
            medium: None,
        }
    }
}

impl Initialize {
    /// Fails if this volume cannot be made in `drive`. It changes nothing.
    pub fn check(&self, drive: &mut Drive<'_>) -> Result<(), JobError> {
        let checked = self.volume(drive);
        checked.map(drop).map_err(|trouble| failed(trouble, drive))
    }

    /// Erases `contents`, writes the volume, and reads it back to compare. Gives the medium's shape.
    pub fn write(&self, drive: &mut Drive<'_>, contents: &Contents) -> Result<Geometry, JobError> {
        self.check(drive)?;
        contents.check_still_in(drive)?;
        self.format(drive).map_err(|trouble| match trouble {
            Trouble::Line(_) if drive.changed => failed(Trouble::Unfinished(trouble.into()), drive),
            trouble => failed(trouble, drive),
        })
    }

    fn format(&self, drive: &mut Drive<'_>) -> Result<Geometry, Trouble> {
        drive.report(Report::Formatting);
        let formatted = drive.endpoint.call(calls::format());
        drive.note_change(&formatted);
        formatted?;
        // A drive may know its medium's size only now.
        drive.size = drive.endpoint.call(calls::size())?;
        let (geometry, Image(bytes)) = self.volume(drive)?;
        if !drive.has_room_for(geometry.sectors())? {
            return Err(Trouble::TooLarge(geometry.sectors()));
        }
        // The header goes last, so that it never names a directory that is not there.
        let (header, rest) = bytes.split_at(SECTOR);
        let runs = rest.chunks(RUN as usize * SECTOR);
        for (first, run) in (1..).step_by(RUN as usize).zip(runs) {
            drive.write_run(first, run, false)?;
        }
        drive.write_run(0, header, true)?;
        match drive.first_difference(0, &bytes)? {
            Some(sector) => Err(Trouble::Differs(sector)),
            None => Ok(geometry),
        }
    }

    fn volume(&self, drive: &mut Drive<'_>) -> Result<(Geometry, Image), Trouble> {
        let size = drive.size();
        let geometry = match self.medium {
            Some(medium) if medium.sectors() > size.sectors && !size.guessed => {
                return Err(Trouble::TooLarge(medium.sectors()));
            }
            Some(medium) => medium,
            None if size.guessed => return Err(Trouble::Unknown),
            None => shape(drive)?,
        };
        let now = Timestamp::local(SystemTime::now());
        Ok((
            geometry,
            Image::format(geometry, &self.label, self.entries, now)?,
        ))
    }
}

/// The shape of a medium whose size the drive has said. An HP 82161A cannot be asked for it.
fn shape(drive: &mut Drive<'_>) -> Result<Geometry, Trouble> {
    let sectors = drive.size().sectors;
    let fits = |geometry: &Geometry| geometry.sectors() == sectors;
    if let Some(named) = Geometry::holding(sectors).filter(fits) {
        return Ok(named);
    }
    let ask = calls::talker_command(SEND_GEOMETRY, GEOMETRY_LEN);
    let answer = drive.endpoint.call(ask)?.data;
    Geometry::parse(&answer)
        .filter(fits)
        .ok_or(Trouble::Unknown)
}

fn failed(trouble: Trouble, drive: &Drive<'_>) -> JobError {
    JobError::new(trouble, Progress::new(0, "sector")).with_effect(drive.changed)
}
