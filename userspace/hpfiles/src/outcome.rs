//! What a conversion gives back.

use oldwire_text::{Undecodable, printable};

/// More notes than this would hide the first ones.
const MAX_NOTES: usize = 10;
/// A message quotes no more characters of the input than this.
const MAX_QUOTED: usize = 40;

/// Why something cannot be converted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{problem}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
#[non_exhaustive]
pub struct Error {
    /// The line of the host's file, from 1, if the fault has one.
    pub line: Option<usize>,
    /// The cause and the cure.
    pub problem: String,
}

impl Error {
    pub(crate) fn new(problem: impl Into<String>) -> Self {
        Self {
            line: None,
            problem: problem.into(),
        }
    }

    pub(crate) fn at(line: usize, problem: impl Into<String>) -> Self {
        Self {
            line: Some(line),
            problem: problem.into(),
        }
    }
}

impl From<Undecodable> for Error {
    fn from(error: Undecodable) -> Self {
        Self::at(error.line, error.to_string())
    }
}

/// The result of a conversion, with whatever was guessed or changed on the way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Converted<T> {
    /// The result.
    pub value: T,
    /// What the user should know of it.
    pub notes: Vec<String>,
}

/// Gathers the notes of a conversion, up to a limit.
#[derive(Default)]
pub(crate) struct Notes {
    kept: Vec<String>,
    left_out: usize,
}

impl Notes {
    pub fn add(&mut self, note: impl Into<String>) {
        match self.kept.len() < MAX_NOTES {
            true => self.kept.push(note.into()),
            false => self.left_out += 1,
        }
    }

    pub fn at(&mut self, line: usize, note: impl std::fmt::Display) {
        self.add(format!("line {line}: {note}"));
    }

    pub fn with<T>(self, value: T) -> Converted<T> {
        let mut notes = self.kept;
        if self.left_out > 0 {
            notes.push(format!("it has {} more such warnings", self.left_out));
        }
        Converted { value, notes }
    }
}

/// A piece of the input, as a message shows it.
pub(crate) fn quote(text: &str) -> String {
    let start: String = text.chars().take(MAX_QUOTED).collect();
    let more = if start.len() < text.len() { "..." } else { "" };
    format!("`{}{more}`", printable(&start))
}
