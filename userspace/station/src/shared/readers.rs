//! Each message goes to one reader, whole; or its reader is told that it has not.

use super::Shared;
use super::holds::{Reason, Received};
use super::job::Job;
use super::put_back::{DECLINED, drop_marked};
use super::receipt::Receipt;
use super::unread::{Item, Piece};
use crate::{Cause, Context, EndpointId, Outcome, Place, Role, Station, Way};

/// Receipts kept for a host that never takes them.
const MAX_RECEIPTS: usize = 32;

fn warning() -> Outcome {
    Outcome::unknown(
        Cause::BROKEN,
        "another reader may have had the start of this message, and has gone; receive again for \
         what is left of it",
    )
}

impl<S: Station> Shared<S> {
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
                asked: self.questions.count,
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
}
