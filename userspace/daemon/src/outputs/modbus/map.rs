//! Which value is in which registers.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::form::{Placement, WordOrder};
use crate::outputs::Key;

/// A `[[modbus.map]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MapTable {
    register: i64,
    point: String,
    line: Option<String>,
    #[serde(rename = "type")]
    form: Option<String>,
    scale: Option<f64>,
}

/// A value that a line can serve.
#[derive(Clone, Debug)]
pub(crate) struct Offer {
    pub(crate) key: Key,
    /// The zone that is wanted, of a value that is read with all its zones.
    pub(crate) zone: Option<u16>,
    /// Its station's name and its own, as rows have them.
    pub(crate) station: String,
    pub(crate) command: String,
    pub(crate) unit: Option<String>,
    /// It is not known to be text or bytes.
    pub(crate) is_number: bool,
    /// Where its line's list of points puts it.
    pub(crate) placement: Option<Placement>,
}

/// The values of one line.
pub(crate) trait Catalogue {
    /// Those that its settings list, in their order.
    fn listed(&self) -> Vec<Offer>;

    /// The one that a user means by `point`, or why it cannot be served.
    fn find(&self, point: &str) -> Result<Offer, String>;
}

/// A fault of the map, and where it is in the config, if it is in one place there.
pub(crate) struct MapFault {
    pub(crate) span: Option<Range<usize>>,
    pub(crate) problem: String,
}

/// One row of the Modbus server's register map. Later releases may add fields.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Register {
    /// The address of the value's first register, counted from 0.
    pub register: u16,
    /// How many registers it takes.
    pub count: u16,
    /// `float`, `int16`, `uint16`, `int32` or `uint32`.
    #[serde(rename = "type")]
    pub form: &'static str,
    /// `high-first` or `low-first`.
    pub word_order: &'static str,
    /// The registers hold the value times this.
    pub scale: f64,
    /// The line's name.
    pub line: String,
    /// The station's name.
    pub station: String,
    /// The value's name.
    pub command: String,
    /// The value's unit.
    pub unit: Option<String>,
    /// False for text or bytes, whose registers never hold a value.
    pub is_number: bool,
}

pub(super) struct Entry {
    pub(super) line: String,
    pub(super) offer: Offer,
    pub(super) placement: Placement,
    span: Option<Range<usize>>,
}

impl Entry {
    fn name(&self) -> String {
        let Offer {
            station, command, ..
        } = &self.offer;
        format!("{station}/{command} of line `{}`", self.line)
    }

    fn fault(&self, problem: String) -> MapFault {
        MapFault {
            span: self.span.clone(),
            problem,
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        self.line == other.line
            && self.offer.key == other.offer.key
            && self.offer.zone == other.offer.zone
            && self.placement == other.placement
    }
}

/// Entries in order of register, of which no two overlap.
pub(super) struct Map(Vec<Entry>);

type Lines<'a> = [(&'a str, Box<dyn Catalogue>)];

impl Map {
    /// The values that have been given registers; or if none has, all that the lines list.
    pub(super) fn new(tables: &[Spanned<MapTable>], lines: &Lines<'_>) -> Result<Self, MapFault> {
        let mut listed = Vec::new();
        for (line, catalogue) in lines {
            listed.extend(catalogue.listed().into_iter().map(|offer| (*line, offer)));
        }
        let placed = |(line, offer): &(&str, Offer)| Some(unwritten(line, offer, offer.placement?));
        let mut entries: Vec<_> = listed.iter().filter_map(placed).collect();
        for table in tables {
            entries.push(written(table, lines).map_err(|problem| MapFault {
                span: Some(table.span()),
                problem,
            })?);
        }
        if entries.is_empty() {
            return numbered(&listed).map(Self);
        }
        if let Some(entry) = entries.iter().find(|entry| !entry.offer.is_number) {
            return Err(entry.fault(format!(
                "{} is not a number, so no register can hold it; give it a type, in a table or the \
                 list of points",
                entry.name()
            )));
        }
        entries.sort_by_key(|entry| entry.placement.register);
        for (before, entry) in entries.iter().zip(&entries[1..]) {
            let register = entry.placement.register;
            if before.placement.end() > register.into() {
                return Err(entry.fault(format!(
                    "register {register} is wanted by {} and by {}; move one, and allow two \
                     registers for a float",
                    before.name(),
                    entry.name()
                )));
            }
        }
        Ok(Self(entries))
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    /// The entry that has `register` among its own.
    pub(super) fn at(&self, register: u32) -> Option<&Entry> {
        let index = self
            .0
            .partition_point(|entry| entry.placement.end() <= register);
        let entry = self.0.get(index);
        entry.filter(|entry| u32::from(entry.placement.register) <= register)
    }

    /// The first register that is in both maps, and means something else in `later`.
    pub(super) fn first_reassigned(&self, later: &Self) -> Option<u32> {
        self.0.iter().find_map(|entry| {
            let mut registers = entry.placement.register.into()..entry.placement.end();
            registers.find(|&register| later.at(register).is_some_and(|new| !new.is_same(entry)))
        })
    }

    pub(super) fn registers(&self, word_order: WordOrder) -> Vec<Register> {
        let row = |entry: &Entry| Register {
            register: entry.placement.register,
            count: entry.placement.form.len(),
            form: entry.placement.form.name(),
            word_order: word_order.name(),
            scale: entry.placement.scale,
            line: entry.line.clone(),
            station: entry.offer.station.clone(),
            command: entry.offer.command.clone(),
            unit: entry.offer.unit.clone(),
            is_number: entry.offer.is_number,
        };
        self.0.iter().map(row).collect()
    }
}

/// An entry that has no table of its own in the config.
fn unwritten(line: &str, offer: &Offer, placement: Placement) -> Entry {
    Entry {
        line: line.into(),
        offer: offer.clone(),
        placement,
        span: None,
    }
}

/// Value n as a float in registers 2n and 2n + 1. One that is no number keeps its place.
fn numbered(listed: &[(&str, Offer)]) -> Result<Vec<Entry>, MapFault> {
    let fault = |problem: &str| MapFault {
        span: None,
        problem: problem.into(),
    };
    if listed.is_empty() {
        return Err(fault(
            "[modbus] has no value to serve; give an X3.28 line `polls` or `points`, or name what \
             a listening line overhears in [[modbus.map]]",
        ));
    }
    let entry = |((line, offer), n): (&(&str, Offer), i64)| {
        let placement = Placement::new(2 * n, None, None).map_err(|_| {
            fault("Modbus has room for 32,768 floats; choose among the values in [[modbus.map]]")
        })?;
        Ok(unwritten(line, offer, placement))
    };
    listed.iter().zip(0..).map(entry).collect()
}

fn written(spanned: &Spanned<MapTable>, lines: &Lines<'_>) -> Result<Entry, String> {
    let table = spanned.get_ref();
    let found = match (&table.line, lines) {
        (_, []) => return Err("no line polls or listens; give an X3.28 line `polls`".into()),
        (None, [only]) => Some(only),
        (None, _) => None,
        (Some(wanted), _) => lines.iter().find(|(line, _)| line == wanted),
    };
    let Some((line, catalogue)) = found else {
        let names: Vec<_> = lines.iter().map(|(line, _)| *line).collect();
        let names = names.join(", ");
        return Err(format!(
            "`line` must name a line that has readings: {names}"
        ));
    };
    let offer = catalogue.find(&table.point);
    Ok(Entry {
        line: (*line).into(),
        offer: offer.map_err(|problem| format!("`point`: {problem}"))?,
        placement: Placement::new(table.register, table.form.as_deref(), table.scale)?,
        span: Some(spanned.span()),
    })
}
