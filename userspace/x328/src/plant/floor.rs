//! The simulated stations' values, and how they behave.

use std::time::Duration;

use oldwire_station::Instant;

use super::machine::Complaint;
use crate::table::zones;
use crate::{Address, Answer, Command, Device, ErrorStatus, Parameter, Query, Step, Target, Value};

/// A value that moves towards another.
#[derive(Clone, Copy, Debug)]
pub(super) struct Motion {
    /// The index of the other.
    pub(super) goal: usize,
    /// Units a second.
    pub(super) rate: f64,
    pub(super) position: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Cell {
    pub(super) parameter: Parameter,
    pub(super) bytes: Vec<u8>,
    /// How many decimals its number began with.
    pub(super) decimals: usize,
    pub(super) motion: Option<Motion>,
}

impl Cell {
    pub(super) fn number(&self) -> Option<f64> {
        match self.parameter.decode(&self.bytes) {
            Ok(Value::Number(number)) => Some(number),
            _ => None,
        }
    }
}

/// A station is deaf for the last `lasts` of each `every`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outage {
    pub(super) every: Duration,
    pub(super) lasts: Duration,
}

#[derive(Clone, Debug)]
pub(super) struct Unit {
    pub(super) target: Target,
    pub(super) cells: Vec<Cell>,
    pub(super) delay: Duration,
    pub(super) outage: Option<Outage>,
    /// The plant's age when its values last moved.
    pub(super) moved: Duration,
}

impl Unit {
    /// The cells that `command` reaches: one, or one for each zone.
    fn find(
        &self,
        command: Command,
        by: fn(&Cell) -> Option<Command>,
    ) -> Result<Vec<usize>, Complaint> {
        let with = |command| -> Vec<usize> {
            let all = 0..self.cells.len();
            all.filter(|&index| by(&self.cells[index]) == Some(command))
                .collect()
        };
        // Channel 1 is a single loop's only one, and memory area 0 is the one in control.
        let is_optional = matches!(command.as_bytes(), [b'1', _, _] | [b'K', b'0', _, _]);
        let mut cells = with(command);
        if cells.is_empty() && is_optional {
            cells = with(command.plain());
        }
        Some(cells)
            .filter(|cells| !cells.is_empty())
            .ok_or(Complaint::Unknown)
    }

    fn writable(&self, command: Command) -> Result<Vec<usize>, Complaint> {
        self.find(command, |cell| cell.parameter.select)
            .or_else(|_| {
                self.find(command.for_poll(), |cell| cell.parameter.poll)?;
                Err(Complaint::NotWritable)
            })
    }

    /// Sets every zone that `value` names, or none.
    fn select(&mut self, command: Command, value: &[u8]) -> Result<(), Complaint> {
        let cells = self.writable(command)?;
        let dialect = command.dialect();
        let mut taken = Vec::new();
        if self.cells[cells[0]].parameter.zone.is_none() {
            taken.push((cells[0], self.cells[cells[0]].accept(dialect, value)?));
        } else {
            for (zone, value) in zones::split(dialect, value).ok_or(Complaint::BadForm)? {
                let is_zone = |&&index: &&usize| self.cells[index].parameter.zone == Some(zone);
                let &index = cells.iter().find(is_zone).ok_or(Complaint::Unknown)?;
                taken.push((index, self.cells[index].accept(dialect, value)?));
            }
        }
        for (index, bytes) in taken {
            let cell = &mut self.cells[index];
            cell.bytes = bytes;
            if let (Some(number), Some(motion)) = (cell.number(), &mut cell.motion) {
                motion.position = number;
            }
            self.obey(index);
        }
        Ok(())
    }

    fn is_alive(&self, age: Duration) -> bool {
        self.outage.is_none_or(|Outage { every, lasts }| {
            age.as_nanos() % every.as_nanos() < (every - lasts).as_nanos()
        })
    }

    fn advance(&mut self, age: Duration) {
        let seconds = (age - std::mem::replace(&mut self.moved, age)).as_secs_f64();
        if !self.is_running() {
            return;
        }
        for index in 0..self.cells.len() {
            let Some(mut motion) = self.cells[index].motion else {
                continue;
            };
            let goal = self.cells[motion.goal].number().unwrap_or(motion.position);
            let reach = motion.rate * seconds;
            motion.position += (goal - motion.position).clamp(-reach, reach);
            let cell = &mut self.cells[index];
            cell.motion = Some(motion);
            let decimals = usize::from(!cell.parameter.is_whole(&cell.bytes));
            if let Ok(bytes) = cell
                .parameter
                .encode(&format!("{:.decimals$}", motion.position))
            {
                cell.bytes = bytes;
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Floor {
    pub(super) units: Vec<Unit>,
    started: Option<Instant>,
    age: Duration,
}

impl Floor {
    pub(super) fn set_time(&mut self, now: Instant) {
        self.age = now - *self.started.get_or_insert(now);
    }

    /// The station that `query` names, brought up to date, or else the answer to give.
    fn unit(&mut self, query: &Query) -> Result<&mut Unit, Answer> {
        let unit = self
            .units
            .iter_mut()
            .find(|unit| unit.target.address == query.address);
        let unit = unit.ok_or(Answer::Eot)?;
        if query.waited < unit.delay {
            return Err(Answer::Later(unit.delay));
        }
        unit.advance(self.age);
        Ok(unit)
    }

    /// Has the station that `query` names do `work`, and answers as that ends.
    fn serve(
        &mut self,
        query: &Query,
        work: impl FnOnce(&mut Unit) -> Result<(), Complaint>,
    ) -> Answer {
        let unit = match self.unit(query) {
            Ok(unit) => unit,
            Err(answer) => return answer,
        };
        let complaint = work(unit).err();
        unit.note(complaint);
        match complaint {
            None => Answer::Yes,
            Some(Complaint::Unknown | Complaint::NotWritable) => {
                Answer::No(ErrorStatus::NOT_SUPPORTED)
            }
            Some(_) => Answer::No(ErrorStatus::INVALID_DATA | ErrorStatus::NOT_EXECUTED),
        }
    }
}

impl Device for Floor {
    fn has(&self, address: Address) -> bool {
        self.units
            .iter()
            .any(|unit| unit.target.address == address && unit.is_alive(self.age))
    }

    fn poll(&mut self, query: &Query, value: &mut Vec<u8>) -> Answer {
        self.serve(query, |unit| {
            let cells = unit.find(query.command, |cell| cell.parameter.poll)?;
            let parts: Vec<&[u8]> = cells
                .iter()
                .map(|&index| &*unit.cells[index].bytes)
                .collect();
            value.extend(parts.join(&b','));
            Ok(())
        })
    }

    fn ready(&mut self, query: &Query) -> Answer {
        self.serve(query, |unit| unit.writable(query.command).map(drop))
    }

    fn select(&mut self, query: &Query, value: &[u8]) -> Answer {
        self.serve(query, |unit| unit.select(query.command, value))
    }

    fn neighbour(&self, address: Address, command: Command, step: Step) -> Option<Command> {
        let unit = self
            .units
            .iter()
            .find(|unit| unit.target.address == address)?;
        let list = unit.cells.iter().filter_map(|cell| cell.parameter.poll);
        match step {
            Step::Next => list
                .skip_while(|&other| other != command)
                .find(|&other| other != command),
            Step::Previous => list.take_while(|&other| other != command).last(),
        }
    }
}
