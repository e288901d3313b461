//! `oldwire x328 watch`.

mod listen;
mod log;
mod screen;

use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, bail};
use oldwire_client::Status;
use oldwire_client::x328::{self, Listen, Watch, X328};
use oldwire_daemon::protocols::x328::{Log, Rows};
use oldwire_text::Time;
use oldwire_x328::{Exchange, Kind, Point, Quality, Sample};

use super::bus::{Bus, BusArgs};
use crate::runner::{self, failure};
use listen::Wanted;
use log::Sink;
use screen::Screen;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
    #[value(alias = "json")]
    Jsonl,
}

#[derive(clap::Args)]
pub struct Args {
    /// Single values, such as dryer:20/dew-point
    #[arg(value_name = "STATION/COMMAND", required_unless_present_any = ["stations", "listen"])]
    points: Vec<String>,
    /// A station whose every --command is read; give it again, or use commas, for more
    #[arg(long = "station", value_name = "STATION", value_delimiter = ',')]
    stations: Vec<String>,
    /// A command to read from every --station [default: all its numbers and status words]
    #[arg(
        long = "command",
        value_name = "COMMAND",
        value_delimiter = ',',
        requires = "stations"
    )]
    commands: Vec<String>,
    /// Send nothing, and show what another control station polls and selects [default: all of it]
    #[arg(long, conflicts_with = "period")]
    listen: bool,
    /// The type of the values: float, status, digits, hex-number, text or hex [default: as the tables say]
    #[arg(long = "as", value_name = "TYPE")]
    kind: Option<Kind>,
    /// The time between readings of a value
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

fn points(args: &Args, bus: &Bus<'_>) -> anyhow::Result<Vec<Point>> {
    let tables = &bus.tables;
    let mut points = Vec::new();
    for text in &args.points {
        let (station, command) = text
            .split_once('/')
            .with_context(|| format!("{text:?} is not STATION/COMMAND, as dryer:20/setpoint is"))?;
        points.push(tables.point(&tables.station(bus.dialect, station)?, command)?);
    }
    // A listener takes whatever is asked of such a station, named or not.
    for station in args
        .stations
        .iter()
        .filter(|_| !args.listen || !args.commands.is_empty())
    {
        let target = tables.station(bus.dialect, station)?;
        let readable = tables.parameters(&target.device).iter().filter(|known| {
            known.poll.is_some() && !matches!(known.kind, Some(Kind::Text | Kind::Hex))
        });
        let usual: Vec<_> = readable.map(|known| known.name.clone()).collect();
        let commands = if args.commands.is_empty() {
            &usual
        } else {
            &args.commands
        };
        if commands.is_empty() {
            bail!("the tables name no values of {target}; add --command");
        }
        for command in commands {
            points.push(tables.point(&target, command)?);
        }
    }
    for point in &mut points {
        point.parameter.kind = args.kind.or(point.parameter.kind);
        if !args.listen {
            Exchange::poll(point.target.address, point.parameter.poll_command()?)
                .validate(&bus.link(), &[])?;
        }
    }
    Ok(points)
}

fn outputs(args: &Args, points: &[Point]) -> anyhow::Result<(Option<Sink>, Option<Screen>)> {
    let rows = match args.format {
        _ if args.json => Some(Rows::JSON),
        Some(Format::Jsonl) => Some(Rows::JSON),
        Some(Format::Csv) => Some(Rows::CSV),
        Some(Format::Table) | None => None,
    };
    let wants_table = args.format == Some(Format::Table);
    let terminal = stdout().is_terminal();
    let screen = || Screen::new(points, (!args.listen).then_some(args.period.0));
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

pub fn run(args: &Args) -> anyhow::Result<()> {
    if args.period.0 < Watch::SHORTEST_PERIOD {
        bail!("--period must be at least {:?}", Watch::SHORTEST_PERIOD);
    }
    if args.count.is_none() {
        runner::runs_until_stopped();
    }
    let named = args
        .points
        .iter()
        .filter_map(|point| point.split('/').next());
    let bus = args
        .bus
        .bus(named.chain(args.stations.iter().map(String::as_str)))?;
    let points = points(args, &bus)?;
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
    let whole = args.stations.iter().filter(|_| args.commands.is_empty());
    let whole = whole.map(|station| Ok(bus.tables.station(bus.dialect, station)?.address));
    let wanted = Wanted {
        tables: &bus.tables,
        points: &points,
        stations: whole.collect::<anyhow::Result<_>>()?,
        kind: args.kind,
    };
    let (mut sink, mut screen) = outputs(args, &points)?;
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
        let mut watch = Watch::new(&session, &points, args.period.0)?;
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
