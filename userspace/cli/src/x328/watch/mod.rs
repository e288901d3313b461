//! `oldwire x328 watch`.

mod listen;
mod screen;
mod trend;

use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::bail;
use oldwire_client::Status;
use oldwire_client::x328::{self, Listen, Watch, X328};
use oldwire_daemon::protocols::x328::Log;
use oldwire_text::Time;
use oldwire_x328::{Point, Quality, Sample};

use super::bus::BusArgs;
use super::choice::{Choice, Chosen};
use super::sink::{Format, Sink};
use crate::runner::{self, failure};
use listen::Wanted;
use screen::Screen;

#[derive(clap::Args)]
#[command(mut_arg("points", |arg| arg.required_unless_present_any(["stations", "list", "listen"])))]
pub struct Args {
    #[command(flatten)]
    choice: Choice,
    /// Send nothing, and show what another control station polls and selects [default: all of it]
    #[arg(long, conflicts_with = "period")]
    listen: bool,
    /// The time between readings of a value that has no period in a list
    #[arg(
        long,
        visible_alias = "every",
        alias = "interval",
        value_name = "TIME",
        default_value = "1s"
    )]
    period: Time,
    /// Stop after this many periods; with --listen, readings
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// The form of the output [default: table on a terminal, else csv]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
    /// The same as --format jsonl
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Add the rows to this file, and show the table if there is a terminal; - is standard output
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    bus: BusArgs,
}

fn outputs(args: &Args, chosen: &Chosen) -> anyhow::Result<(Option<Sink>, Option<Screen>)> {
    let rows = match args.json {
        true => Format::Jsonl.rows(),
        false => args.format.and_then(Format::rows),
    };
    let wants_table = args.format == Some(Format::Table);
    let terminal = stdout().is_terminal();
    let screen = || Screen::new(&chosen.points, pace(args, chosen));
    let path = match &args.output {
        Some(_) if wants_table => bail!("a file takes --format csv or jsonl"),
        Some(path) => path,
        None if wants_table || (terminal && rows.is_none()) => return Ok((None, Some(screen()))),
        None => Path::new("-"),
    };
    let sink = Sink::open(path, rows.unwrap_or_else(|| Log::rows_for(path)))?;
    let is_shown = matches!(&sink, Sink::Stream(output, _) if output.is_terminal());
    Ok((Some(sink), (terminal && !is_shown).then(screen)))
}

/// How often the values come, in words.
fn pace(args: &Args, chosen: &Chosen) -> String {
    let periods = chosen
        .periods
        .iter()
        .map(|own| own.unwrap_or(args.period.0));
    match (periods.clone().min(), periods.max()) {
        (Some(least), Some(most)) if !args.listen && least == most => format!("every {most:?}"),
        (Some(least), Some(most)) if !args.listen => format!("every {least:?} to {most:?}"),
        _ => "overheard".into(),
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    if args.period.0 < Watch::SHORTEST_PERIOD {
        bail!("--period must be at least {:?}", Watch::SHORTEST_PERIOD);
    }
    if args.count.is_none() {
        runner::runs_until_stopped();
    }
    let (bus, chosen) = args.choice.resolve(&args.bus, args.listen)?;
    let points = &chosen.points;
    let session = match args.listen {
        true => bus.open_to_listen()?,
        false => bus.open(false)?,
    };
    // It is begun before the line is waited for, so that nothing is missed.
    let listening = args.listen.then(|| Listen::new(&session)).transpose()?;
    if session.is_direct() {
        // A line that has never worked is more likely to be misspelt than unplugged.
        session.connect::<X328>(&x328::Address::line())?;
    }
    let wanted = Wanted {
        tables: &bus.tables,
        points,
        stations: &chosen.whole_stations,
        kind: args.choice.kind,
    };
    let (mut sink, mut screen) = outputs(args, &chosen)?;
    let mut best = Status::NotDelivered;
    let mut show = |time: SystemTime, point: &Point, sample: &Sample| {
        if let Some(sink) = &mut sink {
            sink.add(time, point, sample)?;
        }
        if let Some(screen) = &mut screen {
            screen.show(time, point, sample)?;
        }
        best = match sample.quality {
            Quality::Ok => Status::Delivered,
            Quality::Refused if best != Status::Delivered => Status::Refused,
            _ => best,
        };
        anyhow::Ok(())
    };
    if let Some(listening) = listening {
        listen::follow(listening, &wanted, args.count, show)?;
    } else {
        let mut watch = Watch::new(&session, points, args.period.0)?;
        for (index, period) in chosen.periods.iter().enumerate() {
            watch = watch.with_period_of(index, period.unwrap_or(args.period.0))?;
        }
        if let Some(count) = args.count {
            watch = watch.with_count(count);
        }
        for reading in watch {
            let reading = reading?;
            show(reading.time, &points[reading.index], &reading.sample)?;
        }
    }
    match best {
        Status::Delivered => Ok(()),
        _ => Err(failure::judged(
            best,
            "no reading succeeded; each row gives its reason",
        )),
    }
}
