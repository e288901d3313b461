//! Takes a block apart, and checks it.

use super::check::{Check, Sum};
use super::{DLE, ITB, Rules, SOH, STX, Token};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Control,
    /// The character after DLE ends a control sequence, whatever it is.
    ControlDle,
    Text,
    Transparent,
    Ended,
}

/// The tokens of the first block or control sequence in some line bytes.
pub(crate) struct Reader<'a> {
    rules: Rules,
    checked: bool,
    rest: &'a [u8],
    mode: Mode,
    sum: Sum,
    /// A check did not match, or transparent text held a DLE sequence that has no meaning.
    pub bad_check: bool,
    /// The first of those: a check did not match.
    pub mismatch: bool,
    /// An ASCII character outside transparent text had even parity.
    pub bad_parity: bool,
    /// The last check: as received, or as worked out where the line carries none.
    pub check: Check,
}

impl<'a> Reader<'a> {
    /// `checked` says whether `bytes` have parity and check bytes.
    pub fn new(rules: Rules, checked: bool, bytes: &'a [u8]) -> Self {
        Self {
            rules,
            checked,
            rest: bytes,
            mode: Mode::Control,
            sum: Sum::new(rules),
            bad_check: false,
            mismatch: false,
            bad_parity: false,
            check: Check::default(),
        }
    }

    /// Whether the character that ends the block has been read.
    pub fn ended(&self) -> bool {
        self.mode == Mode::Ended
    }

    /// Whether the block has ended, with nothing after it.
    pub fn is_whole(&self) -> bool {
        self.ended() && self.rest.is_empty()
    }

    /// What has not been read.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    fn byte(&mut self) -> Option<u8> {
        self.rest.split_off_first().copied()
    }

    /// The next character outside transparent text, as on a checked line and without parity.
    fn character(&mut self) -> Option<(u8, u8)> {
        let code = self.rules.code;
        let byte = self.byte()?;
        let proper = code.with_parity(byte);
        self.bad_parity |= self.checked && byte != proper;
        Some((if self.checked { byte } else { proper }, code.strip(byte)))
    }

    /// Having read DLE, reads STX if that comes next.
    fn enter(&mut self) -> bool {
        let found = !self.rules.lrc && self.rest.first() == Some(&STX);
        if found {
            self.byte();
            self.sum.add(&[DLE, STX]);
            self.mode = Mode::Transparent;
        }
        found
    }

    fn is_ending(&self, character: u8) -> bool {
        self.rules.code.is_ending(character) || (self.rules.ibm && character == ITB)
    }

    fn end(&mut self, character: u8) {
        let expected = self.sum.take();
        self.check = expected;
        // Some senders put a check after ENQ and some do not, so none is awaited.
        if self.checked && character != self.rules.code.enq() {
            let len = expected.bytes().len().min(self.rest.len());
            let (received, rest) = self.rest.split_at(len);
            self.check = Check::new(received);
            self.rest = rest;
            self.mismatch |= self.check != expected;
            self.bad_check |= self.mismatch;
        }
        self.mode = match character {
            ITB => Mode::Text,
            _ => Mode::Ended,
        };
    }

    fn control(&mut self, byte: u8, character: u8) -> Token {
        let code = self.rules.code;
        match character {
            SOH | STX => {
                self.mode = Mode::Text;
                self.sum.add(&[byte]);
                return Token::Text(character);
            }
            DLE if self.enter() => return Token::Enter,
            DLE => self.mode = Mode::ControlDle,
            _ if [code.enq(), code.eot(), code.nak()].contains(&character) => {
                self.mode = Mode::Ended;
            }
            _ => {}
        }
        Token::Control(character)
    }

    fn text(&mut self, byte: u8, character: u8) -> Token {
        if character == DLE && self.rules.ibm && self.enter() {
            return Token::Enter;
        }
        self.sum.add(&[byte]);
        if !self.is_ending(character) {
            return Token::Text(character);
        }
        self.end(character);
        Token::End(character)
    }

    fn transparent(&mut self) -> Option<Token> {
        loop {
            let mut byte = self.byte()?;
            if byte == DLE {
                byte = self.byte()?;
                let character = self.rules.code.strip(byte);
                if byte == self.rules.code.syn() {
                    continue;
                } else if self.is_ending(character) {
                    self.sum.add(&[byte]);
                    self.end(character);
                    return Some(Token::Leave(character));
                }
                self.bad_check |= byte != DLE;
            }
            self.sum.add(&[byte]);
            return Some(Token::Data(byte));
        }
    }
}

impl Iterator for Reader<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        match self.mode {
            Mode::Ended => return None,
            Mode::Transparent => return self.transparent(),
            _ => {}
        }
        let (byte, character) = loop {
            let (byte, character) = self.character()?;
            if character != self.rules.code.syn() {
                break (byte, character);
            }
        };
        Some(match self.mode {
            Mode::Control => self.control(byte, character),
            Mode::ControlDle => {
                self.mode = Mode::Ended;
                Token::Control(character)
            }
            _ => self.text(byte, character),
        })
    }
}
