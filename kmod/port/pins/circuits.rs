// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The pins of a line, as the kernel gives them.

use kernel::device::Device;
use kernel::prelude::*;

use crate::engine::pins::{Circuits, Wiring};
use crate::os::compat::CStr;
use crate::os::gpio::{Direction, Gpio};

/// A pin that has been requested.
pub(super) struct Wire {
    circuit: Circuits,
    pub(super) gpio: Gpio,
    pub(super) on_is_high: bool,
}

/// In the order of [`Wiring::pins`], so that data changes before its clock does.
pub(super) struct Wires(KVec<Wire>);

impl Wires {
    /// Requests the pins. Outputs begin off, which for data is mark.
    pub(super) fn request(consumer: &Device, chip: &CStr, wiring: &Wiring) -> Result<Self> {
        let mut wires = KVec::new();
        for pin in wiring.pins() {
            let direction = match (pin.is_output, pin.on_is_high) {
                (false, _) => Direction::In,
                (true, true) => Direction::OutLow,
                (true, false) => Direction::OutHigh,
            };
            let wire = Wire {
                circuit: pin.circuit,
                gpio: Gpio::get(consumer, chip, pin.offset, pin.name, direction)?,
                on_is_high: pin.on_is_high,
            };
            wires.push(wire, GFP_KERNEL)?;
        }
        Ok(Self(wires))
    }

    fn among(&self, which: Circuits) -> impl Iterator<Item = &Wire> {
        self.0.iter().filter(move |wire| which.has(wire.circuit))
    }

    /// Where `circuit` is, for [`at`](Self::at).
    pub(super) fn position(&self, circuit: Circuits) -> Result<usize> {
        let carries = |wire: &Wire| wire.circuit == circuit;
        self.0.iter().position(carries).ok_or(EINVAL)
    }

    pub(super) fn at(&self, position: usize) -> &Wire {
        &self.0[position]
    }

    pub(super) fn read(&self, which: Circuits) -> Result<Circuits> {
        self.among(which).try_fold(Circuits::NONE, |on, wire| {
            Ok(on.with(wire.circuit, wire.gpio.level()? == wire.on_is_high))
        })
    }

    pub(super) fn drive(&self, which: Circuits, on: Circuits) -> Result {
        self.among(which)
            .try_for_each(|wire| wire.gpio.drive(on.has(wire.circuit) == wire.on_is_high))
    }

    /// Whether a pin that is used at each bit can only be reached from a thread.
    pub(super) fn sleep(&self) -> bool {
        let data = Circuits::DATA_OUT | Circuits::DATA_IN | Circuits::CARRIER_IN;
        let clocks = Circuits::SEND_CLOCK | Circuits::RECEIVE_CLOCK;
        self.among(data | clocks).any(|wire| wire.gpio.sleeps())
    }
}
