//! What can go wrong.

use std::io;

use crate::{Name, Problem};

/// Why a volume or a file could not be read or changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The medium or the host failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// Sector 0 is no volume header. The text says what it seems to be.
    #[error("this is not a LIF volume: {0}")]
    NotLif(&'static str),
    /// A single file was given where a volume was wanted.
    #[error(
        "this is a single LIF file ({0}), not a volume image; \
         put it into a volume with `oldwire lif put IMAGE FILE`"
    )]
    SingleFile(Name),
    /// A volume was given where a single file was wanted.
    #[error("this is a volume image, not a single file; take files out with `oldwire lif get`")]
    WholeVolume,
    /// The image ends inside its header.
    #[error("the image is truncated: it ends after {0} bytes, inside its header; copy it again")]
    Truncated(usize),
    /// The operation would act on a damaged part, or could make the damage worse.
    #[error("{0}; nothing was changed")]
    Damaged(Problem),
    /// No file has the name.
    #[error("the volume has no file named {0:?}")]
    NotFound(String),
    /// A file already has the name.
    #[error("the volume already has a file named {0}; replace it, or choose another name")]
    Exists(Name),
    /// The name breaks the rules.
    #[error("{0:?} is not a LIF name: use a letter, then letters, digits or _, up to {1} in all")]
    BadName(String, usize),
    /// The medium has no gap that is large enough.
    #[error(
        "no room: the file needs {needed} sectors in a row, and {free} are free in all; {}",
        if .free >= .needed { "pack the volume" } else { "remove files, or use a larger medium" }
    )]
    NoRoom {
        /// Sectors that the file takes.
        needed: u32,
        /// Sectors that no file has.
        free: u32,
    },
    /// Every directory entry is taken.
    #[error(
        "the directory's {0} entries are all taken, counting one for its end mark; \
         remove files and pack the volume"
    )]
    DirectoryFull(usize),
    /// Bytes cannot be turned into a file, or a file into the form asked for.
    #[error("{0}")]
    Conversion(String),
    /// A request that no volume can meet.
    #[error("{0}")]
    Invalid(String),
    /// Another program kept the image locked.
    #[error("the image is in use by a drive or another command; try again when that is idle")]
    InUse,
}

impl From<oldwire_hpfiles::Error> for Error {
    fn from(error: oldwire_hpfiles::Error) -> Self {
        Self::Conversion(error.to_string())
    }
}
