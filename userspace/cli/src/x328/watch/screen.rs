//! The live table.
//!
//! It is drawn in place, and changes no mode of the terminal, so nothing needs putting back
//! however the program ends.

use std::io::{Write, stdout};
use std::time::Duration;

use console::{Term, style, truncate_str};
use jiff::Timestamp;
use oldwire_client::x328::Reading;
use oldwire_text::printable;
use oldwire_x328::Point;

const HOME: &str = "\x1B[H";
const CLEAR_LINE: &str = "\x1B[K";
const CLEAR_BELOW: &str = "\x1B[J";

struct Line {
    /// The station and the command.
    label: String,
    time: String,
    missed: u64,
    reading: String,
    failed: bool,
}

pub struct Screen {
    heading: String,
    lines: Vec<Line>,
}

impl Screen {
    pub(super) fn new(points: &[Point], period: Duration) -> Self {
        let names = || {
            points
                .iter()
                .map(|point| (&*point.target.name, &*point.parameter.name))
                .chain([("STATION", "COMMAND")])
        };
        let (left, right) = names().fold((0, 0), |(left, right), (a, b)| {
            (left.max(a.len()), right.max(b.len()))
        });
        let mut labels: Vec<_> = names()
            .map(|(station, command)| format!("{station:<left$}  {command:<right$}"))
            .collect();
        let heading = format!(
            "{}  UTC       MISSED  VALUE (every {period:?})",
            labels.pop().unwrap_or_default()
        );
        let line = |label| Line {
            label,
            time: String::new(),
            missed: 0,
            reading: String::new(),
            failed: false,
        };
        Self {
            heading,
            lines: labels.into_iter().map(line).collect(),
        }
    }

    pub(super) fn show(&mut self, point: &Point, reading: &Reading) -> anyhow::Result<()> {
        let sample = &reading.sample;
        let line = &mut self.lines[reading.index];
        line.time = Timestamp::try_from(reading.time)?
            .strftime("%H:%M:%S")
            .to_string();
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
        let mut text = format!("{HOME}{}{CLEAR_LINE}\n", style(fit(&self.heading)).bold());
        for Line {
            label,
            time,
            missed,
            reading,
            failed,
        } in lines.iter().take(room)
        {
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
