//! The two ends as the daemon runs them: behind sockets, on an engine.

mod clients;
mod control;
mod job;
mod listening;
mod lookout;
mod outbox;
mod periodic;
mod sharing;
mod tributary;

use oldwire_station::engine::Config;
use oldwire_station::{Cause, MAX_DATA, Outcome, Request, Verb};

pub use control::ControlStation;
pub use listening::ListeningStation;
pub use lookout::Unasked;
use outbox::{Machine, Outbox};
pub use tributary::TributaryStation;

use crate::invalid::refuse;
use crate::{Command, Dialect, Invalid, Point, Settings, Tables, Target, socket};

impl From<Invalid> for Outcome {
    fn from(error: Invalid) -> Self {
        Self::invalid(error.0)
    }
}

fn for_line(mut settings: Settings, line: &Config) -> Settings {
    settings.adopt(line);
    settings
}

/// Answers a question about the line itself, if `request` is one.
fn about_line(
    request: &Request,
    dialect: Dialect,
    line: &Config,
    tables: &Tables,
) -> Option<Outcome> {
    let outcome = Outcome::delivered();
    match (request.verb, request.code) {
        (Verb::Control, socket::DESCRIBE) => Some(
            outcome
                .with_arg(line.bit_rate)
                .with_data(dialect.to_string())
                .with_note(dialect.explanation()),
        ),
        (Verb::Control, socket::TABLES) => {
            let rest = tables
                .added()
                .get(request.arg as usize..)
                .unwrap_or_default();
            Some(outcome.with_data(&rest[..rest.len().min(MAX_DATA)]))
        }
        _ => None,
    }
}

fn unsupported(role: &str) -> Outcome {
    let note = format!("this line is an X3.28 {role}, which has no such operation");
    Outcome::not_delivered(Cause::UNSUPPORTED, note)
}

fn line_lost(in_doubt: bool) -> Outcome {
    match in_doubt {
        true => Outcome::unknown(
            Cause::LINE_DOWN,
            "the line was lost before the message was confirmed, so it may or may not have taken effect",
        ),
        false => Outcome::not_delivered(Cause::LINE_DOWN, "the line was lost"),
    }
}

/// Reads the address of a connection. An empty one is the line itself.
fn open(tables: &Tables, dialect: Dialect, address: &str) -> Result<Option<Target>, Invalid> {
    let named = !address.trim().is_empty();
    named.then(|| tables.station(dialect, address)).transpose()
}

fn needs_station(target: Option<&Target>) -> Result<&Target, Invalid> {
    match target {
        Some(target) => Ok(target),
        None => refuse!(
            "this connection is to the whole line; connect to a station, such as x328:22:20"
        ),
    }
}

fn parse_message(dialect: Dialect, data: &[u8]) -> Result<(Command, &[u8]), Invalid> {
    match socket::parse_message(dialect, data) {
        Some(message) => Ok(message),
        None => {
            refuse!("the data must begin with a length byte and a command in the {dialect} dialect")
        }
    }
}

/// Reads `COMMAND`, then perhaps ` as TYPE`, then perhaps `=VALUE`.
fn parse_text(
    tables: &Tables,
    target: &Target,
    data: &[u8],
) -> Result<(Point, Option<Vec<u8>>), Invalid> {
    let (point, value) = split_text(tables, target, data)?;
    let value = value
        .map(|value| point.parameter.encode(value))
        .transpose()?;
    Ok((point, value))
}

/// The same, with the value as it was written.
fn split_text<'a>(
    tables: &Tables,
    target: &Target,
    data: &'a [u8],
) -> Result<(Point, Option<&'a str>), Invalid> {
    let Ok(text) = str::from_utf8(data) else {
        refuse!("a request must be text, such as setpoint or setpoint=150");
    };
    let text = text.trim_end_matches(['\r', '\n']);
    if text.contains(['\r', '\n']) {
        refuse!("a packet holds one request, and this one has several lines");
    }
    let (name, value) = text
        .split_once('=')
        .map_or((text, None), |(name, value)| (name, Some(value)));
    Ok((tables.point(target, name)?, value))
}
