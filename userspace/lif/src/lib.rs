//! HP's Logical Interchange Format. `docs/lif.md` describes it and the choices made here.
//!
//! A [`Volume`] is a directory of [`File`]s on anything that has [`Sectors`]: an [`Image`] in
//! memory, or a drive on a loop. [`edit_image`] changes an image file all at once or not at all.

mod check;
mod entry;
mod error;
mod file;
mod file_type;
mod geometry;
mod header;
mod host;
mod image;
mod name;
mod program;
mod rescue_map;
mod text;
mod time;
mod volume;
mod whole;

pub use check::Problem;
pub use entry::Entry;
pub use error::Error;
pub use file::{File, Form};
pub use file_type::FileType;
pub use geometry::Geometry;
pub use header::Header;
pub use host::{Access, Locked, MAX_IMAGE, edit_image, read_image};
pub use image::Image;
pub use name::Name;
pub use rescue_map::{RescueMap, SectorState};
pub use time::Timestamp;
pub use volume::{Sectors, Volume};
pub use whole::write_whole;

/// The bytes in a sector.
pub const SECTOR: usize = 256;

/// The big-endian number in `bytes`, of which there are at most four.
fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |sum, &b| sum << 8 | u32::from(b))
}
