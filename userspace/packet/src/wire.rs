//! The bytes of a packet: a header, the data, and a note.

use std::time::Duration;

use crate::{Cause, Event, Outcome, Request, Status, Verb};

/// The version of the packet format.
pub const VERSION: u8 = 1;
/// The most data bytes in a packet.
pub const MAX_DATA: usize = 65536;
/// The most bytes of a note. A longer one is cut.
pub const MAX_NOTE: usize = 1024;
/// The size of the largest packet.
pub const MAX_PACKET: usize = HEADER_LEN + MAX_DATA + MAX_NOTE;

const HEADER_LEN: usize = 24;
const OUTCOME: u8 = 0x80;
const EVENT: u8 = 0x81;
const MORE: u8 = 0x01;
const TENTATIVE: u8 = 0x02;

/// A packet that breaks the format.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}")]
#[non_exhaustive]
pub struct Malformed {
    /// The packet's id, or 0 if it is too short to have one.
    pub id: u32,
    /// Whether it is wrong, or merely from a later release.
    pub cause: Cause,
    problem: String,
}

/// What the daemon sends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Incoming {
    /// The end of the request with this id.
    Outcome(u32, Outcome),
    /// News.
    Event(Event),
}

#[derive(Default)]
struct Packet<'a> {
    kind: u8,
    flags: u8,
    status: u8,
    id: u32,
    code: u16,
    arg: u32,
    timeout_ms: u32,
    reserved: u32,
    data: &'a [u8],
    note: &'a [u8],
}

impl<'a> Packet<'a> {
    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(HEADER_LEN + self.data.len() + self.note.len());
        bytes.extend([VERSION, self.kind, self.flags, self.status]);
        bytes.extend(self.id.to_le_bytes());
        bytes.extend(self.code.to_le_bytes());
        bytes.extend((self.note.len() as u16).to_le_bytes());
        bytes.extend(self.arg.to_le_bytes());
        bytes.extend(self.timeout_ms.to_le_bytes());
        bytes.extend(self.reserved.to_le_bytes());
        bytes.extend(self.data);
        bytes.extend(self.note);
        bytes
    }

    fn parse(bytes: &'a [u8]) -> Result<Self, Malformed> {
        let Some((h, body)) = bytes.split_first_chunk::<HEADER_LEN>() else {
            let problem = format!(
                "a packet of {} bytes is shorter than the {HEADER_LEN}-byte header; \
                 for bare payloads, use a socket that is bound to an address",
                bytes.len()
            );
            return Err(Self::default().fault(Cause::INVALID, problem));
        };
        let word = |at: usize| u32::from_le_bytes([h[at], h[at + 1], h[at + 2], h[at + 3]]);
        let mut packet = Self {
            kind: h[1],
            flags: h[2],
            status: h[3],
            id: word(4),
            code: u16::from_le_bytes([h[8], h[9]]),
            arg: word(12),
            timeout_ms: word(16),
            reserved: word(20),
            ..Self::default()
        };
        if h[0] != VERSION {
            let problem = format!("packet version {} is not spoken here; use {VERSION}", h[0]);
            return Err(packet.fault(Cause::UNSUPPORTED, problem));
        }
        let note_len = usize::from(u16::from_le_bytes([h[10], h[11]]));
        let Some(data_len) = body.len().checked_sub(note_len) else {
            return Err(packet.fault(Cause::INVALID, "the note is longer than the packet".into()));
        };
        if data_len > MAX_DATA {
            let problem =
                format!("a packet holds at most {MAX_DATA} data bytes; split the message");
            return Err(packet.fault(Cause::INVALID, problem));
        }
        (packet.data, packet.note) = body.split_at(data_len);
        Ok(packet)
    }

    fn fault(&self, cause: Cause, problem: String) -> Malformed {
        let id = self.id;
        Malformed { id, cause, problem }
    }
}

/// As much of `note` as a packet holds, cut between characters.
fn fit(note: &str) -> &[u8] {
    let mut end = note.len().min(MAX_NOTE);
    while !note.is_char_boundary(end) {
        end -= 1;
    }
    &note.as_bytes()[..end]
}

impl Request {
    /// The packet of this request, under the client's own `id`.
    pub fn encode(&self, id: u32) -> Vec<u8> {
        // Zero on the wire means no timeout, so the shortest one is a millisecond.
        let millis = |timeout: Duration| timeout.as_nanos().div_ceil(1_000_000).max(1);
        let timeout_ms = self.timeout.map_or(0, millis);
        let more = if self.more { MORE } else { 0 };
        let tentative = if self.tentative { TENTATIVE } else { 0 };
        Packet {
            kind: self.verb as u8,
            flags: more | tentative,
            id,
            code: self.code,
            arg: self.arg,
            timeout_ms: u32::try_from(timeout_ms).unwrap_or(u32::MAX),
            data: &self.data,
            ..Packet::default()
        }
        .encode()
    }

    /// Reads a request and its id.
    pub fn parse(bytes: &[u8]) -> Result<(u32, Self), Malformed> {
        let packet = Packet::parse(bytes)?;
        let verbs = [
            Verb::Connect,
            Verb::Send,
            Verb::Receive,
            Verb::Control,
            Verb::Cancel,
        ];
        let Some(verb) = verbs.into_iter().find(|&verb| verb as u8 == packet.kind) else {
            let problem = format!("packet type {} is not a request; use 1 to 5", packet.kind);
            return Err(packet.fault(Cause::UNSUPPORTED, problem));
        };
        let known_flags = match verb {
            Verb::Receive => MORE | TENTATIVE,
            _ => MORE,
        };
        let spare = packet.flags & !known_flags != 0 || packet.status != 0 || packet.reserved != 0;
        if spare || !packet.note.is_empty() {
            let problem =
                "a request's status, note length, reserved field and unknown flags must be zero";
            return Err(packet.fault(Cause::INVALID, problem.into()));
        }
        let request = Self {
            verb,
            code: packet.code,
            arg: packet.arg,
            more: packet.flags & MORE != 0,
            tentative: packet.flags & TENTATIVE != 0,
            timeout: (packet.timeout_ms > 0)
                .then(|| Duration::from_millis(packet.timeout_ms.into())),
            data: packet.data.to_vec(),
        };
        Ok((packet.id, request))
    }
}

impl Outcome {
    /// The packet that ends the request `id`.
    pub fn encode(&self, id: u32) -> Vec<u8> {
        Packet {
            kind: OUTCOME,
            flags: if self.more { MORE } else { 0 },
            status: self.status as u8,
            id,
            code: self.cause.0,
            arg: self.arg,
            data: &self.data,
            note: fit(&self.note),
            ..Packet::default()
        }
        .encode()
    }
}

impl Event {
    /// The packet of this event.
    pub fn encode(&self) -> Vec<u8> {
        Packet {
            kind: EVENT,
            code: self.code,
            arg: self.arg,
            data: &self.data,
            note: fit(&self.note),
            ..Packet::default()
        }
        .encode()
    }
}

impl Incoming {
    /// Reads a packet from the daemon. Flags and fields that a later release fills are ignored.
    pub fn parse(bytes: &[u8]) -> Result<Self, Malformed> {
        let packet = Packet::parse(bytes)?;
        let data = packet.data.to_vec();
        let note = String::from_utf8_lossy(packet.note).into_owned();
        let (code, arg) = (packet.code, packet.arg);
        match packet.kind {
            EVENT => Ok(Self::Event(Event {
                code,
                arg,
                data,
                note,
            })),
            OUTCOME => {
                let status = match packet.status {
                    0 => Status::Delivered,
                    1 => Status::Refused,
                    2 => Status::NotDelivered,
                    _ => Status::Unknown,
                };
                let (cause, more) = (Cause(code), packet.flags & MORE != 0);
                Ok(Self::Outcome(
                    packet.id,
                    Outcome {
                        status,
                        cause,
                        arg,
                        more,
                        data,
                        note,
                    },
                ))
            }
            kind => Err(packet.fault(
                Cause::INVALID,
                format!("packet type {kind} is not an answer"),
            )),
        }
    }
}
