//! Which of the packets in a client's socket it has read.
//!
//! Linux says how much memory a Unix socket's unread packets take (`SIOCOUTQ`), but only while its
//! peer lives. When the peer closes, it says only whether any packet was unread (`ECONNRESET`). So
//! the last packet's fate is certain, and that of earlier ones is known as of the last look.

use std::collections::VecDeque;

use oldwire_station::Receipt;

/// The kernel charges a packet its length and at least this much more, for its `sk_buff`.
const LEAST_OVERHEAD: usize = 256;
/// While it frees a packet, the kernel leaves one byte of it in the count.
const BEING_FREED: usize = 16;

/// What is at stake if a packet is never read.
#[derive(Debug)]
pub(super) enum Stake {
    /// A message, which can go to another reader.
    Message(Receipt),
    /// An answer of this many bytes, which is of use to nobody else.
    Answer(usize),
}

/// A packet with something at stake that its client has gone without reading.
#[derive(Debug)]
pub(super) struct Unread {
    pub(super) stake: Stake,
    /// If not, it may have been read just before the client went.
    pub(super) is_certain: bool,
}

#[derive(Debug, Default)]
pub(super) struct Ledger {
    /// The stakes not known to be read, each with what `charged` was just after its packet.
    stakes: VecDeque<(Stake, u64)>,
    /// A sum that grows by at most what the kernel charges for each packet.
    charged: u64,
}

/// What the socket's count says of whether anything is unread.
pub(super) fn is_empty_socket(in_socket: usize) -> bool {
    in_socket <= BEING_FREED
}

impl Ledger {
    pub(super) fn is_empty(&self) -> bool {
        self.stakes.is_empty()
    }

    pub(super) fn has_message(&self) -> bool {
        let mut stakes = self.stakes.iter();
        stakes.any(|(stake, _)| matches!(stake, Stake::Message(_)))
    }

    /// Whether the socket's last packet is a message, whose fate would therefore be certain.
    pub(super) fn ends_in_message(&self) -> bool {
        matches!(self.stakes.back(), Some((Stake::Message(_), at)) if *at == self.charged)
    }

    /// Whether a message has packets behind it, so that its reading must be seen as it happens.
    pub(super) fn has_covered_message(&self) -> bool {
        let mut stakes = self.stakes.iter();
        stakes.any(|(stake, at)| matches!(stake, Stake::Message(_)) && *at != self.charged)
    }

    /// Notes a packet of `len` bytes, with which the socket's count was seen to grow by `growth`.
    pub(super) fn sent(&mut self, len: usize, growth: usize, stake: Option<Stake>) {
        self.charged += growth.max(len + LEAST_OVERHEAD) as u64;
        self.stakes.extend(stake.map(|stake| (stake, self.charged)));
    }

    /// Forgets each stake whose packet has been read, since the later packets make up the count.
    pub(super) fn saw(&mut self, in_socket: usize) {
        let in_socket = in_socket.saturating_sub(BEING_FREED) as u64;
        let is_read = |(_, at): &(Stake, u64)| in_socket <= self.charged - at;
        let read = self
            .stakes
            .iter()
            .take_while(|stake| is_read(stake))
            .count();
        self.stakes.drain(..read);
    }

    /// Gives up the stakes, oldest first. `was_reset` says that the last packet was never read.
    pub(super) fn close(&mut self, was_reset: bool) -> impl Iterator<Item = Unread> {
        let last = self.charged;
        self.stakes.drain(..).map(move |(stake, at)| Unread {
            stake,
            is_certain: was_reset && at == last,
        })
    }
}
