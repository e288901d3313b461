// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Passes characters between the registers and the engine, and works the control circuits.

use core::time::Duration;

use super::shifter::{Input, DEPTH};
use super::turn::Turn;
use super::{is_on, sense, Circuits, Host, Wiring};
use crate::engine::{Engine, Instant, Signals, Storage};

/// How often the driver looks for a clock that has stopped. Some modems stop it with the carrier.
const PATROL: Duration = Duration::from_millis(20);
/// Characters that are prepared at a time where that holds up the edges. A whole block would take
/// longer than half a bit at 9,600 bit/s.
const SMALL_STEP: usize = 16;

/// The part of a line of pins that runs in its thread. Its engine must
/// [use the port's clock](Engine::use_port_clock).
pub struct Driver {
    turn: Turn,
    /// The user's DTR, and an RTS that holds the carrier on.
    outputs: Signals,
    /// The control circuits that are on, or would be if they were wired.
    driven: Circuits,
    /// When a DCE first saw the present RTS.
    requested_at: Option<Instant>,
    patrol_at: Instant,
    /// The count of receive edges at the last patrol.
    edges_at_patrol: u32,
}

impl Driver {
    /// The driver of pins whose outputs are all off.
    pub fn new(wiring: &Wiring) -> Self {
        Self {
            turn: Turn::new(wiring.switched, wiring.lead),
            outputs: Signals::DTR,
            driven: Circuits::NONE,
            requested_at: None,
            patrol_at: Instant::ZERO,
            edges_at_patrol: 0,
        }
    }

    /// Takes up the rate that the engine asks for, if it does.
    pub fn configure<H: Host>(&mut self, host: &H, engine: &mut Engine<impl Storage>) {
        if let Some(config) = engine.port_change() {
            host.registers(|registers| registers.set_rate(config.bit_rate));
            if H::ONE_THREAD {
                engine.limit_output(SMALL_STEP);
            }
            engine.port_changed(host.now());
        }
    }

    /// Brings engine and pins up to the present, in a bounded number of steps. Returns when to be
    /// called again, if no edge has news by then. An error ends the line.
    pub fn serve<H: Host>(
        &mut self,
        host: &H,
        engine: &mut Engine<impl Storage>,
    ) -> Result<Instant, H::Error> {
        self.configure(host, engine);
        let now = host.now();
        self.patrol(host, now)?;
        receive(host, engine, now);
        engine.advance(now);

        let clear = match host.wiring().wired().has(Circuits::CLEAR_IN) {
            true => Some(is_on(host, Circuits::CLEAR_IN)?),
            false => None,
        };
        let turn_at = self.turn.advance(host, engine, now, clear);
        let clear_at = self.clear_at(host, now)?;
        self.drive_outputs(host, now.reached(clear_at))?;
        let due = Instant::earliest(turn_at, clear_at.filter(|&at| at > now));
        Ok(due.map_or(self.patrol_at, |due| due.min(self.patrol_at)))
    }

    /// Drops what has been taken from the engine and not sent.
    pub fn discard_output(&mut self, host: &impl Host, engine: &mut Engine<impl Storage>) {
        self.turn.end(host, engine, host.now());
    }

    /// The line's user has gone. Goes back to `bit_rate`, and to the signals of a new line.
    pub fn release(&mut self, host: &impl Host, bit_rate: u32) {
        host.registers(|registers| registers.set_rate(bit_rate));
        self.outputs = Signals::DTR;
    }

    /// Changes DTR and RTS, and reads all the signals.
    ///
    /// A DCE sees its circuits as through a null modem: the terminal's DTR as DSR, its RTS as DCD.
    pub fn modem<H: Host>(
        &mut self,
        host: &H,
        set: Signals,
        clear: Signals,
    ) -> Result<Signals, H::Error> {
        self.outputs = (self.outputs | set).with(clear, false);
        self.drive_outputs(host, self.driven.has(Circuits::CLEAR_OUT))?;
        let inputs = Circuits::CLEAR_IN | Circuits::READY_IN | Circuits::CARRIER_IN;
        let on = sense(host, inputs)?;
        Ok(self
            .outputs
            .with(Signals::RTS, self.driven.has(Circuits::CARRIER_OUT))
            .with(Signals::CTS, on.has(Circuits::CLEAR_IN))
            .with(Signals::DSR, on.has(Circuits::READY_IN))
            .with(Signals::DCD, on.has(Circuits::CARRIER_IN)))
    }

    /// Leaves the data at mark and the control circuits off. The edges must have stopped.
    pub fn rest(&mut self, host: &impl Host) {
        // Pins that have gone need no putting to rest.
        let _ = self.drive(host, Circuits::NONE);
        let _ = host.drive(Circuits::DATA_OUT, Circuits::NONE);
    }

    /// With no edge to read it at, the carrier is read here, and the last few bits are let through.
    fn patrol<H: Host>(&mut self, host: &H, now: Instant) -> Result<(), H::Error> {
        if now < self.patrol_at {
            return Ok(());
        }
        // The data pin is always wired, so this also finds out whether the chip is still there.
        let on = sense(host, Circuits::DATA_IN | Circuits::CARRIER_IN)?;
        self.edges_at_patrol = host.registers(|registers| {
            let receiver = &mut registers.receiver;
            if receiver.edges == self.edges_at_patrol {
                receiver.queue_bits();
                receiver.sense(on.has(Circuits::CARRIER_IN));
            }
            receiver.edges
        });
        self.patrol_at = now + PATROL;
        Ok(())
    }

    /// When a DCE is to answer the terminal's RTS with CTS, if it has one to answer.
    fn clear_at<H: Host>(&mut self, host: &H, now: Instant) -> Result<Option<Instant>, H::Error> {
        let wiring = host.wiring();
        let answers = wiring.wired().has(Circuits::CLEAR_OUT);
        let requested = answers && is_on(host, Circuits::CARRIER_IN)?;
        self.requested_at = requested.then(|| self.requested_at.unwrap_or(now));
        Ok(self.requested_at.map(|at| at + wiring.lead))
    }

    fn drive_outputs<H: Host>(&mut self, host: &H, clear: bool) -> Result<(), H::Error> {
        let carrier = self.turn.wants_carrier() || self.outputs.has(Signals::RTS);
        let on = Circuits::NONE
            .with(Circuits::CARRIER_OUT, carrier)
            .with(Circuits::CLEAR_OUT, clear)
            .with(Circuits::READY_OUT, self.outputs.has(Signals::DTR));
        self.drive(host, on)
    }

    fn drive<H: Host>(&mut self, host: &H, on: Circuits) -> Result<(), H::Error> {
        let before = core::mem::replace(&mut self.driven, on);
        match before.difference(on) & host.wiring().wired() {
            Circuits::NONE => Ok(()),
            changed => host.drive(changed, on),
        }
    }
}

/// Takes no more than a full queue and the news of its overrun. The clock may be refilling the
/// queue meanwhile, but what it adds is news, and so brings another call.
fn receive(host: &impl Host, engine: &mut Engine<impl Storage>, now: Instant) {
    let next = || host.registers(|registers| registers.receiver.pop());
    for input in core::iter::from_fn(next).take(DEPTH + 1) {
        match input {
            Input::Bits { bits, width } => engine.receive_bits(now, bits, width),
            Input::ClockFault(edges) => engine.receive_clock_fault(edges.into()),
            Input::CarrierLost => engine.receive_carrier_lost(),
            Input::Overrun => engine.receive_overrun(),
        }
    }
}
