//! When a ring acknowledges its frames.
//!
//! No answer goes back on a ring's connection, so each acknowledgement is a packet of its own, and
//! costs a fifteenth of a frame's time. TCP sends one for every second frame if it is left alone. But
//! a node that writes under Nagle's algorithm sends no frame until its last is acknowledged. So
//! acknowledgements are put off for as long as frames keep coming, and sent at once for a while
//! whenever none has.

use std::time::Duration;

/// How long an acknowledgement is put off, and so what a trial costs a node that needs it.
const PATIENCE: Duration = Duration::from_millis(5);
/// How many frames are acknowledged at once after the first trial that fails. It doubles each time.
const FEWEST_PROMPT: u32 = 16;
const MOST_PROMPT: u32 = 16_384;
/// This many frames running show that the node does not wait for acknowledgements.
const PROOF: u32 = 64;

pub(super) struct RingAcks {
    /// Frames still to be acknowledged at once.
    prompt: u32,
    next_prompt: u32,
    /// Frames that have come since acknowledgements were last prompt.
    put_off: u32,
}

impl RingAcks {
    pub(super) const NEW: Self = Self {
        prompt: FEWEST_PROMPT,
        next_prompt: FEWEST_PROMPT,
        put_off: 0,
    };

    /// A frame has come. Says how long its acknowledgement may wait.
    pub(super) fn heard(&mut self) -> Duration {
        if self.prompt > 0 {
            self.prompt -= 1;
            return Duration::ZERO;
        }
        self.put_off = self.put_off.saturating_add(1);
        if self.put_off == PROOF {
            self.next_prompt = FEWEST_PROMPT;
        }
        PATIENCE
    }

    /// An acknowledgement has fallen due. If it was put off, the node may have been waiting for it.
    pub(super) fn fell_due(&mut self) {
        if std::mem::take(&mut self.put_off) > 0 {
            self.prompt = self.next_prompt;
            self.next_prompt = MOST_PROMPT.min(2 * self.next_prompt);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How long a node that waits for every acknowledgement waits in all.
    fn wait_of_nagle_node(acks: &mut RingAcks, frames: u32) -> Duration {
        let wait = |_| {
            let wait = acks.heard();
            acks.fell_due();
            wait
        };
        (0..frames).map(wait).sum()
    }

    #[test]
    fn a_node_that_needs_acknowledgements_is_seldom_kept_waiting() {
        let mut acks = RingAcks::NEW;
        // Trials come after 16, 16, 32 ... 16,384 frames, and then every 16,384.
        assert_eq!(wait_of_nagle_node(&mut acks, 100_000), 16 * PATIENCE);
    }

    #[test]
    fn a_node_that_does_not_is_soon_trusted_again_after_a_pause() {
        let mut acks = RingAcks::NEW;
        for _ in 0..10 {
            let prompt = (0..1000).filter(|_| acks.heard().is_zero()).count();
            assert_eq!(prompt, FEWEST_PROMPT as usize);
            acks.fell_due();
        }
    }
}
