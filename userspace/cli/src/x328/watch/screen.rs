//! The live table.
//!
//! It is drawn in place, and changes no mode of the terminal, so nothing needs putting back
//! however the program ends.

use std::io::{Write, stdout};
use std::time::{Duration, SystemTime};

use console::{Term, style, truncate_str};
use jiff::Timestamp;
use oldwire_text::printable;
use oldwire_x328::{Point, Sample};

const HOME: &str = "\x1B[H";
const CLEAR_LINE: &str = "\x1B[K";
const CLEAR_BELOW: &str = "\x1B[J";
/// The most values that are added as they are overheard.
const MAX_LINES: usize = 4096;

#[derive(Default)]
struct Line {
    station: String,
    command: String,
    time: String,
    missed: u64,
    reading: String,
    failed: bool,
}

impl Line {
    fn new(point: &Point) -> Self {
        Self {
            station: point.target.name.clone(),
            command: point.parameter.name.clone(),
            ..Self::default()
        }
    }

    fn is_of(&self, point: &Point) -> bool {
        self.station == point.target.name && self.command == point.parameter.name
    }
}

pub struct Screen {
    /// How often values are read, if that is this program's choice.
    period: Option<Duration>,
    lines: Vec<Line>,
}

impl Screen {
    pub(super) fn new(points: &[Point], period: Option<Duration>) -> Self {
        let lines = points.iter().map(Line::new).collect();
        Self { period, lines }
    }

    pub(super) fn show(
        &mut self,
        time: SystemTime,
        point: &Point,
        sample: &Sample,
    ) -> anyhow::Result<()> {
        if !self.lines.iter().any(|line| line.is_of(point)) && self.lines.len() < MAX_LINES {
            self.lines.push(Line::new(point));
        }
        let Some(line) = self.lines.iter_mut().find(|line| line.is_of(point)) else {
            return Ok(());
        };
        line.time = Timestamp::try_from(time)?.strftime("%H:%M:%S").to_string();
        line.failed = sample.value.is_none();
        line.missed += u64::from(line.failed);
        line.reading = printable(&match &sample.value {
            Some(value) => format!(
                "{value} {}",
                point.parameter.unit.as_deref().unwrap_or_default()
            ),
            None => format!("{}: {}", sample.quality.name(), sample.note),
        });
        let mut out = stdout().lock();
        out.write_all(self.draw().as_bytes())?;
        Ok(out.flush()?)
    }

    /// Where not all fit, those that have failed are shown first.
    fn draw(&self) -> String {
        let (height, width) = Term::stdout().size();
        let fit =
            |text: &str| truncate_str(text, usize::from(width).saturating_sub(1), "").into_owned();
        let room = usize::from(height).saturating_sub(3).max(1);
        let mut lines: Vec<_> = self.lines.iter().collect();
        if lines.len() > room {
            lines.sort_by_key(|line| !line.failed);
        }
        let widest = |heading: &str, name: fn(&Line) -> &str| {
            let widths = self.lines.iter().map(|line| name(line).len());
            widths.fold(heading.len(), usize::max)
        };
        let left = widest("STATION", |line| &line.station);
        let right = widest("COMMAND", |line| &line.command);
        let label = |station: &str, command: &str| format!("{station:<left$}  {command:<right$}");
        let pace = self
            .period
            .map_or("overheard".into(), |period| format!("every {period:?}"));
        let heading = format!(
            "{}  UTC       MISSED  VALUE ({pace})",
            label("STATION", "COMMAND")
        );
        let mut text = format!("{HOME}{}{CLEAR_LINE}\n", style(fit(&heading)).bold());
        for Line {
            station,
            command,
            time,
            missed,
            reading,
            failed,
        } in lines.iter().take(room)
        {
            let label = label(station, command);
            let line = style(fit(&format!("{label}  {time:<8}  {missed:>6}  {reading}")));
            text += &format!("{}{CLEAR_LINE}\n", if *failed { line.red() } else { line });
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
