//! Where the rows go.

use std::io::Write;
use std::path::Path;
use std::time::SystemTime;

use oldwire_daemon::protocols::x328::{Log, Rows};
use oldwire_x328::{Point, Sample};

use crate::runner::{self, Output};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    #[value(alias = "json")]
    Jsonl,
}

impl Format {
    /// How its rows are written, unless it is for people.
    pub fn rows(self) -> Option<Rows> {
        match self {
            Self::Table => None,
            Self::Csv => Some(Rows::CSV),
            Self::Jsonl => Some(Rows::JSON),
        }
    }
}

pub enum Sink {
    /// An ordinary file, which may be rotated or saved over.
    File(Log),
    /// Standard output, a FIFO or a device.
    Stream(Output, Rows),
}

impl Sink {
    pub fn open(path: &Path, rows: Rows) -> anyhow::Result<Self> {
        // `/dev/stdout` may lead to an ordinary file, but not by a name that could be followed.
        let is_descriptor = path.starts_with("/dev/fd") || path.starts_with("/proc");
        let is_stream = runner::is_dash(path)
            || is_descriptor
            || path == Path::new("/dev/stdout")
            || path.metadata().is_ok_and(|file| !file.is_file());
        if !is_stream {
            return Ok(Self::File(Log::open(path, rows)?));
        }
        let mut output = Output::append(path)?;
        output.write_all(rows.header().as_bytes())?;
        Ok(Self::Stream(output, rows))
    }

    pub fn add(&mut self, time: SystemTime, point: &Point, sample: &Sample) -> anyhow::Result<()> {
        match self {
            Self::File(log) => log.add(time, point, sample)?,
            Self::Stream(output, rows) => {
                output.write_all(rows.of(time, point, sample).as_bytes())?
            }
        }
        Ok(())
    }
}
