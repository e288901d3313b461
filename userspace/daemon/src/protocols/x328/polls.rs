//! The values that the config has a line read: its `polls`, and then its list of `points`.

use std::collections::HashSet;
use std::time::Duration;

use oldwire_text::Time;
use oldwire_x328::{Exchange, Invalid, Point, Settings, Tables};
use serde::Deserialize;

use super::readings::key;
use super::{Listed, PointList};
use crate::DriverError;

/// The most values that one line polls.
pub(super) const MAX_POLLS: usize = 2048;
pub(super) const SHORTEST_PERIOD: Duration = Duration::from_millis(10);

/// A `[[lines.NAME.x328.polls]]` table: each of the commands, of each of the stations.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PollTable {
    stations: Vec<String>,
    commands: Vec<String>,
    period: Time,
}

/// The poll that reads `point`.
pub(super) fn exchange(point: &Point, link: &Settings) -> Result<Exchange, Invalid> {
    let exchange = Exchange::poll(point.target.address, point.parameter.poll_command()?);
    exchange.validate(link, &[])?;
    Ok(exchange)
}

/// Every value of `polls` and of `list`. A listener's need not be readable, as it hears selects too.
pub(super) fn expand(
    polls: &[PollTable],
    list: Option<&PointList>,
    tables: &Tables,
    link: &Settings,
    is_listener: bool,
) -> Result<Vec<Listed>, DriverError> {
    let mut all = Vec::new();
    let mut seen = HashSet::new();
    let mut add = |listed: Listed| {
        let point = &listed.point;
        if !is_listener {
            exchange(point, link).map_err(|error| error.to_string())?;
        }
        let command = point.parameter.poll.or(point.parameter.select);
        if !seen.insert((point.target.address, command, point.parameter.zone)) {
            return Err(format!("{point} is listed twice; keep one"));
        }
        if all.len() == MAX_POLLS {
            return Err(format!("a line polls at most {MAX_POLLS} values"));
        }
        all.push(listed);
        Ok(())
    };
    let mut keys = HashSet::new();
    for (table, number) in polls.iter().zip(1..) {
        let fault = |problem: String| format!("`polls` table {number}: {problem}");
        table.check().map_err(fault)?;
        for station in &table.stations {
            for command in &table.commands {
                let point = tables
                    .station(link.dialect, station)
                    .and_then(|target| tables.point(&target, command))
                    .map_err(|error| fault(error.to_string()))?;
                keys.insert(key(&point));
                add(Listed::new(point, Some(table.period.0))).map_err(fault)?;
            }
        }
    }
    if let Some(list) = list {
        for listed in list.points(tables, link.dialect)? {
            let line = listed.line;
            let point = listed.point.clone();
            add(listed).map_err(|problem| list.fault(line, problem))?;
            // The outputs would show two values under one name.
            if !keys.insert(key(&point)) {
                let problem = format!("another value is called {point}; rename this one");
                return Err(list.fault(line, problem).into());
            }
        }
    }
    Ok(all)
}

impl PollTable {
    fn check(&self) -> Result<(), String> {
        if self.stations.is_empty() || self.commands.is_empty() {
            return Err("`stations` and `commands` must each name at least one".into());
        }
        if self.period.0 < SHORTEST_PERIOD {
            return Err(format!("`period` must be at least {SHORTEST_PERIOD:?}"));
        }
        Ok(())
    }
}
