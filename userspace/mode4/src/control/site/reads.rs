//! Fetching a terminal's reads, and keeping a write from resetting one unfetched (Table B-1).

use std::time::Duration;

use oldwire_station::{Action, Context, Event, Instant};

use super::{Exchange, Site};
use crate::control::devices::{Held, Taken};
use crate::op::event;
use crate::{ECode, GENERAL, Kind, Message, Mti};

/// How soon a write must follow the reply which showed that it would reset no unfetched read.
const AT_ONCE: Duration = Duration::from_millis(10);

impl Site {
    /// Whether a write to `device` must wait for a poll. The standard asks for none, and leaves the
    /// harm of an unsolicited write to the user (4.4.2.1, 2).
    pub(super) fn needs_guard(&mut self, device: u8, now: Instant) -> bool {
        if self.sends_reads_once() {
            // Its writes reset no reads, and it ignores the bit that they carry.
            return false;
        }
        let state = self.devices.get(device, &self.options);
        // A reader may still have the block that an earlier control station asked for.
        let may_have_block = state.is(Kind::reads_blocks) && state.held.is_none();
        let may_have_read =
            may_have_block || state.kind.is_none_or(Kind::speaks_unasked) || self.is_4a();
        // A write to the station resets no device's read, and one that nobody takes would answer
        // every poll. So any reply will do.
        let reaches = |at| device == GENERAL || [device, GENERAL].contains(&at);
        let covers = |(at, when)| reaches(at) && now - when <= AT_ONCE;
        let unsure = self.link.sequence.is_none() || self.link.doubt.is_some();
        unsure || (may_have_read && !self.link.cleared.is_some_and(covers))
    }

    /// Notes that `device` has no read now that has not been fetched.
    pub(super) fn clear(&mut self, device: u8, now: Instant) {
        self.link.cleared = Some((if self.is_4a() { GENERAL } else { device }, now));
    }

    /// Whether a write to `device` would reset a read that has been fetched.
    pub(super) fn holds_read(&self, device: u8) -> bool {
        let mut devices = self.devices.all.iter();
        devices.any(|(&at, d)| d.held.is_some() && self.shares(at, device))
    }

    fn is_own_read(&self, message: &Message<'_>) -> bool {
        message.station == self.station && message.mti == Mti::Read && message.damage.is_none()
    }

    /// A late read would come again from any terminal but DtCyber's.
    pub(in crate::control) fn overhear(&mut self, cx: &mut Context, message: &Message<'_>) {
        if self.is_own_read(message) && self.sends_reads_once() {
            self.take_read(cx, GENERAL, message);
        }
    }

    /// A message has come during `exchange` that cannot be its reply.
    pub(in crate::control) fn take_stray(
        &mut self,
        cx: &mut Context,
        exchange: Exchange,
        message: &Message<'_>,
    ) {
        if !exchange.is_write() || !self.is_own_read(message) || self.sends_reads_once() {
            return self.overhear(cx, message);
        }
        let dialect = self.options.dialect;
        let (body, e_code) = message.split(dialect);
        let (written, _) = Message::new(0, 0, Mti::Write, &self.text).split(dialect);
        // A printer's E code has no text either, and is no echo of a write that has none.
        let is_signal = body.is_empty() && matches!(e_code, Some(ECode::E2 | ECode::E3));
        if body == written && !is_signal {
            // Damage has made the write a diagnostic one, which is echoed despite its LPC (B2.2, 5).
            let device = self.devices.source(message, dialect);
            self.devices.get(device, &self.options).held = Some(Held::Echo(body.to_vec()));
        } else if e_code.is_some() {
            // It is the late reply to a poll, and the write that is on the line will reset it.
            self.take_read(cx, message.device, message);
        }
    }

    /// Takes the reply to a poll of `polled`.
    pub(super) fn take_read(&mut self, cx: &mut Context, polled: u8, reply: &Message<'_>) {
        match reply.mti {
            // It could be the late reject of the write, which says nothing of reads.
            Mti::Reject if self.link.doubt.is_some() => {}
            Mti::Reject => {
                self.devices.rejected(polled, &self.options);
                self.clear(polled, cx.now());
            }
            Mti::Read => {
                self.clear(reply.device, cx.now());
                let taken = self.devices.take(reply, &self.options);
                self.deliver(cx);
                self.announce(cx, taken);
            }
            _ => {}
        }
    }

    fn announce(&mut self, cx: &mut Context, taken: Taken) {
        match taken {
            Taken::Message(device) if !self.devices.get(device, &self.options).inbox.is_empty() => {
                let note = format!("{} has sent a message", self.address(device));
                self.notify(cx, device, Event::new(event::INPUT).with_note(note));
            }
            Taken::Overflow(device) => {
                let address = self.address(device);
                cx.act(Action::Warn(format!(
                    "a message from {address} was dropped; no client receives them"
                )));
            }
            _ => {}
        }
    }
}
