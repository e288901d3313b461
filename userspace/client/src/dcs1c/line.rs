//! Getting a transfer started on a line that may be down, and calling a number.

use std::time::{Duration, Instant};

use oldwire_dcs1c::{Order, socket};

use super::calls::{self, Bisync};
use crate::{Call, Cause, Endpoint, Error, LineState, Outcome, Request, Status};

/// How often a line that drops before a transfer has begun is tried again. Hercules drops a call
/// that comes before its guest is ready.
const RECONNECTIONS: u32 = 8;
const RECONNECT_TIME: Duration = Duration::from_secs(2);
/// A request's timeout of zero would mean none.
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(1);

/// Makes the first call of a transfer, again if the line drops before that has had any effect.
pub(super) fn begin<T>(
    endpoint: &mut Endpoint<Bisync>,
    call: &Call<Bisync, T>,
    timeout: Option<Duration>,
) -> Result<T, Error> {
    let start = Instant::now();
    let left = || timeout.map(|time| time.saturating_sub(start.elapsed()).max(SHORTEST_TIMEOUT));
    let mut drops = 0;
    loop {
        if let Err(error) = endpoint.wait_up(left().or(Some(RECONNECT_TIME))) {
            let listening = matches!(endpoint.line_state(), LineState::Waiting(_));
            if timeout.is_some() || !listening {
                return Err(error);
            }
            drops = 0;
            endpoint.wait_up(None)?;
        }
        let call = left().into_iter().fold(call.clone(), Call::timeout);
        match endpoint.call(call) {
            Err(Error::Failed(outcome)) if had_no_line(&outcome) && drops < RECONNECTIONS => {
                drops += 1;
                // The station would otherwise take the next try for the rest of a failed message.
                endpoint.call(calls::end_transmission())?;
            }
            result => return result,
        }
    }
}

fn had_no_line(outcome: &Outcome) -> bool {
    outcome.status == Status::NotDelivered && outcome.cause == Cause::LINE_DOWN
}

/// Waits for the line's turn. Another client's call ends that wait when it begins and when it ends,
/// since each takes the line down. A line that is down can be held, so this never spins.
pub(crate) fn hold<P>(endpoint: &mut Endpoint<P>) -> Result<(), Error> {
    loop {
        match endpoint.hold() {
            Err(Error::Failed(outcome)) if had_no_line(&outcome) => {}
            result => return result,
        }
    }
}

/// Calls `number`, such as `1-612-633-4758`, from the line's phone book, and waits for the answer.
///
/// The endpoint then [holds](Endpoint::hold) the line, so that no other client can send to that number,
/// or call another in its place.
pub fn dial(endpoint: &mut Endpoint<Bisync>, number: &str) -> Result<(), Error> {
    let not_digits = || Outcome::invalid("a number is digits, such as 1-612-633-4758");
    let order = Order::dial(number).ok_or_else(|| Error::Failed(not_digits()))?;
    hold(endpoint)?;
    let called = call(endpoint, order);
    if called.is_err() {
        // The hold ends with the endpoint in any case.
        let _ = endpoint.closing(Endpoint::let_go);
    }
    called
}

fn call(endpoint: &mut Endpoint<Bisync>, order: Order) -> Result<(), Error> {
    let request = Request::control(socket::DIAL, order.buffer);
    let ending = endpoint.call(Call::new(request, calls::ending))?;
    if ending.turned_off {
        return Err(Error::Failed(Outcome::cancelled()));
    }
    if !ending.is_normal() {
        let note = format!("the call failed: {ending}: {}", ending.note);
        return Err(Error::Failed(Outcome::not_delivered(Cause::SILENCE, note)));
    }
    Ok(())
}
