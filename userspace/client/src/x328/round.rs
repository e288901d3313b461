//! Reads each of several values once.

use std::collections::BTreeMap;
use std::time::SystemTime;

use oldwire_x328::{Address, Point, Quality, Sample, socket};

use super::points::invalid;
use super::{Options, Reading, X328};
use crate::{Call, Cause, Error, JobError, Line, Outcome, Progress, Request};

/// A station is given up after this many silences running. One may be a command that it ignores.
const STRIKES: u8 = 2;

/// Gives one [`Reading`] for each point, in their order. Each poll has its full retries, and one that
/// fails does not stop the others. It ends with an error if it is stopped, or loses its daemon.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::x328::{Dialect, Round, Tables, X328};
///
/// let line = Line::open::<X328>("sim")?;
/// let tables = Tables::default();
/// let dryer = tables.station(Dialect::SpiCcp, "dryer:20")?;
/// let points = [tables.point(&dryer, "flow")?, tables.point(&dryer, "dew-point")?];
/// for reading in Round::new(&line, &points) {
///     println!("{:?}", reading?.sample.value);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Round<'a> {
    line: &'a Line,
    points: &'a [Point],
    options: Options,
    next: usize,
    silences: BTreeMap<Address, u8>,
}

impl<'a> Round<'a> {
    /// A round of `points`. A line of one's own may not yet be up: see [`Line::connect`].
    pub fn new(line: &'a Line, points: &'a [Point]) -> Self {
        Self {
            line,
            points,
            options: Options::default(),
            next: 0,
            silences: BTreeMap::new(),
        }
    }

    /// Has it make each poll with these options, less any step.
    #[must_use]
    pub fn with_options(self, options: Options) -> Self {
        let options = Options {
            step: None,
            ..options
        };
        Self { options, ..self }
    }

    fn poll(&mut self, point: &Point) -> Result<Outcome, Error> {
        let address = point.target.address;
        let silences = self.silences.entry(address).or_default();
        if *silences >= STRIKES {
            let note = "not polled, as the station does not answer";
            return Ok(Outcome::not_delivered(Cause::SILENCE, note));
        }
        let command = point.parameter.poll_command().map_err(invalid)?;
        let request = Request::send(socket::message(command, &[]))
            .with_code(socket::POLL)
            .with_arg(self.options.arg());
        let mut station = self.line.endpoint::<X328>(&address.into())?;
        let is_stopped = || self.line.stop().is_some_and(crate::Stop::is_requested);
        let outcome = match station.call(Call::raw(request)) {
            // A poll that was cut short says nothing of its station.
            Err(_) if is_stopped() => return Err(Error::Stopped),
            Ok(outcome) | Err(Error::Failed(outcome)) => outcome,
            Err(error) => return Err(error),
        };
        *silences = match Quality::of(&outcome) {
            Quality::Silence => *silences + 1,
            _ => 0,
        };
        Ok(outcome)
    }
}

impl Iterator for Round<'_> {
    type Item = Result<Reading, JobError>;

    fn next(&mut self) -> Option<Self::Item> {
        let index = self.next;
        let point = self.points.get(index)?;
        self.next += 1;
        Some(match self.poll(point) {
            Ok(outcome) => Ok(Reading {
                index,
                time: SystemTime::now(),
                sample: Sample::new(&point.parameter, &outcome),
            }),
            Err(error) => {
                self.next = self.points.len();
                let progress = Progress::new(index as u64, "reading").of(self.next as u64);
                Err(JobError::new(error, progress).with_effect(false))
            }
        })
    }
}
