//! Reads: idle polling, repeats, fairness and dead stations.

use oldwire_mode4::IdlePoll;
use oldwire_mode4::op::{control, event, read};
use oldwire_station::{Equipment, Request, Side, Status};

use crate::bench::*;

#[test]
fn an_idle_control_station_is_silent_and_needs_no_waking() {
    let mut pair = standard().pair();
    pair.types("7A:61", "HI");
    delivered(pair.call("7A", Request::receive()));
    pair.rig.run_for(SECOND);
    assert_eq!(pair.rig.near.deadline(), None);
}

#[test]
fn a_read_reaches_its_client_once_and_then_the_keyboard_is_released() {
    for idle_poll in [IdlePoll::Poll, IdlePoll::Status] {
        let mut pair = standard().with(|b| b.control.idle_poll = idle_poll).pair();
        let station = pair.open("7A");
        // The same text twice is two messages.
        for _ in 0..2 {
            pair.types("7A:66", "SAME");
            let outcome = pair.rig.call(station, Request::receive());
            assert_eq!((&outcome.data[..], outcome.arg), (&b"SAME"[..], 0x01_00_66));
        }
        let third = pair.rig.near.request(station, Request::receive());
        pair.rig.run_for(10 * SECOND);
        assert_eq!(pair.rig.near.take_outcome(third), None);
        let asked = pair.sent(Side::Near).pop().unwrap();
        assert_eq!(
            asked,
            if idle_poll == IdlePoll::Poll {
                "7A:60/0 poll"
            } else {
                "7A:60/0 status request"
            }
        );
    }
}

#[test]
fn a_message_that_nobody_receives_stays_in_the_terminal_and_hides_no_other() {
    let mut pair = standard().pair();
    let typed = pair.types("7A:61", "FIRST");
    pair.types("7A:66", "SECOND");
    assert_eq!(pair.call("7A:66", Request::receive()).data, b"SECOND");
    pair.rig.run_for(10 * SECOND);
    assert!(screen(&mut pair.rig.far).is_locked());
    assert_eq!(pair.rig.far.take_outcome(typed), None);
    assert_eq!(pair.call("7A:61", Request::receive()).data, b"FIRST");
    pair.flush("7A");
    assert!(!screen(&mut pair.rig.far).is_locked());
}

#[test]
fn a_function_key_comes_with_its_message() {
    let mut pair = standard().pair();
    for _ in 0..2 {
        operate(
            &mut pair.rig.far,
            "7A:61",
            Request::send("A\nB").with_arg(4),
        );
    }
    let outcome = pair.call("7A:61", Request::receive());
    assert_eq!(
        (&outcome.data[..], outcome.arg >> 8 & 0xFF),
        (&b"A\nB"[..], 4)
    );
    assert_eq!(
        pair.call("7A:61", Request::receive().with_code(read::CODED))
            .data,
        b"\x1b\"A\nB\x1b3"
    );
}

#[test]
fn stations_and_devices_share_a_busy_line_evenly() {
    let stations = vec![0x70, 0x71, 0x72, 0x73];
    let mut pair = standard()
        .with(|b| (b.stations, b.line.bit_rate) = (stations, 9600))
        .pair();
    let addresses = ["70:61", "70:66", "71:61", "71:66", "72:61", "72:66"];
    let clients = addresses.map(|address| pair.open(address));
    for (client, _) in clients
        .into_iter()
        .flat_map(|client| (0..30).map(move |n| (client, n)))
    {
        pair.rig
            .near
            .request(client, Request::send("LOAD ".repeat(20)));
    }
    pair.rig.run_for(5 * SECOND);
    let before = pair.rig.now();
    pair.types("73:61", "ME TOO");
    delivered(pair.call("73:61", Request::receive()));
    assert!(pair.rig.now() - before < 2 * SECOND);
    let done = clients.map(|c| {
        pair.rig
            .near
            .outcomes
            .iter()
            .filter(|o| o.0.endpoint == c)
            .count()
    });
    let (least, most) = (*done.iter().min().unwrap(), *done.iter().max().unwrap());
    assert!(least >= 4 && most - least <= 1 && most < 30, "{done:?}");
}

#[test]
fn a_dead_station_is_polled_less_and_less_and_found_when_it_returns() {
    let mut pair = standard().pair();
    pair.rig.set_faults(|sent| sent.bytes.clear());
    let station = pair.open("7A");
    let receive = pair.rig.near.request(station, Request::receive());
    pair.rig.run_for(300 * SECOND);
    let times: Vec<_> = pair
        .rig
        .log
        .iter()
        .flatten()
        .map(|sent| sent.time)
        .collect();
    let gaps: Vec<_> = times
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).as_secs())
        .collect();
    assert_eq!(gaps[..10], [1, 1, 1, 2, 3, 5, 9, 17, 31, 31]);
    assert_eq!(pair.events(event::STATION_DOWN), 1);
    pair.rig.set_faults(|_| {});
    pair.types("7A:61", "BACK");
    assert_eq!(pair.rig.wait(receive).data, b"BACK");
    assert_eq!(pair.events(event::STATION_UP), 1);
}

#[test]
fn dead_stations_take_little_from_a_live_one() {
    let mut pair = standard().with(|b| b.line.bit_rate = 9600).pair();
    for address in ["70", "71", "72"] {
        let client = pair.open(address);
        pair.rig.near.request(client, Request::receive());
    }
    pair.rig.run_for(120 * SECOND);
    let (hopeful, start) = (pair.open("73:61"), pair.rig.now());
    let sends: Vec<_> = (0..20)
        .map(|_| pair.rig.near.request(hopeful, Request::send("ANYONE")))
        .collect();
    delivered(pair.call("7A:62", Request::send("X".repeat(48_000))));
    // Alone it takes 62 s.
    assert!(
        pair.rig.now() - start < 80 * SECOND,
        "{:?}",
        pair.rig.now() - start
    );
    assert!(
        sends
            .into_iter()
            .all(|send| pair.rig.wait(send).status == Status::NotDelivered)
    );
}

#[test]
fn a_deck_comes_block_by_block_and_only_as_it_is_asked_for() {
    let deck = "JOB.\n~eor\n DATA  1\n\n~~TILDE\n~bin 0005 7777\n~eof\n";
    let mut pair = standard().pair();
    pair.types("7A:63", deck);
    let reader = pair.open("7A:63");
    let mut got = Vec::new();
    loop {
        let outcome = delivered(pair.rig.call(reader, Request::receive()));
        got.extend(outcome.data);
        pair.rig.run_for(SECOND);
        assert_eq!(
            pair.sent(Side::Near)
                .iter()
                .filter(|m| m.ends_with("E3"))
                .count(),
            1
        );
        if !outcome.more {
            break;
        }
    }
    assert_eq!(String::from_utf8(got).unwrap(), deck);
}

#[test]
fn a_deck_read_in_binary_has_the_holes_of_the_029() {
    let mut pair = standard().pair();
    pair.types("7A:63", "A0 9/.\n");
    let outcome = pair.call("7A:63", Request::receive().with_code(read::BINARY));
    assert_eq!(outcome.data, b"~bin 4400 1000 0000 0001 1400 4102\n");
}

#[test]
fn an_empty_reader_is_waited_for_and_a_jam_is_refused() {
    let mut pair = standard().pair();
    let reader = pair.open("7A:63");
    let receive = pair.rig.near.request(reader, Request::receive());
    pair.rig.run_for(30 * SECOND);
    assert_eq!(pair.events(event::NOT_READY), 1);
    pair.types("7A:63", &"CARD\n".repeat(9));
    assert!(delivered(pair.rig.wait(receive)).more);
    pair.switch("7A:63", control::JAM);
    assert!(
        pair.rig
            .call(reader, Request::receive())
            .note
            .contains("read the deck again")
    );
}

#[test]
fn cards_on_their_way_to_a_client_that_dies_are_kept_for_the_next() {
    let mut pair = standard().with(|b| b.line.bit_rate = 1200).pair();
    pair.types("7A:63", "1\n2\n3\n4\n");
    let reader = pair.open("7A:63,reader");
    let receive = pair.rig.near.request(reader, Request::receive());
    pair.rig.run_for(SECOND / 2);
    pair.cancel(receive);
    pair.close(reader);
    pair.rig.run_for(10 * SECOND);
    assert_eq!(pair.call("7A:63", Request::receive()).data, b"1\n2\n3\n");
    assert_eq!(pair.call("7A:63", Request::receive()).data, b"4\n");
}

#[test]
fn a_new_control_station_knows_the_rest_of_a_deck_for_what_it_is() {
    // The first control station goes with a block in the reader, or with the reader waiting for cards.
    for starved in [false, true] {
        let mut pair = standard().pair();
        let cards = Request::send("A\nB\nC\n").with_more(true);
        delivered(operate_now(&mut pair.rig.far, "7A:63", cards));
        let first = pair.open("7A:63");
        assert!(delivered(pair.rig.call(first, Request::receive())).more);
        if starved {
            let receive = pair.rig.near.request(first, Request::receive());
            pair.rig.run_for(SECOND);
            pair.cancel(receive);
        }
        pair.close(first);
        pair.rig.run_for(SECOND);

        let station = oldwire_mode4::ControlStation::new(standard().control);
        pair.rig.near = oldwire_station::Hosted::new(station, standard().line);
        let second = pair.open("7A:63");
        let receive = pair.rig.near.request(second, Request::receive());
        pair.rig.run_for(SECOND);
        pair.types("7A:63", "D\n");
        assert_eq!(pair.rig.wait(receive).cause, oldwire_station::Cause::BROKEN);
        let rest = delivered(pair.rig.call(second, Request::receive())).data;
        assert_eq!(rest, if starved { &b"D\n"[..] } else { b"A\nB\nC\n" });
    }
}
