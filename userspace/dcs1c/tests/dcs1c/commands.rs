//! The sixteen commands of Table 3-1, by the bytes that the manual prints.

use oldwire_dcs1c::*;
use oldwire_station::Request;

use crate::bench::*;

/// The list of 2.3.2.
const LIST: &str = "E7 E9 C6 2D F1 C7 D8 2D F2 D9 D2 E8 D5 2D F3";

fn selecting() -> Bench {
    Bench::adapter(|features| features.station_select = Some(0xC1))
}

#[test]
fn every_command_has_the_manuals_codes() {
    let codes = |code| Command::ALL.map(|command| command.byte(code)).to_vec();
    assert_eq!(
        codes(Code::Ebcdic),
        bytes("26 0B 05 13 0F 07 06 0A 15 22 31 71 04 10 00 03")
    );
    assert_eq!(
        codes(Code::Ascii),
        bytes("26 0B 05 13 0F 07 06 0A 21 22 01 41 04 10 00 03")
    );
}

#[test]
fn unknown_commands_missing_features_and_the_wrong_side_are_rejected() {
    let mut bench = Bench::adapter(|features| {
        (features.polling, features.terminal) = (false, Terminal::Nontransparent);
    });
    let orders = [0x99, 0x26, 0x22, 0x05, 0x15, 0x21, 0x71, 0x41].map(|byte| order(byte, "02 03"));
    for order in orders
        .into_iter()
        .chain([order(0x31, "2D").on(Side::Input)])
    {
        let ending = bench.run(order);
        assert_eq!(summary(&ending), (0x02, Sense::COMMAND_REJECT, "".into()));
    }
    assert_eq!(bench.sent(), "");
}

#[test]
fn look_for_syn_needs_two_syns_and_times_out_after_three_seconds() {
    let mut bench = Bench::adapter(|_| {});
    let ticket = bench.start(order(0x06, ""));
    bench.feed("32 2D FF");
    bench.wait(ms(2999));
    assert!(bench.is_open(ticket));
    bench.wait(ms(1));
    assert_eq!(
        summary(&bench.ending(ticket)),
        (0x0E, Sense::RECEIVE_TIMEOUT, "".into())
    );

    let mut bench = Bench::adapter(|features| features.receive_timer = ms(0));
    let ticket = bench.start(order(0x06, ""));
    bench.wait(ms(60_000));
    assert!(bench.is_open(ticket));
}

#[test]
fn text_without_fill_or_of_too_long_a_time_is_cut_short() {
    for (text_timer, seconds, sense) in [
        (0, 3, Sense::RECEIVE_TIMEOUT),
        (1000, 1, Sense::TEXT_TIMEOUT),
    ] {
        let mut bench = Bench::adapter(|features| features.text_timer = ms(text_timer));
        let ticket = bench.start(order(0x06, ""));
        bench.feed("32 32 02");
        for _ in 0..seconds * 2 {
            assert!(bench.is_open(ticket));
            bench.feed("C1");
            bench.wait(ms(500));
        }
        let ending = bench.ending(ticket);
        assert_eq!((ending.sense, ending.data.len()), (sense, 1 + seconds * 2));
    }
}

#[test]
fn the_residual_count_and_a_short_buffer() {
    let mut bench = Bench::adapter(|_| {});
    for (count, residual, sense) in [
        (20, 11, Sense::NONE),
        (9, 0, Sense::NONE),
        (8, 0, Sense::LOST_DATA),
    ] {
        let ticket = bench.start(order(0x06, "").with_count(count));
        bench.feed(&format!("32 32 {HELLO}"));
        let ending = bench.ending(ticket);
        assert_eq!((ending.input_residual, ending.sense), (residual, sense));
    }
}

#[test]
fn the_sides_run_at_once_and_each_is_busy_alone() {
    let mut bench = selecting();
    let input = bench.start(order(0x06, ""));
    for command in [0x06, 0x26, 0x22, 0x04, 0x00, 0x0B, 0x10, 0x13, 0x15] {
        assert_eq!(bench.run(order(command, "")).status, Status::BUSY);
    }
    assert_eq!(
        bench.run(order(0x00, "").on(Side::Output)).status,
        Status::NONE
    );
    assert_eq!(bench.run(order(0x31, "2D")).status, Status::NORMAL);
    bench.feed("32 32 10 70");
    assert_eq!(bench.ending(input).data, [0x10, 0x70]);
}

#[test]
fn new_syn_recycles_look_for_syn_only() {
    let mut bench = selecting();
    let old = bench.start(order(0x06, ""));
    bench.feed("32 32 02 C1 C2");
    let new = bench.start(order(0x0A, ""));
    assert!(bench.ending(old).turned_off);
    bench.feed("C3 03 00 00 32 32 37");
    assert_eq!(
        summary(&bench.ending(new)),
        (0x0C, Sense::NONE, "37".into())
    );
    bench.start(order(0x26, ""));
    assert_eq!(bench.run(order(0x0A, "")).status, Status::BUSY);
}

#[test]
fn turn_off_ends_the_addressed_sides_command() {
    let mut bench = Bench::adapter(|_| {});
    let input = bench.start(order(0x06, ""));
    assert_eq!(
        bench.run(order(0x03, "").on(Side::Output)).status,
        Status::NORMAL
    );
    assert!(bench.is_open(input));
    assert_eq!(bench.run(order(0x03, "")).status, Status::NORMAL);
    let ending = bench.ending(input);
    assert_eq!((ending.status, ending.turned_off), (Status::NORMAL, true));
    let poll = bench.start(order(0x15, LIST));
    bench.run(order(0x03, "").on(Side::Output));
    assert!(bench.ending(poll).turned_off);
}

#[test]
fn sense_and_test_io_report_until_the_next_command() {
    let mut bench = Bench::adapter(|_| {});
    bench.look("32 32 02 C1 03 00 00");
    assert_eq!(
        summary(&bench.run(order(0x00, ""))),
        (0x02, Sense::BLOCK_CHECK, "".into())
    );
    assert_eq!(
        summary(&bench.run(order(0x04, ""))),
        (0, Sense::BLOCK_CHECK, "08 00".into())
    );
    assert_eq!(bench.run(order(0x04, "").on(Side::Output)).data, [0, 0]);
    bench.run(order(0x10, ""));
    assert_eq!(bench.run(order(0x04, "")).data, [0, 0]);
}

#[test]
fn a_9300_cannot_tell_the_codes_apart_and_senses_by_test_io() {
    let mut bench = Bench::adapter(|features| features.four_bit_status = true);
    assert_eq!(bench.look("16 16 85").status.0, 0x0C);
    assert_eq!(bench.look("16 16 02 C1 83 00 00").status.0, 0x0E);
    assert_eq!(bench.run(order(0x00, "")).data, [0x08, 0]);
}

#[test]
fn poll_passes_over_eot_and_stores_the_index_before_the_text() {
    let mut bench = Bench::adapter(|_| {});
    let ticket = bench.start(order(0x15, LIST));
    assert_eq!(bench.sent(), "32 32 32 32 E7 E9 C6 2D FF");
    assert_eq!(bench.run(order(0x06, "")).status, Status::BUSY);
    assert_eq!(bench.run(order(0x31, "37")).status, Status::BUSY);
    assert_eq!(bench.feed("32 32 37 FF"), "32 32 32 32 C7 D8 2D FF");
    assert_eq!(bench.feed(&format!("32 32 {HELLO}")), "");
    let ending = bench.ending(ticket);
    assert_eq!(summary(&ending), (0x0C, Sense::NONE, format!("F2 {HELLO}")));
    assert_eq!(ending.output_residual, 6);
}

#[test]
fn poll_times_out_with_the_index_in_sense_byte_3() {
    let mut bench = Bench::adapter(|_| {});
    let ticket = bench.start(order(0x15, LIST));
    bench.wait(ms(2900));
    bench.feed("32 32 37");
    bench.wait(ms(2900));
    assert!(bench.is_open(ticket));
    bench.wait(ms(100));
    assert_eq!(
        summary(&bench.ending(ticket)),
        (0x0E, Sense::POLL_TIMEOUT, "".into())
    );
    assert_eq!(
        bench.run(order(0x04, "").on(Side::Output)).data,
        [0x00, 0x40, 0xF2]
    );
}

#[test]
fn poll_in_ascii_to_the_end_of_its_list_and_with_a_bad_list() {
    let mut bench = Bench::adapter(|_| {});
    let ticket = bench.start(order(0x21, "41 05 31"));
    assert_eq!(bench.sent(), "16 16 16 16 C1 85 FF");
    bench.feed("16 16 04");
    assert_eq!(
        summary(&bench.ending(ticket)),
        (0x0D, Sense::NONE, "".into())
    );
    for list in ["", "C1", "C1 2D", "2D F1", "02 C1 2D F1"] {
        assert_eq!(bench.run(order(0x15, list)).sense, Sense::FORMAT, "{list}");
    }
}

#[test]
fn adprep_wants_eot_and_then_its_address_less_two_bits() {
    for address in ["C1", "E1", "41", "61"] {
        let mut bench = selecting();
        let ticket = bench.start(order(0x26, ""));
        bench.feed("32 32 C1 F1 2D  32 32 37  32 32 C2 C1 2D");
        bench.feed(&format!("32 32 {HELLO} 32 32 C1 F2 2D"));
        bench.wait(ms(10_000));
        assert!(
            bench.is_open(ticket),
            "text before the address needs another EOT"
        );
        bench.feed(&format!("32 32 37  32 32 C2 2D  32 32 {address} F3 2D"));
        assert_eq!(
            summary(&bench.ending(ticket)),
            (0x0C, Sense::NONE, format!("{address} F3 2D"))
        );
    }
}

#[test]
fn adprep_checks_text_that_follows_the_address() {
    for (text, status) in [(HELLO, 0x0C), ("02 C1 03 00 00", 0x0E), ("02 C1 2D", 0x0E)] {
        let mut bench = selecting();
        let ticket = bench.start(order(0x26, ""));
        bench.feed(&format!("32 32 37 32 32 E1 {text}"));
        let ending = bench.ending(ticket);
        assert_eq!(ending.status.0, status);
        assert!(ending.data.starts_with(&bytes(&format!("E1 {text}"))));
    }
}

#[test]
fn search_takes_all_control_traffic_and_its_own_text_up_to_eot() {
    let mut bench = selecting();
    let ticket = bench.start(order(0x22, ""));
    for heard in ["E2 E2 2D", "10 70", HELLO, "10 61", "E1 E1 2D", HELLO, "37"] {
        assert!(bench.is_open(ticket));
        bench.feed(&format!("32 32 {heard} FF"));
        bench.wait(ms(400));
    }
    let stored = format!("E2 E2 2D 10 70 10 61 E1 E1 2D {HELLO} 37");
    assert_eq!(summary(&bench.ending(ticket)), (0x0C, Sense::NONE, stored));
}

#[test]
fn search_reports_a_second_without_text() {
    let mut bench = selecting();
    let ticket = bench.start(order(0x22, ""));
    bench.wait(ms(5000));
    bench.feed("32 32 E1 2D");
    bench.wait(ms(600));
    bench.feed("32 32 10 70");
    bench.wait(ms(400));
    assert_eq!(
        summary(&bench.ending(ticket)),
        (0x0E, Sense::SEARCH_GAP, "E1 2D 10 70".into())
    );
}

#[test]
fn both_tests_loop_output_to_input_until_end_test() {
    for test in [0x0B, 0x07] {
        let mut bench = Bench::adapter(|_| {});
        assert_eq!(bench.run(order(test, "")).status, Status::NORMAL);
        let input = bench.start(order(0x06, ""));
        bench.feed("32 32 37");
        bench.run(order(0x31, "02 C8 C5 D3 D3 D6 03"));
        assert_eq!(
            summary(&bench.ending(input)),
            (0x0C, Sense::NONE, HELLO.into())
        );
        let input = bench.start(order(0x06, ""));
        assert_eq!(bench.wait(ms(3000)), "");
        assert_eq!(bench.ending(input).sense, Sense::RECEIVE_TIMEOUT);
        assert_eq!(bench.run(order(0x0F, "")).status, Status::NORMAL);
        bench.run(order(0x31, "2D"));
        assert_eq!(bench.sent(), "32 32 32 32 2D FF");
    }
}

#[test]
fn local_test_uses_a_real_loop_and_needs_a_line() {
    let mut bench = Bench::adapter(|features| features.loopback_plug = true);
    bench.run(order(0x07, ""));
    bench.run(order(0x31, "2D"));
    let sent = bench.sent();
    assert_eq!(bench.look(&sent).data, [0x2D]);
    let input = bench.start(order(0x06, ""));
    bench.hosted.lose_line();
    assert_eq!(bench.ending(input).sense, Sense::INTERVENTION_REQUIRED);
}

#[test]
fn a_local_test_that_never_reaches_the_line_says_so() {
    for (test, plug, says) in [
        (0x07, false, true),
        (0x07, true, false),
        (0x0B, false, false),
    ] {
        let mut bench = Bench::adapter(|features| features.loopback_plug = plug);
        for order in [order(test, ""), order(0x31, "2D")] {
            let note = bench.call(Request::send(order.encode())).note;
            assert_eq!(note.contains("nothing reaches the line"), says, "{note}");
        }
        assert_eq!(bench.sent().is_empty(), !plug);
    }
}

#[test]
fn early_input_is_held_briefly_unless_the_adapter_is_to_lose_it() {
    for (hold, delay, kept) in [(true, 100, true), (true, 3100, false), (false, 0, false)] {
        let mut bench = Bench::adapter(|features| features.hold_input = hold);
        bench.feed("32 32 10 70");
        bench.wait(ms(delay));
        let ticket = bench.start(order(0x06, ""));
        assert_eq!(!bench.is_open(ticket), kept);
    }
    let mut bench = Bench::adapter(|_| {});
    bench.feed(&"32 32 2D ".repeat(17));
    assert_eq!(bench.run(order(0x06, "")).sense, Sense::OVERRUN);
}
