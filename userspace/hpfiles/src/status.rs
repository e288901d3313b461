//! An HP-41's stack, ALPHA register and flags, as `WRTS` saves them.

use oldwire_charset::Charset;

use crate::register::{self, Record};
use crate::{Error, characters};

const STACK: [&str; 5] = ["T", "Z", "Y", "X", "L"];
const ALPHA_LEN: usize = 24;
/// The later flags tell only what the machine was doing at the time.
const KEPT_FLAGS: usize = 44;

pub(crate) struct Status {
    /// T, Z, Y, X and L, and then ALPHA from its right end, as in the calculator's memory.
    pub registers: [Record; 9],
    pub flags: Record,
    pub size: usize,
    /// The first of the statistics registers.
    pub statistics: isize,
}

impl Status {
    fn has_flag(&self, flag: usize) -> bool {
        self.flags.register()[flag / 8] & 0x80 >> (flag % 8) != 0
    }

    fn modes(&self) -> String {
        let digits = (36..40).fold(0, |sum, flag| sum * 2 + u8::from(self.has_flag(flag)));
        let display = match (self.has_flag(40), self.has_flag(41)) {
            (true, _) => "FIX",
            (false, true) => "ENG",
            (false, false) => "SCI",
        };
        let angles = match (self.has_flag(42), self.has_flag(43)) {
            (_, true) => "RAD",
            (true, false) => "GRAD",
            (false, false) => "DEG",
        };
        format!("{display} {digits}, {angles}")
    }

    pub fn in_words(&self) -> String {
        let mut text = String::new();
        let mut row = |name: &str, value: &str| text += &format!("{name:<8} {value}\n");
        for (name, record) in STACK.iter().zip(self.registers) {
            row(name, &record.in_words());
        }
        let alpha = self.registers[STACK.len()..].iter().rev();
        let alpha: Vec<u8> = alpha.flat_map(|record| record.register()).collect();
        let alpha = alpha[alpha.len() - ALPHA_LEN..].iter().copied();
        let alpha: Vec<u8> = alpha.skip_while(|&byte| byte == 0).collect();
        let alpha = characters::show(Charset::Hp41, &alpha);
        row("ALPHA", &format!("\"{alpha}\""));
        row("SIZE", &format!("{:03}", self.size));
        row("ΣREG", &format!("{:03}", self.statistics));
        row("Modes", &self.modes());
        let flags = (0..KEPT_FLAGS).filter(|&flag| self.has_flag(flag));
        let flags: Vec<String> = flags.map(|flag| format!("{flag:02}")).collect();
        match flags.is_empty() {
            true => row("Flags", "none"),
            false => row("Flags", &flags.join(" ")),
        }
        text
    }
}

/// What a status file says, in words.
pub fn describe(data: &[u8]) -> Result<String, Error> {
    let records = register::whole_records(data)?;
    let Ok([registers @ .., flags]) = <[Record; 10]>::try_from(&records[..]) else {
        let count = records.len();
        return Err(Error::new(format!(
            "it is damaged: a status file has 10 registers, not {count}"
        )));
    };
    // The size and the statistics take the bytes that ALPHA leaves free.
    let status = Status {
        registers,
        flags,
        size: registers[8].address(0),
        statistics: registers[8].address(3) as isize,
    };
    Ok(status.in_words())
}
