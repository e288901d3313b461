//! Telnet's framing (RFC 854): commands that begin with FF, amid data in which FF is doubled.

pub(super) const IAC: u8 = 0xFF;
pub(super) const DONT: u8 = 0xFE;
pub(super) const DO: u8 = 0xFD;
pub(super) const WONT: u8 = 0xFC;
pub(super) const WILL: u8 = 0xFB;
pub(super) const SB: u8 = 0xFA;
pub(super) const SE: u8 = 0xF0;

/// The options of RFC 856, 857, 858 and 2217.
pub(super) const BINARY: u8 = 0;
const ECHO: u8 = 1;
pub(super) const SUPPRESS_GO_AHEAD: u8 = 3;
pub(super) const COM_PORT: u8 = 44;

/// What is kept of a subnegotiation. Only a server's signature is longer.
const MAX_SUBNEGOTIATION: usize = 16;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Item<'a> {
    Data(u8),
    /// WILL, WONT, DO or DONT, and the option.
    Negotiation(u8, u8),
    /// The option, and then its parameters.
    Subnegotiation(&'a [u8]),
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Data,
    Command,
    Option(u8),
    Sub,
    SubCommand,
}

#[derive(Default)]
pub(super) struct Parser {
    state: State,
    sub: Vec<u8>,
}

impl Parser {
    pub(super) fn push(&mut self, byte: u8) -> Option<Item<'_>> {
        match (std::mem::take(&mut self.state), byte) {
            (State::Data, IAC) => self.state = State::Command,
            (State::Data, _) | (State::Command, IAC) => return Some(Item::Data(byte)),
            (State::Command, WILL..=DONT) => self.state = State::Option(byte),
            (State::Command, SB) => {
                self.sub.clear();
                self.state = State::Sub;
            }
            (State::Option(verb), _) => return Some(Item::Negotiation(verb, byte)),
            (State::Sub, IAC) => self.state = State::SubCommand,
            (State::Sub, _) | (State::SubCommand, IAC) => {
                if self.sub.len() < MAX_SUBNEGOTIATION {
                    self.sub.push(byte);
                }
                self.state = State::Sub;
            }
            (State::SubCommand, SE) => return Some(Item::Subnegotiation(&self.sub)),
            // The other commands are for terminals.
            (State::Command | State::SubCommand, _) => {}
        }
        None
    }
}

pub(super) fn escape(bytes: &[u8], out: &mut Vec<u8>) {
    for &byte in bytes {
        out.push(byte);
        if byte == IAC {
            out.push(IAC);
        }
    }
}

/// Whether the first bytes of a connection are a Telnet server's offer.
pub(super) fn is_greeting(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [
            IAC,
            WILL..=DONT,
            BINARY | ECHO | SUPPRESS_GO_AHEAD | COM_PORT
        ] | [IAC, WILL..=DONT, _, IAC, SB..=DONT, ..]
    )
}
