//! A display and keyboard, whose client is a modern terminal.

use oldwire_station::{Cause, Context, EndpointId, Event, Outcome, Reading, Request, Ticket, Verb};

use super::charset::Charset;
use super::display::Display;
use super::keyboard::Keyboard;
use super::mailbox::Mailbox;
use crate::{Command, Device, Profile, Talk, code, status};

/// Output that no client has read is cut to half of this. A display never holds the loop up.
const MAX_UNREAD: usize = 32 << 10;
const BURST: usize = 256;

/// A terminal. Receives give UTF-8 with ANSI sequences, and sends are keystrokes.
pub struct Terminal {
    display: Display,
    charset: Charset,
    keyboard: Keyboard,
    mailbox: Mailbox,
    unread: String,
    /// Bytes that the controller has read. What remains after each is a fresh reason for service.
    taken: u32,
}

impl Terminal {
    /// A terminal whose lines wrap after `width` characters.
    pub fn new(charset: Charset, keyboard: Keyboard, width: u8) -> Self {
        let display = Display::new(charset, width);
        let mailbox = Mailbox::default();
        Self {
            display,
            charset,
            keyboard,
            mailbox,
            unread: String::new(),
            taken: 0,
        }
    }

    /// Cuts at the start of a line or a sequence, so that what is left makes sense.
    fn trim(&mut self) {
        if self.unread.len() > MAX_UNREAD {
            let later = &self.unread.as_bytes()[MAX_UNREAD / 2..];
            let start = later.iter().position(|b| matches!(b, b'\r' | b'\n' | 0x1B));
            let cut = start.map_or(self.unread.len(), |start| MAX_UNREAD / 2 + start);
            self.unread.drain(..cut);
            self.mailbox
                .announce(Event::new(code::OUTPUT_LOST).with_arg(cut as u32));
        }
    }
}

impl Device for Terminal {
    fn profile(&self) -> Profile {
        const FUNCTIONS: &str = "L1,2,3 LE1,2,3 T1,2,3,4,6 TE1,2,3,4,6 DC2 PP1 SR2 AA1 AE1";
        Profile::built_in(FUNCTIONS, 0x3E, "PILTERM", 8)
    }

    fn room(&self) -> usize {
        BURST
    }

    fn receive(&mut self, byte: u8, _: bool) {
        self.display.take(byte, &mut self.unread);
        self.trim();
    }

    fn talk(&mut self) -> Option<Talk<'_>> {
        Some(self.mailbox.talk())
    }

    fn sent(&mut self) {
        self.mailbox.sent();
        self.taken = self.taken.wrapping_add(1);
    }

    fn command(&mut self, command: Command) {
        match command {
            Command::SendData => self.mailbox.begin(),
            Command::Unconfirmed => self.mailbox.break_off(),
            Command::Clear => {
                self.mailbox.clear();
                self.display.reset(&mut self.unread);
                self.trim();
            }
            _ => {}
        }
    }

    fn status(&mut self) -> Vec<u8> {
        vec![if self.mailbox.has_letters() {
            status::DATA_WAITING
        } else {
            0
        }]
    }

    fn service(&self) -> Option<u32> {
        self.mailbox.has_letters().then_some(self.taken)
    }

    fn attend(&mut self, cx: &mut Context) {
        self.mailbox.deliver(|| {
            let text = std::mem::take(&mut self.unread);
            (!text.is_empty()).then(|| Outcome::delivered().with_data(text))
        });
        self.mailbox.flush(cx);
    }

    fn open(&mut self, endpoint: EndpointId) -> Reading {
        self.mailbox.open(endpoint);
        Reading::Always
    }

    fn close(&mut self, endpoint: EndpointId) {
        self.mailbox.close(endpoint);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        match (request.verb, request.code) {
            (Verb::Send, 0) => {
                let keys = self.keyboard.translate(self.charset, &request.data);
                self.mailbox.add_letter(ticket, keys, true, false);
            }
            (Verb::Receive, 0) => self.mailbox.add_receive(ticket),
            _ => {
                let note = "a terminal takes only plain sends and receives";
                cx.complete(ticket, Outcome::not_delivered(Cause::UNSUPPORTED, note));
            }
        }
    }

    fn withdraw(&mut self, cx: &mut Context, ticket: Option<Ticket>, cause: Cause) {
        self.mailbox.withdraw(ticket, cause);
        self.mailbox.flush(cx);
    }
}
