//! Answers with no address that come late or twice: none may pass for another station's.

use std::sync::{Arc, LazyLock};

use oldwire_station::{Equipment, Hosted, Instant, Request, Station, Status};
use oldwire_x328::Dialect::{self, Eppendorf, Eurotherm, Lecom, Rkc, Watlow};
use oldwire_x328::{ControlStation, Controller, Settings, Step, Tables};

use crate::relatives::example;
use crate::script::*;

static TABLES: LazyLock<Arc<Tables>> = LazyLock::new(Arc::default);

const POLL_1: &str = "04 30 30 31 31 50 56 05";
const POLL_2: &str = "04 30 30 32 32 50 56 05";

fn pv(value: &str) -> String {
    xor_block(&format!("PV{value}"), 3)
}

fn poll<'a>(control: &'a mut Script<Controller>, station: &str) -> &'a mut Script<Controller> {
    control.start(exchange(Eurotherm, station, "PV"), None)
}

/// Station 1 has been polled twice, and has answered once, 1.2 s after the first.
fn one_answer_owed() -> Script<Controller> {
    let mut control = polling(Eurotherm, "01", "PV");
    control.says(POLL_1).after(1000).says(POLL_1).after(200);
    assert_eq!(control.hears(&pv("1")).says(EOT).value(), b"1");
    control
}

#[test]
fn the_next_poll_waits_for_the_spare_answer_or_until_it_is_overdue() {
    let mut control = one_answer_owed();
    poll(&mut control, "02").after(30).hears(&pv("1"));
    control.says(POLL_2).hears(&pv("2")).after(100).says(EOT);
    assert_eq!(control.value(), b"2");
    // From then on nothing is held up.
    assert_eq!(
        poll(&mut control, "01")
            .says(POLL_1)
            .hears(&pv("1"))
            .value(),
        b"1"
    );

    let mut control = one_answer_owed();
    poll(&mut control, "02").after(2800).says(POLL_2);
}

#[test]
fn a_station_that_takes_its_polls_in_turn_is_waited_for_at_its_own_pace() {
    let mut control = polling(Eurotherm, "01", "PV");
    control.says(POLL_1).after(1000).says(POLL_1).after(1000);
    control
        .says(POLL_1)
        .after(900)
        .hears(&pv("1"))
        .says(EOT)
        .value();
    poll(&mut control, "02").after(2900).hears(&pv("1"));
    control.after(2900).hears(&pv("1")).says(POLL_2);
}

#[test]
fn an_answer_that_comes_after_it_was_given_up_spoils_the_next_and_is_not_taken() {
    let mut control = one_answer_owed();
    poll(&mut control, "02").after(2800).says(POLL_2);
    control.after(5).hears(&pv("1")).after(30).hears(&pv("2"));
    control.says(EOT).after(2965).says(POLL_2).hears(&pv("2"));
    assert_eq!(control.after(100).value(), b"2");
}

#[test]
fn a_scan_hurries_past_silence_but_believes_an_answer_only_once_the_line_has_settled() {
    let mut control = Script::controller(settings(Eurotherm));
    let probe = |control: &mut Script<Controller>, station| {
        let mut probe = exchange(Eurotherm, station, "PV");
        probe.once = true;
        probe.patience = Some(ms(150));
        control.start(probe, None);
    };
    probe(&mut control, "01");
    control.says(POLL_1).after(150).says(EOT).failure();
    probe(&mut control, "02");
    control.says(POLL_2).after(50).hears(&pv("1")).says(EOT);
    control.after(1050).says(POLL_2);
    assert!(control.end.poll_outcome().is_none());
}

#[test]
fn a_spare_answer_is_not_taken_for_a_second_block_or_the_next_parameter() {
    let request = "04 30 31 4D 31 05";
    for (step, end) in [(None, 0x17), (Some(Step::Next), 3)] {
        let mut control = Script::controller(settings(Rkc));
        let mut poll = exchange(Rkc, "01", "M1");
        poll.step = step;
        let block = xor_block("M101 150.0,", end);
        control
            .start(poll, None)
            .says(request)
            .after(1000)
            .says(request);
        control.hears(&block).says(EOT).after(30).hears(&block);
        control.says(request).hears(&block).after(100).says("06");
    }
}

#[test]
fn a_watlow_value_is_waited_for_but_a_call_is_not() {
    let mut control = polling(Watlow, "4", "C1");
    control
        .says("34 05")
        .after(3000)
        .says("34 05")
        .hears("34 06");
    control.says("02 3F 20 43 31 03").hears("06").says(EOT);
    control
        .hears("02 37 32 03")
        .says("06")
        .hears(EOT)
        .says("10 04")
        .value();

    control
        .start(exchange(Watlow, "4", "C1"), None)
        .says("34 05");
    control
        .hears("34 06")
        .says("02 3F 20 43 31 03")
        .hears("06")
        .says(EOT);
    control.end.withdraw();
    control.after(3000).says("10 04").failure();
    control.start(exchange(Watlow, "5", "C1"), None).after(2000);
    control.hears("02 37 32 03").says("35 05");
}

/// What becomes of one answer.
#[derive(Clone, Copy, Debug)]
enum Mishap {
    Lost,
    /// By this many milliseconds, and all that follow wait behind it, as in a serial server.
    HeldUp(u64),
    /// The same, but the others overtake it, as with one slow station.
    Slow(u64),
    /// A copy follows after this many milliseconds.
    Repeated(u64),
}

/// A control station, and four stations that each read as their own number.
struct Bus {
    host: Hosted<ControlStation>,
    /// How a station's address begins, the command that is polled, and how its answer begins.
    names: [&'static str; 3],
    now: Instant,
    heard: Vec<u8>,
    answers: Vec<(Instant, Vec<u8>)>,
    free_at: Instant,
    polls: usize,
}

impl Bus {
    fn new(dialect: Dialect) -> Self {
        let settings = Settings::new(dialect);
        let mut line = settings.line();
        line.bit_rate = 0;
        Self {
            host: Hosted::new(ControlStation::new(settings, line, TABLES.clone()), line),
            names: match dialect.to_string().as_str() {
                "eppendorf" => ["21:3", "010", "010="],
                "hettich" => ["", "00537", "00537="],
                _ => ["0", "PV", "PV"],
            },
            now: Instant::ZERO,
            heard: Vec::new(),
            answers: Vec::new(),
            free_at: Instant::ZERO,
            polls: 0,
        }
    }

    /// Runs until nothing more is due. `answer` has each poll's number and station.
    fn run(&mut self, latency: u64, answer: impl Fn(usize, u8) -> (u8, Option<Mishap>)) {
        let mut input = Vec::new();
        loop {
            self.host.run(self.now, &input, &mut self.heard);
            let poll = [self.names[1].as_bytes(), &[5]].concat();
            if let Some(&[.., station]) = self.heard.strip_suffix(&poll[..]) {
                self.heard.clear();
                self.polls += 1;
                let (value, mishap) = answer(self.polls, station);
                self.answer(latency, value, mishap);
            }
            self.answers.sort_by_key(|(time, _)| *time);
            let next = self.answers.first().map(|(time, _)| *time);
            let Some(due) = Instant::earliest(next, self.host.deadline()) else {
                return;
            };
            self.now = self.now.max(due);
            input = match self.now.reached(next) {
                true => self.answers.remove(0).1,
                false => Vec::new(),
            };
        }
    }

    fn answer(&mut self, latency: u64, value: u8, mishap: Option<Mishap>) {
        let text = format!("{}{}", self.names[2], value & 0xF);
        let block = bytes(&xor_block(&text, 3));
        self.free_at = self.free_at.max(self.now) + ms(latency);
        let mut time = self.free_at;
        match mishap {
            Some(Mishap::Lost) => return,
            Some(Mishap::HeldUp(delay)) => {
                self.free_at += ms(delay);
                time = self.free_at;
            }
            Some(Mishap::Slow(delay)) => time += ms(delay),
            Some(Mishap::Repeated(delay)) => self.answers.push((time + ms(delay), block.clone())),
            None => {}
        }
        self.answers.push((time, block));
    }

    fn ask(&mut self, stations: impl IntoIterator<Item = u8>) {
        self.host.run(self.now, &[], &mut self.heard);
        let [start, command, _] = self.names;
        for station in stations {
            let address = match start {
                "" => char::from(b'@' + station).to_string(),
                _ => format!("{start}{station}"),
            };
            let endpoint = self.host.open(&address).unwrap().0;
            self.host
                .request(endpoint, Request::send(format!("{command} as text")));
        }
    }

    /// Each poll's value, or `?` if it failed.
    fn values(&self) -> String {
        let outcomes = self.host.outcomes.iter().map(|(_, outcome)| outcome);
        let value = |outcome: &oldwire_station::Outcome| match outcome.status {
            Status::Delivered => char::from(outcome.data[0]),
            _ => '?',
        };
        outcomes.map(value).collect()
    }
}

#[test]
fn no_mishap_gives_a_station_anothers_value() {
    use Mishap::{HeldUp, Lost, Repeated, Slow};
    let mut mishaps = vec![Lost];
    mishaps.extend((900..9000).step_by(130).map(HeldUp));
    mishaps.extend((900..3900).step_by(70).map(Slow));
    mishaps.extend([0, 1, 3, 5, 10].map(Repeated));
    for dialect in [Eurotherm, Rkc, Lecom, Eppendorf, example("hettich").1] {
        for latency in [11, 30, 80] {
            for &mishap in &mishaps {
                let mut bus = Bus::new(dialect);
                bus.ask([1, 2, 3, 4].repeat(4));
                bus.run(latency, |poll, station| {
                    (station, (poll == 5).then_some(mishap))
                });
                let values = bus.values();
                let right = values.chars().zip("1234".chars().cycle());
                let wrong = right.filter(|&(got, own)| got != own && got != '?').count();
                assert!(
                    wrong == 0 && values.len() == 16 && values.ends_with("12341234"),
                    "{dialect}, {latency} ms, {mishap:?}: {values}"
                );
            }
        }
    }
}

#[test]
fn a_copy_does_not_answer_for_a_dead_station() {
    let mut bus = Bus::new(Eurotherm);
    bus.ask([1, 2, 3]);
    bus.run(30, |_, station| match station {
        b'1' => (station, Some(Mishap::Repeated(10))),
        b'2' => (station, Some(Mishap::Lost)),
        _ => (station, None),
    });
    assert_eq!(bus.values(), "1?3");
}

#[test]
fn stations_that_read_alike_lose_little_time() {
    let time = |alike: bool| {
        let mut bus = Bus::new(Eurotherm);
        bus.ask([1, 2, 3, 4].repeat(100));
        bus.run(25, |_, station| (if alike { b'7' } else { station }, None));
        assert!(!bus.values().contains('?'));
        bus.now - Instant::ZERO
    };
    assert!(time(true) < time(false).mul_f64(1.1));
}

#[test]
fn a_line_is_not_closed_while_an_answer_is_owed() {
    let mut bus = Bus::new(Eurotherm);
    bus.ask([1]);
    let mut at = |millis, input: &str| {
        bus.host
            .run(Instant::ZERO + ms(millis), &bytes(input), &mut bus.heard);
        (bus.host.outcomes.len(), bus.host.station.is_closing())
    };
    at(0, "");
    at(1010, "");
    assert_eq!(at(1200, &pv("1")), (1, true));
    assert_eq!(at(1300, ""), (1, true));
    assert_eq!(at(1330, &pv("1")), (1, false));
}
