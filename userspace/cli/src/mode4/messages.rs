//! `poll`, `write` and `cards`.

use std::path::PathBuf;

use anyhow::{Context, bail};
use oldwire_client::Status;
use oldwire_client::mode4::{self, Kind, Outgoing, Page, Reading};
use oldwire_mode4::GENERAL;
use oldwire_text::Time;

use super::link::{DISPLAY, Device, Link, READER};
use super::show::{self, Messages};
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
    /// Print each message as a line of JSON, with its device and function key; and a failure too
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Write {
    #[command(flatten)]
    device: Device,
    /// Clear the display first
    #[arg(long)]
    clear: bool,
    /// Start from the display's home position
    #[arg(long, conflicts_with = "clear")]
    reset: bool,
    /// Start at this column and line of the display, counted from 0
    #[arg(long, value_name = "X,Y", value_parser = position)]
    at: Option<(u8, u8)>,
    /// Alert the display's operator, and write when SEND has been pressed
    #[arg(long)]
    alert: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    /// ASCII text
    text: String,
}

#[derive(clap::Args)]
pub struct Cards {
    #[command(flatten)]
    device: Device,
    /// Read every card in binary
    #[arg(long)]
    binary: bool,
    /// How long to wait for each block of cards
    #[arg(long, value_name = "TIME", default_value = "1min")]
    wait: Time,
    /// Write this file, which appears only when the deck is whole; - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
}

fn position(text: &str) -> Result<(u8, u8), &'static str> {
    let read = |(x, y): (&str, &str)| Some((x.trim().parse().ok()?, y.trim().parse().ok()?));
    text.split_once(',')
        .and_then(read)
        .ok_or("give a column and a line, such as 10,2")
}

pub fn poll(args: &Poll) -> anyhow::Result<()> {
    let mut messages = Messages::stdout()?;
    if args.follow {
        runner::runs_until_stopped();
    }
    let mut link = args.device.connect(GENERAL)?;
    messages.json_for = args.json.then_some(link.address.station);
    let result = read_messages(args, &mut link, &mut messages);
    link.save_input(result, &mut messages)
}

fn read_messages(args: &Poll, link: &mut Link, messages: &mut Messages) -> anyhow::Result<()> {
    // A receive would wait through a dead station, where this fails.
    link.call(mode4::probe(0))?;
    let mut reading = Reading::default();
    reading.wait = (!args.follow).then_some(args.wait.0);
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

pub fn write(args: &Write) -> anyhow::Result<()> {
    let message = match args.at {
        Some((x, y)) => {
            // Alone, the text is refused with its own positions.
            Page::new().text(&args.text)?;
            Outgoing::coded(Page::new().at(x, y)?.text(&args.text)?.as_bytes())
        }
        None => Outgoing::text(&*args.text),
    };
    let message = match (args.clear, args.reset) {
        (true, _) => message.clear(),
        (_, true) => message.reset(),
        _ => message,
    };
    let mut messages = Messages::stdout()?;
    let mut link = args.device.connect(DISPLAY)?;
    let result = send(args, &mut link, message, &mut messages);
    link.save_input(result, &mut messages)
}

fn send(
    args: &Write,
    link: &mut Link,
    message: Outgoing,
    messages: &mut Messages,
) -> anyhow::Result<()> {
    if args.alert || args.at.is_some() {
        let kind = link.call(mode4::kind())?;
        if kind != Kind::Display {
            bail!(
                "--alert and --at are for a display, and {} is a {kind}",
                link.address
            );
        }
    }
    if args.alert {
        eprintln!("waiting for the operator to press SEND");
        mode4::write_after_alert(&mut link.endpoint, message, messages)?;
        return Ok(());
    }
    let sent = link.call(mode4::send(message))?;
    if sent.repeated > 0 {
        eprintln!(
            "{} block(s) went again after lost data, and may appear twice",
            sent.repeated
        );
    }
    Ok(())
}

pub fn cards(args: &Cards) -> anyhow::Result<()> {
    let mut deck = Messages::new(Output::create(&args.output, args.force)?, &args.output);
    let mut link = args.device.connect(READER)?;
    let mut reading = Reading::default();
    reading.binary = args.binary;
    reading.wait = Some(args.wait.0);
    let count = mode4::read_deck(&mut link.endpoint, reading, &mut deck, show::trouble);
    let count = count.with_context(|| format!("no whole deck came from {}", link.address));
    let count = count.and_then(|count| deck.out.finish().map(|()| count));
    // The output is the deck, and nothing else.
    let count = link.save_input(count, &mut show::aside)?;
    eprintln!("{count} cards");
    Ok(())
}
