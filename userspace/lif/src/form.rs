//! How a file is kept on the host, and what its name there says.

use std::fmt;
use std::path::Path;

use oldwire_hpfiles::program::is_listing;
use oldwire_hpfiles::rom::{self, Layout};

use crate::entry::ENTRY_LEN;
use crate::header::MAGIC;
use crate::program::{self, Refusal};
use crate::{Entry, FileType, MAX_IMAGE};

/// Stands before the extension of a program that would harm an HP-41, and lets it be stored as it is.
pub(crate) const UNSAFE_TAG: &str = "unsafe";
/// Text with one of these extensions is a listing, whatever it holds.
const LISTING_EXTENSIONS: [&str; 5] = ["41", "p41", "hp41", "foc", "focal"];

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
    /// The listing of an HP-41 program, or of those in a write-all file.
    Listing,
    /// The values of a data file (SDATA).
    Csv,
    /// UTF-8 lines, of text that is in the HP-41's characters.
    Hp41Text,
    /// UTF-8 lines, of text that is in the HP-71B's characters.
    Hp71Text,
    /// UTF-8 lines, of an HP-75's own kind of text file.
    Hp75Text,
    /// A `.rom` file, of a page that the medium has in the same way.
    Rom,
    /// A `.rom` file, of a page that the medium has in HEPAX's layout.
    Hepax,
    /// A `.rom` file, of a page that the medium has in Eramco's layout.
    Eramco,
    /// What a key, status or write-all file holds, for people to read. It makes no file again.
    Words,
}

/// Shows the word for it on the command line.
impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Listing => "listing",
            Self::Lif | Self::Raw | Self::Csv | Self::Rom => self.extension(),
            _ => self.tag().unwrap_or_default(),
        })
    }
}

impl Form {
    /// The usual extension of a host file in this form.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Lif => "lif",
            Self::Text | Self::Hp41Text | Self::Hp71Text | Self::Hp75Text | Self::Words => "txt",
            Self::Raw => "raw",
            Self::Listing => "41",
            Self::Csv => "csv",
            Self::Rom | Self::Hepax | Self::Eramco => "rom",
        }
    }

    /// Whether the host file is lines of UTF-8.
    pub fn is_readable(self) -> bool {
        ["txt", "41", "csv"].contains(&self.extension())
    }

    /// What stands before the extension, where that and the contents cannot tell the form.
    pub(crate) fn tag(self) -> Option<&'static str> {
        Some(match self {
            Self::Text => "text",
            Self::Csv => "sdata",
            Self::Hp41Text => "hp41-text",
            Self::Hp71Text => "hp71-text",
            Self::Hp75Text => "hp75-text",
            Self::Hepax => "hepax",
            Self::Eramco => "eramco",
            Self::Words => "words",
            Self::Lif | Self::Raw | Self::Listing | Self::Rom => return None,
        })
    }

    /// What kind of file has this form.
    pub(crate) fn holds(self) -> &'static str {
        match self {
            Self::Lif | Self::Raw => "a file",
            Self::Text | Self::Hp41Text | Self::Hp71Text => "text",
            Self::Listing => "an HP-41 program",
            Self::Csv => "a data file",
            Self::Hp75Text => "HP-75 text",
            Self::Rom => "a ROM page",
            Self::Hepax => "a ROM page in HEPAX's layout",
            Self::Eramco => "a ROM page in Eramco's layout",
            Self::Words => "a key, status or write-all file",
        }
    }

    pub(crate) fn layout(self) -> Option<Layout> {
        match self {
            Self::Rom => Some(Layout::Plain),
            Self::Hepax => Some(Layout::Hepax),
            Self::Eramco => Some(Layout::Eramco),
            _ => None,
        }
    }

    /// The form that an extension asks for, in a file that is yet to be written.
    pub fn for_extension(path: &Path) -> Option<Self> {
        let usual = [Self::Lif, Self::Text, Self::Raw, Self::Csv, Self::Rom];
        let usual = usual
            .into_iter()
            .find(|form| has_extension(path, &[form.extension()]));
        match usual {
            // Listings and bare programs are both named so, and the second more often.
            _ if has_extension(path, &["p41"]) => Some(Self::Raw),
            _ if has_extension(path, &LISTING_EXTENSIONS) => Some(Self::Listing),
            usual => usual,
        }
    }

    /// The form of a host file, by the tag in its name, its contents and its extension.
    pub fn of(path: &Path, bytes: &[u8]) -> Self {
        let named = |usual: &str| has_extension(path, &[usual]);
        if let Some(form) = HostName::of(path).form {
            form
        } else if named("raw") {
            Self::Raw
        } else if named("lif") || leading_entry(bytes).is_some() || bytes.starts_with(&MAGIC) {
            Self::Lif
        } else if rom::is_module(bytes) || (named("rom") && !is_prose(bytes)) {
            Self::Rom
        } else if is_listing(bytes) || (has_extension(path, &LISTING_EXTENSIONS) && is_text(bytes))
        {
            Self::Listing
        } else if named("p41") || is_program(bytes, named("txt")) {
            Self::Raw
        } else {
            Self::Text
        }
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let extension = path.extension().unwrap_or_default();
    extensions
        .iter()
        .any(|usual| extension.eq_ignore_ascii_case(usual))
}

/// A ROM page decodes as UTF-16, but not without control codes.
fn is_prose(bytes: &[u8]) -> bool {
    let is_code = |c: char| c.is_control() && !c.is_whitespace();
    oldwire_text::decode(bytes).is_ok_and(|text| !text.contains(is_code))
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
    /// The form whose tag stands last before the extension.
    pub form: Option<Form>,
}

impl HostName {
    pub fn of(path: &Path) -> Self {
        use Form::{Csv, Eramco, Hepax, Hp41Text, Hp71Text, Hp75Text, Text};
        let whole = path.file_stem().unwrap_or_default().to_string_lossy();
        let (before, tag) = whole.rsplit_once('.').unwrap_or_default();
        let is_tagged_so = |form: &Form| {
            let is_module = form.layout().is_some() && has_extension(path, &["mod"]);
            form.tag().is_some_and(|own| own.eq_ignore_ascii_case(tag))
                && (is_module || has_extension(path, &[form.extension()]))
        };
        let forms = [Text, Csv, Hp41Text, Hp71Text, Hp75Text, Hepax, Eramco];
        let form = forms.into_iter().find(is_tagged_so);
        let whole = if form.is_some() { before } else { &whole };

        let (before, tag) = whole.rsplit_once('.').unwrap_or_default();
        let secure = |kind: &FileType| kind.is_text() && *kind != FileType::TEXT;
        let text_type = tag.parse().ok().filter(secure);
        let is_unsafe = tag == UNSAFE_TAG;
        let is_tagged = is_unsafe || text_type.is_some();
        Self {
            stem: if is_tagged { before } else { whole }.to_owned(),
            is_unsafe,
            text_type: text_type.unwrap_or(FileType::TEXT),
            form,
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
