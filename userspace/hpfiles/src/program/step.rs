//! From words to one instruction.

use super::code::{self, END};
use super::functions::{Functions, Xrom};
use super::names::{self, EXCHANGE, GTO, INDIRECT, INDIRECT_JUMP, LBL, RCL, STO, W, XEQ};
use super::quoted::{self, APPEND};
use super::words::{Kind, Word};
use crate::decimal::{Marks, Written};
use crate::outcome::quote;
use crate::{characters, keys};

/// The comment that asks for the form of an instruction that an HP-41 itself would not choose.
pub(super) const LONG: &str = "[long]";
/// Begins the comment that gives a global label's key.
pub(super) const KEY: &str = "[key ";

/// An HP-41 takes no more digits than this.
const MAX_DIGITS: usize = 10;
/// Up to here a number is a register. Those above are the stack and the status registers.
const LAST_NUMBERED: u8 = 111;
/// A name that has come apart has at most this many pieces, as `X = 0 ?` has.
const MAX_PIECES: usize = 4;

pub(super) enum Step {
    Code(Vec<u8>),
    /// What its commas mean depends on the rest of the listing.
    Number(Written),
}

/// Why words are no instruction.
pub(super) enum Fault {
    /// No function has this name.
    Unknown(String),
    Other(String),
}

impl<T: Into<String>> From<T> for Fault {
    fn from(problem: T) -> Self {
        Self::Other(problem.into())
    }
}

impl Fault {
    /// The search for the nearest name waits until here, since most faults are never shown.
    pub fn explain(self, functions: &Functions) -> String {
        let word = match self {
            Self::Unknown(word) => word,
            Self::Other(problem) => return problem,
        };
        let own = names::all().map(|row| row.1).chain(["END", "XROM"]);
        let known = functions.names().chain(own.map(|name| -> &str { name }));
        let nearest = oldwire_text::nearest(&names::fold(&word), known);
        let guess = nearest.map(|name| format!(" (did you mean {name}?)"));
        format!(
            "no function is named {}{}; if it is a module's, give that module's table, \
             or write XROM and its numbers",
            quote(&word),
            guess.unwrap_or_default()
        )
    }
}

/// Takes instructions off the words of a line.
pub(super) struct Reader<'a> {
    pub words: &'a [Word<'a>],
    pub comment: &'a str,
    pub functions: &'a Functions,
    pub is_plain_printout: bool,
    /// What was guessed.
    pub notes: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn new(words: &'a [Word<'a>], comment: &'a str, functions: &'a Functions) -> Self {
        Self {
            words,
            comment: comment.trim_start_matches([';', ' ']),
            functions,
            is_plain_printout: false,
            notes: Vec::new(),
        }
    }

    fn take(&mut self) -> Option<Word<'a>> {
        self.words.split_off_first().copied()
    }

    fn take_if(&mut self, wanted: impl Fn(&Word<'a>) -> bool) -> Option<Word<'a>> {
        self.words.first().filter(|word| wanted(word))?;
        self.take()
    }

    fn take_quoted(&mut self) -> Option<&'a str> {
        Some(self.take_if(|word| word.kind == Kind::Quoted)?.text)
    }

    pub fn step(&mut self) -> Result<Step, Fault> {
        self.take_if(|word| word.kind == Kind::LabelMark);
        let word = self.take().ok_or("an instruction is missing")?;
        let code = match word.kind {
            Kind::Quoted => self.text(word.text, false)?,
            Kind::Unclosed => return Err("the text has no closing quote".into()),
            Kind::LabelMark => return Err("LBL is missing after its mark".into()),
            Kind::Bare => match self.number(word.text) {
                Some(number) => return Ok(Step::Number(number)),
                None => self.function(word.text)?,
            },
        };
        Ok(Step::Code(code))
    }

    fn number(&mut self, word: &str) -> Option<Written> {
        let parse = |word: &str| {
            let usual: String = word.chars().map(characters::usual).collect();
            // A small e alone is the name of a label.
            Written::parse(&usual).filter(|_| word != "e")
        };
        let mut number = parse(word)?;
        // A printer leaves one space before an exponent, and more between two numbers.
        let next = self.words.first().filter(|next| next.gap == 1);
        if let Some(next) = next.and_then(Word::bare).and_then(parse)
            && (next.mantissa.is_empty() && !next.is_negative && number.exponent.is_none())
        {
            number.exponent = next.exponent;
            self.take();
        }
        Some(number)
    }

    fn text(&mut self, mut text: &str, mut appends: bool) -> Result<Vec<u8>, Fault> {
        if let Some((mark, rest)) = quoted::strip_append(text).filter(|_| !appends) {
            appends = true;
            text = rest;
            // An HP-41's keyboard has no bar, so that mark leaves no doubt.
            if mark != "|-" {
                let first = mark.as_bytes()[0];
                self.notes.push(format!(
                    "the {mark} that begins this text is taken for append; \
                     if it is part of the text, begin with \\x{first:02x}"
                ));
            }
        }
        let mut bytes = quoted::read(text, self.is_plain_printout)?;
        if appends {
            bytes.insert(0, APPEND);
        }
        counted(&bytes).ok_or_else(|| {
            "a text has at most 15 characters, or 14 after an append; put the rest in >\"...\""
                .into()
        })
    }

    fn function(&mut self, word: &str) -> Result<Vec<u8>, Fault> {
        let is_append = |mark: &&str| mark.eq_ignore_ascii_case(word);
        if quoted::APPEND_WORDS.iter().any(is_append)
            && let Some(text) = self.take_quoted()
        {
            return self.text(text, true);
        }
        let after = self.words;
        let fault = match self.named(word) {
            Ok(code) => return Ok(code),
            Err(fault) => fault,
        };
        let mut joined = word.to_owned();
        let pieces = after.iter().map_while(Word::bare).take(MAX_PIECES - 1);
        for (count, piece) in (1..).zip(pieces) {
            joined += piece;
            self.words = &after[count..];
            if let Some(Ok(code)) = own_byte(&joined).map(|byte| self.own(byte)) {
                return Ok(code);
            }
        }
        self.words = after;
        self.run_together(word).ok_or(fault)
    }

    /// Such as `STO00` and `X<>Z`. With other letters it could be a module's function.
    fn run_together(&self, word: &str) -> Option<Vec<u8>> {
        let name = word.trim_end_matches(|c: char| c.is_ascii_digit());
        let name = word
            .get(..3)
            .filter(|name| own_byte(name) == Some(EXCHANGE))
            .unwrap_or(name);
        let byte = own_byte(name).filter(|&byte| byte >= RCL)?;
        Some(self.with_operand(byte, operand(byte, &word[name.len()..])?))
    }

    fn named(&mut self, word: &str) -> Result<Vec<u8>, Fault> {
        let folded = names::fold(word);
        match &*folded {
            "END" | ".END." => return Ok(self.end()),
            "XROM" => return self.xrom(),
            "BYTES" => return self.bytes(),
            _ => {}
        }
        if let Some(byte) = names::byte(&folded) {
            self.own(byte)
        } else if let Some(xrom) = self.functions.find(word) {
            Ok(xrom.to_bytes())
        } else if let Some(byte) = names::byte_by_other_name(&folded) {
            self.own(byte)
        } else if folded == "NOP" {
            // Synthetic programs do nothing with an empty text.
            Ok(vec![0xF0])
        } else {
            Err(Fault::Unknown(word.into()))
        }
    }

    /// A printer's catalog puts the size after it, and listings copy that.
    fn end(&mut self) -> Vec<u8> {
        if let [_, unit, rest @ ..] = self.words
            && unit.is("BYTES")
        {
            self.words = rest;
        }
        END.to_vec()
    }

    fn xrom(&mut self) -> Result<Vec<u8>, Fault> {
        if let Some(name) = self.take_quoted() {
            let found = self.functions.find(name).map(Xrom::to_bytes);
            return found.ok_or_else(|| Fault::Unknown(name.into()));
        }
        let mut numbers = Vec::new();
        while numbers.len() < 2
            && let Some(word) = self.take().and_then(|word| word.bare())
        {
            let parts = word.split([',', '.']).filter(|part| !part.is_empty());
            numbers.extend(parts.map(|part| part.parse().ok()));
        }
        let xrom = match numbers[..] {
            [Some(module), Some(number)] => Xrom::new(module, number),
            _ => None,
        };
        let cure = "XROM needs a module of 0 to 31 and a function of 0 to 63, as in XROM 28,07";
        Ok(xrom.ok_or(cure)?.to_bytes())
    }

    /// The bytes must be one whole instruction, so that those after it stay what they seem.
    fn bytes(&mut self) -> Result<Vec<u8>, Fault> {
        let words: Vec<&str> = self.words.iter().map_while(Word::bare).collect();
        self.words = &self.words[words.len()..];
        let bytes = oldwire_text::parse_hex(&words.join(" ")).map_err(|why| why.to_string())?;
        match code::steps(&bytes).as_deref() {
            Ok([step]) if step.len() == bytes.len() => Ok(step.clone()),
            _ => Err("BYTES needs the bytes of one whole instruction, as in BYTES AF 12".into()),
        }
    }

    /// One of the calculator's own functions, and whatever it takes.
    fn own(&mut self, byte: u8) -> Result<Vec<u8>, Fault> {
        if (0x40..RCL).contains(&byte) {
            return Ok(vec![byte]);
        }
        if [LBL, GTO, XEQ, W].contains(&byte)
            && let Some(name) = self.take_quoted()
        {
            return self.with_name(byte, name);
        }
        let is_indirect = self.take_if(|word| word.is("IND")).is_some();
        self.take_if(|word| word.is("ST"));
        let word = self.take();
        let Some(value) = word.and_then(|word| operand(byte, word.bare()?)) else {
            return Err(missing_operand(byte, word).into());
        };
        Ok(match byte {
            _ if !is_indirect => self.with_operand(byte, value),
            GTO => vec![INDIRECT_JUMP, value],
            XEQ => vec![INDIRECT_JUMP, value | INDIRECT],
            _ => vec![byte, value | INDIRECT],
        })
    }

    fn with_operand(&self, byte: u8, value: u8) -> Vec<u8> {
        let is_short = !self.comment.starts_with(LONG);
        match (byte, value) {
            (LBL, 0..=14) if is_short => vec![0x01 + value],
            (RCL, 0..=15) if is_short => vec![0x20 + value],
            (STO, 0..=15) if is_short => vec![0x30 + value],
            (GTO, 0..=14) if is_short => vec![0xB1 + value, 0x00],
            (GTO | XEQ, _) => vec![byte, 0x00, value],
            _ => vec![byte, value],
        }
    }

    fn with_name(&mut self, byte: u8, name: &str) -> Result<Vec<u8>, Fault> {
        let mut name = quoted::read(name, self.is_plain_printout)?;
        if name.len() > 7 {
            let note = "an HP-41 finds only labels of up to seven characters";
            self.notes.push(note.into());
        }
        let start: &[u8] = match byte {
            GTO => &[0x1D],
            XEQ => &[0x1E],
            W => &[W],
            _ => {
                name.insert(0, self.key()?);
                &[0xC0, 0x00]
            }
        };
        let name = counted(&name).ok_or("the name is too long; a label has seven characters")?;
        Ok([start, &name].concat())
    }

    /// The key of a global label, from our own comment or from other compilers' `Key: 11`.
    fn key(&mut self) -> Result<u8, Fault> {
        let is_key = |word: &Word<'_>| word.text.to_ascii_uppercase().starts_with("KEY:");
        let given = match self.take_if(|word| word.kind == Kind::Bare && is_key(word)) {
            Some(word) if word.text.len() > 4 => &word.text[4..],
            Some(_) => self.take().map_or("", |word| word.text),
            None => match self
                .comment
                .strip_prefix(KEY)
                .and_then(|c| c.split_once(']'))
            {
                Some((given, _)) => given,
                None => return Ok(0),
            },
        };
        let code = given.parse().ok().and_then(keys::code);
        let problem = || {
            format!(
                "{} is not a key, such as 11, or -84 if shifted",
                quote(given)
            )
        };
        Ok(code.ok_or_else(problem)?)
    }
}

fn own_byte(word: &str) -> Option<u8> {
    let folded = names::fold(word);
    names::byte(&folded).or_else(|| names::byte_by_other_name(&folded))
}

/// Text after the byte that gives its length.
fn counted(text: &[u8]) -> Option<Vec<u8>> {
    (text.len() <= 15).then(|| [&[0xF0 + text.len() as u8], text].concat())
}

fn operand(byte: u8, word: &str) -> Option<u8> {
    if byte == W {
        return None;
    }
    if word.bytes().all(|digit| digit.is_ascii_digit()) {
        let is_register = !names::TAKE_A_DIGIT.contains(&byte);
        let most = if is_register { LAST_NUMBERED } else { 0x7F };
        return word.parse().ok().filter(|&value| value <= most);
    }
    // A printer shows the registers M to R by other characters than the display does.
    let letter = match characters::usual(word.parse().ok()?) {
        '[' => 'M',
        '\\' => 'N',
        ']' => 'O',
        '^' | '↑' => 'P',
        '_' => 'Q',
        '`' | 'ᵀ' | '⊢' => 'R',
        small @ 'f'..='z' => small.to_ascii_uppercase(),
        letter => letter,
    };
    Some(names::FIRST_LETTER + names::LETTERS.find(letter)? as u8)
}

fn missing_operand(byte: u8, word: Option<Word<'_>>) -> String {
    let name = names::name(byte).unwrap_or_default();
    let wanted = match byte {
        W => "a name in quotes",
        LBL | GTO | XEQ => "00 to 99, A to J, a to e, or a name in quotes",
        0xA8..=0xAD => "a flag's number",
        _ if names::TAKE_A_DIGIT.contains(&byte) => "a digit",
        _ => "a register: 00 to 111, or a letter such as X",
    };
    match word {
        Some(word) if word.kind == Kind::Unclosed => "the name has no closing quote".into(),
        Some(word) => format!("{name} needs {wanted}, not {}", quote(word.text)),
        None => format!("{name} needs {wanted}"),
    }
}

/// The keystrokes of a number, and a note if it may not be what was meant.
pub(super) fn digits(number: &Written, marks: Marks) -> Result<(Vec<u8>, Option<String>), String> {
    let (mantissa, guess) = marks.read(number)?;
    let exponent = number.exponent.as_deref().unwrap_or_default();
    if exponent.trim_start_matches('-').len() > 2 {
        return Err("an HP-41's exponent has at most two digits".into());
    }
    let sign = if number.is_negative { "-" } else { "" };
    let marker = if number.exponent.is_some() { "E" } else { "" };
    let keys = [sign, &mantissa, marker, exponent].concat();
    let code = keys.bytes().map(|key| match key {
        b'.' => 0x1A,
        b'E' => 0x1B,
        b'-' => 0x1C,
        digit => 0x10 + (digit - b'0'),
    });
    let count = mantissa.trim_start_matches('0').replace('.', "").len();
    let excess = || {
        format!(
            "an HP-41 takes only the first {MAX_DIGITS} digits of {}",
            quote(&mantissa)
        )
    };
    Ok((code.collect(), guess.or((count > MAX_DIGITS).then(excess))))
}
