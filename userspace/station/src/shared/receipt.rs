//! The record of what a reader was given, by which that can be put back.

use super::holds::Received;
use super::unread::{Item, Piece};
use crate::Place;

/// What a receive was given, in a form that can be [put back](super::Shared::put_back).
#[derive(Debug)]
pub struct Receipt {
    pub(super) place: Place,
    pub(super) item: Item,
    /// How far the client was in the message before it.
    pub(super) before: Option<Received>,
    /// The station has not acknowledged it, and still answers for it.
    pub(super) withheld: bool,
    pub(super) doubtful: bool,
    pub(super) epoch: u32,
    /// How many questions had been asked on the line when it was given.
    pub(super) asked: u64,
}

/// When each device was last asked a question. An answer can lie unread in its client's socket long
/// after that client's turn, and must not be put back once the device has been asked again.
#[derive(Debug, Default)]
pub(super) struct Questions {
    pub(super) count: u64,
    latest: Vec<(Place, u64)>,
}

impl Questions {
    pub(super) fn note(&mut self, place: Place) {
        self.count += 1;
        self.latest.retain(|&(at, _)| at != place);
        self.latest.push((place, self.count));
    }

    pub(super) fn have_overtaken(&self, receipt: &Receipt) -> bool {
        let mut latest = self.latest.iter();
        latest.any(|&(at, number)| number > receipt.asked && at.overlaps(receipt.place))
    }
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
    pub(super) fn only_ends_message(&self) -> bool {
        let is_empty_end = |piece: &Piece| piece.ends && piece.outcome.data.is_empty();
        self.continues_message() && matches!(&self.item, Item::Piece(piece) if is_empty_end(piece))
    }
}

/// The items of `receipts`, with a warning before each message that is not certainly whole and new.
pub(super) fn with_warnings(receipts: Vec<Receipt>) -> Vec<Item> {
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
