//! A drive that one client has to itself, and its sectors.

use std::fmt;

use oldwire_lif::SECTOR;
use oldwire_pil::status;

use super::calls::{self, Pil, Size};
use super::hold::Held;
use crate::{Cause, Endpoint, Error, Progress, Status};

/// Sectors in one request of a long job. They are one burst on the loop, and few enough for a stop
/// to be prompt.
pub(super) const RUN: u32 = 15;
/// How often a bad sector is tried again, unless the caller chooses.
pub(super) const RETRIES: u16 = 3;

/// What a job on a drive tells as it goes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Report<'a> {
    /// It has read so many sectors.
    Reading(Progress),
    /// It has written so many.
    Writing(Progress),
    /// It has compared so many with what they should be.
    Comparing(Progress),
    /// The drive is formatting the medium, which may take minutes.
    Formatting,
    /// It has given this sector up, for this reason.
    BadSector(u32, &'a Error),
}

pub(super) fn sectors(done: u32, total: u32) -> Progress {
    Progress::new(done.into(), "sector").of(total.into())
}

/// Sectors in a row.
pub(super) struct Run {
    pub data: Vec<u8>,
    /// Why the sector after them could not be read, if more were wanted.
    pub bad: Option<Error>,
}

impl Run {
    pub fn sectors(&self) -> u32 {
        (self.data.len() / SECTOR) as u32
    }
}

/// A drive that is reserved until this is dropped.
///
/// Its jobs are for the medium that was in it at the start. They fail if the drive says that it has
/// been given another.
pub struct Drive<'a> {
    pub(super) endpoint: Held<'a>,
    pub(super) size: Size,
    report: Box<dyn FnMut(Report<'_>) + 'a>,
    /// The medium may have been written to.
    pub(super) changed: bool,
}

impl<'a> Drive<'a> {
    /// Waits for the endpoint's drive, and reserves it. Its jobs tell `report` how they are going.
    pub fn reserve(
        endpoint: &'a mut Endpoint<Pil>,
        report: impl FnMut(Report<'_>) + 'a,
    ) -> Result<Self, Error> {
        let mut endpoint = Held::reserve(endpoint)?;
        let size = endpoint.call(calls::size())?;
        Ok(Self {
            endpoint,
            size,
            report: Box::new(report),
            changed: false,
        })
    }

    /// The size of the medium.
    pub fn size(&self) -> Size {
        self.size
    }

    pub(super) fn report(&mut self, report: Report<'_>) {
        (self.report)(report);
    }

    /// Reads up to `count` sectors, once. A fault of a sector's own is no error.
    pub(super) fn read_run(&mut self, first: u32, count: u32) -> Result<Run, Error> {
        let outcome = match self.endpoint.call(calls::read_same_medium(first, count)) {
            Ok(data) if data.len() == count as usize * SECTOR => {
                return Ok(Run { data, bad: None });
            }
            Ok(_) => return Err(Error::BadAnswer("the sectors came short".into())),
            Err(Error::Failed(outcome)) => outcome,
            Err(error) => return Err(error),
        };
        let not_the_sectors = [0, status::NO_MEDIUM, status::NEW_MEDIUM].map(u32::from);
        if outcome.cause == Cause::SILENCE {
            // A drive that struggles with a sector may hold the loop too long. If it still answers,
            // the fault is the sector's.
            self.endpoint.call(calls::read_status())?;
        } else if outcome.status != Status::Refused || not_the_sectors.contains(&outcome.arg) {
            return Err(Error::Failed(outcome));
        }
        let whole = (outcome.data.len() / SECTOR).min(count as usize - 1);
        Ok(Run {
            data: outcome.data[..whole * SECTOR].to_vec(),
            bad: Some(Error::Failed(outcome)),
        })
    }

    /// As [`read_run`](Self::read_run), trying a bad sector again before it is given up.
    pub(super) fn read_patiently(
        &mut self,
        first: u32,
        count: u32,
        retries: u16,
    ) -> Result<Run, Error> {
        let mut run = self.read_run(first, count)?;
        for _ in 0..retries {
            if run.bad.is_none() {
                break;
            }
            let again = self.read_run(first + run.sectors(), 1)?;
            run.data.extend(again.data);
            run.bad = again.bad;
        }
        Ok(run)
    }

    /// One sector, unless it is bad.
    pub(super) fn read_sector(&mut self, sector: u32) -> Result<Option<Vec<u8>>, Error> {
        let run = self.read_patiently(sector, 1, RETRIES)?;
        Ok(run.bad.is_none().then_some(run.data))
    }

    /// Whether the medium is known to have `sectors` sectors. Where the drive does not say, the last
    /// of them must be there to read.
    pub(super) fn has_room_for(&mut self, sectors: u32) -> Result<bool, Error> {
        if sectors <= self.size.sectors {
            return Ok(true);
        }
        let addressable = sectors <= oldwire_lif::RescueMap::MAX_SECTORS;
        Ok(self.size.guessed && addressable && self.read_sector(sectors - 1)?.is_some())
    }

    /// Writes whole sectors. With `closing`, it does so even after a stop.
    pub(super) fn write_run(
        &mut self,
        first: u32,
        data: &[u8],
        closing: bool,
    ) -> Result<(), Error> {
        let call = calls::write_sectors(first, data);
        let result = match closing {
            true => self.endpoint.closing(|endpoint| endpoint.call(call)),
            false => self.endpoint.call(call),
        };
        self.note_change(&result);
        result
    }

    pub(super) fn note_change(&mut self, result: &Result<(), Error>) {
        let protected = u32::from(status::PROTECTED);
        self.changed |= match result {
            Err(Error::Failed(outcome)) if outcome.status == Status::Refused => {
                outcome.arg != protected
            }
            Err(error) => error.status() != Some(Status::NotDelivered),
            Ok(()) => true,
        };
    }

    /// The first sector from `first` on that is unreadable, or is not what `expected` has.
    pub(super) fn first_difference(
        &mut self,
        first: u32,
        expected: &[u8],
    ) -> Result<Option<u32>, Error> {
        let total = (expected.len() / SECTOR) as u32;
        let mut done = 0;
        while done < total {
            self.report(Report::Comparing(sectors(done, total)));
            // No retries: a sector that needs them when it is new is no place for the only copy.
            let run = self.read_run(first + done, RUN.min(total - done))?;
            let wanted = expected[done as usize * SECTOR..].chunks(SECTOR);
            let pairs = run.data.chunks(SECTOR).zip(wanted);
            let alike = pairs.take_while(|(got, wanted)| got == wanted).count() as u32;
            done += alike;
            if alike < run.sectors() || run.bad.is_some() {
                return Ok(Some(first + done));
            }
        }
        Ok(None)
    }
}

impl fmt::Debug for Drive<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Drive").field(&self.size).finish()
    }
}
