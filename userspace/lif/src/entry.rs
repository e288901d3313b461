//! Directory entries.

use std::ops::Range;

use crate::name::NAME_LEN;
use crate::{FileType, Name, SECTOR, Timestamp, big_endian};

pub(crate) const ENTRY_LEN: usize = 32;
pub(crate) const ENTRIES_PER_SECTOR: usize = SECTOR / ENTRY_LEN;

const TYPE: Range<usize> = 10..12;
const START: Range<usize> = 12..16;
const SECTORS: Range<usize> = 16..20;
const CREATED: Range<usize> = 20..26;
const VOLUME: Range<usize> = 26..28;
const IMPLEMENTATION: Range<usize> = 28..32;

/// The file's last volume is its first.
const ONLY_VOLUME: [u8; 2] = [0x80, 0x01];

/// One entry of a directory. It keeps every byte that it was read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry(pub(crate) [u8; ENTRY_LEN]);

impl Entry {
    /// The mark that ends a directory.
    pub const END: Self = Self([0xFF; ENTRY_LEN]);

    /// The entry that these bytes of a directory are.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    /// A purged entry that offers calculators these sectors. With none, it only tells them where the
    /// next file goes.
    pub fn vacant(start: u32, sectors: u32) -> Self {
        let blank = Name([b' '; NAME_LEN]);
        Self::new(blank, FileType::PURGED, Timestamp::NONE, [0; 4]).with_extent(start, sectors)
    }

    /// The entry as a directory has it.
    pub fn to_bytes(&self) -> [u8; 32] {
        self.0
    }

    pub(crate) fn new(name: Name, kind: FileType, created: Timestamp, field: [u8; 4]) -> Self {
        let mut bytes = [0; ENTRY_LEN];
        bytes[CREATED].copy_from_slice(&created.0);
        bytes[VOLUME].copy_from_slice(&ONLY_VOLUME);
        bytes[IMPLEMENTATION].copy_from_slice(&field);
        Self(bytes).with_name(name).with_type(kind)
    }

    /// The file's name.
    pub fn name(&self) -> Name {
        Name(std::array::from_fn(|i| self.0[i]))
    }

    /// The file's type.
    pub fn file_type(&self) -> FileType {
        FileType(big_endian(&self.0[TYPE]) as u16)
    }

    /// The file's first sector.
    pub fn start(&self) -> u32 {
        big_endian(&self.0[START])
    }

    /// The number of sectors that the file takes.
    pub fn sectors(&self) -> u32 {
        big_endian(&self.0[SECTORS])
    }

    /// When the file was made, if recorded.
    pub fn created(&self) -> Option<Timestamp> {
        Timestamp::parse(&self.0[CREATED])
    }

    /// The file's length in bytes; all of its sectors, where the type records none.
    pub fn length(&self) -> u64 {
        self.recorded_length().unwrap_or(self.allocation())
    }

    /// What the file is, if that is known.
    pub fn description(&self) -> Option<&'static str> {
        self.file_type().description_with(self.field())
    }

    /// Whether the file is text in records. A Series 80 uses the same type for something else.
    pub fn is_text(&self) -> bool {
        self.file_type().is_text() && self.description() == self.file_type().description()
    }

    /// Whether an HP-41 can load the file.
    pub fn suits_hp41(&self) -> bool {
        self.is_text() || self.is_of("HP-41")
    }

    /// Whether the file is of a type that only `machine` has, such as "HP-71".
    pub(crate) fn is_of(&self, machine: &str) -> bool {
        self.description()
            .is_some_and(|kind| kind.starts_with(machine))
    }

    /// The last four bytes, whose meaning depends on the type.
    pub(crate) fn field(&self) -> [u8; 4] {
        std::array::from_fn(|i| self.0[IMPLEMENTATION.start + i])
    }

    pub(crate) fn recorded_length(&self) -> Option<u64> {
        self.file_type().length(self.field())
    }

    /// No machine writes such an entry, so it shows a sector that was lost and filled with zeros.
    pub(crate) fn is_zeros(&self) -> bool {
        self.0 == [0; ENTRY_LEN]
    }

    /// The sectors that the file takes.
    pub fn extent(&self) -> Range<u32> {
        self.start()..self.end()
    }

    pub(crate) fn allocation(&self) -> u64 {
        u64::from(self.sectors()) * SECTOR as u64
    }

    /// The first sector after the file.
    pub(crate) fn end(&self) -> u32 {
        self.start().saturating_add(self.sectors())
    }

    /// Whether it is neither purged nor the end mark.
    pub fn is_file(&self) -> bool {
        self.file_type().is_file()
    }

    pub(crate) fn is_only_volume(&self) -> bool {
        self.0[VOLUME] == ONLY_VOLUME
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        self.start().max(other.start()) < self.end().min(other.end())
    }

    /// The same entry with another name.
    #[must_use]
    pub fn with_name(mut self, name: Name) -> Self {
        self.0[..NAME_LEN].copy_from_slice(&name.0);
        self
    }

    pub(crate) fn with_type(mut self, kind: FileType) -> Self {
        self.0[TYPE].copy_from_slice(&kind.0.to_be_bytes());
        self
    }

    pub(crate) fn with_field(mut self, field: [u8; 4]) -> Self {
        self.0[IMPLEMENTATION].copy_from_slice(&field);
        self
    }

    /// The same entry with other sectors.
    #[must_use]
    pub fn with_extent(mut self, start: u32, sectors: u32) -> Self {
        self.0[START].copy_from_slice(&start.to_be_bytes());
        self.0[SECTORS].copy_from_slice(&sectors.to_be_bytes());
        self
    }
}
