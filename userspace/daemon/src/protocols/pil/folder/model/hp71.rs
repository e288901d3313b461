//! An HP-71B, as its firmware was seen to behave.
//!
//! After ASSIGN # it writes to the sectors that it remembers, with no new look at the directory, for
//! as long as the channel is open. That outlasts the drive's being killed.

use oldwire_pil::devices::SECTOR;

use super::World;
use super::bus::{Slot, TEXT, records};
use super::judge::tokens;

const BASIC: u16 = 0xE214;
const MAX_CHANNELS: usize = 3;
const DATED: [u8; 12] = [0x26, 1, 1, 12, 0, 0, 0x80, 0x01, 0, 0, 0, 0];

struct Channel {
    file: Slot,
    lines: Vec<String>,
    /// The tokens that the file had when it was opened.
    found: Vec<String>,
}

#[derive(Default)]
pub struct Hp71 {
    channels: Vec<Channel>,
    pub has_packed_large_file: bool,
}

impl Hp71 {
    pub fn close(&mut self, file: &Slot) {
        self.channels
            .retain(|channel| channel.file.start != file.start);
    }
}

impl World {
    pub(super) fn hp71_acts(&mut self) {
        match self.random.u32(..100) {
            0..55 if !self.hp71.channels.is_empty() => self.print(),
            0..75 => self.assign(),
            75..85 => self.save(),
            85..98 => self.purge_by_hp71(),
            _ => self.pack(),
        }
    }

    fn any_file(&mut self, wanted: impl Fn(&Slot) -> bool) -> Option<Slot> {
        let mut files = self.bus.directory();
        files.retain(|slot| slot.is_file() && wanted(slot));
        self.random.choice(files)
    }

    fn assign(&mut self) {
        let open: Vec<u32> = self
            .hp71
            .channels
            .iter()
            .map(|channel| channel.file.start)
            .collect();
        // An HP-41's own files are not kept for an HP-71B once the host has taken them.
        let is_dated = |slot: &Slot| slot.tail[1] != 0;
        let Some(file) = self
            .any_file(|slot| slot.kind == TEXT && is_dated(slot) && !open.contains(&slot.start))
        else {
            return;
        };
        if self.hp71.channels.len() == MAX_CHANNELS {
            self.hp71.channels.remove(self.random.usize(..MAX_CHANNELS));
        }
        let found = tokens(&self.bus.read(file.start, 1));
        let lines = Vec::new();
        self.hp71.channels.push(Channel { file, lines, found });
        self.count("ASSIGN #");
    }

    /// Writes the file's lines from its start, with one more.
    fn print(&mut self) {
        let index = self.random.usize(..self.hp71.channels.len());
        let token = self.judge.new_token();
        let channel = &mut self.hp71.channels[index];
        channel.lines.push(token.clone());
        let data = records(&channel.lines);
        if data.len() > SECTOR {
            self.hp71.channels.remove(index);
            return;
        }
        let file = channel.file.clone();
        self.judge.calculator_destroys(&channel.found);
        self.judge.calculator_changes(&channel.lines);
        self.bus.write(file.start, &data);
        self.judge.calculator_wrote(&token);
        let is_listed = self
            .bus
            .directory()
            .iter()
            .any(|slot| slot.is_file() && slot.start == file.start);
        self.count(if is_listed {
            "PRINT#"
        } else {
            "PRINT# to a file that the host took"
        });
    }

    /// CREATE TEXT, or COPY of a program.
    fn save(&mut self) {
        let name = format!(
            "{}{}",
            ["SAVED", "CHAPTER"][self.random.usize(..2)],
            self.random.u32(..3)
        );
        if self.bus.find(&name).is_some() {
            return;
        }
        let token = self.judge.new_token();
        let sectors = self.random.u32(1..5);
        let slots = self.bus.directory();
        let first = 2 + u32::from(self.bus.read(0, 1)[19]);
        let (index, start) = match slots
            .iter()
            .find(|slot| slot.kind == 0 && slot.sectors >= sectors)
        {
            Some(hole) => (hole.index, hole.start),
            None => (slots.len(), slots.last().map_or(first, Slot::end)),
        };
        assert!(
            start + sectors <= self.bus.capacity(),
            "{}: End of Medium",
            self.judge.moment
        );
        let mut slot = Slot {
            index,
            name,
            kind: TEXT,
            start,
            sectors,
            tail: DATED,
        };
        let mut data = records(std::slice::from_ref(&token));
        data.resize(sectors as usize * SECTOR, 0xFF);
        if self.random.bool() {
            slot.kind = BASIC;
            slot.tail[8..].copy_from_slice(&(data.len() as u32 * 2).to_le_bytes());
        }
        self.bus.write(start, &data);
        self.bus.set(&slot);
        self.hp41.saves_since_idle += 1;
        self.judge.calculator_wrote(&token);
        self.count("COPY or CREATE");
    }

    fn purge_by_hp71(&mut self) {
        if let Some(slot) = self.any_file(|_| true) {
            self.purge(&slot);
            self.hp41.lose_place();
            self.count("PURGE");
        }
    }

    /// Moves the files together, in the directory's order, with every channel closed.
    fn pack(&mut self) {
        self.hp71.channels.clear();
        self.idle();
        let mut next = 2 + u32::from(self.bus.read(0, 1)[19]);
        let slots = self.bus.directory();
        let mut directory = Vec::new();
        for slot in slots.iter().filter(|slot| slot.is_file()) {
            assert!(
                slot.start >= next,
                "{}: the directory is out of order",
                self.judge.moment
            );
            let data = self.bus.read(slot.start, slot.sectors);
            self.bus.write(next, &data);
            directory.extend(
                Slot {
                    start: next,
                    ..slot.clone()
                }
                .bytes(),
            );
            next += slot.sectors;
            self.hp71.has_packed_large_file |= slot.sectors > 400;
        }
        directory.resize((slots.len() / 8 + 1) * SECTOR, 0xFF);
        self.bus.write(2, &directory);
        // It uses both buffers for this.
        self.bus.tell(3, &[0]);
        self.bus.tell(1, &[0; SECTOR]);
        self.hp41.lose_place();
        self.count("PACK");
    }
}
