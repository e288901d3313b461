//! The table of protocols. Each has a module here that joins its crate to the daemon: a `Settings`
//! type, which is both its table in the config and its [`Driver`].

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::{DeserializeOwned, IntoDeserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::outputs::modbus::Catalogue;
use crate::{Driver, DriverError, Site};

pub mod dcs1c;
pub mod mode4;
pub mod pil;
pub mod x328;

const TABLE: &[Entry] = &[
    Entry::of::<pil::Settings>(),
    Entry::of::<mode4::Settings>(),
    Entry::of::<x328::Settings>(),
    Entry::of::<dcs1c::Settings>(),
];

/// The names of the protocols.
pub const NAMES: &[&str] = &{
    let mut names = [""; TABLE.len()];
    let mut index = 0;
    while index < TABLE.len() {
        names[index] = TABLE[index].name;
        index += 1;
    }
    names
};

/// The settings of a protocol that a config can name.
pub(crate) trait Protocol: Driver + Default + DeserializeOwned + 'static {
    /// Its name, which is what [`Driver::protocol`] gives.
    const NAME: &'static str;
    /// Other words that users have for it.
    const ALIASES: &'static [&'static str] = &[];

    /// Reads its table of the config, whose relative paths start from `base`.
    fn read(table: Spanned<DeValue<'_>>, _base: &Path) -> Result<Self, toml::de::Error> {
        Self::deserialize(table.into_deserializer())
    }

    /// The files and folders that a line with these settings uses while it runs.
    fn files(&self) -> Vec<(PathBuf, Usage)> {
        Vec::new()
    }

    /// The values that such a line reads or overhears, if it has readings.
    fn catalogue(&self, _site: Site<'_>) -> Result<Option<Box<dyn Catalogue>>, DriverError> {
        Ok(None)
    }
}

/// [`Protocol::catalogue`] of one line's settings.
pub(crate) type MakeCatalogue =
    Box<dyn Fn(Site<'_>) -> Result<Option<Box<dyn Catalogue>>, DriverError>>;

/// What a line does with a file or folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// It only reads it, as a protected drive does its image.
    Read,
    /// It writes anywhere in it, as a drive does.
    Image,
    /// It adds to its end, as a printer does.
    Output,
    /// It keeps it in step with a volume, under a lock.
    Folder,
}

/// A protocol's settings, once their type no longer matters.
pub(crate) struct Chosen {
    pub(crate) driver: Arc<dyn Driver>,
    pub(crate) files: Vec<(PathBuf, Usage)>,
    pub(crate) catalogue: MakeCatalogue,
}

/// One protocol.
pub(crate) struct Entry {
    pub(crate) name: &'static str,
    aliases: &'static [&'static str],
    /// Reads its table of the config. With none, it has its usual settings.
    pub(crate) read: fn(Option<Spanned<DeValue<'_>>>, &Path) -> Result<Chosen, toml::de::Error>,
}

impl Entry {
    const fn of<P: Protocol>() -> Self {
        Self {
            name: P::NAME,
            aliases: P::ALIASES,
            read: read::<P>,
        }
    }

    /// The protocol that `word` names, in either case.
    pub(crate) fn find(word: &str) -> Option<&'static Self> {
        let is_word = |known: &str| known.eq_ignore_ascii_case(word.trim());
        TABLE.iter().find(|entry| entry.words().any(is_word))
    }

    fn words(&self) -> impl Iterator<Item = &'static str> + use<> {
        [self.name].into_iter().chain(self.aliases.iter().copied())
    }
}

fn read<P: Protocol>(
    table: Option<Spanned<DeValue<'_>>>,
    base: &Path,
) -> Result<Chosen, toml::de::Error> {
    let settings = match table {
        Some(table) => P::read(table, base)?,
        None => P::default(),
    };
    let settings = Arc::new(settings);
    Ok(Chosen {
        files: settings.files(),
        driver: Arc::<P>::clone(&settings),
        catalogue: Box::new(move |site| settings.catalogue(site)),
    })
}

/// Every word that names a protocol: the [`NAMES`], each followed by its aliases.
pub fn words() -> impl Iterator<Item = &'static str> {
    TABLE.iter().flat_map(Entry::words)
}

/// Whether `word` names the protocol of `driver`, by its name or an alias, in either case.
pub fn is_word_for(word: &str, driver: &dyn Driver) -> bool {
    // A program may run a protocol of its own, which is not in the table.
    let name = Entry::find(word).map_or(word.trim(), |entry| entry.name);
    name.eq_ignore_ascii_case(driver.protocol())
}

/// The protocol `name`, with its usual settings.
pub fn usual(name: &str) -> Option<Arc<dyn Driver>> {
    let chosen = (Entry::find(name)?.read)(None, Path::new("")).ok()?;
    Some(chosen.driver)
}

/// The protocol `name`, with settings as its table in the config would give them.
pub fn with_settings<'a>(
    name: &str,
    settings: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> Result<Arc<dyn Driver>, DriverError> {
    fn nowhere<T>(value: T) -> Spanned<T> {
        Spanned::new(0..0, value)
    }
    let pairs = settings
        .into_iter()
        .map(|(key, value)| (nowhere(key.into()), nowhere(DeValue::String(value.into()))));
    with_table(name, pairs.collect())
}

/// The protocol `name`, with the settings that `text` gives as the body of its table in the config.
pub fn from_toml(name: &str, text: &str) -> Result<Arc<dyn Driver>, DriverError> {
    let table = DeTable::parse(text).map_err(|error| error.message().to_owned())?;
    with_table(name, table.into_inner())
}

fn with_table(name: &str, table: DeTable<'_>) -> Result<Arc<dyn Driver>, DriverError> {
    let entry = Entry::find(name)
        .ok_or_else(|| format!("there is no such protocol; use one of {}", NAMES.join(", ")))?;
    let table = Spanned::new(0..0, DeValue::Table(table));
    match (entry.read)(Some(table), Path::new("")) {
        Ok(chosen) => Ok(chosen.driver),
        Err(error) => Err(error.message().into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_word_names_one_protocol() {
        for word in words() {
            let named = NAMES
                .iter()
                .filter(|name| is_word_for(word, &*usual(name).unwrap()));
            assert_eq!(named.count(), 1, "{word}");
        }
        assert_eq!(usual(" BiSync ").unwrap().protocol(), "dcs1c");
    }
}
