//! The config's text, parsed once and taken apart into its tables.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use oldwire_line::Spec;
use oldwire_text::{FileError, Time, line_of, nearest};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny, IntoDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::outputs::metrics::MetricsTable;
use crate::outputs::modbus::ModbusTable;
use crate::outputs::mqtt::MqttTable;
use crate::protocols::{self, Chosen, Entry};

/// The keys of [`LineTable`]. Any other must name a protocol.
const LINE_KEYS: [&str; 6] = [
    "protocol",
    "line",
    "group",
    "hold_idle",
    "hold_limit",
    "sockets",
];

/// The top of the file.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Top {
    pub(super) version: Option<Spanned<u32>>,
    pub(super) socket_dir: Option<PathBuf>,
    pub(super) group: Option<Spanned<String>>,
    pub(super) metrics: Option<MetricsTable>,
    pub(super) modbus: Option<ModbusTable>,
    pub(super) mqtt: Option<MqttTable>,
    /// Each is read by [`Document::line`]. This only sees that `lines` is a table.
    #[serde(default, rename = "lines")]
    _lines: std::collections::BTreeMap<String, IgnoredAny>,
}

/// A `[lines.NAME]` table, less its protocol's.
#[derive(Deserialize)]
#[serde(expecting = "a table with `protocol` and `line`")]
pub(super) struct LineTable {
    protocol: Spanned<String>,
    pub(super) line: Spanned<Spec>,
    pub(super) group: Option<Spanned<String>>,
    pub(super) hold_idle: Option<Spanned<Time>>,
    pub(super) hold_limit: Option<Spanned<Time>>,
    #[serde(default)]
    pub(super) sockets: Vec<Spanned<SocketTable>>,
}

/// A `[[lines.NAME.sockets]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SocketTable {
    pub(super) path: PathBuf,
    pub(super) address: Spanned<String>,
    pub(super) receive: Option<Receive>,
    pub(super) group: Option<Spanned<String>>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Receive {
    Never,
    AfterSend,
    Always,
}

pub(super) struct Document<'a> {
    path: &'a Path,
    text: &'a str,
    root: Spanned<DeValue<'a>>,
}

impl<'a> Document<'a> {
    pub(super) fn parse(path: &'a Path, text: &'a str) -> Result<Self, FileError> {
        let root = DeTable::parse(text).map_err(|error| toml_fault(path, text, &error))?;
        let root = Spanned::new(root.span(), DeValue::Table(root.into_inner()));
        Ok(Self { path, text, root })
    }

    pub(super) fn fault(&self, span: Range<usize>, problem: impl Display) -> FileError {
        FileError::new(self.path, Some(line_of(self.text, span.start)), problem)
    }

    /// Gives a part of the file a type.
    pub(super) fn read<T: DeserializeOwned>(
        &self,
        value: &Spanned<DeValue<'a>>,
    ) -> Result<T, FileError> {
        T::deserialize(value.clone().into_deserializer())
            .map_err(|error| toml_fault(self.path, self.text, &error))
    }

    pub(super) fn top(&self) -> Result<Top, FileError> {
        self.read(&self.root)
    }

    /// Where the top of the file has `key`.
    pub(super) fn span_of(&self, key: &str) -> Range<usize> {
        let found = entries(&self.root).find(|(name, _)| *name.get_ref() == key);
        found.map_or(0..0, |(name, _)| name.span())
    }

    /// The name and the table of each line, in order of name.
    pub(super) fn lines(&self) -> Vec<(Spanned<&str>, &Spanned<DeValue<'a>>)> {
        let table = self.root.get_ref().get("lines");
        let mut lines: Vec<_> = table.into_iter().flat_map(entries).collect();
        lines.sort_by_key(|(name, _)| *name.get_ref());
        lines
    }

    /// Reads a line's table, and its protocol's.
    pub(super) fn line(
        &self,
        table: &Spanned<DeValue<'a>>,
    ) -> Result<(LineTable, Chosen), FileError> {
        // A misspelt key is the cause of a missing one, so it is reported first.
        let mut subtables = Vec::new();
        for (key, value) in entries(table) {
            if !LINE_KEYS.contains(key.get_ref()) {
                subtables.push((self.protocol_of_key(&key)?, key, value));
            }
        }
        let line: LineTable = self.read(table)?;
        let protocol = self.protocol(&line.protocol)?;
        let name = protocol.name;
        if let Some((_, key, _)) = subtables.iter().find(|(found, ..)| found.name != name) {
            let problem = format!(
                "this line's protocol is `{name}`, but it has a `{}` table; change one",
                key.get_ref()
            );
            return Err(self.fault(line.protocol.span(), problem));
        }
        if let [(_, first, _), (_, second, _), ..] = &subtables[..] {
            let problem = format!(
                "`{}` and `{}` are one protocol; put their keys in one table",
                first.get_ref(),
                second.get_ref()
            );
            return Err(self.fault(second.span(), problem));
        }
        let settings = subtables.pop().map(|(_, _, value)| value.clone());
        let base = self.path.parent().unwrap_or(Path::new(""));
        let chosen = (protocol.read)(settings, base)
            .map_err(|error| FileError::in_toml(self.path, self.text, &error))?;
        Ok((line, chosen))
    }

    fn protocol(&self, word: &Spanned<String>) -> Result<&'static Entry, FileError> {
        let given = word.get_ref();
        Entry::find(given).ok_or_else(|| {
            let cure = match nearest(given, protocols::words()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("use one of {}", protocols::NAMES.join(", ")),
            };
            let problem = format!("`protocol`: there is no protocol `{given}`; {cure}");
            self.fault(word.span(), problem)
        })
    }

    fn protocol_of_key(&self, key: &Spanned<&str>) -> Result<&'static Entry, FileError> {
        let given = *key.get_ref();
        // Keys, unlike values, are lower case.
        let exact = protocols::words().find(|&word| word == given);
        exact.and_then(Entry::find).ok_or_else(|| {
            let known = [&LINE_KEYS, protocols::NAMES].concat().join("`, `");
            let mut problem = format!("unknown key `{given}`, expected one of `{known}`");
            if let Some(meant) = nearest(given, LINE_KEYS.into_iter().chain(protocols::words())) {
                problem += &format!("; did you mean `{meant}`?");
            }
            self.fault(key.span(), problem)
        })
    }
}

/// The parser's fault. Its words may quote the line, so they are not used where that may hold a secret.
fn toml_fault(path: &Path, text: &str, error: &toml::de::Error) -> FileError {
    let mut fault = FileError::in_toml(path, text, error);
    let source = fault.line.and_then(|line| text.lines().nth(line - 1));
    let source = source.unwrap_or_default().to_lowercase();
    let has_password = source
        .split('#')
        .next()
        .is_some_and(|code| code.contains("passw"));
    let has_login_in_url =
        source.contains('@') && (source.contains("://") || source.contains("mqtt"));
    let only_names_keys = error.message().starts_with("unknown field");
    if (has_password || has_login_in_url) && !only_names_keys {
        fault.problem =
            "this line is wrong, and is not quoted, as it may hold a password. In [mqtt], \
                         write broker = \"HOST:PORT\" and password = '...', with plain quotes"
                .into();
    }
    fault
}

/// The keys and values of `table`; none if it is no table.
fn entries<'t, 'a>(
    table: &'t Spanned<DeValue<'a>>,
) -> impl Iterator<Item = (Spanned<&'t str>, &'t Spanned<DeValue<'a>>)> {
    let pairs = table.get_ref().as_table().into_iter().flatten();
    pairs.map(|(key, value)| (Spanned::new(key.span(), key.get_ref().as_ref()), value))
}
