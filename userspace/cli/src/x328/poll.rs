//! `oldwire x328 poll`.

use std::io::{self, Write, stdout};
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use oldwire_client::Status;
use oldwire_client::x328::{self, Round, Step, X328};
use oldwire_daemon::protocols::x328::{Log, Rows};
use oldwire_text::printable;
use oldwire_x328::{Exchange, Point, Quality, Sample, Value};

use super::bus::{Bus, BusArgs};
use super::choice::Choice;
use super::exchange::Manner;
use super::sink::{Format, Sink};
use crate::runner::failure;

#[derive(clap::Args)]
#[command(mut_arg("points", |arg| arg.required_unless_present_any(["stations", "list"])))]
pub struct Args {
    #[command(flatten)]
    choice: Choice,
    /// Also read up to N of the parameters after one value (Eurotherm, Control Techniques, RKC)
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        hide_default_value = true,
        conflicts_with_all = ["format", "output"]
    )]
    next: u32,
    /// Also read up to N of the parameters before it
    #[arg(long, value_name = "N", conflicts_with_all = ["next", "format", "output"])]
    previous: Option<u32>,
    #[command(flatten)]
    manner: Manner,
    /// Write a JSON object for each value
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Write rows as `watch` does, with times and failures [default: one value alone, or a table of several]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
    /// Add the rows to this file; - is standard output
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    bus: BusArgs,
}

impl Args {
    /// Which way along the station's list to read on, and how far.
    fn walk(&self) -> (Step, u32) {
        match self.previous {
            Some(most) => (Step::Previous, most),
            None => (Step::Next, self.next),
        }
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (bus, chosen) = args.choice.resolve(&args.bus, false)?;
    if chosen.is_single && args.format.is_none() && args.output.is_none() {
        return poll_one(args, &bus, &chosen.points[0]);
    }
    ensure!(
        args.walk().1 == 0,
        "--next and --previous go on from one value; name only one"
    );
    poll_each(args, &bus, &chosen.points)
}

fn poll_one(args: &Args, bus: &Bus<'_>, point: &Point) -> anyhow::Result<()> {
    let mut exchange = Exchange::poll(point.target.address, point.parameter.poll_command()?);
    let (step, most) = args.walk();
    exchange.step = (most > 0).then_some(step);
    exchange.validate(&bus.link(), &[])?;

    let session = bus.open(false)?;
    let mut station = session.connect::<X328>(&exchange.address.into())?;
    let value = x328::get_with(&mut station, point, args.manner.options())?;
    show(args, point, &value)?;
    let name = |command| {
        let mut next = bus.tables.point_at(&point.target, command);
        next.parameter.kind = args.choice.kind.or(next.parameter.kind);
        next
    };
    x328::walk_by(step, &mut station, point, most, name, |point, value| {
        show(args, point, value)
    })?;
    Ok(())
}

fn show(args: &Args, point: &Point, value: &Value) -> io::Result<()> {
    let has_zones = matches!(value, Value::Zones(_));
    for (point, value) in point.by_zone(value) {
        let zone = point.parameter.zone.map(|zone| format!(".{zone}"));
        match point.parameter.poll {
            _ if args.json => writeln!(stdout(), "{}", Rows::object(&point, Some(value)))?,
            Some(command) if args.walk().1 > 0 || has_zones => {
                writeln!(stdout(), "{command}{}\t{value}", zone.unwrap_or_default())?
            }
            _ => writeln!(stdout(), "{value}")?,
        }
    }
    Ok(())
}

/// Every value gets a row, and the command succeeds only if every one was read.
fn poll_each(args: &Args, bus: &Bus<'_>, points: &[Point]) -> anyhow::Result<()> {
    let session = bus.open(false)?;
    session.connect::<X328>(&x328::Address::line())?;
    let mut sink = sink(args)?;
    let mut failures = Vec::new();
    for reading in Round::new(&session, points).with_options(args.manner.options()) {
        let reading = reading?;
        let point = &points[reading.index];
        match &mut sink {
            Some(sink) => sink.add(reading.time, point, &reading.sample)?,
            None => show_named(point, &reading.sample)?,
        }
        if reading.sample.quality != Quality::Ok {
            failures.push((point, reading.sample));
        }
    }
    let Some((point, first)) = failures.first() else {
        return Ok(());
    };
    let status = match failures
        .iter()
        .all(|(_, sample)| sample.quality == Quality::Refused)
    {
        true => Status::Refused,
        false => Status::NotDelivered,
    };
    let words = format!(
        "{} of {} value(s) could not be read; the first is {point}: {}",
        failures.len(),
        points.len(),
        first.note
    );
    Err(failure::judged(status, words))
}

fn sink(args: &Args) -> anyhow::Result<Option<Sink>> {
    let format = args.format.or(args.json.then_some(Format::Jsonl));
    let (path, rows) = match (&args.output, format.map(Format::rows)) {
        (Some(_), Some(None)) => bail!("a file takes --format csv or jsonl"),
        (None, None | Some(None)) => return Ok(None),
        (Some(path), None) => (path.as_path(), Log::rows_for(path)),
        (path, Some(Some(rows))) => (path.as_deref().unwrap_or(Path::new("-")), rows),
    };
    Sink::open(path, rows).map(Some)
}

/// The station, the name and the value with its unit, parted by tabs. A failure has no value there,
/// and its reason after that.
fn show_named(point: &Point, sample: &Sample) -> io::Result<()> {
    let label = |point: &Point| format!("{}\t{}", point.target.name, point.parameter.name);
    let Some(value) = &sample.value else {
        let result = sample.quality.name();
        let note = printable(&sample.note);
        return writeln!(stdout(), "{}\t\t{result}: {note}", label(point));
    };
    for (point, value) in point.by_zone(value) {
        let unit = point.parameter.unit.as_deref().map(printable);
        let unit = unit.map(|unit| format!("\t{unit}")).unwrap_or_default();
        writeln!(stdout(), "{}\t{value}{unit}", label(&point))?;
    }
    Ok(())
}
