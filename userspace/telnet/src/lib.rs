//! Telnet's framing (RFC 854): commands that begin with FF, amid data in which FF is doubled.

/// Begins a command.
pub const IAC: u8 = 0xFF;
/// Asks the peer not to use an option.
pub const DONT: u8 = 0xFE;
/// Asks the peer to use an option.
pub const DO: u8 = 0xFD;
/// Declines to use an option.
pub const WONT: u8 = 0xFC;
/// Offers to use an option.
pub const WILL: u8 = 0xFB;
/// Begins a subnegotiation.
pub const SB: u8 = 0xFA;
/// Ends a subnegotiation.
pub const SE: u8 = 0xF0;
/// Ends a record (RFC 885).
pub const EOR: u8 = 0xEF;

/// The option of RFC 856.
pub const BINARY: u8 = 0;
/// The option of RFC 857.
const ECHO: u8 = 1;
/// The option of RFC 858.
pub const SUPPRESS_GO_AHEAD: u8 = 3;
/// The option of RFC 1091.
pub const TERMINAL_TYPE: u8 = 24;
/// The option of RFC 885.
pub const END_OF_RECORD: u8 = 25;
/// The option of RFC 2217.
pub const COM_PORT: u8 = 44;

/// What is kept of a subnegotiation. Only a serial server's signature is longer.
const MAX_SUBNEGOTIATION: usize = 64;

/// One thing that a peer has sent.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item<'a> {
    /// A byte of data.
    Data(u8),
    /// WILL, WONT, DO or DONT, and the option.
    Negotiation(u8, u8),
    /// The option, and then its parameters.
    Subnegotiation(&'a [u8]),
    /// The data so far is a whole record.
    EndOfRecord,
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

/// Takes a stream apart.
#[derive(Default)]
pub struct Parser {
    state: State,
    sub: Vec<u8>,
}

impl Parser {
    /// Takes the next byte, and gives the item that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Item<'_>> {
        match (std::mem::take(&mut self.state), byte) {
            (State::Data, IAC) => self.state = State::Command,
            (State::Data, _) | (State::Command, IAC) => return Some(Item::Data(byte)),
            (State::Command, WILL..=DONT) => self.state = State::Option(byte),
            (State::Command, EOR) => return Some(Item::EndOfRecord),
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

/// Appends `bytes` to `out` as data.
pub fn escape(bytes: &[u8], out: &mut Vec<u8>) {
    for &byte in bytes {
        out.push(byte);
        if byte == IAC {
            out.push(IAC);
        }
    }
}

/// Whether the first bytes of a connection are a Telnet server's offer.
pub fn is_greeting(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [
            IAC,
            WILL..=DONT,
            BINARY | ECHO | SUPPRESS_GO_AHEAD | COM_PORT
        ] | [IAC, WILL..=DONT, _, IAC, SB..=DONT, ..]
    )
}
