//! The bytes that are part of no token.

/// How many bytes before a token are kept; no supervisory sequence has more.
const PREFIX: usize = 16;

/// The bytes that came between two tokens.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Prefix {
    /// The newest of them, from the start. What lies beyond `len` means nothing.
    bytes: [u8; PREFIX],
    pub(super) len: u32,
}

impl Prefix {
    #[inline]
    pub(super) fn push(&mut self, byte: u8) {
        if self.len as usize >= PREFIX {
            self.bytes.copy_within(1.., 0);
        }
        self.bytes[(self.len as usize).min(PREFIX - 1)] = byte;
        self.len = self.len.saturating_add(1);
    }

    pub(super) fn extend(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.push(byte));
    }

    /// Becomes the first `len` bytes of `input`.
    #[inline(always)]
    pub(super) fn set(&mut self, input: &[u8], len: usize) {
        self.len = 0;
        // One word is copied faster than the exact length.
        match (input.first_chunk::<8>(), len) {
            (_, 0) => {}
            (Some(word), ..=8) => {
                self.bytes[..8].copy_from_slice(word);
                self.len = len as u32;
            }
            _ => self.extend(&input[..len]),
        }
    }

    /// Its newest bytes.
    #[inline]
    pub(crate) fn tail(&self) -> &[u8] {
        &self.bytes[..PREFIX.min(self.len as usize)]
    }

    /// All of it, unless it is longer than any supervisory sequence.
    #[inline]
    pub(crate) fn whole(&self) -> Option<&[u8]> {
        (self.len as usize <= PREFIX).then(|| self.tail())
    }
}
