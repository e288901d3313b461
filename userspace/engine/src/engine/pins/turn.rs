// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Taking a turn to send: raising the carrier, waiting until the modem is clear, and letting go.

use core::time::Duration;

use super::shifter::{batch, Transmitter};
use super::Host;
use crate::engine::{Engine, Instant, Storage};

/// How often CTS is looked at while it is awaited.
const CLEAR_POLL: Duration = Duration::from_micros(500);
/// How long CTS may take to come, and the send clock may stand still.
const PATIENCE: Duration = Duration::from_secs(3);
/// RTS is not raised again until CTS has fallen (V.24, circuit 105), or has shown by staying on
/// this long that it is strapped.
const STRAPPED: Duration = Duration::from_millis(20);
/// An open block gets fill when this many characters are left, and one more for each `FILL_RATE`
/// bit/s, which gives the thread at least 2 ms.
const FILL_LEAD: usize = 2;
const FILL_RATE: u32 = 4000;
/// Rounds of topping up in one call: enough for the most fill that is wanted. A clock that drains
/// the queue as fast as it is filled must not keep the thread for ever.
const FEED_ROUNDS: usize = 16;

#[derive(Clone, Copy)]
enum Phase {
    Idle {
        since: Instant,
    },
    Requesting {
        since: Instant,
    },
    /// The transmitter has made no more than `progress` since then.
    Sending {
        since: Instant,
        progress: u32,
    },
    /// The rest of a block that cannot be sent is being thrown away.
    Abandoning,
}

pub(super) struct Turn {
    phase: Phase,
    switched: bool,
    lead: Duration,
}

impl Turn {
    pub(super) fn new(switched: bool, lead: Duration) -> Self {
        Self {
            phase: Phase::Idle {
                since: Instant::ZERO,
            },
            switched,
            lead,
        }
    }

    pub(super) fn wants_carrier(&self) -> bool {
        !self.switched || matches!(self.phase, Phase::Requesting { .. } | Phase::Sending { .. })
    }

    /// Stops at once, in the middle of a character if need be.
    pub(super) fn end(
        &mut self,
        host: &impl Host,
        engine: &mut Engine<impl Storage>,
        now: Instant,
    ) {
        host.registers(|registers| registers.transmitter = Transmitter::new());
        self.phase = Phase::Idle { since: now };
        engine.port_idle(now);
    }

    /// `clear` is CTS, if it is wired. Returns when to be called again, clock edges aside.
    pub(super) fn advance(
        &mut self,
        host: &impl Host,
        engine: &mut Engine<impl Storage>,
        now: Instant,
        clear: Option<bool>,
    ) -> Option<Instant> {
        let lead = if self.switched {
            self.lead
        } else {
            Duration::ZERO
        };
        loop {
            self.phase = match self.phase {
                Phase::Idle { .. } if engine.output().is_empty() => return None,
                Phase::Idle { since }
                    if self.switched && clear == Some(true) && now < since + STRAPPED =>
                {
                    return Some(now + CLEAR_POLL);
                }
                Phase::Idle { .. } => Phase::Requesting { since: now },
                Phase::Requesting { since } if now < since + lead => return Some(since + lead),
                Phase::Requesting { .. } if clear != Some(false) => Phase::Sending {
                    since: now,
                    progress: 0,
                },
                Phase::Requesting { since } if now < since + lead + PATIENCE => {
                    return Some(now + CLEAR_POLL)
                }
                Phase::Requesting { .. } => {
                    engine.send_carrier_lost();
                    Phase::Abandoning
                }
                Phase::Sending { since, progress } => match Self::feed(host, engine, now, clear) {
                    None => break,
                    Some(made) if made != progress => {
                        self.phase = Phase::Sending {
                            since: now,
                            progress: made,
                        };
                        return None;
                    }
                    Some(_) if now < since + PATIENCE => return None,
                    Some(_) => {
                        engine.send_clock_fault(1);
                        Phase::Abandoning
                    }
                },
                Phase::Abandoning if !engine.output().is_empty() => {
                    engine.consume(now, engine.output().len());
                    Phase::Abandoning
                }
                Phase::Abandoning if engine.is_mid_block() => return None,
                Phase::Abandoning => break,
            };
        }
        self.end(host, engine, now);
        // The carrier falls before the next record raises it.
        (!engine.output().is_empty()).then_some(now)
    }

    /// Tops the transmitter up. Returns its progress, or `None` once the last bit has left.
    fn feed<H: Host>(
        host: &H,
        engine: &mut Engine<impl Storage>,
        now: Instant,
        clear: Option<bool>,
    ) -> Option<u32> {
        let rate = engine.config().bit_rate;
        // The thread may not hear of the next few characters.
        let low = FILL_LEAD + (rate / FILL_RATE + batch(rate) - 1) as usize;
        let mut progress = 0;
        for _ in 0..FEED_ROUNDS {
            let load = host.registers(|registers| {
                registers
                    .transmitter
                    .load(engine.output(), engine.is_mid_block())
            });
            progress = load.progress;
            if load.faults > 0 {
                engine.send_clock_fault(load.faults);
            }
            if clear == Some(false) && !load.idle {
                engine.send_carrier_lost();
            }
            engine.consume(now, load.taken);
            if load.queued <= low {
                engine.port_low();
            }
            if load.taken == 0 && (load.queued > low || engine.output().is_empty()) {
                return (!load.idle || engine.is_mid_block()).then_some(progress);
            }
            if H::ONE_THREAD && load.queued > low {
                break;
            }
        }
        // Characters are queued, and the first of them to leave is news.
        Some(progress)
    }
}
