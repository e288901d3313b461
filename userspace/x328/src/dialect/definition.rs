//! A dialect as a table gives it. `docs/x328-dialects.md` describes the keys.

use oldwire_station::engine::Parity;
use serde::{Deserialize, Serialize};

use super::forms::{AddressForm, AddressStyle, CommandForm, CommandStyle};
use super::{Addressing, Naming, Numerals, Profile, RELATIVE, Refusal};
use crate::invalid::refuse;
use crate::wire::Check;
use crate::{Invalid, Kind};

/// The most characters of a separator, a prefix or a report of damage.
const LONGEST_MARK: usize = 4;
/// The most bytes of an outcome's note, in which the daemon tells a definition to its clients.
const MAX_NOTE: usize = 1024;
const WIDEST_NUMBER: usize = 64;
const RATES: std::ops::RangeInclusive<u32> = 50..=4_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
enum CheckName {
    Xor,
    PrintableXor,
    None,
}

/// A `[dialects.NAME]` table.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Definition {
    pub(crate) like: Option<String>,
    format: Option<String>,
    rates: Option<Vec<u32>>,
    address: Option<String>,
    address_style: Option<AddressStyle>,
    groups: Option<bool>,
    scan: Option<String>,
    commands: Option<Vec<String>>,
    command_style: Option<CommandStyle>,
    probe: Option<String>,
    separator: Option<String>,
    check: Option<CheckName>,
    refusal: Option<Refusal>,
    damaged: Option<String>,
    steps: Option<bool>,
    #[serde(rename = "type")]
    kind: Option<String>,
    width: Option<usize>,
    plus: Option<bool>,
    hex_prefix: Option<String>,
}

impl Definition {
    /// Takes each key that it lacks from `parent`, which it then no longer needs.
    pub(super) fn inheriting(self, parent: Self) -> Self {
        // The parent's choice of addresses to scan is of its own form.
        let scan = parent.scan.filter(|_| self.address.is_none());
        Self {
            like: None,
            format: self.format.or(parent.format),
            rates: self.rates.or(parent.rates),
            address: self.address.or(parent.address),
            address_style: self.address_style.or(parent.address_style),
            groups: self.groups.or(parent.groups),
            scan: self.scan.or(scan),
            commands: self.commands.or(parent.commands),
            command_style: self.command_style.or(parent.command_style),
            probe: self.probe.or(parent.probe),
            separator: self.separator.or(parent.separator),
            check: self.check.or(parent.check),
            refusal: self.refusal.or(parent.refusal),
            damaged: self.damaged.or(parent.damaged),
            steps: self.steps.or(parent.steps),
            kind: self.kind.or(parent.kind),
            width: self.width.or(parent.width),
            plus: self.plus.or(parent.plus),
            hex_prefix: self.hex_prefix.or(parent.hex_prefix),
        }
    }

    /// The body of a table that would give it.
    pub(super) fn to_toml(&self) -> String {
        toml::to_string(self).unwrap_or_default()
    }
}

/// A definition that has been found sound, and what was made of it.
#[derive(Debug)]
pub(super) struct Compiled {
    pub(super) name: String,
    pub(super) definition: Definition,
    pub(super) probe: String,
    address: AddressForm,
    command: CommandForm,
    kind: Option<Kind>,
    data_bits: u8,
    parity: Parity,
}

impl Compiled {
    pub(super) fn new(name: &str, definition: Definition) -> Result<Self, Invalid> {
        let given = &definition;
        let (Some(address), Some(commands), Some(probe)) =
            (&given.address, &given.commands, &given.probe)
        else {
            refuse!("a dialect needs `address`, `commands` and `probe`, or another to be `like`");
        };
        check_limits(given)?;
        let style = given.address_style.unwrap_or_default();
        let address = AddressForm::new(address, given.scan.as_deref(), style)?;
        if given.groups == Some(true) && !address.has_group_and_unit() {
            refuse!("`groups` needs an `address` of two digits; set it to false");
        }
        let separator = given.separator.as_deref().unwrap_or_default().as_bytes();
        let style = given.command_style.unwrap_or_default();
        let command = CommandForm::new(commands, style, separator)?;
        if !command
            .parse(probe)
            .is_some_and(|name| command.matches(&name))
        {
            refuse!(
                "its `probe`, {probe:?}, is not one of its commands; write {}",
                command.advice
            );
        }
        let kind = given.kind.as_deref().map(str::parse::<Kind>).transpose();
        if given.hex_prefix.as_deref() == Some("") && given.kind.is_none() {
            refuse!(
                "with an empty `hex_prefix` nothing shows whether a value is hexadecimal; \
                 give the usual `type`, such as \"hex-number\""
            );
        }
        let (data_bits, parity) = format(given.format.as_deref().unwrap_or("7E1"))?;
        Ok(Self {
            name: name.into(),
            probe: probe.clone(),
            address,
            command,
            kind: kind.map_err(|error| error.within("`type`"))?,
            data_bits,
            parity,
            definition,
        })
    }

    pub(super) fn profile(&'static self) -> Profile {
        let given = &self.definition;
        let damaged = given.damaged.as_deref().filter(|text| !text.is_empty());
        Profile {
            name: &self.name,
            addressing: Addressing::Form(&self.address),
            groups: given.groups.unwrap_or(false),
            naming: Naming::Form(&self.command),
            separator: given.separator.as_deref().unwrap_or_default().as_bytes(),
            check: match given.check {
                Some(CheckName::Xor) | None => Check::Xor,
                Some(CheckName::PrintableXor) => Check::PrintableXor,
                Some(CheckName::None) => Check::None,
            },
            refusal: given.refusal.unwrap_or(Refusal::Eot),
            damage_report: damaged.map(str::as_bytes),
            steps: given.steps.unwrap_or(false),
            numerals: RELATIVE.numerals.map(|usual| Numerals {
                width: given.width.unwrap_or(usual.width),
                plus: given.plus.unwrap_or(usual.plus),
            }),
            hex_prefix: given.hex_prefix.as_deref(),
            usual_kind: self.kind,
            data_bits: self.data_bits,
            parity: self.parity,
            rates: given.rates.as_deref().unwrap_or(RELATIVE.rates),
            ..RELATIVE
        }
    }
}

fn check_limits(given: &Definition) -> Result<(), Invalid> {
    let marks = [
        ("separator", &given.separator),
        ("damaged", &given.damaged),
        ("hex_prefix", &given.hex_prefix),
    ];
    for (key, mark) in marks {
        let mark = mark.as_deref().unwrap_or_default();
        if mark.len() > LONGEST_MARK || !mark.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            refuse!("`{key}` is up to {LONGEST_MARK} characters of printable ASCII");
        }
    }
    if let Some(rates) = &given.rates
        && (rates.is_empty() || !rates.iter().all(|rate| RATES.contains(rate)))
    {
        refuse!(
            "`rates` lists bit rates from {} to {}, the usual one first, as in [9600, 4800]",
            RATES.start(),
            RATES.end()
        );
    }
    if given
        .width
        .is_some_and(|width| !(1..=WIDEST_NUMBER).contains(&width))
    {
        refuse!("`width` must be from 1 to {WIDEST_NUMBER}");
    }
    if given.to_toml().len() > MAX_NOTE {
        refuse!("its keys and values come to more than {MAX_NOTE} bytes; use fewer patterns");
    }
    Ok(())
}

fn format(text: &str) -> Result<(u8, Parity), Invalid> {
    match *text.trim().to_ascii_uppercase().as_bytes() {
        [bits @ (b'7' | b'8'), b'N', b'1'] => Ok((bits - b'0', Parity::None)),
        [bits @ (b'7' | b'8'), b'E', b'1'] => Ok((bits - b'0', Parity::Even)),
        [bits @ (b'7' | b'8'), b'O', b'1'] => Ok((bits - b'0', Parity::Odd)),
        _ => refuse!(
            "`format` is 7 or 8 data bits, N, E or O, and 1 stop bit, as in \"7E1\"; \
             give any other on the line, with format="
        ),
    }
}
