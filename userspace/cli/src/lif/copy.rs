//! Copying files between the host and a volume.

mod get;
mod put;

pub use self::get::Get;
pub use self::put::{Old, Put, report};
