//! Either end of a tn3270 connection, as RFC 1576 describes it. TN3270E is declined.

use std::collections::{BTreeSet, VecDeque};

use oldwire_telnet::{
    BINARY, DO, DONT, END_OF_RECORD, EOR, IAC, Item, Parser, SB, SE, SUPPRESS_GO_AHEAD,
    TERMINAL_TYPE, WILL, WONT, escape,
};
use oldwire_text::printable;

use crate::MAX_RECORD;

/// The two subcommands of the terminal type (RFC 1091).
const IS: u8 = 0;
const SEND: u8 = 1;
/// Records pass once both ends use these.
const NEEDED: [u8; 2] = [END_OF_RECORD, BINARY];
/// The most bytes that wait for a peer that does not read.
const MAX_UNSENT: usize = 1 << 20;

/// Why a connection is of no further use.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // The messages are the documentation.
pub enum Tn3270Error {
    #[error("it sent a record of more than {MAX_RECORD} bytes")]
    TooLong,
    #[error("it reads nothing")]
    Stalled,
    #[error("it does not speak tn3270; use a 3270 emulator such as c3270")]
    Declined,
    #[error("its terminal type is \"{0}\"; use a 3270 emulator such as c3270")]
    NotADisplay(String),
}

/// The state of one connection.
#[derive(Default)]
pub struct Tn3270 {
    parser: Parser,
    options: Options,
    record: Vec<u8>,
    records: VecDeque<Vec<u8>>,
    /// Records that were given before the peer was ready for them.
    early: Vec<u8>,
    ready: bool,
}

/// The negotiation, and the stream that it writes to.
#[derive(Default)]
struct Options {
    /// A client's terminal type. A server has none.
    terminal_type: Option<String>,
    /// The WILLs and DOs of this end that are in force or await their answer.
    said: BTreeSet<(u8, u8)>,
    /// The peer's that are in force.
    heard: BTreeSet<(u8, u8)>,
    output: Vec<u8>,
}

impl Options {
    /// Says WILL or DO, unless that has been said. Answering twice would start a loop.
    fn say(&mut self, verb: u8, option: u8) {
        if self.said.insert((verb, option)) {
            self.output.extend([IAC, verb, option]);
        }
    }

    fn subnegotiate(&mut self, parameters: &[u8]) {
        self.output.extend([IAC, SB, TERMINAL_TYPE]);
        escape(parameters, &mut self.output);
        self.output.extend([IAC, SE]);
    }

    fn negotiate(&mut self, verb: u8, option: u8) -> Result<(), Tn3270Error> {
        let is_client = self.terminal_type.is_some();
        let (their_yes, yes, no) = match verb {
            WILL | WONT => (WILL, DO, DONT),
            _ => (DO, WILL, WONT),
        };
        let is_needed = match option {
            TERMINAL_TYPE => is_client == (yes == WILL),
            _ => NEEDED.contains(&option),
        };
        if verb != their_yes {
            self.heard.remove(&(their_yes, option));
            if self.said.remove(&(yes, option)) {
                self.output.extend([IAC, no, option]);
            }
            // A host may leave 3270 mode between its applications, and come back to it.
            return match is_needed && !is_client {
                true => Err(Tn3270Error::Declined),
                false => Ok(()),
            };
        }
        if !is_needed && option != SUPPRESS_GO_AHEAD {
            self.output.extend([IAC, no, option]);
            return Ok(());
        }
        self.say(yes, option);
        if self.heard.insert((verb, option)) && option == TERMINAL_TYPE && !is_client {
            self.subnegotiate(&[SEND]);
        }
        Ok(())
    }

    fn take_subnegotiation(&mut self, parameters: &[u8]) -> Result<(), Tn3270Error> {
        match (parameters, &self.terminal_type) {
            ([TERMINAL_TYPE, SEND], Some(name)) => {
                self.subnegotiate(&[&[IS], name.as_bytes()].concat());
            }
            ([TERMINAL_TYPE, IS, name @ ..], None) => {
                if !name.to_ascii_uppercase().starts_with(b"IBM-") {
                    let name = printable(&String::from_utf8_lossy(name));
                    return Err(Tn3270Error::NotADisplay(name));
                }
                for option in NEEDED {
                    self.say(DO, option);
                    self.say(WILL, option);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn are_agreed(&self) -> bool {
        let has = |verb| {
            NEEDED
                .iter()
                .all(|&option| self.heard.contains(&(verb, option)))
        };
        has(WILL) && has(DO)
    }
}

impl Tn3270 {
    /// The display's end, whose type is such as `IBM-3278-2`.
    pub fn client(terminal_type: &str) -> Self {
        let mut client = Self::default();
        client.options.terminal_type = Some(terminal_type.into());
        client
    }

    /// The host's end.
    pub fn server() -> Self {
        let mut server = Self::default();
        server.options.say(DO, TERMINAL_TYPE);
        server
    }

    /// Whether the two ends have agreed to pass records.
    pub fn is_ready(&self) -> bool {
        self.ready
    }

    /// Takes bytes from the peer. Give it no more while a record waits, and its memory is bounded.
    pub fn receive(&mut self, bytes: &[u8]) -> Result<(), Tn3270Error> {
        for &byte in bytes {
            match self.parser.push(byte) {
                Some(Item::Data(_)) if self.record.len() == MAX_RECORD => {
                    return Err(Tn3270Error::TooLong);
                }
                Some(Item::Data(byte)) => self.record.push(byte),
                Some(Item::EndOfRecord) => self.end_record(),
                Some(Item::Subnegotiation(parameters)) => {
                    self.options.take_subnegotiation(parameters)?;
                }
                Some(Item::Negotiation(verb, option)) => {
                    let were_agreed = self.options.are_agreed();
                    self.options.negotiate(verb, option)?;
                    if !were_agreed && self.options.are_agreed() {
                        // Whatever came until now was text for a teletype.
                        self.record.clear();
                        self.become_ready();
                    }
                }
                _ => {}
            }
        }
        self.check_room()
    }

    fn end_record(&mut self) {
        // A peer that sends a record has settled the matter, whatever it left unnegotiated.
        self.become_ready();
        if !self.record.is_empty() {
            self.records.push_back(std::mem::take(&mut self.record));
        }
    }

    fn become_ready(&mut self) {
        self.ready = true;
        self.options.output.append(&mut self.early);
    }

    fn check_room(&self) -> Result<(), Tn3270Error> {
        match self.early.len() + self.options.output.len() > MAX_UNSENT {
            true => Err(Tn3270Error::Stalled),
            false => Ok(()),
        }
    }

    /// The oldest record from the peer.
    pub fn take_record(&mut self) -> Option<Vec<u8>> {
        self.records.pop_front()
    }

    /// Sends a record, now or as soon as the peer is ready.
    pub fn send(&mut self, record: &[u8]) -> Result<(), Tn3270Error> {
        let stream = match self.ready {
            true => &mut self.options.output,
            false => &mut self.early,
        };
        escape(record, stream);
        stream.extend([IAC, EOR]);
        self.check_room()
    }

    /// Bytes for the peer.
    pub fn output(&self) -> &[u8] {
        &self.options.output
    }

    /// The first `len` bytes of [`output`](Self::output) have been sent.
    pub fn consume(&mut self, len: usize) {
        self.options.output.drain(..len.min(self.output().len()));
    }
}
