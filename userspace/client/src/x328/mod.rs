//! ANSI X3.28: an endpoint is a station, and a poll or select is one call.
//!
//! ```no_run
//! use oldwire_client::Endpoint;
//! use oldwire_client::x328::{self, Address, Command, Dialect, X328};
//!
//! let mut dryer = Endpoint::<X328>::connect("plant", &Address::named("dryer:20"))?;
//! dryer.call(x328::write("setpoint", "150"))?;
//! println!("{}", dryer.call(x328::read("temperature"))?);
//! let bytes = dryer.call(x328::poll(Command::parse(Dialect::SpiCcp, "20:70")?))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The jobs of the `oldwire x328` commands are here too: [`get`], [`set`] and [`walk`] by the entries
//! of [`Tables`]; [`Scan`]; and with the feature `direct`, `Round`, `Watch` and `Listen`.
//!
//! On a line whose role is `tributary`, the endpoint plays the station instead: see [`publish`]
//! and [`accept`], or the job [`Tributary`].

#[cfg(feature = "direct")]
mod listen;
mod points;
#[cfg(feature = "direct")]
mod round;
mod scan;
mod tributary;
#[cfg(feature = "direct")]
mod watch;

use std::fmt;
use std::time::Duration;

use oldwire_x328::socket;
pub use oldwire_x328::{
    Command, Dialect, ErrorStatus, Overheard, Point, Quality, Sample, Step, Tables, Unasked, Value,
};

#[cfg(feature = "direct")]
pub use self::listen::{Heard, Listen};
pub use self::points::{get, get_with, set, set_with, tables, walk, walk_by};
#[cfg(feature = "direct")]
pub use self::round::Round;
pub use self::scan::{Found, Scan};
pub use self::tributary::{Played, Refusal, Tributary};
#[cfg(feature = "direct")]
pub use self::watch::{Reading, Watch};
use crate::{Call, Error, Outcome, Protocol, Request};

/// The protocol of an X3.28 endpoint.
#[derive(Debug)]
pub enum X328 {}

impl Protocol for X328 {
    const NAME: &'static str = "x328";
    type Address = Address;
}

/// A station, or the whole line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address(String);

impl Address {
    /// The SPI CCP station with this DEVID and ADD.
    pub fn spi(device_type: u8, unit: u8) -> Self {
        Self(format!("{device_type:02X}:{unit:02X}"))
    }

    /// A station as the daemon's tables read it: `22:20`, `dryer:20`, `01`, or a name of its own.
    pub fn named(station: impl Into<String>) -> Self {
        Self(station.into())
    }

    /// No station, for [`describe`] and [`probe`].
    pub fn line() -> Self {
        Self(String::new())
    }
}

impl From<oldwire_x328::Address> for Address {
    fn from(address: oldwire_x328::Address) -> Self {
        Self(address.to_string())
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// A command and its value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// The command.
    pub command: Command,
    /// The value, as it is on the line.
    pub value: Vec<u8>,
}

/// A poll, a selection or a message on which a tributary has been asked for its verdict.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Question {
    /// The command, and the value if it is a message.
    pub message: Message,
    number: u32,
}

impl Question {
    /// Agrees to it, with [`ErrorStatus::NONE`], or refuses it. Unlike [`verdict`], this fails if the
    /// control station has gone on to another request.
    pub fn verdict(&self, status: ErrorStatus) -> Call<X328, ()> {
        let request = Request::control(socket::VERDICT, self.number.to_le_bytes());
        done(request.with_arg(status.byte().into()))
    }

    /// Answers it with EOT, which to a message is a termination interrupt.
    pub fn interrupt(&self) -> Call<X328, ()> {
        done(Request::control(
            socket::INTERRUPT,
            self.number.to_le_bytes(),
        ))
    }
}

/// How a poll or select is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Do not ask again after silence.
    pub once: bool,
    /// Go before other requests, and stop a long polled message by reverse interrupt.
    pub urgent: bool,
    /// Poll the command's neighbour in the station's list.
    pub step: Option<Step>,
    /// How long to wait for the first answer, up to 65 s, in place of timer A.
    pub patience: Option<Duration>,
    /// End an SPI CCP select's last block by block abort. The select is then not delivered.
    pub abort: bool,
}

impl Options {
    fn arg(&self) -> u32 {
        let abort = if self.abort { socket::ABORT } else { 0 };
        socket::options(self.once, self.urgent, self.step, self.patience) | abort
    }
}

/// What a line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Line {
    /// Its dialect.
    pub dialect: Dialect,
    /// Its bit rate, or 0 if it has none, as over TCP.
    pub rate: u32,
}

fn send(code: u16, command: Command, value: &[u8]) -> Request {
    Request::send(socket::message(command, value)).with_code(code)
}

fn done(request: Request) -> Call<X328, ()> {
    Call::new(request, |_| Ok(()))
}

fn message(dialect: Dialect, outcome: &Outcome) -> Result<Message, Error> {
    match socket::parse_message(dialect, &outcome.data) {
        Some((command, value)) => Ok(Message {
            command,
            value: value.into(),
        }),
        None => Err(Error::BadAnswer(format!(
            "the line does not speak the {dialect} dialect"
        ))),
    }
}

fn answered(dialect: Dialect, request: Request) -> Call<X328, Message> {
    Call::new(request, move |outcome| message(dialect, &outcome))
}

/// Reads the bytes of a value.
pub fn poll(command: Command) -> Call<X328, Vec<u8>> {
    let value = move |outcome| Ok(message(command.dialect(), &outcome)?.value);
    Call::new(send(socket::POLL, command, &[]), value)
}

/// Polls with options.
pub fn poll_with(command: Command, options: Options) -> Call<X328, Message> {
    answered(
        command.dialect(),
        send(socket::POLL, command, &[]).with_arg(options.arg()),
    )
}

/// Writes the bytes of a value. In a refusal, [`Outcome::arg`] is the ERR byte, or else the NAK
/// or EOT that came.
pub fn select(command: Command, value: &[u8]) -> Call<X328, ()> {
    select_with(command, value, Options::default())
}

/// Selects with options.
pub fn select_with(command: Command, value: &[u8], options: Options) -> Call<X328, ()> {
    done(send(socket::SELECT, command, value).with_arg(options.arg()))
}

/// Reads a value by its name in the daemon's tables, as text.
pub fn read(name: &str) -> Call<X328, String> {
    // In a name, `=` would make this a write.
    Call::new(Request::send(name.replace('=', "\u{FFFD}")), |outcome| {
        let text = String::from_utf8_lossy(&outcome.data);
        Ok(text.strip_suffix('\n').unwrap_or(&text).into())
    })
}

/// Writes a value by its name in the daemon's tables. A tributary publishes it.
pub fn write(name: &str, value: impl fmt::Display) -> Call<X328, ()> {
    done(Request::send(format!("{name}={value}")))
}

/// Asks what the line is.
pub fn describe() -> Call<X328, Line> {
    Call::new(Request::control(socket::DESCRIBE, []), |outcome| {
        let dialect = socket::described_dialect(&outcome);
        let dialect =
            dialect.map_err(|error| Error::BadAnswer(format!("the daemon's line: {error}")))?;
        Ok(Line {
            dialect,
            rate: outcome.arg,
        })
    })
}

/// Looks for a station with one harmless poll, at `rate` unless that is 0.
pub fn probe(station: oldwire_x328::Address, rate: u32, patience: Duration) -> Call<X328, Message> {
    probe_named(station.dialect(), &station.to_string(), rate, patience)
}

/// The same for a station that is written with its device, whose poll is then used.
fn probe_named(
    dialect: Dialect,
    station: &str,
    rate: u32,
    patience: Duration,
) -> Call<X328, Message> {
    let wait = socket::millis(patience).to_le_bytes();
    let data = [&wait, station.as_bytes()].concat();
    answered(
        dialect,
        Request::control(socket::PROBE, data).with_arg(rate),
    )
}

/// Asks a control station what it has heard unasked since this endpoint last asked. The first call
/// only starts the count.
pub fn unasked(dialect: Dialect) -> Call<X328, Unasked> {
    Call::new(Request::control(socket::UNASKED, []), move |outcome| {
        let heard = Unasked::from_outcome(dialect, &outcome);
        heard.ok_or_else(|| Error::BadAnswer("the count of requests is missing".into()))
    })
}

/// As a tributary, answers every poll of `command` with `value`, for as long as the endpoint lasts.
pub fn publish(command: Command, value: &[u8]) -> Call<X328, ()> {
    done(send(socket::PUBLISH, command, value))
}

/// As [`publish`], with ERR bits in each answer. With no value, that refuses every poll.
pub fn publish_with(command: Command, value: &[u8], status: ErrorStatus) -> Call<X328, ()> {
    done(send(socket::PUBLISH, command, value).with_arg(status.byte().into()))
}

/// As a tributary, stops answering polls of `command`.
pub fn unpublish(command: Command) -> Call<X328, ()> {
    done(Request::control(
        socket::UNPUBLISH,
        socket::message(command, &[]),
    ))
}

/// As a tributary, answers one poll of `command`. The call ends when that has happened.
pub fn offer(command: Command, value: &[u8]) -> Call<X328, ()> {
    done(send(socket::OFFER, command, value))
}

/// As [`offer`], with ERR bits in the answer.
pub fn offer_with(command: Command, value: &[u8], status: ErrorStatus) -> Call<X328, ()> {
    done(send(socket::OFFER, command, value).with_arg(status.byte().into()))
}

/// As a tributary, waits for a poll that has no answer, which [`offer`] can then give, or a
/// [`verdict`] refuse.
pub fn await_poll(dialect: Dialect) -> Call<X328, Command> {
    let command = move |outcome| Ok(message(dialect, &outcome)?.command);
    Call::new(Request::receive().with_code(socket::AWAIT_POLL), command)
}

/// As a tributary, takes and acknowledges one selected message.
pub fn accept(dialect: Dialect) -> Call<X328, Message> {
    answered(dialect, Request::receive().with_code(socket::ACCEPT))
}

/// As a tributary, sees one selected message, which then awaits a [`verdict`].
pub fn inspect(dialect: Dialect) -> Call<X328, Message> {
    answered(dialect, Request::receive().with_code(socket::INSPECT))
}

fn question(dialect: Dialect, code: u16) -> Call<X328, Question> {
    Call::new(Request::receive().with_code(code), move |outcome| {
        Ok(Question {
            message: message(dialect, &outcome)?,
            number: outcome.arg,
        })
    })
}

/// As an SPI CCP tributary, waits for a selection, which then awaits its verdict.
pub fn await_selection(dialect: Dialect) -> Call<X328, Question> {
    question(dialect, socket::AWAIT_SELECTION)
}

/// As an SPI CCP tributary, answers the next block of the message that is coming with a termination
/// interrupt. If this endpoint has been asked for a verdict, it answers that with EOT.
pub fn interrupt() -> Call<X328, ()> {
    done(Request::control(socket::INTERRUPT, []))
}

/// Acknowledges the inspected message, with [`ErrorStatus::NONE`], or refuses it or an awaited poll.
pub fn verdict(status: ErrorStatus) -> Call<X328, ()> {
    done(Request::control(socket::VERDICT, []).with_arg(status.byte().into()))
}
