//! What the control station believes of a station's devices, and the reads that it holds for them.

use std::collections::{BTreeMap, VecDeque};

use oldwire_station::{EndpointId, Instant};

use super::Options;
use crate::address::{REPORTED, ut};
use crate::{Dialect, ECode, GENERAL, Kind, Message, text};

/// The messages kept for a device that no client is receiving from.
pub(super) const INBOX_LEN: usize = 64;

/// A read that the terminal will repeat until a write resets it (Table B-1).
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Held {
    /// A message, which is in the inbox or has left it.
    Text(Vec<u8>),
    /// The echo of this diagnostic write, if the write arrived.
    Echo(Vec<u8>),
    /// Only an E code.
    Signal,
}

/// A message from a device, in Mode 4C's codes.
#[derive(Debug)]
pub(super) struct Input {
    pub(super) text: Vec<u8>,
    pub(super) e_code: Option<ECode>,
    /// No write of this control station asked for it. Cards like that go on from an earlier one's.
    pub(super) unasked: bool,
    /// The client that has been told so.
    pub(super) warned: Option<EndpointId>,
}

/// The client for whom a device is kept from being released.
#[derive(Clone, Copy, Debug)]
pub(super) struct Owner {
    pub(super) endpoint: EndpointId,
    /// It asked to, rather than being in the middle of a message.
    pub(super) reserved: bool,
}

#[derive(Debug, Default)]
pub(super) struct Device {
    pub(super) kind: Option<Kind>,
    /// `kind` comes from the configuration or from an address, so the station need not be asked.
    pub(super) declared: bool,
    /// The station has said what it is, since it last came up.
    pub(super) identified: bool,
    /// It is taken for a display only because of its address.
    pub(super) assumed: bool,
    /// It was asked what it is, and did not say.
    pub(super) nameless: bool,
    /// It is the station itself, which has neither a buffer to execute nor a medium to read.
    is_station: bool,
    pub(super) inbox: VecDeque<Input>,
    /// The message that a tentative receive has had, until its client confirms that it is safe.
    pub(super) lent: Option<(EndpointId, Input)>,
    pub(super) held: Option<Held>,
    /// The E code that it has sent since the last write or alert.
    pub(super) signal: Option<ECode>,
    /// Its status showed a read request that has not been polled for.
    pub(super) requested: bool,
    /// An alert may have reserved it, or a write left it printing, and no E1 has followed.
    pub(super) reserved: bool,
    /// It is reserved, and all that was sent to it is known to be done.
    pub(super) primed: bool,
    /// A write with E3 has started it reading a block that has not come yet.
    pub(super) feeding: bool,
    /// Its last block was not the end of the deck, tape or file.
    pub(super) mid_deck: bool,
    /// It holds a 200 UT's one buffer, which a client of the display is waiting for.
    pub(super) in_the_way: bool,
    /// A reader's last read is left in it when its deck is unfinished, for a later control station
    /// to find. A 200 UT's cannot be, since it has the station's one buffer.
    keeps_place: bool,
    /// Its status has been asked, to learn whether a read was under way.
    pub(super) surveyed: bool,
    /// One was, so its next cards are the rest of a deck.
    pub(super) was_reading: bool,
    /// When to try an empty card reader again.
    pub(super) retry_at: Instant,
    pub(super) owner: Option<Owner>,
    /// The code of the oldest receive that waits for it.
    pub(super) wanted: Option<u16>,
    pub(super) clients: usize,
}

impl Device {
    pub(super) fn known_kind(&self) -> Option<Kind> {
        self.kind.filter(|_| self.declared || self.identified)
    }

    /// Whether it is a device, and of a kind that passes `test`.
    pub(super) fn is(&self, test: impl FnOnce(Kind) -> bool) -> bool {
        !self.is_station && self.kind.is_some_and(test)
    }

    /// Whether it has yet to be asked what it is, being where the station's own list may not reach.
    pub(super) fn is_unlisted(&self, address: u8) -> bool {
        self.kind.is_none() && !self.nameless && !REPORTED.contains(&address)
    }

    /// Whether a block is certain to follow the write with E3, so that other writes must wait for it.
    /// A device that the standard does not describe may have nothing to read for ever.
    pub(super) fn awaits_block(&self) -> bool {
        self.feeding && !self.is(Kind::is_unspecified)
    }

    /// Whether a write would put data into the middle of what is being read.
    pub(super) fn is_half_read(&self) -> bool {
        self.mid_deck && self.is(Kind::is_two_way)
    }

    /// Whether `input` must be the rest of something whose start an earlier control station took.
    pub(super) fn is_rest(&self, input: &Input) -> bool {
        input.unasked
            && match input.e_code {
                // Such a device may send a message of one block whenever it likes.
                e_code if self.is(Kind::is_unspecified) => e_code == Some(ECode::E3),
                // With no E code it is no block of a series.
                None => self.kind == Some(Kind::Reader),
                Some(_) => self.is(Kind::reads_blocks),
            }
    }

    /// Whether a write would tell the terminal that its read has been received. The keyboard stays
    /// locked, and the message safe in the terminal, until a client has it.
    pub(super) fn read_is_spent(&self) -> bool {
        let reading_on =
            self.mid_deck && (self.keeps_place || self.clients > 0) && !self.in_the_way;
        self.held.is_some() && self.inbox.is_empty() && self.lent.is_none() && !reading_on
    }

    /// Keeps for the next reader a message that this one never confirmed.
    pub(super) fn take_back(&mut self, endpoint: EndpointId) {
        if let Some((_, input)) = self.lent.take_if(|(reader, _)| *reader == endpoint) {
            self.inbox.push_front(input);
        }
    }

    pub(super) fn needs_release(&self) -> bool {
        self.read_is_spent() || self.reserved
    }

    pub(super) fn is_full(&self) -> bool {
        self.inbox.len() >= INBOX_LEN
    }

    fn forget_read(&mut self) {
        self.held = None;
        self.signal = None;
        self.requested = false;
    }
}

/// What a read turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Taken {
    /// A new message from this device.
    Message(u8),
    /// A repeat, an echo or an E code.
    Nothing,
    /// A new message from this device, for which there is no room.
    Overflow(u8),
}

/// The devices of one station.
#[derive(Debug, Default)]
pub(super) struct Devices {
    pub(super) all: BTreeMap<u8, Device>,
    /// The E code of the last write, which in Mode 4A chose the device.
    selected: Option<ECode>,
    /// The printer buffers that the station's status gave, if it has been asked since it came up.
    pub(super) printer_buffers: Option<u8>,
    /// The station has given its configuration, so it is one that takes requests.
    pub(super) takes_requests: bool,
    /// That was not in a 714's form, so its status words may not be those of 61 to 6F either.
    pub(super) irregular: bool,
}

impl Devices {
    pub(super) fn get(&mut self, address: u8, options: &Options) -> &mut Device {
        self.all.entry(address).or_insert_with(|| {
            let kind = options.kind(address);
            Device {
                kind,
                declared: kind.is_some(),
                is_station: address == GENERAL,
                keeps_place: !options.dialect.is_4a(),
                ..Device::default()
            }
        })
    }

    /// The devices whose read a poll of, or a write to, `address` concerns.
    fn sharing(&mut self, address: u8, all: bool) -> impl Iterator<Item = &mut Device> {
        let devices = self.all.iter_mut();
        devices.filter(move |d| all || *d.0 == address).map(|d| d.1)
    }

    /// The terminal has taken a write.
    pub(super) fn written(&mut self, address: u8, e_code: Option<ECode>, options: &Options) {
        self.selected = e_code;
        for device in self.sharing(address, options.dialect.is_4a()) {
            device.forget_read();
            device.feeding = false;
            if e_code == Some(ECode::E1) {
                device.reserved = false;
                device.primed = false;
            }
        }
        let device = self.get(address, options);
        device.feeding = e_code == Some(ECode::E3);
        device.reserved |= e_code == Some(ECode::E2);
    }

    /// A poll of `address` was rejected, so no read is active there.
    pub(super) fn rejected(&mut self, address: u8, options: &Options) {
        // DtCyber's terminal forgets a read once it has sent it, and still waits for its write.
        if options.dialect != Dialect::DtCyber {
            let all = address == GENERAL || options.dialect.is_4a();
            self.sharing(address, all).for_each(Device::forget_read);
        }
    }

    /// The device that a read comes from.
    pub(super) fn source(&self, read: &Message<'_>, dialect: Dialect) -> u8 {
        let (body, e_code) = read.split(dialect);
        match (e_code, self.selected) {
            _ if !dialect.is_4a() => read.device,
            (None | Some(ECode::E1), _) => ut::DISPLAY,
            (_, Some(ECode::E2)) => ut::PRINTER,
            (_, Some(ECode::E3)) => ut::READER,
            _ if body.is_empty() => ut::PRINTER,
            _ => ut::READER,
        }
    }

    /// Takes the read that answered a poll.
    pub(super) fn take(&mut self, read: &Message<'_>, options: &Options) -> Taken {
        let dialect = options.dialect;
        let address = self.source(read, dialect);
        let (body, e_code) = read.split(dialect);
        let sent_once = dialect == Dialect::DtCyber;
        if dialect.is_4a() && !sent_once {
            for (_, other) in self.all.iter_mut().filter(|d| *d.0 != address) {
                other.forget_read();
                other.feeding = false;
            }
        }
        let device = self.get(address, options);
        let asked = std::mem::take(&mut device.feeding) || device.mid_deck;
        device.requested = false;
        match &device.held {
            Some(Held::Text(text)) if text == read.text && !sent_once => return Taken::Nothing,
            Some(Held::Echo(text)) if resembles(text, body) => return Taken::Nothing,
            _ => {}
        }
        if is_signal(device, body, e_code) {
            device.held = Some(Held::Signal);
            device.signal = e_code;
            device.was_reading = false;
            return Taken::Nothing;
        }
        // Nothing is written to a full device, so only a terminal that drops its reads gets here.
        if device.inbox.len() >= 2 * INBOX_LEN {
            return Taken::Overflow(address);
        }
        device.held = Some(Held::Text(read.text.to_vec()));
        // The very first poll can bring cards before the station has said what sent them.
        let may_be_reader = device.kind.is_none() || device.is(Kind::reads_blocks);
        device.retry_at = Instant::ZERO;
        device.mid_deck = may_be_reader && e_code == Some(ECode::E3);
        // A 200 UT's operator starts a deck unasked.
        let unasked = (std::mem::take(&mut device.was_reading) || !asked) && !dialect.is_4a();
        let text = text::from_line(body, dialect);
        device.inbox.push_back(Input {
            text,
            e_code,
            unasked,
            warned: None,
        });
        Taken::Message(address)
    }
}

/// Whether a read tells only the state of its device.
fn is_signal(device: &Device, body: &[u8], e_code: Option<ECode>) -> bool {
    body.is_empty()
        && match (device.kind, e_code) {
            // In the middle of a deck, its end and its loss are both news for the client.
            (_, Some(ECode::E1 | ECode::E2)) if device.is(Kind::reads_blocks) => !device.mid_deck,
            (Some(kind), Some(ECode::E1)) => kind.is_mute(),
            // Even an empty message has an E code (Table B-1). What has none is the echo of a poll
            // that damage made into a diagnostic write.
            (_, Some(ECode::E2 | ECode::E3) | None) => true,
            _ => false,
        }
}

/// Whether `read` is `written`, allowing for the damage that a diagnostic write is there to find.
fn resembles(written: &[u8], read: &[u8]) -> bool {
    let same_head = written.iter().zip(read).filter(|(a, b)| a == b).count();
    let tails = written.iter().rev().zip(read.iter().rev());
    let same_tail = tails.filter(|(a, b)| a == b).count();
    3 * same_head.max(same_tail) >= written.len().max(read.len())
}
