//! Values by their entries in the tables, which a program may have loaded itself or asked the line for.

use std::path::Path;

use oldwire_x328::{Invalid, Point, Tables, Value, socket};

use super::{Options, Step, X328, done, poll_with, select_with};
use crate::{Call, Cause, Endpoint, Error, JobError, Outcome, Progress, Request, Status};

/// A request that is wrong in itself, and so is never sent.
pub(super) fn invalid(error: Invalid) -> Error {
    Error::Failed(error.into())
}

/// The built-in tables, with those that the line's config adds. Any endpoint of the line will do.
pub fn tables(endpoint: &mut Endpoint<X328>) -> Result<Tables, Error> {
    let fault = |error: &dyn std::error::Error| Error::BadAnswer(error.to_string());
    let mut texts = Vec::new();
    loop {
        let offset = u32::try_from(texts.len()).map_err(|error| fault(&error))?;
        let request = Request::control(socket::TABLES, []).with_arg(offset);
        match endpoint.call(Call::raw(request))?.data {
            part if part.is_empty() => break,
            part => texts.extend(part),
        }
    }
    let texts = String::from_utf8(texts).map_err(|error| fault(&error))?;
    let mut tables = Tables::default();
    for text in texts.split_terminator('\0') {
        let added = tables.extend(Path::new("the daemon's table"), text);
        added.map_err(|error| fault(&error))?;
    }
    Ok(tables)
}

fn decode(point: &Point, bytes: &[u8]) -> Result<Value, Error> {
    point.parameter.decode(bytes).map_err(|error| {
        let note = format!("{point}: {error}");
        Error::Failed(Outcome::not_delivered(Cause::PEER, note))
    })
}

/// Reads `point` of the station that `station` is connected to.
pub fn get(station: &mut Endpoint<X328>, point: &Point) -> Result<Value, Error> {
    get_with(station, point, Options::default())
}

/// As [`get`], with options. For a step, use [`walk_by`].
pub fn get_with(
    station: &mut Endpoint<X328>,
    point: &Point,
    options: Options,
) -> Result<Value, Error> {
    let command = point.parameter.poll_command().map_err(invalid)?;
    let options = Options {
        step: None,
        ..options
    };
    decode(point, &station.call(poll_with(command, options))?.value)
}

/// Sets `point` to the value that a person wrote as `text`. If that [changes](oldwire_x328::Parameter::change)
/// only some conditions of a word, the line reads the word and writes it back with nothing between.
pub fn set(station: &mut Endpoint<X328>, point: &Point, text: &str) -> Result<(), Error> {
    set_with(station, point, text, Options::default())
}

/// As [`set`], with options.
pub fn set_with(
    station: &mut Endpoint<X328>,
    point: &Point,
    text: &str,
    options: Options,
) -> Result<(), Error> {
    let parameter = &point.parameter;
    let command = parameter.select_command().map_err(invalid)?;
    let change = parameter.change(text).map_err(invalid)?;
    let (Some(change), Some(kind)) = (change, parameter.kind) else {
        let value = parameter.encode(text).map_err(invalid)?;
        return station.call(select_with(command, &value, options));
    };
    // The line's tables may lack this name, so the command is spelt out wherever that says as much.
    let is_plain = parameter.poll.map(|poll| poll.for_poll()) == Some(command.for_poll());
    let name = match parameter.zone {
        _ if !is_plain || parameter.width.is_some() => parameter.name.clone(),
        Some(zone) => format!("{command}.{zone}"),
        None => command.to_string(),
    };
    let request = Request::send(format!("{name} as {kind}={change}"));
    station.call(done(request.with_arg(options.arg())))
}

/// Reads up to `most` of the parameters that follow `point` in the station's own list, and gives
/// each to `show`. `name` finds what is known of a command. Returns how many there were.
pub fn walk(
    station: &mut Endpoint<X328>,
    point: &Point,
    most: u32,
    name: impl Fn(oldwire_x328::Command) -> Point,
    show: impl FnMut(&Point, &Value) -> std::io::Result<()>,
) -> Result<u32, JobError> {
    walk_by(Step::Next, station, point, most, name, show)
}

/// As [`walk`], in either direction.
pub fn walk_by(
    step: Step,
    station: &mut Endpoint<X328>,
    point: &Point,
    most: u32,
    name: impl Fn(oldwire_x328::Command) -> Point,
    mut show: impl FnMut(&Point, &Value) -> std::io::Result<()>,
) -> Result<u32, JobError> {
    let progress = |done: u32| Progress::new(done.into(), "further value").of(most.into());
    let failed = |error: Error, done| JobError::new(error, progress(done)).with_effect(false);
    let options = Options {
        step: Some(step),
        ..Options::default()
    };
    let first = point.parameter.poll_command();
    let mut command = first.map_err(|error| failed(invalid(error), 0))?;
    for done in 0..most {
        let message = match station.call(poll_with(command, options)) {
            // The end of the station's list.
            Err(Error::Failed(outcome)) if outcome.status == Status::Refused => return Ok(done),
            message => message.map_err(|error| failed(error, done))?,
        };
        command = message.command;
        let point = name(command);
        let value = decode(&point, &message.value).map_err(|error| failed(error, done))?;
        show(&point, &value)
            .map_err(|error| JobError::new(error, progress(done)).with_effect(false))?;
    }
    Ok(most)
}
