//! Commands that exchange messages with a device.

use std::io::{self, Write as _};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::bail;
use oldwire_client::JobError;
use oldwire_client::pil::{self, QueryOptions, ReadOptions, Readings, Target};
use oldwire_text::{Time, printable_bytes};

use super::options::{DEVICE_HELP, Loop, failed};
use crate::runner::{self, Input, Output};
use crate::x328::ReportArgs;

/// The most that one command sends.
const MAX_INPUT: u64 = 64 << 20;

/// How an answer is read and shown.
#[derive(clap::Args)]
pub(super) struct Answer {
    /// Stop the device after this many bytes [default: fail after 65536]
    #[arg(long, value_name = "BYTES", value_parser = clap::value_parser!(u32).range(1..))]
    count: Option<u32>,
    /// How long to wait for the device to have something to say
    #[arg(long, value_name = "TIME", default_value = "10s")]
    wait: Time,
    /// Write the bytes as they came, not as lines with control codes spelt out
    #[arg(long)]
    raw: bool,
}

impl Answer {
    pub(super) fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.count = self.count;
        options.wait = self.wait.0;
        options
    }

    /// Prints what `job` reads, even if it then fails.
    pub(super) fn print(
        &self,
        job: impl FnOnce(&mut Shown) -> Result<(), JobError>,
    ) -> anyhow::Result<()> {
        let mut shown = Shown::new(self.raw)?;
        let result = job(&mut shown).map_err(failed);
        result.and(shown.finish())
    }
}

/// Standard output, on which a device's bytes are lines of printable text unless they are `raw`.
pub(super) struct Shown {
    out: Output,
    raw: bool,
    /// The last byte was a CR, which is dropped if it ends its line.
    held_cr: bool,
    in_line: bool,
}

impl Shown {
    pub(super) fn new(raw: bool) -> anyhow::Result<Self> {
        let out = Output::stdout()?;
        Ok(Self {
            raw: raw && !out.is_terminal(),
            out,
            held_cr: false,
            in_line: false,
        })
    }

    pub(super) fn finish(mut self) -> anyhow::Result<()> {
        if self.in_line {
            self.out.write_all(b"\n")?;
        }
        self.out.finish()
    }
}

impl io::Write for Shown {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.raw {
            return self.out.write(bytes);
        }
        let mut text = String::new();
        for &byte in bytes {
            if std::mem::replace(&mut self.held_cr, byte == b'\r') && byte != b'\n' {
                text += &printable_bytes(b"\r");
            }
            match byte {
                b'\r' => {}
                b'\n' => text.push('\n'),
                _ => text += &printable_bytes(&[byte]),
            }
            self.in_line = byte != b'\n';
        }
        self.out.write_all(text.as_bytes())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// ASCII lines that each end in CR LF.
pub(super) fn loop_text(text: &str) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for (index, line) in text.lines().enumerate() {
        if let Some(character) = line.chars().find(|c| !c.is_ascii()) {
            bail!(
                "line {} has {character:?}, which is not ASCII; replace it, or send bytes with --raw",
                index + 1
            );
        }
        bytes.extend([line.as_bytes(), b"\r\n"].concat());
    }
    Ok(bytes)
}

#[derive(clap::Args)]
#[command(after_help = examples![
    "oldwire pil read --line sim",
    "oldwire pil read --line /dev/ttyUSB0 -d interface --raw --count 8192 > dump.bin"
])]
pub struct Read {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "instrument")]
    device: Target,
    #[command(flatten)]
    answer: Answer,
}

impl Read {
    pub fn run(&self) -> anyhow::Result<()> {
        let options = self.answer.options();
        self.on.with(&self.device, |endpoint| {
            self.answer.print(|out| pil::read(endpoint, &options, out))
        })
    }
}

#[derive(clap::Args)]
#[command(after_help = examples![
    "oldwire pil write --line sim HELLO",
    "oldwire pil write --line /dev/ttyUSB0 -d plotter --file drawing.hpgl"
])]
pub struct Write {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "printer")]
    device: Target,
    /// A line to send [default: standard input]
    text: Option<String>,
    /// Send this file, or - for standard input
    #[arg(long, conflicts_with = "text")]
    file: Option<PathBuf>,
    /// Send the bytes as they are, not as lines that end in CR LF
    #[arg(long)]
    raw: bool,
    /// Do not mark the last byte as END
    #[arg(long)]
    no_end: bool,
}

impl Write {
    fn input(&self) -> anyhow::Result<Vec<u8>> {
        match &self.text {
            Some(text) if self.raw => return Ok(text.clone().into()),
            Some(text) => return loop_text(if text.is_empty() { "\n" } else { text }),
            None => {}
        }
        let mut input = Input::open(self.file.as_deref().unwrap_or(Path::new("-")))?;
        let bytes = input.read_all(MAX_INPUT)?;
        match self.raw {
            true => Ok(bytes),
            false => loop_text(&oldwire_text::decode(&bytes)?),
        }
    }

    pub fn run(&self) -> anyhow::Result<()> {
        let bytes = self.input()?;
        self.on.with(&self.device, |endpoint| {
            pil::write(endpoint, &bytes, !self.no_end).map_err(failed)
        })
    }
}

#[derive(clap::Args)]
#[command(after_help = examples![
    "oldwire pil query --line sim F1",
    "oldwire pil query --line sim F1 --period 1s --count 3 --unit V --output volts.csv"
])]
#[command(mut_arg("count", |arg| arg.value_name("N").help("Stop the device after N bytes; with --period, stop after N periods")))]
pub struct Query {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "instrument")]
    device: Target,
    /// The line to send
    text: String,
    /// Leave the device's front panel in charge: send no REN first
    #[arg(long)]
    local: bool,
    /// Do not first discard what the device had waiting, which may then be taken for the answer
    #[arg(long)]
    keep_unread: bool,
    /// Ask again and again, and give a row for each period, as `x328 watch` does
    #[arg(
        long,
        visible_alias = "every",
        alias = "interval",
        value_name = "TIME",
        conflicts_with = "raw"
    )]
    period: Option<Time>,
    /// What to put in the rows' column for the unit
    #[arg(long)]
    unit: Option<String>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    answer: Answer,
}

impl Query {
    /// Gives a row for each period, or with no period one row.
    fn log(&self, question: &[u8], mut options: QueryOptions) -> anyhow::Result<()> {
        if self.answer.raw {
            bail!("rows are text; leave out --raw");
        }
        let (period, count) = match self.period {
            Some(period) => (period.0, options.read.count.take()),
            None => (Duration::from_secs(60), Some(1)),
        };
        if count.is_none() {
            runner::runs_until_stopped();
        }
        let session = self.on.open()?;
        let mut readings = Readings::new(&session, &self.device, question, &options, period)?;
        if let Some(count) = count {
            readings = readings.with_count(count.into());
        }
        if session.is_direct() {
            // A line that has never worked is more likely to be misspelt than unplugged.
            self.on.connect(&session, &self.device)?;
        }
        let mut point = readings.point().clone();
        point.parameter.unit.clone_from(&self.unit);
        let pace = format!("every {period:?}");
        let mut report = self.report.open(std::slice::from_ref(&point), pace)?;
        for reading in readings {
            let reading = reading?;
            report.show(reading.time, &point, &reading.sample)?;
        }
        report.finish()
    }

    pub fn run(&self) -> anyhow::Result<()> {
        let question = loop_text(&self.text)?;
        let mut options = QueryOptions::default();
        options.read = self.answer.options();
        options.local = self.local;
        options.keep_unread = self.keep_unread;
        if self.period.is_some() || self.unit.is_some() || self.report.is_given() {
            return self.log(&question, options);
        }
        self.on.with(&self.device, |endpoint| {
            self.answer
                .print(|out| pil::query(endpoint, &question, &options, out))
        })
    }
}
