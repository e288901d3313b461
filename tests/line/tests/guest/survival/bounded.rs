//! What a line's user cannot do to the machine. These tests need the guest's counted clock, the
//! simulated UARTs, an FT232 and `QUICK_PINS`.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use libc::O_NONBLOCK;
use nix::errno::Errno::{EINVAL, ENODEV, ERANGE};
use nix::poll::{PollFd, PollFlags, poll};
use nix::pty::PtyMaster;
use oldwire_engine::RecordType::{Data, PilPass, Sent};
use oldwire_engine::{
    Config, Direction, Flags, Framing, Kind, MAX_BIT_RATE, Options, PilLink, PilMode, Record,
};
use oldwire_line::now;
use oldwire_sys::*;

use super::dice::Dice;
use super::neighbours::{
    Bystander, LEAST_SHARE, NOBODY, SHARE_WINDOW, as_user, beside, real_time_burst,
};
use super::{calls, requests};
use crate::chip::Chip;
use crate::raw::{self, Device, settle};
use crate::suite::rig::{PATIENCE, ms, pty};
use crate::wire::{Order, RTS, STOPPED, Wire};

/// How long a line may take to let go of its user, or of its port.
const PROMPTLY: Duration = Duration::from_millis(100);

fn settings(kind: Kind, bit_rate: u32) -> Config {
    let mut config = Config::new(kind);
    config.bit_rate = bit_rate;
    config.framing = Framing::Bisync;
    config
}

/// Gives the line settings, as a user without privileges.
fn set(line: &Device, config: Config) -> nix::Result<()> {
    as_user(NOBODY, || raw::set_config(&line.0, config.raw()))?;
    line.next();
    Ok(())
}

fn rate_of(line: &Device) -> u32 {
    raw::get_config(&line.0, Default::default())
        .unwrap()
        .bit_rate
}

/// Begins a block and never ends it, so that the line sends fill for ever.
fn open_a_block(line: &Device, bit_rate: u32) {
    set(line, settings(Kind::Sync, bit_rate)).unwrap();
    let start = Record::data(b"\x02A").with_flags(Flags::MORE);
    line.write(start).unwrap();
}

/// A line on the tty at `path`, and what keeps it in being.
fn on_tty(path: &str, config: Config) -> (Device, File, u32) {
    let (tty, number) = raw::attach(path.as_ref(), config, "");
    (Device::open(number, O_NONBLOCK), tty, number)
}

fn on_pty(config: Config) -> ((Device, File, u32), PtyMaster) {
    let (master, slave) = pty();
    (on_tty(slave.to_str().unwrap(), config), master)
}

fn on_bus(count: usize, flags: u32) -> (Vec<Device>, File) {
    let request = oldwire_bus {
        config: settings(Kind::Async, OLDWIRE_BUS_MAX_RATE).raw(),
        lines: count as u32,
        flags,
        ..Default::default()
    };
    let control = raw::open(raw::CONTROL, 0).unwrap();
    let numbers = raw::new_bus(&control, request).unwrap().numbers;
    let open = |&number| Device::open(number, O_NONBLOCK);
    (numbers[..count].iter().map(open).collect(), control)
}

/// Takes what the lines send, as their equipment would.
fn drain(masters: &[PtyMaster]) {
    let watch = |master| PollFd::new(std::os::fd::AsFd::as_fd(master), PollFlags::POLLIN);
    let mut files: Vec<_> = masters.iter().map(watch).collect();
    poll(&mut files, 10_u8).unwrap();
    let mut buffer = [0; 4096];
    for (mut master, file) in masters.iter().zip(files) {
        if file.any() == Some(true) {
            let _ = master.read(&mut buffer);
        }
    }
}

#[track_caller]
fn leaves_the_cpu(bystander: &Bystander, line: &Device, what: &str) {
    let before = line.counters().tx_bytes;
    let share = bystander.share();
    println!("report: {share}% is left by {what}");
    assert!(share >= LEAST_SHARE, "{what}");
    assert!(line.counters().tx_bytes > before, "{what} has stopped");
}

/// The longest time in `length` for which the line sends nothing.
fn longest_pause(line: &Device, length: Duration) -> Duration {
    let began = now();
    let mut longest = Duration::ZERO;
    let mut sent = line.counters().tx_bytes;
    let mut sent_at = began;
    while now() < began + length {
        sleep(ms(10));
        longest = longest.max(now() - sent_at);
        let count = line.counters().tx_bytes;
        if count > sent {
            sent = count;
            sent_at = now();
        }
    }
    longest
}

#[test]
fn an_open_block_leaves_the_cpu_and_ends_with_its_process() {
    let bystander = Bystander::new();
    for (path, rate) in [
        ("/dev/ttyUSB0", 3_000_000),
        ("/dev/ttyUSB0", 115_200),
        ("/dev/ttyS2", 115_200),
    ] {
        let (line, _tty, number) = on_tty(path, Config::new(Kind::Sync));
        settle();
        open_a_block(&line, rate);
        leaves_the_cpu(&bystander, &line, &format!("fill on {path} at {rate}"));

        let mut user = Command::new("sleep")
            .arg("infinity")
            .stdin(line.0)
            .spawn()
            .unwrap();
        let killed = now();
        user.kill().and_then(|()| user.wait()).unwrap();
        assert!(now() < killed + PROMPTLY);
        let next = Device::open(number, O_NONBLOCK);
        let sent = next.counters().tx_bytes;
        sleep(ms(50));
        assert_eq!(next.counters().tx_bytes, sent);
    }
}

#[test]
fn many_lines_have_one_ration_between_them() {
    let bystander = Bystander::new();
    for count in [1, 24] {
        let (lines, masters): (Vec<_>, Vec<_>) =
            (0..count).map(|_| on_pty(Config::new(Kind::Sync))).unzip();
        settle();
        beside(
            || drain(&masters),
            || {
                for (line, ..) in &lines {
                    open_a_block(line, MAX_BIT_RATE);
                }
                leaves_the_cpu(&bystander, &lines[0].0, &format!("fill on {count} ptys"));
            },
        );
    }
}

#[test]
fn a_hang_up_ends_a_flood() {
    let (line, tty, _) = on_tty("/dev/ttyUSB0", Config::new(Kind::Sync));
    open_a_block(&line, 3_000_000);
    sleep(ms(50));
    let began = now();
    calls::hang_up(&tty);
    assert_eq!(line.write(Record::data(b"late")), Err(ENODEV));
    assert!(now() < began + PROMPTLY);
}

#[test]
fn the_fastest_bus_leaves_the_cpu_and_ends_with_its_maker() {
    let bystander = Bystander::new();
    for count in [2, 32] {
        let (lines, control) = on_bus(count, 0);
        lines.iter().for_each(|line| open_a_block(line, 0));
        // Until the changes of kind have all been announced. The lines' own threads wake for
        // those and for their timers, and the bus must not rest for their sake.
        let pause = longest_pause(&lines[0], ms(500) * count as u32);
        println!("report: a bus of {count} paused for at most {pause:?}");
        assert!(pause < SHARE_WINDOW);
        settle();
        leaves_the_cpu(&bystander, &lines[0], &format!("fill on a bus of {count}"));
        let began = now();
        drop(control);
        assert!(now() < began + PROMPTLY * count as u32);
    }
}

#[test]
fn a_frame_that_goes_round_for_ever_leaves_the_cpu() {
    let bystander = Bystander::new();
    let (lines, _control) = on_bus(2, OLDWIRE_B_ECHO);
    let mut config = Config::new(Kind::Pil);
    config.pil_link = PilLink::Ring;
    config.pil_mode = PilMode::Coff;
    set(&lines[0], config).unwrap();
    settle();
    lines[0].write(Record::new(PilPass, &[0xFF; 256])).unwrap();
    lines[0].write(Record::data(&[0x41, 0])).unwrap();
    leaves_the_cpu(&bystander, &lines[0], "a frame on a bus that echoes");
}

#[test]
fn a_dce_runs_no_faster_than_its_maker_said_and_returns_to_that() {
    let bystander = Bystander::new();
    let _chip = Chip::new(0);
    let control = raw::open(raw::CONTROL, 0).unwrap();
    let request = requests::pins(0, OLDWIRE_P_DCE, 2400);
    let number = raw::new_pins(&control, request).unwrap().number;
    let line = Device::open(number, O_NONBLOCK);
    assert_eq!(set(&line, settings(Kind::Sync, 2401)), Err(ERANGE));
    set(&line, settings(Kind::Sync, 1200)).unwrap();
    assert_eq!(rate_of(&line), 1200);

    // Root may, but its settings end with its file too.
    let faster = settings(Kind::Sync, 64_000);
    raw::set_config(&line.0, faster.raw()).unwrap();
    line.signals(OLDWIRE_MODEM_RTS, OLDWIRE_MODEM_DTR).unwrap();
    let began = now();
    sleep(ms(20));
    drop(line);
    assert!(now() < began + ms(20) + PROMPTLY);
    settle();
    assert!(bystander.share() >= LEAST_SHARE);
    let line = Device::open(number, O_NONBLOCK);
    assert_eq!(rate_of(&line), 2400);
    assert_ne!(line.signals(0, 0).unwrap() & OLDWIRE_MODEM_DTR, 0);
}

#[test]
fn a_dce_that_is_too_fast_for_the_cpu_leaves_some_of_it() {
    let bystander = Bystander::new();
    let _chip = Chip::new(0);
    let control = raw::open(raw::CONTROL, 0).unwrap();
    let request = requests::pins(0, OLDWIRE_P_DCE, 64_000);
    let number = raw::new_pins(&control, request).unwrap().number;
    let line = Device::open(number, O_NONBLOCK);
    settle();
    for rate in [38_400, 48_000, 56_000, 64_000] {
        open_a_block(&line, rate);
        let share = bystander.share();
        println!("report: {share}% is left by a DCE that root allows {rate} bit/s");
        assert!(share >= 10);
    }
}

#[test]
fn a_tty_has_a_ceiling_if_its_maker_gives_it_one() {
    let mut made = settings(Kind::Async, 19_200);
    made.options = Options::CEILING;
    let ((line, _tty, _), _master) = on_pty(made);
    assert_eq!(set(&line, settings(Kind::Sync, 19_201)), Err(ERANGE));
    assert_eq!(set(&line, settings(Kind::Pil, 0)), Err(ERANGE), "a probe");
    // A user's own flag moves nothing.
    made.bit_rate = 300;
    set(&line, made).unwrap();
    set(&line, settings(Kind::Sync, 19_200)).unwrap();

    let (_master, slave) = pty();
    let tty = raw::open(slave, 0).unwrap();
    raw::set_discipline(&tty, raw::discipline()).unwrap();
    made.bit_rate = 0;
    let request = oldwire_attach {
        config: made.raw(),
        ..Default::default()
    };
    assert_eq!(raw::make_line(&tty, request).err(), Some(EINVAL));
}

#[test]
fn the_next_user_of_a_tty_finds_the_makers_settings() {
    for rate in [0, 4800] {
        let made = settings(Kind::Async, rate);
        let (line, tty, number) = on_tty("/dev/ttyS2", made);
        let port_rate = raw::rate(&tty);
        set(&line, settings(Kind::Sync, 57_600)).unwrap();
        assert_eq!(raw::rate(&tty).1, 57_600);
        drop(line);
        let kind = fs::read_to_string(format!("/sys/class/oldwire/oldwire{number}/kind"));
        assert_eq!(kind.unwrap(), "async\n");
        let line = Device::open(number, O_NONBLOCK);
        let found = raw::get_config(&line.0, Default::default()).unwrap();
        assert_eq!(Config::from_raw(&found), Ok(made));
        assert_eq!(raw::rate(&tty), port_rate);
    }
}

#[test]
fn changes_of_kind_make_few_uevents_and_udev_learns_of_the_last() {
    let uevents = || -> u64 {
        let count = fs::read_to_string("/sys/kernel/uevent_seqnum").unwrap();
        count.trim().parse().unwrap()
    };
    let ((line, _tty, number), _master) = on_pty(Config::new(Kind::Async));
    settle();
    let before = uevents();
    let began = now();
    for kind in [Kind::Async, Kind::Sync].repeat(1000) {
        raw::set_config(&line.0, Config::new(kind).raw()).unwrap();
    }
    let allowed = 5 + (now() - began).as_millis() as u64 / 500;
    assert!(uevents() - before <= allowed);

    let mut query = Command::new("udevadm");
    query.arg("info").arg(raw::node(number));
    sleep(ms(1000));
    settle();
    let known = String::from_utf8(query.output().unwrap().stdout).unwrap();
    assert!(known.contains("OLDWIRE_KIND=sync"), "{known}");
}

#[test]
fn rts_falls_within_a_character_beside_a_real_time_program_and_a_flood() {
    // Beside many floods, the line is over its own part of the ration too.
    for floods in [1, 24] {
        rts_falls_within_a_character(floods);
    }
}

fn rts_falls_within_a_character(floods: usize) {
    let character = Duration::from_micros(520);
    let mut config = settings(Kind::Async, 19_200);
    config.direction = Direction::Rts;
    config.echo = ms(200);
    config.gap = ms(1);
    let (line, _tty, _) = on_tty("/dev/ttyTW0", config);
    let wire = Wire::new();
    wire.order(Order::Echo, 1);
    let (flooded, masters): (Vec<_>, Vec<_>) =
        (0..floods).map(|_| on_pty(Config::new(Kind::Sync))).unzip();
    settle();
    for (line, ..) in &flooded {
        open_a_block(line, MAX_BIT_RATE);
    }
    let mut dice = Dice(1);
    let mut exchange = || {
        sleep(Duration::from_micros(1000 + dice.below(3000) as u64));
        let poll = Record::data(b"0123456789").with_flags(Flags::NOTIFY);
        // Its timer runs out while the echo may still be held up.
        line.write(poll.with_timeout(ms(1))).unwrap();
        let sent = std::iter::repeat_with(|| line.next()).find(|record| record.kind == Sent);
        assert_eq!(sent.unwrap().flags, Flags::NONE);
        let events = wire.events();
        assert!(events.last(STOPPED) < events.last(RTS));
        events.last(RTS) - events.last(STOPPED)
    };
    let latest = beside(real_time_burst, || {
        beside(
            || drain(&masters),
            || (0..100).map(|_| exchange()).max().unwrap(),
        )
    });
    println!("report: beside {floods} floods, RTS fell at most {latest:?} after the last stop bit");
    assert!(latest < character);
}

#[test]
fn an_answer_that_a_real_time_program_holds_up_is_not_a_timeout() {
    let mut config = Config::new(Kind::Async);
    config.gap = ms(1);
    let ((line, _tty, _), mut master) = on_pty(config);
    std::thread::scope(|threads| {
        threads.spawn(|| {
            raw::hogging(|| {});
            line.write(Record::data(b"?").with_timeout(ms(5))).unwrap();
            master.write_all(b"!").unwrap();
            let until = now() + ms(20);
            while now() < until {}
        });
    });
    line.next().is(Data, Flags::NONE, b"!");
    assert!(line.poll(PollFlags::POLLIN, PATIENCE / 60).is_empty());
}
