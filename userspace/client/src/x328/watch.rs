//! Reads values again and again.

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_x328::{Address, Point, Sample, Turn, socket};

use super::X328;
use super::points::invalid;
pub use crate::periods::Reading;
use crate::periods::{Periods, SHORTEST_PERIOD};
use crate::{Call, Cause, Endpoint, Error, JobError, Line, Outcome, Progress, Request};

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
    points: &'a [Point],
    periods: Periods<'a>,
    poller: Poller<'a>,
}

/// The connections to the stations.
#[derive(Debug)]
struct Poller<'a> {
    line: &'a Line,
    endpoints: BTreeMap<Address, Endpoint<X328>>,
}

impl<'a> Watch<'a> {
    /// The shortest period.
    pub const SHORTEST_PERIOD: Duration = SHORTEST_PERIOD;

    /// A watch of `points` that has no end.
    pub fn new(line: &'a Line, points: &'a [Point], period: Duration) -> Result<Self, Error> {
        let stations = points.iter().map(|point| point.target.address);
        let periods = Periods::new(line, stations, period)?;
        for point in points {
            point.parameter.poll_command().map_err(invalid)?;
        }
        let endpoints = BTreeMap::new();
        Ok(Self {
            points,
            periods,
            poller: Poller { line, endpoints },
        })
    }

    /// Gives the point at `index` a period of its own, if reading has not yet begun.
    pub fn with_period_of(mut self, index: usize, period: Duration) -> Result<Self, Error> {
        self.periods.set_period(index, period)?;
        Ok(self)
    }

    /// Has it end after so many periods.
    #[must_use]
    pub fn with_count(mut self, count: u64) -> Self {
        self.periods.count = Some(count);
        self
    }

    /// How many readings it has given.
    pub fn progress(&self) -> Progress {
        self.periods.progress()
    }
}

impl Iterator for Watch<'_> {
    type Item = Result<Reading, JobError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.periods.next(|turn| {
            let point = &self.points[turn.index];
            let outcome = match turn.miss {
                Some(miss) => miss.into(),
                None => self.poller.poll(point, turn)?,
            };
            Ok(Sample::new(&point.parameter, &outcome))
        })
    }
}

impl Poller<'_> {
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
}
