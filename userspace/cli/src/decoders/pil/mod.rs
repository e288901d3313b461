//! Groups HP-IL frames into operations.

mod drives;

use oldwire_capture::{Direction, Packet};
use oldwire_pil::{Frame, Message};
use oldwire_text::{hex, printable_bytes};

use self::drives::Drives;
use super::entry::{Decoder, Entry, Part};

/// An operation is shown in parts once it has this many commands, or this many bytes of frames.
const MAX_WORDS: usize = 24;
const MAX_BYTES: usize = 1 << 16;
/// The data bytes that a listing shows. `--hex` shows every frame.
const SHOWN_DATA: usize = 48;

/// Some commands, then perhaps a transfer.
struct Operation {
    entry: Entry,
    words: Vec<String>,
    /// The frame that started the talker.
    start: Option<Message>,
    data: Vec<u8>,
    srq: bool,
}

#[derive(Default)]
pub struct Operations {
    each_frame: bool,
    operation: Option<Operation>,
    /// The last frame, if it has yet to be seen going the other way.
    unpaired: Option<(Direction, Frame)>,
    /// The data frame that NRD has overtaken, which is seen once more.
    overtaken: Option<Frame>,
    talker: Option<u8>,
    listeners: Vec<u8>,
    drives: Drives,
}

impl Operations {
    pub fn new(each_frame: bool) -> Self {
        Self {
            each_frame,
            ..Self::default()
        }
    }

    /// Whether `frame` is only the last one coming back, or going on.
    fn is_repeat(&mut self, direction: Direction, frame: Frame) -> bool {
        let last = self.unpaired.take();
        if last.is_some_and(|(way, last)| way != direction && last.same_as(frame))
            || self.overtaken.take_if(|held| held.same_as(frame)).is_some()
        {
            return true;
        }
        let held = last.filter(|&(way, last)| way != Direction::Heard && last.is_data());
        self.overtaken = held.filter(|_| frame == Message::Nrd).map(|(_, last)| last);
        self.unpaired = Some((direction, frame));
        false
    }

    fn address(&mut self, message: Message) {
        match message {
            Message::Lad(address) if !self.listeners.contains(&address) => {
                self.listeners.push(address)
            }
            Message::Tad(address) => self.talker = Some(address),
            Message::Unl => self.listeners.clear(),
            Message::Unt => self.talker = None,
            Message::Ifc => {
                self.talker = None;
                self.listeners.clear();
            }
            _ => {}
        }
    }

    /// What an operation did, and whether it is the kind that idle polling is made of.
    fn summary(&self, operation: &Operation) -> (String, Part) {
        let talker = self
            .talker
            .map_or("the talker".into(), |address| address.to_string());
        let count = operation.data.len();
        let data = &operation.data;
        let bytes = format!("{count} byte{}", if count == 1 { "" } else { "s" });
        let subject = match operation.start {
            Some(Message::Sst) => format!("status of {talker}"),
            Some(Message::Sai) => format!("accessory ID of {talker}"),
            Some(Message::Sdi) => format!("device ID of {talker}"),
            Some(_) => format!("{bytes} from {talker}"),
            None if count == 0 => return (String::new(), Part::News),
            None if self.listeners.is_empty() => bytes,
            None => format!(
                "{bytes} to {}",
                self.listeners
                    .iter()
                    .map(u8::to_string)
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        };
        let binary = matches!(operation.start, Some(Message::Sst | Message::Sai));
        let text = format!("{subject}: {}", show(data, binary));
        (
            text,
            if operation.start == Some(Message::Sst) {
                Part::Routine(subject)
            } else {
                Part::News
            },
        )
    }
}

fn show(data: &[u8], binary: bool) -> String {
    let shown = &data[..data.len().min(SHOWN_DATA)];
    let more = if data.len() > SHOWN_DATA { " ..." } else { "" };
    match shown
        .iter()
        .all(|byte| matches!(byte, b' '..=b'~' | b'\r' | b'\n'))
    {
        _ if data.is_empty() => "none".into(),
        true if !binary => format!("\"{}\"{more}", printable_bytes(shown)),
        _ => format!("{}{more}", hex(shown)),
    }
}

impl Decoder for Operations {
    fn decode(&mut self, packet: &Packet, entries: &mut Vec<Entry>) {
        let &[high @ 0..8, low] = &packet.data[..] else {
            return entries.push(Entry {
                faulty: true,
                ..Entry::new(packet, "not a frame")
            });
        };
        let frame = Frame::new(u16::from_be_bytes([high, low]));
        let message = frame.message();
        if self.each_frame {
            return entries.push(Entry {
                faulty: message == Message::Ete,
                ..Entry::new(packet, frame.to_string())
            });
        }
        if frame.is_identify() {
            // Each way is an entry, since the answer to a poll is in the frame's own bits.
            let part = Part::Routine(format!("IDY {:?}", packet.direction));
            self.flush(entries);
            return entries.push(Entry {
                part,
                ..Entry::new(packet, frame.to_string())
            });
        }
        if self.is_repeat(packet.direction, frame) || message == Message::Rfc {
            self.operation
                .iter_mut()
                .for_each(|operation| operation.srq |= frame.has_srq());
            return;
        }
        let starts = matches!(
            message,
            Message::Sda | Message::Sst | Message::Sdi | Message::Sai
        );
        let transferring = self
            .operation
            .as_ref()
            .is_some_and(|operation| operation.start.is_some() || !operation.data.is_empty());
        if transferring && (frame.is_command() || starts) {
            self.flush(entries);
        }
        self.address(message);
        self.drives.see(message);
        let operation = self.operation.get_or_insert_with(|| Operation {
            entry: Entry {
                bytes: Vec::new(),
                ..Entry::new(packet, "")
            },
            words: Vec::new(),
            start: None,
            data: Vec::new(),
            srq: false,
        });
        operation.entry.bytes.extend(&packet.data);
        operation.entry.faulty |= message == Message::Ete;
        operation.srq |= frame.has_srq();
        operation.start = starts.then_some(message).or(operation.start);
        if frame.is_data() {
            operation.data.push(frame.byte());
        }
        match message {
            Message::Data { end: false, .. } => {}
            Message::Data { .. } => operation.words.push("END".into()),
            _ => operation.words.push(frame.to_string()),
        }
        // Only a device's answer to it is an auto address above 1.
        let ends = matches!(
            message,
            Message::Eto | Message::Ete | Message::Aad(2..) | Message::Iaa | Message::Tct
        );
        if ends || operation.words.len() >= MAX_WORDS || operation.entry.bytes.len() >= MAX_BYTES {
            self.flush(entries);
        }
    }

    fn flush(&mut self, entries: &mut Vec<Entry>) {
        let Some(mut operation) = self.operation.take() else {
            return;
        };
        let (summary, part) = self.summary(&operation);
        // A status that follows a command is the answer to it, and no idle poll.
        let part = if self.drives.has_orders() {
            Part::News
        } else {
            part
        };
        let summary = match self.drives.explain(operation.start, &operation.data) {
            Some(meaning) if summary.is_empty() => meaning,
            Some(meaning) => format!("{summary} ({meaning})"),
            None => summary,
        };
        operation.words.extend(operation.srq.then(|| "SRQ".into()));
        let text = match (summary.as_str(), operation.words.join(" ")) {
            ("", words) => words,
            (_, words) if words.is_empty() => summary,
            (_, words) => format!("{summary}  [{words}]"),
        };
        entries.push(Entry {
            text,
            part,
            ..operation.entry
        });
    }
}
