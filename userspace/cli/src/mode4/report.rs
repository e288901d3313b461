//! `scan`, `status` and `config`.

use std::io::{Write, stdout};

use anyhow::bail;
use oldwire_client::Status;
use oldwire_client::mode4::{self, Address, Found, Mode4};
use oldwire_mode4::GENERAL;
use oldwire_text::{hex, printable};
use serde::Serialize;

use super::link::{ControlLine, Device};
use super::show;
use crate::runner::failure;

#[derive(clap::Args)]
pub struct Scan {
    #[command(flatten)]
    line: ControlLine,
    /// The first station address to try; the lowest there can be is 20
    #[arg(long, value_name = "HEX", default_value = "70", value_parser = Address::parse_station)]
    first: u8,
    /// The last station address to try
    #[arg(long, value_name = "HEX", default_value = "7F", value_parser = Address::parse_station)]
    last: u8,
    /// The polls that each address gets; some terminals spend the first on waking up
    #[arg(long, value_name = "COUNT", default_value_t = 2, value_parser = clap::value_parser!(u32).range(1..=100))]
    tries: u32,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Ask {
    #[command(flatten)]
    device: Device,
    /// Make the extended request, whose further bytes each product defines
    #[arg(long)]
    extended: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Config {
    #[command(flatten)]
    ask: Ask,
    /// Look for devices at every pair of addresses, even those that the station does not list
    #[arg(long, conflicts_with_all = ["device", "extended"])]
    every_pair: bool,
}

/// A [`Found`] as it is printed.
#[derive(Serialize)]
struct Row {
    station: String,
    device: Option<String>,
    kind: Option<String>,
    /// In hexadecimal, as they came.
    codes: String,
    words: Vec<String>,
}

impl From<&Found> for Row {
    fn from(found: &Found) -> Self {
        Self {
            station: format!("{:02X}", found.station),
            device: found.device.map(|(device, _)| match device {
                0 => "??".into(),
                _ => format!("{device:02X}"),
            }),
            kind: found.device.map(|(_, kind)| kind.to_string()),
            codes: hex(&found.codes),
            words: found.words.clone(),
        }
    }
}

fn print(found: &[Found], json: bool) -> anyhow::Result<()> {
    let rows: Vec<Row> = found.iter().map(Row::from).collect();
    let mut out = stdout().lock();
    if json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&rows)?)?);
    }
    for row in rows {
        let device = row
            .device
            .as_ref()
            .map_or("   ".into(), |device| format!(":{device}"));
        let kind = row.kind.as_deref().unwrap_or("station");
        writeln!(
            out,
            "{}{device}  {kind:16}  {:2}  {}",
            row.station,
            row.codes,
            printable(&row.words.join(", "))
        )?;
    }
    Ok(())
}

pub fn config(Config { ask, every_pair }: &Config) -> anyhow::Result<()> {
    let mut link = ask.device.connect(GENERAL)?;
    let found = match every_pair {
        true => mode4::describe_devices(&mut link.endpoint, link.address.station, true)?,
        false => mode4::describe_configuration(&mut link.endpoint, link.address, ask.extended)?,
    };
    print(&found, ask.json)
}

pub fn status(args: &Ask) -> anyhow::Result<()> {
    let mut link = args.device.connect(GENERAL)?;
    let found = mode4::describe_status(
        &link.session,
        &mut link.endpoint,
        link.address,
        args.extended,
    )?;
    print(&found, args.json)
}

pub fn scan(args: &Scan) -> anyhow::Result<()> {
    let Scan { first, last, .. } = *args;
    if first > last {
        bail!("--first is above --last");
    }
    let session = args.line.open(None)?;
    // This says so if the line waits for a caller.
    session.connect::<Mode4>(&Address::station(first))?;
    let mut found = Vec::new();
    let tell = show::trouble_and_progress;
    let scanned = mode4::scan(&session, first..=last, args.tries, &mut found, tell);
    if scanned.is_ok() || !found.is_empty() {
        print(&found, args.json)?;
    }
    scanned?;
    if found.is_empty() {
        let words = format!(
            "no station answered at {first:02X} to {last:02X}; check the bit rate and --dialect, or try --first 20"
        );
        return Err(failure::judged(Status::NotDelivered, words));
    }
    Ok(())
}
