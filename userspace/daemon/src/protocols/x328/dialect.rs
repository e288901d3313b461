//! A line whose `dialect` is defined in its own `tables`.
//!
//! The dialect gives the port its rate and format, so those files are read with the config.

use std::path::Path;

use oldwire_x328::{Dialect, Tables};
use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, IntoDeserializer, Visitor};
use toml::Spanned;
use toml::de::DeValue;

use super::Settings;

pub(super) fn read(
    mut table: Spanned<DeValue<'_>>,
    base: &Path,
) -> Result<Settings, toml::de::Error> {
    let is_users = |name: &str| name.parse::<Dialect>().is_err();
    let given = table.get_ref().get("dialect");
    let name = match given
        .and_then(|name| name.get_ref().as_str())
        .is_some_and(is_users)
    {
        true => take_key(&mut table, "dialect"),
        false => None,
    };
    let mut settings = Settings::deserialize(table.into_deserializer())?;
    if let Some(name) = name {
        let paths: Vec<_> = settings.tables.iter().map(|path| base.join(path)).collect();
        settings.dialect = Among(&paths).deserialize(name.into_deserializer())?;
    }
    Ok(settings)
}

fn take_key<'a>(table: &mut Spanned<DeValue<'a>>, key: &str) -> Option<Spanned<DeValue<'a>>> {
    match table.get_mut() {
        DeValue::Table(entries) => entries.remove(key),
        _ => None,
    }
}

/// Reads the name of a dialect that these files define. Going through serde gives a fault its line.
struct Among<'a, P>(&'a [P]);

impl<'de, P: AsRef<Path>> DeserializeSeed<'de> for Among<'_, P> {
    type Value = Dialect;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Dialect, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<P: AsRef<Path>> Visitor<'_> for Among<'_, P> {
    type Value = Dialect;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the name of a dialect")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Dialect, E> {
        let tables = Tables::load(self.0).map_err(E::custom)?;
        tables.dialect(name).map_err(E::custom)
    }
}
