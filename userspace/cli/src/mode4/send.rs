//! `send`: a file's bytes for a station or a device, as they are.

use std::path::PathBuf;

use anyhow::bail;
use oldwire_client::JobError;
use oldwire_client::mode4::{self, Outgoing};
use oldwire_mode4::{GENERAL, tape_from_file};
use oldwire_text::FileError;

use super::link::Device;
use super::print::MAX_FILE_LEN;
use super::show::{self, Messages};
use super::write::beginning;
use crate::runner::{Input, failure};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Form {
    /// ASCII text, with its line ends as they are
    Text,
    /// Six-bit values, one to a byte
    Binary,
    /// Text with the device's own control codes
    Coded,
}

#[derive(clap::Args)]
pub struct Send {
    #[command(flatten)]
    device: Device,
    /// What the file holds
    #[arg(long = "as", value_name = "FORM", default_value = "text")]
    form: Form,
    /// Begin with a clear write, which erases a cassette or a disc
    #[arg(long, conflicts_with = "skip")]
    clear: bool,
    /// Begin with a reset write, which rewinds one
    #[arg(long, conflicts_with_all = ["clear", "skip"])]
    reset: bool,
    /// Leave out the first bytes of the file, as after a failure
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    skip: usize,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    /// The file; - for standard input
    file: PathBuf,
}

/// Adds to a failure where to go on from.
fn explain(error: JobError) -> anyhow::Error {
    let reason = error.reason();
    let words = match error.progress().done {
        done if error.took_effect() => format!(
            "{reason}; the first {done} bytes of the file are known to be done; go on with --skip {done}"
        ),
        _ => reason.to_string(),
    };
    failure::reword(error, words)
}

pub fn run(args: &Send) -> anyhow::Result<()> {
    let file = Input::open(&args.file)?.read_all(MAX_FILE_LEN)?;
    let data = match args.form {
        Form::Binary => file,
        Form::Text | Form::Coded => tape_from_file(file),
    };
    let Some(len) = data.len().checked_sub(args.skip).filter(|&len| len > 0) else {
        let problem = format!("there is nothing to send from byte {} on", args.skip);
        bail!(FileError::new(&args.file, None, problem));
    };
    let message = match args.form {
        Form::Text => Outgoing::text(data),
        Form::Binary => Outgoing::binary(data),
        Form::Coded => Outgoing::coded(data),
    };
    let message = beginning(message, args.clear, args.reset);
    let mut messages = Messages::stdout()?;
    let mut link = args.device.connect(GENERAL)?;
    let tell = show::trouble_and_progress;
    let sent = mode4::send_data(&mut link.endpoint, &message, args.skip, tell).map_err(explain);
    show::repeats(link.save_input(sent, &mut messages)?);
    eprintln!("{len} bytes are done");
    Ok(())
}
