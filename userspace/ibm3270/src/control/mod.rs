//! The control station. This file runs one exchange at a time, and `roster` says which.

mod intake;
mod roster;

use std::collections::VecDeque;
use std::time::Duration;

use tracing::debug;

use self::intake::{Intake, Progress};
use self::roster::{Poll, Roster, Task};
use crate::address::ALL_DEVICES;
use crate::offer::{Offer, Verdict};
use crate::stream::{MAX_TEXT, is_read};
use crate::{Address, Block, Device, Heard, Party, StatusSense, Step, Transmission};

/// So much that is no answer counts as silence, or a babbling line would hold one exchange for ever.
const MAX_STRAYS: u32 = 32;

/// Whom a control station serves, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// The control units on the line.
    pub units: Vec<Address>,
    /// The only displays to serve on each. If there are none, it serves all that it finds.
    pub ports: Vec<Address>,
    /// How often a poll, a selection or a block is tried again.
    pub retries: u32,
    /// The pause after a general poll.
    pub poll_interval: Duration,
    /// Whether transparent text may be sent.
    pub transparency: bool,
    /// The most text in a block. A longer write is divided into several, where it can be.
    pub block_size: usize,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            units: vec![Address::default()],
            ports: Vec::new(),
            retries: 7,
            poll_interval: Duration::from_millis(100),
            transparency: true,
            block_size: MAX_TEXT,
        }
    }
}

/// What a control station has learnt.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A control unit has begun to answer.
    Answering(Address),
    /// A control unit does not answer. It is still polled.
    Silent(Address),
    /// A display is on, or has been switched off and on again. What was waiting for it is dropped.
    On(Device),
    /// A display that was on is out of reach, for this reason. What was waiting for it is dropped.
    Off(Device, &'static str),
    /// A record from a display that is on.
    Input(Device, Vec<u8>),
    /// A display reports a fault.
    Fault(Device, StatusSense),
    /// A record for a display has been given up, for this reason.
    NotShown(Device, String),
    /// A message from a control unit has been given up, for this reason.
    NotTaken(Address, &'static str),
}

enum State {
    Idle,
    Polling(Poll),
    Selecting(Device, Block),
    Writing(Device, Offer),
    /// What the poll has brought.
    Receiving(Poll, Intake),
    /// The answer to the display's read command, which takes the place of an acknowledgement.
    Reading(Device, Intake),
}

/// The control station of one line.
pub struct Control {
    roster: Roster,
    state: State,
    outbox: VecDeque<Transmission>,
    /// The last thing on the line was this station's EOT.
    is_reset: bool,
    /// What has been heard since anything was sent.
    strays: u32,
}

impl Control {
    /// A control station that has yet to hear from anybody.
    pub fn new(plan: Plan) -> Self {
        Self {
            roster: Roster::new(plan),
            state: State::Idle,
            outbox: VecDeque::new(),
            is_reset: false,
            strays: 0,
        }
    }

    /// Queues a host's record for a display that is on.
    pub fn write(&mut self, device: Device, record: &[u8]) {
        self.roster.queue(device, record);
    }

    /// How many commands wait for a display. Its writer keeps this small.
    pub fn backlog(&self, device: Device) -> usize {
        self.roster.backlog(device)
    }

    /// The oldest event. Take them all after each step and each hearing.
    pub fn next_event(&mut self) -> Option<Event> {
        self.roster.events.pop_front()
    }

    fn begin(&mut self, task: Task) {
        // EOT puts every cluster into control mode, where it heeds an address.
        if !self.is_reset {
            self.outbox.push_back(Transmission::Eot);
        }
        let call = match task {
            Task::Poll(poll) => {
                self.state = State::Polling(poll);
                let port = poll.port.map_or(ALL_DEVICES, Address::character);
                Transmission::Call(poll.unit.character(), port)
            }
            Task::Write(device, block) => {
                self.state = State::Selecting(device, block);
                Transmission::Call(device.unit.selection_character(), device.port.character())
            }
        };
        self.outbox.push_back(call);
    }

    fn end(&mut self) -> State {
        self.outbox.push_back(Transmission::Eot);
        State::Idle
    }

    fn polled(&mut self, now: Duration, poll: Poll, heard: Heard) -> State {
        match heard {
            Heard::Sound(Transmission::Eot) => {
                self.roster.answered(poll.unit);
                self.roster.had_nothing(poll);
                self.roster.poll_ended(now, poll);
            }
            Heard::Sound(Transmission::Text(_)) | Heard::Damaged => {
                return self.receive(now, poll, Intake::default(), heard);
            }
            Heard::Silence => self.roster.missed(now, poll),
            // Even ENQ is let pass. It may be from before this poll, and a reply to it would then be
            // taken for the reply to the block that the poll has brought.
            _ => return State::Polling(poll),
        }
        State::Idle
    }

    fn receive(&mut self, now: Duration, poll: Poll, mut intake: Intake, heard: Heard) -> State {
        match intake.hear(heard) {
            Progress::Wait => return State::Receiving(poll, intake),
            Progress::Reply => {}
            Progress::Whole(message) => {
                self.roster.answered(poll.unit);
                self.roster.take_polled(now, poll, message);
            }
            Progress::Ended => {
                if intake.is_mid_message() {
                    self.roster.not_taken(poll.unit, "the cluster broke it off");
                }
                self.roster.poll_ended(now, poll);
                return State::Idle;
            }
            Progress::GivenUp => {
                self.roster.broke_off(now, poll, intake.unconfirmed);
                return self.end();
            }
            Progress::TooLong => {
                self.roster.not_taken(poll.unit, "it is too long");
                self.roster.broke_off(now, poll, None);
                return self.end();
            }
        }
        self.outbox.extend(intake.reply.clone());
        State::Receiving(poll, intake)
    }

    fn selected(&mut self, now: Duration, device: Device, block: Block, heard: Heard) -> State {
        if matches!(heard, Heard::Sound(_)) {
            self.roster.selectable(device);
        }
        match heard {
            Heard::Sound(Transmission::Ack0) => {
                let mut offer = Offer::new(block, 1, self.roster.plan.retries);
                self.outbox.push_back(offer.send());
                return State::Writing(device, offer);
            }
            Heard::Sound(Transmission::Wack | Transmission::Nak) => self.roster.busy(now, device),
            Heard::Sound(Transmission::Rvi) => self.roster.has_status(now, device),
            Heard::Silence => self.roster.unselectable(device),
            _ => return State::Selecting(device, block),
        }
        self.end()
    }

    fn written(&mut self, now: Duration, device: Device, mut offer: Offer, heard: Heard) -> State {
        let reads = offer.block().text.get(1).copied().is_some_and(is_read);
        let transparent = offer.block().transparent;
        match heard {
            // Text acknowledges any command. Damaged text may be a damaged acknowledgement, though.
            Heard::Sound(Transmission::Text(_)) => {
                return self.read(now, device, Intake::default(), heard);
            }
            Heard::Damaged if reads => return self.read(now, device, Intake::default(), heard),
            Heard::Sound(Transmission::Eot) => {
                self.roster.rejected(now, device, transparent);
                return State::Idle;
            }
            Heard::Sound(Transmission::Rvi) => self.roster.shown(device),
            Heard::Sound(Transmission::Wack) => {
                self.roster.shown(device);
                self.roster.busy(now, device);
            }
            _ => match offer.hear(&heard) {
                Verdict::Wait => return State::Writing(device, offer),
                Verdict::Say(transmission) => {
                    self.outbox.push_back(transmission);
                    return State::Writing(device, offer);
                }
                Verdict::Taken => self.roster.shown(device),
                Verdict::Refused => self.roster.never_arrived(now, device, transparent),
                // The screen may or may not be what the host believes, so their session cannot go on.
                Verdict::Unanswered => self.roster.lose(device.unit, "its cluster fell silent"),
            },
        }
        self.end()
    }

    fn read(&mut self, now: Duration, device: Device, mut intake: Intake, heard: Heard) -> State {
        let poll = Poll::of(device);
        match intake.hear(heard) {
            Progress::Wait => State::Reading(device, intake),
            Progress::Reply => {
                self.outbox.extend(intake.reply.clone());
                State::Reading(device, intake)
            }
            Progress::Whole(message) => {
                self.roster.shown(device);
                self.roster.take(now, poll, message);
                self.outbox.extend(intake.reply.clone());
                State::Receiving(poll, intake)
            }
            // A read changes nothing, so it can be given again.
            Progress::Ended | Progress::GivenUp | Progress::TooLong => {
                debug!("{device}: the answer to a read broke off");
                self.roster.rejected(now, device, false);
                self.end()
            }
        }
    }
}

impl Party for Control {
    fn step(&mut self, now: Duration) -> Step {
        if self.outbox.is_empty() && matches!(self.state, State::Idle) {
            match self.roster.next_task(now) {
                Some(task) => self.begin(task),
                None => return Step::Rest(self.roster.next_due()),
            }
        }
        let Some(transmission) = self.outbox.pop_front() else {
            return Step::Listen;
        };
        self.is_reset = transmission == Transmission::Eot;
        self.strays = 0;
        Step::Send(transmission)
    }

    fn hear(&mut self, now: Duration, mut heard: Heard) {
        self.strays = self.strays.saturating_add(1);
        if self.strays > MAX_STRAYS {
            heard = Heard::Silence;
        }
        self.state = match std::mem::replace(&mut self.state, State::Idle) {
            State::Idle => State::Idle,
            State::Polling(poll) => self.polled(now, poll, heard),
            State::Receiving(poll, intake) => self.receive(now, poll, intake, heard),
            State::Selecting(device, block) => self.selected(now, device, block, heard),
            State::Writing(device, offer) => self.written(now, device, offer, heard),
            State::Reading(device, intake) => self.read(now, device, intake, heard),
        };
    }

    fn line_lost(&mut self) {
        self.state = State::Idle;
        self.outbox.clear();
        self.is_reset = false;
        self.roster.line_lost();
    }
}
