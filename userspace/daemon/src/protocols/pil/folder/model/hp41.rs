//! An HP-41, as its firmware was seen to behave.
//!
//! It compares seven characters of a name. It takes the first purged entry that will do, whole, or else
//! adds one after the last, and allocates only below sector 512. It writes the entry before the data. It
//! looks for a program in buffer 1 first, and keeps its place in a data file there.

use oldwire_pil::devices::SECTOR;

use super::World;
use super::bus::{Bus, DATA, PROGRAM, Slot, TEXT, records};
use super::judge::tokens;
use super::user::{NAMES, program};

const LIMIT: u32 = 512;
const OWN_NAMES: [&str; 5] = ["X+Y", "A-1", "PROG", "LOAN", "REGS"];

#[derive(Default)]
pub struct Hp41 {
    /// The data file that SEEKR last found.
    place: Option<Slot>,
    pub saves_since_idle: u32,
}

impl Hp41 {
    pub fn lose_place(&mut self) {
        self.place = None;
    }
}

fn is_named(slot: &Slot, name: &str) -> bool {
    slot.is_file() && format!("{:7}", slot.name)[..7] == format!("{name:7}")[..7]
}

fn tail(count: usize) -> [u8; 12] {
    let [high, low] = (count as u16).to_be_bytes();
    [0, 0, 0, 0, 0, 0, 0x80, 0x01, high, low, 0x00, 0x20]
}

/// Where a new file goes. `None` is MEDM FULL.
fn allocate(bus: &mut Bus, name: &str, kind: u16, count: usize, sectors: u32) -> Option<Slot> {
    let slots = bus.directory();
    let fits = |slot: &&Slot| slot.kind == 0 && slot.sectors >= sectors && slot.start < LIMIT;
    let first = 2 + u32::from(bus.read(0, 1)[19]);
    let end = slots.last().map_or(first, Slot::end);
    let (index, start, sectors) = match slots.iter().find(fits) {
        Some(hole) => (hole.index, hole.start, hole.sectors),
        None if end + sectors <= LIMIT => (slots.len(), end, sectors),
        None => return None,
    };
    let name = name.to_owned();
    let tail = tail(count);
    let slot = Slot {
        index,
        name,
        kind,
        start,
        sectors,
        tail,
    };
    bus.set(&slot);
    bus.cache(&slot, 0xFA);
    Some(slot)
}

/// The entry that WRTP writes, and the bytes that it has yet to write.
pub fn begin_wrtp(bus: &mut Bus, name: &str, code: &[u8]) -> Option<(Slot, Vec<u8>)> {
    let sum = code.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
    let data = [code, &[sum]].concat();
    let slot = allocate(
        bus,
        name,
        PROGRAM,
        code.len(),
        data.len().div_ceil(SECTOR) as u32,
    )?;
    Some((slot, data))
}

pub fn create(bus: &mut Bus, name: &str, sectors: u32) -> Option<Slot> {
    let slot = allocate(bus, name, DATA, sectors as usize * 32, sectors)?;
    bus.write(slot.start, &vec![0; sectors as usize * SECTOR]);
    Some(slot)
}

impl World {
    pub(super) fn hp41_acts(&mut self) {
        let names = [&OWN_NAMES[..], &NAMES].concat();
        let name = names[self.random.usize(..names.len())].to_uppercase();
        match self.random.u32(..12) {
            _ if self.hp41.place.is_some() && self.random.u32(..5) > 0 => return self.wrtrx(),
            0..3 => self.wrtp(&name[..name.len().min(7)]),
            3..6 => self.readp(&name),
            6..8 => self.purge_by_hp41(&name),
            8 => self.saveas(),
            _ => return self.seekr(),
        }
        self.hp41.lose_place();
    }

    fn look_up(&mut self, name: &str) -> Option<Slot> {
        self.bus
            .directory()
            .into_iter()
            .find(|slot| is_named(slot, name))
    }

    /// The drive need have room only for the few saves that can come with no pause between them.
    fn pause_if_due(&mut self) {
        if self.hp41.saves_since_idle >= 3 {
            self.idle();
        }
        self.hp41.saves_since_idle += 1;
    }

    /// Only an HP-71B can bring that about, by moving a large file into the HP-41's sectors.
    fn medium_is_full(&mut self) {
        assert!(
            self.hp71.has_packed_large_file,
            "{}: MEDM FULL",
            self.judge.moment
        );
        self.count("MEDM FULL after PACK of a large file");
    }

    fn wrtp(&mut self, name: &str) {
        self.pause_if_due();
        let old_tokens = match self.look_up(name) {
            Some(old) if old.kind == PROGRAM => self.purge(&old),
            Some(_) => return,
            None => Vec::new(),
        };
        let token = self.judge.new_token();
        let code = program(&token, self.random.usize(..600));
        let begun = begin_wrtp(&mut self.bus, name, &code);
        let Some((slot, data)) = begun else {
            return self.medium_is_full();
        };
        if self.random.u32(..5) == 0 {
            self.idle();
        }
        self.judge.calculator_changes(&old_tokens);
        self.bus.write(slot.start, &data);
        self.judge.calculator_wrote(&token);
        self.count("WRTP");
    }

    fn readp(&mut self, name: &str) {
        let buffer = self.bus.buffer();
        let mut cached = buffer.chunks(32).map(|bytes| Slot::parse(0, bytes));
        let cached = cached.find(|slot| slot.kind == PROGRAM && is_named(slot, name));
        let listed = self.look_up(name);
        let Some(slot) = cached
            .or(listed.clone())
            .filter(|slot| slot.kind == PROGRAM)
        else {
            return;
        };
        let moment = self.judge.moment.clone();
        assert_eq!(
            listed.map(|slot| slot.start),
            Some(slot.start),
            "{moment}: a stale cache"
        );
        let length = usize::from(u16::from_be_bytes([slot.tail[8], slot.tail[9]]));
        let code = self.bus.read(slot.start, length.div_ceil(SECTOR) as u32);
        let end = code.windows(3).position(|bytes| bytes == b"\xC0\0\x0D");
        assert_eq!(
            end,
            Some(length - 3),
            "{moment}: READP {name} wrecks the calculator"
        );
        self.judge.was_asked_for(name, &tokens(&code[..length]));
        self.count("READP");
    }

    fn purge_by_hp41(&mut self, name: &str) {
        if let Some(slot) = self.look_up(name) {
            self.purge(&slot);
            self.count("PURGE");
        }
    }

    /// Nobody purges a file that the other calculator has open, so that one closes it. It gives the
    /// file's tokens.
    pub(super) fn purge(&mut self, slot: &Slot) -> Vec<String> {
        // No token of a longer file lies beyond its first sector.
        let found = tokens(&self.bus.read(slot.start, slot.sectors.min(1)));
        self.judge.calculator_destroys(&found);
        self.hp71.close(slot);
        self.bus.set(&Slot {
            kind: 0,
            ..slot.clone()
        });
        self.bus.cache(slot, 0xFA);
        found
    }

    fn seekr(&mut self) {
        self.pause_if_due();
        let name = format!("D{}", self.random.u32(..3));
        let sectors = self.random.u32(1..6);
        let found = self
            .look_up(&name)
            .or_else(|| create(&mut self.bus, &name, sectors));
        let Some(slot) = found else {
            return self.medium_is_full();
        };
        self.bus.cache(&slot, slot.index as u8 % 8);
        self.hp41.place = Some(slot).filter(|slot| slot.kind == DATA);
    }

    /// It knows its file only by what buffer 1 says.
    fn wrtrx(&mut self) {
        let place = self.hp41.place.clone().unwrap();
        let buffer = self.bus.buffer();
        let slot = Slot::parse(0, &buffer[usize::from(buffer[0xFA] % 8) * 32..]);
        if slot.kind != DATA || slot.name != place.name {
            let is_there = self
                .bus
                .find(&place.name)
                .is_some_and(|now| now.start == place.start);
            assert!(
                !is_there,
                "{}: FL TYPE ERR, with its file untouched",
                self.judge.moment
            );
            self.hp41.lose_place();
            return self.count("FL TYPE ERR for a file that the host took");
        }
        let token = self.judge.new_token();
        let mut sector = self.bus.read(slot.start, 1);
        let register = &mut sector[self.random.usize(..32) * 8..][..8];
        self.judge.calculator_destroys(&tokens(register));
        register.copy_from_slice(token.as_bytes());
        self.bus.write(slot.start, &sector);
        self.judge.calculator_wrote(&token);
        self.count("WRTRX");
    }

    /// Turns a data file into text under the same name.
    fn saveas(&mut self) {
        let name = format!("D{}", self.random.u32(..3));
        match self.look_up(&name) {
            Some(slot) if slot.kind == DATA => {
                let token = self.judge.new_token();
                let old = self.bus.read(slot.start, slot.sectors);
                self.judge.calculator_destroys(&tokens(&old));
                self.bus.set(&Slot {
                    kind: TEXT,
                    ..slot.clone()
                });
                self.bus
                    .write(slot.start, &records(std::slice::from_ref(&token)));
                self.judge.calculator_wrote(&token);
                self.count("SAVEAS");
            }
            Some(slot) => drop(self.purge(&slot)),
            None => {}
        }
    }
}
