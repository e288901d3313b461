//! A line's one stream of readings, polled or overheard.
//!
//! Each goes to the log's thread, to the broker's queue, and to the [`Board`] of latest values, from
//! which Prometheus and Modbus are served. None of those makes the line wait.

mod board;
mod metrics;
mod pace;
mod recorder;

use std::sync::Arc;
use std::time::SystemTime;

use oldwire_station::Outcome;
use oldwire_x328::{Overheard, Point, Sample, Tables};

use self::board::Board;
pub(super) use self::board::key;
use self::pace::Pace;
use self::recorder::Recorder;
use super::{Listed, Log, Role, Rows};
use crate::outputs::mqtt::{Message, topic};
use crate::outputs::{Hub, Source};
use crate::{DriverError, Site};

/// One reading, made or missed.
struct Reading {
    time: SystemTime,
    point: Arc<Point>,
    sample: Sample,
}

pub(super) struct Readings {
    /// What is polled, or listened for. With none, a listener takes everything.
    points: Vec<Arc<Point>>,
    board: Arc<Board>,
    recorder: Option<Recorder>,
    hub: Hub,
}

impl Readings {
    pub(super) fn new(
        site: Site<'_>,
        role: Role,
        listed: Vec<Listed>,
        log: Option<Log>,
    ) -> Result<Self, DriverError> {
        let is_listener = role == Role::Listen;
        let mut board = Board::new(site.name);
        board.has_other_use = is_listener || log.is_some();
        // `watch --listen` shows the failures that it wants, and a warning would spoil its table.
        board.logs_failures = site.is_configured || !is_listener;
        let board = Arc::new(board);
        let mut points = Vec::new();
        for listed in listed {
            let pace = match is_listener {
                true => Pace::overheard(listed.period),
                false => Pace::polled(listed.period_or_usual()),
            };
            let point = Arc::new(listed.point);
            board.add(Arc::clone(&point), pace);
            points.push(point);
        }
        if is_listener || !points.is_empty() {
            site.hub.add(Arc::<Board>::downgrade(&board));
        }
        Ok(Self {
            points,
            board,
            recorder: log.map(|log| Recorder::start(site.name, log)).transpose()?,
            hub: site.hub.clone(),
        })
    }

    /// Takes the outcome of a period of the point at `index`.
    pub(super) fn record(&self, index: usize, outcome: &Outcome) {
        let point = &self.points[index];
        self.spread(Some(index), point, Sample::new(&point.parameter, outcome));
    }

    pub(super) fn overhear(&self, tables: &Tables, heard: &Overheard) {
        for (index, point) in self.points.iter().enumerate() {
            if let Some(sample) = heard.sample_of(point) {
                self.spread(Some(index), point, sample);
            }
        }
        if self.points.is_empty() {
            let point = Arc::new(tables.point_at(&tables.at(heard.address), heard.command));
            let sample = heard.sample(&point.parameter);
            let index = is_news(&sample).then(|| self.board.find_or_add(&point));
            self.spread(index.flatten(), &point, sample);
        }
    }

    /// `index` is the point's place on the board, if it has one.
    fn spread(&self, index: Option<usize>, point: &Arc<Point>, sample: Sample) {
        if let Some(index) = index.filter(|_| is_news(&sample)) {
            self.board.update(index, &sample);
        }
        let reading = Reading {
            time: SystemTime::now(),
            point: Arc::clone(point),
            sample,
        };
        self.publish(&reading);
        if let Some(recorder) = &self.recorder {
            recorder.add(reading);
        }
    }

    fn publish(&self, reading: &Reading) {
        let queue = self.hub.queue();
        if !queue.is_open() {
            return;
        }
        for (point, payload) in Rows::JSON.each(reading.time, &reading.point, &reading.sample) {
            let topic = topic([self.board.line(), &point.target.name, &point.parameter.name]);
            queue.push(Message { topic, payload });
        }
    }
}

/// Whether it tells of the value that the station holds, which a select that failed does not.
fn is_news(sample: &Sample) -> bool {
    !sample.selected || sample.value.is_some()
}
