//! Mode 4 and bisync, where a packet is a block.

use oldwire_capture::Packet;
use oldwire_dcs1c::{Purpose, Terminal};
use oldwire_engine::Record;
use oldwire_mode4::{Dialect, Message, Mti, NETWORK_DISCONNECT};

use super::entry::{Decoder, Entry, Part};

/// In the order of their numbers in a capture.
const TERMINALS: [Terminal; 2] = [Terminal::Transparent, Terminal::Nontransparent];

fn record(packet: &Packet) -> Record<'_> {
    Record::data(&packet.data).with_flags(packet.flags)
}

pub struct Mode4(Dialect);

impl Mode4 {
    pub fn new(dialect: u8) -> Option<Self> {
        Dialect::from_code(dialect).map(Self)
    }
}

impl Decoder for Mode4 {
    fn decode(&mut self, packet: &Packet, entries: &mut Vec<Entry>) {
        let mut entry = Entry::new(packet, oldwire_mode4::describe(&record(packet), self.0));
        match Message::parse(&record(packet), self.0, &mut Vec::new()) {
            Some(message) => {
                entry.faulty = message.damage.is_some();
                entry.part = match message.mti {
                    Mti::Poll => Part::Poll,
                    Mti::StatusRequest => Part::StatusPoll,
                    Mti::Reject => Part::Nothing,
                    _ => Part::News,
                };
            }
            None => entry.faulty = packet.data != NETWORK_DISCONNECT,
        }
        entries.push(entry.with_errors(packet.flags));
    }
}

pub struct Bisync(Terminal);

impl Bisync {
    /// The lowest bit of `dialect` is the code, which each block's own flags give too.
    pub fn new(dialect: u8) -> Option<Self> {
        TERMINALS.get(usize::from(dialect >> 1)).copied().map(Self)
    }
}

impl Decoder for Bisync {
    fn decode(&mut self, packet: &Packet, entries: &mut Vec<Entry>) {
        let block = oldwire_dcs1c::describe(&record(packet), self.0);
        let mut entry = Entry::new(packet, block.words);
        entry.faulty = block.faulty;
        entry.part = match block.purpose {
            Purpose::Nothing => Part::Nothing,
            Purpose::Enquiry => Part::Poll,
            _ => Part::News,
        };
        entries.push(entry.with_errors(packet.flags));
    }
}
