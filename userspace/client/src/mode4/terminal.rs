//! Operating a terminal, on a line where the daemon is the terminal end.

use oldwire_mode4::Address;
use oldwire_mode4::op::{control, read};
pub use oldwire_mode4::{Cell, Key, Screen};

use super::calls::{done, operation};
use crate::{Call, Error, Protocol, Request};

/// Endpoints of a terminal's devices.
#[derive(Clone, Copy, Debug)]
pub struct Operator;

impl Protocol for Operator {
    const NAME: &'static str = "mode4";
    type Address = Address;
}

/// Types a line at a display and presses SEND. It ends when the control station has taken it.
pub fn type_line(text: impl Into<Vec<u8>>) -> Call<Operator, ()> {
    done(Request::send(text))
}

/// Presses a display's keys. Any that its keyboard lacks are left out.
pub fn press(keys: &[Key]) -> Call<Operator, ()> {
    let codes = keys.iter().filter_map(|key| key.encode()).flatten();
    done(Request::control(control::KEYS, codes.collect::<Vec<_>>()))
}

/// Waits for the text of the next write to a display.
pub fn next_text() -> Call<Operator, Vec<u8>> {
    Call::new(Request::receive(), |outcome| Ok(outcome.data))
}

/// A display's screen and its number, as soon as that is not `seen`. No screen has the number 0.
pub fn screen(seen: u32) -> Call<Operator, (u32, Screen)> {
    Call::new(
        Request::receive().with_code(read::SCREEN).with_arg(seen),
        |outcome| {
            let screen = Screen::parse(&outcome.data).map(|screen| (outcome.arg, screen));
            screen.ok_or_else(|| {
                Error::BadAnswer("the screen has a form that is not known here".into())
            })
        },
    )
}

/// Clears a display and unlocks its keyboard.
pub fn master_clear() -> Call<Operator, ()> {
    operation(control::MASTER_CLEAR)
}

/// Puts cards in a reader's hopper. With `more`, their deck goes on in the next load.
pub fn load_cards(deck: impl Into<Vec<u8>>, more: bool) -> Call<Operator, ()> {
    done(Request::send(deck).with_more(more))
}

/// Stops a printer, punch or reader, which keeps its data.
pub fn stop() -> Call<Operator, ()> {
    operation(control::STOP)
}

/// Stops a printer, punch or reader, which loses its data.
pub fn jam() -> Call<Operator, ()> {
    operation(control::JAM)
}

/// Makes a printer, punch or reader ready.
pub fn start() -> Call<Operator, ()> {
    operation(control::START)
}
