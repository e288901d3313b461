//! The escape sequences of HP's printers.

pub(crate) const ESC: u8 = 0x1B;

/// One command of a sequence. `ESC &k1s0H` has two, with the same `group`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sequence {
    /// The two bytes after ESC; zeros where ESC is followed by `letter` alone.
    pub group: [u8; 2],
    /// The value had a sign.
    pub relative: bool,
    pub value: u16,
    /// As a capital, if it is in a group.
    pub letter: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Byte(u8),
    Command(Sequence),
    /// One of the bytes that the last command has claimed, and how many more there are.
    Data {
        byte: u8,
        left: u16,
    },
}

#[derive(Debug, Default)]
pub(crate) enum Parser {
    #[default]
    Text,
    Escaped,
    Group(u8),
    Value(Sequence),
    Data(u16),
}

impl Parser {
    /// Makes the next `count` bytes data, whatever they are.
    pub fn claim(&mut self, count: u16) {
        *self = if count == 0 {
            Self::Text
        } else {
            Self::Data(count)
        };
    }

    pub fn wants_data(&self) -> bool {
        matches!(self, Self::Data(_))
    }

    /// A byte that cannot be part of the sequence ends it, and is text.
    pub fn take(&mut self, byte: u8) -> Option<Token> {
        let (next, token) = match (std::mem::take(self), byte) {
            (Self::Data(count), _) => {
                let left = count - 1;
                self.claim(left);
                return Some(Token::Data { byte, left });
            }
            (_, ESC) => (Self::Escaped, None),
            (Self::Escaped, b'!'..=b'/') => (Self::Group(byte), None),
            (Self::Escaped, b'0'..=b'~') => (
                Self::Text,
                Some(Token::Command(Sequence {
                    letter: byte,
                    ..Sequence::default()
                })),
            ),
            (Self::Group(first), b'`'..=b'~') => (Self::in_group([first, byte]), None),
            (Self::Group(first), b'0'..=b'Z') => {
                *self = Self::in_group([first, 0]);
                return self.take(byte);
            }
            (Self::Value(so_far), b'+' | b'-') => (
                Self::Value(Sequence {
                    relative: true,
                    ..so_far
                }),
                None,
            ),
            (Self::Value(so_far), b'0'..=b'9') => {
                let value = so_far
                    .value
                    .saturating_mul(10)
                    .saturating_add((byte - b'0').into());
                (Self::Value(Sequence { value, ..so_far }), None)
            }
            (Self::Value(so_far), b'@'..=b'Z' | b'a'..=b'z') => {
                let next = if byte.is_ascii_lowercase() {
                    Self::in_group(so_far.group)
                } else {
                    Self::Text
                };
                (
                    next,
                    Some(Token::Command(Sequence {
                        letter: byte.to_ascii_uppercase(),
                        ..so_far
                    })),
                )
            }
            _ => (Self::Text, Some(Token::Byte(byte))),
        };
        *self = next;
        token
    }

    fn in_group(group: [u8; 2]) -> Self {
        Self::Value(Sequence {
            group,
            ..Sequence::default()
        })
    }
}
