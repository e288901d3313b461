//! From settings to terminals, whose devices have files behind them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use oldwire_mode4::{Cluster, ClusterOptions, Dialect, Kind, Mechanism, Misfit, Model, Terminal};
use oldwire_text::{FileError, read_text};
use serde::Deserialize;

use super::{Settings, control, media, table};
use crate::DriverError;

/// Above a full hopper of full cards in UTF-16.
const MAX_DECK_LEN: u64 = 64 << 20;
/// Where a terminal has its display, unless its settings list its devices.
pub(super) const DISPLAY: u8 = 0x61;

/// A `[lines.NAME.mode4.terminals.ADDRESS]` table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TerminalSettings {
    /// What it speaks, if not the line's dialect.
    #[serde(deserialize_with = "table::word")]
    pub dialect: Option<Dialect>,
    /// Which 714 it is.
    #[serde(deserialize_with = "table::word")]
    pub model: Option<Model>,
    /// The size of its character set: 64 or 96.
    pub characters: Option<u8>,
    /// The width of its displays.
    pub columns: Option<u8>,
    /// The height of its displays.
    pub rows: Option<u8>,
    /// Whether it sends error messages.
    pub error_messages: Option<bool>,
    /// Whether it obeys a disconnect.
    pub switched: bool,
    /// Whether it asks for a program first.
    pub needs_program: bool,
    /// Its devices, by address. With none, it has a display at 61.
    #[serde(deserialize_with = "table::devices")]
    pub devices: BTreeMap<u8, UnitSettings>,
}

/// A `[lines.NAME.mode4.terminals.ADDRESS.devices.ADDRESS]` table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct UnitSettings {
    /// What it is; if this is not given, what `code` says, or a display.
    #[serde(deserialize_with = "table::word")]
    pub kind: Option<Kind>,
    /// What it adds its output to, or what is in a reader at the start.
    pub file: Option<PathBuf>,
    /// The characters that a printer's or punch's buffer holds.
    pub buffer: Option<usize>,
    /// Its buffers: 1 or 2.
    pub buffers: Option<u8>,
    /// Its characters a second.
    pub speed: Option<u32>,
    /// A line printer's codes for single space, double space, page eject and suppress space.
    pub format_codes: Option<String>,
    /// Its configuration code, if not the usual one of its kind.
    #[serde(deserialize_with = "table::code")]
    pub code: Option<u8>,
}

impl UnitSettings {
    /// What the device is.
    pub fn kind(&self) -> Kind {
        let by_code = self
            .code
            .map(|code| Kind::exactly(code).unwrap_or(Kind::Other));
        self.kind.or(by_code).unwrap_or(Kind::Display)
    }
}

fn mechanism(unit: &UnitSettings, dialect: Dialect) -> Result<Mechanism, String> {
    let mut m = Mechanism::new(dialect);
    m.buffer = control::buffer(unit.buffer)?.unwrap_or(m.buffer);
    m.double_buffered = control::double_buffered(unit.buffers)?.unwrap_or(m.double_buffered);
    m.speed = unit.speed.unwrap_or(m.speed);
    m.format_codes = control::format_codes(unit.format_codes.as_deref())?.unwrap_or(m.format_codes);
    Ok(m)
}

struct Builder<'a> {
    cluster: Cluster,
    dialect: Dialect,
    base: &'a Path,
    open_files: bool,
}

impl Builder<'_> {
    fn add(&mut self, address: u8, unit: &UnitSettings) -> Result<(), DriverError> {
        let path = unit.file.as_ref().map(|file| self.base.join(file));
        let mechanism = mechanism(unit, self.dialect)?;
        let kind = match unit.kind() {
            Kind::Printer if self.dialect.is_4a() => Kind::LinePrinter,
            kind => kind,
        };
        match (kind, path) {
            _ if !kind.is_output() && mechanism != Mechanism::new(self.dialect) => {
                return Err(
                    format!("a {kind} has no buffer, speed or format keys; remove them").into(),
                );
            }
            (Kind::Display, None) => self.cluster.add_display(address)?,
            (Kind::Display, Some(_)) => return Err("a display has no `file`; set `kind`".into()),
            (Kind::Reader, path) => {
                self.cluster.add_reader(address)?;
                if let Some(path) = path {
                    let loaded = self
                        .cluster
                        .load_deck(address, &read_text(&path, MAX_DECK_LEN)?);
                    loaded.map_err(|misfit| FileError::new(&path, None, misfit))?;
                }
            }
            (_, None) if !kind.is_output() => self.cluster.add_tape_reader(address, kind, &[])?,
            (_, Some(path)) if !kind.is_output() => {
                let added = self
                    .cluster
                    .add_tape_reader(address, kind, &media::tape(&path)?);
                added.map_err(|misfit| blame(&path, misfit))?;
            }
            (_, Some(path)) if kind.reads_blocks() => {
                let contents = media::contents(&path)?;
                let medium = media::paper(&path, self.open_files)?;
                let added = self
                    .cluster
                    .add_store(address, kind, mechanism, medium, contents);
                added.map_err(|misfit| blame(&path, misfit))?;
            }
            (_, Some(path)) => {
                let medium = media::paper(&path, self.open_files)?;
                self.cluster.add_output(address, kind, mechanism, medium)?;
            }
            (_, None) => return Err(format!("a {kind} needs a `file`").into()),
        }
        if let Some(code) = unit.code {
            self.cluster.set_code(address, code)?;
        }
        Ok(())
    }
}

/// Names the file, if that is what does not fit.
fn blame(path: &Path, misfit: Misfit) -> DriverError {
    match misfit {
        Misfit::Text(_) => FileError::new(path, None, misfit).into(),
        _ => misfit.into(),
    }
}

fn cluster(
    station: u8,
    own: &TerminalSettings,
    dialect: Dialect,
    base: &Path,
    open_files: bool,
) -> Result<Cluster, DriverError> {
    let mut o = ClusterOptions::new(dialect);
    o.model = own.model.unwrap_or_default();
    o.capitals_only = control::capitals_only(own.characters)?;
    o.columns = own.columns.unwrap_or(o.columns);
    o.rows = own.rows.unwrap_or(o.rows);
    o.error_messages = own.error_messages.unwrap_or(o.error_messages);
    o.switched = own.switched;
    o.needs_program = own.needs_program;
    let mut builder = Builder {
        cluster: Cluster::new(station, o)?,
        dialect,
        base,
        open_files,
    };
    if own.devices.is_empty() {
        builder.add(DISPLAY, &UnitSettings::default())?;
    }
    for (&address, unit) in &own.devices {
        builder
            .add(address, unit)
            .map_err(|problem| format!("device {address:02X}: {problem}"))?;
    }
    Ok(builder.cluster)
}

pub(super) fn build(
    settings: &Settings,
    base: &Path,
    open_files: bool,
) -> Result<Terminal, DriverError> {
    // No file is made for a terminal that turns out to be wrong.
    if open_files {
        build(settings, base, false)?;
    }
    let clusters = settings.terminals.iter().map(|(&station, own)| {
        let dialect = own.dialect.or(settings.dialect).unwrap_or_default();
        if (dialect == Dialect::DtCyber) != (settings.dialect == Some(Dialect::DtCyber)) {
            return Err(format!(
                "terminal {station:02X}: dialect dtcyber is for a whole line or none of it; set it \
                 in the line's table alone"
            ));
        }
        let cluster = cluster(station, own, dialect, base, open_files);
        cluster.map_err(|problem| format!("terminal {station:02X}: {problem}"))
    });
    Ok(Terminal::new(clusters.collect::<Result<Vec<_>, _>>()?))
}
