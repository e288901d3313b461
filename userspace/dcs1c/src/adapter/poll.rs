//! POLL (UP-7846, 2.3.2).

use std::time::Duration;

use oldwire_station::Context;
use oldwire_station::engine::Flags;

use super::{Adapter, Arrival, Done, Job, Output, Sense, Side, Status, send};
use crate::Code;
use crate::wire::{SOH, STX};

/// How long a tributary has to answer.
const POLL_TIMER: Duration = Duration::from_secs(3);
/// The longest address in a list.
const MAX_ADDRESS: usize = 255;
const BAD_ENTRY: &str = "each entry of a poll list is an address, ENQ and an index character";

pub(super) struct Poll {
    code: Code,
    list: Vec<u8>,
    /// Where the next entry begins.
    next: usize,
    index: u8,
    pub(super) timer: Duration,
}

impl Poll {
    /// Builds the next entry's polling sequence, and stores its index.
    fn advance(&mut self, adapter: &mut Adapter) -> Option<()> {
        let rest = &self.list[self.next..];
        let is_enq = |&byte: &u8| self.code.strip(byte) == self.code.enq();
        let enq = rest.iter().position(is_enq)?;
        let taken = send::normal(adapter.rules(self.code), &rest[..=enq], &mut adapter.block);
        self.index = *rest.get(enq + 1)?;
        self.next += enq + 2;
        let is_text = rest[..enq]
            .iter()
            .any(|&byte| [SOH, STX].contains(&self.code.strip(byte)));
        ((1..=MAX_ADDRESS).contains(&enq) && taken.fault.is_none() && !is_text).then_some(())
    }
}

impl Adapter {
    pub(super) fn poll(&mut self, cx: &mut Context, code: Code, job: Job, done: Done) {
        if !self.line_up && !self.is_looped() {
            return self.no_line(Side::Output, done);
        }
        self.raise_dtr(cx);
        self.drop_held();
        let poll = Poll {
            code,
            list: job.order.buffer,
            next: 0,
            index: 0,
            timer: job.timer.unwrap_or(POLL_TIMER),
        };
        self.poll_next(cx, poll, done);
    }

    fn poll_next(&mut self, cx: &mut Context, mut poll: Poll, mut done: Done) {
        if poll.advance(self).is_none() {
            return self.finish(Side::Output, done.failed(Sense::FORMAT, BAD_ENTRY));
        }
        done.leave(poll.list.len() - poll.next);
        self.note_simulated_loop(&mut done);
        let looped = self.transmit(cx, poll.code, poll.timer, Flags::NONE).err();
        self.output = Some((Output::Poll(poll), done));
        if let Some(arrival) = looped.into_iter().flatten().next() {
            self.poll_answered(cx, arrival);
        }
    }

    fn take_poll(&mut self) -> Option<(Poll, Done)> {
        let polling = self.is_polling();
        let (Output::Poll(poll), done) = self.output.take_if(|_| polling)? else {
            return None;
        };
        self.timer.stop();
        Some((poll, done))
    }

    pub(super) fn poll_answered(&mut self, cx: &mut Context, mut arrival: Arrival) {
        let Some((poll, mut done)) = self.take_poll() else {
            return;
        };
        // The link is more wary of a control sequence than the terminal is.
        let forged = arrival.shape.suspect && done.ticket.is_none();
        if arrival.data != [arrival.code.eot()] || forged {
            arrival.sense |= Sense::FORMAT.when(arrival.has_address());
            done.store(&[poll.index]);
            arrival.transfer(&mut done);
        } else if poll.next < poll.list.len() {
            return self.poll_next(cx, poll, done);
        } else {
            done.ending.status |= Status::UNIT_EXCEPTION;
            done.shape = arrival.shape;
        }
        self.finish(Side::Output, done);
    }

    pub(super) fn poll_timed_out(&mut self) {
        if let Some((poll, mut done)) = self.take_poll() {
            done.ending.index = poll.index;
            self.finish(Side::Output, done.failed(Sense::POLL_TIMEOUT, ""));
        }
    }
}
