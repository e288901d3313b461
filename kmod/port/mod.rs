// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! What a line's bytes or bits pass through.

pub(crate) mod bus;
pub(crate) mod pins;
pub(crate) mod tty;

use kernel::prelude::*;

use crate::engine::{Config, Instant, Signals};
use crate::line::Engine;
use crate::os::ioctl::{Argument, Rs485Command};

/// Every method is called under the line's mutex, and may sleep. So may dropping.
pub(crate) trait Port: Send {
    /// Its word in sysfs.
    fn name(&self) -> &'static str;

    /// Whether it tells the engine when output has left; see `Engine::use_port_clock`.
    fn has_clock(&self) -> bool;

    /// Fills in the settings that the port dictates, or refuses those that it cannot have.
    fn adapt(&self, config: Config) -> Result<Config>;

    /// Takes up the rate and character format that the engine asks for, if it does.
    fn configure(&mut self, engine: &mut Engine) -> Result;

    /// Brings engine and port up to the present. Returns when the port must next be served, if it
    /// will not ring the line's bell by then. An error ends the line. It does a bounded amount of
    /// work, and asks to be served at once if there is more.
    fn serve(&mut self, engine: &mut Engine) -> Result<Option<Instant>>;

    /// Whether RTS is up for a record, so that the line's thread must be there to drop it.
    fn is_driving(&self) -> bool {
        false
    }

    /// Drops what it has taken from the engine and not sent.
    fn discard_output(&mut self, engine: &mut Engine);

    /// The line's user has gone. Undoes their settings, without harm to what is still being sent.
    fn release(&mut self);

    /// Changes DTR and RTS, and reads all the signals.
    fn modem(&mut self, set: Signals, clear: Signals) -> Result<Signals>;

    /// Reads or sets a UART's own RS-485 mode.
    fn rs485(&mut self, _command: Rs485Command, _argument: Argument) -> Result {
        Err(ENOTTY)
    }
}
