//! The control station behind its sockets, against the simulated plant.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use oldwire_station::{
    Cause, EndpointId, Equipment, Hosted, Instant, Outcome, Request, Rig, Side, Station, Status,
};
use oldwire_x328::{Command, ControlStation, Dialect, Plant, Settings, Tables, socket};

use crate::script::{ms, settings};

pub type Bench = Rig<ControlStation, Plant>;

pub fn control_station(settings: Settings) -> ControlStation {
    ControlStation::new(settings, settings.line(), Arc::default())
}

pub fn plant(settings: Settings, text: &str) -> Plant {
    Plant::parse(settings, &Tables::default(), Path::new("plant.toml"), text).unwrap()
}

pub fn bench(dialect: Dialect, text: &str) -> Bench {
    let settings = Settings::new(dialect);
    let plant = if text.is_empty() {
        Plant::builtin(settings)
    } else {
        plant(settings, text)
    };
    Rig::new(control_station(settings), settings.line(), plant)
}

fn dryer() -> (Bench, EndpointId) {
    let mut bench = bench(Dialect::SpiCcp, "");
    let dryer = bench.near.open("dryer:20").unwrap().0;
    (bench, dryer)
}

/// The answer to a text request, or else the outcome in words.
pub fn ask(bench: &mut Bench, station: &str, text: &str) -> String {
    let endpoint = bench.near.open(station).unwrap().0;
    shown(bench.call(endpoint, Request::send(text)))
}

pub fn shown(outcome: Outcome) -> String {
    if outcome.is_delivered() {
        String::from_utf8(outcome.data).unwrap().trim_end().into()
    } else {
        outcome.to_string()
    }
}

pub fn message(code: u16, command: &str, value: &[u8]) -> Request {
    Request::send(socket::message(
        Command::parse(Dialect::SpiCcp, command).unwrap(),
        value,
    ))
    .with_code(code)
}

#[test]
fn every_dialect_reads_and_writes_by_name_with_and_without_an_echo() {
    for (dialect, station, name) in [
        (Dialect::SpiCcp, "dryer:20", "setpoint"),
        (Dialect::Eurotherm, "01", "setpoint"),
        (Dialect::ControlTechniques, "11", "1.21"),
        (Dialect::Rkc, "02", "setpoint"),
        (Dialect::Watlow, "4", "setpoint"),
        (Dialect::Lecom, "01", "setpoint"),
    ] {
        for echo in [false, true] {
            let mut bench = bench(dialect, "");
            bench.set_faults(move |sent| sent.echo = echo);
            for value in ["144.0", "65.0", "96.0"] {
                assert_eq!(ask(&mut bench, station, &format!("{name}={value}\n")), "ok");
                assert_eq!(ask(&mut bench, station, name), value);
            }
            assert!(
                bench.now().as_nanos() < 3_000_000_000,
                "{dialect} waited for a timer"
            );
            assert!(ask(&mut bench, station, &format!("{name}=9999")).starts_with("refused"));
        }
    }
}

#[test]
fn a_message_has_a_length_a_command_and_a_value() {
    let (mut bench, dryer) = dryer();
    let select = Request::send(*b"\x02\x20\x31\x43\xA6\x80\x00").with_code(socket::SELECT);
    assert_eq!(bench.call(dryer, select), Outcome::delivered());
    assert!(bench.take_sent(Side::Near).ends_with(b"\xAE\x26"));
    let poll = Request::send(*b"\x02\x20\x30").with_code(socket::POLL);
    assert_eq!(
        bench.call(dryer, poll).data,
        b"\x02\x20\x30\x43\xA6\x80\x00"
    );
    let refusal = bench.call(dryer, message(socket::POLL, "20:24", &[]));
    assert_eq!((refusal.status, refusal.arg), (Status::Refused, 0x28));
}

#[test]
fn what_is_wrong_is_refused_before_a_byte_is_sent() {
    let (mut bench, dryer) = dryer();
    for request in [
        message(socket::POLL, "20:31", &[]),
        message(socket::POLL, "20:30", b"x"),
        message(socket::POLL, "20:30", &[]).with_arg(socket::NEXT),
        message(socket::POLL, "20:30", &[]).with_arg(0x100),
        message(socket::SELECT, "20:30", &[0; 4]),
        message(socket::SELECT, "20:31", &f32::NAN.to_be_bytes()),
        message(socket::SELECT, "20:33", &[0; 4]).with_more(true),
        message(socket::SELECT, "C2:21", &[0; 60_001]),
        Request::send([9, 0x20]).with_code(socket::POLL),
        Request::send("setpoint=1,234"),
        Request::send("setpoint=1\nsetpoint=2"),
        Request::send("temperature=1"),
        Request::send("C2:21=1"),
        Request::control(socket::PROBE, *b"\0\x0022:20").with_arg(1),
    ] {
        let outcome = bench.call(dryer, request.clone());
        assert_eq!(
            (outcome.status, outcome.cause),
            (Status::NotDelivered, Cause::INVALID),
            "{request:?}"
        );
    }
    assert_eq!(
        bench.call(dryer, Request::receive()).cause,
        Cause::UNSUPPORTED
    );
    assert_eq!(bench.take_sent(Side::Near), []);
}

#[test]
fn a_read_only_line_sends_no_select() {
    let settings = settings(Dialect::SpiCcp);
    let mut bench = Rig::new(
        control_station(settings).read_only(true),
        settings.line(),
        Plant::builtin(settings),
    );
    let dryer = bench.near.open("22:20").unwrap().0;
    for request in [
        Request::send("setpoint=100"),
        message(socket::SELECT, "20:31", &[0; 4]),
    ] {
        assert_eq!(bench.call(dryer, request).cause, Cause::FORBIDDEN);
    }
    assert_eq!(bench.take_sent(Side::Near), []);
    assert_eq!(ask(&mut bench, "22:20", "setpoint"), "160.0");
}

#[test]
fn timer_e_delays_each_transmission_at_both_ends() {
    let mut settings = Settings::new(Dialect::SpiCcp);
    settings.timer_e = ms(20);
    let mut line = settings.line();
    line.bit_rate = 0;
    let mut bench = Rig::new(
        ControlStation::new(settings, line, Arc::default()),
        line,
        Plant::builtin(settings),
    );
    ask(&mut bench, "22:20", "setpoint=100");
    bench.run_for(ms(100));
    let times: Vec<_> = bench
        .log
        .unwrap()
        .iter()
        .map(|sent| sent.time.as_nanos() / 1_000_000)
        .collect();
    assert_eq!(times, [0, 20, 40, 60, 80]);
}

#[test]
fn a_busy_line_is_kept_full() {
    let (mut bench, dryer) = dryer();
    let tickets: Vec<_> = (0..30)
        .map(|_| bench.near.request(dryer, Request::send("setpoint")))
        .collect();
    assert!(
        tickets
            .into_iter()
            .all(|ticket| bench.wait(ticket).is_delivered())
    );
    let each = Settings::new(Dialect::SpiCcp).line().character_time() * 28 + ms(2) * 4;
    assert!(bench.now().as_nanos() <= (each * 30).as_nanos() as u64);
}

#[test]
fn a_station_that_never_closes_soon_costs_only_timer_b() {
    let (mut bench, _) = dryer();
    bench.set_faults(|sent| {
        if sent.from == Side::Far && sent.bytes == [4] {
            sent.bytes.clear();
        }
    });
    let mut time = || {
        let start = bench.now();
        assert_eq!(ask(&mut bench, "22:20", "setpoint"), "160.0");
        bench.now() - start
    };
    let times = [time(), time(), time(), time()];
    assert!(times[1] > ms(1200) && times[3] < ms(150), "{times:?}");
}

#[test]
fn a_lost_line_gives_every_request_an_honest_outcome() {
    let (mut bench, dryer) = dryer();
    let [sent, queued] =
        ["setpoint=100", "setpoint=101"].map(|text| bench.near.request(dryer, Request::send(text)));
    bench.run_until(Duration::from_secs(1), |bench| {
        bench.log.as_ref().unwrap().len() == 3
    });
    bench.near.lose_line();
    assert_eq!(bench.wait(sent).status, Status::Unknown);
    let queued = bench.wait(queued);
    assert_eq!(
        (queued.status, queued.cause),
        (Status::NotDelivered, Cause::LINE_DOWN)
    );
    bench.run_for(ms(100));
    assert_eq!(ask(&mut bench, "22:20", "setpoint"), "100.0");
}

#[test]
fn a_cancelled_select_never_takes_effect() {
    let (mut bench, dryer) = dryer();
    let tickets =
        ["setpoint=100", "setpoint=101"].map(|text| bench.near.request(dryer, Request::send(text)));
    for ticket in tickets {
        bench.near.with(|station, cx| station.cancel(cx, ticket));
    }
    assert!(
        tickets
            .into_iter()
            .all(|ticket| bench.wait(ticket).cause == Cause::CANCELLED)
    );
    assert_eq!(ask(&mut bench, "22:20", "setpoint"), "160.0");
}

#[test]
fn an_urgent_select_interrupts_a_long_poll_which_is_then_made_again() {
    let long = "x".repeat(2000);
    let mut bench = bench(
        Dialect::SpiCcp,
        &format!("stations.'22:20'.values = {{ setpoint = 1, 'C2:20' = '{long}' }}"),
    );
    let dryer = bench.near.open("22:20").unwrap().0;
    let poll = bench.near.request(dryer, Request::send("C2:20 as text"));
    bench.run_for(ms(100));
    assert!(
        bench
            .call(dryer, Request::send("setpoint=2").with_arg(socket::URGENT))
            .is_delivered()
    );
    assert!(bench.now().as_nanos() < 600_000_000);
    assert!(
        bench
            .take_sent(Side::Near)
            .windows(2)
            .any(|pair| pair == b"\x10\x3C")
    );
    assert_eq!(shown(bench.wait(poll)), long);
}

#[test]
fn a_probe_polls_once_and_briefly() {
    let mut bench = bench(Dialect::SpiCcp, "");
    let line = bench.near.open("").unwrap().0;
    let described = bench.call(line, Request::control(socket::DESCRIBE, []));
    assert_eq!(
        (described.arg, &described.data[..]),
        (9600, &b"spi-ccp"[..])
    );
    let absent = bench.call(
        line,
        Request::control(socket::PROBE, *b"\x96\x0023:20").with_arg(19200),
    );
    assert_eq!(absent.cause, Cause::SILENCE);
    assert!(bench.now().as_nanos() < 170_000_000);
    assert_eq!(
        bench.take_sent(Side::Near),
        b"\x04\x23\x20\x20\x22\x20\x05\x04"
    );
    assert_eq!(
        bench
            .call(line, Request::control(socket::PROBE, *b"\x96\x0022:20"))
            .data,
        b"\x02\x20\x220400"
    );
}

#[test]
fn timer_a_does_not_run_while_the_process_is_held_up_before_sending() {
    let settings = Settings::new(Dialect::SpiCcp);
    let mut station = Hosted::new(control_station(settings), settings.line());
    let run = |station: &mut Hosted<_>, millis, input: &[u8]| {
        let mut output = Vec::new();
        station.run(Instant::ZERO + ms(millis), input, &mut output);
        output.len()
    };
    // A stray byte makes the poll wait for timer E.
    run(&mut station, 0, b"x");
    let dryer = station.open("22:20").unwrap().0;
    station.request(dryer, Request::send("setpoint"));
    let sent = [5000, 5008, 6000, 6010].map(|millis| run(&mut station, millis, &[]));
    assert_eq!(sent, [7, 0, 0, 7]);
}

/// A plant on a two-wire bus, where so many of the transmissions that it hears are spoilt.
struct TwoWire {
    plant: Plant,
    collisions: usize,
}

impl Equipment for TwoWire {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        let mut heard = input.to_vec();
        if let (Some(byte), 1..) = (heard.get_mut(2), self.collisions) {
            *byte ^= 0x40;
            self.collisions -= 1;
        }
        output.extend(&heard);
        self.plant.run(now, &heard, output);
    }

    fn deadline(&self) -> Option<Instant> {
        self.plant.deadline()
    }
}

#[test]
fn a_collision_is_a_damaged_transmission_which_is_tried_again() {
    let settings = Settings::new(Dialect::SpiCcp);
    let mut line = settings.line();
    (line.bit_rate, line.echo) = (0, ms(100));
    let setpoint = |collisions| {
        let plant = Plant::builtin(settings);
        let mut bench = Rig::new(
            control_station(settings),
            line,
            TwoWire { plant, collisions },
        );
        let dryer = bench.near.open("dryer:20").unwrap().0;
        shown(bench.call(dryer, Request::send("setpoint")))
    };
    assert_eq!([0, 1, 2].map(setpoint), ["160.0"; 3]);
    let failure = setpoint(usize::MAX);
    assert!(failure.contains("sent at the same time"), "{failure}");
}
