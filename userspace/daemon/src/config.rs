//! The config file. `docs/configuration.md` describes it.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Display;
use std::net::SocketAddr;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use nix::unistd::Uid;
use oldwire_line::Place;
use oldwire_packet::{line_name, socket_dirs, socket_file};
use oldwire_station::Reading;
use oldwire_text::{FileError, MAX_TOML_LEN, line_of, nearest, parse_toml, read_text};
use serde::Deserialize;
use toml::Spanned;

use crate::listener::find_group;
use crate::metrics::MetricsTable;
use crate::protocols::{self, LineTable};
use crate::server::MAX_LINES;
use crate::setup::{Binding, SocketSetup};
use crate::{Driver, LineSetup};

const VERSION: u32 = 1;
const MAX_NAME_LEN: usize = 32;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<Spanned<u32>>,
    socket_dir: Option<PathBuf>,
    group: Option<Spanned<String>>,
    metrics: Option<MetricsTable>,
    #[serde(default)]
    lines: BTreeMap<Spanned<String>, LineTable>,
}

/// A `[[lines.NAME.sockets]]` table.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SocketTable {
    path: PathBuf,
    address: Spanned<String>,
    receive: Option<Receive>,
    group: Option<Spanned<String>>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Receive {
    Never,
    AfterSend,
    Always,
}

/// A config file that has been read and checked. Nothing has been opened or made.
pub struct Config {
    socket_dir: PathBuf,
    metrics: Option<SocketAddr>,
    lines: Vec<LineSetup>,
}

impl Config {
    /// Reads `path`. Relative paths in it start from its folder.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let text = read_text(path, MAX_TOML_LEN)?;
        let file: File = parse_toml(path, &text)?;
        let base = path.parent().unwrap_or(Path::new(""));
        let socket_dir = file
            .socket_dir
            .map_or_else(usual_socket_dir, |dir| base.join(dir));
        let mut reader = Reader {
            path,
            text: &text,
            base,
            socket_dir,
            group: None,
            document: parse_toml(path, &text)?,
            paths: HashSet::new(),
        };
        if let Some(version) = file.version.filter(|version| *version.get_ref() != VERSION) {
            return Err(reader.fault(
                version.span(),
                format!("this release reads `version = {VERSION}` only"),
            ));
        }
        reader.group = reader.group(file.group)?;
        if file.lines.len() > MAX_LINES {
            return Err(FileError::new(
                path,
                None,
                format!("a daemon has at most {MAX_LINES} lines; run two"),
            ));
        }
        let lines = file
            .lines
            .into_iter()
            .map(|(name, table)| reader.line(&name, table));
        let lines = lines.collect::<Result<_, _>>()?;
        Ok(Self {
            socket_dir: reader.socket_dir,
            metrics: file.metrics.map(|table| table.listen.0),
            lines,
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

    /// The lines, in order of name.
    pub fn lines(&self) -> &[LineSetup] {
        &self.lines
    }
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
    path: &'a Path,
    text: &'a str,
    base: &'a Path,
    socket_dir: PathBuf,
    group: Option<String>,
    /// The file again, untyped, for telling whether a line has changed.
    document: toml::Table,
    /// The sockets so far.
    paths: HashSet<PathBuf>,
}

impl Reader<'_> {
    fn fault(&self, span: Range<usize>, problem: impl Display) -> FileError {
        FileError::new(self.path, Some(line_of(self.text, span.start)), problem)
    }

    fn group(&self, name: Option<Spanned<String>>) -> Result<Option<String>, FileError> {
        let Some(name) = name else { return Ok(None) };
        find_group(name.get_ref()).map_err(|error| self.fault(name.span(), error))?;
        Ok(Some(name.into_inner()))
    }

    fn line(
        &mut self,
        name: &Spanned<String>,
        mut table: LineTable,
    ) -> Result<LineSetup, FileError> {
        if !is_name(name.get_ref()) {
            let rule = format!(
                "a line's name is 1 to {MAX_NAME_LEN} letters, digits, `-` or `_`; rename it"
            );
            return Err(self.fault(name.span(), rule));
        }
        let driver = self.driver(&mut table)?;
        let span = table.line.span();
        let spec = table.line.into_inner().relative_to(self.base);
        if let Place::Daemon(_) = spec.place() {
            return Err(self.fault(
                span,
                "`line`: @NAME is for commands; give the device or TCP address here",
            ));
        }
        let mut setup = LineSetup::new(name.get_ref(), spec, driver)
            .map_err(|error| self.fault(span, error))?;
        setup.base = self.base.to_owned();
        let read = |path: &PathBuf| read_text(&self.base.join(path), MAX_TOML_LEN).ok();
        setup.included = setup.driver.includes().iter().map(read).collect();
        setup.table = self
            .document
            .get("lines")
            .and_then(|lines| lines.get(name.get_ref()))
            .cloned();
        setup
            .driver
            .check(setup.site())
            .map_err(|error| self.fault(name.span(), error))?;

        let group = self.group(table.group)?.or(self.group.clone());
        let path = self.claim(name.span(), Path::new(&socket_file(name.get_ref())))?;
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
        let (span, table) = (table.span(), table.into_inner());
        let path = self.claim(span.clone(), &table.path)?;
        // Commands send packets to any such name, and here those would go to the equipment as data.
        if path.parent() == Some(&self.socket_dir) && line_name(&path).is_some() {
            return Err(self.fault(
                span,
                "`path`: names that end in .sock are kept for lines; drop the .sock",
            ));
        }
        let address = table.address.get_ref().trim().to_owned();
        line.driver
            .check_address(line.site(), &address)
            .map_err(|error| self.fault(table.address.span(), format!("`address`: {error}")))?;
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

    fn driver(&self, table: &mut LineTable) -> Result<Arc<dyn Driver>, FileError> {
        let (span, given) = (table.protocol.span(), table.protocol.get_ref());
        let Some(mut driver) = protocols::usual(given) else {
            let cure = match nearest(given, protocols::NAMES.iter().copied()) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("use one of {}", protocols::NAMES.join(", ")),
            };
            return Err(self.fault(
                span,
                format!("`protocol`: there is no protocol `{given}`; {cure}"),
            ));
        };
        for settings in table.take_drivers() {
            let (wanted, found) = (driver.protocol(), settings.protocol());
            if wanted != found {
                let problem = format!(
                    "this line's protocol is `{wanted}`, but it has a `{found}` table; change one"
                );
                return Err(self.fault(span, problem));
            }
            driver = settings;
        }
        Ok(driver)
    }

    fn claim(&mut self, span: Range<usize>, path: &Path) -> Result<PathBuf, FileError> {
        let path = self.socket_dir.join(path);
        if !self.paths.insert(path.clone()) {
            return Err(self.fault(
                span,
                format!("two sockets would be at {}; rename one", path.display()),
            ));
        }
        Ok(path)
    }
}

fn is_name(name: &str) -> bool {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_');
    (1..=MAX_NAME_LEN).contains(&name.len()) && name.bytes().all(allowed)
}
