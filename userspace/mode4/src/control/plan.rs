//! From a client's request to the job that carries it out.

use oldwire_station::{Cause, Instant, Outcome, Request, Verb};

use super::Options;
use super::job::{Hold, Job, Purpose, Waiting};
use super::task::{Diagnose, Flush, Inquire, Load, Print, Roll, Task, Write};
use crate::code::esc;
use crate::op::{control, form, write};
use crate::text::{self, Blocks, Unsendable};
use crate::{Dialect, ECode, GENERAL, Kind, Model, Mti};

/// What a request needs before it can start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Needs {
    pub(super) kind: bool,
    /// The device to itself.
    pub(super) turn: bool,
}

pub(super) fn needs(request: &Request) -> Needs {
    let (kind, turn) = match (request.verb, request.code) {
        (Verb::Send, _) | (_, control::RESERVE | control::DIAGNOSTIC | control::ALERT) => {
            (true, true)
        }
        (_, control::RELEASE | control::LOAD) => (false, true),
        (_, control::CHECK | control::KIND) => (true, false),
        _ => (false, false),
    };
    Needs { kind, turn }
}

fn refuse(fault: Unsendable) -> Outcome {
    Outcome::invalid(fault.to_string()).with_arg(fault.offset as u32)
}

fn unsupported(note: String) -> Outcome {
    Outcome::not_delivered(Cause::UNSUPPORTED, note)
}

/// Refuses plain text that no device could take, without waiting to learn which this one is.
pub(super) fn screen(request: &Request, device: u8, options: &Options) -> Result<(), Outcome> {
    match (request.verb, request.code) {
        (Verb::Send, form::TEXT) if !options.dialect.is_4a() => {
            blocks(&request.data, form::TEXT, device, Kind::Other, options).map(drop)
        }
        _ => Ok(()),
    }
}

fn blocks(data: &[u8], form: u16, device: u8, kind: Kind, o: &Options) -> Result<Blocks, Outcome> {
    if form > form::LISTING {
        return Err(unsupported(format!("a send's code is 0 to 3, not {form}")));
    }
    if form == form::BINARY && o.dialect != Dialect::C {
        return Err(unsupported("only Mode 4C carries binary data".into()));
    }
    if device == GENERAL && form != form::BINARY {
        return Err(Outcome::invalid(
            "text goes to a device; connect to one, such as 7A:61",
        ));
    }
    text::encode(data, form, o.layout(device, kind)).map_err(refuse)
}

fn send(request: &Request, device: u8, kind: Kind, o: &Options) -> Result<Box<dyn Task>, Outcome> {
    let first = match request.arg {
        write::PLAIN => Mti::Write,
        write::RESET => Mti::ResetWrite,
        write::CLEAR => Mti::ClearWrite,
        arg => {
            return Err(Outcome::invalid(format!(
                "a send's arg is 0 to 2, not {arg}"
            )));
        }
    };
    let mut blocks = blocks(&request.data, request.code, device, kind, o)?;
    if kind.is_output() && device != GENERAL {
        // With no data, the write must still be made, since it rewinds or erases the medium.
        if blocks.len() == 0 && first != Mti::Write {
            let _ = blocks.push(&[], 0);
        }
        return Ok(Box::new(Print::new(blocks, first, request.more)));
    }
    // Binary data runs up to the ETX (4.4.3.4).
    let ends = !request.more && request.code != form::BINARY;
    Ok(Box::new(Write::new(
        blocks,
        first,
        ends.then_some(ECode::E1),
    )))
}

/// Refuses a message type that the terminal lacks.
fn offered(mti: Mti, options: &Options) -> Result<Mti, Outcome> {
    let Options { dialect, model, .. } = *options;
    match mti {
        _ if !mti.exists_in(dialect) => Err(unsupported(format!("dialect {dialect} has no {mti}"))),
        Mti::ConfigurationRequest if model == Model::Cdc216 => {
            Err(unsupported(format!("the 216 has no {mti}")))
        }
        Mti::Alert | Mti::DiagnosticWrite if dialect == Dialect::DtCyber => Err(unsupported(
            format!("DtCyber's terminal does not carry out the {mti}"),
        )),
        _ => Ok(mti),
    }
}

fn operation(
    request: &Request,
    device: u8,
    kind: Kind,
    o: &Options,
) -> Result<Box<dyn Task>, Outcome> {
    let inquire = |mti, extension: Option<u8>| -> Result<Box<dyn Task>, Outcome> {
        let extension = extension.filter(|_| request.arg == 1);
        if extension.is_some() && o.dialect != Dialect::C {
            return Err(unsupported(format!("only Mode 4C has an extended {mti}")));
        }
        Ok(Box::new(Inquire::new(offered(mti, o)?, extension, None)))
    };
    let data = &request.data;
    let is_output = kind.is_output() && device != GENERAL;
    Ok(match request.code {
        control::PROBE => Box::new(Inquire::new(Mti::Poll, None, request.arg.checked_sub(1))),
        control::STATUS => inquire(Mti::StatusRequest, Some(esc::EXTENDED_STATUS))?,
        control::CONFIGURATION => {
            inquire(Mti::ConfigurationRequest, Some(esc::EXTENDED_CONFIGURATION))?
        }
        control::DEVICES if device != GENERAL => {
            return Err(Outcome::invalid(
                "only a station has devices; connect to one, such as 7A",
            ));
        }
        control::DEVICES => {
            offered(Mti::ConfigurationRequest, o)?;
            Box::new(Roll::new(request.arg == 1))
        }
        control::DISCONNECT => inquire(Mti::Disconnect, None)?,
        control::RESERVE if is_output => Box::new(Print::new(Blocks::default(), Mti::Write, true)),
        control::ALERT if is_output && !kind.is_unspecified() => {
            return Err(Outcome::invalid(
                "an alert reserves a printer or punch; use reserve",
            ));
        }
        control::ALERT | control::RESERVE => inquire(Mti::Alert, None)?,
        control::RELEASE => Box::new(Write::new(Blocks::default(), Mti::Write, Some(ECode::E1))),
        control::FLUSH => Box::new(Flush),
        control::DIAGNOSTIC => {
            offered(Mti::DiagnosticWrite, o)?;
            (0..data.len())
                .try_for_each(|at| text::graphic(data, at, o.dialect).map(drop))
                .map_err(refuse)?;
            let echoed_by = if kind == Kind::Display {
                kind
            } else {
                Kind::Other
            };
            let blocks = blocks(data, form::TEXT, device, echoed_by, o)?;
            if blocks.len() != 1 {
                let most = blocks.offset(1).max(1);
                let note = format!(
                    "a diagnostic write needs text that fits one buffer ({most} characters here)"
                );
                return Err(Outcome::invalid(note));
            }
            Box::new(Diagnose::new(blocks.get(0).to_vec()))
        }
        control::LOAD => {
            offered(Mti::Initialize, o)?;
            let buffer = o.layout(GENERAL, Kind::Other).buffer;
            let blocks = text::six_bit_blocks(data, buffer, &[]).map_err(refuse)?;
            if blocks.len() == 0 {
                return Err(Outcome::invalid("the program is empty"));
            }
            Box::new(Load::new(blocks, request.arg == 0))
        }
        control::CHECK => {
            blocks(
                data,
                u16::try_from(request.arg).unwrap_or(u16::MAX),
                device,
                kind,
                o,
            )?;
            return Err(Outcome::delivered());
        }
        control::KIND => return Err(Outcome::delivered().with_arg(kind.code().into())),
        code => {
            return Err(unsupported(format!(
                "a Mode 4 control station has no operation {code}"
            )));
        }
    })
}

/// The job for a request to a device of this kind, or its outcome if it needs no message.
pub(super) fn plan(
    waiting: &Waiting,
    kind: Kind,
    o: &Options,
    now: Instant,
) -> Result<Job, Outcome> {
    let Waiting {
        ticket,
        device,
        request,
    } = waiting;
    let (task, hold) = match (request.verb, request.code) {
        (Verb::Send, _) if request.more => (send(request, *device, kind, o)?, Hold::More),
        (Verb::Send, _) => (send(request, *device, kind, o)?, Hold::End),
        (_, control::RESERVE) => (operation(request, *device, kind, o)?, Hold::Reserve),
        (_, control::RELEASE) => (operation(request, *device, kind, o)?, Hold::Release),
        _ => (operation(request, *device, kind, o)?, Hold::Leave),
    };
    Ok(Job {
        exclusive: needs(request).turn,
        hold,
        ..Job::new(Purpose::Request(*ticket), *device, task, now)
    })
}
