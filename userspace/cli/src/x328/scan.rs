//! `oldwire x328 scan`.

use std::io::{Write, stdout};
use std::time::Duration;

use anyhow::{Context, bail};
use indicatif::{ProgressBar, ProgressStyle};
use oldwire_client::Status;
use oldwire_client::x328::{self, Found, Scan, X328};
use oldwire_line::Place;
use oldwire_text::{Time, parse_hex_byte, printable};
use oldwire_x328::{Address, Dialect};
use serde_json::json;

use super::bus::{Bus, BusArgs};
use crate::runner::failure;

/// Equipment in this process has no port or processor to wait for.
const SIMULATED_WAIT: Duration = Duration::from_millis(10);
/// One bus has room for this many stations.
const SPI_UNITS: &str = "20-3F";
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
    /// How long each station is waited for [default: 150ms]
    #[arg(long, value_name = "TIME")]
    wait: Option<Time>,
    /// Write JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    bus: BusArgs,
}

/// The members of `all` that a list of items and ranges names.
fn choose<T: Copy + PartialEq>(
    list: &str,
    all: &[T],
    parse: impl Fn(&str) -> anyhow::Result<T>,
) -> anyhow::Result<Vec<T>> {
    let place = |text: &str| {
        let item = parse(text)?;
        all.iter()
            .position(|&known| known == item)
            .with_context(|| format!("{text:?} is out of range"))
    };
    let mut chosen = vec![false; all.len()];
    for item in list.split(',') {
        let (from, to) = match (place(item), item.split_once('-')) {
            (Err(_), Some((from, to))) => (place(from)?, place(to)?),
            (one, _) => one.map(|one| (one, one))?,
        };
        chosen
            .get_mut(from..=to)
            .filter(|range| !range.is_empty())
            .with_context(|| format!("{item:?} runs backwards"))?
            .fill(true);
    }
    Ok(all
        .iter()
        .zip(chosen)
        .filter_map(|(&item, chosen)| chosen.then_some(item))
        .collect())
}

/// The addresses to try, with every device type of the lowest ADD first.
fn addresses(args: &Args, bus: &Bus<'_>) -> anyhow::Result<Vec<Address>> {
    let dialect = bus.dialect;
    if dialect != Dialect::SpiCcp {
        if args.types.is_some() {
            bail!("only SPI CCP has device types; leave out --types");
        }
        let Some(list) = &args.addresses else {
            return Ok(bus.tables.usual_addresses(dialect));
        };
        let parse = |text: &str| Ok(Address::parse(dialect, text)?);
        return choose(list, &Address::all(dialect), parse).context("--addresses");
    }
    let codes: Vec<u8> = (0x20..=u8::MAX).collect();
    let units = args.addresses.as_deref().unwrap_or(SPI_UNITS);
    let units = choose(units, &codes, |text| Ok(parse_hex_byte(text)?)).context("--addresses")?;
    let device_type = |text: &str| {
        let named = bus
            .tables
            .devices()
            .find(|(name, ..)| name.eq_ignore_ascii_case(text.trim()));
        named
            .and_then(|(.., id)| id)
            .map_or_else(|| Ok(parse_hex_byte(text)?), Ok)
    };
    let types = match &args.types {
        Some(list) => choose(list, &codes, device_type).context("--types")?,
        None => bus.tables.device_types(),
    };
    let pairs = units.iter().flat_map(|unit| {
        types
            .iter()
            .map(move |kind| format!("{kind:02X}:{unit:02X}"))
    });
    Ok(pairs
        .map(|text| Address::parse(dialect, &text))
        .collect::<Result<_, _>>()?)
}

/// The rates to try, the line's own first.
fn rates(args: &Args, dialect: Dialect, own: u32) -> anyhow::Result<Vec<u32>> {
    let is_port = matches!(
        args.bus.line.line.place(),
        Place::Device(_) | Place::Rfc2217(_)
    );
    if !args.rates.is_empty() && own == 0 {
        bail!("this line has no rate to change; leave out --rate");
    }
    if let Some(odd) = args
        .rates
        .iter()
        .find(|&rate| *rate != own && !dialect.rates().contains(rate))
    {
        bail!(
            "--rate takes one of {:?}; for {odd}, add ,baud={odd} to the line",
            dialect.rates()
        );
    }
    let others = dialect
        .rates()
        .iter()
        .copied()
        .filter(|&rate| is_port && rate != own);
    Ok(if args.rates.is_empty() {
        [own].into_iter().chain(others).collect()
    } else {
        args.rates.clone()
    })
}

fn at(rate: u32) -> String {
    if rate == 0 {
        String::new()
    } else {
        format!(" at {rate} bit/s")
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let bus = args.bus.bus([])?;
    let addresses = addresses(args, &bus)?;
    let session = bus.open(false)?;
    let mut line = session.connect::<X328>(&x328::Address::line())?;
    let usual_wait = match args.bus.line.line.place() {
        Place::Sim => SIMULATED_WAIT,
        _ => Scan::WAIT,
    };
    let scan = Scan::new(&mut line, &bus.tables, addresses)?;
    let rates = rates(args, bus.dialect, scan.own_rate())?;
    let mut scan = scan
        .with_rates(rates)
        .with_wait(args.wait.map_or(usual_wait, |wait| wait.0));

    let style = ProgressStyle::with_template("{msg:24} {wide_bar} {pos}/{len}, {eta} left")?;
    let bar = ProgressBar::new(scan.progress().total.unwrap_or_default()).with_style(style);
    let mut found = Vec::new();
    let searched = search(args, &mut scan, &bar, &mut found);
    bar.finish_and_clear();
    // A scan that was stopped has still found these.
    if args.json && (searched.is_ok() || !found.is_empty()) {
        let objects: Vec<_> = found.iter().map(to_json).collect();
        writeln!(stdout(), "{:#}", json!(objects))?;
    }
    searched?;
    conclude(&scan, bus.dialect, &found)
}

fn search(
    args: &Args,
    scan: &mut Scan<'_>,
    bar: &ProgressBar,
    found: &mut Vec<Found>,
) -> anyhow::Result<()> {
    let total = bar.length().unwrap_or_default();
    while let Some(address) = scan.upcoming() {
        let done = scan.progress().done;
        bar.set_position(done);
        bar.set_message(format!("trying {address}"));
        if bar.is_hidden() && done.is_multiple_of(total.div_ceil(REPORTS)) {
            let count = found.len();
            eprintln!("trying {address}: {done} of {total} addresses done, {count} found");
        }
        let Some(station) = scan.next().transpose()?.flatten() else {
            continue;
        };
        if !args.json {
            let text = format!(
                "{:<6} {:<24} {}{}",
                address.to_string(),
                station.target.name,
                station.answer,
                at(station.rate)
            );
            bar.suspend(|| writeln!(stdout(), "{}", printable(&text)))?;
        }
        found.push(station);
    }
    Ok(())
}

fn to_json(found: &Found) -> serde_json::Value {
    json!({
        "address": found.target.address.to_string(),
        "station": found.target.name,
        "device": found.target.device,
        "rate": Some(found.rate).filter(|&rate| rate > 0),
        "answer": found.answer,
    })
}

fn conclude(scan: &Scan<'_>, dialect: Dialect, found: &[Found]) -> anyhow::Result<()> {
    for (rate, note) in scan.unsound_answers() {
        eprintln!(
            "an unsound answer came{}; a longer --wait may help: {}",
            at(rate),
            printable(note)
        );
    }
    let count = found.len();
    let problem = match found.first().map(|first| first.rate) {
        Some(rate) if rate == scan.own_rate() => {
            eprintln!("{count} found{}", at(rate));
            return Ok(());
        }
        Some(rate) => {
            eprintln!("{count} found{}; add ,baud={rate} to the line", at(rate));
            return Ok(());
        }
        None if scan.unsound_answers().next().is_some() => {
            "no station answered soundly; check the rate, the parity, --dialect and --wait".into()
        }
        None => format!(
            "no {dialect} station answered; check the power, the wiring (A and B may be swapped), the \
             parity and --dialect, or look further with --addresses, --types and --wait"
        ),
    };
    Err(failure::judged(Status::NotDelivered, problem))
}
