//! A file apart from any volume.

use std::path::Path;

use crate::entry::ENTRY_LEN;
use crate::form::{HostName, leading_entry};
use crate::header::MAGIC;
use crate::program::{self, checksum};
use crate::{Entry, Error, FileType, Import, Name, SECTOR, Timestamp, text};

/// A directory entry with all of its sectors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    pub(crate) entry: Entry,
    pub(crate) data: Vec<u8>,
}

impl File {
    /// The file of `entry`, with `data` padded to whole sectors, and to at least as many as `entry`
    /// has. Nothing is checked.
    pub fn padded(entry: Entry, mut data: Vec<u8>) -> Self {
        let sectors = data.len().div_ceil(SECTOR).max(entry.sectors() as usize);
        data.resize(sectors * SECTOR, 0);
        let entry = entry.with_extent(0, sectors as u32);
        Self { entry, data }
    }

    /// A text file. A byte order mark is dropped, lines may end in any way, and the last need not.
    pub fn from_text(name: Name, lines: &str, created: Timestamp) -> Result<Self, Error> {
        Ok(Self::from_records(name, text::encode(lines)?, created))
    }

    pub(crate) fn from_records(name: Name, data: Vec<u8>, created: Timestamp) -> Self {
        let entry = Entry::new(name, FileType::TEXT, created, text::hp41_size(&data));
        Self::padded(entry, data)
    }

    /// A file of any type from its [`Form::Raw`](crate::Form::Raw). Only [`Import`] sees that a program is safe.
    pub fn from_raw(
        name: Name,
        kind: FileType,
        raw: &[u8],
        created: Timestamp,
    ) -> Result<Self, Error> {
        let mut data = raw.to_vec();
        if kind == FileType::HP41_PROGRAM {
            data.push(checksum(raw));
        }
        let Some(field) = kind.field(data.len()).filter(|_| kind.is_file()) else {
            let problem = format!("a file of type {kind} cannot be {} bytes long", raw.len());
            return Err(Error::Conversion(problem));
        };
        Ok(Self::padded(Entry::new(name, kind, created, field), data))
    }

    /// A file from its [`Form::Lif`](crate::Form::Lif).
    pub fn from_single(bytes: &[u8]) -> Result<Self, Error> {
        let Some(entry) = leading_entry(bytes) else {
            let problem = "this is not a single LIF file: it does not begin with a directory entry";
            return Err(match bytes.starts_with(&MAGIC) {
                true => Error::WholeVolume,
                false => Error::Conversion(problem.into()),
            });
        };
        let data = &bytes[ENTRY_LEN..];
        if !is_whole(&entry, data) {
            return Err(Error::Conversion(format!(
                "the single file {} is truncated: it has {} of {} bytes; copy it again",
                entry.name(),
                data.len(),
                entry.length()
            )));
        }
        Ok(Self::padded(entry, data.to_vec()))
    }

    /// The one file that [`Import::new`] makes of a host file.
    pub fn import(
        path: &Path,
        bytes: &[u8],
        name: Option<Name>,
        created: Timestamp,
    ) -> Result<Self, Error> {
        Import::new(path, bytes, name, None, created)?.into_only()
    }

    /// The name that a host file gets on a volume.
    pub fn name_for(path: &Path) -> Result<Name, Error> {
        let stem = HostName::of(path).stem;
        Name::from_host_stem(&stem).map_or_else(|| Name::new(&stem), Ok)
    }

    /// The file's directory entry, whose first sector is 0.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// All of the file's sectors.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// The same file under another name.
    #[must_use]
    pub fn with_name(self, name: Name) -> Self {
        let entry = self.entry.with_name(name);
        Self { entry, ..self }
    }

    pub(crate) fn with_type(self, kind: FileType) -> Self {
        let entry = self.entry.with_type(kind);
        Self { entry, ..self }
    }

    /// How many of its sectors hold anything. The others are spare.
    pub fn used_sectors(&self) -> u32 {
        used_sectors(&self.entry, &self.data)
    }

    pub(crate) fn is_program(&self) -> bool {
        self.entry.file_type() == FileType::HP41_PROGRAM
    }

    pub(crate) fn raw(&self) -> &[u8] {
        let length = self.entry.length() - u64::from(self.is_program());
        &self.data[..length.min(self.data.len() as u64) as usize]
    }

    pub(crate) fn has_right_checksum(&self) -> bool {
        self.data.get(self.raw().len()) == Some(&checksum(self.raw()))
    }

    /// For a program that an HP-41 must not read, why not.
    pub fn hazard(&self) -> Option<&'static str> {
        match self.is_program() {
            false => None,
            true if self.entry.length() > self.entry.allocation() => Some(
                "its length is more than its sectors hold, so an HP-41 would read on past them",
            ),
            true => program::hazard(self.raw()),
        }
    }

    /// What is wrong inside the file, for the types that can tell.
    pub fn flaw(&self) -> Option<&'static str> {
        if self.entry.length() > self.entry.allocation() {
            Some("its recorded length is more than its sectors hold")
        } else if self.entry.is_text() {
            match text::records(&self.data) {
                text::Records { torn: true, .. } => Some("a line runs past its end"),
                text::Records { ended: true, .. } => None,
                _ => self.has_filler().then_some("it has zeros for an end mark"),
            }
        } else if self.is_program() && !self.has_right_checksum() {
            Some("its checksum is wrong")
        } else {
            self.hazard()
        }
    }

    /// Whether a sector that should hold data has only what a failed read or a format leaves. Data
    /// files and machine code have such sectors of their own, so they are not asked.
    pub(crate) fn has_filler(&self) -> bool {
        let kind = self.entry.description().unwrap_or_default();
        let is_dense = ["text", "program", "BASIC", "LEX", "keys"]
            .iter()
            .any(|word| kind.ends_with(word))
            && !kind.starts_with("Series");
        // An HP-75's files are listed with their spare sectors, so only their start is sure.
        let used = match self.entry.is_of("HP-75") {
            true => self.used_sectors().min(1),
            false => self.used_sectors(),
        };
        let sectors = self.data.chunks(SECTOR).take(used as usize);
        let is_unwritten = |sector: &[u8]| self.is_program() && sector == [0xFF; SECTOR];
        // The last sector may hold so little of the file that all of that is zeros.
        let is_short = |index: usize| {
            !self.is_program() && self.entry.length() < (index * SECTOR + SECTOR / 8) as u64
        };
        is_dense
            && sectors.enumerate().any(|(index, sector)| {
                (sector == [0; SECTOR] && !is_short(index)) || is_unwritten(sector)
            })
    }
}

/// Whether `data`, which may stop short of the last sector, has all that the file holds.
pub(crate) fn is_whole(entry: &Entry, data: &[u8]) -> bool {
    data.len() as u64 >= entry.length().min(entry.allocation())
        || (entry.is_text() && text::records(data).ended)
}

fn used_sectors(entry: &Entry, data: &[u8]) -> u32 {
    let text_length = entry.is_text().then(|| text::length(data)).flatten();
    let length = text_length.map_or(entry.length(), |length| length as u64);
    length.min(entry.allocation()).div_ceil(SECTOR as u64) as u32
}

/// The lost sectors among those that hold anything of the file.
pub(crate) fn lost_sectors(entry: &Entry, data: &[u8], is_lost: impl Fn(u32) -> bool) -> Vec<u32> {
    let end = entry.start().saturating_add(used_sectors(entry, data));
    (entry.start()..end)
        .filter(|&sector| is_lost(sector))
        .collect()
}
