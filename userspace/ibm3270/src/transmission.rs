//! What one end sends in a turn, as an adapter's buffer holds it. The code is EBCDIC.

pub(crate) const SOH: u8 = 0x01;
pub(crate) const STX: u8 = 0x02;
const ETX: u8 = 0x03;
pub(crate) const DLE: u8 = 0x10;
const ITB: u8 = 0x1F;
const ETB: u8 = 0x26;
const ENQ: u8 = 0x2D;
const SYN: u8 = 0x32;
const EOT: u8 = 0x37;
const NAK: u8 = 0x3D;

const SIGNALS: [(Transmission, &[u8]); 7] = [
    (Transmission::Eot, &[EOT]),
    (Transmission::Enq, &[ENQ]),
    (Transmission::Nak, &[NAK]),
    (Transmission::Ack0, &[DLE, 0x70]),
    (Transmission::Ack1, &[DLE, 0x61]),
    (Transmission::Wack, &[DLE, 0x6B]),
    (Transmission::Rvi, &[DLE, 0x7C]),
];

/// Whether only transparent text can carry `byte`.
pub(crate) fn is_reserved(byte: u8) -> bool {
    [SOH, STX, ETX, DLE, ITB, ETB, ENQ, SYN, EOT, NAK].contains(&byte)
}

/// A block of text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// What lies between the starting and the ending character.
    pub(crate) text: Vec<u8>,
    /// It starts with SOH, and not STX.
    pub(crate) heading: bool,
    pub(crate) transparent: bool,
    /// It ends with ETX, and not ETB.
    pub(crate) last: bool,
}

/// One turn on the line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transmission {
    /// Ends an exchange. As the answer to a poll it says that there is nothing, and to text that it failed.
    Eot,
    /// Asks for the last reply again.
    Enq,
    /// Asks for the last block again.
    Nak,
    /// Accepts a selection, or an even block.
    Ack0,
    /// Accepts an odd block.
    Ack1,
    /// The device is busy. It accepts a block, but not a selection.
    Wack,
    /// As the answer to a selection: the device has status to be polled for.
    Rvi,
    /// A poll or a selection, by the control unit's character and then the device's.
    Call(u8, u8),
    /// Text.
    Text(Block),
}

impl Transmission {
    /// The acknowledgement of block number `count`, from 1.
    pub(crate) fn ack(count: usize) -> Self {
        match count % 2 {
            0 => Self::Ack0,
            _ => Self::Ack1,
        }
    }

    /// Whether it must be sent as transparent text.
    pub fn is_transparent(&self) -> bool {
        matches!(self, Self::Text(block) if block.transparent)
    }

    /// Its characters, without SYNs, check bytes or the DLEs of transparency.
    pub fn buffer(&self) -> Vec<u8> {
        match *self {
            // Each is sent twice, since a control sequence has no other check.
            Self::Call(unit, device) => vec![unit, unit, device, device, ENQ],
            Self::Text(ref block) => {
                let start = if block.heading { SOH } else { STX };
                let end = if block.last { ETX } else { ETB };
                [&[start], block.text.as_slice(), &[end]].concat()
            }
            _ => {
                let signal = SIGNALS.iter().find(|(signal, _)| signal == self);
                signal.map_or(Vec::new(), |(_, bytes)| bytes.to_vec())
            }
        }
    }
}

/// What listening has brought.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Heard {
    /// A transmission in good order.
    Sound(Transmission),
    /// Text that has a wrong check, or that its sender gave up.
    Damaged,
    /// Anything else.
    Noise,
    /// Nothing, for as long as a reply may take.
    Silence,
}

impl Heard {
    /// Reads what an adapter has stored without error: a control sequence, or text and two check bytes.
    pub fn parse(stored: &[u8], transparent: bool) -> Self {
        Self::Sound(match *stored {
            [start @ (SOH | STX), ref text @ .., end @ (ETB | ETX), _, _] => {
                Transmission::Text(Block {
                    text: text.to_vec(),
                    heading: start == SOH,
                    transparent,
                    last: end == ETX,
                })
            }
            [SOH | STX, ..] => return Self::Damaged,
            [unit, unit_again, device, device_again, ENQ]
                if unit == unit_again && device == device_again =>
            {
                Transmission::Call(unit, device)
            }
            _ => match SIGNALS.iter().find(|(_, bytes)| *bytes == stored) {
                Some((signal, _)) => signal.clone(),
                None => return Self::Noise,
            },
        })
    }
}
