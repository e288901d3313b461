//! The eleven bits that travel round the loop (section 2.20).

pub(crate) const SRQ: u16 = 0x100;
pub(crate) const END: u16 = 0x200;
pub(crate) const CMD: u16 = 0x400;
pub(crate) const RDY: u16 = 0x500;
pub(crate) const IDY: u16 = 0x600;
const CLASS: u16 = 0x700;

/// One frame. It prints and parses by mnemonic; [`Message`](crate::Message) is its meaning.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame(u16);

impl Frame {
    /// The number of different frames.
    pub const COUNT: u16 = 0x800;

    /// The frame in the low eleven bits.
    pub const fn new(bits: u16) -> Self {
        Self(bits % Self::COUNT)
    }

    /// A data byte, or with `end` an END byte.
    pub const fn data(byte: u8, end: bool) -> Self {
        Self(byte as u16 | if end { END } else { 0 })
    }

    /// The eleven bits.
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// The eight data bits.
    pub const fn byte(self) -> u8 {
        self.0 as u8
    }

    /// Whether it is a data or END byte (DOE).
    pub const fn is_data(self) -> bool {
        self.0 < CMD
    }

    /// Whether it is an END byte.
    pub const fn is_end(self) -> bool {
        self.is_data() && self.0 & END != 0
    }

    /// Whether it is a command (CMD).
    pub const fn is_command(self) -> bool {
        self.0 & CLASS == CMD
    }

    /// Whether it is an identify frame (IDY).
    pub const fn is_identify(self) -> bool {
        self.0 >= IDY
    }

    /// Whether it carries a service request.
    pub const fn has_srq(self) -> bool {
        (self.is_data() || self.is_identify()) && self.0 & SRQ != 0
    }

    /// The same frame with a service request added, if `srq` and the frame can carry one.
    #[must_use]
    pub const fn or_srq(self, srq: bool) -> Self {
        if srq && (self.is_data() || self.is_identify()) {
            Self(self.0 | SRQ)
        } else {
            self
        }
    }

    /// Whether `other` is this frame, service requests aside.
    pub const fn same_as(self, other: Self) -> bool {
        self.or_srq(true).0 == other.or_srq(true).0
    }
}
