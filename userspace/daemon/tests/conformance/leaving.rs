//! A client dies.

use std::time::Duration;

use oldwire_station::{Cause, EndpointId, Outcome, Request, Status, Ticket};

use crate::flows::{FLOWS, Flow, each};
use crate::pair::{AGES, NOTHING, Pair, all_numbers};

const WHILE: Duration = Duration::from_secs(10);
const DECK: [u32; 10] = [101, 102, 103, 104, 105, 106, 107, 108, 109, 110];

fn each_with_parts(question: impl Fn(Flow)) {
    for flow in FLOWS.into_iter().filter(|flow| flow.receives_parts) {
        println!("{}", flow.name);
        question(flow);
    }
}

/// The messages among `outcomes` that a reader would take to be whole.
pub fn whole_messages(outcomes: &[Outcome]) -> Vec<Vec<u32>> {
    let is_last = |outcome: &Outcome| !outcome.more && outcome.cause != Cause::BROKEN;
    let messages = outcomes.split_inclusive(is_last);
    let is_whole =
        |parts: &&[Outcome]| parts.iter().all(Outcome::is_delivered) && parts.iter().any(is_last);
    messages.filter(is_whole).map(all_numbers).collect()
}

#[test]
fn a_message_that_was_never_read_goes_to_the_next_reader_once() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [dying, next] = pair.readers();
        let sent = pair.send(sender, 101, false);
        let (ticket, _) = pair.read(dying, Request::receive(), AGES).unwrap();
        let waiting = pair.receive(next);
        pair.assert_delivered(&[sent]);
        let unread = vec![pair.receipt(ticket)];
        pair.kill_reader(dying, unread);
        assert_eq!(
            all_numbers(&[pair.far_outcome(waiting, WHILE).unwrap()]),
            [101]
        );
        assert_eq!(pair.read_numbers(next, WHILE), NOTHING);
    });
}

#[test]
fn a_message_that_may_have_been_read_comes_with_a_warning() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [dying, next] = pair.readers();
        pair.send(sender, 101, false);
        let (ticket, _) = pair.read(dying, Request::receive(), AGES).unwrap();
        let unread = vec![pair.receipt(ticket).doubtful()];
        pair.kill_reader(dying, unread);
        let outcomes = pair.read_all(next, WHILE);
        assert_eq!(
            (outcomes[0].status, outcomes[0].cause),
            (Status::Unknown, Cause::BROKEN)
        );
        assert_eq!(all_numbers(&outcomes), [101]);
    });
}

#[test]
fn a_tentative_message_that_was_not_confirmed_is_kept_or_its_sender_is_told() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [dying, next] = pair.readers();
        let sent = pair.send(sender, 101, false);
        pair.read(dying, Request::receive().with_tentative(true), AGES)
            .unwrap();
        pair.kill_reader(dying, Vec::new());
        let arrived = pair.read_numbers(next, WHILE);
        let expected: &[u32] = if pair.rig.wait(sent).is_delivered() {
            &[101]
        } else {
            &[]
        };
        assert_eq!(arrived, expected);
    });
}

#[test]
fn a_confirmed_message_is_acknowledged_and_not_given_again() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [reader, next] = pair.readers();
        let sent = pair.send(sender, 101, false);
        pair.read(reader, Request::receive().with_tentative(true), AGES)
            .unwrap();
        pair.rig.run_for(WHILE);
        let is_acknowledged = pair.rig.near.outcomes.iter().any(|ended| ended.0 == sent);
        let can_wait = flow.name.contains("keyboard") || flow.name.contains("bisync");
        assert_eq!(is_acknowledged, !can_wait);
        let confirmed = pair
            .rig
            .far
            .request(reader, Request::control(Request::CONFIRM, []));
        assert!(pair.far_outcome(confirmed, WHILE).unwrap().is_delivered());
        pair.kill_reader(reader, Vec::new());
        pair.assert_delivered(&[sent]);
        assert_eq!(pair.read_numbers(next, WHILE), NOTHING);
    });
}

/// Sends a deck, whose reader dies after `given` parts with the last `unread` of them in its socket.
fn lose_reader(pair: &mut Pair, given: usize, unread: usize) -> (Ticket, EndpointId) {
    let [sender, _] = pair.senders();
    let [dying, next] = pair.readers();
    let sent = pair.rig.near.request(sender, pair.flow.send_all(&DECK));
    let mut receipts = Vec::new();
    for _ in 0..given {
        let (ticket, _) = pair.read(dying, Request::receive(), AGES).unwrap();
        receipts.push(pair.receipt(ticket));
    }
    pair.kill_reader(dying, receipts.split_off(given - unread));
    pair.rig.near.request(sender, pair.flow.send(200, false));
    (sent, next)
}

#[test]
fn nobody_gets_the_rest_of_a_message_as_if_it_were_whole() {
    each_with_parts(|flow| {
        for (given, unread) in (1..=4).flat_map(|given| (0..=given).map(move |n| (given, n))) {
            let mut pair = Pair::new(flow);
            let (sent, next) = lose_reader(&mut pair, given, unread);
            let outcomes = pair.read_all(next, WHILE);
            let is_delivered = pair.rig.wait(sent).is_delivered();
            let mut expected = vec![vec![200]];
            if given == unread && is_delivered {
                expected.insert(0, DECK.to_vec());
            }
            assert_eq!(
                whole_messages(&outcomes),
                expected,
                "{given} given, {unread} unread"
            );
            // What the dead reader did not have is not lost either, unless its sender knows.
            let rest = &DECK[DECK.len().min(3 * (given - unread))..];
            assert!(
                !is_delivered || all_numbers(&outcomes).starts_with(rest),
                "{outcomes:?}"
            );
        }
    });
}

#[test]
fn readers_that_give_up_at_the_warning_get_past_the_broken_message() {
    let mut pair = Pair::new(FLOWS[4]);
    let (_, next) = lose_reader(&mut pair, 1, 0);
    let (_, warning) = pair.read(next, Request::receive(), WHILE).unwrap();
    assert_eq!(warning.cause, Cause::BROKEN);
    pair.kill_reader(next, Vec::new());
    let [third, _] = pair.readers();
    assert_eq!(pair.read_numbers(third, WHILE), [200]);
}

#[test]
fn an_unread_message_does_not_land_in_the_middle_of_another() {
    each_with_parts(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [dying, reader] = pair.readers();
        pair.send(sender, 200, false);
        let (ticket, _) = pair.read(dying, Request::receive(), AGES).unwrap();
        let unread = vec![pair.receipt(ticket)];
        pair.rig.near.request(sender, flow.send_all(&DECK));
        let mut outcomes = vec![pair.read(reader, Request::receive(), AGES).unwrap().1];
        pair.kill_reader(dying, unread);
        outcomes.extend(pair.read_all(reader, WHILE));
        assert_eq!(whole_messages(&outcomes), [DECK.to_vec(), vec![200]]);
    });
}

#[test]
fn a_dead_senders_message_is_not_finished_by_the_next() {
    each_with_parts(|flow| {
        for is_begun in [false, true] {
            let mut pair = Pair::new(flow);
            let [dying, next] = pair.senders();
            let [reader, _] = pair.readers();
            let start = pair.send(dying, 101, true);
            let waiting = pair.send(next, 200, false);
            let mut outcomes = Vec::new();
            // Only a hopper takes a part with no reader there.
            if is_begun || flow.name.contains("bisync") {
                outcomes.push(pair.read(reader, Request::receive(), AGES).unwrap().1);
            }
            pair.assert_delivered(&[start]);
            pair.kill_sender(dying);
            outcomes.extend(pair.read_all(reader, WHILE));
            assert_eq!(whole_messages(&outcomes), [[200]], "{outcomes:?}");
            pair.assert_delivered(&[waiting]);
        }
    });
}

#[test]
fn a_sender_that_stalls_in_a_message_cannot_finish_it_later() {
    each(|flow| {
        if !flow.sends_parts {
            return;
        }
        let mut pair = Pair::new(flow);
        let [stalled, next] = pair.senders();
        let [reader, _] = pair.readers();
        pair.send(stalled, 101, true);
        let waiting = pair.send(next, 200, false);
        assert_eq!(all_numbers(&pair.read_all(reader, AGES)), [101, 200]);
        pair.assert_delivered(&[waiting]);
        for more in [true, false] {
            assert_eq!(
                pair.rig.call(stalled, flow.send(102, more)).cause,
                Cause::LOST_TURN
            );
        }
        pair.send(stalled, 103, false);
        assert_eq!(pair.read_numbers(reader, WHILE), [103]);
    });
}

#[test]
fn a_reader_that_stalls_in_a_message_is_told_and_so_is_the_next() {
    each_with_parts(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [stalled, next] = pair.readers();
        pair.rig.near.request(sender, flow.send_all(&DECK));
        pair.send(sender, 200, false);
        pair.read(stalled, Request::receive(), AGES).unwrap();
        assert_eq!(whole_messages(&pair.read_all(next, AGES)), [[200]]);
        let (_, late) = pair.read(stalled, Request::receive(), WHILE).unwrap();
        assert_eq!(late.cause, Cause::LOST_TURN);
    });
}

#[test]
fn a_200_ut_begins_no_deck_that_it_could_not_fail() {
    let mut flow = FLOWS[4];
    flow.sender.table = "dialect = '4a'\nterminals.7A.devices.63.kind = 'reader'";
    flow.receiver.table = "dialect = '4a'";
    let mut pair = Pair::new(flow);
    let [dying, next] = pair.senders();
    let [reader, _] = pair.readers();
    pair.send(dying, 101, true);
    assert_eq!(pair.read_numbers(reader, WHILE), NOTHING);
    pair.kill_sender(dying);
    pair.send(next, 200, false);
    assert_eq!(pair.read_numbers(reader, WHILE), [200]);
}

#[test]
fn the_rest_of_an_hp_il_message_is_flagged_unless_bytes_are_counted_or_the_device_is_cleared() {
    let clear = Request::control(oldwire_pil::code::CLEAR, []);
    for (first, is_warned) in [
        (Request::receive(), true),
        (Request::receive().with_arg(100), false),
        (clear, false),
    ] {
        let mut pair = Pair::new(FLOWS[1]);
        let [port, _] = pair.senders();
        let [dying, next] = pair.readers();
        pair.rig.near.request(port, FLOWS[1].send_all(&[101, 102]));
        pair.read(dying, Request::receive().with_arg(3), AGES)
            .unwrap();
        pair.kill_reader(dying, Vec::new());
        let mut outcomes = vec![pair.read(next, first, WHILE).unwrap().1];
        pair.send(port, 200, false);
        outcomes.extend(pair.read_all(next, WHILE));
        assert_eq!(outcomes.iter().any(|o| o.cause == Cause::BROKEN), is_warned);
        assert!(all_numbers(&outcomes).ends_with(&[200]));
    }
}
