//! `oldwire x328 select`.

use std::io::{Write, stdout};

use anyhow::{Context, bail};
use oldwire_client::x328::{self, Options, X328};
use oldwire_daemon::protocols::x328::Rows;
use oldwire_x328::{Dialect, Exchange, Invalid, Kind, Point};

use super::bus::{Bus, BusArgs};
use crate::runner::failure;

#[derive(clap::Args)]
struct PointArgs {
    /// The station: DEVID:ADD in hexadecimal (22:20), or by name (dryer:20, eurotherm:01)
    #[arg(long)]
    station: String,
    /// The command: CMD1:CMD2 in hexadecimal (20:30), a mnemonic (PV), a code (C0046), or a name (setpoint); .2 adds an RKC zone
    #[arg(long)]
    command: String,
    /// The value's type: float, status, digits, hex-number, text or hex [default: as the tables say]
    #[arg(long = "as", value_name = "TYPE")]
    kind: Option<Kind>,
}

impl PointArgs {
    /// The point as the tables have it.
    fn find(&self, bus: &Bus<'_>) -> anyhow::Result<Point> {
        let target = bus.tables.station(bus.dialect, &self.station)?;
        Ok(bus.tables.point(&target, &self.command)?)
    }

    fn typed(&self, mut point: Point) -> Point {
        point.parameter.kind = self.kind.or(point.parameter.kind);
        point
    }
}

#[derive(clap::Args)]
pub struct Manner {
    /// Do not ask again after silence
    #[arg(long)]
    once: bool,
    /// On a daemon's line, go before other requests, and stop a long polled message by reverse interrupt
    #[arg(long)]
    urgent: bool,
}

impl Manner {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.once = self.once;
        options.urgent = self.urgent;
        options
    }
}

#[derive(clap::Args)]
pub struct SelectArgs {
    #[command(flatten)]
    point: PointArgs,
    /// A number, a status word (0x0001) or its conditions (run), a change to some (+run, -run), text, or hexadecimal bytes
    #[arg(allow_hyphen_values = true)]
    value: String,
    /// Test the station: end the value by block abort, so that nothing is set and the command fails (SPI CCP)
    #[arg(long)]
    abort: bool,
    #[command(flatten)]
    manner: Manner,
    /// Write a JSON object once the station has taken the value
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    bus: BusArgs,
}

pub fn select(args: &SelectArgs) -> anyhow::Result<()> {
    let bus = args.bus.bus([&*args.point.station])?;
    let listed = args.point.find(&bus)?;
    let point = args.point.typed(listed.clone());
    let mut exchange = Exchange::select(point.target.address, point.parameter.select_command()?);
    exchange.abort = args.abort;
    exchange.validate(&bus.link(), &[])?;
    if point.parameter.kind.is_none() && bus.dialect == Dialect::SpiCcp {
        bail!("no table gives the type of {point}; add --as float, status, text or hex");
    }
    let whole_value = || -> Result<Option<Vec<u8>>, Invalid> {
        if point.parameter.change(&args.value)?.is_some() {
            return Ok(None);
        }
        let value = point.parameter.encode(&args.value)?;
        listed.parameter.check(&value)?;
        exchange.validate(&bus.link(), &value)?;
        Ok(Some(value))
    };
    let value = whole_value().context("nothing was sent")?;

    let session = bus.open(true)?;
    let mut station = session.connect::<X328>(&exchange.address.into())?;
    let mut options = args.manner.options();
    options.abort = args.abort;
    x328::set_with(&mut station, &point, &args.value, options)?;
    if args.json {
        failure::took_effect();
        let taken = value.and_then(|value| point.parameter.decode(&value).ok());
        let written = writeln!(stdout(), "{}", Rows::object(&point, taken.as_ref()));
        written.context("the station took the value, but that cannot be reported")?;
    }
    Ok(())
}
