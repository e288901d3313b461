//! The files on a drive's medium.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use oldwire_lif::{SECTOR, Sectors, Volume};

use super::drive::{Drive, RETRIES, Report, sectors};
use crate::{JobError, Progress};

/// Sectors in one request: four full bursts, and some seconds of a real drive's time.
const RUN: u32 = 60;

/// Sector 0 begins with this, and so is no volume header, until a restore is complete.
pub(super) const UNFINISHED: &[u8] = b"UNFINISHED RESTORE BY OLDWIRE";

/// The medium in a [`Drive`], as a [`Volume`] uses it.
///
/// A sector that cannot be read is reported as lost, so that the files around it can still be had.
/// After any other failure every use fails, since the drive may no longer be this client's.
#[derive(Debug)]
pub struct Medium<'d, 'a> {
    drive: &'d mut Drive<'a>,
    /// Sectors that were read singly, which are the directory's. A tape takes seconds to go back.
    pub(super) known: BTreeMap<u32, Vec<u8>>,
    lost: BTreeSet<u32>,
    /// The first failure, in words, and as itself until it is taken.
    failed: Option<(String, Option<JobError>)>,
}

impl<'d, 'a> Medium<'d, 'a> {
    /// The medium in `drive`.
    pub fn new(drive: &'d mut Drive<'a>) -> Self {
        Self {
            drive,
            known: BTreeMap::new(),
            lost: BTreeSet::new(),
            failed: None,
        }
    }

    /// Reads the header and the directory.
    pub fn volume(&mut self) -> Result<Volume<&mut Self>, oldwire_lif::Error> {
        if self.is_unfinished()? {
            return Err(oldwire_lif::Error::NotLif(
                "a restore to it was not finished; go on with `oldwire pil restore --resume`",
            ));
        }
        Volume::open(self)
    }

    pub(super) fn is_unfinished(&mut self) -> io::Result<bool> {
        Ok(self.read_sectors(0, 1)?.starts_with(UNFINISHED))
    }

    /// If the line or the drive is why a use of the volume failed, that failure with its outcome.
    pub fn take_failure(&mut self) -> Option<JobError> {
        self.failed.as_mut()?.1.take()
    }

    /// Whether the medium may have been written to.
    pub fn is_changed(&self) -> bool {
        self.drive.changed
    }

    pub(super) fn has_lost(&self, sector: u32) -> bool {
        self.lost.contains(&sector)
    }

    fn check(&self) -> io::Result<()> {
        match &self.failed {
            Some((words, _)) => Err(io::Error::other(words.clone())),
            None => Ok(()),
        }
    }

    fn fail(&mut self, error: crate::Error, progress: Progress) -> io::Error {
        let reason = error.to_string();
        let error = JobError::new(error, progress).with_effect(self.drive.changed);
        let words = match progress.done {
            0 => reason,
            _ => error.to_string(),
        };
        self.failed = Some((words.clone(), Some(error)));
        io::Error::other(words)
    }

    fn read_sectors(&mut self, first: u32, count: u32) -> io::Result<Vec<u8>> {
        self.check()?;
        if let Some(sector) = self.known.get(&first).filter(|_| count == 1) {
            return Ok(sector.clone());
        }
        let mut data = Vec::new();
        let mut done = 0;
        while done < count {
            let progress = sectors(done, count);
            self.drive.report(Report::Reading(progress));
            let run = self
                .drive
                .read_patiently(first + done, RUN.min(count - done), RETRIES)
                .map_err(|error| self.fail(error, progress))?;
            done += run.sectors();
            data.extend(run.data);
            if let Some(error) = run.bad {
                self.drive.report(Report::BadSector(first + done, &error));
                self.lost.insert(first + done);
                data.extend([0; SECTOR]);
                done += 1;
            }
        }
        self.drive.report(Report::Reading(sectors(count, count)));
        if count == 1 {
            self.known.insert(first, data.clone());
        }
        Ok(data)
    }

    fn write_sectors(&mut self, first: u32, data: &[u8]) -> io::Result<()> {
        self.check()?;
        let count = (data.len() / SECTOR) as u32;
        let range = first..first.saturating_add(count);
        // What is to be written may have been made from the zeros that stood in for it.
        if let Some(sector) = self.lost.range(range.clone()).next() {
            let words = format!("sector {sector} cannot be read, so it is not written over");
            return Err(io::Error::other(words));
        }
        let has_room = self.drive.has_room_for(range.end);
        if !has_room.map_err(|error| self.fail(error, sectors(0, count)))? {
            let words =
                "the medium ends before that, whatever its header says; nothing was written there";
            return Err(io::Error::other(words));
        }
        // Once a change has begun, a stop must not leave the directory half done.
        let closing = self.drive.changed && count == 1 && self.known.contains_key(&first);
        self.known.retain(|sector, _| !range.contains(sector));
        let runs = data.chunks(RUN as usize * SECTOR);
        for (done, run) in (0..).step_by(RUN as usize).zip(runs) {
            let progress = sectors(done, count);
            self.drive.report(Report::Writing(progress));
            self.drive
                .write_run(first + done, run, closing)
                .map_err(|error| self.fail(error, progress))?;
        }
        self.drive.report(Report::Writing(sectors(count, count)));
        if count == 1 {
            self.known.insert(first, data.to_vec());
        }
        Ok(())
    }
}

impl Sectors for &mut Medium<'_, '_> {
    fn read(&mut self, first: u32, count: u32) -> io::Result<Vec<u8>> {
        self.read_sectors(first, count)
    }

    fn write(&mut self, first: u32, data: &[u8]) -> io::Result<()> {
        self.write_sectors(first, data)
    }

    fn capacity(&self) -> Option<u32> {
        let size = self.drive.size;
        (!size.guessed).then_some(size.sectors)
    }

    fn is_lost(&self, sector: u32) -> bool {
        self.has_lost(sector)
    }
}
