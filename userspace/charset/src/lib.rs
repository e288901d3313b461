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
/// From A0 to FE.
const ROMAN8_HIGH: &str = "\u{A0}ÀÂÈÊËÎÏ´ˋˆ¨˜ÙÛ₤¯Ýý°ÇçÑñ¡¿¤£¥§ƒ¢âêôûáéóúàèòùäëöü\
                           ÅîØÆåíøæÄìÖÜÉïßÔÁÃãÐðÍÌÓÒÕõŠšÚŸÿÞþ·µ¶¾—¼½ªº«■»±";

/// A set of characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Charset {
    /// The HP-41's, which the HP 82162A prints in its 8-bit mode.
    Hp41,
    /// The HP-71B's, which is nearly the HP-75's.
    Hp71,
    /// HP's Roman-8, which the ThinkJet prints. It has characters above 7F, and none below 20.
    Roman8,
}

/// The character of Roman-8 that has this code, if one has.
pub fn roman8(code: u8) -> Option<&'static str> {
    match code {
        b' '..=b'~' => Some(&ASCII[usize::from(code - b' ')..][..1]),
        0xA0.. => ROMAN8_HIGH
            .split_inclusive(|_| true)
            .nth(usize::from(code - 0xA0)),
        _ => None,
    }
}

impl Charset {
    /// The character for the low seven bits of `code`, or in Roman-8 for all eight. It is never a
    /// control code.
    pub fn glyph(self, code: u8) -> &'static str {
        if self == Self::Roman8 {
            return roman8(code).unwrap_or("\u{FFFD}");
        }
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
        let last = if self == Self::Roman8 { 0xFE } else { 0x7F };
        (0..=last).rev().find(|&code| self.glyph(code) == wanted)
    }
}
