//! Makers' forms of values and refusals, and words of which only a part is to change.

use std::path::Path;
use std::time::Duration;

use oldwire_station::{Instant, Request};
use oldwire_x328::Dialect::{self, Eurotherm, Rkc, SpiCcp, Watlow};
use oldwire_x328::{Address, Miss, Parameter, Reason, Schedule, Tables};

use crate::script::*;
use crate::station::{ask, bench};

const TABLE: &str = "[devices.rkc.commands]
    setpoint = { max = 400 }
    alarms = { poll = 'Q1', select = 'Q1', type = 'digits', bits = { 1 = 'high', 6 = 'burnout' } }
    control = { poll = '06', select = '06', type = 'hex-number', prefix = 'H', max = 4095 }";

fn parameter(dialect: Dialect, station: &str, name: &str) -> Parameter {
    let mut tables = Tables::default();
    tables.extend(Path::new("t"), TABLE).unwrap();
    let target = tables.station(dialect, station).unwrap();
    tables.point(&target, name).unwrap().parameter
}

fn read(name: &str, sent: &str) -> String {
    let value = parameter(Rkc, "01", name).decode(sent.as_bytes());
    value.map_or_else(|error| error.to_string(), |value| value.to_string())
}

fn written(name: &str, text: &str) -> String {
    let bytes = parameter(Rkc, "01", name).encode(text);
    bytes.map_or_else(
        |error| error.to_string(),
        |bytes| String::from_utf8(bytes).unwrap(),
    )
}

#[test]
fn digits_are_flags_and_hexadecimal_is_a_number() {
    assert_eq!(read("alarms", "0000010"), "0x0002 high");
    assert_eq!(read("alarms", "1000000"), "0x0040 burnout");
    assert!(read("alarms", "0000020").contains("not a digits"));
    assert_eq!(written("alarms", "high,burnout"), "1000010");
    assert_eq!(read("control", "H0900"), "2304.0");
    assert_eq!(written("control", "2304"), "H0900");
    assert!(written("control", "0x1000").contains("above 4095"));
}

#[test]
fn each_zone_is_read_set_and_limited_by_itself() {
    let reply = "01  150.0,02 -151.2";
    assert_eq!(read("temperature", reply), "1: 150.0; 2: -151.2");
    assert_eq!(read("M1.2", reply), "-151.2");
    assert_eq!(read("alarms.02", "01 0000000,02 0000010"), "0x0002 high");
    assert_eq!(read("M1 as text", reply), reply);
    assert!(read("M1.3", reply).contains("no zone 3"));
    assert!(read("M1", "01  150.0,02 oooooo").contains("zone 2"));
    assert!(read("M1", "01  150.0,01  151.0").contains("not a float"));
    // The text of the example in the SRZ manual.
    assert_eq!(written("setpoint.1", "150.0"), "01  150.0");
    assert!(written("setpoint.1", "401").contains("above 400"));
    assert!(
        parameter(Rkc, "01", "S1")
            .check(b"01  150.0,02  401.0")
            .is_err()
    );
}

#[test]
fn what_is_no_reading_is_no_value() {
    let flow = parameter(SpiCcp, "dryer:20", "flow");
    for number in [f32::NAN, f32::INFINITY, f32::NEG_INFINITY] {
        assert!(flow.decode(&number.to_be_bytes()).is_err());
    }
    assert!(read("ZZ", "?").contains("did not understand"));
    assert!(read("ZZ", "").contains("no data"));
    assert_eq!(read("ZZ", "12 ABC"), "12 ABC");
}

#[test]
fn a_refusal_is_known_in_each_of_its_forms() {
    for (dialect, station, command, refusal, reason) in [
        (Eurotherm, "01", "PV", "00 04 00", Reason::Declined),
        (Eurotherm, "01", "PV", "00 00 04", Reason::Declined),
        (Eurotherm, "01", "PV", "02 50 56 04", Reason::Declined),
        (Rkc, "01", "M1", "00 02 4D 31 04 00", Reason::Declined),
        (Rkc, "01", "M1", "00 15 00", Reason::Nak),
        (SpiCcp, "22:20", "20:30", "00 04 00", Reason::Declined),
    ] {
        let mut settings = settings(dialect);
        settings.retries = 0;
        let mut control = Script::controller(settings);
        control
            .start(exchange(dialect, station, command), None)
            .end
            .output();
        let failure = control.hears(refusal).after(100).failure();
        assert_eq!(failure.reason, reason, "{refusal}");
    }
}

#[test]
fn acknowledging_alarms_keeps_a_machine_running_and_a_whole_word_does_not() {
    let mut bench = bench(
        SpiCcp,
        "[stations.'dryer:20'.values]
         mode = 'run'
         process-status = 'running, alarm, process-alarm, low-deviation'",
    );
    let mut after = |request: &str| {
        assert_eq!(ask(&mut bench, "22:20", request), "ok");
        [
            ask(&mut bench, "22:20", "mode"),
            ask(&mut bench, "22:20", "process-status"),
        ]
    };
    assert_eq!(
        after("mode=acknowledge-alarms"),
        ["0x0001 run", "0x0021 running, low-deviation"]
    );
    assert_eq!(after("20:49=+bit-4")[0], "0x0011 run, bit-4");
    assert_eq!(after("mode=-run"), ["0x0010 bit-4", "0x0020 low-deviation"]);
    assert_eq!(after("mode=acknowledge-alarms")[0], "0x0010 bit-4");
    assert_eq!(after("mode=run")[0], "0x0001 run");
    assert_eq!(after("mode=0x0002"), ["0x0000", "0x0020 low-deviation"]);
    for (request, words) in [
        ("mode=+run,-run", "both"),
        ("mode=+run,run", "a + or a -"),
        ("mode=+rum", "\"run\""),
    ] {
        assert!(
            ask(&mut bench, "22:20", request).contains(words),
            "{request}"
        );
    }
}

#[test]
fn no_other_select_comes_between_the_two_halves_of_a_change() {
    let mut bench = bench(SpiCcp, "stations.'dryer:20'.values.mode = 'run'");
    let endpoint = bench.near.open("22:20").unwrap().0;
    bench
        .near
        .request(endpoint, Request::send("mode=acknowledge-alarms"));
    let stop = Request::send("mode=none").with_arg(oldwire_x328::socket::URGENT);
    bench.near.request(endpoint, stop);
    bench.run_for(ms(1000));
    assert_eq!(ask(&mut bench, "22:20", "mode"), "0x0000");
}

#[test]
fn the_simulator_takes_and_refuses_what_the_manuals_say() {
    let zones = "[stations.'rkc:01'.values]\n'S1.1' = 10.0\n'S1.2' = 20.0\nA1 = 5.0";
    let eurotherm = "[stations.'eurotherm:01'.values]\nSL = { value = 1, max = 9 }\ntemperature = 3\nlast-error = 0";
    let watlow = "[stations.'watlow:4'.values]\nSP1 = { value = 1, max = 9 }\nlast-error = 0";
    type Turns<'a> = &'a [(&'a str, &'a str)];
    let scripts: [(Dialect, &str, &str, Turns<'_>); 3] = [
        (
            Rkc,
            "01",
            zones,
            &[
                ("setpoint.2=33.39", "ok"),
                ("K0S1", "1: 10.0; 2: 33.3"),
                ("setpoint.3=1", "NAK"),
                ("setpoint=1", "NAK"),
                ("A1 as text=+5", "NAK"),
                ("A1 as text=-.", "NAK"),
                ("A1 as text=00000005", "NAK"),
            ],
        ),
        (
            Eurotherm,
            "01",
            eurotherm,
            &[
                ("1SL=10", "NAK"),
                ("last-error", "0x0008"),
                ("PV=1", "NAK"),
                ("last-error", "0x0002"),
                ("1PV", "3.0"),
                ("last-error", "0x0000"),
                ("2PV", "EOT"),
            ],
        ),
        (
            Watlow,
            "4",
            watlow,
            &[("SP1=10", "NAK"), ("last-error", "0x0019")],
        ),
    ];
    for (dialect, station, plant, script) in scripts {
        let mut bench = bench(dialect, plant);
        for (request, words) in script {
            let answer = ask(&mut bench, station, request);
            assert!(answer.contains(words), "{request}: {answer}");
        }
    }
}

#[test]
fn a_command_that_goes_unanswered_does_not_cost_its_station_the_others() {
    let dryer = Address::parse(SpiCcp, "22:20").unwrap();
    let period = Duration::from_secs(1);
    for bad in 0..3 {
        let mut now = Instant::ZERO;
        let mut schedule = Schedule::default();
        (0..3).for_each(|_| schedule.add(dryer, period, now));
        let mut polled = [0; 3];
        while now < Instant::ZERO + period * 100 {
            let Some(turn) = schedule.next(now) else {
                now = schedule.deadline().unwrap();
                continue;
            };
            assert_ne!(turn.miss, Some(Miss::Dead));
            if turn.miss.is_none() {
                polled[turn.index] += 1;
                now += ms(if turn.index == bad { 250 } else { 20 });
                schedule.report(now, turn.index != bad);
            }
        }
        for (index, count) in polled.into_iter().enumerate() {
            assert!(
                if index == bad {
                    count < 50
                } else {
                    count == 100
                },
                "{polled:?}"
            );
        }
    }
}
