//! From settings to terminals, whose printers, punches and readers are files.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;
use oldwire_mode4::{Cluster, ClusterOptions, Dialect, Kind, Mechanism, Medium, Model, Terminal};
use oldwire_text::{FileError, read_text};
use serde::Deserialize;

use super::{Settings, control, table};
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
    /// What it is; a display if this is not given.
    #[serde(deserialize_with = "table::word")]
    pub kind: Option<Kind>,
    /// What a printer or punch adds to, or the deck that is in a reader at the start.
    pub file: Option<PathBuf>,
    /// The characters that a printer's or punch's buffer holds.
    pub buffer: Option<usize>,
    /// Its buffers: 1 or 2.
    pub buffers: Option<u8>,
    /// Its characters a second.
    pub speed: Option<u32>,
    /// A line printer's codes for single space, double space, page eject and suppress space.
    pub format_codes: Option<String>,
}

/// Paper that goes nowhere.
pub(super) struct Bin;

impl Medium for Bin {
    fn put(&mut self, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}

struct Paper(File);

impl Medium for Paper {
    /// A block that fails is taken back whole, since the control station will send it again.
    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        let len = self.0.metadata()?.len();
        self.0
            .write_all(bytes)
            .inspect_err(|_| drop(self.0.set_len(len)))
    }
}

fn paper(path: &Path, open: bool) -> Result<Box<dyn Medium>, FileError> {
    let fail = |problem: String| FileError::new(path, None, problem);
    if open {
        // A pipe that nobody reads must not stop the daemon.
        let mut options = OpenOptions::new();
        let file = options
            .append(true)
            .create(true)
            .custom_flags(OFlag::O_NONBLOCK.bits())
            .open(path);
        return Ok(Box::new(Paper(
            file.map_err(|error| fail(format!("cannot write it: {error}")))?,
        )));
    }
    match path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
    {
        Some(folder) if !folder.is_dir() => Err(fail("its folder does not exist; make it".into())),
        _ if path.is_dir() => Err(fail("it is a folder; name a file".into())),
        _ => Ok(Box::new(Bin)),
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
        let kind = match unit.kind.unwrap_or(Kind::Display) {
            Kind::Printer if self.dialect.is_4a() => Kind::LinePrinter,
            kind => kind,
        };
        match (kind, path) {
            (Kind::Display | Kind::Reader, _) if mechanism != Mechanism::new(self.dialect) => {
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
            (_, Some(path)) => {
                self.cluster
                    .add_output(address, kind, mechanism, paper(&path, self.open_files)?)?
            }
            (_, None) => return Err(format!("a {kind} needs a `file`").into()),
        }
        Ok(())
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
