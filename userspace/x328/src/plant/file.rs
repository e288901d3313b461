//! A plant as users write it.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use oldwire_text::{FileError, Time, parse_toml};
use serde::de::value::MapAccessDeserializer;
use serde::{Deserialize, Deserializer, de};
use toml::Spanned;

use super::floor::{Cell, Floor, Motion, Outage, Unit};
use crate::control::check_data;
use crate::invalid::refuse;
use crate::table::{in_file_order, named_dialect, placed};
use crate::{Address, Dialect, Invalid, Kind, Settings, Tables};

/// What every SPI CCP station must answer.
const MANDATORY: [(&str, &str); 2] = [("echo", "00 00 00 00"), ("version", "0400")];

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    dialect: Option<Spanned<String>>,
    echo: bool,
    stations: BTreeMap<Spanned<String>, StationEntry>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct StationEntry {
    delay: Time,
    outage: Option<OutageEntry>,
    values: BTreeMap<Spanned<String>, Entry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OutageEntry {
    every: Time,
    lasts: Time,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Details {
    value: Box<Entry>,
    #[serde(rename = "type")]
    kind: Option<Kind>,
    min: Option<f64>,
    max: Option<f64>,
    #[serde(default)]
    read_only: bool,
    follows: Option<String>,
    rate: Option<f64>,
}

/// A value, alone or with its details.
#[derive(Default)]
struct Entry {
    text: String,
    is_number: bool,
    details: Option<Details>,
}

impl Entry {
    fn plain(text: String, is_number: bool) -> Self {
        Self {
            text,
            is_number,
            details: None,
        }
    }
}

impl<'de> Deserialize<'de> for Entry {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EntryVisitor)
    }
}

struct EntryVisitor;

impl<'de> de::Visitor<'de> for EntryVisitor {
    type Value = Entry;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, a text in quotes, or a table with `value`")
    }

    fn visit_i64<E>(self, number: i64) -> Result<Entry, E> {
        Ok(Entry::plain(number.to_string(), true))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Entry, E> {
        Ok(Entry::plain(format!("{number:?}"), true))
    }

    fn visit_str<E>(self, text: &str) -> Result<Entry, E> {
        Ok(Entry::plain(text.into(), false))
    }

    fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Entry, A::Error> {
        let mut details = Details::deserialize(MapAccessDeserializer::new(map))?;
        let Entry {
            text, is_number, ..
        } = std::mem::take(&mut *details.value);
        Ok(Entry {
            text,
            is_number,
            details: Some(details),
        })
    }
}

pub(super) fn dialect(
    tables: &Tables,
    path: &Path,
    text: &str,
) -> Result<Option<Dialect>, FileError> {
    let file: File = parse_toml(path, text)?;
    let implied = || {
        file.stations
            .keys()
            .find_map(|station| tables.dialect_of(station.get_ref()))
    };
    Ok(named_dialect(tables, path, text, file.dialect.as_ref())?.or_else(implied))
}

/// The stations, and whether the bus echoes. If `mixed`, stations of other dialects are left out.
pub(super) fn read(
    tables: &Tables,
    path: &Path,
    text: &str,
    dialect: Dialect,
    mixed: bool,
) -> Result<(Floor, bool), FileError> {
    let file: File = parse_toml(path, text)?;
    let fault = |problem| Err(FileError::new(path, None, problem));
    let stated = named_dialect(tables, path, text, file.dialect.as_ref())?;
    if let Some(other) = stated.filter(|&other| other != dialect) {
        return fault(format!(
            "the plant speaks the {other} dialect, but the line speaks {dialect}"
        ));
    }
    if file.stations.is_empty() {
        return fault("it has no stations; add one such as [stations.\"dryer:20\"]".into());
    }
    let mut floor = Floor::default();
    for (key, station) in in_file_order(file.stations) {
        if mixed && tables.dialect_of(key.get_ref()) != Some(dialect) {
            continue;
        }
        let unit = unit(tables, &floor, dialect, key.get_ref(), &station);
        let mut unit = unit.map_err(placed(path, text, &key))?;
        let values = in_file_order(station.values);
        for (name, entry) in &values {
            add_cell(tables, &mut unit, name.get_ref(), entry).map_err(placed(path, text, name))?;
        }
        for (index, (name, entry)) in values.iter().enumerate() {
            let motion = motion(tables, &unit, index, entry.details.as_ref());
            unit.cells[index].motion = motion.map_err(placed(path, text, name))?;
        }
        for (name, value) in MANDATORY.iter().filter(|_| dialect == Dialect::SpiCcp) {
            // It fails only if the file has given the value.
            let _ = add_cell(
                tables,
                &mut unit,
                name,
                &Entry::plain((*value).into(), false),
            );
        }
        floor.units.push(unit);
    }
    Ok((floor, file.echo))
}

/// One station, with one value, for a dialect of which nothing is known but its definition.
pub(super) fn token_floor(tables: &Tables, dialect: Dialect) -> Result<Floor, Invalid> {
    let mut floor = Floor::default();
    let usual = tables.usual_addresses(dialect);
    let is_one_stations =
        |group: &&Address| usual.iter().filter(|&&each| group.includes(each)).count() == 1;
    if let Some(address) = usual.iter().find(is_one_stations) {
        let entry = StationEntry::default();
        let mut unit = unit(tables, &floor, dialect, &address.to_string(), &entry)?;
        let probe = dialect.probe().unwrap_or_default();
        add_cell(tables, &mut unit, probe, &Entry::plain("00".into(), true))?;
        floor.units.push(unit);
    }
    Ok(floor)
}

fn unit(
    tables: &Tables,
    floor: &Floor,
    dialect: Dialect,
    name: &str,
    entry: &StationEntry,
) -> Result<Unit, Invalid> {
    let target = tables.station(dialect, name)?;
    if floor
        .units
        .iter()
        .any(|unit| unit.target.address == target.address)
    {
        refuse!("a station above it has the address {}", target.address);
    }
    let outage = entry.outage.as_ref().map(|outage| Outage {
        every: outage.every.0,
        lasts: outage.lasts.0,
    });
    if outage.is_some_and(|outage| outage.every.is_zero() || outage.lasts > outage.every) {
        refuse!("an outage's `every` must be above zero, and no less than its `lasts`");
    }
    Ok(Unit {
        target,
        cells: Vec::new(),
        delay: entry.delay.0,
        outage,
        moved: Default::default(),
    })
}

fn add_cell(tables: &Tables, unit: &mut Unit, name: &str, entry: &Entry) -> Result<(), Invalid> {
    let mut parameter = tables.point(&unit.target, name)?.parameter;
    let none = Details::default();
    let details = entry.details.as_ref().unwrap_or(&none);
    parameter.poll = parameter.poll.map(|command| command.for_poll());
    parameter.select = parameter
        .select
        .map(|command| command.for_select())
        .filter(|_| !details.read_only);
    let implied = if entry.is_number {
        Kind::Float
    } else {
        Kind::Text
    };
    parameter.kind = Some(details.kind.or(parameter.kind).unwrap_or(implied));
    parameter.min = details.min.or(parameter.min);
    parameter.max = details.max.or(parameter.max);
    let clashes = |cell: &Cell| {
        let known = &cell.parameter;
        let is_apart = known
            .zone
            .zip(parameter.zone)
            .is_some_and(|(one, other)| one != other);
        known.poll.is_some() && known.poll == parameter.poll && !is_apart
    };
    if unit.cells.iter().any(clashes) {
        refuse!("the station already has this value");
    }
    // TOML has already settled the radix of a number.
    let word = entry
        .text
        .parse::<u16>()
        .ok()
        .filter(|_| entry.is_number && parameter.has_flags());
    let bytes = parameter.encode(&word.map_or(entry.text.clone(), |word| format!("0x{word:X}")))?;
    if let Some(command) = parameter.poll {
        check_data(&Settings::new(command.dialect()), command, &bytes)?;
    }
    unit.cells.push(Cell {
        parameter,
        decimals: bytes
            .split(|&byte| byte == b'.')
            .nth(1)
            .map_or(0, <[u8]>::len),
        bytes,
        motion: None,
    });
    Ok(())
}

fn motion(
    tables: &Tables,
    unit: &Unit,
    index: usize,
    details: Option<&Details>,
) -> Result<Option<Motion>, Invalid> {
    let (follows, rate) = match details.map(|details| (&details.follows, details.rate)) {
        Some((Some(follows), rate)) => (follows, rate.unwrap_or(1.0)),
        Some((None, Some(_))) => refuse!("`rate` needs `follows`"),
        _ => return Ok(None),
    };
    let followed = tables.point(&unit.target, follows)?.parameter;
    let is_followed =
        |cell: &Cell| cell.parameter.poll == followed.poll && cell.parameter.zone == followed.zone;
    let goal = unit
        .cells
        .iter()
        .position(|cell| is_followed(cell) && cell.number().is_some());
    match (goal, unit.cells[index].number()) {
        _ if !(rate.is_finite() && rate > 0.0) => refuse!("`rate` must be above zero"),
        (Some(goal), Some(position)) => Ok(Some(Motion {
            goal,
            rate,
            position,
        })),
        _ => refuse!("it and {follows:?} must both be numbers among the station's values"),
    }
}
