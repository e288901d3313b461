//! Files that hold a floppy disc track by track, as disc-imaging programs write them.

mod imagedisk;
mod teledisk;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use crate::{Dump, Error, Header, Image, RescueMap, SECTOR, SectorState};

/// No more is unpacked than this many bytes, which is all that an HP-IL drive can address. Each
/// sector counts for its full size, whether or not it was read.
const MAX_UNPACKED: usize = RescueMap::MAX_SECTORS as usize * SECTOR;
/// Sectors have at most 8 KiB.
const MAX_SIZE_CODE: u8 = 6;

/// A kind of disc image that is not the plain sectors in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// TeleDisk (`.td0`).
    TeleDisk,
    /// TeleDisk with its advanced compression, which is not read.
    CompressedTeleDisk,
    /// ImageDisk (`.imd`).
    ImageDisk,
    /// HxC (`.hfe`), which holds a disc's bit cells and is not read.
    Hfe,
}

/// A sector as the imaging program found it.
struct Found {
    cylinder: u8,
    head: u8,
    number: u8,
    size: usize,
    /// Its bytes, if they were read without error.
    data: Option<Vec<u8>>,
}

/// What has been unpacked so far.
#[derive(Default)]
struct Disc {
    sectors: Vec<Found>,
    bytes: usize,
}

impl Disc {
    /// The size of a sector with this code, unless there is no such size or no room for it.
    fn admit(&mut self, size_code: u8) -> Option<usize> {
        let size = (size_code <= MAX_SIZE_CODE).then(|| 128 << size_code)?;
        self.bytes += size;
        (self.bytes <= MAX_UNPACKED).then_some(size)
    }
}

impl Container {
    /// The kind of container that begins with `bytes`, of which 16 are enough.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            // The third byte counts the files of a set, and the fifth is the version, 1.0 to 2.1.
            [b'T', b'D', 0, _, 10..=21, ..] => Some(Self::TeleDisk),
            [b't', b'd', 0, _, 10..=21, ..] => Some(Self::CompressedTeleDisk),
            [b'I', b'M', b'D', b' ', next, ..] if *next != b' ' => Some(Self::ImageDisk),
            _ if bytes.starts_with(b"HXCPICFE") || bytes.starts_with(b"HXCHFEV3") => {
                Some(Self::Hfe)
            }
            _ => None,
        }
    }

    /// Why its bytes are no volume as they stand.
    pub(crate) fn not_plain(self) -> Error {
        Error::NotLif(match self {
            Self::TeleDisk => "it is a TeleDisk image, which must be unpacked first",
            Self::ImageDisk => "it is an ImageDisk image, which must be unpacked first",
            Self::CompressedTeleDisk => {
                "it is a TeleDisk image with advanced compression, which Oldwire does not read; \
                 convert it to ImageDisk, or to plain sectors"
            }
            Self::Hfe => {
                "it is an HxC (HFE) image, which holds bit cells and not sectors; \
                 export it as ImageDisk, or as plain sectors, with HxC's software"
            }
        })
    }

    /// Where the file is cut short or garbled, the sectors from there on count as lost.
    pub(crate) fn unpack(self, bytes: &[u8]) -> Result<Dump, Error> {
        let mut disc = Disc::default();
        let finished = match self {
            Self::TeleDisk => teledisk::read(bytes, &mut disc),
            Self::ImageDisk => imagedisk::read(bytes, &mut disc),
            Self::CompressedTeleDisk | Self::Hfe => return Err(self.not_plain()),
        };
        let invalid = |problem: &str| Error::Invalid(format!("this {self} image {problem}"));
        if disc.bytes > MAX_UNPACKED {
            return Err(invalid("holds more than 16 MiB, which no floppy disc does"));
        }
        let layout = Layout::of(&disc.sectors)
            .ok_or_else(|| invalid("is damaged, or has no sectors that a LIF disc could have"))?;
        // With no header to give the disc's size, nothing would show that its end is missing.
        if finished.is_none() && !layout.is_from_header {
            return Err(invalid("is cut short or damaged; copy it again"));
        }
        let mut dump = layout.arrange(&disc.sectors);
        dump.container = Some(self);
        Ok(dump)
    }
}

impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TeleDisk | Self::CompressedTeleDisk => "TeleDisk",
            Self::ImageDisk => "ImageDisk",
            Self::Hfe => "HxC",
        })
    }
}

/// Which sectors are the volume's. Real images also have spare sectors, and tracks of older formats.
struct Layout {
    cylinders: usize,
    heads: usize,
    numbers: Range<usize>,
    size: usize,
    is_from_header: bool,
}

impl Layout {
    fn of(sectors: &[Found]) -> Option<Self> {
        let sizes = tally(sectors.iter().map(|sector| sector.size));
        let (&size, _) = sizes.iter().max_by_key(|&(size, count)| size * count)?;
        let usual = || sectors.iter().filter(|sector| sector.size == size);
        let numbers = common(usual().map(|sector| sector.number.into()))?;
        let usual = || usual().filter(|sector| numbers.contains(&sector.number.into()));
        let mut layout = Self {
            cylinders: usize::from(usual().map(|sector| sector.cylinder).max()?) + 1,
            heads: common(usual().map(|sector| sector.head.into()))?.end,
            numbers: numbers.clone(),
            size,
            is_from_header: false,
        };
        let first = usual().find(|sector| layout.place(sector) == Some(0));
        let header = first.and_then(|sector| Header::parse(sector.data.as_ref()?).ok());
        if let Some(geometry) = header.and_then(|header| header.geometry) {
            let [cylinders, heads, per_track] = geometry.dimensions().map(|n| n as usize);
            let count = per_track * SECTOR / size;
            // A header that was copied from another kind of medium says nothing of this disc.
            if count.abs_diff(numbers.len()) <= 1 && heads <= 2 {
                layout.cylinders = cylinders;
                layout.heads = heads;
                layout.numbers.end = numbers.start + count;
                layout.is_from_header = true;
            }
        }
        (size >= SECTOR && (1..=MAX_UNPACKED).contains(&layout.bytes())).then_some(layout)
    }

    fn bytes(&self) -> usize {
        [self.cylinders, self.heads, self.numbers.len()]
            .into_iter()
            .fold(self.size, usize::saturating_mul)
    }

    /// Where a sector's bytes go: by cylinder, then head, then number.
    fn place(&self, sector: &Found) -> Option<usize> {
        let [cylinder, head, number] =
            [sector.cylinder, sector.head, sector.number].map(usize::from);
        let belongs = sector.size == self.size
            && cylinder < self.cylinders
            && head < self.heads
            && self.numbers.contains(&number);
        let track = cylinder * self.heads + head;
        belongs.then(|| (track * self.numbers.len() + number - self.numbers.start) * self.size)
    }

    fn arrange(&self, sectors: &[Found]) -> Dump {
        let mut image = vec![0; self.bytes()];
        let mut map = RescueMap::new((image.len() / SECTOR) as u32);
        for sector in sectors {
            let (Some(at), Some(data)) = (self.place(sector), &sector.data) else {
                continue;
            };
            let first = (at / SECTOR) as u32;
            // A sector that was recorded twice keeps its first good reading.
            if map.is_lost(first) {
                image[at..at + self.size].copy_from_slice(data);
                map.set(
                    first..first + (self.size / SECTOR) as u32,
                    SectorState::Good,
                );
            }
        }
        Dump {
            image: Image(image),
            map: Some(map),
            container: None,
        }
    }
}

fn tally(values: impl Iterator<Item = usize>) -> BTreeMap<usize, usize> {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_default() += 1);
    counts
}

/// From the least to the greatest of the values that are not rare.
fn common(values: impl Iterator<Item = usize>) -> Option<Range<usize>> {
    let mut counts = tally(values);
    let most = *counts.values().max()?;
    counts.retain(|_, count| *count * 4 > most);
    Some(*counts.keys().next()?..counts.keys().last()? + 1)
}

/// Takes `len` bytes from the front of `bytes`.
fn take<'a>(bytes: &mut &'a [u8], len: usize) -> Option<&'a [u8]> {
    bytes.split_off(..len)
}

fn take_array<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    take(bytes, N)?.try_into().ok()
}
