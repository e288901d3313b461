// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A synchronous line on GPIO pins: everything but the pins themselves.
//!
//! A [`Host`] reads and drives the pins, and runs this code at two levels:
//!
//! - At each edge of a clock it calls [`make_edge`] as a DCE, or [`follow_edge`] as a DTE. These
//!   move one bit between a pin and the [`Registers`], and may run in interrupt context.
//! - When one of those has news, or a deadline comes, it calls [`Driver::serve`]. That moves
//!   characters between the registers and the [`Engine`](super::Engine), and works the control
//!   circuits.

mod clock;
mod driver;
mod shifter;
mod turn;
mod watch;
mod wiring;

pub use clock::{follow_edge, make_edge, Followed, Registers};
pub use driver::Driver;
pub use wiring::{Circuits, Pin, Unfit, Wiring};

use super::Instant;

/// What the pins' logic needs of the system that it runs on.
pub trait Host {
    /// Whether the host bounds the CPU time of the clock itself. If not, a DCE whose edges leave the
    /// CPU no time pauses its clock.
    const HAS_BUDGET: bool = false;

    /// Why a pin could not be read or driven.
    type Error;

    /// Whether one thread runs both levels, so that no edge is served while the driver is. The
    /// driver then prepares output a few characters at a time.
    const ONE_THREAD: bool = false;

    /// How the line is wired. It never changes.
    fn wiring(&self) -> &Wiring;

    /// The present time.
    fn now(&self) -> Instant;

    /// Which of the inputs `which` are on. All of them are wired.
    fn read(&self, which: Circuits) -> Result<Circuits, Self::Error>;

    /// Turns each of the outputs `which` on if it is in `on`, and otherwise off. All are wired.
    fn drive(&self, which: Circuits, on: Circuits) -> Result<(), Self::Error>;

    /// Lends the registers, with both levels kept out. `borrower` is brief, and calls nothing here.
    fn registers<T>(&self, borrower: impl FnOnce(&mut Registers) -> T) -> T;
}

/// Which of the inputs `which` are on. One that is not wired counts as on.
fn sense<H: Host>(host: &H, which: Circuits) -> Result<Circuits, H::Error> {
    let wired = which & host.wiring().wired();
    let unwired = which.with(wired, false);
    if wired == Circuits::NONE {
        return Ok(unwired);
    }
    Ok(host.read(wired)? | unwired)
}

fn is_on<H: Host>(host: &H, circuit: Circuits) -> Result<bool, H::Error> {
    Ok(sense(host, circuit)?.has(circuit))
}
