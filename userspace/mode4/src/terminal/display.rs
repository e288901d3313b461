//! A keyboard/display: what writes and keys do to its screen, and its read.

use std::collections::VecDeque;

use oldwire_station::{Context, Outcome, Ticket};

use super::outbox::{Outbox, QUEUE_LEN, Typed};
use super::{ClusterOptions, Key, Screen};
use crate::code::{ESC, HT, LF, esc};
use crate::status::{NOT_BUSY, PROTECT_MODE, UPPER_CASE_ONLY};
use crate::text::{self, Token, Unsendable};
use crate::{Control, Dialect, ECode, Kind, Mti};

const OFF_LINE_PRINT: u8 = 0x20;
const EXCESS: u8 = 32;

/// A display's text for a printer.
#[derive(Debug)]
pub(super) struct HardCopy {
    pub(super) text: Vec<u8>,
    /// A write asked for it, and not the operator.
    pub(super) by_control_station: bool,
}

#[derive(Debug)]
pub(super) struct Display {
    pub(super) screen: Screen,
    /// Counts the changes of the screen.
    pub(super) generation: u32,
    /// The texts of the latest writes.
    pub(super) shown: VecDeque<Vec<u8>>,
    /// A client receives every one of them, so none may be dropped.
    pub(super) logged: bool,
    /// What waits for a printer.
    pub(super) to_print: Option<HardCopy>,
    pub(super) outbox: Outbox,
    /// The screen as it was before a damaged write was stored.
    sound: Option<Screen>,
    dialect: Dialect,
    echo: bool,
}

impl Display {
    pub(super) fn new(options: &ClusterOptions) -> Self {
        Self {
            screen: Screen::new(options.columns, options.rows),
            generation: 1,
            shown: VecDeque::new(),
            logged: false,
            to_print: None,
            outbox: Outbox::new(options),
            sound: None,
            dialect: options.dialect,
            echo: options.echo,
        }
    }

    fn changed(&mut self) {
        self.generation = self.generation.wrapping_add(1).max(1);
    }

    pub(super) fn status(&self) -> u8 {
        let bit = |on: bool, bit: u8| u8::from(on) * bit;
        bit(self.to_print.is_none(), NOT_BUSY)
            | bit(self.screen.in_protect_mode(), PROTECT_MODE)
            | bit(self.outbox.capitals_only, UPPER_CASE_ONLY)
            | bit(self.to_print.is_some(), OFF_LINE_PRINT)
    }

    /// Whether a write must be rejected.
    pub(super) fn is_busy(&mut self) -> bool {
        self.outbox.spare()
            || self.to_print.is_some()
            || (self.logged && self.shown.len() >= QUEUE_LEN)
    }

    pub(super) fn alert(&mut self) {
        self.screen.alert = true;
        self.changed();
    }

    /// Shows a write that came with an error (B2.2, 4 and 5). The next write starts from the screen
    /// as it was before, so that the repeat replaces it.
    pub(super) fn store_damaged(&mut self, mti: Mti, text: &[u8]) {
        let sound = self.sound.take().unwrap_or_else(|| self.screen.clone());
        self.screen = sound.clone();
        self.store(mti, text);
        self.screen.locked = sound.locked;
        self.to_print = None;
        self.sound = Some(sound);
    }

    pub(super) fn write(&mut self, mti: Mti, text: &[u8], e_code: Option<ECode>) {
        if let Some(sound) = self.sound.take() {
            self.screen = sound;
        }
        let locks = self.store(mti, text);
        if e_code == Some(ECode::E1) {
            self.screen.unlock();
            self.screen.locked = locks;
            if !text.is_empty() {
                self.screen.put_send();
            }
        } else if self.dialect.is_4a() && text.ends_with(&[ESC, Control::StartIndex as u8]) {
            // To a 200 UT this is E4, which can end a message in place of E1 (the remarks, section 1).
            self.screen.unlock();
            self.screen.locked = locks;
        } else if !self.dialect.is_4a() && mti != Mti::DiagnosticWrite {
            // A 714 needs no E1 for this. Access to protected data lasts, for a form in several writes.
            self.screen.locked = locks;
        }
        if text.is_empty() || mti == Mti::DiagnosticWrite {
            return;
        }
        self.screen.alert = false;
        if self.shown.len() >= QUEUE_LEN {
            self.shown.pop_front();
        }
        self.shown.push_back(text.to_vec());
        if self.echo {
            // What does not fit the keyboard or the queue is simply not typed back.
            let _ = self.type_line(&text::plain(text).0, Key::Send, None);
        }
    }

    /// Stores the text of a write. True if it leaves the keyboard locked by its own code.
    fn store(&mut self, mti: Mti, text: &[u8]) -> bool {
        self.changed();
        match mti {
            Mti::ClearWrite => self.screen.clear(),
            Mti::ResetWrite | Mti::DiagnosticWrite => self.screen.perform(Control::Reset),
            _ => {}
        }
        if let [ESC, code, rest @ ..] = without_leading_fill(text)
            && let Some(first) = Control::from_code(*code).filter(|c| c.stores_the_rest())
        {
            self.store_as_data(first, rest);
            return false;
        }
        let mut locks = false;
        for token in text::tokens_for(Kind::Display, text) {
            let control = match token {
                Token::Graphic(code) => {
                    self.screen.put(code);
                    continue;
                }
                Token::Position(x, y) => {
                    self.screen
                        .position(x.saturating_sub(EXCESS), y.saturating_sub(EXCESS));
                    continue;
                }
                Token::Escape(code) => Control::from_code(code),
                Token::Control(_) => None,
            };
            if let Some(control) = control {
                locks = control == Control::LockKeyboard
                    || (locks && control != Control::ReleaseKeyboard);
                self.screen.perform(control);
            }
        }
        locks
    }

    fn store_as_data(&mut self, first: Control, text: &[u8]) {
        // With interpretation off, ESC F is one more code to store.
        let is_stored = |token: &Token| {
            token.is_defined_for(Kind::Display) || *token == Token::Escape(esc::POSITION)
        };
        for token in text::tokens(text, false)
            .filter(is_stored)
            .map(Token::escaped)
        {
            match token {
                Token::Escape(code) => self.screen.put_escape(code),
                Token::Graphic(code) | Token::Control(code) => self.screen.put(code),
                Token::Position(..) => {}
            }
        }
        if first != Control::DisableDeviceControl {
            self.to_print = Some(HardCopy {
                text: self.screen.hard_copy(first == Control::PrintControl, false),
                by_control_station: true,
            });
        }
    }

    /// Presses keys, up to the first that the keyboard lacks or is locked against.
    pub(super) fn press_all(&mut self, codes: &[u8]) -> Outcome {
        let keys: Option<Vec<_>> = text::tokens(codes, true).map(Key::decode).collect();
        let Some(keys) = keys else {
            return Outcome::invalid("the keyboard has no key for one of these codes");
        };
        for (count, key) in keys.into_iter().enumerate() {
            if self.screen.locked {
                let note = "the keyboard is locked until the control station writes";
                return Outcome::refused(count as u32, note);
            }
            self.press(key, None);
        }
        Outcome::delivered()
    }

    fn press(&mut self, key: Key, ticket: Option<Ticket>) {
        self.changed();
        self.sound = None;
        match key {
            Key::Character(character) => {
                if let Ok(code) = self.outbox.key_for(&[character as u8], 0) {
                    self.screen.put(code);
                }
            }
            Key::Control(print @ (Control::PrintControl | Control::SelectPrintControl)) => {
                self.to_print = Some(HardCopy {
                    text: self.screen.hard_copy(print == Control::PrintControl, true),
                    by_control_station: false,
                });
            }
            Key::Control(control) => self.screen.perform(control),
            Key::Send | Key::Function(_) => {
                let mut text = self.screen.message(!self.dialect.is_4a());
                if self.dialect == Dialect::DtCyber && text.last() != Some(&LF) {
                    text.push(LF);
                }
                if let Key::Function(number) = key {
                    text.extend([ESC, esc::CNTRL_KEY + number]);
                }
                text.extend([ESC, ECode::E1 as u8]);
                self.screen.put_send();
                self.screen.locked = true;
                self.screen.alert = false;
                self.outbox.send(text, ticket);
            }
        }
    }

    /// Queues a line to be typed, and sent with `key`.
    pub(super) fn type_line(
        &mut self,
        text: &[u8],
        key: Key,
        ticket: Option<Ticket>,
    ) -> Result<(), Unsendable> {
        let (columns, _) = self.screen.size();
        let mut used = 1;
        for (offset, &byte) in text.iter().enumerate() {
            used += match byte {
                LF => columns - used % columns,
                HT => 1,
                _ => self.outbox.key_for(text, offset).map(|_| 1)?,
            };
            if used >= self.screen.len() {
                return Err(Unsendable::at(
                    text,
                    offset,
                    "the screen is full; send less at a time",
                ));
            }
        }
        let text = text.to_vec();
        self.outbox.queue(Typed { text, key, ticket })
    }

    /// Types the next line, if the keyboard is free: into the fields of a form, or else on a line of
    /// its own after a start index.
    pub(super) fn advance(&mut self) {
        if self.screen.locked {
            return;
        }
        let Some(Typed { text, key, ticket }) = self.outbox.next_line() else {
            return;
        };
        let form = self.screen.has_fields();
        if !form {
            let (columns, _) = self.screen.size();
            if self.screen.cursor().0 > 0 {
                self.screen.perform(Control::LineSkip);
            }
            let lines = text.iter().filter(|&&byte| byte == LF).count();
            if text.len() + lines * columns + 1 >= self.screen.room() {
                self.screen.clear();
            }
            self.screen.perform(Control::StartIndex);
        }
        for byte in text {
            let key = match byte {
                LF => Key::Control(Control::NewLine),
                HT if form => Key::Control(Control::ForwardTab),
                HT => Key::Character(' '),
                _ => Key::Character(byte.into()),
            };
            self.press(key, None);
        }
        self.press(key, ticket);
    }

    pub(super) fn master_clear(&mut self, cx: &mut Context) {
        self.withdraw(cx, |_| true, &Outcome::cancelled());
        self.outbox.reset_read(cx);
        self.screen = Screen::new(self.screen.size().0 as u8, self.screen.size().1 as u8);
        self.sound = None;
        self.to_print = None;
        self.changed();
    }

    /// Ends the sends that `hit` picks.
    pub(super) fn withdraw(
        &mut self,
        cx: &mut Context,
        hit: impl Fn(Ticket) -> bool,
        reason: &Outcome,
    ) {
        if self.outbox.withdraw(cx, hit, reason) {
            self.screen.unlock();
            self.changed();
        }
    }
}

/// `text` from its first data code on.
fn without_leading_fill(mut text: &[u8]) -> &[u8] {
    while let Some((token, len)) = Token::first(text, true)
        && !token.is_defined_for(Kind::Display)
    {
        text = &text[len..];
    }
    text
}
