//! Tables as users write them.

use std::collections::BTreeMap;
use std::path::Path;

use oldwire_text::{FileError, line_of, parse_hex_byte, parse_toml};
use serde::Deserialize;
use toml::Spanned;

use super::number::parse_word;
use super::{Kind, Model, Parameter, Tables, is_word};
use crate::dialect::{Addressing, Definition};
use crate::invalid::{fold, refuse, suggest};
use crate::wire::FIRST_GRAPHIC;
use crate::{Command, Dialect, Invalid, MAX_MESSAGE};

type Entries<T> = BTreeMap<Spanned<String>, T>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    dialects: Entries<Definition>,
    devices: Entries<Device>,
    stations: Entries<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Device {
    dialect: Option<Spanned<String>>,
    id: Option<String>,
    like: Option<String>,
    probe: Option<String>,
    commands: Entries<Entry>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Entry {
    poll: Option<String>,
    select: Option<String>,
    #[serde(rename = "type")]
    kind: Option<Kind>,
    unit: Option<String>,
    min: Option<f64>,
    max: Option<f64>,
    width: Option<usize>,
    bits: BTreeMap<String, String>,
    words: BTreeMap<String, String>,
    momentary: Option<Vec<String>>,
    prefix: Option<String>,
}

/// The entries of a TOML table as they were written.
pub(crate) fn in_file_order<T>(entries: Entries<T>) -> Vec<(Spanned<String>, T)> {
    let mut entries: Vec<_> = entries.into_iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

/// Gives an error the file and line of `key`.
pub(crate) fn placed<'a>(
    path: &'a Path,
    text: &'a str,
    key: &'a Spanned<String>,
) -> impl Fn(Invalid) -> FileError + 'a {
    move |error| {
        let line = line_of(text, key.span().start);
        FileError::new(
            path,
            Some(line),
            error.within(format_args!("`{}`", key.get_ref())),
        )
    }
}

/// The dialect that is the value of a key `dialect`, if a file has that.
pub(crate) fn named_dialect(
    tables: &Tables,
    path: &Path,
    text: &str,
    name: Option<&Spanned<String>>,
) -> Result<Option<Dialect>, FileError> {
    let find = |name: &Spanned<String>| {
        let line = line_of(text, name.span().start);
        let fault = |error: Invalid| FileError::new(path, Some(line), error.within("`dialect`"));
        tables.dialect(name.get_ref()).map_err(fault)
    };
    name.map(find).transpose()
}

pub(super) fn apply(tables: &mut Tables, path: &Path, text: &str) -> Result<(), FileError> {
    let file: File = parse_toml(path, text)?;
    for (key, definition) in in_file_order(file.dialects) {
        add_dialect(tables, key.get_ref(), definition).map_err(placed(path, text, &key))?;
    }
    for (key, device) in in_file_order(file.devices) {
        let dialect = named_dialect(tables, path, text, device.dialect.as_ref())?;
        let model = model(tables, key.get_ref(), &device, dialect);
        let mut model = model.map_err(placed(path, text, &key))?;
        let mut seen = Vec::new();
        for (name, entry) in in_file_order(device.commands) {
            let added = add_command(&mut model, &mut seen, name.get_ref(), entry);
            added.map_err(placed(path, text, &name))?;
        }
        check_probe(&model).map_err(placed(path, text, &key))?;
        match tables.models.iter_mut().find(|old| old.name == model.name) {
            Some(old) => *old = model,
            None => tables.models.push(model),
        }
    }
    for (key, station) in in_file_order(file.stations) {
        add_station(tables, key.get_ref(), &station).map_err(placed(path, text, &key))?;
    }
    Ok(())
}

fn name(text: &str) -> Result<String, Invalid> {
    let name = fold(text);
    if !is_word(&name) {
        refuse!(
            "{text:?} cannot be a name; use three or more letters, digits and hyphens, beginning with a letter"
        );
    }
    Ok(name)
}

/// Adds a dialect, and the device of its name.
fn add_dialect(tables: &mut Tables, key: &str, definition: Definition) -> Result<(), Invalid> {
    let name = name(key)?;
    let namesake = tables.dialect(&name).ok();
    let is_device = tables.model(&name).is_some_and(|model| !model.yields);
    let is_taken = is_device || tables.stations.contains_key(&name);
    if namesake.map_or(is_taken, Dialect::is_built_in) {
        refuse!(
            "a dialect, device or station already has this name; choose another, and use `like`"
        );
    }
    let parent = definition.like.as_deref().map(|like| tables.dialect(like));
    let parent = parent.transpose().map_err(|error| error.within("`like`"))?;
    let dialect = Dialect::define(&name, definition, parent)?;
    match namesake {
        // The files of two buses may each carry the dialect that they share.
        Some(same) if same == dialect => return Ok(()),
        Some(_) => refuse!("an earlier file defines it otherwise; give one of them another name"),
        None => {}
    }
    tables.dialects.push(dialect);
    tables.models.retain(|model| model.name != name);
    tables.models.push(Model {
        name,
        ..bare_model(dialect)
    });
    Ok(())
}

fn bare_model(dialect: Dialect) -> Model {
    Model {
        dialect,
        probe: dialect.probe().unwrap_or_default().into(),
        ..Model::default()
    }
}

/// The device that an entry adds to: the one of its name, or a copy of the one that it is like.
fn model(
    tables: &Tables,
    key: &str,
    device: &Device,
    dialect: Option<Dialect>,
) -> Result<Model, Invalid> {
    let name = name(key)?;
    let is_replaced = |old: &Model| {
        let is_other = dialect.is_some_and(|dialect| dialect != old.dialect);
        old.yields && (device.like.is_some() || is_other)
    };
    let old = tables.model(&name).filter(|old| !is_replaced(old));
    let mut model = match (old, &device.like) {
        (Some(_), Some(_)) => refuse!("it is already defined, so it cannot be `like` another"),
        (Some(model), None) => model.clone(),
        (None, Some(like)) => match tables.model(&fold(like)) {
            Some(model) => model.clone(),
            None => {
                let hint = suggest(like, tables.devices().map(|(name, ..)| name));
                refuse!("no device above it is named {like:?}; {hint}")
            }
        },
        (None, None) => {
            let dialect = dialect.unwrap_or_default();
            let base = tables.base_model(dialect).cloned();
            base.unwrap_or_else(|| bare_model(dialect))
        }
    };
    model.name = name;
    model.yields = false;
    if dialect.is_some_and(|dialect| dialect != model.dialect) {
        refuse!("its dialect is {} and cannot be changed", model.dialect);
    }
    if let Some(id) = &device.id {
        let typed = model.dialect.profile().addressing == Addressing::TypeAndUnit;
        match parse_hex_byte(id) {
            Ok(id @ FIRST_GRAPHIC..) if typed => model.id = Some(id),
            _ => refuse!("`id` is an SPI CCP device type, hexadecimal from 20 to FF"),
        }
    }
    if let Some(probe) = &device.probe {
        model.probe.clone_from(probe);
    }
    Ok(model)
}

fn check_probe(model: &Model) -> Result<(), Invalid> {
    let named = model
        .parameters
        .iter()
        .find(|known| known.name == fold(&model.probe));
    let command = named.map_or(Command::parse(model.dialect, &model.probe).ok(), |named| {
        named.poll
    });
    match command {
        Some(command) if command.can_poll() => Ok(()),
        _ => refuse!(
            "its `probe`, {:?}, is not a command that can be polled",
            model.probe
        ),
    }
}

fn add_command(
    model: &mut Model,
    seen: &mut Vec<String>,
    key: &str,
    entry: Entry,
) -> Result<(), Invalid> {
    let name = name(key)?;
    if seen.contains(&name) {
        refuse!("it is given twice; names are the same in any letter case");
    }
    seen.push(name.clone());
    let index = model.parameters.iter().position(|known| known.name == name);
    let index = index.unwrap_or_else(|| {
        model.parameters.push(Parameter::new(name, model.dialect));
        model.parameters.len() - 1
    });
    merge(&mut model.parameters[index], entry)
}

fn merge(parameter: &mut Parameter, entry: Entry) -> Result<(), Invalid> {
    let command = |text: Option<String>| text.map(|text| Command::parse(parameter.dialect, &text));
    parameter.poll = command(entry.poll).transpose()?.or(parameter.poll);
    parameter.select = command(entry.select).transpose()?.or(parameter.select);
    parameter.kind = entry.kind.or(parameter.kind);
    parameter.unit = entry.unit.or(parameter.unit.take());
    parameter.min = entry.min.or(parameter.min);
    parameter.max = entry.max.or(parameter.max);
    parameter.width = entry.width.or(parameter.width);
    for (bit, condition) in entry.bits {
        match bit.trim().parse() {
            Ok(bit @ 0..16) => parameter.bits.insert(bit, name(&condition)?),
            _ => refuse!("bit {bit:?} is not a number from 0 to 15"),
        };
    }
    for (word, condition) in entry.words {
        parameter
            .words
            .insert(parse_word(word.trim())?, name(&condition)?);
    }
    if let Some(conditions) = entry.momentary {
        let bits = conditions.iter().map(|name| parameter.bit_of(name));
        let bits: Vec<u16> = bits.collect::<Result<_, _>>()?;
        parameter.momentary = bits.iter().fold(0, |all, bit| all | bit);
    }
    parameter.prefix = entry.prefix.or(parameter.prefix.take());
    check(parameter)
}

fn check(parameter: &Parameter) -> Result<(), Invalid> {
    let Parameter {
        poll,
        select,
        min,
        max,
        kind,
        ..
    } = *parameter;
    if poll.or(select).is_none() {
        refuse!("a new command needs `poll`, `select` or both");
    }
    if poll.is_some_and(|poll| !poll.can_poll())
        || select.is_some_and(|select| !select.can_select())
    {
        refuse!("`poll` must have an even CMD2, and `select` an odd one");
    }
    let finite = [min, max].iter().flatten().all(|limit| limit.is_finite());
    if !finite || min.zip(max).is_some_and(|(min, max)| min > max) {
        refuse!("`min` and `max` must be finite, and `min` not above `max`");
    }
    if min.or(max).is_some() && !matches!(kind, Some(Kind::Float | Kind::HexNumber)) {
        refuse!("`min` and `max` need `type = \"float\"` or `\"hex-number\"`");
    }
    let names_flags = !(parameter.bits.is_empty() && parameter.words.is_empty());
    if (names_flags || parameter.momentary != 0) && !parameter.has_flags() {
        refuse!("`bits` and `words` need `type = \"status\"` or `\"digits\"`, as does `momentary`");
    }
    if let Some(prefix) = &parameter.prefix
        && (kind != Some(Kind::HexNumber) || !prefix.bytes().all(|byte| byte.is_ascii_graphic()))
    {
        refuse!("`prefix` is printable ASCII, and needs `type = \"hex-number\"`");
    }
    if parameter
        .width
        .is_some_and(|width| !(1..=MAX_MESSAGE).contains(&width))
    {
        refuse!("`width` must be from 1 to {MAX_MESSAGE}");
    }
    Ok(())
}

fn add_station(tables: &mut Tables, key: &str, station: &str) -> Result<(), Invalid> {
    let name = name(key)?;
    if tables.model(&name).is_some_and(|model| !model.yields) || tables.stations.contains_key(&name)
    {
        refuse!("a device or station already has this name");
    }
    let mut target = tables.station(tables.dialect_of(station).unwrap_or_default(), station)?;
    if let Some(other) = tables
        .stations
        .values()
        .find(|other| other.address == target.address)
    {
        refuse!("{other} has the same address; give each bus a table file of its own");
    }
    target.name.clone_from(&name);
    tables.stations.insert(name, target);
    Ok(())
}
