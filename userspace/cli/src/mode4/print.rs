//! `print` and `load`: files for a device.

use std::path::{Path, PathBuf};

use anyhow::bail;
use oldwire_client::mode4::{self, BadLine, Listing};
use oldwire_client::{JobError, MAX_DATA};
use oldwire_daemon::protocols::mode4::DeviceSettings;
use oldwire_mode4::Pacing;
use oldwire_text::FileError;

use super::link::{Device, PRINTER, Station};
use super::show::{self, Messages};
use crate::runner::{Input, failure};

pub const MAX_FILE_LEN: u64 = 256 << 20;
const HEADING: &str = "Device options (for @NAME, these are in the daemon's config)";

#[derive(clap::Args)]
pub struct Print {
    #[command(flatten)]
    device: Device,
    /// The first column is FORTRAN carriage control: a space, 0, 1 or +
    #[arg(long)]
    carriage_control: bool,
    /// Begin at this line of the file, as after a failure
    #[arg(long, value_name = "LINE", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    from: u32,
    /// The characters that one write may hold [default: 240; 1000 in Mode 4A]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    buffer: Option<usize>,
    /// The device's buffers, 1 or 2 [default: as a 714 says, or 2; 1 in Mode 4A]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    buffers: Option<u8>,
    /// Learn of a free buffer by poll, status or both [default: poll]
    #[arg(long, value_name = "HOW", help_heading = HEADING)]
    pacing: Option<Pacing>,
    /// The width of a line printer [default: 136]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    columns: Option<usize>,
    /// A line printer's codes for single space, double space, page eject and suppress space
    #[arg(long, value_name = "CODES", help_heading = HEADING)]
    format_codes: Option<String>,
    /// Do not compress spaces and zeros
    #[arg(long, help_heading = HEADING)]
    no_compress: bool,
    /// Do not reserve the device with an alert
    #[arg(long, help_heading = HEADING)]
    no_reserve: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    /// A text file or a deck; - for standard input
    file: PathBuf,
}

#[derive(clap::Args)]
pub struct Load {
    #[command(flatten)]
    station: Station,
    /// Send no empty Initialize command after the program
    #[arg(long)]
    no_end_mark: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    /// Six-bit values, one to a byte; - for standard input
    file: PathBuf,
}

impl Print {
    fn settings(&self) -> DeviceSettings {
        let mut settings = DeviceSettings::default();
        settings.buffer = self.buffer;
        settings.buffers = self.buffers;
        settings.pacing = self.pacing;
        settings.columns = self.columns;
        settings.format_codes.clone_from(&self.format_codes);
        settings.compress = self.no_compress.then_some(false);
        settings.reserve = self.no_reserve.then_some(false);
        settings
    }

    fn listing(&self) -> anyhow::Result<Listing> {
        let path = &self.file;
        let file = Input::open(path)?.read_all(MAX_FILE_LEN)?;
        let mut listing = Listing::decode(&file)
            .map_err(|error| FileError::new(path, Some(error.line), error))?;
        listing.carriage_control = self.carriage_control;
        listing.from = self.from.into();
        if listing.is_empty() {
            let problem = format!("there is nothing to print from line {} on", self.from);
            bail!(FileError::new(path, None, problem));
        }
        Ok(listing)
    }
}

/// Adds the cure to a failure: the place in the file, or the line to go on from.
fn explain(error: JobError, path: &Path) -> anyhow::Error {
    if let Some(bad) = error.reason().downcast_ref::<BadLine>() {
        return FileError::new(path, Some(bad.line), &bad.problem).into();
    }
    let reason = error.reason();
    let words = match error.progress().done + 1 {
        1 if error.took_effect() || error.is_stop() => {
            format!("{reason}; no line is known to be done, so begin again with --from 1")
        }
        1 => reason.to_string(),
        line => format!("{reason}; the lines before {line} are done; go on with --from {line}"),
    };
    failure::reword(error, words)
}

pub fn print(args: &Print) -> anyhow::Result<()> {
    let listing = args.listing()?;
    let mut messages = Messages::stdout()?;
    let mut link = args.device.connect_with(PRINTER, args.settings())?;
    let printed = mode4::print(&mut link.endpoint, &listing, show::trouble_and_progress);
    let printed = printed.map_err(|error| explain(error, &args.file));
    let printed = link.save_input(printed, &mut messages)?;
    let lines = printed.lines;
    match printed.repeated {
        0 => eprintln!("{lines} lines are done"),
        repeated => eprintln!(
            "{lines} lines are done; {repeated} block(s) went again after lost data, and may appear twice"
        ),
    }
    Ok(())
}

pub fn load(args: &Load) -> anyhow::Result<()> {
    let program = Input::open(&args.file)?.read_all(MAX_DATA as u64)?;
    args.station
        .connect()?
        .call(mode4::load(program, !args.no_end_mark))
}
