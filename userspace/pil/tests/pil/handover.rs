//! Sections 2.9 and 5.5: our controller beside another, which is a script.

use oldwire_pil::{Controller, ControllerOptions, Frame, code};
use oldwire_station::engine::{PilLink, PilMode};
use oldwire_station::{Cause, EndpointId, Request, Rig, Station, Status};

use crate::bench::*;
use crate::script::{Hand, Loop};

/// A controller that waits to be passed control, with address 5, and a client of its own data.
fn satellite() -> (Rig<Controller, Hand>, EndpointId) {
    let mut options = ControllerOptions::default();
    options.capabilities = "T2 C1,3,4".parse().unwrap();
    options.fixed = vec!["9".parse().unwrap()];
    let controller = Controller::new(options, config(PilLink::Ring, PilMode::Con));
    let config = controller.config();
    let mut rig = Rig::new(controller, config, Hand::default());
    rig.run("IFC AAU AAD5>AAD6");
    let own = rig.connect("loop");
    (rig, own)
}

/// Sends every frame back until `last` comes, which is kept.
fn echo_until(rig: &mut Rig<Controller, Hand>, last: &str) {
    let last: Frame = last.parse().unwrap();
    loop {
        assert!(rig.run_until(ms(5000), |rig| !rig.far.came.is_empty()));
        match rig.far.came.pop_front().unwrap() {
            frame if frame == last => return,
            frame => rig.far.put(frame),
        }
    }
}

#[test]
fn a_controller_that_is_not_in_charge_listens_and_talks() {
    let (mut rig, own) = satellite();
    rig.run("LAD4 [58] LAD5 [48 49!] [41 0A] UNL [59]");
    let first = rig.call(own, Request::receive());
    assert_eq!((&first.data[..], first.arg), (&b"HI"[..], 1));
    assert_eq!(rig.call(own, Request::receive()).data, b"A\n");

    let send = rig.near.request(own, Request::send("OK"));
    rig.run("TAD5 SAI{0E} SST{80} SDA>DAB4F DAB4F>END4B");
    assert!(rig.near.take_outcome(send).is_none());
    rig.run("END4B>ETO SDA>ETO");
    assert!(rig.wait(send).is_delivered());
    let counted = rig.call(own, Request::receive().with_arg(1));
    assert_eq!(counted.cause, Cause::INVALID);
}

#[test]
fn its_address_and_its_data_outlast_a_turn_in_charge() {
    let (mut rig, own) = satellite();
    let send = rig.near.request(own, Request::send("Z"));
    rig.run("LAD5 [41] TAD5 TCT>NOP NOP>RFC RFC>");
    assert_eq!(rig.call(own, Request::receive()).data, b"A");

    let other = rig.connect("9");
    let pass = rig.near.request(other, control(code::PASS_CONTROL, 0));
    echo_until(&mut rig, "TCT");
    // It is no longer the talker, and nothing has sent AAU.
    rig.run("SAI AAD1 TAD5 SDA>END5A END5A>ETO");
    assert!(rig.wait(pass).is_delivered());
    assert!(rig.wait(send).is_delivered());
}

#[test]
fn its_own_requests_end_honestly() {
    let (mut rig, own) = satellite();
    let receive = rig.near.request(own, Request::receive());
    rig.near.with(|station, cx| station.cancel(cx, receive));
    assert_eq!(rig.wait(receive).cause, Cause::CANCELLED);

    let requests = [Request::send("AB"), Request::send("C"), Request::receive()];
    let tickets = requests.map(|request| rig.near.request(own, request));
    rig.run("TAD5 SDA>DAB41");
    rig.near.lose_line();
    assert_eq!(
        tickets.map(|ticket| rig.wait(ticket).status),
        [Status::Unknown, Status::NotDelivered, Status::NotDelivered]
    );
}

#[test]
fn taking_control_back_in_the_middle_of_its_own_send_leaves_that_unknown() {
    let mut options = ControllerOptions::default();
    options.fixed = vec!["9".parse().unwrap()];
    let mut rig = controlling(options, Hand::default());
    let [own, other] = ["loop", "9"].map(|target| rig.connect(target));
    assert_eq!(rig.call(own, Request::send("AB")).cause, Cause::INVALID);
    rig.near.request(other, control(code::PASS_CONTROL, 0));
    echo_until(&mut rig, "TCT");
    rig.run("TAD0");
    let send = rig.near.request(own, Request::send("AB"));
    rig.run("SDA>DAB41");
    rig.near.request(own, control(code::INTERFACE_CLEAR, 0));
    echo_until(&mut rig, "RFC");
    assert_eq!(rig.wait(send).status, Status::Unknown);
}
