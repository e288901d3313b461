//! `test`: diagnostic writes, and their error rate.

use std::io::{Write, stdout};

use anyhow::bail;
use oldwire_client::mode4::Tally;
use serde::Serialize;

use super::link::{DISPLAY, Device};
use super::show::{self, Messages};

#[derive(clap::Args)]
pub struct Test {
    #[command(flatten)]
    device: Device,
    /// The diagnostic writes to make. They overwrite the display
    #[arg(long, short = 'n', default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,
    /// The characters in each
    #[arg(long, value_name = "COUNT", default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..))]
    length: u16,
    /// Write this text, instead of a pattern of every character
    #[arg(long, conflicts_with = "length")]
    text: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// A [`Tally`] as JSON.
#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    tally: Tally,
    error_rate: f64,
}

pub fn run(args: &Test) -> anyhow::Result<()> {
    let mut link = args.device.connect(DISPLAY)?;
    let mut tally = Tally::default();
    let measured = match &args.text {
        Some(text) => tally.measure_with(&mut link.endpoint, args.count, text.as_bytes()),
        None => tally.measure(&mut link.endpoint, args.count, args.length.into()),
    };
    let reported = match tally.writes {
        0 => Ok(()),
        _ => report(tally, args.json),
    };
    let result = measured.map_err(Into::into).and(reported);
    match args.json {
        true => link.save_input(result, &mut show::aside)?,
        false => link.save_input(result, &mut Messages::stdout()?)?,
    }
    match tally.writes - tally.sound {
        0 => Ok(()),
        failed => bail!("{failed} of {} diagnostic writes failed", tally.writes),
    }
}

fn report(tally: Tally, json: bool) -> anyhow::Result<()> {
    let mut out = stdout().lock();
    let error_rate = tally.error_rate();
    if json {
        let row = Row { tally, error_rate };
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&row)?)?);
    }
    writeln!(
        out,
        "{} writes, {} echoed exactly: error rate {:.2}%",
        tally.writes,
        tally.sound,
        100.0 * error_rate
    )?;
    if tally.sound < tally.writes {
        writeln!(
            out,
            "{} echoed with differences ({} characters), {} damaged echoes",
            tally.altered, tally.wrong_characters, tally.damaged
        )?;
        writeln!(
            out,
            "{} error messages, {} unanswered",
            tally.error_messages, tally.unanswered
        )?;
    }
    Ok(())
}
