//! `get`: from a volume to the host.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::bail;
use oldwire_lif::{Entry, File, Form, Functions, Import, Problem, Sectors, Timestamp, Volume};
use oldwire_text::{nearest, printable};

use crate::lif::files::Folder;
use crate::lif::forms::{As, Xroms, show};
use crate::lif::list::count;
use crate::lif::{files, warn};
use crate::runner::{self, Output, failure, is_dash};

#[derive(clap::Args)]
#[group(skip)]
pub struct Get {
    /// The files
    #[arg(
        value_name = "NAME",
        required_unless_present = "all",
        conflicts_with = "all"
    )]
    names: Vec<String>,
    /// Every file
    #[arg(long)]
    all: bool,
    /// The folder to write to
    #[arg(long, value_name = "FOLDER", default_value = ".")]
    to: PathBuf,
    /// The host file for a single NAME, or - for standard output
    #[arg(long, short, value_name = "FILE", conflicts_with_all = ["all", "to"])]
    output: Option<PathBuf>,
    /// The form on the host [default: by --output's extension; else text for text, and lif for the rest]
    #[arg(long = "as", value_name = "FORM", ignore_case = true)]
    form: Option<As>,
    #[command(flatten)]
    xroms: Xroms,
    /// Replace host files that exist
    #[arg(long)]
    force: bool,
}

impl Get {
    pub fn run<S: Sectors>(&self, volume: &mut Volume<S>) -> anyhow::Result<()> {
        self.run_sparing(volume, None)
    }

    /// One bad file does not keep the others from being rescued. Nothing is written over `image`.
    pub fn run_sparing<S: Sectors>(
        &self,
        volume: &mut Volume<S>,
        image: Option<&Path>,
    ) -> anyhow::Result<()> {
        if self.output.is_some() && self.names.len() > 1 {
            bail!("--output takes one file; use --to FOLDER for several");
        }
        let folder = Folder::new(&self.to, self.force, image)?;
        let functions = self.xroms.read()?;
        let problems = volume.problems()?;
        let hides_files = |problem: &&Problem| {
            matches!(
                problem,
                Problem::DirectoryTruncated | Problem::DirectoryLost(_)
            )
        };
        let hiding = problems.iter().find(hides_files);
        let entries: Vec<Entry> = match self.all {
            true => volume.files().copied().collect(),
            false => (self.names.iter())
                .map(|name| find(volume, name, hiding))
                .collect::<Result<_, _>>()?,
        };
        let mut written = HashSet::new();
        let mut failures = 0;
        for (done, entry) in entries.iter().enumerate() {
            let copied = runner::stop().check().map_err(Into::into);
            match copied.and_then(|()| self.copy(volume, entry, &functions, &folder, &mut written))
            {
                Err(error) if entries.len() == 1 => return Err(error),
                Err(error) if failure::is_stop(&error) => {
                    let total = count(entries.len(), "file");
                    return Err(error.context(format!("{} of {total} copied", done - failures)));
                }
                Err(error) => {
                    eprintln!("{}: {}", entry.name(), printable(&format!("{error:#}")));
                    failures += 1;
                }
                Ok(()) => {}
            }
        }
        if failures > 0 {
            let total = count(entries.len(), "file");
            bail!("{failures} of {total} could not be copied");
        }
        let is_oversize = |problem: &&Problem| matches!(problem, Problem::Oversize { .. });
        match problems
            .iter()
            .find(is_oversize)
            .or(hiding.filter(|_| self.all))
        {
            Some(problem) => bail!("{problem}"),
            None => Ok(()),
        }
    }

    fn form(&self, file: &File) -> Form {
        let named = || Form::for_extension(self.output.as_deref()?);
        let Some(wanted) = self.form.map(Form::from).or_else(named) else {
            return file.natural_form();
        };
        let form = file.nearest_form(wanted);
        // Any file may be given a name that ends in .rom or .csv, and need not be converted for that.
        let is_hint =
            self.form.is_none() && matches!(wanted, Form::Csv | Form::Listing | Form::Rom);
        match is_hint && file.export(form).is_err() {
            true => {
                let natural = file.natural_form();
                warn(format!(
                    "{} cannot be had as {form}, and is copied as {natural}",
                    file.entry().name()
                ));
                natural
            }
            false => form,
        }
    }

    fn copy<S: Sectors>(
        &self,
        volume: &mut Volume<S>,
        entry: &Entry,
        functions: &Functions,
        folder: &Folder<'_>,
        written: &mut HashSet<String>,
    ) -> anyhow::Result<()> {
        let file = volume.read(entry)?;
        let form = self.form(&file);
        let bytes = file.export_with(form, functions)?;
        volume.doubt(&file).iter().for_each(warn);
        let path = match &self.output {
            Some(path) if is_dash(path) => return show(&bytes, form),
            Some(path) => {
                files::refuse_same(path, folder.image)?;
                Output::write_whole(path, self.force, &bytes)?;
                path.clone()
            }
            None => {
                let name = file.host_name(form);
                if !written.insert(name.clone()) {
                    bail!("another file has this name; rename one, and get it again");
                }
                folder.save(Path::new(&name), &bytes)?
            }
        };
        let shown = printable(&path.display().to_string());
        eprintln!("{} -> {shown}", entry.name());
        if form == Form::Raw && !keeps_its_type(&file, &path, &bytes) {
            let kind = entry.file_type();
            warn(format!(
                "{shown} does not say its type; put it back with --type {kind}"
            ));
        } else if ![Form::Raw, Form::Words, Form::of(&path, &bytes)].contains(&form) {
            warn(format!(
                "{shown} does not say its form; put it back with --as {form}"
            ));
        }
        Ok(())
    }
}

fn keeps_its_type(file: &File, path: &Path, bytes: &[u8]) -> bool {
    let entry = file.entry();
    let back = Import::new(path, bytes, Some(entry.name()), None, Timestamp::NONE);
    back.is_ok_and(|back| back.files[0].entry().file_type() == entry.file_type())
}

/// `hiding` is damage that may be why the name is not there.
fn find<S: Sectors>(
    volume: &Volume<S>,
    name: &str,
    hiding: Option<&Problem>,
) -> anyhow::Result<Entry> {
    volume.find(name).map_err(|error| {
        let names = volume.files().map(|entry| entry.name().to_string());
        let names: Vec<String> = names.collect();
        match (hiding, nearest(name, names.iter().map(String::as_str))) {
            (Some(problem), _) => anyhow::anyhow!("{error}, but {problem}"),
            (None, Some(meant)) => anyhow::anyhow!("{error}; did you mean {meant}?"),
            (None, None) => error.into(),
        }
    })
}
