//! Making files of what the host has.

use std::collections::BTreeSet;
use std::path::Path;

use oldwire_charset::Charset;
use oldwire_hpfiles::program::{compile, has_global_label};
use oldwire_hpfiles::rom::{self, Layout, Page};
use oldwire_hpfiles::{Converted, data, hp75};

use crate::form::{HostName, UNSAFE_TAG};
use crate::program::{self, Refusal};
use crate::{Container, Error, File, FileType, Form, Functions, Name, Timestamp, text};

/// An HP-41's memory holds fewer, each of at least a label and an END.
const MAX_PROGRAMS: usize = 280;

const NOT_A_LISTING: &str = "it has an HP-41 label, but too much else for a listing, so it is \
    stored as text; for a program, keep only the steps";
const NOT_TEXT: &str = "If it is not meant as an HP-41 listing, end its name in .text.txt";

/// What a host file becomes on a volume. Nothing in it would harm an HP-41, unless the host file
/// has `.unsafe` before its extension.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// One file, or several if the host file holds several HP-41 programs or ROM pages.
    pub files: Vec<File>,
    /// What the user should know of the conversion.
    pub notes: Vec<String>,
}

impl Import {
    /// Converts the `bytes` of the host file `path`: as a file of type `kind` if that is given, and
    /// otherwise from the form that [`Form::of`] finds. The name is `name`, or else the one that a
    /// single LIF file brings, or else is made from the path.
    pub fn new(
        path: &Path,
        bytes: &[u8],
        name: Option<Name>,
        kind: Option<FileType>,
        created: Timestamp,
    ) -> Result<Self, Error> {
        let Some(kind) = kind.filter(|&kind| kind != FileType::HP41_PROGRAM) else {
            let form = kind.map(|_| Form::Raw);
            return Self::with(path, bytes, name, form, &Functions::default(), created);
        };
        let name = name.map_or_else(|| File::name_for(path), Ok)?;
        Self::of_file(File::from_raw(name, kind, bytes, created)?, path)
    }

    /// As [`new`](Self::new), from `form` if that is given, and with more names for modules'
    /// functions. [`Form::Raw`] is an HP-41 program.
    pub fn with(
        path: &Path,
        bytes: &[u8],
        name: Option<Name>,
        form: Option<Form>,
        functions: &Functions,
        created: Timestamp,
    ) -> Result<Self, Error> {
        let host = HostName::of(path);
        let is_guessed = form.or(host.form).is_none();
        let form = form.unwrap_or_else(|| Form::of(path, bytes));
        let named = || name.map_or_else(|| File::name_for(path), Ok);
        let text_file = |records| {
            let file = File::from_records(named()?, records, created);
            Self::of_file(file.with_type(host.text_type), path)
        };
        let converted = |kind, converted: Converted<Vec<u8>>| {
            let file = File::from_raw(named()?, kind, &converted.value, created)?;
            Ok(Self::of_file(file, path)?.noting(converted.notes))
        };
        match form {
            Form::Text => {
                let import = text_file(text::encode(&host_text(bytes)?)?)?;
                let is_doubtful = is_guessed && has_global_label(bytes);
                Ok(import.noting(is_doubtful.then(|| NOT_A_LISTING.into())))
            }
            Form::Hp41Text => text_file(text::encode_in(Charset::Hp41, &host_text(bytes)?)?),
            Form::Hp71Text => text_file(text::encode_in(Charset::Hp71, &host_text(bytes)?)?),
            Form::Hp75Text => converted(FileType::HP75_TEXT, hp75::from_text(&host_text(bytes)?)?),
            Form::Csv => converted(FileType::HP41_DATA, data::from_csv(bytes)?),
            Form::Raw if host.is_unsafe => {
                let file = File::from_raw(named()?, FileType::HP41_PROGRAM, bytes, created)?;
                Self::of_file(file, path)
            }
            Form::Raw => {
                let split = program::split(bytes).map_err(refused)?;
                Self::of_split(&split, named()?, created)
            }
            Form::Listing => {
                let compiled = compile(bytes, functions).map_err(|error| match is_guessed {
                    true => Error::Conversion(format!("{error}. {NOT_TEXT}")),
                    false => error.into(),
                })?;
                let import = Self::of_programs(&compiled.value, named()?, created)?;
                Ok(import.noting(compiled.notes))
            }
            Form::Lif => {
                let file = File::from_single(bytes)?;
                let name = name.unwrap_or(file.entry.name());
                Self::of_file(file.with_name(name), path)
            }
            Form::Rom | Form::Hepax | Form::Eramco => {
                let layout = form.layout().unwrap_or(Layout::Plain);
                Self::of_pages(rom::pages(bytes)?, layout, named()?, created)
            }
            Form::Words => Err(Error::Conversion(
                "words are only for reading; a key, status or write-all file goes in as lif".into(),
            )),
        }
    }

    fn noting(mut self, notes: impl IntoIterator<Item = String>) -> Self {
        self.notes.extend(notes);
        self
    }

    fn of_file(file: File, path: &Path) -> Result<Self, Error> {
        let host = HostName::of(path);
        if let Some(hazard) = file.hazard().filter(|_| !host.is_unsafe) {
            return Self::of_harmful(&file, hazard);
        }
        let flaw = file.hazard().or(file.flaw());
        let note = flaw.map(|flaw| format!("{} is stored as it is, but {flaw}", file.entry.name()));
        Ok(Self {
            files: vec![file],
            notes: note.into_iter().collect(),
        })
    }

    /// Cuts or splits a single LIF file. Its new checksum must not hide damage that the old one shows.
    fn of_harmful(file: &File, hazard: &str) -> Result<Self, Error> {
        let split = program::split(file.raw()).ok();
        let Some(split) = split.filter(|_| file.has_right_checksum()) else {
            return Err(Error::Conversion(format!(
                "{hazard}; to store it all the same, end the host file's name in .{UNSAFE_TAG}.lif"
            )));
        };
        let created = file.entry.created().unwrap_or(Timestamp::NONE);
        let mut import = Self::of_split(&split, file.entry.name(), created)?;
        if import.notes.is_empty() {
            import.notes.push(format!("it is cut, because {hazard}"));
        }
        Ok(import)
    }

    fn of_split(split: &program::Split<'_>, name: Name, created: Timestamp) -> Result<Self, Error> {
        let note = (split.dropped > 0).then(|| {
            format!(
                "the {} bytes after its END and checksum are left off, since they would wreck an \
                 HP-41's memory",
                split.dropped
            )
        });
        Ok(Self::of_programs(&split.programs, name, created)?.noting(note))
    }

    /// The programs in a write-all file. Each is named after its label, or else after the file.
    pub fn of_write_all(file: &File) -> Result<Self, Error> {
        let created = file.entry.created().unwrap_or(Timestamp::NONE);
        let programs = file.programs()?;
        let first = label_name(&programs[0]).unwrap_or(file.entry.name());
        let Self { files, .. } = Self::of_programs(&programs, first, created)?;
        let notes = Vec::new();
        Ok(Self { files, notes })
    }

    /// The first program has `name`, and each other is named after its label.
    fn of_programs(
        programs: &[impl AsRef<[u8]>],
        name: Name,
        created: Timestamp,
    ) -> Result<Self, Error> {
        if programs.len() > MAX_PROGRAMS {
            let problem = format!("it holds more than {MAX_PROGRAMS} HP-41 programs; split it");
            return Err(Error::Conversion(problem));
        }
        let mut files: Vec<File> = Vec::new();
        let mut taken = BTreeSet::new();
        for code in programs.iter().map(AsRef::as_ref) {
            let own = label_name(code).filter(|_| !files.is_empty());
            let name = take_name(own.unwrap_or(name), &mut taken)?;
            files.push(File::from_raw(name, FileType::HP41_PROGRAM, code, created)?);
        }
        let mut notes = Vec::new();
        if files.len() > 1 {
            notes.push(format!(
                "it holds {} programs, and an HP-41 can read only one from a file, so it is split",
                files.len()
            ));
        }
        Ok(Self { files, notes })
    }

    /// The first page has `name`, and the others have names like it.
    fn of_pages(
        pages: Vec<Page>,
        layout: Layout,
        name: Name,
        created: Timestamp,
    ) -> Result<Self, Error> {
        let kind = match layout {
            Layout::Eramco => FileType::HP41_ROM,
            _ => FileType::HP41_DATA,
        };
        let mut files = Vec::new();
        let mut notes = Vec::new();
        let mut taken = BTreeSet::new();
        for mut page in pages {
            let name = take_name(name, &mut taken)?;
            if page.correct_checksum() {
                notes.push(format!(
                    "the checksum of {name}, its last word, is corrected"
                ));
            }
            if layout != Layout::Plain && page.has_wide_words() {
                notes.push(format!("{name} keeps only the low ten bits of each word"));
            }
            let mut file = File::from_raw(name, kind, &page.to_bytes(layout), created)?;
            // The modules that read pages are known to take an entry that ends so.
            let [high, low, ..] = file.entry.field();
            file.entry = file.entry.with_field([high, low, 0x00, 0x00]);
            files.push(file);
        }
        Ok(Self { files, notes })
    }

    /// The one file, where there must not be several.
    pub fn into_only(mut self) -> Result<File, Error> {
        match (self.files.pop(), self.files.len()) {
            (Some(file), 0) => Ok(file),
            (Some(file), others) if !file.is_program() => Err(Error::Conversion(format!(
                "it holds {} ROM pages; `oldwire lif put` makes a file of each",
                others + 1
            ))),
            (_, others) => Err(Error::Conversion(format!(
                "it holds {} programs, which together would wreck an HP-41's memory; \
                 `oldwire lif put` splits them",
                others + 1
            ))),
        }
    }
}

fn label_name(code: &[u8]) -> Option<Name> {
    Name::from_stem(&String::from_utf8_lossy(program::step(code).label?))
}

/// `wanted`, or a name like it that an HP-41 can tell from those that are `taken`.
fn take_name(wanted: Name, taken: &mut BTreeSet<Vec<u8>>) -> Result<Name, Error> {
    let is_free = |name: &Name| !taken.contains(name.hp41_part());
    let free = Some(wanted)
        .filter(is_free)
        .or_else(|| wanted.alias(is_free));
    let name = free.ok_or(Error::Exists(wanted))?;
    taken.insert(name.hp41_part().to_vec());
    Ok(name)
}

fn refused(refusal: Refusal) -> Error {
    Error::Conversion(match refusal {
        Refusal::NoEnd => "an HP-41 program in it has no END, so reading it would hang the \
             calculator; if the file is not cut short, add the bytes C0 00 0D to it"
            .into(),
        Refusal::Trailer(end) => format!(
            "what follows the END of this HP-41 program would wreck the calculator's memory; \
             if that is junk, keep only the first {end} bytes"
        ),
        Refusal::Other => "this is not an HP-41 program, which stops at an END; \
             other data needs a file type (--type)"
            .into(),
    })
}

fn host_text(bytes: &[u8]) -> Result<String, Error> {
    let binary = |why: &dyn std::fmt::Display| match Container::of(bytes) {
        Some(_) => Error::WholeVolume,
        None => Error::Conversion(format!(
            "this is neither a single LIF file nor text ({why}), nor an HP-41 program; \
             other data needs a file type (--type)"
        )),
    };
    let text = oldwire_text::decode(bytes)
        .map_err(|error| binary(&format_args!("line {}: {error}", error.line)))?;
    if text.contains('\0') {
        return Err(binary(&"it has NUL bytes"));
    }
    Ok(text)
}
