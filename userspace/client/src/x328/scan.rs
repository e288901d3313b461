//! Finds the stations on a bus, and its rate.

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_x328::{Address, Dialect, Tables, Target};

use super::{Message, X328, describe, probe};
use crate::{Cause, Endpoint, Error, JobError, Progress};

const MAX_GROUPED: usize = 256;

/// A station that has answered.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found {
    /// The station.
    pub target: Target,
    /// The bit rate at which it answered, or 0 on a line that has none.
    pub rate: u32,
    /// What it said, in words.
    pub answer: String,
}

/// A search of some addresses, which only ever polls. Each step of the iterator tries one address,
/// and gives the station if one is there.
///
/// ```
/// use oldwire_client::Line;
/// use oldwire_client::x328::{Address, Dialect, Scan, Tables, X328};
///
/// let mut line = Line::open::<X328>("sim")?.connect(&Address::line())?;
/// let tables = Tables::default();
/// let dryer = tables.station(Dialect::SpiCcp, "dryer:20")?.address;
/// let scan = Scan::new(&mut line, &tables, vec![dryer])?;
/// # let scan = scan.with_wait(std::time::Duration::from_secs(60));
/// let found: Vec<_> = scan.filter_map(Result::transpose).collect::<Result<_, _>>()?;
/// assert_eq!(found[0].answer, "version 0400");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Scan<'a> {
    line: &'a mut Endpoint<X328>,
    tables: &'a Tables,
    addresses: Vec<Address>,
    done: usize,
    own_rate: u32,
    /// Once a station has answered, only its rate.
    rates: Vec<u32>,
    wait: Duration,
    /// The first garbled answer at each rate.
    garbage: BTreeMap<u32, String>,
    answered: Vec<Address>,
}

impl<'a> Scan<'a> {
    /// How long each station is usually waited for. A real crystallizer was missed at 50 ms, and
    /// found at this.
    pub const WAIT: Duration = Duration::from_millis(150);

    /// A scan of `addresses` at the line's own rate.
    pub fn new(
        line: &'a mut Endpoint<X328>,
        tables: &'a Tables,
        addresses: Vec<Address>,
    ) -> Result<Self, Error> {
        let own_rate = line.call(describe())?.rate;
        Ok(Self {
            line,
            tables,
            addresses: groups_last(addresses),
            done: 0,
            own_rate,
            rates: vec![own_rate],
            wait: Self::WAIT,
            garbage: BTreeMap::new(),
            answered: Vec::new(),
        })
    }

    /// Has it try each of `rates` in turn, until a station answers at one.
    #[must_use]
    pub fn with_rates(self, rates: Vec<u32>) -> Self {
        Self { rates, ..self }
    }

    /// Has it wait so long for each station.
    #[must_use]
    pub fn with_wait(self, wait: Duration) -> Self {
        Self { wait, ..self }
    }

    /// The line's own bit rate, or 0 if it has none.
    pub fn own_rate(&self) -> u32 {
        self.own_rate
    }

    /// The address that the next step tries.
    pub fn upcoming(&self) -> Option<Address> {
        self.addresses.get(self.done).copied()
    }

    /// How many of the addresses have been tried.
    pub fn progress(&self) -> Progress {
        Progress::new(self.done as u64, "station").of(self.addresses.len() as u64)
    }

    /// For each rate that may be the right one, why its first unsound answer was so.
    pub fn unsound_answers(&self) -> impl Iterator<Item = (u32, &str)> {
        let notes = self.garbage.iter();
        notes
            .filter(|(rate, _)| self.rates.contains(rate))
            .map(|(&rate, note)| (rate, note.as_str()))
    }

    fn look_for(&mut self, address: Address) -> Result<Option<Found>, Error> {
        if self.answered.iter().any(|&each| address.includes(each)) {
            return Ok(None);
        }
        let target = self.tables.at(address);
        for rate in self.rates.clone() {
            let answer = match self.ask(&target, rate) {
                Ok(message) => self.in_words(&target, &message),
                Err(Error::Failed(outcome)) => match outcome.cause {
                    Cause::SILENCE => continue,
                    Cause::PEER => "answers, but refuses the poll".into(),
                    Cause::GARBLED => {
                        self.garbage.entry(rate).or_insert(outcome.note);
                        continue;
                    }
                    _ => return Err(Error::Failed(outcome)),
                },
                Err(error) => return Err(error),
            };
            self.rates = vec![rate];
            self.answered.push(address);
            return Ok(Some(Found {
                target,
                rate,
                answer,
            }));
        }
        Ok(None)
    }

    fn ask(&mut self, target: &Target, rate: u32) -> Result<Message, Error> {
        let change = if rate == self.own_rate { 0 } else { rate };
        let call = probe(target.address, change, self.wait);
        let first = self.line.call(call.clone());
        if target.address.dialect() == Dialect::SpiCcp || is_silence(&first) {
            return first;
        }
        // Elsewhere a reply has no address, and the control station waits only timer A for a late one.
        let second = self.line.call(call);
        if is_silence(&second) {
            let note = format!("an answer before {target} was late");
            self.garbage.entry(rate).or_insert(note);
        }
        second
    }

    fn in_words(&self, target: &Target, message: &Message) -> String {
        let parameter = self.tables.point_at(target, message.command).parameter;
        match parameter.decode(&message.value) {
            Ok(value) => format!("{} {value}", parameter.name),
            Err(_) => format!("{} unreadable", parameter.name),
        }
    }
}

impl Iterator for Scan<'_> {
    type Item = Result<Option<Found>, JobError>;

    /// After an error, the next step tries the same address again.
    fn next(&mut self) -> Option<Self::Item> {
        let address = self.upcoming()?;
        let found = self.look_for(address);
        self.done += usize::from(found.is_ok());
        Some(found.map_err(|error| JobError::new(error, self.progress()).with_effect(false)))
    }
}

fn is_silence<T>(result: &Result<T, Error>) -> bool {
    matches!(result, Err(Error::Failed(outcome)) if outcome.cause == Cause::SILENCE)
}

/// Several stations could answer a group's address at once, so its members are looked for first.
fn groups_last(mut addresses: Vec<Address>) -> Vec<Address> {
    // Only dialects with two digits have groups, and the count below is slow for a long list.
    if addresses.len() <= MAX_GROUPED {
        let all = addresses.clone();
        addresses.sort_by_key(|group| all.iter().filter(|&&each| group.includes(each)).count());
    }
    addresses
}
