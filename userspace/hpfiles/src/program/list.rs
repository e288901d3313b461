//! From a program to its listing.

use std::fmt::Write;

use oldwire_charset::Charset;
use oldwire_text::hex;

use super::code::{self, END};
use super::functions::{Functions, Xrom};
use super::names::{self, EXCHANGE, GTO, INDIRECT, INDIRECT_JUMP, LBL, RCL, STO, XEQ};
use super::quoted::{self, APPEND};
use super::step::{self, KEY, LONG, Reader, Step};
use super::words::{Closing, Line};
use crate::decimal::Marks;
use crate::{Error, characters, keys};

/// What can be assigned to a key, but is never in a program. Mode and shift are keys themselves.
const COMMANDS: [&str; 16] = [
    "CAT", "GTO ..", "DEL", "COPY", "CLP", "R/S", "SIZE", "BST", "SST", "ON", "PACK", "←", "mode",
    "", "shift", "ASN",
];

/// How a listing looks. The default, bare steps in ASCII, is what other compilers take.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Style {
    /// Each step has its number.
    pub numbers: bool,
    /// Σ, ≠, ⊢ and the calculator's other characters are written as they look.
    pub unicode: bool,
}

/// The listing of one program or several, a step to a line. It fails only if the last is cut short.
pub fn list(code: &[u8], functions: &Functions, style: Style) -> Result<String, Error> {
    let lister = Lister {
        functions,
        unicode: style.unicode,
    };
    let mut text = String::new();
    for program in code::steps(code)?.split_inclusive(|step| *step == END) {
        let width = program.len().to_string().len().max(2);
        for (number, step) in (1..).zip(program) {
            let line = lister.line(step);
            let _ = match style.numbers {
                true => writeln!(text, "{number:0width$} {line}"),
                false => writeln!(text, "{line}"),
            };
        }
    }
    Ok(text)
}

/// Each global label in quotes, with the code of its key, or 0.
pub(crate) fn labels(code: &[u8]) -> Vec<(String, u8)> {
    let label = |step: Vec<u8>| match step[..] {
        [0xC0, _, 0xF1..=0xFF, key, ref name @ ..] => Some((quoted::write(name, true, false), key)),
        _ => None,
    };
    let steps = code::steps(code).unwrap_or_default();
    steps.into_iter().filter_map(label).collect()
}

/// What a key does that has these two bytes assigned to it.
pub(crate) fn assigned(bytes: [u8; 2], functions: &Functions) -> String {
    let lister = Lister {
        functions,
        unicode: true,
    };
    let name = match bytes {
        // A function of one byte has filler before it. One that needs an operand asks for it.
        [..0x10, command @ ..0x10] => Some(COMMANDS[usize::from(command)].into()),
        [..0x10, 0xC0] => Some("END".into()),
        [..0x10, byte @ 0x40..=0xFF] => names::name(byte).map(str::to_owned),
        [0x90..=0xAE | EXCHANGE | LBL, _] => Some(lister.line(&bytes)),
        _ => None,
    };
    let name = name.filter(|name| !name.is_empty());
    name.unwrap_or_else(|| format!("synthetic: {}", hex(&bytes)))
}

struct Lister<'a> {
    functions: &'a Functions,
    unicode: bool,
}

impl Lister<'_> {
    /// The best spelling that compiles to `step` again.
    fn line(&self, step: &[u8]) -> String {
        let spellings = match *step {
            [first @ 0xA0..=0xA7, second] => self.xrom(Xrom::from_bytes([first, second])),
            _ => self.own(step).into_iter().collect(),
        };
        let is_exact = |text: &String| self.compiled(text).as_deref() == Some(step);
        let found = spellings.into_iter().find(is_exact);
        found.unwrap_or_else(|| format!("BYTES {}", hex(step)))
    }

    fn compiled(&self, text: &str) -> Option<Vec<u8>> {
        let line = Line::split(text, Closing::First);
        let mut reader = Reader::new(&line.words, line.comment, self.functions);
        let step = reader.step().ok().filter(|_| reader.words.is_empty())?;
        match step {
            Step::Code(code) => Some(code),
            Step::Number(number) => Some(step::digits(&number, Marks::default()).ok()?.0),
        }
    }

    fn xrom(&self, xrom: Xrom) -> Vec<String> {
        let mut spellings = Vec::new();
        if let Some(named) = self.functions.name(xrom) {
            let bytes = characters::read_line(Charset::Hp41, &named.name).unwrap_or_default();
            let in_quotes = quoted::write(&bytes, self.unicode, false);
            // A name such as `.import` or `1:2` could be taken for a line that has no step.
            let is_plain = named.name.starts_with(|c: char| !".`".contains(c))
                && !named.name.contains(':')
                && named.name != "=";
            if !named.is_program && is_plain {
                spellings.push(self.spelt(&named.name));
                spellings.push(in_quotes[1..in_quotes.len() - 1].to_owned());
            }
            spellings.push(format!("XROM {in_quotes}"));
            spellings.retain(|text| self.unicode || text.is_ascii());
        }
        spellings.push(xrom.to_string());
        spellings
    }

    fn spelt(&self, name: &str) -> String {
        match self.unicode {
            true => name.to_owned(),
            false => names::in_ascii(&name.replace('↑', "^")),
        }
    }

    fn own(&self, step: &[u8]) -> Option<String> {
        let name = |text| quoted::write(text, self.unicode, false);
        let append = if self.unicode { "⊢" } else { ">" };
        Some(match *step {
            _ if step == END => "END".into(),
            [label @ 0x01..=0x0F] => self.with_operand(LBL, label - 0x01)?,
            [0x10..=0x1C, ..] => step
                .iter()
                .map(|&key| char::from(b"0123456789.E-"[usize::from(key - 0x10)]))
                .collect(),
            [0x1D, _, ref text @ ..] => format!("GTO {}", name(text)),
            [0x1E, _, ref text @ ..] => format!("XEQ {}", name(text)),
            [0x1F, _, ref text @ ..] => format!("W {}", name(text)),
            [register @ 0x20..=0x2F] => self.with_operand(RCL, register & 0x0F)?,
            [register @ 0x30..=0x3F] => self.with_operand(STO, register & 0x0F)?,
            [0xF1..=0xFF, APPEND, ref text @ ..] => format!("{append}{}", name(text)),
            [0xF0..=0xFF, ref text @ ..] => quoted::write(text, self.unicode, true),
            [byte] => self.spelt(names::name(byte)?),
            [0xC0, _, _, 0, ref text @ ..] => format!("LBL {}", name(text)),
            [0xC0, _, _, key, ref text @ ..] => {
                format!("LBL {} ; {KEY}{}]", name(text), keys::number(key)?)
            }
            [label @ 0xB1..=0xBF, _] => self.with_operand(GTO, label - 0xB1)?,
            [INDIRECT_JUMP, operand @ ..INDIRECT] => self.with_operand(GTO, operand | INDIRECT)?,
            [INDIRECT_JUMP, operand] => self.with_operand(XEQ, operand)?,
            [byte @ (RCL | STO), operand @ ..=15]
            | [byte @ LBL, operand @ ..=14]
            | [byte @ GTO, _, operand @ ..=14] => {
                format!("{} ; {LONG}", self.with_operand(byte, operand)?)
            }
            [byte, operand] | [byte, _, operand] => self.with_operand(byte, operand)?,
            _ => return None,
        })
    }

    fn with_operand(&self, byte: u8, operand: u8) -> Option<String> {
        let name = self.spelt(names::name(byte)?);
        let indirect = if operand & INDIRECT != 0 { " IND" } else { "" };
        let is_digit = names::TAKE_A_DIGIT.contains(&byte) && indirect.is_empty();
        let value = operand & !INDIRECT;
        let letter = value.checked_sub(names::FIRST_LETTER);
        let value = match letter.and_then(|place| names::LETTERS.chars().nth(place.into())) {
            Some('R') if self.unicode => "⊢".into(),
            Some(letter) => letter.to_string(),
            None if is_digit => value.to_string(),
            None => format!("{value:02}"),
        };
        Some(format!("{name}{indirect} {value}"))
    }
}
