//! What a cluster sends: input, status and test requests.

use crate::transmission::{SOH, STX, is_reserved};
use crate::{Address, Block, Device, StatusSense};

/// The heading `%R`, and STX.
const STATUS: [u8; 3] = [0x6C, 0xD9, STX];
/// The heading `%/`, and STX. A tn3270 record of the TEST REQ key has the same, SOH included.
const TEST_REQUEST: [u8; 4] = [SOH, 0x6C, 0x61, STX];
/// The most text in a cluster's block, which has 256 characters with its start and its ending.
const BLOCK_TEXT: usize = 254;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Message {
    Input(Device, Vec<u8>),
    Status(Device, StatusSense),
    /// A record, which does not say whose it is.
    TestRequest(Vec<u8>),
}

fn device(unit: u8, port: u8) -> Option<Device> {
    Some(Device {
        unit: Address::from_character(unit)?,
        port: Address::from_character(port)?,
    })
}

impl Message {
    /// The message for a display's record.
    pub fn of_record(device: Device, record: Vec<u8>) -> Self {
        let text = record.strip_prefix(&TEST_REQUEST);
        // A heading cannot be transparent, so one that would have to be goes as ordinary input.
        match text.is_some_and(|text| !text.iter().copied().any(is_reserved)) {
            true => Self::TestRequest(record),
            false => Self::Input(device, record),
        }
    }

    /// Reads the text of all its blocks. `heading` says that the first began with SOH.
    pub fn parse(heading: bool, text: &[u8]) -> Option<Self> {
        match (heading, text) {
            (false, [unit, port, record @ ..]) if !record.is_empty() => {
                Some(Self::Input(device(*unit, *port)?, record.to_vec()))
            }
            (true, [start @ .., unit, port, status, sense]) if start == STATUS => {
                let conditions = StatusSense::from_characters([*status, *sense]);
                Some(Self::Status(device(*unit, *port)?, conditions))
            }
            (true, _) if text.starts_with(&TEST_REQUEST[1..]) => {
                Some(Self::TestRequest([&[SOH], text].concat()))
            }
            _ => None,
        }
    }

    /// Its blocks. Only the first has the address.
    pub fn blocks(&self) -> Vec<Block> {
        let address = |device: &Device| [device.unit.character(), device.port.character()];
        let text = match self {
            Self::Input(device, record) => [&address(device), record.as_slice()].concat(),
            Self::Status(device, conditions) => [
                STATUS.as_slice(),
                &address(device),
                &conditions.characters(),
            ]
            .concat(),
            Self::TestRequest(record) => record[1..].to_vec(),
        };
        let heading = !matches!(self, Self::Input(..));
        let transparent = !heading && text.iter().copied().any(is_reserved);
        let count = text.len().div_ceil(BLOCK_TEXT);
        let block = |(text, number): (&[u8], usize)| Block {
            text: text.to_vec(),
            heading: heading && number == 1,
            transparent,
            last: number == count,
        };
        text.chunks(BLOCK_TEXT).zip(1..).map(block).collect()
    }
}
