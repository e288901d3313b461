//! Finds the stations on a bus, and its rate.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use oldwire_x328::{Address, Dialect, Haste, Settings, Sweep, Tables, Target, Unasked};

use super::{Message, X328, describe, probe, probe_named, unasked};
use crate::{Cause, Endpoint, Error, JobError, Outcome, Progress};

/// The most addresses of a dialect that has groups.
const MAX_GROUPED: usize = 256;
/// So many addresses take no longer at leisure than the usual 384 do in a hurry.
const MAX_UNHURRIED: usize = 96;
/// Fewer characters than this may be the end of an earlier program's link.
const TRAFFIC: u32 = 4;
/// One request of another control station may be the damaged echo of our own.
const RIVAL_REQUESTS: u32 = 2;
/// How often the line is looked at while it is listened to.
const GLANCE: Duration = Duration::from_millis(250);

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
    /// It gave no value. A station of a related dialect may do that too.
    pub refuses: bool,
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
    dialect: Dialect,
    own_rate: u32,
    /// Once a station has answered, only its rate.
    rates: Vec<u32>,
    wait: Duration,
    /// The first garbled answer at each rate.
    garbage: BTreeMap<u32, String>,
    answered: Vec<Address>,
    /// In a hurried scan, each rate's progress.
    sweeps: Vec<(u32, Sweep)>,
    /// How many requests another control station has made, if that is to end the scan.
    rivals: Option<u32>,
}

impl<'a> Scan<'a> {
    /// How long each station is usually waited for. A real crystallizer was missed at 50 ms, and
    /// found at this.
    pub const WAIT: Duration = Duration::from_millis(150);

    /// How long a bus is usually listened to first.
    pub const LISTEN: Duration = Duration::from_secs(2);

    /// A scan of `addresses` at the line's own rate.
    pub fn new(
        line: &'a mut Endpoint<X328>,
        tables: &'a Tables,
        addresses: Vec<Address>,
    ) -> Result<Self, Error> {
        let described = line.call(describe())?;
        let own_rate = described.rate;
        Ok(Self {
            line,
            tables,
            addresses: groups_last(addresses),
            done: 0,
            dialect: described.dialect,
            own_rate,
            rates: vec![own_rate],
            wait: Self::WAIT,
            garbage: BTreeMap::new(),
            answered: Vec::new(),
            sweeps: Vec::new(),
            rivals: None,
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

    /// Listens for `time`, and fails with [`Cause::BUSY`] if the bus is in use. The scan then also
    /// fails so if it hears another control station later.
    pub fn listen_first(&mut self, time: Duration) -> Result<(), Error> {
        if !self.start_count()? {
            return Ok(());
        }
        self.rivals = Some(0);
        let began = Instant::now();
        let mut characters = 0_u32;
        let mut advice = String::new();
        while let Some(left) = time
            .checked_sub(began.elapsed())
            .filter(|left| !left.is_zero())
        {
            self.line.wait_event(Some(left.min(GLANCE)))?;
            let heard = self.line.call(unasked(self.dialect))?;
            characters = characters.saturating_add(heard.characters);
            if !heard.advice.is_empty() {
                advice = format!(" ({})", heard.advice);
            }
            if characters >= TRAFFIC {
                return Err(busy(format!(
                    "nothing was sent, as the bus is not quiet: it has another control station, \
                     or else noise{advice}"
                )));
            }
        }
        Ok(())
    }

    /// Has a long SPI CCP scan go on before a slow station could have answered, as [`Sweep`]
    /// describes, and says whether it will. It then takes the rates one after another, so give those
    /// first. A step may try an address again.
    pub fn hurry(&mut self) -> Result<bool, Error> {
        let is_worth_it = self.dialect == Dialect::SpiCcp && self.addresses.len() > MAX_UNHURRIED;
        if is_worth_it && self.done == 0 && self.start_count()? {
            let sweep = |&rate| (rate, Sweep::new(self.addresses.clone()));
            self.sweeps = self.rates.iter().map(sweep).collect();
        }
        Ok(!self.sweeps.is_empty())
    }

    /// Has the line count what it hears unasked. False if it is an older daemon's, which cannot.
    fn start_count(&mut self) -> Result<bool, Error> {
        match self.line.call(unasked(self.dialect)) {
            Ok(_) => Ok(true),
            Err(Error::Failed(outcome)) if outcome.cause == Cause::UNSUPPORTED => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The sweep whose turn it is. After the first rate, each has its likeliest addresses tried.
    fn sweep(&self) -> Option<usize> {
        let find = |test: fn(&Sweep) -> bool| self.sweeps.iter().position(|(_, sweep)| test(sweep));
        match find(|sweep| sweep.upcoming().is_some())? {
            0 => Some(0),
            unfinished => find(Sweep::is_at_likely).or(Some(unfinished)),
        }
    }

    /// The line's own bit rate, or 0 if it has none.
    pub fn own_rate(&self) -> u32 {
        self.own_rate
    }

    /// The address that the next step tries.
    pub fn upcoming(&self) -> Option<Address> {
        match self.sweeps.is_empty() {
            true => self.addresses.get(self.done).copied(),
            false => Some(self.sweeps[self.sweep()?].1.upcoming()?.0),
        }
    }

    /// How many of the addresses have been tried; in a hurried scan, at the present rate.
    pub fn progress(&self) -> Progress {
        let done = match self.sweep() {
            Some(sweep) => self.sweeps[sweep].1.done(),
            None if self.sweeps.is_empty() => self.done,
            None => self.addresses.len(),
        };
        Progress::new(done as u64, "station").of(self.addresses.len() as u64)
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
        for rate in self.rates.clone() {
            let found = self.ask(address, rate, self.wait)?;
            if found.is_some() {
                return Ok(found);
            }
            if self.rivals.is_some() {
                self.hear()?;
            }
        }
        Ok(None)
    }

    /// Makes the next poll of a sweep.
    fn sweep_on(&mut self, index: usize) -> Result<Option<Found>, Error> {
        let (rate, sweep) = &self.sweeps[index];
        let (rate, Some((address, haste))) = (*rate, sweep.upcoming()) else {
            return Ok(None);
        };
        let had_garbage = self.garbage.contains_key(&rate);
        let found = match haste {
            Haste::Hurried => self.glance(address, rate)?,
            Haste::Patient => self.ask(address, rate, self.wait)?,
            _ => self.ask(
                address,
                rate,
                Settings::new(self.dialect).timer_a.max(self.wait),
            )?,
        };
        let heard = self.hear()?;
        // Another station's late answer is no fault here, since that station is asked next.
        if !had_garbage && !heard.answers.is_empty() {
            self.garbage.remove(&rate);
        }
        self.sweeps[index].1.report(found.is_some(), &heard);
        self.sweeps.retain(|(rate, _)| self.rates.contains(rate));
        Ok(found)
    }

    /// What has come unasked, unless that shows another control station.
    fn hear(&mut self) -> Result<Unasked, Error> {
        let heard = self.line.call(unasked(self.dialect))?;
        if let Some(rivals) = &mut self.rivals {
            *rivals = rivals.saturating_add(heard.requests);
            if *rivals >= RIVAL_REQUESTS {
                return Err(busy("another control station is polling on the bus".into()));
            }
        }
        Ok(heard)
    }

    /// The rate as a probe gives it.
    fn change_to(&self, rate: u32) -> u32 {
        if rate == self.own_rate { 0 } else { rate }
    }

    /// Polls in a hurry. Whatever else than a value comes is left for the sweep to follow up.
    fn glance(&mut self, address: Address, rate: u32) -> Result<Option<Found>, Error> {
        let call = probe(address, self.change_to(rate), Sweep::HURRIED);
        match self.line.call(call) {
            Ok(message) if message.value.is_empty() => self.ask(address, rate, self.wait),
            Ok(message) => Ok(Some(self.found(
                self.tables.at(address),
                rate,
                Some(&message),
            ))),
            Err(Error::Failed(outcome))
                if matches!(outcome.cause, Cause::SILENCE | Cause::GARBLED | Cause::PEER) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    fn ask(&mut self, address: Address, rate: u32, wait: Duration) -> Result<Option<Found>, Error> {
        let target = self.tables.at(address);
        let answer = self.poll(&target, rate, wait);
        if !answer
            .as_ref()
            .is_ok_and(|message| !message.value.is_empty())
        {
            for kin in self.kin(&target) {
                let call = probe_named(self.dialect, &kin.name, self.change_to(rate), wait);
                match self.line.call(call) {
                    Ok(message) if !message.value.is_empty() => {
                        return Ok(Some(self.found(kin, rate, Some(&message))));
                    }
                    Ok(_) => {}
                    Err(Error::Failed(outcome)) if outcome.cause != Cause::CANCELLED => {}
                    Err(error) => return Err(error),
                }
            }
        }
        match answer {
            Ok(message) => Ok(Some(self.found(target, rate, Some(&message)))),
            Err(Error::Failed(outcome)) => match outcome.cause {
                Cause::SILENCE => Ok(None),
                Cause::PEER => Ok(Some(self.found(target, rate, None))),
                Cause::GARBLED => {
                    self.garbage.entry(rate).or_insert(outcome.note);
                    Ok(None)
                }
                _ => Err(Error::Failed(outcome)),
            },
            Err(error) => Err(error),
        }
    }

    /// The same station as each other device of its type that has a poll of its own.
    fn kin(&self, target: &Target) -> Vec<Target> {
        let (Some(id), &[_, unit]) = (target.address.device_type(), target.address.as_bytes())
        else {
            return Vec::new();
        };
        let tables = self.tables;
        let poll = |target: &Target| {
            tables
                .probe(target)
                .ok()
                .and_then(|point| point.parameter.poll)
        };
        let devices = tables.devices().filter(|&(.., other)| other == Some(id));
        devices
            .filter_map(|(name, ..)| {
                tables
                    .station(self.dialect, &format!("{name}:{unit:02X}"))
                    .ok()
            })
            .filter(|kin| poll(kin) != poll(target))
            .collect()
    }

    fn poll(&mut self, target: &Target, rate: u32, wait: Duration) -> Result<Message, Error> {
        let call = probe(target.address, self.change_to(rate), wait);
        let first = self.line.call(call.clone());
        let is_refusal =
            matches!(&first, Err(Error::Failed(outcome)) if outcome.cause == Cause::PEER);
        let may_be_anothers = match self.dialect {
            // A bare refusal has no address, and a hurried poll may still be owed one.
            Dialect::SpiCcp => is_refusal && !self.sweeps.is_empty(),
            // Elsewhere no reply has one, and the control station waits only timer A for a late one.
            _ => !is_silence(&first),
        };
        if !may_be_anothers {
            return first;
        }
        let second = self.line.call(call);
        if is_silence(&second) && self.sweeps.is_empty() {
            let note = format!("an answer before {target} was late");
            self.garbage.entry(rate).or_insert(note);
        }
        second
    }

    /// Notes that `target` has answered, with a `message` or a refusal.
    fn found(&mut self, target: Target, rate: u32, message: Option<&Message>) -> Found {
        self.rates = vec![rate];
        self.answered.push(target.address);
        let answer = message.map(|message| self.in_words(&target, message));
        Found {
            target,
            rate,
            refuses: answer.is_none(),
            answer: answer.unwrap_or_else(|| "answers, but refuses the poll".into()),
        }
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
        let found = match self.sweep() {
            Some(sweep) => self.sweep_on(sweep),
            None => self.look_for(address),
        };
        self.done += usize::from(found.is_ok());
        Some(found.map_err(|error| JobError::new(error, self.progress()).with_effect(false)))
    }
}

fn busy(note: String) -> Error {
    Error::Failed(Outcome::not_delivered(Cause::BUSY, note))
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
