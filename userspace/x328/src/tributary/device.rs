//! What stands behind a tributary.

use std::time::Duration;

use crate::{Address, Command, ErrorStatus, Failure, Step};

/// What the control station wants of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// The station.
    pub address: Address,
    /// The command, as it came.
    pub command: Command,
    /// How long the control station has waited for this answer.
    pub waited: Duration,
}

/// A device's decision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Answer {
    /// Go ahead.
    Yes,
    /// For an SPI CCP poll, send the value with these ERR bits. Otherwise it is the same as
    /// [`No`](Self::No).
    Flagged(ErrorStatus),
    /// Refuse. Dialects with no ERR byte send EOT for a poll and NAK for a select.
    No(ErrorStatus),
    /// Send EOT: there is nothing to send, or, as a termination interrupt, no wish to receive.
    /// Outside SPI CCP it is the same as [`No`](Self::No).
    Eot,
    /// Ask again when [`Query::waited`] has reached this, or on [`Node::resume`](crate::Node::resume).
    Later(Duration),
    /// For an SPI CCP poll, win time by aborting a block, and ask again. Otherwise, or when the
    /// retries are spent, refuse as not ready.
    Stall,
}

/// The equipment behind a [`Node`](crate::Node), which may be several stations.
pub trait Device {
    /// Whether it answers to `address`.
    fn has(&self, address: Address) -> bool;

    /// A poll. With [`Answer::Yes`], the value is what it appends to `value`.
    fn poll(&mut self, query: &Query, value: &mut Vec<u8>) -> Answer;

    /// A whole selected message. It has been delivered if the answer is [`Answer::Yes`].
    fn select(&mut self, query: &Query, value: &[u8]) -> Answer;

    /// An SPI CCP selection, before its message.
    fn ready(&mut self, _query: &Query) -> Answer {
        Answer::Yes
    }

    /// The question that was being put has been answered, or overtaken by another.
    fn dismissed(&mut self) {}

    /// What became of the value that the last [`poll`](Self::poll) gave.
    fn polled(&mut self, _fate: Result<(), Failure>) {}

    /// The parameter beside `command` in the station's list.
    fn neighbour(&self, _address: Address, _command: Command, _step: Step) -> Option<Command> {
        None
    }
}
