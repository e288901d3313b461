//! A GPIO chip that fails, or is removed, under a line. These tests need `QUICK_PINS`.

use std::fs;
use std::thread::{scope, sleep};

use nix::errno::Errno::ENODEV;
use oldwire_engine::{Flags, Record, RecordType};
use oldwire_sys::{OLDWIRE_P_DCE, OLDWIRE_P_OPEN};

use crate::chip::{Chip, Mishap};
use crate::raw::{self, Device};
use crate::suite::rig::ms;
use crate::survival::requests;

/// The first of the lines whose interrupts gpiolib knows of, and of those whose it does not.
const HALVES: [u16; 2] = [0, 16];

fn line(first: u16, flags: u32) -> Device {
    let control = raw::open(raw::CONTROL, 0).unwrap();
    let request = requests::pins(first, flags | OLDWIRE_P_OPEN, 1200);
    raw::new_pins(&control, request).unwrap();
    Device::ready(control)
}

fn handlers() -> usize {
    let table = fs::read_to_string("/proc/interrupts").unwrap();
    table.matches("oldwire-").count()
}

#[test]
fn no_handler_outlives_its_line_whoever_frees_it() {
    for first in HALVES {
        let chip = Chip::new(0);
        let line = line(first, 0);
        assert_eq!(handlers(), 2);
        chip.suffer(Mishap::Unplug);
        assert_eq!((line.read(), handlers()), (Err(ENODEV), 0));
    }
}

#[test]
fn the_interrupts_are_freed_before_their_chip_is_removed_and_not_taken_again() {
    let chip = Chip::new(0);
    let line = line(0, 0);
    scope(|threads| {
        threads.spawn(|| chip.suffer(Mishap::Unplug));
        sleep(ms(50));
        assert_eq!(handlers(), 0);
        drop(line);
        let control = raw::open(raw::CONTROL, 0).unwrap();
        let again = raw::new_pins(&control, requests::pins(0, 0, 1200));
        assert_eq!(again.err(), Some(ENODEV));
    });
    assert_eq!(handlers(), 0);
}

#[test]
fn a_pin_that_fails_once_is_a_clock_fault_and_does_not_stop_the_clock() {
    let chip = Chip::new(0);
    let line = line(0, OLDWIRE_P_DCE);
    let block = Record::data(&[0x55; 30]).with_flags(Flags::NOTIFY);
    line.write(block).unwrap();
    sleep(ms(100));
    chip.suffer(Mishap::Fail);
    line.next().is(RecordType::Sent, Flags::CLOCK, &[]);
    line.write(block).unwrap();
    line.next().is(RecordType::Sent, Flags::NONE, &[]);
}
