//! A tape that a test can wear out, watch and hold up.

use std::collections::BTreeMap;
use std::os::unix::process::ExitStatusExt;
use std::sync::{Arc, Mutex, MutexGuard};

use nix::sys::signal::Signal;
use oldwire_line::{Spec, play};
use oldwire_pil::devices::{Drive, Medium, Model, SECTOR, Sector};
use oldwire_pil::sim::Segment;
use oldwire_pil::{Device, Node, status};
use oldwire_station::engine::{Config, Kind};

use crate::bench::{Bench, wait_until_listening};
use crate::common::{Process, wait_for};

/// A fault that never passes.
pub const DEAD: (u8, u32) = (status::CHECKSUM, u32::MAX);

#[derive(Default)]
pub struct Condition {
    pub data: Vec<u8>,
    /// The status that a sector fails with, and how many more times.
    pub faults: BTreeMap<u32, (u8, u32)>,
    /// A sector that takes a write without complaint, and keeps a wrong bit.
    pub stuck: Option<u32>,
    /// A sector that the drive does not get past while this is set.
    pub gate: Option<u32>,
    at_gate: bool,
    pub reads: Vec<u32>,
    pub writes: Vec<u32>,
    pub formats: u32,
}

#[derive(Clone, Default)]
pub struct Tape(Arc<Mutex<Condition>>);

impl Tape {
    pub fn get(&self) -> MutexGuard<'_, Condition> {
        self.0.lock().unwrap()
    }

    /// Puts a tape with `data` on the bench's loop, in a drive that says its size.
    pub fn on(bench: &Bench, data: &[u8]) -> Self {
        Self::in_drive(bench, data, Model::Hp9114, "HP9114B")
    }

    pub fn in_drive(bench: &Bench, data: &[u8], model: Model, id: &str) -> Self {
        let tape = Self::default();
        tape.get().data = data.into();
        let [near, far] = bench.ports;
        let line: Spec = format!("ring:{far},next=127.0.0.1:{near}").parse().unwrap();
        let drive = Drive::new(model, Box::new(tape.clone()), false);
        let mut profile = drive.profile();
        profile.id = id.into();
        let devices = Segment::new([Node::with_profile(profile, Box::new(drive))]);
        let config = Config::new(Kind::Pil);
        std::thread::spawn(move || play(line.place().clone(), config, Box::new(devices), |_| {}));
        wait_until_listening(far);
        tape
    }

    fn pass_gate(&self, number: u32) {
        wait_for("the gate to open", || {
            let tape = &mut *self.get();
            tape.at_gate = tape.gate == Some(number);
            !tape.at_gate
        });
    }

    /// Runs a command until the drive is at `sector`, and ends it there by `signal`.
    pub fn interrupt(&self, bench: &Bench, words: &str, sector: u32, signal: Signal) -> Process {
        self.get().gate = Some(sector);
        let mut process = bench.start(words);
        wait_for("the drive to get there", || self.get().at_gate);
        process.signal(signal);
        assert_eq!(process.wait().signal(), Some(signal as i32));
        self.get().gate = None;
        process
    }

    #[track_caller]
    pub fn assert_untouched(&self) {
        let tape = self.get();
        assert_eq!((&tape.writes[..], tape.formats), (&[][..], 0));
    }
}

impl Medium for Tape {
    fn dimensions(&self) -> [u32; 3] {
        [1, 2, (self.get().data.len() / SECTOR / 2) as u32]
    }

    fn read(&mut self, number: u32) -> Result<Sector, u8> {
        self.pass_gate(number);
        let tape = &mut *self.get();
        tape.reads.push(number);
        match tape.faults.get_mut(&number) {
            Some((code, times @ 1..)) => {
                *times -= 1;
                Err(*code)
            }
            _ => Ok(tape.data.as_chunks().0[number as usize]),
        }
    }

    fn write(&mut self, number: u32, sector: &Sector) -> Result<(), u8> {
        self.pass_gate(number);
        let tape = &mut *self.get();
        tape.writes.push(number);
        let stored = &mut tape.data.as_chunks_mut().0[number as usize];
        *stored = *sector;
        stored[7] ^= u8::from(tape.stuck == Some(number));
        Ok(())
    }

    fn format(&mut self) -> Result<(), u8> {
        let tape = &mut *self.get();
        tape.formats += 1;
        tape.data.fill(0xFF);
        tape.faults.clear();
        Ok(())
    }
}

/// Makes the cassette image `name`, and gives it filled out to `sectors`. Its directory is sectors 2
/// and 3; and ONE is sector 4, BIG 5 to 44, and LAST 45.
pub fn volume(bench: &Bench, name: &str, sectors: usize) -> Vec<u8> {
    bench.write("one.txt", "THE FIRST\n");
    bench.write("big", crate::bench::noise(40 * SECTOR));
    bench.write("last.txt", "THE LAST\n");
    bench.ok(&format!(
        "lif new {name} --medium cassette --label OLD --entries 16"
    ));
    for file in ["one.txt", "big --type E214", "last.txt"] {
        bench.ok(&format!("lif put {name} {file}"));
    }
    let mut bytes = bench.read(name);
    bytes.resize(sectors * SECTOR, 0xFF);
    bytes
}
