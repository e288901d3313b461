//! Making files of what the host has.

use std::collections::BTreeSet;
use std::path::Path;

use crate::form::{HostName, UNSAFE_TAG};
use crate::program::{self, Refusal};
use crate::{Container, Error, File, FileType, Form, Name, Timestamp};

/// An HP-41's memory holds fewer, each of at least a label and an END.
const MAX_PROGRAMS: usize = 280;

/// What a host file becomes on a volume. Nothing in it would harm an HP-41, unless the host file
/// has `.unsafe` before its extension.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// One file, or several if the host file holds several HP-41 programs.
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
        let host = HostName::of(path);
        let named = || name.map_or_else(|| File::name_for(path), Ok);
        let form = kind.map_or_else(|| Form::of(path, bytes), |_| Form::Raw);
        let kind = kind.unwrap_or(FileType::HP41_PROGRAM);
        let file = match form {
            Form::Text => {
                let lines = host_text(bytes)?;
                File::from_text(named()?, &lines, created)?.with_type(host.text_type)
            }
            Form::Raw if kind == FileType::HP41_PROGRAM && !host.is_unsafe => {
                let split = program::split(bytes).map_err(refused)?;
                return Self::of_programs(&split, named()?, created);
            }
            Form::Raw => File::from_raw(named()?, kind, bytes, created)?,
            Form::Lif => {
                let file = File::from_single(bytes)?;
                let name = name.unwrap_or(file.entry.name());
                file.with_name(name)
            }
        };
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
        let mut import = Self::of_programs(&split, file.entry.name(), created)?;
        if import.notes.is_empty() {
            import.notes.push(format!("it is cut, because {hazard}"));
        }
        Ok(import)
    }

    /// The first program has `name`, and each other is named after its label.
    fn of_programs(
        split: &program::Split<'_>,
        name: Name,
        created: Timestamp,
    ) -> Result<Self, Error> {
        if split.programs.len() > MAX_PROGRAMS {
            let problem = format!("it holds more than {MAX_PROGRAMS} HP-41 programs; split it");
            return Err(Error::Conversion(problem));
        }
        let mut files: Vec<File> = Vec::new();
        let mut taken = BTreeSet::new();
        for &code in &split.programs {
            let label = String::from_utf8_lossy(program::step(code).label.unwrap_or_default());
            let own = Name::from_stem(&label).filter(|_| !files.is_empty());
            let wanted = own.unwrap_or(name);
            let is_free = |name: &Name| !taken.contains(name.hp41_part());
            let free = Some(wanted)
                .filter(is_free)
                .or_else(|| wanted.alias(is_free));
            let name = free.ok_or(Error::Exists(wanted))?;
            taken.insert(name.hp41_part().to_vec());
            files.push(File::from_raw(name, FileType::HP41_PROGRAM, code, created)?);
        }
        let mut notes = Vec::new();
        if files.len() > 1 {
            notes.push(format!(
                "it holds {} programs, and an HP-41 can read only one from a file, so it is split",
                files.len()
            ));
        }
        if split.dropped > 0 {
            notes.push(format!(
                "the {} bytes after its END and checksum are left off, since they would wreck an \
                 HP-41's memory",
                split.dropped
            ));
        }
        Ok(Self { files, notes })
    }

    /// The one file, where there must not be several.
    pub fn into_only(mut self) -> Result<File, Error> {
        match (self.files.pop(), self.files.len()) {
            (Some(file), 0) => Ok(file),
            (_, others) => Err(Error::Conversion(format!(
                "it holds {} programs, which together would wreck an HP-41's memory; \
                 `oldwire lif put` splits them",
                others + 1
            ))),
        }
    }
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
