//! The tables and the plant that a command is given. Each is read once, as it may be a pipe.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::ensure;
use oldwire_text::{FileError, MAX_TOML_LEN, decode};
use oldwire_x328::Tables;

use crate::runner::{self, Input};

static STDIN_TAKEN: AtomicBool = AtomicBool::new(false);

/// A file of TOML.
#[derive(Clone)]
pub struct Text {
    /// What to call it in a message.
    pub name: PathBuf,
    pub text: String,
}

impl Text {
    pub fn read(path: &Path) -> anyhow::Result<Self> {
        ensure!(
            !(runner::is_dash(path) && STDIN_TAKEN.swap(true, Ordering::Relaxed)),
            "only one file can be standard input; name the others"
        );
        let mut input = Input::open(path)?;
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
