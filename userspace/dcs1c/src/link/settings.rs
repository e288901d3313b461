//! How a station takes part in conversations.

use std::time::Duration;

/// The most characters in a polling or selection address.
const MAX_ADDRESS: usize = 7;
/// The bit that tells selection from polling (UP-7846, 2.3.3).
const SELECT_BIT: u8 = 0x20;

/// The addresses of a tributary station.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tributary {
    pub(crate) poll: Vec<u8>,
    pub(crate) select: Vec<u8>,
}

/// Text that is not a tributary's address.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a tributary is POLL or POLL:SELECT, {0}; for example C1C1, or C1C1:8181")]
pub struct BadTributary(&'static str);

fn address(text: &str) -> Result<Vec<u8>, BadTributary> {
    let bytes = oldwire_text::parse_hex(text).ok();
    let bytes = bytes.filter(|bytes| (1..=MAX_ADDRESS).contains(&bytes.len()));
    bytes.ok_or(BadTributary("each of one to seven hexadecimal bytes"))
}

impl std::str::FromStr for Tributary {
    type Err = BadTributary;

    /// `POLL:SELECT` in hexadecimal. With no `SELECT`, it is `POLL` with bit 2^5 of each byte set.
    fn from_str(text: &str) -> Result<Self, BadTributary> {
        let (poll, select) = match text.split_once(':') {
            Some((poll, select)) => (address(poll)?, address(select)?),
            None => {
                let poll = address(text)?;
                let select = poll.iter().map(|byte| byte | SELECT_BIT).collect();
                (poll, select)
            }
        };
        match poll == select {
            true => Err(BadTributary("and the two must differ, so give both")),
            false => Ok(Self { poll, select }),
        }
    }
}

impl std::fmt::Display for Tributary {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.poll.iter().try_for_each(|b| write!(f, "{b:02X}"))?;
        f.write_str(":")?;
        self.select.iter().try_for_each(|b| write!(f, "{b:02X}"))
    }
}

impl Tributary {
    /// Whether `code` can carry both addresses: they hold no line control character or pad.
    pub fn suits(&self, code: crate::Code) -> bool {
        let mut bytes = self.poll.iter().chain(&self.select);
        !bytes.any(|&byte| code.is_reserved(byte) || code.is_pad(byte))
    }
}

/// A station's place on its line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Point to point; it gives way when both ends bid at once.
    #[default]
    Secondary,
    /// Point to point; it insists when both ends bid at once.
    Primary,
    /// Multipoint; it polls and selects.
    Control,
    /// Multipoint; it is polled and selected.
    Tributary(Tributary),
}

/// The settings of bisync conversations.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conversation {
    /// The station's place on its line.
    pub role: Role,
    /// The most text in a block, where the station divides a message.
    pub block_size: usize,
    /// How often a bid, a block or a poll is tried again.
    pub retries: u32,
    /// How long a reply may take to begin. The shorter pauses are fractions of it.
    pub reply_timeout: Duration,
    /// How long a receiver waits for a sender that has fallen silent.
    pub idle_timeout: Duration,
    /// How long WACK or TTD may put off one block.
    pub patience: Duration,
    /// The pause after a poll list in which no station had traffic.
    pub poll_interval: Duration,
}

impl Default for Conversation {
    fn default() -> Self {
        Self {
            role: Role::default(),
            block_size: 510,
            retries: 7,
            reply_timeout: Duration::from_secs(3),
            // Longer than a sender's eight tries, so that its last ENQ is not taken for a bid.
            idle_timeout: Duration::from_secs(25),
            patience: Duration::from_secs(300),
            poll_interval: Duration::from_millis(100),
        }
    }
}

impl Conversation {
    /// The most text in any block. With every byte a DLE it still fits a record.
    pub const MAX_BLOCK: usize = 4000;

    /// How long a reply or the next block may be put off before WACK or TTD is due.
    pub(super) fn delay(&self) -> Duration {
        self.reply_timeout * 2 / 3
    }

    /// The primary's wait for an answer to its bid, and the pause after a refused bid.
    pub(super) fn rebid(&self) -> Duration {
        self.reply_timeout / 3
    }

    /// The least wait for ACK0 behind the other end's own ENQ or EOT. With half as much again, it is
    /// still over before a primary bids again.
    pub(super) fn crossing(&self) -> Duration {
        self.reply_timeout / 6
    }

    /// The wait for a true reply behind a garbled one, and the pause after WACK.
    pub(super) fn settle(&self) -> Duration {
        self.reply_timeout / 30
    }

    /// Less than any receiver waits for the rest of a transmission.
    pub(super) fn brief(&self) -> Duration {
        self.idle_timeout / 2
    }

    /// The quiet before NAK, so that a block that damage has split is refused once only.
    pub(super) fn quiet(&self) -> Duration {
        self.reply_timeout / 300
    }

    /// Whether `address` polls or selects this station.
    pub(super) fn is_own(&self, address: &[u8]) -> bool {
        matches!(&self.role, Role::Tributary(own) if address == own.poll || address == own.select)
    }

    pub(super) fn is_point_to_point(&self) -> bool {
        matches!(self.role, Role::Primary | Role::Secondary)
    }
}
