//! The latest reading of each of a line's values.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use oldwire_text::printable;
use oldwire_x328::{Point, Quality, Sample, Value};

use super::super::polls::MAX_POLLS;
use super::metrics;
use super::pace::{Pace, uptime};
use crate::outputs::metrics::{Labels, Page};
use crate::outputs::{Key, Latest, Source, lock};

/// The most zones that are kept of one value. A zone's number has three digits.
const MAX_ZONES: usize = 1000;

/// What the outputs know a point by.
pub(in super::super) fn key(point: &Point) -> Key {
    Key {
        address: point.target.address.to_string(),
        name: point.parameter.name.clone(),
    }
}

pub(super) struct Board {
    line: String,
    pub(super) has_other_use: bool,
    /// Whether it logs when a value begins to fail, and when it returns.
    pub(super) logs_failures: bool,
    slots: Mutex<Slots>,
}

#[derive(Default)]
struct Slots {
    all: Vec<Slot>,
    places: HashMap<Key, usize>,
}

/// One value.
#[derive(Clone)]
pub(super) struct Slot {
    pub(super) point: Arc<Point>,
    pub(super) pace: Pace,
    pub(super) quality: Option<Quality>,
    /// The [`uptime`] at which it got that quality.
    pub(super) updated: Duration,
    /// Its number, or that of each of its zones. It has none after a reading that failed.
    pub(super) numbers: Vec<Held>,
    pub(super) last_success: Option<SystemTime>,
    pub(super) counts: [u64; Quality::ALL.len()],
    /// The user has been told that one number was wanted of its several zones.
    told_of_zones: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Held {
    pub(super) zone: Option<u16>,
    pub(super) number: f64,
    /// The [`uptime`] at which it came.
    pub(super) time: Duration,
}

impl Slots {
    fn add(&mut self, point: Arc<Point>, pace: Pace) -> usize {
        let index = self.all.len();
        self.places.entry(key(&point)).or_insert(index);
        self.all.push(Slot {
            point,
            pace,
            quality: None,
            updated: Duration::ZERO,
            numbers: Vec::new(),
            last_success: None,
            counts: Default::default(),
            told_of_zones: false,
        });
        index
    }
}

impl Slot {
    fn take(&mut self, sample: &Sample, now: Duration) {
        let held = |zone, value: &Value| {
            Some(Held {
                zone,
                number: value.number()?,
                time: now,
            })
        };
        let mut numbers: Vec<_> = match &sample.value {
            Some(Value::Zones(zones)) => zones
                .iter()
                .filter_map(|(zone, value)| held(Some(*zone), value))
                .collect(),
            Some(value) => held(None, value).into_iter().collect(),
            None => Vec::new(),
        };
        if !sample.selected {
            self.pace.note_poll(now);
        } else if let Some(Value::Zones(zones)) = &sample.value {
            // Setting one zone leaves the others as they were.
            let is_kept = |old: &&Held| {
                old.zone
                    .is_some_and(|old| zones.iter().all(|(zone, _)| *zone != old))
            };
            numbers.extend(self.numbers.iter().filter(is_kept));
            numbers.truncate(MAX_ZONES);
        }
        self.numbers = numbers;
        self.quality = Some(sample.quality);
        self.updated = now;
        if sample.quality == Quality::Ok {
            self.last_success = Some(SystemTime::now());
        }
    }
}

impl Board {
    pub(super) fn new(line: &str) -> Self {
        Self {
            line: line.into(),
            has_other_use: false,
            logs_failures: true,
            slots: Mutex::default(),
        }
    }

    /// Gives `point` the next place.
    pub(super) fn add(&self, point: Arc<Point>, pace: Pace) {
        lock(&self.slots).add(point, pace);
    }

    /// The place of a point that has been overheard, unless it is new and there is no room.
    pub(super) fn find_or_add(&self, point: &Arc<Point>) -> Option<usize> {
        let mut slots = lock(&self.slots);
        match slots.places.get(&key(point)) {
            Some(&index) => Some(index),
            None if slots.all.len() >= MAX_POLLS => None,
            None => Some(slots.add(Arc::clone(point), Pace::overheard(None))),
        }
    }

    pub(super) fn update(&self, index: usize, sample: &Sample) {
        let mut slots = lock(&self.slots);
        let slot = &mut slots.all[index];
        slot.counts[sample.quality as usize] += 1;
        // A busy line says nothing new of the station, and the last reading goes on ageing.
        if sample.quality == Quality::Late {
            return;
        }
        let before = slot.quality;
        slot.take(sample, uptime());
        let point = Arc::clone(&slot.point);
        drop(slots);
        if self.logs_failures {
            self.log_change(&point, before, sample);
        }
    }

    fn log_change(&self, point: &Point, before: Option<Quality>, sample: &Sample) {
        let quiet = |quality| matches!(quality, None | Some(Quality::Ok | Quality::LineDown));
        match (quiet(before), quiet(Some(sample.quality))) {
            (true, false) => tracing::warn!("{}: {point}: {}", self.line, printable(&sample.note)),
            (false, true) if sample.quality == Quality::Ok => {
                tracing::info!("{}: {point} is read again", self.line)
            }
            _ => {}
        }
    }
}

impl Source for Board {
    fn line(&self) -> &str {
        &self.line
    }

    fn has_other_use(&self) -> bool {
        self.has_other_use
    }

    fn measure(&self, page: &mut Page) {
        let slots = lock(&self.slots).all.clone();
        let now = uptime();
        let line = Labels::default().with("line", &self.line);
        for slot in &slots {
            metrics::measure(page, &line, slot, now);
        }
    }

    fn latest(&self, key: &Key, zone: Option<u16>) -> Option<Latest> {
        let mut slots = lock(&self.slots);
        let index = *slots.places.get(key)?;
        let slot = &mut slots.all[index];
        if let Some(held) = slot.numbers.iter().find(|held| held.zone == zone) {
            return Some(Latest {
                number: held.number,
                age: uptime().saturating_sub(held.time),
                life: slot.pace.life(),
            });
        }
        let has_zones = zone.is_none() && !slot.numbers.is_empty();
        if has_zones && !std::mem::replace(&mut slot.told_of_zones, true) {
            let point = Arc::clone(&slot.point);
            drop(slots);
            tracing::warn!(
                "{}: {point} has zones, so its registers hold no value; name one zone, as in {}.1",
                self.line,
                key.name
            );
        }
        None
    }
}
