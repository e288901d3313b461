//! Sends that wait for the line, kept so that a message goes whole or is seen to be broken.

use std::collections::{BTreeSet, VecDeque};

use oldwire_station::{Cause, Context, EndpointId, Outcome, Request, Status, Ticket};

use super::Conversation;
use crate::adapter::Job;
use crate::socket::{HEADING, KEEP_LINE, ONE_BLOCK, TRANSPARENT};
use crate::wire::{ETX, ITB, SOH, STX};
use crate::{Code, Command, Features, Order, Terminal};

/// The shortest intermediate record, which bounds what the checks add to a block.
const MIN_RECORD: usize = 20;
/// The most bytes that an intermediate record's ending, check and restart add.
const RECORD_OVERHEAD: usize = 8;
const FOLLOWS_FAILURE: &str = "an earlier part of this message failed";
const OFFERED: &str = "its first block had answered a poll, and may have arrived";

/// One send: a message, or a part of one.
pub(super) struct Outgoing {
    pub ticket: Ticket,
    request: Request,
    block_size: usize,
    /// It is the first part of its message.
    starts: bool,
    /// Bytes that have been acknowledged.
    pub offset: usize,
    /// Bids or polls that have come to nothing.
    pub tries: u32,
    /// Bids that the other end's own has crossed.
    pub crossings: u32,
    /// Bids in a row after which only EOT came.
    pub eots: u32,
    /// Its first block has answered an earlier poll, and was not acknowledged.
    pub repeated: bool,
    /// It must not be sent, and ends the transmission with this outcome instead.
    pub stop: Option<Outcome>,
}

impl Outgoing {
    pub fn new(ticket: Ticket, request: Request, block_size: usize) -> Self {
        let whole = request.code & (ONE_BLOCK | HEADING) != 0;
        Self {
            ticket,
            block_size: if whole {
                request.data.len()
            } else {
                block_size
            },
            request,
            starts: false,
            offset: 0,
            tries: 0,
            crossings: 0,
            eots: 0,
            repeated: false,
            stop: None,
        }
    }

    pub fn has(&self, option: u16) -> bool {
        self.request.code & option != 0
    }

    pub fn more(&self) -> bool {
        self.request.more
    }

    /// Why the line cannot carry it.
    pub fn fault(&self, features: &Features) -> Option<Outcome> {
        if self.has(!(TRANSPARENT | HEADING | KEEP_LINE | ONE_BLOCK)) {
            let note = "the send has an option that this release does not know";
            return Some(Outcome::not_delivered(Cause::UNSUPPORTED, note));
        }
        self.bad_text(features).map(Outcome::invalid)
    }

    fn bad_text(&self, features: &Features) -> Option<String> {
        let (data, record_len) = (&self.request.data, self.request.arg as usize);
        let transparent = self.has(TRANSPARENT);
        let block = &data[..self.block_size.min(data.len())];
        let records = match transparent {
            true => block.len().checked_div(record_len).unwrap_or(0),
            false if !data.contains(&ITB) => 0,
            false => (data.chunks(self.block_size.max(1)))
                .map(|block| block.iter().filter(|&&byte| byte == ITB).count())
                .fold(0, usize::max),
        };
        let fault = if transparent && features.terminal == Terminal::Nontransparent {
            "this line has the nontransparent terminal, which cannot send transparent text"
        } else if transparent && self.has(HEADING) {
            "transparent text cannot have a heading"
        } else if record_len != 0 && (!transparent || record_len < MIN_RECORD) {
            "a record length is for transparent text only, and is at least 20"
        } else if records > 0 && features.itb == Some(false) {
            "intermediate records need ITB, and this line has itb = false"
        } else if block.len() + records * RECORD_OVERHEAD / 2 > Conversation::MAX_BLOCK {
            "a block holds at most 4,000 bytes, less 4 for each intermediate record"
        } else {
            return self.reserved_character(features.code);
        };
        Some(fault.into())
    }

    fn reserved_character(&self, code: Code) -> Option<String> {
        let data = &self.request.data;
        let starts_text = |byte| byte == STX && self.has(HEADING);
        if code.leading_graphics(data).len() == data.len() {
            return None;
        }
        let reserved = |&byte: &u8| code.is_reserved(byte) && !starts_text(byte);
        let place = data
            .iter()
            .position(reserved)
            .filter(|_| !self.has(TRANSPARENT))?;
        Some(format!(
            "nontransparent {code} text cannot hold byte {:02X}, at offset {place}; send it as transparent text",
            data[place]
        ))
    }

    fn block_end(&self) -> usize {
        (self.offset + self.block_size).min(self.request.data.len())
    }

    /// The command that sends the first block not yet acknowledged.
    pub fn block(&self, code: Code) -> Job {
        let end = self.block_end();
        let last = end == self.request.data.len() && !self.more();
        let start = if self.has(HEADING) { SOH } else { STX };
        let ending = if last { ETX } else { code.etb() };
        let buffer = [&[start], &self.request.data[self.offset..end], &[ending]].concat();
        let command = match self.has(TRANSPARENT) {
            true => Command::SendTransparent,
            false => Command::SendNormal,
        };
        Job {
            record_len: self.request.arg as usize,
            ..Order::new(command, code).with_buffer(buffer).into()
        }
    }

    /// Its outcome, given what the last try came to. An earlier offer may have been accepted.
    pub fn verdict(&self, outcome: Outcome) -> Outcome {
        let denied = matches!(outcome.status, Status::Refused | Status::NotDelivered);
        match self.repeated && denied {
            true => Outcome::unknown(outcome.cause, format!("{}; {OFFERED}", outcome.note)),
            false => outcome,
        }
    }

    /// Counts a block as acknowledged. True if that was the last of this send.
    pub fn advance(&mut self) -> bool {
        self.offset = self.block_end();
        self.offset == self.request.data.len()
    }
}

#[derive(Default)]
pub(super) struct Outbox {
    queue: VecDeque<Outgoing>,
    /// Endpoints whose last send said that more would follow.
    composing: BTreeSet<EndpointId>,
    /// Those among them whose message has failed, so that its rest must fail too.
    broken: BTreeSet<EndpointId>,
}

impl Outbox {
    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn push(&mut self, cx: &mut Context, mut outgoing: Outgoing) {
        let endpoint = outgoing.ticket.endpoint;
        outgoing.starts = !self.composing.remove(&endpoint);
        if outgoing.more() {
            self.composing.insert(endpoint);
        }
        if self.broken.remove(&endpoint) {
            self.fail(cx, outgoing, follows_failure());
        } else {
            self.queue.push_back(outgoing);
        }
    }

    /// Takes the oldest send, of one endpoint or of any.
    pub fn take(&mut self, from: Option<EndpointId>) -> Option<Outgoing> {
        let wanted = |queued: &Outgoing| from.is_none_or(|from| queued.ticket.endpoint == from);
        let place = self.queue.iter().position(wanted)?;
        self.queue.remove(place)
    }

    /// Takes the oldest send that can begin a transmission, ending those that are stopped.
    pub fn take_live(&mut self, cx: &mut Context) -> Option<Outgoing> {
        self.sweep(cx, None);
        self.take(None)
    }

    /// Puts back a send that has not begun. Other endpoints get their turn first, unless a late
    /// acknowledgement of this one could then be taken for theirs.
    pub fn put_back(&mut self, outgoing: Outgoing) {
        let yielding = (!outgoing.repeated).then_some(outgoing.ticket.endpoint);
        self.queue.push_front(outgoing);
        let queue = self.queue.make_contiguous();
        queue.sort_by_key(|queued| Some(queued.ticket.endpoint) == yielding);
    }

    pub fn cancel(&mut self, ticket: Ticket) {
        if let Some(queued) = self.queue.iter_mut().find(|q| q.ticket == ticket) {
            queued.stop.get_or_insert_with(Outcome::cancelled);
        }
    }

    /// Ends the stopped sends whose message has not begun. One that is stopped with success is the
    /// request to end a transmission, which waits its turn behind the sends of its endpoint.
    pub fn sweep(&mut self, cx: &mut Context, master: Option<EndpointId>) {
        while let Some(stopped) = self
            .first_stopped(master)
            .and_then(|at| self.queue.remove(at))
        {
            self.fail(cx, stopped, follows_failure());
        }
    }

    fn first_stopped(&self, master: Option<EndpointId>) -> Option<usize> {
        self.queue.iter().enumerate().position(|(place, queued)| {
            let endpoint = queued.ticket.endpoint;
            let mut earlier = self.queue.range(..place);
            queued.stop.as_ref().is_some_and(|stop| {
                (queued.starts && !stop.is_delivered())
                    || (master != Some(endpoint) && !earlier.any(|q| q.ticket.endpoint == endpoint))
            })
        })
    }

    /// Ends a send, with `outcome` unless it was stopped, and the rest of its message with it.
    pub fn fail(&mut self, cx: &mut Context, mut outgoing: Outgoing, outcome: Outcome) {
        let (ticket, more) = (outgoing.ticket, outgoing.more());
        let outcome = outgoing.stop.take().unwrap_or(outcome);
        cx.complete(ticket, outgoing.verdict(outcome));
        if more {
            self.break_message(cx, ticket.endpoint, ticket.serial);
        }
    }

    /// Fails the parts that follow request `serial` in its message, now or when they come.
    pub fn break_message(&mut self, cx: &mut Context, endpoint: EndpointId, serial: u64) {
        let follows = |q: &Outgoing| q.ticket.endpoint == endpoint && q.ticket.serial > serial;
        while let Some(part) =
            (self.queue.iter().position(follows)).and_then(|at| self.queue.remove(at))
        {
            let more = part.more();
            cx.complete(part.ticket, part.stop.unwrap_or_else(follows_failure));
            if !more {
                return;
            }
        }
        if self.composing.contains(&endpoint) {
            self.broken.insert(endpoint);
        }
    }

    pub fn forget(&mut self, endpoint: EndpointId) {
        self.composing.remove(&endpoint);
        self.broken.remove(&endpoint);
    }
}

fn follows_failure() -> Outcome {
    Outcome::not_delivered(Cause::CANCELLED, FOLLOWS_FAILURE)
}
