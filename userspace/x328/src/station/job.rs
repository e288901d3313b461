//! A client's request, checked and ready for the line.

use oldwire_station::{Cause, Outcome, Request, Ticket, Verb};

use super::{needs_station, parse_message, parse_text, unsupported};
use crate::invalid::refuse;
use crate::{Exchange, Failure, Invalid, Parameter, Reply, Settings, Tables, Target, socket};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Owner {
    Client(Ticket),
    /// The periodic poll with this index.
    Schedule(usize),
}

#[derive(Debug)]
pub(super) struct Job {
    pub(super) owner: Owner,
    pub(super) exchange: Exchange,
    pub(super) value: Vec<u8>,
    /// The bit rate of a probe.
    pub(super) rate: Option<u32>,
    pub(super) urgent: bool,
    /// It has given way to an urgent request once, and will not again.
    pub(super) resumed: bool,
    /// How to put the answer into words, if that is wanted.
    words: Option<Box<Parameter>>,
}

impl Job {
    pub(super) fn new(owner: Owner, exchange: Exchange) -> Self {
        Self {
            owner,
            exchange,
            value: Vec::new(),
            rate: None,
            urgent: false,
            resumed: false,
            words: None,
        }
    }

    pub(super) fn from_request(
        settings: &Settings,
        tables: &Tables,
        target: Option<&Target>,
        ticket: Ticket,
        request: &Request,
    ) -> Result<Self, Outcome> {
        let owner = Owner::Client(ticket);
        let mut job = match (request.verb, request.code) {
            _ if request.more => {
                return Err(Outcome::invalid("an X3.28 message goes in one packet"));
            }
            (Verb::Control, socket::PROBE) => Self::probe(owner, settings, tables, request)?,
            (Verb::Send, socket::TEXT) => {
                Self::text(owner, tables, needs_station(target)?, request)?
            }
            (Verb::Send, socket::POLL | socket::SELECT) => {
                Self::message(owner, tables, needs_station(target)?, request)?
            }
            _ => return Err(unsupported("control station")),
        };
        if request.verb == Verb::Send {
            let exchange = socket::with_options(job.exchange, request.arg);
            job.exchange = exchange
                .ok_or_else(|| Outcome::invalid("`arg` has unknown or conflicting options"))?;
            job.urgent = request.arg & socket::URGENT != 0;
        }
        job.exchange.validate(settings, &job.value)?;
        Ok(job)
    }

    fn text(
        owner: Owner,
        tables: &Tables,
        target: &Target,
        request: &Request,
    ) -> Result<Self, Invalid> {
        let (point, value) = parse_text(tables, target, &request.data)?;
        let exchange = match value {
            Some(_) => Exchange::select(target.address, point.parameter.select_command()?),
            None => Exchange::poll(target.address, point.parameter.poll_command()?),
        };
        let words = Some(Box::new(point.parameter));
        Ok(Self {
            value: value.unwrap_or_default(),
            words,
            ..Self::new(owner, exchange)
        })
    }

    fn message(
        owner: Owner,
        tables: &Tables,
        target: &Target,
        request: &Request,
    ) -> Result<Self, Invalid> {
        let (command, value) = parse_message(target.address.dialect(), &request.data)?;
        let select = request.code == socket::SELECT;
        if select {
            tables.point_at(target, command).parameter.check(value)?;
        }
        let exchange = Exchange {
            select,
            ..Exchange::poll(target.address, command)
        };
        Ok(Self {
            value: value.into(),
            ..Self::new(owner, exchange)
        })
    }

    fn probe(
        owner: Owner,
        settings: &Settings,
        tables: &Tables,
        request: &Request,
    ) -> Result<Self, Invalid> {
        let Some((&wait, station)) = request.data.split_first_chunk() else {
            refuse!("a probe's data is two bytes of milliseconds and then a station");
        };
        let rates = settings.dialect.rates();
        let rate = Some(request.arg).filter(|&rate| rate != 0);
        if rate.is_some_and(|rate| !rates.contains(&rate)) {
            refuse!("a probe's rate must be one of {rates:?}, or 0 for the line's own");
        }
        let target = tables.station(settings.dialect, &String::from_utf8_lossy(station))?;
        let mut exchange = Exchange::poll(
            target.address,
            tables.probe(&target)?.parameter.poll_command()?,
        );
        exchange.once = true;
        exchange.patience = socket::patience(u16::from_le_bytes(wait));
        Ok(Self {
            rate,
            ..Self::new(owner, exchange)
        })
    }

    pub(super) fn outcome(&self, result: Result<Reply<'_>, Failure>) -> Outcome {
        let data = match (result, &self.words) {
            (Err(failure), _) => return failure.outcome(self.exchange),
            (Ok(_), None) if self.exchange.select => Vec::new(),
            (Ok(_), Some(_)) if self.exchange.select => "ok\n".into(),
            (Ok(reply), None) => socket::message(reply.command, reply.data),
            (Ok(reply), Some(parameter)) => match parameter.decode(reply.data) {
                Ok(value) => format!("{value}\n").into(),
                Err(error) => {
                    return Outcome::not_delivered(
                        Cause::PEER,
                        format!("{}: {error}", self.exchange),
                    );
                }
            },
        };
        Outcome::delivered().with_data(data)
    }
}
