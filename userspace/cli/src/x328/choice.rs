//! Which values `poll` and `watch` read.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use oldwire_daemon::protocols::x328::{Listed, PointList};
use oldwire_x328::{Address, Exchange, Kind, Point, Target};

use super::bus::{Bus, BusArgs};
use super::files::read_list;

#[derive(clap::Args)]
pub struct Choice {
    /// Single values, such as dryer:20/dew-point; a list, such as points.csv; or names from the list
    #[arg(value_name = "STATION/COMMAND")]
    points: Vec<String>,
    /// A station whose every --command is read, as in 22:20 or dryer:20; give it again, or use commas, for more
    #[arg(long = "station", value_name = "STATION", value_delimiter = ',')]
    stations: Vec<String>,
    /// What to read from every --station: a name (setpoint), CMD1:CMD2 (20:30), a mnemonic (PV) or a code (C0046); .2 adds an RKC zone [default: all its numbers and status words]
    #[arg(long = "command", value_name = "COMMAND", requires = "stations")]
    commands: Vec<String>,
    /// A CSV file with the columns name, station and command, or - for standard input. All of it is read, unless some are named
    #[arg(long = "points", value_name = "FILE")]
    list: Option<PathBuf>,
    /// The type of the values: float, status, digits, hex-number, text or hex [default: as the tables say]
    #[arg(long = "as", value_name = "TYPE")]
    pub kind: Option<Kind>,
}

pub struct Chosen {
    pub points: Vec<Point>,
    /// For each point, the period that a list gives it.
    pub periods: Vec<Option<Duration>>,
    /// For a listener, the stations of which it takes whatever is asked, named or not.
    pub whole_stations: Vec<Address>,
    /// One value was asked for by itself, so a script can rely on getting just that.
    pub is_single: bool,
}

fn is_list(word: &str) -> bool {
    let end = Path::new(word).extension().unwrap_or_default();
    end.eq_ignore_ascii_case("csv") || end.eq_ignore_ascii_case("tsv")
}

impl Choice {
    /// Reads the files, finds the dialect, and checks the values. The port is not touched.
    pub fn resolve<'a>(&self, bus: &'a BusArgs, listen: bool) -> anyhow::Result<(Bus<'a>, Chosen)> {
        let words = self.points.iter().map(String::as_str);
        let (files, words): (Vec<_>, Vec<_>) = words.partition(|word| is_list(word));
        let mut files = files.into_iter().map(Path::new).chain(self.list.as_deref());
        let list = files.next().map(read_list).transpose()?;
        ensure!(files.next().is_none(), "give one list of points at most");

        let stations = words.iter().filter_map(|word| word.split('/').next());
        let stations = stations.chain(self.stations.iter().map(String::as_str));
        let bus = bus.bus(stations.chain(list.iter().flat_map(PointList::stations)))?;
        let in_list = list.map(|list| list.points(&bus.tables, bus.dialect));
        let in_list = in_list.transpose()?.unwrap_or_default();

        let takes_list = !words
            .iter()
            .any(|word| in_list.iter().any(|listed| listed.is_named(word)));
        let mut listed = if takes_list {
            in_list.clone()
        } else {
            Vec::new()
        };
        let mut is_open_ended = !listed.is_empty();
        for word in words {
            let found = Listed::find(&in_list, &bus.tables, bus.dialect, word);
            listed.push(found.map_err(|problem| anyhow!(problem))?);
        }
        let mut whole_stations = Vec::new();
        for station in &self.stations {
            let target = bus.tables.station(bus.dialect, station)?;
            is_open_ended |= self.commands.is_empty();
            let points = match (self.commands.is_empty(), listen) {
                (false, _) => self.commands_of(&bus, &target)?,
                (true, false) => usual_points(&bus, &target)?,
                (true, true) => {
                    whole_stations.push(target.address);
                    continue;
                }
            };
            listed.extend(points.into_iter().map(|point| Listed::new(point, None)));
        }
        for Listed { point, .. } in &mut listed {
            point.parameter.kind = self.kind.or(point.parameter.kind);
            if !listen {
                Exchange::poll(point.target.address, point.parameter.poll_command()?)
                    .validate(&bus.link(), &[])
                    .with_context(|| point.to_string())?;
            }
        }
        let chosen = Chosen {
            is_single: listed.len() == 1 && !is_open_ended,
            periods: listed.iter().map(|listed| listed.period).collect(),
            points: listed.into_iter().map(|listed| listed.point).collect(),
            whole_stations,
        };
        Ok((bus, chosen))
    }

    /// Commas part commands, except in a mnemonic that has one among its own characters.
    fn commands_of(&self, bus: &Bus<'_>, target: &Target) -> anyhow::Result<Vec<Point>> {
        let mut points = Vec::new();
        for commands in &self.commands {
            match bus.tables.point(target, commands) {
                Ok(point) => points.push(point),
                Err(_) => {
                    for command in commands.split(',') {
                        points.push(bus.tables.point(target, command)?);
                    }
                }
            }
        }
        Ok(points)
    }
}

/// All the numbers and status words that the tables name.
fn usual_points(bus: &Bus<'_>, target: &Target) -> anyhow::Result<Vec<Point>> {
    let mut points = Vec::new();
    for known in bus.tables.parameters(&target.device) {
        if known.poll.is_some() && !matches!(known.kind, Some(Kind::Text | Kind::Hex)) {
            points.push(bus.tables.point(target, &known.name)?);
        }
    }
    ensure!(
        !points.is_empty(),
        "the tables name no values of {target}; add --command"
    );
    Ok(points)
}
