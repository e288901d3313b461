//! A client's request, checked and ready for the line.

use oldwire_station::{Cause, Outcome, Request, Ticket, Verb};
use oldwire_text::hex;

use super::{needs_station, parse_message, split_text, unsupported};
use crate::invalid::refuse;
use crate::{
    Change, Exchange, Failure, Invalid, Parameter, Reason, Reply, Settings, Tables, Target, socket,
};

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
    pub(super) withdrawn: bool,
    /// It polls a word, and is then to select it with this change.
    pub(super) change: Option<Change>,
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
            withdrawn: false,
            change: None,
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
        let (point, text) = split_text(tables, target, &request.data)?;
        let parameter = point.parameter;
        let change = text
            .map(|text| parameter.change(text))
            .transpose()?
            .flatten();
        let mut job = match (text, change) {
            (Some(text), None) => Self {
                value: parameter.encode(text)?,
                ..Self::new(
                    owner,
                    Exchange::select(target.address, parameter.select_command()?),
                )
            },
            (Some(_), Some(_)) => {
                // Nothing is polled for a select that could not follow.
                let select = Exchange::select(target.address, parameter.select_command()?);
                select.validate(&Settings::new(select.command.dialect()), &[])?;
                let command = parameter.poll_command()?.for_poll();
                Self::new(owner, Exchange::poll(target.address, command))
            }
            (None, _) => Self::new(
                owner,
                Exchange::poll(target.address, parameter.poll_command()?),
            ),
        };
        if change.is_some() && request.arg & (socket::NEXT | socket::PREVIOUS) != 0 {
            refuse!("a select cannot step to another parameter");
        }
        if change.is_some() && request.arg & socket::ABORT != 0 {
            refuse!("a change to some conditions cannot be aborted; give the whole word");
        }
        job.change = change;
        job.words = Some(Box::new(parameter));
        Ok(job)
    }

    /// Whether it sets a value, now or next.
    pub(super) fn writes(&self) -> bool {
        self.exchange.select || self.change.is_some()
    }

    /// Turns the poll that brought `present` into the select of its change.
    pub(super) fn into_select(mut self, present: &[u8]) -> Result<Self, Outcome> {
        let (Some(change), Some(parameter)) = (self.change.take(), &self.words) else {
            return Ok(self);
        };
        self.value = parameter.changed(present, change).map_err(|error| {
            let note = format!("nothing was set: {}: {error}", self.exchange);
            Outcome::not_delivered(Cause::PEER, note)
        })?;
        self.exchange = Exchange::select(self.exchange.address, parameter.select_command()?);
        // No other select may come between the two.
        self.urgent = true;
        self.resumed = true;
        Ok(self)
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

    /// A refusal by ERR bits. A polled `value` that came with them has been acknowledged, so it is
    /// handed over, though never as a reading.
    pub(super) fn refusal(&self, failure: Failure, value: &[u8]) -> Outcome {
        const SHOWN: usize = 16;
        let mut outcome = self.outcome(Err(failure));
        if !value.is_empty() {
            let start = hex(&value[..value.len().min(SHOWN)]);
            let more = if value.len() > SHOWN { " ..." } else { "" };
            outcome.note += &format!("; the answer also had the bytes {start}{more}");
            outcome.data = socket::message(self.exchange.command, value);
        }
        outcome
    }

    pub(super) fn outcome(&self, result: Result<Reply<'_>, Failure>) -> Outcome {
        let data = match (result, &self.words) {
            (Err(failure), _) if self.change.is_some() => {
                let subject = "nothing was set, as the other conditions could not be read";
                return failure.outcome(format_args!("{subject}: {}", self.exchange));
            }
            (Err(failure), _) if self.exchange.abort && failure.reason == Reason::Withdrawn => {
                let note = format!("{}: the block was aborted, and nothing set", self.exchange);
                return Outcome::not_delivered(Cause::CANCELLED, note);
            }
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
