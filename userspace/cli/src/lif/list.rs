//! A directory listing.

use std::io::{Write, stdout};

use anyhow::bail;
use oldwire_lif::{Entry, Problem, Sectors, Volume};
use serde_json::json;

/// `1 file`, `2 files`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Lists what can be listed, and then fails if the volume is damaged.
pub fn list<S: Sectors>(volume: &mut Volume<S>, json: bool) -> anyhow::Result<()> {
    let problems = volume.problems()?;
    let mut out = stdout().lock();
    if json {
        let listing = json!({
            "label": volume.header().label,
            "sectors": volume.capacity(),
            "sectors_guessed": volume.is_capacity_guessed(),
            "free_sectors": volume.free_sectors(),
            "directory_entries": volume.directory_size(),
            "files": volume.files().map(entry_json).collect::<Vec<_>>(),
            "problems": problems.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "warnings": volume.warnings(),
        });
        writeln!(out, "{listing:#}")?;
    } else {
        table(&mut out, volume)?;
        volume.warnings().iter().for_each(super::warn);
    }
    let (minor, grave): (Vec<_>, Vec<_>) = problems
        .iter()
        .partition(|p| matches!(p, Problem::Duplicate(_) | Problem::OutOfOrder(_)));
    if !json {
        minor
            .iter()
            .for_each(|problem| super::warn(problem.to_string()));
    }
    match grave[..] {
        [] => Ok(()),
        [only] => bail!("{only}"),
        [first, ..] => bail!(
            "{first} (and {} more; `oldwire lif check` lists them)",
            grave.len() - 1
        ),
    }
}

fn entry_json(entry: &Entry) -> serde_json::Value {
    json!({
        "name": entry.name().to_string(),
        "type": entry.file_type().to_string(),
        "description": entry.description(),
        "bytes": entry.length(),
        "start": entry.start(),
        "sectors": entry.sectors(),
        "created": entry.created().map(|time| time.to_string()),
    })
}

fn table<S: Sectors>(out: &mut impl Write, volume: &Volume<S>) -> std::io::Result<()> {
    writeln!(
        out,
        "NAME        TYPE                        BYTES  START  SECTORS  CREATED"
    )?;
    for entry in volume.files() {
        let kind = entry.file_type();
        let row = format!(
            "{:<10}  {kind} {:<19} {:>8}  {:>5}  {:>7}  {}",
            entry.name(),
            entry.description().unwrap_or_default(),
            entry.length(),
            entry.start(),
            entry.sectors(),
            entry
                .created()
                .map(|time| time.to_string())
                .unwrap_or_default(),
        );
        writeln!(out, "{}", row.trim_end())?;
    }
    writeln!(
        out,
        "{}{} of {}; {} of {} sectors free{}",
        volume
            .header()
            .label
            .as_ref()
            .map(|label| format!("{label}: "))
            .unwrap_or_default(),
        count(volume.files().count(), "file"),
        volume.directory_size(),
        volume.free_sectors(),
        volume.capacity(),
        match volume.is_capacity_guessed() {
            true => " (the size is a guess)",
            false => "",
        }
    )
}
