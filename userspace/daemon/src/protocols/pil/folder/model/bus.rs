//! The drive as a controller sees it: its commands, and a directory read from the bytes.

use std::path::Path;

use oldwire_pil::devices::{Drive, Model, SECTOR};
use oldwire_pil::{Command, Device, Frame};
use oldwire_station::Context;
use tempfile::TempDir;

use super::super::{Folder, Forms};
use crate::DriverError;

pub const TEXT: u16 = 0x0001;
pub const PROGRAM: u16 = 0xE080;
pub const DATA: u16 = 0xE0D0;
const DIRECTORY: u32 = 2;

/// A directory entry.
#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    pub index: usize,
    pub name: String,
    pub kind: u16,
    pub start: u32,
    pub sectors: u32,
    /// The date, the volume number, and the four bytes that depend on the type.
    pub tail: [u8; 12],
}

impl Slot {
    pub fn parse(index: usize, bytes: &[u8]) -> Self {
        let number = |at: usize| u32::from_be_bytes(bytes[at..at + 4].try_into().unwrap());
        Self {
            index,
            name: String::from_utf8_lossy(&bytes[..10]).trim_end().to_owned(),
            kind: u16::from_be_bytes([bytes[10], bytes[11]]),
            start: number(12),
            sectors: number(16),
            tail: bytes[20..32].try_into().unwrap(),
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let name = format!("{:10}", self.name);
        let extent = [self.start, self.sectors].map(u32::to_be_bytes).concat();
        [
            name.as_bytes(),
            &self.kind.to_be_bytes(),
            &extent,
            &self.tail,
        ]
        .concat()
    }

    pub fn is_file(&self) -> bool {
        self.kind != 0 && self.kind != 0xFFFF
    }

    pub fn end(&self) -> u32 {
        self.start + self.sectors
    }

    pub fn directory_sector(&self) -> u32 {
        DIRECTORY + self.index as u32 / 8
    }
}

/// Lines as a text file's records.
pub fn records(lines: &[String]) -> Vec<u8> {
    let record = |line: &String| {
        let length = (line.len() as u16).to_be_bytes();
        [&length[..], line.as_bytes(), &[0][..line.len() % 2]].concat()
    };
    lines.iter().flat_map(record).chain([0xFF, 0xFF]).collect()
}

pub struct Bus {
    drive: Option<Drive>,
    dir: TempDir,
    pub forms: Forms,
}

impl Bus {
    pub fn new() -> Self {
        let mut bus = Self::stopped();
        bus.try_start().unwrap();
        bus
    }

    pub fn stopped() -> Self {
        let dir = TempDir::new().unwrap();
        Self {
            drive: None,
            dir,
            forms: Forms::default(),
        }
    }

    pub fn folder(&self) -> &Path {
        self.dir.path()
    }

    pub fn try_start(&mut self) -> Result<(), DriverError> {
        let folder = Folder::open(self.folder().to_owned(), None, self.forms.clone())?;
        self.drive = Some(Drive::new(Model::Hdrive, Box::new(folder), false));
        Ok(())
    }

    pub fn stop(&mut self) {
        self.drive = None;
    }

    fn drive(&mut self) -> &mut Drive {
        self.drive.as_mut().unwrap()
    }

    pub fn wake(&mut self) {
        let command: Frame = "DDL4".parse().unwrap();
        assert!(self.drive().ready(Context::default().now(), command));
    }

    pub fn idle(&mut self) {
        self.drive().command(Command::InterfaceClear);
        self.drive().attend(&mut Context::default());
    }

    pub fn status(&mut self) -> u8 {
        let status = self.drive().status()[0];
        self.drive().command(Command::StatusRead);
        status
    }

    /// A DDL and its data, with END on the last byte.
    pub fn tell(&mut self, number: u8, data: &[u8]) {
        self.wake();
        let drive = self.drive();
        drive.command(Command::Listener(number));
        for (index, &byte) in data.iter().enumerate() {
            drive.receive(byte, index + 1 == data.len());
        }
    }

    /// A DDT, and `len` bytes of the answer.
    pub fn ask(&mut self, number: u8, len: usize) -> Vec<u8> {
        self.wake();
        let drive = self.drive();
        drive.command(Command::Talker(number));
        drive.command(Command::SendData);
        let mut take = || {
            let byte = drive.talk().unwrap().bytes[0];
            drive.sent();
            byte
        };
        (0..len).map(|_| take()).collect()
    }

    pub fn seek(&mut self, sector: u32) {
        self.tell(4, &(sector as u16).to_be_bytes());
        assert_eq!(self.status(), 0, "seeking sector {sector}");
    }

    pub fn read(&mut self, first: u32, sectors: u32) -> Vec<u8> {
        self.seek(first);
        self.ask(2, sectors as usize * SECTOR)
    }

    pub fn write(&mut self, first: u32, data: &[u8]) {
        let mut data = data.to_vec();
        data.resize(data.len().next_multiple_of(SECTOR), 0);
        self.seek(first);
        self.tell(2, &data);
        assert_eq!(self.status(), 0, "writing sector {first}");
    }

    pub fn capacity(&mut self) -> u32 {
        let last = self.ask(7, 2);
        u32::from(u16::from_be_bytes([last[0], last[1]])) + 1
    }

    /// The entries before the end mark, which must lie within the directory.
    pub fn directory(&mut self) -> Vec<Slot> {
        self.seek(0);
        let sectors = usize::from(self.ask(2, 20)[19]);
        self.seek(DIRECTORY);
        self.ask(2, 0);
        let mut slots = Vec::new();
        loop {
            assert!(slots.len() < sectors * 8, "the directory has no end mark");
            match Slot::parse(slots.len(), &self.ask(0, 32)) {
                end if end.kind == 0xFFFF => return slots,
                slot => slots.push(slot),
            }
        }
    }

    pub fn find(&mut self, name: &str) -> Option<Slot> {
        let mut slots = self.directory().into_iter();
        slots.find(|slot| slot.is_file() && slot.name == name)
    }

    /// Reads the sector, seeks back, and writes the entry over its place.
    pub fn set(&mut self, slot: &Slot) {
        assert_eq!(self.try_set(slot, |_| {}), 0, "writing an entry");
    }

    /// As [`set`](Self::set), with a pause before the write. It gives the status.
    pub fn try_set(&mut self, slot: &Slot, pause: impl FnOnce(&mut Self)) -> u8 {
        self.seek(slot.directory_sector());
        self.ask(2, 0);
        pause(self);
        self.seek(slot.directory_sector());
        self.tell(3, &[(slot.index % 8 * 32) as u8]);
        self.tell(0, &slot.bytes());
        self.status()
    }

    /// Copies a directory sector to buffer 1, with a byte of the calculator's own at FA.
    pub fn cache(&mut self, slot: &Slot, own: u8) {
        self.seek(slot.directory_sector());
        self.ask(2, 0);
        self.tell(9, &[]);
        self.tell(3, &[0xFA]);
        self.tell(1, &[own]);
    }

    pub fn buffer(&mut self) -> Vec<u8> {
        self.tell(3, &[0]);
        self.ask(1, SECTOR)
    }
}
