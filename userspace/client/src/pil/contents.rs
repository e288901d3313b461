//! Looking at a medium before it is erased.

use std::collections::BTreeMap;

use oldwire_lif::Entry;

use super::drive::Drive;
use super::files::Medium;
use crate::{JobError, Progress};

/// The header and the start of the directory, which tell one medium from another.
const PROOF: usize = 4;

/// What a medium holds. None of these says that it is blank: only reading all of it could.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holding {
    /// A LIF volume.
    #[non_exhaustive]
    Volume {
        /// Its label.
        label: Option<String>,
        /// The files that its directory shows.
        files: Vec<Entry>,
        /// It is damaged, and so may have other files too.
        damaged: bool,
    },
    /// Part of an image, from a restore that was not finished.
    UnfinishedRestore,
    /// Its first sector cannot be read. Files may lie behind it.
    FirstSectorLost,
    /// Its first sector is one byte throughout. Files may lie behind it.
    FirstSectorEmpty,
    /// Something that is not LIF.
    Other,
}

/// What was on a medium when it was looked at. A job that erases one takes this, and refuses if the
/// drive now has another.
#[derive(Clone, Debug)]
pub struct Contents {
    holding: Holding,
    seen: BTreeMap<u32, Vec<u8>>,
}

impl Contents {
    /// Reads the header and the directory of the medium in `drive`.
    pub fn read(drive: &mut Drive<'_>) -> Result<Self, JobError> {
        let mut medium = Medium::new(drive);
        let holding = medium.volume().and_then(|mut volume| {
            Ok(Holding::Volume {
                damaged: !volume.problems()?.is_empty(),
                label: volume.header().label.clone(),
                files: volume.files().copied().collect(),
            })
        });
        if let Some(failure) = medium.take_failure() {
            return Err(failure);
        }
        let holding = holding.unwrap_or_else(|_| without_volume(&mut medium));
        let mut seen = std::mem::take(&mut medium.known);
        seen.retain(|&sector, _| !medium.has_lost(sector));
        Ok(Self { holding, seen })
    }

    /// What it holds.
    pub fn holding(&self) -> &Holding {
        &self.holding
    }

    /// Someone may have changed the tape while they were asked whether to erase it.
    pub(super) fn check_still_in(&self, drive: &mut Drive<'_>) -> Result<(), JobError> {
        let nothing = Progress::new(0, "sector");
        let mut same = true;
        for (&sector, then) in self.seen.iter().take(PROOF) {
            let now = drive.read_sector(sector);
            same &= now.map_err(|error| JobError::new(error, nothing))?.as_ref() == Some(then);
        }
        if self.holding == Holding::FirstSectorLost {
            let now = drive.read_sector(0);
            same &= now
                .map_err(|error| JobError::new(error, nothing))?
                .is_none();
        }
        let words =
            "the medium does not read as it did a moment ago, so it was left alone; start again";
        same.then_some(())
            .ok_or_else(|| JobError::new(words, nothing))
    }
}

fn without_volume(medium: &mut Medium<'_, '_>) -> Holding {
    let is_empty = |sector: &Vec<u8>| sector.iter().all(|&byte| byte == sector[0]);
    if medium.has_lost(0) {
        Holding::FirstSectorLost
    } else if medium.known.get(&0).is_some_and(is_empty) {
        Holding::FirstSectorEmpty
    } else if medium.is_unfinished().is_ok_and(|unfinished| unfinished) {
        Holding::UnfinishedRestore
    } else {
        Holding::Other
    }
}
