//! The list of periodic polls in the config.

use std::collections::HashSet;
use std::time::Duration;

use oldwire_text::Time;
use oldwire_x328::{Exchange, Invalid, Point, Settings, Tables};
use serde::Deserialize;

use crate::DriverError;

/// The most values that one line polls.
pub(super) const MAX_POLLS: usize = 2048;
const SHORTEST_PERIOD: Duration = Duration::from_millis(10);

/// A `[[lines.NAME.x328.polls]]` table: each of the commands, of each of the stations.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PollTable {
    stations: Vec<String>,
    commands: Vec<String>,
    period: Time,
}

pub(super) struct Poll {
    pub(super) point: Point,
    pub(super) exchange: Exchange,
    pub(super) period: Duration,
}

pub(super) fn expand(
    list: &[PollTable],
    tables: &Tables,
    link: &Settings,
) -> Result<Vec<Poll>, DriverError> {
    let mut polls = Vec::new();
    let mut seen = HashSet::new();
    for (table, number) in list.iter().zip(1..) {
        let fault =
            |problem: String| DriverError::from(format!("`polls` table {number}: {problem}"));
        if table.stations.is_empty() || table.commands.is_empty() {
            return Err(fault(
                "`stations` and `commands` must each name at least one".into(),
            ));
        }
        if table.period.0 < SHORTEST_PERIOD {
            return Err(fault(format!(
                "`period` must be at least {SHORTEST_PERIOD:?}"
            )));
        }
        for station in &table.stations {
            for command in &table.commands {
                let poll = poll(tables, link, station, command, table.period.0);
                let poll = poll.map_err(|error| fault(error.to_string()))?;
                let zone = poll.point.parameter.zone;
                if !seen.insert((poll.exchange.address, poll.exchange.command, zone)) {
                    return Err(fault(format!("{} is listed twice; keep one", poll.point)));
                }
                if polls.len() == MAX_POLLS {
                    return Err(fault(format!("a line polls at most {MAX_POLLS} values")));
                }
                polls.push(poll);
            }
        }
    }
    Ok(polls)
}

fn poll(
    tables: &Tables,
    link: &Settings,
    station: &str,
    command: &str,
    period: Duration,
) -> Result<Poll, Invalid> {
    let point = tables.point(&tables.station(link.dialect, station)?, command)?;
    let exchange = Exchange::poll(point.target.address, point.parameter.poll_command()?);
    exchange.validate(link, &[])?;
    Ok(Poll {
        point,
        exchange,
        period,
    })
}
