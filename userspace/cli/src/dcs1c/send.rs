//! `oldwire bsc send`.

use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use clap::{ValueEnum, value_parser};
use oldwire_client::dcs1c::{self, CodePage, Content, Device, Document, Format, Layout};
use oldwire_dcs1c::records::is_sign_on;

use super::options::{Conversation, counted};
use crate::runner::{Input, failure};

/// The largest file. It is read whole, so that nothing in it can stop a transfer half way.
const MAX_FILE: u64 = 256 << 20;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// Each line is a card image
    Cards,
    /// Each line is printed; a form feed starts a page
    Listing,
    /// Each line is printed, and its first column is ASA carriage control
    Asa,
    /// The bytes as they are, in transparent text
    Binary,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum FormatName {
    #[value(name = "2780")]
    Ibm2780,
    #[value(name = "3780")]
    Ibm3780,
}

#[derive(Clone, Copy, ValueEnum)]
enum DeviceName {
    Printer,
    Punch,
}

#[derive(clap::Args)]
pub struct Args {
    /// The file, or - for standard input
    file: PathBuf,
    /// What the file is
    #[arg(
        long = "as",
        value_name = "KIND",
        value_enum,
        default_value = "cards",
        ignore_case = true
    )]
    kind: Kind,
    /// The record format
    #[arg(long, value_enum, default_value = "3780")]
    format: FormatName,
    /// Send cards as transparent text
    #[arg(long)]
    transparent: bool,
    /// Compress runs of blanks (3780)
    #[arg(long)]
    compress: bool,
    /// Leave off each card's trailing blanks
    #[arg(long)]
    trim: bool,
    /// Select this device of the terminal
    #[arg(long, value_enum, ignore_case = true)]
    device: Option<DeviceName>,
    /// The most columns in a line [default: 80 for cards, 132 for print lines]
    #[arg(long, value_name = "COLUMNS", value_parser = value_parser!(u16).range(20..=1000))]
    width: Option<u16>,
    /// The most bytes in a block, with STX and its ending [default: 400 for 2780, 512 for 3780]
    #[arg(long, value_name = "BYTES", value_parser = value_parser!(u16).range(24..=3200))]
    block_size: Option<u16>,
    /// The most records in a block [default: 7 for 2780, any number for 3780]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u16).range(1..))]
    block_records: Option<u16>,
    #[command(flatten)]
    conversation: Conversation,
}

impl Args {
    /// The file, found fit to send, and its size in words.
    fn read(&self, layout: Layout) -> anyhow::Result<(Document, String)> {
        let mut input = Input::open(&self.file)?;
        let bytes = input.read_all(MAX_FILE)?;
        if self.kind == Kind::Binary {
            let size = counted(bytes.len() as u64, "byte");
            return Ok((Document::binary(layout, bytes), size));
        }
        let name = input.name();
        let text = match self.kind {
            Kind::Listing => oldwire_cards::decode_listing(&bytes),
            _ => oldwire_text::decode(&bytes),
        };
        let text = text.map_err(|error| {
            let place = format!("{name}, line {}: column {}", error.line, error.column);
            anyhow!("{place}: {error}, or send it with --as binary")
        })?;
        let size = counted(oldwire_cards::cards(text.as_bytes()).count() as u64, "line");
        if self.conversation.is_captured() && text.lines().any(is_sign_on) {
            eprintln!("the capture will hold the sign-on card of {name}, with any password on it");
        }
        let document = Document::text(layout, text).with_context(|| name.to_owned())?;
        Ok((document, size))
    }

    fn layout(&self, page: CodePage) -> anyhow::Result<Layout> {
        let mut layout = Layout::new(page);
        layout.transparent = self.transparent || self.kind == Kind::Binary;
        layout.content = match self.kind {
            Kind::Cards | Kind::Binary => Content::Cards,
            Kind::Listing => Content::Listing,
            Kind::Asa => Content::Asa,
        };
        if self.format == FormatName::Ibm2780 {
            ensure!(
                !self.compress,
                "only the 3780 has space compression; use --trim with a 2780"
            );
            layout.format = Format::Ibm2780;
        }
        let needs_controls = self.compress || self.trim || layout.content != Content::Cards;
        ensure!(
            !(layout.transparent && needs_controls),
            "transparent text has no control characters, so no --compress, --trim or carriage control"
        );
        layout.compress = self.compress;
        layout.trim = self.trim;
        layout.device = self.device.map(|device| match device {
            DeviceName::Printer => Device::Printer,
            DeviceName::Punch => Device::Punch,
        });
        layout.width = self.width.map(usize::from);
        layout.block_size = self.block_size.map(usize::from);
        layout.block_records = self.block_records.map(usize::from);
        Ok(layout)
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let conversation = &args.conversation;
    let (document, size) = args.read(args.layout(conversation.page()?)?)?;
    let total = document.blocks();

    let mut line = conversation.connect()?;
    let bar = conversation.progress(Some(total));
    let tell = |progress: oldwire_client::Progress| bar.set_position(progress.done);
    let sent = dcs1c::send_document(&mut line.endpoint, &document, conversation.timeout(), tell);
    bar.finish_and_clear();
    conversation.finish(line, true);
    let sent = sent.map_err(|error| {
        let block = error.progress().done + 1;
        let words = format!(
            "the transfer failed at block {block} of {total}: {}",
            error.reason()
        );
        failure::reword(error, words)
    })?;
    if sent.repeated {
        eprintln!("the first block answered more than one poll");
    }
    if !conversation.quiet {
        eprintln!("delivered {size} in {}", counted(total, "block"));
    }
    Ok(())
}
