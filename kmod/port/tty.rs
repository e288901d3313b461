// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A serial port, through its own driver.

use core::time::Duration;

use kernel::prelude::*;
use kernel::sync::Arc;

use super::Port;
use crate::alarm::Bell;
use crate::engine::{Config, Direction, Instant, Kind, Options, Parity, Signals, Turn};
use crate::line::Engine;
use crate::os;
use crate::os::ioctl::{Argument, Rs485Command};
use crate::os::tty::{Format, Handle, Tty};
use crate::os::tty::{TIOCM_CD, TIOCM_CTS, TIOCM_DSR, TIOCM_DTR, TIOCM_RI, TIOCM_RTS};

const SIGNALS: [(Signals, u32); 6] = [
    (Signals::DTR, TIOCM_DTR),
    (Signals::RTS, TIOCM_RTS),
    (Signals::CTS, TIOCM_CTS),
    (Signals::DSR, TIOCM_DSR),
    (Signals::DCD, TIOCM_CD),
    (Signals::RI, TIOCM_RI),
];

/// A UART reads a character rightly while the rates differ by less than one part in this many.
const RATE_TOLERANCE: u32 = 32;
/// A driver that has failed is tried again after so long. Mostly its hang-up comes first.
const RETRY: Duration = Duration::from_millis(20);
/// How long the hardware may go on sending after it should have finished, before RTS cuts it off.
const LATEST_STOP_BIT_MS: u32 = 250;
/// The budget of one serving: so many steps, and none begun after so long. A step can be a write,
/// or a change of RTS that waits for USB.
const STEPS: u32 = 32;
const LONGEST_SERVING: Duration = Duration::from_millis(1);
/// How often a timer that is due looks whether the input ahead of it has come through.
const INPUT_POLL: Duration = Duration::from_micros(500);
/// Input that never pauses holds a timer back for this many bytes, which is more than any answer.
const FLOOD: u64 = 65_536;

fn rts_to_send(config: &Config) -> Option<bool> {
    let by_rts = matches!(config.direction, Direction::Rts | Direction::Auto);
    by_rts.then(|| !config.options.has(Options::RTS_OFF_TO_SEND))
}

fn set_format(tty: &Tty<'_>, config: &Config, bit_rate: u32) -> Result {
    let wanted = Format {
        bit_rate,
        data_bits: config.data_bits,
        two_stop_bits: config.stop_bits == 2,
        parity: config.parity != Parity::None,
        odd: config.parity == Parity::Odd,
        stick: false,
        // The last close must not turn the driver on by dropping RTS, nor leave it on.
        hang_up_on_close: rts_to_send(config).unwrap_or(tty.format().hang_up_on_close),
    };
    tty.set_format(&wanted)?;
    // A driver never refuses. It leaves in the termios what it has done instead.
    let taken = tty.format();
    let has_rate = bit_rate == 0 || taken.bit_rate.abs_diff(bit_rate) <= bit_rate / RATE_TOLERANCE;
    let characters = Format {
        bit_rate,
        hang_up_on_close: wanted.hang_up_on_close,
        ..taken
    };
    // A pty claims eight bits without parity, and carries any format.
    let has_format = characters == wanted || !tty.is_serial();
    (has_rate && has_format).then_some(()).ok_or(ERANGE)
}

/// At most how many characters the port has yet to begin, unless its last stop bit has left.
fn unsent(tty: &Tty<'_>) -> Option<u32> {
    match tty.queued() {
        0 if tty.wait_until_sent(LATEST_STOP_BIT_MS) => None,
        waiting => Some(waiting),
    }
}

/// Gives the driver the engine's output. Returns false if it is full, when it will wake us.
fn write(tty: &Tty<'_>, engine: &mut Engine) -> Result<bool> {
    tty.want_wakeup(true);
    match tty.write(engine.output()) {
        Ok(0) => return Ok(false),
        Ok(written) => engine.consume(os::now(), written),
        // usb-serial fails after it has queued the bytes, so another try could repeat some.
        Err(error) => {
            let len = engine.output().len();
            engine.send_carrier_lost();
            engine.consume(os::now(), len);
            return Err(error);
        }
    }
    Ok(true)
}

/// The rate that the port had of itself, for settings that name none.
#[derive(Clone, Copy)]
enum OwnRate {
    InForce,
    /// Settings have put another in its place.
    Replaced(u32),
    /// Their user has gone. The rate stays until the next settings, since output may be leaving.
    Owed(u32),
}

/// What a port remembers between calls.
struct State {
    /// Where RTS switches the direction: whether it is on to send.
    rts_to_send: Option<bool>,
    /// Whether RTS has the driver on.
    driving: bool,
    /// The line's.
    bell: Arc<Bell>,
    own_rate: OwnRate,
    /// The count of bytes received when a timer began to wait for input.
    awaited_from: Option<u64>,
}

impl State {
    fn configure(&mut self, tty: &Tty<'_>, engine: &mut Engine) -> Result {
        let Some(config) = engine.port_change() else {
            return Ok(());
        };
        let rate = self.choose_rate(tty, config.bit_rate);
        let result = set_format(tty, &config, rate).and(self.set_direction(tty, &config));
        if self.rts_to_send.is_some() {
            engine.use_rts();
        }
        engine.input_complete(os::now());
        engine.port_changed(os::now());
        match config.kind {
            // A probe goes on to the next rate, and ends in its own report.
            Kind::Pil => Ok(()),
            _ => result,
        }
    }

    /// The rate to set, or zero for none.
    fn choose_rate(&mut self, tty: &Tty<'_>, wanted: u32) -> u32 {
        match (self.own_rate, wanted) {
            (OwnRate::Owed(own), 0) => {
                self.own_rate = OwnRate::InForce;
                return own;
            }
            (OwnRate::Owed(own), _) => self.own_rate = OwnRate::Replaced(own),
            (OwnRate::InForce, 1..) => self.own_rate = OwnRate::Replaced(tty.format().bit_rate),
            _ => {}
        }
        wanted
    }

    /// Takes up the way that `config` switches direction, with the driver off.
    fn set_direction(&mut self, tty: &Tty<'_>, config: &Config) -> Result {
        // The last settings may have ended in the middle of a record.
        let _ = self.drive(tty, false);
        self.rts_to_send = rts_to_send(config);
        self.drive(tty, false)
            .inspect_err(|_| self.rts_to_send = None)
    }

    fn drive(&mut self, tty: &Tty<'_>, on: bool) -> Result {
        self.driving = on && self.rts_to_send.is_some();
        match self.rts_to_send {
            None => Ok(()),
            Some(to_send) if to_send == on => tty.set_modem(TIOCM_RTS, 0),
            Some(_) => tty.set_modem(0, TIOCM_RTS),
        }
    }

    fn turn(&mut self, tty: &Tty<'_>, engine: &mut Engine, turn: Turn) -> Result {
        if turn != Turn::Finish {
            self.drive(tty, turn == Turn::Send)?;
        } else if let Some(waiting) = unsent(tty) {
            engine.port_busy(os::now(), waiting);
            return Ok(());
        }
        engine.turned(os::now());
        Ok(())
    }

    /// Lets the timers run that waited for input, if that has come through. Returns whether it has.
    ///
    /// Input comes through an ordinary worker, which any real-time program can hold up. Waiting for
    /// it here would hold up RTS as well.
    fn catch_up(&mut self, tty: &Tty<'_>, engine: &mut Engine) -> bool {
        if !engine.awaits_input() {
            self.awaited_from = None;
            return false;
        }
        let now = os::now();
        let received = engine.counters().rx_bytes;
        let meanwhile = received.wrapping_sub(*self.awaited_from.get_or_insert(received));
        if tty.has_input_pending() && meanwhile < FLOOD {
            return false;
        }
        self.awaited_from = None;
        engine.input_complete(now);
        true
    }

    /// Does one thing that the engine waits for. Returns false if there is none that can be done.
    fn step(&mut self, tty: &Tty<'_>, engine: &mut Engine) -> Result<bool> {
        if engine.port_change().is_some() {
            // Only SET_CONFIG has anyone to tell of a refusal.
            let _ = self.configure(tty, engine);
            return Ok(true);
        }
        if let Some(turn) = engine.turn() {
            if turn == Turn::Send && self.bell.is_resting() {
                // Nobody would drop RTS in time, so the record waits for the thread.
                self.bell.ring();
                return Ok(self.catch_up(tty, engine));
            }
            return self.turn(tty, engine, turn).map(|()| true);
        }
        if engine.output().is_empty() {
            tty.want_wakeup(false);
        } else if write(tty, engine)? {
            return Ok(true);
        }
        Ok(self.catch_up(tty, engine))
    }
}

pub(crate) struct TtyPort {
    handle: Arc<Handle>,
    state: State,
}

impl TtyPort {
    pub(crate) fn new(handle: Arc<Handle>, bell: Arc<Bell>) -> Self {
        let state = State {
            rts_to_send: None,
            driving: false,
            bell,
            own_rate: OwnRate::InForce,
            awaited_from: None,
        };
        Self { handle, state }
    }
}

/// The last close shuts the port down before it closes the discipline, and not every driver
/// survives a call after that.
fn working(handle: &Handle) -> Result<Tty<'_>> {
    let tty = handle.lock()?;
    (!tty.is_shut_down()).then_some(tty).ok_or(ENODEV)
}

impl Port for TtyPort {
    fn name(&self) -> &'static str {
        "tty"
    }

    fn has_clock(&self) -> bool {
        false
    }

    fn adapt(&self, config: Config) -> Result<Config> {
        Ok(config)
    }

    fn configure(&mut self, engine: &mut Engine) -> Result {
        self.state.configure(&working(&self.handle)?, engine)
    }

    fn serve(&mut self, engine: &mut Engine) -> Result<Option<Instant>> {
        let tty = working(&self.handle)?;
        let began = os::now();
        engine.advance(began);
        for _ in 0..STEPS {
            match self.state.step(&tty, engine) {
                Ok(true) if os::now() - began < LONGEST_SERVING => {}
                Ok(true) => break,
                Ok(false) => return Ok(engine.awaits_input().then(|| os::now() + INPUT_POLL)),
                Err(_) => {
                    self.state.catch_up(&tty, engine);
                    return Ok(Some(os::now() + RETRY));
                }
            }
        }
        Ok(Some(os::now()))
    }

    fn is_driving(&self) -> bool {
        self.state.driving
    }

    fn discard_output(&mut self, engine: &mut Engine) {
        let Ok(tty) = working(&self.handle) else {
            return;
        };
        // Half an HP-IL frame would corrupt the next. A pty would drop what its peer has received.
        if engine.config().kind == Kind::Pil || !tty.is_serial() {
            return;
        }
        let had_some = tty.queued() > 0;
        tty.discard_output();
        // What the hardware has, or the driver has kept, still takes the time that was reckoned.
        if had_some && tty.queued() == 0 {
            engine.port_idle(os::now());
        }
    }

    /// The signals and the UART's RS-485 mode stay, since changing them could turn a driver on.
    fn release(&mut self) {
        if let OwnRate::Replaced(own) = self.state.own_rate {
            self.state.own_rate = OwnRate::Owed(own);
        }
    }

    fn modem(&mut self, set: Signals, clear: Signals) -> Result<Signals> {
        let to_tty = |signals: Signals| {
            let members = SIGNALS.iter().filter(|(signal, _)| signals.has(*signal));
            members.fold(0, |bits, (_, bit)| bits | bit)
        };
        let tty = working(&self.handle)?;
        if set | clear != Signals::NONE {
            tty.set_modem(to_tty(set), to_tty(clear))?;
        }
        let bits = tty.modem()?;
        Ok(SIGNALS.iter().fold(Signals::NONE, |all, (signal, bit)| {
            all.with(*signal, bits & bit != 0)
        }))
    }

    fn rs485(&mut self, command: Rs485Command, argument: Argument) -> Result {
        working(&self.handle)?.rs485(command, argument)
    }
}

impl Drop for TtyPort {
    fn drop(&mut self) {
        let Ok(tty) = self.handle.lock() else {
            return;
        };
        // A driver that was left on would jam the bus.
        if !tty.is_shut_down() {
            let _ = self.state.drive(&tty, false);
        }
        tty.want_wakeup(false);
    }
}
