//! The HP 82162A's keys and mode switch, which the controller learns of from the first status byte.

use std::time::Duration;

use oldwire_station::{Cause, Context, Instant, Outcome, Ticket};

/// How long a key stays down once it has been seen. Firmware may look again before it acts.
const PRESS: Duration = Duration::from_millis(250);

/// The printer's mode switch, which tells an HP-41 how much to print by itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PrintMode {
    /// MAN: only what is asked for.
    #[default]
    Manual,
    /// NORM: also what is keyed in.
    Normal,
    /// TRACE: also each result and program step.
    Trace,
}

/// A key of the printer. It only tells the calculator, which does the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Key {
    /// PRINT: an HP-41 prints X or ALPHA.
    Print,
    /// PAPER ADVANCE.
    Advance,
}

/// How far the controller has got with a key that is down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Waiting(Ticket),
    /// A status that shows it is on its way round the loop.
    Shown(Ticket),
    Seen(Ticket),
    /// The key comes up at this time.
    Held(Instant),
}

#[derive(Debug)]
pub(super) struct Panel {
    pub mode: PrintMode,
    down: Option<(Key, Stage)>,
    /// Each press is a fresh reason for service.
    presses: u32,
}

impl Panel {
    pub fn new(mode: PrintMode) -> Self {
        Self {
            mode,
            down: None,
            presses: 0,
        }
    }

    /// The request ends when the controller has read the status.
    pub fn press(&mut self, cx: &mut Context, ticket: Ticket, key: Key) {
        if self.down.is_some() {
            return cx.complete(
                ticket,
                Outcome::not_delivered(Cause::BUSY, "a key is still down"),
            );
        }
        self.down = Some((key, Stage::Waiting(ticket)));
        self.presses = self.presses.wrapping_add(1);
    }

    pub fn status(&mut self, advance_inhibited: bool, failed: bool) -> u8 {
        if let Some((key, Stage::Waiting(ticket))) = self.down {
            self.down = Some((key, Stage::Shown(ticket)));
        }
        let key = self.down.map(|(key, _)| key);
        let bits = [
            advance_inhibited,
            key == Some(Key::Print),
            key == Some(Key::Advance),
            failed,
            self.mode == PrintMode::Trace,
            self.mode == PrintMode::Normal,
        ];
        let bits = bits.into_iter().enumerate();
        bits.fold(0, |byte, (bit, set)| byte | u8::from(set) << bit)
    }

    pub fn status_read(&mut self) {
        if let Some((key, Stage::Shown(ticket))) = self.down {
            self.down = Some((key, Stage::Seen(ticket)));
        }
    }

    pub fn service(&self) -> Option<u32> {
        self.down.map(|_| self.presses)
    }

    pub fn attend(&mut self, cx: &mut Context) {
        match self.down {
            Some((key, Stage::Seen(ticket))) => {
                cx.complete(ticket, Outcome::delivered());
                self.down = Some((key, Stage::Held(cx.now() + PRESS)));
            }
            _ if cx.now().reached(self.deadline()) => self.down = None,
            _ => {}
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        match self.down? {
            (_, Stage::Held(until)) => Some(until),
            _ => None,
        }
    }

    /// Lets the key up, so that it cannot take effect long after its presser has given up.
    pub fn withdraw(&mut self, cx: &mut Context, which: Option<Ticket>, cause: Cause) {
        self.attend(cx);
        let (ticket, outcome) = match self.down {
            Some((_, Stage::Waiting(ticket))) => {
                let note = "the calculator did not look at the printer; check that it is on";
                (ticket, Outcome::not_delivered(cause, note))
            }
            Some((_, Stage::Shown(ticket))) => (
                ticket,
                Outcome::unknown(cause, "the calculator may have seen the key"),
            ),
            _ => return,
        };
        if which.is_none_or(|which| which == ticket) {
            self.down = None;
            cx.complete(ticket, outcome);
        }
    }
}
