//! All of an HP-41's main memory, as `WRTA` saves it.
//!
//! The file has the sixteen status registers, and then those from address 0C0 up: key assignments,
//! buffers, free registers, programs, and data. Programs run downwards from the data.

use std::fmt::Write;

use crate::program::{self, END, Functions};
use crate::register::{self, Record};
use crate::status::Status;
use crate::{Error, keys};

const STATUS_REGISTERS: usize = 16;
const FIRST_ADDRESS: usize = 0x0C0;
/// The status register that has the addresses of the statistics, the data and the last END.
const POINTERS: usize = 13;
const FLAGS: usize = 14;
/// In the third byte of the END that closes program memory.
const PERMANENT: u8 = 0x20;

/// A write-all file.
pub struct Memory {
    status: Status,
    /// Key assignments, then buffers, then free registers.
    below_programs: Vec<Record>,
    programs: Vec<Vec<u8>>,
    data: Vec<Record>,
}

impl Memory {
    /// Reads the contents of the file.
    pub fn read(data: &[u8]) -> Result<Self, Error> {
        let damaged = |why: &str| Error::new(format!("it is damaged: {why}"));
        let records = register::whole_records(data)?;
        let Some((status, main)) = records.split_first_chunk::<STATUS_REGISTERS>() else {
            return Err(damaged("it ends inside the status registers"));
        };
        let pointers = status[POINTERS];
        let curtain = pointers.address(8);
        let last = pointers.address(11);
        if last < FIRST_ADDRESS || last >= curtain || curtain > FIRST_ADDRESS + main.len() {
            return Err(damaged("its programs would lie outside it"));
        }
        let (lower, data) = main.split_at(curtain - FIRST_ADDRESS);
        let (below_programs, code) = lower.split_at(last - FIRST_ADDRESS);
        let code: Vec<u8> = code.iter().rev().flat_map(|r| r.register()).collect();
        Ok(Self {
            status: Status {
                registers: std::array::from_fn(|place| status[place]),
                flags: status[FLAGS],
                size: data.len(),
                statistics: pointers.address(0) as isize - curtain as isize,
            },
            below_programs: below_programs.to_vec(),
            programs: programs(&code).ok_or_else(|| damaged("its programs have no last END"))?,
            data: data.to_vec(),
        })
    }

    /// The programs, packed, each with an END. Those that have nothing else are left out.
    pub fn programs(&self) -> &[Vec<u8>] {
        &self.programs
    }

    /// What it holds, in words. Data registers that are zero are left out.
    pub fn describe(&self, functions: &Functions) -> String {
        let mut text = self.status.in_words();
        let below = &self.below_programs;
        let key_registers = below.iter().take_while(|r| keys::is_assignment(r)).count();
        let (assignments, mut rest) = below.split_at(key_registers);
        let mut assignments = keys::assignments(assignments, functions);
        let mut catalog = String::new();
        for code in &self.programs {
            let mut names = Vec::new();
            for (name, key) in program::labels(code) {
                assignments.extend((key != 0).then(|| (key, name.clone())));
                names.push(name);
            }
            let names = Some(names.join(" ")).filter(|names| !names.is_empty());
            let names = names.as_deref().unwrap_or("no label");
            let _ = writeln!(catalog, "Program  {} bytes: {names}", code.len());
        }
        text += &keys::table(assignments);
        // A buffer begins with its number, and then its length in registers.
        while let Some([first @ 1..=0xEF, len @ 1..=0xFF, ..]) = rest.first().map(|r| r.register())
        {
            let _ = writeln!(text, "Buffer   {}, of {len} registers", first & 0xF);
            rest = rest.get(usize::from(len)..).unwrap_or_default();
        }
        text += &catalog;
        for (number, record) in self.data.iter().enumerate().filter(|(_, r)| r.0 != 0) {
            let name = format!("R{number:02}");
            let _ = writeln!(text, "{name:<8} {}", record.in_words());
        }
        text
    }
}

fn programs(mut code: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut programs = Vec::new();
    loop {
        let (program, rest) = code.split_at(program::end(code)?);
        let packed = program::pack(program).ok()?;
        programs.extend((packed != END).then_some(packed));
        if program.last()? & PERMANENT != 0 {
            // Anything after it would be a program that a stray END has cut off.
            return rest.iter().all(|&byte| byte == 0).then_some(programs);
        }
        code = rest;
    }
}
