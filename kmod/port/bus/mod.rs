// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Virtual lines: two or more, each of which hears all the others.
//!
//! Time on a bus passes in slots of one character. Its thread takes a character from each line as
//! a slot begins, and delivers what the others hear as it ends. An idle bus has no timer.

mod noise;

use core::time::Duration;

use kernel::new_mutex;
use kernel::prelude::*;
use kernel::sync::atomic::{Atomic, Relaxed};
use kernel::sync::{Arc, Mutex};

use self::noise::{carries_bits, character_bits, Noise, Symbol};
use super::Port;
use crate::alarm::{alarm, Alarm, Bell, Worker};
use crate::engine::{Config, Instant, Kind, Signals};
use crate::line::{Engine, Line};
use crate::name::{require_zero, Name};
use crate::os;
use crate::ration::Work;
use crate::registry::Entry;
use crate::uapi::*;

/// The thread rests this long between turns, and does the slots that fell due together.
const LEAST_SLEEP: Duration = Duration::from_micros(250);
/// A turn begins no slot after this long.
const LONGEST_TURN: Duration = Duration::from_micros(500);
/// A bus further behind than this gives up on the lost time.
const LONGEST_LAG: Duration = Duration::from_millis(20);
/// Characters of mark that a line of bits hears after a transmission. They finish the last
/// character after a slip, and show a receiver that the line is idle.
const TRAILING_MARKS: u8 = 3;

/// What the bus's thread shares with its lines' ports.
struct Shared {
    bell: Arc<Bell>,
    /// Bit n is set while line n hears a drop of the carrier.
    dropped: Atomic<u32>,
}

struct Tap {
    shared: Arc<Shared>,
    place: u32,
    bit_rate: u32,
    outputs: Signals,
    /// The bus has been told that there is something to send, and has not run out.
    sending: bool,
}

impl Port for Tap {
    fn name(&self) -> &'static str {
        "virtual"
    }

    fn has_clock(&self) -> bool {
        true
    }

    fn adapt(&self, mut config: Config) -> Result<Config> {
        config.bit_rate = self.bit_rate;
        Ok(if config.kind == Kind::Sync {
            config.on_bit_port()
        } else {
            config
        })
    }

    fn configure(&mut self, engine: &mut Engine) -> Result {
        if engine.port_change().is_some() {
            engine.port_changed(os::now());
        }
        Ok(())
    }

    fn serve(&mut self, engine: &mut Engine) -> Result<Option<Instant>> {
        engine.advance(os::now());
        self.configure(engine)?;
        let sending = !engine.output().is_empty();
        if !core::mem::replace(&mut self.sending, sending) && sending {
            self.shared.bell.ring();
        }
        Ok(None)
    }

    fn discard_output(&mut self, _: &mut Engine) {}

    fn release(&mut self) {
        self.outputs = Signals::DTR | Signals::RTS;
    }

    fn modem(&mut self, set: Signals, clear: Signals) -> Result<Signals> {
        self.outputs = (self.outputs | set).with(clear, false);
        let carrier = self.shared.dropped.load(Relaxed) >> self.place & 1 == 0;
        Ok((self.outputs | Signals::CTS | Signals::DSR).with(Signals::DCD, carrier))
    }
}

struct Member {
    line: Arc<Line>,
    noise: Noise,
    /// What it is sending in this slot.
    sending: Option<Symbol>,
    marks_owed: u8,
}

impl Member {
    /// Takes its next character, and returns that character's length in bits.
    fn begin_slot(&mut self) -> u32 {
        let was_sending = self.sending.take().is_some();
        let taken = self.line.with_engine(|engine| {
            engine.port_low();
            if was_sending && engine.output().is_empty() {
                engine.port_idle(os::now());
            }
            let byte = *engine.output().first()?;
            engine.consume(os::now(), 1);
            Some((byte, *engine.config()))
        });
        let Ok(Some((byte, config))) = taken else {
            return if self.marks_owed > 0 { u8::BITS } else { 0 };
        };
        self.sending = Some(self.noise.send(&config, byte));
        character_bits(&config)
    }

    fn end_slot(&mut self, heard: Option<Symbol>) {
        if heard.is_none() && self.marks_owed == 0 {
            return;
        }
        let of_bits = self.line.with_engine(|engine| {
            let of_bits = carries_bits(engine.config());
            match heard {
                None => engine.receive_bits(os::now(), u8::MAX, 8),
                Some(symbol) if !symbol.carrier => engine.receive_carrier_lost(),
                Some(symbol) if of_bits => {
                    let [first, ninth] = symbol.bits.to_le_bytes();
                    engine.receive_bits(os::now(), first, symbol.width.min(8));
                    engine.receive_bits(os::now(), ninth, symbol.width.saturating_sub(8));
                }
                // Where start bits keep the count, a slip costs one character and no more.
                Some(symbol) if symbol.width != 8 => {}
                Some(symbol) => engine.receive(os::now(), &[symbol.bits as u8], symbol.errors),
            }
            of_bits
        });
        self.marks_owed = match heard {
            Some(_) if of_bits == Ok(true) => TRAILING_MARKS,
            _ => self.marks_owed.saturating_sub(1),
        };
    }
}

struct Medium {
    shared: Arc<Shared>,
    alarm: Alarm,
    members: KVec<Member>,
    bit_time: Duration,
    echo: bool,
    /// When the present slot ends, unless the bus is idle.
    slot_ends: Option<Instant>,
}

impl Medium {
    fn work(&mut self) {
        let now = os::now();
        loop {
            let begins = match self.slot_ends {
                Some(end) if now < end => break,
                Some(end) if now - end < LONGEST_LAG => end,
                _ => now,
            };
            self.end_slot();
            let bits = self
                .members
                .iter_mut()
                .map(Member::begin_slot)
                .max()
                .unwrap_or(0);
            self.slot_ends = (bits > 0).then(|| begins + self.bit_time.saturating_mul(bits));
            if bits == 0 {
                return self.shared.dropped.store(0, Relaxed);
            }
            if os::now() - now > LONGEST_TURN {
                break;
            }
        }
        if let Some(end) = self.slot_ends {
            self.alarm.start(end.max(os::now() + LEAST_SLEEP));
        }
    }

    fn end_slot(&mut self) {
        let mut dropped = 0;
        for place in 0..self.members.len() {
            let audible = self
                .members
                .iter()
                .enumerate()
                .filter(|&(from, _)| from != place || self.echo);
            let heard = audible
                .filter_map(|(_, member)| member.sending)
                .reduce(Symbol::collide);
            dropped |= u32::from(heard.is_some_and(|symbol| !symbol.carrier)) << place;
            self.members[place].end_slot(heard);
        }
        self.shared.dropped.store(dropped, Relaxed);
    }
}

/// Keeps a bus and its lines in being.
pub(crate) struct Bus {
    _worker: Worker,
    _entries: KVec<Entry>,
}

impl Bus {
    /// Makes the lines, and puts their numbers in `request`.
    pub(crate) fn create(request: &mut oldwire_bus) -> Result<Self> {
        let config = Config::from_raw(&request.config)?;
        require_zero(&request.reserved)?;
        require_zero(&[request.flags & !OLDWIRE_B_ECHO])?;
        if !(2..=OLDWIRE_BUS_MAX_LINES).contains(&request.lines) {
            return Err(EINVAL);
        }
        let bit_time = 1_000_000_000_u32.checked_div(config.bit_rate);
        let bit_time = bit_time
            .filter(|_| config.bit_rate <= OLDWIRE_BUS_MAX_RATE)
            .ok_or(ERANGE)?;

        let bell = Bell::new()?;
        let shared = Arc::new(
            Shared {
                bell: bell.clone(),
                dropped: Atomic::new(0),
            },
            GFP_KERNEL,
        )?;
        let (mut members, mut entries) = (KVec::new(), KVec::new());
        request.numbers.fill(0);
        for place in 0..request.lines {
            let tap = Tap {
                shared: shared.clone(),
                place,
                bit_rate: config.bit_rate,
                outputs: Signals::DTR | Signals::RTS,
                sending: false,
            };
            let line = Line::new(
                KBox::new(tap, GFP_KERNEL)?,
                Bell::new()?,
                config,
                Name::new(&request.name, Some(place))?,
            )?;
            let entry = Entry::new(line.clone())?;
            request.numbers[place as usize] = entry.number;
            entries.push(entry, GFP_KERNEL)?;
            let noise = Noise::new(request, place);
            members.push(
                Member {
                    line,
                    noise,
                    sending: None,
                    marks_owed: 0,
                },
                GFP_KERNEL,
            )?;
        }

        let medium = Medium {
            shared,
            alarm: alarm(&bell)?,
            members,
            bit_time: Duration::from_nanos(bit_time.into()),
            echo: request.flags & OLDWIRE_B_ECHO != 0,
            slot_ends: None,
        };
        let medium: Pin<KBox<Mutex<_>>> = KBox::pin_init(new_mutex!(medium), GFP_KERNEL)?;
        let work = move || {
            medium.lock().work();
            Work::Own
        };
        let worker = Worker::spawn(c"oldwire-bus", request.numbers[0], &bell, work)?;
        entries.iter().try_for_each(|entry| entry.publish(None))?;
        Ok(Self {
            _worker: worker,
            _entries: entries,
        })
    }
}
