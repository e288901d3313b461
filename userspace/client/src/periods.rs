//! The timing of values that are read again and again, whatever protocol reads them.

use std::time::{Duration, SystemTime};

use nix::time::{ClockId, clock_gettime};
use oldwire_x328::{Address, Instant, Sample, Schedule, Turn};

use crate::{Error, JobError, Line, Outcome, Progress};

pub(crate) const SHORTEST_PERIOD: Duration = Duration::from_millis(10);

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

/// Gives exactly one [`Reading`] for each period of each value, waiting for it as needed.
#[derive(Debug)]
pub(crate) struct Periods<'a> {
    line: &'a Line,
    /// The station and the period of each value.
    values: Vec<(Address, Duration)>,
    /// It ends after so many periods.
    pub(crate) count: Option<u64>,
    /// It is made at the first reading, so that no period is lost before then.
    schedule: Option<Schedule>,
    /// How many readings each value has had.
    readings: Vec<u64>,
}

impl<'a> Periods<'a> {
    pub(crate) fn new(
        line: &'a Line,
        stations: impl IntoIterator<Item = Address>,
        period: Duration,
    ) -> Result<Self, Error> {
        check_period(period)?;
        let values: Vec<_> = stations
            .into_iter()
            .map(|station| (station, period))
            .collect();
        Ok(Self {
            line,
            readings: vec![0; values.len()],
            values,
            count: None,
            schedule: None,
        })
    }

    /// Gives the value at `index` a period of its own, if reading has not yet begun.
    pub(crate) fn set_period(&mut self, index: usize, period: Duration) -> Result<(), Error> {
        check_period(period)?;
        let has_begun = self.schedule.is_some();
        let Some((_, own)) = self.values.get_mut(index).filter(|_| !has_begun) else {
            let note = format!("the watch has no point {index}, or has begun");
            return Err(Error::Failed(Outcome::invalid(note)));
        };
        *own = period;
        Ok(())
    }

    pub(crate) fn progress(&self) -> Progress {
        let progress = Progress::new(self.readings.iter().sum(), "reading");
        match self.count {
            Some(count) => progress.of(count.saturating_mul(self.values.len() as u64)),
            None => progress,
        }
    }

    /// The next reading. `sample` reads the turn's value, or if the turn is a miss says so.
    pub(crate) fn next(
        &mut self,
        sample: impl FnOnce(&Turn) -> Result<Sample, Error>,
    ) -> Option<Result<Reading, JobError>> {
        let schedule = self
            .schedule
            .take()
            .map_or_else(|| self.first_schedule(), Ok);
        let reading = schedule.and_then(|mut schedule| {
            let reading = self.read(&mut schedule, sample);
            self.schedule = Some(schedule);
            reading
        });
        let failed = |error| JobError::new(error, self.progress()).with_effect(false);
        reading.map_err(failed).transpose()
    }

    fn read(
        &mut self,
        schedule: &mut Schedule,
        sample: impl FnOnce(&Turn) -> Result<Sample, Error>,
    ) -> Result<Option<Reading>, Error> {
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
        let sample = sample(&turn)?;
        schedule.report(now()?, !sample.quality.is_dead());
        self.readings[turn.index] += 1;
        if Some(self.readings[turn.index]) == self.count {
            schedule.retire(turn.index);
        }
        let age = now()? - turn.due;
        let unattended = turn.miss.is_some() && age >= self.values[turn.index].1;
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

    fn first_schedule(&self) -> Result<Schedule, Error> {
        let start = now()?;
        let mut schedule = Schedule::default();
        for &(station, period) in self.values.iter().filter(|_| self.count != Some(0)) {
            schedule.add(station, period, start);
        }
        Ok(schedule)
    }
}

fn check_period(period: Duration) -> Result<(), Error> {
    if period < SHORTEST_PERIOD {
        let note = format!("the period must be at least {:?}", SHORTEST_PERIOD);
        return Err(Error::Failed(Outcome::invalid(note)));
    }
    Ok(())
}

/// A clock that runs on while the machine sleeps, so that the periods lost then get their readings.
fn now() -> Result<Instant, Error> {
    let time = clock_gettime(ClockId::CLOCK_BOOTTIME).map_err(std::io::Error::from)?;
    Ok(Instant::ZERO + Duration::from(time))
}
