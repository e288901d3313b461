//! Each message goes to one reader, whole; or its reader is told that it has not.

use super::Shared;
use super::holds::{Reason, Received};
use super::job::Job;
use super::unread::{Item, Piece, Queue};
use crate::{Action, Cause, Context, EndpointId, Hold, Outcome, Place, Role, Station, Ticket, Way};

/// Receipts kept for a host that never takes them.
const MAX_RECEIPTS: usize = 32;

/// What a receive was given, in a form that can be [put back](Shared::put_back).
#[derive(Debug)]
pub struct Receipt {
    place: Place,
    item: Item,
    /// How far the client was in the message before it.
    before: Option<Received>,
    /// The station has not acknowledged it, and still answers for it.
    withheld: bool,
    doubtful: bool,
    epoch: u32,
}

impl Receipt {
    /// Says that the client may have read it after all. The next reader is warned.
    #[must_use]
    pub fn doubtful(self) -> Self {
        Self {
            doubtful: true,
            ..self
        }
    }

    fn continues_message(&self) -> bool {
        self.before.is_some_and(Received::is_unfinished)
    }

    /// Whether it has no data, and only says that its message is over.
    fn only_ends_message(&self) -> bool {
        let is_empty_end = |piece: &Piece| piece.ends && piece.outcome.data.is_empty();
        self.continues_message() && matches!(&self.item, Item::Piece(piece) if is_empty_end(piece))
    }
}

fn warning() -> Outcome {
    Outcome::unknown(
        Cause::BROKEN,
        "another reader may have had the start of this message, and has gone; receive again for \
         what is left of it",
    )
}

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

fn drop_marked(cx: &mut Context, queue: &mut Queue, why: &str) {
    while let Some(bytes) = queue.drop_marked() {
        report_loss(cx, &queue.address, bytes, why);
    }
}

const DECLINED: &str = "they were the rest of a broken message, which its reader declined";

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
        self.drop_queues(cx, place, "the device was asked something else");
    }

    fn drop_queues(&mut self, cx: &mut Context, place: Place, why: &str) {
        let is_there = |queue: &mut Queue| queue.place.overlaps(place);
        for queue in self.unread.queues.extract_if(.., is_there) {
            if let Some(bytes) = queue.bytes() {
                report_loss(cx, &queue.address, bytes, why);
            }
        }
    }

    /// The station has ended a receive.
    pub(super) fn received(&mut self, cx: &mut Context, job: Job, outcome: Outcome) {
        let sharing = self.station.sharing();
        let endpoint = job.endpoint();
        let code = job.request.code;
        let begun = self.holds.reading(endpoint).next().map(|(place, _)| place);
        let place = sharing
            .origin(endpoint, &outcome)
            .or(begun.filter(|_| !outcome.is_delivered()));
        let place = place
            .or(sharing.place(endpoint, Way::In))
            .unwrap_or(Place::LINE);
        let ends = sharing.ends_message(code, &outcome);
        let has_content = outcome.is_delivered() || !outcome.data.is_empty();
        let is_dropped = self.unread.is_dropping(place);
        let breaks_off =
            ends && outcome.cause != Cause::CANCELLED && (begun.is_some() || is_dropped);
        if !has_content && !breaks_off {
            return self.end(cx, job, outcome);
        }
        let withheld =
            job.request.tentative && outcome.is_delivered() && sharing.withholds(endpoint);
        let is_anothers = self.holds.is_taken(sharing, endpoint, place)
            && self.holds.received(endpoint, place).is_none();
        let piece = Piece {
            outcome,
            code,
            ends,
        };
        let must_queue = has_content && (is_anothers || self.unread.has_queue(place));
        if !must_queue && !is_dropped {
            return self.hand_over(cx, job, place, Item::Piece(piece), withheld);
        }
        // It came before the receive could be recalled, or to a receive from a whole station.
        if withheld {
            self.call(cx, |station, cx| station.confirm(cx, endpoint));
        }
        let address = self.address(endpoint).to_owned();
        let queue = self.unread.queue(place, &address);
        queue.items.push_back(Item::Piece(piece));
        drop_marked(cx, queue, DECLINED);
        self.offer_unread(cx, place);
        self.requeue_or_stop(cx, job);
    }

    /// Ends a receive with what waits for a reader. If there is nothing, it gives the job back.
    pub(super) fn serve_from_unread(
        &mut self,
        cx: &mut Context,
        job: Job,
        place: Place,
    ) -> Option<Job> {
        for index in 0..self.unread.queues.len() {
            let at = self.unread.queues[index].place;
            if !at.overlaps(place)
                || self
                    .holds
                    .is_taken(self.station.sharing(), job.endpoint(), at)
            {
                continue;
            }
            if self
                .holds
                .received(job.endpoint(), at)
                .is_none_or(|state| !state.is_unfinished())
            {
                self.unread.queues[index].resume();
            }
            if let Some(item) = self.next_item(cx, index, &job) {
                self.unread.tidy();
                self.hand_over(cx, job, at, item, false);
                return None;
            }
        }
        self.unread.tidy();
        Some(job)
    }

    /// Takes the first item of a queue, in the form that a receive asks for.
    fn next_item(&mut self, cx: &mut Context, index: usize, job: &Job) -> Option<Item> {
        let sharing = self.station.sharing();
        let queue = &mut self.unread.queues[index];
        loop {
            let piece = match queue.items.pop_front()? {
                // One who counts bytes expects no whole message.
                Item::Warning | Item::Drop(_) if job.role == Role::ReceiveBytes => continue,
                Item::Warning => return Some(Item::Warning),
                Item::Piece(piece) => piece,
                mark @ Item::Drop(_) => {
                    queue.items.push_front(mark);
                    return None;
                }
            };
            let converted = match piece.outcome.is_delivered() {
                true => sharing.convert(&piece.outcome, piece.code, &job.request),
                false => return Some(Item::Piece(piece)),
            };
            let Some(outcomes) = converted else {
                queue.items.push_front(Item::Piece(piece));
                queue.condemn();
                drop_marked(cx, queue, "the next reader asked for them in another form");
                continue;
            };
            let code = job.request.code;
            let mut items = outcomes.into_iter().map(|outcome| {
                let ends = sharing.ends_message(code, &outcome);
                Item::Piece(Piece {
                    outcome,
                    code,
                    ends,
                })
            });
            let first = items.next();
            items.rev().for_each(|item| queue.items.push_front(item));
            if first.is_some() {
                return first;
            }
        }
    }

    /// Ends a receive with `item`, and has its client hold the place until the message is over.
    fn hand_over(&mut self, cx: &mut Context, job: Job, place: Place, item: Item, withheld: bool) {
        let endpoint = job.endpoint();
        let tentative = job.request.tentative;
        if self
            .clients
            .get(&endpoint)
            .is_some_and(|client| client.unconfirmed.is_some())
        {
            // The client asked for this before it had the last, so it is not waiting to store that.
            self.forget_unconfirmed(endpoint);
        }
        let (outcome, state) = match &item {
            Item::Piece(piece) if !piece.ends => (piece.outcome.clone(), Some(Received::Part)),
            Item::Piece(piece) => {
                let is_unconfirmed = tentative && piece.outcome.is_delivered();
                (
                    piece.outcome.clone(),
                    is_unconfirmed.then_some(Received::All),
                )
            }
            _ => (warning(), Some(Received::Warning)),
        };
        let before = self.holds.received(endpoint, place);
        match state {
            Some(state) if self.holds.set(endpoint, Reason::Receiving(place, state)) => {
                self.recall_receives(cx, Some(endpoint), place);
            }
            Some(_) => {}
            None => self.holds.remove_reading(endpoint, place),
        }
        if let Some(client) = self.clients.get_mut(&endpoint) {
            let receipt = Receipt {
                place,
                item,
                before,
                withheld,
                doubtful: false,
                epoch: client.epoch,
            };
            if tentative && outcome.is_delivered() {
                client.unconfirmed = Some(receipt);
            } else {
                client.receipts.truncate(MAX_RECEIPTS - 1);
                client.receipts.push_front((job.ticket.serial, receipt));
            }
        }
        self.end(cx, job, outcome);
    }

    /// The client has dealt with the outcome of its tentative receive.
    pub(super) fn confirm_receipt(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if self
            .forget_unconfirmed(endpoint)
            .is_some_and(|receipt| receipt.withheld)
        {
            self.call(cx, |station, cx| station.confirm(cx, endpoint));
        }
    }

    fn forget_unconfirmed(&mut self, endpoint: EndpointId) -> Option<Receipt> {
        let receipt = self.clients.get_mut(&endpoint)?.unconfirmed.take()?;
        if self.holds.received(endpoint, receipt.place) == Some(Received::All) {
            self.holds.remove_reading(endpoint, receipt.place);
            self.changed = true;
        }
        Some(receipt)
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
    fn offer_unread(&mut self, cx: &mut Context, place: Place) {
        self.unread.tidy();
        if self.unread.has_any_at(place) {
            self.recall_receives(cx, None, place);
        }
    }
}

/// The items of `receipts`, with a warning before each message that is not certainly whole and new.
fn with_warnings(receipts: Vec<Receipt>) -> Vec<Item> {
    let mut items = Vec::new();
    let mut is_warned = false;
    for receipt in receipts {
        let lacks_start = items.is_empty() && receipt.continues_message();
        let Item::Piece(piece) = &receipt.item else {
            is_warned = true;
            items.push(receipt.item);
            continue;
        };
        if !is_warned && (lacks_start || receipt.doubtful) {
            is_warned = true;
            items.push(Item::Warning);
        }
        is_warned &= !piece.ends;
        items.push(receipt.item);
    }
    items
}
