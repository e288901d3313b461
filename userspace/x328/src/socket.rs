//! The codes and layouts of requests to an X3.28 line. `docs/x328-sockets.md` describes them.

use std::time::Duration;

use oldwire_station::Outcome;

use crate::{Command, Dialect, Exchange, Invalid, Step};

/// Send or receive: a line of text, such as `setpoint` or `setpoint=150`.
pub const TEXT: u16 = 0;
/// Send: poll. The data is a message with no value, and so is the outcome's, with one.
pub const POLL: u16 = 1;
/// Send: select. The data is a message.
pub const SELECT: u16 = 2;
/// A tributary's send: answer every poll of the message's command with its value. In this send and
/// the others, `arg` is 0 or the ERR bits that go with the value.
pub const PUBLISH: u16 = 3;
/// A tributary's send: answer one poll, and learn what became of the answer.
pub const OFFER: u16 = 4;

/// A tributary's receive: take and acknowledge one selected message.
pub const ACCEPT: u16 = 1;
/// A tributary's receive: see one selected message, which then awaits [`VERDICT`].
pub const INSPECT: u16 = 2;
/// A tributary's receive: learn of one poll that has no answer yet.
pub const AWAIT_POLL: u16 = 3;
/// A tributary's receive: learn of one SPI CCP selection, which then awaits [`VERDICT`].
pub const AWAIT_SELECTION: u16 = 4;

/// Control: the outcome's `arg` is the bit rate, and its data the dialect's name. If a user's table
/// defines the dialect, the note is the body of that table.
pub const DESCRIBE: u16 = 1;
/// Control: look for a station, at the bit rate in `arg` unless that is 0. The data is the
/// milliseconds to wait (16 bits, little-endian), then the station as text.
pub const PROBE: u16 = 2;
/// A tributary's control: `arg` is 0 to agree to the message or selection that the client was shown,
/// or else the ERR byte with which that, or a poll, is refused. The data is nothing, or the `arg`
/// of the outcome that showed it (32 bits, little-endian).
pub const VERDICT: u16 = 3;
/// A tributary's control: forget the published value of the message's command.
pub const UNPUBLISH: u16 = 4;
/// Control: the line's table files, each followed by a NUL, from the byte at `arg`. The outcome has
/// as much as fits, and nothing at the end.
pub const TABLES: u16 = 5;
/// A listener's control: send this client an [`OVERHEARD`] event for each exchange from now on.
pub const LISTEN: u16 = 6;
/// A tributary's control: answer EOT to what the client was shown, or else to the next block of the
/// message that is coming. The data is as for [`VERDICT`].
pub const INTERRUPT: u16 = 7;
/// A control station's control: what it has heard [unasked](crate::Unasked) since this client last
/// made this request. The first only starts the count.
pub const UNASKED: u16 = 8;

/// A listener's event: a poll or select between other stations. The data is the tributary's address
/// as it is on the line, and a message. The low half of `arg` is the cause if there is no value, and
/// bit 16 is set for a select.
pub const OVERHEARD: u16 = 1;

/// In the `arg` of a poll or select: do not ask again after silence.
pub const ONCE: u32 = 1;
/// Go before other requests, and stop a long polled message by reverse interrupt.
pub const URGENT: u32 = 2;
/// Poll the parameter after the command.
pub const NEXT: u32 = 4;
/// Poll the parameter before the command.
pub const PREVIOUS: u32 = 8;
/// End an SPI CCP select's last block by block abort, so that the station must discard the value.
pub const ABORT: u32 = 16;
/// The high half of `arg` is the milliseconds to wait for the first answer, or 0 for timer A.
const PATIENCE_SHIFT: u32 = 16;
const UNDEFINED: u32 = 0xFFE0;

/// A message: the length of the command, the command, and the value.
pub fn message(command: Command, value: &[u8]) -> Vec<u8> {
    let name = command.as_bytes();
    [&[name.len() as u8], name, value].concat()
}

/// The command and value of a message.
pub fn parse_message(dialect: Dialect, data: &[u8]) -> Option<(Command, &[u8])> {
    let (&len, rest) = data.split_first()?;
    let (name, value) = rest.split_at_checked(len.into())?;
    Some((Command::from_bytes(dialect, name)?, value))
}

/// The dialect that the outcome of a [`DESCRIBE`] names.
pub fn described_dialect(outcome: &Outcome) -> Result<Dialect, Invalid> {
    Dialect::explained(&String::from_utf8_lossy(&outcome.data), &outcome.note)
}

/// The `arg` of a poll or select.
pub fn options(once: bool, urgent: bool, step: Option<Step>, patience: Option<Duration>) -> u32 {
    let flag = |wanted: bool, flag| if wanted { flag } else { 0 };
    flag(once, ONCE)
        | flag(urgent, URGENT)
        | flag(step == Some(Step::Next), NEXT)
        | flag(step == Some(Step::Previous), PREVIOUS)
        | u32::from(patience.map_or(0, millis)) << PATIENCE_SHIFT
}

/// A wait as a request gives it: from 1 to 65,535 milliseconds.
pub fn millis(wait: Duration) -> u16 {
    wait.as_millis().clamp(1, u16::MAX.into()) as u16
}

/// `exchange` with the options of `arg`, unless they make no sense.
pub(crate) fn with_options(exchange: Exchange, arg: u32) -> Option<Exchange> {
    let step = match arg & (NEXT | PREVIOUS | UNDEFINED) {
        0 => None,
        NEXT => Some(Step::Next),
        PREVIOUS => Some(Step::Previous),
        _ => return None,
    };
    let patience = patience((arg >> PATIENCE_SHIFT) as u16);
    Some(Exchange {
        step,
        once: arg & ONCE != 0,
        patience,
        abort: arg & ABORT != 0,
        ..exchange
    })
}

pub(crate) fn patience(millis: u16) -> Option<Duration> {
    (millis > 0).then(|| Duration::from_millis(millis.into()))
}
