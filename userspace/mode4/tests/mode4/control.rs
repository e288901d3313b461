//! The control station's messages, and its recovery, against scripts and our terminal.

use oldwire_mode4::op::{control, event, form, write};
use oldwire_mode4::{Dialect, Model, Options};
use oldwire_station::{Cause, Request, Side, Status};

use crate::bench::*;

const HELLO: &str = "HELLO\x1bB";
const DISPLAY: &str = "7A:61,display";
const QUIET: Line<'_> = ((0x61, POLL, ""), (0x61, REJECT, ""));

fn hello(options: Options, script: &[Line<'_>]) -> oldwire_station::Outcome {
    play(options, DISPLAY, Request::send("HELLO"), script)
}

fn few_retries() -> Options {
    let mut options = Options::default();
    options.retries = 1;
    options
}

#[test]
fn the_sequence_bit_is_learnt_before_the_first_write() {
    for (stored, next) in [(0x61, 0x71), (0x71, 0x61)] {
        let script = [
            ((0x61, POLL, ""), (stored, REJECT, "")),
            ((next, WRITE, HELLO), (next, ACK, "")),
        ];
        delivered(hello(Options::default(), &script));
    }
}

#[test]
fn a_lost_acknowledge_is_settled_by_asking_and_not_by_writing_again() {
    let script = [
        QUIET,
        ((0x71, WRITE, HELLO), SILENCE),
        ((0x61, POLL, ""), (0x71, REJECT, "")),
    ];
    delivered(hello(Options::default(), &script));
}

#[test]
fn a_write_that_was_lost_or_rejected_or_damaged_goes_again_with_the_same_bit() {
    // After a reject there is a pause, and so a fresh poll.
    for (reply, polls) in [
        (SILENCE, 2),
        ((0x61, REJECT, ""), 3),
        ((0x61, ERROR, ""), 2),
    ] {
        let again = ((0x71, WRITE, HELLO), (0x71, ACK, ""));
        let polls = vec![QUIET; polls];
        let script = [
            &[QUIET, ((0x71, WRITE, HELLO), reply)],
            &polls[..],
            &[again],
        ]
        .concat();
        delivered(hello(Options::default(), &script));
    }
}

#[test]
fn a_write_that_cannot_be_settled_is_unknown() {
    let unanswered = ((0x61, POLL, ""), SILENCE);
    let outcome = hello(
        few_retries(),
        &[QUIET, ((0x71, WRITE, HELLO), SILENCE), unanswered],
    );
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::Unknown, Cause::SILENCE)
    );
}

#[test]
fn a_dead_station_is_sent_no_write() {
    let outcome = hello(Options::default(), &[((0x61, POLL, ""), SILENCE); 4]);
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::NotDelivered, Cause::SILENCE)
    );
    assert!(
        outcome
            .note
            .contains("station 7A did not answer in 4 tries")
    );
}

#[test]
fn replies_of_the_wrong_type_are_not_called_silence() {
    let outcome = hello(
        Options::default(),
        &[((0x61, POLL, ""), (0x61, ACK, "")); 4],
    );
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::NotDelivered, Cause::GARBLED)
    );
    assert!(outcome.note.contains("wrong type"));
}

#[test]
fn endless_error_messages_are_a_refusal() {
    let round = [((0x71, WRITE, HELLO), (0x61, ERROR, "")), QUIET, QUIET];
    let outcome = hello(few_retries(), &[&[QUIET], &round[..], &round].concat());
    assert_eq!((outcome.status, outcome.arg), (Status::Refused, 0x15));
}

#[test]
fn a_711_10_keeps_no_sequence_bit_so_a_lost_reply_is_unknown() {
    let options = Options::new(Dialect::B, Model::Cdc711);
    let write = |reply| ((0x61, WRITE, HELLO), reply);
    let repeated = [
        QUIET,
        write((0x61, ERROR, "")),
        QUIET,
        write((0x61, ACK, "")),
    ];
    delivered(hello(options.clone(), &repeated));
    assert_eq!(
        hello(options, &[QUIET, write(SILENCE)]).status,
        Status::Unknown
    );
}

#[test]
fn only_the_usual_display_is_assumed_when_the_station_will_not_say() {
    let there = [((0x60, POLL, ""), (0x60, REJECT, ""))];
    let refusals = [((0x60, CONFIGURATION, ""), (0x60, ERROR, "")); 2];
    let written = [alert(0x61), QUIET, ((0x71, WRITE, HELLO), (0x71, ACK, ""))];
    let script = [&there[..], &refusals, &written].concat();
    delivered(play(
        few_retries(),
        "7A:61",
        Request::send("HELLO"),
        &script,
    ));
    let outcome = play(few_retries(), "7A:62", Request::send("HELLO"), &script[..3]);
    assert!(outcome.note.contains("7A:62,printer"), "{outcome}");
}

#[test]
fn a_device_that_is_not_there_is_refused() {
    let mut pair = standard().pair();
    for request in [Request::send("HELLO"), Request::receive()] {
        assert!(
            pair.call("7A:6E", request)
                .note
                .contains("no device at 7A:6E")
        );
    }
    assert_eq!(
        pair.call("7A:6E,display", Request::send("HELLO")).status,
        Status::Refused
    );
}

#[test]
fn a_long_message_is_split_and_only_its_ends_have_the_clear_and_the_e1() {
    let mut pair = standard()
        .with(|b| b.control.device.buffer = Some(6))
        .pair();
    delivered(pair.call(DISPLAY, Request::send("ABCDEFGHIJ").with_arg(write::CLEAR)));
    let writes: Vec<_> = pair
        .sent(Side::Near)
        .into_iter()
        .filter(|m| m.contains("write"))
        .collect();
    let expected = [
        r#"7A:61/1 clear write "ABCD""#,
        r#"7A:61/0 write "EFGH""#,
        r#"7A:61/1 write "IJ" E1"#,
    ];
    assert_eq!(writes, expected);
    delivered(pair.call(DISPLAY, Request::send("ab").with_arg(write::RESET)));
    assert_eq!(pair.screen(), "ab\u{394}DEFGHIJ\u{394}");
}

#[test]
fn a_write_does_not_wipe_out_a_message_that_the_operator_has_sent() {
    let mut pair = standard().pair();
    let typed = pair.types("7A:61", "MINE");
    delivered(pair.call("7A:61", Request::send("YOURS")));
    assert_eq!(pair.events(event::INPUT), 1);
    assert_eq!(pair.call("7A:61", Request::receive()).data, b"MINE");
    delivered(pair.rig.far.take_outcome(typed).unwrap());
}

#[test]
fn writes_stop_before_unread_messages_can_be_lost() {
    let mut pair = standard().with(|b| b.terminal.echo = true).pair();
    let display = pair.open("7A:61");
    let sent = (0..100).take_while(|n| {
        pair.rig
            .call(display, Request::send(n.to_string()))
            .is_delivered()
    });
    assert_eq!(sent.count(), 64);
    for n in 0..64 {
        assert_eq!(
            pair.rig.call(display, Request::receive()).data,
            n.to_string().as_bytes()
        );
    }
    delivered(pair.rig.call(display, Request::send("AGAIN")));
}

#[test]
fn status_and_configuration_come_plain_and_extended() {
    let mut pair = standard().pair();
    let mut ask = |address, code, arg| {
        String::from_utf8(
            delivered(pair.call(address, Request::control(code, []).with_arg(arg))).data,
        )
        .unwrap()
    };
    assert_eq!(ask("7A", control::CONFIGURATION, 0), " 0) #!0@@@@@@@@@");
    assert_eq!(ask("7A", control::STATUS, 0), "TEMEM-E@@@@@@@@@");
    assert_eq!(ask("7A:62", control::CONFIGURATION, 0), ")");
    assert_eq!(ask("7A:62", control::CONFIGURATION, 1), ")C0");
    assert_eq!(ask("7A:62", control::STATUS, 1), "M@");
    assert_eq!(ask("7A", control::PROBE, 0), "4c");
    let sent = pair.sent(Side::Near);
    assert_eq!(sent[3], r#"7A:62/0 configuration request "\x1bA""#);
    assert_eq!(sent[4], r#"7A:62/0 status request "\x1b@""#);
}

#[test]
fn an_alert_lights_the_lamp_until_the_operator_sends() {
    let mut pair = standard().pair();
    delivered(pair.call("7A:61", Request::control(control::ALERT, [])));
    assert!(screen(&mut pair.rig.far).is_alerted());
    pair.types("7A:61", "");
    assert_eq!(delivered(pair.call("7A:61", Request::receive())).data, b"");
    assert!(!screen(&mut pair.rig.far).is_alerted());
}

#[test]
fn a_diagnostic_write_keeps_the_stored_bit_and_its_echo_reaches_no_client() {
    let script = [
        ((0x61, POLL, ""), (0x71, REJECT, "")),
        ((0x71, DIAGNOSTIC, "ABCDEF"), (0x71, READ, "ABC\x7fEF\x1bB")),
        ((0x71, POLL, ""), (0x71, READ, "ABC\x7fEF\x1bB")),
        ((0x61, WRITE, E1), (0x61, ACK, "")),
    ];
    let request = Request::control(control::DIAGNOSTIC, "ABCDEF");
    assert_eq!(
        delivered(play(Options::default(), DISPLAY, request.clone(), &script)).arg,
        1
    );

    let mut pair = standard().pair();
    let station = pair.open("7A");
    let receive = pair.rig.near.request(station, Request::receive());
    for device in ["7A:61", "7A:62", "7A:63"] {
        let outcome = delivered(pair.call(device, request.clone()));
        assert_eq!((outcome.arg, &outcome.data[..]), (0, &b"ABCDEF"[..]));
    }
    pair.rig.run_for(SECOND);
    assert_eq!(
        (pair.rig.near.take_outcome(receive), pair.paper.text()),
        (None, String::new())
    );
}

#[test]
fn a_station_that_asks_for_its_program_gets_it_by_initialize() {
    let mut pair = standard().with(|b| b.terminal.needs_program = true).pair();
    let refusal = pair.call("7A:61", Request::send("HELLO"));
    assert_eq!((refusal.status, refusal.arg), (Status::Refused, 0x1D));
    assert_eq!(pair.events(event::INITIALIZE_REQUEST), 1);
    let program: Vec<u8> = (0..600).map(|n| (n % 64) as u8).collect();
    delivered(pair.call("7A", Request::control(control::LOAD, program.clone())));
    assert!(
        pair.sent(Side::Near)
            .last()
            .unwrap()
            .starts_with("7A:00/0 initialize")
    );
    let loaded = operate_now(&mut pair.rig.far, "7A", Request::receive());
    assert_eq!((loaded.arg, loaded.data), (1, program));
    delivered(pair.call("7A:61", Request::send("HELLO")));
    // Unasked, its first command gets an error message.
    delivered(pair.call("7A", Request::control(control::LOAD, [1, 2])));
    assert_eq!(
        operate_now(&mut pair.rig.far, "7A", Request::receive()).data,
        [1, 2]
    );
}

#[test]
fn binary_data_goes_to_the_station_after_esc_c_with_no_e_code() {
    let request = Request::send([0, 31, 32, 63]).with_code(form::BINARY);
    let script = [
        ((0x60, POLL, ""), (0x60, REJECT, "")),
        ((0x70, WRITE, "\x1bC@_ ?"), (0x70, ACK, "")),
    ];
    delivered(play(Options::default(), "7A", request.clone(), &script));
    let mut pair = standard().pair();
    delivered(pair.call("7A", request));
    assert_eq!(
        operate_now(&mut pair.rig.far, "7A", Request::receive()).data,
        [0, 31, 32, 63]
    );
}

#[test]
fn both_disconnects_take_a_switched_terminal_off_the_line() {
    for code in [control::DISCONNECT, control::HANG_UP] {
        let mut pair = standard().with(|b| b.terminal.switched = true).pair();
        delivered(pair.call("7A", Request::control(code, [])));
        assert_eq!(
            pair.call("7A", Request::control(control::PROBE, []).with_arg(3))
                .cause,
            Cause::SILENCE
        );
        if code == control::HANG_UP {
            assert!(
                pair.rig
                    .take_sent(Side::Near)
                    .starts_with(b"\x16\x16\x16\x16\x10\x04\xff")
            );
        }
        pair.rig.run_for(10 * SECOND);
        delivered(pair.call("7A", Request::control(control::PROBE, [])));
    }
    let leased = standard()
        .pair()
        .call("7A", Request::control(control::DISCONNECT, []));
    assert_eq!((leased.status, leased.arg), (Status::Refused, 0x18));
}

#[test]
fn a_lost_line_ends_every_request_honestly() {
    let mut pair = standard().with(|b| b.line.bit_rate = 1200).pair();
    let (display, other) = (pair.open(DISPLAY), pair.open("7A:66"));
    let requests = [Request::send("X".repeat(200)), Request::send("NEXT")];
    let [first, second] = requests.map(|request| pair.rig.near.request(display, request));
    pair.rig.run_for(SECOND);
    let receive = pair.rig.near.request(other, Request::receive());
    pair.rig.near.lose_line();
    let outcomes = [first, second, receive].map(|ticket| pair.rig.wait(ticket));
    assert!(
        outcomes
            .iter()
            .all(|outcome| outcome.cause == Cause::LINE_DOWN)
    );
    assert_eq!(
        outcomes.map(|o| o.status),
        [Status::Unknown, Status::NotDelivered, Status::NotDelivered]
    );
    delivered(pair.rig.call(display, Request::send("AFTER")));
}

#[test]
fn a_cancelled_send_ends_with_the_truth() {
    let mut pair = standard().with(|b| b.line.bit_rate = 1200).pair();
    let display = pair.open(DISPLAY);
    let requests = [Request::send("X".repeat(200)), Request::send("NEXT")];
    let tickets = requests.map(|request| pair.rig.near.request(display, request));
    pair.rig.run_for(SECOND);
    tickets.into_iter().for_each(|ticket| pair.cancel(ticket));
    assert_eq!(
        tickets.map(|t| pair.rig.wait(t).status),
        [Status::Delivered, Status::NotDelivered]
    );
    assert_eq!(pair.shown("7A:61"), ["X".repeat(200)]);
}
