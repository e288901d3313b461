//! `oldwire lif label`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::ensure;
use oldwire_lif::{Dump, Geometry, SECTOR};

use super::files;

#[derive(clap::Args)]
pub struct Args {
    /// The image, or - to filter standard input
    image: PathBuf,
    /// Up to six letters and digits, or "" for none [default: show the label]
    label: Option<String>,
    /// The same, as `new` takes it
    #[arg(long = "label", id = "option", conflicts_with = "label", hide = true)]
    label_option: Option<String>,
    /// Record the medium: cassette, 9114, hdrive1, hdrive2, hdrive4, hdrive8 or hdrive16
    #[arg(long)]
    medium: Option<Geometry>,
    /// Mend the header, as setting a label or a medium also does
    #[arg(long)]
    mend: bool,
    /// Write a new header even over a first sector that holds something else
    #[arg(long)]
    force: bool,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        let label = self.label.as_deref().or(self.label_option.as_deref());
        if label.is_none() && self.medium.is_none() && !self.mend {
            return files::read(&self.image, |volume| {
                let label = volume.header().label.as_deref().unwrap_or_default();
                Ok(writeln!(stdout(), "{label}")?)
            });
        }
        let mut is_new = false;
        files::change(&self.image, |dump| {
            let may_overwrite = self.force || is_first_sector_spare(dump);
            is_new = dump.mend_header()?;
            ensure!(
                may_overwrite,
                "its first sector holds something that is no LIF header; write over that with --force"
            );
            label.map_or(Ok(()), |label| dump.set_label(label))?;
            Ok(self
                .medium
                .map_or(Ok(()), |medium| dump.set_geometry(medium))?)
        })?;
        if is_new {
            eprintln!("the header is made anew from the directory; see `oldwire lif check`");
        }
        Ok(())
    }
}

/// Whether sector 0 is a header, is lost, or is filler.
fn is_first_sector_spare(dump: &Dump) -> bool {
    let first = dump.image.0.get(..SECTOR).unwrap_or_default();
    first.starts_with(&[0x80, 0x00])
        || dump.lost().contains(&0)
        || first.iter().all(|&byte| byte == first[0])
}
