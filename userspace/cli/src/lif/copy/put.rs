//! `put`: from the host to a volume.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, bail};
use oldwire_lif::{
    Error, File, FileType, Form, Functions, Import, MAX_IMAGE, Name, Sectors, Timestamp, Volume,
};

use crate::lif::forms::{As, Xroms};
use crate::lif::list::count;
use crate::lif::warn;
use crate::runner::{Input, failure, is_dash};

#[derive(clap::Args)]
#[group(skip)]
pub struct Put {
    /// Single LIF files, HP-41 programs or their listings, ROM pages, or text; - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The name on the volume, for a single FILE
    #[arg(long)]
    name: Option<String>,
    /// Store the bytes as a file of this type, such as E214
    #[arg(long = "type", value_name = "HEX")]
    file_type: Option<FileType>,
    /// The form that the files have [default: by their names and contents]
    #[arg(
        long = "as",
        value_name = "FORM",
        ignore_case = true,
        conflicts_with = "file_type"
    )]
    form: Option<As>,
    #[command(flatten)]
    xroms: Xroms,
    /// Replace files of the same name
    #[arg(long, alias = "force")]
    replace: bool,
}

/// When a file that is being replaced goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Old {
    /// First, which frees its room. This is for a volume that changes all at once.
    RemoveFirst,
    /// Only when the new one is whole.
    RemoveLast,
}

impl Put {
    pub fn reads_stdin(&self) -> bool {
        self.files.iter().any(|path| is_dash(path))
    }

    /// Reads and converts every file, before anything is changed.
    pub fn read(&self) -> anyhow::Result<Vec<File>> {
        if self.name.is_some() && self.files.len() > 1 {
            bail!("--name takes one file");
        }
        let name = self.name.as_deref().map(Name::new).transpose()?;
        let functions = self.xroms.read()?;
        let mut files: Vec<File> = Vec::new();
        for path in &self.files {
            for file in self.convert(path, name, &functions)? {
                let name = file.entry().name();
                if files.iter().any(|other| other.entry().name() == name) {
                    bail!("two of the files would be named {name}; put one by itself, with --name");
                }
                files.push(file);
            }
        }
        Ok(files)
    }

    fn convert(
        &self,
        path: &Path,
        name: Option<Name>,
        functions: &Functions,
    ) -> anyhow::Result<Vec<File>> {
        let mut input = Input::open(path)?;
        let bytes = input.read_all(MAX_IMAGE)?;
        let now = Timestamp::local(SystemTime::now());
        let import = match self.file_type {
            Some(_) => Import::new(path, &bytes, name, self.file_type, now),
            None => Import::with(
                path,
                &bytes,
                name,
                self.form.map(Form::from),
                functions,
                now,
            ),
        };
        let import = import.map_err(|error| match error {
            Error::BadName(..) if is_dash(path) => anyhow::anyhow!("give it a name with --name"),
            Error::BadName(..) => anyhow::anyhow!("{error}; give one with --name"),
            error => error.into(),
        });
        let import = import.with_context(|| input.name().to_owned())?;
        for note in &import.notes {
            warn(format!("{}: {note}", input.name()));
        }
        Ok(import.files)
    }

    pub fn store<S: Sectors>(
        &self,
        volume: &mut Volume<S>,
        files: &[File],
        old: Old,
    ) -> anyhow::Result<()> {
        let taken =
            |volume: &Volume<S>, name: Name| volume.files().any(|entry| entry.name() == name);
        let mut names = files.iter().map(|file| file.entry().name());
        if let Some(name) = names.find(|&name| !self.replace && taken(volume, name)) {
            bail!("the volume already has a file named {name}; use --replace, or --name");
        }
        for file in files {
            let name = file.entry().name();
            if old == Old::RemoveFirst && taken(volume, name) {
                volume.remove(&name.to_string())?;
            }
            let stored = volume.replace(file).map_err(|error| match error {
                Error::NoRoom { .. } if volume.is_capacity_guessed() => anyhow::anyhow!(
                    "{error}; the size of {} sectors is a guess, so if the medium is larger, \
                     record that with `oldwire lif label --medium`",
                    volume.capacity()
                ),
                error => error.into(),
            });
            stored.with_context(|| name.to_string())?;
            if old == Old::RemoveLast {
                failure::took_effect();
                report(std::slice::from_ref(file));
            }
            volume.name_warnings(file.entry()).iter().for_each(warn);
        }
        Ok(())
    }
}

/// Tells what has been stored.
pub fn report(files: &[File]) {
    for entry in files.iter().map(File::entry) {
        let unknown = format!("type {}", entry.file_type());
        eprintln!(
            "stored {}: {}, {}",
            entry.name(),
            entry.description().unwrap_or(&unknown),
            count(entry.sectors() as usize, "sector")
        );
    }
}
