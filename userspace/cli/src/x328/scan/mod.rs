//! `oldwire x328 scan`.

mod all;
mod choices;
mod report;

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use oldwire_client::x328::{self, Found, Scan, X328};
use oldwire_client::{Cause, Error, Status};
use oldwire_line::Place;
use oldwire_text::{Time, printable};
use oldwire_x328::{Address, Dialect, Sweep};

use self::report::{Report, at};
use super::bus::{Bus, BusArgs};
use crate::runner::failure;
use crate::session::Session;

/// Equipment in this process has no port or processor to wait for.
const SIMULATED_WAIT: Duration = Duration::from_millis(10);
/// How many lines of progress are written where there is no terminal.
const REPORTS: u64 = 10;

#[derive(clap::Args)]
pub struct Args {
    /// The addresses to try, such as 20-FF or 01,05-09 [default: ADD 20-3F; in other dialects, all]
    #[arg(long, value_name = "LIST")]
    addresses: Option<String>,
    /// The SPI CCP device types to try, such as 20-2B,5C or dryer [default: all that have names]
    #[arg(long, value_name = "LIST")]
    types: Option<String>,
    /// A rate to try; give it again for more [default: on a port, each of the dialect's]
    #[arg(long = "rate", value_name = "BIT/S")]
    rates: Vec<u32>,
    /// How long each station is waited for [default: 150ms, but a long SPI CCP scan hurries]
    #[arg(long, value_name = "TIME")]
    wait: Option<Time>,
    /// Also try the other dialects and parities, until a station answers
    #[arg(long, conflicts_with = "capture")]
    all: bool,
    /// How long to listen for another control station first [default: 2s]
    #[arg(long, value_name = "TIME", conflicts_with = "force")]
    listen: Option<Time>,
    /// Poll even if the bus has another control station, whose exchanges that will garble
    #[arg(long)]
    force: bool,
    /// Write JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    bus: BusArgs,
}

impl Args {
    fn place(&self) -> &Place {
        self.bus.line.line.place()
    }

    /// Whether the line's rate and format are ours to set.
    fn is_port(&self) -> bool {
        matches!(self.place(), Place::Device(_) | Place::Rfc2217(_))
    }

    fn listening_time(&self) -> Duration {
        let usual = match self.place() {
            // Nobody else is there, or the daemon's config has made it the control station.
            Place::Sim | Place::Replay(_) | Place::Daemon(_) => Duration::ZERO,
            _ => Scan::LISTEN,
        };
        self.listen.map_or(usual, |time| time.0)
    }
}

/// One scan, on a line that has been opened for it.
struct Pass<'a> {
    args: &'a Args,
    bus: &'a Bus<'a>,
    session: &'a Session,
    addresses: Vec<Address>,
    listen: Duration,
    /// Whether to write lines of progress where there is no terminal.
    is_talkative: bool,
}

/// What a pass has learnt, besides its stations.
struct Remarks {
    own_rate: u32,
    was_hurried: bool,
    /// For each rate that may be right, why its first unsound answer was so.
    unsound: Vec<(u32, String)>,
}

impl Pass<'_> {
    /// `rates` is given the line's own rate, and `take` each station that answers.
    fn run(
        self,
        rates: impl FnOnce(u32) -> anyhow::Result<Vec<u32>>,
        take: impl FnMut(Found) -> anyhow::Result<()>,
    ) -> anyhow::Result<Remarks> {
        let args = self.args;
        let mut line = self.session.connect::<X328>(&x328::Address::line())?;
        let scan = Scan::new(&mut line, &self.bus.tables, self.addresses)?;
        let own_rate = scan.own_rate();
        let simulated_wait = (*args.place() == Place::Sim).then_some(SIMULATED_WAIT);
        let wait = args.wait.map(|wait| wait.0).or(simulated_wait);
        let mut scan = scan
            .with_rates(rates(own_rate)?)
            .with_wait(wait.unwrap_or(Scan::WAIT));
        if !args.force {
            scan.listen_first(self.listen).map_err(with_cure)?;
        }
        let was_hurried = wait.is_none() && scan.hurry()?;

        let style = ProgressStyle::with_template("{msg:24} {wide_bar} {pos}/{len}, {eta} left")?;
        let bar = ProgressBar::new(scan.progress().total.unwrap_or_default()).with_style(style);
        let searched = search(&mut scan, &bar, self.is_talkative, take);
        bar.finish_and_clear();
        searched?;
        let unsound = scan.unsound_answers();
        Ok(Remarks {
            own_rate,
            was_hurried,
            unsound: unsound.map(|(rate, note)| (rate, note.into())).collect(),
        })
    }
}

/// Says what to do about another control station, if that is why a scan has failed.
fn with_cure(error: impl Into<anyhow::Error>) -> anyhow::Error {
    let error = error.into();
    let reason = match error.downcast_ref::<oldwire_client::JobError>() {
        Some(job) => job.error(),
        None => error.downcast_ref(),
    };
    if !matches!(reason, Some(Error::Failed(outcome)) if outcome.cause == Cause::BUSY) {
        return error;
    }
    let words = format!(
        "{error:#}; `watch --listen` shows the stations that it polls, and --force scans all the same"
    );
    failure::reword(error, words)
}

fn search(
    scan: &mut Scan<'_>,
    bar: &ProgressBar,
    is_talkative: bool,
    mut take: impl FnMut(Found) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let total = bar.length().unwrap_or_default();
    let mut count = 0;
    let mut reported = None;
    while let Some(address) = scan.upcoming() {
        let done = scan.progress().done;
        bar.set_position(done);
        bar.set_message(format!("trying {address}"));
        let is_due = done.is_multiple_of(total.div_ceil(REPORTS)) && reported != Some(done);
        if is_talkative && bar.is_hidden() && is_due {
            reported = Some(done);
            eprintln!("trying {address}: {done} of {total} addresses done, {count} found");
        }
        if let Some(station) = scan.next().transpose().map_err(with_cure)?.flatten() {
            count += 1;
            bar.suspend(|| take(station))?;
        }
    }
    Ok(())
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let bus = args.bus.bus([])?;
    if args.all {
        return all::run(args, &bus);
    }
    let addresses = choices::addresses(args, &bus.tables, bus.dialect)?;
    let pass = Pass {
        args,
        bus: &bus,
        session: &bus.open(false)?,
        addresses,
        listen: args.listening_time(),
        is_talkative: true,
    };
    let mut report = Report::new(args.json);
    let rates = |own| choices::rates(args, bus.dialect, own);
    let remarks = pass.run(rates, |station| report.add(station, None));
    report.finish(remarks.is_ok())?;
    conclude(&remarks?, bus.dialect, report.found())
}

impl Remarks {
    fn tell(&self) {
        for (rate, note) in &self.unsound {
            eprintln!(
                "an unsound answer came{}; a longer --wait may help: {}",
                at(*rate),
                printable(note)
            );
        }
        if self.was_hurried {
            eprintln!(
                "most addresses were hurried, which misses a station that takes over {:?} and drops \
                 its answer at the next poll; --wait {:?} waits for each",
                Sweep::HURRIED,
                Scan::WAIT,
            );
        }
    }
}

fn conclude(remarks: &Remarks, dialect: Dialect, found: &[Found]) -> anyhow::Result<()> {
    remarks.tell();
    let count = found.len();
    let problem = match found.first().map(|first| first.rate) {
        Some(rate) if rate == remarks.own_rate => {
            eprintln!("{count} found{}", at(rate));
            return Ok(());
        }
        Some(rate) => {
            eprintln!("{count} found{}; add ,baud={rate} to the line", at(rate));
            return Ok(());
        }
        None if !remarks.unsound.is_empty() => {
            "no station answered soundly; check the rate and --wait, or try other dialects and \
             parities with --all"
                .into()
        }
        None => format!(
            "no {dialect} station answered; check the power and the wiring (A and B may be swapped), try \
             other dialects and parities with --all, or look further with --addresses, --types and --wait"
        ),
    };
    Err(failure::judged(Status::NotDelivered, problem))
}
