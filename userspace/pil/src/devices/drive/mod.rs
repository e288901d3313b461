//! A mass storage device: its buffers and commands.

mod deck;

use std::collections::VecDeque;

use oldwire_station::{Cause, Context, Instant, Outcome, Request, Ticket, Verb};

use self::deck::Deck;
use super::{Medium, SECTOR, Sector};
use crate::filbert::{ddl, ddt};
use crate::{Command, Device, Frame, Profile, Talk, code, status};

/// Which drive it claims to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// The HP 82161A, which has no device ID and cannot be asked its size.
    Cassette,
    /// The HP 9114B.
    Hp9114,
    /// The emulators' HDRIVE1.
    Hdrive,
}

/// A drive.
pub struct Drive {
    model: Model,
    deck: Deck,
    /// Only the first touches the medium. An HP-41 keeps part of the directory in the second.
    buffers: [Sector; 2],
    pointer: u8,
    /// The next sector to be read or written.
    sector: u32,
    partial: bool,
    ddl: Option<u8>,
    ddt: Option<u8>,
    /// The first byte of a seek.
    seek_high: Option<u8>,
    /// What remains of a position, a geometry or a size.
    reply: VecDeque<u8>,
    /// The next sector could not be loaded, which is an error only if a byte of it is asked for.
    unloaded: Option<u8>,
    /// The medium has changed and no seek has come, so a write would land on the wrong sector.
    unpositioned: bool,
    /// The first error since the last seek or report.
    error: Option<u8>,
}

impl Drive {
    /// A drive with a medium in it.
    pub fn new(model: Model, medium: Box<dyn Medium>, protected: bool) -> Self {
        Self {
            model,
            deck: Deck::new(medium, protected),
            buffers: [[0; SECTOR]; 2],
            pointer: 0,
            sector: 0,
            partial: false,
            ddl: None,
            ddt: None,
            seek_high: None,
            reply: VecDeque::new(),
            unloaded: None,
            unpositioned: false,
            error: None,
        }
    }

    /// Takes the medium, and forgets what a change has made wrong.
    fn acquire(&mut self) -> Result<(), u8> {
        let result = self.deck.acquire();
        if !self.deck.carry_over(&mut self.buffers[1], self.sector) {
            self.sector = 0;
            self.unpositioned = true;
        }
        result
    }

    fn note(&mut self, result: Result<(), u8>) {
        if let Err(code) = result {
            tracing::debug!(
                "a drive fails at sector {}: {}",
                self.sector,
                status::drive(code)
            );
        }
        self.error = self.error.or(result.err());
    }

    fn load(&mut self) -> Result<(), u8> {
        self.acquire()?;
        self.buffers[0] = self.deck.read(self.sector)?;
        Ok(())
    }

    fn load_and_advance(&mut self) {
        self.unloaded = self.load().err();
        self.sector += u32::from(self.unloaded.is_none());
    }

    fn record(&mut self, advance: bool) {
        let result = self
            .acquire()
            .and_then(|()| match self.unpositioned || self.deck.swapped {
                true => Err(status::NEW_MEDIUM),
                false => self.deck.write(self.sector, &self.buffers[0]),
            });
        self.note(result);
        self.sector = self.sector.saturating_add(advance.into());
    }

    /// Buffer 0 holds another sector if the load fails, and must not be recorded here.
    fn load_for_partial_write(&mut self) {
        self.unpositioned |= self.load().is_err();
    }

    fn seek(&mut self, sector: u32) {
        self.error = None;
        let result = self.acquire().and_then(|()| self.deck.check_range(sector));
        if result.is_ok() {
            self.sector = sector;
            self.unpositioned = false;
        }
        self.note(result);
    }

    fn write_byte(&mut self, byte: u8, end: bool) {
        self.buffers[0][usize::from(self.pointer)] = byte;
        self.pointer = self.pointer.wrapping_add(1);
        if self.pointer == 0 {
            self.record(true);
            if self.partial {
                self.load_for_partial_write();
            }
        } else if end {
            self.record(!self.partial);
        }
    }

    fn copy(&mut self) {
        (self.buffers[1], self.pointer) = (self.buffers[0], 0);
    }

    fn exchange(&mut self) {
        self.buffers.swap(0, 1);
        self.pointer = 0;
    }

    fn listener_command(&mut self, number: u8) {
        self.ddl = Some(number);
        self.seek_high = None;
        self.unloaded = None;
        match number {
            ddl::WRITE_BUFFER_1 | ddl::SEEK => self.partial = false,
            ddl::WRITE => {
                self.pointer = 0;
                self.partial = false;
            }
            ddl::FORMAT => {
                let result = self.acquire().and_then(|()| self.deck.format());
                self.buffers[1] = [0; SECTOR];
                self.note(result);
            }
            ddl::PARTIAL_WRITE => {
                self.partial = true;
                let result = self.load();
                self.unpositioned |= result.is_err();
                self.note(result);
            }
            ddl::REWIND => {
                self.seek(0);
                self.pointer = 0;
            }
            ddl::CLOSE_RECORD => self.record(!self.partial),
            ddl::COPY => self.copy(),
            ddl::EXCHANGE => self.exchange(),
            _ => {}
        }
    }

    fn talker_command(&mut self, number: u8) {
        self.ddt = Some(number);
        self.reply.clear();
        match number {
            ddt::SEND_BUFFER_0 => self.partial = false,
            ddt::READ => {
                self.pointer = 0;
                self.partial = false;
                self.load_and_advance();
                self.error = self.error.or(self.unloaded);
            }
            ddt::EXCHANGE => self.exchange(),
            ddt::COPY => self.copy(),
            _ => {}
        }
    }

    fn reply(&self) -> Vec<u8> {
        let last_sector = self.deck.sectors().saturating_sub(1) as u16;
        match self.ddt {
            Some(ddt::SEND_POSITION) => {
                [&(self.sector as u16).to_be_bytes()[..], &[self.pointer]].concat()
            }
            _ if self.model == Model::Cassette => Vec::new(),
            Some(ddt::SEND_GEOMETRY) => self.deck.dimensions().map(u32::to_be_bytes).concat(),
            Some(ddt::SEND_LAST_SECTOR) => last_sector.to_be_bytes().into(),
            _ => Vec::new(),
        }
    }

    fn clear(&mut self) {
        self.sector = 0;
        self.pointer = 0;
        self.partial = false;
        self.ddl = None;
        self.ddt = None;
        self.unloaded = None;
        self.error = None;
        self.buffers = [[0; SECTOR]; 2];
        self.unpositioned = false;
        self.reply.clear();
    }
}

impl Device for Drive {
    fn profile(&self) -> Profile {
        const FUNCTIONS: &str = "L1,3 LE1,3 T1,2,3,4,6 TE1,2,3,4,6 DC2 AA1 AE1 DD1";
        let id = match self.model {
            Model::Cassette => "",
            Model::Hp9114 => "HP9114B",
            Model::Hdrive => "HDRIVE1",
        };
        Profile::built_in(FUNCTIONS, 0x10, id, 2)
    }

    fn ready(&mut self, now: Instant, frame: Frame) -> bool {
        self.deck.touch(now);
        // A byte can always go in the buffer.
        if frame.is_data() {
            return true;
        }
        let _ = self.acquire();
        !self.deck.wait_for_lock(now)
    }

    fn room(&self) -> usize {
        match self.ddl {
            Some(ddl::WRITE_BUFFER_0 | ddl::WRITE_BUFFER_1 | ddl::WRITE | ddl::PARTIAL_WRITE) => {
                SECTOR - usize::from(self.pointer)
            }
            _ => 1,
        }
    }

    fn receive(&mut self, byte: u8, end: bool) {
        match self.ddl {
            Some(ddl::WRITE_BUFFER_0 | ddl::WRITE | ddl::PARTIAL_WRITE) => {
                self.write_byte(byte, end)
            }
            Some(ddl::WRITE_BUFFER_1) => {
                self.buffers[1][usize::from(self.pointer)] = byte;
                self.pointer = self.pointer.wrapping_add(1);
            }
            Some(ddl::SET_POINTER) => self.pointer = byte,
            Some(ddl::SEEK) => match self.seek_high.take() {
                Some(high) => self.seek(u16::from_be_bytes([high, byte]).into()),
                None => self.seek_high = Some(byte),
            },
            _ => {}
        }
    }

    fn talk(&mut self) -> Option<Talk<'_>> {
        let from = usize::from(self.pointer);
        Some(Talk::plain(match self.ddt {
            Some(ddt::SEND_BUFFER_0 | ddt::READ) if self.unloaded.is_some() => {
                self.error = self.error.or(self.unloaded);
                &[]
            }
            Some(ddt::SEND_BUFFER_0 | ddt::READ) => &self.buffers[0][from..],
            Some(ddt::SEND_BUFFER_1) => &self.buffers[1][from..],
            _ => self.reply.make_contiguous(),
        }))
    }

    fn sent(&mut self) {
        self.deck.touch_later();
        let Some(ddt::SEND_BUFFER_0 | ddt::SEND_BUFFER_1 | ddt::READ) = self.ddt else {
            self.reply.pop_front();
            return;
        };
        self.pointer = self.pointer.wrapping_add(1);
        match (self.pointer, self.ddt) {
            (0, Some(ddt::SEND_BUFFER_1)) => self.ddt = None,
            (0, _) => self.load_and_advance(),
            _ => {}
        }
    }

    fn command(&mut self, command: Command) {
        match command {
            Command::Clear => self.clear(),
            Command::Listener(number) => self.listener_command(number),
            Command::Talker(number) => self.talker_command(number),
            // After NRD, a reply goes on from where it was stopped.
            Command::SendData if self.reply.is_empty() => self.reply = self.reply().into(),
            Command::StatusRead => {
                self.error = None;
                self.deck.swapped = false;
            }
            Command::Unaddressed => self.deck.unaddressed(),
            Command::InterfaceClear => self.deck.interface_cleared(),
            _ => {}
        }
    }

    /// A change of medium is reported only if it came in mid-use, since an HP-71B can hang on that.
    fn status(&mut self) -> Vec<u8> {
        let absent = self.acquire().err();
        let swapped = self.deck.swapped.then_some(status::NEW_MEDIUM);
        vec![absent.or(swapped).or(self.error).unwrap_or(0)]
    }

    fn attend(&mut self, cx: &mut Context) {
        self.deck.attend(cx.now());
    }

    fn deadline(&self) -> Option<Instant> {
        self.deck.deadline()
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let outcome = match (request.verb, request.code) {
            (Verb::Control, code::INSERT) => {
                self.deck.insert(&String::from_utf8_lossy(&request.data))
            }
            (Verb::Control, code::EJECT) => self.deck.eject(),
            (Verb::Control, code::PROTECT) => self.deck.protect(request.arg != 0),
            _ => Outcome::not_delivered(
                Cause::UNSUPPORTED,
                "a drive takes only insert, eject and protect",
            ),
        };
        cx.complete(ticket, outcome);
    }
}
