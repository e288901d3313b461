//! What the control station knows of each cluster and display, and whose turn it is.

mod output;
mod polls;
mod search;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use self::search::Search;
use super::{Event, Plan};
use crate::message::Message;
use crate::stream::Transparency;
use crate::{Address, Block, Device};

/// A cluster does not say when a display is switched off, so one of them is asked this often.
const CHECK_INTERVAL: Duration = Duration::from_secs(5);

/// A general poll, or with a port a specific one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Poll {
    pub unit: Address,
    pub port: Option<Address>,
    /// It is not known that the port has a display.
    is_search: bool,
}

impl Poll {
    pub fn of(device: Device) -> Self {
        Self {
            unit: device.unit,
            port: Some(device.port),
            is_search: false,
        }
    }

    fn is_trial(self) -> bool {
        self.is_search && self.port == Some(Address::LAST)
    }

    fn device(self) -> Option<Device> {
        let unit = self.unit;
        self.port.map(|port| Device { unit, port })
    }
}

pub(super) enum Task {
    Poll(Poll),
    Write(Device, Block),
}

/// A place in a round, which may have lapsed by the time that it comes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    Poll(Poll),
    Write(Device),
}

#[derive(Default)]
struct Unit {
    /// Whether it answers, once that is known.
    answers: Option<bool>,
    /// General polls in a row that have come to nothing.
    misses: u32,
    poll_due: Duration,
    check_due: Duration,
    search: Search,
    /// The display that was last asked whether it is still on.
    checked: Option<Address>,
    /// Some emulations answer general polls only, and each specific one would stall the line.
    ignores_specific_polls: bool,
    /// Others give input to specific polls only. The last input came that way.
    needs_specific_polls: bool,
    /// A transparent block has failed.
    shuns_transparency: bool,
    /// Messages that have been taken, but that it may not know to have been.
    unconfirmed: Vec<Message>,
}

impl Unit {
    /// A write would let a key be pressed afresh, and a copy could then not be told from new input.
    fn takes_writes(&self) -> bool {
        self.answers == Some(true) && self.misses == 0 && self.unconfirmed.is_empty()
    }
}

#[derive(Default)]
struct Display {
    on: bool,
    /// It has been sent something since it came on.
    written: bool,
    /// It has been busy, so device end will only mean that it is no longer.
    busy: bool,
    not_before: Duration,
    /// Selections in a row that have had no answer.
    misses: u32,
    /// The text of each command that waits.
    commands: VecDeque<Vec<u8>>,
    /// How often the first of them has failed.
    failures: u32,
    /// The first was answered with EOT, so the next status is about it. True if it was transparent.
    rejected: Option<bool>,
}

pub(super) struct Roster {
    pub plan: Plan,
    pub events: VecDeque<Event>,
    units: BTreeMap<Address, Unit>,
    /// Those that were named, and those that have made themselves known.
    displays: BTreeMap<Device, Display>,
    round: VecDeque<Turn>,
}

impl Roster {
    pub fn new(plan: Plan) -> Self {
        let first = [Address::default()];
        let ports = match plan.ports.is_empty() {
            true => first.as_slice(),
            false => &plan.ports,
        };
        let mut units = BTreeMap::new();
        let mut displays = BTreeMap::new();
        for &unit in &plan.units {
            units.insert(unit, Unit::default());
            displays.extend(
                ports
                    .iter()
                    .map(|&port| (Device { unit, port }, Display::default())),
            );
        }
        Self {
            plan,
            events: VecDeque::new(),
            units,
            displays,
            round: VecDeque::new(),
        }
    }

    fn unit(&mut self, address: Address) -> &mut Unit {
        self.units.entry(address).or_default()
    }

    fn display(&mut self, device: Device) -> &mut Display {
        self.displays.entry(device).or_default()
    }

    fn serves(&self, device: Device) -> bool {
        let ports = &self.plan.ports;
        self.units.contains_key(&device.unit) && (ports.is_empty() || ports.contains(&device.port))
    }

    fn displays_of(&self, unit: Address) -> impl Iterator<Item = (Device, &Display)> {
        let all = self
            .displays
            .iter()
            .map(|(&device, display)| (device, display));
        all.filter(move |(device, _)| device.unit == unit)
    }

    fn displays_on(&self, unit: Address) -> Vec<Device> {
        let on = self.displays_of(unit).filter(|(_, display)| display.on);
        on.map(|(device, _)| device).collect()
    }

    fn switch_on(&mut self, device: Device) {
        *self.display(device) = Display {
            on: true,
            ..Display::default()
        };
        self.events.push_back(Event::On(device));
    }

    fn switch_off(&mut self, device: Device, reason: &'static str) {
        if std::mem::take(self.display(device)).on {
            self.events.push_back(Event::Off(device, reason));
        }
    }

    fn forget(&mut self, unit: Address, reason: &'static str) {
        for device in self.displays_on(unit) {
            self.switch_off(device, reason);
        }
        // What it may send again is still known for a copy when it comes back.
        let unconfirmed = std::mem::take(&mut self.unit(unit).unconfirmed);
        *self.unit(unit) = Unit {
            unconfirmed,
            ..Unit::default()
        };
    }

    /// Gives a cluster up, and with it the sessions of its displays.
    pub fn lose(&mut self, unit: Address, reason: &'static str) {
        self.events.push_back(Event::Silent(unit));
        self.forget(unit, reason);
        self.unit(unit).answers = Some(false);
    }

    pub fn line_lost(&mut self) {
        self.round.clear();
        for unit in self.plan.units.clone() {
            self.forget(unit, "the line is down");
        }
    }

    fn transparency(&self, unit: Address) -> Transparency {
        match self.plan.transparency {
            false => Transparency::Never,
            true if self.units[&unit].shuns_transparency => Transparency::LastResort,
            true => Transparency::Preferred,
        }
    }

    /// When a display can next be written to, if anything waits for it.
    fn write_due(&self, device: Device) -> Option<Duration> {
        let display = self.displays.get(&device)?;
        let wanted = !display.commands.is_empty() && self.units[&device.unit].takes_writes();
        wanted.then_some(display.not_before)
    }

    /// When there will be a task, if nothing is queued meanwhile.
    pub fn next_due(&self) -> Duration {
        let polls = self.units.values().map(|unit| unit.poll_due);
        let writes = self
            .displays
            .keys()
            .filter_map(|&device| self.write_due(device));
        polls.chain(writes).min().unwrap_or(Duration::MAX)
    }

    pub fn next_task(&mut self, now: Duration) -> Option<Task> {
        self.next_of_round(now).or_else(|| {
            self.plan_round(now);
            self.next_of_round(now)
        })
    }

    fn next_of_round(&mut self, now: Duration) -> Option<Task> {
        loop {
            match self.round.pop_front()? {
                Turn::Poll(poll) if poll.port.is_none() => return Some(Task::Poll(poll)),
                Turn::Poll(poll) if self.unit(poll.unit).answers == Some(true) => {
                    return Some(Task::Poll(poll));
                }
                Turn::Write(device) if self.write_due(device).is_some_and(|due| due <= now) => {
                    if let Some(block) = self.next_block(device) {
                        return Some(Task::Write(device, block));
                    }
                }
                _ => {}
            }
        }
    }

    /// A round polls each cluster that is due, and gives each display one command. So a host that
    /// writes without end keeps neither a keyboard nor another screen waiting.
    fn plan_round(&mut self, now: Duration) {
        for address in self.plan.units.clone() {
            if self.unit(address).poll_due <= now {
                self.round.push_back(Turn::Poll(Poll {
                    unit: address,
                    port: None,
                    is_search: false,
                }));
                self.plan_check(now, address);
                self.plan_search(address);
            }
        }
        self.round
            .extend(self.displays.keys().copied().map(Turn::Write));
    }

    fn plan_check(&mut self, now: Duration, address: Address) {
        let on = self.displays_on(address);
        let unit = self.unit(address);
        if on.is_empty() || !unit.takes_writes() || unit.ignores_specific_polls {
            unit.check_due = now + CHECK_INTERVAL;
        } else if unit.needs_specific_polls {
            let polls = on.into_iter().map(|device| Turn::Poll(Poll::of(device)));
            self.round.extend(polls);
        } else if unit.check_due <= now {
            let next = on.iter().find(|device| Some(device.port) > unit.checked);
            let device = *next.unwrap_or(&on[0]);
            unit.checked = Some(device.port);
            unit.check_due = now + CHECK_INTERVAL;
            self.round.push_back(Turn::Poll(Poll::of(device)));
        }
    }
}
