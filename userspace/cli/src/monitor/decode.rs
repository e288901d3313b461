//! `oldwire decode`.

use std::io::{BufReader, BufWriter, Read, stdout};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use oldwire_capture::{MAGIC, Packet, Reader};
use oldwire_text::FileError;

use super::paste;
use super::spoken::Spoken;
use super::view::{Style, View};
use crate::decoders::x328::Names;
use crate::runner::{self, Input};

/// The most pasted text that is read.
const MAX_PASTE: u64 = 16 << 20;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire decode loop.pcapng", "oldwire decode --protocol x328 < trace.txt"])]
pub struct Args {
    /// A pcapng capture, or text in hexadecimal whose lines may begin with > or <; standard input if none is given
    file: Option<PathBuf>,
    #[command(flatten)]
    spoken: Spoken,
    /// The pasted blocks have no parity or check bytes, as on `wire=bare`
    #[arg(long, requires = "protocol")]
    bare: bool,
    #[command(flatten)]
    style: Style,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let is_piped = args.file.as_deref().is_none_or(runner::is_dash);
    ensure!(
        !(is_piped && args.spoken.takes_stdin()),
        "only one file can be standard input; name the capture or the table"
    );
    let names = args.spoken.names()?;
    let mut input = args
        .file
        .as_deref()
        .map_or_else(Input::stdin, Input::open)?;
    let name = &PathBuf::from(input.name());
    let unreadable = || format!("cannot read {}", name.display());
    let mut start = Vec::new();
    input
        .by_ref()
        .take(MAGIC.len() as u64)
        .read_to_end(&mut start)
        .with_context(unreadable)?;
    if start == MAGIC {
        let faulty = |error| FileError::new(name, None, error);
        let packets = Reader::new(start.chain(BufReader::new(input))).map_err(faulty)?;
        return list(args, names, packets.map(|packet| packet.map_err(faulty)));
    }
    let driver = args
        .spoken
        .driver(&names)
        .with_context(|| format!("{} is not a pcapng capture", name.display()))?;
    input
        .take(MAX_PASTE)
        .read_to_end(&mut start)
        .with_context(unreadable)?;
    ensure!(
        start.len() as u64 <= MAX_PASTE,
        "{} is over the limit of {MAX_PASTE} bytes; split it",
        name.display()
    );
    let text = oldwire_text::decode(&start)
        .map_err(|error| FileError::new(name, Some(error.line), &error))?;
    let packets = paste::read(&text, &*driver, args.bare)
        .map_err(|(line, problem)| FileError::new(name, Some(line), problem))?;
    ensure!(
        !packets.is_empty(),
        "{} holds no {} traffic",
        name.display(),
        driver.protocol()
    );
    list(args, names, packets.into_iter().map(Ok))
}

/// Shows all that comes before any error.
fn list(
    args: &Args,
    names: Names,
    mut packets: impl Iterator<Item = Result<Packet, FileError>>,
) -> anyhow::Result<()> {
    let mut view = View::new(args.style.clone(), names, BufWriter::new(stdout().lock()));
    let result = packets.try_for_each(|packet| {
        runner::stop().check()?;
        anyhow::Ok(view.show(&packet?)?)
    });
    view.pause(true)?;
    result
}
