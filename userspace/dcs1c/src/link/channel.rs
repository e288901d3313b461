//! The link's channel program: all that it does to the line is a command to the adapter.

use std::collections::VecDeque;
use std::time::Duration;

use oldwire_station::Instant;

use super::pace::Pace;
use crate::adapter::{Done, Job};
use crate::wire::{ETX, SOH, Signal};
use crate::{Code, Command, Order, Sense, Side, Status};

/// How long DTR stays down after DISCONNECT.
const REST: Duration = Duration::from_secs(1);
/// The longest address or identification before ENQ or ACK0.
const MAX_PREFIX: usize = 15;
/// Aborted text no longer than this may be a lone ENQ whose SYNs were damaged.
const MAX_FALSE_TEXT: usize = 3;

/// An error-free block.
#[derive(PartialEq, Eq)]
pub(super) struct Block {
    /// What lies between the starting and the ending character.
    pub text: Vec<u8>,
    /// The places in `text` where intermediate records of transparent text end.
    pub records: Vec<usize>,
    pub transparent: bool,
    pub heading: bool,
    /// It ended in ETX.
    pub last: bool,
}

/// What an input command brought.
pub(super) enum Heard {
    Signal(Signal),
    /// Characters and then ENQ: a poll, a selection, or a bid with identification.
    Address(Vec<u8>),
    /// Identification and then ACK0.
    Identified,
    Block(Block),
    /// SOH ENQ, with which a HASP multileaving station opens.
    Multileaving,
    /// Text with an error in it.
    Damaged,
    /// Anything else.
    Noise,
    /// The time allowed has passed.
    Silence,
}

/// What the link must act on.
pub(super) enum News {
    Heard(Heard),
    /// All that was queued has been sent.
    Drained,
    /// POLL has ended: at the entry with this index, or with no traffic.
    Polled(Option<(u8, Heard)>),
}

#[derive(Default)]
pub(super) struct Channel {
    code: Code,
    queue: VecDeque<Job>,
    sending: bool,
    looking: bool,
    /// The active LOOK FOR SYN has the wrong timer.
    stale: bool,
    /// How long to wait once the queue has been sent.
    wait: Option<Duration>,
    deadline: Option<Instant>,
    resting: Option<Instant>,
    pub pace: Pace,
    /// The last input came too soon to answer what this station last sent.
    pub early: bool,
}

impl Channel {
    pub fn new(code: Code, pace: Pace) -> Self {
        Self {
            code,
            pace,
            ..Self::default()
        }
    }

    pub fn order(&self, command: Command) -> Order {
        Order::new(command, self.code)
    }

    pub fn issue(&mut self, job: impl Into<Job>) {
        self.queue.push_back(job.into());
    }

    pub fn say(&mut self, signal: Signal) {
        self.address(&[], signal);
    }

    pub fn address(&mut self, address: &[u8], signal: Signal) {
        let buffer = address.iter().copied().chain(signal.characters(self.code));
        let order = self.order(Command::SendNormal);
        self.issue(order.with_buffer(buffer.collect::<Vec<u8>>()));
    }

    /// Sets how long from now, or from the end of what is queued, counts as silence.
    pub fn expect(&mut self, now: Instant, wait: Option<Duration>) {
        self.wait = wait;
        self.deadline = wait.map(|wait| now + wait);
        self.stale = self.looking;
    }

    /// Brings silence forward to `wait` from now, if it is due later.
    pub fn hasten(&mut self, now: Instant, wait: Duration) {
        self.deadline = Instant::earliest(self.deadline, Some(now + wait));
    }

    pub fn is_drained(&self) -> bool {
        !self.sending && self.queue.is_empty()
    }

    /// Whether the deadline has passed, so that not even a babbling line can put silence off.
    pub fn is_overdue(&self, now: Instant) -> bool {
        self.is_drained() && now.reached(self.deadline)
    }

    /// When a rest with no command active ends.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.resting
    }

    /// Issues no command before `end`; `None` ends such a rest.
    pub fn rest_until(&mut self, end: Option<Instant>) {
        self.resting = end;
    }

    /// The line is lost, and the adapter has ended every command.
    pub fn reset(&mut self) {
        *self = Self::new(self.code, self.pace);
    }

    /// The next command to give the adapter. Between transmissions it listens, if `wanted`.
    pub fn next_job(&mut self, now: Instant, wanted: bool) -> Option<Job> {
        self.resting.take_if(|end| *end <= now);
        if self.sending || self.resting.is_some() {
            return None;
        }
        if self.looking {
            let stop = self.stale || !wanted || !self.queue.is_empty();
            return stop.then(|| self.order(Command::TurnOff).on(Side::Input).into());
        }
        if let Some(job) = self.queue.pop_front() {
            self.sending = true;
            // Only the first entry of a poll list is sure to be sent.
            let mut characters = job.order.buffer.split(|&byte| byte == self.code.enq());
            let len = match job.order.command == Command::Poll.byte(self.code) {
                true => characters.next().map_or(0, |address| address.len() + 1),
                false => job.order.buffer.len(),
            };
            self.pace.sending(now, len);
            return Some(job);
        }
        self.looking = wanted;
        self.stale = false;
        let left = |deadline: Instant| (deadline - now).max(Duration::from_micros(1));
        wanted.then(|| Job {
            timer: Some(self.deadline.map_or(Duration::ZERO, left)),
            ..self.order(Command::LookForSyn).into()
        })
    }

    pub fn ended(&mut self, now: Instant, done: Done) -> Option<News> {
        let (command, _) = Command::from_byte(done.ending.command)?;
        let shape = &done.shape;
        let last = done.ending.data.last();
        let unasked = shape.start.is_none()
            && last.is_some_and(|last| [self.code.enq(), self.code.eot()].contains(last));
        self.early = shape.len > 0 && self.pace.is_early(shape, !unasked);
        match command {
            Command::TurnOff => None,
            Command::LookForSyn => {
                self.looking = false;
                (!done.ending.turned_off).then(|| News::Heard(self.interpret(done)))
            }
            Command::Poll => {
                self.sending = false;
                Some(News::Polled(self.polled(done)))
            }
            _ => {
                self.sending = false;
                self.resting = (command == Command::Disconnect).then(|| now + REST);
                self.deadline = self.wait.map(|wait| now + wait);
                self.queue.is_empty().then_some(News::Drained)
            }
        }
    }

    fn polled(&self, mut done: Done) -> Option<(u8, Heard)> {
        if done.ending.sense.contains(Sense::POLL_TIMEOUT) {
            return Some((done.ending.index, Heard::Silence));
        }
        let index = *done.ending.data.first()?;
        done.ending.data.remove(0);
        Some((index, self.interpret(done)))
    }

    fn interpret(&self, done: Done) -> Heard {
        let mut ending = done.ending;
        let shape = done.shape;
        // After a timeout the sender is about to ask with ENQ, and an answer now would cross that.
        if ending.sense.contains(Sense::RECEIVE_TIMEOUT) {
            return match ending.data.is_empty() {
                true => Heard::Silence,
                false => Heard::Noise,
            };
        }
        if shape.suspect || shape.code != self.code || !ending.status.contains(Status::NORMAL) {
            return Heard::Noise;
        }
        ending.data.truncate(shape.end);
        let mut text = ending.data;
        match Signal::parse(self.code, &text) {
            Some(signal) if !ending.transparent || signal == Signal::Ttd => Heard::Signal(signal),
            _ if text == [SOH, self.code.enq()] => Heard::Multileaving,
            _ if shape.start.is_none() => self.sequence(text),
            _ if ending.sense.contains(Sense::ENQ_ENDING) && text.len() <= MAX_FALSE_TEXT => {
                Heard::Noise
            }
            _ if ending.sense != Sense::NONE => Heard::Damaged,
            _ => Heard::Block(Block {
                last: text.pop() == Some(ETX),
                heading: text.remove(0) == SOH,
                records: shape.records.iter().map(|end| end - 1).collect(),
                transparent: ending.transparent,
                text,
            }),
        }
    }

    fn sequence(&self, mut characters: Vec<u8>) -> Heard {
        let ends_in = |signal: Signal| {
            let signal: Vec<u8> = signal.characters(self.code).collect();
            let prefix = characters.strip_suffix(signal.as_slice());
            prefix.is_some_and(|prefix| prefix.len() <= MAX_PREFIX)
        };
        if ends_in(Signal::Ack0) {
            Heard::Identified
        } else if ends_in(Signal::Enq) {
            characters.pop();
            Heard::Address(characters)
        } else {
            Heard::Noise
        }
    }
}
