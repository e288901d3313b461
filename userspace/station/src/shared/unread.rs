//! Messages that were taken from a device and have no reader yet.

use std::collections::VecDeque;

use crate::{Outcome, Place};

/// A line that keeps more than this takes no more back. One dead client leaves at most what its socket holds, some 200 KiB.
const MAX_BYTES: usize = 4 << 20;
/// What a piece costs beside its data, so that empty ones are bounded too.
const PIECE_COST: usize = 128;

/// The outcome of one receive: a message, or a part of one.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub(super) outcome: Outcome,
    /// The code of the receive that it answered.
    pub(super) code: u16,
    /// No more of its message follows.
    pub(super) ends: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Piece(Piece),
    /// What follows, up to the end of its message, is not known to be all of that message.
    Warning,
    /// What follows, up to the end of its message, is to be dropped. This much has been so far.
    Drop(usize),
}

/// What waits at one place, to be read before anything that is still in the device.
#[derive(Debug)]
pub(super) struct Queue {
    pub(super) place: Place,
    /// As its last reader wrote it.
    pub(super) address: String,
    pub(super) items: VecDeque<Item>,
    /// Whole messages that were put back while a reader was in the middle of another. They go
    /// first when that one is over.
    pub(super) set_aside: VecDeque<Item>,
}

impl Queue {
    fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.set_aside
            .iter()
            .chain(&self.items)
            .filter_map(|item| match item {
                Item::Piece(piece) => Some(piece),
                _ => None,
            })
    }

    /// How many bytes of data it has, if it has any piece.
    pub(super) fn bytes(&self) -> Option<usize> {
        let lengths = self.pieces().map(|piece| piece.outcome.data.len());
        lengths.reduce(|sum, len| sum + len)
    }

    /// Whether it only waits to drop what the device has yet to send.
    fn is_dropping(&self) -> bool {
        matches!(self.items.front(), Some(Item::Drop(_))) && self.items.len() == 1
    }

    /// No reader is in the middle of a message, so what was set aside can go first.
    pub(super) fn resume(&mut self) {
        while let Some(item) = self.set_aside.pop_back() {
            self.items.push_front(item);
        }
    }

    /// Marks the first message to be dropped.
    pub(super) fn condemn(&mut self) {
        if !matches!(self.items.front(), Some(Item::Drop(_))) {
            self.items.push_front(Item::Drop(0));
        }
    }

    /// Drops what is marked for that. Gives the size of each message of which all has now gone.
    pub(super) fn drop_marked(&mut self) -> Option<usize> {
        let &Item::Drop(mut bytes) = self.items.front()? else {
            return None;
        };
        self.items.pop_front();
        while let Some(item) = self.items.pop_front() {
            if let Item::Piece(piece) = item {
                bytes += piece.outcome.data.len();
                if piece.ends {
                    return Some(bytes);
                }
            }
        }
        self.items.push_front(Item::Drop(bytes));
        None
    }
}

#[derive(Debug, Default)]
pub(super) struct Unread {
    pub(super) queues: Vec<Queue>,
}

impl Unread {
    pub(super) fn is_empty(&self) -> bool {
        self.queues.is_empty()
    }

    /// Whether a reader of `place` would be given something.
    pub(super) fn has_any_at(&self, place: Place) -> bool {
        let mut queues = self.queues.iter();
        queues.any(|queue| {
            queue.place.overlaps(place) && (!queue.is_dropping() || !queue.set_aside.is_empty())
        })
    }

    /// Whether what the device sends next is to be dropped.
    pub(super) fn is_dropping(&self, place: Place) -> bool {
        let mut queues = self.queues.iter();
        queues.any(|queue| queue.place == place && queue.is_dropping())
    }

    /// Whether what the device sends next must go behind something else.
    pub(super) fn has_queue(&self, place: Place) -> bool {
        let mut queues = self.queues.iter();
        queues.any(|queue| queue.place == place && !queue.items.is_empty())
    }

    pub(super) fn queue(&mut self, place: Place, address: &str) -> &mut Queue {
        let found = self.queues.iter().position(|queue| queue.place == place);
        let index = found.unwrap_or_else(|| {
            self.queues.push(Queue {
                place,
                address: address.to_owned(),
                items: VecDeque::new(),
                set_aside: VecDeque::new(),
            });
            self.queues.len() - 1
        });
        &mut self.queues[index]
    }

    /// Forgets the queues that are empty.
    pub(super) fn tidy(&mut self) {
        self.queues
            .retain(|queue| queue.items.len() + queue.set_aside.len() > 0);
    }

    /// Whether the line keeps more than it may.
    pub(super) fn is_over_limit(&self) -> bool {
        let pieces = self.queues.iter().flat_map(Queue::pieces);
        let costs = pieces.map(|piece| piece.outcome.data.len() + PIECE_COST);
        costs.sum::<usize>() > MAX_BYTES
    }
}
