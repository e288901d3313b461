//! How the tributary puts a request to its device, and sends the answer.

use std::ops::Range;

use oldwire_station::Instant;

use super::{Node, State};
use crate::dialect::Establishment;
use crate::wire::encode::{self, Lead, Reply};
use crate::{Address, Answer, Command, Device, ErrorStatus, Query};

/// A station and one of its commands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Topic {
    pub(super) address: Address,
    pub(super) command: Command,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Poll,
    Selection,
    /// The value lies between these places in the slave's message.
    Message(u32, u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Question {
    pub(super) topic: Topic,
    pub(super) kind: Kind,
    pub(super) since: Instant,
}

impl Question {
    /// A poll, or an SPI CCP selection.
    #[inline(always)]
    pub(super) fn about(address: Address, command: Command, since: Instant) -> Self {
        let kind = if command.can_poll() {
            Kind::Poll
        } else {
            Kind::Selection
        };
        Self {
            topic: Topic { address, command },
            kind,
            since,
        }
    }

    #[inline(always)]
    pub(super) fn message(
        address: Address,
        command: Command,
        value: Range<usize>,
        since: Instant,
    ) -> Self {
        let kind = Kind::Message(value.start as u32, value.end as u32);
        Self {
            topic: Topic { address, command },
            kind,
            since,
        }
    }
}

impl Node {
    #[inline(never)]
    pub(super) fn ask(&mut self, now: Instant, question: Question, device: &mut impl Device) {
        self.ask_in_line(now, question, device);
    }

    /// The same for a caller on the path of every exchange, which knows what kind of question it has.
    #[inline(always)]
    pub(super) fn ask_in_line(
        &mut self,
        now: Instant,
        question: Question,
        device: &mut impl Device,
    ) {
        let Question { topic, kind, since } = question;
        let query = Query {
            address: topic.address,
            command: topic.command,
            waited: now - since,
        };
        let answer = match kind {
            Kind::Poll => {
                self.master.message.clear();
                if self.port.profile.establishment == Establishment::FastSelect {
                    let name = topic.command.in_reply();
                    name.write_lead(self.port.profile, &mut self.master.message);
                }
                device.poll(&query, &mut self.master.message)
            }
            Kind::Selection => device.ready(&query),
            Kind::Message(start, end) => {
                device.select(&query, &self.slave.message()[start as usize..end as usize])
            }
        };
        match answer {
            Answer::Yes => self.agree(now, topic, kind),
            Answer::Flagged(status) if kind == Kind::Poll && self.port.profile.transparent => {
                self.owed = Some(topic);
                self.send(now, topic, status.without_reserved());
            }
            Answer::No(status) | Answer::Flagged(status) => self.refuse(now, topic, kind, status),
            // The other dialects refuse by NAK, except that subcategory 2.5 has its own forms for a poll.
            Answer::Eot if !self.port.profile.transparent => {
                self.refuse(now, topic, kind, ErrorStatus::NOT_EXECUTED);
            }
            Answer::Eot => self.end_link(now),
            Answer::Later(wait) if wait > query.waited => {
                tracing::debug!(
                    "station {}: waiting up to {:.1?} for a client to deal with {}",
                    topic.address,
                    wait - query.waited,
                    topic.command,
                );
                self.state = State::Asking(question, since + wait);
            }
            Answer::Later(_) | Answer::Stall => self.stall(now, question),
        }
        if !matches!(self.state, State::Asking(..) | State::Stalling(_)) {
            device.dismissed();
        }
    }

    #[inline(always)]
    fn agree(&mut self, now: Instant, topic: Topic, kind: Kind) {
        match kind {
            Kind::Poll => {
                self.owed = Some(topic);
                if self.port.profile.establishment != Establishment::Call {
                    return self.send(now, topic, ErrorStatus::NONE);
                }
                self.master.message.push(b' ');
                self.slave.accept(&mut self.port, now, true, false);
                self.keep_receiving(topic);
            }
            Kind::Selection => {
                self.port.send(now, |out, profile| {
                    out.extend(encode::preamble(topic.address, topic.command));
                    encode::reply(out, profile, Reply::Ack { odd: false });
                });
                self.receive(topic.address, Some(topic.command));
            }
            Kind::Message(..) => {
                self.slave.accept(&mut self.port, now, true, false);
                self.keep_receiving(topic);
            }
        }
    }

    #[cold]
    fn refuse(&mut self, now: Instant, topic: Topic, kind: Kind, status: ErrorStatus) {
        let status = status.without_reserved();
        // A refusal with no bit set would read as consent.
        let status = if status == ErrorStatus::NONE {
            ErrorStatus::NOT_EXECUTED
        } else {
            status
        };
        tracing::debug!(
            "station {}: refusing {}: {status}",
            topic.address,
            topic.command
        );
        match (kind, self.port.profile.establishment) {
            (Kind::Poll, Establishment::Select) => {
                self.master.message.clear();
                self.send(now, topic, status);
            }
            (Kind::Poll, Establishment::FastSelect) => self.decline(now, Some(topic.command)),
            (Kind::Selection, _) => self.nak(now, status),
            (Kind::Poll | Kind::Message(..), _) => {
                self.slave.reject(&mut self.port, now, status);
                self.keep_receiving(topic);
            }
        }
    }

    /// A block abort as a temporary text delay (2.3.1.3.1.1).
    #[cold]
    fn stall(&mut self, now: Instant, question: Question) {
        let Question { topic, kind, .. } = question;
        let possible = kind == Kind::Poll && self.port.profile.transparent;
        if !possible || self.stalls >= self.port.settings.retries {
            return self.refuse(now, topic, kind, ErrorStatus::NOT_READY);
        }
        self.stalls += 1;
        tracing::debug!(
            "station {}: asking for more time to answer poll {}",
            topic.address,
            topic.command
        );
        let lead = Lead::Heading(topic.address, topic.command, ErrorStatus::NONE);
        self.port.send(now, |out, profile| {
            encode::aborted_block(out, profile, lead, &[])
        });
        self.state = State::Stalling(question);
    }

    #[inline(always)]
    fn keep_receiving(&mut self, topic: Topic) {
        let selected = self.port.profile.transparent.then_some(topic.command);
        self.state = State::Receiving(topic.address, selected);
    }

    #[inline(always)]
    pub(super) fn send(&mut self, now: Instant, topic: Topic, status: ErrorStatus) {
        let lead = match self.port.profile.transparent {
            true => Lead::Heading(topic.address, topic.command, status),
            false => Lead::None,
        };
        self.master.start(&mut self.port, now, lead);
        self.state = State::Sending(topic);
    }
}
