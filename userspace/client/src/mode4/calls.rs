//! The requests of a control station's clients, and their results.

use oldwire_mode4::op::{control, form, read, write};
use oldwire_mode4::{Address, Dialect, Kind, Model};

use crate::{Call, Error, Outcome, Protocol, Request};

/// Endpoints of a control station.
#[derive(Clone, Copy, Debug)]
pub struct Mode4;

impl Protocol for Mode4 {
    const NAME: &'static str = "mode4";
    type Address = Address;
}

/// A message for a device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use = "a message does nothing until it is sent"]
pub struct Outgoing(pub(super) Request);

impl Outgoing {
    /// ASCII text; for a punch, a deck.
    pub fn text(text: impl Into<Vec<u8>>) -> Self {
        Self(Request::send(text))
    }

    /// Text for a line printer whose first column is FORTRAN carriage control.
    pub fn listing(text: impl Into<Vec<u8>>) -> Self {
        Self(Request::send(text).with_code(form::LISTING))
    }

    /// Text with device control codes, such as the bytes of a [`Page`](super::Page).
    pub fn coded(text: impl Into<Vec<u8>>) -> Self {
        Self(Request::send(text).with_code(form::CODED))
    }

    /// Six-bit values, one to a byte, for a station, a tape or a disc.
    pub fn binary(values: impl Into<Vec<u8>>) -> Self {
        Self(Request::send(values).with_code(form::BINARY))
    }

    /// Begins it with a reset write, which on a display starts from home, and rewinds a tape.
    pub fn reset(self) -> Self {
        Self(self.0.with_arg(write::RESET))
    }

    /// Begins it with a clear write.
    pub fn clear(self) -> Self {
        Self(self.0.with_arg(write::CLEAR))
    }

    /// Says whether the next send goes on with it. No other client comes between the two.
    pub fn more(self, more: bool) -> Self {
        Self(self.0.with_more(more))
    }
}

/// A message that has been shown, printed or punched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sent {
    /// The blocks that were sent again because the device lost data, and so may appear twice.
    pub repeated: u32,
}

/// A message from a device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Received {
    /// The device that sent it.
    pub device: u8,
    /// The key that sent it, if not SEND: 0 for CNTRL, 1 to 6 for F1 to F6.
    pub function_key: Option<u8>,
    /// The deck, tape or file goes on in the next receive.
    pub more: bool,
    /// Its text, or its cards as the lines of a deck.
    pub data: Vec<u8>,
    /// The data is six-bit values, one to a byte.
    pub binary: bool,
}

impl Received {
    /// The data as a string.
    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.data)
    }
}

/// Status words or configuration codes. `oldwire_mode4` puts them in words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The model that the station is configured as.
    pub model: Model,
    /// A device's own; or a station's, and then its devices'. A 714 has those at 61 to 6F.
    pub codes: Vec<u8>,
}

/// A station's configuration, with the address of each device.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Roll {
    /// The station's own code, if it gave one.
    pub own: Option<u8>,
    /// Each device's address and code. The address is 0 if the device is listed and answered at none.
    pub devices: Vec<(u8, u8)>,
}

/// What came back from a diagnostic write.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Echo {
    /// The characters that differ from those written.
    pub wrong: u32,
    /// The text.
    pub text: Vec<u8>,
}

pub(super) fn done<P>(request: Request) -> Call<P, ()> {
    Call::new(request, |_| Ok(()))
}

pub(super) fn operation<P>(code: u16) -> Call<P, ()> {
    done(Request::control(code, []))
}

/// Sends text: short for `send(Outgoing::text(text))`.
pub fn write(text: impl Into<Vec<u8>>) -> Call<Mode4, Sent> {
    send(Outgoing::text(text))
}

/// Sends a message. For a printer or punch, this ends when its last block is finished.
pub fn send(message: Outgoing) -> Call<Mode4, Sent> {
    Call::new(message.0, |outcome| {
        Ok(Sent {
            repeated: outcome.arg,
        })
    })
}

/// Finds whether the device could take a message. A refusal's `arg` is the offset of the first byte
/// at fault.
pub fn check(message: Outgoing) -> Call<Mode4, ()> {
    done(Request::control(control::CHECK, message.0.data).with_arg(message.0.code.into()))
}

/// What the device is. The station is asked, unless that is known.
pub fn kind() -> Call<Mode4, Kind> {
    Call::new(Request::control(control::KIND, []), |outcome| {
        Ok(Kind::from_code(outcome.arg as u8).unwrap_or(Kind::Other))
    })
}

fn receive_as(code: u16) -> Call<Mode4, Received> {
    Call::new(Request::receive().with_code(code), |outcome: Outcome| {
        let [device, key, _, binary] = outcome.arg.to_le_bytes();
        Ok(Received {
            device,
            function_key: key.checked_sub(1),
            more: outcome.more,
            data: outcome.data,
            binary: binary & 1 != 0,
        })
    })
}

/// Waits for an operator's message, or reads a block of cards, tape or disc.
pub fn receive() -> Call<Mode4, Received> {
    receive_as(read::TEXT)
}

/// As [`receive`], with the device control codes left in.
pub fn receive_coded() -> Call<Mode4, Received> {
    receive_as(read::CODED)
}

/// As [`receive`], with the whole deck read in binary.
pub fn receive_binary() -> Call<Mode4, Received> {
    receive_as(read::BINARY)
}

/// Takes, without polling or waiting, a message of which the control station has the only copy. It
/// fails if there is none.
pub fn rescue() -> Call<Mode4, Received> {
    receive_as(read::RESCUE)
}

/// Polls up to `tries` times, or as configured for 0, and gives the dialect in which the station answered.
pub fn probe(tries: u32) -> Call<Mode4, Dialect> {
    Call::new(
        Request::control(control::PROBE, []).with_arg(tries),
        |outcome| {
            let name = String::from_utf8_lossy(&outcome.data);
            name.parse()
                .map_err(|error| Error::BadAnswer(format!("{error}")))
        },
    )
}

fn report(code: u16, extended: bool) -> Call<Mode4, Report> {
    Call::new(
        Request::control(code, []).with_arg(extended.into()),
        |outcome| {
            Ok(Report {
                model: Model::from_code(outcome.arg as u8),
                codes: outcome.data,
            })
        },
    )
}

/// Makes a status request.
pub fn status(extended: bool) -> Call<Mode4, Report> {
    report(control::STATUS, extended)
}

/// Makes a configuration request.
pub fn configuration(extended: bool) -> Call<Mode4, Report> {
    report(control::CONFIGURATION, extended)
}

/// Lists a station's devices. Where its configuration leaves their addresses in doubt, they are asked;
/// with `every_pair`, all the addresses that it does not cover are asked too.
pub fn devices(every_pair: bool) -> Call<Mode4, Roll> {
    let request = Request::control(control::DEVICES, []).with_arg(every_pair.into());
    Call::new(request, |outcome| {
        let (own, pairs) = outcome.data.split_first().unwrap_or((&0, &[]));
        Ok(Roll {
            own: Some(*own).filter(|&own| own != 0),
            devices: pairs
                .chunks_exact(2)
                .map(|pair| (pair[0], pair[1]))
                .collect(),
        })
    })
}

/// Tells a display's operator that a message waits. The operator answers with SEND.
pub fn alert() -> Call<Mode4, ()> {
    operation(control::ALERT)
}

/// Keeps the device for this endpoint, until [`release`] or until the endpoint is dropped.
pub fn reserve() -> Call<Mode4, ()> {
    operation(control::RESERVE)
}

/// Writes E1, which ends a reservation and unlocks a keyboard.
pub fn release() -> Call<Mode4, ()> {
    operation(control::RELEASE)
}

/// Waits until the terminal knows that its messages have been received.
pub fn flush() -> Call<Mode4, ()> {
    operation(control::FLUSH)
}

/// Makes one diagnostic write, with no retry.
pub fn diagnose(text: impl Into<Vec<u8>>) -> Call<Mode4, Echo> {
    Call::new(Request::control(control::DIAGNOSTIC, text), |outcome| {
        Ok(Echo {
            wrong: outcome.arg,
            text: outcome.data,
        })
    })
}

/// Loads a station's program of six-bit values. With `end_mark`, an empty command follows it.
pub fn load(program: impl Into<Vec<u8>>, end_mark: bool) -> Call<Mode4, ()> {
    done(Request::control(control::LOAD, program).with_arg((!end_mark).into()))
}

/// Asks the terminal to leave a switched line.
pub fn disconnect() -> Call<Mode4, ()> {
    operation(control::DISCONNECT)
}

/// Sends the network disconnect, which has no address and gets no reply.
pub fn hang_up() -> Call<Mode4, ()> {
    operation(control::HANG_UP)
}
