//! The config file. `docs/configuration.md` describes it.

mod claims;
mod document;

use std::fs::File;
use std::io::Read;
use std::net::SocketAddr;
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use nix::unistd::Uid;
use oldwire_line::Place;
use oldwire_packet::{line_name, socket_dirs, socket_file};
use oldwire_station::Reading;
use oldwire_text::{FileError, MAX_TOML_LEN, Time, read_text};
use toml::Spanned;
use toml::de::DeValue;

use self::claims::{Claims, Conflict};
use self::document::{Document, Receive, SocketTable};
use crate::listener::{MAX_PATH_LEN, find_group};
use crate::outputs::modbus::{self, Catalogue, ModbusTable};
use crate::outputs::mqtt::{self, MqttTable};
use crate::protocols::MakeCatalogue;
use crate::server::MAX_LINES;
use crate::setup::{Binding, SocketSetup};
use crate::{LineSetup, Register};

const VERSION: u32 = 1;
const MAX_NAME_LEN: usize = 32;
const HOLD_TIMES: RangeInclusive<Duration> =
    Duration::from_millis(100)..=Duration::from_secs(168 * 3600);

/// A config file that has been read and checked. Nothing has been opened or made.
pub struct Config {
    socket_dir: PathBuf,
    metrics: Option<SocketAddr>,
    pub(crate) modbus: Option<Arc<modbus::Settings>>,
    pub(crate) mqtt: Option<Arc<mqtt::Settings>>,
    lines: Vec<LineSetup>,
    conflicts: Vec<FileError>,
}

impl Config {
    /// Reads `path`. Relative paths in it start from its folder.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        Self::parse(path, &read_text(path, MAX_TOML_LEN)?)
    }

    /// As [`load`](Self::load), for `text` that came from `path`.
    pub fn parse(path: &Path, text: &str) -> Result<Self, FileError> {
        let document = Document::parse(path, text)?;
        let top = document.top()?;
        if let Some(version) = top.version.filter(|version| *version.get_ref() != VERSION) {
            let problem = format!("this release reads `version = {VERSION}` only");
            return Err(document.fault(version.span(), problem));
        }
        let tables = document.lines();
        if tables.len() > MAX_LINES {
            let problem = format!("a daemon has at most {MAX_LINES} lines; run two");
            return Err(FileError::new(path, None, problem));
        }
        let base = path.parent().unwrap_or(Path::new(""));
        let socket_dir = top.socket_dir.map(|dir| base.join(dir));
        let mut reader = Reader {
            document: &document,
            base,
            socket_dir: socket_dir.unwrap_or_else(usual_socket_dir),
            group: None,
            claims: Claims::default(),
            conflicts: Vec::new(),
            catalogues: Vec::new(),
        };
        reader.group = reader.group(top.group)?;
        let metrics = top.metrics.map(|table| table.address());
        reader.claim_port("metrics", metrics)?;
        reader.claim_port("modbus", top.modbus.as_ref().map(ModbusTable::address))?;
        let lines = tables.iter().map(|(name, table)| reader.line(name, table));
        let lines: Vec<_> = lines.collect::<Result<_, _>>()?;
        let modbus = top.modbus.map(|table| reader.modbus(&table, &lines));
        let mqtt = top.mqtt.map(|table| reader.mqtt(&table));
        Ok(Self {
            socket_dir: reader.socket_dir,
            metrics,
            modbus: modbus.transpose()?.map(Arc::new),
            mqtt: mqtt.transpose()?.map(Arc::new),
            lines,
            conflicts: reader.conflicts,
        })
    }

    /// The folder of the sockets.
    pub fn socket_dir(&self) -> &Path {
        &self.socket_dir
    }

    /// Where metrics are to be served, if anywhere.
    pub fn metrics(&self) -> Option<SocketAddr> {
        self.metrics
    }

    /// What `[modbus]` serves, in order of register, if the config has that table.
    pub fn registers(&self) -> Option<Vec<Register>> {
        self.modbus.as_deref().map(modbus::Settings::registers)
    }

    /// The lines, in order of name.
    pub fn lines(&self) -> &[LineSetup] {
        &self.lines
    }

    /// Where two lines want the same port, pins or file. A daemon can start in spite of these, but
    /// one of the lines will stay down, or the two will write over each other.
    pub fn conflicts(&self) -> &[FileError] {
        &self.conflicts
    }
}

/// Reads a file that the config names, whatever its encoding.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, FileError> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(MAX_TOML_LEN + 1).read_to_end(&mut bytes));
    let problem = match read {
        Ok(len) if len as u64 <= MAX_TOML_LEN => return Ok(bytes),
        Ok(_) => format!("it is over the limit of {MAX_TOML_LEN} bytes; is it the right file?"),
        Err(error) => format!("cannot read it: {error}"),
    };
    Err(FileError::new(path, None, problem))
}

fn usual_socket_dir() -> PathBuf {
    let mut dirs = socket_dirs();
    dirs.swap_remove(if Uid::effective().is_root() {
        dirs.len() - 1
    } else {
        0
    })
}

struct Reader<'a> {
    document: &'a Document<'a>,
    base: &'a Path,
    socket_dir: PathBuf,
    group: Option<String>,
    claims: Claims,
    conflicts: Vec<FileError>,
    /// For each line that has been read, where it is in the file, and how to learn its values.
    catalogues: Vec<(Range<usize>, MakeCatalogue)>,
}

impl<'a> Reader<'a> {
    /// These come before the lines, so a conflict is between two servers, and no daemon could start.
    fn claim_port(&mut self, table: &str, address: Option<SocketAddr>) -> Result<(), FileError> {
        let address = address.filter(|address| address.port() != 0);
        match address.and_then(|address| self.claims.server(table, address)) {
            Some(conflict) => Err(self.table_fault(table, conflict.problem)),
            None => Ok(()),
        }
    }

    fn table_fault(&self, table: &str, problem: String) -> FileError {
        self.document.fault(self.document.span_of(table), problem)
    }

    fn mqtt(&self, table: &MqttTable) -> Result<mqtt::Settings, FileError> {
        let settings = table.settle(self.base, &self.socket_dir);
        settings.map_err(|problem| self.table_fault("mqtt", format!("[mqtt]: {problem}")))
    }

    fn modbus(
        &self,
        table: &ModbusTable,
        lines: &[LineSetup],
    ) -> Result<modbus::Settings, FileError> {
        // In the order of the file, so that a line that is added at its end moves no register.
        let mut lines: Vec<_> = lines.iter().zip(&self.catalogues).collect();
        lines.sort_by_key(|(_, (span, _))| span.start);
        let mut catalogues: Vec<(&str, Box<dyn Catalogue>)> = Vec::new();
        for (line, (span, make)) in lines {
            let made =
                make(line.site()).map_err(|error| self.document.fault(span.clone(), error))?;
            catalogues.extend(made.map(|catalogue| (line.name.as_str(), catalogue)));
        }
        table.settle(&catalogues).map_err(|fault| match fault.span {
            Some(span) => self.document.fault(span, fault.problem),
            None => self.table_fault("modbus", fault.problem),
        })
    }

    fn group(&self, name: Option<Spanned<String>>) -> Result<Option<String>, FileError> {
        let Some(name) = name else { return Ok(None) };
        find_group(name.get_ref()).map_err(|error| self.document.fault(name.span(), error))?;
        Ok(Some(name.into_inner()))
    }

    fn hold_time(
        &self,
        time: Option<Spanned<Time>>,
        usual: Duration,
    ) -> Result<Duration, FileError> {
        let Some(time) = time else { return Ok(usual) };
        let Time(length) = *time.get_ref();
        match HOLD_TIMES.contains(&length) {
            true => Ok(length),
            false => Err(self.document.fault(
                time.span(),
                "a client may hold an address for 100ms to 168h",
            )),
        }
    }

    fn line(
        &mut self,
        key: &Spanned<&str>,
        value: &Spanned<DeValue<'a>>,
    ) -> Result<LineSetup, FileError> {
        let document = self.document;
        let name = *key.get_ref();
        if !is_name(name) {
            let rule = format!(
                "a line's name is 1 to {MAX_NAME_LEN} letters, digits, `-` or `_`; rename it"
            );
            return Err(document.fault(key.span(), rule));
        }
        let (table, chosen) = document.line(value)?;
        let span = table.line.span();
        let spec = table.line.into_inner().relative_to(self.base);
        if let Place::Daemon(_) = spec.place() {
            let problem = "`line`: @NAME is for commands; give the device or TCP address here";
            return Err(document.fault(span, problem));
        }
        let mut setup = LineSetup::new(name, spec, chosen.driver)
            .map_err(|error| document.fault(span.clone(), error))?;
        setup.base = self.base.to_owned();
        setup.limits.idle = self.hold_time(table.hold_idle, setup.limits.idle)?;
        setup.limits.total = self.hold_time(table.hold_limit, setup.limits.total)?;
        let read = |path: &PathBuf| read_bytes(&self.base.join(path)).ok();
        setup.included = setup.driver.includes().iter().map(read).collect();
        setup.table = Some(document.read(value)?);
        setup
            .driver
            .check(setup.site())
            .map_err(|error| document.fault(key.span(), error))?;

        self.catalogues.push((key.span(), chosen.catalogue));
        let conflict = self.claims.place(name, setup.spec.place());
        self.note(span, conflict)?;
        for (path, usage) in chosen.files {
            let conflict = self.claims.file(name, &self.base.join(path), usage);
            self.note(key.span(), conflict)?;
        }

        let group = self.group(table.group)?.or(self.group.clone());
        let path = self.socket_path(name, key.span(), Path::new(&socket_file(name)))?;
        setup.sockets.push(SocketSetup {
            path,
            group: group.clone(),
            binding: None,
        });
        for socket in table.sockets {
            let mut socket = self.bound_socket(&setup, socket)?;
            socket.group = socket.group.or(group.clone());
            setup.sockets.push(socket);
        }
        Ok(setup)
    }

    fn bound_socket(
        &mut self,
        line: &LineSetup,
        table: Spanned<SocketTable>,
    ) -> Result<SocketSetup, FileError> {
        let document = self.document;
        let span = table.span();
        let table = table.into_inner();
        let path = self.socket_path(&line.name, span.clone(), &table.path)?;
        // Commands send packets to any such name, and here those would go to the equipment as data.
        if path.parent() == Some(&self.socket_dir) && line_name(&path).is_some() {
            let problem = "`path`: names that end in .sock are kept for lines; drop the .sock";
            return Err(document.fault(span, problem));
        }
        let address = table.address.get_ref().trim().to_owned();
        line.driver
            .check_address(line.site(), &address)
            .map_err(|error| document.fault(table.address.span(), format!("`address`: {error}")))?;
        let reading = table.receive.map(|receive| match receive {
            Receive::Never => Reading::Never,
            Receive::AfterSend => Reading::AfterSend,
            Receive::Always => Reading::Always,
        });
        Ok(SocketSetup {
            path,
            group: self.group(table.group)?,
            binding: Some(Binding { address, reading }),
        })
    }

    /// Claims the socket `path`, which starts from the sockets' folder.
    fn socket_path(
        &mut self,
        line: &str,
        span: Range<usize>,
        path: &Path,
    ) -> Result<PathBuf, FileError> {
        let path = self.socket_dir.join(path);
        let len = path.as_os_str().len();
        if len > MAX_PATH_LEN {
            let problem = format!(
                "a socket's path has at most {MAX_PATH_LEN} bytes, and {} has {len}; set a shorter \
                 `socket_dir`, or shorten the name",
                path.display()
            );
            return Err(self.document.fault(span, problem));
        }
        let conflict = self.claims.socket(line, &path);
        self.note(span, conflict)?;
        Ok(path)
    }

    /// Fails for a conflict that no daemon could start with, and keeps any other.
    fn note(&mut self, span: Range<usize>, conflict: Option<Conflict>) -> Result<(), FileError> {
        let Some(conflict) = conflict else {
            return Ok(());
        };
        let fault = self.document.fault(span, conflict.problem);
        if conflict.fatal {
            return Err(fault);
        }
        self.conflicts.push(fault);
        Ok(())
    }
}

fn is_name(name: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    (1..=MAX_NAME_LEN).contains(&name.len()) && name.bytes().all(allowed)
}
