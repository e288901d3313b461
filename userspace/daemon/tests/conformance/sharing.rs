//! Several clients of one address.

use std::time::Duration;

use oldwire_station::{Cause, EndpointId, Limits, Request, Station, Status};

use crate::flows::{FLOWS, each};
use crate::pair::{AGES, MOMENT, NOTHING, Pair, all_numbers, hold};

/// Longer than a question holds an address.
const WHILE: Duration = Duration::from_secs(5);
const DECK: [u32; 10] = [101, 102, 103, 104, 105, 106, 107, 108, 109, 110];

#[test]
fn nothing_comes_between_the_parts_of_a_message() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [first, second] = pair.senders();
        let [reader, _] = pair.readers();
        let start = pair.send(first, 101, true);
        if !flow.sends_parts {
            return assert_eq!(pair.rig.wait(start).cause, Cause::INVALID);
        }
        let other = pair.send(second, 200, false);
        let mut outcomes = pair.read_all(reader, WHILE);
        let end = pair.send(first, 102, false);
        outcomes.extend(pair.read_all(reader, WHILE));
        assert_eq!(all_numbers(&outcomes), [101, 102, 200]);
        pair.assert_delivered(&[start, end, other]);
    });
}

#[test]
fn those_who_wait_for_a_reservation_are_served_in_order() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [holder, second] = pair.senders();
        let [third, _] = pair.senders();
        let [reader, _] = pair.readers();
        assert!(pair.rig.call(holder, hold(true)).is_delivered());
        let mut tickets = vec![pair.send(second, 102, false)];
        pair.rig.run_for(MOMENT);
        tickets.push(pair.send(third, 103, false));
        assert_eq!(pair.read_numbers(reader, WHILE), NOTHING);
        tickets.push(pair.send(holder, 101, false));
        tickets.push(pair.rig.near.request(holder, hold(false)));
        // It has let go, so it waits behind the others.
        tickets.push(pair.send(holder, 104, false));
        assert_eq!(pair.read_numbers(reader, WHILE), [101, 102, 103, 104]);
        pair.assert_delivered(&tickets);
    });
}

#[test]
fn a_reservation_keeps_even_a_waiting_receive_from_its_messages() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [holder, other] = pair.readers();
        let early = pair.receive(other);
        pair.rig.run_for(MOMENT);
        let held = pair.rig.far.request(holder, hold(true));
        assert!(pair.far_outcome(held, WHILE).unwrap().is_delivered());
        pair.send(sender, 101, false);
        assert_eq!(pair.read_numbers(holder, WHILE), [101]);
        pair.rig.far.request(holder, hold(false));
        pair.send(sender, 102, false);
        assert_eq!(
            all_numbers(&[pair.far_outcome(early, AGES).unwrap()]),
            [102]
        );
    });
}

#[test]
fn an_idle_holder_loses_its_turn_only_if_another_waits_and_is_told() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [holder, other] = pair.senders();
        let [reader, _] = pair.readers();
        pair.rig.call(holder, hold(true));
        pair.rig.run_for(AGES);
        let waiting = pair.send(other, 102, false);
        let idle = Limits::default().idle;
        assert_eq!(pair.read_numbers(reader, idle - MOMENT), NOTHING);
        assert_eq!(pair.read_numbers(reader, WHILE), [102]);
        pair.assert_delivered(&[waiting]);
        for _ in 0..2 {
            let late = pair.rig.call(holder, flow.send(101, false));
            assert_eq!(
                (late.status, late.cause),
                (Status::NotDelivered, Cause::LOST_TURN)
            );
        }
        assert!(pair.rig.call(holder, hold(false)).is_delivered());
        pair.send(holder, 103, false);
        assert_eq!(pair.read_numbers(reader, WHILE), [103]);
    });
}

#[test]
fn a_busy_holder_cannot_keep_its_address_for_ever() {
    each(|flow| {
        let mut limits = Limits::default();
        limits.total = AGES;
        let mut pair = Pair::with_limits(flow, limits);
        let [holder, other] = pair.senders();
        let [reader, _] = pair.readers();
        pair.rig.call(holder, hold(true));
        let since = pair.rig.now();
        pair.send(other, 102, false);
        while pair.rig.now() < since + (AGES - 2 * WHILE) {
            pair.send(holder, 101, false);
            assert_eq!(pair.read_numbers(reader, WHILE), [101]);
        }
        assert_eq!(pair.read_numbers(reader, 3 * WHILE), [102]);
        assert_eq!(
            pair.rig.call(holder, flow.send(101, false)).cause,
            Cause::LOST_TURN
        );
    });
}

#[test]
fn one_reader_gets_all_of_a_message() {
    for flow in FLOWS.into_iter().filter(|flow| flow.receives_parts) {
        println!("{}", flow.name);
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [first, second] = pair.readers();
        let start = pair.receive(first);
        pair.rig.run_for(MOMENT);
        let waiting = pair.receive(second);
        pair.rig.near.request(sender, flow.send_all(&DECK));
        let mut parts = vec![pair.far_outcome(start, AGES).unwrap()];
        while parts.last().unwrap().more {
            assert_eq!(pair.far_outcome(waiting, WHILE), None);
            parts.push(pair.read(first, Request::receive(), AGES).unwrap().1);
        }
        assert!(parts.len() > 2);
        assert_eq!(all_numbers(&parts), DECK);
        pair.send(sender, 200, false);
        assert_eq!(
            all_numbers(&[pair.far_outcome(waiting, AGES).unwrap()]),
            [200]
        );
    }
}

/// Has the port of the first flow answer each question with the question itself.
fn echo(pair: &mut Pair, port: EndpointId) {
    let (_, question) = pair.read(port, Request::receive(), AGES).unwrap();
    pair.rig.far.request(port, Request::send(question.data));
}

#[test]
fn each_asker_gets_its_own_answer() {
    let mut pair = Pair::new(FLOWS[0]);
    let askers = pair.senders();
    let [port, _] = pair.readers();
    let mut answers = Vec::new();
    for number in 101..=120 {
        let asker = askers[number as usize % 2];
        pair.send(asker, number, false);
        answers.push((number, pair.rig.near.request(asker, Request::receive())));
    }
    for _ in 0..answers.len() {
        echo(&mut pair, port);
    }
    for (number, answer) in answers {
        assert_eq!(all_numbers(&[pair.rig.wait(answer)]), [number]);
    }
}

#[test]
fn an_asker_that_is_slow_to_receive_is_not_given_the_next_ones_answer() {
    let mut pair = Pair::new(FLOWS[0]);
    let [slow, other] = pair.senders();
    let [port, _] = pair.readers();
    pair.send(slow, 101, false);
    pair.send(other, 102, false);
    assert_eq!(pair.read_numbers(port, WHILE), [101, 102]);
    pair.rig.far.request(port, FLOWS[0].send(102, false));
    assert_eq!(
        pair.rig.call(slow, Request::receive()).cause,
        Cause::LOST_TURN
    );
    assert_eq!(
        all_numbers(&[pair.rig.call(other, Request::receive())]),
        [102]
    );
}

#[test]
fn the_late_answer_to_a_dead_asker_goes_to_nobody() {
    let mut pair = Pair::new(FLOWS[0]);
    let [dying, next] = pair.senders();
    let [port, _] = pair.readers();
    pair.rig.near.station.set_questions(dying, true);
    pair.rig.call(dying, FLOWS[0].send(101, false));
    pair.kill_sender(dying);
    pair.send(next, 102, false);
    let answer = pair.rig.near.request(next, Request::receive());
    echo(&mut pair, port);
    echo(&mut pair, port);
    assert_eq!(all_numbers(&[pair.rig.wait(answer)]), [102]);
}

#[test]
fn an_answer_left_unread_after_the_next_question_goes_to_nobody() {
    let mut pair = Pair::new(FLOWS[0]);
    let [dying, next] = pair.senders();
    let [port, _] = pair.readers();
    pair.send(dying, 101, false);
    let first = pair.rig.near.request(dying, Request::receive());
    echo(&mut pair, port);
    assert_eq!(all_numbers(&[pair.rig.wait(first)]), [101]);
    let unread = vec![pair.rig.near.station.take_receipt(first).unwrap()];

    pair.rig.call(next, FLOWS[0].send(102, false));
    pair.rig.near.with(|station, cx| {
        station.put_back(cx, dying, unread);
        station.close(cx, dying);
    });
    let second = pair.rig.near.request(next, Request::receive());
    echo(&mut pair, port);
    assert_eq!(all_numbers(&[pair.rig.wait(second)]), [102]);
}

#[test]
fn a_reader_of_a_whole_station_leaves_a_reserved_devices_messages() {
    let flow = FLOWS[3];
    let mut pair = Pair::new(flow);
    let [operator, _] = pair.senders();
    let [holder, _] = pair.readers();
    let (station, _) = pair.rig.far.open("7A").unwrap();
    let any = pair.receive(station);
    let held = pair.rig.far.request(holder, hold(true));
    assert!(pair.far_outcome(held, MOMENT).unwrap().is_delivered());
    pair.send(operator, 101, false);
    assert_eq!(pair.far_outcome(any, WHILE), None);
    assert_eq!(pair.read_numbers(holder, MOMENT), [101]);
    pair.rig.far.request(holder, hold(false));
    pair.send(operator, 102, false);
    assert_eq!(all_numbers(&[pair.far_outcome(any, AGES).unwrap()]), [102]);
}
