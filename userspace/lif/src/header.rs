//! Sector 0.

use std::ops::Range;

use crate::name::unpadded;
use crate::{Container, Error, Geometry, SECTOR, Timestamp, big_endian, form, is_filler};

pub(crate) const MAGIC: [u8; 2] = [0x80, 0x00];
pub(crate) const LABEL_LEN: usize = 6;
pub(crate) const USUAL_DIRECTORY_START: u32 = 2;

const LABEL: Range<usize> = 2..8;
const DIRECTORY_START: Range<usize> = 8..12;
const SYSTEM_3000: Range<usize> = 12..14;
const DIRECTORY_SECTORS: Range<usize> = 16..20;
const VERSION: Range<usize> = 20..22;
const GEOMETRY: Range<usize> = 24..36;
const CREATED: Range<usize> = 36..42;

/// A bit that an HP-41 may leave set in the length of the directory.
const HP41_STRAY_BIT: u32 = 0x4000;

/// A volume's header.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The label, unless it is blank or junk.
    pub label: Option<String>,
    /// The first sector of the directory.
    pub directory_start: u32,
    /// The length of the directory in sectors.
    pub directory_sectors: u32,
    /// The medium's shape, if recorded.
    pub geometry: Option<Geometry>,
    /// When the medium was formatted, if recorded.
    pub created: Option<Timestamp>,
}

impl Header {
    /// Reads the first sector of a medium, or as much of it as there is. The error says what else
    /// the bytes seem to be.
    pub fn parse(sector: &[u8]) -> Result<Self, Error> {
        if !sector.starts_with(&MAGIC) {
            return Err(diagnose(sector));
        }
        if sector.len() < SECTOR {
            return Err(Error::Truncated(sector.len()));
        }
        let label = unpadded(&sector[LABEL]);
        let legible = !label.is_empty() && label.iter().all(|b| (b' '..=b'~').contains(b));
        let mut directory_sectors = big_endian(&sector[DIRECTORY_SECTORS]);
        let geometry = Geometry::parse(&sector[GEOMETRY]);
        // Tools that repair an HP-41's header give it a version and a geometry, but may leave the bit.
        let outsize = geometry.is_none_or(|medium| directory_sectors > medium.sectors() / 3);
        if big_endian(&sector[VERSION]) == 0 || outsize {
            directory_sectors &= !HP41_STRAY_BIT;
        }
        let header = Self {
            label: legible.then(|| String::from_utf8_lossy(label).into_owned()),
            directory_start: big_endian(&sector[DIRECTORY_START]),
            directory_sectors,
            geometry,
            created: Timestamp::parse(&sector[CREATED]),
        };
        if header.directory_start == 0 || header.directory_sectors == 0 {
            return Err(Error::NotLif(
                "its header is damaged, and names no directory; \
                 `oldwire lif salvage` gets the files out of an image",
            ));
        }
        Ok(header)
    }

    /// The first sector after the directory.
    pub(crate) fn directory_end(&self) -> u32 {
        self.directory_start.saturating_add(self.directory_sectors)
    }
}

pub(crate) fn encode(
    label: [u8; LABEL_LEN],
    directory: Range<u32>,
    geometry: Option<Geometry>,
    created: Timestamp,
) -> [u8; SECTOR] {
    let mut sector = [0; SECTOR];
    sector[..MAGIC.len()].copy_from_slice(&MAGIC);
    sector[SYSTEM_3000].copy_from_slice(&[0x10, 0x00]);
    sector[CREATED].copy_from_slice(&created.0);
    set_label(&mut sector, label);
    set_directory(&mut sector, directory);
    if let Some(geometry) = geometry {
        set_geometry(&mut sector, geometry);
    }
    sector
}

pub(crate) fn set_label(sector: &mut [u8], label: [u8; LABEL_LEN]) {
    sector[LABEL].copy_from_slice(&label);
}

pub(crate) fn set_directory(sector: &mut [u8], directory: Range<u32>) {
    let sectors = directory.end - directory.start;
    sector[DIRECTORY_START].copy_from_slice(&directory.start.to_be_bytes());
    sector[DIRECTORY_SECTORS].copy_from_slice(&sectors.to_be_bytes());
}

/// Only a header of version 1 has a geometry.
pub(crate) fn set_geometry(sector: &mut [u8], geometry: Geometry) {
    sector[VERSION].copy_from_slice(&[0, 1]);
    sector[GEOMETRY].copy_from_slice(geometry.dimensions().map(u32::to_be_bytes).as_flattened());
}

/// One sector cannot show that a medium is blank, so nothing here advises formatting it.
fn diagnose(sector: &[u8]) -> Error {
    if let Some(entry) = form::leading_entry(sector) {
        return Error::SingleFile(entry.name());
    }
    if let Some(container) = Container::of(sector) {
        return container.not_plain();
    }
    match sector {
        [] => Error::NotLif("it is empty; make a volume with `oldwire lif new`"),
        [first] if *first == MAGIC[0] => Error::Truncated(1),
        _ if is_filler(sector) => Error::NotLif(
            "its first sector is empty, but the others may hold files; \
             copy it with `oldwire pil image`, and look with `oldwire lif salvage`",
        ),
        [0xEB | 0xE9, ..] => Error::NotLif("it seems to hold a DOS file system"),
        _ => Error::NotLif(
            "it does not begin with the bytes 80 00; \
             if it once did, `oldwire lif salvage` gets the files out of its image",
        ),
    }
}
