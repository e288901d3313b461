//! Where the dialects that tables define are kept.
//!
//! A [`Dialect`] is a plain number, which every address and command holds. So a definition is kept
//! for the life of the program under one of the spare numbers, and the same one gets the same again.

use std::collections::BTreeMap;
use std::sync::{LazyLock, OnceLock};

use super::definition::{Compiled, Definition};
use super::{Dialect, Profile, SPARE};
use crate::Invalid;
use crate::invalid::refuse;

pub(super) struct Defined {
    pub(super) source: &'static Compiled,
    pub(super) profile: Profile,
}

impl Defined {
    fn keep(compiled: Compiled) -> &'static Self {
        let source: &'static Compiled = Box::leak(Box::new(compiled));
        let profile = source.profile();
        Box::leak(Box::new(Self { source, profile }))
    }
}

static SLOTS: [OnceLock<&Defined>; SPARE.len()] = [const { OnceLock::new() }; SPARE.len()];
static LECOM: LazyLock<&Defined> = LazyLock::new(|| shipped("lecom"));
static EPPENDORF: LazyLock<&Defined> = LazyLock::new(|| shipped("eppendorf"));

/// What the built-in file says under `name`.
pub(super) fn built_in(name: &str) -> Option<Definition> {
    type File = BTreeMap<String, BTreeMap<String, Definition>>;
    let file = toml::from_str::<File>(include_str!("builtin.toml"));
    let mut file = file.expect("the built-in dialects are sound");
    file.get_mut("dialects")?.remove(name)
}

fn shipped(name: &str) -> &'static Defined {
    let compiled = Compiled::new(name, built_in(name).unwrap_or_default());
    Defined::keep(compiled.expect("the built-in dialects are sound"))
}

/// The definition of `dialect`, if a table gave it.
pub(super) fn find(dialect: Dialect) -> Option<&'static Defined> {
    match dialect {
        Dialect::Lecom => Some(*LECOM),
        Dialect::Eppendorf => Some(*EPPENDORF),
        _ => {
            let slot = (dialect as usize).checked_sub(SPARE[0] as usize)?;
            SLOTS.get(slot)?.get().copied()
        }
    }
}

/// The dialect that has this name and definition.
pub(super) fn add(name: &str, definition: Definition) -> Result<Dialect, Invalid> {
    let mut compiled = Some(Compiled::new(name, definition.clone())?);
    for (slot, &dialect) in SLOTS.iter().zip(SPARE) {
        // The slot that takes it matches, so it is taken only once.
        let keep = || Defined::keep(compiled.take().expect("it has no slot yet"));
        let source = slot.get_or_init(keep).source;
        if source.name == name && source.definition == definition {
            return Ok(dialect);
        }
    }
    refuse!(
        "one program can define {} dialects, counting each version of one; restart it",
        SPARE.len()
    )
}
