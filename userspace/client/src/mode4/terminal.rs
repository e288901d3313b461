//! Operating a terminal, on a line where the daemon is the terminal end.

use oldwire_mode4::op::{control, read};
use oldwire_mode4::{Address, Kind, Page};
pub use oldwire_mode4::{Cell, Key, Screen};

use super::calls::{done, operation};
use super::transfer::parts;
use crate::{Call, Endpoint, Error, Protocol, Request};

/// Endpoints of a terminal's devices.
#[derive(Clone, Copy, Debug)]
pub struct Operator;

impl Protocol for Operator {
    const NAME: &'static str = "mode4";
    type Address = Address;
}

/// Types a line at a keyboard and presses SEND. It ends when the control station has taken it.
pub fn type_line(text: impl Into<Vec<u8>>) -> Call<Operator, ()> {
    done(Request::send(text))
}

/// As [`type_line`], but ends with a function key: 0 for CNTRL, 1 to 6 for F1 to F6.
pub fn type_line_with(text: impl Into<Vec<u8>>, function_key: u8) -> Call<Operator, ()> {
    done(Request::send(text).with_arg(u32::from(function_key) + 1))
}

/// Presses the keys of [`Page::from_keys`]. If the keyboard lacks any, none is pressed.
pub fn press_page(keys: &Page) -> Call<Operator, ()> {
    done(Request::control(control::KEYS, keys.as_bytes()))
}

/// What the device is.
pub fn kind() -> Call<Operator, Kind> {
    Call::new(Request::control(control::KIND, []), |outcome| {
        Ok(Kind::from_code(outcome.arg as u8).unwrap_or(Kind::Other))
    })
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

/// As [`next_text`], with the device control codes left in.
pub fn next_coded() -> Call<Operator, Vec<u8>> {
    let request = Request::receive().with_code(read::CODED);
    Call::new(request, |outcome| Ok(outcome.data))
}

/// Six-bit data that was sent to the station itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binary {
    /// It is a whole program, loaded by Initialize commands, and not the data of one write.
    pub is_program: bool,
    /// The values, one to a byte.
    pub values: Vec<u8>,
}

/// Waits, at a station's own address, for its next program or binary write.
pub fn next_binary() -> Call<Operator, Binary> {
    Call::new(Request::receive(), |outcome| {
        Ok(Binary {
            is_program: outcome.arg == 1,
            values: outcome.data,
        })
    })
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

/// Puts a whole deck or tape of any length in a reader. After a failure, drop the endpoint, and the
/// part that was loaded is taken out again.
pub fn load(reader: &mut Endpoint<Operator>, data: &[u8]) -> Result<(), Error> {
    parts(data, 0).into_iter().try_for_each(|part| {
        let more = part.end < data.len();
        reader.call(load_cards(&data[part], more))
    })
}

/// Stops any device but a display, which keeps its data.
pub fn stop() -> Call<Operator, ()> {
    operation(control::STOP)
}

/// Stops any device but a display, which loses its data.
pub fn jam() -> Call<Operator, ()> {
    operation(control::JAM)
}

/// Makes any device but a display ready.
pub fn start() -> Call<Operator, ()> {
    operation(control::START)
}
