// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Bytes on their way to the port, and when the last of them will have left it.

use core::time::Duration;

use super::{Flags, Instant};

const CAPACITY: usize = 256;

pub(super) struct Stage {
    bytes: [u8; CAPACITY],
    start: usize,
    end: usize,
    /// The most that it holds at once.
    limit: usize,
    /// When the port will have sent all that it was given, reckoned from the bit rate.
    pub(super) idle_at: Instant,
    pub(super) character_time: Duration,
    /// The port says when it is idle, and nothing is reckoned.
    pub(super) clocked: bool,
    /// What went wrong, by the port's account, with the record being sent.
    pub(super) errors: Flags,
}

impl Stage {
    pub(super) fn new(character_time: Duration) -> Self {
        Self {
            bytes: [0; CAPACITY],
            start: 0,
            end: 0,
            limit: CAPACITY,
            idle_at: Instant::ZERO,
            character_time,
            clocked: false,
            errors: Flags::NONE,
        }
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    pub(super) fn is_empty(&self) -> bool {
        self.start == self.end
    }

    pub(super) fn room(&self) -> usize {
        self.limit.saturating_sub(self.end - self.start)
    }

    /// Holds fewer bytes from now on, so that no one call spends long on staging them.
    pub(super) fn limit_to(&mut self, limit: usize) {
        self.limit = limit.min(CAPACITY);
    }

    /// Adds all of `bytes`, or none of them.
    pub(super) fn push(&mut self, bytes: &[u8]) -> bool {
        if bytes.len() > self.room() {
            return false;
        }
        if self.end + bytes.len() > CAPACITY {
            self.bytes.copy_within(self.start..self.end, 0);
            self.end -= self.start;
            self.start = 0;
        }
        self.bytes[self.end..][..bytes.len()].copy_from_slice(bytes);
        self.end += bytes.len();
        true
    }

    /// The port has taken up to `count` bytes. Returns how many that was.
    pub(super) fn consume(&mut self, now: Instant, count: usize) -> usize {
        let count = count.min(self.end - self.start);
        self.start += count;
        self.idle_at = self.idle_at.max(now) + self.character_time.saturating_mul(count as u32);
        if self.clocked && count > 0 {
            self.idle_at = Instant::NEVER;
        }
        if self.is_empty() {
            self.clear();
        }
        count
    }

    pub(super) fn clear(&mut self) {
        self.start = 0;
        self.end = 0;
    }
}
