//! The control station's selections, and what becomes of each command.

use oldwire_ibm3270::*;
use oldwire_text::hex;

use crate::bench::*;

const RECORD: &str = "F5 C3 11 40 40 1D 60 C8 C9";
const BLOCK: &str = "02 27 F5 C3 11 40 40 1D 60 C8 C9 03";
/// A control character, 14-bit addresses and an attribute, all without their top bits.
const BINARY: &str = "F1 02 11 00 03 1D 01 3C 01 37 5C 12 C1 26";
const BINARY_BLOCK: &str = "T 02 27 F1 02 11 00 03 1D 01 3C 01 37 5C 12 C1 26 03";
const RECODED: &str = "02 27 F1 C2 11 40 C3 1D C1 3C C4 F7 5C 12 C1 E6 03";

fn selecting(record: &str) -> Bench<Control> {
    let mut bench = Bench::serving(|_| {});
    bench.select(record);
    bench
}

#[track_caller]
fn assert_shown(bench: &mut Bench<Control>) {
    assert_eq!(bench.party.backlog(device("40")), 0);
    assert!(
        !bench
            .events()
            .iter()
            .any(|event| matches!(event, Event::NotShown(..)))
    );
}

#[test]
fn a_command_is_one_block_after_esc_and_a_channels_code_becomes_the_lines() {
    for (given, sent) in [
        ("01", "F1"),
        ("05", "F5"),
        ("0D", "7E"),
        ("0F", "6F"),
        ("F5", "F5"),
    ] {
        let text = ["C1"; 3000].join(" ");
        let mut bench = selecting(&format!("{given} C3 {text}"));
        bench.talk(&[(ACK0, &format!("02 27 {sent} C3 {text} 03")), (ACK1, EOT)]);
        assert_shown(&mut bench);
    }
    let mut bench = Bench::serving(|_| {});
    bench.party.write(device("40"), &[0x03]);
    assert_eq!(bench.sent(), "");
}

#[test]
fn a_block_is_repeated_only_when_it_is_known_not_to_have_arrived() {
    let mut bench = selecting(RECORD);
    bench.talk(&[
        (ACK0, BLOCK),
        (NAK, BLOCK),
        (ACK0, ""),
        (DAMAGED, ""),
        (SILENCE, ENQ),
        (ACK0, BLOCK),
        (SILENCE, ENQ),
        (ACK1, EOT),
    ]);
    assert_shown(&mut bench);
}

#[test]
fn a_long_block_is_given_time_to_pass_a_dongle() {
    let text = ["C1"; 1920].join(" ");
    let mut bench = selecting(&format!("F1 C3 {text}"));
    bench.talk(&[(ACK0, &format!("02 27 F1 C3 {text} 03"))]);
    bench.talk(&[(SILENCE, ""), (SILENCE, ""), (SILENCE, ""), (SILENCE, ENQ)]);
}

#[test]
fn a_block_whose_fate_stays_unknown_ends_the_session() {
    let mut bench = selecting(RECORD);
    bench.talk(&[(ACK0, BLOCK)]);
    bench.talk(&[(SILENCE, ENQ); 7]);
    bench.talk(&[(SILENCE, GENERAL_POLL)]);
    assert!(matches!(
        bench.events()[..],
        [Event::Silent(_), Event::Off(..)]
    ));
}

#[test]
fn rvi_brings_a_specific_poll() {
    let mut bench = selecting(RECORD);
    bench.talk(&[(RVI, POLL), (&status("40", "C2 40"), ACK1), (EOT, SELECT)]);
    bench.talk(&[(ACK0, BLOCK), (ACK1, EOT)]);
    assert_eq!(bench.events(), []);

    let mut bench = selecting(RECORD);
    bench.talk(&[(RVI, POLL), (&status("40", "40 50"), ACK1), (EOT, "")]);
    assert!(matches!(bench.events()[..], [Event::Off(..)]));
}

#[test]
fn a_busy_display_is_waited_for_and_keeps_its_session() {
    let mut bench = selecting(RECORD);
    bench.party.write(device("40"), &bytes(RECORD));
    // WACK accepts the block, and refuses the selection.
    bench.talk(&[(ACK0, BLOCK), (WACK, EOT)]);
    for _ in 0..4 {
        bench.wait(1000);
        bench.talk(&[(EOT, SELECT), (WACK, EOT)]);
    }
    bench.poll();
    bench.talk(&[
        (&status("40", "C2 40"), ACK1),
        (EOT, SELECT),
        (ACK0, BLOCK),
        (ACK1, EOT),
    ]);
    assert_eq!(bench.events(), []);
    assert_shown(&mut bench);
}

#[test]
fn after_eot_the_status_says_whether_to_try_again() {
    let mut bench = selecting(RECORD);
    bench.talk(&[
        (ACK0, BLOCK),
        (EOT, POLL),
        (&status("40", "C4 C4"), ACK1),
        (EOT, SELECT),
    ]);
    bench.talk(&[(ACK0, BLOCK), (ACK1, EOT)]);
    assert!(matches!(bench.events()[..], [Event::Fault(..)]));

    for rejection in ["40 60", "40 C1"] {
        let mut bench = selecting(RECORD);
        bench.talk(&[
            (ACK0, BLOCK),
            (EOT, POLL),
            (&status("40", rejection), ACK1),
            (EOT, ""),
        ]);
        assert!(matches!(
            bench.events()[..],
            [Event::Fault(..), Event::NotShown(..)]
        ));
    }
}

#[test]
fn a_command_that_fails_three_times_is_reported_lost() {
    let mut bench = selecting(RECORD);
    bench.talk(&[(ACK0, BLOCK), (EOT, POLL), (EOT, SELECT)]);
    bench.talk(&[(ACK0, BLOCK), (EOT, POLL), (EOT, "")]);
    bench.wait(1000);
    bench.talk(&[(EOT, SELECT), (ACK0, BLOCK), (EOT, POLL), (EOT, "")]);
    assert!(matches!(bench.events()[..], [Event::NotShown(..)]));
}

#[test]
fn a_display_that_ignores_its_selection_is_given_up() {
    let mut bench = selecting(RECORD);
    for _ in 0..7 {
        bench.talk(&[(SILENCE, GENERAL_POLL), (EOT, SELECT)]);
    }
    bench.talk(&[(SILENCE, GENERAL_POLL), (EOT, "")]);
    assert!(matches!(bench.events()[..], [Event::Off(..)]));
}

#[test]
fn the_answer_to_a_read_takes_the_place_of_the_acknowledgement() {
    for (given, sent) in [("F2", "F2"), ("02", "F2"), ("06", "F6"), ("6E", "6E")] {
        let mut bench = selecting(given);
        bench.talk(&[
            (ACK0, &format!("02 27 {sent} 03")),
            (DAMAGED, NAK),
            ("02 40 40 60 40 26", ACK1),
            ("02 40 C1 03", ACK0),
            (EOT, ""),
        ]);
        assert_eq!(
            bench.events(),
            [Event::Input(device("40"), bytes("60 40 40 C1"))]
        );
        assert_shown(&mut bench);
    }
}

#[test]
fn control_characters_go_as_transparent_text_or_are_recoded() {
    selecting(BINARY).talk(&[(ACK0, BINARY_BLOCK), (ACK1, EOT)]);

    let mut bench = Bench::serving(|plan| plan.transparency = false);
    bench.select(BINARY);
    bench.talk(&[(ACK0, RECODED), (ACK1, EOT)]);
    // Start Field Extended counts its attributes in binary.
    bench.party.write(device("40"), &bytes("F1 C3 29 01 C0 60"));
    assert_eq!(bench.sent(), "");
    assert!(matches!(bench.events()[..], [Event::NotShown(..)]));
}

#[test]
fn a_cluster_that_will_not_take_transparent_text_gets_it_recoded() {
    let mut bench = selecting(BINARY);
    bench.talk(&[
        (ACK0, BINARY_BLOCK),
        (EOT, POLL),
        (&status("40", "40 C1"), ACK1),
    ]);
    bench.talk(&[(EOT, SELECT), (ACK0, RECODED), (ACK1, EOT)]);
    assert_shown(&mut bench);

    let mut bench = selecting(BINARY);
    bench.talk(&[(ACK0, BINARY_BLOCK)]);
    bench.talk(&[(NAK, BINARY_BLOCK); 7]);
    bench.talk(&[(NAK, SELECT), (ACK0, RECODED), (ACK1, EOT)]);
    assert_shown(&mut bench);
}

#[test]
fn a_record_that_no_block_holds_is_reported_lost() {
    for (filler, len, fits) in [(0xC1, 8184, true), (0xC1, 8185, false), (0x10, 4093, false)] {
        let mut bench = Bench::serving(|_| {});
        bench
            .party
            .write(device("40"), &[vec![0xF1], vec![filler; len]].concat());
        assert_eq!(bench.sent() == SELECT, fits);
        assert_eq!(matches!(bench.events()[..], [Event::NotShown(..)]), !fits);
    }
}

#[test]
fn a_long_write_is_divided_where_the_position_is_known() {
    for (record, writes) in [
        // The first write resets the modified bits, and the last sounds the alarm and frees the keyboard.
        (
            "F5 C7 1D 60 C1 C2 13 C3 C4 C5 C6 C7 C8 C9 D1 D2",
            &[
                "F5 C1 1D 60 C1 C2 13 C3 C4",
                "F1 40 11 40 C5 C5 C6 C7 C8",
                "F1 C6 11 40 C9 C9 D1 D2",
            ][..],
        ),
        (
            "F1 C2 C1 C2 C3 C4 C5 C6 C7 C8 11 C1 50 C9",
            &["F1 40 C1 C2 C3 C4 C5 C6 C7 C8", "F1 C2 11 C1 50 C9"],
        ),
        (
            "F5 C2 3C C1 50 5C C1 C2 C3 05 C4",
            &["F5 40 3C C1 50 5C C1 C2", "F1 C2 11 C1 D2 C3 05 C4"],
        ),
        // The screen may or may not have wrapped round after its last position.
        (
            "F5 C2 11 5D 7F C1 C2 C3 C4 C5",
            &["F5 40 11 5D 7F", "F1 C2 11 5D 7F C1 C2 C3 C4 C5"],
        ),
        (
            "F5 C3 28 42 F2 C1 C2 11 C1 50 C3",
            &["F5 C3 28 42 F2 C1 C2 11 C1 50 C3"],
        ),
    ] {
        let mut bench = Bench::serving(|plan| plan.block_size = 10);
        bench.party.write(device("40"), &bytes(record));
        let mut sent = bench.sent();
        for write in writes {
            assert!(sent.ends_with(SELECT), "{record}");
            bench.talk(&[(ACK0, &format!("02 27 {write} 03"))]);
            bench.party.hear(bench.now, heard(bytes(ACK1), false));
            sent = bench.sent();
        }
        assert_eq!(sent, EOT);
    }
}

#[test]
fn displays_take_turns_and_polls_come_between() {
    let mut bench = Bench::serving(|_| {});
    bench.poll();
    bench.talk(&[(&status("C1", "C2 40"), ACK1), (EOT, "")]);
    for port in ["40", "40", "C1"] {
        bench.party.write(device(port), &bytes(RECORD));
    }
    assert_eq!(bench.sent(), SELECT);
    bench.wait(100);
    bench.talk(&[(ACK0, BLOCK), (ACK1, "37, 60 60 C1 C1 2D"), (ACK0, BLOCK)]);
    bench.talk(&[(ACK1, GENERAL_POLL), (EOT, SELECT)]);
}

#[test]
fn a_notice_is_protected_and_holds_no_order_of_its_text() {
    let record = notice(&[bytes("C8 11"), bytes("C9")]);
    assert_eq!(hex(&record), "F5 C3 11 40 40 1D 60 C8 40 11 C1 50 1D 60 C9");
}
