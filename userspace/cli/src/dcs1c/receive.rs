//! `oldwire bsc receive`.

use std::path::PathBuf;

use anyhow::Context;
use clap::{ValueEnum, value_parser};
use oldwire_client::Progress;
use oldwire_client::dcs1c::{self, Content, Decoding, Layout, Spool};

use super::options::{Conversation, counted};
use super::partial::Partial;
use crate::runner::failure;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// As text, but transparent text that does not read as cards is kept as it came
    Auto,
    /// Lines of text, with carriage control turned into line feeds and form feeds
    #[value(alias = "cards", alias = "listing")]
    Text,
    /// Lines whose first column is ASA carriage control
    Asa,
    /// The bytes as they came, less any device selection
    Binary,
}

#[derive(clap::Args)]
pub struct Args {
    /// Write this file, which appears only when it is whole; - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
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

impl Args {
    fn spool(&self) -> anyhow::Result<Spool<Partial>> {
        let mut layout = Layout::new(self.conversation.page()?);
        layout.width = self.width.map(usize::from);
        if self.kind == Kind::Asa {
            layout.content = Content::Asa;
        }
        let decoding = match self.kind {
            Kind::Auto => Decoding::Auto,
            Kind::Text | Kind::Asa => Decoding::Text,
            Kind::Binary => Decoding::Binary,
        };
        let partial = Partial::create(&self.output, self.force)?;
        let folder = partial.folder();
        Spool::new(partial, &layout, decoding, &folder)
            .with_context(|| format!("cannot write in {}", folder.display()))
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let conversation = &args.conversation;
    let mut spool = args.spool()?;
    let mut line = conversation.connect()?;
    let bar = conversation.progress(None);
    let tell = |progress: Progress| bar.set_position(progress.done);
    let received =
        dcs1c::receive_document(&mut line.endpoint, &mut spool, conversation.timeout(), tell);
    bar.finish_and_clear();
    let could_not_store = received
        .as_ref()
        .is_err_and(|error| error.error().is_none());
    conversation.finish(line, !could_not_store);

    let received = received.map_err(|error| {
        // The outcome is that of the last receive, and would mislead as to the rest.
        let why = match error.outcome() {
            _ if error.is_stop() => "it was stopped".into(),
            Some(outcome) => outcome.note.clone(),
            None => error.reason().to_string(),
        };
        let words = match error.progress() {
            came if came.done == 0 => why,
            came => format!("the transfer is incomplete after {came}: {why}"),
        };
        failure::reword(error, words)
    })?;
    failure::took_effect();
    let how = match spool.keeps_bytes() {
        _ if args.kind != Kind::Auto || !spool.had_transparent_text() => "",
        true => " of transparent text, kept as it came (--as text decodes it)",
        false => " of transparent text, decoded as cards (--as binary keeps the bytes)",
    };
    spool.into_store().finish()?;
    if !received.eot {
        eprintln!("the message is whole, but no EOT followed it");
    }
    if !conversation.quiet {
        eprintln!("received {}{how}", counted(received.blocks, "block"));
    }
    Ok(())
}
