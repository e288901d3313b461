//! `oldwire hp41`: programs and other files of an HP-41, apart from any volume.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, bail, ensure};
use oldwire_hpfiles::program::{self, Style};
use oldwire_lif::{File, FileType, Form, Import, Programs, Timestamp};
use oldwire_text::printable;

use crate::lif::files::{Folder, is_same};
use crate::lif::forms::{Xroms, show};
use crate::lif::list::count;
use crate::lif::warn;
use crate::runner::{Input, Output, is_dash};

/// No file that an HP-41 reads is larger, in any form.
const MAX_LEN: u64 = 4 << 20;

#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Make a program of a listing
    #[command(after_help = examples![
        "oldwire hp41 compile loan.txt -o loan.raw",
        "oldwire hp41 compile audio.txt --xrom hepax.mod -o AUDIO.lif",
    ])]
    Compile(Compile),
    /// Write a program's listing
    #[command(after_help = examples!["oldwire hp41 list loan.raw --numbers --unicode"])]
    List(List),
    /// Say what a key, status, write-all or data file holds
    #[command(after_help = examples!["oldwire hp41 show KEYS.lif"])]
    Show(Show),
    /// Take the programs out of a write-all file
    #[command(after_help = examples!["oldwire hp41 extract ALL.lif --to programs --as listing"])]
    Extract(Extract),
}

pub fn run(command: &Command) -> anyhow::Result<()> {
    match command {
        Command::Compile(args) => args.run(),
        Command::List(args) => args.run(),
        Command::Show(args) => args.run(),
        Command::Extract(args) => args.run(),
    }
}

/// A file's bytes, and what to call it.
fn read(path: &Path) -> anyhow::Result<(Vec<u8>, String)> {
    let mut input = Input::open(path)?;
    Ok((input.read_all(MAX_LEN)?, input.name().to_owned()))
}

fn tell(notes: &[String], source: &str) {
    notes
        .iter()
        .for_each(|note| warn(format!("{source}: {note}")));
}

fn write(path: &Path, source: &Path, force: bool, bytes: &[u8], form: Form) -> anyhow::Result<()> {
    if is_dash(path) {
        return show(bytes, form);
    }
    ensure!(
        !is_same(path, source),
        "{} is the file that is being read; write somewhere else",
        path.display()
    );
    Output::write_whole(path, force, bytes)
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Compiled {
    /// The code alone, as emulators take it
    Raw,
    /// A single LIF file
    Lif,
    /// Hexadecimal, for the Extended I/O module's INP
    Hex,
}

#[derive(clap::Args)]
pub struct Compile {
    /// The listing, or - for standard input
    listing: PathBuf,
    /// The program, or - for standard output [default: the listing's name with .raw, in this folder]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The program's form [default: by --output's extension; else raw]
    #[arg(long = "as", value_name = "FORM", ignore_case = true)]
    form: Option<Compiled>,
    #[command(flatten)]
    xroms: Xroms,
    /// Replace a file that exists
    #[arg(long)]
    force: bool,
}

impl Compile {
    fn form(&self) -> Compiled {
        let extension = self.output.as_deref().and_then(Path::extension);
        let named = || clap::ValueEnum::from_str(extension?.to_str()?, true).ok();
        self.form.or_else(named).unwrap_or(Compiled::Raw)
    }

    fn output(&self) -> PathBuf {
        let extension = match self.form() {
            Compiled::Raw => "raw",
            Compiled::Lif => "lif",
            Compiled::Hex => "hex",
        };
        match (&self.output, self.listing.file_name()) {
            (Some(output), _) => output.clone(),
            (None, Some(name)) if !is_dash(&self.listing) => {
                Path::new(name).with_extension(extension)
            }
            (None, _) => "-".into(),
        }
    }

    fn run(&self) -> anyhow::Result<()> {
        let functions = self.xroms.read()?;
        let (listing, source) = read(&self.listing)?;
        let compiled = program::compile(&listing, &functions).context(source.clone())?;
        tell(&compiled.notes, &source);
        let programs = count(compiled.value.len(), "program");
        ensure!(
            compiled.value.len() == 1 || self.form() == Compiled::Raw,
            "{source} has {programs}, and this form holds one; `oldwire lif put` splits them"
        );
        let code = compiled.value.concat();
        let output = self.output();
        let (bytes, form) = match self.form() {
            Compiled::Raw => (code.clone(), Form::Raw),
            Compiled::Lif => (self.single_file(&code, &output)?, Form::Lif),
            Compiled::Hex => {
                let text = program::hex::write(&code).context("the program is too long for INP")?;
                (text.into_bytes(), Form::Text)
            }
        };
        write(&output, &self.listing, self.force, &bytes, form)?;
        if !is_dash(&output) {
            let shown = printable(&output.display().to_string());
            eprintln!("{shown}: {programs}, {}", count(code.len(), "byte"));
        }
        Ok(())
    }

    fn single_file(&self, code: &[u8], output: &Path) -> anyhow::Result<Vec<u8>> {
        let name = File::name_for(if is_dash(output) {
            &self.listing
        } else {
            output
        });
        let name = name.context("a LIF file needs a name, which it takes from --output")?;
        let now = Timestamp::local(SystemTime::now());
        let file = File::from_raw(name, FileType::HP41_PROGRAM, code, now)?;
        Ok(file.export(Form::Lif)?)
    }
}

#[derive(clap::Args)]
pub struct List {
    /// A bare program, a single LIF file, a write-all file or OUTP's hexadecimal; - for standard input
    program: PathBuf,
    /// The listing, or - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Number the steps
    #[arg(long, short)]
    numbers: bool,
    /// Write Σ, ≠, ⊢ and the like as they look, not in ASCII
    #[arg(long, short)]
    unicode: bool,
    #[command(flatten)]
    xroms: Xroms,
    /// Replace a file that exists
    #[arg(long)]
    force: bool,
}

impl List {
    /// A damaged program is listed as far as it can be, and the command then fails.
    fn run(&self) -> anyhow::Result<()> {
        let functions = self.xroms.read()?;
        let (bytes, source) = read(&self.program)?;
        let found = Programs::in_file(&self.program, &bytes, &functions).context(source.clone())?;
        tell(&found.notes, &source);
        let mut style = Style::default();
        style.numbers = self.numbers;
        style.unicode = self.unicode;
        let listing = program::list(&found.code, &functions, style).context(source.clone())?;
        write(
            &self.output,
            &self.program,
            self.force,
            listing.as_bytes(),
            Form::Listing,
        )?;
        match found.flaw {
            Some(flaw) => bail!("{source}: {flaw}"),
            None => Ok(()),
        }
    }
}

#[derive(clap::Args)]
pub struct Show {
    /// A single LIF file, as `lif get` and a folder drive write it; - for standard input
    file: PathBuf,
    #[command(flatten)]
    xroms: Xroms,
}

impl Show {
    fn run(&self) -> anyhow::Result<()> {
        let functions = self.xroms.read()?;
        let (bytes, source) = read(&self.file)?;
        let file = File::from_single(&bytes).context(source.clone())?;
        let form = file.nearest_form(Form::Text);
        show(
            &file.export_with(form, &functions).context(source.clone())?,
            form,
        )?;
        match file.flaw() {
            Some(flaw) => bail!("{source}: it is damaged: {flaw}"),
            None => Ok(()),
        }
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Extracted {
    /// The code alone
    Raw,
    /// A listing
    Listing,
    /// A single LIF file
    Lif,
}

#[derive(clap::Args)]
pub struct Extract {
    /// A write-all file, as `lif get` and a folder drive write it; - for standard input
    file: PathBuf,
    /// The folder to write to
    #[arg(long, value_name = "FOLDER", default_value = ".")]
    to: PathBuf,
    /// The programs' form
    #[arg(
        long = "as",
        value_name = "FORM",
        ignore_case = true,
        default_value = "raw"
    )]
    form: Extracted,
    #[command(flatten)]
    xroms: Xroms,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

impl Extract {
    fn run(&self) -> anyhow::Result<()> {
        let functions = self.xroms.read()?;
        let (bytes, source) = read(&self.file)?;
        let import = File::from_single(&bytes).and_then(|file| Import::of_write_all(&file));
        let files = import.context(source)?.files;
        let form = match self.form {
            Extracted::Raw => Form::Raw,
            Extracted::Listing => Form::Listing,
            Extracted::Lif => Form::Lif,
        };
        let folder = Folder::new(&self.to, self.force, Some(&self.file))?;
        for file in &files {
            folder.check(Path::new(&file.host_name(form)))?;
        }
        for file in &files {
            let name = file.host_name(form);
            let path = folder.save(Path::new(&name), &file.export_with(form, &functions)?)?;
            let shown = printable(&path.display().to_string());
            eprintln!("{} -> {shown}", file.entry().name());
        }
        Ok(())
    }
}
