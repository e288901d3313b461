//! Clients as tributaries, against the control station.

use std::sync::Arc;

use oldwire_station::{
    Cause, EndpointId, Equipment, Hosted, Outcome, Request, Rig, Station, Status, Ticket,
};
use oldwire_x328::{ControlStation, Dialect, Settings, TributaryStation, socket};

use crate::script::{POLL, SETPOINT, bytes, ms};
use crate::station::{control_station, message, shown};

struct Pair {
    rig: Rig<ControlStation, Hosted<TributaryStation>>,
    host: EndpointId,
    client: EndpointId,
}

impl Pair {
    fn new(dialect: Dialect, station: &str) -> Self {
        let (settings, line) = (Settings::new(dialect), Settings::new(dialect).line());
        let far = Hosted::new(TributaryStation::new(settings, line, Arc::default()), line);
        let mut rig = Rig::new(control_station(settings), line, far);
        let (host, client) = (
            rig.near.open(station).unwrap().0,
            rig.far.open(station).unwrap().0,
        );
        Self { rig, host, client }
    }

    fn dryer() -> Self {
        Self::new(Dialect::SpiCcp, "dryer:20")
    }

    fn ask(&mut self, text: &str) -> String {
        shown(self.rig.call(self.host, Request::send(text)))
    }

    fn submit(&mut self, request: Request) -> Ticket {
        self.rig.far.request(self.client, request)
    }

    fn wait(&mut self, ticket: Ticket) -> Outcome {
        self.rig.run_until(ms(10_000), |rig| {
            rig.far.outcomes.iter().any(|(ended, _)| *ended == ticket)
        });
        self.rig.far.take_outcome(ticket).expect("no outcome")
    }
}

#[test]
fn text_is_published_and_received_in_every_dialect() {
    for (dialect, station) in [
        (Dialect::SpiCcp, "22:20"),
        (Dialect::Eurotherm, "01"),
        (Dialect::Rkc, "01"),
        (Dialect::Watlow, "A"),
    ] {
        let mut pair = Pair::new(dialect, station);
        assert!(pair.ask("temperature").starts_with("refused"));
        pair.submit(Request::send("temperature=82.5\n"));
        assert_eq!(
            [pair.ask("temperature"), pair.ask("temperature")],
            ["82.5", "82.5"]
        );
        let receive = pair.submit(Request::receive());
        assert_eq!(pair.ask("setpoint=150"), "ok");
        assert_eq!(pair.wait(receive).data, b"setpoint=150.0\n");

        pair.rig
            .far
            .with(|station, cx| station.close(cx, pair.client));
        assert!(pair.ask("temperature").contains("no answer"));
    }
}

#[test]
fn a_message_that_no_client_awaits_is_refused_and_not_lost() {
    let mut pair = Pair::dryer();
    assert!(pair.ask("setpoint=1").contains("command not ready"));
    let select = pair
        .rig
        .near
        .request(pair.host, Request::send("setpoint=2"));
    pair.rig.run_for(ms(300));
    let receive = pair.submit(Request::receive().with_code(socket::ACCEPT));
    assert_eq!(pair.wait(receive).data, b"\x02\x20\x31\x40\0\0\0");
    assert!(pair.rig.wait(select).is_delivered());
}

#[test]
fn an_inspected_message_gets_its_clients_verdict() {
    let mut pair = Pair::dryer();
    for (verdict, status, arg) in [(0, Status::Delivered, 0), (0x80, Status::Refused, 0xA0)] {
        let mut receive = pair.submit(Request::receive().with_code(socket::INSPECT));
        let select = pair
            .rig
            .near
            .request(pair.host, Request::send("setpoint=2"));
        for _ in 0..if verdict == 0 { 1 } else { 3 } {
            assert!(pair.wait(receive).is_delivered());
            pair.submit(Request::control(socket::VERDICT, []).with_arg(verdict));
            receive = pair.submit(Request::receive().with_code(socket::INSPECT));
        }
        let outcome = pair.rig.wait(select);
        assert_eq!((outcome.status, outcome.arg), (status, arg));
        pair.rig.far.with(|station, cx| station.cancel(cx, receive));
        assert_eq!(pair.wait(receive).cause, Cause::CANCELLED);
    }
    let late = pair.submit(Request::control(socket::VERDICT, []));
    assert_eq!(pair.wait(late).cause, Cause::TIMED_OUT);
}

#[test]
fn an_offer_answers_one_poll_and_learns_its_fate() {
    let mut pair = Pair::dryer();
    let offer = pair.submit(message(socket::OFFER, "C2:20", &[b'x'; 1000]));
    assert_eq!(pair.ask("C2:20 as text").len(), 1000);
    assert!(pair.wait(offer).is_delivered());
    assert!(pair.ask("C2:20").starts_with("refused"));

    let offer = pair.submit(message(socket::OFFER, "C2:20", b"x"));
    pair.rig.set_faults(|sent| {
        sent.bytes.truncate(if sent.bytes == b"\x10\x31" {
            0
        } else {
            usize::MAX
        })
    });
    assert_eq!(pair.ask("C2:20 as text"), "x");
    assert_eq!(pair.wait(offer).status, Status::Unknown);
}

#[test]
fn a_slow_client_is_given_time_by_block_aborts() {
    let mut pair = Pair::dryer();
    let waiting = pair.submit(Request::receive().with_code(socket::AWAIT_POLL));
    let poll = pair
        .rig
        .near
        .request(pair.host, Request::send("temperature"));
    assert_eq!(pair.wait(waiting).data, b"\x02\x20\x70");
    pair.rig.run_for(ms(1500));
    pair.submit(message(socket::OFFER, "20:70", &1.5_f32.to_be_bytes()));
    assert_eq!(shown(pair.rig.wait(poll)), "1.5");
}

#[test]
fn a_lost_line_ends_offers_and_receives() {
    let mut pair = Pair::dryer();
    let tickets = [
        pair.submit(message(socket::OFFER, "20:70", b"x")),
        pair.submit(Request::receive()),
    ];
    pair.rig.far.lose_line();
    assert!(
        tickets
            .into_iter()
            .all(|ticket| pair.wait(ticket).cause == Cause::LINE_DOWN)
    );
}

#[test]
fn what_is_published_is_bounded() {
    let mut pair = Pair::dryer();
    let causes = (0x20..0x70).map(|code| {
        let ticket = pair.submit(message(
            socket::PUBLISH,
            &format!("{code:X}:20"),
            &[0; 60_000],
        ));
        pair.wait(ticket).cause
    });
    assert_eq!(causes.last(), Some(Cause::BUSY));
}

#[test]
fn a_flood_of_polls_does_not_pile_up_answers() {
    let mut pair = Pair::dryer();
    pair.submit(Request::send("setpoint=32"));
    let (flood, mut now, mut output) = (bytes(POLL).repeat(10_000), pair.rig.now(), Vec::new());
    pair.rig.far.run(now, &flood, &mut output);
    while let Some(deadline) = pair.rig.far.deadline() {
        now = now.max(deadline);
        pair.rig.far.run(now, &[], &mut output);
    }
    assert!(output.starts_with(&bytes(SETPOINT)) && output.len() < flood.len() / 4);
}

#[test]
fn a_value_that_comes_with_err_bits_is_a_refusal_that_still_has_its_bytes() {
    let mut pair = Pair::dryer();
    pair.submit(message(socket::PUBLISH, "20:70", b"AB").with_arg(0x40));
    let outcome = pair
        .rig
        .call(pair.host, message(socket::POLL, "20:70", &[]));
    assert_eq!((outcome.status, outcome.arg), (Status::Refused, 0x60));
    assert_eq!(outcome.data, bytes("02 20 70 41 42"));
    assert!(outcome.note.ends_with("the bytes 41 42"), "{outcome}");
    let next = pair.rig.call(pair.host, Request::send("setpoint=1"));
    assert_eq!((next.arg, next.data.len()), (0x60, 0));
}
