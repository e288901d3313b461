//! What follows from each answer to a poll.

use std::time::Duration;

use tracing::debug;

use super::{Event, Poll, Roster, Search, Turn};
use crate::message::Message;
use crate::{Address, Device, StatusSense};

/// How long a silent cluster is left alone while others share its line, since each try stalls them.
const SILENT_INTERVAL: Duration = Duration::from_secs(15);
/// One for each device's status and input.
const MAX_UNCONFIRMED: usize = 64;

impl Roster {
    /// The cluster has been heard. If that is news, its known displays are asked whether they are on.
    pub fn answered(&mut self, address: Address) {
        let unit = self.unit(address);
        unit.misses = 0;
        if unit.answers.replace(true) != Some(true) {
            self.events.push_back(Event::Answering(address));
            if self.plan.ports.is_empty() {
                self.unit(address).search = Search::Trial;
            }
            let known: Vec<Device> = self
                .displays_of(address)
                .map(|(device, _)| device)
                .collect();
            self.round
                .extend(known.into_iter().map(|device| Turn::Poll(Poll::of(device))));
        }
    }

    /// A display that is off would have answered a specific poll with status.
    pub fn had_nothing(&mut self, poll: Poll) {
        if let Some(device) = poll.device().filter(|_| !poll.is_trial()) {
            self.assume_on(device);
        }
    }

    fn assume_on(&mut self, device: Device) {
        if !self.display(device).on {
            self.switch_on(device);
        }
    }

    /// The cluster has ended the exchange with EOT.
    pub fn poll_ended(&mut self, now: Duration, poll: Poll) {
        let interval = self.plan.poll_interval;
        let unit = self.unit(poll.unit);
        if poll.port.is_some() {
            unit.ignores_specific_polls = false;
        } else {
            unit.poll_due = now + interval;
            // It has given all that it had, so no copy is still to come.
            unit.unconfirmed.clear();
        }
    }

    pub fn missed(&mut self, now: Duration, poll: Poll) {
        let Some(device) = poll.device() else {
            return self.count_miss(now, poll.unit);
        };
        debug!("{device}: a specific poll had no answer");
        if poll.is_search {
            return self.found_nobody(poll, true);
        }
        self.unit(poll.unit).ignores_specific_polls = true;
        // A selection will show whether it is there.
        self.assume_on(device);
    }

    /// The exchange has had no proper end, so the cluster may send `last` again.
    pub fn broke_off(&mut self, now: Duration, poll: Poll, last: Option<Message>) {
        let unconfirmed = &mut self.unit(poll.unit).unconfirmed;
        if unconfirmed.len() == MAX_UNCONFIRMED {
            unconfirmed.remove(0);
        }
        unconfirmed.extend(last);
        self.count_miss(now, poll.unit);
    }

    fn count_miss(&mut self, now: Duration, address: Address) {
        debug!("cluster {address}: a poll came to nothing, and is sent again");
        let retries = self.plan.retries;
        let unit = self.unit(address);
        unit.misses = unit.misses.saturating_add(1);
        unit.poll_due = now;
        // One that has never answered is reported at once, as the line may be wrongly set up.
        if unit.answers.is_none() || (unit.answers == Some(true) && unit.misses > retries) {
            self.lose(address, "its cluster fell silent");
        }
        let others_answer = self.units.values().any(|unit| unit.answers == Some(true));
        let unit = self.unit(address);
        if unit.answers == Some(false) && others_answer {
            unit.poll_due = now + SILENT_INTERVAL;
        }
    }

    pub fn not_taken(&mut self, unit: Address, reason: &'static str) {
        self.events.push_back(Event::NotTaken(unit, reason));
    }

    /// Acts on a whole message that a poll has brought.
    pub fn take_polled(&mut self, now: Duration, poll: Poll, message: Option<Message>) {
        if matches!(message, Some(Message::Input(..))) {
            self.unit(poll.unit).needs_specific_polls = poll.port.is_some();
        }
        self.take(now, poll, message);
    }

    /// Acts on a whole message.
    pub fn take(&mut self, now: Duration, poll: Poll, message: Option<Message>) {
        let Some(message) = message else {
            return self.not_taken(poll.unit, "it has no known address or heading");
        };
        let unconfirmed = &mut self.unit(poll.unit).unconfirmed;
        if let Some(index) = unconfirmed.iter().position(|known| *known == message) {
            debug!(
                "cluster {}: a message came again, and is passed over",
                poll.unit
            );
            unconfirmed.remove(index);
            return;
        }
        match message {
            Message::Status(device, conditions)
                if conditions.has(StatusSense::INTERVENTION_REQUIRED)
                    && !self.displays.contains_key(&device) =>
            {
                self.found_nobody(poll, false);
            }
            Message::Status(device, conditions) if self.serves(device) => {
                self.take_status(now, device, conditions);
            }
            Message::Status(device, conditions) => debug!("{device} is not served: {conditions}"),
            Message::Input(device, record) => self.take_input(device, record),
            Message::TestRequest(record) => match (poll.device(), &*self.displays_on(poll.unit)) {
                (Some(device), _) | (None, &[device]) => self.take_input(device, record),
                _ => self.not_taken(poll.unit, "a test request does not name its display"),
            },
        }
    }

    fn take_input(&mut self, device: Device, record: Vec<u8>) {
        if !self.serves(device) {
            return self.not_taken(device.unit, "its display is not one of those to be served");
        }
        self.assume_on(device);
        self.events.push_back(Event::Input(device, record));
    }

    fn take_status(&mut self, now: Duration, device: Device, conditions: StatusSense) {
        debug!("{device}: status and sense {conditions}");
        let rejected = self.display(device).rejected.take();
        if conditions.has(StatusSense::INTERVENTION_REQUIRED) {
            self.switch_off(device, "it is switched off or unplugged");
        } else if conditions.has(StatusSense::DEVICE_BUSY) {
            self.busy(now, device);
        } else if conditions == StatusSense::DEVICE_END {
            self.device_end(now, device);
        } else {
            self.events.push_back(Event::Fault(device, conditions));
            if let Some(transparent) = rejected {
                self.judge_rejection(device, conditions, transparent);
            }
        }
    }

    /// The display has stopped being busy, or has been switched on and has a blank screen.
    fn device_end(&mut self, now: Duration, device: Device) {
        let display = self.display(device);
        let was_busy = std::mem::take(&mut display.busy);
        display.not_before = now;
        if !display.on || (display.written && !was_busy) {
            self.switch_on(device);
        }
    }
}
