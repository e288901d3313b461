//! `oldwire lif check`.

use std::io::{Write, stdout};

use anyhow::bail;
use oldwire_lif::{Entry, Image, Volume};

use super::list::count;

pub fn check(volume: &mut Volume<Image>, json: bool) -> anyhow::Result<()> {
    let problems: Vec<String> = volume.check()?.iter().map(ToString::to_string).collect();
    let mut warnings = volume.warnings();
    let mut doubts = 0;
    let entries: Vec<Entry> = volume.files().copied().collect();
    // Overlapping entries could name one huge extent many times.
    let mut unread = 2 * u64::from(volume.capacity());
    for entry in &entries {
        unread = unread.saturating_sub(entry.sectors().into());
        let file = (unread > 0).then(|| volume.read(entry).ok()).flatten();
        let sound = file.filter(|file| file.flaw().is_none());
        if let Some(doubt) = sound.and_then(|file| volume.doubt(&file)) {
            warnings.push(doubt);
            doubts += 1;
        }
    }
    let mut out = stdout().lock();
    if json {
        let files = entries.len();
        let report =
            serde_json::json!({ "files": files, "problems": problems, "warnings": warnings });
        writeln!(out, "{report:#}")?;
    } else {
        problems
            .iter()
            .try_for_each(|problem| writeln!(out, "{problem}"))?;
        warnings
            .iter()
            .try_for_each(|warning| writeln!(out, "warning: {warning}"))?;
        let files = count(entries.len(), "file");
        match (problems.len(), doubts) {
            (0, 0) if warnings.is_empty() => writeln!(out, "{files}, and no damage found")?,
            (0, 0) => writeln!(out, "{files}, all whole")?,
            (0, _) => writeln!(out, "{files}, with {doubts} in doubt")?,
            _ => {}
        }
    }
    if !problems.is_empty() {
        bail!("{} found", count(problems.len(), "problem"));
    }
    Ok(())
}
