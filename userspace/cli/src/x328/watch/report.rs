//! Where readings go as they come: rows, a live table, or both. `pil query` uses it too.

use std::io::{IsTerminal, stdout};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::bail;
use oldwire_client::Status;
use oldwire_daemon::protocols::x328::Log;
use oldwire_x328::{Point, Quality, Sample};

use super::screen::Screen;
use crate::runner::failure;
use crate::x328::sink::{Format, Sink};

#[derive(clap::Args)]
pub struct ReportArgs {
    /// The form of the output [default: table on a terminal, else csv]
    #[arg(long, value_enum, ignore_case = true)]
    format: Option<Format>,
    /// The same as --format jsonl
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// Add the rows to this file, and show the table if there is a terminal; - is standard output
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub struct Report {
    sink: Option<Sink>,
    screen: Option<Screen>,
    /// The best that has come of any reading.
    best: Status,
}

impl ReportArgs {
    pub fn is_given(&self) -> bool {
        self.format.is_some() || self.json || self.output.is_some()
    }

    /// `pace` says in words how often the values come.
    pub fn open(&self, points: &[Point], pace: String) -> anyhow::Result<Report> {
        let (sink, has_table) = self.outputs()?;
        Ok(Report {
            sink,
            screen: has_table.then(|| Screen::new(points, pace)),
            best: Status::NotDelivered,
        })
    }

    /// Where rows go, and whether the table is shown.
    fn outputs(&self) -> anyhow::Result<(Option<Sink>, bool)> {
        let rows = match self.json {
            true => Format::Jsonl.rows(),
            false => self.format.and_then(Format::rows),
        };
        let wants_table = self.format == Some(Format::Table);
        let terminal = stdout().is_terminal();
        let path = match &self.output {
            Some(_) if wants_table => bail!("a file takes --format csv or jsonl"),
            Some(path) => path,
            None if wants_table || (terminal && rows.is_none()) => return Ok((None, true)),
            None => Path::new("-"),
        };
        let sink = Sink::open(path, rows.unwrap_or_else(|| Log::rows_for(path)))?;
        let is_shown = matches!(&sink, Sink::Stream(output, _) if output.is_terminal());
        Ok((Some(sink), terminal && !is_shown))
    }
}

impl Report {
    pub fn show(&mut self, time: SystemTime, point: &Point, sample: &Sample) -> anyhow::Result<()> {
        if let Some(sink) = &mut self.sink {
            sink.add(time, point, sample)?;
        }
        if let Some(screen) = &mut self.screen {
            screen.show(time, point, sample)?;
        }
        self.best = match sample.quality {
            Quality::Ok => Status::Delivered,
            Quality::Refused if self.best != Status::Delivered => Status::Refused,
            _ => self.best,
        };
        Ok(())
    }

    /// Fails unless some reading had a value.
    pub fn finish(self) -> anyhow::Result<()> {
        match self.best {
            Status::Delivered => Ok(()),
            _ => Err(failure::judged(
                self.best,
                "no reading succeeded; each row gives its reason",
            )),
        }
    }
}
