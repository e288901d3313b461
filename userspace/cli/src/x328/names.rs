//! `oldwire x328 names`.

use std::io::{Write, stdout};

use anyhow::bail;
use oldwire_text::printable;
use oldwire_x328::{Command, Parameter};
use serde_json::json;

use super::files::TableArgs;

#[derive(clap::Args)]
pub struct Args {
    /// The device whose commands are wanted, such as dryer [default: list the devices]
    device: Option<String>,
    #[command(flatten)]
    tables: TableArgs,
    /// Write JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let tables = args.tables.load()?;
    let (heading, rows): (_, Vec<_>) = match &args.device {
        None => {
            let rows = tables.devices().map(|(name, dialect, id)| {
                let id = id.map(|id| format!("{id:02X}"));
                let line = format!(
                    "{name:<24} {:<19} {}",
                    dialect.to_string(),
                    id.as_deref().unwrap_or("-")
                );
                (
                    line,
                    json!({ "name": name, "dialect": dialect.to_string(), "id": id }),
                )
            });
            (
                format!("{:<24} {:<19} DEVID", "DEVICE", "DIALECT"),
                rows.collect(),
            )
        }
        Some(device)
            if !tables
                .devices()
                .any(|(name, ..)| name.eq_ignore_ascii_case(device.trim())) =>
        {
            bail!("there is no device {device:?}; `oldwire x328 names` lists them")
        }
        Some(device) => {
            let heading = format!(
                "{:<20} {:<6} {:<6} {:<7} NOTES",
                "COMMAND", "POLL", "SELECT", "TYPE"
            );
            (heading, tables.parameters(device).iter().map(row).collect())
        }
    };
    let (lines, objects): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
    if args.json {
        return Ok(writeln!(stdout(), "{:#}", json!(objects))?);
    }
    for line in [heading].iter().chain(&lines) {
        writeln!(stdout(), "{}", printable(line.trim_end()))?;
    }
    Ok(())
}

fn row(parameter: &Parameter) -> (String, serde_json::Value) {
    let Parameter {
        name,
        unit,
        min,
        max,
        bits,
        words,
        ..
    } = parameter;
    let [poll, select] =
        [parameter.poll, parameter.select].map(|command| command.as_ref().map(Command::to_string));
    let kind = parameter.kind.map(|kind| kind.to_string());
    let conditions: Vec<_> = bits.values().chain(words.values()).cloned().collect();
    let limits = [
        min.map(|min| format!("from {min}")),
        max.map(|max| format!("up to {max}")),
    ];
    let notes: Vec<_> = unit
        .iter()
        .chain(limits.iter().flatten())
        .chain(&conditions)
        .cloned()
        .collect();
    let [a, b, c] = [&poll, &select, &kind].map(|text| text.as_deref().unwrap_or("-"));
    let object = json!({
        "name": name, "poll": poll, "select": select, "type": kind,
        "unit": unit, "min": min, "max": max, "conditions": conditions,
    });
    (
        format!("{name:<20} {a:<6} {b:<6} {c:<7} {}", notes.join(", ")),
        object,
    )
}
