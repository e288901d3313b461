//! A question gets its own answer.

use std::time::Duration;

use oldwire_pil::devices::Port;
use oldwire_pil::sim::Meter;
use oldwire_pil::{Node, code};
use oldwire_station::{Request, Side};

use crate::bench::*;

fn ask(question: &str) -> Request {
    Request::control(code::ASK, question).with_arg(1000)
}

fn answer() -> Request {
    control(code::ANSWER, 0)
}

#[test]
fn what_a_device_had_waiting_is_not_taken_for_the_answer() {
    let probe = Probe::default();
    probe.get().to_say = b"OLD".into();
    let mut rig = ring([probe.node(ALL)]);
    rig.ok("1", ask("Q"));
    probe.get().to_say = b"NEW".into();
    assert_eq!(rig.ok("1", answer()).data, b"NEW");

    // Now the device is known to have nothing, so the next question does not look.
    rig.sent(Side::Near);
    rig.ok("1", ask("Q"));
    assert!(!rig.sent(Side::Near).contains("SDA"));
}

#[test]
fn a_question_waits_for_the_late_answer_to_one_whose_asker_has_gone() {
    let probe = Probe::default();
    let mut rig = ring([probe.node(ALL)]);
    rig.ok("1", ask("A"));
    let second = rig.connect("1");
    let question = rig.near.request(second, ask("B"));
    rig.run_for(Duration::from_secs(5));
    assert_eq!(probe.get().heard, b"A");
    probe.get().to_say = b"a".into();
    assert!(rig.wait(question).is_delivered());
    probe.get().to_say = b"b".into();
    assert_eq!(rig.call(second, answer()).data, b"b");
}

#[test]
fn an_answer_that_never_comes_is_given_up_and_a_clear_ends_the_wait() {
    let mut rig = ring([Probe::default().node(ALL)]);
    rig.ok("1", ask("A"));
    let start = rig.now();
    rig.ok("1", ask("B"));
    assert_eq!((rig.now() - start).as_secs(), 11);

    rig.ok("1", control(code::CLEAR, 0));
    let start = rig.now();
    rig.ok("1", ask("C"));
    assert_eq!((rig.now() - start).as_secs(), 0);
}

#[test]
fn the_rest_of_an_answer_that_was_cut_short_is_discarded_too() {
    let probe = Probe::default();
    let mut rig = ring([probe.node(ALL)]);
    rig.ok("1", ask("A"));
    probe.get().to_say = b"abc".into();
    assert_eq!(rig.ok("1", control(code::ANSWER, 1)).data, b"a");
    rig.ok("1", ask("B"));
    probe.get().to_say = b"d".into();
    assert_eq!(rig.ok("1", answer()).data, b"d");
}

#[test]
fn a_meter_that_always_has_a_reading_can_be_asked() {
    let mut rig = ring([Node::new(Box::new(Meter::default()))]);
    rig.ok("1", ask("F3"));
    rig.ok("1", ask("F2"));
    assert_eq!(rig.ok("1", answer()).data, b"+2.30100E+2\r\n");
}

#[test]
fn a_device_that_holds_sda_while_it_has_nothing_can_be_asked() {
    let mut port = Port::new(Port::usual_profile(), Duration::from_secs(3600), false);
    oldwire_pil::Device::open(&mut port, oldwire_station::EndpointId(1));
    let mut rig = ring([Node::new(Box::new(port))]);
    let start = rig.now();
    assert_eq!(rig.ok("1", ask("Q")).arg, 1);
    assert_eq!((rig.now() - start).as_secs(), 2);
}
