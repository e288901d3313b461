//! A printer of nothing but text.

use oldwire_charset::{Charset, roman8};
use oldwire_drawing::ascii;

use crate::Printout;
use crate::escape::{Parser, Token};

/// A printer whose lines end in LF. It drops escape sequences, with any graphics that they bring.
#[derive(Debug, Default)]
pub struct Plain {
    charset: Option<Charset>,
    parser: Parser,
    after_cr: bool,
}

impl Plain {
    /// A printer of `charset`, or of ASCII. A code that is in neither becomes `\xNN`.
    pub fn new(charset: Option<Charset>) -> Self {
        Self {
            charset,
            ..Self::default()
        }
    }

    /// A device clear.
    pub fn clear(&mut self) {
        self.parser = Parser::default();
    }

    /// Takes the next byte.
    pub fn take(&mut self, byte: u8, out: &mut Printout) {
        match self.parser.take(byte) {
            Some(Token::Byte(code)) => self.print(code, &mut out.text),
            Some(Token::Command(sequence)) => {
                if let (b"*b", b'W' | b'G') | (b"*z", b'B') = (&sequence.group, sequence.letter) {
                    self.parser.claim(sequence.value);
                }
            }
            _ => {}
        }
    }

    fn print(&mut self, code: u8, text: &mut String) {
        let after_cr = std::mem::replace(&mut self.after_cr, code == b'\r');
        let glyph = match (code, self.charset) {
            (b'\n', _) if after_cr => Some(""),
            (b'\r' | b'\n', _) => Some("\n"),
            // An HP-41 sends any printer but the 82162A this in place of its own code for Σ.
            (0x1C, Some(Charset::Hp41)) => Some("Σ"),
            (..0x80, Some(Charset::Hp41)) => Some(Charset::Hp41.glyph(code)),
            (b'\t', _) => Some("\t"),
            (0x0C, _) => Some("\x0C"),
            (..0x80, Some(Charset::Hp71)) => Some(Charset::Hp71.glyph(code)),
            (_, Some(Charset::Roman8)) => roman8(code),
            _ => ascii(code),
        };
        match glyph {
            Some(glyph) => *text += glyph,
            None => *text += &format!("\\x{code:02X}"),
        }
    }
}
