//! The results of a line's periodic polls, or of those that it overhears, as metrics and in its log.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use oldwire_station::Outcome;
use oldwire_text::printable;
use oldwire_x328::{Address, Overheard, Point, Quality, Sample, Tables, Value};

use super::Log;
use super::polls::{MAX_POLLS, Poll};
use crate::metrics::{Family, Labels, Page, Source, lock};

const VALUE: Family = Family {
    name: "oldwire_x328_value",
    kind: "gauge",
    help: "The number or status word of the last reading; absent if that reading failed.",
};
const CONDITION: Family = Family {
    name: "oldwire_x328_condition",
    kind: "gauge",
    help: "Whether a named condition of a status word holds.",
};
const UP: Family = Family {
    name: "oldwire_x328_up",
    kind: "gauge",
    help: "Whether the last reading succeeded.",
};
const LAST_SUCCESS: Family = Family {
    name: "oldwire_x328_last_success_timestamp_seconds",
    kind: "gauge",
    help: "When a reading last succeeded.",
};
const READINGS: Family = Family {
    name: "oldwire_x328_readings_total",
    kind: "counter",
    help: "Periods, by what became of their reading.",
};

/// An overheard value is dropped once it has gone unheard for this many of its intervals, and at
/// least for [`LEAST_LIFE`]. No reading fails when the other control station stops asking.
const LIFE_IN_INTERVALS: u32 = 3;
const LEAST_LIFE: Duration = Duration::from_secs(60);

#[derive(Clone, Default)]
struct State {
    quality: Option<Quality>,
    /// Its number, or that of each of its zones.
    numbers: Vec<(Option<u16>, f64)>,
    last_success: Option<SystemTime>,
    /// When it was last overheard, and for how long that holds.
    heard: Option<(Instant, Duration)>,
    counts: [u64; Quality::ALL.len()],
}

pub(super) struct Readings {
    line: String,
    states: Mutex<Vec<(Arc<Point>, State)>>,
    /// The place among those of each value that has been overheard. A line with polls has none.
    overheard: Option<Mutex<HashMap<(Address, String), usize>>>,
    /// The log, and how many rows running it has failed to take.
    log: Option<Mutex<(Log, u64)>>,
}

impl Readings {
    pub(super) fn new(line: &str, polls: Vec<Poll>, log: Option<Log>) -> Self {
        let state = |poll: Poll| (Arc::new(poll.point), State::default());
        Self {
            line: line.into(),
            overheard: polls.is_empty().then(Mutex::default),
            states: Mutex::new(polls.into_iter().map(state).collect()),
            log: log.map(|log| Mutex::new((log, 0))),
        }
    }

    /// A log that cannot be written does not stop the polls. It is tried again with each row.
    fn add_to_log(&self, point: &Point, sample: &Sample) {
        let Some(log) = &self.log else { return };
        let (log, lost) = &mut *lock(log);
        match log.add(SystemTime::now(), point, sample) {
            Ok(()) if *lost > 0 => {
                tracing::warn!("{}: the log goes on, and lacks {lost} row(s)", self.line);
                *lost = 0;
            }
            Ok(()) => {}
            Err(error) => {
                if *lost == 0 {
                    tracing::warn!("{}: readings are not being logged: {error}", self.line);
                }
                *lost += 1;
            }
        }
    }

    pub(super) fn record(&self, index: usize, outcome: &Outcome) {
        let point = Arc::clone(&lock(&self.states)[index].0);
        let sample = Sample::new(&point.parameter, outcome);
        self.add_to_log(&point, &sample);
        self.update(index, &point, sample);
    }

    pub(super) fn overhear(&self, tables: &Tables, heard: &Overheard) {
        let point = Arc::new(tables.point_at(&tables.at(heard.address), heard.command));
        let sample = heard.sample(&point.parameter);
        self.add_to_log(&point, &sample);
        // A select that failed says nothing of the value that the station holds.
        let Some(places) = self
            .overheard
            .as_ref()
            .filter(|_| !heard.select || sample.value.is_some())
        else {
            return;
        };
        let mut places = lock(places);
        let mut states = lock(&self.states);
        let key = (heard.address, point.parameter.name.clone());
        if !places.contains_key(&key) && states.len() < MAX_POLLS {
            places.insert(key.clone(), states.len());
            states.push((Arc::clone(&point), State::default()));
        }
        let Some(&index) = places.get(&key) else {
            return;
        };
        let last = &mut states[index].1.heard;
        let interval = last.map(|(time, _)| time.elapsed()).unwrap_or_default();
        *last = Some((Instant::now(), LEAST_LIFE.max(interval * LIFE_IN_INTERVALS)));
        drop(states);
        self.update(index, &point, sample);
    }

    fn update(&self, index: usize, point: &Point, sample: Sample) {
        let Sample {
            quality,
            value,
            note,
            ..
        } = sample;
        let mut states = lock(&self.states);
        let state = &mut states[index].1;
        state.counts[quality as usize] += 1;
        // A busy line says nothing new of the station, and the last reading's age is on show.
        if quality == Quality::Late {
            return;
        }
        state.numbers.clear();
        match &value {
            Some(Value::Zones(zones)) => {
                let number = |(zone, value): &(u16, Value)| Some((Some(*zone), value.number()?));
                state.numbers.extend(zones.iter().filter_map(number));
            }
            Some(value) => state
                .numbers
                .extend(value.number().map(|number| (None, number))),
            None => {}
        }
        if quality == Quality::Ok {
            state.last_success = Some(SystemTime::now());
        }
        let before = state.quality.replace(quality);
        drop(states);
        let quiet = |quality| matches!(quality, None | Some(Quality::Ok | Quality::LineDown));
        match (quiet(before), quiet(Some(quality))) {
            (true, false) => tracing::warn!("{}: {point}: {}", self.line, printable(&note)),
            (false, true) if quality == Quality::Ok => {
                tracing::info!("{}: {point} is read again", self.line)
            }
            _ => {}
        }
    }
}

impl Source for Readings {
    fn has_other_use(&self) -> bool {
        self.log.is_some() || self.overheard.is_some()
    }

    fn measure(&self, page: &mut Page) {
        let states = lock(&self.states).clone();
        let line = Labels::default().with("line", &self.line);
        for (point, mut state) in states {
            if state
                .heard
                .is_some_and(|(time, life)| time.elapsed() > life)
            {
                state.quality = None;
                state.numbers.clear();
            }
            let labels = line
                .with("station", &point.target.name)
                .with("command", &point.parameter.name);
            page.add(&UP, &labels, (state.quality == Some(Quality::Ok)).into());
            for (quality, count) in Quality::ALL.iter().zip(state.counts) {
                page.add(
                    &READINGS,
                    &labels.with("result", quality.name()),
                    count as f64,
                );
            }
            if let Some(age) = state
                .last_success
                .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
            {
                page.add(&LAST_SUCCESS, &labels, age.as_millis() as f64 / 1000.0);
            }
            for (zone, number) in state.numbers {
                let with_zone = zone.map(|zone| labels.with("zone", &zone.to_string()));
                add_value(page, &point, with_zone.as_ref().unwrap_or(&labels), number);
            }
        }
    }
}

fn add_value(page: &mut Page, point: &Point, labels: &Labels, number: f64) {
    let parameter = &point.parameter;
    let with_unit = parameter
        .unit
        .as_ref()
        .map(|unit| labels.with("unit", unit));
    page.add(&VALUE, with_unit.as_ref().unwrap_or(labels), number);
    let word = number as u16;
    let bits = parameter
        .bits
        .iter()
        .map(|(bit, name)| (name, word >> bit & 1 == 1));
    let words = parameter
        .words
        .iter()
        .map(|(&known, name)| (name, word == known));
    // A table may give two bits one name, and a page may not have two samples alike.
    let mut conditions = std::collections::BTreeMap::<_, bool>::new();
    bits.chain(words)
        .for_each(|(name, holds)| *conditions.entry(name).or_default() |= holds);
    for (name, holds) in conditions {
        page.add(&CONDITION, &labels.with("condition", name), holds.into());
    }
}
