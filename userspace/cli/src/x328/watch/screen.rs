//! The live table.
//!
//! It is drawn in place, and changes no mode of the terminal, so nothing needs putting back
//! however the program ends.

use std::io::{Write, stdout};
use std::time::SystemTime;

use console::{Alignment, Term, measure_text_width, pad_str, style, truncate_str};
use jiff::Timestamp;
use oldwire_text::printable;
use oldwire_x328::{Point, Sample, Value};

use super::trend::Trend;

const HOME: &str = "\x1B[H";
const CLEAR_LINE: &str = "\x1B[K";
const CLEAR_BELOW: &str = "\x1B[J";
/// The most lines that are added as values and zones are found.
const MAX_LINES: usize = 4096;
/// The trend and the value share the columns that are left once the value has this many.
const VALUE_ROOM: usize = 22;
const SHORTEST_TREND: usize = 8;

/// One value, or one zone of it.
#[derive(Default)]
struct Line {
    station: String,
    /// The name of the point that it comes from.
    source: String,
    /// The same, with its zone.
    command: String,
    time: String,
    missed: u64,
    trend: Trend,
    reading: String,
    failed: bool,
}

impl Line {
    fn new(point: &Point, command: &str) -> Self {
        Self {
            station: point.target.name.clone(),
            source: point.parameter.name.clone(),
            command: command.into(),
            ..Self::default()
        }
    }

    fn is_of(&self, point: &Point) -> bool {
        self.station == point.target.name && self.source == point.parameter.name
    }

    fn update(&mut self, time: &str, value: Option<&Value>, words: &str) {
        self.time = time.into();
        self.failed = value.is_none();
        self.missed += u64::from(self.failed);
        self.reading = printable(words);
        // A text has no trend.
        match value.map(Value::number) {
            Some(None) => self.trend = Trend::default(),
            number => self.trend.add(number.flatten()),
        }
    }
}

pub struct Screen {
    /// How often the values come, in words.
    pace: String,
    lines: Vec<Line>,
}

impl Screen {
    pub(super) fn new(points: &[Point], pace: String) -> Self {
        let line = |point: &Point| Line::new(point, &point.parameter.name);
        let lines = points.iter().map(line).collect();
        Self { pace, lines }
    }

    pub(super) fn show(
        &mut self,
        time: SystemTime,
        point: &Point,
        sample: &Sample,
    ) -> anyhow::Result<()> {
        let time = Timestamp::try_from(time)?.strftime("%H:%M:%S").to_string();
        match &sample.value {
            Some(value) => self.take_value(&time, point, value),
            None => self.take_failure(&time, point, sample),
        }
        let mut out = stdout().lock();
        out.write_all(self.draw().as_bytes())?;
        Ok(out.flush()?)
    }

    fn take_value(&mut self, time: &str, point: &Point, value: &Value) {
        let unit = point.parameter.unit.as_deref().unwrap_or_default();
        for (zone, value) in point.by_zone(value) {
            if let Some(line) = self.line(point, &zone.parameter.name) {
                line.update(time, Some(value), &format!("{value} {unit}"));
            }
        }
        // Its zones' lines take the place of its own.
        if matches!(value, Value::Zones(_)) {
            self.lines
                .retain(|line| !line.is_of(point) || line.command != line.source);
        }
    }

    /// No zone goes on showing its last value.
    fn take_failure(&mut self, time: &str, point: &Point, sample: &Sample) {
        if !self.lines.iter().any(|line| line.is_of(point)) {
            self.line(point, &point.parameter.name);
        }
        let words = format!("{}: {}", sample.quality.name(), sample.note);
        for line in self.lines.iter_mut().filter(|line| line.is_of(point)) {
            line.update(time, None, &words);
        }
    }

    /// The line of `point` that shows `command`. A new one goes after the point's others.
    fn line(&mut self, point: &Point, command: &str) -> Option<&mut Line> {
        let is_it = |line: &Line| line.is_of(point) && line.command == command;
        if !self.lines.iter().any(is_it) && self.lines.len() < MAX_LINES {
            let last = self.lines.iter().rposition(|line| line.is_of(point));
            let place = last.map_or(self.lines.len(), |last| last + 1);
            self.lines.insert(place, Line::new(point, command));
        }
        self.lines.iter_mut().find(|line| is_it(line))
    }

    /// Where not all fit, those that have failed are shown first.
    fn draw(&self) -> String {
        let (height, width) = Term::stdout().size();
        let width = usize::from(width).saturating_sub(1);
        let fit = |text: &str| truncate_str(text, width, "…").into_owned();
        let room = usize::from(height).saturating_sub(3).max(1);
        let mut lines: Vec<_> = self.lines.iter().collect();
        if lines.len() > room {
            lines.sort_by_key(|line| !line.failed);
        }
        let widest = |heading: &str, name: fn(&Line) -> &str| {
            let widths = self.lines.iter().map(|line| measure_text_width(name(line)));
            widths.fold(heading.len(), usize::max)
        };
        let left = widest("STATION", |line| &line.station);
        let right = widest("COMMAND", |line| &line.command);
        let start = |station: &str, command: &str, time: &str, missed: &str| {
            let station = pad_str(station, left, Alignment::Left, None);
            let command = pad_str(command, right, Alignment::Left, None);
            format!("{station}  {command}  {time:<8}  {missed:>6}  ")
        };
        let heading = start("STATION", "COMMAND", "UTC", "MISSED");
        let spare = width.saturating_sub(heading.len() + SHORTEST_TREND + VALUE_ROOM) / 2;
        let bars = (SHORTEST_TREND + spare).min(Trend::LONGEST);
        let heading = format!("{heading}{:<bars$}  VALUE ({})", "TREND", self.pace);
        let mut text = format!("{HOME}{}{CLEAR_LINE}\n", style(fit(&heading)).bold());
        for line in lines.iter().take(room) {
            let missed = line.missed.to_string();
            let start = start(&line.station, &line.command, &line.time, &missed);
            let row = style(fit(&format!(
                "{start}{}  {}",
                line.trend.draw(bars),
                line.reading
            )));
            text += &format!(
                "{}{CLEAR_LINE}\n",
                if line.failed { row.red() } else { row }
            );
        }
        if lines.len() > room {
            text += &fit(&format!(
                "and {} more, for which the window is too small",
                lines.len() - room
            ));
            text += &format!("{CLEAR_LINE}\n");
        }
        text + CLEAR_BELOW
    }
}
