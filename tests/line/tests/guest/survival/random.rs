//! Random ioctls, records and line bytes, with bad pointers and lengths, on every kind of file.
//!
//! The seed fixes the calls. What they meet also depends on the module's timers.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::OwnedFd;

use libc::O_NONBLOCK;
use nix::errno::Errno::{self, *};
use oldwire_engine::{Config, Counters, HEADER_LEN, Kind, MAX_RECORD, Record};
use oldwire_line::now;
use oldwire_sys::*;

use super::calls::{ARENA_LEN, Arena, Pointer, bytes_of, from_bytes};
use super::dice::Dice;
use super::neighbours::{Bystander, LEAST_SHARE};
use super::requests::{self, Pool, spoil};
use super::setting;
use crate::chip::{Chip, Pin};
use crate::raw;
use crate::suite::rig::pty;

/// So many calls meet one set of lines.
const LIFETIME: u64 = 5000;
/// After each so many, the lines are left as they are, and what they take of the CPU is measured.
const BETWEEN_MEASURES: u64 = 1000;
const CANARY: u8 = 0xEE;
const CANARY_LEN: usize = 64;
/// What SLUB's checks fill free and fresh memory with, and its red zones.
const POISONS: [u8; 4] = [0x6B, 0x5A, 0xBB, 0xCC];
const ERRORS: [Errno; 9] = [
    EAGAIN, EBADFD, EBUSY, EFAULT, EINVAL, EMSGSIZE, ENODEV, ENOTTY, ERANGE,
];

const fn code<T>(direction: u32, number: u32) -> u32 {
    direction << 30 | (size_of::<T>() as u32) << 16 | OLDWIRE_IOC_MAGIC << 8 | number
}

const VERSION: u32 = code::<oldwire_version>(2, OLDWIRE_NR_VERSION);
const GET_CONFIG: u32 = code::<oldwire_config>(2, OLDWIRE_NR_GET_CONFIG);
const SET_CONFIG: u32 = code::<oldwire_config>(1, OLDWIRE_NR_SET_CONFIG);
const COUNTERS: u32 = code::<oldwire_counters>(2, OLDWIRE_NR_COUNTERS);
const MODEM: u32 = code::<oldwire_modem>(3, OLDWIRE_NR_MODEM);
const FLUSH: u32 = code::<u32>(1, OLDWIRE_NR_FLUSH);
const SENDING: u32 = code::<u32>(2, OLDWIRE_NR_SENDING);
const ATTACH: u32 = code::<oldwire_attach>(3, OLDWIRE_NR_ATTACH);
const NEW_PINS: u32 = code::<oldwire_pins>(3, OLDWIRE_NR_NEW_PINS);
const NEW_BUS: u32 = code::<oldwire_bus>(3, OLDWIRE_NR_NEW_BUS);

/// Lines on two ptys, a UART, a bus and pins.
struct World {
    lines: Vec<File>,
    /// Attached ttys and control files, which keep the lines in being.
    holders: Vec<File>,
    far_ends: Vec<File>,
}

impl World {
    fn new(dice: &mut Dice) -> Self {
        let (masters, slaves): (Vec<_>, Vec<_>) = [pty(), pty()].into_iter().unzip();
        let ttys = slaves.into_iter().chain(["/dev/ttyS2".into()]);
        let mut config = Config::new(Kind::Async);
        let (mut holders, mut numbers): (Vec<_>, Vec<_>) =
            ttys.map(|path| raw::attach(&path, config, "")).unzip();
        let [bus, pins] = [(); 2].map(|()| raw::open(raw::CONTROL, O_NONBLOCK).unwrap());
        config.bit_rate = 2400;
        let made = raw::new_bus(&bus, requests::bus(config.raw(), 2, dice));
        numbers.extend(&made.unwrap().numbers[..2]);
        numbers.push(
            raw::new_pins(&pins, requests::pins(2, 0, 0))
                .unwrap()
                .number,
        );
        holders.extend([bus, pins]);
        let open = |&number| raw::open(raw::node(number), O_NONBLOCK).unwrap();
        Self {
            lines: numbers.iter().map(open).collect(),
            holders,
            far_ends: masters
                .into_iter()
                .map(|master| OwnedFd::from(master).into())
                .collect(),
        }
    }

    /// A line, or now and then a control file.
    fn device(&self, dice: &mut Dice) -> &File {
        match dice.below(50) {
            0 => self.holders.last().unwrap(),
            1..20 => &self.lines[dice.below(self.far_ends.len())],
            _ => &self.lines[dice.below(self.lines.len())],
        }
    }
}

struct Caller {
    dice: Dice,
    pool: Pool,
    arena: Arena,
    chip: Chip,
    /// How often each kind of call has had each result.
    tally: BTreeMap<(&'static str, i32), u64>,
}

impl Caller {
    fn note(&mut self, call: &'static str, result: nix::Result<usize>) -> Option<usize> {
        assert!(
            result.err().is_none_or(|error| ERRORS.contains(&error)),
            "{call}: {result:?}"
        );
        *self
            .tally
            .entry((call, result.err().map_or(0, |error| error as i32)))
            .or_default() += 1;
        result.ok()
    }

    /// Chooses a place for `len` bytes, and fills it with `contents` and then the canary.
    fn place(&mut self, contents: &[u8], len: usize) -> Pointer {
        let offset = match self.dice.below(40) {
            0 => return Pointer::Null,
            1 => return Pointer::ReadOnly,
            2 => return Pointer::Kernel,
            3 => return Pointer::NotCanonical,
            4..7 => ARENA_LEN - self.dice.below(len.min(MAX_RECORD) + 1),
            _ => self.dice.below(16),
        };
        let room = &mut self.arena.bytes()[offset..];
        let (filled, copied) = (
            room.len().min(len.min(MAX_RECORD) + CANARY_LEN),
            room.len().min(contents.len()),
        );
        room[..filled].fill(CANARY);
        room[..copied].copy_from_slice(&contents[..copied]);
        Pointer::At(offset)
    }

    /// The `len` bytes that a call has returned. What follows them must be untouched.
    fn returned(&mut self, pointer: Pointer, len: usize) -> &[u8] {
        let Pointer::At(offset) = pointer else {
            panic!("a call wrote through {pointer:?}");
        };
        let (bytes, rest) = self.arena.bytes()[offset..].split_at(len);
        let rest = &rest[..rest.len().min(CANARY_LEN)];
        assert_eq!(rest, &[CANARY; CANARY_LEN][..rest.len()]);
        bytes
    }

    fn length(&mut self, right: usize) -> usize {
        let wrong = [
            0,
            1,
            HEADER_LEN - 1,
            HEADER_LEN,
            right - 1,
            right + 1,
            MAX_RECORD + 1,
            1 << 31,
            usize::MAX,
        ];
        if self.dice.one_in(10) {
            self.dice.pick(&wrong)
        } else {
            right
        }
    }

    fn write(&mut self, file: &File) {
        let record = requests::record(&mut self.dice, &self.pool);
        let (pointer, len) = (self.place(&record, record.len()), self.length(record.len()));
        let result = self.arena.write(file, pointer, len);
        assert!(self.note("write", result).is_none_or(|taken| taken == len));
    }

    fn read(&mut self, file: &File) {
        let room = self.length(MAX_RECORD);
        let pointer = self.place(&[], room);
        let result = self.arena.read(file, pointer, room);
        // The VFS answers a read of nothing without asking the module.
        if let Some(len) = self.note("read", result).filter(|_| room > 0) {
            assert!(len <= room);
            check_record(self.returned(pointer, len));
        }
    }

    fn argument(&mut self, code: u32) -> Vec<u8> {
        let dice = &mut self.dice;
        let mut bytes = match code {
            SET_CONFIG => bytes_of(&requests::config(dice)),
            MODEM => [dice.below(4) as u32, dice.below(4) as u32, 0, 0]
                .map(u32::to_ne_bytes)
                .concat(),
            FLUSH => bytes_of(&(dice.below(4) as u32)),
            ATTACH => bytes_of(&oldwire_attach {
                config: requests::config(dice),
                ..Default::default()
            }),
            NEW_BUS => bytes_of(&requests::bus(
                requests::config(dice),
                dice.pick(&[0, 2, 2, 3, 33]),
                dice,
            )),
            NEW_PINS => bytes_of(&requests::pins(
                dice.pick(&[4, 8, 10]),
                dice.below(8) as u32,
                dice.pick(&[0, 50, 300]),
            )),
            _ => Vec::new(),
        };
        spoil(dice, &mut bytes);
        if code == NEW_PINS {
            // gpiolib logs an offset that its chip does not have.
            let mut pins: oldwire_pins = from_bytes(&bytes);
            pins.offsets = pins
                .offsets
                .map(|offset| if offset < 16 { offset } else { u16::MAX });
            bytes = bytes_of(&pins);
        }
        bytes
    }

    fn ioctl(&mut self, call: &'static str, file: &File, code: u32) {
        let argument = self.argument(code);
        let len = (code >> 16 & 0x3FFF) as usize;
        let pointer = self.place(&argument, len);
        let result = self.arena.ioctl(file, code, pointer);
        if self.note(call, result).is_some() && code >> 31 == 1 {
            check_reply(code, &argument, self.returned(pointer, len));
        }
    }

    fn any_ioctl(&mut self, world: &World) {
        let code = match self.dice.below(40) {
            0 => self.dice.pick(&[ATTACH, NEW_PINS, NEW_BUS]),
            1 => self.dice.pick(&[libc::TIOCGRS485, libc::TIOCSRS485]) as u32,
            2..5 => self.dice.throw() as u32 & 0xC0FF_001F | OLDWIRE_IOC_MAGIC << 8,
            5..8 => SET_CONFIG,
            8..11 => FLUSH,
            _ => self
                .dice
                .pick(&[VERSION, GET_CONFIG, COUNTERS, MODEM, SENDING]),
        };
        let file = match self.dice.one_in(20) {
            true => &world.holders[self.dice.below(world.holders.len())],
            false => world.device(&mut self.dice),
        };
        self.ioctl("ioctl", file, code);
    }

    /// Tries to make lines, which end at once.
    fn make(&mut self) {
        let code = self.dice.pick(&[ATTACH, NEW_PINS, NEW_BUS]);
        if code != ATTACH {
            return self.ioctl("make", &raw::open(raw::CONTROL, 0).unwrap(), code);
        }
        let (_master, slave) = pty();
        let tty = raw::open(slave, 0).unwrap();
        raw::set_discipline(&tty, raw::discipline()).unwrap();
        self.ioctl("make", &tty, code);
    }

    fn feed(&mut self, world: &World) {
        let mut far_end = &world.far_ends[self.dice.below(world.far_ends.len())];
        let bytes = self.pool.cut(&mut self.dice);
        let result = match self.dice.below(8) {
            0 => far_end.read(self.arena.bytes()),
            1 => {
                // These are the receive clock and data, and the send clock, of the world's pins.
                let pin = self.dice.pick(&[Pin::Txc, Pin::Txc, Pin::Rxd, Pin::Dcd]);
                self.chip.turn(pin, self.dice.one_in(2));
                Ok(0)
            }
            _ => far_end.write(bytes),
        };
        self.note("line", result.map_err(raw::errno));
    }

    fn step(&mut self, world: &World) {
        let file = world.device(&mut self.dice);
        match self.dice.below(1000) {
            0 => self.make(),
            1..250 => self.write(file),
            250..500 => self.read(file),
            500..700 => self.feed(world),
            _ => self.any_ioctl(world),
        }
    }
}

/// Every byte of the header must follow from fields that make sense.
fn check_record(bytes: &[u8]) {
    let record = Record::parse(bytes).unwrap_or_else(|| panic!("{bytes:02X?}"));
    assert_eq!(record.header(), bytes[..HEADER_LEN]);
    assert!(
        record.timeout.is_zero() && record.time <= now(),
        "{record:?}"
    );
    let poisoned = |run: &[u8]| POISONS.contains(&run[0]) && run == [run[0]; 8];
    assert!(!bytes.chunks_exact(8).any(poisoned), "{bytes:02X?}");
}

/// Every byte must be what was given, or follow from fields that make sense.
fn check_reply(code: u32, request: &[u8], reply: &[u8]) {
    let line = |number: u32| number.min(1023);
    let expected = match code {
        VERSION => bytes_of(&[OLDWIRE_ABI_MAJOR, OLDWIRE_ABI_MINOR, OLDWIRE_MAX_DATA, 0]),
        GET_CONFIG => bytes_of(&Config::from_raw(&from_bytes(reply)).unwrap().raw()),
        SENDING => bytes_of(&(from_bytes::<u32>(reply) & 1)),
        COUNTERS => {
            let modest = from_bytes::<[u64; 16]>(reply).map(|count| count & 0xFFFF_FFFF);
            bytes_of(&Counters::from_raw(&from_bytes(&bytes_of(&modest))).raw())
        }
        MODEM => bytes_of(&oldwire_modem {
            state: from_bytes::<oldwire_modem>(reply).state & 0x3F,
            ..from_bytes(request)
        }),
        ATTACH => bytes_of(&oldwire_attach {
            number: line(from_bytes::<oldwire_attach>(reply).number),
            ..from_bytes(request)
        }),
        NEW_PINS => bytes_of(&oldwire_pins {
            number: line(from_bytes::<oldwire_pins>(reply).number),
            ..from_bytes(request)
        }),
        NEW_BUS => bytes_of(&oldwire_bus {
            numbers: from_bytes::<oldwire_bus>(reply).numbers.map(line),
            ..from_bytes(request)
        }),
        _ => panic!("the unknown ioctl {code:#X} succeeded"),
    };
    assert_eq!(reply, expected, "{code:#X}");
}

#[test]
fn rubbish_gets_errors_and_nothing_uninitialised() {
    let (count, mut dice) = (setting("COUNT"), Dice(setting("SEED")));
    let mut caller = Caller {
        pool: Pool::new(&mut dice),
        dice,
        arena: Arena::new(),
        chip: Chip::new(0),
        tally: BTreeMap::new(),
    };
    // On the host's clock it would measure the host.
    let bystander = (setting("COUNTED") == 1).then(Bystander::new);
    let mut shares = Vec::new();
    for _ in 0..count / LIFETIME {
        let world = World::new(&mut caller.dice);
        println!("the calls have begun");
        for _ in 0..LIFETIME / BETWEEN_MEASURES {
            (0..BETWEEN_MEASURES).for_each(|_| caller.step(&world));
            shares.extend(bystander.as_ref().map(Bystander::share));
        }
    }
    if let Some(least) = shares.iter().min() {
        println!("report: other programs kept at least {least}% of the CPU");
        assert!(*least >= LEAST_SHARE, "{shares:?}");
    }
    for (&(call, error), times) in &caller.tally {
        let result = (error != 0).then(|| Errno::from_raw(error));
        println!("report: {call} {:?} {times}", result.map_or(Ok(()), Err));
    }
    assert_eq!(caller.tally.values().sum::<u64>(), count);
    for call in ["read", "write", "ioctl"] {
        for error in [0, EFAULT as i32] {
            assert!(
                caller.tally[&(call, error)] > count / 1000,
                "{call} seldom gave {error}"
            );
        }
    }
}
