//! The control station's polls, and the input and status that they bring.

use oldwire_ibm3270::*;

use crate::bench::*;

/// ENTER, with the cursor at 3 and "HI" in the field at 1.
const TYPED: &str = "7D 40 C3 11 40 C1 C8 C9";
const MESSAGE: &str = "02 40 40 7D 40 C3 11 40 C1 C8 C9 03";

fn typed(port: &str) -> Event {
    Event::Input(device(port), bytes(TYPED))
}

#[test]
fn every_address_has_its_characters() {
    let polls = "40 C1 C2 C3 C4 C5 C6 C7 C8 C9 4A 4B 4C 4D 4E 4F \
                 50 D1 D2 D3 D4 D5 D6 D7 D8 D9 5A 5B 5C 5D 5E 5F";
    let selections = "60 61 E2 E3 E4 E5 E6 E7 E8 E9 6A 6B 6C 6D 6E 6F \
                      F0 F1 F2 F3 F4 F5 F6 F7 F8 F9 7A 7B 7C 7D 7E 7F";
    for (number, (poll, select)) in polls.split(' ').zip(selections.split(' ')).enumerate() {
        let own = address(poll);
        assert_eq!(address(&number.to_string()), own);
        let mut plan = Plan::default();
        plan.units = vec![own];
        plan.ports = vec![own];
        let mut bench = Bench::new(Control::new(plan));
        assert_eq!(bench.sent(), format!("37, {poll} {poll} 7F 7F 2D"));
        bench.talk(&[
            (EOT, &format!("37, {poll} {poll} {poll} {poll} 2D")),
            (EOT, ""),
        ]);
        let display = Device {
            unit: own,
            port: own,
        };
        bench.party.write(display, &[0xF1, 0xC3]);
        assert_eq!(
            bench.sent(),
            format!("37, {select} {select} {poll} {poll} 2D")
        );
    }
    for bad in ["32", "41", "60", "7F", "", "C1C1"] {
        assert!(bad.parse::<Address>().is_err(), "{bad}");
    }
}

#[test]
fn one_poll_brings_blocks_and_messages_with_alternating_acknowledgements() {
    let mut bench = Bench::serving(|_| {});
    bench.poll();
    bench.talk(&[
        ("02 40 40 7D 40 C3 11 26", ACK1),
        ("02 40 C1 C8 C9 03", ACK0),
        (&format!("T 02 40 C2 {TYPED} 03"), ACK1),
        (EOT, ""),
    ]);
    assert_eq!(
        bench.events(),
        [typed("40"), Event::On(device("C2")), typed("C2")]
    );
}

#[test]
fn a_damaged_block_gets_nak_and_enq_gets_the_last_reply() {
    let mut bench = Bench::serving(|_| {});
    bench.poll();
    bench.talk(&[
        (ENQ, ""),
        (DAMAGED, NAK),
        (ENQ, NAK),
        (MESSAGE, ACK1),
        (SILENCE, ""),
        (ENQ, ACK1),
        (EOT, ""),
    ]);
    assert_eq!(bench.events(), [typed("40")]);
}

#[test]
fn a_message_whose_acknowledgement_was_lost_is_taken_once_and_the_same_key_later_again() {
    let mut bench = Bench::serving(|_| {});
    bench.poll();
    bench.talk(&[(MESSAGE, ACK1), (SILENCE, "")]);
    bench.party.write(device("40"), &[0xF1, 0xC3]);
    bench.talk(&[(SILENCE, GENERAL_POLL), (MESSAGE, ACK1), (EOT, SELECT)]);
    assert_eq!(bench.events(), [typed("40")]);
    bench.talk(&[(ACK0, "02 27 F1 C3 03"), (ACK1, EOT)]);
    bench.poll();
    bench.talk(&[(MESSAGE, ACK1), (EOT, "")]);
    assert_eq!(bench.events(), [typed("40")]);
}

#[test]
fn a_display_that_is_off_gets_its_session_at_device_end() {
    let mut bench = Bench::new(Control::new(Plan::default()));
    bench.sent();
    bench.talk(&[(EOT, POLL), (&status("40", "40 50"), ACK1), (EOT, "")]);
    assert_eq!(bench.events(), [Event::Answering(address("40"))]);
    bench.poll();
    let on = status("40", "C2 40");
    bench.talk(&[(&on, ACK1), (&on, ACK0), (EOT, TRIAL), (EOT, "")]);
    assert_eq!(bench.events(), [Event::On(device("40"))]);

    // Its screen is blank once it has been switched off and on, and its user may be another.
    bench.select("F5 C3");
    bench.talk(&[(ACK0, "02 27 F5 C3 03"), (ACK1, EOT)]);
    bench.poll();
    bench.talk(&[(&on, ACK1), (EOT, "")]);
    assert_eq!(bench.events(), [Event::On(device("40"))]);
}

#[test]
fn displays_that_were_already_on_are_found_where_an_empty_port_answers_differently() {
    let searching = || {
        let mut bench = Bench::new(Control::new(Plan::default()));
        bench.sent();
        bench.talk(&[(EOT, POLL), (EOT, "")]);
        bench.events();
        bench.poll();
        bench.talk(&[(EOT, TRIAL)]);
        bench
    };
    let mut bench = searching();
    bench.talk(&[(&status("5F", "40 50"), ACK1), (EOT, "")]);
    for port in Address::all().skip(1).take(30).map(|port| port.to_string()) {
        bench.poll();
        bench.talk(&[(EOT, &format!("37, 40 40 {port} {port} 2D"))]);
        if port != "C8" {
            bench.talk(&[(&status(&port, "40 50"), ACK1)]);
        }
        bench.talk(&[(EOT, "")]);
    }
    bench.poll();
    bench.talk(&[(EOT, "")]);
    assert_eq!(bench.events(), [Event::On(device("C8"))]);

    let mut bench = searching();
    bench.talk(&[(SILENCE, "")]);
    for (port, answer) in [("C1", EOT), ("C2", SILENCE)] {
        bench.poll();
        bench.talk(&[(EOT, &format!("37, 40 40 {port} {port} 2D")), (answer, "")]);
    }
    bench.poll();
    bench.talk(&[(EOT, "")]);
    assert_eq!(bench.events(), [Event::On(device("C1"))]);
}

#[test]
fn a_specific_poll_finds_that_a_display_has_been_switched_off() {
    let mut bench = Bench::serving(|_| {});
    assert_eq!(bench.wait(5000), GENERAL_POLL);
    bench.talk(&[(EOT, POLL), (&status("40", "40 50"), ACK1), (EOT, "")]);
    assert!(matches!(bench.events()[..], [Event::Off(..)]));
}

#[test]
fn a_cluster_that_ignores_specific_polls_is_sent_no_more() {
    let mut bench = Bench::new(Control::new(Plan::default()));
    bench.sent();
    bench.talk(&[(EOT, POLL), (SILENCE, "")]);
    assert!(bench.events().contains(&Event::On(device("40"))));
    assert_eq!(bench.wait(60_000), GENERAL_POLL);
    bench.talk(&[(EOT, "")]);
}

#[test]
fn a_cluster_that_gives_input_only_to_specific_polls_is_sent_them() {
    let mut bench = Bench::serving(|_| {});
    bench.wait(5000);
    bench.talk(&[(EOT, POLL), (MESSAGE, ACK1), (EOT, "")]);
    bench.poll();
    bench.talk(&[(EOT, POLL), (EOT, "")]);
    // It was only chance that the key came between the two polls.
    bench.poll();
    bench.talk(&[(MESSAGE, ACK1), (EOT, POLL), (EOT, "")]);
    bench.poll();
    bench.talk(&[(EOT, "")]);
}

#[test]
fn each_condition_is_named() {
    for (sent, words) in [
        ("40 60", "command reject"),
        ("40 C1", "operation check"),
        ("C4 C1", "unit specify, operation check"),
        ("40 C2", "control check"),
        ("C1 40", "transmission check"),
        (
            "C6 4C",
            "unit specify, device end, equipment check, data check",
        ),
    ] {
        let mut bench = Bench::serving(|_| {});
        bench.poll();
        bench.talk(&[(&status("40", sent), ACK1)]);
        let [Event::Fault(_, conditions)] = bench.events()[..] else {
            panic!("{sent} is no fault");
        };
        assert_eq!(conditions.to_string(), format!("{sent} ({words})"));
    }
}

#[test]
fn a_test_request_goes_to_the_only_display_or_is_reported_lost() {
    let request = "01 6C 61 02 C1 03";
    let mut bench = Bench::serving(|_| {});
    bench.poll();
    bench.talk(&[
        (request, ACK1),
        (&status("C1", "C2 40"), ACK0),
        (request, ACK1),
    ]);
    let events = bench.events();
    assert_eq!(
        events[0],
        Event::Input(device("40"), bytes("01 6C 61 02 C1"))
    );
    assert!(matches!(events[1..], [Event::On(_), Event::NotTaken(..)]));
}

#[test]
fn what_cannot_be_passed_on_is_reported() {
    let endless = format!("02 {} 26", "C1 ".repeat(8000));
    let too_long = [ACK1, ACK0, ACK1, ACK0, GENERAL_POLL].map(|reply| (endless.as_str(), reply));
    for exchanges in [
        &[("02 40 C1 7D 03", ACK1)][..],
        &[("02 C5 40 7D 03", ACK1)],
        &[("02 40 FE 7D 03", ACK1)],
        &[("02 40 40 03", ACK1)],
        &[("01 C1 02 03", ACK1)],
        &[("02 40 40 7D 26", ACK1), (EOT, "")],
        &too_long,
    ] {
        let mut bench = Bench::serving(|plan| plan.ports = vec![address("0")]);
        bench.poll();
        bench.talk(exchanges);
        assert!(matches!(bench.events()[..], [Event::NotTaken(..)]));
    }
}

#[test]
fn a_silent_cluster_loses_its_sessions_and_gets_new_ones() {
    let mut bench = Bench::serving(|plan| plan.retries = 2);
    bench.poll();
    bench.talk(&[(SILENCE, GENERAL_POLL); 2]);
    assert_eq!(bench.events(), []);
    bench.talk(&[(SILENCE, GENERAL_POLL); 5]);
    assert!(matches!(
        bench.events()[..],
        [Event::Silent(_), Event::Off(..)]
    ));
    bench.talk(&[(EOT, POLL), (EOT, "")]);
    assert!(matches!(
        bench.events()[..],
        [Event::Answering(_), Event::On(_)]
    ));
    bench.party.line_lost();
    assert!(matches!(bench.events()[..], [Event::Off(..)]));
}

#[test]
fn a_silent_cluster_seldom_holds_up_one_that_answers() {
    let mut plan = Plan::default();
    plan.units = vec![address("0"), address("1")];
    let mut bench = Bench::new(Control::new(plan));
    bench.sent();
    bench.talk(&[(EOT, "37, C1 C1 7F 7F 2D"), (SILENCE, POLL), (EOT, "")]);
    bench.poll();
    bench.talk(&[(EOT, TRIAL), (EOT, "")]);
    for _ in 0..40 {
        bench.poll();
        bench.talk(&[(EOT, "")]);
    }
    bench.wait(15_000);
    bench.talk(&[(EOT, POLL), (EOT, "37, C1 C1 7F 7F 2D")]);
}

#[test]
fn a_line_that_babbles_cannot_hold_an_exchange() {
    let mut bench = Bench::serving(|_| {});
    bench.poll();
    bench.talk(&[(ACK0, ""); 32]);
    bench.talk(&[(ACK0, GENERAL_POLL)]);
    bench.talk(&[(DAMAGED, NAK); 15]);
    bench.talk(&[(DAMAGED, GENERAL_POLL)]);
}
