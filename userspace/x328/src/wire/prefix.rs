//! The bytes that are part of no token.

/// How many bytes before a token are kept; no supervisory sequence has more.
const PREFIX: usize = 16;

/// The bytes that came between two tokens.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Prefix {
    /// The newest is last.
    bytes: [u8; PREFIX],
    pub(super) len: u32,
}

impl Prefix {
    pub(super) fn push(&mut self, byte: u8) {
        self.extend([byte]);
    }

    /// Returns how many bytes it took.
    #[inline]
    pub(super) fn extend(&mut self, bytes: impl IntoIterator<Item = u8>) -> usize {
        let shift = |(word, count), byte| (word >> 8 | u128::from(byte) << 120, count + 1);
        let (word, count) = bytes
            .into_iter()
            .fold((u128::from_le_bytes(self.bytes), 0), shift);
        self.bytes = word.to_le_bytes();
        self.len = self.len.saturating_add(count as u32);
        count
    }

    /// Its newest bytes.
    pub(crate) fn tail(&self) -> &[u8] {
        &self.bytes[PREFIX.saturating_sub(self.len as usize)..]
    }

    /// All of it, unless it is longer than any supervisory sequence.
    pub(crate) fn whole(&self) -> Option<&[u8]> {
        (self.len as usize <= PREFIX).then(|| self.tail())
    }
}
