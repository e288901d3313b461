//! One poll or select, as it is asked for and as it ends.

use std::fmt;
use std::time::Duration;

use crate::invalid::refuse;
use crate::wire::FIRST_GRAPHIC;
use crate::{Address, Command, Invalid, MAX_MESSAGE, Settings};

/// A move along a tributary's list of parameters, in the dialects that have one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// To the next parameter, by ACK.
    Next,
    /// To the one before, by BS.
    Previous,
}

/// A poll or a select.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exchange {
    /// The tributary.
    pub address: Address,
    /// What is read or written.
    pub command: Command,
    /// Whether it writes.
    pub select: bool,
    /// Read the neighbour of `command` instead.
    pub step: Option<Step>,
    /// Do not repeat a supervisory sequence that draws no answer.
    pub once: bool,
    /// How long to wait for the first answer, in place of timer A.
    pub patience: Option<Duration>,
    /// End the last block by block abort, to see that the station discards an SPI CCP select.
    pub abort: bool,
}

impl Exchange {
    /// Reads `command` of the station at `address`.
    pub fn poll(address: Address, command: Command) -> Self {
        Self {
            address,
            command,
            select: false,
            step: None,
            once: false,
            patience: None,
            abort: false,
        }
    }

    /// Writes `command` of the station at `address`.
    pub fn select(address: Address, command: Command) -> Self {
        Self {
            select: true,
            ..Self::poll(address, command)
        }
    }

    /// Refuses an exchange that the line would carry as something else, or not at all.
    #[inline(always)]
    pub fn validate(&self, settings: &Settings, data: &[u8]) -> Result<(), Invalid> {
        let dialect = settings.dialect;
        let command = self.command;
        if self.address.dialect() != dialect || command.dialect() != dialect {
            refuse!("the line speaks the {dialect} dialect, and this request is in another");
        }
        if self.select && !command.can_select() {
            refuse!(
                "{command} is a poll, as its CMD2 is even; its select is {}",
                command.for_select()
            );
        }
        if !self.select && !command.can_poll() {
            refuse!(
                "{command} is a select, as its CMD2 is odd; its poll is {}",
                command.for_poll()
            );
        }
        if self.step.is_some() && (self.select || !dialect.profile().steps) {
            refuse!(
                "only a poll can step to another parameter, in a dialect whose stations have a list: \
                 Eurotherm, Control Techniques, RKC, or one whose table has `steps`"
            );
        }
        if self.abort && !(self.select && dialect.profile().transparent) {
            refuse!("only an SPI CCP select has a block that can be aborted");
        }
        match self.select {
            true => check_data(settings, command, data),
            false if data.is_empty() => Ok(()),
            false => refuse!("a poll carries no value"),
        }
    }
}

impl fmt::Display for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = if self.select { "select" } else { "poll" };
        write!(f, "{verb} {} of station {}", self.command, self.address)
    }
}

/// Refuses data that a message of this dialect cannot hold.
#[inline(always)]
pub(crate) fn check_data(
    settings: &Settings,
    command: Command,
    data: &[u8],
) -> Result<(), Invalid> {
    let dialect = settings.dialect;
    let profile = dialect.profile();
    let room = if profile.blocking {
        MAX_MESSAGE
    } else {
        settings.block_size
    };
    let name = if profile.transparent {
        0
    } else {
        command.as_bytes().len() + profile.separator.len()
    };
    let most = room.saturating_sub(name);
    if data.len() > most {
        refuse!(
            "a value of {} bytes is too long; the limit here is {most}",
            data.len()
        );
    }
    let printable = |byte: &u8| (FIRST_GRAPHIC..=b'~').contains(byte);
    if !profile.transparent && !data.iter().all(printable) {
        refuse!("the {dialect} dialect carries only printable ASCII");
    }
    Ok(())
}

/// What a successful exchange brought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply<'a> {
    /// The command that the data belongs to, which a [`Step`] changes.
    pub command: Command,
    /// The value; empty after a select.
    pub data: &'a [u8],
}
