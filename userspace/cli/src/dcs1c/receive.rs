//! `oldwire bsc receive`.

use std::fs::Permissions;
use std::io::{IsTerminal, stdout};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use clap::value_parser;
use oldwire_client::dcs1c::{self, Received};
use oldwire_client::{Cause, Error};
use oldwire_dcs1c::records::{Content, Layout};
use tempfile::NamedTempFile;

use super::options::{Connected, Conversation, counted};
use super::spool::{Kind, Spool};

#[derive(clap::Args)]
pub struct Args {
    /// Write this file, which appears only when it is whole, in place of standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long, requires = "output")]
    force: bool,
    /// What to write
    #[arg(
        long = "as",
        value_name = "KIND",
        value_enum,
        default_value = "auto",
        ignore_case = true
    )]
    kind: Kind,
    /// The length of a card that has no separator after it [default: 80]
    #[arg(long, value_name = "COLUMNS", value_parser = value_parser!(u16).range(1..))]
    width: Option<u16>,
    #[command(flatten)]
    conversation: Conversation,
}

/// The folder of a file.
fn folder(path: &Path) -> &Path {
    let parent = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let conversation = &args.conversation;
    let mut layout = Layout::new(conversation.page()?);
    layout.width = args.width.map(usize::from);
    if args.kind == Kind::Asa {
        layout.content = Content::Asa;
    }
    if let Some((path, found)) = args
        .output
        .as_ref()
        .and_then(|path| Some((path, path.symlink_metadata().ok()?)))
    {
        let name = path.display();
        ensure!(
            found.is_file(),
            "{name} is not an ordinary file; choose another name, or use standard output"
        );
        ensure!(
            args.force,
            "{name} exists; choose another name, or give --force"
        );
    }
    let place = args
        .output
        .as_deref()
        .map_or(std::env::temp_dir(), |path| folder(path).into());
    let mut spool = Spool::new(&place, &layout, args.kind)
        .with_context(|| format!("cannot write in {}", place.display()))?;

    let mut line = conversation.connect()?;
    let result = collect(args, &mut line, &mut spool);
    conversation.finish(&mut line.endpoint);
    if let Err(error) = result.and_then(|()| deliver(args, &mut spool)) {
        return Err(salvage(args, &mut spool, &place, error));
    }
    if !conversation.quiet {
        let how = match (
            spool.transparent && args.kind == Kind::Auto,
            spool.keeps_bytes(),
        ) {
            (false, _) => "",
            (true, true) => " of transparent text, kept as it came (--as text decodes it)",
            (true, false) => " of transparent text, decoded as cards (--as binary keeps the bytes)",
        };
        eprintln!("received {}{how}", counted(spool.blocks, "block"));
    }
    Ok(())
}

/// Receives up to the end of a transmission.
fn collect(args: &Args, line: &mut Connected, spool: &mut Spool) -> anyhow::Result<()> {
    let progress = args.conversation.progress(None);
    let mut next = line.begin(&dcs1c::receive_or_end());
    let mut messages = 0;
    let ending = loop {
        match next {
            Ok(Received::Text(text)) => {
                spool.add(&text).context("cannot keep what was received")?;
                messages += u32::from(!text.more);
                progress.inc(1);
            }
            ending => break ending,
        }
        next = line.endpoint.call(dcs1c::receive_or_end());
    };
    progress.finish_and_clear();
    match ending {
        Ok(Received::End) => {}
        Ok(Received::NoEot) if messages == 1 => {
            eprintln!("the message is whole, but no EOT followed it")
        }
        // Some senders end every card with ETX, so that only EOT marks the end of the deck.
        Ok(Received::NoEot) => bail!("the sender went away after {messages} messages, with no EOT"),
        Ok(_) => bail!("the sender began a message, but no block of it came in good order"),
        Err(Error::Failed(outcome)) if outcome.cause == Cause::TIMED_OUT => {
            bail!("nothing came in the time allowed")
        }
        Err(Error::Failed(outcome)) if outcome.cause == Cause::CANCELLED => bail!("it was stopped"),
        Err(Error::Failed(outcome)) => bail!("{}", outcome.note),
        Err(Error::LineDown(reason)) => bail!("the line did not come up in time: {reason}"),
        Err(Error::Closed | Error::Stopped) => bail!("it was stopped"),
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

/// Writes the spool to a new file with a name of its own, and waits until that is on the disc.
fn write_aside(
    spool: &mut Spool,
    place: &Path,
    stem: &Path,
    mode: u32,
) -> std::io::Result<NamedTempFile> {
    let mut prefix = stem.file_name().unwrap_or_default().to_owned();
    prefix.push(".");
    let mut builder = tempfile::Builder::new();
    builder
        .prefix(&prefix)
        .suffix(".partial")
        .permissions(Permissions::from_mode(mode));
    let file = builder.tempfile_in(place)?;
    spool.render(file.as_file(), false)?;
    file.as_file().sync_all().map(|()| file)
}

fn deliver(args: &Args, spool: &mut Spool) -> anyhow::Result<()> {
    let Some(path) = &args.output else {
        return Ok(spool.render(stdout().lock(), stdout().is_terminal())?);
    };
    let fault = || format!("cannot write {}", path.display());
    let file = write_aside(spool, folder(path), path, 0o666).with_context(fault)?;
    let placed = if args.force {
        file.persist(path)
    } else {
        file.persist_noclobber(path)
    };
    placed
        .map(drop)
        .map_err(|error| error.error)
        .with_context(fault)
}

/// Keeps what did come under a name that no finished file has, and says so.
fn salvage(args: &Args, spool: &mut Spool, place: &Path, error: anyhow::Error) -> anyhow::Error {
    let reader_left = error
        .downcast_ref::<std::io::Error>()
        .is_some_and(|error| error.kind() == std::io::ErrorKind::BrokenPipe);
    if spool.blocks == 0 || reader_left {
        return error;
    }
    let came = counted(spool.blocks, "block");
    let (stem, mode) = args
        .output
        .as_deref()
        .map_or((Path::new("oldwire"), 0o600), |path| (path, 0o666));
    match write_aside(spool, place, stem, mode).and_then(|file| Ok(file.keep()?)) {
        Ok((_, path)) => anyhow!(
            "the transfer is incomplete: {error:#}; what came ({came}) is in {}",
            path.display()
        ),
        Err(loss) => anyhow!(
            "the transfer is incomplete: {error:#}; what came ({came}) could not be kept: {loss}"
        ),
    }
}
