//! An instrument to practise on.

use crate::{Command, Device, Profile, Talk};

/// What each of the functions F1 to F7 reads.
const READINGS: [&str; 7] = [
    "+1.23456E+0\r\n",
    "+2.30100E+2\r\n",
    "+4.70120E+3\r\n",
    "+4.69980E+3\r\n",
    "+1.50020E-1\r\n",
    "+5.00300E-1\r\n",
    "+1.00000E+7\r\n",
];

/// A multimeter in the manner of the HP 3468A. `F1` to `F7` choose a function, each with a fixed
/// reading. After a trigger it requests service until it is read.
#[derive(Debug, Default)]
pub struct Meter {
    function: usize,
    after_f: bool,
    /// Bytes of the reading that have gone.
    sent: usize,
    triggers: u32,
    triggered: bool,
}

impl Device for Meter {
    fn profile(&self) -> Profile {
        const FUNCTIONS: &str =
            "L1,3 LE1,3 T1,2,3,4,5,6 TE1,2,3,4,5,6 DC2 DT1 PP1 SR2 AA1 AE1 RL2 PD1";
        Profile::built_in(FUNCTIONS, 0x5E, "SIMMETER\r\n", 22)
    }

    fn receive(&mut self, byte: u8, _: bool) {
        if let (true, b'1'..=b'7') = (std::mem::replace(&mut self.after_f, byte == b'F'), byte) {
            self.function = usize::from(byte - b'1');
            self.sent = 0;
        }
    }

    fn talk(&mut self) -> Option<Talk<'_>> {
        Some(Talk::plain(
            &READINGS[self.function].as_bytes()[self.sent..],
        ))
    }

    fn sent(&mut self) {
        self.sent += 1;
        self.triggered = false;
    }

    fn command(&mut self, command: Command) {
        match command {
            Command::Clear => *self = Self::default(),
            Command::Trigger => {
                self.triggers = self.triggers.wrapping_add(1);
                self.triggered = true;
            }
            Command::SendData => self.sent %= READINGS[self.function].len(),
            _ => {}
        }
    }

    fn service(&self) -> Option<u32> {
        self.triggered.then_some(self.triggers)
    }
}
