//! The tables, the plant and the list of points that a command is given. Each is read once, as it may be a pipe.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::ensure;
use oldwire_daemon::protocols::x328::PointList;
use oldwire_text::{FileError, MAX_TOML_LEN, decode};
use oldwire_x328::Tables;

use crate::runner::{self, Input};

static STDIN_TAKEN: AtomicBool = AtomicBool::new(false);

fn open(path: &Path) -> anyhow::Result<Input> {
    ensure!(
        !(runner::is_dash(path) && STDIN_TAKEN.swap(true, Ordering::Relaxed)),
        "only one file can be standard input; name the others"
    );
    Input::open(path)
}

/// Reads a list of points, and warns of what it passes over.
pub fn read_list(path: &Path) -> anyhow::Result<PointList> {
    let mut input = open(path)?;
    let bytes = input.read_all(PointList::MAX_LEN)?;
    let list = PointList::parse(Path::new(input.name()), &bytes)?;
    for remark in list.remarks() {
        tracing::warn!("{remark}");
    }
    Ok(list)
}

/// A file of TOML.
#[derive(Clone)]
pub struct Text {
    /// What to call it in a message.
    pub name: PathBuf,
    pub text: String,
}

impl Text {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        let mut input = open(path)?;
        let name = PathBuf::from(input.name());
        let text = decode(&input.read_all(MAX_TOML_LEN)?).map_err(|error| {
            let problem = format!("column {}: {error}", error.column);
            FileError::new(&name, Some(error.line), problem)
        })?;
        Ok(Self { name, text })
    }
}

#[derive(clap::Args)]
pub struct TableArgs {
    /// A TOML file of further X3.28 names and dialects, or - for standard input; give it again for more
    #[arg(long = "table", value_name = "FILE", env = "OLDWIRE_X328_TABLE")]
    paths: Vec<PathBuf>,
}

impl TableArgs {
    pub fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    pub fn takes_stdin(&self) -> bool {
        self.paths.iter().any(|path| runner::is_dash(path))
    }

    pub fn load(&self) -> anyhow::Result<Tables> {
        let mut tables = Tables::default();
        for path in &self.paths {
            let file = Text::read(path)?;
            tables.extend(&file.name, &file.text)?;
        }
        Ok(tables)
    }
}
