//! The row of headings, and which column is which.

use std::collections::BTreeMap;
use std::path::Path;

use oldwire_text::{FileError, nearest};

use super::sheet::{self, Record};

const SEPARATORS: [u8; 4] = *b",;\t|";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Column {
    Name,
    Station,
    Command,
    Type,
    Unit,
    Period,
    Register,
    RegisterType,
    RegisterScale,
}

/// Each column's headings, as [`fold`] leaves them. Where a file has several, the first here is used.
const HEADINGS: [(Column, &[&str]); 9] = [
    (Column::Name, &["tag", "tagname", "name", "point"]),
    (Column::Station, &["station", "address"]),
    (Column::Command, &["command", "parameter", "mnemonic"]),
    (Column::Type, &["type"]),
    (Column::Unit, &["unit", "units"]),
    (Column::Period, &["period", "interval"]),
    (Column::Register, &["register"]),
    (Column::RegisterType, &["registertype"]),
    (Column::RegisterScale, &["registerscale"]),
];

#[derive(Clone, Debug)]
pub(super) struct Header {
    record: Record,
    places: BTreeMap<Column, usize>,
}

/// The header of `text` and the rows under it. The separator is the one that shows a header.
pub(super) fn find(path: &Path, text: &str) -> Result<(Header, Vec<Record>), FileError> {
    let mut open_quote = None;
    for separator in SEPARATORS {
        let (records, unclosed) = sheet::records(text, separator);
        open_quote = open_quote.or(unclosed);
        let mut rows = records.into_iter();
        // Whatever is above it is a title.
        let Some(header) = rows.by_ref().find_map(Header::new) else {
            continue;
        };
        if unclosed.is_some() {
            open_quote = unclosed;
            break;
        }
        header.check(path)?;
        return Ok((header, rows.collect()));
    }
    let problem = match open_quote {
        Some(_) => "a quote in this row is never closed",
        None => {
            "no row has the headings `station` and `command`; begin it with name,station,command"
        }
    };
    Err(FileError::new(path, open_quote, problem))
}

/// A heading's letters and digits in lower case, up to any bracket.
fn fold(heading: &str) -> String {
    let words = heading.split(['(', '[']).next().unwrap_or_default();
    let letters = words.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

impl Header {
    fn new(record: Record) -> Option<Self> {
        let folded: Vec<_> = record.cells.iter().map(|cell| fold(cell)).collect();
        let place = |heading: &&str| folded.iter().position(|cell| cell == heading);
        let places: BTreeMap<_, _> = HEADINGS
            .iter()
            .filter_map(|(column, headings)| Some((*column, headings.iter().find_map(place)?)))
            .collect();
        let is_whole =
            places.contains_key(&Column::Station) && places.contains_key(&Column::Command);
        is_whole.then_some(Self { record, places })
    }

    fn check(&self, path: &Path) -> Result<(), FileError> {
        let headings = &self.record.cells;
        for &place in self.places.values() {
            let heading = fold(&headings[place]);
            if headings[place + 1..]
                .iter()
                .any(|other| fold(other) == heading)
            {
                let problem = format!("two columns are headed `{heading}`; rename one");
                return Err(FileError::new(path, Some(self.record.line), problem));
            }
        }
        Ok(())
    }

    /// A remark for each heading that is passed over, but is like that of a column that is missing.
    pub(super) fn remarks(&self, path: &Path) -> Vec<FileError> {
        let missing = HEADINGS
            .iter()
            .filter(|(column, _)| !self.places.contains_key(column))
            .flat_map(|(_, headings)| headings.iter().copied());
        let remark = |(place, heading): (usize, &String)| {
            let is_used = self.places.values().any(|&used| used == place);
            let meant = nearest(&fold(heading), missing.clone()).filter(|_| !is_used)?;
            let problem = format!("the column `{heading}` is passed over; did you mean `{meant}`?");
            Some(FileError::new(path, Some(self.record.line), problem))
        };
        let headings = self.record.cells.iter().enumerate();
        headings.filter_map(remark).collect()
    }

    /// What `row` has in `column`, unless that is nothing.
    pub(super) fn cell<'a>(&self, row: &'a Record, column: Column) -> Option<&'a str> {
        let cell = row.cells.get(*self.places.get(&column)?)?;
        (!cell.is_empty()).then_some(cell)
    }

    /// The cells of `row` that are used.
    pub(super) fn cells<'a>(&'a self, row: &'a Record) -> impl Iterator<Item = &'a str> {
        let columns = self.places.keys();
        columns.filter_map(|&column| self.cell(row, column))
    }

    /// The unit of a heading such as `period (s)`.
    pub(super) fn period_unit(&self) -> Option<&str> {
        let heading = self.cell(&self.record, Column::Period)?;
        heading.split(['(', '[', ')', ']']).nth(1).map(str::trim)
    }

    pub(super) fn is_repeated_by(&self, row: &Record) -> bool {
        row.cells == self.record.cells
    }

    /// Whether `row` has something beyond the last heading, so that its cells may have slipped.
    pub(super) fn is_exceeded_by(&self, row: &Record) -> bool {
        let last = |record: &Record| record.cells.iter().rposition(|cell| !cell.is_empty());
        last(row) > last(&self.record)
    }
}
