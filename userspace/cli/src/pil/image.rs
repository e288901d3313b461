//! `oldwire pil image`: rescuing a medium.

use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;

use anyhow::ensure;
use oldwire_client::pil::Rescue;
use oldwire_lif::RescueMap;

use super::drive::Place;
use super::options::failed;
use crate::lif::list::count;
use crate::runner::{Output, is_dash};

#[derive(clap::Args)]
#[command(after_help = examples![
    "oldwire pil image --line sim disc.dat",
    "oldwire pil image --line /dev/ttyUSB0 tape.dat --resume --retries 20"
])]
pub struct Args {
    #[command(flatten)]
    place: Place,
    /// The image to make, or - for standard output. A file's map of good and bad sectors is IMAGE.map
    image: PathBuf,
    /// Go on with an unfinished image, and try its bad sectors again
    #[arg(long)]
    resume: bool,
    /// How often a bad sector is tried again
    #[arg(long, default_value_t = Rescue::default().retries)]
    retries: u16,
    /// How many sectors to copy [default: as many as the drive says]
    #[arg(long, conflicts_with = "resume", value_parser = clap::value_parser!(u32).range(1..=i64::from(RescueMap::MAX_SECTORS)))]
    sectors: Option<u32>,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        let mut rescue = Rescue::default();
        rescue.retries = self.retries;
        rescue.sectors = self.sectors;
        rescue.resume = self.resume;
        let mut stream = self.stream()?;
        if stream.is_none() {
            rescue.check(&self.image).map_err(failed)?;
        }
        let (sectors, guessed) = self.place.with(|drive| {
            let copied = match &mut stream {
                Some(out) => rescue.to_stream(drive, out),
                None => rescue.to_file(drive, &self.image),
            };
            Ok((copied.map_err(failed)?, drive.size().guessed))
        })?;
        stream.map(Output::finish).transpose()?;
        eprintln!("copied {sectors} of {}", count(sectors as usize, "sector"));
        if guessed && self.sectors.is_none() {
            eprintln!("that size is a guess: the drive does not say, and gave no sector after it");
        }
        Ok(())
    }

    /// The output, if it is one that can have no map beside it.
    fn stream(&self) -> anyhow::Result<Option<Output>> {
        let kind = self.image.metadata().map(|found| found.file_type());
        let is_stream = kind.is_ok_and(|kind| kind.is_fifo() || kind.is_char_device());
        if !is_dash(&self.image) && !is_stream {
            return Ok(None);
        }
        ensure!(!self.resume, "only a file can be resumed; name one");
        let out = Output::create(&self.image, false)?;
        ensure!(
            !out.is_terminal(),
            "an image is not text; redirect it to a file"
        );
        Ok(Some(out))
    }
}
