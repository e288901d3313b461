//! The DCS-1C and bisync. `docs/dcs1c.md` and `docs/bisync.md` describe the settings.

mod table;

use std::time::Duration;

use oldwire_dcs1c::{Code, Conversation, Dcs1c, Features, Partner, Role, Terminal};
use oldwire_engine::Config;
use oldwire_line::{Place, Spec};
use oldwire_station::{Context, EndpointId, Equipment, Station};
use serde::Deserialize;

use super::Protocol;
use crate::{Driver, DriverError, Site};

/// The rate of a tty whose line gives none.
const USUAL_RATE: u32 = 9600;
/// The rate of clocked pins whose line gives none.
const PINS_RATE: u32 = 2400;
const MAX_TIME: Duration = Duration::from_secs(3600);
const MIN_REPLY_TIMEOUT: Duration = Duration::from_millis(10);

/// The `[lines.NAME.dcs1c]` table.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "table::Table")]
#[non_exhaustive]
pub struct Settings {
    /// What the adapter has fitted.
    pub features: Features,
    /// How it takes part in bisync conversations.
    pub conversation: Conversation,
}

impl Settings {
    /// Sets how long a reply may take and how often it is asked for, and so how long a receiver
    /// waits for a sender that is still asking.
    pub fn set_retries(&mut self, reply_timeout: Option<Duration>, retries: Option<u32>) {
        let conversation = &mut self.conversation;
        conversation.reply_timeout = reply_timeout.unwrap_or(conversation.reply_timeout);
        conversation.retries = retries.unwrap_or(conversation.retries);
        let tries = conversation.retries.saturating_add(1);
        let asking = conversation.reply_timeout.saturating_mul(tries);
        conversation.idle_timeout = asking
            .saturating_add(conversation.reply_timeout / 3)
            .min(MAX_TIME);
    }

    fn check_times(&self) -> Result<(), DriverError> {
        let features = &self.features;
        let conversation = &self.conversation;
        let zero = Duration::ZERO;
        let least = MIN_REPLY_TIMEOUT;
        for (key, time, least) in [
            ("transmit_timer", features.transmit_timer, zero),
            ("receive_timer", features.receive_timer, zero),
            ("text_timer", features.text_timer, zero),
            ("poll_interval", conversation.poll_interval, zero),
            ("reply_timeout", conversation.reply_timeout, least),
            (
                "idle_timeout",
                conversation.idle_timeout,
                conversation.reply_timeout,
            ),
        ] {
            if !(least..=MAX_TIME).contains(&time) {
                return Err(format!("`{key}` must be from {least:?} to an hour").into());
            }
        }
        Ok(())
    }

    fn check_phone_book(&self, config: Config) -> Result<(), DriverError> {
        for (number, line) in &self.features.phone_book {
            let fault = |problem: String| format!("`phone_book`, {number}: {problem}");
            let spec = line
                .parse::<Spec>()
                .map_err(|error| fault(error.to_string()))?;
            let called = spec
                .apply(config)
                .map_err(|error| fault(error.to_string()))?;
            let problem = match spec.place() {
                Place::Dial | Place::Daemon(_) | Place::Listen(_) | Place::Replay(_) => {
                    "a number reaches tcp:HOST:PORT, a tty or sim"
                }
                Place::Sim if called.wire != config.wire => {
                    "sim needs the wire form of the line itself"
                }
                _ => continue,
            };
            return Err(fault(problem.into()).into());
        }
        Ok(())
    }

    fn build(&self, site: Site<'_>) -> Dcs1c {
        Dcs1c::new(
            self.features.clone(),
            self.conversation.clone(),
            site.config,
        )
        .answering_calls(matches!(site.spec.place(), Place::Listen(_)))
    }
}

impl Protocol for Settings {
    const NAME: &'static str = "dcs1c";
    const ALIASES: &'static [&'static str] = &["bsc", "bisync", "dcs"];
}

impl Driver for Settings {
    fn protocol(&self) -> &'static str {
        Self::NAME
    }

    fn engine(&self, spec: &Spec) -> Config {
        let mut config = self.features.engine_config();
        (config.bit_rate, config.stop_bits) = match spec.place() {
            Place::Pins(_) => (PINS_RATE, 0),
            _ => (USUAL_RATE, config.stop_bits),
        };
        config.gap = config.gap.min(self.conversation.reply_timeout * 2 / 3);
        config
    }

    fn check(&self, site: Site<'_>) -> Result<(), DriverError> {
        if !(1..=Conversation::MAX_BLOCK).contains(&self.conversation.block_size) {
            return Err(format!("`block_size` must be 1 to {}", Conversation::MAX_BLOCK).into());
        }
        if let Role::Tributary(own) = &self.conversation.role
            && !own.suits(self.features.code)
        {
            return Err(format!(
                "the address {own} holds a byte that {} cannot carry in one",
                self.features.code
            )
            .into());
        }
        if *site.spec.place() == Place::Dial && self.features.phone_book.is_empty() {
            return Err("the line `dial` needs a phone book".into());
        }
        self.check_times()?;
        self.check_phone_book(site.config)
    }

    fn check_address(&self, site: Site<'_>, address: &str) -> Result<(), DriverError> {
        let opened = self
            .build(site)
            .open(&mut Context::default(), EndpointId(0), address);
        opened.map(drop).map_err(|refusal| refusal.note.into())
    }

    /// Bit 0 is ASCII, and bit 1 the nontransparent line terminal.
    fn dialect(&self) -> u8 {
        let lrc = self.features.terminal == Terminal::Nontransparent;
        u8::from(self.features.code == Code::Ascii) | u8::from(lrc) << 1
    }

    fn station(&self, site: Site<'_>) -> Result<Box<dyn Station>, DriverError> {
        self.check(site)?;
        Ok(Box::new(self.build(site)))
    }

    fn simulator(&self, config: Config) -> Box<dyn Equipment> {
        Box::new(Partner::facing(
            self.features.clone(),
            self.conversation.clone(),
            config,
        ))
    }
}
