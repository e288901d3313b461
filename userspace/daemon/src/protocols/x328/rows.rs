//! Readings as rows of CSV or JSON Lines. `docs/x328.md` gives the columns.

use std::borrow::Cow;
use std::time::SystemTime;

use jiff::Timestamp;
use oldwire_text::printable;
use oldwire_x328::{Point, Sample, Value};
use serde_json::json;

pub(super) const COLUMNS: [&str; 7] = [
    "time", "station", "command", "value", "unit", "result", "detail",
];

/// How readings are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rows {
    /// What parts the cells of CSV. With none, each row is a JSON object.
    pub(super) separator: Option<char>,
    pub(super) line_end: &'static str,
}

impl Rows {
    /// Comma-separated values.
    pub const CSV: Self = Self {
        separator: Some(','),
        line_end: "\n",
    };
    /// JSON Lines.
    pub const JSON: Self = Self {
        separator: None,
        line_end: "\n",
    };

    /// What goes before the first row.
    pub fn header(&self) -> String {
        self.separator.map_or(String::new(), |separator| {
            COLUMNS.join(&separator.to_string()) + self.line_end
        })
    }

    /// The row of one reading, or one for each of its zones, with line ends.
    pub fn of(&self, time: SystemTime, point: &Point, sample: &Sample) -> String {
        let rows = self.each(time, point, sample).into_iter();
        rows.map(|(_, row)| row + self.line_end).collect()
    }

    /// The same rows with no line ends, each with its point.
    pub(super) fn each<'a>(
        &self,
        time: SystemTime,
        point: &'a Point,
        sample: &'a Sample,
    ) -> Vec<(Cow<'a, Point>, String)> {
        let time = Timestamp::try_from(time).unwrap_or(Timestamp::UNIX_EPOCH);
        let time = format!("{time:.3}");
        let row = |point: Cow<'a, Point>, value: Option<&Value>| {
            let row = match self.separator {
                Some(separator) => {
                    csv_cells(&time, &point, value, sample).join(&separator.to_string())
                }
                None => json_row(&time, &point, value, sample).to_string(),
            };
            (point, row)
        };
        let Some(value) = &sample.value else {
            return vec![row(Cow::Borrowed(point), None)];
        };
        let zones = point.by_zone(value).into_iter();
        zones
            .map(|(point, value)| row(point, Some(value)))
            .collect()
    }

    /// A value as JSON has it, with no time or result.
    pub fn object(point: &Point, value: Option<&Value>) -> serde_json::Value {
        let mut object = json!({
            "station": point.target.name,
            "command": point.parameter.name,
            "unit": point.parameter.unit,
        });
        object["value"] = match value {
            Some(Value::Number(number)) => json!(number),
            Some(Value::Status { word, conditions }) => {
                object["conditions"] = json!(conditions);
                json!(word)
            }
            value => json!(value.map(Value::to_string)),
        };
        object
    }
}

fn json_row(
    time: &str,
    point: &Point,
    value: Option<&Value>,
    sample: &Sample,
) -> serde_json::Value {
    let mut object = Rows::object(point, value);
    object["time"] = json!(time);
    object["result"] = json!(sample.quality.name());
    object["detail"] = json!(value.is_none().then_some(&sample.note));
    if sample.selected {
        object["selected"] = json!(true);
    }
    object
}

fn csv_cells(
    time: &str,
    point: &Point,
    value: Option<&Value>,
    sample: &Sample,
) -> [String; COLUMNS.len()] {
    let (value, detail) = match value {
        Some(value @ Value::Number(_)) => (value.to_string(), String::new()),
        Some(Value::Status { word, conditions }) => (word.to_string(), conditions.join(" ")),
        Some(value) => (cell(&value.to_string()), String::new()),
        None => (String::new(), sample.note.clone()),
    };
    let detail = match sample.selected {
        true => format!("selected {detail}").trim_end().into(),
        false => detail,
    };
    [
        time.into(),
        cell(&point.target.name),
        cell(&point.parameter.name),
        value,
        cell(point.parameter.unit.as_deref().unwrap_or_default()),
        sample.quality.name().into(),
        cell(&detail),
    ]
}

/// Text that a spreadsheet will not run as a formula, nor split at a comma or a semicolon.
fn cell(text: &str) -> String {
    let mut text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        text.insert(0, '\'');
    }
    if text.contains([',', ';', '"']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}
