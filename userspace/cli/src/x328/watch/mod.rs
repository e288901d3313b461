//! `oldwire x328 watch`.

mod listen;
mod report;
mod screen;
mod trend;

use anyhow::bail;
use oldwire_client::x328::{self, Listen, Watch, X328};
use oldwire_text::Time;

use super::bus::BusArgs;
use super::choice::{Choice, Chosen};
use crate::runner;
use listen::Wanted;
pub use report::ReportArgs;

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
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    bus: BusArgs,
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
    let mut report = args.report.open(points, pace(args, &chosen))?;
    if let Some(listening) = listening {
        listen::follow(listening, &wanted, args.count, |time, point, sample| {
            report.show(time, point, sample)
        })?;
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
            report.show(reading.time, &points[reading.index], &reading.sample)?;
        }
    }
    report.finish()
}
