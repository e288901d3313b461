//! What devices say they are.

use crate::address::{Address, CLASSES};

pub(crate) const DRIVE_CLASS: u8 = 1;
/// No more of an ID or a status is read than this many bytes.
pub(crate) const MAX_ANSWER: usize = 60;

const NO_SECONDARY: u8 = 0xFF;
const HAS_ACCESSORY: u8 = 0x01;
/// A count and the further bytes of the accessory ID come before the device ID.
const HAS_REST: u8 = 0x02;

/// A device that a controller has found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// Its address, until the loop is rearranged.
    pub address: Address,
    /// Its accessory ID, if it has one.
    pub accessory: Option<u8>,
    /// The further bytes of its accessory ID, which few devices have.
    pub accessory_rest: Vec<u8>,
    /// Its device ID without the line ending, or nothing. It may have any bytes.
    pub id: Vec<u8>,
}

impl Identity {
    /// Every byte of its accessory ID.
    pub fn accessory_id(&self) -> Vec<u8> {
        let rest = self.accessory_rest.iter().copied();
        self.accessory.into_iter().chain(rest).collect()
    }

    /// The name of its accessory class.
    pub fn class(&self) -> Option<&'static str> {
        CLASSES.get(usize::from(self.accessory? >> 4)).copied()
    }

    /// What a device with no device ID is, where its accessory ID tells.
    pub fn model(&self) -> Option<&'static str> {
        match self.accessory.filter(|_| self.id.is_empty())? {
            0x00 => Some("HP-41"),
            0x10 => Some("HP 82161A"),
            0x20 => Some("HP 82162A"),
            0x30 => Some("HP 82163A"),
            0x40 => Some("HP 82165A or 82166A"),
            _ => None,
        }
    }

    /// Only a client that has asked for the `whole` accessory ID can tell its rest from the device ID.
    pub(crate) fn encode(&self, whole: bool, out: &mut Vec<u8>) {
        let flags = self.accessory.map_or(0, |_| HAS_ACCESSORY);
        let mut body = vec![flags, self.accessory.unwrap_or(0)];
        if whole && !self.accessory_rest.is_empty() {
            body[0] |= HAS_REST;
            body.push(self.accessory_rest.len() as u8);
            body.extend(&self.accessory_rest);
        }
        body.extend(&self.id);
        encode_entry(self.address, &body, out);
    }

    /// Reads the result of [`SCAN`](crate::code::SCAN) or [`IDENTIFY`](crate::code::IDENTIFY).
    pub fn parse_list(data: &[u8]) -> Option<Vec<Self>> {
        let read = |(address, body): (Address, Vec<u8>)| {
            let (&[flags, accessory], tail) = body.split_first_chunk()?;
            let (rest, id) = match flags & HAS_REST {
                0 => (&[][..], tail),
                _ => {
                    let (&len, tail) = tail.split_first()?;
                    tail.split_at_checked(len.into())?
                }
            };
            let accessory = (flags & HAS_ACCESSORY != 0).then_some(accessory);
            Some(Self {
                address,
                accessory,
                accessory_rest: rest.to_vec(),
                id: id.to_vec(),
            })
        };
        parse_entries(data)?.into_iter().map(read).collect()
    }
}

/// Appends primary address, secondary address, length and `body`.
pub(crate) fn encode_entry(address: Address, body: &[u8], out: &mut Vec<u8>) {
    let secondary = address.secondary.unwrap_or(NO_SECONDARY);
    out.extend([address.primary, secondary, body.len() as u8]);
    out.extend(body);
}

pub(crate) fn parse_entries(mut data: &[u8]) -> Option<Vec<(Address, Vec<u8>)>> {
    let mut entries = Vec::new();
    while !data.is_empty() {
        let (&[primary, secondary, len], rest) = data.split_first_chunk()?;
        let address = Address::new(primary, Some(secondary).filter(|&s| s != NO_SECONDARY))?;
        let (body, rest) = rest.split_at_checked(len.into())?;
        entries.push((address, body.to_vec()));
        data = rest;
    }
    Some(entries)
}
