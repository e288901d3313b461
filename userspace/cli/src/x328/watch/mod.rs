//! `oldwire x328 watch`.

mod log;
mod screen;

use std::collections::BTreeMap;
use std::io::{IsTerminal, stdout};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::{Context, bail};
use jiff::Timestamp;
use nix::time::{ClockId, clock_gettime};
use oldwire_client::x328::{self, X328};
use oldwire_client::{Call, Cause, Endpoint, Error, Outcome, Request};
use oldwire_engine::Instant;
use oldwire_text::Time;
use oldwire_x328::{Address, Exchange, Kind, Point, Quality, Sample, Schedule, Turn, socket};

use super::bus::{Bus, BusArgs};
use crate::session::Session;
use log::Log;
use screen::Screen;

const SHORTEST_PERIOD: Duration = Duration::from_millis(10);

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
    #[arg(value_name = "STATION/COMMAND", required_unless_present = "stations")]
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
    /// The type of the values: float, status, text or hex [default: as the tables say]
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
    /// Stop after this many periods
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// The form of the output [default: table on a terminal, else csv]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
    /// The same as --format jsonl
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Add the rows to this file, and show the table if there is a terminal
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    bus: BusArgs,
}

/// One reading, made or missed.
struct Row<'a> {
    time: Timestamp,
    point: &'a Point,
    sample: Sample,
}

fn points(args: &Args, bus: &Bus<'_>) -> anyhow::Result<Vec<Point>> {
    let (tables, mut points) = (&bus.tables, Vec::new());
    for text in &args.points {
        let (station, command) = text
            .split_once('/')
            .with_context(|| format!("{text:?} is not STATION/COMMAND, as dryer:20/setpoint is"))?;
        points.push(tables.point(&tables.station(bus.dialect, station)?, command)?);
    }
    for station in &args.stations {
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
        Exchange::poll(point.target.address, point.parameter.poll_command()?)
            .validate(&bus.link(), &[])?;
    }
    Ok(points)
}

/// A clock that runs on while the machine sleeps, so that the periods lost then get their rows.
fn now() -> anyhow::Result<Instant> {
    Ok(Instant::ZERO + Duration::from(clock_gettime(ClockId::CLOCK_BOOTTIME)?))
}

/// The connections to the stations, which are made again if the daemon restarts.
struct Stations {
    session: Session,
    endpoints: BTreeMap<Address, Endpoint<X328>>,
    /// The line is served by this process, so its going means that a signal has come.
    is_own: bool,
}

impl Stations {
    /// `None` if it is time to stop.
    fn poll(&mut self, point: &Point, turn: &Turn) -> Option<Outcome> {
        let (address, command) = (point.target.address, point.parameter.poll?);
        let options = socket::options(turn.once, false, None, turn.patience);
        let request = Request::send(socket::message(command, &[]))
            .with_code(socket::POLL)
            .with_arg(options);
        let endpoint = self
            .endpoints
            .remove(&address)
            .map_or_else(|| self.session.endpoint(&address.into()), Ok);
        let outcome = endpoint.and_then(|mut endpoint| {
            let outcome = match endpoint.call(Call::raw(request)) {
                Ok(outcome) | Err(Error::Failed(outcome)) => outcome,
                Err(error) => return Err(error.into()),
            };
            self.endpoints.insert(address, endpoint);
            Ok(outcome)
        });
        match outcome {
            Ok(outcome) if outcome.is_delivered() => Some(outcome),
            _ if crate::runner::stop().is_requested() => None,
            Ok(outcome) if self.is_own && outcome.cause == Cause::CANCELLED => None,
            Ok(outcome) => Some(outcome),
            Err(_) if self.is_own => None,
            Err(error) => Some(Outcome::not_delivered(Cause::LINE_DOWN, error.to_string())),
        }
    }

    /// Waits for up to `time`. False if it is time to stop.
    fn wait(&mut self, time: Duration) -> bool {
        match self.endpoints.values_mut().next() {
            Some(endpoint) => {
                if endpoint.wait_event(Some(time)).is_err() {
                    self.endpoints.clear();
                    return !self.is_own && !crate::runner::stop().is_requested();
                }
            }
            None => return crate::runner::stop().sleep(time).is_ok(),
        }
        true
    }
}

fn outputs(args: &Args, points: &[Point]) -> anyhow::Result<(Option<Log>, Option<Screen>)> {
    let format = if args.json {
        Some(Format::Jsonl)
    } else {
        args.format
    };
    let terminal = stdout().is_terminal();
    let screen = || Screen::new(points, args.period.0);
    Ok(match (&args.output, format) {
        (Some(_), Some(Format::Table)) => bail!("a file takes --format csv or jsonl"),
        (Some(path), _) => (Some(Log::append(path, format)?), terminal.then(screen)),
        (None, Some(Format::Table)) => (None, Some(screen())),
        (None, None) if terminal => (None, Some(screen())),
        (None, _) => (Some(Log::stdout(format)?), None),
    })
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    if args.period.0 < SHORTEST_PERIOD {
        bail!("--period must be at least {SHORTEST_PERIOD:?}");
    }
    crate::runner::runs_until_stopped();
    let named = args
        .points
        .iter()
        .filter_map(|point| point.split('/').next());
    let bus = args
        .bus
        .bus(named.chain(args.stations.iter().map(String::as_str)))?;
    let points = points(args, &bus)?;
    let (session, is_own) = (bus.open(false)?, !args.bus.line.is_daemons());
    if is_own {
        // A line that has never worked is more likely to be misspelt than unplugged.
        session.connect::<X328>(&x328::Address::line())?;
    }
    let mut stations = Stations {
        session,
        endpoints: BTreeMap::new(),
        is_own,
    };
    let (mut log, mut screen) = outputs(args, &points)?;
    let any_good = watch(args, &points, &mut stations, |index, row| {
        log.iter_mut().try_for_each(|log| log.write(&row))?;
        screen
            .iter_mut()
            .try_for_each(|screen| screen.show(index, &row))
    })?;
    if !any_good && args.count.is_some() {
        bail!("no reading succeeded; each row gives its reason");
    }
    Ok(())
}

/// Gives `write` a row for each period of each point. Says whether any had a value.
fn watch(
    args: &Args,
    points: &[Point],
    stations: &mut Stations,
    mut write: impl FnMut(usize, Row<'_>) -> anyhow::Result<()>,
) -> anyhow::Result<bool> {
    let (mut schedule, start) = (Schedule::default(), now()?);
    points
        .iter()
        .for_each(|point| schedule.add(point.target.address, args.period.0, start));
    let (mut rows, mut any_good) = (vec![0; points.len()], false);
    while let Some(deadline) = schedule.deadline() {
        let Some(turn) = schedule.next(now()?) else {
            match stations.wait(deadline - now()?) {
                true => continue,
                false => break,
            }
        };
        let point = &points[turn.index];
        let Some(outcome) = turn
            .miss
            .map(Outcome::from)
            .or_else(|| stations.poll(point, &turn))
        else {
            break;
        };
        let sample = Sample::new(&point.parameter, &outcome);
        schedule.report(now()?, !sample.quality.is_dead());
        any_good |= sample.quality == Quality::Ok;
        // A period that has gone by with no poll bears the time when it began.
        let age =
            Some(now()? - turn.due).filter(|&age| turn.miss.is_some() && age >= args.period.0);
        let age = age.unwrap_or_default();
        write(
            turn.index,
            Row {
                time: (SystemTime::now() - age).try_into()?,
                point,
                sample,
            },
        )?;
        rows[turn.index] += 1;
        if Some(rows[turn.index]) == args.count {
            schedule.retire(turn.index);
        }
    }
    Ok(any_good)
}
