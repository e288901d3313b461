//! Text and TOML files, with errors that give the file and the line.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;

use crate::{decode, printable};

/// The size of the largest TOML file.
pub const MAX_TOML_LEN: u64 = 4 << 20;

/// Something wrong with a file that a user wrote.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct FileError {
    /// The file.
    pub path: PathBuf,
    /// The line, from 1, if the fault has one.
    pub line: Option<usize>,
    /// The cause and the cure.
    pub problem: String,
}

impl FileError {
    /// A fault in `path`.
    pub fn new(path: &Path, line: Option<usize>, problem: impl fmt::Display) -> Self {
        Self {
            path: path.to_owned(),
            line,
            problem: problem.to_string(),
        }
    }

    /// The fault that the TOML parser found in `text`, which came from `path`.
    pub fn in_toml(path: &Path, text: &str, error: &toml::de::Error) -> Self {
        let line = error.span().map(|span| line_of(text, span.start));
        let source = line
            .and_then(|line| text.lines().nth(line - 1))
            .unwrap_or_default();
        Self::new(path, line, explain(error.message().trim_end(), source))
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", printable(&self.path.to_string_lossy()))?;
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        write!(f, ": {}", printable(&self.problem))
    }
}

/// Reads and [`decode`]s a file of at most `limit` bytes.
pub fn read_text(path: &Path, limit: u64) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit.saturating_add(1)).read_to_end(&mut bytes))
        .map_err(|error| FileError::new(path, None, format!("cannot read it: {error}")))?;
    if bytes.len() as u64 > limit {
        let problem = format!("it is over the limit of {limit} bytes; is it the right file?");
        return Err(FileError::new(path, None, problem));
    }
    decode(&bytes).map_err(|error| {
        FileError::new(
            path,
            Some(error.line),
            format!("column {}: {error}", error.column),
        )
    })
}

/// Reads a TOML file. With `#[serde(deny_unknown_fields)]`, a misspelt key gets the nearest spelling.
pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    parse_toml(path, &read_text(path, MAX_TOML_LEN)?)
}

/// Parses `text` as TOML that came from `path`.
pub fn parse_toml<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, FileError> {
    toml::from_str(text).map_err(|error| FileError::in_toml(path, text, &error))
}

/// The line, from 1, of the byte at `offset`.
pub fn line_of(text: &str, offset: usize) -> usize {
    text.bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
        + 1
}

/// The one of `choices` that `word` was most likely meant to be, whatever its letter case.
pub fn nearest<'a>(word: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word
        .trim()
        .chars()
        .take(100)
        .collect::<String>()
        .to_lowercase();
    let likeness = |choice: &str| strsim::jaro_winkler(&word, &choice.to_lowercase());
    let scored = choices.into_iter().map(|choice| (likeness(choice), choice));
    scored
        .filter(|&(score, _)| score > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, choice)| choice)
}

/// Adds to a parser's message the key at fault and, where one can be guessed, the cure.
fn explain(message: &str, source: &str) -> String {
    let key = source.split_once('=').map(|(key, _)| key.trim());
    let mut problem = match key {
        _ if message.starts_with("unknown field") => message.replacen("field", "key", 1),
        Some(key) => format!(
            "`{key}`: {}",
            message.replacen("unknown variant", "unknown value", 1)
        ),
        None => message.to_owned(),
    };
    problem = problem
        .replace("missing field", "missing key")
        .replace('\n', "; ");
    // serde quotes the unknown name first, then the valid ones.
    let mut names = message.split('`').skip(1).step_by(2);
    let meant = names.next().and_then(|unknown| nearest(unknown, names));
    let syntax = source.split('#').next().unwrap_or_default();
    if let Some(meant) = meant.filter(|_| message.starts_with("unknown")) {
        problem += &format!("; did you mean `{meant}`?");
    } else if syntax.contains(['\u{201C}', '\u{201D}', '\u{2018}', '\u{2019}']) {
        problem += "; the line has typographic quotes, so retype them as plain ones";
    } else if let Some(odd) = syntax.chars().find(|&c| is_invisible(c)) {
        problem += &format!(
            "; the line holds the invisible character U+{:04X}, so retype it",
            u32::from(odd)
        );
    }
    problem
}

fn is_invisible(character: char) -> bool {
    let spacing = character.is_whitespace() || character.is_control();
    (spacing && !matches!(character, ' ' | '\t')) || matches!(character, '\u{200B}' | '\u{FEFF}')
}
