//! HP's Logical Interchange Format. `docs/lif.md` describes it and the choices made here.
//!
//! A [`Volume`] is a directory of [`File`]s on anything that has [`Sectors`]: an [`Image`] in
//! memory, or a drive on a loop. A [`Dump`] is what an image file holds, together with which of its
//! sectors were lost. [`edit_image`] changes an image file all at once or not at all.
//!
//! [`Import`] makes files of what the host has, and [`File::export`] goes the other way. Where no
//! volume can be opened, [`Salvage`] finds what is left.

mod check;
mod container;
mod dump;
mod entry;
mod error;
mod export;
mod file;
mod file_type;
mod form;
mod geometry;
mod header;
mod host;
mod image;
mod import;
mod label;
mod listable;
mod name;
mod program;
mod rescue_map;
mod salvage;
mod survey;
mod text;
mod time;
mod volume;
mod warning;
mod whole;

pub use check::Problem;
pub use container::Container;
pub use dump::Dump;
pub use entry::Entry;
pub use error::Error;
pub use file::File;
pub use file_type::FileType;
pub use form::Form;
pub use geometry::Geometry;
pub use header::Header;
pub use host::{Access, Locked, MAX_IMAGE, edit_dump, edit_image, read_image};
pub use image::Image;
pub use import::Import;
pub use listable::Programs;
pub use name::Name;
pub use oldwire_hpfiles::program::Functions;
pub use rescue_map::{RescueMap, SectorState};
pub use salvage::{Find, Origin, Salvage};
pub use time::Timestamp;
pub use volume::{Sectors, Volume};
pub use whole::write_whole;

/// The bytes in a sector.
pub const SECTOR: usize = 256;

/// The big-endian number in `bytes`, of which there are at most four.
fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |sum, &b| sum << 8 | u32::from(b))
}

/// Whether `bytes` are all the same, as formatting or a failed read leaves a sector.
fn is_filler(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == bytes[0])
}
