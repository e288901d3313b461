// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A synchronous line on GPIO pins.
//!
//! The logic is in [`crate::engine::pins`]. This gives it the kernel's pins, in [`circuits`], and
//! their edges, in [`clock`].

mod circuits;
mod clock;

use kernel::prelude::*;
use kernel::sync::Arc;

use self::circuits::Wires;
use self::clock::{Clock, Clocked};
use super::Port;
use crate::alarm::Bell;
use crate::engine::pins::{Driver, Host, Unfit, Wiring};
use crate::engine::{Config, Instant, Options, Signals};
use crate::line::{Engine, Line};
use crate::name::{require_zero, string, Name};
use crate::registry;
use crate::uapi::*;

impl From<Unfit> for Error {
    fn from(unfit: Unfit) -> Self {
        match unfit {
            Unfit::Kind => EINVAL,
            Unfit::Rate => ERANGE,
        }
    }
}

struct Pins {
    /// `None` only while the line is dropped: the edges stop before the circuits are put to rest.
    clock: Option<Clock>,
    clocked: Arc<Clocked>,
    driver: Driver,
    /// The rate of the clock that a DCE makes.
    dce_rate: Option<u32>,
    /// The rate that the line was made with.
    own_rate: u32,
}

pub(crate) fn create(request: &oldwire_pins) -> Result<Arc<Line>> {
    require_zero(&request.reserved)?;
    require_zero(&[request.flags & !(OLDWIRE_P_DCE | OLDWIRE_P_SWITCHED | OLDWIRE_P_OPEN)])?;
    let name = Name::new(&request.name, None)?;
    let wiring = Wiring::from_raw(request)?;
    let mut config = wiring.adapt(Config::from_raw(&request.config)?)?;
    if wiring.is_dce() {
        // Each edge of its clock costs an interrupt, which no ration can put off.
        config.options |= Options::CEILING;
    }
    let chip = string(&request.chip)?;

    let bell = Bell::new()?;
    let wires = registry::with_control(|consumer| Wires::request(consumer, chip, &wiring))?;
    let clocked = Clocked::new(wiring, wires, bell.clone(), &config)?;
    let pins = Pins {
        clock: Some(match wiring.is_dce() {
            true => Clock::make(&clocked, request.offsets[OLDWIRE_PIN_TXC as usize])?,
            false => Clock::follow(&clocked)?,
        }),
        clocked,
        driver: Driver::new(&wiring),
        dce_rate: wiring.is_dce().then_some(config.bit_rate),
        own_rate: config.bit_rate,
    };
    Line::new(KBox::new(pins, GFP_KERNEL)?, bell, config, name)
}

impl Port for Pins {
    fn name(&self) -> &'static str {
        "pins"
    }

    fn has_clock(&self) -> bool {
        true
    }

    fn adapt(&self, mut config: Config) -> Result<Config> {
        if config.bit_rate == 0 {
            config.bit_rate = self.dce_rate.unwrap_or(0);
        }
        Ok(self.clocked.wiring().adapt(config)?)
    }

    fn configure(&mut self, engine: &mut Engine) -> Result {
        if let Some(config) = engine.port_change() {
            self.dce_rate = self.dce_rate.map(|_| config.bit_rate);
        }
        self.driver.configure(&*self.clocked, engine);
        Ok(())
    }

    fn serve(&mut self, engine: &mut Engine) -> Result<Option<Instant>> {
        self.configure(engine)?;
        self.driver.serve(&*self.clocked, engine).map(Some)
    }

    fn discard_output(&mut self, engine: &mut Engine) {
        self.driver.discard_output(&*self.clocked, engine);
    }

    fn release(&mut self) {
        self.dce_rate = self.dce_rate.map(|_| self.own_rate);
        self.driver.release(&*self.clocked, self.own_rate);
    }

    fn modem(&mut self, set: Signals, clear: Signals) -> Result<Signals> {
        self.driver.modem(&*self.clocked, set, clear)
    }
}

impl Drop for Pins {
    fn drop(&mut self) {
        self.clock = None;
        self.driver.rest(&*self.clocked);
    }
}
