//! The characters that a device on the loop may have. Their tables are in `oldwire_charset`.

/// A set of characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Charset {
    /// The HP-41's, which the HP 82162A prints in its 8-bit mode.
    Hp41,
    /// The HP-71B's, which is nearly the HP-75's.
    Hp71,
    /// HP's Roman-8, which only a printer can have.
    Roman8,
}

impl Charset {
    pub(super) fn table(self) -> oldwire_charset::Charset {
        match self {
            Self::Hp41 => oldwire_charset::Charset::Hp41,
            Self::Hp71 => oldwire_charset::Charset::Hp71,
            Self::Roman8 => oldwire_charset::Charset::Roman8,
        }
    }
}
