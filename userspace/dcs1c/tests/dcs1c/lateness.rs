//! Replies and polls that come after their time, and stations that start afresh.

use oldwire_dcs1c::*;
use oldwire_station::engine::Wire;
use oldwire_station::{Request, Station, Status, Ticket};

use crate::bench::*;

const BLOCK: &str = "02 C1 03";
const POLL: &str = "37 C1 C1 2D";

fn sending() -> (Bench, Ticket) {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    let ticket = bench.request(Request::send([0xC1]));
    bench.talk(&[("", ENQ), (ACK0, BLOCK)]);
    (bench, ticket)
}

/// A tributary that has answered a poll with a block.
fn offering(request: Request) -> (Bench, Ticket) {
    let mut bench = Bench::bisync(Role::Tributary("C1C1".parse().unwrap()), "bisync");
    let ticket = bench.request(request);
    assert!(bench.feed(POLL).starts_with("02"));
    (bench, ticket)
}

#[test]
fn a_refusal_that_was_still_owed_is_not_taken_for_the_answer_to_a_later_enq() {
    let (mut bench, ticket) = sending();
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(NAK, BLOCK)]);
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(NAK, ""), (NAK, ""), (ACK1, EOT)]);
    assert!(bench.outcome(ticket).is_delivered());
}

#[test]
fn a_lost_reply_costs_one_enq_before_a_refusal_is_believed_again() {
    let (mut bench, _) = sending();
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(NAK, BLOCK), (NAK, "")]);
    assert_eq!(bench.wait(ms(100)), ENQ);
    bench.talk(&[(NAK, BLOCK)]);
}

#[test]
fn the_answer_to_an_earlier_bid_does_not_bring_the_block_again_but_nak_does() {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    bench.request(Request::send([0xC1]));
    assert_eq!(bench.wait(ms(7000)), "2D 2D 2D");
    bench.talk(&[(ACK0, BLOCK)]);
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(ACK0, "")]);
    assert_eq!(bench.wait(ms(100)), ENQ);
    bench.talk(&[(NAK, BLOCK)]);
}

#[test]
fn noise_does_not_hurry_a_sender_into_giving_up_before_a_late_reply() {
    let (mut bench, ticket) = sending();
    for _ in 0..80 {
        bench.feed("10 55");
        bench.wait(ms(100));
    }
    bench.talk(&[(ACK1, EOT)]);
    assert!(bench.outcome(ticket).is_delivered());
}

/// rje80 answers EOT with its next acknowledgement.
#[test]
fn an_acknowledgement_of_eot_does_not_spoil_the_next_bid() {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    bench.request(Request::send([0xC1]));
    bench.talk(&[("", ENQ), (ACK1, ""), (ACK0, BLOCK), (ACK1, EOT)]);
    bench.request(Request::send([0xC1]));
    bench.talk(&[("", ENQ), (ACK1, "")]);
    assert_eq!(bench.wait(ms(100)), "37 2D");
}

#[test]
fn on_a_wire_the_first_bid_follows_eot_until_one_is_granted() {
    let mut bench = Bench::new(paced(Role::Secondary, Wire::Full), "bisync");
    let (eot, enq) = ("32 32 32 32 37 FF", "32 32 32 32 2D FF");
    bench.request(Request::send([0xC1]));
    bench.request(Request::send([0xC2]));
    assert_eq!(bench.wait(ms(20)), format!("{eot} {enq}"));
    // Its own EOT, on a two-wire line.
    bench.feed(eot);
    assert_eq!(
        bench.wait(ms(3100)),
        format!("{eot} {}{enq}", "32 ".repeat(32))
    );
    bench.feed("32 32 10 70 FF");
    bench.wait(ms(50));
    assert_eq!(bench.feed("32 32 10 61 FF"), eot);
    assert_eq!(bench.wait(ms(50)), enq);
}

#[test]
fn on_a_wire_a_new_receiver_does_not_take_the_rest_of_an_old_message() {
    let full = |signal| format!("32 32 32 32 {signal} FF");
    let [enq, eot, nak, ack0, block] = [ENQ, EOT, NAK, ACK0, HELLO].map(full);
    for (idle, exchanges) in [
        (0, &[(&enq, &nak), (&block, &eot), (&enq, &eot)][..]),
        (0, &[(&enq, &nak), (&enq, &ack0)]),
        (0, &[(&eot, &String::new()), (&enq, &ack0)]),
        (25_000, &[(&enq, &ack0)]),
    ] {
        let mut bench = Bench::new(paced(Role::Secondary, Wire::Full), "bisync");
        let ticket = bench.request(Request::receive());
        bench.wait(ms(idle));
        for (heard, answer) in exchanges {
            bench.talk_after(ms(50), &[(heard, answer)]);
        }
        assert!(bench.is_open(ticket));
    }
}

#[test]
fn a_block_that_answers_two_polls_is_received_once() {
    let mut bench = Bench::bisync(Role::Control, "bisync:C1C1");
    for _ in 0..3 {
        bench.request(Request::receive());
    }
    assert_eq!(bench.wait(ms(3100)), format!("{POLL} {POLL}"));
    bench.talk(&[("02 C1 26", ACK1), ("02 C1 26", ""), ("02 C1 C1 2D", "")]);
    assert_eq!(bench.wait(ms(100)), "");
    assert_eq!(bench.received(), ["C1"]);
    // A second block that truly is the same comes again when its sender has asked.
    bench.talk(&[(ENQ, ACK1), ("02 C1 26", ACK0)]);
    assert_eq!(bench.received(), ["C1", "C1"]);
}

#[test]
fn a_reply_to_the_first_offer_leaves_the_later_replies_owed() {
    let (mut bench, _) = offering(Request::send([0xC1]).with_more(true));
    bench.request(Request::send([0xC2]));
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(POLL, "02 C1 26"), (ACK1, "02 C2 03")]);
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(ACK1, ""), (ACK0, EOT)]);
}

#[test]
fn a_block_is_not_offered_again_to_a_control_station_that_seems_to_have_it() {
    let (mut bench, ticket) = offering(Request::send([0xC1]));
    bench.talk(&[(EOT, ""), ("C9 C1 2D", ""), (ACK1, "")]);
    bench.wait(ms(25_000));
    bench.talk(&[(POLL, EOT)]);
    assert_eq!(bench.outcome(ticket).status, Status::Unknown);
}

#[test]
fn a_block_that_has_answered_a_poll_is_never_said_not_to_have_arrived() {
    let endings: [fn(&mut Bench, Ticket); 4] = [
        |bench, _| bench.hosted.lose_line(),
        |bench, ticket| bench.hosted.with(|station, cx| station.cancel(cx, ticket)),
        |bench, _| (0..8).for_each(|_| drop(bench.feed(POLL))),
        |bench, _| {
            bench.feed("E1 E1 2D");
            bench.hosted.lose_line();
        },
    ];
    for ending in endings {
        let (mut bench, ticket) = offering(Request::send([0xC1]));
        bench.feed(EOT);
        ending(&mut bench, ticket);
        assert_eq!(bench.outcome(ticket).status, Status::Unknown);
    }
}

#[test]
fn another_clients_message_does_not_overtake_one_that_has_been_offered() {
    let (mut bench, _) = offering(Request::send([0xC1]));
    let (other, _) = bench.hosted.open("bisync").unwrap();
    bench.hosted.request(other, Request::send([0xC2]));
    bench.talk(&[(POLL, BLOCK)]);
}
