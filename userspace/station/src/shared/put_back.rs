//! What a reader leaves goes to the next, or is reported as lost.

use super::Shared;
use super::holds::Received;
use super::receipt::{Receipt, with_warnings};
use super::unread::{Item, Piece, Queue};
use crate::{Action, Cause, Context, EndpointId, Hold, Outcome, Place, Station, Ticket};

/// Ends a message of which no more will come.
fn broken_off() -> Item {
    let note = "the message was broken off when its first reader went";
    Item::Piece(Piece {
        outcome: Outcome::not_delivered(Cause::PEER, note),
        code: 0,
        ends: true,
    })
}

fn report_loss(cx: &mut Context, address: &str, bytes: usize, why: &str) {
    cx.act(Action::Lost {
        address: address.to_owned(),
        note: format!("{bytes} bytes that no client had read are lost: {why}"),
    });
}

fn report_receipts(
    cx: &mut Context,
    address: &str,
    receipts: impl Iterator<Item = Receipt>,
    why: &str,
) {
    for receipt in receipts {
        if let Item::Piece(piece) = receipt.item {
            report_loss(cx, address, piece.outcome.data.len(), why);
        }
    }
}

/// Drops what a queue has marked for that.
pub(super) fn drop_marked(cx: &mut Context, queue: &mut Queue, why: &str) {
    while let Some(bytes) = queue.drop_marked() {
        report_loss(cx, &queue.address, bytes, why);
    }
}

pub(super) const DECLINED: &str =
    "they were the rest of a broken message, which its reader declined";

const ASKED_AGAIN: &str = "the device was cleared, or asked something else";

impl<S: Station> Shared<S> {
    /// Takes the receipt for a receive that has just ended, if it was given anything.
    pub fn take_receipt(&mut self, ticket: Ticket) -> Option<Receipt> {
        let receipts = &mut self.clients.get_mut(&ticket.endpoint)?.receipts;
        let index = receipts.iter().position(|kept| kept.0 == ticket.serial)?;
        receipts.remove(index).map(|(_, receipt)| receipt)
    }

    /// A client will read no more, and has no receive open. `receipts`, oldest first, are for what
    /// it had not read. That goes to the next reader.
    pub fn put_back(&mut self, cx: &mut Context, endpoint: EndpointId, receipts: Vec<Receipt>) {
        self.reader_left(cx, endpoint, receipts);
        self.settle(cx);
    }

    /// The host is stopping: reports as lost what is still waiting for a reader.
    pub fn give_up_unread(&mut self, cx: &mut Context) {
        self.drop_queues(cx, Place::LINE, "the line was closed first");
    }

    /// An answer to an earlier question must not be taken for the answer to a new one.
    pub(super) fn drop_stale_answers(&mut self, cx: &mut Context, place: Place) {
        self.questions.note(place);
        self.drop_queues(cx, place, ASKED_AGAIN);
    }

    fn drop_queues(&mut self, cx: &mut Context, place: Place, why: &str) {
        let is_there = |queue: &mut Queue| queue.place.overlaps(place);
        for queue in self.unread.queues.extract_if(.., is_there) {
            if let Some(bytes) = queue.bytes() {
                report_loss(cx, &queue.address, bytes, why);
            }
        }
    }

    /// Takes from a client the messages that it has not read or not finished.
    pub(super) fn reader_left(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        mut receipts: Vec<Receipt>,
    ) {
        let Some(client) = self.clients.get_mut(&endpoint) else {
            return;
        };
        let address = client.address.clone();
        receipts.extend(client.unconfirmed.take());
        let stale = receipts.extract_if(.., |receipt| receipt.epoch != client.epoch);
        report_receipts(cx, &address, stale, "their reader had lost its turn");
        client.epoch += 1;
        let is_overtaken =
            |receipt: &mut Receipt| !receipt.withheld && self.questions.have_overtaken(receipt);
        let overtaken = receipts.extract_if(.., is_overtaken);
        report_receipts(cx, &address, overtaken, ASKED_AGAIN);
        let mut places: Vec<Place> = self
            .holds
            .reading(endpoint)
            .map(|(place, _)| place)
            .collect();
        for receipt in &receipts {
            if !places.contains(&receipt.place) {
                places.push(receipt.place);
            }
        }
        for &place in &places {
            let own = receipts.extract_if(.., |receipt| receipt.place == place);
            self.requeue_unread(cx, endpoint, place, own.collect());
        }
        if self.holds.remove(endpoint, Hold::Receiving) {
            self.let_station_go(cx, endpoint, Hold::Receiving);
        }
        for place in places {
            self.offer_unread(cx, place);
        }
        self.changed = true;
    }

    /// Puts what a client had not read at the front of its queue, marked by how far the client was.
    fn requeue_unread(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        place: Place,
        mut receipts: Vec<Receipt>,
    ) {
        let address = self.address(endpoint).to_owned();
        let mut state = self.holds.received(endpoint, place);
        let has_declined = receipts.is_empty() && state == Some(Received::Warning);
        if let Some(withheld) = receipts.pop_if(|receipt| receipt.withheld) {
            state = withheld.before;
        }
        if receipts.first().is_some_and(Receipt::only_ends_message) {
            receipts.remove(0);
        }
        if self.unread.is_over_limit() {
            report_receipts(
                cx,
                &address,
                receipts.drain(..),
                "too much waits for a reader",
            );
        }
        let has_rest = self.station.sharing().rest_remains() || self.unread.has_queue(place);
        let mut items = with_warnings(receipts);
        match items.last() {
            _ if !state.is_some_and(Received::is_unfinished) => {}
            // Otherwise a program that gives up at the warning could never get past it.
            None if has_rest && has_declined => items.push(Item::Drop(0)),
            None if has_rest => items.push(Item::Warning),
            Some(_) if !has_rest => items.push(broken_off()),
            _ => {}
        }
        if items.is_empty() {
            return;
        }
        tracing::debug!("what a reader of {address:?} left is kept for the next");
        let queue = self.unread.queue(place, &address);
        let front = match self.holds.is_mid_message(place, endpoint) {
            true => &mut queue.set_aside,
            false => &mut queue.items,
        };
        items
            .into_iter()
            .rev()
            .for_each(|item| front.push_front(item));
        drop_marked(cx, queue, DECLINED);
    }

    /// Has the receives that wait for the device look among the unread.
    pub(super) fn offer_unread(&mut self, cx: &mut Context, place: Place) {
        self.unread.tidy();
        if self.unread.has_any_at(place) {
            self.recall_receives(cx, None, place);
        }
    }
}
