//! The latest readings as Prometheus metrics.

use std::time::{Duration, UNIX_EPOCH};

use oldwire_x328::{Point, Quality};

use super::board::Slot;
use crate::outputs::metrics::{Family, Labels, Page};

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

/// An overheard value is shown for at least this long, so that the next scrape finds it.
const LEAST_SHOWN: Duration = Duration::from_secs(60);

/// Adds the samples of one value, as they stand at `now`.
pub(super) fn measure(page: &mut Page, line: &Labels, slot: &Slot, now: Duration) {
    let point = &slot.point;
    let life = slot.pace.life().max(LEAST_SHOWN);
    let is_shown = |time: Duration| !slot.pace.is_overheard || now.saturating_sub(time) <= life;
    let labels = line
        .with("station", &point.target.name)
        .with("command", &point.parameter.name);
    let is_up = slot.quality == Some(Quality::Ok) && is_shown(slot.updated);
    page.add(&UP, &labels, is_up.into());
    for (quality, count) in Quality::ALL.iter().zip(slot.counts) {
        let labels = labels.with("result", quality.name());
        page.add(&READINGS, &labels, count as f64);
    }
    if let Some(time) = slot.last_success
        && let Ok(time) = time.duration_since(UNIX_EPOCH)
    {
        page.add(&LAST_SUCCESS, &labels, time.as_millis() as f64 / 1000.0);
    }
    for held in slot.numbers.iter().filter(|held| is_shown(held.time)) {
        let with_zone = held.zone.map(|zone| labels.with("zone", &zone.to_string()));
        add_value(
            page,
            point,
            with_zone.as_ref().unwrap_or(&labels),
            held.number,
        );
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
