//! Which value to poll next, so that a dead station costs the live ones little.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use oldwire_station::Instant;

use crate::Address;

/// Stations that do not answer get one part in this many of the line's time.
const DEAD_SHARE: u32 = 10;
/// How long an SPI CCP station that has stopped answering is waited for. In other dialects a reply
/// has no address, so a late one would be taken for the next station's.
const SHORT_WAIT: Duration = Duration::from_millis(250);
/// One try in this many waits the whole of timer A, in case the station has become slow.
const FULL_WAIT_EVERY: u32 = 8;
/// A station is dead once so many of its items have failed running. One may be a command that it ignores.
const STRIKES: u8 = 2;
const NEVER: Instant = Instant::from_nanos(u64::MAX);
const SHORTEST_PERIOD: Duration = Duration::from_millis(1);

/// Why a reading was not attempted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Miss {
    /// Its station has stopped answering, and it is not yet time to try again.
    Dead,
    /// Its whole period went by while the line was busy.
    Late,
    /// Its station answers other polls but not this one, and it is not yet time to try again.
    Unanswered,
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Dead => {
                "not polled, as the station has stopped answering; it will be tried again"
            }
            Self::Unanswered => {
                "not polled, as this command has gone unanswered; it will be tried again"
            }
            Self::Late => "not polled, as the line was busy for the whole period",
        })
    }
}

/// One period of one item. Every period of every item has exactly one turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Turn {
    /// Which item, counting from 0 in the order of [`Schedule::add`].
    pub index: usize,
    /// When the period began.
    pub due: Instant,
    /// Why it is not to be polled. With `None`, poll it and then call [`Schedule::report`].
    pub miss: Option<Miss>,
    /// For [`Exchange::once`](crate::Exchange::once).
    pub once: bool,
    /// For [`Exchange::patience`](crate::Exchange::patience).
    pub patience: Option<Duration>,
}

#[derive(Debug)]
struct Item {
    station: usize,
    /// Its replies say whose they are.
    signed: bool,
    period: Duration,
    due: Instant,
    polled: u64,
    /// Its failures count only while its station is taken to be alive.
    health: Health,
}

#[derive(Clone, Copy, Debug, Default)]
struct Health {
    /// How many polls running have drawn no sound answer.
    failures: u32,
    has_answered: bool,
    /// When the last poll ended.
    tried: Instant,
}

#[derive(Debug)]
struct Station {
    address: Address,
    health: Health,
    /// How many of its items have begun to fail since it last answered.
    strikes: u8,
    items: usize,
}

/// Periodic polls on one line.
#[derive(Debug, Default)]
pub struct Schedule {
    items: Vec<Item>,
    addresses: BTreeMap<Address, usize>,
    stations: Vec<Station>,
    /// Dead stations have used their share of the time up to here.
    spent_until: Instant,
    /// The item being polled, and since when.
    current: Option<(usize, Instant)>,
    last_failed: bool,
    polls: u64,
}

impl Schedule {
    /// Adds an item of the station at `address`, first due at `start`.
    pub fn add(&mut self, address: Address, period: Duration, start: Instant) {
        let station = *self.addresses.entry(address).or_insert(self.stations.len());
        if station == self.stations.len() {
            self.stations.push(Station {
                address,
                health: Health::default(),
                strikes: 0,
                items: 0,
            });
        }
        self.stations[station].items += 1;
        let period = period.max(SHORTEST_PERIOD);
        self.items.push(Item {
            station,
            signed: address.device_type().is_some(),
            period,
            due: start,
            polled: 0,
            health: Health::default(),
        });
    }

    /// Gives an item no more turns.
    pub fn retire(&mut self, index: usize) {
        if let Some(item) = self.items.get_mut(index) {
            item.due = NEVER;
        }
    }

    /// When the next turn is due.
    pub fn deadline(&self) -> Option<Instant> {
        self.items
            .iter()
            .map(|item| item.due)
            .filter(|&due| due != NEVER)
            .min()
    }

    /// The next turn, if one is due. Live stations go first, and among them the item that has
    /// waited longest, so that an overloaded line starves none.
    pub fn next(&mut self, now: Instant) -> Option<Turn> {
        let due = self
            .items
            .iter()
            .enumerate()
            .filter(|(_, item)| item.due <= now);
        let (index, item) = due.min_by_key(|(_, item)| {
            let health = self.health(item);
            let dead = (health.failures > 0).then_some(health.tried);
            let overdue = if now < item.due + item.period {
                NEVER
            } else {
                item.due
            };
            (overdue, dead, item.polled)
        })?;
        let station = self.stations[item.station].health;
        let health = self.health(item);
        let dead = health.failures > 0;
        let late = now >= item.due + item.period;
        let miss = match dead {
            true if late || health.tried > item.due || !self.may_probe(now) => {
                match station.failures {
                    0 => Some(Miss::Unanswered),
                    _ => Some(Miss::Dead),
                }
            }
            _ => late.then_some(Miss::Late),
        };
        // Two stations failing together are likely to be a fault of the bus, which no retry mends.
        let once = dead || !station.has_answered || self.last_failed;
        let brief = item.signed && !health.failures.is_multiple_of(FULL_WAIT_EVERY);
        let patience = brief.then_some(SHORT_WAIT);
        let turn = Turn {
            index,
            due: item.due,
            miss,
            once,
            patience,
        };
        let item = &mut self.items[index];
        item.due += item.period;
        if miss.is_none() {
            self.polls += 1;
            item.polled = self.polls;
            self.current = Some((index, now));
        }
        Some(turn)
    }

    /// The health that decides when `item` is polled: its station's if that is dead, or else its own.
    fn health(&self, item: &Item) -> Health {
        match self.stations[item.station].health {
            Health { failures: 0, .. } => item.health,
            dead => dead,
        }
    }

    fn is_all_dead(&self) -> bool {
        self.items.iter().all(|item| self.health(item).failures > 0)
    }

    fn may_probe(&self, now: Instant) -> bool {
        now >= self.spent_until || self.is_all_dead()
    }

    fn note_answer(&mut self, index: usize) {
        let number = self.items[index].station;
        let station = &mut self.stations[number];
        station.strikes = 0;
        station.health.has_answered = true;
        if std::mem::take(&mut station.health.failures) > 0 {
            tracing::debug!("station {} answers again", station.address);
            // What it answered before it died, it will answer now.
            let items = self.items.iter_mut();
            for item in items.filter(|item| item.station == number && item.health.has_answered) {
                item.health.failures = 0;
            }
        }
        let health = &mut self.items[index].health;
        health.failures = 0;
        health.has_answered = true;
    }

    fn note_failure(&mut self, index: usize) {
        let item = &mut self.items[index];
        let station = &mut self.stations[item.station];
        if station.health.failures > 0 {
            station.health.failures = station.health.failures.wrapping_add(1).max(1);
            return;
        }
        station.strikes += u8::from(item.health.failures == 0);
        item.health.failures = item.health.failures.wrapping_add(1).max(1);
        if station.strikes >= STRIKES || station.items == 1 {
            station.health.failures = 1;
            tracing::debug!(
                "station {} gives no sound answer, so it will be tried only now and then",
                station.address
            );
        }
    }

    /// Says whether the station of the last turn gave a sound answer, as a refusal is.
    pub fn report(&mut self, now: Instant, answered: bool) {
        let Some((index, began)) = self.current.take() else {
            return;
        };
        let probed = self.health(&self.items[index]).failures > 0;
        let item = &mut self.items[index];
        let signed = item.signed;
        item.health.tried = now;
        self.stations[item.station].health.tried = now;
        match answered {
            true => self.note_answer(index),
            false => self.note_failure(index),
        }
        self.last_failed = !answered;
        if self.is_all_dead() {
            self.spent_until = now;
        } else if probed && !answered {
            // A share that went unused is kept for one period.
            let kept = self
                .items
                .iter()
                .map(|item| item.period)
                .min()
                .unwrap_or_default();
            let oldest = Instant::ZERO + (began - Instant::ZERO).saturating_sub(kept);
            // Where replies have no address, the line then keeps quiet for as long again.
            let cost = (now - began) * if signed { 1 } else { 2 };
            self.spent_until = self.spent_until.max(oldest) + cost * DEAD_SHARE;
        }
    }
}
