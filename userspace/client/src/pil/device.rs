//! The devices that a line serves to another controller.

use std::time::{Duration, Instant};

use oldwire_pil::code;
pub use oldwire_pil::devices::{Key, PrintMode};

use super::calls::{Received, control, plain, received};
use crate::{Call, Cause, Endpoint, Error, Event, Pending, Protocol, Request};

const BUSY_LIMIT: Duration = Duration::from_secs(10);
const BUSY_POLL: Duration = Duration::from_millis(50);

/// One such device, by its name in the config.
#[derive(Debug)]
pub enum PilDevice {}

impl Protocol for PilDevice {
    const NAME: &'static str = "pil";
    type Address = String;
}

/// Gives a port a message, or a terminal keystrokes. It ends when the controller has read them.
pub fn send(data: impl Into<Vec<u8>>) -> Call<PilDevice, ()> {
    plain(Request::send(data))
}

/// Waits for a port's next message, or a terminal's output.
pub fn receive() -> Call<PilDevice, Received> {
    received(Request::receive())
}

/// Sets a port's status bytes.
pub fn set_status(bytes: impl Into<Vec<u8>>) -> Call<PilDevice, ()> {
    plain(Request::control(code::SET_STATUS, bytes))
}

/// Raises or withdraws a port's service request.
pub fn request_service(on: bool) -> Call<PilDevice, ()> {
    control(code::REQUEST_SERVICE, on.into())
}

/// Presses a port's return-to-local button.
pub fn return_to_local() -> Call<PilDevice, ()> {
    control(code::RETURN_TO_LOCAL, 0)
}

/// Puts in a drive the image with this name on its shelf, or with `None` the one taken out.
pub fn insert(image: Option<&str>) -> Call<PilDevice, ()> {
    plain(Request::control(code::INSERT, image.unwrap_or_default()))
}

/// Takes a drive's medium out.
pub fn eject() -> Call<PilDevice, ()> {
    control(code::EJECT, 0)
}

/// Turns a drive's write protection on or off.
pub fn protect(on: bool) -> Call<PilDevice, ()> {
    control(code::PROTECT, on.into())
}

/// Sets an 82162A's mode switch.
pub fn set_print_mode(mode: PrintMode) -> Call<PilDevice, ()> {
    control(code::SET_PRINT_MODE, mode as u32)
}

/// Presses a key of an 82162A. It ends when the controller has seen that, so give it a timeout.
pub fn press(key: Key) -> Call<PilDevice, ()> {
    control(code::PRESS_KEY, key as u32)
}

/// Advances the paper of an 82162A or a ThinkJet by a line.
pub fn feed() -> Call<PilDevice, ()> {
    control(code::FEED, 0)
}

/// Ends the SVG or PDF file of a printer or a plotter. What follows is in another.
pub fn new_sheet() -> Call<PilDevice, ()> {
    control(code::NEW_SHEET, 0)
}

/// Gives a plotter the point that it is waiting for, in plotter units, or with `None` the pen's place.
pub fn digitize(point: Option<(u16, u16)>) -> Call<PilDevice, ()> {
    let numbers = point.into_iter().flat_map(|(x, y)| [x, y]);
    let data: Vec<u8> = numbers.flat_map(u16::to_le_bytes).collect();
    plain(Request::control(code::DIGITIZE, data))
}

/// Makes a call, and repeats it for up to ten seconds while the device is busy, as a drive in use is.
pub fn call_when_idle<T>(
    endpoint: &mut Endpoint<PilDevice>,
    call: &Call<PilDevice, T>,
) -> Result<T, Error> {
    let limit = Instant::now() + BUSY_LIMIT;
    loop {
        match endpoint.call(call.clone()) {
            Err(Error::Failed(outcome))
                if outcome.cause == Cause::BUSY && Instant::now() < limit =>
            {
                std::thread::sleep(BUSY_POLL);
            }
            result => return result,
        }
    }
}

/// What the loop's controller has done to a port.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arrival {
    /// It has sent a message.
    Message(Received),
    /// It has sent a command, or something has happened to the line.
    Event(Event),
}

/// A port's messages and events, as they come.
#[derive(Debug)]
pub struct Arrivals<'a> {
    port: &'a mut Endpoint<PilDevice>,
    receiving: Option<Pending<Received>>,
}

impl<'a> Arrivals<'a> {
    /// Those of the port that the endpoint is connected to.
    pub fn of(port: &'a mut Endpoint<PilDevice>) -> Self {
        Self {
            port,
            receiving: None,
        }
    }

    /// Waits for the next.
    pub fn wait(&mut self) -> Result<Arrival, Error> {
        loop {
            if let Some(event) = self.port.take_event() {
                return Ok(Arrival::Event(event));
            }
            let pending = match self.receiving.take() {
                Some(pending) => pending,
                None => self.port.start(receive())?,
            };
            if let Some(result) = self.port.take(&pending) {
                return result.map(Arrival::Message);
            }
            self.receiving = Some(pending);
            self.port.wait_ready(None)?;
        }
    }
}
