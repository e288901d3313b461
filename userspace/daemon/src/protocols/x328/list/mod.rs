//! A list of points in a CSV file, as a spreadsheet saves it. `docs/x328-points.md` describes it.

mod cells;
mod header;
mod sheet;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Duration;

use oldwire_text::{FileError, MAX_TOML_LEN, nearest, printable};
use oldwire_x328::{Dialect, Point, Tables};

use self::header::{Column, Header};
use self::sheet::Record;
use super::polls::SHORTEST_PERIOD;
use crate::config::read_bytes;
use crate::outputs::modbus::Placement;

/// The most characters of a name or a unit.
const MAX_LABEL_LEN: usize = 100;
/// How often the daemon reads a point that has no period.
const USUAL_PERIOD: Duration = Duration::from_secs(1);

/// A list that has been read. Its stations and commands mean nothing until there is a dialect.
#[derive(Clone, Debug)]
pub struct PointList {
    path: PathBuf,
    header: Header,
    rows: Vec<Record>,
    remarks: Vec<FileError>,
}

/// One value to be read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listed {
    /// The value. If its row gives it a name, that stands in place of its command's.
    pub point: Point,
    /// How often it is read, if its row says.
    pub period: Option<Duration>,
    has_own_name: bool,
    /// Its Modbus registers, if its row gives them.
    pub(super) placement: Option<Placement>,
    /// The line of its row.
    pub(super) line: Option<usize>,
}

impl Listed {
    /// A value that is in no file.
    pub fn new(point: Point, period: Option<Duration>) -> Self {
        Self {
            point,
            period,
            has_own_name: false,
            placement: None,
            line: None,
        }
    }

    /// The one of `listed` that has the name `text`, or else the value that `text` gives as
    /// `STATION/COMMAND`. The error says what is wrong with it.
    pub fn find(
        listed: &[Self],
        tables: &Tables,
        dialect: Dialect,
        text: &str,
    ) -> Result<Self, String> {
        match listed.iter().find(|listed| listed.is_named(text.trim())) {
            Some(found) => Ok(found.clone()),
            None => parse_point(tables, dialect, text, listed).map(|point| Self::new(point, None)),
        }
    }

    fn own_name(&self) -> Option<&str> {
        self.has_own_name.then_some(&self.point.parameter.name)
    }

    /// Whether its row gives it this name, in either letter case.
    pub fn is_named(&self, name: &str) -> bool {
        self.own_name()
            .is_some_and(|own| own.to_lowercase() == name.to_lowercase())
    }

    pub(super) fn period_or_usual(&self) -> Duration {
        self.period.unwrap_or(USUAL_PERIOD)
    }
}

/// Reads `STATION/COMMAND`. Anything else may be a misspelt name of one of `listed`.
pub(super) fn parse_point(
    tables: &Tables,
    dialect: Dialect,
    text: &str,
    listed: &[Listed],
) -> Result<Point, String> {
    if let Some((station, command)) = text.split_once('/') {
        let target = tables.station(dialect, station);
        let point = target.and_then(|target| tables.point(&target, command));
        return point.map_err(|error| error.to_string());
    }
    let problem = format!("{text:?} is not STATION/COMMAND, as dryer:20/setpoint is");
    Err(
        match nearest(text, listed.iter().filter_map(Listed::own_name)) {
            Some(meant) => format!("no point is named {text:?}; did you mean {meant:?}?"),
            None => format!("{problem}, nor a name from a list of points"),
        },
    )
}

impl PointList {
    /// The most bytes of a list.
    pub const MAX_LEN: u64 = MAX_TOML_LEN;

    /// Reads the file at `path`.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        Self::parse(path, &read_bytes(path)?)
    }

    /// Reads `bytes`, which came from `path`.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        let text = sheet::text(path, bytes)?;
        let (header, records) = header::find(path, &text)?;
        let mut list = Self {
            path: path.to_owned(),
            remarks: header.remarks(path),
            header,
            rows: Vec::new(),
        };
        for record in records {
            list.add(record)?;
        }
        if list.rows.is_empty() {
            return Err(list.fault(None, "it has no points; add a row under the headings"));
        }
        Ok(list)
    }

    /// What was passed over, but may have been meant, such as a misspelt column.
    pub fn remarks(&self) -> &[FileError] {
        &self.remarks
    }

    /// Each row's station as it is written, which may imply the dialect.
    pub fn stations(&self) -> impl Iterator<Item = &str> {
        let station = |row| self.header.cell(row, Column::Station);
        self.rows.iter().filter_map(station)
    }

    /// The points, in the order of their rows.
    pub fn points(&self, tables: &Tables, dialect: Dialect) -> Result<Vec<Listed>, FileError> {
        let mut points = Vec::new();
        let mut names = HashMap::new();
        for row in &self.rows {
            let fault = |problem| self.fault(Some(row.line), problem);
            let listed = self.point(row, tables, dialect).map_err(fault)?;
            if let Some(name) = listed.own_name()
                && let Some(earlier) = names.insert(name.to_lowercase(), row.line)
            {
                return Err(fault(format!(
                    "line {earlier} has the name {name} too; rename one"
                )));
            }
            points.push(listed);
        }
        Ok(points)
    }

    pub(super) fn fault(&self, line: Option<usize>, problem: impl Display) -> FileError {
        FileError::new(&self.path, line, problem)
    }

    fn add(&mut self, row: Record) -> Result<(), FileError> {
        if row.is_blank() || row.is_comment() || self.header.is_repeated_by(&row) {
            return Ok(());
        }
        let has = |column| self.header.cell(&row, column).is_some();
        let problem = match (has(Column::Station), has(Column::Command)) {
            // It may be the title of a section, or a point that is not finished.
            (false, false) => {
                let problem = "this row has no station and no command, so it is passed over";
                self.remarks.push(self.fault(Some(row.line), problem));
                return Ok(());
            }
            (false, true) => "this row has no station; give one in every row, with no merged cells",
            (true, false) => "this row has no command; give one, or begin the row with #",
            _ if self.header.is_exceeded_by(&row) => {
                "this row has more cells than there are headings; put a cell that has the separator \
                 in it in quotes, or add a heading"
            }
            _ if self.header.cells(&row).any(sheet::is_undecoded) => {
                "this row has a character of an unknown code page; save the file as \"CSV UTF-8\""
            }
            _ => {
                self.rows.push(row);
                return Ok(());
            }
        };
        Err(self.fault(Some(row.line), problem))
    }

    fn point(&self, row: &Record, tables: &Tables, dialect: Dialect) -> Result<Listed, String> {
        let cell = |column| self.header.cell(row, column);
        let station = cell(Column::Station).unwrap_or_default();
        let command = cell(Column::Command).unwrap_or_default();
        let target = cells::code(station, |text| tables.station(dialect, text))?;
        let mut point = cells::code(command, |text| tables.point(&target, text))?;
        let parameter = &mut point.parameter;
        if let Some(kind) = cell(Column::Type) {
            parameter.kind = Some(kind.parse().map_err(|error| format!("`type`: {error}"))?);
        }
        if let Some(unit) = cell(Column::Unit) {
            parameter.unit = Some(label("unit", unit)?);
        }
        if let Some(name) = cell(Column::Name) {
            parameter.name = label("name", name)?;
        }
        let period = cell(Column::Period).map(|text| self.period(text));
        Ok(Listed {
            point,
            period: period.transpose()?,
            has_own_name: cell(Column::Name).is_some(),
            placement: self.placement(row)?,
            line: Some(row.line),
        })
    }

    fn period(&self, text: &str) -> Result<Duration, String> {
        match cells::time(text, self.header.period_unit()) {
            Ok(period) if period >= SHORTEST_PERIOD => Ok(period),
            Ok(_) => Err(format!("`period` must be at least {SHORTEST_PERIOD:?}")),
            Err(problem) => Err(format!("`period`: {problem}")),
        }
    }

    fn placement(&self, row: &Record) -> Result<Option<Placement>, String> {
        let cell = |column| self.header.cell(row, column);
        let Some(register) = cell(Column::Register) else {
            return match cell(Column::RegisterType).or(cell(Column::RegisterScale)) {
                Some(_) => Err("a register's type or scale needs a `register`".into()),
                None => Ok(None),
            };
        };
        let register =
            cells::whole(register).map_err(|problem| format!("`register`: {problem}"))?;
        let scale = cell(Column::RegisterScale).map(cells::number).transpose();
        let scale = scale.map_err(|problem| format!("`register scale`: {problem}"))?;
        Placement::new(register, cell(Column::RegisterType), scale).map(Some)
    }
}

/// A name or a unit, which goes into rows, labels and topics as it is.
fn label(column: &str, text: &str) -> Result<String, String> {
    match text.chars().count() <= MAX_LABEL_LEN && printable(text) == text {
        true => Ok(text.into()),
        false => Err(format!(
            "a {column} has at most {MAX_LABEL_LEN} characters, on one line and with no control codes"
        )),
    }
}
