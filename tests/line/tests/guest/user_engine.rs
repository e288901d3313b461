//! What only the userspace engine of pins must do. `tools/vm pins-user` runs these.

use std::fs;
use std::path::PathBuf;
use std::thread::sleep;
use std::time::{Duration, Instant};

use oldwire_engine::RecordType::Sent;
use oldwire_engine::{Flags, MAX_DATA, Record};
use oldwire_line::Error;
use oldwire_sys::OLDWIRE_PINS_MAX_RATE;

use crate::chip::{Chip, Mishap, Pin};
use crate::modem::Role;
use crate::pins::{Bench, bench, request};
use crate::pins_line::open_in_userspace;
use crate::suite::rig::ms;
use crate::survival::requests;

/// The folder in `/proc` of the thread that drives the pins, if there is one.
fn worker() -> Option<PathBuf> {
    let tasks = fs::read_dir("/proc/self/task").unwrap();
    let mut tasks = tasks.map(|task| task.unwrap().path());
    tasks.find(|task| fs::read(task.join("comm")).is_ok_and(|name| name == b"oldwire-pins\n"))
}

/// How long that thread has run for.
pub fn worker_time() -> Option<Duration> {
    let statistics = fs::read_to_string(worker()?.join("schedstat")).unwrap();
    let nanos = statistics.split(' ').next().unwrap().parse().unwrap();
    Some(Duration::from_nanos(nanos))
}

#[test]
fn a_clock_too_fast_for_the_cpu_gets_its_share_and_then_ends_the_line() {
    let _chip = Chip::new(0);
    let mut hosted = open_in_userspace(&request(Role::Terminal, OLDWIRE_PINS_MAX_RATE)).unwrap();
    // Opening the chip takes a time of its own, in which there is no worker yet.
    let began = Instant::now();
    let before = worker_time().unwrap_or_default();
    // The test is an ordinary thread, so it runs only when the worker lets it.
    while began.elapsed() < ms(290) {
        sleep(ms(1));
    }
    let share = (worker_time().unwrap() - before).div_duration_f64(began.elapsed());
    assert!((0.5..0.65).contains(&share), "{share}");
    assert!(matches!(hosted.failure(), Error::ClockTooFast(60)));
    open_in_userspace(&request(Role::Terminal, 300)).unwrap();
}

#[test]
fn a_line_stops_at_once_in_an_open_block_at_any_rate() {
    for rate in [50, OLDWIRE_PINS_MAX_RATE] {
        let _chip = Chip::new(0);
        let mut hosted = open_in_userspace(&request(Role::Terminal, rate)).unwrap();
        let start = Record::data(&[0x02, 0xC8]).with_flags(Flags::EBCDIC | Flags::MORE);
        hosted.line.send(&start);
        // At the highest rate each call waits for one of the worker's rests, and its fifth ends
        // the line. So only the slow line is asked whether the block has begun.
        if rate == 50 {
            hosted.wait(ms(30));
            assert_ne!(hosted.line.counters().tx_bytes, 0);
        }
        let began = Instant::now();
        drop(hosted);
        assert!(began.elapsed() < ms(50), "{:?}", began.elapsed());
    }
}

#[test]
fn more_records_than_the_engine_holds_wait_their_turn() {
    let bench = bench(Role::Modem, 2000, |_| {});
    // With no CTS each is given up after three seconds, which costs the guest no time.
    bench.far.chip.turn(Pin::Cts, false);
    for tag in 0..5 {
        let block = Record::data(&[0x55; MAX_DATA]).with_flags(Flags::NOTIFY);
        bench.line.write(block.with_tag(tag));
    }
    for tag in 0..5 {
        assert_eq!(bench.line.next().is(Sent, Flags::CARRIER, &[]).tag, tag);
    }
}

/// These need `QUICK_PINS`, whose chip can fail, and keeps its levels when its pins are let go.
mod quick {
    use super::*;

    #[test]
    fn a_pin_that_fails_once_is_a_clock_fault_and_does_not_stop_the_clock() {
        let Bench { line, far } = &bench(Role::Terminal, 1200, |_| {});
        let block = Record::data(&[0x55; 30]).with_flags(Flags::NOTIFY);
        line.write(block);
        sleep(ms(100));
        far.chip.suffer(Mishap::Fail);
        line.next().is(Sent, Flags::CLOCK, &[]);
        line.write(block);
        line.next().is(Sent, Flags::NONE, &[]);
    }

    /// On the lines whose interrupts gpiolib does not know of, and so does not free twice.
    #[test]
    fn a_dte_ends_with_its_chip() {
        let chip = Chip::new(0);
        let mut hosted = open_in_userspace(&requests::pins(16, 0, 1200)).unwrap();
        chip.suffer(Mishap::Unplug);
        assert!(matches!(hosted.failure(), Error::ChipFailed(_)));
    }

    #[test]
    fn a_closed_line_leaves_its_circuits_off() {
        let Bench { line, far } = bench(Role::Terminal, 1200, |_| {});
        line.write(Record::data(&[0; 30]));
        sleep(ms(100));
        let levels = || [Pin::Rxd, Pin::Cts, Pin::Dsr, Pin::Dcd].map(|pin| far.chip.is_on(pin));
        assert_eq!(levels(), [true; 4]);
        drop(line);
        assert_eq!(levels(), [false; 4]);
    }
}
