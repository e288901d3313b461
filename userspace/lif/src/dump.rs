//! What an image file holds: a medium's sectors, and which of them were lost.

use crate::entry::ENTRIES_PER_SECTOR;
use crate::{
    Container, Error, Header, Image, Problem, RescueMap, SECTOR, SectorState, Sectors, Volume,
    form, is_filler,
};

/// A copy of a medium, which need not be a volume.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Dump {
    /// The sectors, with filler for those that were lost.
    pub image: Image,
    /// Which were lost, if that is known.
    pub map: Option<RescueMap>,
    /// What they were unpacked from, if the file was not a plain image.
    pub container: Option<Container>,
}

impl Dump {
    /// Takes a plain image, or unpacks a container. A single LIF file is refused.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self, Error> {
        // A single file is 32 bytes longer than its sectors, or is cut short; a medium is neither.
        let single = form::leading_entry(&bytes).filter(|_| !bytes.len().is_multiple_of(SECTOR));
        if let Some(entry) = single {
            return Err(Error::SingleFile(entry.name()));
        }
        match Container::of(&bytes) {
            Some(container) => container.unpack(&bytes),
            None => Ok(Self {
                image: Image(bytes),
                ..Self::default()
            }),
        }
    }

    /// The sectors that are known to be lost, in order.
    pub fn lost(&self) -> Vec<u32> {
        let lost = self.map.iter().flat_map(|map| map.lost(0..map.sectors()));
        lost.collect()
    }

    pub(crate) fn is_lost(&self, sector: u32) -> bool {
        self.map.as_ref().is_some_and(|map| map.is_lost(sector))
    }

    /// Whether every sector was read, and none holds anything.
    pub fn is_blank(&self) -> bool {
        self.lost().is_empty() && self.image.0.chunks(SECTOR).all(is_filler)
    }

    /// Changes the volume that it holds. If `edit` fails, so much as it did stays done.
    pub fn edit<T, E: From<Error>>(
        &mut self,
        edit: impl FnOnce(&mut Volume<Image>) -> Result<T, E>,
    ) -> Result<T, E> {
        header(&mut self.image, self.map.as_ref())?;
        let mut volume = Volume::open_mapped(std::mem::take(&mut self.image), self.map.take())?;
        let result = edit(&mut volume);
        self.image = volume.medium;
        self.map = volume.map;
        result
    }

    /// Fails if it came from a container, which cannot be written back.
    pub fn refuse_container(&self) -> Result<(), Error> {
        match self.container {
            None => Ok(()),
            Some(container) => Err(Error::Invalid(format!(
                "{container} images are only read; make a plain image of its files with \
                 `oldwire lif salvage IMAGE --output NEW`"
            ))),
        }
    }
}

impl Volume<Image> {
    /// As [`open`](Self::open), knowing which sectors were lost.
    pub fn from_dump(dump: Dump) -> Result<Self, Error> {
        Self::open_mapped(dump.image, dump.map)
    }

    /// For an image that has no map, one of the sectors that are evidently lost, if there are any:
    /// zeros in the directory, and filler in a file that fails its own checks.
    pub fn evident_losses(&mut self) -> Option<RescueMap> {
        let mut suspects = Vec::new();
        for problem in self.check().ok().filter(|_| self.map.is_none())? {
            match problem {
                Problem::Filler(name) => suspects.push(self.find(&name.to_string()).ok()?.extent()),
                Problem::DirectoryLost(_) => {
                    let start = self.header.directory_start;
                    let read = self.entries.len().div_ceil(ENTRIES_PER_SECTOR) as u32;
                    suspects.push(start..start.saturating_add(read));
                }
                _ => {}
            }
        }
        let mut map = RescueMap::new(self.medium.sectors());
        map.set(0..map.sectors(), SectorState::Good);
        for sector in suspects.iter().flat_map(Clone::clone) {
            let bytes = self.medium.part(sector..sector + 1);
            if bytes == [0; SECTOR] || bytes == [0xFF; SECTOR] {
                map.set(sector..sector + 1, SectorState::Bad);
            }
        }
        (!suspects.is_empty()).then_some(map)
    }
}

/// Reads the header. If it is missing from an image, the rest of the image says what that means.
pub(crate) fn header(medium: &mut impl Sectors, map: Option<&RescueMap>) -> Result<Header, Error> {
    const LOST: &str = "its first sector is lost, but the others may hold files, so do not erase it; \
         `oldwire lif salvage` gets them out of an image, and `oldwire lif label --mend` rebuilds \
         the header";
    let first = medium.read(0, 1)?;
    if medium.is_lost(0) || map.is_some_and(|map| map.is_lost(0)) {
        return Err(Error::NotLif(LOST));
    }
    let Some(stored) = medium
        .stored()
        .filter(|_| first.len() > 1 && is_filler(&first))
    else {
        return Header::parse(&first);
    };
    let sectors = u32::try_from(stored.div_ceil(SECTOR as u64)).unwrap_or(u32::MAX);
    let is_whole = map.is_none_or(|map| map.lost(0..map.sectors()).next().is_none());
    let is_blank = is_whole && medium.read(0, sectors)?.chunks(SECTOR).all(is_filler);
    Err(Error::NotLif(match is_blank {
        true => "it is blank; initialize it on the calculator (NEWM or INITIALIZE)",
        false => LOST,
    }))
}
