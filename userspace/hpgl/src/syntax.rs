//! From bytes to instructions and their parameters. Nothing is held but the number being read.

const ESC: u8 = 0x1B;
pub(crate) const ETX: u8 = 0x03;

/// An instruction's two letters, as capitals.
pub(crate) type Mnemonic = [u8; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Token {
    Begin(Mnemonic),
    Number(f64),
    /// The parameter of `DT` or `SM`, or a character of a label.
    Character(u8),
    End,
}

#[derive(Clone, Copy, Debug)]
enum State {
    Between,
    /// After an instruction's first letter.
    Letter(u8),
    Numbers,
    Label,
    OneCharacter,
    /// In text that is not drawn, up to this byte.
    Skipping(u8),
    Escaped,
    /// After `ESC .`, which controls an RS-232 plotter's port.
    PortControl,
    /// In a PCL sequence, which printers wrap round HP-GL.
    PrinterControl,
}

#[derive(Clone, Copy, Debug, Default)]
struct Number {
    negative: bool,
    digits: Option<f64>,
    /// After the point: what `digits` must be divided by.
    divisor: Option<f64>,
}

impl Number {
    /// Digits beyond this make no difference, and could overflow.
    const ENOUGH: f64 = 1e15;

    fn push(&mut self, digit: u8) {
        let digits = self.digits.unwrap_or(0.0);
        if digits < Self::ENOUGH && self.divisor.is_none_or(|divisor| divisor < Self::ENOUGH) {
            self.digits = Some(digits * 10.0 + f64::from(digit - b'0'));
            self.divisor = self.divisor.map(|divisor| divisor * 10.0);
        }
    }

    fn value(self) -> Option<f64> {
        let size = self.digits? / self.divisor.unwrap_or(1.0);
        Some(if self.negative { -size } else { size })
    }
}

#[derive(Debug)]
pub(crate) struct Parser {
    state: State,
    number: Number,
    instruction: Mnemonic,
    /// On the loop LF ends an instruction. In a file it may only be folding a long one.
    line_feed_ends: bool,
    after_comma: bool,
    /// What ends a label.
    pub terminator: u8,
}

impl Parser {
    pub fn new(line_feed_ends: bool) -> Self {
        Self {
            state: State::Between,
            number: Number::default(),
            instruction: *b"  ",
            line_feed_ends,
            after_comma: false,
            terminator: ETX,
        }
    }

    pub fn in_label(&self) -> bool {
        matches!(self.state, State::Label)
    }

    /// Forgets an instruction that has begun.
    pub fn abandon(&mut self) {
        self.state = State::Between;
        self.number = Number::default();
    }

    pub fn take(&mut self, byte: u8, out: &mut Vec<Token>) {
        self.state = match (self.state, byte) {
            (State::Between, _) => between(byte),
            (State::Letter(first), _) if byte.is_ascii_alphabetic() => {
                self.begin([first, byte.to_ascii_uppercase()], out)
            }
            (State::Letter(_), b' ' | b'\r' | b'\n' | 0) => self.state,
            (State::Letter(first), _) => {
                out.extend([Token::Begin([first, b' ']), Token::End]);
                between(byte)
            }
            (State::Numbers, _) => self.numbers(byte, out),
            (State::Label, _) if byte == self.terminator => {
                out.extend([Token::Character(byte), Token::End]);
                State::Between
            }
            (State::Label, _) => {
                out.push(Token::Character(byte));
                State::Label
            }
            (State::OneCharacter, _) => {
                out.push(Token::Character(byte));
                match byte {
                    b';' => self.numbers(byte, out),
                    _ => State::Numbers,
                }
            }
            (State::Skipping(end), _) if byte == end => State::Between,
            (State::Skipping(_), _) => self.state,
            (State::Escaped, b'.') => State::PortControl,
            (State::Escaped, b'!'..=b'/') => State::PrinterControl,
            // Any parameters are digits and punctuation, which are passed over between instructions.
            (State::Escaped | State::PortControl, _) => State::Between,
            (State::PrinterControl, b'@'..=b'Z') => State::Between,
            (State::PrinterControl, _) => self.state,
        };
    }

    fn begin(&mut self, instruction: Mnemonic, out: &mut Vec<Token>) -> State {
        self.instruction = instruction;
        self.after_comma = false;
        out.push(Token::Begin(instruction));
        let after_end = match &instruction {
            b"LB" => return State::Label,
            b"DT" | b"SM" => return State::OneCharacter,
            // Later plotters' text, which must not be taken for instructions.
            b"PE" => State::Skipping(b';'),
            b"BL" | b"WD" => State::Skipping(self.terminator),
            // The controller may ask for the answer without ever sending a terminator.
            [b'O', _] => State::Between,
            _ => return State::Numbers,
        };
        out.push(Token::End);
        after_end
    }

    fn numbers(&mut self, byte: u8, out: &mut Vec<Token>) -> State {
        let after_comma = self.after_comma;
        self.after_comma = byte == b',' || (after_comma && byte.is_ascii_whitespace());
        if byte.is_ascii_digit() {
            self.number.push(byte);
            return State::Numbers;
        }
        if byte != b'.' || self.number.divisor.is_some() {
            out.extend(std::mem::take(&mut self.number).value().map(Token::Number));
        }
        let next = match byte {
            b'.' => {
                self.number.divisor = Some(1.0);
                return State::Numbers;
            }
            b'-' => {
                self.number.negative = true;
                return State::Numbers;
            }
            b'\n' if self.line_feed_ends && !after_comma => State::Between,
            b'"' if matches!(&self.instruction, b"CO" | b"BP" | b"MG") => State::Skipping(b'"'),
            b';' | ESC | b'A'..=b'Z' | b'a'..=b'z' => between(byte),
            _ => return State::Numbers,
        };
        out.push(Token::End);
        next
    }
}

fn between(byte: u8) -> State {
    match byte {
        ESC => State::Escaped,
        _ if byte.is_ascii_alphabetic() => State::Letter(byte.to_ascii_uppercase()),
        _ => State::Between,
    }
}
