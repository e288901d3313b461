//! Names for stations and commands, and the types of their values.

mod file;
mod flags;
mod number;
mod parameter;
mod value;
pub(crate) mod zones;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;

use oldwire_text::{FileError, MAX_TOML_LEN, read_text};

pub(crate) use file::{in_file_order, named_dialect, placed};
pub use flags::Change;
pub use parameter::Parameter;
pub use value::{Kind, Value};

use crate::dialect::{Addressing, Naming};
use crate::invalid::{fold, refuse, suggest};
use crate::{Address, Command, Dialect, Invalid, Overheard};

/// Watlow's prompts have at most this many letters, so a longer word is a misspelt name.
const LONGEST_PROMPT: usize = 4;

/// The ADDs of the 32 stations for which one SPI CCP bus has room.
const USUAL_UNITS: RangeInclusive<u8> = 0x20..=0x3F;
/// The built-in devices that the first release lacked.
const LATER_NAMES: [&str; 3] = ["conair-chiller", "lecom", "eppendorf"];

/// A kind of equipment.
#[derive(Clone, Debug, Default)]
struct Model {
    name: String,
    dialect: Dialect,
    id: Option<u8>,
    /// What a scan polls.
    probe: String,
    parameters: Vec<Parameter>,
    /// Users' files may be older than this built-in name, so it gives way to one of theirs.
    yields: bool,
}

/// A station, with what the tables know of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Target {
    /// The best name for it: its own, or one such as `dryer:20`, or its address.
    pub name: String,
    /// Its address.
    pub address: Address,
    /// The name of its kind of device; that of its dialect if nothing more is known.
    pub device: String,
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// One value of one station.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// The station.
    pub target: Target,
    /// The value.
    pub parameter: Parameter,
}

impl Point {
    /// A value that some other protocol reads, so that it can be timed and logged as these are. Only
    /// its names mean anything, and it cannot be polled.
    pub fn named(station: &str, command: &str) -> Self {
        let dialect = Dialect::SpiCcp;
        let target = Target {
            name: station.into(),
            address: Address::new(dialect, &[0x20, 0x20]),
            device: String::new(),
        };
        let parameter = Parameter::new(command.into(), dialect);
        Self { target, parameter }
    }

    /// The same value of one zone, named as in `temperature.2`.
    #[must_use]
    pub fn of_zone(&self, zone: u16) -> Self {
        Self {
            target: self.target.clone(),
            parameter: self.parameter.of_zone(zone),
        }
    }

    /// A value that has zones as one point and value for each; any other as it is.
    pub fn by_zone<'a>(&'a self, value: &'a Value) -> Vec<(Cow<'a, Self>, &'a Value)> {
        let of_zone = |(zone, value): &'a (u16, Value)| (Cow::Owned(self.of_zone(*zone)), value);
        match value {
            Value::Zones(zones) => zones.iter().map(of_zone).collect(),
            _ => vec![(Cow::Borrowed(self), value)],
        }
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.target, self.parameter.name)
    }
}

/// The built-in tables, and whatever users' files have added.
#[derive(Clone, Debug)]
pub struct Tables {
    /// Those that users' files define.
    dialects: Vec<Dialect>,
    models: Vec<Model>,
    stations: BTreeMap<String, Target>,
    /// The text of each file that was added, and a NUL, which TOML cannot hold.
    added: String,
}

impl Default for Tables {
    fn default() -> Self {
        let mut tables = Self {
            dialects: Vec::new(),
            models: Vec::new(),
            stations: BTreeMap::new(),
            added: String::new(),
        };
        let builtin = file::apply(
            &mut tables,
            Path::new("builtin.toml"),
            include_str!("builtin.toml"),
        );
        builtin.expect("the built-in tables are sound");
        for model in &mut tables.models {
            model.yields = LATER_NAMES.contains(&model.name.as_str());
        }
        tables
    }
}

impl Tables {
    /// The built-in tables with these files added, in order.
    pub fn load(paths: &[impl AsRef<Path>]) -> Result<Self, FileError> {
        let mut tables = Self::default();
        for path in paths.iter().map(AsRef::as_ref) {
            tables.extend(path, &read_text(path, MAX_TOML_LEN)?)?;
        }
        Ok(tables)
    }

    /// Adds `text`, which came from `path`. A text with a fault adds nothing.
    pub fn extend(&mut self, path: &Path, text: &str) -> Result<(), FileError> {
        let mut extended = self.clone();
        file::apply(&mut extended, path, text)?;
        extended.added.extend([text, "\0"]);
        *self = extended;
        Ok(())
    }

    pub(crate) fn added(&self) -> &[u8] {
        self.added.as_bytes()
    }

    fn model(&self, name: &str) -> Option<&Model> {
        self.models.iter().find(|model| model.name == name)
    }

    /// The device that holds what all the stations of `dialect` have.
    fn base_model(&self, dialect: Dialect) -> Option<&Model> {
        let named = self.model(dialect.profile().name);
        named.filter(|model| model.dialect == dialect)
    }

    /// The built-in dialects, and then those that users' files define.
    pub fn dialects(&self) -> impl Iterator<Item = Dialect> + Clone {
        Dialect::ALL.iter().chain(&self.dialects).copied()
    }

    /// Reads the name of one of the [`dialects`](Self::dialects).
    pub fn dialect(&self, name: &str) -> Result<Dialect, Invalid> {
        Dialect::among(self.dialects(), name)
    }

    /// Whether the command that was heard has a name.
    pub(crate) fn names(&self, heard: &Overheard) -> bool {
        let mut known = self.parameters(&self.at(heard.address).device).iter();
        known.any(|known| known.poll == Some(heard.command))
    }

    /// The dialect that a station's name implies, if it implies one.
    pub fn dialect_of(&self, station: &str) -> Option<Dialect> {
        let named = self
            .stations
            .get(&fold(station))
            .map(|target| target.address.dialect());
        named.or_else(|| Some(self.model(&fold(station.split_once(':')?.0))?.dialect))
    }

    /// Reads a station: its own name, a device and an address (`dryer:20`), or an address.
    pub fn station(&self, dialect: Dialect, text: &str) -> Result<Target, Invalid> {
        if let Some(other) = self.dialect_of(text).filter(|&other| other != dialect) {
            refuse!("{text:?} speaks the {other} dialect, but the line speaks {dialect}");
        }
        if let Some(target) = self.stations.get(&fold(text)) {
            return Ok(target.clone());
        }
        let (device, unit) = text.split_once(':').unwrap_or((text, ""));
        let device = fold(device);
        match self.model(&device).filter(|_| !unit.is_empty()) {
            Some(model) => self.station_of(model, unit),
            None => match Address::parse(dialect, text) {
                Ok(address) => Ok(self.at(address)),
                Err(error) if !is_word(&device) || self.model(&device).is_some() => Err(error),
                Err(_) => {
                    let models = self.models.iter().filter(|model| model.dialect == dialect);
                    let names = models.map(|model| &model.name).chain(self.stations.keys());
                    let hint = suggest(&device, names.map(String::as_str));
                    refuse!("{device:?} is not the name of a station or device; {hint}")
                }
            },
        }
    }

    fn station_of(&self, model: &Model, unit: &str) -> Result<Target, Invalid> {
        let (name, unit) = (&model.name, unit.trim());
        let address = match (model.id, model.dialect.profile().addressing) {
            (Some(id), _) => Address::parse(model.dialect, &format!("{id:02X}:{unit}"))?,
            (None, Addressing::TypeAndUnit) if !unit.contains(':') => {
                refuse!("{name} has no device type of its own; write {name}:DEVID:ADD")
            }
            (None, _) => Address::parse(model.dialect, unit)?,
        };
        // The limits that a table sets for a named station hold however it is written.
        let known = self.at(address);
        let plain = self
            .plain_model(address)
            .is_some_and(|plain| plain.name == *name);
        Ok(if plain || known.device == *name {
            known
        } else {
            target(model, address)
        })
    }

    /// The model that an address alone implies.
    fn plain_model(&self, address: Address) -> Option<&Model> {
        let typed = |id| self.models.iter().find(|model| model.id == Some(id));
        let typed = address.device_type().and_then(typed);
        typed.or_else(|| self.base_model(address.dialect()))
    }

    /// What is known of the station at `address`.
    pub fn at(&self, address: Address) -> Target {
        if let Some(named) = self
            .stations
            .values()
            .find(|target| target.address == address)
        {
            return named.clone();
        }
        match self.plain_model(address).filter(|model| model.id.is_some()) {
            Some(model) => target(model, address),
            None => Target {
                name: address.to_string(),
                address,
                device: address.dialect().to_string(),
            },
        }
    }

    /// The SPI CCP device types that have names.
    pub fn device_types(&self) -> Vec<u8> {
        let mut types: Vec<_> = self.models.iter().filter_map(|model| model.id).collect();
        types.sort_unstable();
        types.dedup();
        types
    }

    /// The addresses that a scan tries unless it is told otherwise. In SPI CCP they are those of the
    /// [`device_types`](Self::device_types), with every type of the lowest ADD first.
    pub fn usual_addresses(&self, dialect: Dialect) -> Vec<Address> {
        let new = |bytes: &[u8]| Address::new(dialect, bytes);
        match dialect.profile().addressing {
            Addressing::TypeAndUnit => {
                let types = self.device_types();
                let of_unit = |unit| types.iter().map(move |&kind| new(&[kind, unit]));
                USUAL_UNITS.flat_map(of_unit).collect()
            }
            Addressing::Form(form) => form.usual().iter().map(|bytes| new(bytes)).collect(),
            Addressing::Character => Address::all(dialect),
            Addressing::Doubled(_) | Addressing::Digits => {
                let is_decimal = |each: &Address| each.as_bytes().iter().all(u8::is_ascii_digit);
                Address::all(dialect)
                    .into_iter()
                    .filter(is_decimal)
                    .collect()
            }
        }
    }

    /// The name, dialect and DEVID of every kind of device.
    pub fn devices(&self) -> impl Iterator<Item = (&str, Dialect, Option<u8>)> {
        self.models
            .iter()
            .map(|model| (model.name.as_str(), model.dialect, model.id))
    }

    /// The named commands of a kind of device.
    pub fn parameters(&self, device: &str) -> &[Parameter] {
        self.model(&fold(device))
            .map_or(&[], |model| &model.parameters)
    }

    /// Reads a command of `target`: a name, or the command itself, perhaps with a zone as in `M1.2`,
    /// and then perhaps ` as TYPE`.
    pub fn point(&self, target: &Target, text: &str) -> Result<Point, Invalid> {
        let Some((text, kind)) = text.split_once(" as ") else {
            return self.listed_point(target, text);
        };
        let mut point = self.listed_point(target, text)?;
        point.parameter.kind = Some(kind.parse()?);
        Ok(point)
    }

    fn listed_point(&self, target: &Target, text: &str) -> Result<Point, Invalid> {
        let dialect = target.address.dialect();
        if let Some((text, zone)) = text.trim().split_once('.')
            && let Some(zone) = zones::number(zone).filter(|_| zones::has_zones(dialect))
        {
            return Ok(self.listed_point(target, text)?.of_zone(zone));
        }
        let name = fold(text);
        let known = self.parameters(&target.device);
        let is_named = |known: &&Parameter| known.name == name && known.dialect == dialect;
        if let Some(parameter) = known.iter().find(is_named) {
            return Ok(Point {
                target: target.clone(),
                parameter: parameter.clone(),
            });
        }
        let wordy = dialect.profile().naming == Naming::Prompt
            && text
                .split_whitespace()
                .any(|word| word.len() > LONGEST_PROMPT);
        match Command::parse(dialect, text) {
            Ok(command) if !wordy => Ok(self.point_at(target, command)),
            Err(error) if !is_word(&name) => Err(error),
            _ => {
                let hint = suggest(&name, known.iter().map(|parameter| parameter.name.as_str()));
                refuse!("{target} has no command named {text:?}; {hint}")
            }
        }
    }

    /// What is known of `command`. It stays exactly that command, in either direction.
    pub fn point_at(&self, target: &Target, command: Command) -> Point {
        let find = |command| {
            let mut known = self.parameters(&target.device).iter();
            known.find(|known| [known.poll, known.select].contains(&Some(command)))
        };
        // Limits hold under any spelling that may reach the same value.
        let mut parameter = match (find(command), find(command.plain())) {
            (Some(known), _) => known.clone(),
            (None, Some(plain)) => Parameter {
                name: command.to_string(),
                ..plain.clone()
            },
            (None, None) => Parameter::new(command.to_string(), command.dialect()),
        };
        parameter.poll = Some(command);
        parameter.select = Some(command);
        Point {
            target: target.clone(),
            parameter,
        }
    }

    /// The harmless poll by which a scan looks for `target`.
    pub fn probe(&self, target: &Target) -> Result<Point, Invalid> {
        let dialect = target.address.dialect();
        let model = self
            .model(&target.device)
            .filter(|model| model.dialect == dialect);
        let probe = model.map(|model| model.probe.as_str()).or(dialect.probe());
        self.point(target, probe.unwrap_or_default())
    }
}

fn target(model: &Model, address: Address) -> Target {
    let name = match (model.id, address.as_bytes()) {
        (Some(_), [_, unit]) => format!("{}:{unit:02X}", model.name),
        _ => format!("{}:{address}", model.name),
    };
    Target {
        name,
        address,
        device: model.name.clone(),
    }
}

/// Whether folded text looks like a name, and not like an address or a command.
fn is_word(text: &str) -> bool {
    let wordy = |c: char| c.is_alphanumeric() || c == '-';
    text.len() > 2 && text.starts_with(char::is_alphabetic) && text.chars().all(wordy)
}
