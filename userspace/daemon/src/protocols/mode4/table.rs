//! Reading names, and tables whose keys are addresses.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

use oldwire_mode4::{Address, BadAddress};
use serde::de::{Deserialize, Deserializer, Error, MapAccess, Visitor};

/// A name in quotes, or a bare number such as a model's.
pub(super) fn word<'de, D, T>(deserializer: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: Display>,
{
    let word = match toml::Value::deserialize(deserializer)? {
        toml::Value::String(word) => word,
        other => other.to_string(),
    };
    word.parse().map(Some).map_err(D::Error::custom)
}

/// A configuration code. It must be in quotes, since `0x37` and `37` would be different numbers.
pub(super) fn code<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u8>, D::Error> {
    let value = toml::Value::deserialize(deserializer)?;
    let code = value.as_str().map(oldwire_text::parse_hex_byte);
    let problem = "a configuration code is hexadecimal and in quotes, such as \"3B\"";
    let code = code.and_then(Result::ok);
    code.map(Some).ok_or_else(|| D::Error::custom(problem))
}

struct ByAddress<V>(fn(&str) -> Result<u8, BadAddress>, PhantomData<V>);

impl<'de, V: Deserialize<'de>> Visitor<'de> for ByAddress<V> {
    type Value = BTreeMap<u8, V>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table for each hexadecimal address")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut tables = BTreeMap::new();
        while let Some(key) = map.next_key::<String>()? {
            let address = self.0(&key).map_err(A::Error::custom)?;
            if tables.insert(address, map.next_value()?).is_some() {
                return Err(A::Error::custom(format!(
                    "two tables are for {address:02X}; join them"
                )));
            }
        }
        Ok(tables)
    }
}

pub(super) fn stations<'de, D: Deserializer<'de>, V: Deserialize<'de>>(
    deserializer: D,
) -> Result<BTreeMap<u8, V>, D::Error> {
    deserializer.deserialize_map(ByAddress(Address::parse_station, PhantomData))
}

pub(super) fn devices<'de, D: Deserializer<'de>, V: Deserialize<'de>>(
    deserializer: D,
) -> Result<BTreeMap<u8, V>, D::Error> {
    deserializer.deserialize_map(ByAddress(Address::parse_device, PhantomData))
}
