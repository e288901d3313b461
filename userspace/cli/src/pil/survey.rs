//! Commands that tell what is on the loop.

use std::io::{Write, stdout};

use oldwire_client::pil::{self, Address, Identity, Seen, Target, status};
use oldwire_client::{JobError, Progress};
use oldwire_text::{hex, printable, printable_bytes};
use serde_json::json;

use super::options::{DEVICE_HELP, Loop, failed};
use crate::runner;

/// A device's ID, or what else is known of it.
pub fn name(device: &Identity) -> String {
    device
        .model()
        .map_or_else(|| printable_bytes(&device.id), |model| format!("({model})"))
}

/// Its whole accessory ID, as `accessory=` takes it.
fn accessory_id(device: &Identity) -> String {
    hex(&device.accessory_id()).replace(' ', ":")
}

fn identity_json(device: &Identity) -> serde_json::Value {
    let mut row = json!({
        "address": device.address.to_string(),
        "accessory": device.accessory.map(|id| format!("{id:02X}")),
        "class": device.class(),
        "id": (!device.id.is_empty()).then(|| printable_bytes(&device.id)),
    });
    if !device.accessory_rest.is_empty() {
        row["accessory_id"] = accessory_id(device).into();
    }
    row
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil scan --line sim"])]
pub struct Scan {
    #[command(flatten)]
    on: Loop,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Scan {
    pub fn run(&self) -> anyhow::Result<()> {
        let devices = self
            .on
            .with(&Target::Loop, |endpoint| Ok(endpoint.call(pil::scan())?))?;
        let mut out = stdout().lock();
        if self.json {
            return Ok(writeln!(
                out,
                "{:#}",
                serde_json::Value::from_iter(devices.iter().map(identity_json))
            )?);
        }
        if devices.is_empty() {
            eprintln!("the loop is closed, but no device took an address");
            return Ok(());
        }
        writeln!(out, "ADDRESS  ACCESSORY  CLASS       ID")?;
        for device in &devices {
            let accessory = device
                .accessory
                .map_or("-".into(), |_| accessory_id(device));
            let row = format!(
                "{:<7}  {accessory:<9}  {:<10}  {}",
                device.address,
                device.class().unwrap_or("-"),
                name(device)
            );
            writeln!(out, "{}", row.trim_end())?;
        }
        Ok(())
    }
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil status --line sim -d drive"])]
pub struct Status {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "loop")]
    device: Target,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Status {
    pub fn run(&self) -> anyhow::Result<()> {
        let devices = self.on.with(&self.device, |endpoint| match self.device {
            Target::Loop => Ok(pil::statuses(endpoint)?),
            _ => Ok(vec![pil::device_status(endpoint)?]),
        })?;
        let mut out = stdout().lock();
        if self.json {
            let rows = devices
                .iter()
                .map(|(device, bytes)| status_json(device, bytes));
            return Ok(writeln!(out, "{:#}", serde_json::Value::from_iter(rows))?);
        }
        writeln!(out, "ADDRESS  DEVICE        STATUS  MEANING")?;
        for (device, bytes) in &devices {
            writeln!(
                out,
                "{:<7}  {:<12}  {:<6}  {}",
                device.address,
                name(device),
                hex(bytes),
                status::words(device, bytes)
            )?;
        }
        Ok(())
    }
}

fn status_json(device: &Identity, bytes: &[u8]) -> serde_json::Value {
    let mut row = identity_json(device);
    row["status"] = bytes.into();
    row["meaning"] = status::words(device, bytes).into();
    row
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil watch --line /dev/ttyUSB0 -d instrument --count 1"])]
pub struct Watch {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "loop")]
    device: Target,
    /// Stop after this many requests
    #[arg(long)]
    count: Option<u64>,
    /// Print a line of JSON for each
    #[arg(long)]
    json: bool,
}

impl Watch {
    pub fn run(&self) -> anyhow::Result<()> {
        if self.count.is_none() {
            runner::runs_until_stopped();
        }
        self.on.with(&self.device, |endpoint| {
            let mut watch = pil::Watch::start(endpoint)?;
            let mut shown = 0;
            while self.count.is_none_or(|count| shown < count) {
                let seen = watch.wait().map_err(|error| {
                    let progress = Progress::new(shown, "request");
                    failed(JobError::new(error, progress))
                })?;
                match seen {
                    Seen::Request {
                        address,
                        device,
                        status,
                        ..
                    } => {
                        writeln!(stdout(), "{}", self.row(address, device.as_ref(), &status))?;
                        shown += 1;
                    }
                    Seen::News(words) => eprintln!("{}", printable(&words)),
                    _ => {}
                }
            }
            Ok(())
        })
    }

    fn row(&self, address: Address, device: Option<&Identity>, bytes: &[u8]) -> String {
        match (device, self.json) {
            (Some(device), true) => status_json(device, bytes).to_string(),
            (Some(device), false) => {
                format!(
                    "{address} {}: {}",
                    name(device),
                    status::words(device, bytes)
                )
            }
            (None, true) => json!({ "address": address.to_string(), "status": bytes }).to_string(),
            (None, false) => format!("{address}: {}", hex(bytes)),
        }
    }
}
