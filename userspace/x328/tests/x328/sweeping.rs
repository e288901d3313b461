//! A hurried scan, on a two-wire bus of slow stations where transmissions can collide.

use std::sync::Arc;
use std::time::Duration;

use oldwire_station::{Cause, EndpointId, Equipment, Hosted, Instant, Outcome, Request};
use oldwire_x328::{ControlStation, Dialect, Haste, Settings, Sweep, Tables, Unasked, socket};

use crate::script::*;

const SPI: Dialect = Dialect::SpiCcp;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Manner {
    /// It answers when it is ready, whatever has been sent since.
    Answers,
    /// The next EOT makes it drop its answer.
    Forgets,
    /// It answers EOT.
    Declines,
}

/// A station's DEVID and ADD, the milliseconds that it takes, and how it answers.
type Unit = ([u8; 2], u64, Manner);

struct Bus {
    host: Hosted<ControlStation>,
    line: EndpointId,
    now: Instant,
    character: Duration,
    units: Vec<Unit>,
    echoes: bool,
    /// Each character that is to come, when it ends, and whether an EOT would cancel it.
    coming: Vec<(Instant, u8, bool)>,
    /// When the control station's last transmission began and ended.
    sending: (Instant, Instant),
}

impl Bus {
    fn new(units: &[Unit], echoes: bool) -> Self {
        let settings = Settings::new(SPI);
        let station = ControlStation::new(settings, settings.line(), Arc::default());
        let mut host = Hosted::new(station, settings.line());
        host.run(Instant::ZERO, &[], &mut Vec::new());
        let mut bus = Self {
            line: host.open("").unwrap().0,
            host,
            now: Instant::ZERO,
            character: settings.line().character_time(),
            units: units.into(),
            echoes,
            coming: Vec::new(),
            sending: (Instant::ZERO, Instant::ZERO),
        };
        bus.unasked();
        bus
    }

    fn say(&mut self, start: Instant, bytes: &[u8], forgets: bool) {
        for (&byte, count) in bytes.iter().zip(1..) {
            self.coming
                .push((start + self.character * count, byte, forgets));
        }
        self.coming.sort_by_key(|(time, ..)| *time);
    }

    fn sent(&mut self, sent: &[u8]) {
        let end = self.now + self.character * sent.len() as u32;
        self.sending = (self.now, end);
        if sent.contains(&4) {
            self.coming.retain(|(.., forgets)| !forgets);
        }
        if sent == bytes(ACK1) {
            self.say(end + ms(2), &[4], false);
        }
        let polled = |unit: &&Unit| sent.ends_with(&[4, unit.0[0], unit.0[1], 0x20, 0x22, 0x20, 5]);
        if let Some(&([kind, unit], delay, manner)) = self.units.iter().find(polled) {
            let answer = match manner {
                Manner::Declines => EOT.into(),
                _ => block(&format!("{kind:02X} {unit:02X} 20 22 20 20"), b"0400", true),
            };
            self.say(end + ms(delay), &bytes(&answer), manner == Manner::Forgets);
        }
    }

    fn step(&mut self, latest: Option<Instant>) {
        let next = self.coming.first().map(|(time, ..)| *time);
        let due = Instant::earliest(Instant::earliest(next, self.host.deadline()), latest);
        self.now = self.now.max(due.expect("something is awaited"));
        let mut input = Vec::new();
        if self.now.reached(next) {
            let (_, byte, _) = self.coming.remove(0);
            // An adapter that does not echo is deaf while it sends.
            let collides = self.sending.0 < self.now && self.now <= self.sending.1;
            input.extend((!collides).then_some(byte).or(self.echoes.then_some(0xF7)));
        }
        let mut sent = Vec::new();
        self.host.run(self.now, &input, &mut sent);
        if !sent.is_empty() {
            self.sent(&sent);
            let mut more = Vec::new();
            if self.echoes {
                self.host.run(self.now, &sent, &mut more);
            }
            assert_eq!(more, []);
        }
    }

    fn call(&mut self, request: Request) -> Outcome {
        self.host.request(self.line, request);
        loop {
            if let Some((_, outcome)) = self.host.outcomes.pop_front() {
                return outcome;
            }
            self.step(None);
        }
    }

    fn unasked(&mut self) -> Unasked {
        let outcome = self.call(Request::control(socket::UNASKED, []));
        Unasked::from_outcome(SPI, &outcome).unwrap()
    }

    fn wait(&mut self, millis: u64) {
        let end = self.now + ms(millis);
        while self.now < end {
            self.step(Some(end));
        }
    }

    fn scan(&mut self) -> Vec<[u8; 2]> {
        let mut sweep = Sweep::new(Tables::default().usual_addresses(SPI));
        let mut found = Vec::new();
        while let Some((address, haste)) = sweep.upcoming() {
            let wait = match haste {
                Haste::Hurried => Sweep::HURRIED,
                Haste::Patient => ms(150),
                _ => ms(1000),
            };
            let data = [
                &socket::millis(wait).to_le_bytes(),
                address.to_string().as_bytes(),
            ]
            .concat();
            let probe = Request::control(socket::PROBE, data);
            let mut outcome = self.call(probe.clone());
            if outcome.cause == Cause::PEER && haste != Haste::Hurried {
                outcome = self.call(probe);
            }
            let refused = outcome.cause == Cause::PEER && haste != Haste::Hurried;
            let is_there = outcome.is_delivered() || refused;
            found.extend(address.as_bytes().first_chunk().filter(|_| is_there));
            // The client takes a moment, in which an answer may begin.
            self.wait(1);
            let heard = self.unasked();
            assert_eq!(heard.requests, 0);
            sweep.report(is_there, &heard);
        }
        found.sort_unstable();
        found
    }
}

#[track_caller]
fn finds_all(units: &[Unit], echoes: bool) -> Duration {
    let mut bus = Bus::new(units, echoes);
    let mut expected: Vec<_> = units.iter().map(|unit| unit.0).collect();
    expected.sort_unstable();
    assert_eq!(bus.scan(), expected, "{units:02X?}, echo {echoes}");
    bus.now - Instant::ZERO
}

#[test]
fn a_slow_station_is_found_anywhere_and_soon_however_its_answer_collides() {
    for delay in (3..150).step_by(7).chain([80]) {
        let address = [[0x22, 0x20], [0x27, 0x31], [0x2A, 0x3F], [0x2B, 0x3F]][delay % 4];
        let time = finds_all(&[(address, delay as u64, Manner::Answers)], delay % 3 == 0);
        // The command listens for two seconds first.
        assert!(time < ms(17_000), "{delay} ms: {time:?}");
    }
}

#[test]
fn neighbours_whose_answers_overlap_are_all_found() {
    for (echoes, step) in [(false, 0), (true, 25), (false, 26), (false, 40)] {
        let delay = |kind: u8| 140 - step * u64::from(kind - 0x23);
        let units = [0x23, 0x24, 0x25].map(|kind| ([kind, 0x30], delay(kind), Manner::Answers));
        finds_all(&units, echoes);
    }
}

#[test]
fn a_bare_refusal_is_credited_to_its_own_station() {
    for delay in [5, 40, 65, 90] {
        finds_all(&[([0x26, 0x2C], delay, Manner::Declines)], true);
    }
}

#[test]
fn stations_that_forget_are_found_if_they_are_numbered_from_the_start() {
    let units = [0x21, 0x22, 0x23, 0x24].map(|unit| ([0x22, unit], 80, Manner::Forgets));
    finds_all(&units, false);
}

#[test]
fn another_control_station_is_heard_and_an_adapters_zeros_are_not() {
    let mut bus = Bus::new(&[], false);
    bus.say(bus.now, &[0, 0, 0], false);
    bus.wait(200);
    assert_eq!(bus.unasked(), Unasked::default());

    bus.say(
        bus.now,
        &bytes(&[POLL, SETPOINT, ACK1, EOT].join(" ")),
        false,
    );
    bus.wait(200);
    let heard = bus.unasked();
    assert_eq!((heard.characters, heard.requests), (25, 1));
    assert_eq!(heard.answers[0].to_string(), "22:20");

    let mut bus = Bus::new(&[], false);
    bus.say(bus.now, b"\x040011PV\x05\x02PV279.8\x03\x2F", false);
    bus.wait(200);
    assert!(bus.unasked().advice.contains("eurotherm"));
}
