//! Point-to-point bisync against a far end that the test plays byte for byte.

use oldwire_dcs1c::socket::*;
use oldwire_dcs1c::*;
use oldwire_station::engine::Wire;
use oldwire_station::{Cause, Equipment, Request, Station, Status, Ticket};

use crate::bench::*;

fn secondary() -> Bench {
    Bench::bisync(Role::Secondary, "bisync")
}

/// A station that has sent the first block of a two-part message.
fn sending() -> (Bench, Ticket, Ticket) {
    let mut bench = secondary();
    let first = bench.request(Request::send([0xC1]).with_more(true));
    let last = bench.request(Request::send([0xC2]));
    bench.talk(&[("", ENQ), (ACK0, "02 C1 26")]);
    (bench, first, last)
}

/// A station that has received the first block of a message.
fn receiving() -> Bench {
    let mut bench = secondary();
    let ticket = bench.request(Request::receive());
    bench.talk(&[(ENQ, ACK0), ("02 C1 26", ACK1)]);
    let part = bench.outcome(ticket);
    assert_eq!((part.data, part.more), (vec![0xC1], true));
    bench
}

#[test]
fn a_message_goes_in_blocks_with_alternating_acks_and_then_all_is_still() {
    let mut bench = secondary();
    let ticket = bench.request(Request::send([0xC1; 1021]));
    let full = format!("02 {}26", "C1 ".repeat(510));
    bench.talk(&[
        ("", ENQ),
        (ACK0, &full),
        (ACK1, &full),
        (ACK0, "02 C1 03"),
        (ACK1, EOT),
    ]);
    assert!(bench.outcome(ticket).is_delivered());
    assert_eq!(bench.hosted.deadline(), None);
}

#[test]
fn ascii_has_its_own_characters_and_parity() {
    let mut features = Features::default();
    (features.code, features.terminal) = (Code::Ascii, Terminal::Nontransparent);
    let mut bench = Bench::new(
        station(features, Conversation::default(), Wire::Full),
        "bisync",
    );
    let ticket = bench.request(Request::send(*b"HELLO"));
    bench.talk(&[
        ("", "16 16 16 16 85 FF"),
        ("16 16 10 B0", "16 16 16 16 02 C8 45 4C 4C 4F 83 C1 FF"),
        ("16 16 10 B1", ""),
        ("16 16 10 31", "16 16 16 16 04 FF"),
    ]);
    assert!(bench.outcome(ticket).is_delivered());
}

#[test]
fn transparent_records_have_their_own_checks() {
    let mut bench = Bench::new(
        station(Features::default(), Conversation::default(), Wire::Full),
        "transparent",
    );
    let record = "C1 ".repeat(20);
    let checks = [crc(&format!("{record} 1F")), crc("10 02 10 03")];
    let block = format!(
        "10 02 {record}10 1F {} 32 32 10 02 10 10 10 03 {}",
        checks[0], checks[1]
    );
    bench.request(Request::send(bytes(&format!("{record} 10"))).with_arg(20));
    bench.sent();
    assert_eq!(bench.feed("32 32 10 70"), format!("32 32 32 32 {block} FF"));
    bench.feed("32 32 10 61");
    let parts = [
        bench.request(Request::receive()),
        bench.request(Request::receive()),
    ];
    bench.feed("32 32 2D");
    assert_eq!(
        bench.feed(&format!("32 32 {block}")),
        "32 32 32 32 10 61 FF"
    );
    let parts = parts
        .map(|part| bench.outcome(part))
        .map(|part| (part.data, part.more, part.arg));
    assert_eq!(parts, [(bytes(&record), true, 1), (vec![0x10], false, 1)]);
}

#[test]
fn a_heading_passes_both_ways() {
    let mut bench = secondary();
    bench.request(Request::send(bytes("6C 02 C1")).with_code(HEADING));
    bench.talk(&[("", ENQ), (ACK0, "01 6C 02 C1 03"), (ACK1, EOT)]);
    let ticket = bench.request(Request::receive());
    bench.talk(&[(ENQ, ACK0), ("01 6C 10 02 03 10 03", ACK1)]);
    let part = bench.outcome(ticket);
    assert_eq!(
        (part.data, part.arg),
        (bytes("6C 02 03"), u32::from(HEADING | TRANSPARENT))
    );
}

#[test]
fn an_unanswered_bid_is_not_delivered_and_a_naked_one_is_refused() {
    let mut bench = secondary();
    let ticket = bench.request(Request::send([0xC1]));
    assert_eq!(bench.wait(ms(28_000)), format!("{}{EOT}", "2D ".repeat(8)));
    let outcome = bench.outcome(ticket);
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::NotDelivered, Cause::SILENCE)
    );
    let ticket = bench.request(Request::send([0xC1]));
    for _ in 0..8 {
        assert_eq!(bench.wait(ms(1000)), ENQ);
        bench.feed(NAK);
    }
    assert_eq!(bench.outcome(ticket).status, Status::Refused);
}

#[test]
fn nak_repeats_a_block_until_the_retries_are_spent() {
    let (mut bench, first, last) = sending();
    bench.talk(&[(NAK, "02 C1 26"); 7]);
    bench.talk(&[(NAK, EOT)]);
    assert_eq!(bench.outcome(first).status, Status::Refused);
    assert_eq!(bench.outcome(last).status, Status::NotDelivered);
}

#[test]
fn silence_is_met_with_enq_and_the_answer_says_whether_to_repeat() {
    let (mut bench, _, last) = sending();
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(ACK0, "02 C1 26")]);
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.talk(&[(ACK1, "02 C2 03")]);
    assert_eq!(bench.wait(ms(24_000)), format!("{}{EOT}", "2D ".repeat(7)));
    assert_eq!(bench.outcome(last).status, Status::Unknown);
}

#[test]
fn a_garbled_or_wrong_reply_brings_enq_not_the_block() {
    for reply in ["10 55", ACK0, "C1 3D"] {
        let (mut bench, ..) = sending();
        assert_eq!(bench.feed(reply), "");
        assert_eq!(bench.wait(ms(100)), ENQ);
    }
}

#[test]
fn late_replies_never_cause_a_second_copy() {
    let (mut bench, _, last) = sending();
    assert_eq!(bench.wait(ms(6000)), "2D 2D");
    bench.talk(&[
        (NAK, "02 C1 26"),
        (NAK, ""),
        (NAK, ""),
        (ACK1, "02 C2 03"),
        (ACK0, EOT),
    ]);
    assert!(bench.outcome(last).is_delivered());
    let (mut bench, ..) = sending();
    bench.wait(ms(6000));
    bench.talk(&[(ACK1, "02 C2 03"), (ACK1, ""), (ACK1, "")]);
    assert_eq!(bench.wait(ms(2000)), "");
}

#[test]
fn wack_is_answered_with_enq_until_patience_ends() {
    let (mut bench, first, last) = sending();
    for _ in 0..20 {
        bench.feed(WACK);
        assert_eq!(bench.wait(ms(2000)), ENQ);
    }
    assert!(bench.is_open(first));
    bench.talk(&[(ACK1, "02 C2 03")]);
    while bench.feed(WACK) != EOT {
        assert_eq!(bench.wait(ms(2000)), ENQ);
    }
    assert_eq!(bench.outcome(last).status, Status::Unknown);
    assert_eq!(bench.now.as_nanos(), 340_000_000_000);
}

#[test]
fn rvi_acknowledges_once_and_frees_the_line_after_the_message() {
    let (mut bench, first, last) = sending();
    bench.talk(&[(RVI, "02 C2 03")]);
    assert_eq!(bench.outcome(first).arg, INTERRUPTED);
    assert_eq!(bench.wait(ms(3000)), ENQ);
    bench.request(Request::send([0xC3]));
    bench.talk(&[(RVI, "02 C2 03"), (ACK0, EOT)]);
    assert!(bench.outcome(last).is_delivered());
    assert_eq!(bench.wait(ms(2999)), "");
    assert_eq!(bench.wait(ms(1)), ENQ);
}

#[test]
fn a_late_client_is_covered_by_ttd_and_one_that_goes_aborts() {
    let mut bench = secondary();
    bench.request(Request::send([0xC1]).with_more(true));
    bench.talk(&[("", ENQ), (ACK0, "02 C1 26"), (ACK1, "")]);
    assert_eq!(bench.wait(ms(2000)), TTD);
    bench.request(Request::send([0xC2]).with_more(true));
    bench.talk(&[("", ""), (NAK, "02 C2 26"), (ACK0, "")]);
    let endpoint = bench.endpoint;
    bench.hosted.with(|station, cx| station.close(cx, endpoint));
    bench.talk(&[("", TTD), (NAK, EOT)]);
}

#[test]
fn the_rest_of_a_broken_message_is_never_sent_as_a_new_one() {
    let mut bench = secondary();
    bench.request(Request::send([0xC1]).with_more(true));
    bench.talk(&[("", ENQ), (ACK0, "02 C1 26"), (ACK1, ""), (EOT, "")]);
    for more in [true, false] {
        let outcome = bench.call(Request::send([0xC2]).with_more(more));
        assert_eq!(outcome.status, Status::NotDelivered);
    }
    bench.request(Request::send([0xC3]).with_more(true));
    bench.request(Request::send([0x03]).with_more(true));
    bench.talk(&[("", ENQ), (ACK0, "02 C3 26"), (ACK1, TTD), (NAK, EOT)]);
    assert!(
        bench
            .call(Request::control(END_TRANSMISSION, []))
            .is_delivered()
    );
    bench.request(Request::send([0xC4]));
    bench.talk(&[("", "37 2D"), (ACK0, "02 C4 03")]);
}

#[test]
fn a_kept_line_carries_several_messages() {
    let mut bench = secondary();
    bench.request(Request::send([0xC1]).with_code(KEEP_LINE));
    bench.request(Request::send([0xC2]).with_code(KEEP_LINE));
    let end = bench.request(Request::control(END_TRANSMISSION, []));
    bench.talk(&[
        ("", ENQ),
        (ACK0, "02 C1 03"),
        (ACK1, "02 C2 03"),
        (ACK0, EOT),
    ]);
    assert!(bench.outcome(end).is_delivered());
}

#[test]
fn eot_a_lost_line_and_withdrawal_have_honest_outcomes() {
    let (mut bench, first, _) = sending();
    bench.feed(EOT);
    assert_eq!(bench.outcome(first).status, Status::Refused);

    let (mut bench, first, last) = sending();
    bench.hosted.lose_line();
    assert_eq!(bench.outcome(first).status, Status::Unknown);
    assert_eq!(bench.outcome(last).status, Status::NotDelivered);
    assert_eq!(bench.call(Request::send([0xC1])).cause, Cause::LINE_DOWN);

    let (mut bench, first, last) = sending();
    for ticket in [first, last] {
        bench.hosted.with(|station, cx| station.cancel(cx, ticket));
    }
    bench.talk(&[(ACK1, TTD), (NAK, EOT)]);
    assert!(bench.outcome(first).is_delivered());
    assert_eq!(bench.outcome(last).cause, Cause::CANCELLED);
}

#[test]
fn what_the_line_cannot_carry_is_refused_before_the_bid() {
    let mut bench = secondary();
    for request in [
        Request::send([0xC1, 0x32]),
        Request::send([0xC1; 4001]).with_code(ONE_BLOCK),
        Request::send([0xC1]).with_code(TRANSPARENT).with_arg(1),
    ] {
        assert_eq!(bench.call(request).cause, Cause::INVALID);
    }
    let unknown_option = Request::send([0xC1]).with_code(0x80);
    assert_eq!(bench.call(unknown_option).cause, Cause::UNSUPPORTED);
    assert_eq!(bench.sent(), "");
}

#[test]
fn in_contention_the_primary_insists_and_the_secondary_gives_way() {
    let mut bench = Bench::bisync(Role::Primary, "bisync");
    bench.request(Request::receive());
    bench.request(Request::send([0xC1]));
    bench.talk(&[("", ENQ), (ENQ, "")]);
    assert_eq!(bench.wait(ms(1000)), ENQ);

    let mut bench = secondary();
    bench.request(Request::receive());
    bench.request(Request::send([0xC1]));
    bench.talk(&[("", ENQ), (ENQ, "")]);
    assert_eq!(bench.wait(ms(750)), ACK0);
    bench.talk(&[("02 C2 03", ACK1), (EOT, "")]);
    assert_eq!(bench.wait(ms(50)), ENQ);
    bench.talk(&[(ACK0, "02 C1 03")]);
}

#[test]
fn the_receiver_repeats_its_reply_naks_bad_text_and_ignores_noise() {
    let mut bench = receiving();
    let ticket = bench.request(Request::receive());
    bench.talk(&[(ENQ, ACK1), ("55 3D", ""), ("01 F7 2D", "")]);
    assert_eq!(bench.wait(ms(100)), "");
    bench.feed("02 C2 C2 2D");
    assert_eq!(bench.wait(ms(10)), NAK);
    bench.talk(&[(ENQ, NAK), (TTD, NAK), ("02 C2 03", ACK0)]);
    assert_eq!(bench.outcome(ticket).data, [0xC2]);
}

#[test]
fn a_slow_reader_brings_wack_and_an_absent_one_nak() {
    let mut bench = receiving();
    assert_eq!(bench.feed("02 C2 03"), "");
    assert_eq!(bench.wait(ms(2000)), WACK);
    assert_eq!(bench.feed(ENQ), "");
    assert_eq!(bench.call(Request::receive()).data, [0xC2]);
    bench.talk(&[("", ACK0), (EOT, ""), (ENQ, "")]);
    assert_eq!(bench.wait(ms(2000)), NAK);
}

#[test]
fn a_reader_can_interrupt_but_not_twice_running() {
    let mut bench = receiving();
    for (block, reply) in [("02 C2 26", RVI), ("02 C3 26", ACK1), ("02 C4 26", RVI)] {
        bench.call(Request::control(INTERRUPT, []));
        bench.request(Request::receive());
        bench.talk(&[(block, reply), (ENQ, reply)]);
    }
}

#[test]
fn a_message_without_etx_ends_in_an_error() {
    for (cause, end) in [
        (Cause::PEER, EOT),
        (Cause::PEER, "10 37"),
        (Cause::SILENCE, ""),
    ] {
        let mut bench = receiving();
        bench.feed(end);
        bench.wait(ms(25_000));
        assert_eq!(bench.call(Request::receive()).cause, cause);
    }
}

#[test]
fn the_tail_of_a_message_is_not_taken_for_a_whole_one() {
    let mut bench = secondary();
    let ticket = bench.request(Request::receive());
    bench.talk(&[
        ("02 C2 26", EOT),
        (ENQ, EOT),
        ("02 C3 03", EOT),
        (EOT, ""),
        (ENQ, ACK0),
    ]);
    assert!(bench.is_open(ticket));

    let mut bench = receiving();
    let endpoint = bench.endpoint;
    let (other, _) = bench.hosted.open("bisync").unwrap();
    let ticket = bench.hosted.request(other, Request::receive());
    bench.hosted.with(|station, cx| station.close(cx, endpoint));
    bench.talk(&[("02 C2 03", EOT), (ENQ, EOT)]);
    assert!(bench.is_open(ticket));
}

#[test]
fn the_end_of_a_transmission_is_reported_on_request() {
    for (last, flags) in [
        (EOT, END),
        ("", END | NO_EOT),
        ("02 C3 C3 2D 37", END | ABORTED),
    ] {
        let mut bench = receiving();
        bench.request(Request::receive());
        bench.feed("02 C2 03");
        bench.feed(last);
        bench.wait(ms(25_000));
        assert_eq!(
            bench.call(Request::receive().with_code(REPORT_END)).arg,
            flags
        );
    }
}

#[test]
fn disconnect_sends_dle_eot_and_identification_is_let_pass() {
    let mut bench = secondary();
    bench.request(Request::send([0xC1]));
    bench.talk(&[("", ENQ), ("D9 F1 10 70", "02 C1 03"), (ACK1, EOT)]);
    assert!(bench.call(Request::control(DISCONNECT, [])).is_delivered());
    assert_eq!(bench.wait(ms(1000)), "10 37");
    bench.request(Request::receive());
    bench.talk(&[("D9 F1 2D", ACK0)]);
}
