//! How a file is kept on the host, and what its name there says.

use std::path::Path;

use crate::entry::ENTRY_LEN;
use crate::header::MAGIC;
use crate::program::{self, Refusal};
use crate::{Entry, FileType, MAX_IMAGE};

/// Stands before the extension of a program that would harm an HP-41, and lets it be stored as it is.
pub(crate) const UNSAFE_TAG: &str = "unsafe";

/// How a file is kept on the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Its directory entry and then its data, which loses nothing.
    Lif,
    /// UTF-8 lines.
    Text,
    /// Its bytes alone; an HP-41 program without its checksum, as emulators keep them.
    Raw,
}

impl Form {
    /// The usual extension of a host file in this form.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Lif => "lif",
            Self::Text => "txt",
            Self::Raw => "raw",
        }
    }

    /// The form of a host file, by its contents and then its extension.
    pub fn of(path: &Path, bytes: &[u8]) -> Self {
        let extension = path.extension().unwrap_or_default();
        let named = |usual: &str| extension.eq_ignore_ascii_case(usual);
        if named("raw") {
            Self::Raw
        } else if named("lif") || leading_entry(bytes).is_some() || bytes.starts_with(&MAGIC) {
            Self::Lif
        } else if (named("p41") && !is_text(bytes)) || is_program(bytes, named("txt")) {
            Self::Raw
        } else {
            Self::Text
        }
    }
}

fn is_text(bytes: &[u8]) -> bool {
    oldwire_text::decode(bytes).is_ok_and(|text| !text.contains('\0'))
}

/// Text can step as a program does: `é` and LF in UTF-8 are an END. It has no global label, though.
fn is_program(bytes: &[u8], named_as_text: bool) -> bool {
    match program::split(bytes) {
        Err(Refusal::Other) => false,
        _ if is_text(bytes) => false,
        _ => !named_as_text || program::step(bytes).label.is_some(),
    }
}

/// The parts of a host file's name.
pub(crate) struct HostName {
    pub stem: String,
    pub is_unsafe: bool,
    /// The type of text, which stands before the extension where it is not the usual one.
    pub text_type: FileType,
}

impl HostName {
    pub fn of(path: &Path) -> Self {
        let whole = path.file_stem().unwrap_or_default().to_string_lossy();
        let (before, tag) = whole.rsplit_once('.').unwrap_or_default();
        let secure = |kind: &FileType| kind.is_text() && *kind != FileType::TEXT;
        let text_type = tag.parse().ok().filter(secure);
        let is_unsafe = tag == UNSAFE_TAG;
        let is_tagged = is_unsafe || text_type.is_some();
        Self {
            stem: if is_tagged { before } else { &whole }.to_owned(),
            is_unsafe,
            text_type: text_type.unwrap_or(FileType::TEXT),
        }
    }
}

/// The directory entry that a single file begins with.
pub(crate) fn leading_entry(bytes: &[u8]) -> Option<Entry> {
    let entry = Entry(*bytes.first_chunk()?);
    // An entry may hold anything, but `get` writes it with no start and with just its sectors after it.
    let is_exact = entry.start() == 0 && entry.allocation() == (bytes.len() - ENTRY_LEN) as u64;
    let legible = |byte: &u8| *byte != 0 && byte.is_ascii();
    let is_usual = entry.name().0.iter().all(legible)
        && entry.allocation() <= MAX_IMAGE
        && (entry.is_only_volume() || entry.description().is_some());
    (entry.is_file() && (is_exact || is_usual)).then_some(entry)
}
