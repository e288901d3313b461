// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! What brings a clock's edges to the engine: interrupts for a DTE, and a timer for a DCE.
//!
//! The work is done in interrupt context, or in a thread if the pins can sleep. Under
//! `PREEMPT_RT` any pin may, since its driver's spinlock does.

use kernel::prelude::*;
use kernel::sync::Arc;

use super::circuits::Wires;
use crate::alarm::{alarm, Bell, Worker};
use crate::engine::pins::{follow_edge, make_edge, Circuits, Followed, Host, Registers, Wiring};
use crate::engine::{Config, Instant};
use crate::os::gpio::Gpio;
use crate::os::irq::{Handler, Irq};
use crate::os::lock::{new_lock, RawSpinLock};
use crate::os::now;
use crate::os::timer::{Expiry, Timer};
use crate::ration::Work;

/// The part of a line that its clock reaches.
#[pin_data]
pub(super) struct Clocked {
    wiring: Wiring,
    wires: Wires,
    #[pin]
    registers: RawSpinLock<Registers>,
    /// The line's.
    bell: Arc<Bell>,
    sleeps: bool,
}

impl Clocked {
    pub(super) fn new(
        wiring: Wiring,
        wires: Wires,
        bell: Arc<Bell>,
        config: &Config,
    ) -> Result<Arc<Self>> {
        let registers = Registers::new(config);
        let clocked = pin_init!(Self {
            sleeps: wires.sleep(),
            wiring,
            wires,
            registers <- new_lock!(registers),
            bell,
        });
        Arc::pin_init(clocked, GFP_KERNEL)
    }

    /// Wakes the line's thread, if there is news for it.
    fn tell(&self, news: bool) {
        if news {
            self.bell.ring();
        }
    }
}

impl Host for Clocked {
    type Error = Error;

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn now(&self) -> Instant {
        now()
    }

    fn read(&self, which: Circuits) -> Result<Circuits> {
        self.wires.read(which)
    }

    fn drive(&self, which: Circuits, on: Circuits) -> Result {
        self.wires.drive(which, on)
    }

    fn registers<T>(&self, borrower: impl FnOnce(&mut Registers) -> T) -> T {
        borrower(&mut self.registers.lock())
    }
}

/// A DCE's clock.
impl Expiry for Clocked {
    fn expired(&self) -> Option<Instant> {
        let (next, news) = make_edge(self);
        self.tell(news);
        Some(next)
    }
}

/// The interrupt of one of the two clocks that a DTE follows.
pub(super) struct Follower {
    clocked: Arc<Clocked>,
    clock: Followed,
    /// The clock's place among the wires.
    position: usize,
}

impl Follower {
    fn request(clocked: &Arc<Clocked>, clock: Followed) -> Result<Irq> {
        let position = clocked.wires.position(clock.circuit())?;
        let on_is_high = clocked.wires.at(position).on_is_high;
        let (name, rising) = match clock {
            Followed::Send => (c"oldwire-txc", on_is_high),
            Followed::Receive => (c"oldwire-rxc", !on_is_high),
        };
        let follower = Self {
            clocked: clocked.clone(),
            clock,
            position,
        };
        Irq::request(name, rising, follower)
    }

    fn serve(&self) {
        self.clocked.tell(follow_edge(&*self.clocked, self.clock));
    }
}

impl Handler for Follower {
    fn line(&self) -> &Gpio {
        &self.clocked.wires.at(self.position).gpio
    }

    fn hard(&self) -> bool {
        self.clocked.registers.lock().note_edge(self.clock, now());
        if !self.clocked.sleeps {
            self.serve();
        }
        self.clocked.sleeps
    }

    fn thread(&self) {
        self.serve();
    }
}

/// Keeps the edges coming until it is dropped.
pub(super) enum Clock {
    Followed { _interrupts: [Irq; 2] },
    Made { _timer: Pin<KBox<Timer>> },
    MadeInThread { _worker: Worker },
}

impl Clock {
    pub(super) fn follow(clocked: &Arc<Clocked>) -> Result<Self> {
        Ok(Self::Followed {
            _interrupts: [
                Follower::request(clocked, Followed::Send)?,
                Follower::request(clocked, Followed::Receive)?,
            ],
        })
    }

    /// `pin` tells the thread, if there is one, from those of other lines.
    pub(super) fn make(clocked: &Arc<Clocked>, pin: u16) -> Result<Self> {
        if !clocked.sleeps && !cfg!(CONFIG_PREEMPT_RT) {
            let timer = Timer::new(clocked.clone())?;
            timer.start(now());
            return Ok(Self::Made { _timer: timer });
        }
        let (bell, clocked) = (Bell::new()?, clocked.clone());
        let alarm = alarm(&bell)?;
        let worker = Worker::spawn(c"oldwire-clock", pin.into(), &bell, move || {
            if let Some(next) = clocked.expired() {
                alarm.start(next);
            }
            Work::Edge
        })?;
        bell.ring();
        Ok(Self::MadeInThread { _worker: worker })
    }
}
