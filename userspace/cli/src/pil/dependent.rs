//! The device dependent commands, DDL and DDT.

use std::io::Write;
use std::path::PathBuf;

use clap::value_parser;
use oldwire_client::pil::{self, Target};
use oldwire_client::{MAX_DATA, Status};
use oldwire_text::{hex, parse_hex};

use super::options::{DEVICE_HELP, Loop};
use crate::runner::{Input, Output, failure};

const NUMBER_HELP: &str = "The command's number, 0 to 31; the device's manual tells what it does";

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil ddl --line sim -d drive 4 00 02"])]
pub struct Ddl {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP)]
    device: Target,
    #[arg(help = NUMBER_HELP, value_parser = value_parser!(u8).range(..32))]
    number: u8,
    /// Bytes to send after it, in hexadecimal
    #[arg(value_name = "HEX")]
    bytes: Vec<String>,
    /// Send this file's bytes after it, or with - standard input's; at most 65536
    #[arg(long, conflicts_with = "bytes")]
    file: Option<PathBuf>,
    /// Do not mark the last byte as END
    #[arg(long)]
    no_end: bool,
}

impl Ddl {
    pub fn run(&self) -> anyhow::Result<()> {
        let data = match &self.file {
            Some(path) => Input::open(path)?.read_all(MAX_DATA as u64)?,
            None => parse_hex(&self.bytes.join(" "))?,
        };
        let call = match self.no_end {
            true => pil::listener_command_without_end(self.number, data),
            false => pil::listener_command(self.number, data),
        };
        self.on
            .with(&self.device, |listener| Ok(listener.call(call)?))
    }
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil ddt --line sim -d drive 6 --count 12"])]
pub struct Ddt {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP)]
    device: Target,
    #[arg(help = NUMBER_HELP, value_parser = value_parser!(u8).range(..32))]
    number: u8,
    /// Then read up to this many bytes, and show them in hexadecimal; at most 65536
    #[arg(long, value_name = "BYTES", value_parser = value_parser!(u32).range(1..=MAX_DATA as i64))]
    count: Option<u32>,
    /// Write the bytes themselves, unless to a terminal
    #[arg(long, requires = "count")]
    raw: bool,
}

impl Ddt {
    pub fn run(&self) -> anyhow::Result<()> {
        let mut out = Output::stdout()?;
        let call = pil::talker_command(self.number, self.count.unwrap_or(0));
        let result = self.on.with(&self.device, |talker| Ok(talker.call(call)))?;
        // The device has given its bytes up, so those before a failure are shown too.
        let data = match &result {
            Ok(message) => &message.data[..],
            Err(error) => error.outcome().map_or(&[][..], |outcome| &outcome.data),
        };
        if result.is_ok() {
            failure::took_effect();
        }
        if self.raw && !out.is_terminal() {
            out.write_all(data)?;
        } else {
            for row in data.chunks(16) {
                writeln!(out, "{}", hex(row))?;
            }
        }
        out.finish()?;
        if result?.data.is_empty() && self.count.is_some() {
            let words = format!("DDT{} was sent, but the device had no data", self.number);
            return Err(failure::judged(Status::Unknown, words));
        }
        Ok(())
    }
}
