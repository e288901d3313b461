//! DIAL and DISCONNECT (UP-7846, 2.3.1).

use oldwire_station::engine::Signals;
use oldwire_station::{Action, Context, Instant};
use tracing::debug;

use super::{Adapter, Done, Order, Output, Sense, Side};

/// A calling unit takes four bits of each byte.
const DIGIT_BITS: u8 = 0x0f;
/// Waits for a second dial tone, and is no part of the number.
const SEPARATOR: u8 = 0x0d;

/// The number in a buffer, and how many bytes it takes with its end-of-dial byte.
fn number(buffer: &[u8]) -> Option<(String, usize)> {
    let mut digits = String::new();
    for (byte, len) in buffer.iter().zip(1..) {
        match byte & DIGIT_BITS {
            Order::END_OF_DIAL => return Some((digits, len)),
            SEPARATOR => {}
            digit => digits.push(char::from_digit(digit.into(), 10)?),
        }
    }
    None
}

impl Adapter {
    pub(super) fn dial(&mut self, cx: &mut Context, buffer: &[u8], mut done: Done) {
        let Some((digits, len)) = number(buffer) else {
            let note = "a number is binary digits and then the end-of-dial byte, 0C";
            return self.finish(Side::Output, done.failed(Sense::FORMAT, note));
        };
        done.leave(buffer.len() - len);
        let Some(line) = self.features.phone_book.get(&digits).cloned() else {
            let note = "the number is not in the phone book";
            return self.finish(Side::Output, done.failed(Sense::ABANDON_CALL, note));
        };
        self.raise_dtr(cx);
        self.drop_held();
        debug!("calling {digits}, and waiting for it to answer");
        cx.act(Action::Call(line));
        self.line_up = false;
        self.resume_timer(cx);
        let timer = self.features.abandon_call;
        let deadline = (!timer.is_zero()).then(|| cx.now() + timer);
        self.output = Some((Output::Dial(deadline), done));
    }

    pub(super) fn abandon_at(&self) -> Option<Instant> {
        match self.output {
            Some((Output::Dial(deadline), _)) => deadline,
            _ => None,
        }
    }

    pub(super) fn abandon(&mut self, cx: &mut Context) {
        if let Some((_, done)) = self.output.take() {
            let note = "the call was not answered";
            debug!("giving up: {note} in {:?}", self.features.abandon_call);
            self.finish(Side::Output, done.failed(Sense::ABANDON_CALL, note));
        }
        self.disconnect(cx);
    }

    pub(super) fn disconnect(&mut self, cx: &mut Context) {
        if let Some((_, done)) = self.output.take_if(|(o, _)| matches!(o, Output::Dial(_))) {
            self.finish(Side::Output, done.failed(Sense::ABANDON_CALL, ""));
        }
        self.dtr = false;
        self.drop_held();
        cx.act(Action::Signal(Signals::NONE, Signals::DTR));
        cx.act(Action::HangUp);
    }
}
