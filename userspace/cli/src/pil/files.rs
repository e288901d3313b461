//! Commands on the files of a drive on the loop.

use oldwire_client::pil::Medium;
use oldwire_lif::Volume;

use super::drive::Place;
use crate::lif::{self, copy};
use crate::runner::failure;

/// Runs `action` on the volume in a drive.
fn on_volume(
    place: &Place,
    action: impl FnOnce(&mut Volume<&mut Medium<'_, '_>>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    place.with(|drive| {
        let mut medium = Medium::new(drive);
        let volume = medium.volume().map_err(Into::into);
        let result = volume.and_then(|mut volume| action(&mut volume));
        if medium.is_changed() {
            failure::took_effect();
        }
        // The volume knows a failure of the line only as words.
        match (result, medium.take_failure()) {
            (Err(error), Some(cause)) => Err(failure::reword(cause, format!("{error:#}"))),
            (Ok(()), Some(cause)) => Err(cause.into()),
            (result, None) => result,
        }
    })
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil ls --line sim"])]
pub struct Ls {
    #[command(flatten)]
    place: Place,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Ls {
    pub fn run(&self) -> anyhow::Result<()> {
        on_volume(&self.place, |volume| lif::list::list(volume, self.json))
    }
}

#[derive(clap::Args)]
#[command(after_help = examples![
    "oldwire pil get --line sim README -o -",
    "oldwire pil get --line /dev/ttyUSB0 --all --to saved"
])]
pub struct Get {
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    get: copy::Get,
}

impl Get {
    pub fn run(&self) -> anyhow::Result<()> {
        on_volume(&self.place, |volume| self.get.run(volume))
    }
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil put --line /dev/ttyUSB0 notes.txt MORTGAGE.raw"])]
pub struct Put {
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    put: copy::Put,
}

impl Put {
    pub fn run(&self) -> anyhow::Result<()> {
        let files = self.put.read()?;
        on_volume(&self.place, |volume| {
            self.put.store(volume, &files, copy::Old::RemoveLast)
        })
    }
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil rm --line sim README"])]
pub struct Rm {
    #[command(flatten)]
    place: Place,
    /// The files
    #[arg(required = true, value_name = "NAME")]
    names: Vec<String>,
}

impl Rm {
    pub fn run(&self) -> anyhow::Result<()> {
        on_volume(&self.place, |volume| lif::remove(volume, &self.names))
    }
}
