//! `oldwire x328 registers`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::Context;
use console::{Alignment, measure_text_width, pad_str};
use oldwire_daemon::Register;
use oldwire_text::printable;

const HEADINGS: [&str; 8] = [
    "REGISTERS",
    "NUMBER",
    "TYPE",
    "SCALE",
    "LINE",
    "STATION",
    "COMMAND",
    "UNIT",
];
/// The number by which a PLC knows the input register whose address is 0.
const FIRST_NUMBER: u32 = 300_001;

#[derive(clap::Args)]
pub struct Args {
    /// The daemon's config, which need not be running; - is standard input
    #[arg(
        value_name = "CONFIG.toml",
        default_value = "/etc/oldwire/oldwire.toml"
    )]
    config: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let registers = crate::config::load(&args.config)?.registers();
    let registers = registers.context("the config serves no registers; add a [modbus] table")?;
    let mut out = stdout().lock();
    if args.json {
        return Ok(writeln!(
            out,
            "{}",
            serde_json::to_string_pretty(&registers)?
        )?);
    }
    let mut rows = vec![HEADINGS.map(String::from)];
    rows.extend(registers.iter().map(cells));
    let widths: [usize; HEADINGS.len()] = std::array::from_fn(|column| {
        let widths = rows.iter().map(|row| measure_text_width(&row[column]));
        widths.max().unwrap_or_default()
    });
    for row in &rows {
        let cells = row.iter().zip(widths);
        let padded = cells.map(|(cell, width)| pad_str(cell, width, Alignment::Left, None));
        writeln!(out, "{}", padded.collect::<Vec<_>>().join("  ").trim_end())?;
    }
    Ok(())
}

fn cells(row: &Register) -> [String; HEADINGS.len()] {
    let first = u32::from(row.register);
    let (registers, form) = match row.count {
        1 => (first.to_string(), row.form.to_owned()),
        count => (
            format!("{first}-{}", first + u32::from(count) - 1),
            format!("{}, {}", row.form, row.word_order),
        ),
    };
    [
        registers,
        (FIRST_NUMBER + first).to_string(),
        if row.is_number {
            form
        } else {
            "not a number".into()
        },
        row.scale.to_string(),
        row.line.clone(),
        printable(&row.station),
        printable(&row.command),
        printable(row.unit.as_deref().unwrap_or_default()),
    ]
}
