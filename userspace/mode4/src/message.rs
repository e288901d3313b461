//! The message frame (4.3) and the message types (4.4.2).

use std::fmt;

use oldwire_station::engine::{Flags, Record};

use crate::address::{INITIALIZE, SEQUENCE_BIT};
use crate::code::{self, DLE, EOT, ETX, PARITY_ERROR, SOH, SYN};
use crate::{Dialect, ECode, text};

/// The network disconnect, which has no frame (4.4.2.1, 10).
pub const NETWORK_DISCONNECT: [u8; 2] = [DLE, EOT];

/// A message type indicator (Table 1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mti {
    /// Asks for a read.
    Poll,
    /// Asks for a device, and reserves it.
    Alert,
    /// Text for a device.
    Write,
    /// A write that first resets the medium.
    ResetWrite,
    /// A write that first clears and resets the medium.
    ClearWrite,
    /// A write that is answered by a read of the same text.
    DiagnosticWrite,
    /// Asks for status.
    StatusRequest,
    /// Asks for configuration codes.
    ConfigurationRequest,
    /// Asks a terminal to leave a switched line.
    Disconnect,
    /// To a terminal, part of its program; from it, a request for one.
    Initialize,
    /// The message came without error.
    Acknowledge,
    /// Nothing to read, or no room to write.
    Reject,
    /// Text, status or configuration from a terminal.
    Read,
    /// The message came with an error.
    Error,
    /// A code that the dialect does not assign.
    Unassigned(u8),
}

const TYPES: [(Mti, u8, &str); 14] = [
    (Mti::Poll, 0x05, "poll"),
    (Mti::Alert, 0x07, "alert"),
    (Mti::Write, 0x11, "write"),
    (Mti::ResetWrite, 0x0C, "reset write"),
    (Mti::ClearWrite, 0x12, "clear write"),
    (Mti::DiagnosticWrite, 0x14, "diagnostic write"),
    (Mti::StatusRequest, 0x1C, "status request"),
    (Mti::ConfigurationRequest, 0x19, "configuration request"),
    (Mti::Disconnect, 0x04, "terminal disconnect"),
    (Mti::Initialize, 0x1D, "initialize"),
    (Mti::Acknowledge, 0x06, "acknowledge"),
    (Mti::Reject, 0x18, "reject"),
    (Mti::Read, 0x13, "read"),
    (Mti::Error, 0x15, "error"),
];
const STATUS_REQUEST_4B: u8 = 0x17;
const DIAGNOSTIC_WRITE_4A: u8 = 0x10;

impl Mti {
    /// Its code, without parity.
    pub fn code(self, dialect: Dialect) -> u8 {
        match self {
            Self::Unassigned(code) => code,
            Self::StatusRequest if dialect == Dialect::B => STATUS_REQUEST_4B,
            Self::DiagnosticWrite if dialect.is_4a() => DIAGNOSTIC_WRITE_4A,
            _ => TYPES.iter().find(|t| t.0 == self).map_or(0, |t| t.1),
        }
    }

    fn from_code(code: u8, dialect: Dialect) -> Self {
        let mut types = TYPES.iter().map(|t| t.0);
        let found = types.find(|mti| mti.exists_in(dialect) && mti.code(dialect) == code);
        found.unwrap_or(Self::Unassigned(code))
    }

    /// Whether terminals of `dialect` know it (the standard's expository remarks, section 1).
    pub(crate) fn exists_in(self, dialect: Dialect) -> bool {
        match self {
            Self::StatusRequest | Self::ConfigurationRequest => !dialect.is_4a(),
            Self::Disconnect | Self::Initialize => dialect == Dialect::C,
            _ => true,
        }
    }

    /// Whether it is one of the three writes whose sequence bit a terminal stores.
    pub(crate) fn is_write(self) -> bool {
        matches!(self, Self::Write | Self::ResetWrite | Self::ClearWrite)
    }

    /// Whether only a terminal sends it.
    pub(crate) fn is_response(self) -> bool {
        matches!(
            self,
            Self::Acknowledge | Self::Reject | Self::Read | Self::Error
        )
    }
}

impl fmt::Display for Mti {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match TYPES.iter().find(|t| t.0 == *self) {
            Some(row) => f.write_str(row.2),
            None => write!(f, "unassigned type {:02X}", self.code(Dialect::C)),
        }
    }
}

/// What is wrong with a message whose station address could be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// It stops before its ETX and LPC.
    #[error("cut short")]
    CutShort,
    /// The device address or the type is missing or damaged.
    #[error("bad heading")]
    Heading,
    /// A character of the text has bad parity.
    #[error("parity error")]
    Parity,
    /// The longitudinal parity check fails.
    #[error("LPC error")]
    Lpc,
}

/// A message, less its frame and parity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// The station's address.
    pub station: u8,
    /// The lower address of the device's pair.
    pub device: u8,
    /// Bit b5 of the device address.
    pub sequence: bool,
    /// Its type.
    pub mti: Mti,
    /// The text in the line's code, with any E code. A character with bad parity is DEL.
    pub text: &'a [u8],
    /// What is wrong with it as received.
    pub damage: Option<Damage>,
}

impl<'a> Message<'a> {
    /// A message to or from `device`, whose bit b5 is the sequence bit.
    pub fn new(station: u8, device: u8, mti: Mti, text: &'a [u8]) -> Self {
        Self {
            station,
            device: device & !SEQUENCE_BIT,
            sequence: device & SEQUENCE_BIT != 0,
            mti,
            text,
            damage: None,
        }
    }

    /// Sets the sequence bit.
    #[must_use]
    pub fn with_sequence(self, sequence: bool) -> Self {
        Self { sequence, ..self }
    }

    /// Replaces `block` with SOH to LPC. `fill` SYNs follow the type of a reset, clear or diagnostic
    /// write, which gives a 200 UT or 216 time to reset its display.
    pub fn encode(&self, dialect: Dialect, fill: u8, block: &mut Vec<u8>) {
        let sequenced = self.sequence && self.device != INITIALIZE;
        let device = self.device | if sequenced { SEQUENCE_BIT } else { 0 };
        block.clear();
        block.extend([SOH, self.station, device, self.mti.code(dialect)]);
        if let Mti::ResetWrite | Mti::ClearWrite | Mti::DiagnosticWrite = self.mti {
            block.resize(block.len() + usize::from(fill), SYN);
        }
        block.extend(self.text);
        block.push(ETX);
        block.iter_mut().for_each(|c| *c = code::with_parity(*c));
        block.push(match code::lpc(block) {
            // That terminal checks no LPC, and would take this one for the start of a message.
            SOH if dialect == Dialect::DtCyber => 0,
            // And this is what it sends its host, whose multiplexer checks none.
            _ if dialect == Dialect::DtCyber && self.mti.is_response() => 0,
            lpc => lpc,
        });
    }

    /// Reads a block from the engine, keeping its text in `buffer`. Nothing comes of a block that
    /// does not begin with SOH and a sound station address.
    pub fn parse(record: &Record<'_>, dialect: Dialect, buffer: &'a mut Vec<u8>) -> Option<Self> {
        let unchecked = record.flags.has(Flags::UNCHECKED);
        let start = record.data.iter().position(|&byte| byte != SYN)?;
        let block = &record.data[start..];
        let end = block.iter().position(|&byte| byte & 0x7F == ETX);
        let sound = |byte: u8| unchecked || code::has_parity(byte);
        let plain = |byte: u8| sound(byte).then_some(byte & 0x7F);
        let body = &block[..end.unwrap_or(block.len())];
        let mut characters = body.iter().copied().filter(|&byte| byte != SYN);

        characters.next().filter(|&byte| byte == SOH)?;
        let station = characters.next().and_then(plain)?;
        let device = characters.next().and_then(plain);
        let mti = characters.next().and_then(plain);
        buffer.clear();
        buffer.extend(characters.map(|byte| plain(byte).unwrap_or(PARITY_ERROR)));

        let check = end.and_then(|end| Some((&block[..=end], *block.get(end + 1)?)));
        let damage = match check {
            None if !(unchecked && end.is_some()) => Some(Damage::CutShort),
            _ if device.is_none() || mti.is_none() => Some(Damage::Heading),
            _ if record.flags.has(Flags::ERRORS) => Some(Damage::Parity),
            Some((covered, _)) if !covered.iter().all(|&b| sound(b)) => Some(Damage::Parity),
            Some((_, 0)) if dialect == Dialect::DtCyber => None,
            Some((covered, lpc)) if !unchecked && lpc != code::lpc(covered) => {
                Some(blame(mti, lpc ^ code::lpc(covered), dialect))
            }
            _ => None,
        };
        let mti = Mti::from_code(mti.unwrap_or(PARITY_ERROR), dialect);
        let message = Self::new(station, device.unwrap_or(crate::GENERAL), mti, buffer);
        Some(Self { damage, ..message })
    }

    /// The text before the E code that ends it, and that code.
    pub fn split(&self, dialect: Dialect) -> (&'a [u8], Option<ECode>) {
        match self.text {
            [body @ .., escape, code] if *escape == dialect.escape() => {
                ECode::from_code(*code).map_or((self.text, None), |e| (body, Some(e)))
            }
            text => (text, None),
        }
    }
}

/// What the wrong bits of an LPC point at. A diagnostic write is carried out even so (B2.2, 5), and
/// therefore must not be another write whose type was damaged.
fn blame(mti: Option<u8>, wrong_bits: u8, dialect: Dialect) -> Damage {
    let diagnostic = Mti::DiagnosticWrite.code(dialect);
    let meant = code::with_parity(diagnostic) ^ wrong_bits;
    let was_write = code::has_parity(meant) && Mti::from_code(meant & 0x7F, dialect).is_write();
    match mti == Some(diagnostic) && was_write {
        true => Damage::Heading,
        false => Damage::Lpc,
    }
}

/// A block in words, on one line and with no control characters.
pub fn describe(record: &Record<'_>, dialect: Dialect) -> String {
    if record.data == NETWORK_DISCONNECT {
        return "network disconnect".into();
    }
    let mut buffer = Vec::new();
    let Some(message) = Message::parse(record, dialect, &mut buffer) else {
        return format!("not a message: {:02X?}", record.data);
    };
    let station = message.station;
    let device = message.device;
    let mti = message.mti;
    let sequence = u8::from(message.sequence);
    let mut words = format!("{station:02X}:{device:02X}/{sequence} {mti}");
    let (body, e_code) = message.split(dialect);
    if !body.is_empty() {
        words += &format!(" \"{}\"", text::from_line(body, dialect).escape_ascii());
    }
    if let Some(e_code) = e_code {
        words += &format!(" {e_code:?}");
    }
    if let Some(damage) = message.damage {
        words += &format!(" ({damage})");
    }
    words
}
