//! `oldwire lif`, and the parts of it that `oldwire pil` uses on a drive.

mod check;
pub mod copy;
pub mod files;
pub mod forms;
mod label;
pub mod list;
mod salvage;

use std::path::PathBuf;
use std::time::SystemTime;

use anyhow::{Context, ensure};
use oldwire_lif::{Geometry, Image, Name, Sectors, Timestamp, Volume};
use oldwire_text::printable;

use self::files::{edit, read};
use crate::runner::is_dash;

const READ_HELP: &str = "The image, which may be TeleDisk or ImageDisk, or - for standard input";
const EDIT_HELP: &str = "The image, or - to filter standard input";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make an empty volume
    #[command(after_help = examples!["oldwire lif new work.dat --medium 9114 --label WORK"])]
    New {
        /// The image to make, or - for standard output
        image: PathBuf,
        /// cassette, 9114, hdrive1, hdrive2, hdrive4, hdrive8 or hdrive16
        #[arg(long, default_value = "hdrive1")]
        medium: Geometry,
        /// Up to six letters and digits
        #[arg(long, default_value = "", hide_default_value = true)]
        label: String,
        /// The directory's entries, one of which is kept for its end mark
        #[arg(long, default_value_t = 128)]
        entries: u32,
        /// Replace an image that exists, with all its files
        #[arg(long)]
        force: bool,
    },
    /// List the files
    #[command(after_help = examples!["oldwire lif ls work.dat"])]
    Ls {
        #[arg(help = READ_HELP)]
        image: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Copy files out
    #[command(after_help = examples![
        "oldwire lif get work.dat --all --to files",
        "oldwire lif get work.dat LOAN --as listing",
    ])]
    Get {
        #[arg(help = READ_HELP)]
        image: PathBuf,
        #[command(flatten)]
        get: copy::Get,
    },
    /// Copy files in, all of them or none
    #[command(after_help = examples![
        "oldwire lif put work.dat notes.txt loan.raw",
        "oldwire lif put work.dat readings.csv --as csv",
        "oldwire lif put work.dat - --name NOTES --replace < notes.txt",
    ])]
    Put {
        #[arg(help = EDIT_HELP)]
        image: PathBuf,
        #[command(flatten)]
        put: copy::Put,
    },
    /// Remove files
    #[command(after_help = examples!["oldwire lif rm work.dat NOTES"])]
    Rm {
        #[arg(help = EDIT_HELP)]
        image: PathBuf,
        /// The files
        #[arg(required = true, value_name = "NAME")]
        names: Vec<String>,
    },
    /// Rename a file
    #[command(after_help = examples!["oldwire lif rename work.dat NOTES DIARY"])]
    Rename {
        #[arg(help = EDIT_HELP)]
        image: PathBuf,
        /// The name as it is listed
        old: String,
        /// A letter, then letters and digits, up to ten in all
        new: String,
    },
    /// Close the gaps that removed files have left
    #[command(after_help = examples!["oldwire lif pack work.dat"])]
    Pack {
        #[arg(help = EDIT_HELP)]
        image: PathBuf,
    },
    /// Look for damage, changing nothing
    #[command(after_help = examples!["oldwire lif check tape.dat"])]
    Check {
        #[arg(help = READ_HELP)]
        image: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Get out what a damaged image still holds, purged files too
    #[command(after_help = examples![
        "oldwire lif salvage tape.dat --to saved",
        "oldwire lif salvage tape.dat --output new.dat",
    ])]
    Salvage(salvage::Args),
    /// Show or set the label, and mend a lost header
    #[command(after_help = examples![
        "oldwire lif label tape.dat GAMES",
        "oldwire lif label tape.dat --mend --medium cassette",
    ])]
    Label(label::Args),
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    match &args.command {
        Command::New {
            image,
            medium,
            label,
            entries,
            force,
        } => {
            let now = Timestamp::local(SystemTime::now());
            let empty = Image::format(*medium, label, *entries, now)?;
            files::create(image, &empty, *force).with_context(|| image.display().to_string())
        }
        Command::Ls { image, json } => read(image, |volume| list::list(volume, *json)),
        Command::Get { image, get } => read(image, |volume| get.run_sparing(volume, Some(image))),
        Command::Put { image, put } => {
            ensure!(
                !(is_dash(image) && put.reads_stdin()),
                "standard input cannot be both the image and a file"
            );
            let files = put.read()?;
            edit(image, |volume| {
                put.store(volume, &files, copy::Old::RemoveFirst)
            })?;
            copy::report(&files);
            Ok(())
        }
        Command::Rm { image, names } => edit(image, |volume| remove(volume, names)),
        Command::Rename { image, old, new } => edit(image, |volume| {
            volume.rename(old, Name::new(new)?)?;
            volume
                .name_warnings(&volume.find(&new.to_uppercase())?)
                .iter()
                .for_each(warn);
            Ok(())
        }),
        Command::Pack { image } => edit(image, |volume| Ok(volume.pack()?)),
        Command::Check { image, json } => read(image, |volume| check::check(volume, *json)),
        Command::Salvage(salvage) => salvage.run(),
        Command::Label(label) => label.run(),
    }
}

/// Removes all of the files, having first seen that each is there.
pub fn remove<S: Sectors>(volume: &mut Volume<S>, names: &[String]) -> anyhow::Result<()> {
    names
        .iter()
        .try_for_each(|name| volume.find(name).map(drop))?;
    Ok(names.iter().try_for_each(|name| volume.remove(name))?)
}

pub fn warn(text: impl AsRef<str>) {
    eprintln!("warning: {}", printable(text.as_ref()));
}
