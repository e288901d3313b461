//! The settings that both ends of a link take.

use std::time::Duration;

use oldwire_station::engine::{Config, Kind, Options};

use crate::invalid::refuse;
use crate::{Dialect, Invalid};

/// The most data bytes in a block, sent or received.
pub const MAX_BLOCK: usize = 4096;
/// The most data bytes in a message.
pub const MAX_MESSAGE: usize = 60_000;

const LONGEST_TIMER: Duration = Duration::from_secs(600);
/// A block must have room for the longest command and some data.
const LEAST_TEXT_BLOCK: usize = 32;

/// A dialect, its timers and its limits. Sections are those of SPI CCP V4.00.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Settings {
    /// The procedures in use.
    pub dialect: Dialect,
    /// How long a sender waits for a reply (2.3.1.4.3.1).
    pub timer_a: Duration,
    /// The longest gap inside a block (2.3.1.4.3.2).
    pub timer_b: Duration,
    /// How long a link may be idle before it is given up (2.3.1.4.3.4).
    pub timer_d: Duration,
    /// The delay before transmitting (2.3.1.4.3.5).
    pub timer_e: Duration,
    /// How often a request, a block or a reply request is sent again.
    pub retries: u8,
    /// The most data bytes in a block that this end sends.
    pub block_size: usize,
    /// How long a character is on the line, so that timers start when sending ends.
    pub character_time: Duration,
}

impl Settings {
    /// The dialect's defaults, on a line where sending takes no time.
    pub const fn new(dialect: Dialect) -> Self {
        let profile = dialect.family();
        Self {
            dialect,
            timer_a: profile.timer_a,
            timer_b: Duration::from_millis(100),
            timer_d: profile.timer_d,
            timer_e: Duration::from_millis(2),
            retries: 2,
            block_size: profile.block_size,
            character_time: Duration::ZERO,
        }
    }

    /// The line that suits these settings, at the dialect's usual rate and character format.
    pub fn line(&self) -> Config {
        let profile = self.dialect.profile();
        let mut config = Config::new(Kind::Async);
        config.options = Options::EAGER;
        config.bit_rate = profile.rates[0];
        config.data_bits = profile.data_bits;
        config.parity = profile.parity;
        config.turnaround = self.timer_e;
        config.gap = self.timer_b;
        config
    }

    /// Takes the character time, and timers B and E, from the line as it really runs.
    pub fn adopt(&mut self, line: &Config) {
        self.character_time = line.character_time();
        self.timer_b = line.gap;
        self.timer_e = line.turnaround;
    }

    /// Refuses settings under which no exchange could work.
    pub fn validate(&self) -> Result<(), Invalid> {
        for (name, timer) in [
            ('A', self.timer_a),
            ('B', self.timer_b),
            ('D', self.timer_d),
        ] {
            if timer.is_zero() || timer > LONGEST_TIMER {
                refuse!("timer {name} must be above zero and at most {LONGEST_TIMER:?}");
            }
        }
        if self.timer_e >= self.timer_a {
            refuse!("timer E, the delay before a reply, must be shorter than timer A");
        }
        let least = if self.dialect.profile().transparent {
            1
        } else {
            LEAST_TEXT_BLOCK
        };
        if !(least..=MAX_BLOCK).contains(&self.block_size) {
            refuse!("the block size must be from {least} to {MAX_BLOCK} bytes");
        }
        Ok(())
    }
}
