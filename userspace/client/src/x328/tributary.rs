//! Playing a station by rules.

use std::collections::{BTreeMap, BTreeSet};

use oldwire_x328::{Point, Tables, Target, socket};

use super::{
    Command, Dialect, ErrorStatus, Question, Value, X328, offer_with, publish_with, question,
};
use crate::{Cause, Endpoint, Error, Pending};

/// How a [`Tributary`] turns a command down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// With these ERR bits, or as its dialect refuses.
    Error(ErrorStatus),
    /// With EOT: to a poll it has nothing to send, and to a message it sends a termination interrupt.
    Interrupt,
}

/// What a [`Tributary`] has done.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Played {
    /// It has acknowledged this value.
    Selected(Box<Point>, Value),
    /// The control station has taken one of its offers.
    Offered,
}

/// A station that answers polls with the values that it is given, takes the selects that its tables
/// allow, and refuses what it is told to. It runs on a line whose role is `tributary`.
#[derive(Debug)]
pub struct Tributary<'a> {
    station: &'a mut Endpoint<X328>,
    tables: &'a Tables,
    target: &'a Target,
    /// Polls that have been given a value.
    known: BTreeSet<Command>,
    /// The refusals of polls, and of selects, which most dialects do not tell apart by their commands.
    polls: BTreeMap<Command, Refusal>,
    selects: BTreeMap<Command, Refusal>,
    strict: bool,
    /// The open receives, each with its code.
    receives: Vec<(u16, Pending<Question>)>,
    offers: Vec<Pending<()>>,
}

impl<'a> Tributary<'a> {
    /// Plays `target`, to which `station` is connected.
    pub fn new(station: &'a mut Endpoint<X328>, tables: &'a Tables, target: &'a Target) -> Self {
        Self {
            station,
            tables,
            target,
            known: BTreeSet::new(),
            polls: BTreeMap::new(),
            selects: BTreeMap::new(),
            strict: false,
            receives: Vec::new(),
            offers: Vec::new(),
        }
    }

    /// Answers every poll of `command` with `value`, and the ERR bits of `status`.
    pub fn publish(
        &mut self,
        command: Command,
        value: &[u8],
        status: ErrorStatus,
    ) -> Result<(), Error> {
        self.known.insert(command);
        self.station.call(publish_with(command, value, status))
    }

    /// Answers one poll so.
    pub fn offer(
        &mut self,
        command: Command,
        value: &[u8],
        status: ErrorStatus,
    ) -> Result<(), Error> {
        self.known.insert(command);
        let pending = self.station.start(offer_with(command, value, status))?;
        self.offers.push(pending);
        Ok(())
    }

    /// Whether an offer has yet to be taken.
    pub fn has_offers(&self) -> bool {
        !self.offers.is_empty()
    }

    /// Refuses the selects of `point`, and those of its polls that have no value.
    pub fn refuse(&mut self, point: &Point, refusal: Refusal) {
        let poll = point.parameter.poll_command().ok();
        let select = point.parameter.select_command().ok();
        // An SPI CCP command that is given by number stands for both of its directions.
        let poll = poll.or(select).map(Command::for_poll);
        let select = select.or(poll).map(Command::for_select);
        self.polls.extend(poll.map(|poll| (poll, refusal)));
        self.selects.extend(select.map(|select| (select, refusal)));
    }

    /// Refuses as not supported every command that has been given no value.
    pub fn refuse_unknown(&mut self) {
        self.strict = true;
    }

    /// Plays until there is something to tell. A lost line is waited for, unless an offer is open.
    pub fn wait(&mut self) -> Result<Played, Error> {
        loop {
            match self.step() {
                Ok(Some(played)) => return Ok(played),
                Ok(None) => {}
                Err(error) if has_cause(&error, Cause::LINE_DOWN) && !self.has_offers() => {
                    self.station.wait_up(None)?;
                }
                Err(error) => return Err(error),
            }
        }
    }

    fn dialect(&self) -> Dialect {
        self.target.address.dialect()
    }

    fn step(&mut self) -> Result<Option<Played>, Error> {
        self.listen()?;
        for index in 0..self.offers.len() {
            if let Some(result) = self.station.take(&self.offers[index]) {
                // One that has failed stays in the list, so that its failure ends the job.
                result?;
                drop(self.offers.remove(index));
                return Ok(Some(Played::Offered));
            }
        }
        for index in 0..self.receives.len() {
            if let Some(result) = self.station.take(&self.receives[index].1) {
                let (code, _) = self.receives.remove(index);
                let question = result?;
                // A control station repeats a refused request at once, so be ready before refusing.
                self.listen()?;
                return self.judge(code, &question);
            }
        }
        self.station.wait_ready(None)?;
        Ok(None)
    }

    /// Keeps a receive of each kind open.
    fn listen(&mut self) -> Result<(), Error> {
        let dialect = self.dialect();
        let selections = (dialect == Dialect::SpiCcp).then_some(socket::AWAIT_SELECTION);
        // Selections come first, since the line agrees to one by itself once a message is awaited.
        let others = [socket::AWAIT_POLL, socket::INSPECT];
        for code in selections.into_iter().chain(others) {
            if self.receives.iter().all(|(open, _)| *open != code) {
                let pending = self.station.start(question(dialect, code))?;
                self.receives.push((code, pending));
            }
        }
        Ok(())
    }

    fn judge(&mut self, code: u16, question: &Question) -> Result<Option<Played>, Error> {
        let command = question.message.command;
        let rules = match code {
            socket::AWAIT_POLL => &self.polls,
            _ => &self.selects,
        };
        let unknown = self.strict && !self.known.contains(&command.for_poll());
        let unsupported = Refusal::Error(ErrorStatus::NOT_SUPPORTED | ErrorStatus::NOT_EXECUTED);
        let rule = rules
            .get(&command)
            .copied()
            .or(unknown.then_some(unsupported));
        let mut played = None;
        let call = match (code, rule) {
            // These two are answers to a message, so its selection is agreed to.
            (socket::AWAIT_SELECTION, None | Some(Refusal::Interrupt)) => {
                question.verdict(ErrorStatus::NONE)
            }
            (socket::AWAIT_SELECTION, Some(Refusal::Error(status)))
                if status.has(ErrorStatus::INVALID_DATA) =>
            {
                question.verdict(ErrorStatus::NONE)
            }
            (_, Some(Refusal::Error(status))) => question.verdict(status),
            (_, Some(Refusal::Interrupt)) | (socket::AWAIT_POLL, None) => question.interrupt(),
            (_, None) => {
                played = self.understand(question);
                question.verdict(match played {
                    Some(_) => ErrorStatus::NONE,
                    None => ErrorStatus::INVALID_DATA | ErrorStatus::NOT_EXECUTED,
                })
            }
        };
        match self.station.call(call) {
            // The line has refused it as not ready, so the control station knows.
            Err(error) if has_cause(&error, Cause::TIMED_OUT) => Ok(None),
            result => result.map(|()| played),
        }
    }

    /// A selected value, unless it is not of its type or breaks its limits.
    fn understand(&self, question: &Question) -> Option<Played> {
        let bytes = &question.message.value;
        let point = self.tables.point_at(self.target, question.message.command);
        point.parameter.check(bytes).ok()?;
        let value = point.parameter.decode(bytes).ok()?;
        Some(Played::Selected(Box::new(point), value))
    }
}

fn has_cause(error: &Error, cause: Cause) -> bool {
    error
        .outcome()
        .is_some_and(|outcome| outcome.cause == cause)
}
