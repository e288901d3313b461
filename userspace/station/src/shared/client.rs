//! What is remembered of a client between its requests.

use std::collections::VecDeque;

use super::Receipt;
use crate::{Instant, Outcome};

/// The holds that a client has lost and has not been told of, or has not yet given up itself.
#[derive(Debug, Default)]
pub(super) struct LostTurns {
    /// All its requests fail until it releases or reserves again.
    pub(super) reservation: bool,
    /// Its next receive fails, unless it asks a new question first.
    pub(super) answer: bool,
    /// Its next receive or confirmation fails.
    pub(super) reading: bool,
}

#[derive(Debug, Default)]
pub(super) struct Client {
    pub(super) address: String,
    /// What the host has said of its sends.
    pub(super) always_asks: Option<bool>,
    pub(super) has_received: bool,
    /// Its receives that the station has.
    pub(super) receiving: usize,
    /// Its other requests that the station has.
    pub(super) working: usize,
    /// One of those is a lookup, and its other requests must not overtake that one.
    pub(super) looking_up: bool,
    /// When one of its requests last started or ended.
    pub(super) active: Instant,
    /// The message whose last part has not arrived, by the serial number of its first.
    pub(super) composing: Option<u64>,
    /// That message has failed, and this is the outcome of its remaining parts.
    pub(super) failed: Option<Outcome>,
    pub(super) lost: LostTurns,
    /// The outcome of a tentative receive, until the client's next request.
    pub(super) unconfirmed: Option<Receipt>,
    /// Outcomes of other receives, by serial number, until the host takes them.
    pub(super) receipts: VecDeque<(u64, Receipt)>,
    /// How often its messages have been taken from it. Older receipts cannot be put back in order.
    pub(super) epoch: u32,
}

impl Client {
    pub(super) fn new(address: &str) -> Self {
        Self {
            address: address.to_owned(),
            ..Self::default()
        }
    }

    /// The count of running jobs that one of this kind belongs to.
    pub(super) fn running(&mut self, receive: bool) -> &mut usize {
        match receive {
            true => &mut self.receiving,
            false => &mut self.working,
        }
    }
}
