//! The uapi, used as a C program would use it.

#![allow(unsafe_code)]

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use oldwire_engine::{Config, Counters, Flags, MAX_RECORD, Record, RecordType};
use oldwire_sys::*;

use crate::suite::rig::{Got, PATIENCE};

pub const CONTROL: &str = "/dev/oldwire-control";

/// Calls an ioctl whose argument points to a `T` of plain integers.
fn ioctl<T>(file: &File, code: libc::Ioctl, mut argument: T) -> nix::Result<T> {
    // SAFETY: each caller in this file pairs the code with the type that it reads or writes.
    Errno::result(unsafe { libc::ioctl(file.as_raw_fd(), code, &raw mut argument) })
        .map(|_| argument)
}

macro_rules! ioctls {
    ($($name:ident: $code:ident($number:ident, $type:ty);)*) => {$(
        pub fn $name(file: &File, argument: $type) -> nix::Result<$type> {
            ioctl(file, nix::$code!(OLDWIRE_IOC_MAGIC, $number, size_of::<$type>()), argument)
        }
    )*};
}

ioctls! {
    version: request_code_read(OLDWIRE_NR_VERSION, oldwire_version);
    get_config: request_code_read(OLDWIRE_NR_GET_CONFIG, oldwire_config);
    set_config: request_code_write(OLDWIRE_NR_SET_CONFIG, oldwire_config);
    counters: request_code_read(OLDWIRE_NR_COUNTERS, oldwire_counters);
    modem: request_code_readwrite(OLDWIRE_NR_MODEM, oldwire_modem);
    flush: request_code_write(OLDWIRE_NR_FLUSH, u32);
    make_line: request_code_readwrite(OLDWIRE_NR_ATTACH, oldwire_attach);
    new_pins: request_code_readwrite(OLDWIRE_NR_NEW_PINS, oldwire_pins);
    new_bus: request_code_readwrite(OLDWIRE_NR_NEW_BUS, oldwire_bus);
}

pub fn set_discipline(tty: &File, number: libc::c_int) -> nix::Result<()> {
    ioctl(tty, libc::TIOCSETD, number).map(drop)
}

/// The rate as drivers read it: the `CBAUD` bits, and the figure that counts if those are `BOTHER`.
pub fn rate(tty: &File) -> (libc::tcflag_t, libc::speed_t) {
    // SAFETY: it is all integers.
    let termios: libc::termios2 = unsafe { std::mem::zeroed() };
    let termios = ioctl(tty, libc::TCGETS2, termios).unwrap();
    (termios.c_cflag & libc::CBAUD, termios.c_ospeed)
}

/// Raises signals with `TIOCMBIS`, or drops them with `TIOCMBIC`.
pub fn change_signals(tty: &File, how: libc::Ioctl, signals: libc::c_int) {
    ioctl(tty, how, signals).unwrap();
}

pub fn discipline() -> libc::c_int {
    let table = std::fs::read_to_string("/proc/tty/ldiscs").unwrap();
    table
        .lines()
        .find_map(|line| line.strip_prefix("oldwire")?.trim().parse().ok())
        .unwrap()
}

/// Runs `work` with nothing else allowed on this CPU but interrupts.
pub fn hogging<T>(work: impl FnOnce() -> T) -> T {
    let schedule = |policy, sched_priority| {
        let parameter = libc::sched_param { sched_priority };
        // SAFETY: the parameter is a valid `sched_param`.
        let result = unsafe { libc::sched_setscheduler(0, policy, &parameter) };
        assert_eq!(result, 0);
    };
    schedule(libc::SCHED_FIFO, 99);
    let result = work();
    // Below the module's threads, above all others, and with no slack in its timers.
    schedule(libc::SCHED_FIFO, 1);
    result
}

pub fn field(text: &str) -> [u8; OLDWIRE_NAME_SIZE as usize] {
    std::array::from_fn(|n| text.as_bytes().get(n).copied().unwrap_or(0))
}

pub fn node(number: u32) -> PathBuf {
    format!("/dev/oldwire{number}").into()
}

pub fn errno(error: io::Error) -> Errno {
    Errno::from_raw(error.raw_os_error().unwrap())
}

pub fn open(path: impl AsRef<Path>, flags: libc::c_int) -> nix::Result<File> {
    OpenOptions::new()
        .read(true)
        .write(true)
        .custom_flags(flags | libc::O_NOCTTY)
        .open(path)
        .map_err(errno)
}

/// Returns the tty, which keeps the line in being, and the line's number.
pub fn attach(path: &Path, config: Config, name: &str) -> (File, u32) {
    let tty = open(path, 0).unwrap();
    set_discipline(&tty, discipline()).unwrap();
    let request = oldwire_attach {
        config: config.raw(),
        name: field(name),
        ..Default::default()
    };
    let number = make_line(&tty, request).unwrap().number;
    (tty, number)
}

/// An open line.
pub struct Device(pub File);

impl Device {
    /// Opens it with `flags`, and reads the record that says that it is ready.
    pub fn open(number: u32, flags: libc::c_int) -> Self {
        Self::ready(open(node(number), flags).unwrap())
    }

    pub fn ready(file: File) -> Self {
        let device = Self(file);
        device.next().is(RecordType::Ready, Flags::NONE, &[]);
        device
    }

    pub fn read(&self) -> nix::Result<Got> {
        let mut buffer = [0; MAX_RECORD];
        let len = (&self.0).read(&mut buffer).map_err(errno)?;
        Ok(Record::parse(&buffer[..len]).unwrap().into())
    }

    pub fn write(&self, record: Record<'_>) -> nix::Result<()> {
        let bytes = [&record.header(), record.data].concat();
        assert_eq!((&self.0).write(&bytes).map_err(errno)?, bytes.len());
        Ok(())
    }

    pub fn poll(&self, events: PollFlags, limit: Duration) -> PollFlags {
        let mut files = [PollFd::new(self.0.as_fd(), events)];
        poll(&mut files, PollTimeout::try_from(limit).unwrap()).unwrap();
        files[0].revents().unwrap()
    }

    /// Waits for a record.
    #[track_caller]
    pub fn next(&self) -> Got {
        assert!(
            self.poll(PollFlags::POLLIN, PATIENCE)
                .contains(PollFlags::POLLIN),
            "no record came"
        );
        self.read().unwrap()
    }

    pub fn counters(&self) -> Counters {
        Counters::from_raw(&counters(&self.0, Default::default()).unwrap())
    }

    /// Changes signals, and returns them all.
    pub fn signals(&self, set: u32, clear: u32) -> nix::Result<u32> {
        modem(
            &self.0,
            oldwire_modem {
                set,
                clear,
                ..Default::default()
            },
        )
        .map(|modem| modem.state)
    }
}

/// Lets udev finish with the devices that have just been made.
pub fn settle() {
    let status = std::process::Command::new("udevadm").arg("settle").status();
    assert!(status.unwrap().success());
}
