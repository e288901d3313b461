//! `oldwire status`.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind, Write, stdout};

use anyhow::{Context, bail};
use oldwire_client::{Connection, Error, Request};
use oldwire_daemon::status::LineStatus;
use oldwire_packet::{line_name, socket_dirs};
use oldwire_text::printable;

use crate::runner;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire status", "oldwire status plant --json"])]
pub struct Args {
    /// The lines to show; all of them if none is given
    #[arg(value_name = "NAME")]
    lines: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// The state of the daemon's line `name`.
pub fn of(name: &str) -> anyhow::Result<LineStatus> {
    let mut connection = Connection::open(name)?.with_stop(runner::stop().clone());
    let outcome = connection.request(&Request::control(Request::STATUS, []))?;
    if !outcome.is_delivered() {
        return Err(Error::Failed(outcome).into());
    }
    serde_json::from_slice(&outcome.data).context("the daemon's status makes no sense")
}

/// Every line that has a daemon. A socket that a dead daemon has left is passed over.
fn all() -> anyhow::Result<Vec<LineStatus>> {
    let dirs = socket_dirs();
    let entries = dirs
        .iter()
        .flat_map(|dir| dir.read_dir().into_iter().flatten().flatten());
    let sockets: BTreeSet<_> = entries
        .map(|entry| entry.path())
        .filter(|path| line_name(path).is_some())
        .collect();
    let is_stale = |error: &anyhow::Error| matches!(error.downcast_ref(), Some(Error::Connect { error, .. }) if error.kind() == ErrorKind::ConnectionRefused);
    let lines = sockets.iter().map(|path| of(&path.to_string_lossy()));
    let lines: Vec<_> = lines
        .filter(|line| !line.as_ref().is_err_and(is_stale))
        .collect::<Result<_, _>>()?;
    if lines.is_empty() {
        let dirs: Vec<_> = dirs.iter().map(|dir| dir.to_string_lossy()).collect();
        bail!(
            "no daemon has a line in {}; start `oldwire serve`, or set OLDWIRE_DIR to its `socket_dir`",
            dirs.join(" or ")
        );
    }
    Ok(lines)
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let lines = match &args.lines[..] {
        [] => all()?,
        names => names
            .iter()
            .map(|name| of(name))
            .collect::<Result<_, _>>()?,
    };
    let mut out = stdout().lock();
    if args.json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&lines)?)?);
    }
    Ok(lines.iter().try_for_each(|line| show(&mut out, line))?)
}

fn show(out: &mut impl Write, line: &LineStatus) -> io::Result<()> {
    let LineStatus {
        name,
        protocol,
        state,
        reason,
        clients,
        monitors,
        counters,
        ..
    } = line;
    let reason = if reason.is_empty() {
        String::new()
    } else {
        format!(" ({reason})")
    };
    writeln!(
        out,
        "{}",
        printable(&format!(
            "{name}: {protocol} on {}, {state}{reason}",
            line.line
        ))
    )?;
    writeln!(
        out,
        "  clients {clients}, monitors {monitors}, bytes in {} out {}, errors {}, overruns {}, timeouts {}, collisions {}",
        counters.rx_bytes,
        counters.tx_bytes,
        counters.rx_errors,
        counters.overruns,
        counters.timeouts,
        counters.collisions
    )?;
    if !line.stations.is_empty() {
        writeln!(
            out,
            "  STATION           CLIENTS  DELIVERED  REFUSED  NOT DELIVERED  UNKNOWN  LOST"
        )?;
    }
    for station in &line.stations {
        let row = format!(
            "  {:<16} {:>8} {:>10} {:>8} {:>14} {:>8} {:>5}  {}",
            if station.address.is_empty() {
                "(the line)"
            } else {
                &station.address
            },
            station.clients,
            station.delivered,
            station.refused,
            station.not_delivered,
            station.unknown,
            station.lost,
            station.failure
        );
        writeln!(out, "{}", printable(row.trim_end()))?;
    }
    Ok(())
}
