//! The commands that erase a medium: `oldwire pil restore` and `oldwire pil format`.

use std::io::{BufRead, BufReader, IsTerminal, Read, stdin};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use oldwire_client::pil::{self, Contents, Drive, Holding, Initialize};
use oldwire_lif::{Dump, Geometry, MAX_IMAGE, RescueMap};
use oldwire_text::printable;

use super::drive::Place;
use super::options::failed;
use crate::lif::list::count;
use crate::runner::{Input, is_dash};

/// More files than this are counted, and not named.
const MAX_NAMED: usize = 24;
const MAX_ANSWER: u64 = 1024;
const RESCUE_FIRST: &str =
    "It may still have files: `oldwire pil image` copies it, and `oldwire lif salvage` finds them";

fn describe(holding: &Holding) -> String {
    match holding {
        Holding::Volume {
            label,
            files,
            damaged,
            ..
        } => {
            let kind = if *damaged {
                "a damaged LIF volume"
            } else {
                "a LIF volume"
            };
            let label = label.as_ref().map(|label| format!(" labelled {label}"));
            let mut words = format!(
                "{kind}{} with {}",
                label.unwrap_or_default(),
                count(files.len(), "file")
            );
            let named = files.iter().take(MAX_NAMED);
            let names: Vec<String> = named.map(|file| file.name().to_string()).collect();
            if !names.is_empty() {
                words += &format!(": {}", names.join(", "));
            }
            if files.len() > MAX_NAMED {
                words += " and more";
            }
            printable(&words)
        }
        Holding::UnfinishedRestore => "an unfinished restore".into(),
        Holding::FirstSectorLost => format!("a first sector that cannot be read. {RESCUE_FIRST}"),
        Holding::FirstSectorEmpty => format!("an empty first sector. {RESCUE_FIRST}"),
        _ => "data that is not a LIF volume".into(),
    }
}

/// Says what the medium holds.
fn look(drive: &mut Drive<'_>) -> anyhow::Result<Contents> {
    let contents = Contents::read(drive).map_err(failed)?;
    eprintln!("the medium holds {}", describe(contents.holding()));
    Ok(contents)
}

/// Only a person at a terminal can say yes. A script's input may be meant for something else.
fn confirm(force: bool) -> anyhow::Result<()> {
    if force {
        return Ok(());
    }
    ensure!(
        stdin().is_terminal(),
        "this would erase the medium, so nothing was done; run it at a terminal to confirm, or add --force"
    );
    eprintln!("Erase it? Type yes to go on.");
    let mut answer = Vec::new();
    BufReader::new(Input::stdin()?.take(MAX_ANSWER)).read_until(b'\n', &mut answer)?;
    let answer = answer.trim_ascii().to_ascii_lowercase();
    ensure!(answer == b"yes" || answer == b"y", "nothing was done");
    Ok(())
}

#[derive(clap::Args)]
#[command(after_help = examples![
    "oldwire pil restore --line /dev/ttyUSB0 tape.dat",
    "oldwire pil restore --line /dev/ttyUSB0 tape.dat --resume"
])]
pub struct Restore {
    #[command(flatten)]
    place: Place,
    /// The image, or - for standard input
    image: PathBuf,
    /// Erase what the medium holds without asking
    #[arg(long)]
    force: bool,
    /// Go on with an unfinished restore without asking
    #[arg(long)]
    resume: bool,
}

impl Restore {
    fn read(&self) -> anyhow::Result<pil::Restore> {
        let waiting = || eprintln!("waiting for the drive or command that is using the image");
        let dump = match is_dash(&self.image) {
            true => Dump::from_bytes(Input::stdin()?.read_all(MAX_IMAGE)?)?,
            false => Dump::read(&self.image, waiting)?,
        };
        Ok(pil::Restore::new(dump)?)
    }

    pub fn run(&self) -> anyhow::Result<()> {
        let image = self
            .read()
            .with_context(|| self.image.display().to_string())?;
        self.place.with(|drive| {
            image.check_fit(drive).map_err(failed)?;
            introduce(&image, drive);
            let contents = look(drive)?;
            let sectors = count(image.sectors() as usize, "sector");
            let is_unfinished = *contents.holding() == Holding::UnfinishedRestore;
            if self.resume && !is_unfinished && !self.force {
                // The earlier run may have been stopped after its last write.
                ensure!(
                    image.is_on(drive)?,
                    "the medium holds no unfinished restore, so nothing was done; leave out --resume"
                );
                eprintln!("it has the whole image already: {sectors} compared");
                return Ok(());
            }
            confirm(self.force || self.resume)?;
            match image.write(drive, &contents).map_err(failed)? {
                0 => eprintln!("restored {sectors}, and read them back alike"),
                kept => eprintln!("restored {sectors} ({kept} from before), and read them back alike"),
            }
            Ok(())
        })
    }
}

/// Says what the image holds, and what is odd about putting it in this drive.
fn introduce(image: &pil::Restore, drive: &Drive<'_>) {
    eprintln!("the image holds {}", describe(image.holding()));
    if !image.unused_lost().is_empty() {
        let lost = RescueMap::list(image.unused_lost().iter().copied());
        eprintln!("it lacks sector {lost}, which no file uses");
    }
    let size = drive.size();
    let claimed = image.header_sectors().unwrap_or(0);
    if claimed > size.sectors && !size.guessed {
        eprintln!(
            "its header is for {claimed} sectors, and this medium has {}; the files fit, but a \
             listing may show more room than there is",
            size.sectors
        );
    }
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil format --line sim --label WORK --force"])]
pub struct Format {
    #[command(flatten)]
    place: Place,
    /// Up to six letters and digits
    #[arg(long, default_value = "", hide_default_value = true)]
    label: String,
    /// How many entries the directory has
    #[arg(long, default_value_t = Initialize::default().entries)]
    entries: u32,
    /// cassette, 9114, hdrive1, hdrive2, hdrive4, hdrive8 or hdrive16 [default: what the drive says]
    #[arg(long)]
    medium: Option<Geometry>,
    /// Erase what the medium holds without asking
    #[arg(long)]
    force: bool,
}

impl Format {
    pub fn run(&self) -> anyhow::Result<()> {
        let mut volume = Initialize::default();
        volume.label.clone_from(&self.label);
        volume.entries = self.entries;
        volume.medium = self.medium;
        self.place.with(|drive| {
            volume.check(drive).map_err(failed)?;
            let contents = look(drive)?;
            confirm(self.force)?;
            let geometry = volume.write(drive, &contents).map_err(failed)?;
            let sectors = count(geometry.sectors() as usize, "sector");
            eprintln!("formatted {sectors} as an empty volume");
            Ok(())
        })
    }
}
