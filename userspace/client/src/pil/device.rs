//! The devices that a line serves to another controller.

use std::time::{Duration, Instant};

use oldwire_pil::code;

use super::calls::{Received, control, plain, received};
use crate::{Call, Cause, Endpoint, Error, Protocol, Request};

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

/// Makes a call, and repeats it for up to ten seconds while the loop is using the drive.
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
