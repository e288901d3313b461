//! Copying a whole medium, past its bad sectors.

use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use oldwire_lif::{Header, RescueMap, SECTOR, SectorState};

use super::drive::{Drive, RETRIES, RUN, Report, sectors};
use crate::{Error, JobError, Progress};

const SAVE_EVERY: Duration = Duration::from_secs(1);
/// Sectors compared before resuming, besides the last: enough to take in a directory's start.
const PROOF: usize = 4;

#[derive(Debug, thiserror::Error)]
enum Trouble {
    #[error("{0}")]
    Line(#[from] Error),
    #[error("{0}: {1}")]
    File(String, #[source] io::Error),
    #[error("{0}")]
    Map(#[source] oldwire_lif::Error),
    #[error("{0} exists; go on with it by --resume, or choose another name")]
    Exists(String),
    #[error("the image cannot be resumed without its map, {0}; start a new image")]
    NoMap(String),
    #[error("sector {0} is not what the image has; put the same medium back, or start a new image")]
    OtherMedium(u32),
    #[error("the drive does not say its size, and has more than {0} sectors; give --sectors")]
    SizeUnknown(u32),
    #[error("the copy stopped; go on with it by --resume: {0}")]
    Stopped(#[source] Box<Trouble>),
    #[error("the image has zeros for {count} bad sector{} ({list}){advice}", if *.count == 1 { "" } else { "s" })]
    BadSectors {
        count: usize,
        list: String,
        advice: String,
        #[source]
        last: Error,
    },
}

/// Where the sectors go.
enum Store<'w> {
    File(File, PathBuf),
    Stream(&'w mut dyn Write),
}

impl Store<'_> {
    fn failed(&self, error: io::Error) -> Trouble {
        match self {
            Self::File(_, path) => Trouble::File(path.display().to_string(), error),
            Self::Stream(_) => Trouble::File("the image".into(), error),
        }
    }

    /// A stream is given its sectors in order, since it has no earlier copy to go on with.
    fn put(&mut self, sector: u32, data: &[u8]) -> Result<(), Trouble> {
        let result = match self {
            Self::File(file, _) => file.write_all_at(data, offset(sector)),
            Self::Stream(stream) => stream.write_all(data),
        };
        result.map_err(|error| self.failed(error))
    }

    /// The data is flushed first, so that the map never claims more than the image has.
    fn save(&self, map: &RescueMap) -> Result<(), Trouble> {
        let Self::File(file, path) = self else {
            return Ok(());
        };
        file.sync_data().map_err(|error| self.failed(error))?;
        save_map(map, path)
    }
}

fn save_map(map: &RescueMap, image: &Path) -> Result<(), Trouble> {
    let name = RescueMap::path_for(image).display().to_string();
    map.save(image).map_err(|error| Trouble::File(name, error))
}

fn offset(sector: u32) -> u64 {
    u64::from(sector) * SECTOR as u64
}

fn good_sectors(map: &RescueMap) -> Progress {
    let good = map.sectors_in(SectorState::Good).count();
    sectors(good as u32, map.sectors())
}

/// Reading a medium changes nothing, however far it got.
fn job_error(trouble: Trouble, progress: Progress) -> JobError {
    JobError::new(trouble, progress).with_effect(false)
}

fn before_any(trouble: Trouble) -> JobError {
    job_error(trouble, Progress::new(0, "sector"))
}

/// How a medium is copied to an image. It is never written to, and need not be LIF.
///
/// A bad sector is left as zeros, and the copy goes on. It succeeds only if there was none.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Rescue {
    /// How often a bad sector is tried again.
    pub retries: u16,
    /// How many sectors to copy, if not as many as the drive says.
    pub sectors: Option<u32>,
    /// If the image exists, go on with it, and try its bad sectors again.
    pub resume: bool,
}

impl Default for Rescue {
    fn default() -> Self {
        Self {
            retries: RETRIES,
            sectors: None,
            resume: false,
        }
    }
}

impl Rescue {
    /// Finds what would be wrong with copying to `image`, with no need of a drive.
    pub fn check(&self, image: &Path) -> Result<(), JobError> {
        self.earlier_map(image).map(drop).map_err(before_any)
    }

    /// Copies the medium to the file `image`, and keeps its [`RescueMap`] beside it. Whenever the
    /// process is killed, the map claims no sector that the image lacks. Gives the number of sectors.
    pub fn to_file(&self, drive: &mut Drive<'_>, image: &Path) -> Result<u32, JobError> {
        let (store, map) = self.open(drive, image).map_err(before_any)?;
        self.run(drive, store, map)
    }

    /// Copies the medium to a stream, which has no map. Only the error tells its bad sectors.
    pub fn to_stream(&self, drive: &mut Drive<'_>, out: &mut impl Write) -> Result<u32, JobError> {
        let map = self.new_map(drive).map_err(before_any)?;
        self.run(drive, Store::Stream(out), map)
    }

    fn earlier_map(&self, image: &Path) -> Result<Option<RescueMap>, Trouble> {
        match (image.symlink_metadata().is_ok(), self.resume) {
            (false, _) => Ok(None),
            (true, false) => Err(Trouble::Exists(image.display().to_string())),
            (true, true) => match RescueMap::load(image).map_err(Trouble::Map)? {
                None => Err(Trouble::NoMap(
                    RescueMap::path_for(image).display().to_string(),
                )),
                map => Ok(map),
            },
        }
    }

    fn new_map(&self, drive: &mut Drive<'_>) -> Result<RescueMap, Trouble> {
        let size = drive.size();
        if self.sectors.is_some() || !size.guessed {
            return Ok(RescueMap::new(self.sectors.unwrap_or(size.sectors)));
        }
        // A copy that stopped at a guess would pass for the whole medium.
        let header = drive.read_sector(0)?.unwrap_or_default();
        let geometry = Header::parse(&header)
            .ok()
            .and_then(|header| header.geometry);
        let guess = geometry.map_or(size.sectors, |geometry| geometry.sectors());
        let guess = guess.max(size.sectors);
        match drive.has_room_for(guess + 1)? {
            true => Err(Trouble::SizeUnknown(guess)),
            false => Ok(RescueMap::new(guess)),
        }
    }

    fn open(
        &self,
        drive: &mut Drive<'_>,
        image: &Path,
    ) -> Result<(Store<'static>, RescueMap), Trouble> {
        let failed = |error| Trouble::File(image.display().to_string(), error);
        let Some(map) = self.earlier_map(image)? else {
            let map = self.new_map(drive)?;
            // The map comes first, so that a kill never leaves an image that seems to be whole.
            save_map(&map, image)?;
            let file = File::create_new(image).map_err(failed)?;
            return Ok((Store::File(file, image.into()), map));
        };
        let opened = OpenOptions::new().read(true).write(true).open(image);
        let file = opened.map_err(failed)?;
        for (sector, stored) in telling_sectors(&file, &map).map_err(failed)? {
            // An image that mixed two media would be worse than none.
            if drive.read_sector(sector)?.is_some_and(|now| now != stored) {
                return Err(Trouble::OtherMedium(sector));
            }
        }
        // The map may lie beside the file that a link leads to.
        let path = match RescueMap::path_for(image).exists() {
            true => image.into(),
            false => image.canonicalize().map_err(failed)?,
        };
        Ok((Store::File(file, path), map))
    }

    fn run(
        &self,
        drive: &mut Drive<'_>,
        mut store: Store<'_>,
        mut map: RescueMap,
    ) -> Result<u32, JobError> {
        let copied = self.copy(drive, &mut store, &mut map);
        let saved = store.save(&map);
        let trouble = match (copied.and_then(|last| saved.map(|()| last)), &store) {
            (Ok(None), _) => return Ok(map.sectors()),
            (Ok(Some(last)), _) => bad_sectors(&map, &store, last),
            (Err(trouble), Store::File(..)) => Trouble::Stopped(trouble.into()),
            (Err(trouble), Store::Stream(_)) => trouble,
        };
        Err(job_error(trouble, good_sectors(&map)))
    }

    /// Reads every sector that the map lacks. If any is bad, it gives the last one's reason.
    fn copy(
        &self,
        drive: &mut Drive<'_>,
        store: &mut Store<'_>,
        map: &mut RescueMap,
    ) -> Result<Option<Error>, Trouble> {
        let total = map.sectors();
        let mut next = 0;
        let mut last_failure = None;
        let mut saved = Instant::now();
        while let Some(first) = (next..total).find(|&sector| map.is_lost(sector)) {
            drive.report(Report::Reading(sectors(first, total)));
            let wanted = (first..first + RUN).take_while(|&sector| map.is_lost(sector));
            let run = drive.read_patiently(first, wanted.count() as u32, self.retries)?;
            store.put(first, &run.data)?;
            next = first + run.sectors();
            map.set(first..next, SectorState::Good);
            if let Some(error) = run.bad {
                drive.report(Report::BadSector(next, &error));
                store.put(next, &[0; SECTOR])?;
                map.set(next..next + 1, SectorState::Bad);
                last_failure = Some(error);
                next += 1;
            }
            if saved.elapsed() >= SAVE_EVERY {
                store.save(map)?;
                saved = Instant::now();
            }
        }
        drive.report(Report::Reading(sectors(total, total)));
        Ok(last_failure)
    }
}

/// The image's first few good sectors and its last. Those of one byte throughout are left out,
/// since any other medium has them too.
fn telling_sectors(file: &File, map: &RescueMap) -> io::Result<Vec<(u32, [u8; SECTOR])>> {
    let mut telling = Vec::new();
    for sector in map.sectors_in(SectorState::Good) {
        let mut stored = [0; SECTOR];
        file.read_exact_at(&mut stored, offset(sector))
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => io::Error::other("it is shorter than its map"),
                _ => error,
            })?;
        if stored.iter().any(|&byte| byte != stored[0]) {
            telling.truncate(PROOF);
            telling.push((sector, stored));
        }
    }
    Ok(telling)
}

fn bad_sectors(map: &RescueMap, store: &Store<'_>, last: Error) -> Trouble {
    let advice = match store {
        Store::File(_, path) => format!(
            ", as {} shows; --resume tries again, and `oldwire lif salvage` gets the files out",
            RescueMap::path_for(path).display()
        ),
        Store::Stream(_) => ", and no map that says so; copy to a file to get one".into(),
    };
    Trouble::BadSectors {
        count: map.sectors_in(SectorState::Bad).count(),
        list: RescueMap::list(map.sectors_in(SectorState::Bad)),
        advice,
        last,
    }
}
