//! Turns bytes into tokens, whichever station sent them.

use super::prefix::Prefix;
use super::{
    ACK, ACK0, ACK1, BS, DLE, ENQ, EOT, ETB, ETX, FIRST_GRAPHIC, NAK, RVI, SOH, STX, SYN, words,
};
use crate::MAX_BLOCK;
use crate::dialect::{Establishment, Naming, Profile};

/// SPI CCP's heading.
const HEADING: usize = 6;

/// A control sequence or a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token {
    Eot,
    /// The last `Eot` stood alone and silence followed it, so it was neither noise nor an echo.
    LoneEot,
    /// The same for a `Nak`, in a dialect that puts no ERR byte before it.
    LoneNak,
    /// Silence followed the last token, as [`Decoder::await_quiet`] wished to be told.
    Quiet,
    Enq,
    Ack,
    Nak,
    Back,
    AckN {
        odd: bool,
    },
    ReverseInterrupt,
    /// DLE EOT, or the DLE ENQ that one Watlow manual prints for it.
    Disconnect,
    Block {
        last: bool,
    },
    /// A block that ended with a wrong check, or had a fault inside.
    BadBlock,
    /// A block that its sender ended with DLE ENQ.
    AbortedBlock,
    /// A block during which timer B ran out.
    CutBlock,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Between,
    BetweenAfterDle,
    Text,
    TextAfterDle,
    /// This many check bytes are to come. They are never control codes.
    Check(u8),
}

#[derive(Clone, Debug)]
pub(crate) struct Decoder {
    profile: &'static Profile,
    state: State,
    run: Prefix,
    /// How long `run` was at the last silence.
    run_at_gap: u32,
    prefix: Prefix,
    alone: bool,
    /// A token has come amid noise, and the line has not been quiet since.
    noisy: bool,
    /// What silence would now make of the last token.
    lone: Option<Token>,
    /// Silence is to be reported, unless another token or a block comes first.
    awaited: bool,
    /// The heading, if any, and the text.
    body: Vec<u8>,
    headed: bool,
    /// Where the text begins, once STX has come.
    text_at: Option<usize>,
    damaged: bool,
    /// The last token was an EOT after a block's first characters.
    broken_off: bool,
    end: u8,
    check: u16,
}

impl Decoder {
    pub(crate) fn new(profile: &'static Profile) -> Self {
        Self {
            profile,
            state: State::Between,
            run: Prefix::default(),
            run_at_gap: 0,
            prefix: Prefix::default(),
            alone: false,
            noisy: false,
            lone: None,
            awaited: false,
            body: Vec::new(),
            headed: false,
            text_at: None,
            damaged: false,
            broken_off: false,
            end: 0,
            check: 0,
        }
    }

    /// Forgets whatever has come.
    #[inline]
    pub(crate) fn reset(&mut self) {
        self.state = State::Between;
        self.run.len = 0;
        self.run_at_gap = 0;
        self.noisy = false;
        self.awaited = false;
        self.lone = None;
    }

    /// Whether silence would now give [`Token::Quiet`].
    pub(super) fn awaits_quiet(&self) -> bool {
        self.awaited
    }

    /// Asks for [`Token::Quiet`].
    pub(super) fn await_quiet(&mut self) {
        self.awaited = true;
        self.lone = None;
    }

    pub(crate) fn in_block(&self) -> bool {
        !matches!(self.state, State::Between | State::BetweenAfterDle)
    }

    /// Whether a control sequence has begun.
    pub(crate) fn after_dle(&self) -> bool {
        self.state == State::BetweenAfterDle
    }

    /// Whether silence would now mean something.
    pub(crate) fn awaits_gap(&self) -> bool {
        let pending = self.awaited || self.lone.is_some();
        self.in_block() || self.noisy || pending || self.run.len != self.run_at_gap
    }

    /// The bytes that came before the last token.
    #[inline]
    pub(crate) fn prefix(&self) -> &Prefix {
        &self.prefix
    }

    /// The bytes that have come since the last token.
    pub(crate) fn run(&self) -> &Prefix {
        &self.run
    }

    /// Whether the last token had at most one stray byte before it. If not, it is likely to be
    /// data from a block whose beginning was damaged.
    #[inline]
    pub(crate) fn stood_alone(&self) -> bool {
        self.alone
    }

    /// The command's name, if the last token was an EOT that broke an answer off after it.
    pub(crate) fn refused_name(&self) -> Option<&[u8]> {
        self.broken_off.then_some(&self.body)
    }

    /// The last block's heading.
    #[inline(always)]
    pub(crate) fn heading(&self) -> Option<&[u8]> {
        let len = self.text_at.unwrap_or(self.body.len());
        self.headed.then(|| &self.body[..len])
    }

    /// The last block's text.
    #[inline(always)]
    pub(crate) fn text(&self) -> &[u8] {
        &self.body[self.text_at.unwrap_or(self.body.len())..]
    }

    /// Whether `byte` is a zero such as some RS-485 adapters make as they turn round, before and after
    /// each reply. SPI CCP's data is full of zeros, so there only those after a lone EOT count.
    #[inline]
    pub(crate) fn is_padding(&self, byte: u8) -> bool {
        byte == 0
            && self.state == State::Between
            && match self.profile.transparent {
                true => self.lone.is_some(),
                false => self.run.len == self.run_at_gap,
            }
    }

    /// Takes a usual token of a text dialect at one go, if `input` has all of it. It does just what
    /// [`push`](Self::push) would with each byte.
    #[inline(always)]
    pub(super) fn whole_token<'a>(&mut self, input: &'a [u8]) -> Option<(Token, &'a [u8])> {
        if self.state != State::Between || self.run.len != 0 || self.profile.transparent {
            return None;
        }
        let lead = match *input.first()? {
            ..FIRST_GRAPHIC => 0,
            _ => words::count_graphics(input),
        };
        let (&control, rest) = input.get(lead..)?.split_first()?;
        let token = match control {
            EOT => Token::Eot,
            ENQ => Token::Enq,
            ACK => Token::Ack,
            STX => return self.whole_block(input, lead, rest),
            _ => return None,
        };
        self.prefix.set(input, lead);
        self.note_token(lead as u32);
        self.lone = (token == Token::Eot && self.alone).then_some(Token::LoneEot);
        Some((token, rest))
    }

    /// The same for a block that has `lead` bytes before its STX, and `rest` after it.
    #[inline(always)]
    fn whole_block<'a>(
        &mut self,
        input: &[u8],
        lead: usize,
        rest: &'a [u8],
    ) -> Option<(Token, &'a [u8])> {
        let (text, end) = rest.split_at_checked(words::count_graphics(rest))?;
        let (&[ETX, check], rest) = end.split_first_chunk()? else {
            return None;
        };
        let kind = self.profile.check;
        if kind.len() != 1 || text.len() > MAX_BLOCK || kind.of(None, text, ETX) != check.into() {
            return None;
        }
        self.prefix.set(input, lead);
        self.note_token(lead as u32);
        self.lone = None;
        self.open_block(false);
        self.body.extend_from_slice(text);
        Some((Token::Block { last: true }, rest))
    }

    /// Takes the start of `input`, up to the end of the next token.
    pub(crate) fn feed(&mut self, input: &mut &[u8]) -> Option<Token> {
        while let Some(&byte) = input.split_off_first() {
            if !self.is_padding(byte)
                && let Some(token) = self.push(byte)
            {
                return Some(token);
            }
        }
        None
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, byte: u8) -> Option<Token> {
        self.lone = None;
        match self.state {
            State::Between => return self.between(byte),
            State::BetweenAfterDle => return self.between_after_dle(byte),
            State::Text if self.profile.transparent => match byte {
                DLE => self.state = State::TextAfterDle,
                _ => self.store(byte),
            },
            State::Text => return self.plain_text(byte),
            State::TextAfterDle => return self.text_after_dle(byte),
            State::Check(left) => {
                self.check = self.check << 8 | u16::from(byte);
                return self.expect_check(left - 1);
            }
        }
        None
    }

    /// A byte came with a parity or framing error, or some were lost.
    pub(crate) fn push_fault(&mut self) -> Option<Token> {
        self.damaged = true;
        self.push(u8::MAX)
    }

    /// Timer B has passed with no input.
    pub(crate) fn gap(&mut self) -> Option<Token> {
        self.run_at_gap = self.run.len;
        self.noisy = false;
        let token = match self.state {
            State::Between | State::BetweenAfterDle => {
                let quiet = std::mem::take(&mut self.awaited).then_some(Token::Quiet);
                return self.lone.take().or(quiet);
            }
            // The standard describes a block abort both with a CRC and without.
            State::Check(_) if self.end == ENQ => Token::AbortedBlock,
            _ => Token::CutBlock,
        };
        self.state = State::Between;
        Some(token)
    }

    #[inline(always)]
    fn between(&mut self, byte: u8) -> Option<Token> {
        let profile = self.profile;
        let token = match byte {
            EOT => Token::Eot,
            ENQ => Token::Enq,
            NAK => Token::Nak,
            DLE if profile.transparent || profile.establishment == Establishment::Call => {
                self.state = State::BetweenAfterDle;
                return None;
            }
            ACK if !profile.transparent => Token::Ack,
            BS if !profile.transparent => Token::Back,
            STX if !profile.transparent => return self.begin(false),
            _ => {
                self.run.push(byte);
                return None;
            }
        };
        self.end_run();
        self.lone = match token {
            Token::Eot if self.alone => Some(Token::LoneEot),
            Token::Nak if self.alone && !profile.transparent => Some(Token::LoneNak),
            _ => None,
        };
        Some(token)
    }

    fn between_after_dle(&mut self, byte: u8) -> Option<Token> {
        self.state = State::Between;
        let token = match (self.profile.transparent, byte) {
            (true, SOH | STX) => return self.begin(byte == SOH),
            (true, ACK0 | ACK1) => Token::AckN { odd: byte == ACK1 },
            (true, RVI) => Token::ReverseInterrupt,
            (true, SYN) => return None,
            (false, EOT | ENQ) => Token::Disconnect,
            _ => {
                self.run.push(DLE);
                return self.between(byte);
            }
        };
        self.end_run();
        Some(token)
    }

    fn end_run(&mut self) {
        self.note_token(self.run.len - self.run_at_gap);
        self.prefix = self.run;
        self.run.len = 0;
        self.run_at_gap = 0;
    }

    /// A token has come, or begun, after so many `strays` since the last silence.
    #[inline(always)]
    fn note_token(&mut self, strays: u32) {
        self.alone = !self.noisy && strays <= 1;
        self.noisy = !self.alone;
        self.awaited = false;
        self.broken_off = false;
    }

    fn begin(&mut self, headed: bool) -> Option<Token> {
        self.end_run();
        self.state = State::Text;
        self.open_block(headed);
        None
    }

    #[inline(always)]
    fn open_block(&mut self, headed: bool) {
        self.noisy = false;
        self.body.clear();
        self.headed = headed;
        self.text_at = (!headed).then_some(0);
        self.damaged = false;
    }

    /// Bytes beyond the limit are dropped.
    #[inline]
    fn store(&mut self, byte: u8) {
        if self.body.len() < MAX_BLOCK + HEADING {
            self.body.push(byte);
        } else {
            self.damaged = true;
        }
    }

    fn is_only_a_name(&self) -> bool {
        let lengths: &[usize] = match self.profile.naming {
            Naming::Mnemonic => &[2, 3],
            Naming::Menu => &[4],
            Naming::Form(form) => return !self.damaged && form.matches(&self.body),
            _ => &[2],
        };
        !self.damaged && lengths.contains(&self.body.len())
    }

    fn plain_text(&mut self, byte: u8) -> Option<Token> {
        match byte {
            ETX | ETB => self.finish(byte),
            // Some stations refuse a poll by breaking their answer off after the command's name.
            EOT if self.profile.establishment == Establishment::FastSelect
                && self.is_only_a_name() =>
            {
                self.state = State::Between;
                self.end_run();
                self.broken_off = true;
                self.lone = Some(Token::LoneEot);
                Some(Token::Eot)
            }
            // No text holds these, so its STX was a stray byte or its end was lost.
            STX | EOT | ENQ | ACK | NAK | DLE => {
                self.state = State::Between;
                self.run.extend(&self.body);
                self.between(byte)
            }
            _ => {
                self.store(byte);
                None
            }
        }
    }

    /// SPI CCP V4.00, 2.3.1.2.1.
    fn text_after_dle(&mut self, byte: u8) -> Option<Token> {
        self.state = State::Text;
        match byte {
            DLE => self.store(DLE),
            SYN => {}
            SOH => return self.begin(true),
            STX if self.text_at.is_none() => self.text_at = Some(self.body.len()),
            STX => {}
            ETX | ETB | ENQ => return self.finish(byte),
            _ => self.damaged = true,
        }
        None
    }

    fn finish(&mut self, end: u8) -> Option<Token> {
        self.end = end;
        self.check = 0;
        self.expect_check(self.profile.check.len())
    }

    fn expect_check(&mut self, left: u8) -> Option<Token> {
        if left > 0 {
            self.state = State::Check(left);
            return None;
        }
        self.state = State::Between;
        if self.end == ENQ {
            return Some(Token::AbortedBlock);
        }
        let check = self.profile.check.of(self.heading(), self.text(), self.end);
        let last = self.end == ETX;
        let sound = !self.damaged && check == self.check && (last || self.profile.blocking);
        Some(match sound {
            true => Token::Block { last },
            false => Token::BadBlock,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dialect;

    /// All that a decoder's owner can see, or that bears on what it does next.
    fn view(decoder: &Decoder) -> String {
        let runs = (
            decoder.prefix.tail(),
            decoder.run.tail(),
            decoder.run_at_gap,
        );
        let marks = (decoder.alone, decoder.noisy, decoder.awaited, decoder.lone);
        let block = (decoder.heading(), decoder.text(), decoder.refused_name());
        format!("{:?}", (decoder.state, runs, marks, block, decoder.damaged))
    }

    #[test]
    fn a_whole_token_is_taken_as_its_bytes_are() {
        let pieces: [&[u8]; 14] = [
            b"",
            b"\0",
            b"1",
            b"0011",
            b"0011P",
            b"0123456789ABCDEFG",
            b"\x02",
            b"\x04",
            b"\x05",
            b"\x06",
            b"\x02PV\x04",
            b"\x02PV279.8\x03\x2F",
            b"\x020001+123\x03\x39",
            b"\x020001+123\x03\x19",
        ];
        let mut taken = 0;
        for &dialect in Dialect::ALL {
            for (before, gap) in pieces
                .iter()
                .flat_map(|&piece| [(piece, false), (piece, true)])
            {
                let mut start = Decoder::new(dialect.profile());
                before.iter().for_each(|&byte| _ = start.push(byte));
                if gap {
                    start.gap();
                }
                start.await_quiet();
                for input in pieces.iter().flat_map(|a| pieces.map(|b| [a, b].concat())) {
                    let mut quick = start.clone();
                    let mut slow = start.clone();
                    if let Some((token, rest)) = quick.whole_token(&input) {
                        let mut left = &input[..];
                        assert_eq!((slow.feed(&mut left), left), (Some(token), rest));
                        taken += 1;
                    }
                    assert_eq!(view(&quick), view(&slow), "{dialect}: {before:?} {input:?}");
                }
            }
        }
        assert!(taken > 1000);
    }
}
