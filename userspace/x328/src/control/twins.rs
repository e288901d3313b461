//! Notices a polled value that is the same, byte for byte, as the one before it.
//!
//! It may be a copy that the line has made, with the true answer still to come. But stations often do
//! read alike, so each doubt that proves idle buys a spell with none.

use oldwire_station::Instant;

use crate::{Address, Settings};

/// How long such a spell is, in times timer B. A doubt costs about one.
const SPELL: u32 = 20;

/// Whose answer a value is the same as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Twin {
    /// This station's own, which a copy makes only a little stale.
    Own,
    /// Another station's.
    Foreign,
}

#[derive(Debug, Default)]
pub(super) struct Twins {
    /// The text of the last first block, and from whom and when it was taken.
    text: Vec<u8>,
    source: Option<(Address, Instant)>,
    /// When each kind of [`Twin`] is next doubted.
    trusted_until: [Instant; 2],
}

impl Twins {
    /// Whether a first block for the station at `address` is to be doubted as a copy.
    pub(super) fn doubts(
        &self,
        now: Instant,
        address: Address,
        text: &[u8],
        settings: &Settings,
    ) -> Option<Twin> {
        let (source, time) = self.source.filter(|_| text == self.text)?;
        let (twin, reach) = match source == address {
            true => (Twin::Own, settings.timer_b),
            false => (Twin::Foreign, settings.timer_a),
        };
        (now < time + reach && now >= self.trusted_until[twin as usize]).then_some(twin)
    }

    /// A first block has been taken as that of the station at `address`.
    pub(super) fn remember(&mut self, now: Instant, address: Address, text: &[u8]) {
        text.clone_into(&mut self.text);
        self.source = Some((address, now));
    }

    /// A twin has proved to be a true answer.
    pub(super) fn trust(&mut self, now: Instant, twin: Twin, settings: &Settings) {
        self.trusted_until[twin as usize] = now + settings.timer_b * SPELL;
    }
}
