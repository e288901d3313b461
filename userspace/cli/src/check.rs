//! `oldwire check`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use serde_json::json;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire check examples/oldwire.toml"])]
pub struct Args {
    /// The config file
    #[arg(
        value_name = "CONFIG.toml",
        default_value = "/etc/oldwire/oldwire.toml"
    )]
    config: PathBuf,
    /// List the lines as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let config = crate::config::load(&args.config)?;
    let conflicts: Vec<String> = config.conflicts().iter().map(ToString::to_string).collect();
    anyhow::ensure!(conflicts.is_empty(), "{}", conflicts.join("\n"));
    let lines = config.lines().iter().map(|line| {
        (
            line.site().name,
            line.driver().protocol(),
            line.site().spec.to_string(),
        )
    });
    let mut out = stdout().lock();
    if args.json {
        let lines = lines.map(
            |(name, protocol, line)| json!({"name": name, "protocol": protocol, "line": line}),
        );
        return Ok(writeln!(out, "{:#}", lines.collect::<serde_json::Value>())?);
    }
    for (name, protocol, line) in lines {
        writeln!(out, "{name}: {protocol} on {line}")?;
    }
    match config.lines().len() {
        0 => writeln!(
            out,
            "The config is valid, but has no lines; add a [lines.NAME] table."
        )?,
        _ => writeln!(out, "The config is valid.")?,
    }
    Ok(())
}
