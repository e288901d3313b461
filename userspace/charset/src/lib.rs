//! The calculators' characters in Unicode.

const ASCII: &str = " !\"#$%&'()*+,-./0123456789:;<=>?@ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_`\
                     abcdefghijklmnopqrstuvwxyz{|}~";

const HP41_LOW: [&str; 32] = [
    "♦", "ˣ", "x̄", "←", "α", "β", "Γ", "↓", "Δ", "σ", "♦", "λ", "µ", "∡", "τ", "Φ", //
    "Θ", "Ω", "δ", "Å", "å", "Ä", "ä", "Ö", "ö", "Ü", "ü", "Æ", "æ", "≠", "£", "▒",
];
const HP71_LOW: [&str; 32] = [
    " ", "°", "x̄", "←", "α", "β", "Γ", "␇", "␈", "σ", "␊", "λ", "µ", "␍", "τ", "Φ", //
    "Θ", "Ω", "δ", "ε", "π", "Ä", "ä", "Ö", "ö", "Ü", "ü", "␛", "Σ", "≠", "£", "▒",
];

/// A set of 128 characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Charset {
    /// The HP-41's, which the HP 82162A prints in its 8-bit mode.
    Hp41,
    /// The HP-71B's, which is nearly the HP-75's.
    Hp71,
}

impl Charset {
    /// The character for the low seven bits of `code`. It is never a control code.
    pub fn glyph(self, code: u8) -> &'static str {
        let code = usize::from(code & 0x7F);
        match (self, code) {
            (Self::Hp41, ..0x20) => HP41_LOW[code],
            (Self::Hp71, ..0x20) => HP71_LOW[code],
            (Self::Hp41, 0x5E) => "↑",
            (Self::Hp41, 0x60) => "ᵀ",
            (Self::Hp41, 0x7B) => "π",
            (Self::Hp41, 0x7C) => "∡",
            (Self::Hp41, 0x7D) => "→",
            (Self::Hp41, 0x7E) => "Σ",
            (_, 0x7F) => "⊢",
            _ => &ASCII[code - 0x20..][..1],
        }
    }

    /// The code of a character that is not ASCII.
    pub fn code(self, character: char) -> Option<u8> {
        let mut buffer = [0; 4];
        let wanted = &*character.encode_utf8(&mut buffer);
        (0..0x80).rev().find(|&code| self.glyph(code) == wanted)
    }
}
