//! The settings as the config spells them.

use std::collections::BTreeMap;

use oldwire_dcs1c::{Code, Role, Terminal, phone_digits};
use oldwire_text::{Time, parse_hex_byte};
use serde::Deserialize;

use super::Settings;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum CodeName {
    #[serde(alias = "EBCDIC")]
    Ebcdic,
    #[serde(alias = "ASCII")]
    Ascii,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum TerminalName {
    Transparent,
    Nontransparent,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum RoleName {
    Secondary,
    Primary,
    Control,
    Tributary,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    code: Option<CodeName>,
    terminal: Option<TerminalName>,
    polling: Option<bool>,
    station_select: Option<String>,
    #[serde(default)]
    phone_book: BTreeMap<String, String>,
    four_bit_status: Option<bool>,
    itb: Option<bool>,
    hold_input: Option<bool>,
    loopback_plug: Option<bool>,
    transmit_timer: Option<Time>,
    receive_timer: Option<Time>,
    text_timer: Option<Time>,
    abandon_call: Option<Time>,
    role: Option<RoleName>,
    address: Option<String>,
    block_size: Option<usize>,
    retries: Option<u32>,
    #[serde(alias = "timeout")]
    reply_timeout: Option<Time>,
    idle_timeout: Option<Time>,
    patience: Option<Time>,
    poll_interval: Option<Time>,
}

impl Table {
    fn role(&self) -> Result<Role, String> {
        Ok(match (self.role, &self.address) {
            (None | Some(RoleName::Tributary), Some(address)) => Role::Tributary(
                address
                    .parse()
                    .map_err(|error| format!("`address`: {error}"))?,
            ),
            (Some(RoleName::Tributary), None) => {
                return Err("a tributary needs its `address`, such as \"C1C1\"".into());
            }
            (_, Some(_)) => return Err("only a tributary has an `address`; remove it".into()),
            (None | Some(RoleName::Secondary), None) => Role::Secondary,
            (Some(RoleName::Primary), None) => Role::Primary,
            (Some(RoleName::Control), None) => Role::Control,
        })
    }

    fn phone_book(&self) -> Result<BTreeMap<String, String>, String> {
        let mut book = BTreeMap::new();
        for (number, line) in &self.phone_book {
            let digits = phone_digits(number).ok_or(format!(
                "`phone_book`: \"{number}\" is not a number of 1 to 32 digits"
            ))?;
            if book.insert(digits, line.clone()).is_some() {
                return Err(format!("`phone_book`: {number} is listed twice; keep one"));
            }
        }
        Ok(book)
    }
}

impl TryFrom<Table> for Settings {
    type Error = String;

    fn try_from(table: Table) -> Result<Self, String> {
        let mut settings = Self::default();
        settings.set_retries(table.reply_timeout.map(|time| time.0), table.retries);
        let Self {
            features,
            conversation,
        } = &mut settings;
        if let Some(CodeName::Ascii) = table.code {
            features.code = Code::Ascii;
        }
        if let Some(TerminalName::Nontransparent) = table.terminal {
            features.terminal = Terminal::Nontransparent;
        }
        let wired = table
            .station_select
            .as_deref()
            .map(parse_hex_byte)
            .transpose();
        features.station_select = wired.map_err(|error| format!("`station_select`: {error}"))?;
        features.phone_book = table.phone_book()?;
        features.itb = table.itb;
        conversation.role = table.role()?;
        conversation.block_size = table.block_size.unwrap_or(conversation.block_size);
        for (setting, given) in [
            (&mut features.polling, table.polling),
            (&mut features.four_bit_status, table.four_bit_status),
            (&mut features.hold_input, table.hold_input),
            (&mut features.loopback_plug, table.loopback_plug),
        ] {
            *setting = given.unwrap_or(*setting);
        }
        for (setting, given) in [
            (&mut features.transmit_timer, table.transmit_timer),
            (&mut features.receive_timer, table.receive_timer),
            (&mut features.text_timer, table.text_timer),
            (&mut features.abandon_call, table.abandon_call),
            (&mut conversation.idle_timeout, table.idle_timeout),
            (&mut conversation.patience, table.patience),
            (&mut conversation.poll_interval, table.poll_interval),
        ] {
            *setting = given.map_or(*setting, |time| time.0);
        }
        Ok(settings)
    }
}
