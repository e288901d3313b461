//! Reads values again and again.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use nix::time::{ClockId, clock_gettime};
use oldwire_x328::{Address, Instant, Point, Sample, Schedule, Turn, socket};

use super::X328;
use super::points::invalid;
use crate::{Call, Cause, Endpoint, Error, JobError, Line, Outcome, Progress, Request};

/// One period of one value, read or missed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reading {
    /// Which value, by its place among the watch's points.
    pub index: usize,
    /// When the poll ended or was left out; or for a period that went by unattended, when it began.
    pub time: SystemTime,
    /// The value, or why there is none.
    pub sample: Sample,
}

/// Gives exactly one [`Reading`] for each period of each point, waiting for it as needed.
///
/// A dead station costs the others little. If the line or the daemon goes, the readings say so until
/// it is back. The only errors are the line's [`Stop`](crate::Stop), and the end of a direct line.
///
/// ```
/// use std::time::Duration;
///
/// use oldwire_client::Line;
/// use oldwire_client::x328::{Dialect, Tables, Watch, X328};
///
/// let line = Line::open::<X328>("sim")?;
/// let tables = Tables::default();
/// let points = [tables.point(&tables.station(Dialect::SpiCcp, "dryer:20")?, "flow")?];
/// for reading in Watch::new(&line, &points, Duration::from_millis(100))?.with_count(2) {
///     println!("{:?}", reading?.sample.value);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Watch<'a> {
    line: &'a Line,
    points: &'a [Point],
    /// The period of each point.
    periods: Vec<Duration>,
    count: Option<u64>,
    /// It is made at the first reading, so that no period is lost before then.
    schedule: Option<Schedule>,
    endpoints: BTreeMap<Address, Endpoint<X328>>,
    /// How many readings each point has had.
    readings: Vec<u64>,
}

impl<'a> Watch<'a> {
    /// The shortest period.
    pub const SHORTEST_PERIOD: Duration = Duration::from_millis(10);

    /// A watch of `points` that has no end.
    pub fn new(line: &'a Line, points: &'a [Point], period: Duration) -> Result<Self, Error> {
        check_period(period)?;
        for point in points {
            point.parameter.poll_command().map_err(invalid)?;
        }
        Ok(Self {
            line,
            points,
            periods: vec![period; points.len()],
            count: None,
            schedule: None,
            endpoints: BTreeMap::new(),
            readings: vec![0; points.len()],
        })
    }

    /// Gives the point at `index` a period of its own, if reading has not yet begun.
    pub fn with_period_of(mut self, index: usize, period: Duration) -> Result<Self, Error> {
        check_period(period)?;
        let has_begun = self.schedule.is_some();
        let Some(own) = self.periods.get_mut(index).filter(|_| !has_begun) else {
            let note = format!("the watch has no point {index}, or has begun");
            return Err(Error::Failed(Outcome::invalid(note)));
        };
        *own = period;
        Ok(self)
    }

    /// Has it end after so many periods.
    #[must_use]
    pub fn with_count(self, count: u64) -> Self {
        let count = Some(count);
        Self { count, ..self }
    }

    /// How many readings it has given.
    pub fn progress(&self) -> Progress {
        let progress = Progress::new(self.readings.iter().sum(), "reading");
        match self.count {
            Some(count) => progress.of(count.saturating_mul(self.points.len() as u64)),
            None => progress,
        }
    }

    fn read(&mut self, schedule: &mut Schedule) -> Result<Option<Reading>, Error> {
        let turn = loop {
            let Some(deadline) = schedule.deadline() else {
                return Ok(None);
            };
            self.line.stop().map_or(Ok(()), crate::Stop::check)?;
            match schedule.next(now()?) {
                Some(turn) => break turn,
                None => self.sleep(deadline - now()?)?,
            }
        };
        let point = &self.points[turn.index];
        let outcome = match turn.miss {
            Some(miss) => miss.into(),
            None => self.poll(point, &turn)?,
        };
        let sample = Sample::new(&point.parameter, &outcome);
        schedule.report(now()?, !sample.quality.is_dead());
        self.readings[turn.index] += 1;
        if Some(self.readings[turn.index]) == self.count {
            schedule.retire(turn.index);
        }
        let age = now()? - turn.due;
        let unattended = turn.miss.is_some() && age >= self.periods[turn.index];
        Ok(Some(Reading {
            index: turn.index,
            time: SystemTime::now() - if unattended { age } else { Duration::ZERO },
            sample,
        }))
    }

    fn sleep(&self, time: Duration) -> Result<(), Error> {
        match self.line.stop() {
            Some(stop) => stop.sleep(time)?,
            None => std::thread::sleep(time),
        }
        Ok(())
    }

    fn poll(&mut self, point: &Point, turn: &Turn) -> Result<Outcome, Error> {
        let address = point.target.address;
        let command = point.parameter.poll_command().map_err(invalid)?;
        let options = socket::options(turn.once, false, None, turn.patience);
        let request = Request::send(socket::message(command, &[]))
            .with_code(socket::POLL)
            .with_arg(options);
        let was_connected = self.endpoints.contains_key(&address);
        let mut result = self.call(address, request.clone());
        // The daemon may have been restarted since the last period.
        if was_connected && result.as_ref().is_err_and(|error| !error.is_stop()) {
            result = self.call(address, request);
        }
        let is_stopped = self.line.stop().is_some_and(crate::Stop::is_requested);
        match result {
            Ok(outcome) if outcome.is_delivered() => Ok(outcome),
            // A poll that was cut short says nothing of its station.
            _ if is_stopped => Err(Error::Stopped),
            Err(error) if !self.line.is_direct() => {
                Ok(Outcome::not_delivered(Cause::LINE_DOWN, error.to_string()))
            }
            result => result,
        }
    }

    /// Fails only if the connection does, which is then dropped.
    fn call(&mut self, address: Address, request: Request) -> Result<Outcome, Error> {
        let mut endpoint = match self.endpoints.remove(&address) {
            Some(endpoint) => endpoint,
            None => self.line.endpoint(&address.into())?,
        };
        let outcome = match endpoint.call(Call::raw(request)) {
            Ok(outcome) | Err(Error::Failed(outcome)) => outcome,
            Err(error) => return Err(error),
        };
        self.endpoints.insert(address, endpoint);
        Ok(outcome)
    }

    fn first_schedule(&self) -> Result<Schedule, Error> {
        let start = now()?;
        let mut schedule = Schedule::default();
        let points = self.points.iter().zip(&self.periods);
        for (point, &period) in points.filter(|_| self.count != Some(0)) {
            schedule.add(point.target.address, period, start);
        }
        Ok(schedule)
    }
}

impl Iterator for Watch<'_> {
    type Item = Result<Reading, JobError>;

    fn next(&mut self) -> Option<Self::Item> {
        let schedule = self
            .schedule
            .take()
            .map_or_else(|| self.first_schedule(), Ok);
        let reading = schedule.and_then(|mut schedule| {
            let reading = self.read(&mut schedule);
            self.schedule = Some(schedule);
            reading
        });
        let failed = |error| JobError::new(error, self.progress()).with_effect(false);
        reading.map_err(failed).transpose()
    }
}

fn check_period(period: Duration) -> Result<(), Error> {
    if period < Watch::SHORTEST_PERIOD {
        let note = format!("the period must be at least {:?}", Watch::SHORTEST_PERIOD);
        return Err(Error::Failed(Outcome::invalid(note)));
    }
    Ok(())
}

/// A clock that runs on while the machine sleeps, so that the periods lost then get their readings.
fn now() -> Result<Instant, Error> {
    let time = clock_gettime(ClockId::CLOCK_BOOTTIME).map_err(std::io::Error::from)?;
    Ok(Instant::ZERO + Duration::from(time))
}
