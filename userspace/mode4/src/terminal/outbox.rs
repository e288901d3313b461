//! A keyboard's messages: those that wait to be typed, and the one that has been sent.

use std::collections::VecDeque;

use oldwire_station::{Cause, Context, Outcome, Ticket};

use super::Key;
use crate::text::{self, Unsendable};
use crate::{ClusterOptions, Dialect};

/// The texts of writes that are kept for a client, and the lines that wait to be typed.
pub(super) const QUEUE_LEN: usize = 64;

/// A line that is typed and sent as soon as the keyboard is free.
#[derive(Debug)]
pub(super) struct Typed {
    pub(super) text: Vec<u8>,
    pub(super) key: Key,
    pub(super) ticket: Option<Ticket>,
}

#[derive(Debug)]
struct Read {
    text: Vec<u8>,
    ticket: Option<Ticket>,
    /// It has been sent at least once.
    polled: bool,
    /// A write that would have reset it unsent has been rejected.
    spared: bool,
}

#[derive(Debug)]
pub(super) struct Outbox {
    typed: VecDeque<Typed>,
    read: Option<Read>,
    dialect: Dialect,
    pub(super) capitals_only: bool,
}

impl Outbox {
    pub(super) fn new(options: &ClusterOptions) -> Self {
        Self {
            typed: VecDeque::new(),
            read: None,
            dialect: options.dialect,
            capitals_only: options.capitals_only || options.dialect.is_4a(),
        }
    }

    /// The character that the keyboard gives for the one at `offset`.
    pub(super) fn key_for(&self, source: &[u8], offset: usize) -> Result<u8, Unsendable> {
        let code = text::graphic(source, offset, self.dialect)?;
        match self.capitals_only {
            true => text::capital(code).ok_or_else(|| Unsendable::character(source, offset)),
            false => Ok(code),
        }
    }

    pub(super) fn queue(&mut self, line: Typed) -> Result<(), Unsendable> {
        if self.typed.len() >= QUEUE_LEN {
            let problem = format!("{QUEUE_LEN} lines already wait to be typed");
            return Err(Unsendable::at(&line.text, 0, problem));
        }
        self.typed.push_back(line);
        Ok(())
    }

    /// The next line to type, once the last message has been reset.
    pub(super) fn next_line(&mut self) -> Option<Typed> {
        match self.read {
            Some(_) => None,
            None => self.typed.pop_front(),
        }
    }

    /// Raises a read request for `text`, which ends in its E code.
    pub(super) fn send(&mut self, text: Vec<u8>, ticket: Option<Ticket>) {
        self.read = Some(Read {
            text,
            ticket,
            polled: false,
            spared: false,
        });
    }

    pub(super) fn has_read(&self) -> bool {
        self.read.is_some()
    }

    pub(super) fn poll(&mut self) -> Option<Vec<u8>> {
        let read = self.read.as_mut()?;
        let again = std::mem::replace(&mut read.polled, true);
        (!again || self.dialect != Dialect::DtCyber).then(|| read.text.clone())
    }

    /// Whether a write must be rejected. One that comes between SEND and the next poll is, once: the
    /// control station could not have known that it would wipe the message out.
    pub(super) fn spare(&mut self) -> bool {
        let unsent = self.read.as_mut().filter(|read| !read.polled);
        unsent.is_some_and(|read| !std::mem::replace(&mut read.spared, true))
    }

    pub(super) fn reset_read(&mut self, cx: &mut Context) {
        let Some(Read {
            ticket: Some(ticket),
            polled,
            ..
        }) = self.read.take()
        else {
            return;
        };
        let note = "the message was wiped out before the control station polled for it";
        let lost = Outcome::not_delivered(Cause::PEER, note);
        cx.complete(ticket, if polled { Outcome::delivered() } else { lost });
    }

    /// Ends the sends that `hit` picks. A message that may have been read stays for the next poll.
    /// True if one that had been sent is taken back.
    pub(super) fn withdraw(
        &mut self,
        cx: &mut Context,
        hit: impl Fn(Ticket) -> bool,
        reason: &Outcome,
    ) -> bool {
        let mut taken_back = false;
        if let Some(read) = &mut self.read
            && let Some(ticket) = read.ticket.take_if(|ticket| hit(*ticket))
        {
            if read.polled {
                let note = "it was polled for, but the control station has not written since";
                cx.complete(ticket, Outcome::unknown(reason.cause, note));
            } else {
                cx.complete(ticket, reason.clone());
                self.read = None;
                taken_back = true;
            }
        }
        self.typed.retain(|typed| {
            let ticket = typed.ticket.filter(|&ticket| hit(ticket));
            ticket
                .map(|ticket| cx.complete(ticket, reason.clone()))
                .is_none()
        });
        taken_back
    }
}
