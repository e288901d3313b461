//! The names of the calculator's own functions, and the ways in which people spell them.

use crate::characters;

pub(super) const RCL: u8 = 0x90;
pub(super) const STO: u8 = 0x91;
pub(super) const INDIRECT_JUMP: u8 = 0xAE;
pub(super) const EXCHANGE: u8 = 0xCE;
pub(super) const LBL: u8 = 0xCF;
pub(super) const GTO: u8 = 0xD0;
pub(super) const XEQ: u8 = 0xE0;
/// Only synthetic programs have it.
pub(super) const W: u8 = 0x1F;
pub(super) const INDIRECT: u8 = 0x80;
/// FIX, SCI, ENG and TONE, whose operand is a digit.
pub(super) const TAKE_A_DIGIT: std::ops::RangeInclusive<u8> = 0x9C..=0x9F;

/// The operands from 66 (hex) up. The one after Q is the register that ALPHA's append key names.
pub(super) const LETTERS: &str = "ABCDEFGHIJTZYXLMNOPQRabcde";
pub(super) const FIRST_LETTER: u8 = 0x66;

/// Runs of the byte table, each from its first byte.
const TABLE: [(u8, &str); 11] = [
    (W, "W"),
    (
        0x40,
        "+ - * / X<Y? X>Y? X<=Y? Σ+ Σ- HMS+ HMS- MOD % %CH P-R R-P",
    ),
    (
        0x50,
        "LN X^2 SQRT Y^X CHS E^X LOG 10^X E^X-1 SIN COS TAN ASIN ACOS ATAN DEC",
    ),
    (
        0x60,
        "1/X ABS FACT X≠0? X>0? LN1+X X<0? X=0? INT FRC D-R R-D HMS HR RND OCT",
    ),
    (
        0x70,
        "CLΣ X<>Y PI CLST R^ RDN LASTX CLX X=Y? X≠Y? SIGN X<=0? MEAN SDEV AVIEW CLD",
    ),
    (
        0x80,
        "DEG RAD GRAD ENTER^ STOP RTN BEEP CLA ASHF PSE CLRG AOFF AON OFF PROMPT ADV",
    ),
    (
        RCL,
        "RCL STO ST+ ST- ST* ST/ ISG DSE VIEW ΣREG ASTO ARCL FIX SCI ENG TONE",
    ),
    (0xA8, "SF CF FS?C FC?C FS? FC?"),
    (EXCHANGE, "X<> LBL"),
    (GTO, "GTO"),
    (XEQ, "XEQ"),
];

/// Names from the keyboard, from other calculators and from other compilers, after [`fold`].
const OTHER_NAMES: [(&str, &str); 25] = [
    ("ENTER", "ENTER^"),
    ("RUP", "R^"),
    ("R↓", "RDN"),
    ("RV", "RDN"),
    ("RDOWN", "RDN"),
    ("√X", "SQRT"),
    ("√", "SQRT"),
    ("+/-", "CHS"),
    ("N!", "FACT"),
    ("Π", "PI"),
    ("LSTX", "LASTX"),
    ("R/S", "STOP"),
    ("STO+", "ST+"),
    ("STO-", "ST-"),
    ("STO*", "ST*"),
    ("STO/", "ST/"),
    ("SIGREG", "ΣREG"),
    ("SIG+", "Σ+"),
    ("SIG-", "Σ-"),
    ("CLSIG", "CLΣ"),
    ("GOTO", "GTO"),
    ("P>R", "P-R"),
    ("R>P", "R-P"),
    ("D>R", "D-R"),
    ("R>D", "R-D"),
];

/// The spellings of signs, after capitals have been made. A plain printer shows Σ as the code 1C.
const SIGNS: [(&str, &str); 27] = [
    ("\\X1C", "Σ"),
    ("\\X7E", "Σ"),
    ("\u{1C}", "Σ"),
    ("~", "Σ"),
    ("SIGMA", "Σ"),
    ("\\X1D", "≠"),
    ("\u{1D}", "≠"),
    ("=/=", "≠"),
    ("/=", "≠"),
    ("!=", "≠"),
    ("#", "≠"),
    ("≤", "<="),
    ("⩽", "<="),
    ("≦", "<="),
    ("=<", "<="),
    ("≥", ">="),
    ("**", "^"),
    ("↑", "^"),
    ("²", "^2"),
    ("ˣ", "^X"),
    ("->", "-"),
    ("→", "-"),
    ("×", "*"),
    ("÷", "/"),
    ("↔", "<>"),
    ("⇄", "<>"),
    ("><", "<>"),
];

/// One spelling for the many that a name has.
pub(super) fn fold(word: &str) -> String {
    let usual: String = word.chars().map(characters::usual).collect();
    let mut name = usual.to_uppercase();
    for (spelling, sign) in SIGNS {
        if name.contains(spelling) {
            name = name.replace(spelling, sign);
        }
    }
    match name.strip_prefix("X<>") {
        Some(test @ ("0?" | "Y?" | "NN?")) => format!("X≠{test}"),
        _ => name,
    }
}

/// Whether a folded word is `name`, in which an S may stand for Σ.
pub(super) fn is(word: &str, name: &str) -> bool {
    word == name || (name.contains('Σ') && word == name.replace('Σ', "S"))
}

/// A name as compilers that know only ASCII take it.
pub(super) fn in_ascii(name: &str) -> String {
    name.replace('Σ', "S").replace('≠', "#")
}

/// Each function's first byte, and its name.
pub(super) fn all() -> impl Iterator<Item = (u8, &'static str)> {
    (TABLE.iter()).flat_map(|&(first, names)| (first..=u8::MAX).zip(names.split(' ')))
}

pub(super) fn name(byte: u8) -> Option<&'static str> {
    all().find(|row| row.0 == byte).map(|row| row.1)
}

/// The first byte of the function that has this folded name.
pub(super) fn byte(word: &str) -> Option<u8> {
    all().find(|row| is(word, row.1)).map(|row| row.0)
}

/// As [`byte`], for a name that an HP-41 does not use, and that a module therefore may.
pub(super) fn byte_by_other_name(word: &str) -> Option<u8> {
    byte(OTHER_NAMES.iter().find(|row| row.0 == word)?.1)
}
