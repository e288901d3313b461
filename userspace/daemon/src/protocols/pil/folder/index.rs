//! What the volume and the folder held when they were last in step.

use std::fs;
use std::io::{self, ErrorKind};
use std::ops::Range;

use oldwire_lif::{Entry, File, write_whole};
use serde::{Deserialize, Serialize};

use super::VOLUME;
use super::host::{self, Host, step};
use crate::DriverError;

/// Version 1 had only the first four fields of a pair.
const VERSION: u32 = 2;
const INDEX: &str = ".oldwire/index.toml";
const NEXT_INDEX: &str = ".oldwire/index.next";
const NEXT_VOLUME: &str = ".oldwire/volume.next";

/// A file on the volume, and the host file that it is.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Pair {
    /// As a listing shows it.
    pub name: String,
    /// Of its entry and its sectors.
    pub digest: String,
    pub host: String,
    pub stamp: String,
    /// Of the host file's bytes.
    #[serde(default)]
    pub sum: String,
    /// The drive wrote those bytes, not the host.
    #[serde(default)]
    pub is_copy: bool,
    /// The name that the host file asks for.
    #[serde(default)]
    pub wanted: String,
    /// Its name came from the host, and so may be changed to keep it apart from another.
    #[serde(default)]
    pub is_named_by_host: bool,
    #[serde(default)]
    pub entry: Option<StoredEntry>,
}

impl Pair {
    /// The sum of the host file, if nothing is lost by its going.
    pub fn own_sum(&self) -> Option<&str> {
        self.is_copy.then_some(&self.sum)
    }
}

/// Sectors whose file has gone, but which a calculator may still remember.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Retired {
    pub start: u32,
    pub end: u32,
    /// The host file that they were.
    pub host: String,
    /// The file's entry, while these are all of its sectors.
    pub entry: Option<StoredEntry>,
    /// Of the sectors, to show a late write.
    pub sum: String,
    /// An HP-71B may have them open, so they are not offered to calculators either.
    pub may_be_open: bool,
}

impl Retired {
    pub fn extent(&self) -> Range<u32> {
        self.start..self.end
    }
}

/// An entry, in hexadecimal.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(super) struct StoredEntry(pub Entry);

impl From<StoredEntry> for String {
    fn from(entry: StoredEntry) -> Self {
        oldwire_text::hex(&entry.0.to_bytes())
    }
}

impl TryFrom<String> for StoredEntry {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let bytes = oldwire_text::parse_hex(&text).ok();
        let bytes = bytes.and_then(|bytes| bytes.try_into().ok());
        bytes.map(Entry::from_bytes).map(Self).ok_or("not an entry")
    }
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Index {
    version: u32,
    #[serde(default)]
    pub files: Vec<Pair>,
    /// The oldest first.
    #[serde(default)]
    pub retired: Vec<Retired>,
}

impl Index {
    pub fn new(files: Vec<Pair>, retired: Vec<Retired>) -> Self {
        Self {
            version: VERSION,
            files,
            retired,
        }
    }

    pub fn is_first_version(&self) -> bool {
        self.version == 1
    }

    /// A missing index is an empty one.
    pub fn load(host: &Host) -> Result<Self, DriverError> {
        recover(host)?;
        let path = host.path(INDEX);
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Ok(Self::new(Vec::new(), Vec::new()));
            }
            result => result?,
        };
        let index = toml::from_str(&String::from_utf8_lossy(&bytes)).ok();
        let problem = || {
            format!(
                "{} is damaged, or from a later release; remove it",
                path.display()
            )
        };
        Ok(index.filter(Self::is_sound).ok_or_else(problem)?)
    }

    fn is_sound(&self) -> bool {
        use crate::protocols::pil::image::MAX_SECTORS;
        let is_bare = |name: &str| !name.contains('/') && !name.starts_with('.');
        let fits =
            |entry: &Option<StoredEntry>| entry.is_none_or(|e| e.0.extent().end <= MAX_SECTORS);
        let is_good_pair =
            |pair: &Pair| !pair.host.is_empty() && is_bare(&pair.host) && fits(&pair.entry);
        let is_good_run = |run: &Retired| {
            run.start < run.end
                && run.end <= MAX_SECTORS
                && is_bare(&run.host)
                && run
                    .entry
                    .is_none_or(|entry| entry.0.extent() == run.extent())
        };
        (1..=VERSION).contains(&self.version)
            && self.files.iter().all(is_good_pair)
            && self.retired.iter().all(is_good_run)
    }

    /// Stores the index, and with it a new volume, both or neither. The moment that decides is when the
    /// volume is renamed: [`recover`] undoes what came before it, and finishes what comes after.
    pub fn save(&self, host: &Host, volume: Option<&[u8]>) -> Result<(), DriverError> {
        let text = toml::to_string(self)?;
        step()?;
        let Some(volume) = volume else {
            return Ok(write_whole(&host.path(INDEX), text.as_bytes())?);
        };
        write_next(host, NEXT_VOLUME, VOLUME, volume)?;
        step()?;
        write_next(host, NEXT_INDEX, INDEX, text.as_bytes())?;
        step()?;
        fs::rename(host.path(NEXT_VOLUME), host.path(VOLUME))?;
        Ok(recover(host)?)
    }
}

/// Writes the file that will replace `present`, with its mode.
fn write_next(host: &Host, next: &str, present: &str, bytes: &[u8]) -> io::Result<()> {
    write_whole(&host.path(next), bytes)?;
    if let Ok(present) = fs::metadata(host.path(present)) {
        // FAT has no modes to keep.
        let _ = fs::set_permissions(host.path(next), present.permissions());
    }
    Ok(())
}

fn recover(host: &Host) -> io::Result<()> {
    if host.has(NEXT_VOLUME) {
        for unused in [NEXT_INDEX, NEXT_VOLUME]
            .into_iter()
            .filter(|name| host.has(name))
        {
            step()?;
            fs::remove_file(host.path(unused))?;
        }
    } else if host.has(NEXT_INDEX) {
        step()?;
        fs::rename(host.path(NEXT_INDEX), host.path(INDEX))?;
    }
    Ok(())
}

pub(super) fn digest(file: &File) -> String {
    host::sum(&[&file.entry().to_bytes(), file.data()].concat())
}
