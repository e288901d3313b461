//! The pins of a line, as the GPIO character device gives them.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use gpiocdev_uapi::v2::{self as gpio, LineEdgeEvent, LineFlags, LineRequest, LineValues};
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use oldwire_engine::pins::{Circuits, Followed, Host, Pin, Registers, Wiring};
use oldwire_engine::{Config, Instant};
use oldwire_text::printable_bytes;

use crate::Error;
use crate::attach::pins_refused;

/// How many edges the kernel keeps for a thread that is late. Any beyond the first are faults
/// already, and the times of those that are kept show that others were dropped.
const EDGES: usize = 32;
const EDGE_WORDS: usize = size_of::<LineEdgeEvent>() / size_of::<u64>();
pub(super) const CLOCKS: [Followed; 2] = [Followed::Send, Followed::Receive];

fn errno(error: gpio::Error) -> Errno {
    match error {
        gpio::Error::Os(errno) => Errno::from_raw(errno.0),
        gpio::Error::UnderRead(_) => Errno::EIO,
    }
}

fn chip_paths() -> Vec<PathBuf> {
    let entries = fs::read_dir("/dev").into_iter().flatten().flatten();
    let chips = entries.filter(|entry| entry.file_name().as_bytes().starts_with(b"gpiochip"));
    let mut paths: Vec<_> = chips.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// Only a chip itself can tell its label, so each is asked in turn.
fn find_chip(label: &[u8]) -> Result<File, Error> {
    let mut labels = Vec::new();
    let mut closed = Vec::new();
    for path in chip_paths() {
        match File::options().read(true).write(true).open(&path) {
            Ok(chip) => {
                let Ok(info) = gpio::get_chip_info(&chip) else {
                    continue;
                };
                match info.label.as_os_str().as_bytes() {
                    found if found == label => return Ok(chip),
                    other => labels.push(printable_bytes(other)),
                }
            }
            Err(error) => closed.push((path, error)),
        }
    }
    Err(no_chip(&labels, closed))
}

fn no_chip(labels: &[String], closed: Vec<(PathBuf, io::Error)>) -> Error {
    let labels = labels.join(", ");
    match closed.into_iter().next() {
        Some((path, error)) if labels.is_empty() => Error::Open { path, error },
        Some((path, error)) => Error::NoChip(format!(
            "use one of {labels}, or join the group that owns {}, which cannot be opened: {error}",
            path.display()
        )),
        None if labels.is_empty() => Error::NoChip("this machine has no /dev/gpiochipN".into()),
        None => Error::NoChip(format!("use one of {labels}")),
    }
}

/// The kernel does the inverting, so that "active" and "rising" mean on.
fn flags(pin: &Pin) -> LineFlags {
    let use_of_pin = match pin.circuit {
        _ if pin.is_output => LineFlags::OUTPUT,
        Circuits::SEND_CLOCK => LineFlags::INPUT | LineFlags::EDGE_RISING,
        Circuits::RECEIVE_CLOCK => LineFlags::INPUT | LineFlags::EDGE_FALLING,
        _ => LineFlags::INPUT,
    };
    match pin.on_is_high {
        true => use_of_pin,
        false => use_of_pin | LineFlags::ACTIVE_LOW,
    }
}

pub(super) struct Board {
    /// All the pins, so that one system call reads or drives several.
    lines: File,
    wiring: Wiring,
    registers: RefCell<Registers>,
}

impl Board {
    /// Requests the pins. Outputs begin off, which for data is mark.
    pub(super) fn request(label: &[u8], wiring: Wiring, config: &Config) -> Result<Self, Error> {
        let mut request = LineRequest {
            consumer: "oldwire".into(),
            event_buffer_size: EDGES as u32,
            ..Default::default()
        };
        // A request has room for ten attributes, and a line has at most nine pins.
        for (index, pin) in wiring.pins().enumerate() {
            request.offsets.set(index, pin.offset.into());
            request.config.add_flags(flags(pin), 1 << index);
            request.num_lines += 1;
        }
        let lines = gpio::get_line(&find_chip(label)?, request)
            .map_err(|error| pins_refused(errno(error).into()))?;
        fcntl(&lines, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).map_err(io::Error::from)?;
        Ok(Self {
            lines,
            wiring,
            registers: Registers::new(config).into(),
        })
    }

    /// Is readable when a DTE's clocks have made edges.
    pub(super) fn edges(&self) -> BorrowedFd<'_> {
        self.lines.as_fd()
    }

    /// Gives `each` the edges that have come, with the times that their interrupts took.
    pub(super) fn take_edges(&self, mut each: impl FnMut(Followed, Instant)) -> Result<(), Errno> {
        let mut words = [0; EDGES * EDGE_WORDS];
        let len = match gpio::read_event(&self.lines, &mut words).map_err(errno) {
            Err(Errno::EAGAIN | Errno::EINTR) => 0,
            result => result?,
        };
        for event in words[..len].chunks_exact(EDGE_WORDS) {
            let event = LineEdgeEvent::from_slice(event).map_err(errno)?;
            let mut pins = self.wiring.pins();
            let pin = pins.find(|pin| u32::from(pin.offset) == event.offset);
            let is_it = |clock: &Followed| pin.is_some_and(|pin| pin.circuit == clock.circuit());
            if let Some(clock) = CLOCKS.into_iter().find(is_it) {
                each(clock, Instant::from_nanos(event.timestamp_ns));
            }
        }
        Ok(())
    }

    /// The bits that stand for `circuits` in the request.
    fn bits(&self, circuits: Circuits) -> u64 {
        let pins = self.wiring.pins().enumerate();
        pins.map(|(index, pin)| u64::from(circuits.has(pin.circuit)) << index)
            .sum()
    }
}

impl Host for Board {
    // The worker's budget ends a line that is too fast, where pauses would leave it limping.
    const HAS_BUDGET: bool = true;

    type Error = Errno;

    const ONE_THREAD: bool = true;

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn now(&self) -> Instant {
        crate::now()
    }

    fn read(&self, which: Circuits) -> Result<Circuits, Errno> {
        let mut values = LineValues {
            bits: 0,
            mask: self.bits(which),
        };
        gpio::get_line_values(&self.lines, &mut values).map_err(errno)?;
        let mut on = Circuits::NONE;
        for (index, pin) in self.wiring.pins().enumerate() {
            on = on.with(pin.circuit, values.get(index) == Some(true));
        }
        Ok(on)
    }

    fn drive(&self, which: Circuits, on: Circuits) -> Result<(), Errno> {
        let values = LineValues {
            bits: self.bits(on),
            mask: self.bits(which),
        };
        gpio::set_line_values(&self.lines, &values).map_err(errno)
    }

    fn registers<T>(&self, borrower: impl FnOnce(&mut Registers) -> T) -> T {
        borrower(&mut self.registers.borrow_mut())
    }
}
