//! `oldwire pil parallel-poll`.

use std::io::{Write, stdout};
use std::str::FromStr;

use anyhow::Context;
use oldwire_client::pil::{self, Target};
use serde_json::json;

use super::options::Loop;
use crate::runner::failure;

/// A device and its bit, from 1 for D1 to 8 for D8.
#[derive(Clone)]
struct Assignment {
    device: Target,
    bit: u8,
}

impl FromStr for Assignment {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let form = "write a device and a bit from 1 to 8, such as instrument=3";
        let (device, bit) = text.rsplit_once('=').ok_or(form)?;
        let bit = bit.trim().trim_start_matches(['D', 'd']).parse().ok();
        Ok(Self {
            device: device.parse().map_err(|error| format!("{error}"))?,
            bit: bit.filter(|bit| (1..=8).contains(bit)).ok_or(form)?,
        })
    }
}

#[derive(clap::Args)]
#[command(after_help = concat!(
    "A device keeps its bit until it is disabled or switched off.\n\n",
    examples!["oldwire pil parallel-poll --line sim --enable instrument=3"]
))]
pub struct Args {
    #[command(flatten)]
    on: Loop,
    /// First take this device out of the poll (PPD), or with `loop` every device (PPU)
    #[arg(long, value_name = "DEVICE")]
    disable: Vec<Target>,
    /// Have a device set this bit, 1 to 8, while it wants service (PPE)
    #[arg(long, value_name = "DEVICE=BIT")]
    enable: Vec<Assignment>,
    /// Have a device set this bit while it does not want service
    #[arg(long, value_name = "DEVICE=BIT")]
    inverted: Vec<Assignment>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        let session = self.on.open()?;
        let disables = self.disable.iter();
        let mut steps: Vec<_> = disables.map(|to| (to, pil::parallel_disable())).collect();
        for (assignments, sense) in [(&self.enable, true), (&self.inverted, false)] {
            for Assignment { device, bit } in assignments {
                steps.push((device, pil::parallel_enable(bit - 1, sense)));
            }
        }
        for (device, call) in steps {
            let result = self.on.connect(&session, device)?.call(call);
            result.with_context(|| format!("{device} was not set up"))?;
            failure::took_effect();
        }
        let mut whole_loop = self.on.connect(&session, &Target::Loop)?;
        let poll = whole_loop.call(pil::parallel_poll())?;
        let set: Vec<u8> = (1..=8).filter(|n| poll.bits >> (n - 1) & 1 != 0).collect();
        if self.json {
            let row = json!({ "byte": poll.bits, "bits": set, "service": poll.service });
            return Ok(writeln!(stdout(), "{row}")?);
        }
        let names: Vec<_> = set.iter().map(|bit| format!("D{bit}")).collect();
        let bits = match names.is_empty() {
            true => "no bit is set".into(),
            false => names.join(" "),
        };
        let service = match poll.service {
            true => "; a device wants service",
            false => "",
        };
        Ok(writeln!(stdout(), "{:02X}: {bits}{service}", poll.bits)?)
    }
}
