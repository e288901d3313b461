//! Reads the daemon's config, from a file or from standard input.

use std::path::Path;

use oldwire_daemon::Config;
use oldwire_text::{FileError, MAX_TOML_LEN, decode};

use crate::runner::{Input, is_dash};

/// Reads the config at `path`. For `-`, its relative paths start from the working folder.
pub fn load(path: &Path) -> anyhow::Result<Config> {
    if !is_dash(path) {
        return Ok(Config::load(path)?);
    }
    let mut input = Input::stdin()?;
    let bytes = input.read_all(MAX_TOML_LEN)?;
    let name = Path::new(input.name());
    let text = decode(&bytes).map_err(|error| FileError::new(name, Some(error.line), &error))?;
    Ok(Config::parse(name, &text)?)
}
