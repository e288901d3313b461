//! `poll` and `cards`.

use std::path::PathBuf;

use anyhow::{Context, bail};
use oldwire_client::mode4::{self, Kind, Outgoing, Reading};
use oldwire_client::{Endpoint, Status};
use oldwire_mode4::GENERAL;
use oldwire_text::Time;

use super::link::{Device, Link, READER};
use super::show::{self, Form, Messages};
use crate::runner::{self, Output, failure};

#[derive(clap::Args)]
pub struct Poll {
    #[command(flatten)]
    device: Device,
    /// Print this many messages, and fail if fewer come [default: one, if there is one]
    #[arg(long, short = 'n')]
    count: Option<u64>,
    /// Go on for ever
    #[arg(long, short, conflicts_with_all = ["count", "wait"])]
    follow: bool,
    /// How long to wait for each message
    #[arg(long, value_name = "TIME", default_value = "2s")]
    wait: Time,
    /// Show a display's control codes and keys by name, as `write --markup` takes them
    #[arg(long)]
    markup: bool,
    /// Print each message as a line of JSON, with its device and function key; and a failure too
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Cards {
    #[command(flatten)]
    device: Device,
    /// Read every card in binary
    #[arg(long)]
    binary: bool,
    /// Give the text as it came, with its control codes
    #[arg(long, conflicts_with = "binary")]
    coded: bool,
    /// Read a cassette or a disc from its start, after a reset write
    #[arg(long)]
    rewind: bool,
    /// How long to wait for each block
    #[arg(long, value_name = "TIME", default_value = "1min")]
    wait: Time,
    /// Write this file, which appears only when it is whole; - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
}

pub fn poll(args: &Poll) -> anyhow::Result<()> {
    let mut messages = Messages::stdout()?;
    if args.follow {
        runner::runs_until_stopped();
    }
    let mut link = args.device.connect(GENERAL)?;
    messages.json_for = args.json.then_some(link.address.station);
    messages.form = if args.markup {
        Form::Markup
    } else {
        Form::Text
    };
    let result = read_messages(args, &mut link, &mut messages);
    // What is rescued comes without its codes.
    messages.form = Form::Text;
    link.save_input(result, &mut messages)
}

fn read_messages(args: &Poll, link: &mut Link, messages: &mut Messages) -> anyhow::Result<()> {
    // A receive would wait through a dead station, where this fails.
    link.call(mode4::probe(0))?;
    let mut reading = Reading::default();
    reading.wait = (!args.follow).then_some(args.wait.0);
    reading.coded = args.markup;
    let wanted = match args.follow {
        true => u64::MAX,
        false => args.count.unwrap_or(1),
    };
    for got in 0..wanted {
        let read = match mode4::read_message(&mut link.endpoint, reading, messages, show::trouble) {
            // A stop in the middle of a deck is no normal end, even for --follow.
            Err(error) if error.took_effect() && error.is_stop() && args.follow => {
                return Err(failure::judged(Status::Unknown, error));
            }
            Err(error) if error.took_effect() => return Err(error.into()),
            Err(error) => {
                let words = match args.count {
                    Some(count) => format!("after {got} of {count} messages: {}", error.reason()),
                    None => error.reason().to_string(),
                };
                return Err(failure::reword(error, words));
            }
            Ok(read) => read,
        };
        if read.is_some() {
            failure::took_effect();
            messages.end_line()?;
        } else if args.count.is_some() {
            let words = format!("only {got} of {wanted} messages came; lengthen --wait");
            return Err(failure::judged(Status::NotDelivered, words));
        } else {
            link.call(mode4::probe(0))?;
            eprintln!("{} has no message", link.address);
        }
    }
    Ok(())
}

pub fn cards(args: &Cards) -> anyhow::Result<()> {
    let mut out = Messages::new(Output::create(&args.output, args.force)?, &args.output);
    let mut link = args.device.connect(READER)?;
    let count = read(args, &mut link, &mut out);
    if args.rewind {
        // Its hold would keep this device's messages from being saved below.
        let _ = link.endpoint.closing(Endpoint::let_go);
    }
    let count = count.and_then(|count| out.out.finish().map(|()| count));
    // The output is what was read, and nothing else.
    eprintln!("{}", link.save_input(count, &mut show::aside)?);
    Ok(())
}

/// Gives how much came, in words.
fn read(args: &Cards, link: &mut Link, out: &mut Messages) -> anyhow::Result<String> {
    let address = link.address;
    let kind = link.call(mode4::kind())?;
    if args.rewind {
        if !kind.is_output() || !kind.reads_blocks() {
            bail!("--rewind is for a cassette or a disc, and {address} is a {kind}");
        }
        // No other client may move the medium between this and the reading.
        link.endpoint.hold()?;
        link.call(mode4::send(Outgoing::text("").reset()))?;
    }
    let mut reading = Reading::default();
    reading.binary = args.binary;
    reading.coded = args.coded;
    reading.wait = Some(args.wait.0);
    let is_deck = kind == Kind::Reader || !kind.reads_blocks();
    if args.coded || !is_deck {
        out.form = Form::Bytes;
    }
    let endpoint = &mut link.endpoint;
    if !is_deck {
        let count = mode4::read_data(endpoint, reading, out, show::trouble);
        let count = count.with_context(|| format!("no whole file came from {address}"))?;
        return Ok(format!("{count} bytes"));
    }
    let count = mode4::read_deck(endpoint, reading, out, show::trouble);
    let count = count.with_context(|| format!("no whole deck came from {address}"))?;
    Ok(match args.coded {
        true => "the deck is whole".into(),
        false => format!("{count} cards"),
    })
}
