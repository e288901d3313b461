//! Clients' requests, checked before anything is sent.

use std::time::Duration;

use oldwire_station::{Cause, MAX_DATA, Outcome, Request, Verb};

use super::options::{ControllerOptions, Subset};
use crate::devices::SECTOR;
use crate::filbert::MAX_SECTORS;
use crate::{Frame, Message, ParseError, Target, code};

const MAX_OTHERS: usize = 31;
const MAX_RAW_FRAMES: usize = 4096;

#[derive(Clone, Debug)]
pub(super) enum Operation {
    /// Data for a listener, after a DDL if there is one.
    Send {
        ddl: Option<u8>,
        data: Vec<u8>,
        end: bool,
    },
    /// Data from a talker, after a DDT if there is one. With `wait` it is asked until it has some.
    Receive {
        ddt: Option<u8>,
        limit: usize,
        wait: bool,
        listeners: Vec<Target>,
    },
    /// A question, whose answer may take as long as `patience`.
    Ask {
        data: Vec<u8>,
        patience: Duration,
    },
    /// A command to the endpoint's device and these others.
    Addressed(Message, Vec<Target>),
    /// A command to all.
    Universal(Message),
    Remote,
    /// With `whole`, these two give every byte of an accessory ID.
    Scan {
        whole: bool,
    },
    Identify {
        whole: bool,
    },
    Status,
    SerialPoll,
    ParallelPoll,
    InterfaceClear,
    PassControl,
    Frames(Vec<Frame>),
    Reserve,
    Capacity,
    ReadSectors {
        first: u32,
        count: u32,
        any_medium: bool,
    },
    WriteSectors {
        first: u32,
        data: Vec<u8>,
    },
    Format,
}

impl Operation {
    pub fn of(request: Request, target: &Target) -> Result<Self, Outcome> {
        let Request {
            verb,
            code,
            arg,
            more,
            data,
            ..
        } = request;
        match (verb, code) {
            (Verb::Send, 0 | code::SEND_NO_END) => Ok(Self::Send {
                ddl: None,
                data,
                end: code == 0 && !more,
            }),
            (Verb::Receive, 0 | code::RECEIVE_NOW) => Ok(Self::Receive {
                ddt: None,
                limit: limit(arg),
                wait: code == 0,
                listeners: Vec::new(),
            }),
            (Verb::Control, _) => Self::control(code, arg, more, data, *target == Target::Loop),
            _ => Err(unsupported(code)),
        }
    }

    fn control(
        code: u16,
        arg: u32,
        more: bool,
        data: Vec<u8>,
        whole_loop: bool,
    ) -> Result<Self, Outcome> {
        let either = |addressed, universal| match whole_loop {
            true => Self::Universal(universal),
            false => Self::Addressed(addressed, Vec::new()),
        };
        let whole = arg == code::WHOLE_ACCESSORY;
        Ok(match code {
            code::SCAN => Self::Scan { whole },
            code::IDENTIFY => Self::Identify { whole },
            code::STATUS => Self::Status,
            code::CLEAR => either(Message::Sdc, Message::Dcl),
            code::TRIGGER => Self::Addressed(Message::Get, targets(&data)?),
            code::REMOTE => Self::Remote,
            code::LOCAL => either(Message::Gtl, Message::Nre),
            code::LOCKOUT => Self::Universal(Message::Llo),
            code::DDL => Self::Send {
                ddl: Some(below(arg, 32, "a DDL")?),
                data,
                end: !more,
            },
            code::DDT => {
                let ddt = Some(below(arg, 32, "a DDT")?);
                let limit = (count(&data)? as usize).min(MAX_DATA);
                Self::Receive {
                    ddt,
                    limit,
                    wait: false,
                    listeners: Vec::new(),
                }
            }
            code::SERIAL_POLL => Self::SerialPoll,
            code::PARALLEL_ENABLE => {
                let setting = below(arg, 16, "a parallel poll setting")?;
                Self::Addressed(
                    Message::Ppe {
                        sense: setting >= 8,
                        bit: setting % 8,
                    },
                    Vec::new(),
                )
            }
            code::PARALLEL_DISABLE => either(Message::Ppd, Message::Ppu),
            code::PARALLEL_POLL => Self::ParallelPoll,
            code::INTERFACE_CLEAR => Self::InterfaceClear,
            code::POWER_DOWN => Self::Universal(Message::Lpd),
            code::PASS_CONTROL => Self::PassControl,
            code::COPY | code::COPY_WAITING => Self::Receive {
                ddt: None,
                limit: limit(arg),
                wait: code == code::COPY_WAITING,
                listeners: targets(&data)?,
            },
            code::FRAMES => Self::Frames(frames(&data)?),
            code::RESERVE => Self::Reserve,
            code::ASK => Self::Ask {
                data,
                patience: Duration::from_millis(arg.into()),
            },
            code::ANSWER => Self::Receive {
                ddt: None,
                limit: limit(arg),
                wait: true,
                listeners: Vec::new(),
            },
            code::CAPACITY => Self::Capacity,
            code::READ_SECTORS | code::READ_SAME_MEDIUM => Self::ReadSectors {
                first: arg,
                count: extent(arg, count(&data)?)?,
                any_medium: code == code::READ_SECTORS,
            },
            code::WRITE_SECTORS if !data.len().is_multiple_of(SECTOR) => {
                return Err(Outcome::invalid(format!(
                    "write whole sectors, of {SECTOR} bytes each"
                )));
            }
            code::WRITE_SECTORS => {
                extent(arg, (data.len() / SECTOR) as u32)?;
                Self::WriteSectors { first: arg, data }
            }
            code::FORMAT => Self::Format,
            _ => return Err(unsupported(code)),
        })
    }

    /// Whether doing it twice is the same as doing it once.
    pub fn is_repeatable(&self) -> bool {
        !matches!(
            self,
            Self::Send { .. }
                | Self::Ask { .. }
                | Self::Receive { .. }
                | Self::Addressed(Message::Get, _)
                | Self::PassControl
                | Self::Frames(_)
        )
    }
}

/// Refuses a request that needs a subset of the C function that the controller lacks.
pub(super) fn check_subset(request: &Request, options: &ControllerOptions) -> Result<(), Outcome> {
    let needed = match (request.verb, request.code) {
        (Verb::Control, code::INTERFACE_CLEAR) => Subset::System,
        (Verb::Control, code::WATCH) => Subset::ServiceRequests,
        (Verb::Control, code::PASS_CONTROL) => Subset::PassControl,
        (Verb::Control, code::PARALLEL_ENABLE | code::PARALLEL_DISABLE | code::PARALLEL_POLL) => {
            Subset::ParallelPoll
        }
        _ => return Ok(()),
    };
    let note = || {
        format!(
            "this needs C{} among the controller's `capabilities`",
            needed as u8
        )
    };
    options
        .has(needed)
        .then_some(())
        .ok_or_else(|| Outcome::not_delivered(Cause::FORBIDDEN, note()))
}

fn unsupported(code: u16) -> Outcome {
    Outcome::not_delivered(
        Cause::UNSUPPORTED,
        format!("an HP-IL controller has no such request with code {code}"),
    )
}

fn limit(arg: u32) -> usize {
    if arg == 0 {
        MAX_DATA
    } else {
        (arg as usize).min(MAX_DATA)
    }
}

fn below(arg: u32, bound: u8, what: &str) -> Result<u8, Outcome> {
    let number = u8::try_from(arg).ok().filter(|&number| number < bound);
    number.ok_or_else(|| Outcome::invalid(format!("{what} is 0 to {}, not {arg}", bound - 1)))
}

fn count(data: &[u8]) -> Result<u32, Outcome> {
    match data {
        [] => Ok(0),
        _ => data
            .try_into()
            .map(u32::from_le_bytes)
            .map_err(|_| Outcome::invalid("a count is four bytes, little-endian")),
    }
}

fn extent(first: u32, count: u32) -> Result<u32, Outcome> {
    const MOST: u32 = (MAX_DATA / SECTOR) as u32;
    if !(1..=MOST).contains(&count) || first.saturating_add(count) > MAX_SECTORS {
        return Err(Outcome::invalid(format!(
            "ask for 1 to {MOST} sectors, all below {MAX_SECTORS}"
        )));
    }
    Ok(count)
}

fn targets(data: &[u8]) -> Result<Vec<Target>, Outcome> {
    let text = String::from_utf8_lossy(data);
    let targets: Result<Vec<Target>, ParseError> =
        text.split_whitespace().map(str::parse).collect();
    match targets {
        Ok(targets) if targets.len() <= MAX_OTHERS => Ok(targets),
        Ok(_) => Err(Outcome::invalid(format!(
            "name at most {MAX_OTHERS} other devices"
        ))),
        Err(error) => Err(Outcome::invalid(error.to_string())),
    }
}

fn frames(data: &[u8]) -> Result<Vec<Frame>, Outcome> {
    let (pairs, odd) = data.as_chunks();
    let numbers = pairs.iter().map(|&pair| u16::from_le_bytes(pair));
    if !odd.is_empty()
        || pairs.len() > MAX_RAW_FRAMES
        || numbers.clone().any(|bits| bits >= Frame::COUNT)
    {
        return Err(Outcome::invalid(format!(
            "send up to {MAX_RAW_FRAMES} frames, each two bytes, little-endian, below 800 hex"
        )));
    }
    match numbers
        .clone()
        .find(|bits| matches!(bits, 0x494..=0x497 | 0x49C..=0x49F))
    {
        Some(bits) => Err(Outcome::invalid(format!(
            "{bits:03X} is a command to the PIL-Box itself, not a frame for the loop"
        ))),
        None => Ok(numbers.map(Frame::new).collect()),
    }
}
