//! One station's side of a half-duplex line: what it sends, and what it hears that is not itself.
//!
//! A two-wire adapter may return every byte that it sends. Input that matches the last
//! transmission is therefore held: if all of that comes back it was an echo, and if a byte differs
//! or the line falls quiet the held bytes were the peer's. No reply repeats a whole transmission of
//! two or more bytes. A single byte can be repeated, so it counts as an echo only on a line where
//! a longer one has been seen.

use std::ops::Range;
use std::time::Duration;

use oldwire_station::Instant;

use super::pace::Pace;
use super::{ACK, Decoder, STX, Token};
use crate::dialect::Profile;
use crate::{MAX_BLOCK, Settings};

/// How long input may put off a timer, beyond the time that the longest block needs.
const BABBLE: Duration = Duration::from_secs(10);
/// The longest silence that a doubtful transmission waits for, however long timer B is.
const MAX_QUIET: Duration = Duration::from_millis(250);
/// How many bytes may come before an echo. A fast select has more before its block, which can be
/// the very block that the tributary last sent.
const MAX_STRAYS: u8 = 2;

#[derive(Clone, Debug)]
pub(crate) struct Port {
    pub(crate) settings: Settings,
    pub(crate) profile: &'static Profile,
    pub(crate) decoder: Decoder,
    pub(crate) pace: Pace,
    /// The last transmission has not begun, so what is being decoded neither answers nor echoes it.
    pub(crate) unsent: bool,
    /// Something has been sent since the owner last asked.
    has_sent: bool,
    output: Vec<u8>,
    /// How much of `output` the host has taken.
    taken: usize,
    /// The part of `output` that may come back.
    expected: Range<usize>,
    /// How much of `expected` has come.
    held: usize,
    /// How many other bytes have come while it was expected.
    strays: u8,
    /// Held bytes that proved to be the peer's, and have yet to be decoded.
    released: Range<usize>,
    echoes: bool,
    character_nanos: u64,
    timer_e_nanos: u64,
    /// When the last transmission will have left.
    sent: Instant,
    heard: Instant,
    /// Bytes decoded, which echoes are not.
    received: u64,
}

impl Port {
    pub(crate) fn new(settings: Settings) -> Self {
        let profile = settings.dialect.profile();
        let mut port = Self {
            settings,
            profile,
            decoder: Decoder::new(profile),
            pace: Pace::default(),
            unsent: false,
            has_sent: false,
            output: Vec::new(),
            taken: 0,
            expected: 0..0,
            held: 0,
            strays: 0,
            released: 0..0,
            echoes: false,
            character_nanos: 0,
            timer_e_nanos: (Instant::ZERO + settings.timer_e).as_nanos(),
            sent: Instant::ZERO,
            heard: Instant::ZERO,
            received: 0,
        };
        port.set_character_time(settings.character_time);
        port
    }

    pub(crate) fn set_character_time(&mut self, time: Duration) {
        self.settings.character_time = time;
        self.character_nanos = (Instant::ZERO + time).as_nanos();
        self.pace.set_character_nanos(self.character_nanos);
    }

    /// Whether the line has been seen to return what is sent.
    pub(crate) fn echoes(&self) -> bool {
        self.echoes
    }

    #[inline]
    pub(crate) fn received(&self) -> u64 {
        self.received
    }

    /// Makes one transmission of what `write` appends.
    #[inline(always)]
    pub(crate) fn send(&mut self, now: Instant, write: impl FnOnce(&mut Vec<u8>, &Profile)) {
        if self.taken == self.output.len() {
            self.output.clear();
            self.taken = 0;
        }
        let start = self.output.len();
        write(&mut self.output, self.profile);
        let len = self.output.len() - start;
        self.expected = if len > 1 || self.echoes {
            start..start + len
        } else {
            0..0
        };
        self.held = 0;
        self.strays = 0;
        self.released = 0..0;
        self.decoder.reset();
        self.unsent = true;
        self.has_sent = true;
        self.pace.write(now, len);
        let begins = now
            .as_nanos()
            .saturating_add(self.timer_e_nanos)
            .max(self.sent.as_nanos());
        let lasts = self.character_nanos.saturating_mul(len as u64);
        self.sent = Instant::from_nanos(begins.saturating_add(lasts));
    }

    #[inline(always)]
    pub(crate) fn send_byte(&mut self, now: Instant, byte: u8) {
        self.send(
            now,
            #[inline(always)]
            |out, _| out.push(byte),
        );
    }

    /// Whether anything has been sent since this was last asked.
    #[inline]
    pub(crate) fn take_news_of_sending(&mut self) -> bool {
        std::mem::take(&mut self.has_sent)
    }

    /// When the last transmission will have left.
    #[inline]
    pub(crate) fn sent(&self) -> Instant {
        self.sent
    }

    /// Output was still leaving at `time`, which may be later than was reckoned.
    pub(crate) fn left_at(&mut self, time: Instant) {
        self.sent = self.sent.max(time);
    }

    pub(crate) fn has_output(&self) -> bool {
        self.taken < self.output.len()
    }

    /// Drops what is waiting to be sent, if that is exactly `bytes`.
    pub(crate) fn take_back(&mut self, bytes: &[u8]) -> bool {
        let matches = self.output[self.taken..] == *bytes;
        if matches {
            self.output.truncate(self.taken);
            self.expected = 0..0;
        }
        matches
    }

    /// Takes what is waiting to be sent.
    #[inline(always)]
    pub(crate) fn take_output(&mut self) -> Option<&[u8]> {
        let start = std::mem::replace(&mut self.taken, self.output.len());
        self.output.get(start..).filter(|bytes| !bytes.is_empty())
    }

    /// What [`next_token`](Self::next_token) gives, in the usual case that `input` begins with a whole
    /// token of a text dialect, which is no echo. Otherwise it takes nothing.
    #[inline(always)]
    pub(crate) fn whole_token(&mut self, now: Instant, input: &mut &[u8]) -> Option<Token> {
        if !self.released.is_empty() || self.may_be_echo(input) {
            return None;
        }
        let (token, rest) = self.decoder.whole_token(input)?;
        self.heard = now;
        self.received += (input.len() - rest.len()) as u64;
        *input = rest;
        Some(token)
    }

    /// Decodes the start of `input` up to the next token.
    pub(crate) fn next_token(&mut self, now: Instant, input: &mut &[u8]) -> Option<Token> {
        let is_holding = !self.released.is_empty();
        if input.is_empty() && !is_holding {
            return None;
        }
        self.heard = now;
        if (is_holding || self.may_be_echo(input))
            && let Some(token) = self.sift(input)
        {
            return Some(token);
        }
        let before = input.len();
        let token = self.decoder.feed(input);
        self.received += (before - input.len()) as u64;
        token
    }

    /// Whether `input` needs sifting. If it shows that no echo is coming, none is expected any more.
    #[inline(always)]
    fn may_be_echo(&mut self, input: &[u8]) -> bool {
        if self.expected.is_empty() || self.unsent {
            return false;
        }
        let first = self.output[self.expected.start];
        let room = usize::from(MAX_STRAYS - self.strays);
        let is_peers = match *input {
            _ if self.held > 0 => false,
            // Either is an answer by itself.
            [byte @ (STX | ACK), ..] if !self.profile.transparent => byte != first,
            _ => input
                .get(..=room)
                .is_some_and(|start| start.iter().all(|&byte| byte != first)),
        };
        if is_peers {
            self.expected = 0..0;
        }
        !is_peers
    }

    /// Takes input a byte at a time, for as long as it may be an echo.
    fn sift(&mut self, input: &mut &[u8]) -> Option<Token> {
        loop {
            let token = self.decode_released();
            if token.is_some() || self.expected.is_empty() {
                return token;
            }
            let (&byte, rest) = input.split_first()?;
            if byte == self.output[self.expected.start + self.held] {
                *input = rest;
                self.hold();
            } else if self.held > 0 {
                self.release();
            } else {
                *input = rest;
                if let Some(token) = self.decode(byte) {
                    return Some(token);
                }
            }
        }
    }

    fn hold(&mut self) {
        self.held += 1;
        if self.held == self.expected.len() {
            self.echoes = true;
            self.held = 0;
            self.expected = 0..0;
            // Whatever came before the echo was no answer to it.
            self.decoder.reset();
        }
    }

    fn release(&mut self) {
        if self.held > 0 {
            self.released = self.expected.start..self.expected.start + self.held;
            self.held = 0;
        }
    }

    #[inline]
    fn decode_released(&mut self) -> Option<Token> {
        while let Some(index) = self.released.next() {
            if let Some(token) = self.decode(self.output[index]) {
                return Some(token);
            }
        }
        None
    }

    fn decode(&mut self, byte: u8) -> Option<Token> {
        self.received += 1;
        let token = match self.decoder.is_padding(byte) {
            true => None,
            false => self.decoder.push(byte),
        };
        // The end of the last link may come before the echo. Anything else is the peer's answer.
        let answered = !matches!(token, None | Some(Token::Eot | Token::Disconnect));
        self.strays = self.strays.saturating_add(1);
        if answered || self.decoder.in_block() || self.strays > MAX_STRAYS {
            self.expected = 0..0;
        }
        token
    }

    /// Decodes up to the next token that is due to a faulty byte. Call it until it gives `None`.
    pub(crate) fn fault_token(&mut self, now: Instant, pending: &mut bool) -> Option<Token> {
        self.release();
        self.decode_released().or_else(|| {
            std::mem::take(pending).then_some(())?;
            self.heard = now;
            self.received += 1;
            self.decoder.push_fault()
        })
    }

    /// The next token that is due to silence. Call it until it gives `None`.
    pub(crate) fn gap_token(&mut self, now: Instant) -> Option<Token> {
        if !now.reached(self.gap_deadline()) {
            return None;
        }
        self.release();
        self.decode_released().or_else(|| self.decoder.gap())
    }

    /// Asks for [`Token::Quiet`] once output has left and timer B has passed with no other token.
    pub(crate) fn await_quiet(&mut self) {
        self.heard = self.heard.max(self.sent);
        self.decoder.await_quiet();
    }

    /// When timer B runs out, if it is running.
    pub(crate) fn gap_deadline(&self) -> Option<Instant> {
        let running = self.held > 0 || !self.released.is_empty() || self.decoder.awaits_gap();
        let timer = match self.decoder.awaits_quiet() {
            true => self.settings.timer_b.min(MAX_QUIET),
            false => self.settings.timer_b,
        };
        running.then(|| self.heard + timer)
    }

    /// When a timer that began as the last transmission ended runs out. Something that is still
    /// arriving then is heard out.
    pub(crate) fn reply_deadline(&self, timer: Duration) -> Instant {
        let deadline = self.sent + timer;
        let begun = self
            .decoder
            .after_dle()
            .then(|| self.heard + self.settings.timer_b);
        match self.gap_deadline().or(begun) {
            Some(gap) if self.decoder.in_block() => gap.clamp(deadline, self.limit(timer)),
            Some(gap) => gap.clamp(deadline, deadline + self.settings.timer_b),
            None => deadline,
        }
    }

    /// When timer D runs out.
    pub(crate) fn idle_deadline(&self) -> Instant {
        self.sent.max(self.heard) + self.settings.timer_d
    }

    /// The same for a control station, which a babbling line must not keep waiting for ever.
    pub(crate) fn bounded_idle_deadline(&self) -> Instant {
        self.idle_deadline().min(self.limit(self.settings.timer_d))
    }

    fn limit(&self, timer: Duration) -> Instant {
        let longest_block = self
            .settings
            .character_time
            .saturating_mul(2 * MAX_BLOCK as u32);
        self.sent + timer + BABBLE + longest_block
    }
}
