//! No setting keeps a host busy, and input that is held up delays only the timers that it could stop.

use std::time::Duration;

use oldwire_engine::RecordType::{Data, Fault, Ready, Sent, Timeout};
use oldwire_engine::*;

use crate::bench::{ms, Bench};

fn open_block(bit_rate: u32) -> Bench {
    let mut config = Config::new(Kind::Sync);
    config.framing = Framing::Bisync;
    config.bit_rate = bit_rate;
    let mut line = Bench::new(config);
    line.write(Record::data(b"\x02A").with_flags(Flags::MORE));
    line
}

#[test]
fn a_port_that_is_slow_to_take_fill_is_not_given_it_for_ever() {
    for bit_rate in [115_200, 3_000_000, MAX_BIT_RATE] {
        let mut line = open_block(bit_rate);
        line.now += ms(10);
        line.engine.advance(line.now);
        let fill = line.engine.output().len();
        assert!(fill > 2);
        // Many characters' time at each of these rates.
        line.engine.consume(line.now + ms(1), fill);
        assert_eq!(line.engine.output(), []);
    }
}

#[test]
fn fill_keeps_up_with_the_line_in_at_most_500_turns_a_second() {
    for bit_rate in [300, 9600, 19_200, 115_200, 1_000_000, MAX_BIT_RATE] {
        let mut line = open_block(bit_rate);
        let mut turns = 0;
        while line.now < Instant::ZERO + ms(1000) {
            line.wait(line.engine.deadline().unwrap() - line.now);
            turns += 1;
        }
        assert!(turns <= 501, "{turns} turns at {bit_rate}");
        let expected = (bit_rate as usize / 10).min(128_000);
        let sent = line.output.len() + "SSSS.A".len();
        assert!(
            sent.abs_diff(expected) <= 8 + expected / 100,
            "{sent} at {bit_rate}"
        );
    }
}

/// A line whose host hands input over late.
fn held(config: Config) -> Bench {
    let mut line = Bench::new(config);
    line.engine.input_complete(line.now);
    line
}

#[test]
fn rts_falls_on_time_while_the_echo_is_held_up() {
    let mut config = Config::new(Kind::Async);
    config.bit_rate = 10_000;
    config.echo = ms(1);
    let mut line = Bench::starting(config);
    line.engine.use_rts();
    line.engine.input_complete(line.now);
    assert_eq!(line.read().kind, Ready);
    // This timer runs out while the record is being sent.
    line.write(Record::new(RecordType::Listen, &[]).with_timeout(ms(1)));
    line.write(Record::data(b"abc").with_flags(Flags::NOTIFY));
    let mut turns = Vec::new();
    for _ in 0..100 {
        while let Some(turn) = line.engine.turn() {
            turns.push((turn, line.now - Instant::ZERO));
            line.engine.turned(line.now);
            line.pump();
        }
        line.wait(Duration::from_micros(100));
    }
    assert_eq!(
        turns.last(),
        Some(&(Turn::Receive, Duration::from_micros(3200)))
    );
    assert!(line.engine.awaits_input());
    assert_eq!((line.try_read(), line.engine.deadline()), (None, None));

    line.receive(b"abc");
    line.expect(Sent, Flags::NONE, "");
    line.engine.input_complete(line.now);
    line.expect(Timeout, Flags::NONE, "");
}

#[test]
fn an_answer_that_is_held_up_is_neither_late_nor_split() {
    for (kind, first, rest, whole) in [
        (Kind::Async, "01", "02", "01 02"),
        (Kind::Sync, "16 16 01 7A", "83 62", "01 7A 83 62"),
    ] {
        let mut config = Config::new(kind);
        config.gap = ms(10);
        let mut line = held(config);
        line.write(Record::data(b"?").with_timeout(ms(10)));
        for part in [first, rest] {
            line.wait(ms(50));
            assert!(line.engine.awaits_input());
            line.feed(part);
            line.engine.input_complete(line.now);
            assert!(!line.engine.awaits_input());
        }
        line.wait(ms(50));
        line.engine.input_complete(line.now);
        line.expect(Data, Flags::NONE, whole);
        assert_eq!(line.try_read(), None);
    }
}

#[test]
fn a_turnaround_ends_only_once_the_line_is_known_to_be_quiet() {
    let mut config = Config::new(Kind::Async);
    config.turnaround = ms(2);
    let mut line = held(config);
    line.feed("01");
    line.write(Record::data(b"A"));
    line.wait(ms(5));
    assert_eq!(line.sent(), "");
    line.engine.input_complete(line.now);
    assert_eq!(line.engine.output(), b"A");
}

#[test]
fn a_probe_waits_for_input_that_is_held_up() {
    let mut config = Config::new(Kind::Pil);
    config.bit_rate = 9600;
    let mut line = Bench::starting(config);
    line.engine.input_complete(line.now);
    line.wait(ms(5000));
    assert_eq!(line.try_read(), None);
    line.engine.input_complete(line.now);
    assert_eq!(line.read().kind, Fault);
}

#[test]
fn a_probe_begins_at_the_boxs_last_rate_after_other_settings() {
    let mut config = Config::new(Kind::Pil);
    config.bit_rate = 9600;
    let mut line = Bench::starting(config);
    line.engine.configure(Config::new(Kind::Async)).unwrap();
    line.engine.configure(Config::new(Kind::Pil)).unwrap();
    assert_eq!(line.engine.config().bit_rate, 9600);
}
