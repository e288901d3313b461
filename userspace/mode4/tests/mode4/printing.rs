//! Printers and punches: pacing, reservation, and what the operator does.

use std::io;

use oldwire_mode4::op::{control, event};
use oldwire_mode4::{
    Cluster, ClusterOptions, ControlStation, Dialect, Kind, Mechanism, Medium, Pacing, Terminal,
};
use oldwire_station::{Cause, Hosted, Request, Rig, Side, Status};

use crate::bench::*;

const PACINGS: [Pacing; 3] = [Pacing::Poll, Pacing::Status, Pacing::Both];

fn numbered(lines: usize) -> String {
    (0..lines)
        .map(|n| format!("LINE {n:06}      OF THE LISTING\n"))
        .collect()
}

fn slow(pacing: Pacing) -> Build {
    standard().with(|b| (b.mechanism.speed, b.control.device.pacing) = (120, pacing))
}

#[test]
fn a_send_ends_only_when_the_last_block_is_on_paper() {
    let text = numbered(30);
    for pacing in PACINGS {
        for (has_two, thought) in [(true, true), (false, false), (false, true)] {
            let mut build = slow(pacing);
            (
                build.mechanism.double_buffered,
                build.control.device.double_buffered,
            ) = (has_two, Some(thought));
            let mut pair = build.pair();
            for (count, device) in ["7A:62", "7A:64", "7A:65"].into_iter().enumerate() {
                delivered(pair.call(device, Request::send(&text[..])));
                assert_eq!(
                    pair.paper.text(),
                    text.repeat(count + 1),
                    "{pacing} {has_two} {device}"
                );
            }
        }
    }
}

#[test]
fn two_buffers_keep_the_printer_running_while_the_next_block_travels() {
    let seconds = |double| {
        let mut build = slow(Pacing::Poll);
        (build.line.bit_rate, build.mechanism.double_buffered) = (2400, double);
        let mut pair = build.pair();
        delivered(pair.call("7A:62", Request::send("X".repeat(12_000))));
        pair.rig.now().as_nanos() / 1_000_000_000
    };
    assert!(seconds(true) <= 102 && seconds(false) >= 140);
}

#[test]
fn a_printer_that_stops_is_waited_for_and_nothing_is_repeated() {
    for pacing in PACINGS {
        let (mut pair, text) = (slow(pacing).pair(), numbered(40));
        let printer = pair.open("7A:62");
        pair.switch("7A:62", control::STOP);
        let send = pair.rig.near.request(printer, Request::send(&text[..]));
        for code in [control::START, control::STOP, control::START] {
            pair.rig.run_for(5 * SECOND);
            pair.switch("7A:62", code);
        }
        assert_eq!(delivered(pair.rig.wait(send)).arg, 0);
        assert_eq!(
            (pair.paper.text(), pair.events(event::NOT_READY)),
            (text, 1)
        );
    }
}

#[test]
fn lost_buffers_are_sent_again_whenever_the_jam_comes() {
    for (dialect, pacing) in PACINGS
        .map(|p| (Dialect::C, p))
        .into_iter()
        .chain([(Dialect::A, Pacing::Poll)])
    {
        for tenths in (1..80).step_by(3) {
            let build = Build::new(dialect);
            let mut pair = build
                .with(|b| (b.mechanism.speed, b.control.device.pacing) = (120, pacing))
                .pair();
            let (printer, text) = (pair.open("7A:62"), numbered(40));
            let send = pair.rig.near.request(printer, Request::send(&text[..]));
            pair.rig.run_for(SECOND * tenths / 10);
            pair.switch("7A:62", control::JAM);
            pair.rig.run_for(5 * SECOND);
            pair.switch("7A:62", control::START);
            assert!(delivered(pair.rig.wait(send)).arg > 0);
            assert_eq!(pair.paper.text(), text, "{pacing} at {tenths}");
            assert!(pair.events(event::LOST_DATA) > 0);
        }
    }
}

#[test]
fn a_printer_that_stays_stopped_ends_the_send_with_how_far_it_got() {
    let mut pair = slow(Pacing::Poll)
        .with(|b| b.control.patience = 20 * SECOND)
        .pair();
    let printer = pair.open("7A:62");
    let send = pair.rig.near.request(printer, Request::send(numbered(40)));
    pair.rig.run_for(5 * SECOND);
    pair.switch("7A:62", control::STOP);
    let outcome = pair.rig.wait(send);
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::Unknown, Cause::BUSY)
    );
    assert_eq!(outcome.arg as usize, pair.paper.text().len());
    pair.rig.run_for(SECOND);
    assert!(pair.sent(Side::Near).pop().unwrap().ends_with("write E1"));
}

#[test]
fn a_withdrawn_message_stops_at_the_end_of_a_line_and_says_exactly_where() {
    let text = numbered(200).replace("LINE 000016", "~offset\nLINE 000016");
    let devices = ["7A:62", "7A:64", "7A:65"];
    for (pacing, device) in PACINGS.into_iter().flat_map(|p| devices.map(|d| (p, d))) {
        for (double, hundredths) in (1..150).step_by(7).map(|n| (n % 2 == 0, n)) {
            let mut build = slow(pacing);
            build.mechanism.speed = 1000;
            build.mechanism.double_buffered = double;
            build.control.device.double_buffered = Some(double);
            build.line.bit_rate = 9600;
            let mut pair = build.pair();
            let printer = pair.open(device);
            let request = Request::send(&text[..]).with_more(true);
            let send = pair.rig.near.request(printer, request);
            pair.rig.run_for(SECOND * hundredths / 100);
            pair.cancel(send);
            let outcome = pair.rig.wait(send);
            let done = outcome.arg as usize;
            let case = format!("{pacing} {device} at {hundredths}: {outcome}");
            assert_eq!(outcome.cause, Cause::CANCELLED, "{case}");
            if outcome.status != Status::NotDelivered {
                assert_eq!(outcome.data, outcome.arg.to_le_bytes(), "{case}");
                // A punch's mark belongs to the card after it.
                let end = if device == "7A:65" { "LISTING\n" } else { "\n" };
                assert!(text[..done].ends_with(end), "{case}");
            }
            assert_eq!(pair.paper.text(), text[..done], "{case}");
            delivered(pair.call(device, Request::send(&text[done..])));
            assert_eq!(pair.paper.text(), text, "{case}");
        }
    }
}

#[test]
fn a_withdrawn_message_does_not_wait_for_a_stopped_printer_but_bounds_what_it_holds() {
    let mut pair = slow(Pacing::Poll).pair();
    let printer = pair.open("7A:62");
    let send = pair.rig.near.request(printer, Request::send(numbered(90)));
    pair.rig.run_for(5 * SECOND);
    pair.switch("7A:62", control::STOP);
    pair.cancel(send);
    pair.rig.run_for(3 * SECOND);
    let outcome = pair.rig.near.take_outcome(send).unwrap();
    assert_eq!(outcome.arg as usize, pair.paper.text().len());
    pair.switch("7A:62", control::START);
    pair.rig.run_for(10 * SECOND);
    assert_eq!(outcome.data, (pair.paper.text().len() as u32).to_le_bytes());
}

#[test]
fn a_terminal_that_restarts_under_a_listing_does_not_pass_for_finished() {
    let mut pair = slow(Pacing::Status).pair();
    let printer = pair.open("7A:62");
    let send = pair.rig.near.request(
        printer,
        Request::send("ONE BLOCK, OF A SECOND OR SO".repeat(5)),
    );
    pair.rig.run_for(SECOND / 2);
    pair.rig.far = slow(Pacing::Status).terminal(&pair.paper);
    let outcome = pair.rig.wait(send);
    assert!(
        outcome.status == Status::Unknown && outcome.note.contains("restarted"),
        "{outcome}"
    );
}

#[test]
fn a_message_in_parts_keeps_other_clients_off_the_printer() {
    let mut pair = standard().pair();
    let (first, second) = (pair.open("7A:62"), pair.open("7A:62"));
    delivered(pair.rig.call(first, Request::send("ONE ").with_more(true)));
    let other = pair.rig.near.request(second, Request::send("OTHER"));
    pair.rig.run_for(10 * SECOND);
    delivered(pair.rig.call(first, Request::send("TWO ")));
    delivered(pair.rig.wait(other));
    assert_eq!(pair.paper.text(), "ONE TWO OTHER");
    assert_eq!(
        pair.sent(Side::Near)
            .iter()
            .filter(|m| m.ends_with("alert"))
            .count(),
        2
    );
}

#[test]
fn a_reservation_ends_by_release_or_when_its_client_dies() {
    for dies in [false, true] {
        let mut pair = standard().pair();
        let holder = pair.open("7A:62");
        delivered(
            pair.rig
                .call(holder, Request::control(control::RESERVE, [])),
        );
        delivered(pair.rig.call(holder, Request::send("MINE\n")));
        // The operator's own print waits too.
        operate_now(
            &mut pair.rig.far,
            "7A:61",
            Request::control(control::KEYS, "LOCAL\x1bC"),
        );
        pair.rig.run_for(10 * SECOND);
        assert_eq!(pair.paper.text(), "MINE\n");
        match dies {
            true => pair.close(holder),
            false => drop(
                pair.rig
                    .near
                    .request(holder, Request::control(control::RELEASE, [])),
            ),
        }
        pair.rig.run_for(SECOND);
        assert_eq!(pair.paper.text(), "MINE\nLOCAL\n");
    }
}

#[test]
fn a_full_disc_is_lost_data_and_never_a_delivery() {
    struct Full;
    impl Medium for Full {
        fn put(&mut self, _: &[u8]) -> io::Result<()> {
            Err(io::ErrorKind::StorageFull.into())
        }
    }
    let build = standard().with(|b| b.control.patience = 10 * SECOND);
    let mut cluster = Cluster::new(0x7A, ClusterOptions::new(Dialect::C)).unwrap();
    cluster
        .add_output(
            0x62,
            Kind::Printer,
            Mechanism::new(Dialect::C),
            Box::new(Full),
        )
        .unwrap();
    let terminal = Hosted::new(Terminal::new([cluster]), build.line);
    let mut rig = Rig::new(ControlStation::new(build.control), build.line, terminal);
    let (printer, _) = rig.near.open("7A:62").unwrap();
    assert_eq!(
        rig.call(printer, Request::send("TEXT")).status,
        Status::Unknown
    );
}

#[test]
fn a_keyboard_printers_message_is_kept_and_its_e_code_asked_for_again() {
    let script = [
        ((0x62, ALERT, ""), (0x62, ACK, "")),
        ((0x62, POLL, ""), (0x62, READ, E3)),
        ((0x72, WRITE, "TEXT\x1b "), (0x72, ACK, "")),
        ((0x72, POLL, ""), (0x72, READ, "WAIT\x1bB")),
        ((0x72, POLL, ""), (0x72, READ, "WAIT\x1bB")),
        ((0x62, WRITE, E2), (0x62, ACK, "")),
        ((0x62, POLL, ""), (0x62, READ, E3)),
        ((0x72, WRITE, E1), (0x72, ACK, "")),
    ];
    let mut options = oldwire_mode4::Options::default();
    options.device.double_buffered = Some(false);
    delivered(play(
        options,
        "7A:62,keyboard-printer",
        Request::send("TEXT"),
        &script,
    ));
}
