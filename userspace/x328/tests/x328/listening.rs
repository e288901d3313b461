//! Following the traffic of other stations.

use std::sync::{Arc, Mutex};

use oldwire_station::{Equipment, Hosted, Instant, Request};
use oldwire_text::hex;
use oldwire_x328::Dialect::{
    self, ControlTechniques, Eppendorf, Eurotherm, Lecom, Rkc, SpiCcp, Watlow,
};
use oldwire_x328::{Describer, ListeningStation, Settings, Tables};

use crate::script::*;
use crate::station::bench;

/// What a listener makes of transmissions that come 30 ms apart.
pub fn overhear(dialect: Dialect, traffic: &[&str]) -> Vec<String> {
    let rows = Arc::new(Mutex::new(Vec::new()));
    let sink = rows.clone();
    let tables = Tables::default();
    let settings = Settings::new(dialect);
    let station = ListeningStation::new(settings, settings.line(), Arc::default());
    let station = station.with_sink(move |heard| {
        let point = tables.point_at(&tables.at(heard.address), heard.command);
        let sample = heard.sample(&point.parameter);
        let value = sample
            .value
            .map_or(sample.quality.name().into(), |value| value.to_string());
        let sign = if sample.selected { "<" } else { "=" };
        sink.lock().unwrap().push(format!("{point} {sign} {value}"));
    });
    let mut host = Hosted::new(station, settings.line());
    let mut sent = Vec::new();
    let mut now = Instant::ZERO;
    host.run(now, &[], &mut sent);
    for part in traffic {
        now += ms(30);
        host.run(now, &bytes(part), &mut sent);
    }
    while let Some(deadline) = host.deadline() {
        host.run(deadline, &[], &mut sent);
    }
    assert!(sent.is_empty());
    rows.lock().unwrap().clone()
}

#[test]
fn a_real_dryers_answer_and_a_select_are_named() {
    let value = later(&150_f32.to_be_bytes(), true);
    let traffic = [POLL, SETPOINT, ACK1, EOT, SELECT, READY, &value, ACK1, EOT];
    let rows = ["dryer:20 setpoint = 32.0", "dryer:20 setpoint < 150.0"];
    assert_eq!(overhear(SpiCcp, &traffic), rows);
}

#[test]
fn what_was_not_heard_whole_and_taken_has_no_value() {
    let value = later(&150_f32.to_be_bytes(), true);
    let halves = [first(&[0x42, 0], false), later(&[0, 0], true)];
    let damaged = SETPOINT.replace("42", "43");
    let cases: [(&[&str], &str); 10] = [
        (&[POLL, POLL, POLL, EOT], "= silence"),
        (&[POLL, &damaged, ACK1, EOT], "= garbled"),
        (&[POLL, &damaged, NAK, SETPOINT, ACK1], "= 32.0"),
        (
            &[POLL, &block("22 20 20 30 20 28", b"", true), ACK1],
            "= refused",
        ),
        (&[POLL, &halves[0], ACK1, &halves[1], ACK0], "= 32.0"),
        (
            &[POLL, &halves[0], ACK1, ACK0, &halves[1], ACK1],
            "= garbled",
        ),
        (
            &[SELECT, READY, &value, "A0 15", &value, "A0 15", EOT],
            "< refused",
        ),
        (&[SELECT, READY, &value, NAK, &value, ENQ, ACK1], "< 150.0"),
        (&[SELECT, READY, &value, EOT], "< silence"),
        (&[SELECT, "22 20 20 33 20 10 30", &value, ACK1], "< garbled"),
    ];
    for (traffic, row) in cases {
        assert_eq!(
            overhear(SpiCcp, traffic),
            [format!("dryer:20 setpoint {row}")],
            "{traffic:?}"
        );
    }
}

#[test]
fn a_late_answer_is_not_credited_to_the_next_station() {
    let polls = ["04 30 30 31 31 50 56 05", "04 30 30 32 32 50 56 05"];
    let answers = ["PV1", "PV2"].map(|text| xor_block(text, 3));
    let traffic = [
        polls[0],
        polls[0],
        &answers[0],
        polls[1],
        &answers[0],
        EOT,
        &answers[1],
        polls[1],
        &answers[1],
    ];
    let rows = [
        "01 temperature = 1.0",
        "02 temperature = garbled",
        "02 temperature = 2.0",
    ];
    assert_eq!(overhear(Eurotherm, &traffic), rows);
}

/// What crosses the line as the simulator's setpoint is set to 65 and read.
fn traffic(dialect: Dialect, station: &str, name: &str) -> Vec<String> {
    let mut bench = bench(dialect, "");
    let endpoint = bench.near.open(station).unwrap().0;
    for request in [format!("{name}=65"), name.into()] {
        assert!(bench.call(endpoint, Request::send(request)).is_delivered());
    }
    bench.run_for(ms(1000));
    let log = bench.log.take().unwrap();
    log.iter().map(|sent| hex(&sent.bytes)).collect()
}

fn describe(dialect: Dialect, traffic: impl IntoIterator<Item = u8>) -> String {
    let mut describer = Describer::new(dialect);
    let mut phrases: Vec<_> = traffic
        .into_iter()
        .filter_map(|byte| describer.push(byte))
        .collect();
    phrases.extend(describer.silence());
    let words: Vec<_> = phrases
        .into_iter()
        .filter_map(|phrase| phrase.remark)
        .collect();
    words.join("\n")
}

#[test]
fn every_dialect_is_followed_described_and_told_from_the_others() {
    for (dialect, station, name) in [
        (SpiCcp, "dryer:20", "setpoint"),
        (Eurotherm, "01", "setpoint"),
        (ControlTechniques, "11", "01.21"),
        (Rkc, "02", "setpoint"),
        (Watlow, "4", "setpoint"),
        (Lecom, "01", "setpoint"),
        (Eppendorf, "24:20", "010"),
    ] {
        let traffic = traffic(dialect, station, name);
        let parts: Vec<&str> = traffic.iter().map(String::as_str).collect();
        let rows = ["<", "="].map(|sign| format!("{station} {name} {sign} 65.0"));
        assert_eq!(overhear(dialect, &parts), rows);
        // These two frame a poll alike, so either makes sense of the other's.
        let is_twin = |chosen| matches!((dialect, chosen), (Rkc, Lecom) | (Lecom, Rkc));
        for &chosen in Dialect::ALL.iter().filter(|&&chosen| !is_twin(chosen)) {
            let words = describe(chosen, bytes(&traffic.join(" ")));
            let is_right = chosen == dialect;
            assert_eq!(
                words.contains(&format!("{station} {name} is 65.0")),
                is_right,
                "{words}"
            );
            assert_eq!(
                words.contains(&format!("like the {dialect} dialect")),
                !is_right,
                "{words}"
            );
        }
    }
}

#[test]
fn parity_in_the_eighth_bit_is_named() {
    let even = |byte: u8| byte | (byte.count_ones() as u8 % 2) << 7;
    let traffic = bytes(&traffic(Eurotherm, "01", "SL").join(" "));
    let words = describe(SpiCcp, traffic.into_iter().map(even));
    assert!(
        words.contains("eurotherm dialect, with 7 data bits and parity"),
        "{words}"
    );
}
