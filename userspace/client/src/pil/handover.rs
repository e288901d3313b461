//! Being on the loop while another controller is in charge.

use std::io::Write;
use std::time::{Duration, Instant};

use super::calls::{self, Pil};
use super::code;
use super::talk::{bytes, timed_out};
use crate::{Endpoint, JobError};

/// Longer than the pause that ends a message, so a receive that waits this long leaves nothing behind.
const LOOK: Duration = Duration::from_millis(250);

#[derive(Debug, thiserror::Error)]
#[error("control was passed, but has not come back within {0:?}; an interface clear takes it back")]
struct StillAway(Duration, #[source] crate::Error);

/// Waits up to `wait` for control to come back, and writes to `out` what is sent to this controller
/// meanwhile. `whole_loop` is an endpoint for `loop`, made before control was passed.
pub fn await_control(
    whole_loop: &mut Endpoint<Pil>,
    wait: Duration,
    out: &mut impl Write,
) -> Result<(), JobError> {
    let start = Instant::now();
    let mut received = 0;
    let mut in_charge = false;
    loop {
        // Control has been passed, so no failure here is one that had no effect.
        let progress = bytes(received);
        let silence = match whole_loop.call(calls::receive().timeout(LOOK)) {
            Ok(message) => {
                out.write_all(&message.data)
                    .map_err(|error| JobError::new(error, progress).with_effect(true))?;
                received += message.data.len();
                continue;
            }
            Err(error) if timed_out(&error) => error,
            Err(error) => return Err(JobError::new(error, progress).with_effect(true)),
        };
        // The news came before this receive began, so the last message has been taken.
        if in_charge {
            return Ok(());
        }
        while let Some(event) = whole_loop.take_event() {
            if event.code == code::CONTROL {
                in_charge = event.arg == 1;
            }
        }
        if !in_charge && start.elapsed() >= wait {
            return Err(JobError::new(StillAway(wait, silence), progress).with_effect(true));
        }
    }
}
