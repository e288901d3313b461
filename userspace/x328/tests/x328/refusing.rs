//! SPI CCP V4.00 at a tributary that clients play, against a control station that is a script.

use std::sync::Arc;

use oldwire_station::{
    Cause, EndpointId, Equipment, Instant, Outcome, Request, Rig, Status, Ticket,
};
use oldwire_text::hex;
use oldwire_x328::{Dialect, TributaryStation, socket};

use crate::script::*;
use crate::station::message;

#[derive(Default)]
struct Wire {
    out: Vec<u8>,
    came: Vec<u8>,
}

impl Equipment for Wire {
    fn run(&mut self, _: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.came.extend(input);
        output.append(&mut self.out);
    }

    fn deadline(&self) -> Option<Instant> {
        (!self.out.is_empty()).then_some(Instant::ZERO)
    }
}

struct Played {
    rig: Rig<TributaryStation, Wire>,
    client: EndpointId,
}

impl Played {
    fn new(dialect: Dialect, address: &str) -> Self {
        let settings = settings(dialect);
        let station = TributaryStation::new(settings, settings.line(), Arc::default());
        let mut rig = Rig::new(station, settings.line(), Wire::default());
        let client = rig.near.open(address).unwrap().0;
        Self { rig, client }
    }

    fn dryer() -> Self {
        Self::new(Dialect::SpiCcp, "22:20")
    }

    fn hears(&mut self, text: &str) -> &mut Self {
        self.rig.far.out.extend(bytes(text));
        self
    }

    /// It sends exactly this in the next 150 ms.
    #[track_caller]
    fn says(&mut self, text: &str) -> &mut Self {
        self.rig.run_for(ms(150));
        let came = std::mem::take(&mut self.rig.far.came);
        assert_eq!(hex(&came), hex(&bytes(text)));
        self
    }

    fn open(&mut self, code: u16) -> Ticket {
        let receive = Request::receive().with_code(code);
        self.rig.near.request(self.client, receive)
    }

    /// Opens a receive, and gives what that is shown of `request`.
    fn shown(&mut self, code: u16, request: &str) -> Outcome {
        let ticket = self.open(code);
        self.hears(request).rig.wait(ticket)
    }

    fn call(&mut self, request: Request) -> Outcome {
        self.rig.call(self.client, request)
    }

    #[track_caller]
    fn orders(&mut self, code: u16, arg: u32) -> &mut Self {
        let outcome = self.call(Request::control(code, []).with_arg(arg));
        assert!(outcome.is_delivered(), "{outcome}");
        self
    }
}

/// 2.3.1.4.1.6 and Table 9.
#[test]
fn a_poll_is_refused_as_not_supported_or_answered_with_eot() {
    let mut dryer = Played::dryer();
    assert_eq!(
        dryer.shown(socket::AWAIT_POLL, POLL).data,
        bytes("02 20 30")
    );
    dryer.orders(socket::VERDICT, 0x2C);
    dryer.says(&block("22 20 20 30 20 2C", &[], true));
    dryer.hears(ACK1).says(EOT);
    for code in [socket::VERDICT, socket::INTERRUPT] {
        dryer.shown(socket::AWAIT_POLL, POLL);
        dryer.orders(code, 0).says(EOT);
    }
}

#[test]
fn a_poll_can_still_be_refused_after_a_block_abort_has_won_time() {
    let mut dryer = Played::dryer();
    dryer.shown(socket::AWAIT_POLL, POLL);
    dryer.rig.run_for(ms(450));
    dryer.says("10 01 22 20 20 30 20 20 10 02 10 05");
    dryer.orders(socket::VERDICT, 0x08).says("").hears(NAK);
    dryer.says(&block("22 20 20 30 20 28", &[], true));
}

/// Tables 6, 7 and 11.
#[test]
fn a_selection_is_refused_or_agreed_to_before_its_message() {
    let mut dryer = Played::dryer();
    let accept = dryer.open(socket::ACCEPT);
    // The reserved bit never reaches the line, and never makes a refusal into consent.
    for (verdict, answer) in [
        (0x2C, "2C 15"),
        (0x58, "68 15"),
        (0x10, "24 15"),
        (0, READY),
    ] {
        let shown = dryer.shown(socket::AWAIT_SELECTION, SELECT);
        assert_eq!(shown.data, bytes("02 20 31"));
        dryer.says("").orders(socket::VERDICT, verdict).says(answer);
    }
    dryer.hears(&later(b"a", true)).says(ACK1);
    assert_eq!(dryer.rig.wait(accept).data, bytes("02 20 31 61"));
}

#[test]
fn a_client_that_only_inspects_is_shown_no_selection() {
    let mut dryer = Played::dryer();
    let inspect = dryer.open(socket::INSPECT);
    dryer.hears(SELECT).says(READY);
    assert!(dryer.rig.near.take_outcome(inspect).is_none());
}

#[test]
fn a_late_verdict_is_not_taken_for_the_next_request() {
    let mut dryer = Played::dryer();
    let old = dryer.shown(socket::AWAIT_SELECTION, SELECT);
    dryer.rig.run_for(ms(450));
    dryer.says("60 15");
    let new = dryer.shown(socket::AWAIT_SELECTION, "04 22 20 20 33 20 05");
    let verdict = |shown: &Outcome| Request::control(socket::VERDICT, shown.arg.to_le_bytes());
    assert_eq!(dryer.call(verdict(&old)).cause, Cause::TIMED_OUT);
    assert!(dryer.says("").call(verdict(&new)).is_delivered());
    dryer.says("22 20 20 33 20 10 30");
}

/// Table 9.
#[test]
fn err_bits_go_with_a_value() {
    let mut dryer = Played::dryer();
    dryer.call(message(socket::PUBLISH, "20:30", b"ab").with_arg(0x40));
    let offer = message(socket::OFFER, "20:30", b"c").with_arg(0x24);
    let offer = dryer.rig.near.request(dryer.client, offer);
    for (err, value) in [("24", &b"c"[..]), ("60", b"ab")] {
        let answer = block(&format!("22 20 20 30 20 {err}"), value, true);
        dryer.hears(POLL).says(&answer).hears(ACK1).says(EOT);
    }
    assert!(dryer.rig.wait(offer).is_delivered());
    for arg in [0x10, 0x100] {
        let outcome = dryer.call(message(socket::PUBLISH, "20:30", b"x").with_arg(arg));
        assert_eq!(outcome.cause, Cause::INVALID);
    }
}

/// 2.3.1.3.3.
#[test]
fn a_termination_interrupt_answers_a_message_or_any_block_of_one() {
    let mut dryer = Played::dryer();
    let inspect = dryer.open(socket::INSPECT);
    dryer.hears(SELECT).says(READY);
    dryer.hears(&later(b"a", true)).rig.wait(inspect);
    dryer.orders(socket::INTERRUPT, 0).says(EOT);

    let accept = dryer.open(socket::ACCEPT);
    for last in [false, true] {
        dryer.hears(SELECT).says(READY);
        dryer.hears(&later(b"ab", false)).says(ACK1);
        dryer.orders(socket::INTERRUPT, 0).says("");
        dryer.hears(&later(b"cd", last)).says(EOT);
    }
    // The next link is not interrupted, and one whose message is whole no longer can be.
    dryer.hears(SELECT).says(READY);
    dryer.hears(&later(b"e", true)).says(ACK1);
    assert_eq!(dryer.rig.wait(accept).data, bytes("02 20 31 65"));
    let late = dryer.call(Request::control(socket::INTERRUPT, []));
    assert_eq!(late.status, Status::NotDelivered);
}

#[test]
fn other_dialects_refuse_in_their_own_way_and_have_no_err_byte() {
    let mut oven = Played::new(Dialect::Eurotherm, "01");
    oven.shown(socket::AWAIT_POLL, "04 30 30 31 31 50 56 05");
    oven.orders(socket::VERDICT, 0x2C).says(EOT);
    for request in [
        Request::send("PV=1").with_arg(0x40),
        Request::receive().with_code(socket::AWAIT_SELECTION),
    ] {
        assert_eq!(oven.call(request).cause, Cause::INVALID);
    }
}
