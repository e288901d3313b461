//! One fault has one cause, whatever the protocol.

use std::time::Duration;

use oldwire_station::{Cause, Outcome, Request, Station, Status};

use crate::flows::each;
use crate::pair::{AGES, MOMENT, NOTHING, Pair, hold};

const WHILE: Duration = Duration::from_secs(5);
/// A code that no protocol has.
const NO_CODE: u16 = 0x4000;

#[track_caller]
fn assert_not_delivered(outcome: &Outcome, cause: Cause) {
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::NotDelivered, cause),
        "{outcome}"
    );
    assert!(!outcome.note.is_empty());
}

#[test]
fn a_cancelled_receive_takes_nothing() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [first, second] = pair.readers();
        let ticket = pair.receive(first);
        pair.rig.run_for(WHILE);
        pair.rig.far.with(|station, cx| station.cancel(cx, ticket));
        assert_not_delivered(&pair.far_outcome(ticket, WHILE).unwrap(), Cause::CANCELLED);
        pair.send(sender, 101, false);
        assert_eq!(pair.read_numbers(second, WHILE), [101]);
    });
}

#[test]
fn a_cancelled_send_arrives_if_and_only_if_it_is_delivered() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [reader, _] = pair.readers();
        let first = pair.send(sender, 101, false);
        let second = pair.send(sender, 102, false);
        pair.rig.near.with(|station, cx| station.cancel(cx, second));
        let arrived = pair.read_numbers(reader, WHILE);
        pair.assert_delivered(&[first]);
        let outcome = pair.rig.wait(second);
        if outcome.is_delivered() {
            assert_eq!(arrived, [101, 102]);
        } else {
            assert_not_delivered(&outcome, Cause::CANCELLED);
            assert_eq!(arrived, [101]);
        }
    });
}

#[test]
fn the_rest_of_a_message_fails_with_its_first_part() {
    each(|flow| {
        if !flow.sends_parts {
            return;
        }
        let mut pair = Pair::new(flow);
        let [holder, sender] = pair.senders();
        let [reader, _] = pair.readers();
        pair.rig.call(holder, hold(true));
        let first = pair.send(sender, 101, true);
        let second = pair.send(sender, 102, true);
        pair.rig.run_for(MOMENT);
        pair.rig.near.with(|station, cx| station.cancel(cx, first));
        pair.rig.call(holder, hold(false));
        let last = pair.send(sender, 103, false);
        for part in [first, second, last] {
            assert_not_delivered(&pair.rig.wait(part), Cause::CANCELLED);
        }
        pair.send(sender, 104, false);
        assert_eq!(pair.read_numbers(reader, WHILE), [104]);
    });
}

#[test]
fn a_part_that_the_station_refuses_takes_the_later_parts_with_it() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [reader, _] = pair.readers();
        let bad = flow.send(101, true).with_code(NO_CODE);
        let parts = [
            pair.rig.near.request(sender, bad),
            pair.send(sender, 102, false),
        ];
        if flow.sends_parts {
            assert_eq!(pair.read_numbers(reader, WHILE), NOTHING);
            assert_not_delivered(&pair.rig.wait(parts[1]), Cause::CANCELLED);
        }
        assert_eq!(pair.rig.wait(parts[0]).status, Status::NotDelivered);
    });
}

#[test]
fn an_absent_device_is_silence() {
    each(|flow| {
        let Some(absent) = flow.absent else { return };
        let mut pair = Pair::new(flow);
        pair.readers();
        let (sender, _) = pair.rig.near.open(absent).unwrap();
        assert_not_delivered(
            &pair.rig.call(sender, flow.send(101, false)),
            Cause::SILENCE,
        );
    });
}

#[test]
fn a_malformed_address_is_invalid() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        for host in [&mut pair.rig.near, &mut pair.rig.far] {
            assert_not_delivered(&host.open("no=such:\u{1b}").unwrap_err(), Cause::INVALID);
        }
    });
}

#[test]
fn an_unknown_code_is_unsupported() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let [reader, _] = pair.readers();
        for request in [flow.send(101, false), Request::control(0, [])] {
            let outcome = pair.rig.call(sender, request.with_code(NO_CODE));
            assert_not_delivered(&outcome, Cause::UNSUPPORTED);
        }
        for request in [Request::receive(), Request::control(0, [])] {
            let ticket = pair.rig.far.request(reader, request.with_code(NO_CODE));
            assert_not_delivered(&pair.far_outcome(ticket, AGES).unwrap(), Cause::UNSUPPORTED);
        }
    });
}

#[test]
fn a_bad_argument_is_invalid() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [sender, _] = pair.senders();
        let request = match flow.sender.protocol {
            // Its sends have no argument. A listener command's is 0 to 31.
            "pil" if flow.absent.is_some() => {
                Request::control(oldwire_pil::code::DDL, []).with_arg(32)
            }
            "pil" => Request::control(oldwire_pil::code::SET_STATUS, []),
            _ if flow.name.contains("card reader") => Request::send("X".repeat(81)),
            _ => flow.send(101, false).with_arg(0xFFFF),
        };
        assert_not_delivered(&pair.rig.call(sender, request), Cause::INVALID);
        assert_not_delivered(
            &pair.rig.call(sender, hold(true).with_arg(2)),
            Cause::INVALID,
        );
    });
}

#[test]
fn a_lost_line_ends_the_requests_that_wait_their_turn() {
    each(|flow| {
        let mut pair = Pair::new(flow);
        let [holder, other] = pair.senders();
        pair.rig.call(holder, hold(true));
        let waiting = pair.send(other, 101, false);
        pair.rig.run_for(MOMENT);
        pair.rig.near.lose_line();
        assert_not_delivered(&pair.rig.wait(waiting), Cause::LINE_DOWN);
    });
}
