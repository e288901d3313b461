//! `oldwire lif salvage`.

use std::collections::HashSet;
use std::io::{Write, stdout};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, bail, ensure};
use oldwire_lif::{Find, Geometry, Origin, RescueMap, Salvage, Timestamp};
use oldwire_text::printable;
use serde_json::json;

use super::files::{self, Folder};
use super::list::count;
use super::warn;
use crate::runner::{self, is_dash};

const DOUBTFUL: &str = "doubtful";
const PURGED: &str = "purged";

#[derive(clap::Args)]
pub struct Args {
    /// The image, or - for standard input. It is not changed
    image: PathBuf,
    /// The folder for whole files, and for its subfolders doubtful and purged [default: ., unless
    /// --output is given]
    #[arg(long, value_name = "FOLDER")]
    to: Option<PathBuf>,
    /// Make a new volume of the whole files, or - for standard output
    #[arg(long, short, value_name = "IMAGE")]
    output: Option<PathBuf>,
    /// The new volume's medium, as for `new` [default: the old one's]
    #[arg(long, requires = "output")]
    medium: Option<Geometry>,
    /// Replace host files that exist
    #[arg(long)]
    force: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// A find, and the host files that hold it.
struct Row<'a> {
    find: &'a Find,
    files: Vec<(PathBuf, Vec<u8>)>,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        self.salvage().with_context(|| files::name(&self.image))
    }

    fn salvage(&self) -> anyhow::Result<()> {
        let dump = files::read_dump(&self.image)?;
        ensure!(
            !dump.is_blank(),
            "all of it is blank, so there is nothing to get out"
        );
        let salvage = Salvage::of(&dump);
        let to = (self.to.as_deref()).or(self.output.is_none().then_some(Path::new(".")));
        let folder = to
            .map(|to| Folder::new(to, self.force, Some(&self.image)))
            .transpose()?;
        let mut rows = match folder {
            Some(_) => rows(&salvage)?,
            None => salvage.finds.iter().map(Row::without_files).collect(),
        };
        // Every name is tried first, so that a second run does not stop half-way.
        for (name, _) in rows.iter().flat_map(|row| &row.files) {
            folder
                .as_ref()
                .map(|folder| folder.check(name))
                .transpose()?;
        }
        if let Some(output) = &self.output {
            files::refuse_same(output, Some(&self.image))?;
            let image = salvage.volume(self.medium, Timestamp::local(SystemTime::now()))?;
            files::create(output, &image, self.force)
                .with_context(|| output.display().to_string())?;
        }
        if let Some(folder) = &folder {
            for (name, bytes) in rows.iter_mut().flat_map(|row| &mut row.files) {
                runner::stop()
                    .check()
                    .context("some files are not yet written")?;
                *name = folder.save(name, bytes)?;
            }
        }
        self.report(&salvage, &rows)?;
        if !salvage.is_complete {
            bail!("not everything could be got out whole");
        }
        ensure!(
            salvage.notes.is_empty() || !salvage.finds.is_empty(),
            "no file was found"
        );
        Ok(())
    }

    fn report(&self, salvage: &Salvage, rows: &[Row<'_>]) -> anyhow::Result<()> {
        let text = match self.json {
            true => {
                let files: Vec<_> = rows.iter().map(Row::json).collect();
                let notes = &salvage.notes;
                let report =
                    json!({ "complete": salvage.is_complete, "files": files, "problems": notes });
                format!("{report:#}\n")
            }
            false => {
                salvage.notes.iter().for_each(warn);
                table(rows)
            }
        };
        match self.output.as_deref().is_some_and(is_dash) {
            true => eprint!("{text}"),
            false => stdout().write_all(text.as_bytes())?,
        }
        Ok(())
    }
}

/// Gives each host file a name of its own.
fn rows(salvage: &Salvage) -> anyhow::Result<Vec<Row<'_>>> {
    let mut taken = HashSet::new();
    let mut rows = Vec::new();
    for find in &salvage.finds {
        let mut row = Row::without_files(find);
        let place = Path::new(if find.is_whole() { "" } else { row.state() });
        for (name, bytes) in find.host_files()? {
            let (stem, ending) = name.split_once('.').unwrap_or((&name, ""));
            let mut path = place.join(&name);
            for number in 2.. {
                if taken.insert(path.clone()) {
                    break;
                }
                path = place.join(format!("{stem}.{number}.{ending}"));
            }
            row.files.push((path, bytes));
        }
        rows.push(row);
    }
    Ok(rows)
}

fn table(rows: &[Row<'_>]) -> String {
    let mut text = "NAME        TYPE                      SECTORS      STATE     FILE\n".to_owned();
    for row in rows {
        let entry = row.find.file.entry();
        let kind = match entry.is_file() {
            true => format!(
                "{} {}",
                entry.file_type(),
                entry.description().unwrap_or_default()
            ),
            false => "unknown".into(),
        };
        let line = format!(
            "{:<10}  {kind:<24}  {:<11}  {:<8}  {}",
            entry.name(),
            RescueMap::list(row.find.sectors.clone()),
            row.state(),
            printable(&row.paths().join(", "))
        );
        text += &format!("{}\n", line.trim_end());
        if row.find.origin == Origin::Unlisted && entry.is_file() {
            text += "            its entry is lost, so its name is made up\n";
        }
        if let Some(doubt) = &row.find.doubt {
            text += &format!("            {doubt}\n");
        }
    }
    let number = |state: &str| rows.iter().filter(|row| row.state() == state).count();
    let whole = count(number("whole"), "whole file");
    text + &format!(
        "{whole}, {} doubtful, {} purged\n",
        number(DOUBTFUL),
        number(PURGED)
    )
}

impl<'a> Row<'a> {
    fn without_files(find: &'a Find) -> Self {
        let files = Vec::new();
        Self { find, files }
    }

    fn state(&self) -> &'static str {
        match (self.find.origin, &self.find.doubt) {
            (Origin::Purged, _) => PURGED,
            (_, Some(_)) => DOUBTFUL,
            (_, None) => "whole",
        }
    }

    fn paths(&self) -> Vec<String> {
        let paths = self
            .files
            .iter()
            .map(|(path, _)| path.display().to_string());
        paths.collect()
    }

    fn json(&self) -> serde_json::Value {
        let entry = self.find.file.entry();
        json!({
            "name": entry.name().to_string(),
            "type": entry.is_file().then(|| entry.file_type().to_string()),
            "description": entry.description(),
            "start": self.find.sectors.start,
            "sectors": self.find.sectors.len(),
            "state": self.state(),
            "listed": self.find.origin == Origin::Listed,
            "doubt": self.find.doubt,
            "paths": self.paths(),
        })
    }
}
