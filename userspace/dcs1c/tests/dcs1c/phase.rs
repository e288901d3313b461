//! Character phase (Table 3-1, 2.3.3), and the timers that SYNs keep from running out (2.2.3).

use oldwire_dcs1c::*;
use oldwire_station::engine::Wire;

use crate::bench::*;

const LOOK_FOR_SYN: u8 = 0x06;
const SEARCH: u8 = 0x22;
const ADPREP: u8 = 0x26;
const SEND: u8 = 0x31;

fn selecting(wire: Wire) -> Bench {
    let mut features = Features::default();
    features.station_select = Some(0xC1);
    Bench::new(station(features, Conversation::default(), wire), "adapter")
}

#[test]
fn character_phase_lasts_as_long_as_the_command() {
    let text_for_another = format!("37 C2 {HELLO} C1 F1 2D 37 C1 F2 2D");
    let ours = format!("E1 2D {HELLO} 37");
    let theirs = format!("E2 2D {HELLO} 37");
    for (command, line, stored) in [
        (ADPREP, "37 C1 C1 2D", "C1 C1 2D"),
        (ADPREP, "37 C2 C2 2D 37 E1 2D C1 2D", "E1 2D"),
        (ADPREP, &text_for_another, "C1 F2 2D"),
        (SEARCH, "C2 2D C1 2D 10 70 37 3D", "C2 2D C1 2D 10 70 37"),
        (SEARCH, &ours, &ours),
        (SEARCH, &theirs, "E2 2D 37"),
        (LOOK_FOR_SYN, "37 C1 2D C2 2D", "37"),
    ] {
        for (wire, early) in [(Wire::Full, false), (Wire::Bits, false), (Wire::Full, true)] {
            let mut bench = selecting(wire);
            let line = format!("32 32 {line} FF");
            bench.feed(if early { &line } else { "" });
            let ticket = bench.start(order(command, ""));
            bench.feed(if early { "" } else { &line });
            let ending = bench.ending(ticket);
            assert_eq!(summary(&ending), (0x0C, Sense::NONE, stored.into()));
            // What came after the command's end had no SYNs for the next command to find.
            assert_eq!(bench.look("32 32 10 6B FF").data, [0x10, 0x6B], "{line}");
        }
    }
}

#[test]
fn an_ascii_address_may_follow_eot_at_once() {
    let mut bench = selecting(Wire::Full);
    let ticket = bench.start(order(ADPREP, ""));
    bench.feed("16 16 04 61 31 85 FF");
    let ending = bench.ending(ticket);
    assert_eq!(summary(&ending), (0x4C, Sense::NONE, "61 31 05".into()));
}

#[test]
fn search_stores_no_noise_from_between_transmissions() {
    let mut bench = selecting(Wire::Full);
    let ticket = bench.start(order(SEARCH, ""));
    bench.feed("32 32 C2 2D 0F 55 32 32 37 FF");
    let ending = bench.ending(ticket);
    assert_eq!(summary(&ending), (0x0C, Sense::NONE, "C2 2D 37".into()));
}

#[test]
fn a_test_loop_keeps_character_phase_too() {
    let mut bench = selecting(Wire::Full);
    bench.run(order(0x0B, ""));
    let ticket = bench.start(order(ADPREP, ""));
    bench.run(order(SEND, "37 C1 C1 2D"));
    assert_eq!(bench.ending(ticket).data, bytes("C1 C1 2D"));
}

#[test]
fn a_poll_takes_nothing_that_has_no_syns() {
    let mut bench = selecting(Wire::Full);
    let ticket = bench.start(order(0x15, "C2 2D F1 C3 2D F2"));
    bench.sent();
    assert_eq!(bench.feed("32 32 37 37 FF"), "32 32 32 32 C3 2D FF");
    bench.wait(ms(3000));
    let ending = bench.ending(ticket);
    assert_eq!((ending.sense, ending.index), (Sense::POLL_TIMEOUT, 0xF2));
}

#[test]
fn adprep_ends_at_etx_after_its_address() {
    let mut bench = selecting(Wire::Full);
    let ticket = bench.start(order(ADPREP, ""));
    bench.feed("32 32 37 FF 32 32 C2 F1 03 FF 32 32 C1 F1 03 FF");
    let ending = bench.ending(ticket);
    assert_eq!(summary(&ending), (0x0E, Sense::FORMAT, "C1 F1 03".into()));
}

#[test]
fn look_for_syn_may_begin_at_the_fill_inside_a_message() {
    let ending = Bench::adapter(|_| {}).look("C8 C5 32 32 D3 D3 D6 03 0B 45 FF");
    let stored = "D3 D3 D6 03 0B 45".into();
    assert_eq!(summary(&ending), (0x0E, Sense::FORMAT, stored));
}

#[test]
fn the_receive_timer_does_not_run_out_while_syns_keep_coming() {
    for sends_first in [false, true] {
        let mut bench = Bench::adapter(|_| {});
        let ticket = bench.start(order(LOOK_FOR_SYN, ""));
        if sends_first {
            bench.run(order(SEND, "2D"));
        }
        for _ in 0..5 {
            bench.wait(ms(2900));
            bench.feed("32 32");
        }
        bench.wait(ms(2999));
        assert!(bench.is_open(ticket));
        bench.wait(ms(1));
        assert_eq!(bench.ending(ticket).sense, Sense::RECEIVE_TIMEOUT);
    }
}

#[test]
fn text_lasts_while_its_syns_are_less_than_three_seconds_apart() {
    let check = crc("C1 03");
    for (start, fill, end) in [("02", "32 32", "03"), ("10 02", "10 32", "10 03")] {
        let mut bench = Bench::adapter(|_| {});
        let ticket = bench.start(order(LOOK_FOR_SYN, ""));
        bench.feed(&format!("32 32 {start} C1"));
        for _ in 0..5 {
            bench.wait(ms(2900));
            bench.feed(fill);
        }
        bench.feed(&format!("{end} {check}"));
        let stored = format!("02 C1 03 {check}");
        assert_eq!(summary(&bench.ending(ticket)), (0x0C, Sense::NONE, stored));
    }
}

#[test]
fn syns_put_off_neither_a_polls_timer_nor_a_searchs() {
    for (command, buffer, line, sense) in [
        (0x15, "C1 2D F1", "", Sense::POLL_TIMEOUT),
        (SEARCH, "", "32 32 C1 2D FF", Sense::SEARCH_GAP),
    ] {
        let mut bench = selecting(Wire::Full);
        let ticket = bench.start(order(command, buffer));
        bench.feed(line);
        for _ in 0..6 {
            bench.feed("32 32");
            bench.wait(ms(500));
        }
        assert_eq!(bench.ending(ticket).sense, sense);
    }
}
